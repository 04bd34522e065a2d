# SPDX-License-Identifier: GPL-2.0-only
"""Generates and checks traffic on several of the virtual board's buses at once."""

import random
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import astuple, dataclass

from . import (can, can_board, iebus_board, onewire_board, serial_board, spi_board, uart,
               unio_board, vcd)
from .chips import Memory, counters
from .guest import Guest
from .peer import Peer

#: The platform devices of all the buses.
DEVICES = "unio", "onewire", "spi", "iebus", "i2c", "can", "serial"


@dataclass
class Stats:
    """Counts of the calls, frames or bytes in one direction of a bus."""

    good: int = 0
    lost: int = 0
    #: How many of the lost items the driver's counters do not account for.
    uncounted: int = 0
    wrong: int = 0
    retries: int = 0

    def __add__(self, other: "Stats") -> "Stats":
        return Stats(*map(sum, zip(astuple(self), astuple(other))))

    def faults(self) -> list[str]:
        """Describe each result that is never acceptable. Counted losses are acceptable."""
        return [text for text, found in ((f"{self.wrong} wrong", self.wrong),
                                         (f"{self.uncounted} lost and not counted", self.uncounted),
                                         ("no progress", not self.good)) if found]


def compare(got: Sequence[str], wanted: Sequence[str], counted: int) -> Stats:
    """Compare received frames with those sent.

    A repeated or reordered frame is wrong. `counted` is the number of losses that the driver
    reported.
    """
    place = good = 0
    for line in got:
        if line in wanted[place:]:
            place = wanted.index(line, place) + 1
            good += 1
    lost = len(wanted) - good
    return Stats(good, lost, max(lost - counted, 0), len(got) - good)


def listening(listener: str, script: str) -> str:
    """Return commands that run `script` while `listener` runs, and wait for the last data."""
    return (f"{listener} & listener=$!; usleep 50000\n{script}"
            "usleep 200000; kill $listener; wait $listener || true")


class Traffic(ABC):
    """The traffic of one bus. `pace` multiplies the default amount of traffic per second."""

    #: The controller's platform device.
    device: str

    def __init__(self, board: Guest, pace: int = 1) -> None:
        self.board = board
        self.pace = pace
        self.random = random.Random(self.device)
        self.output = f"/tmp/traffic.{self.device}"
        self._counts: dict[str, int] = {}

    @abstractmethod
    def script(self, seconds: int) -> str:
        """Return the commands that generate the traffic. evaluate() gets their output."""

    @abstractmethod
    def evaluate(self, output: bytes, counts: dict[str, int]) -> dict[str, Stats]:
        """Return the statistics of a run, from its output and the increase of each counter."""

    def counters(self) -> dict[str, int]:
        return counters(self.board, f"/sys/devices/platform/{self.device}")

    def counter_deltas(self) -> dict[str, int]:
        """Return the increase of each counter since the previous call."""
        before, self._counts = self._counts, self.counters()
        return {name: count - before.get(name, 0) for name, count in self._counts.items()}

    def spread(self, commands: Sequence[str], seconds: int) -> str:
        """Return a script that gives each command an equal time slot and a random start in it.

        A command starts late if the previous one is still running.
        """
        share = seconds * 1_000_000 // len(commands)
        moments = [n * share + self.random.randrange(share) for n in range(len(commands))]
        ends = [*moments[1:], seconds * 1_000_000]
        return f"usleep {moments[0]}\n" + "".join(
            f"usleep {end - moment} & {command}; wait $!\n"
            for command, moment, end in zip(commands, moments, ends))


class Calls(Traffic):
    """Traffic on a bus of which we are the master.

    Each command's output ends with the number of failed calls and the number of wrong results.
    """

    calls_per_command: int

    @abstractmethod
    def command(self) -> str:
        """Return the next command. `pace` commands run each second."""

    def script(self, seconds: int) -> str:
        return self.spread([self.command() for _ in range(seconds * self.pace)], seconds)

    def evaluate(self, output: bytes, counts: dict[str, int]) -> dict[str, Stats]:
        rows = [line.split() for line in output.splitlines()]
        failed, wrong = (sum(int(row[column]) for row in rows) for column in (-2, -1))
        return {self.device: Stats(len(rows) * self.calls_per_command - failed, failed,
                                   max(failed - counts["failed_attempts"], 0), wrong,
                                   counts["retries"])}


class EepromCalls(Calls):
    """Each command writes 1 to 40 random bytes, and reads them back."""

    calls_per_command = 2
    chip: Memory

    def command(self) -> str:
        return (f"eeprom-io {self.chip.path}/eeprom stress {self.chip.model} {self.chip.size} 1 "
                f"{self.random.randrange(2**31)}")


