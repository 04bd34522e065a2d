# SPDX-License-Identifier: GPL-2.0-only
"""1-Wire thermometers through hwmon."""

import pytest

from fewwire import onewire, vcd
from fewwire.onewire_board import (BUS, DEVICES, Eeprom, Thermometer, as_nobody, leave_only, plug,
                                   settle)
from marks import arm64, kasan, odd

PROBED = ["onewire"]

either_supply = pytest.mark.parametrize("model", ["ds18b20-a", "ds18b20-p"])


@pytest.fixture
def board(board, target):
    settle(board)
    return board


@pytest.fixture
def wire(wire, target):
    settle(wire)
    return wire


def alone(board, model):
    leave_only(board, model)
    return Thermometer(board, model)


@kasan
def test_all_three(wire):
    assert wire.run(f"cd {DEVICES}; cat 28-*/hwmon/*/temp1_input 28-*/parasite_power").split() \
        == ["21500", "-10125", "36625", "0", "0", "1"]
    assert wire.run("simctl violations") == ""


@arm64
@pytest.mark.parametrize("model", ["ds18b20-a", "ds18s20", "ds1822", "ds28ea00"])
def test_range(wire, model):
    sensor = alone(wire, model)
    assert wire.run(f"cat {sensor.hwmon}/name") == f"{model.split('-')[0]}_{sensor.path[-12:]}"
    for temperature in -55000, -500, 0, 25875, 125000:
        sensor.set("temperature", temperature)
        assert sensor.read() == temperature
    overdrive = model == "ds28ea00" and wire.controller.overdrive
    assert (sensor.get("overdrive-slots") > 0) == overdrive
    assert wire.run("simctl violations") == ""


@arm64
def test_resolution(wire):
    sensor = alone(wire, "ds18b20-a")
    sensor.set("temperature", 21938)
    for bits, shown, interval in (9, 21500, 94), (10, 21750, 188), (12, 21938, 750):
        wire.run(f"echo {bits} >{sensor.path}/resolution")
        outcome = sensor.call("hwmon/*/temp1_input", "read 0 16")
        assert int(outcome.data) == shown
        # A bridge adds the time of its own bus.
        most = 2 * interval + (0 if wire.controller.gpio else 200)
        assert interval < outcome.microseconds / 1000 < most
        assert wire.run(f"cat {sensor.hwmon}/update_interval") == str(interval)
    assert wire.run(f"echo 400 >{sensor.hwmon}/update_interval; "
                    f"cat {sensor.path}/resolution") == "11"
    for bits in 8, 13:
        assert "out of range" in wire.fail(f"echo {bits} >{sensor.path}/resolution")


@arm64
@either_supply
def test_alarm_limits(wire, model):
    sensor = alone(wire, model)
    wire.run(f"cd {sensor.hwmon}; echo 200000 >temp1_max; echo -5400 >temp1_min")
    assert wire.run(f"cd {sensor.hwmon}; cat temp1_max temp1_min").split() == ["125000", "-5000"]
    for temperature, alarm in (10000, 0), (10000, 0), (-7000, 1), (-7000, 1), (-4000, 0):
        sensor.set("temperature", temperature)
        assert wire.run(f"cat {sensor.hwmon}/temp1_alarm") == str(alarm)
        assert len(wire.run("onewirectl search -a 0").splitlines()) == alarm


@arm64
@pytest.mark.parametrize("model, alarms", [("ds18b20-a", [0, 1, 1, 1]), ("ds18s20", [0, 0, 0, 1])])
def test_alarm_at_the_upper_limit(board, model, alarms):
    sensor = alone(board, model)
    board.run(f"echo 30000 >{sensor.hwmon}/temp1_max")
    for temperature, alarm in zip((29500, 30000, 30500, 31000), alarms):
        sensor.set("temperature", temperature)
        assert board.run(f"cat {sensor.hwmon}/temp1_alarm") == str(alarm)
        assert len(board.run("onewirectl search -a 0").splitlines()) == alarm


@arm64
def test_factory_limits_raise_no_alarm_and_saved_ones_do(board):
    sensor = Thermometer(board)
    show = f"cd {sensor.path}/hwmon/*; cat temp1_min temp1_max temp1_alarm"
    assert board.run(show).split() == ["-55000", "125000", "0"]
    assert sensor.get("copies") == 0

    board.run(f"""cd {sensor.hwmon}; echo 0 >temp1_min; echo 85000 >temp1_max
        echo 1 >{sensor.path}/save_settings; simctl set ds18b20-a temperature -1000
        cd /; rmmod onewire_therm; modprobe onewire_therm""")
    assert board.run(show).split() == ["0", "85000", "1"]


