# SPDX-License-Identifier: GPL-2.0-only
"""The kernel's own w1 drivers on our controller."""

import pytest

from fewwire import onewire, vcd
from fewwire.guest import Guest
from fewwire.onewire_board import DEVICES, W1_DEVICES, Eeprom
from marks import arm64, kasan, thorough

PROBED = ["onewire-w1"]

MASTER = f"{W1_DEVICES}/w1_bus_master1"
FIRST = f"{W1_DEVICES}/28-00000b2468ac"


@pytest.fixture
def board(board, target):
    board.run(f"""cd /; until [ -e {W1_DEVICES}/23-*/eeprom ]; do usleep 20000; done
        usleep 20000; echo 0 >{MASTER}/w1_master_search; simctl violations clear""")
    return board


@pytest.mark.parametrize("load", ["quiet", "storm"])
def test_stock_drivers(board, load):
    board.run(f"simctl load {load} 1")
    assert board.run(f"cat {W1_DEVICES}/28-*/temperature").split() == ["19250", "-500"]
    chip = Eeprom(board, "w1-ds2433")
    before = chip.scramble()
    assert chip.write(30, b"abcd").status == "ok"
    assert chip.read(28, 8).data == before[28:30] + b"abcd" + before[34:36] == chip.peek()[28:36]
    assert "abandoned" not in board.log
    if load == "quiet":
        assert board.run("simctl violations") == ""


@arm64
def test_old_scripts_and_parasite_power(board):
    board.run("simctl set w1-ds18b20-a parasite 1")
    crc, value = board.run(f"cat {FIRST}/ext_power >/dev/null; cat {FIRST}/w1_slave").splitlines()
    assert crc.endswith("YES") and value.endswith("t=19250")
    assert board.run(f"cat {FIRST}/ext_power") == "0"
    assert board.run(f"""echo trigger >{MASTER}/therm_bulk_read
        cat {W1_DEVICES}/28-*/temperature""").split() == ["19250", "-500"]


@arm64
def test_one_stack_owns_the_wire(board):
    assert board.run(f"ls {DEVICES}").split() == ["onewire-1", "w1-1"]
    board.fail("test -e /dev/onewire-1")
    board.fail(f"test -e {DEVICES}/onewire-1/search")


@arm64
def test_short_makes_no_phantoms(board):
    before = board.run(f"ls {W1_DEVICES}")
    board.run(f"simctl fault w1 stuck-low; echo 3 >{MASTER}/w1_master_search; sleep 35")
    assert board.run(f"ls {W1_DEVICES}") == before


@arm64
def test_search_waits_for_a_transaction(board):
    chip = Eeprom(board, "w1-ds2433")
    contents = chip.scramble()
    assert bytes.fromhex(board.run(f"""cd /
        dd if={chip.path}/eeprom bs=2 count=12 2>/dev/null | xxd -p >/tmp/out &
        usleep 40000; echo 1 >{MASTER}/w1_master_search; wait; cat /tmp/out""")) == contents[:24]


@arm64
def test_late_slot_is_played_again(board):
    chip = Eeprom(board, "w1-ds2433")
    for edges in 40, 221, 500, 660:
        before = chip.scramble(edges)
        board.run(f"simctl fault w1 stall 100000 {edges}")
        assert chip.write(0, b"abcd").status == "ok"
        board.run("simctl fault w1 stall 100000 230")
        assert chip.read(0, 8).data == b"abcd" + before[4:8] == chip.peek()[:8]

    assert board.run(f"""cat {FIRST}/temperature; simctl set w1-ds18b20-a temperature 50000
        simctl fault w1 stall 100000 40; cat {FIRST}/temperature""").split() == ["19250", "50000"]
    assert "abandoned" not in board.log


def write_by_netlink(board, data, before="true"):
    """Return the transactions on the wire."""
    (board.dir / "request").write_bytes(data)
    board.run(f"simctl trace start w1; {before}; w1-netlink request; simctl trace stop w1.vcd")
    return onewire.decode(vcd.read(board.dir / "w1.vcd")["w1"])


@arm64
@pytest.mark.parametrize("request_, edges, resets", [
    ("55 2800000000000000 4e 000000", 181, 2), ("55 2900000000000000 5a 000000", 181, 1),
    ("55 1900000000000000 4b 000000", 181, 1), ("55 2900000000000000", 101, 2),
    ("55 0500000000000000", 101, 1), ("cc 5a 000000", 51, 1)],
    ids=["scratchpad", "ds2408", "ds28e17", "match-rom", "ds2405", "skip-rom"])
def test_only_what_is_harmless_is_played_again(board, request_, edges, resets):
    stall = f"simctl fault w1 stall 100000 {edges}"
    assert len(write_by_netlink(board, bytes.fromhex(request_), stall)) == resets
    assert ("abandoned" in board.log) == (resets == 1)


@arm64
@thorough
def test_long_write_keeps_to_the_quota(board):
    # Each takes 0.5 ms. After 1.3 s of them, the rest gets a quarter of the time.
    (board.dir / "request").write_bytes(b"\xcc" + b"\xff" * 4000)
    before, after = (float(line.split()[0]) for line in board.run(
        "cat /proc/uptime; w1-netlink request; cat /proc/uptime").splitlines())
    assert after - before > 4
    assert "abandoned" not in board.log


@arm64
def test_lost_convert_is_an_error(board):
    # The short begins within the command, and is gone by the time of the reading.
    result = board.attempt(f"""cd /; cat {FIRST}/temperature >/dev/null
        simctl set w1-ds18b20-a temperature 50000; simctl fault w1 stuck-low 40
        (usleep 500000; simctl fault w1 clear) & cat {FIRST}/temperature >/tmp/t || true
        wait; cat /tmp/t; sleep 2; cat {FIRST}/temperature""")
    assert result.stdout.split() == ["50000"]
    assert "abandoned" in board.log


@thorough
def test_option_that_turns_interrupts_off_is_refused():
    with Guest("arm64", ["--append", "wire.disable_irqs=1"]) as board:
        assert board.attempt(f"cat {FIRST}/temperature").stdout == ""
        assert "wire.disable_irqs\n" in board.boot_log + board.log


@kasan
def test_unbind_during_a_read(board):
    board.run(f"""cd /; cat {FIRST}/temperature >/dev/null 2>&1 &
        usleep 3000; echo onewire-w1 >/sys/bus/platform/drivers/onewire-gpio/unbind; wait""")
    assert board.run(f"ls {W1_DEVICES}") == ""
