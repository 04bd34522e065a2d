# SPDX-License-Identifier: GPL-2.0-only
"""The behaviour that the bitbang engine gives every controller."""

import re

import pytest

from fewwire.can_board import Bus
from fewwire.guest import Guest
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
def test_no_read_seems_faster_than_the_clock_can_tell(target):
    """A Pi 1's clock counts microseconds, so it does not advance during most GPIO reads."""
    with Guest(target, ["--clock-hz", "1000000"]) as board:
        highest, = re.findall(r"can0: up to (\d+) bit/s", board.boot_log)
        assert 20_000 <= int(highest) <= 125_000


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


@arm64
def test_one_cpu_has_only_the_edge_back_end(board):
    can = f"{DEVICES}/can"
    assert board.run(f"cat {can}/backend {can}/backend_status").splitlines() == [
        "auto", "none, as it is not listening"]
    Bus(board).up(10000)
    status = board.run(f"cat {can}/backend_status")
    budget_us = int(board.run(f"cat {can}/max_irq_off_us"))
    assert re.fullmatch(f"edge, as there is no spare CPU; .* up to {budget_us} us, .*% .*", status)
    assert budget_us > 16000 and f"back end: {status}" in board.log
    assert "No such device" in board.fail(f"echo poll >{can}/backend")
    assert "Invalid argument" in board.fail(f"echo pio >{can}/backend")
    assert board.run(f"cd {DEVICES}; ls */backend").split() == [
        "can/backend", "iebus/backend", "serial/backend"]
