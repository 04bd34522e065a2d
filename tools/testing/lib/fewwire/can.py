# SPDX-License-Identifier: GPL-2.0-only
"""Encodes and decodes CAN 2.0B waveforms, and controls the virtual board's CAN nodes.

A frame is written as a line in cansend's syntax: "123#0011", "1234ABCD#", "123#R", "123#R4", and
for a DLC above 8, "123#0011223344556677_F" or "123#R8_F". A sequence of bits is a string, in which
"0" is dominant.
"""

import re
import struct
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass

from . import sigrok as sigrok_cli
from .peer import Peer
from .vcd import Signal

FIXED, MIXED, BYTE_COUNTER, LONG_COUNTER = range(4)
ACTIVE, WARNING, PASSIVE, BUS_OFF = range(4)

LINE = re.compile(r"([0-7][0-9A-F]{2}|[01][0-9A-F]{7})#"
                  r"(?:R([0-8]?)|((?:[0-9A-F]{2}){0,8}))(?:_([9A-F]))?")
RECORD = struct.Struct(">IB3x8s")
LOG_FRAMES = 512


@dataclass(frozen=True)
class Frame:
    identifier: int
    extended: bool
    remote: bool
    dlc: int
    data: bytes

    @classmethod
    def parse(cls, line: str) -> "Frame":
        match = LINE.fullmatch(line.upper().replace(".", ""))
        if not match:
            raise ValueError(f"{line!r} is not a CAN frame")
        identifier, asked, payload, code = match.groups()
        data = bytes.fromhex(payload or "")
        length = int(asked or len(data))
        if code and length != 8:
            raise ValueError(f"{line!r} has a DLC above 8 without a length of 8")
        return cls(int(identifier, 16), len(identifier) == 8, asked is not None,
                   int(code, 16) if code else length, data)

    def __str__(self) -> str:
        body = f"R{min(self.dlc, 8) or ''}" if self.remote else self.data.hex().upper()
        return (f"{self.identifier:0{8 if self.extended else 3}X}#{body}"
                + (f"_{self.dlc:X}" if self.dlc > 8 else ""))


def crc(bits: str) -> str:
    """Return the CRC-15 of `bits`: the remainder of the division by the generator polynomial."""
    rest = int(bits, 2) << 15
    while rest >> 15:
        rest ^= 0b1100010110011001 << rest.bit_length() - 16
    return f"{rest:015b}"


def fields(line: str) -> str:
    """Return the bits from the start bit to the end of the CRC, without stuff bits."""
    frame = Frame.parse(line)
    name = f"{frame.identifier:029b}"
    bits = (f"0{name[:11] + '11' + name[11:] if frame.extended else name[18:]}"
            f"{frame.remote:b}00{frame.dlc:04b}" + "".join(f"{byte:08b}" for byte in frame.data))
    return bits + crc(bits)


def stuff(bits: str) -> str:
    """Insert a bit of the opposite level after every five equal bits."""
    wire = ""
    for bit in bits:
        wire += bit
        if wire.endswith(bit * 5):
            wire += "10"[int(bit)]
    return wire


def wire_bits(line: str, ack: bool = True) -> str:
    """Return a frame's bits as on the wire, to the end of EOF. The ACK slot is at index -9."""
    return stuff(fields(line)) + ("10" if ack else "11") + "1" * 8


def waveform(bits: str, bitrate: float = 125000) -> Signal:
    """Return a string of bits as a signal, with 12 recessive bits before and after it."""
    bits = "1" * 12 + bits + "1" * 12
    return Signal.from_changes(((round(index * 1e9 / bitrate), int(bit))
                                for index, bit in enumerate(bits)),
                               round(len(bits) * 1e9 / bitrate))


def encode(lines: Iterable[str], bitrate: float = 125000, ack: bool = True, gap: int = 3) -> Signal:
    """Return a signal of frames with `gap` bits between them. With 3 they are back to back."""
    return waveform(("1" * gap).join(wire_bits(line, ack) for line in lines), bitrate)


@dataclass
class Event:
    """A frame, error frame or overload frame that was found in a trace.

    `kind` is "frame", "error" or "overload". `start` is the time of the first edge and `end` that
    of the end of the last bit, in ns.

    An error event includes the frame that the error cut short. `reason` is "stuff", "form", "crc"
    or "ack", as a receiver would classify the error. `bit` is the error's position, counted on the
    wire from the start bit. `flag` is the length in bits of the longest dominant run from there on,
    including any dominant bits that led up to the error.
    """

    kind: str
    start: int
    end: int = 0
    line: str = ""
    acked: bool = False
    reason: str = ""
    bit: int = 0
    flag: int = 0


class _Broken(Exception):
    pass


