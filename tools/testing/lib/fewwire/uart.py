# SPDX-License-Identifier: GPL-2.0-only
"""Encodes and decodes asynchronous serial waveforms, and controls the board's serial peer."""

import re
from bisect import bisect_right
from dataclasses import dataclass

from . import sigrok as sigrok_cli
from .peer import Peer
from .vcd import Signal

XON, XOFF = b"\x11", b"\x13"
BUFFER = 4096
PARITIES = "NOEMS"


@dataclass(frozen=True)
class Framing:
    """A baud rate and a format such as "8N1". The parity is None, Odd, Even, Mark or Space."""

    baud: float = 9600
    form: str = "8N1"
    inverted: bool = False

    def __post_init__(self) -> None:
        if not re.fullmatch(f"[5-8][{PARITIES}][12]", self.form):
            raise ValueError(f"{self.form!r} is not a form such as 8N1")

    @property
    def data_bits(self) -> int:
        return int(self.form[0])

    @property
    def parity(self) -> int:
        return PARITIES.index(self.form[1])

    @property
    def period(self) -> float:
        return 1e9 / self.baud

    def bits(self, byte: int) -> str:
        """Return a character from its start bit to its stop bits, with "1" for mark."""
        data = f"{byte:08b}"[::-1][:self.data_bits]
        odd = data.count("1") % 2
        return "0" + data + ["", "10"[odd], "01"[odd], "1", "0"][self.parity] + "1" * int(
            self.form[2])

    def waveform(self, bits: str) -> Signal:
        """Return a string of bits as a signal, with two bits of mark before and after it."""
        levels = [int(bit) ^ self.inverted for bit in f"11{bits}11"]
        times = [round(index * self.period) for index in range(len(levels) + 1)]
        return Signal.from_changes(zip(times, levels), times[-1])


def encode(data: bytes, framing: Framing = Framing(), gap: int = 0) -> Signal:
    """Return characters with `gap` further bits of mark between them."""
    return framing.waveform(("1" * gap).join(map(framing.bits, data)))


@dataclass
class Character:
    """A character that was found in a trace.

    Times are in ns.

    `end` is the end of the stop bits, or for a break the end of the space. `error` is "", "parity",
    "framing" or "break". `worst_edge` is the largest distance of any of the character's edges from
    a whole number of bit periods after `start`.
    """

    start: int
    end: int
    byte: int
    error: str
    worst_edge: int


def decode(signal: Signal, framing: Framing = Framing()) -> list[Character]:
    """Return the characters, sampling the middle of each bit up to the first stop bit.

    A start bit that is shorter than half a bit is ignored.
    """
    period, length = framing.period, len(framing.bits(0))
    stop = length - int(framing.form[2])
    characters: list[Character] = []
    busy = -1.0
    for index, start in enumerate(signal.edges):
        last = start + (stop + 0.5) * period
        if start < busy or signal.level_after(index) != framing.inverted or last > signal.end:
            continue
        bits = "".join(str(signal.level_at(start + (bit + 0.5) * period) ^ framing.inverted)
                       for bit in range(stop + 1))
        busy = last if bits[0] == "0" else start + period / 2
        if bits[0] == "1":
            continue

        byte = int(bits[framing.data_bits:0:-1], 2)
        error = ("framing" if bits[-1] == "0" else
                 "" if framing.bits(byte).startswith(bits) else "parity")
        end = round(start + length * period)
        rise = signal.edges[index + 1] if index + 1 < len(signal.edges) else signal.end
        if rise > start + (stop + 1) * period:
            error, end = "break", rise
        worst = max(abs((edge - start + period / 2) % period - period / 2)
                    for edge in signal.edges[index:bisect_right(signal.edges, last)])
        characters.append(Character(start, end, byte, error, round(worst)))
    return characters


def sigrok(signal: Signal, framing: Framing = Framing()) -> tuple[bytes, list[str]]:
    """Return the bytes that sigrok reads, and its warnings. It checks one stop bit only."""
    parity = ["none", "odd", "even", "one", "zero"][framing.parity]
    texts = sigrok_cli.annotations(
        signal, round(framing.baud),
        f"uart:rx=line:baudrate={round(framing.baud)}:data_bits={framing.data_bits}"
        f":parity={parity}:invert_rx={'yes' if framing.inverted else 'no'}",
        "rx-data:rx-warnings:rx-parity-err:rx-break")
    return (bytes(int(text, 16) for text in texts if len(text) == 2),
            [text for text in texts if len(text) != 2])


def sequence(count: int, first: int = 0, bits: int = 8, no_xon: bool = False) -> bytes:
    """Return the test sequence that the peer sends and expects, starting at index `first`."""
    mixed = ((number + 1) * 2654435761 % 2**32 for number in range(first, first + count))
    data = bytes(((value ^ value >> 15) * 2246822519 >> 24) % 2**bits for value in mixed)
    return data.replace(XON, b"\x15").replace(XOFF, b"\x17") if no_xon else data


class SerialPeer(Peer):
    """The model "serial-peer"."""

    def framing(self, framing: Framing) -> str:
        """Return the commands that set the peer's baud rate and format."""
        return self.setting(baud=round(framing.baud), bits=framing.data_bits, parity=framing.parity,
                            stop_bits=int(framing.form[2]), invert=int(framing.inverted))

    def sending(self, data: bytes) -> str:
        """Return the commands that make the peer send up to 4096 bytes."""
        return "".join(f"simctl poke {self.name} {BUFFER + at} {data[at:at + 2048].hex()}\n"
                       for at in range(0, len(data), 2048)) + self.setting(send=len(data))

    def log(self) -> bytes:
        """Return the last bytes that the peer received, oldest first."""
        return self.ring(0, BUFFER, self.values()["received"])
