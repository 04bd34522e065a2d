# SPDX-License-Identifier: GPL-2.0-only
"""What the engine gives every controller."""

import re

import pytest

from fewwire import uart
from fewwire.can_board import Bus
from fewwire.guest import Guest
from fewwire.serial_board import Port, count_wrong
from marks import arm64, thorough

PROBED = ("unio", "onewire", "spi", "iebus", "i2c", "can", "serial")
DEVICES = "/sys/bus/platform/devices"


@arm64
def test_only_listeners_choose_a_cpu(board):
    listeners = ["can/cpu", "i2c/cpu", "iebus/cpu", "serial/cpu"]
    assert board.run(f"cd {DEVICES}; ls */cpu").split() == listeners
    for name in listeners:
        path = f"{DEVICES}/{name}"
        assert board.run(f"cat {path}; echo 0 >{path}; cat {path}").split() == ["-1", "0"]
        for bad in "1", "-2", "one":
            assert "Invalid argument" in board.fail(f"echo {bad} >{path}")
        assert board.run(f"cat {path}") == "0"


@thorough
@arm64
def test_a_port_runs_on_its_cpu(target):
    """The CPUs take turns, so bytes may be flagged. The timer shows where the work is."""
    def ticks():
        return [int(word) for word in board.run("grep arch_timer /proc/interrupts").split()[1:3]]

    with Guest(target, ["--cpus", "2"]) as board:
        board.reset("serial")
        for cpu in 1, 0:
            # Programs get the other CPU.
            board.run(f"echo {cpu} >{DEVICES}/serial/cpu; taskset -p {2 - cpu} $PPID")
            # With nothing to receive, no edge's interrupt brings the work to that CPU.
            for incoming in 50, 0:
                before = ticks()
                exchange = Port(board).exchange(uart.Framing(2400), 50, incoming)
                assert exchange.peer["good"] > 25
                assert not count_wrong(exchange.received, uart.sequence(incoming))
                taken = [now - then for now, then in zip(ticks(), before)]
                assert taken[cpu] > 2 * taken[1 - cpu]


@thorough
@arm64
def test_no_read_seems_faster_than_the_clock_can_tell(target):
    """A Pi 1's clock counts microseconds, and stands still through most reads."""
    with Guest(target, ["--clock-hz", "1000000"]) as board:
        highest, = re.findall(r"can0: up to (\d+) bit/s", board.boot_log)
        assert 50_000 <= int(highest) <= 125_000


@arm64
def test_a_probe_is_not_misled_by_other_buses(board):
    def highest_rate():
        return int(board.run("""cd /sys/bus/platform/drivers/serial-gpio
            echo serial >unbind; echo serial >bind; cat serial/max_baud"""))

    alone = highest_rate()
    can = Bus(board)
    can.up()
    board.run(can.a.setting(load=100, sequence=100_000))
    rates = [highest_rate() for _ in range(3)]
    assert can.link()["rx_packets"] > 100
    assert rates == pytest.approx([alone] * 3, rel=0.2)
