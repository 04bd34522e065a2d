# SPDX-License-Identifier: GPL-2.0-only
"""Records with "fewwire scope", and compares the capture with the simulator's own trace."""

import json
import shlex
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from . import vcd
from .guest import Guest


@dataclass
class Pin:
    """One pin of a capture. `unseen` lists the intervals in which the pin was not sampled."""
    signal: vcd.Signal
    unseen: list[tuple[int, int]]
    resolution: int

    def seen(self) -> Iterator[tuple[int, int]]:
        bounds = [0, *(time for gap in self.unseen for time in gap), self.signal.end]
        return zip(bounds[::2], bounds[1::2])

    def agrees(self, reference: vcd.Signal, offset: int) -> bool:
        """Return whether each steady level in the capture is also in the reference trace.

        `offset` is added to the capture's times. Differences within the resolution are ignored.
        """
        edges, margin = self.signal.edges, self.resolution
        for start, end in self.seen():
            inside = edges[bisect_right(edges, start):bisect_left(edges, end)]
            for since, until in pairwise([start, *inside, end]):
                first, last = since + offset + margin, until + offset - margin
                between = reference.edges[bisect_right(reference.edges, first):
                                          bisect_left(reference.edges, last)]
                if any(later - earlier > margin
                       and reference.level_at(earlier) != self.signal.level_at(since)
                       for earlier, later in pairwise([first, *between, last])):
                    return False
        return True

    def matches(self, reference: vcd.Signal) -> bool:
        """Return whether the capture agrees with the reference trace at some time offset.

        Their time origins differ, so one captured edge is aligned with each reference edge in turn.
        """
        gap_ends = {end for _, end in self.unseen}
        anchor = next(edge for edge in self.signal.edges if edge not in gap_ends)
        return (len(self.signal.edges) <= len(reference.edges)
                and any(self.agrees(reference, edge - anchor) for edge in reference.edges))


def pins_of(capture: dict[str, Any]) -> dict[str, Pin]:
    return {pin["name"]: Pin(vcd.Signal(pin["first_level"], pin["edges_ns"], capture["length_ns"]),
                             [(start, end) for start, end in pin["unseen_ns"]],
                             capture["resolution_ns"])
            for pin in capture["pins"]}


def record(board: Guest, nets: str, command: str,
           options: str = "") -> tuple[dict[str, Any], dict[str, vcd.Signal]]:
    """Capture a command's traffic.

    Return the capture, and the simulator's trace of the nets. The capture is also saved as
    scope.vcd.
    """
    capture: dict[str, Any] = json.loads(board.run(f"""simctl trace start {nets}
        fewwire scope --json -o scope.vcd {options} --run {shlex.quote(command)} {nets}
        simctl trace stop truth.vcd"""))
    return capture, vcd.read(board.dir / "truth.vcd")
