# SPDX-License-Identifier: GPL-2.0-only
"""The DS2482, DS2484 and DS2480B: their faults, and what the device tests do not cover."""

import pytest

from fewwire import vcd
from fewwire.chips import SUSPEND_RESUME
from fewwire.onewire_board import (AT_BOOT, BUS, DEVICES, Eeprom, Thermometer, leave_only, name_of,
                                   plug, present, settle)
from fewwire.onewire_controllers import BRIDGES, ON_CHANNEL_1
from marks import dts, thorough

pytestmark = dts("onewire-bridges.dtsi")

THERMOMETER, EEPROM, ABSENT = "28-0000075a1b2c", "2d-00001e4c9a35", "28-000000000001"


def on(*names, marks=thorough):
    return pytest.mark.parametrize(
        "wire", [pytest.param(BRIDGES[name], id=name, marks=marks) for name in names],
        indirect=True)


each = on(*BRIDGES)
#: One bridge for each of the two bridge drivers.
both = on("ds2482-100", "ds2480b")


@pytest.fixture
def bridge(wire):
    settle(wire)
    return wire


def cycle(bridge):
    return f"simctl unplug {bridge.controller.name}; simctl plug {bridge.controller.name}"


def rebind(bridge, between="true"):
    return f"""device=$(realpath {BUS}); device=${{device%/*}}; cd -P $device/driver
        echo ${{device##*/}} >unbind; {between}; echo ${{device##*/}} >bind"""


@on(*BRIDGES, marks=())
def test_devices_are_found_and_read(bridge):
    assert present(bridge) == {name_of(bridge, model) for model in AT_BOOT}
    assert bridge.run(f"cat {DEVICES}/28-*/hwmon/*/temp1_input").split() == [
        "21500", "-10125", "36625"]
    assert bridge.run("simctl violations") == ""


@each
def test_search_of_a_crowd(bridge):
    bridge.run("simctl set crowd count 12; simctl plug crowd")
    roms = bridge.run("simctl peek crowd 0 96")
    wanted = {"01-" + bytes.fromhex(roms[at + 2:at + 14])[::-1].hex() for at in range(0, 192, 16)}
    found = [line.split()[0] for line in bridge.run("onewirectl search 0").splitlines()]
    assert sorted(found) == sorted(wanted | present(bridge))


@each
def test_empty_wire_and_absent_device(bridge):
    assert "No such device" in bridge.fail(f"onewirectl transfer -P 0 {ABSENT} be")
    leave_only(bridge, "ds1990")
    assert bridge.run("onewirectl search -a 0") == ""
    bridge.run("simctl unplug ds1990")
    assert bridge.run("onewirectl search 0") == ""
    assert "No such device" in bridge.fail("onewirectl transfer -f 0 all be")


@each
def test_short(bridge):
    known = present(bridge)
    bridge.run("simctl fault onewire stuck-low")
    assert "stuck" in bridge.fail("onewirectl search 0")
    assert "busy" in bridge.fail(f"echo 1 >{BUS}/search")
    assert bridge.log.count("is held low") == 1 and present(bridge) == known
    bridge.run("simctl fault onewire clear")
    assert len(bridge.run("onewirectl search 0").splitlines()) == len(known)


@both
def test_short_within_a_search_proves_no_device(bridge):
    bridge.run("simctl fault onewire stuck-low 40")
    assert "stuck" in bridge.fail(f"onewirectl transfer -P 0 {ABSENT}")


@on("ds2482-100")
def test_short_ends_the_strong_pull_up(bridge):
    bridge.run("simctl fault onewire stuck-low 1 100000000")
    start, error, end = bridge.run("""cut -d ' ' -f 1 /proc/uptime
        onewirectl transfer -f -p 2000 0 all 44 2>&1 || true
        cut -d ' ' -f 1 /proc/uptime""").splitlines()
    assert "stuck" in error and float(end) - float(start) < 1


@each
def test_one_that_reads_back_as_zero(bridge):
    # The thermometer answers in the slots of the second byte.
    assert "Protocol error" in bridge.fail(f"onewirectl transfer -f -w 0 {THERMOMETER} be ff")


