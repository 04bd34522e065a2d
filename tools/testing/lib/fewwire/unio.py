# SPDX-License-Identifier: GPL-2.0-only
"""Decodes UNI/O commands from a trace, and checks the master against the specification.

Times are in ns. Timing errors are in unit intervals (UI, bit periods), and are positive when an
edge is late. A trace does not show which side made an edge, so that is inferred from the protocol
and the 11xx command set.
"""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean, median
from typing import Literal, NamedTuple

from fewwire.picture import Annotation
from fewwire.vcd import Signal

TSTBY = 600_000
TSS = 10_000
THDR = 5_000
TE_MIN, TE_MAX = 10_000, 100_000
TIJIT = 0.06
#: The fitted bit period is an estimate, so the limits of TE get this relative tolerance.
TE_SLACK = 0.001
#: A bit's middle edge is recognised up to this far, in UI, from its expected time.
TOLERANCE = 0.3
#: An edge this close to the middle, in UI, cannot be the start of the bit, even with a device's
#: jitter.
CLOSE = 0.2

HEADER = 0x55
INSTRUCTIONS = {0x03: "READ", 0x05: "RDSR", 0x06: "CRRD", 0x67: "SETAL", 0x6c: "WRITE",
                0x6d: "ERAL", 0x6e: "WRSR", 0x91: "WRDI", 0x96: "WREN"}
#: For each instruction that reads: how many bytes the master sends before the device answers.
TURNAROUND = {0x03: 3, 0x05: 1, 0x06: 1}

Sender = Literal["master", "device"]
Outcome = Literal["completed", "refused", "abandoned"]


@dataclass
class Frame:
    """A byte and its acknowledge bits.

    `mak` is None if the master sent neither MAK nor NoMAK.

    `hold` is the time by which a Hold delayed the MAK bit, or 0.
    """

    byte: int
    sender: Sender
    start: float
    end: float
    mak: bool | None = None
    sak: bool = False
    hold: float = 0


class Edge(NamedTuple):
    """An edge that the master made, with its timing error against three ideal bit grids.

    `error` uses the grid that is fitted to the whole command, whose phase restarts only after a
    Hold. A fit hides part of a lasting phase shift, so `slip` uses a grid of the same period that
    starts at the previous MAK, where a device resynchronises. `nominal_error` uses no fit: its grid
    has the caller's period, and starts at the end of THDR or of a Hold.
    """

    time: int
    error: float
    slip: float
    nominal_error: float | None


@dataclass
class Command:
    """A command, from the falling edge that begins THDR to the end of the last bit.

    `high_before` is measured from the previous rising edge, or from time 0 if there is none.
    `pulses_before` counts the plain low pulses since the previous command. `frames` starts with the
    header, and is empty if the header was malformed. `leftover` counts the falling edges after the
    point where the command broke off.
    """

    start: int
    end: float
    high_before: int
    pulses_before: int
    thdr: int
    period: float
    outcome: Outcome = "abandoned"
    frames: list[Frame] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    leftover: int = 0

    @property
    def preamble(self) -> int:
        """The number of frames that the header and the address take."""
        return 3 if len(self.frames) > 1 and self.frames[1].byte >= 0xf0 else 2

    @property
    def address(self) -> int | None:
        """The address as sent on the wire, such as 0xa0 or 0xfa5c, or None if incomplete."""
        if len(self.frames) < self.preamble:
            return None
        return int.from_bytes(bytes(frame.byte for frame in self.frames[1:self.preamble]), "big")

    @property
    def tx(self) -> bytes:
        return self._payload("master")

    @property
    def rx(self) -> bytes:
        return self._payload("device")

    @property
    def after_standby(self) -> bool:
        return self.high_before >= TSTBY

    def _payload(self, sender: Sender) -> bytes:
        return bytes(frame.byte for frame in self.frames[self.preamble:] if frame.sender == sender)


class _Mark(NamedTuple):
    """A master's edge, its position in bit periods, and whether it is the middle of a MAK."""

    time: int
    place: float
    mak: bool = False


def _fit(runs: Sequence[Sequence[_Mark]]) -> tuple[float, list[float]]:
    """Fit by least squares. Return the common bit period, and each run's time of position 0."""
    centres = [(fmean(mark.place for mark in run), fmean(mark.time for mark in run))
               for run in runs]
    offsets = [(mark.place - place, mark.time - time)
               for run, (place, time) in zip(runs, centres) for mark in run]
    period = sum(x * y for x, y in offsets) / sum(x * x for x, _ in offsets)
    return period, [time - place * period for place, time in centres]


