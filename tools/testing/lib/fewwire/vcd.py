# SPDX-License-Identifier: GPL-2.0-only
"""Reads and writes value change dumps (VCD) in simctl's form: 1-bit signals and 1 ns ticks."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Signal:
    """A line that starts at `initial`, flips at each of `edges` and is known until `end`."""

    initial: int
    edges: list[int]
    end: int

    @classmethod
    def from_changes(cls, changes: Iterable[tuple[int, int]], end: int) -> "Signal":
        """Build a signal from (ns, level) pairs. The first level holds from time 0."""
        pairs = iter(changes)
        first = next(pairs, None)
        if first is None:
            raise ValueError("a signal has no value")
        signal = cls(first[1], [], end)
        for time, level in pairs:
            if level != signal.level_after(len(signal.edges) - 1):
                signal.edges.append(time)
        return signal

    def changes(self) -> list[tuple[int, int]]:
        """Return (ns, level) for time 0 and for each edge."""
        return [(time, self.level_after(index))
                for index, time in enumerate([0, *self.edges], -1)]

    def level_after(self, index: int) -> int:
        """Return the level that edges[index] leads to. Index -1 gives the initial level."""
        return (self.initial + index + 1) % 2

    def level_at(self, time: float) -> int:
        """Return the level at `time`, after any edge at exactly that time."""
        return self.level_after(bisect_right(self.edges, time) - 1)


def parse(text: str) -> dict[str, Signal]:
    """Return a dump's signals by name, or raise ValueError if it is of another kind."""
    header, closed, body = text.partition("$enddefinitions $end")
    if not closed or not re.search(r"\$timescale\s+1\s*ns\s+\$end", header):
        raise ValueError("not a VCD with a timescale of 1 ns")
    names = dict(re.findall(r"\$var\s+wire\s+1\s+(\S+)\s+(\S+)\s+\$end", header))
    changes: dict[str, list[tuple[int, int]]] = {code: [] for code in names}
    now = 0
    for word in body.split():
        if word[0] == "#":
            before, now = now, int(word[1:])
            if now < before:
                raise ValueError(f"time goes backwards, from {before} to {now}")
        elif word[0] in "01" and word[1:] in changes:
            changes[word[1:]].append((now, int(word[0])))
        else:
            raise ValueError(f"{word!r} is neither a time nor a level of a 1-bit signal")
    return {name: Signal.from_changes(changes[code], now) for code, name in names.items()}


def read(path: Path | str) -> dict[str, Signal]:
    return parse(Path(path).read_text())


def write(path: Path | str, signals: Mapping[str, Signal]) -> None:
    """Save signals as a dump that ends with the longest of them."""
    lines = ["$timescale 1 ns $end"]
    changes: list[tuple[int, str]] = []
    for number, (name, signal) in enumerate(signals.items()):
        lines.append(f"$var wire 1 s{number} {name} $end")
        changes += [(time, f"{level}s{number}") for time, level in signal.changes()]
    lines.append("$enddefinitions $end")
    now = -1
    for time, change in sorted(changes, key=lambda pair: pair[0]):
        if time != now:
            lines.append(f"#{time}")
            now = time
        lines.append(change)
    end = max((signal.end for signal in signals.values()), default=0)
    if end > now:
        lines.append(f"#{end}")
    Path(path).write_text("\n".join(lines) + "\n")
