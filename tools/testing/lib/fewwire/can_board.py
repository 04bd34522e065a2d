# SPDX-License-Identifier: GPL-2.0-only
"""Configures and observes can0 on the virtual board, and its two model nodes."""

import json
import re
from dataclasses import dataclass
from typing import Any

from . import can, vcd
from .guest import Guest
from .peer import Peer

DEVICE = "/sys/devices/platform/can"
# Prints the time and the idle time, in ns. The kernel's idle time excludes time in interrupts.
IDLE = "awk '/^now at/ {now = $3} /idle_sleeptime/ {print now, $3; exit}' /proc/timer_list"


def highest_rate(board: Guest, interface: str) -> int:
    """Return the highest bit rate, from the CAN core's message when it refuses 1 Mbit/s.

    Linux 6.1 puts that message only in its log.
    """
    refusal = board.fail(f"ip link set {interface} type can bitrate 1000000")
    return int(re.findall(r"capabilities of (\d+) bp", board.log + refusal)[-1])


@dataclass
class Received:
    """The frames that candump printed, with their times. An error frame is (class, data)."""

    frames: list[str]
    times: list[float]
    errors: list[tuple[int, bytes]]


class Bus:
    def __init__(self, board: Guest) -> None:
        self.board = board
        self.a, self.b = can.Node(board, "can-a"), can.Node(board, "can-b")
        self.knobs = Peer(board, "board")
        self.bitrate = 0

    def up(self, bitrate: int = 125000, options: str = "") -> None:
        self.bitrate = bitrate
        self.board.run(self.a.setting(bitrate=bitrate) + self.b.setting(bitrate=bitrate)
                       + "modprobe can-raw; ip link set can0 down\n"
                       f"ip link set can0 up type can bitrate {bitrate} {options}\n"
                       f"echo 1 >{DEVICE}/statistics/reset")

    def link(self) -> dict[str, Any]:
        """Return the interface's details from `ip`, with counters named like "rx_packets"."""
        link, = json.loads(self.board.run("ip -j -d -s -s link show can0"))
        info = link["linkinfo"]
        return {**info["info_data"], **info["info_xstats"],
                **{f"{way}_{name}": count for way, counts in link["stats64"].items()
                   for name, count in counts.items()}}

    def state(self) -> tuple[str, int, int]:
        """Return the error state, the transmit error count and the receive error count."""
        link = self.link()
        return link["state"], link["berr_counter"]["tx"], link["berr_counter"]["rx"]

    def statistic(self, name: str) -> int:
        return int(self.board.run(f"cat {DEVICE}/statistics/{name}"))

    def capture(self, script: str, ms: int = 10) -> Received:
        """Run a script and wait for `ms` more. Return what candump received meanwhile."""
        lines = self.board.run(f"""candump -L can0,0:0,#FFFFFFFF >/tmp/heard &
            listener=$!; usleep 20000
            {{ {script}
            }} >/tmp/said
            usleep {ms * 1000}; kill $listener; wait $listener || true; cat /tmp/heard""")
        received = Received([], [], [])
        for time, _, line in map(str.split, lines.splitlines()):
            name, _, data = line.partition("#")
            if int(name, 16) >> 29:
                received.errors.append((int(name, 16) % 2**29, bytes.fromhex(data)))
            else:
                received.frames.append(line)
                received.times.append(float(time.strip("()")))
        return received

    def capture_and_trace(self, script: str, ms: int = 10) -> tuple[Received, vcd.Signal]:
        """Like capture(), but also return a trace of the bus."""
        self.board.run(self.knobs.setting(trace_capacity=100000) + "simctl trace start can")
        received = self.capture(script, ms)
        self.board.run("simctl trace stop out.vcd")
        return received, vcd.read(self.board.dir / "out.vcd")["can"]

    def receive(self, count: int, load: int = 100, ppm: int = 0, pattern: int = can.MIXED,
                before: str = "", after: str = "") -> tuple[int, int]:
        """Have can-a send numbered frames.

        Return how many were lost, and how many were wrong.

        A frame that arrives twice or out of order counts as wrong.
        """
        wanted = [can.numbered(number, pattern) for number in range(count)]
        bits = sum(len(can.wire_bits(line)) + 3 for line in wanted)
        received = self.capture(
            f"{before}\n" + self.a.setting(pattern=pattern, next=0, load=load, ppm=ppm,
                                           delay_us=3000, sequence=count)
            + f"usleep {round(bits * 1.006e8 / load / self.bitrate) + 5000}\n{after}", 50)
        place = wrong = 0
        for line in received.frames:
            try:
                place = wanted.index(line, place) + 1
            except ValueError:
                wrong += 1
        return count - len(received.frames) + wrong, wrong

    def sending(self, count: int, ppm: int = 0) -> str:
        """Return the commands that send numbered frames back to back, for can-a to check."""
        return (self.a.setting(pattern=can.LONG_COUNTER, check=1, expected=0, good=0, ppm=ppm)
                + f"cangen can0 -g 0 -p 1000 -I 2 -L 8 -D i -n {count}\n")