def _grid(runs: Sequence[Sequence[_Mark]]) -> tuple[float, list[float]]:
    """Fit a grid twice, the second time without the outliers, which would bias the fit."""
    period, origins = _fit(runs)
    misses = [[abs(mark.time - origin - mark.place * period) for mark in run]
              for run, origin in zip(runs, origins)]
    limit = max(3 * median(miss for run in misses for miss in run), period / 100)
    return _fit([[mark for mark, miss in zip(run, run_misses) if miss <= limit] or run
                 for run, run_misses in zip(runs, misses)])


def _header_period(edges: Sequence[int], fall: int) -> float | None:
    """Return the bit period if edges[fall] begins a start header."""
    middles = edges[fall + 2:fall + 10]
    if len(middles) < 8:
        return None
    period = median((after - before) / 3 for before, after in zip(middles, middles[3:]))
    gaps = [middles[0] - edges[fall + 1] + period / 2,
            *(after - before for before, after in pairwise(middles))]
    return period if all(abs(gap - period) < TOLERANCE * period for gap in gaps) else None


class _Reader:
    """Decodes one command bit by bit, and resynchronises on the master's middle edges."""

    def __init__(self, signal: Signal, command: Command, fall: int) -> None:
        self.signal = signal
        self.command = command
        #: The index of the first edge that is not yet assigned to a bit.
        self.next = fall + 1
        #: The expected time of the next bit's middle, and the number of bits before that bit.
        self.middle = signal.edges[fall + 2] + 0.0
        self.place = 0
        #: The master's edges. Each Hold starts a new run.
        self.runs: list[list[_Mark]] = [[]]
        self.periods = deque([command.period], maxlen=5)
        self.period = command.period
        self.last_mak: int | None = None

    def read(self, nominal: float | None) -> None:
        command = self.command
        while frame := self._frame():
            command.frames.append(frame)
            command.end = frame.end
            if frame.mak is None:
                break
            if len(command.frames) >= command.preamble:
                if not frame.sak:
                    command.outcome = "refused"
                    break
                if not frame.mak:
                    command.outcome = "completed"
            if not frame.mak:
                break
        self._measure(nominal)

    def _sender(self) -> Sender:
        frames, preamble = self.command.frames, self.command.preamble
        sent = len(frames) - preamble
        if sent > 0 and sent >= TURNAROUND.get(frames[preamble].byte, sent + 1):
            return "device"
        return "master"

    def _find_middle(self) -> int | None:
        """Return the index of the next bit's middle edge, or None if there is no such edge.

        As a receiver would, take the first edge just before the expected time, or else the nearest.
        """
        edges, middle = self.signal.edges, self.middle
        index = bisect_left(edges, middle - CLOSE * self.period, self.next)
        if index < len(edges) and edges[index] <= middle:
            return index
        index = bisect_left(edges, middle, self.next)
        if index > self.next and (index == len(edges)
                                  or middle - edges[index - 1] < edges[index] - middle):
            index -= 1
        if index < len(edges) and abs(edges[index] - middle) <= TOLERANCE * self.period:
            return index
        return None

    def _advance(self) -> None:
        self.middle += self.period
        self.place += 1

    def _mark_start(self, stop: int, handed_over: bool) -> None:
        """Record the edges before index `stop` as the start of a master's bit.

        `handed_over` means that the device sent the previous bit. Then only the last falling edge
        is the master's, because a rising edge may come from the pull-up.
        """
        indices = list(range(self.next, stop))
        if handed_over:
            indices = [index for index in indices[-2:] if not self.signal.level_after(index)
                       and self.signal.edges[index] > self.middle - self.period]
        self.runs[-1] += [_Mark(self.signal.edges[index], self.place) for index in indices]
        self.next = stop

    def _is_release(self, index: int) -> bool:
        """Return whether an edge is a rise after which the line stays idle."""
        edges = self.signal.edges
        return bool(self.signal.level_after(index)) and (
            index + 1 == len(edges) or edges[index + 1] - edges[index] > 2 * self.period)

    def _master_bit(self, handed_over: bool, mak: bool = False) -> int | None:
        edges = self.signal.edges
        index = self._find_middle()
        if index is None:
            self._mark_lost_bit(handed_over)
            return None
        self._mark_start(index, handed_over)
        # The release of the line looks like the middle edge of a 1, so do not record it.
        if mak or not self._is_release(index):
            self.runs[-1].append(_Mark(edges[index], self.place + 0.5, mak))
        self.next, self.middle = index + 1, edges[index]
        self._advance()
        return self.signal.level_after(index)

    def _mark_lost_bit(self, handed_over: bool) -> None:
        """Record the edges of a bit that has no middle edge, unless they begin a new command."""
        edges = self.signal.edges
        stop = bisect_left(edges, self.middle, self.next)
        if stop > self.next and self._is_release(stop - 1):
            self._mark_start(stop - 1, handed_over)
            return
        self._mark_start(stop, handed_over)
        if (stop < len(edges) and edges[stop] - self.middle < TSTBY - self.period
                and not self._is_release(stop) and not _header_period(edges, stop)):
            self.runs[-1].append(_Mark(edges[stop], self.place + 0.5))

    def _device_bit(self) -> int | None:
        index = self._find_middle()
        self._advance()
        if index is None:
            return None
        self.next = index + 1
        return self.signal.level_after(index)

    def _hold(self, handed_over: bool) -> float:
        """Skip a Hold, in which the line stays low where a MAK is due. Return its length, or 0."""
        edges = self.signal.edges
        rise = bisect_left(edges, self.middle, self.next)
        if (rise == len(edges) or self.signal.level_at(self.middle)
                or self._find_middle() is not None):
            return 0
        self._mark_start(rise, handed_over)
        due, self.middle = self.middle, edges[rise]
        # A NoMAK can be recognised only if the low after it is longer than the first half of a SAK.
        after = [(time - edges[rise]) / self.period for time in edges[rise + 1:rise + 3]]
        if (len(after) == 2 and abs(after[0] - 0.5) < TOLERANCE
                and 1 + TOLERANCE < after[1] < 1.5 + TOLERANCE):
            self.middle = edges[rise + 1]
        self.runs.append([])
        self.last_mak = None
        return self.middle - due

    def _frame(self) -> Frame | None:
        frames = self.command.frames
        frame = Frame(0, self._sender(), self.middle - self.period / 2, 0)
        by_device = frame.sender == "device"
        for position in range(8):
            bit = (self._device_bit() if by_device
                   else self._master_bit(position == 0 and bool(frames)))
            if bit is None:
                return None
            frame.byte = frame.byte << 1 | bit
        if frames:
            frame.start = frames[-1].end

        frame.hold = self._hold(by_device)
        mak = self._master_bit(by_device, mak=True)
        if mak is not None:
            frame.mak = bool(mak)
            time = self.signal.edges[self.next - 1]
            if self.last_mak is not None:
                self.periods.append((time - self.last_mak) / 10)
                self.period = median(self.periods)
            self.last_mak = time
            # Only a rising edge can be a SAK. A falling edge here belongs to what follows.
            index = self._find_middle()
            if index is not None and self.signal.level_after(index):
                frame.sak, self.next = True, index + 1
            self._advance()
        frame.end = self.middle - self.period / 2
        return frame

    def _measure(self, nominal: float | None) -> None:
        period, origins = _grid(self.runs)
        self.command.period = period
        for run, origin in zip(self.runs, origins):
            first = reference = run[0]
            for mark in run:
                self.command.edges.append(Edge(
                    mark.time,
                    (mark.time - origin) / period - mark.place,
                    (mark.time - reference.time) / period - (mark.place - reference.place),
                    (mark.time - first.time) / nominal - (mark.place - first.place)
                    if nominal else None))
                if mark.mak:
                    reference = mark