@each
@pytest.mark.parametrize("overdrive", [0, 1])
def test_bytes_that_are_commands_to_a_bridge(bridge, overdrive):
    chip = Eeprom(bridge)
    data = bytes.fromhex("e3e3e1f1e300ffe3")
    bridge.run(f"echo {overdrive} >{chip.path}/overdrive")
    chip.set("overdrive-slots", 0)
    assert chip.write(8, data).status == "ok"
    assert chip.peek()[8:16] == data and chip.read(0, 80).data == chip.peek()[:80]
    assert bool(chip.get("overdrive-slots")) == bool(overdrive)


@each
def test_bridge_that_was_reset(bridge):
    chip = Eeprom(bridge)
    contents = chip.scramble()
    assert chip.read(0, 8).data == contents[:8]
    bridge.run(cycle(bridge))
    assert chip.read(8, 8).data == contents[8:16]
    assert "has been reset" in bridge.log
    assert Thermometer(bridge, "ds18b20-p").read() == 36625


@each
def test_bridge_that_is_reset_within_a_read_gives_no_wrong_data(bridge):
    contents = Eeprom(bridge).scramble()[:64]
    good = " ".join(f"{byte:#04x}" for byte in contents)
    # This read has no CRC, and is made only once.
    results = [bridge.attempt(f"""(usleep {delay_ms * 1000}; {cycle(bridge)}) &
        onewirectl transfer -f -r 64 0 {EEPROM} f0 0 0; status=$?; wait; exit $status""")
               for delay_ms in range(5, 80, 7)]
    assert {result.stdout.strip() for result in results} <= {"", good}
    assert any(result.status for result in results)
    assert bridge.run(f"usleep 100000; onewirectl transfer -f -R -r 64 0 {EEPROM} f0 0 0") == good


@each
def test_bridge_that_is_reset_within_a_strong_pull_up(bridge):
    error = bridge.fail(f"""(usleep 200000; {cycle(bridge)}) &
        onewirectl transfer -f -p 500 0 all 44 || {{ wait; false; }}""")
    assert "Protocol error" in error or "Communication error" in error
    assert Thermometer(bridge, "ds18b20-p").read() == 36625


@each
def test_pulled_bridge_is_no_empty_wire(bridge):
    known, sensor = present(bridge), Thermometer(bridge)
    bridge.run(f"simctl unplug {bridge.controller.name}")
    assert sensor.read() == "ECOMM"
    assert "the bridge does not answer" in bridge.fail("onewirectl search 0")
    for _ in range(3):
        assert "Communication error" in bridge.fail(f"echo 1 >{BUS}/search")
    assert present(bridge) == known
    bridge.run(f"simctl plug {bridge.controller.name}")
    assert sensor.read() == 21500


@both
def test_absent_bridge_is_not_bound(bridge):
    bridge.fail(rebind(bridge, f"simctl unplug {bridge.controller.name}"))
    assert "answers here" in bridge.log and bridge.run(f"ls {DEVICES}") == ""


@each
def test_unbind_with_a_file_open_and_within_a_strong_pull_up(bridge):
    known = present(bridge)
    assert "the controller is gone" in bridge.run(f"""exec 3</dev/onewire-0
        onewirectl transfer -f -p 500 0 all 44 & usleep 200000
        {rebind(bridge, "wait $!; onewirectl search /proc/$$/fd/3 2>&1 || true")}""")
    assert present(bridge) == known


@both
def test_suspend_in_which_the_bridge_loses_power(bridge):
    sensor = Thermometer(bridge, "ds18b20-p")
    bridge.run(f"onewirectl transfer -f -p 300 0 all b4 & usleep 100000; {SUSPEND_RESUME}; wait $!")
    assert sensor.read() == 36625
    bridge.run(f"{cycle(bridge)}; {SUSPEND_RESUME}")
    assert sensor.read() == 36625


@both
def test_the_command_knows_a_bridge(bridge):
    assert THERMOMETER in bridge.run("fewwire status onewire-0")
    assert "5 devices" in bridge.run("fewwire doctor onewire-0")


@on("ds2482-100")
def test_bridge_that_stays_busy(bridge):
    sensor = Thermometer(bridge)
    bridge.run("simctl set ds2482-100 stuck-busy 1")
    outcome = sensor.call("hwmon/*/temp1_input", "read 0 16")
    assert (outcome.status, outcome.microseconds < 1_000_000) == ("ECOMM", True)
    bridge.run("simctl set ds2482-100 stuck-busy 0")
    assert sensor.read() == 21500


