# SPDX-License-Identifier: GPL-2.0-only
"""How far 1-Wire readers may delay each other, root, an unbind and a suspend."""

import pytest

from fewwire import onewire, vcd
from fewwire.chips import SUSPEND_RESUME
from fewwire.onewire_board import DEVICES, W1_DEVICES, Eeprom, Thermometer, as_nobody, plug, settle
from marks import arm64, odd, thorough

PROBED = ["onewire"]

pytestmark = arm64


@pytest.fixture
def board(board, target):
    settle(board)
    return board


def add_w1(board):
    board.run(f"""echo onewire-w1 >/sys/bus/platform/drivers_probe
        until [ -e {W1_DEVICES}/23-*/eeprom ]; do usleep 20000; done
        echo 0 >{W1_DEVICES}/w1_bus_master1/w1_master_search""")


def timed(command):
    """Return a script that runs the command, and prints its duration in units of 10 ms."""
    return f"""read before _ </proc/uptime; {command}; read after _ </proc/uptime
        echo $((${{after/./}} - ${{before/./}}))"""


def in_background(count, command):
    return f"cd /; for n in $(seq {count}); do {command} >>/tmp/out 2>&1 & done; usleep 100000"


def test_anyone_may_read_a_temperature(board):
    assert board.run(as_nobody(f"cat {DEVICES}/28-*/hwmon/*/temp1_input")).split() == [
        "21500", "-10125", "36625"]


@thorough
@pytest.mark.parametrize("stack", ["hwmon", "w1"])
def test_unprivileged_reader_gets_a_quarter_of_the_wire(board, stack):
    if stack == "w1":
        add_w1(board)
        file = f"{W1_DEVICES}/28-00000b2468ac/resolution"
    else:
        # An absent sensor has no conversion to wait for, so all of the time is bus traffic.
        file = f"{Thermometer(board).hwmon}/temp1_input"
        board.run("simctl unplug ds18b20-a")

    def reads(count):
        return f"cat $(yes {file} | head -n {count}) >/dev/null 2>&1 || true"

    each = int(board.run(timed(reads(20)))) / 20
    # Three seconds of traffic take twelve, minus four seconds of credit.
    took, roots = map(int, board.run(
        f"{timed(as_nobody(reads(round(300 / each))))}\n{timed(reads(20))}").split())
    assert 650 < took < 950
    assert roots < 20 * each * 1.5


@thorough
def test_readers_that_leave_each_other_results_keep_to_the_quota(board):
    """A brown-out causes another round of conversions, which gives every sensor a result."""
    plug(board, "ds18b20-1")
    sensors = [Thermometer(board, f"ds18b20-{letter}") for letter in "abp1"]
    for sensor in sensors:
        board.run(f"echo 9 >{sensor.path}/resolution; simctl set {sensor.model} brown-outs 1000")
    readers = "".join(as_nobody(f"until [ -e /tmp/stop ]; do cat {sensor.hwmon}/temp1_input; done")
                      + " >/dev/null 2>&1 &\n" for sensor in sensors)
    board.run(f"""rm -f /tmp/stop; {readers} sleep 6; simctl trace start onewire; sleep 10
        simctl trace stop wire.vcd; touch /tmp/stop; wait""")
    transactions = onewire.decode(vcd.read(board.dir / "wire.vcd")["onewire"])
    # A reset takes 1 ms and a slot 65 us. The measurement that exhausts the quota still completes.
    assert sum(1000 + 65 * len(each.slots) for each in transactions) < 2_500_000 + 600_000


def test_readers_that_wait_together_share_a_measurement(board):
    sensor = Thermometer(board)
    sensor.set("conversions", 0)
    readers = in_background(10, f"cat {sensor.hwmon}/temp1_input")
    assert board.run(f": >/tmp/out; {readers}; wait; cat /tmp/out").split() == ["21500"] * 10
    assert sensor.get("conversions") == 1


@pytest.mark.parametrize("controller", ["onewire", pytest.param("onewire-long", marks=odd)],
                         ids=["pin", "transistor"])
def test_unbind_waits_for_one_reader_and_ends_its_pull_up(board, controller):
    board.reset(controller)
    board.run("sleep 2")
    readers = in_background(5, f"cat {Thermometer(board, 'ds18b20-p').hwmon}/temp1_input")
    unbind = f"echo {controller} >/sys/bus/platform/drivers/onewire-gpio/unbind"
    assert int(board.run(f"{readers}; {timed(unbind)}; wait")) < 170

    (board.dir / "low.vcd").write_text(
        "$timescale 1 us $end $var wire 1 ! onewire $end $enddefinitions $end #0 0! #50 1!")
    assert board.run("simctl set onewire contentions 0; simctl replay onewire low.vcd; "
                     "simctl get onewire contentions") == "0"


def test_suspend_during_conversions(board):
    add_w1(board)
    eeprom = Eeprom(board)
    contents = eeprom.scramble()
    readers = in_background(2, f"cat {DEVICES}/28-*/hwmon/*/temp1_input")
    assert sorted(board.run(
        f": >/tmp/out; {readers}\n{SUSPEND_RESUME}\nwait; cat /tmp/out").split()) == \
        sorted(["21500", "-10125", "36625"] * 2)
    assert eeprom.read(0, 8).data == contents[:8]
    assert board.run(f"cat {W1_DEVICES}/28-00000b2468ac/temperature") == "19250"
    assert board.run("simctl violations") == ""


def test_suspend_does_not_wait_for_a_queue_of_pull_ups(board):
    callers = in_background(12, "onewirectl transfer -f -p 2000 0 all 44")
    took = board.run(f": >/tmp/out; {callers}; {timed(SUSPEND_RESUME)}; wait; cat /tmp/out")
    assert 150 < int(took) < 450