def _skip_leftover(signal: Signal, command: Command, index: int) -> int:
    """Assign trailing edges to a command. Return the index of the next unrelated falling edge."""
    edges = signal.edges
    for index in range(index, len(edges)):
        if not signal.level_after(index):
            high = edges[index] - edges[index - 1]
            if (command.outcome == "completed" or high >= TSTBY
                    or high > (1 + TOLERANCE) * command.period and _header_period(edges, index)):
                return index
            command.leftover += 1
        command.end = max(command.end, edges[index])
    return len(edges)


def decode(signal: Signal, nominal: float | None = None) -> list[Command]:
    """Return a trace's commands.

    `nominal` is the bit period that the master should keep.

    A plain low pulse, such as the wake-up pulse, does not count as a command.
    """
    edges = signal.edges
    commands: list[Command] = []
    fall, pulses = 1 - signal.initial, 0
    while fall + 2 < len(edges):
        period = _header_period(edges, fall)
        first_high = edges[fall + 2] - edges[fall + 1]
        if not period and (first_high > TE_MAX or _header_period(edges, fall + 2)):
            fall, pulses = fall + 2, pulses + 1
            continue
        command = Command(edges[fall], edges[fall + 1],
                          edges[fall] - (edges[fall - 1] if fall else 0), pulses,
                          edges[fall + 1] - edges[fall], period or 2 * first_high)
        commands.append(command)
        fall, pulses = fall + 1, 0
        if period:
            reader = _Reader(signal, command, fall - 1)
            reader.read(nominal)
            fall = reader.next
        fall = _skip_leftover(signal, command, fall)
    return commands