class Unio(EepromCalls):
    device = "unio"

    def __init__(self, board: Guest, pace: int = 1) -> None:
        super().__init__(board, pace)
        self.chip = unio_board.Eeprom(board)


class Spi(EepromCalls):
    device = "spi"

    def __init__(self, board: Guest, pace: int = 1) -> None:
        super().__init__(board, pace)
        self.chip = spi_board.Eeprom(board)


class Onewire(Calls):
    """Reads of a thermometer's scratchpad."""

    device = "onewire"
    calls_per_command = 2

    def __init__(self, board: Guest, pace: int = 1) -> None:
        super().__init__(board, pace)
        # Wait for one reading, so that the driver has finished timing the chip's conversion.
        chip = onewire_board.Thermometer(board)
        chip.read()
        self.rom, self.pad = board.run(
            f"cat {chip.path}/rom; simctl peek {chip.model} 0 8").split()

    def command(self) -> str:
        return f"onewire-stress {self.rom} {self.calls_per_command} {self.pad}"


class Smbus(Calls):
    """Block Writes and Process Calls with PEC. The model checks the Block Writes."""

    device = "i2c"
    calls_per_command = 10

    def command(self) -> str:
        return f"smbus-io 0 stress {self.calls_per_command}"

    def counters(self) -> dict[str, int]:
        return super().counters() | Peer(self.board, "smbus-tester").values()

    def evaluate(self, output: bytes, counts: dict[str, int]) -> dict[str, Stats]:
        written = sum(int(line.split()[0]) for line in output.splitlines())
        stored = Stats(wrong=counts["corrupted_writes"] + max(written - counts["good_writes"], 0))
        return {"smbus": super().evaluate(output, counts)[self.device] + stored}


class Can(Traffic):
    """CAN frames of every kind.

    Each second, we receive a burst of five and send one.

    can-b acknowledges too, so a frame that we miss is not resent.
    """

    device = "can"
    THEIR_ID, OUR_ID = 0x200, 0x400
    BURST, LOAD = 5, 20

    def __init__(self, board: Guest, pace: int = 1, bitrate: int = 125000) -> None:
        super().__init__(board, pace)
        self.bus = can_board.Bus(board)
        self.bus.up(bitrate)
        board.run(self.bus.a.setting(pattern=can.MIXED, id=self.THEIR_ID, check_id=self.OUR_ID,
                                     check=1, load=self.LOAD, delay_us=3000))
        self.theirs: list[str] = []
        self.ours: list[str] = []

    def script(self, seconds: int) -> str:
        first, bursts = self.random.randrange(100_000), seconds * self.pace
        self.theirs = [can.numbered(first + n, can.MIXED, self.THEIR_ID)
                       for n in range(bursts * self.BURST)]
        self.ours = [can.numbered(first + n, can.MIXED, self.OUR_ID) for n in range(bursts)]
        # No frame has as many as 160 bits.
        burst = (f"{self.bus.a.setting(sequence=self.BURST)}cansend can0 {{}}\n"
                 f"usleep {self.BURST * 160 * 10**8 // self.LOAD // self.bus.bitrate}")
        return listening("candump -L can0", self.bus.a.setting(expected=first, next=first) +
                         self.spread([burst.format(line) for line in self.ours], seconds))

    def counters(self) -> dict[str, int]:
        link = self.bus.link()
        return super().counters() | self.bus.a.values() | {
            "unread": link["rx_missed_errors"] + link["rx_over_errors"],
            "unsent": link["tx_dropped"] + link["tx_aborted_errors"]}

    def evaluate(self, output: bytes, counts: dict[str, int]) -> dict[str, Stats]:
        lines = [line.split()[2] for line in output.decode().splitlines()]
        lost = len(self.ours) - counts["good"]
        # One of our frames may arrive twice, because CAN resends after an error in the last bit.
        return {"can in": compare([line for line in lines if line not in self.ours], self.theirs,
                                  counts["unread"]),
                "can out": Stats(counts["good"], lost, max(lost - counts["unsent"], 0),
                                 counts["wrong"] + counts["reordered"], counts["retries"])}


