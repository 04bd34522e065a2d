# SPDX-License-Identifier: GPL-2.0-only
"""Runs each measurement in a separate guest, and prints the figures."""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import can_figures
import ibutton_figures
import iebus_figures
import listener_figures
import machine_figures
import neighbour_figures
import onewire_figures
import scope_figures
import serial_figures
import slow_figures
import smbus_arp_figures
import smbus_figures
import spi_figures
import spi_target_figures
import unio_figures
from fewwire.guest import MACHINE, Guest
from fewwire.machines import MACHINES
from figure import Figure

MEASUREMENTS = [
    *unio_figures.MEASUREMENTS,
    *onewire_figures.MEASUREMENTS,
    *ibutton_figures.MEASUREMENTS,
    *spi_figures.MEASUREMENTS,
    *iebus_figures.MEASUREMENTS,
    *smbus_figures.MEASUREMENTS,
    *smbus_arp_figures.MEASUREMENTS,
    *can_figures.MEASUREMENTS,
    *serial_figures.MEASUREMENTS,
    *neighbour_figures.MEASUREMENTS,
]
TABLES = list(machine_figures.MEASUREMENTS)
if MACHINE == "slow":
    MEASUREMENTS, TABLES = [*slow_figures.MEASUREMENTS], []
elif MACHINE != "fast":
    MEASUREMENTS = []
BOARDS = MACHINES if MACHINE == "fast" else [MACHINE]
#: These measurements boot their own guests.
LISTENERS: dict[str, Callable[[], Iterator[Figure]]]
LISTENERS = {name: measurement for machine in BOARDS if machine in MACHINES
             for module in (listener_figures, scope_figures, spi_target_figures)
             for name, measurement in module.measurements(machine).items()}


def measure(measurement: Callable[[Guest], Iterator[Figure]]) -> list[Figure]:
    with Guest() as board:
        # Probe only the bus that the measurement is named after. Other buses would search for
        # devices in the background.
        bus = measurement.__name__.partition("_")[0]
        board.reset("i2c" if bus == "smbus" else bus)
        return list(measurement(board))


def main(words: list[str]) -> None:
    chosen = [each for each in MEASUREMENTS if all(word in each.__name__ for word in words)]
    tables = [name for name in TABLES if all(word in name for word in words)]
    listeners = [each for name, each in LISTENERS.items() if all(word in name for word in words)]
    if not chosen and not tables and not listeners:
        sys.exit("no measurement has such a name")

    print("All figures are emulated. Traces are in build/bench.")
    if chosen:
        print(f"Debian's arm64 kernel on the {MACHINE} machine:")
    # A guest's clock counts its own instructions, so guests do not disturb each other.
    missed = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for figures in chain(pool.map(measure, chosen),
                             pool.map(lambda each: list(each()), listeners)):
            print("", *figures, sep="\n", flush=True)
            missed += sum(figure.missed for figure in figures)
        if tables:
            missed += machine_figures.print_table(pool, tables, BOARDS)
    print(f"\nGoals missed: {missed}")


if __name__ == "__main__":
    main(sys.argv[1:])
