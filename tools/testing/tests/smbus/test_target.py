# SPDX-License-Identifier: GPL-2.0-only
"""The SMBus controller as a target. Only the debug kernel has the EEPROM that stands for one."""

import pytest

from fewwire.peer import Peer, take_violations
from fewwire.smbus_board import LONG_START_NS
from marks import debug

PROBED = ["i2c"]
pytestmark = debug

DEVICES = "/sys/bus/i2c/devices"
US, TESTER = 0x21, 0x2a
DONE, NOT_ACKNOWLEDGED = 1, 2


@pytest.fixture
def master(board):
    master = Peer(board, "smbus-master")
    board.run(f"""sleep 1; {master.setting(start_ns=LONG_START_NS)} modprobe i2c-slave-eeprom
        echo slave-24c02 0x1021 >{DEVICES}/i2c-0/new_device""")
    return master


def run(master, address, written, read=0, script="", **values):
    """Have the other master make a transfer. Return its outcome, and what it read."""
    master.board.run(f"cd /; simctl poke smbus-master 0 {written}\n" + master.setting(
        address=address, write=len(written) // 2, read=read, delay_us=2000, **values, run=1) +
        f"{script}\nusleep 10000")
    return master.values()["outcome"], master.peek(256, read).hex() if read else ""


def test_only_our_address_is_answered(board, master):
    assert run(master, US, "04c0ffee") == (DONE, "")
    assert run(master, US, "05", 2) == (DONE, "ffee")
    assert run(master, US + 1, "00") == (NOT_ACKNOWLEDGED, "")
    assert run(master, TESTER, "50", 2) == (DONE, "0000")
    assert take_violations(board) == []

    board.run(f"echo 0x1021 >{DEVICES}/i2c-0/delete_device")
    assert run(master, US, "00") == (NOT_ACKNOWLEDGED, "")


def test_the_winner_of_an_arbitration_is_answered(board, master):
    assert run(master, US, "0742", script="usleep 3000; i2cget -y 0 0x2a 0x50 w",
               start_ns=8000, collide=1) == (DONE, "")
    assert board.run(f"head -c 8 {DEVICES}/0-1021/slave-eeprom | tail -c 1 | xxd -p") == "42"
    # It may hold the clock for a moment longer than we do, which we cannot see.
    assert set(take_violations(board)) <= {"clock period too short, ns"}


def test_later_bits_are_not_taken_for_an_address_after_a_missed_start(board, master):
    for latency_ns in 9000, 18_000, 28_000:
        board.run(f"simctl set board irq-latency-ns {latency_ns}")
        assert run(master, TESTER, "514284", start_ns=8000) == (DONE, "")
        assert run(master, US, "0400") == (NOT_ACKNOWLEDGED, "")