class _Reader:
    """Samples the bits that follow a falling edge, and resynchronises on later falling edges."""

    def __init__(self, signal: Signal, falls: list[int], start: int, period: float,
                 sample_point: float) -> None:
        self.signal, self.falls, self.period = signal, falls, period
        self.lead = period * sample_point
        self.boundary = float(start)
        self.wire = ""
        self.plain = ""

    def bit(self) -> str:
        sample = self.boundary + self.lead
        fall = self.falls[bisect_right(self.falls, sample) - 1]
        if fall > sample - self.period and not self.wire.endswith("0"):
            self.boundary = fall
        sample = self.boundary + self.lead
        if sample > self.signal.end:
            raise EOFError
        self.wire += str(self.signal.level_at(sample))
        self.boundary += self.period
        return self.wire[-1]

    def field(self, width: int) -> int:
        value = 0
        for _ in range(width):
            bit = self.bit()
            self.plain += bit
            value = value << 1 | int(bit)
            if self.wire.endswith(bit * 5) and self.bit() == bit:
                raise _Broken("stuff")
        return value

    def recessive(self, count: int, reason: str = "form") -> None:
        for _ in range(count):
            if self.bit() == "0":
                raise _Broken(reason)

    def frame(self, event: Event) -> None:
        """Read a frame into `event`, up to the last bit but one of EOF."""
        identifier, remote, extended = self.field(12), self.field(1), self.field(1)
        if extended:
            identifier, remote = identifier << 18 | self.field(18), self.field(1)
        dlc = self.field(5 + extended) & 15
        data = bytes(self.field(8) for _ in range(0 if remote else min(dlc, 8)))
        self.field(15)
        good = "1" not in crc(self.plain)
        self.recessive(1)
        event.acked = self.bit() == "0"
        self.recessive(1, "form" if event.acked else "ack")
        if not good:
            raise _Broken("crc")
        self.recessive(6)
        event.line = str(Frame(identifier, bool(extended), bool(remote), dlc, data))

    def flags(self, event: Event) -> None:
        """Read error or overload flags, up to the last bit but one of their delimiter."""
        first = len(self.wire.rstrip("0"))
        while not self.wire[first:].endswith("1" * 7):
            self.bit()
        event.flag = max(map(len, self.wire[first:].split("1")))

    def events(self) -> Iterable[Event]:
        """Read a frame, and the error and overload frames that follow it."""
        event = Event("frame", round(self.boundary))
        try:
            self.frame(event)
        except _Broken as broken:
            event.kind, event.reason, event.bit = "error", str(broken), len(self.wire) - 1
            self.flags(event)
        while True:
            event.end = round(self.boundary + self.period)
            yield event
            if all(self.bit() == "1" for _ in range(3)):
                return
            event = Event("overload", round(self.boundary - self.period))
            self.flags(event)


def decode(signal: Signal, bitrate: float = 125000, sample_point: float = 0.7) -> list[Event]:
    """Return the events of a bus that starts idle. An event that the trace cuts off is omitted."""
    period = 1e9 / bitrate
    falls = signal.edges[1 - signal.initial::2]
    events: list[Event] = []
    idle = -1.0
    for fall in falls:
        if fall > idle and not signal.level_at(fall + period * sample_point):
            reader = _Reader(signal, falls, fall, period, sample_point)
            try:
                for event in reader.events():
                    events.append(event)
            except EOFError:
                break
            idle = reader.boundary - period + reader.lead
    return events


def sigrok(signal: Signal, bitrate: int = 125000) -> tuple[list[str], list[str]]:
    """Return the frames that sigrok decodes, and its warnings.

    sigrok's decoder does not know error or overload frames. It misreads a DLC above 8, and a remote
    frame whose DLC is not 0. It does not check the CRC either, so this function does, and adds a
    warning for a wrong CRC.
    """
    lines, warnings = [], []
    found: dict[str, str] = {}
    data = b""
    for text in sigrok_cli.annotations(
            signal, bitrate, f"can:can_rx=line:nominal_bitrate={bitrate}",
            "id:full-id:rtr:dlc:data:crc-sequence:eof:warnings"):
        name, colon, value = text.partition(": ")
        if name.startswith("Data byte"):
            data += bytes([int(value, 16)])
        elif colon:
            found[name] = value.split()[0]
        elif text != "End of frame":
            warnings.append(text)
        else:
            lines.append(str(Frame(
                int(found.get("Full Identifier", found["Identifier"])), "Full Identifier" in found,
                found.get("Remote transmission request") == "remote",
                int(found["Data length code"]), data)))
            if (not LINE.fullmatch(lines[-1])
                    or int(fields(lines[-1])[-15:], 2) != int(found["CRC-15 sequence"], 16)):
                warnings.append(f"wrong CRC in {lines[-1]}")
            found, data = {}, b""
    return lines, warnings


def numbered(number: int, pattern: int = FIXED, identifier: int = 2) -> str:
    """Return the frame that a model node sends, and expects, for a sequence number."""
    mixed = (number + 1) * 2654435761 % 2**32
    data = struct.pack("<II", number, 0 if pattern == LONG_COUNTER else mixed)
    if pattern != MIXED:
        data = data[:1] if pattern == BYTE_COUNTER else data
        return str(Frame(identifier, identifier > 0x7ff, False, len(data), data))
    identifier = (identifier & 0x600) + number % 512
    if extended := mixed >= 2**31:
        identifier = identifier << 18 | mixed % 2**18
    length = (mixed >> 24) % 128 % 10
    return str(Frame(identifier, extended, length == 9, length % 9, data[:length % 9]))


class Node(Peer):
    """The model "can-a" or "can-b"."""

    def sending(self, line: str, count: int = 1) -> str:
        """Return the commands that make the node send a frame."""
        frame = Frame.parse(line)
        record = RECORD.pack(frame.extended << 31 | frame.remote << 30 | frame.identifier,
                             frame.dlc, frame.data)
        return f"simctl poke {self.name} 0 {record.hex()}\n" + self.setting(send=count)

    def log(self) -> list[str]:
        """Return the last frames that the node received, oldest first."""
        records = self.ring(RECORD.size, LOG_FRAMES * RECORD.size,
                            self.values()["received"] * RECORD.size)
        return [str(Frame(word % 2**29, bool(word >> 31), bool(word >> 30 & 1), dlc, data[:dlc]))
                for word, dlc, data in RECORD.iter_unpack(records)]

    def message(self) -> bytes:
        """Return the last ISO-TP message that the node received."""
        return self.peek((1 + LOG_FRAMES) * RECORD.size, self.values()["isotp_length"])
