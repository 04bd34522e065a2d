# SPDX-License-Identifier: GPL-2.0-only
"""Decodes IEBus frames from a trace, and encodes them. 1 is dominant, and times are in ns.

A frame is written as a line: `B` (broadcast) or `U` (unicast), then the master address, the slave
address, the control code and the data, in hex. An example is `U 360 160 f 0001121063`.
"""

import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from . import sigrok, vcd


class Mode(NamedTuple):
    """A mode's nominal times at 6.29 MHz."""

    one: int
    zero: int
    bit: int
    start_period: int
    frame_bytes: int


MODES = [Mode(81_400, 128_000, 151_670, 234_600, 16), Mode(21_000, 33_000, 39_110, 190_000, 32)]
START, GAP = 171_000, 84_000
# A pulse this long is a start bit. It lies between mode 0's longest 0 and the shortest start bit.
START_MIN = 155_000
# A frame has ended if there is no pulse for this many bit periods.
TIMEOUT_BITS = 12


class Pulse(NamedTuple):
    rise: int
    width: int


@dataclass
class Frame:
    """A frame, which may be incomplete.

    `pulses` begins with its start bit.

    `acks` has an entry for each acknowledge bit, which is true if the bit was 0. `data` has the
    bytes that were acknowledged or broadcast.

    `error` says why the frame ended early: "parity", "nak", "pulse" for a pulse of invalid width,
    or "cut" if the pulses stopped. A frame that reached its mode's byte limit with data still to
    send has no error, but is not `complete`.
    """

    pulses: list[Pulse]
    broadcast: bool = False
    master: int | None = None
    slave: int | None = None
    control: int | None = None
    length: int | None = None
    data: bytes = b""
    acks: list[bool] = field(default_factory=list)
    bad_parities: int = 0
    error: str | None = None

    @property
    def start(self) -> int:
        return self.pulses[0].rise

    @property
    def end(self) -> int:
        return sum(self.pulses[-1])

    @property
    def periods(self) -> list[int]:
        """The time from each rising edge to the next, beginning with the start bit."""
        return [after.rise - pulse.rise for pulse, after in zip(self.pulses, self.pulses[1:])]

    @property
    def complete(self) -> bool:
        return self.error is None and len(self.data) == self.length

    def line(self) -> str:
        return (f"{'UB'[self.broadcast]} {self.master:03x} {self.slave:03x} {self.control:x} "
                f"{self.data.hex()}")


class _Ended(Exception):
    pass


def pulses(signal: vcd.Signal) -> list[Pulse]:
    """Return the dominant pulses that both begin and end within a signal."""
    edges = signal.edges[signal.initial:]
    return [Pulse(rise, fall - rise) for rise, fall in zip(edges[::2], edges[1::2])]


def _bit(width: float, mode: Mode) -> int:
    return int(width < (mode.one + mode.zero) / 2)


class _Reader:
    def __init__(self, start: Pulse, rest: list[Pulse], mode: Mode) -> None:
        self.frame = Frame([start])
        self.rest = iter(rest)
        self.mode = mode

    def bit(self) -> int:
        pulse = next(self.rest, None)
        if not pulse or pulse.rise - self.frame.end > TIMEOUT_BITS * self.mode.bit:
            raise _Ended("cut")
        self.frame.pulses.append(pulse)
        if not self.mode.one / 2 < pulse.width < self.mode.bit * 1.05:
            raise _Ended("pulse")
        return _bit(pulse.width, self.mode)

    def number(self, width: int) -> tuple[int, bool]:
        """Return a field, and whether its parity is good."""
        bits = [self.bit() for _ in range(width + 1)]
        self.frame.bad_parities += sum(bits) % 2
        return int("".join(map(str, bits[:-1])), 2), sum(bits) % 2 == 0

    def ack(self) -> bool:
        self.frame.acks.append(not self.bit())
        return self.frame.acks[-1] or self.frame.broadcast

    def header(self, name: str, width: int) -> None:
        value, good = self.number(width)
        setattr(self.frame, name, value)
        acked = name == "master" or self.ack()
        if not good or not acked:
            raise _Ended("nak" if good else "parity")

    def read(self) -> None:
        frame = self.frame
        frame.broadcast = not self.bit()
        for name, width in ("master", 12), ("slave", 12), ("control", 4), ("length", 8):
            self.header(name, width)
        frame.length = frame.length or 256
        for _ in range(self.mode.frame_bytes):
            byte, good = self.number(8)
            if self.ack():
                if not good:
                    raise _Ended("parity")
                frame.data += bytes([byte])
            if frame.complete:
                return


