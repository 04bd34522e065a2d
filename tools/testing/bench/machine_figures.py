# SPDX-License-Identifier: GPL-2.0-only
"""Prints a table of the master buses' figures on each machine, beside mainline's drivers."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from math import isnan, nan
from pathlib import Path

from fewwire import i2c, machines, onewire_board, smbus_board, unio_board
from fewwire.guest import Guest, GuestError
from fewwire.machines import governor
from figure import Figure
from onewire_figures import W1_MASTER, read_eeprom
from smbus_figures import reading
from spi_figures import FLAT_OUT, traced

MAINLINE = [f"--dts={Path(__file__).with_name(name)}.dtsi"
            for name in ("w1-gpio", "spi-gpio", "i2c-gpio")]
# Address randomisation only slows QEMU down.
OPTIONS = ["--append=nokaslr norandmaps"]
#: The goals for rates apply only to this machine.
GOAL_MACHINE = "pi4"


def onewire_rates(board: Guest, mainline: Guest) -> Iterator[Figure]:
    machines.probe(board, "onewire")
    onewire_board.settle(board)
    chip = onewire_board.Eeprom(board)
    board.run(f"echo 0 >{chip.path}/overdrive")
    _, _, first_cpu = read_eeprom(chip, "onewire", f"{board.target}-onewire-first")
    # If the timer was late while the devices were added, the driver avoids it for a second.
    board.run("sleep 1")
    rate, _, cpu = read_eeprom(chip, "onewire", f"{board.target}-onewire")
    yield Figure("1-Wire", rate, "kbit/s", at_least=15)
    yield Figure("  its CPU", cpu, "%", at_most=35)
    yield Figure("  the same just after probe", first_cpu, "%", at_most=35)

    machines.probe(mainline, "onewire-w1")
    mainline.run(f"sleep 1; echo 0 >{W1_MASTER}/w1_master_search")
    try:
        rate, _, cpu = read_eeprom(onewire_board.Eeprom(mainline, "w1-ds2433"), "w1",
                                   f"{board.target}-w1-gpio")
    except (GuestError, ValueError):
        rate = cpu = nan
    yield Figure("  w1-gpio", rate, "kbit/s")
    yield Figure("  w1-gpio's CPU", cpu, "%")

    board.run(f"{governor('performance')}echo 1 >{chip.path}/overdrive")
    yield Figure("  overdrive allowed, top speed",
                 read_eeprom(chip, "onewire", f"{board.target}-overdrive")[0], "kbit/s")


def unio_rates(board: Guest, mainline: Guest) -> Iterator[Figure]:
    machines.probe(board, "unio")
    chip = unio_board.Eeprom(board)
    contents = chip.scramble()
    outcome = chip.read(0, chip.size)
    if outcome.data != contents:
        raise ValueError(f"UNI/O: {outcome.status}, and not the chip's bytes")
    yield Figure("UNI/O", 1e3 * chip.size / outcome.microseconds, "kB/s", at_least=7.5)

    for name, label in ("performance", "top"), ("powersave", "lowest"):
        board.run(governor(name))
        chip.read(0, 1)
        yield Figure(f"  its rate at the {label} speed",
                     int(board.run(f"cat {unio_board.BUS}/bit_rate")) / 1e3, "kbit/s")


def i2c_rates(board: Guest, mainline: Guest) -> Iterator[Figure]:
    machines.probe(board, "i2c")
    board.run("sleep 1; rmmod sbs-battery")
    for hertz, share, limits, least in ((100_000, 0.99, smbus_board.SMBUS, i2c.SMBUS),
                                        (400_000, 0.95, smbus_board.FAST, i2c.FAST)):
        name, khz = f"{board.target}-i2c-{hertz}", hertz // 1000
        smbus_board.configure(board, limits, hertz)
        board.run(governor("performance"))
        ours = reading(board, name, 0)
        board.run(governor("powersave"))
        slow = reading(board, f"{name}-lowest", 0)
        machines.probe(mainline, f"i2c-{khz}")
        mainline.run(f"{governor('performance')}simctl set smbus-wire mode {max(limits, 1)}")
        try:
            theirs = reading(mainline, f"{name}-i2c-gpio", khz).hz
        except GuestError:
            theirs = nan

        yield Figure(f"I2C at {khz} kHz", ours.hz / 1e3, "kHz", at_least=share * khz)
        yield Figure("  at the lowest speed", slow.hz / 1e3, "kHz")
        yield Figure("  kinds of minimum time not met",
                     len(ours.too_short(least)) + len(slow.too_short(least)), "", at_most=0)
        yield Figure("  i2c-gpio", theirs / 1e3, "kHz")


def spi_rates(board: Guest, mainline: Guest) -> Iterator[Figure]:
    for guest in board, mainline:
        machines.probe(guest, "spi")
        guest.run(governor("performance"))

    short = 0
    for hertz in 10_000, 100_000, 500_000, 10_000_000:
        frame, _ = traced(board, f"{board.target}-spi-{hertz}", hertz, min(hertz // 200, 256))
        short += sum(half * hertz < 5e8 for half in frame.halves)
        yield Figure(f"SPI at {hertz // 1000} kHz", frame.hertz / 1e3, "kHz",
                     at_least=0.98 * hertz / 1e3 if hertz <= 500_000 else None)
    yield Figure("  half periods that were short", short, "", at_most=0)

    for name, both in ("both ways", True), ("sending", False):
        ours, _ = traced(board, f"{board.target}-spi-flat-out", FLAT_OUT, 256, both)
        theirs, _ = traced(mainline, f"{board.target}-spi-gpio", FLAT_OUT, 256, both)
        yield Figure(f"SPI flat out, {name}", ours.hertz / 1e3, "kHz")
        yield Figure("  spi-gpio", theirs.hertz / 1e3, "kHz")
        yield Figure("  ours against it", ours.hertz / theirs.hertz, "times", at_least=1.3)


def rates(machine: str) -> list[Figure]:
    with Guest(machine, OPTIONS) as board, Guest(machine, [*OPTIONS, *MAINLINE]) as mainline:
        mainline.run("modprobe -a w1-gpio spi-gpio i2c-gpio")
        figures = [figure for measure in (onewire_rates, unio_rates, i2c_rates, spi_rates)
                   for figure in measure(board, mainline)]
    for figure in figures:
        if machine != GOAL_MACHINE and figure.unit:
            figure.at_least = figure.at_most = None
    return figures


def calls(machine: str) -> list[Figure]:
    figures = []
    with Guest(machine, OPTIONS) as board:
        for master, (device, _) in machines.MASTERS.items():
            machines.probe(board, device)
            quiet, busy, storm = (machines.exercise(board, master, load, count) for load, count in
                                  (("quiet", 1000), ("busy", 1000), ("storm", 200)))
            figures += [
                Figure(f"{master}: failed of 1000, quiet", quiet.failed, "", at_most=0),
                Figure("  violations in the models", len(quiet.violations), "", at_most=0,
                       beside="; ".join(quiet.violations[:2])),
                Figure("  failed of 1000, busy", busy.failed, "", at_most=1),
                Figure("  failed of 200, storm", storm.failed, ""),
                Figure("  wrong, under any load", quiet.wrong + busy.wrong + storm.wrong, "",
                       at_most=0)]
    return figures


MEASUREMENTS = {"machines_rates": rates, "machines_calls": calls}


def print_table(pool: Executor, names: Sequence[str], columns: Sequence[str]) -> int:
    """Run the measurements on each machine, print the table, and return the missed goals' count."""
    jobs = [[pool.submit(MEASUREMENTS[name], machine) for machine in columns] for name in names]
    print(f"\n{'':<42}" + "".join(f"{machine:>9}" for machine in columns) +
          f"  goal; for a rate, on {GOAL_MACHINE}. * is missed.", flush=True)
    missed = 0
    for measurement in jobs:
        for row in zip(*(job.result() for job in measurement)):
            name = row[0].name + (f", {row[0].unit}" if row[0].unit else "")
            cells = "".join(f"{'fails' if isnan(figure.value) else f'{figure.value:.4g}':>8}"
                            + " *"[figure.missed] for figure in row)
            remarks = [max(figure.goal for figure in row), *(figure.beside for figure in row)]
            print(f"{name:<43}{cells} {' '.join(filter(None, remarks))}".rstrip(), flush=True)
            missed += sum(figure.missed for figure in row)
    return missed