def standby_reason(previous: Command | None, command: Command) -> str | None:
    """Say why a command needs a standby pulse, if the trace shows that it does."""
    if command.pulses_before:
        return "after a low pulse"
    if previous is None:
        return None
    if previous.outcome != "completed":
        return f"after a command that was {previous.outcome}"
    if command.address not in (None, previous.address):
        return "on a change of device"
    return None


def _violations(previous: Command | None, command: Command) -> Iterator[str]:
    reason = standby_reason(previous, command)
    if reason and not command.after_standby:
        yield f"TSTBY: high for {command.high_before} ns {reason}"
    if previous and not reason and command.start - previous.end < TSS:
        yield f"TSS: {command.start - previous.end:.0f} ns after the previous command"
    if command.thdr < THDR:
        yield f"THDR: low for {command.thdr} ns"
    if not command.frames:
        yield "header: malformed or cut short"
        return
    if command.frames[0].mak is False:
        yield "header: ended with NoMAK"
    if not TE_MIN * (1 - TE_SLACK) <= command.period <= TE_MAX * (1 + TE_SLACK):
        yield f"TE: a bit period of {command.period:.0f} ns"
    for edge in command.edges:
        if max(abs(edge.error), abs(edge.slip)) > TIJIT:
            yield (f"TIJIT: the edge at {edge.time} ns is {edge.error:+.3f} UI from the grid "
                   f"and {edge.slip:+.3f} UI from the previous MAK's phase")
    for frame in command.frames:
        if 0 < frame.hold < command.period:
            yield f"THLD: a Hold of {frame.hold:.0f} ns"
        if frame.hold and not frame.mak:
            yield "Hold: ended with NoMAK"
    # One falling edge is allowed: it may be the start of a SAK that the device did not finish.
    if command.outcome == "refused" and command.leftover > 1:
        yield "TSTBY: the line did not rest after a NoSAK"


def faults(commands: Sequence[Command]) -> list[str]:
    """Return the master's violations, each as "RULE: what happened (where)".

    The drift that FDRIFT and FDEV allow counts towards TIJIT here. A Hold that ends in NoMAK and
    NoSAK has the same waveform as a Hold that ends in MAK and SAK, and is decoded as the latter.
    """
    return [f"{violation} (command at {command.start} ns)"
            for previous, command in zip([None, *commands], commands)
            for violation in _violations(previous, command)]


def _meaning(command: Command, number: int) -> str:
    position = number - command.preamble
    if position < 0:
        return "device address" if number else "header"
    instruction = INSTRUCTIONS.get(command.frames[command.preamble].byte, "instruction")
    if position == 0:
        return instruction
    if instruction in ("READ", "WRITE") and position < 3:
        return "offset, high" if position == 1 else "offset, low"
    return "status" if instruction in ("RDSR", "WRSR") else "data"


def annotations(command: Command) -> list[Annotation]:
    """Return the labelled spans that picture.draw() shows for a command."""
    spans: list[Annotation] = []

    def add(start: float, end: float, sender: Sender | None, label: str, short: str = "") -> None:
        group = f"{sender} drives" if sender else ""
        spans.extend([Annotation(start, end, "", 0, group),
                      Annotation(start, end, label, 1, group, short)])

    add(command.start, command.start + command.thdr, "master", "THDR")
    for number, frame in enumerate(command.frames):
        bit = (frame.end - frame.start - frame.hold) / (8 if frame.mak is None else 10)
        for position, digit in enumerate(f"{frame.byte:08b}"):
            add(frame.start + position * bit, frame.start + (position + 1) * bit,
                frame.sender, digit)
        byte_end, sak = frame.start + 8 * bit, frame.end - bit
        if frame.hold:
            add(byte_end, byte_end + frame.hold, "master", "Hold")
        if frame.mak is not None:
            add(sak - bit, sak, "master", *(("MAK", "M") if frame.mak else ("NoMAK", "NoM")))
            add(sak, frame.end, "device" if frame.sak else None,
                *(("SAK", "S") if frame.sak else ("NoSAK", "NoS")))
        value = f"0x{frame.byte:02x}"
        spans.append(Annotation(frame.start, frame.end, f"{_meaning(command, number)}  {value}",
                                2, short=value))
    return spans


def worst_edge(commands: list[Command]) -> float:
    """Return the largest error of any of the master's edges, in bit periods."""
    return max(max(abs(edge.error), abs(edge.slip), abs(edge.nominal_error or 0))
               for command in commands for edge in command.edges)
