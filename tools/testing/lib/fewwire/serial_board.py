# SPDX-License-Identifier: GPL-2.0-only
"""Drives a serial port of the virtual board, for tests and benchmarks."""

import re
from dataclasses import dataclass

from . import uart
from .guest import Guest
from .uart import Framing

PARITY_FLAGS = ["-parenb", "parenb parodd -cmspar", "parenb -parodd -cmspar",
                "parenb parodd cmspar", "parenb -parodd cmspar"]
# The most seconds that a loaded host needs to emulate one second of a busy guest.
HOST_SLOWDOWN = 100


def numbers(text: str) -> dict[str, int]:
    return {name: int(value) for name, value in re.findall(r"(\w+)[=:](-?\d+)", text)}


def unmark(data: bytes) -> list[int | None]:
    """Decode input that was read with PARMRK. A character with an error mark becomes None."""
    return [None if len(each) == 3 else each[0]
            for each in re.findall(rb"\xff\x00.|\xff\xff|.", data, re.S)]


def count_wrong(received: list[int | None], sent: bytes) -> int:
    """Count the received bytes that are wrong and have no error mark.

    The marks divide the input into runs. Each run must occur in `sent`, after the previous run;
    otherwise all of its bytes count as wrong.
    """
    runs: list[bytearray] = [bytearray()]
    for byte in received:
        if byte is None:
            runs.append(bytearray())
        else:
            runs[-1].append(byte)

    wrong = position = 0
    for run in runs:
        found = sent.find(run, position)
        if found < 0:
            wrong += len(run)
        else:
            position = found + len(run)
    return wrong


@dataclass
class Exchange:
    """The bytes that the port read, the peer's values afterwards, and the port's counters."""

    received: list[int | None]
    peer: dict[str, int]
    counts: dict[str, int]


class Port:
    """A serial port. Scripts get it as descriptor 3, in raw mode and with PARMRK set."""

    def __init__(self, board: Guest, number: int = 0, node: str = "serial") -> None:
        self.board = board
        self.path = f"/dev/ttyGPIO{number}"
        self.sysfs = f"/sys/devices/platform/{node}"
        self.peer = uart.SerialPeer(board, "serial-peer")

    @staticmethod
    def form(framing: Framing) -> str:
        """Return stty's arguments for a framing."""
        return (f"cs{framing.data_bits} {PARITY_FLAGS[framing.parity]} "
                f"{'-' * (framing.form[2] == '1')}cstopb")

    def opening(self, framing: Framing = Framing(), flags: str = "") -> str:
        """Return the commands that open the port, and set the framing of both port and peer."""
        return (f"{self.peer.framing(framing)}exec 3<>{self.path}\nstty raw -echo clocal cread "
                f"-crtscts inpck parmrk {self.form(framing)} {flags} <&3\n"
                f"tty-io speed={round(framing.baud)} <&3\n")

    def run(self, script: str, framing: Framing = Framing(), flags: str = "",
            data: bytes = b"", seconds: float = 0) -> tuple[bytes, dict[str, int]]:
        """Run a script with `data` in /tmp/out.

        Return /tmp/in, and all the numbers printed.

        For a long script, `seconds` is the expected guest time, which extends the host's timeout.
        """
        (self.board.dir / "to-send").write_bytes(data)
        printed = self.board.run(f"""cp to-send /tmp/out; : >/tmp/in; cd /tmp
            {{
            {self.opening(framing, flags)}
            {script}
            tty-io counts <&3
            cd {self.sysfs}; grep . *_mistimed statistics/[lmpw]*
            exec 3<&-
            }} >/tmp/printed
            cat /tmp/printed; cp /tmp/in /mnt/received""", timeout=300 + HOST_SLOWDOWN * seconds)
        return (self.board.dir / "received").read_bytes(), numbers(printed)

    def exchange(self, framing: Framing, send: int, receive: int, flags: str = "",
                 **values: int) -> Exchange:
        """Send and receive the peer's test sequence, in both directions at once."""
        settings = dict(check=1, expected=0, next=0, good=0, wrong=0, missing=0, extra=0,
                        received=0, framing_errors=0, parity_errors=0, breaks=0, worst_edge_ns=0,
                        delay_us=3000) | values
        timeout_ms = round(20 + 30 * framing.period / 1e6)
        character_us = 12 * framing.period / 1e3 + values.get("gap_us", 0)
        data, counts = self.run(
            f"{self.peer.setting(**settings)}"
            f"tty-io patience={timeout_ms} send=out peer=sequence,{receive} swap=in drain <&3",
            framing, flags,
            uart.sequence(send, bits=framing.data_bits, no_xon=bool(values.get("no_xon"))),
            max(send, receive) * character_us / 1e6)
        return Exchange(unmark(data), self.peer.values(), counts)
