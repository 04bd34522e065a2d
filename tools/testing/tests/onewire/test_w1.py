# SPDX-License-Identifier: GPL-2.0-only
"""The kernel's own w1 drivers on our controller."""

import pytest

from fewwire import onewire, vcd
from fewwire.guest import Guest
from fewwire.onewire_board import DEVICES, W1_DEVICES, Eeprom
from marks import arm64, kasan, odd, thorough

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
    assert board.run(f"realpath {DEVICES}/onewire-1/w1_master") == "/sys/devices/w1_bus_master1"
    board.fail(f"test -e {DEVICES}/onewire-1/search")


#: What w1thermsensor reads and writes, and the files that other programs use.
SCRIPT = f"""cd {W1_DEVICES}; ls . w1_bus_master1/ 28-00000b2468ac/
    stat -c '%n %a' 28-00000b2468ac/* w1_bus_master1/w1_master_*
    for file in name slaves slave_count max_slave_count pullup timeout search; do
        cat w1_bus_master1/w1_master_$file
    done
    for sensor in 28-*; do
        (cd $sensor; cat name w1_slave temperature resolution ext_power alarms)
    done
    cd 28-00000c13579b
    echo 9 >w1_slave; echo 0 >w1_slave; usleep 20000; cat w1_slave resolution
    echo 11 >resolution; cat w1_slave temperature; simctl get w1-ds18b20-b copies"""


@arm64
@odd
def test_scripts_see_what_w1_gpio_shows(board):
    ours = board.run(SCRIPT)
    board.reset()
    try:
        theirs = board.run(f"""modprobe w1-gpio; sleep 1; echo 0 >{MASTER}/w1_master_search
            test -e /sys/devices/platform/w1-mainline/driver; {SCRIPT}""")
    finally:
        board.run("cd /; rmmod w1-gpio")
    assert ours == theirs
    assert " YES\n34 01 4b 46 7f ff 0c 10 1c t=19250\n19250\n12\n" in ours


@arm64
def test_a_short_reads_as_nothing(board):
    # w1-gpio reads nine zeros, whose CRC is right.
    assert board.run(f"simctl fault w1 stuck-low; cat {FIRST}/w1_slave {FIRST}/temperature") == ""


@arm64
@thorough
def test_power_on_value_is_refused_on_request(board):
    read = f"simctl set w1-ds18b20-a brown-outs 1; cat {FIRST}/temperature"
    assert board.run(read) == "85000"
    assert board.run(f"echo 1 >{FIRST}/features; {read}") == ""


@kasan
def test_onewirectl(board):
    assert sorted(board.run("onewirectl search 1").splitlines()) == [
        "23-000002d7e194 DS2433", "28-00000b2468ac DS18B20", "28-00000c13579b DS18B20"]
    board.run("simctl poke w1-ds2433 0 c0ffee")
    read = "-r 3 1 23-000002d7e194 f0 00 00"
    for request in read, "1 all 44":
        assert "a kernel driver owns the device" in board.fail(f"onewirectl transfer {request}")
    assert board.run(f"onewirectl transfer -f {read}") == "0xc0 0xff 0xee"


@pytest.fixture
def without_driver(board):
    board.run("simctl poke w1-ds2433 0 c0ffee; rmmod w1_ds2433")
    yield board
    # Reset first. Loading a w1 driver by hand deadlocks if a chip of its family is on a wire.
    board.reset()
    board.run("modprobe w1_ds2433")


@arm64
def test_device_without_a_driver_needs_no_force(without_driver):
    assert without_driver.run("onewirectl transfer -r 1 1 23-000002d7e194 f0 00 00") == "0xc0"


@kasan
@pytest.mark.parametrize("other", [
    "onewirectl search 1", "onewirectl transfer -f -c 8 -r 9 1 28-00000b2468ac be",
    "cat /sys/devices/platform/onewire-w1/line_test"], ids=["search", "transfer", "line-test"])
def test_others_wait_for_a_transaction(board, other):
    contents = Eeprom(board, "w1-ds2433").scramble()
    board.run(f"""simctl trace start w1
        dd if={W1_DEVICES}/23-000002d7e194/eeprom bs=2 count=20 of=/tmp/out 2>/dev/null &
        for round in 1 2 3 4; do usleep 9000; {other}; done; wait; simctl trace stop w1.vcd""")
    assert bytes.fromhex(board.run("xxd -p /tmp/out")) == contents[:40]
    # An interrupted transaction would be retried, so only the trace can show an interruption.
    assert [len(each.slots) for each in onewire.decode(vcd.read(board.dir / "w1.vcd")["w1"])
            if each.bytes_on_wire.startswith(b"\x55\x23")] == [14 * 8] * 20


@arm64
def test_raw_file_survives_a_transfer_between_its_calls(without_driver):
    assert without_driver.run(f"""cd {W1_DEVICES}/23-*
        printf '\\xf0\\0\\0' >rw; onewirectl transfer -f 1 28-00000b2468ac be >/dev/null
        dd if=rw bs=3 count=1 2>/dev/null | xxd -p""") == "c0ffee"


@arm64
@thorough
def test_wire_that_was_never_searched():
    with Guest("arm64", ["--append", "wire.search_count=0"]) as board:
        assert "DS2433" in board.run("onewirectl search 1")
        assert board.run(f"cat {MASTER}/w1_master_slave_count") == "0"

        contents = Eeprom(board, "w1-ds2433").scramble()
        board.run(f"""echo 23-000002d7e194 >{MASTER}/w1_master_add
            dd if={W1_DEVICES}/23-000002d7e194/eeprom bs=2 count=20 of=/tmp/out 2>/dev/null &
            for round in 1 2 3; do
                usleep 40000; onewirectl transfer -f -c 8 -r 9 1 28-00000b2468ac be
            done
            wait; cat /sys/devices/platform/onewire-w1/line_test""")
        assert bytes.fromhex(board.run("xxd -p /tmp/out")) == contents[:40]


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
    # Each byte takes 0.5 ms. After 1.3 s of bytes, the rest gets a quarter of the bus time.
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
