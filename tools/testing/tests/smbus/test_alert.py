# SPDX-License-Identifier: GPL-2.0-only
"""smbus-ara: Alert Response with PEC, on SMBALERT# and by polling."""

import pytest

from fewwire.chips import SUSPEND_RESUME
from fewwire.peer import Peer, take_violations
from marks import odd

PROBED = []

pytestmark = odd

ARA = "/sys/bus/i2c/devices/*-000c"
# The battery's driver sends one or two change uevents when it gets an alert.
LISTEN = """uevent sh -c 'echo $SMBUS_ALERT_ADDRESS $SMBUS_ALERT_FLAG $POWER_SUPPLY_TECHNOLOGY' \\
    >/tmp/events & usleep 50000\n"""
BATTERY_DRIVER = "Li-ion"


@pytest.fixture
def tester(board):
    return Peer(board, "smbus-tester")


@pytest.fixture
def battery(board):
    return Peer(board, "battery")


def probe(board, name, *clients):
    board.run(f"""echo {name} >/sys/bus/platform/drivers_probe
        for client in {' '.join(map(repr, clients))}; do
            echo $client >$(echo /sys/devices/platform/{name}/i2c-*)/new_device
        done; usleep 300000""")


def heard(board, script):
    """Return the uevents that user space receives during a script and shortly after it."""
    return board.run(f"{LISTEN}{script}\nusleep 350000; kill $!; grep . /tmp/events || true"
                     ).splitlines()


def shown(board, *names):
    return board.run(f"cd {ARA}; cat {' '.join(names)}").splitlines()


def reads(board, name, script):
    """Count a controller's transfers in the course of a script."""
    count = f"cat /sys/devices/platform/{name}/statistics/transfers"
    before, after = map(int, board.run(f"{count}\n{script}\n{count}").split())
    return after - before


def test_pec(board, tester, battery):
    board.run(tester.setting(alert=1))
    probe(board, "smbus-alerts", "sbs-battery 0x0b")
    assert shown(board, "alert", "pec", "poll_interval_ms") == ["1 0x2a 0", "1", "0"]
    assert reads(board, "smbus-alerts", "usleep 300000") == 0

    assert heard(board, tester.setting(alert=1)) == ["0x2a 0"]
    assert set(heard(board, battery.setting(alert=1))) == {"0x0b 0", BATTERY_DRIVER}

    # The corrupted address is not passed on, but the drivers are told that there was an alert.
    assert set(heard(board, tester.setting(spoil_pecs=1, alert=1))) == {BATTERY_DRIVER}
    assert shown(board, "alert", "errors") == ["3 0x0b 0", "1"]
    assert "an Alert Response failed" in board.log and take_violations(board) == []


def test_an_alert_behind_a_failed_one_is_read(board, tester, battery):
    """SMBALERT# stays low, so there is no second edge."""
    board.run(battery.setting(spoil_pecs=1, alert=1) + tester.setting(alert=1))
    probe(board, "smbus-alerts")
    assert shown(board, "alert", "errors") == ["1 0x2a 0", "1"]
    assert heard(board, battery.setting(alert=1)) == ["0x0b 0"]


def test_a_device_that_keeps_alerting_does_not_keep_the_bus(board, tester):
    probe(board, "smbus-alerts")
    assert heard(board, tester.setting(alert=5)) == ["0x2a 0"] * 5
    assert 0 < reads(board, "smbus-alerts", tester.setting(alert=1000) + "usleep 500000") < 20


def test_a_noisy_line_and_a_suspend(board, tester):
    probe(board, "smbus-alerts")
    noise = "simctl fault smbalert noise 1000 50000 1000 1"
    # Two reads for each pause of 100 ms, where there are about a thousand edges a second.
    assert 0 < reads(board, "smbus-alerts", f"{noise}; usleep 500000") < 20
    deep = SUSPEND_RESUME.replace("echo devices", "echo platform")
    board.run(f"cd /; {deep}; simctl fault smbalert clear")
    assert heard(board, tester.setting(alert=1)) == ["0x2a 0"]
    assert shown(board, "errors") == ["0"]

    board.run(f"""{noise}; cd /sys/bus/i2c/drivers/smbus-ara; ara=$(echo *-000c)
        for round in 1 2 3; do echo $ara >unbind; usleep 3000; echo $ara >bind; usleep 3000; done
        simctl fault smbalert clear""")
    assert heard(board, tester.setting(alert=1)) == ["0x2a 0"]


def test_polling(board, tester, battery):
    probe(board, "smbus-alone")
    board.run("""echo 100000 >/sys/devices/platform/smbus-alone/clock_frequency
        simctl set smbus-wire mode 1""")
    probe(board, "smbus-alone", "smbus-ara 0x0c", "smbus-ara 0x0d")
    assert "must be at the address 0x0c" in board.log
    assert shown(board, "alert", "pec", "poll_interval_ms") == ["0 0x00 0", "0", "100"]
    assert heard(board, tester.setting(pec=0, alert=1)) == ["0x2a 0"]
    assert heard(board, tester.setting(flip_bit=15, faults=1, alert=1)) == ["0x2a 1"]

    # The lowest address wins the arbitration.
    both = tester.setting(alert=1) + battery.setting(alert=1)
    assert heard(board, f"cd {ARA}; echo 0 >poll_interval_ms; usleep 20000\n{both}") == []
    assert heard(board, f"cd {ARA}; echo 20 >poll_interval_ms") == ["0x0b 0", "0x2a 0"]

    assert heard(board, f"cd {ARA}; echo 1 >pec\n" + tester.setting(alert=1)) == []
    assert heard(board, tester.setting(pec=1, alert=1)) == ["0x2a 0"]
    assert shown(board, "alert", "errors") == ["5 0x2a 0", "1"]

    assert "out of range" in board.fail(f"cd {ARA}; echo 3600001 >poll_interval_ms")
    assert "Invalid" in board.fail(f"cd {ARA}; echo maybe >pec")
    board.run("cd /sys/devices/platform/smbus-alone/i2c-*; echo 0x0c >delete_device")
    assert reads(board, "smbus-alone", "usleep 100000") == 0 and take_violations(board) == []
