# SPDX-License-Identifier: GPL-2.0-only
"""Measures the SPI target's losses on the boards with a spare CPU, with the load on CPU 0."""

import re
from collections.abc import Callable, Iterator
from functools import partial

from fewwire.guest import Guest
from fewwire.machines import governor
from fewwire.spi_host import TARGETS_DTS, Host, exchange, probe_target
from figure import Figure
from machine_figures import OPTIONS

SIZE = 32
#: The number of frames in each of the four SPI modes.
COUNT = 25
GOAL_HERTZ = 100_000


def losses(board: Guest, device: str, hertz: int) -> Iterator[Figure]:
    results = [exchange(board, device, Host(hertz, mode, gap=500_000), COUNT, SIZE, "storm")
               for mode in range(4)]
    lost = sum(stats.lost for stats in results)
    errors = [error for stats in results for error in stats.errors]
    yield Figure(f"  at {hertz // 1000} kHz, storm: frames of {SIZE} bytes lost of {4 * COUNT}",
                 lost, "", at_most=0 if hertz == GOAL_HERTZ else None,
                 beside=" ".join(sorted(set(errors))))
    yield Figure("    wrong, or lost without an error",
                 sum(stats.wrong for stats in results) + max(lost - len(errors), 0), "", at_most=0)


def target(machine: str) -> Iterator[Figure]:
    with Guest(machine, [*OPTIONS, f"--dts={TARGETS_DTS}"]) as board:
        board.run(governor("ondemand"))
        device = probe_target(board, "spi-target")
        accepted = int(re.findall(r"a target up to (\d+) Hz", board.log)[-1])
        yield Figure(f"{machine}: an SPI target accepts up to", accepted / 1e3, "kHz",
                     at_least=GOAL_HERTZ / 1e3 if machine == "pi4" else None)
        highest = accepted - accepted % 5000
        for hertz in sorted({min(GOAL_HERTZ, highest), highest}):
            yield from losses(board, device, hertz)


def measurements(machine: str) -> dict[str, Callable[[], Iterator[Figure]]]:
    if machine not in ("pi3", "pi4", "pi5"):
        return {}
    return {f"spi_target_{machine}": partial(target, machine)}
