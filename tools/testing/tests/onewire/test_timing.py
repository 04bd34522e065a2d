# SPDX-License-Identifier: GPL-2.0-only
"""1-Wire under load, on long cables and on slower boards."""

import pytest

from fewwire.onewire_board import (AT_BOOT, BUS, CONTROLLER, Eeprom, Thermometer, present,
                                   retries_on_time, settle, statistics)
from marks import arm64, odd, targets

PROBED = ["onewire"]

REBIND = "cd /sys/bus/platform/drivers/onewire-gpio; echo onewire >unbind; echo onewire >bind"


def check_stress(board, *outcomes):
    """Nothing may be wrong, each call that fails must be counted, and the bus must recover."""
    failed, wrong = map(sum, zip(*outcomes))
    assert wrong == 0 and failed <= statistics(board)["failed_attempts"]
    board.run("simctl load quiet")
    assert Thermometer(board).stress(1) == (0, 0)


@pytest.mark.parametrize("load", ["quiet", "busy", "storm"])
def test_load(board, load):
    settle(board, load)
    check_stress(board, Thermometer(board).stress(3 if board.target == "debug" else 10),
                 Eeprom(board).stress(1))

    counted = statistics(board)
    assert 60_000 < counted["longest_irq_off_ns"] <= 100_000
    assert counted["missed_deadlines"] or load != "storm"


@arm64
@pytest.mark.parametrize("budget_us", [0, 20, 25000])
def test_no_wrong_value_at_any_budget(board, budget_us):
    settle(board, "storm")
    board.run(f"echo {budget_us} >{CONTROLLER}/max_irq_off_us")
    assert Thermometer(board).stress(5)[1] == Eeprom(board).stress(1)[1] == 0
    assert statistics(board)["longest_irq_off_ns"] <= max(budget_us * 1000, 5000)


@targets("arm64", "armhf")
def test_standard_speed_with_slow_interrupts(board):
    board.run(f"simctl set board irq-latency-ns 5000; {REBIND}")
    settle(board)
    chip = Eeprom(board)
    contents = chip.scramble()
    board.run(f"echo 0 >{chip.path}/overdrive")
    assert chip.read(0, 64).data == contents[:64]


@arm64
@pytest.mark.parametrize("end", [-100, 100])
def test_devices_at_the_ends_of_their_tolerances(board, end):
    settle(board)
    board.run("".join(f"simctl set {model} hold {end}; simctl set {model} presence {end}\n"
                      for model in AT_BOOT) + f"echo 1 >{BUS}/search")
    assert Thermometer(board).stress(3) == Eeprom(board).stress(1) == (0, 0)
    assert retries_on_time(board) == 0
    assert board.run("simctl violations") == ""


@arm64
@pytest.mark.parametrize("load", ["quiet", "storm"])
def test_slow_and_dozing_gpio(board, load):
    board.run(f"""simctl set board gpio-read-ns 1000; simctl set board irq-latency-ns 5000
        simctl set board doze-after-ns 10000; simctl set board doze-wake-ns 4000
        simctl set ds18b20-a hold -100; {REBIND}""")
    settle(board, load)
    check_stress(board, Thermometer(board).stress(10))
    assert Thermometer(board, "ds18b20-p").read() == 36625


@arm64
def test_long_cable_is_measured(board):
    before = present(board)
    settle(board)
    board.run("simctl set onewire rise-ns 14000")
    assert Thermometer(board).read() == "EPROTO"
    board.run("simctl set onewire rise-ns 9000")
    assert Thermometer(board).read() == 21500
    board.run("".join(f"simctl set {model} presence 100\n" for model in AT_BOOT) + REBIND)
    settle(board)
    assert present(board) == before
    assert Thermometer(board).stress(3) == (0, 0)
    assert retries_on_time(board) == 0

    board.run("simctl set onewire rise-ns 14000")
    board.fail(REBIND)
    assert "too slow to be read within 15 us" in board.log


@arm64
@odd
def test_longer_recovery_and_no_overdrive(board):
    board.reset("onewire-long")
    board.run("sleep 2")
    chip = Eeprom(board)
    contents = chip.scramble()
    assert board.run(f"cd {chip.path}; cat ../search_interval_ms overdrive").split() == ["0", "0"]
    outcome = chip.read(0, 8)
    assert outcome.data == contents[:8]
    # Two readings of 96 slots each after the ROM command, at 60 + 40 us.
    assert outcome.microseconds > 2 * 96 * 100 + 2000


@arm64
def test_a_gpio_that_becomes_too_slow_is_refused_until_it_recovers(board):
    settle(board)
    sensor = Thermometer(board)
    sensor.read()
    board.run("simctl set board gpio-read-ns 14000")
    assert sensor.stress(2) == (2, 0)
    assert "too slow to be read within 15 us" in board.log
    board.run("simctl set board gpio-read-ns 0")
    assert sensor.stress(2) == (0, 0)
