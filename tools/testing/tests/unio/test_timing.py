# SPDX-License-Identifier: GPL-2.0-only
"""UNI/O under load, at the ends of its tolerances, and on slower boards."""

import pytest

from fewwire.guest import Guest
from fewwire.unio_board import BUS, CONTROLLER, Eeprom, configure, statistics
from marks import arm64, targets, thorough

PROBED = ["unio"]


def rounds(board, count):
    """Return fewer rounds for the debug kernel, which is twenty times slower to emulate."""
    return max(count // 8, 1) if board.target == "debug" else count


def check_stress(chip, count):
    """No byte may be wrong, each call that fails must be counted, and the bus must recover."""
    failed, wrong = chip.stress(count)
    assert wrong == 0 and failed <= statistics(chip.board)["failed_attempts"]
    configure(chip.board)
    assert chip.read(0, 4).data == chip.peek()[:4]


@pytest.mark.parametrize("load", ["quiet", "busy", "storm"])
def test_default_budget_is_deaf_to_load(board, load):
    configure(board, load=load)
    assert Eeprom(board).stress(rounds(board, 8)) == (0, 0)
    counted = statistics(board)
    assert counted["retries"] == counted["missed_deadlines"] == 0
    assert 1_000_000 < counted["longest_irq_off_ns"] <= 2_500_000
    assert board.run("simctl violations") == ""


@pytest.mark.parametrize("rate, budget_us, load", [
    (100_000, 0, "storm"), (100_000, 100, "busy"), (100_000, 700, "storm"),
    (10_000, 100, "storm"), pytest.param(10_000, 2500, "storm", marks=thorough)])
def test_no_wrong_byte_at_any_budget(board, rate, budget_us, load):
    configure(board, rate, budget_us, load)
    chip = Eeprom(board)
    chip.scramble()
    if board.target == "debug":
        before = chip.peek()
        assert chip.write(7, b"\x5a").status in ("ok", "ETIME")
        assert chip.peek() in (before, before[:7] + b"\x5a" + before[8:])
    else:
        assert chip.stress(2)[1] == 0
        assert statistics(board)["missed_deadlines"] > 0
    counted = statistics(board)
    # Whatever the budget, a single access is made with interrupts off.
    assert counted["longest_irq_off_ns"] <= max(budget_us * 1000, 5000)


@arm64
def test_the_default_budget_grows_with_a_slower_rate(board):
    budgets = board.run(f"""for rate in 50000 100000 10000; do
        echo $rate >{BUS}/bit_rate; cat {CONTROLLER}/max_irq_off_us; done""")
    assert budgets.split() == ["5000", "2500", "10000"]
    assert "at 10000 bit/s a command keeps interrupts off for up to 10000 us" in board.log

    chip = Eeprom(board)
    contents = chip.scramble()
    board.run("simctl load storm")
    assert chip.read(0, 8).data == contents[:8]
    assert statistics(board)["missed_deadlines"] == 0
    assert chip.write(0, b"sixteen bytes...").status == "ok"


@arm64
def test_a_chosen_budget_stays_and_is_warned_of(board):
    assert board.run(f"""echo 2500 >{CONTROLLER}/max_irq_off_us; echo 10000 >{BUS}/bit_rate
        cat {CONTROLLER}/max_irq_off_us""") == "2500"
    assert "no read fits max_irq_off_us, so reads can fail under load; set it to 10000" in board.log


@targets("arm64", "armhf")
def test_slow_rate_on_a_busy_machine(board):
    configure(board, 10_000, load="busy")
    check_stress(Eeprom(board), 2)


@pytest.mark.parametrize("budget_us, load", [(2500, "storm"), (500, "storm")])
def test_hold_keeps_long_commands_within_the_budget(board, budget_us, load):
    chip = Eeprom(board, "0-fa5c", "unio-hold")
    contents = chip.scramble()
    configure(board, budget_us=budget_us, load=load)
    assert chip.read(0, 100).data == contents[:100]
    counted = statistics(board)
    assert (counted["transfers"], counted["retries"]) == (1, 0)
    assert counted["longest_irq_off_ns"] <= budget_us * 1000
    assert chip.get("holds") >= 10_600 // budget_us


@pytest.mark.parametrize("rate, budget_us", [(100_000, 2500), (10_000, 100)])
def test_the_board_agrees_about_interrupts_off(board, rate, budget_us):
    chip = Eeprom(board)
    contents = chip.scramble()
    configure(board, rate, budget_us)
    period_us = 50
    # Nothing else may run between these commands, or the board would measure its locks too.
    gap_ns = board.run(f"""exec 3>/sys/kernel/debug/fewwire-sim/control
        echo set board watch-ns {period_us * 1000} >&3
        dd if={chip.path}/eeprom of=/tmp/copy bs=19 count=1 2>/dev/null
        echo set board watch-ns 0 >&3
        cp /tmp/copy .; simctl get board watch-gap-ns""")
    assert (board.dir / "copy").read_bytes() == contents[:19]
    assert int(gap_ns) <= (budget_us + period_us) * 1000


@targets("arm64", "armhf")
def test_long_read_with_a_small_budget(board):
    chip = Eeprom(board)
    contents = chip.scramble()
    configure(board, 10_000, 100)
    assert chip.read(0, 64).data == contents[:64]


@arm64
def test_idle_bus_costs_nothing(board):
    configure(board, 10_000, 100)
    Eeprom(board).read(0, 4)
    events = board.run("""cd /sys/kernel/tracing; echo >trace
        echo 1 | tee events/gpio/enable >events/timer/hrtimer_expire_entry/enable
        sleep 2
        echo 0 >events/enable; cat trace""")
    assert "hrtimer_wakeup" in events
    assert "gpio_" not in events and "bitbang" not in events


@pytest.mark.parametrize("skew", [-250, 250])
def test_device_at_the_end_of_its_tolerance(board, skew):
    chip = Eeprom(board)
    chip.set("skew", skew)
    assert chip.stress(rounds(board, 4)) == (0, 0)
    assert statistics(board)["retries"] == 0


@arm64
@pytest.mark.parametrize("rate, jitter", [(100_000, 150), (20_000, 230)])
def test_jittering_device(board, rate, jitter):
    chip = Eeprom(board)
    configure(board, rate)
    chip.set("jitter", jitter)
    assert chip.stress(2) == (0, 0)
    chip.set("jitter", 250)
    assert chip.stress(2)[1] == 0


@arm64
def test_hand_over_is_no_long_fight(board):
    assert Eeprom(board).stress(3) == (0, 0)
    assert int(board.run("simctl get unio longest-contention-ns")) < 500


def test_slow_gpio_steps_down_and_refuses_more(board):
    board.run("""simctl set board gpio-read-ns 1000
        cd /sys/bus/platform/drivers/unio-gpio; echo unio >unbind; echo unio >bind""")
    rate = int(board.run(f"cat {BUS}/bit_rate"))
    assert 10_000 <= rate < 100_000
    assert f"stepping down to {rate} bit/s" in board.log
    assert "out of range" in board.fail(f"echo 100000 >{BUS}/bit_rate")
    assert "100000 bit/s is beyond this GPIO" in board.log
    assert Eeprom(board).stress(1) == (0, 0)


@arm64
def test_rate_follows_a_cpu_that_slows_down(board):
    board.run("simctl set board gpio-read-ns 900; simctl set board gpio-write-ns 900")
    assert Eeprom(board).stress(1) == (0, 0)
    assert int(board.run(f"cat {BUS}/bit_rate")) < 100_000


@thorough
def test_coarse_clock_lowers_the_rate():
    with Guest("arm64", ["--clock-hz", "1000000"]) as board:
        assert board.run(f"cat {BUS}/bit_rate") == "25000"
        assert Eeprom(board).stress(1) == (0, 0)


@arm64
@pytest.mark.parametrize("rate, budget_us", [(100_000, 2500), (10_000, 100)])
def test_dozing_link_and_slow_interrupts(board, rate, budget_us):
    board.run("""simctl set board doze-after-ns 4000; simctl set board doze-wake-ns 3000
        simctl set board irq-latency-ns 5000""")
    configure(board, rate, budget_us)
    check_stress(Eeprom(board), 3)


@arm64
def test_budget_is_checked(board):
    for value, error in ("30001", "out of range"), ("-1", "Invalid"), ("soon", "Invalid"):
        assert error in board.fail(f"echo {value} >{CONTROLLER}/max_irq_off_us")
    assert board.run(f"cat {CONTROLLER}/max_irq_off_us") == "2500"


@arm64
def test_tracepoints(board):
    events = board.run("""cd /sys/kernel/tracing; echo >trace
        echo 1 | tee events/unio/enable >events/bitbang/enable
        simctl fault unio stall 3000 20
        unioctl transfer -f -R -r 2 0 a0 03 00 fb >/dev/null
        echo 0 >events/enable; cat trace""")
    assert "bitbang_miss: unio late_ns=" in events
    assert "bitbang_attempt: unio attempt=0 result=-62" in events
    assert "unio_command: 0-00a0 tx=[03 00 fb] rx=[04 a3] attempt=1 result=0" in events