@on("ds2480b")
def test_lost_response(bridge):
    chip = Eeprom(bridge)
    contents = chip.scramble()
    bridge.run("simctl set ds2480b master-resets 0; simctl set ds2480b lose-responses 1")
    assert chip.read(0, 40).data == contents[:40]
    assert bridge.run("simctl get ds2480b master-resets") == "1"


@on("ds2484")
def test_names_choose_the_driver(bridge):
    assert bridge.run("""echo i2c-ds2484 >/sys/devices/platform/i2c-ds2484/driver/unbind
        simctl plug ds2482-100; simctl plug ds2482-800
        echo i2c-bridges >/sys/bus/platform/drivers_probe; cd /sys/bus/i2c/devices
        for name in ds2482 ds2484 ds2482-800 ds2484-onewire ds2482-100; do
            echo $name 0x19 >i2c-23/new_device
            [ ! -e 23-0019/channel-0 ] || echo $name
            echo 0x19 >i2c-23/delete_device
        done""") == "ds2482-100"
    assert "no DS2482-800 answers" in bridge.log and "no DS2484 answers" in bridge.log


CHANNELS = "/sys/bus/i2c/devices/21-001c/channel-"
ON_W1 = "28-00000b2468ac"


@pytest.fixture
def channels(bridge):
    bridge.run("".join(f"simctl plug {model}\n" for model in ON_CHANNEL_1) +
               f"usleep 2000; echo 1 >{CHANNELS}1/search")
    return bridge


@on("ds2482-800")
def test_each_channel_is_a_bus(channels):
    buses = channels.run(f"for link in {CHANNELS}*; do basename $(readlink $link); done").split()
    assert buses[0] == "onewire-0" and len(set(buses)) == 8
    assert [len(channels.run(f"onewirectl search {bus}").splitlines()) for bus in buses] == [
        5, 3, 0, 0, 0, 0, 0, 0]
    channels.run("simctl fault w1 stuck-low")
    assert "stuck" in channels.fail(f"onewirectl search {buses[1]}")
    assert Thermometer(channels).read() == 21500


@on("ds2482-800")
def test_channels_share_neither_speed_nor_pull_up(channels):
    contents = Eeprom(channels).scramble()
    assert channels.run(f"""cd {DEVICES}; simctl violations clear
        while [ ! -e /tmp/done ]; do echo 1 >{CHANNELS}1/search; done &
        cat 28-00000916f07a/hwmon/*/temp1_input; cat {EEPROM}/eeprom >/mnt/eeprom
        touch /tmp/done; wait $!; rm /tmp/done; simctl violations""") == "36625"
    assert (channels.dir / "eeprom").read_bytes() == contents
    assert int(channels.run("simctl get ds2431 overdrive-slots")) > 1024


@on("ds2482-800")
def test_no_pull_up_comes_into_another_channels_transaction(channels):
    # A sensor reads as busy after Convert T only if the read follows soon.
    assert channels.run(f"""while [ ! -e /tmp/done ]; do
            onewirectl transfer -f -p 900 0 {ABSENT} 44
        done &
        bus=$(basename $(readlink {CHANNELS}1)); usleep 100000
        onewirectl transfer -f -r 1 $bus {ON_W1} 44
        touch /tmp/done; wait $!; rm /tmp/done""") == "0x00"


@on("ds2482-800")
def test_no_other_channel_comes_into_a_reading(channels):
    plug(channels, "ds2438")
    channels.run(f"""bus=$(basename $(readlink {CHANNELS}1))
        while [ ! -e /tmp/done ]; do onewirectl transfer -f $bus all b4; done &
        simctl trace start onewire w1; usleep 20000; cat {DEVICES}/26-*/hwmon/*/temp1_input
        usleep 20000; simctl trace stop both.vcd; touch /tmp/done; wait $!; rm /tmp/done""")
    trace = vcd.read(channels.dir / "both.vcd")
    reading, others = trace["onewire"].edges, trace["w1"].edges
    assert others[0] < reading[0] and others[-1] > reading[-1]
    assert not [time for time in others if reading[0] < time < reading[-1]]


@on("ds2482-800")
def test_reset_is_noticed_on_a_channel_other_than_the_first(channels):
    found = channels.run(f"""bus=$(basename $(readlink {CHANNELS}1))
        onewirectl search $bus >/dev/null; {cycle(channels)}; onewirectl search $bus""")
    assert {line.split()[0] for line in found.splitlines()} == {
        name_of(channels, model) for model in ON_CHANNEL_1}
