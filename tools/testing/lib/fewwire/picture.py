# SPDX-License-Identifier: GPL-2.0-only
"""SVG pictures of waveforms, wrapped over rows, with labelled spans."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from itertools import count, pairwise
from math import ceil
from pathlib import Path

from fewwire.vcd import Signal

# Lengths are in pixels.
MARGIN = 24
PLOT = 960
HEADING = 56
WAVE = 44
LANE = 22
AXIS = 46
SHORT_PULSE = 14
TICK_GAP = 80
CHARACTER = 6.6

INK, FAINT = "#1f2933", "#66727f"
PLAIN = "#eceff2"
FILLS = "#cfe3f7", "#fbdfb5", "#d0ebcf", "#e6d5f2", "#f8d0d0", "#f3efb4"


@dataclass(frozen=True)
class Annotation:
    """A labelled span of time, in ns.

    Lane 0 is behind the waveform, and other lanes are below.

    Spans of the same `group` share a colour, which the legend explains. If `label` does not fit,
    `short` is shown, provided that it fits.
    """

    start: float
    end: float
    label: str = ""
    lane: int = 1
    group: str = ""
    short: str = ""


def _text(x: float, y: float, words: str, style: str = 'text-anchor="middle"') -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(words)}</text>'


def _box(x: float, y: float, width: float, height: float, fill: str) -> str:
    return (f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" '
            f'fill="{fill}" stroke="white"/>')


def _row_length(signal: Signal, start: float, end: float) -> float:
    """Return a row's duration at which three quarters of the pulses are wide enough to read."""
    edges = signal.edges[bisect_left(signal.edges, start):bisect_right(signal.edges, end)]
    widths = sorted(after - before for before, after in pairwise(edges) if after > before)
    if not widths:
        return end - start
    return min(end - start, widths[len(widths) // 4] * PLOT / SHORT_PULSE)


def _rows(annotations: Sequence[Annotation], start: float, end: float,
          length: float) -> Iterator[tuple[float, float]]:
    """Yield each row's start and end. A row ends in its last third, splitting fewest spans."""
    while end - start > length:
        limit = start + length
        near = [span for span in annotations
                if span.end > limit - length / 3 and span.start < limit]
        cut = min([limit, *(span.end for span in near if span.end < limit)],
                  key=lambda time: (sum(span.start + 1 < time < span.end - 1 for span in near),
                                    -time))
        yield start, cut
        start = cut
    yield start, end


@dataclass
class _Row:
    start: float
    end: float
    top: float
    scale: float

    def x(self, time: float) -> float:
        return MARGIN + (min(max(time, self.start), self.end) - self.start) * self.scale

    def span(self, span: Annotation, fill: str) -> Iterator[str]:
        left, width = self.x(span.start), self.x(span.end) - self.x(span.start)
        if width < 0.5:
            return
        top = self.top + WAVE + 2 + (span.lane - 1) * LANE if span.lane else self.top
        height = LANE if span.lane else WAVE
        yield _box(left, top, width, height, fill)
        for label in span.label, span.short:
            if label and len(label) * CHARACTER <= width:
                yield _text(left + width / 2, top + height / 2 + 4, label)
                break

    def wave(self, signal: Signal) -> str:
        heights = self.top + WAVE - 7, self.top + 7
        path = f"M{MARGIN} {heights[signal.level_at(self.start)]}"
        for index in range(bisect_right(signal.edges, self.start),
                           bisect_right(signal.edges, self.end)):
            path += f"H{self.x(signal.edges[index]):.1f}V{heights[signal.level_after(index)]}"
        return (f'<path d="{path}H{self.x(self.end):.1f}" fill="none" stroke="{INK}" '
                'stroke-width="1.5"/>')

    def axis(self, y: float, origin: float) -> Iterator[str]:
        steps = (digit * 10 ** power for power in count() for digit in (1, 2, 5))
        step = next(step for step in steps if step * self.scale >= TICK_GAP)
        size, unit = next(pair for pair in ((10**9, "s"), (10**6, "ms"), (10**3, "µs"), (1, "ns"))
                          if step >= pair[0])
        path = f"M{MARGIN} {y}H{self.x(self.end):.1f}"
        for tick in range(ceil((self.start - origin) / step) * step,
                          int(self.end - origin) + 1, step):
            x = self.x(origin + tick)
            path += f"M{x:.1f} {y}v4"
            yield _text(x, y + 16, f"{tick // size} {unit}",
                        f'text-anchor="middle" font-size="10" fill="{FAINT}"')
        yield f'<path d="{path}" fill="none" stroke="{FAINT}" stroke-width="0.7"/>'


def draw(path: Path | str, signal: Signal, annotations: Sequence[Annotation], start: float,
         end: float, title: str, row_ns: float | None = None,
         above: Mapping[str, Signal] | None = None) -> None:
    """Draw the signal from `start`, which is 0 on the time axis, to `end`.

    A row covers up to `row_ns`, which by default is chosen from the widths of the pulses. The
    signals in `above` are drawn above the main signal in each row, with their names.
    """
    if end <= start or (row_ns is not None and row_ns <= 0):
        raise ValueError("a picture and its rows must cover some time")
    length = row_ns or _row_length(signal, start, end)
    shown = [span for span in annotations if span.end > start and span.start < end]
    groups = dict.fromkeys(span.group for span in shown if span.group)
    fills = {group: FILLS[number % len(FILLS)] for number, group in enumerate(groups)}
    depth = WAVE + LANE * max((span.lane for span in shown), default=0)

    parts = [_text(MARGIN, 32, title, 'font-size="15" font-weight="bold"')]
    x: float = MARGIN + PLOT
    for group, fill in reversed(fills.items()):
        x -= len(group) * CHARACTER + 32
        parts += [_box(x, 21, 14, 14, fill), _text(x + 19, 32, group, 'text-anchor="start"')]
    top = HEADING
    for first, last in _rows(shown, start, end, length):
        row = _Row(first, last, top, PLOT / length)
        for name, other in (above or {}).items():
            parts += [row.wave(other), _text(MARGIN, top + 4, name, f'fill="{FAINT}"')]
            top += WAVE
            row = replace(row, top=top)
        for span in shown:
            parts += row.span(span, fills.get(span.group, PLAIN))
        parts += [row.wave(signal), *row.axis(top + depth + 6, start)]
        top += depth + AXIS

    width = PLOT + 2 * MARGIN
    Path(path).write_text("\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{top}" '
        f'viewBox="0 0 {width} {top}" font-family="sans-serif" font-size="11" fill="{INK}">',
        f"<title>{escape(title)}</title>", _box(0, 0, width, top, "white"), *parts, "</svg>\n",
    ]), encoding="utf-8")
