# SPDX-License-Identifier: GPL-2.0-only
"""Measures the losses of CAN, serial and IEBus on each board.

The settings are the defaults, and the load is on CPU 0.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial

from fewwire import listeners, machines
from fewwire.guest import Guest
from fewwire.listeners import GOALS, ISOLATION, RUNS
from fewwire.peer import take_violations
from fewwire.traffic import Traffic
from figure import Figure
from machine_figures import OPTIONS

#: The number of frames or bytes in each direction on pi4. The other boards use a third as many.
COUNTS = {"can": 3000, "serial": 30_000, "dmx": 30_000, "iebus": 300}
RATES = {"can": [1_000_000, 800_000, 500_000, 400_000, 250_000, 200_000, 125_000, 50_000, 20_000],
         "serial": [921_600, 500_000, 460_800, 250_000, 230_400, 115_200, 57_600, 38_400, 19_200]}
SPACINGS = {False: "back to back", True: "at random"}


def losses(name: str, load: str, runs: list[Traffic], one_in: int | None) -> Iterator[Figure]:
    """Measure losses. The goal is at most one in `one_in`: 0 allows none, and None sets no goal."""
    for way, stats in listeners.run_under_load(load, *runs).items():
        count = stats.good + stats.lost
        yield Figure(f"{name}: {way}, lost of {count}", stats.lost, "",
                     at_most=None if one_in is None else one_in and count // one_in)
        if stats.faults():
            yield Figure("  wrong, or lost and not counted", stats.wrong + stats.uncounted, "",
                         at_most=0, beside=", ".join(stats.faults()))
    # Skip this check for several buses: two masters on one CPU stretch each other's pulses, and
    # then retry.
    if len(runs) == 1 and (violations := take_violations(runs[0].board)):
        yield Figure("  violations in the models", len(violations), "", at_most=0,
                     beside=violations[0])


def one_bus(machine: str, bus: str, rate: int, isolated: bool) -> Iterator[Figure]:
    count = COUNTS[bus] // (1 if machine == "pi4" else 3)
    speed = f"mode {rate}" if bus == "iebus" else f"{rate} bit/s"
    with Guest(machine, OPTIONS + [f"--append={ISOLATION}"] * isolated) as board:
        for spaced, spacing in SPACINGS.items():
            machines.probe(board, "serial" if bus == "dmx" else bus)
            yield from losses(f"{machine}{', isolated' * isolated}, {speed}, {spacing}",
                              GOALS[machine][0], [RUNS[bus](board, rate, count, spaced)],
                              0 if isolated else 1000)


def all_at_once(isolated: bool) -> Iterator[Figure]:
    with Guest("pi4", OPTIONS + [f"--append={ISOLATION}"] * isolated) as board:
        for spaced, spacing in SPACINGS.items():
            machines.probe(board, "can", "serial", "iebus", "unio", "onewire")
            yield from losses(f"pi4{', isolated' * isolated}, all at once, {spacing}", "busy",
                              listeners.all_at_once(board, 30, spaced), 0 if isolated else 1000)


def highest(machine: str) -> Iterator[Figure]:
    """Find the highest standard rate that is accepted and loses at most one item in a short run."""
    load = "storm" if GOALS[machine][0] == "storm" else "quiet"
    with Guest(machine, OPTIONS) as board:
        for bus, pattern in ("can", r"up to (\d+) bit/s"), ("serial", r"up to (\d+) baud"):
            accepted = int(re.findall(pattern, board.boot_log)[0])
            yield Figure(f"{machine}: {bus} accepts up to", accepted / 1e3, "kbit/s")
            for rate in filter(lambda rate: rate < 0.95 * accepted, RATES[bus]):
                machines.probe(board, bus)
                run = RUNS[bus](board, rate, COUNTS[bus] // 10, True)
                results = listeners.run_under_load(load, run).values()
                if all(stats.lost <= 1 and not stats.faults() for stats in results):
                    yield Figure(f"  and holds, {load}", rate / 1e3, "kbit/s",
                                 at_least=1000 if (machine, bus) == ("pi4", "can") else None)
                    break


def measurements(machine: str) -> dict[str, Callable[[], Iterator[Figure]]]:
    found: dict[str, Callable[[], Iterator[Figure]]] = {}
    load, buses = GOALS[machine]
    for isolated in [False, True] if load == "storm" else [False]:
        name = f"listeners_{machine}_{'isolated' if isolated else 'shared'}"
        found |= {f"{name}_{bus}_{rate}": partial(one_bus, machine, bus, rate, isolated)
                  for bus, rates in buses.items() for rate in rates}
        if machine == "pi4":
            found[f"{name}_all"] = partial(all_at_once, isolated)
    return found | {f"listeners_{machine}_highest": partial(highest, machine)}
