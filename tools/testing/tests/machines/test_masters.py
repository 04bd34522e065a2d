# SPDX-License-Identifier: GPL-2.0-only
"""The bus masters, which generate their own clock, on each machine with default settings."""

import re

import pytest

from fewwire import onewire_board, spi, unio_board, vcd
from fewwire.machines import CPUFREQ, MACHINES, MASTERS, exercise, figures_of, governor, probe
from fewwire.spi_board import Probe
from marks import targets, thorough

pytestmark = targets(*MACHINES)


@pytest.mark.parametrize("master", MASTERS)
def test_quiet_calls_succeed_within_the_chips_limits(board, master):
    probe(board, MASTERS[master][0])
    calls = exercise(board, master, "quiet", 20)
    assert (calls.failed, calls.wrong, calls.violations) == (0, 0, [])


@thorough
@pytest.mark.parametrize("load", ["busy", "storm"])
@pytest.mark.parametrize("master", MASTERS)
def test_load_gives_no_wrong_byte(board, master, load):
    probe(board, MASTERS[master][0])
    calls = exercise(board, master, load, 20)
    assert calls.wrong == 0 and calls.failed <= calls.counted["failed_attempts"]
    assert exercise(board, master, "quiet", 2).failed == 0


@thorough
@pytest.mark.parametrize("master", MASTERS)
def test_a_cpu_that_keeps_changing_speed(board, master):
    probe(board, MASTERS[master][0])
    speeds = " ".join(f"{mhz}000" for mhz in figures_of(board.target)["cpu-mhz"])
    board.run(f"""{governor("userspace")}
        while :; do
            for khz in {speeds}; do echo $khz >{CPUFREQ}/scaling_setspeed; usleep 7000; done
        done & echo $! >/tmp/changer""")
    try:
        calls = exercise(board, master, "quiet", 20)
    finally:
        board.run("kill $(cat /tmp/changer)")
    assert calls.wrong == 0 and calls.failed <= calls.counted["failed_attempts"]
    # Lateness can violate a maximum time, but nothing may violate a minimum time.
    assert [line for line in calls.violations if "short" in line] == []


@targets("pi4", "pi3", "bbb")
def test_unio_follows_the_cpu_both_ways(board):
    probe(board, "unio")
    chip = unio_board.Eeprom(board)
    contents = chip.scramble()[:8]
    rates = []
    for name in "powersave", "performance", "powersave":
        board.run(governor(name))
        assert chip.read(0, 8).data == contents
        rates.append(int(board.run(f"cat {unio_board.BUS}/bit_rate")))
    assert rates[0] < rates[1] > rates[2]
    assert unio_board.statistics(board)["missed_deadlines"] == 0


def test_unio_refuses_a_rate_with_one_that_works(board):
    probe(board, "unio")
    board.run(governor("powersave"))
    assert "out of range" in board.fail(f"echo 100000 >{unio_board.BUS}/bit_rate")
    rate, = re.findall(r"100000 bit/s is beyond this GPIO, which can do at most (\d+)", board.log)
    board.run(f"echo {rate} >{unio_board.BUS}/bit_rate")
    assert unio_board.Eeprom(board).stress(1) == (0, 0)
    assert board.run("simctl violations") == ""


@targets("pi4")
def test_unio_leaves_room_for_a_write_that_waits_for_its_flush(board):
    probe(board, "unio")
    board.run(governor("powersave"))
    board.fail(f"echo 100000 >{unio_board.BUS}/bit_rate")
    rate, read_ns = re.findall(r"which can do at most (\d+) \(ns: read (\d+)", board.log)[-1]
    # A MAK that is late by a read lengthens one byte and shortens the next. FDRIFT is 0.5%.
    assert 2 * int(read_ns) <= 0.005 * 10 * 1e9 / int(rate)


@targets("pi4")
def test_overdrive_comes_back_with_the_cpus_speed(board):
    probe(board, "onewire")
    onewire_board.settle(board)
    chip = onewire_board.Eeprom(board)
    contents = chip.scramble()[:32]
    took = {}
    for name, overdrive in ("powersave", "0"), ("performance", "1"):
        board.run(governor(name))
        outcome = chip.read(0, 32)
        assert (outcome.data, board.run(f"cat {chip.path}/overdrive")) == (contents, overdrive)
        took[name] = outcome.microseconds
    assert took["performance"] < took["powersave"] / 2
    assert board.run("simctl violations") == ""


@pytest.mark.parametrize("hertz", [100_000, 1_000_000, 5_000_000])
def test_no_half_period_of_spi_is_short(board, hertz):
    probe(board, "spi")
    board.run(f"{governor('performance')}simctl trace start cs4 sck")
    assert Probe(board).send(0, f"tx={'a5' * 64},rx=64,hz={hertz}").status == "ok"
    signals = vcd.parse(board.run("simctl trace stop /dev/stdout"))
    frame, = spi.frames(signals["cs4"], signals["sck"])
    assert len(frame.edges) == 1024 and min(frame.halves) >= 5e8 / hertz


@thorough
@targets("bbb")
def test_smbus_without_target_support_in_the_kernel(board):
    probe(board)
    board.run("echo i2c >/sys/bus/platform/drivers_probe; sleep 1")
    assert "the kernel has no CONFIG_I2C_SLAVE" in board.log
    assert "error" not in board.log
    # ARP has found its EEPROM.
    assert board.run("cat /sys/bus/i2c/devices/0-00*/name").split().count("24c02") == 2