class Iebus(Traffic):
    """IEBus messages of 4 bytes. Each second, we receive two and send one."""

    device = "iebus"
    US, PEER, SIZE = 0x190, 0x440, 4

    def __init__(self, board: Guest, pace: int = 1, budget_us: int | None = None,
                 mode: int = 1) -> None:
        super().__init__(board, pace)
        iebus_board.configure(board, mode=mode, budget_us=budget_us)
        self.peer = iebus_board.Unit(board)
        board.run(self.peer.load(self.US, self.SIZE))
        self.theirs: list[str] = []
        self.sent = 0

    def lines(self, master: int, slave: int, first: int, count: int) -> list[str]:
        return [iebus_board.line(master, slave, iebus_board.numbered(first + n, self.SIZE))
                for n in range(count)]

    def script(self, seconds: int) -> str:
        first = self.random.randrange(30_000)
        self.sent = seconds * self.pace
        self.theirs = self.lines(self.PEER, self.US, first, 2 * self.sent)
        ours = self.lines(self.US, self.PEER, first, self.sent)
        return listening(
            "iebusctl dump -m iebus0 2>/dev/null",
            self.peer.set(expected=first, sequence=first, gap_us=470_000 // self.pace,
                          flood=len(self.theirs)) +
            self.spread([f"iebusctl send iebus0 {line} >/dev/null 2>&1 || true" for line in ours],
                        seconds) + self.peer.wait("flood"))

    def counters(self) -> dict[str, int]:
        return self.peer.values() | iebus_board.statistics(self.board)

    def evaluate(self, output: bytes, counts: dict[str, int]) -> dict[str, Stats]:
        unread = sum(counts[name] for name in ("missed_frames", "overruns", "cut_frames",
                                               "parity_errors", "timing_errors"))
        arrived = counts["good"] + counts["out_of_sequence"]
        lost = max(self.sent - arrived, 0)
        return {"iebus in": compare(output.decode().splitlines(), self.theirs, unread),
                "iebus out": Stats(arrived, lost, max(lost - counts["tx_errors"], 0),
                                   counts["wrong"] + max(arrived - self.sent, 0),
                                   counts["retries"])}


class Serial(Traffic):
    """8N1 bursts of 16 bytes, one a second in each direction. Our output is checked in a trace."""

    device = "serial"
    BURST = 16

    def __init__(self, board: Guest, pace: int = 1, baud: int = 2400) -> None:
        super().__init__(board, pace)
        self.port = serial_board.Port(board)
        self.framing = uart.Framing(baud)
        self.size = 0

    def script(self, seconds: int) -> str:
        bursts, peer = seconds * self.pace, self.port.peer
        self.size = bursts * self.BURST
        (self.board.dir / "to-send").write_bytes(uart.sequence(self.size))
        burst = (f"{peer.setting(sequence=self.BURST)}"
                 f"dd if=to-send bs={self.BURST} count=1 skip={{}} >&3 2>/dev/null\n"
                 f"usleep {round((self.BURST + 1) * 10 * self.framing.period / 1e3) + 5000}")
        return (f"{{ {self.port.opening(self.framing)} }} >/dev/null\n"
                + peer.setting(next=0, delay_us=3000) + "simctl trace start tx\n" +
                listening("cat <&3", self.spread([burst.format(n) for n in range(bursts)],
                                                 seconds))
                + f"\nsimctl trace stop {self.output}.vcd")

    def counters(self) -> dict[str, int]:
        return serial_board.numbers(self.board.run(
            f"cd {self.port.sysfs}; grep . *_mistimed; tty-io counts <{self.port.path}"))

    def evaluate_bytes(self, received: list[int | None], counted: int) -> Stats:
        wrong = serial_board.count_wrong(received, uart.sequence(self.size))
        good = len(received) - received.count(None) - wrong
        return Stats(good, self.size - good, max(self.size - good - counted, 0), wrong)

    def evaluate(self, output: bytes, counts: dict[str, int]) -> dict[str, Stats]:
        trace = self.board.dir / f"traffic.{self.device}.vcd"
        sent = uart.decode(vcd.read(trace)["tx"], self.framing)
        trace.unlink()
        # count_wrong() checks that each gap has an error mark. One mark can cover several bytes.
        return {"serial in": self.evaluate_bytes(serial_board.unmark(output),
                                                 self.size if counts["frame"] else 0),
                "serial out": self.evaluate_bytes(
                    [None if each.error else each.byte for each in sent], counts["tx_mistimed"])}


def run_together(buses: Sequence[Traffic], seconds: int) -> dict[str, Stats]:
    """Run the buses' traffic at the same time, and return the statistics of each direction."""
    board = buses[0].board
    for bus in buses:
        bus.counter_deltas()
    board.run("".join(f"(\n{bus.script(seconds)}\n) >{bus.output} & jobs=\"$jobs $!\"\n"
                      for bus in buses) +
              "for job in $jobs; do wait $job; done; mv /tmp/traffic.* .",
              timeout=600 + 60 * seconds)
    outputs = []
    for bus in buses:
        path = board.dir / f"traffic.{bus.device}"
        outputs.append(path.read_bytes())
        path.unlink()
    return {name: stats for bus, output in zip(buses, outputs)
            for name, stats in bus.evaluate(output, bus.counter_deltas()).items()}
