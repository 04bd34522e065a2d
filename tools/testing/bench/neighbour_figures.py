# SPDX-License-Identifier: GPL-2.0-only
"""Measures each bus's losses while another bus is active on the same, otherwise idle, CPU."""

from collections.abc import Iterator
from itertools import combinations

from fewwire import onewire_board, traffic
from fewwire.guest import Guest
from figure import Figure

SECONDS, PACE = 2, 8


def side_by_side(buses: dict[str, traffic.Traffic], *names: str) -> Iterator[Figure]:
    results = traffic.run_together([buses[name] for name in names], SECONDS)
    for victim, stats in results.items():
        others = [f"beside {name}" for name in names if name != victim.split()[0]] or ["alone"]
        count = stats.good + stats.lost
        yield Figure(f"{victim}, {others[0]}: lost of {count}",
                     100 * stats.lost / count, "%",
                     beside=", ".join([f"{stats.retries} retries", *stats.faults()]))


def neighbours(board: Guest) -> Iterator[Figure]:
    board.reset(*traffic.DEVICES)
    buses = {"unio": traffic.Unio(board, PACE), "onewire": traffic.Onewire(board, PACE),
             "spi": traffic.Spi(board, PACE), "smbus": traffic.Smbus(board, PACE),
             "can": traffic.Can(board, PACE), "serial": traffic.Serial(board, PACE, 9600),
             "iebus": traffic.Iebus(board, PACE)}
    onewire_board.settle(board)
    for names in *combinations(buses, 1), *combinations(buses, 2):
        yield from side_by_side(buses, *names)


MEASUREMENTS = [neighbours]
