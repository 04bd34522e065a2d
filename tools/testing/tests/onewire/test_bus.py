# SPDX-License-Identifier: GPL-2.0-only
"""1-Wire devices and controllers: how they come and go."""

import pytest

from fewwire import uart
from fewwire.onewire_board import (AT_BOOT, BUS, CONTROLLER, DEVICES, Thermometer, leave_only,
                                   name_of, plug, present, settle, statistics)
from fewwire.serial_board import Port
from marks import arm64, odd

PROBED = ["onewire"]

DRIVER = "/sys/bus/platform/drivers/onewire-gpio"
SEARCH = f"echo 1 >{BUS}/search"


@pytest.fixture
def board(board, target):
    settle(board)
    return board


def test_devices_at_boot(board):
    assert present(board) == {name_of(board, model) for model in AT_BOOT}
    assert board.run(f"cat {DEVICES}/01-*/rom")[2:] == "000017b2e6d801"


@arm64
def test_hot_plug_with_uevents_and_autoloading(board):
    leave_only(board, "ds1990")
    events = board.run(f"""cd /; rmmod onewire_therm onewire_eeprom
        uevent sh -c '[ "$SUBSYSTEM" != onewire ] || {{ echo $ACTION $MODALIAS $ONEWIRE_ROM
            [ $ACTION != add ] || modprobe $MODALIAS; }}' &
        usleep 100000; simctl plug ds1822; simctl plug ds2433; {SEARCH}; sleep 1
        cat {DEVICES}/22-*/hwmon/*/temp1_input; stat -c %s {DEVICES}/23-*/eeprom
        simctl unplug ds1822; {SEARCH}; {SEARCH}; sleep 1; kill $!""").splitlines()
    assert {"30500", "512"} <= set(events)
    assert [event.split()[0] for event in events if event.endswith("0000003d5e8222")] == [
        "add", "bind", "unbind", "remove"]


@arm64
def test_background_search_sees_an_ibutton_come_and_go(board):
    button = f"{DEVICES}/{name_of(board, 'ibutton')}"
    assert board.run(f"""echo 200 >{BUS}/search_interval_ms
        for verb in plug unplug; do
            simctl $verb ibutton; sleep 1; [ -e {button} ] && echo there || echo gone
        done; echo 0 >{BUS}/search_interval_ms""").split() == ["there", "gone"]


@arm64
def test_searches_go_on_while_a_serial_port_receives(board):
    board.reset("onewire", "serial")
    leave_only(board)
    port, button = Port(board), f"{DEVICES}/{name_of(board, 'ibutton')}"
    touches = f"""echo 20 >{BUS}/search_interval_ms
        for touch in 1 2 3; do
            {port.peer.setting(sequence=1)} usleep 100000
            simctl plug ibutton; usleep 500000; simctl unplug ibutton
            [ ! -e {button} ] || echo seen >>in
            {port.peer.setting(sequence=1)} usleep 800000
        done; echo 0 >{BUS}/search_interval_ms"""
    assert port.run(touches, uart.Framing(1200))[0].split() == [b"seen"] * 3
    assert int(board.run(f"cat {BUS}/deferred_searches")) > 0
    assert board.log.count("only one search in 10") == 1


@arm64
def test_searching_an_empty_wire_is_no_failure(board):
    leave_only(board)
    board.run(f"echo 1 >{CONTROLLER}/statistics/reset; {SEARCH}; onewirectl search -a 0")
    counts = statistics(board)
    assert (counts["transfers"] > 0, counts["failed_attempts"], counts["retries"]) == (True, 0, 0)


@arm64
def test_one_search_removes_nothing(board):
    before = present(board)
    board.run(f"simctl unplug ds2431; {SEARCH}; simctl plug ds2431; {SEARCH}; "
              f"simctl unplug ds2431; {SEARCH}")
    assert present(board) == before
    board.run(SEARCH)
    assert present(board) == before - {name_of(board, "ds2431")}


@pytest.mark.parametrize("fault, words", [("stuck-low", "held low"),
                                          ("stuck-high", "cannot be pulled low"),
                                          ("stuck-low 100", "held low")])
def test_short_neither_adds_nor_removes(board, fault, words):
    before = present(board)
    board.run(f"simctl fault onewire {fault}")
    for _ in range(3):
        assert "busy" in board.fail(SEARCH)
    assert words in board.run(f"cat {CONTROLLER}/wiring")
    assert present(board) == before
    assert board.run(f"simctl fault onewire clear; {SEARCH}; cat {CONTROLLER}/wiring") == "ok"


@arm64
@pytest.mark.parametrize("kind", [1, 2], ids=["crc", "zeros"])
def test_bad_rom_adds_nothing_and_hides_nothing(board, kind):
    before = present(board)
    board.run(f"simctl set ibutton bad-rom {kind}")
    plug(board, "ibutton", "ds1822")
    assert present(board) == before | {name_of(board, "ds1822")}
    assert "ignoring the bad ROM" in board.log


@arm64
def test_noise_neither_adds_nor_removes(board):
    before = present(board)
    board.run(f"""simctl fault onewire noise 3000 12000000 100000 1
        for round in 1 2 3 4 5 6; do {SEARCH} || true; done""")
    assert present(board) == before


@arm64
def test_sensor_that_could_not_be_probed_is_tried_again(board):
    board.run("simctl set ds1822 bad-crcs 4")
    plug(board, "ds1822")
    board.fail(f"test -e {DEVICES}/22-*/hwmon")
    board.run(SEARCH)
    assert Thermometer(board, "ds1822").read() == 30500


@arm64
def test_crowd(board):
    board.run("simctl set crowd count 20")
    leave_only(board, "crowd")
    roms = bytes.fromhex(board.run("simctl peek crowd 0 160"))
    assert present(board) == {f"{roms[at]:02x}-{roms[at + 6:at:-1].hex()}"
                              for at in range(0, 160, 8)}


@arm64
def test_bad_settings(board):
    for request, error in (("9 >search_interval_ms", "out of range"), ("0 >search", "Invalid"),
                           ("3600001 >search_interval_ms", "out of range"),
                           ("1 >28-0000075a1b2c/overdrive", "not supported")):
        assert error in board.fail(f"cd {BUS}; echo {request}")


@pytest.mark.parametrize("removal", [
    f"echo onewire >{DRIVER}/unbind", "echo sim >/sys/bus/platform/drivers/fewwire-sim/unbind"],
    ids=["controller", "gpio-chip"])
def test_removal_during_traffic(board, removal):
    board.run(f"""cd /; echo 10 >{BUS}/search_interval_ms
        cat {DEVICES}/28-*/hwmon/*/temp1_input >/dev/null 2>&1 &
        cat {DEVICES}/2d-*/eeprom >/dev/null 2>&1 &
        usleep 30000; {removal}; wait""")
    assert board.run(f"ls {DEVICES}") == ""


@arm64
@odd
def test_bad_device_tree_values(board):
    board.reset("expander")
    for node, complaint in {
            "patient": "ERANGE: recovery-us must be a number up to 1000",
            "hasty": "ERANGE: search-interval-ms must be 0, or from 10 to 3600000",
            "far": "EOPNOTSUPP: the GPIO can sleep",
            "slow-gate": "EOPNOTSUPP: strong-pullup-gpios can sleep"}.items():
        board.fail(f"echo onewire-{node} >{DRIVER}/bind")
        assert f"onewire-{node}: error -{complaint}" in board.log
