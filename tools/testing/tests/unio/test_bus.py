# SPDX-License-Identifier: GPL-2.0-only
"""Where UNI/O devices and controllers come from, and how they go."""

import re

import pytest

from fewwire.chips import SUSPEND_RESUME
from fewwire.guest import Guest
from fewwire.unio_board import BUS, DEVICES, Eeprom
from marks import DTS, arm64, debug, kasan, odd, smoke, targets, thorough

PROBED = ["unio"]

SECOND = f"{DEVICES}/unio-1"
DRIVER = "/sys/bus/platform/drivers/unio-gpio"


def names(board, bus):
    return dict(line.split("/name:") for line in board.run(
        f"cd {DEVICES}; grep -H . {bus}-*/name 2>/dev/null || true").split())


@smoke
def test_devices_from_the_device_tree(board):
    assert names(board, 0) == {"0-00a0": "11aa02e48", "0-00a1": "11lc161", "0-fa5c": "11lc160"}
    assert "not permitted" in board.fail(f"echo a0 >{BUS}/delete_device")


def test_line_is_claimed_and_rests_released(board):
    Eeprom(board).read(0, 1)
    assert re.search(r"\(unio +\|unio +\)", board.run("cat /sys/kernel/debug/gpio"))
    (board.dir / "low.vcd").write_text(
        "$timescale 1 us $end $var wire 1 ! unio $end $enddefinitions $end #0 0! #50 1!")
    assert board.run("simctl set unio contentions 0; simctl replay unio low.vcd; "
                     "simctl get unio contentions") == "0"


@arm64
def test_bad_new_devices(board):
    for request in ("", "11lc160", "11lc160 0", "11lc160 f0", "11lc160 a5c", "11lc160 ff00",
                    "11lc160 100a2", "11lc160 a2 now", "11lc160 a2 hold on", "a/b a2",
                    "x" * 32 + " a2"):
        assert "Invalid argument" in board.fail(f"echo '{request}' >{BUS}/new_device"), request
    assert "File exists" in board.fail(f"echo 11lc160 0xa1 >{BUS}/new_device")


@arm64
def test_new_and_delete_device(board):
    board.run(f"echo 11LC010 0xA2 >{BUS}/new_device")
    assert board.run(f"cat {DEVICES}/0-00a2/modalias") == "unio:11lc010"
    assert Eeprom(board, "0-00a2").read(0, 1).status == "ENXIO"
    board.run(f"echo a2 >{BUS}/delete_device")
    assert "0-00a2" not in names(board, 0)
    assert "No such file" in board.fail(f"echo a2 >{BUS}/delete_device")


@arm64
@odd
def test_a_bus_without_children_is_polled(board):
    board.reset("unio-polled")
    board.run("sleep 2")
    assert names(board, 2) == {"2-00a0": "family-a", "2-00a1": "family-a"}
    assert board.run(f"stat -c %s {DEVICES}/2-*/eeprom").split() == ["256", "2048"]
    assert Eeprom(board, "2-00a0").write(0xff, b"x").status == "EPERM"


@arm64
@odd
def test_scan_drops_only_what_it_added_and_no_longer_finds(board):
    board.reset("unio-second")
    board.run(f"echo a0 a1 >{SECOND}/scan; echo fa50 fa60 >{SECOND}/scan")
    assert names(board, 1)["1-fa5c"] == "family12-a"

    board.run(f"""simctl unplug 11lc161; simctl unplug 11aa02e48; cd {SECOND}
        echo 11aa02e48 a0 >new_device; echo 1 >scan""")
    assert names(board, 1) == {"1-0010": "nothing", "1-00a0": "11aa02e48", "1-fa5c": "family12-a"}

    board.run("simctl fault unio stuck-low")
    assert "busy" in board.fail(f"echo all >{SECOND}/scan")
    assert "1-fa5c" in names(board, 1)


@arm64
def test_bad_scans(board):
    for request in "0", "a1 a0", "a0 ff00", "a0 a1 a2", "everything":
        assert "Invalid argument" in board.fail(f"echo {request} >{BUS}/scan")


@arm64
@odd
def test_polling_survives_a_fault_at_boot(board):
    board.reset()
    board.run(f"""simctl fault unio stuck-low
        echo unio-polled >{DRIVER}/bind; usleep 100000; simctl fault unio clear; sleep 3""")
    assert "will be repeated" in board.log
    assert set(names(board, 2)) == {"2-00a0", "2-00a1"}


@arm64
@odd
def test_hold_by_new_device(board):
    board.reset("unio-second")
    board.run(f"echo 11lc160 fa5c hold >{SECOND}/new_device")
    chip = Eeprom(board, "1-fa5c", "unio-hold")
    assert chip.scramble()[:60] == chip.read(0, 60).data
    assert chip.get("holds") == 2


@arm64
@odd
@pytest.mark.parametrize("device, how", [
    ("1-00a1", f"echo 11lc161 a1 >{SECOND}/new_device"),
    ("1-00a1", f"echo a1 >{SECOND}/scan"),
    ("0-00a1", f"echo unio >{DRIVER}/unbind; echo unio >{DRIVER}/bind")],
    ids=["new_device", "polling", "device-tree"])
def test_modules_autoload(board, device, how):
    board.reset("unio", "unio-second")
    board.run(f"""cd /; rmmod unio_eeprom
        uevent sh -c '[ "$ACTION" != add ] || modprobe -q "$MODALIAS"' &
        sleep 1; {how}; sleep 2; kill $!
        test -e {DEVICES}/{device}/eeprom""")
    assert "unio_gpio" in board.run("modprobe -R $(cat /sys/devices/platform/unio/modalias)")


