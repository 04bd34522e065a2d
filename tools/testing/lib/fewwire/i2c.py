# SPDX-License-Identifier: GPL-2.0-only
"""Decodes I2C and SMBus transfers and their timing from a trace, here and with sigrok."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from . import vcd
from .sigrok import decode as decode_vcd

SMBUS_HIGH_MAX = 50_000

#: The minimum times of each mode in ns, with the same keys as Timing.shortest.
STANDARD = {"low": 4700, "high": 4000, "period": 10_000, "data_setup": 250, "data_hold": 0,
            "start_setup": 4700, "start_hold": 4000, "stop_setup": 4000, "bus_free": 4700}
SMBUS = {**STANDARD, "data_hold": 300}
FAST = {"low": 1300, "high": 600, "period": 2500, "data_setup": 100, "data_hold": 0,
        "start_setup": 600, "start_hold": 600, "stop_setup": 600, "bus_free": 1300}


def pec(data: Iterable[int]) -> int:
    """Return the packet error code of a message's bytes, addresses included."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc << 1 ^ (0x107 if crc & 0x80 else 0)
    return crc


@dataclass
class Message:
    """What follows a START or a repeated START. The first byte is the address."""

    start: int
    #: For each clock pulse that carried a bit: the time of its rise and of its fall, and the bit.
    clocks: list[tuple[int, int, int]] = field(default_factory=list)

    @property
    def raw(self) -> bytes:
        bits = "".join(str(bit) for _, _, bit in self.clocks)
        return bytes(int(bits[at:at + 8], 2) for at in range(0, len(bits) - 8, 9))

    @property
    def acks(self) -> list[bool]:
        return [not bit for _, _, bit in self.clocks[8::9]]

    @property
    def address(self) -> int:
        return self.raw[0] >> 1

    @property
    def read(self) -> bool:
        return bool(self.raw[0] & 1)

    @property
    def data(self) -> bytes:
        return self.raw[1:]

    def __str__(self) -> str:
        """Format as "50r 12 34-". "-" marks a NAK, and a final "+3" means three extra bits."""
        words = [f"{byte:02x}" for byte in self.raw]
        if words:
            words[0] = f"{self.address:02x}{'r' if self.read else 'w'}"
        words = [word + "-" * (not ack) for word, ack in zip(words, self.acks)]
        spare = len(self.clocks) % 9
        return " ".join(words + [f"+{spare}"] * bool(spare))


@dataclass
class Transfer:
    """The messages from a START to its STOP. `stop` is None if the trace ends first."""

    messages: list[Message]
    stop: int | None = None

    @property
    def start(self) -> int:
        return self.messages[0].start

    @property
    def pec_ok(self) -> bool:
        """Whether the last byte is the packet error code of the others."""
        return pec(b"".join(message.raw for message in self.messages)) == 0

    def __str__(self) -> str:
        return ", ".join(map(str, self.messages))


def _events(scl: vcd.Signal, sda: vcd.Signal) -> Iterator[tuple[int, str, int]]:
    """Yield (ns, kind, SDA level). If both lines change at once, SDA changes while SCL is low."""
    edges = [(time, 2 * level, level) for time, level in scl.changes()[1:]]
    edges += [(time, 1, level) for time, level in sda.changes()[1:]]
    clock, data = scl.initial, sda.initial
    for time, order, level in sorted(edges, key=lambda edge: edge[:2]):
        if order == 1:
            data = level
            yield time, ("stop" if data else "start") if clock else "data", data
        else:
            clock = level
            yield time, "rise" if clock else "fall", data


def decode(scl: vcd.Signal, sda: vcd.Signal) -> list[Transfer]:
    """Return the transfers. Clock pulses outside a transfer, as in bus recovery, are ignored."""
    transfers: list[Transfer] = []
    busy, rose = False, None
    for time, kind, level in _events(scl, sda):
        if kind == "start":
            if not busy:
                transfers.append(Transfer([]))
            transfers[-1].messages.append(Message(time))
            busy, rose = True, None
        elif kind == "stop" and busy:
            transfers[-1].stop = time
            busy = False
        elif kind == "rise":
            rose = time
        elif kind == "fall" and busy and rose is not None:
            transfers[-1].messages[-1].clocks.append((rose, time, level))
    return transfers