@arm64
def test_names_are_distinct_unless_short_ones_are_asked_for(board):
    serials = "0000075a1b2c", "000008c3d4e1", "00000916f07a"
    show = f"cat {DEVICES}/28-*/hwmon/*/name"
    assert board.run(show).split() == [f"ds18b20_{serial}" for serial in serials]
    assert board.run(f"""rmmod onewire_therm; modprobe onewire_therm short_names=1; {show}
        rmmod onewire_therm""").split() == ["ds18b20"] * 3


@arm64
@odd
def test_labels(board):
    board.reset()
    board.run("echo onewire-labelled >/sys/bus/platform/drivers_probe")
    assert board.run(f"cat {DEVICES}/28-*/hwmon/*/temp1_label").splitlines() == [
        "boiler flow/return", "28-00000916f07a"]
    assert "28-000008c3d4e1: error -EINVAL: label must be a string" in board.log


@kasan
@pytest.mark.parametrize("others", [[], ["ds18b20-b"]], ids=["alone", "second"])
def test_sensor_that_comes_back_gets_its_settings(wire, others):
    leave_only(wire, "ds18b20-a", *others)
    sensor = Thermometer(wire)
    wire.run(f"""echo 10 >{sensor.path}/resolution; echo 40000 >{sensor.hwmon}/temp1_max
        echo 2000 >{sensor.hwmon}/temp1_min; simctl unplug ds18b20-a
        echo 1 >{BUS}/search; echo 1 >{BUS}/search; [ ! -e {sensor.path} ]""")
    plug(wire, "ds18b20-a", "ds18b20-1")
    assert wire.run(f"cd {sensor.path}; cat resolution hwmon/*/temp1_m[ai][xn]").split() == [
        "10", "40000", "2000"]
    assert wire.run("simctl peek ds18b20-a 2 3; simctl peek ds18b20-1 2 3").split() == [
        "28023f", "7dc97f"]
    assert sensor.get("copies") == 0


@arm64
def test_reading_writes_to_no_scratchpad(board):
    board.run("simctl set ds18b20-a clone 1; simctl set ds18b20-a temperature 85000")
    assert board.run(f"""simctl trace start onewire
        {as_nobody(f"cat {DEVICES}/28-*/hwmon/*/temp1_input")}
        simctl trace stop wire.vcd""").split() == ["85000", "-10125", "36625"]
    transactions = onewire.decode(vcd.read(board.dir / "wire.vcd")["onewire"])
    assert {each.data[0] for each in transactions} == {0x44, 0xbe}


@arm64
@either_supply
def test_settings_survive_power_off(wire, model):
    sensor = alone(wire, model)
    cycle = f"simctl unplug {model}; simctl plug {model}; usleep 2000"
    wire.run(f"echo 10 >{sensor.path}/resolution; echo 40000 >{sensor.hwmon}/temp1_max; {cycle}")

    # The settings were not saved, so the next reading restores them.
    assert isinstance(sensor.read(), int)
    assert wire.run(f"simctl peek {model} 2 3")[::4] == "23"
    wire.run(f"echo 1 >{sensor.path}/save_settings; {cycle}")
    assert wire.run(f"simctl peek {model} 2 1; simctl peek {model} 4 1").split() == ["28", "3f"]
    assert sensor.get("copies") == 1


@arm64
def test_lost_convert_is_never_a_stale_reading(wire):
    sensor = alone(wire, "ds18b20-a")
    for lost in 1, 2, 3, 1000:
        sensor.set("temperature", 20000)
        assert sensor.read() == 20000
        sensor.set("temperature", 30000)
        sensor.set("lose-converts", lost)
        assert sensor.read() == (30000 if lost < 3 else "ESTALE")
        sensor.set("lose-converts", 0)


@arm64
def test_old_temperature_is_not_taken_by_a_new_driver(board):
    sensor = Thermometer(board)
    assert sensor.read() == 21500
    sensor.set("lose-converts", 1000)
    board.run("rmmod onewire_therm; modprobe onewire_therm")
    assert sensor.read() == "ESTALE"


@arm64
def test_parasite_that_loses_a_convert(wire):
    sensor, other = Thermometer(wire, "ds18b20-p"), Thermometer(wire)
    # It has never converted, and still holds 85 degrees.
    sensor.set("lose-converts", 1000)
    assert sensor.read() == "ESTALE"

    for temperature, before in (20000, "true"), (30000, "true"), (40000, "cat"):
        assert wire.run(f"""sleep 1; simctl set ds18b20-p temperature {temperature}
            simctl set ds18b20-p lose-converts 1; {before} {other.hwmon}/temp1_input >/dev/null
            cat {sensor.hwmon}/temp1_input""") == str(temperature)


