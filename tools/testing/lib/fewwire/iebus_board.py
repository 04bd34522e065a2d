# SPDX-License-Identifier: GPL-2.0-only
"""Controls the virtual board's IEBus adapter and model units from the host."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from .chips import counters
from .guest import Guest
from .iebus import Frame
from .peer import CONTROL, Peer

# The offsets of the buffers in a unit's memory, for simctl peek and poke.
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
    """Return the message that a model unit sends, and expects, for a sequence number."""
    low, high = sequence % 256, sequence // 256 % 256
    return bytes([low, high, *((low + high + 29 * i) % 256 for i in range(2, length))])[:length]


@dataclass
class Unit(Peer):
    """The model of an IEBus unit.

    Methods that return a str run nothing; they return commands for a script.
    """

    name: str = "iebus-peer"

    def _tell(self, verb: str, arguments: str) -> str:
        return f"echo {verb} {self.name} {arguments} >{CONTROL}\n"

    def get(self, name: str) -> str:
        """Return the commands that read one of the model's values into $value."""
        return f"{{ echo get {self.name} {name} >&3; read -r value <&3; }} 3<>{CONTROL}\n"

    set = Peer.setting

    def load(self, target: int, data: bytes | int = 1, control: int = 0xf,
             broadcast: bool = False) -> str:
        """Return the commands that prepare a message. `data` is its bytes, or only its length."""
        header = self.set(target=target, control=control, broadcast=broadcast)
        if isinstance(data, int):
            return header + self.set(length=data)
        return header + self._tell("poke", f"{OUTGOING} {data.hex()}") + self.set(length=len(data))

    def offer(self, data: bytes) -> str:
        return self._tell("poke", f"{OFFERED} {data.hex()}") + self.set(offer=len(data))

    def wait(self, order: str = "send") -> str:
        """Return the commands that poll until the model's value `order` is 0.

        The interval between polls doubles up to 0.2 s, so they may end that much later.
        """
        return (f"delay=6250; while {self.get(order)} [ $value != 0 ]; do usleep $delay\n"
                "[ $delay = 200000 ] || delay=$((2 * delay)); done\n")

    def result(self) -> bytes:
        """Return the data that the unit received in its latest read."""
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
# The default interrupts-off budget in mode 1, which covers the longest frame.
WHOLE_FRAME_US = 17_000


def configure(board: Guest, addresses: str = "190", mode: int = 1, hertz: int = 6_291_456,
              budget_us: int | None = None, clock_ppm: int = 0) -> None:
    """Leave the GPIO controller and iebus-peer alone on the bus, with the same mode and crystal."""
    board.run(f"""for unit in head-unit cd-changer upd72042; do simctl unplug $unit; done
        cd {ADAPTER}; echo {mode} >mode; echo {hertz} >clock_frequency; echo {addresses} >addresses
        [ {budget_us} = None ] || echo {budget_us} >{CONTROLLER}/max_irq_off_us
        """ + Unit(board).set(mode=mode, crystal_khz=hertz // 10_000 * 10, clock_ppm=clock_ppm))


def dumped(board: Guest, script: str, options: str = "", seconds: int = 1) -> list[str]:
    """Start iebusctl dump for `seconds`, run a script, and return the lines that were dumped."""
    return board.run(f"""iebusctl dump -w {seconds} {options} iebus0 2>/dev/null &
        usleep 30000
        {{ {script}
        }} >/dev/null; wait""", timeout=3600).splitlines()


def statistics(board: Guest) -> dict[str, int]:
    return counters(board, ADAPTER) | counters(board, CONTROLLER)


def line(master: int, slave: int, data: bytes, control: int = 0xf, kind: str = "U") -> str:
    return f"{kind} {master:03x} {slave:03x} {control:x} {data.hex()}"
