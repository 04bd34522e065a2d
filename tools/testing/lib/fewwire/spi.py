# SPDX-License-Identifier: GPL-2.0-only
"""Extracts SPI frames and their timing from a trace."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise

from .vcd import Signal


@dataclass
class Frame:
    """One assertion of a chip select, with the times of the clock edges during it."""

    start: int
    end: int
    edges: list[int]

    @property
    def halves(self) -> list[int]:
        return [after - before for before, after in pairwise(self.edges)]

    @property
    def hertz(self) -> float:
        return 5e8 * len(self.halves) / (self.edges[-1] - self.edges[0])

    def bits(self, data: Signal, phase: int = 0) -> str:
        """Return a data line's levels just before the leading edges (trailing in phase 1)."""
        return "".join(str(data.level_at(time - 1)) for time in self.edges[phase::2])


def frames(select: Signal, clock: Signal, active: int = 0) -> list[Frame]:
    return [Frame(start, end,
                  clock.edges[bisect_left(clock.edges, start):bisect_right(clock.edges, end)])
            for index, (start, end) in enumerate(pairwise(select.edges))
            if select.level_after(index) == active]