@arm64
def test_one_sensor_loses_its_convert_among_others(board):
    sensor, other = Thermometer(board), Thermometer(board, "ds18b20-b")
    assert isinstance(sensor.read(), int)
    sensor.set("lose-converts", 1000)
    assert "Stale" in board.fail(
        f"cat {other.hwmon}/temp1_input {sensor.hwmon}/temp1_input")
    assert other.read() == -10125


@arm64
@pytest.mark.parametrize("model, clone", [("ds18b20-a", 0), ("ds18b20-a", 1), ("ds18b20-p", 1),
                                          ("ds18s20", 0)])
def test_power_on_value_is_an_error_and_a_true_85_is_not(wire, model, clone):
    sensor = alone(wire, model)
    if clone:
        sensor.set("clone", 1)
    limits = wire.run(f"simctl peek {model} 2 2")
    sensor.set("temperature", 20000)
    sensor.set("brown-outs", 1)
    assert sensor.read() == 20000
    sensor.set("brown-outs", 1000)
    assert sensor.read() == "ENODATA"
    sensor.set("brown-outs", 0)
    for temperature in 84000, 85000:
        sensor.set("temperature", temperature)
        assert sensor.read() == temperature
    assert wire.run(f"simctl peek {model} 2 2") == limits


@arm64
@pytest.mark.parametrize("clone, true_85", [(0, 85000), (1, "ENODATA")])
def test_power_on_value_with_saved_settings(board, clone, true_85):
    sensor = alone(board, "ds18b20-a")
    sensor.set("clone", clone)
    board.run(f"echo 1 >{sensor.path}/save_settings")
    sensor.set("brown-outs", 1000)
    assert sensor.read() == "ENODATA"
    sensor.set("brown-outs", 0)
    sensor.set("temperature", 85000)
    assert sensor.read() == true_85


@arm64
def test_bad_crc(wire):
    sensor = Thermometer(wire)
    sensor.set("bad-crcs", 2)
    assert sensor.read() == 21500
    sensor.set("bad-crcs", 1000)
    assert sensor.read() == "EBADMSG"
    sensor.set("bad-crcs", 0)
    assert sensor.read() == 21500


@arm64
@pytest.mark.parametrize("fault, error, repair", [
    ("fault onewire stuck-low", "EBUSY", "fault onewire clear"),
    ("unplug ds18b20-a", "ENXIO", "plug ds18b20-a")], ids=["short", "absent"])
def test_fault(board, fault, error, repair):
    sensor = Thermometer(board)
    board.run(f"simctl {fault}")
    assert sensor.read() == error
    board.run(f"simctl {repair}")
    assert sensor.read() == 21500


@arm64
def test_powered_conversion_leaves_the_wire_free(board):
    sensor, eeprom = Thermometer(board), Eeprom(board)
    status, took, *_, temperature = board.run(f"""cd /; cat {sensor.hwmon}/temp1_input >/tmp/t &
        usleep 100000; eeprom-io {eeprom.path}/eeprom read 0 8; wait; cat /tmp/t""").split()
    assert (status, temperature) == ("ok", "21500")
    # The conversion had 650 ms to go.
    assert int(took) < 300_000


@arm64
def test_sensors_share_a_conversion_but_not_an_old_one(wire):
    leave_only(wire, *(f"ds18b20-{letter}" for letter in "ab12"))
    sensors = [Thermometer(wire, f"ds18b20-{letter}") for letter in "ab12"]
    for sensor in sensors:
        sensor.set("conversions", 0)
    files = " ".join(f"{sensor.hwmon}/temp1_input {sensor.hwmon}/temp1_alarm" for sensor in sensors)
    values = wire.run(f"cat {files}").split()
    assert values[::2] == ["21500", "-10125", "1000", "2000"]
    assert [sensor.get("conversions") for sensor in sensors] == [1] * 4

    assert wire.run(f"""cat {sensors[0].hwmon}/temp1_input >/dev/null; usleep 300000
        simctl set ds18b20-b temperature 5000; cat {sensors[1].hwmon}/temp1_input""") == "5000"


@arm64
def test_a_loss_of_power_costs_the_wire_one_more_conversion(board):
    models = [f"ds18b20-{letter}" for letter in "ab12"]
    leave_only(board, *models)
    board.run("".join(f"simctl unplug {model}; simctl plug {model}\n" for model in models))
    assert sorted(board.run(f"usleep 2000; cat {DEVICES}/28-*/hwmon/*/temp1_input").split()) == [
        "-10125", "1000", "2000", "21500"]
    assert Thermometer(board).get("conversions") == 2