@dataclass
class Timing:
    """The timing of the transfers in a trace. Times are in ns."""

    #: The mean clock rate from each message's first bit to its last, stretching included.
    hz: float
    #: The shortest measured value of each time in STANDARD that occurred.
    shortest: dict[str, int]
    #: The length of each high phase of SCL. A transfer's first is measured from its START, and its
    #: last up to its STOP.
    highs: list[int]
    longest_low: int

    @property
    def long_highs(self) -> int:
        return sum(high > SMBUS_HIGH_MAX for high in self.highs)

    def too_short(self, limits: dict[str, int]) -> dict[str, int]:
        """Return the times that are below those of SMBUS, STANDARD or FAST."""
        return {name: time for name, time in self.shortest.items() if time < limits[name]}


#: For each kind of event: the times that end at it, and the kind of event at which each time
#: starts.
_SPANS = {"rise": {"low": "fall", "period": "rise", "data_setup": "data"},
          "fall": {"high": "rise", "start_hold": "start"},
          "data": {"data_hold": "fall"},
          "start": {"start_setup": "rise", "bus_free": "stop"},
          "stop": {"stop_setup": "rise"}}


def timing(scl: vcd.Signal, sda: vcd.Signal) -> Timing:
    times: dict[str, list[int]] = {name: [] for name in STANDARD}
    latest: dict[str, int] = {}
    highs: list[int] = []
    high_since = None
    for time, kind, _ in _events(scl, sda):
        if high_since is None and kind != "start":
            continue
        for name, since in _SPANS[kind].items():
            if since in latest:
                times[name].append(time - latest[since])
        if high_since is None or kind == "rise":
            high_since = time
        elif kind in ("fall", "stop"):
            highs.append(time - high_since)
        if kind == "stop":
            high_since, latest = None, {}
        latest[kind] = time

    runs = [message.clocks for transfer in decode(scl, sda) for message in transfer.messages
            if len(message.clocks) > 1]
    span = sum(run[-1][0] - run[0][0] for run in runs)
    return Timing(1e9 * sum(len(run) - 1 for run in runs) / span if span else 0.0,
                  {name: min(found) for name, found in times.items() if found},
                  highs, max(times["low"], default=0))


def annotations(transfers: Iterable[Transfer]) -> list[str]:
    """Return the annotations that sigrok() should give for these transfers."""
    lines = []
    for transfer in transfers:
        for number, message in enumerate(transfer.messages):
            lines.append("Start repeat" if number else "Start")
            for index, (byte, ack) in enumerate(zip(message.raw, message.acks)):
                way = "read" if message.read else "write"
                lines += ([f"Data {way}: {byte:02X}"] if index else
                          [way.title(), f"Address {way}: {message.address:02X}"])
                lines.append("ACK" if ack else "NACK")
        if transfer.stop is not None:
            lines.append("Stop")
    return lines


def sigrok(scl: vcd.Signal, sda: vcd.Signal) -> tuple[list[str], list[str]]:
    """Return the annotations of sigrok's i2c decoder, without single bits, and its warnings."""
    def run(path: Path, classes: str) -> list[str]:
        # Sample every 10 ns and shorten pauses to 10 us. The decoder ignores timing.
        return decode_vcd(path, "i2c:scl=scl:sda=sda", f"i2c={classes}", 10, 10_000)

    with tempfile.TemporaryDirectory(prefix="fewwire.") as folder:
        path = Path(folder) / "i2c.vcd"
        vcd.write(path, {"scl": scl, "sda": vcd.Signal(sda.initial, sda.edges, sda.end + 1000)})
        lines = run(path, "start:repeat-start:stop:ack:nack:"
                          "address-read:address-write:data-read:data-write")
        return lines, run(path, "warnings")