def decode(signal: vcd.Signal, mode: int = 1) -> list[Frame]:
    """Return a frame for every start bit. This works for both crystal frequencies."""
    found = pulses(signal)
    starts = [index for index, pulse in enumerate(found) if pulse.width >= START_MIN]
    frames = []
    for index, following in zip(starts, [*starts[1:], len(found)]):
        reader = _Reader(found[index], found[index + 1:following], MODES[mode])
        try:
            reader.read()
        except _Ended as reason:
            reader.frame.error = str(reason)
        frames.append(reader.frame)
    return frames


def lines(frames: Iterable[Frame]) -> list[str]:
    """Return a line for each message that was completed, in one frame or in several."""
    done = []
    begun: dict[tuple[object, ...], bytes] = {}
    for frame in frames:
        if frame.error or frame.length is None:
            continue
        header = frame.broadcast, frame.master, frame.slave, frame.control
        data = begun.pop((*header, frame.length), b"") + frame.data
        if frame.complete:
            done.append(replace(frame, data=data).line())
        else:
            begun[(*header, frame.length - len(frame.data))] = data
    return done


def _with_parity(value: int, width: int) -> str:
    return f"{value:0{width}b}{value.bit_count() % 2}"


def bits(line: str, mode: int = 1, answered: bool = True) -> Iterator[str]:
    """Yield the bits that follow the start bit, for each frame of the message in `line`.

    Unless `answered` is true, the slave's bits are left at 1, for a model to drive.
    """
    kind, *numbers, text = line.split()
    master, slave, control = (int(number, 16) for number in numbers)
    data = bytes.fromhex(text)
    broadcast = {"B": True, "U": False}[kind.upper()]
    ack = "0" if answered and not broadcast else "1"

    def payload(byte: int) -> str:
        if control & 8:
            return _with_parity(byte, 8) + ack
        return (_with_parity(byte, 8) if answered else "1" * 9) + "0"

    step = MODES[mode].frame_bytes
    for offset in range(0, len(data), step):
        yield ("10"[broadcast] + _with_parity(master, 12) + _with_parity(slave, 12) + ack
               + _with_parity(control, 4) + ack
               + "".join(map(payload, [(len(data) - offset) % 256, *data[offset:offset + step]])))


def modulate(frames: Iterable[str], mode: int = 1, scale: float = 1, gap: int = GAP) -> vcd.Signal:
    """Return the signal for strings of bits.

    Each follows `gap` and a start bit. All times are multiplied by `scale`.
    """
    times = MODES[mode]
    edges, now = [], 0
    for frame in frames:
        now += gap
        edges += [now, now + START]
        now += times.start_period
        for bit in frame:
            edges += [now, now + (times.one if bit == "1" else times.zero)]
            now += times.bit
    return vcd.Signal(0, [round(edge * scale) for edge in edges], round((now + gap) * scale))


def encode(text: Iterable[str], mode: int = 1, scale: float = 1, gap: int = GAP,
           answered: bool = True) -> vcd.Signal:
    """Return the signal for messages given as lines. A `scale` of 6.29 / 6 simulates 6 MHz."""
    return modulate((frame for line in text for frame in bits(line, mode, answered)),
                    mode, scale, gap)


def sigrok_bits(signal: vcd.Signal, mode: int = 1) -> list[str]:
    """Return each frame's bits from the pulses that sigrok measures.

    libsigrokdecode 0.5.3 has no IEBus decoder, so its PWM decoder stands in.
    """
    tick = 100
    # The decoder reports a pulse only when the next one begins, so append an edge.
    closed = vcd.Signal(signal.initial, [*signal.edges, signal.end + GAP], signal.end + 2 * GAP)
    with tempfile.NamedTemporaryFile(suffix=".vcd") as file:
        vcd.write(file.name, {"bus": closed})
        text = sigrok.run(Path(file.name), tick, 10**7, "-P", "pwm:data=bus", "-A",
                          "pwm=duty-cycle", "--protocol-decoder-samplenum")
    widths = [(int(end) - int(start)) * tick * float(duty) / 100
              for start, end, duty in re.findall(r"(\d+)-(\d+) pwm-1: ([\d.]+)%", text)]
    return "".join(" " if width >= START_MIN else str(_bit(width, MODES[mode]))
                   for width in widths).split(" ")[1:]
