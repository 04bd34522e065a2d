# SPDX-License-Identifier: GPL-2.0-only
"""The self-test against each machine's known figures, and the scope with a spare CPU."""

import json

import pytest

from fewwire import sigrok
from fewwire.guest import Guest
from fewwire.machines import MACHINES, figures_of, probe, read_figures
from fewwire.scope import pins_of, record
from marks import targets, thorough

SELFTEST = "fewwire selftest --yes --json -n 400 -o machine spare-pp spare-pp.1"


def summed_up(figures):
    """Summarise a board's figures, with the times at its lowest and highest CPU speeds."""
    def mean(name):
        return sum(figures.get(name, [0])) / len(figures.get(name, [0]))

    late_accesses = mean("turn-late-reads") * (mean("read-ns") + mean("write-spacing-ns") +
                                               mean("write-delay-ns"))
    summary = {name: mean(name) for name in (
        "bits", "cpus", "clock-step-ns", "write-ns", "link-idle-ns", "link-wake-ns",
        "background-irq-hz", "idle-exit-us", "idle-residency-us", "turn-skips-unchanged")}
    summary["turn"] = mean("turn-ns") + late_accesses
    for speed, mhz in zip(("lowest", "highest"), figures["cpu-mhz"]):
        summary[f"{speed} speed"] = mhz
        summary[f"read, {speed}"] = mean("read-ns") + mean("read-cycles") * 1000 / mhz
        summary[f"interrupt, {speed}"] = mean("irq-ns") + mean("irq-cycles") * 1000 / mhz
    return summary


@thorough
@targets(*MACHINES)
def test_the_selftest_recovers_the_machine(board):
    board.run(SELFTEST, timeout=600)
    assert summed_up(read_figures(board.dir / "machine")) == pytest.approx(
        summed_up(figures_of(board.target)), rel=0.2)


@thorough
@targets("pi4")
def test_its_machine_file_boots(board):
    def costs(guest):
        idle = json.loads(guest.run(SELFTEST, timeout=600))["idle"]
        return [*(idle[name] for name in ("cpu_mhz", "read_ns", "write_ns", "turn_ns")),
                idle["edge_latency_ns"]["median"]]

    original = costs(board)
    with Guest(str(board.dir / "machine")) as replica:
        assert costs(replica) == pytest.approx(original, rel=0.2)


@targets("pi4")
def test_a_spare_cpu_sees_a_whole_transfer(board):
    board.reset("i2c")
    board.run("usleep 300000; simctl load storm")
    capture, reference = record(board, "scl sda", "i2cget -f -y 0 0x0b 9 w",
                                "-t falling:sda -d 5ms")
    board.run("simctl load quiet")
    assert capture["backend"] == "poll"
    for name, pin in pins_of(capture).items():
        assert pin.matches(reference[name]) and len(pin.signal.edges) == len(reference[name].edges)
    assert sigrok.decode(board.dir / "scope.vcd", "i2c:scl=scl:sda=sda", "i2c=data-read") == [
        "Data read: 4A", "Data read: 2E"]


@thorough
@targets(*MACHINES)
def test_watched_buses_work_and_are_shown_as_they_were(board):
    for device, nets, command, answer in (
            ("unio", "unio", "cat /sys/bus/unio/devices/0-00a0/mac_address", "00:04:a3:12:34:56"),
            ("onewire", "onewire", "onewirectl transfer -f -r 2 0 28-0000075a1b2c be", "0x50 0x05"),
            ("spi", "sck mosi miso", "od -An -tx1 -N2 /sys/bus/spi/devices/spi0.0/eeprom",
             "ff ff")):
        probe(board, device)
        capture, reference = record(board, nets, f"{command} >answer")
        assert (board.dir / "answer").read_text().strip() == answer
        name = nets.split()[0]
        assert pins_of(capture)[name].matches(reference[name]), name
        assert board.run("simctl violations") == ""
