# SPDX-License-Identifier: GPL-2.0-only
"""Clones of the DS18B20, the MAX31850, the DS28EA00's chain, and a wire full of thermometers."""

import pytest

from fewwire.onewire_board import (DEVICES, Thermometer, as_nobody, leave_only, plug, present,
                                   settle)
from marks import arm64, kasan, thorough

PROBED = ["onewire"]

#: The model's value `clone` for each family.
FAMILIES = {"A2": 2, "A3": 3, "B": 4, "C": 5, "D1": 6, "D2": 7, "E": 8, "F": 9, "G": 10, "H": 11}
FIXED_RESOLUTION = "C", "F"
CHAIN = "ds28ea00", "ds28ea00-2", "ds28ea00-3"


@pytest.fixture
def wire(wire, target):
    settle(wire)
    return wire


def clone(wire, family, parasite=0, others=()):
    wire.run(f"simctl set ds18b20-1 clone {FAMILIES[family]}; "
             f"simctl set ds18b20-1 parasite {parasite}")
    leave_only(wire, "ds18b20-1", *others)
    return Thermometer(wire, "ds18b20-1")


def cases(quick, rest):
    return [*quick, *(pytest.param(*case, marks=thorough) for case in rest if case not in quick)]


@arm64
@pytest.mark.parametrize("family, parasite", cases(
    [("A3", 0), ("D2", 0), ("F", 0), ("H", 1)],
    [(family, parasite) for family in FAMILIES for parasite in (0, 1)
     if (family, parasite) != ("D2", 1)]))
def test_clone_is_read(wire, family, parasite):
    sensor = clone(wire, family, parasite)
    for bits, temperature in (12, 20250), (12, 20250), (12, 25000), (9, 85000), (9, -3000):
        if bits == 9 and family not in FIXED_RESOLUTION:
            wire.run(f"echo 9 >{sensor.path}/resolution")
        sensor.set("temperature", temperature)
        # With a genuine ROM, family C keeps its factory limits, which therefore equal the saved
        # limits.
        assert sensor.read() == ("ENODATA" if (family, temperature) == ("C", 85000)
                                 else temperature)
    # The driver learns only from a failure that family E needs a longer pull-up.
    assert (family, parasite) == ("E", 1) or wire.run("simctl violations") == ""


@arm64
@pytest.mark.parametrize("family, parasite", cases(
    [("B", 1), ("D2", 0), ("F", 0)], [(family, 0) for family in FAMILIES] + [("D1", 1)]))
def test_clone_gives_no_old_or_power_on_value(wire, family, parasite):
    sensor = clone(wire, family, parasite)
    sensor.set("lose-converts", 1000)
    assert sensor.read() in ("ESTALE", "ENODATA")
    for fault, temperature in ("lose-converts", 10000), ("lose-converts", 11000), \
            ("brown-outs", 12000):
        sensor.set("temperature", temperature)
        sensor.set(fault, 1)
        assert sensor.read() == temperature
    sensor.set("brown-outs", 1000)
    # A D1 converts for 11 ms, so through a bridge it can lose power within the next command.
    assert sensor.read() in (["ENODATA", "ESTALE"] if family == "D1" else ["ENODATA"])


@arm64
@pytest.mark.parametrize("family, others", cases(
    [("D2", ("ds18b20-a", "ds18b20-p"))],
    [(family, others) for family in ("A3", "D2", "F")
     for others in (("ds18b20-a",), ("ds18b20-a", "ds18b20-p"))]))
def test_clone_among_quicker_sensors(wire, family, others):
    sensor = clone(wire, family, others=others)
    sensors = [*(Thermometer(wire, model) for model in others), sensor]
    for each in sensors:
        if each is not sensor or family not in FIXED_RESOLUTION:
            wire.run(f"echo 9 >{each.path}/resolution")
    for temperature in 10000, 11000:
        for each in sensors:
            each.set("temperature", temperature)
        for order in sensors, sensors[::-1]:
            files = " ".join(f"{each.hwmon}/temp1_input" for each in order)
            assert wire.run(f"sleep 1; cat {files}").split() == [str(temperature)] * len(sensors)


