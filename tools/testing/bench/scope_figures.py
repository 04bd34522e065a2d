# SPDX-License-Identifier: GPL-2.0-only
"""Measures the sample rate of "fewwire scope" on each board that has a spare CPU."""

from collections.abc import Callable, Iterator
from functools import partial

from fewwire.guest import Guest
from fewwire.machines import figures_of
from fewwire.scope import pins_of, record
from figure import Figure
from machine_figures import OPTIONS

NOISE = "simctl fault spare noise 5000 20000 2000"


def sampling(machine: str) -> Iterator[Figure]:
    with Guest(machine, OPTIONS) as board:
        board.reset()
        board.run("simctl load storm")
        for nets in "spare", "spare link-ab", "spare link-ab link-ba spare-pp":
            capture, _ = record(board, nets, NOISE, "--trigger edge --before 0 --duration 40ms")
            name = f"{machine}: scope, {len(nets.split())} pins"
            yield Figure(f"{name}, samples of each", capture["samples_per_second"] / 1e6, "M/s",
                         at_least=2 if (machine, nets) == ("pi4", "spare") else None,
                         beside=f"resolution {capture['resolution_ns']} ns")
            unseen = sum(end - start for start, end in pins_of(capture)["spare"].unseen)
            yield Figure(f"{name}, not seen", 100 * unseen / capture["length_ns"], "%")


def measurements(machine: str) -> dict[str, Callable[[], Iterator[Figure]]]:
    return {f"scope {machine}": partial(sampling, machine)} if figures_of(machine)["cpus"] > [1] \
        else {}