@thorough
@debug
@pytest.mark.parametrize("links, outcome", [("on", "No such file"), ("off", "No such device")])
def test_unbind_with_a_cell_in_use(target, links, outcome):
    driver, nic = "/sys/bus/unio/drivers/unio-eeprom", "/sys/devices/platform/nic"
    with Guest(target, [f"--dts={DTS}/keep-cell.dtsi", f"--append=fw_devlink={links}"]) as board:
        assert board.run(f"cat {nic}/address; echo 0-00a0 >{driver}/unbind")[:5] == "00:04"
        assert outcome in board.fail(f"cat {nic}/address")
        if links == "off":
            assert "busy" in board.fail(f"echo 0-00a0 >{driver}/bind")
            assert "unbind the consumer first" in board.log
        assert board.run(f"rmmod fewwire_sim_nic; echo 0-00a0 >{driver}/bind; "
                         f"cat {driver}/0-00a0/mac_address")[:5] == "00:04"


@kasan
def test_unbind_with_files_open(board):
    assert board.run(f"""exec 3<>/dev/unio-0 4<{DEVICES}/0-00a1/eeprom
        echo unio >{DRIVER}/unbind
        unio-ioctl
        cat <&4 2>&1 | grep -o 'No such device'
        echo unio >{DRIVER}/bind
        unio-ioctl
        unio-ioctl 3<>/dev/unio-0""").splitlines() == ["ENODEV", "No such device", "ENODEV", "ff"]


@pytest.mark.parametrize("removal", [
    f"echo unio >{DRIVER}/unbind",
    "echo sim >/sys/bus/platform/drivers/fewwire-sim/unbind",
    "rmmod unio_gpio; modprobe unio_gpio"], ids=["controller", "gpio-chip", "module"])
def test_removal_during_traffic(board, removal):
    errors = board.run(f"""
        (while unio-ioctl rx_len=8 | grep -q ffff; do :; done; unio-ioctl) 3<>/dev/unio-0 &
        (while dd if={DEVICES}/0-00a1/eeprom of=/dev/null bs=8 count=1; do :; done) 2>/dev/null &
        (echo 1 >{BUS}/scan) 2>/dev/null &
        usleep 20000; {removal}; wait""")
    assert errors == "ENODEV"


@arm64
def test_killed_reader_stops_at_once(board):
    took = board.run(f"""echo 10000 >{BUS}/bit_rate
        cat {DEVICES}/0-00a1/eeprom >/dev/null & usleep 50000
        kill -9 $!; read before _ </proc/uptime; wait; read after _ </proc/uptime
        echo $before $after""").split()
    assert float(took[1]) - float(took[0]) < 0.1


@arm64
def test_suspend_during_a_read_and_a_scan(board):
    chip = Eeprom(board)
    contents = chip.scramble()
    before, after, data = board.run(f"""cd /
        echo all >{BUS}/scan & scan=$!
        dd if={chip.path}/eeprom bs=16 count=8 2>/dev/null | xxd -p -c 128 >/tmp/out & reader=$!
        usleep 20000; read before _ </proc/uptime; {SUSPEND_RESUME}; read after _ </proc/uptime
        wait $reader; kill -9 $scan; wait; echo $before $after; cat /tmp/out""").split()
    assert bytes.fromhex(data) == contents[:128]
    assert float(after) - float(before) < 2


@arm64
def test_line_stuck_at_probe(board):
    board.run(f"echo unio >{DRIVER}/unbind; simctl fault unio stuck-low; echo unio >{DRIVER}/bind")
    assert "wiring fault: the line is held low" in board.log
    board.run("simctl fault unio clear")
    assert Eeprom(board).read(0, 1).status == "ok"
    assert "the wiring fault has cleared" in board.log


@arm64
@odd
def test_bad_device_tree_values(board):
    board.reset("expander")
    for node, complaint in {
            "too-fast": "ERANGE: clock-frequency must be from 10000 to 100000",
            "too-slow": "ERANGE: clock-frequency must be",
            "empty-rate": "ERANGE: clock-frequency must be",
            "greedy": "ERANGE: max-irq-off-us must be a number from 0 to 30000",
            "inverted": "EINVAL: the GPIO must not be active low",
            "no-gpio": "ENOENT: cannot get the GPIO",
            "far": "EOPNOTSUPP: the GPIO can sleep"}.items():
        board.fail(f"echo unio-{node} >{DRIVER}/bind")
        assert f"unio-{node}: error -{complaint}" in board.log


@pytest.fixture
def modest(board):
    board.reset()
    board.run(f"echo unio-modest >{DRIVER}/bind")


@targets("arm64", "debug")
@odd
def test_bad_children_are_left_out(board, modest):
    assert "eeprom@5: needs a compatible, and a reg in 0x10-0xef or 0xf100-0xfeff" in board.log
    assert "twin@a1: its address is taken" in board.log
    assert names(board, 7) == {"7-00a1": "11lc161"}


@arm64
@odd
def test_slow_open_drain_bus_with_a_read_only_chip(board, modest):
    assert board.run(f"cd {DEVICES}/unio-7; cat bit_rate; cd -P ..; cat max_irq_off_us").split() \
        == ["20000", "300"]

    chip = Eeprom(board, "7-00a1")
    assert chip.scramble()[:2] == bytes.fromhex(board.run(
        f"dd if={chip.path}/eeprom bs=2 count=1 | xxd -p"))
    for request in "x >eeprom", "all >block_protect", "1 >erase_all":
        board.fail(f"cd {chip.path}; echo {request}")
    assert chip.get("write-cycles") == 0


@thorough
def test_no_high_resolution_timers():
    with Guest("arm64", ["--append", "highres=off"]) as guest:
        assert "high-resolution timers are off" in guest.boot_log
        assert guest.run(f"ls {DEVICES}") == ""
