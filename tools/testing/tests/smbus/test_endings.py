# SPDX-License-Identifier: GPL-2.0-only
"""I2C traffic that meets a kill, a suspend or a power-off."""

import errno

import pytest

from fewwire.chips import SUSPEND_RESUME
from fewwire.endings import GRACE, seconds_to_end, seconds_to_power_off
from fewwire.peer import Peer, take_violations
from fewwire.smbus_board import LONG_START_NS, STANDARD, configure
from marks import arm64, thorough

PROBED = ["i2c"]

pytestmark = arm64
READ_WORD = "i2cget -y 0 0x2a 0x50 wp"


def slow(board, direction):
    """Return a command for a transfer of five seconds, most of which the driver sleeps."""
    board.run("sleep 1\n" + Peer(board, "smbus-tester").setting(plain=1, stretch_us=50_000))
    configure(board, STANDARD)
    return f"i2ctransfer -y 0 {direction}100@0x2a" + " 0=" * (direction == "w")


@pytest.mark.parametrize("direction", "rw")
def test_a_kill_breaks_a_long_transfer_off(board, direction):
    assert GRACE[0] < seconds_to_end(board, slow(board, direction), "kill -9 $!") < GRACE[1]
    assert board.run("simctl list | grep -cE '^net (scl|sda) .* high'") == "2"
    assert board.run(Peer(board, "smbus-tester").setting(plain=0, stretch_us=0) + READ_WORD
                     ) == "0x0000"
    assert take_violations(board) == []


def test_others_use_the_bus_across_a_suspend(board):
    """The second master's messages and SMBALERT# continue throughout the suspend."""
    master = Peer(board, "smbus-master")
    deep = SUSPEND_RESUME.replace("echo devices", "echo platform")
    assert board.run(f"""cd /; sleep 1; simctl set smbsus edges 0
        {master.setting(gap_us=2000, transfers=100)} simctl fault smbalert noise 1000 50000 1000 1
        {deep}; simctl fault smbalert clear; usleep 300000; simctl get smbsus edges
        {READ_WORD}; simctl set smbus-tester alert 1; usleep 20000
        simctl get smbus-tester alert""").split() == ["2", "0x0000", "0"]
    master.expect(done=100, corrupted=0)

    notify = master.setting(start_ns=LONG_START_NS, delay_us=1000, notify_address=0x12,
                            notify_word=0xbeef, notify=1)
    assert board.run(f"""{notify} usleep 5000
        cut -d' ' -f2- /sys/bus/i2c/devices/0-1008/host_notify""") == "0x12 0xbeef"


@thorough
def test_power_off_ends_the_traffic_first(board):
    took, log = seconds_to_power_off(board, slow(board, "r"))
    assert GRACE[0] < took < GRACE[1] and "WARNING" not in log


@thorough
@pytest.mark.parametrize("fault, result", [
    ("", 0x0ff0), ("simctl set smbus-tester hold-sda 5", 0x0ff0),
    ("simctl fault scl stuck-low", -errno.EBUSY)], ids=["sound", "sda held", "scl stuck"])
def test_a_power_chip_is_reached_with_interrupts_off(board, fault, result):
    """The chip's stretch is so long that any other transfer would turn interrupts on."""
    board.run("""sleep 1; modprobe fewwire-sim-i2c-power; simctl set smbus-tester stretch-us 2000
        echo sim-i2c-power 0x2a >/sys/bus/i2c/devices/i2c-0/new_device""")
    _, log = seconds_to_power_off(board, f"{fault}\ntrue")
    assert f"result {result}, interrupts off" in log and "WARNING" not in log
