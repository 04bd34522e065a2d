# SPDX-License-Identifier: GPL-2.0-only
"""SPI traffic that meets a kill, an unbind, a suspend or a power-off."""

import pytest

from fewwire.chips import SUSPEND_RESUME, Outcome
from fewwire.endings import GRACE, seconds_to_end, seconds_to_power_off
from fewwire.spi_board import CONTROLLER, DEVICES, Eeprom, Probe, message
from marks import arm64, targets, thorough

PROBED = ["spi"]

pytestmark = arm64
UNBIND = f"echo spi >{CONTROLLER}/driver/unbind"
# Each takes over five seconds, mostly asleep.
SLOW = {"controller": f"spi-io /dev/spidev0.4 0 tx={'00' * 200},hz=200",
        "chain": f"spi-io /dev/spidev1.0 0 tx={'00' * 200},hz=500"}
SLOW_WRITE = f"eeprom-io {DEVICES}/spi0.0/eeprom write 0 {'5a' * 512}"


@pytest.mark.parametrize("device", SLOW)
def test_unbinding_ends_a_long_message(board, device):
    assert GRACE[0] < seconds_to_end(board, SLOW[device], UNBIND) < GRACE[1]
    assert Outcome.parse(board.run("cat /tmp/out")).status == "ESHUTDOWN"


def test_a_killed_writer_leaves_whole_words_and_a_disabled_chip(board):
    chip = Eeprom(board)
    old = chip.scramble()
    chip.set("write-us", 20_000)
    assert GRACE[0] < seconds_to_end(board, SLOW_WRITE, "kill -9 $!") < GRACE[1]
    done = 2 * chip.get("writes")
    assert (chip.peek(), chip.get("write-enabled")) == (b"\x5a" * done + old[done:], 0)
    assert board.run("simctl violations") == ""


@targets("arm64", "debug")
def test_a_kept_select_ends_with_its_device(board):
    # A last message from another driver would end it too.
    board.run(f"""cd {DEVICES}; for device in spi0.[0-3]; do
        [ ! -e $device/driver ] || echo $device >$device/driver/unbind; done""")
    Probe(board).send(0, "tx=01,cs_change=1")
    assert " low" in board.run("simctl list | grep '^net cs4 '")
    board.run(UNBIND)
    assert " high" in board.run("simctl list | grep '^net cs4 '")


def test_two_callers_take_turns_at_an_eeprom(board):
    chip = Eeprom(board)
    chip.scramble()
    lines = board.run(f"""cd /; eeprom-io {chip.path}/eeprom write 0 {'a5' * 16} >/tmp/out &
        usleep 10000; eeprom-io {chip.path}/eeprom read 0 16; wait; cat /tmp/out""").splitlines()
    read, written = map(Outcome.parse, lines)
    assert (read.data, written.status, board.run("simctl violations")) == (b"\xa5" * 16, "ok", "")


@targets("arm64", "debug")
def test_suspend_waits_for_traffic(board):
    chip = Eeprom(board)
    Probe(board).prepare(b"\0", loopback=1)
    lines = board.run(f"""cd /; : >/tmp/out
        eeprom-io {chip.path}/eeprom write 0 {'a5' * 32} >>/tmp/out &
        spi-io /dev/spidev1.0 0 tx=01020304,hz=2000 >>/tmp/out &
        usleep 20000; {SUSPEND_RESUME}; wait; cat /tmp/out""").splitlines()
    assert [line.split()[0] for line in lines] == ["ok", "ok"]
    assert chip.read(0, 32).data == b"\xa5" * 32
    assert message(board, "1.1", 0, "tx=0102").status == "ok"
    assert Probe(board).send(0, "tx=c3,rx=1").data == b"\xc3"
    assert board.run("simctl violations") == ""


@thorough
@pytest.mark.parametrize("device", [*SLOW, "eeprom"])
def test_power_off_ends_the_traffic_first(board, device):
    Eeprom(board).set("write-us", 20_000)
    took, log = seconds_to_power_off(board, SLOW.get(device, SLOW_WRITE))
    assert GRACE[0] < took < GRACE[1]
    assert "open to writes" not in log and "WARNING" not in log
