# SPDX-License-Identifier: GPL-2.0-only
"""The IEBus units of the virtual board, as the host uses them."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from .chips import counters
from .guest import Guest
from .iebus import Frame
from .peer import CONTROL, Peer

# Offsets for peek and poke.
OUTGOING, RESULT, OFFERED, INCOMING, LOG = range(0, 0x500, 0x100)
LOG_ENTRIES = 32
_ENTRY = struct.Struct(">?BHHH256s")


class Outcome(IntEnum):
    PENDING = 0
    DONE = 1
    LOST = 2
    ADDRESS_NAK = 3
    CONTROL_NAK = 4
    LENGTH_NAK = 5
    FRAME_FULL = 6
    BROKEN = 7


def numbered(sequence: int, length: int) -> bytes:
    """Return the message that a peer floods with, and checks for, under a sequence number."""
    low, high = sequence % 256, sequence // 256 % 256
    return bytes([low, high, *((low + high + 29 * i) % 256 for i in range(2, length))])[:length]


@dataclass
class Unit(Peer):
    """A unit's model. Methods that return a str give commands for a script, and run nothing."""

    name: str = "iebus-peer"

    def _tell(self, verb: str, arguments: str) -> str:
        return f"echo {verb} {self.name} {arguments} >{CONTROL}\n"

    def get(self, name: str) -> str:
        """Put a value into $value."""
        return f"{{ echo get {self.name} {name} >&3; read -r value <&3; }} 3<>{CONTROL}\n"

    set = Peer.setting

    def load(self, target: int, data: bytes | int = 1, control: int = 0xf,
             broadcast: bool = False) -> str:
        """Prepare a message of these bytes, or only of this length."""
        header = self.set(target=target, control=control, broadcast=broadcast)
        if isinstance(data, int):
            return header + self.set(length=data)
        return header + self._tell("poke", f"{OUTGOING} {data.hex()}") + self.set(length=len(data))

    def offer(self, data: bytes) -> str:
        return self._tell("poke", f"{OFFERED} {data.hex()}") + self.set(offer=len(data))

    def wait(self, order: str = "send") -> str:
        """Sleep until an order has been carried out, and up to 0.2 s longer."""
        return (f"nap=6250; while {self.get(order)} [ $value != 0 ]; do usleep $nap\n"
                "[ $nap = 200000 ] || nap=$((2 * nap)); done\n")

    def result(self) -> bytes:
        """Return what the latest read brought."""
        return self.peek(RESULT, self.values()["transferred"])

    def log(self) -> list[str]:
        """Return the lines of the latest messages received, oldest first."""
        count = self.values()["received"]
        entries = list(_ENTRY.iter_unpack(self.peek(LOG, min(count, LOG_ENTRIES) * _ENTRY.size)))
        oldest = count % LOG_ENTRIES
        return [Frame([], broadcast, master, slave, control, length, data[:length]).line()
                for broadcast, control, master, slave, length, data
                in entries[oldest:] + entries[:oldest]]


ADAPTER = "/sys/bus/iebus/devices/iebus0"
CONTROLLER = "/sys/devices/platform/iebus"
# The default budget in mode 1, which holds the longest frame.
WHOLE_FRAME_US = 17_000


def configure(board: Guest, addresses: str = "190", mode: int = 1, hertz: int = 6_291_456,
              budget_us: int | None = None, clock_ppm: int = 0) -> None:
    """Leave the GPIO controller and iebus-peer alone on the bus, with the same mode and crystal."""
    board.run(f"""for unit in head-unit cd-changer upd72042; do simctl unplug $unit; done
        cd {ADAPTER}; echo {mode} >mode; echo {hertz} >clock_frequency; echo {addresses} >addresses
        [ {budget_us} = None ] || echo {budget_us} >{CONTROLLER}/max_irq_off_us
        """ + Unit(board).set(mode=mode, crystal_khz=hertz // 10_000 * 10, clock_ppm=clock_ppm))


def dumped(board: Guest, script: str, options: str = "", seconds: int = 1) -> list[str]:
    """Return what iebusctl dump prints in so many seconds, from just before a script."""
    return board.run(f"""iebusctl dump -w {seconds} {options} iebus0 2>/dev/null &
        usleep 30000
        {{ {script}
        }} >/dev/null; wait""", timeout=3600).splitlines()


def statistics(board: Guest) -> dict[str, int]:
    return counters(board, ADAPTER) | counters(board, CONTROLLER)


def line(master: int, slave: int, data: bytes, control: int = 0xf, kind: str = "U") -> str:
    return f"{kind} {master:03x} {slave:03x} {control:x} {data.hex()}"