@arm64
def test_clones_factory_limits_and_fixed_resolution(wire):
    wire.run(f"simctl set ds18b20-1 serial-high {0x1e1600}")
    sensor = clone(wire, "C")
    sensor.set("temperature", -5000)
    assert wire.run(f"cd {sensor.hwmon}; cat temp1_alarm temp1_input").split() == ["0", "-5000"]
    assert "Input/output error" in wire.fail(f"echo 9 >{sensor.path}/resolution")
    sensor.set("temperature", 85000)
    assert (sensor.read(), wire.run(f"cat {sensor.path}/resolution")) == (85000, "12")


def thermocouple(wire, parasite=0):
    wire.run(f"simctl set max31850 parasite {parasite}")
    leave_only(wire, "max31850")
    return Thermometer(wire, "max31850")


@kasan
@pytest.mark.parametrize("parasite", [0, 1])
def test_thermocouple(wire, parasite):
    sensor = thermocouple(wire, parasite)
    assert wire.run(f"""cd {sensor.path}; cat location parasite_power; [ ! -e resolution ]
        cd {sensor.hwmon}; cat name temp2_label update_interval""").splitlines() == [
        "5", str(parasite), "max31850_00000018c7a4", "cold junction", "100"]
    for hot, cold in (1600000, 100500), (-250, -20000), (0, 25000):
        sensor.set("temperature", hot)
        sensor.set("cold-junction", cold)
        assert wire.run(f"cd {sensor.hwmon}; cat temp1_input temp2_input temp1_fault").split() == [
            str(hot), str(cold), "0"]
    assert sensor.get("conversions") == 3 * (1 + parasite)
    assert wire.run("simctl violations") == ""


@arm64
def test_thermocouple_faults(wire):
    sensor = thermocouple(wire)
    for fault, name in (1, "open"), (2, "short-to-gnd"), (4, "short-to-vdd"), (0, "none"):
        sensor.set("fault", fault)
        assert sensor.read() == ("ENOMEDIUM" if fault else 412250)
        assert wire.run(f"cd {sensor.hwmon}; cat temp1_fault temp2_input device/thermocouple_fault"
                        ).split() == [str(int(fault > 0)), "24125", name]

    for fault, error in ("lose-converts", "ESTALE"), ("brown-outs", "ENODATA"):
        sensor.set(fault, 1000)
        assert sensor.read() == error
        sensor.set(fault, 0)


@kasan
def test_chain_order(wire):
    for model, position in zip(CHAIN, (3, 1, 2)):
        wire.run(f"simctl set {model} position {position}")
    leave_only(wire, "ds18b20-a", *CHAIN)
    sensors = [Thermometer(wire, model) for model in CHAIN]
    assert [wire.run(f"cat {each.path}/chain_position") for each in sensors] == ["2", "0", "1"]
    assert [each.get("chain") for each in sensors] == [0x3c] * 3
    assert sensors[0].read() == 42750
    assert wire.run(f"ls {DEVICES}/*/chain_position | wc -l; simctl violations") == "3"
    assert "denied" in wire.fail(as_nobody(f"cat {sensors[0].path}/chain_position"))


@arm64
@pytest.mark.parametrize("fault, error", [
    ("set ds28ea00-3 position 0", "ENOTCONN"), ("unplug ds28ea00", "ENXIO"),
    ("plug ds1990", "EBADMSG")], ids=["unwired", "absent", "ibutton"])
def test_broken_chain(wire, fault, error):
    leave_only(wire, *CHAIN)
    sensor = Thermometer(wire, CHAIN[-1])
    wire.run(f"simctl {fault}; usleep 2000")
    assert sensor.call("chain_position", "read 0 16").status == error
    assert [wire.run(f"simctl get {model} chain") for model in CHAIN[1:]] == ["60"] * 2


@arm64
@thorough
def test_a_hundred_thermometers_share_one_conversion(wire):
    leave_only(wire)
    plug(wire, "ds18b20-crowd")
    assert len(present(wire)) == 100
    wire.run("simctl set ds18b20-crowd conversions 0")
    values = wire.run(as_nobody(f"cat {DEVICES}/28-*/hwmon/*/temp1_input")).split()
    assert sorted(map(int, values)) == [10000 + 125 * member for member in range(100)]
    # Each sensor is started by its ROM, and then all together. A late slot may repeat a few.
    assert int(wire.run("simctl get ds18b20-crowd conversions")) < 2 * 100
    assert len(set(wire.run(f"cat {DEVICES}/28-*/hwmon/*/name").split())) == 100