@arm64
def test_a_failed_read_revives_no_old_result(board):
    first, second = Thermometer(board), Thermometer(board, "ds18b20-b")
    assert board.run(f"""cat {first.hwmon}/temp1_input >/dev/null; sleep 60
        simctl set ds18b20-b temperature 60000; simctl unplug ds18b20-a
        cat {first.hwmon}/temp1_input {second.hwmon}/temp1_input 2>/dev/null || true""") == "60000"


@arm64
def test_chip_that_is_slower_than_its_data_sheet(wire):
    wire.run("simctl set ds1822 convert-percent 140")
    sensor = alone(wire, "ds1822")
    for bits, temperature in (12, 10000), (12, 50000), (9, 30000):
        wire.run(f"echo {bits} >{sensor.path}/resolution" if bits == 9 else "true")
        sensor.set("temperature", temperature)
        assert sensor.read() == temperature


@arm64
@pytest.mark.parametrize("others", [[], ["ds18b20-b"], ["ds18b20-b", "ds18b20-p"]],
                         ids=["alone", "powered", "mixed"])
def test_chip_that_slows_down_after_it_was_bound(board, others):
    leave_only(board, "ds18b20-a", *others)
    sensor = Thermometer(board)
    files = [f"{Thermometer(board, model).hwmon}/temp1_input" for model in [*others, "ds18b20-a"]]
    assert sensor.read() == 21500
    sensor.set("convert-percent", 107)
    for temperature in 21000, 22000:
        sensor.set("temperature", temperature)
        assert board.run(f"sleep 2; cat {' '.join(files)}").split()[-1] == str(temperature)


@arm64
@pytest.mark.parametrize("model", ["ds18b20-a", "ds28ea00"])
@pytest.mark.parametrize("traffic", ["true", f"echo 1 >{BUS}/search"], ids=["quiet", "search"])
def test_slow_conversion_beside_other_traffic(wire, model, traffic):
    sensor = alone(wire, model)
    sensor.set("convert-percent", 150)
    sensor.set("temperature", 20000)
    assert sensor.read() == 20000
    sensor.set("temperature", 30000)
    assert wire.run(f"cat {sensor.hwmon}/temp1_input & usleep 300000; {traffic}; wait") == "30000"


@arm64
def test_sensor_that_misses_skip_rom_is_not_read_early(board):
    quick = ["ds18b20-p", *(f"ds18b20-{number}" for number in range(1, 5))]
    leave_only(board, "ds18b20-a", *quick)
    sensor, parasite = Thermometer(board), Thermometer(board, "ds18b20-p")
    for model in quick:
        board.run(f"echo 9 >{Thermometer(board, model).path}/resolution")
    assert (sensor.read(), parasite.read()) == (21500, 36500)
    # In the parasite's second round, the sensor's conversion starts by 0.16 s, and the sensor is
    # addressed again at 0.185 s.
    assert board.run(f"""sleep 1; simctl set ds18b20-a temperature 30000
        cat {parasite.hwmon}/temp1_input >/dev/null &
        usleep 170000; simctl set ds18b20-a lose-converts 1; wait
        cat {sensor.hwmon}/temp1_input; simctl get ds18b20-a lose-converts""").split() == [
        "30000", "0"]


@arm64
def test_chip_that_never_finishes_holds_up_nobody(board):
    board.run("simctl set ds1822 convert-percent 1000")
    leave_only(board, "ds1822", "ds18b20-a")
    sensor = Thermometer(board, "ds1822")
    assert sensor.read() == "ETIMEDOUT"
    assert Thermometer(board).read() == 21500
    # The searches have started no conversion.
    assert board.run(f"""sleep 8; simctl set ds1822 conversions 0; echo 1 >{BUS}/search; sleep 8
        simctl get ds1822 conversions""") == "0"


@arm64
def test_short_ends_the_pull_up(board):
    sensor = alone(board, "ds18b20-p")
    board.run("simctl fault onewire stuck-low 1 40000000")
    outcome = sensor.call("hwmon/*/temp1_input", "read 0 16")
    assert (outcome.status, outcome.microseconds < 90_000) == ("EBUSY", True)


@arm64
@odd
def test_external_transistor(board):
    board.reset("onewire-long")
    board.run("sleep 2")
    sensor = Thermometer(board, "ds18b20-p")
    assert sensor.read() == 36625
    assert board.run("simctl violations; simctl get onewire contentions") == "0"

    # The pin itself never drives high, so without the transistor the chip has no power.
    board.run("simctl unplug pmos")
    assert sensor.read() == "ENODATA"
