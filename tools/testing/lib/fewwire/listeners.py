# SPDX-License-Identifier: GPL-2.0-only
"""Short runs of checked traffic in both directions on CAN, serial and IEBus.

Frames are sent back to back, or at random intervals if `spaced` is true. A listener with the poll
back end keeps a CPU busy, which is slow to emulate. Each run therefore starts and stops its
listener within one script, and waits no longer than necessary.
"""

import shlex
from collections.abc import Callable
from functools import partial

from . import can, can_board, iebus_board, serial_board, traffic, uart
from .guest import Guest
from .traffic import Stats, Traffic

#: For each board: the load under which nothing should be lost, and the rates or modes of each bus.
GOALS = {
    "pi4": ("storm", {"can": [500_000], "serial": [460_800], "dmx": [250_000], "iebus": [1, 0]}),
    "pi3": ("storm", {"can": [250_000], "serial": [115_200], "iebus": [1, 0]}),
    "pi5": ("storm", {"can": [125_000], "serial": [115_200], "iebus": [1, 0]}),
    "bbb": ("busy", {"can": [10_000], "serial": [9600], "iebus": [1]}),
    "pi0": ("busy", {"can": [10_000], "serial": [9600], "iebus": [1]}),
}
#: The boot options that reserve CPUs 2 and 3 for polling.
ISOLATION = "isolcpus=2,3 irqaffinity=0,1"


def until_zero(model: str, value: str, step_us: int) -> str:
    """Return the commands that wait until one of a model's values is 0."""
    return f'while [ "$(simctl get {model} {value})" != 0 ]; do usleep {step_us}; done\n'


class CanRun(traffic.Can):
    """CAN frames of every kind. can-b acknowledges too, so a frame that we miss is not resent."""

    def __init__(self, board: Guest, bitrate: int, count: int, spaced: bool = False) -> None:
        Traffic.__init__(self, board)
        self.bus = can_board.Bus(board)
        self.theirs = [can.numbered(n, can.MIXED, self.THEIR_ID) for n in range(count)]
        self.ours = [can.numbered(n, can.MIXED, self.OUR_ID) for n in range(count)]
        self.bitrate, self.spaced = bitrate, spaced
        self.frame_us = 100 * 10**6 // bitrate

    def script(self, seconds: int) -> str:
        jitter_us, time, log = self.spaced * 4 * self.frame_us, 0.0, ""
        for line in self.ours:
            time += self.random.uniform(0, 2 * self.frame_us + jitter_us) / 1e6 * self.spaced
            log += f"({time:.6f}) can0 {line}\n"
        (self.board.dir / "can.log").write_text(log)
        count = len(self.ours)
        return (self.bus.b.setting(bitrate=self.bitrate) + self.bus.a.setting(
            bitrate=self.bitrate, pattern=can.MIXED, id=self.THEIR_ID, check_id=self.OUR_ID,
            check=1, expected=0, next=0, load=100, jitter_us=jitter_us, delay_us=1000) +
            f"""modprobe can-raw
            ip link set can0 up txqueuelen {count} type can bitrate {self.bitrate}
            candump -L -r 4000000 -n {2 * count} -T {20 + self.frame_us // 10} can0 &
            usleep {5000 + self.frame_us // 4}
            {self.bus.a.setting(sequence=count)} canplayer -I can.log; wait $!
            ip link set can0 down""")


class SerialRun(traffic.Serial):
    """Serial data in both directions at once, with the peer's clock off by `ppm`."""

    def __init__(self, board: Guest, baud: int, count: int, spaced: bool = False, ppm: int = 0,
                 form: str = "8N1") -> None:
        super().__init__(board)
        self.framing = uart.Framing(baud, form)
        self.size, self.spaced, self.ppm = count, spaced, ppm
        (board.dir / "serial.counts").write_text("frame=0")

    def script(self, seconds: int) -> str:
        character_us = round(10 * self.framing.period / 1e3)
        (self.board.dir / "to-send").write_bytes(uart.sequence(self.size))
        return (self.port.peer.setting(next=0, delay_us=1000 + 2 * character_us, ppm=self.ppm,
                                       jitter_us=self.spaced * 2 * character_us) +
                f"""simctl set board trace-capacity {10 * self.size + 100}; simctl trace start tx
                {{ {self.port.opening(self.framing)}
                tty-io patience={8 + character_us // 100} send=to-send \\
                    peer=sequence,{self.size} swap=/tmp/serial.in drain counts <&3
                exec 3<&-
                }} >serial.counts
                cat /tmp/serial.in; simctl trace stop {self.output}.vcd""")

    def counters(self) -> dict[str, int]:
        return serial_board.numbers(self.board.run(
            f"cat serial.counts; cd {self.port.sysfs}; grep . *_mistimed"))


class IebusRun(traffic.Iebus):
    """IEBus messages of 4 bytes. Ours win arbitration, so the peer retries as often as needed."""

    def __init__(self, board: Guest, mode: int, count: int, spaced: bool = False) -> None:
        Traffic.__init__(self, board)
        iebus_board.configure(board, "", mode)
        self.peer = iebus_board.Unit(board)
        self.theirs = self.lines(self.PEER, self.US, 0, count)
        self.sent, self.spaced = count, spaced
        self.frame_us = 3600 if mode else 14000

    def script(self, seconds: int) -> str:
        addresses = f"{iebus_board.ADAPTER}/addresses"
        ours = shlex.join(self.lines(self.US, self.PEER, 0, self.sent))
        return (self.peer.load(self.US, self.SIZE) + f"""echo {self.US:x} >{addresses}
            iebusctl dump -m iebus0 2>/dev/null & usleep 10000
            """ + self.peer.set(expected=0, sequence=0, jitter_us=self.spaced * self.frame_us,
                                flood=self.sent) +
                f"""usleep {self.sent * self.frame_us}
                {until_zero(self.peer.name, "flood", 4 * self.frame_us)}
                iebusctl send -k iebus0 {ours} >/dev/null 2>&1 || true
                kill $!; wait $! || true; echo >{addresses}""")


class UnioRun(traffic.Unio):
    """UNI/O calls with no pause between them."""

    def script(self, seconds: int) -> str:
        return "\n".join(self.command() for _ in range(self.pace))


class OnewireRun(traffic.Onewire):
    """1-Wire calls with no pause between them."""

    def script(self, seconds: int) -> str:
        return "\n".join(self.command() for _ in range(self.pace))


#: The constructor of each bus's run. Its arguments are the board, a rate or mode, a count of
#: frames, and `spaced`.
RUNS: dict[str, Callable[[Guest, int, int, bool], Traffic]] = {
    "can": CanRun, "serial": SerialRun, "iebus": IebusRun,
    "dmx": partial(SerialRun, form="8N2")}


def all_at_once(board: Guest, tenths: int, spaced: bool) -> list[Traffic]:
    """Return runs for CAN, serial and IEBus, and for the UNI/O and 1-Wire masters beside them.

    The first three last for about `tenths` tenths of a second in each direction.
    """
    return [CanRun(board, 125_000, 100 * tenths, spaced),
            SerialRun(board, 115_200, 1000 * tenths, spaced),
            IebusRun(board, 1, 10 * tenths, spaced), UnioRun(board, tenths),
            OnewireRun(board, 3 * tenths)]


def run_under_load(load: str, *buses: Traffic) -> dict[str, Stats]:
    """Run the buses at the same time under a load profile, and return their statistics."""
    board = buses[0].board
    board.run(f"simctl violations clear; simctl load {load} 1")
    results = traffic.run_together(buses, 1)
    board.run("simctl load quiet")
    return results
