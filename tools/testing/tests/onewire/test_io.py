# SPDX-License-Identifier: GPL-2.0-only
"""The drivers of the switches, the DS2438, the DS2450 and the DS2423."""

import random
import re
import shutil
import subprocess

import pytest

from fewwire.boards import kernel_source
from fewwire.chips import Chip, Memory
from fewwire.guest import GUEST_KERNEL, TOP
from fewwire.onewire_board import AT_BOOT, BUS, DEVICES, as_nobody, plug, statistics
from marks import arm64, kasan, odd, thorough

PROBED = ["onewire"]

NAMES = {"ds2405": "05-00000031a7c4", "ds2406": "12-0000006b52d9", "ds2406-to92": "12-0000006c08e3",
         "ds2408": "29-0000001f93b6", "ds2413": "3a-00000058e41d", "ds2423": "1d-0000000d7a62",
         "ds2438": "26-000000a2c58f", "ds2450": "20-00000014be70"}
CHANNELS = {"ds2405": 1, "ds2406": 2, "ds2406-to92": 1, "ds2408": 8, "ds2413": 2}
SWITCHES = ["ds2405", "ds2406", "ds2408", "ds2413"]
#: For each chip that measures or counts: a sysfs file, the model's value behind it, and their
#: ratio.
READINGS = {"ds2438": ("hwmon/*/in0_input", "vdd-mv", 1),
            "ds2450": ("hwmon/*/in2_input", "ain-c-uv", 1000),
            "ds2423": ("count_b", "counter-b", 1)}
#: Disturbances of the wire. Each is mild enough that some accesses succeed.
DISTURBANCES = {"noise": "simctl fault onewire noise 2500 60000000 100000 1",
                "storm": "simctl load storm 1"}
CLEAR_FAULTS = "simctl fault onewire clear; simctl load quiet"
RESTORING = "restoring its outputs"


class Device(Chip):
    """A chip that has just been plugged in and found."""

    def __init__(self, board, model):
        self.name = NAMES[model]
        super().__init__(board, f"{DEVICES}/{self.name}", model)
        board.run(f"echo 0 >{BUS}/search_interval_ms; usleep 200000")
        plug(board, model)
        # The search that first meets a DS2413 does not yet have that chip's timing.
        if model == "ds2413":
            board.run("simctl violations clear")

    def read(self, file):
        """Return the number in a file, or the error's name."""
        outcome = self.call(file, "read 0 16")
        return int(outcome.data) if outcome.data else outcome.status

    def write(self, file, value):
        return self.call(file, f"write 0 {str(value).encode().hex()}").status

    def rebind(self):
        self.board.run(f"""cd -P {self.path}/driver
            echo {self.name} >unbind; echo {self.name} >bind""")

    def assert_no_violations(self):
        assert self.board.run("simctl violations") == ""


class Switch(Device):
    def __init__(self, board, model):
        super().__init__(board, model)
        self.lines = range(CHANNELS[model])
        self.all = 2 ** CHANNELS[model] - 1
        self.gpioget = f"gpioget {self.name} {' '.join(map(str, self.lines))}"

    def gpioset(self, bits):
        return f"gpioset {self.name} " + " ".join(f"{n}={bits >> n & 1}" for n in self.lines)

    def levels(self):
        return int("".join(reversed(self.board.run(self.gpioget).split())), 2)

    def latches(self):
        return self.get("latches") & self.all


def ram_of(chip):
    return Memory(chip.board, chip.path, chip.model, 512)


@pytest.mark.parametrize("model", [*SWITCHES, pytest.param("ds2406-to92", marks=thorough)])
def test_switch(wire, model):
    chip = Switch(wire, model)
    assert f"[{chip.name}] ({len(chip.lines)} lines)" in wire.run("gpiodetect")
    for bits in 0xa6 & chip.all, 0x59 & chip.all:
        assert int(wire.run(f"{chip.gpioset(bits)}; simctl get {model} pins")) & chip.all == bits
    for bits in 0x35 & chip.all, 0xca & chip.all:
        chip.set("inputs", bits)
        assert chip.levels() == bits
    assert chip.latches() == chip.all
    assert RESTORING not in wire.log
    chip.assert_no_violations()


@thorough
@arm64
@odd
def test_ds2413_with_a_node_has_its_timing_from_the_first_search(board):
    board.reset()
    assert NAMES["ds2413"] in board.run(f"""simctl plug ds2413; simctl set ds2413 presence 100
        for chip in {' '.join(AT_BOOT)}; do simctl unplug $chip; done; usleep 10000
        echo onewire-described >/sys/bus/platform/drivers_probe; ls {DEVICES}""")
    # The five pulses that time the line's rise begin no transaction.
    assert ["tRSTL" in rule for rule in board.run("simctl violations").splitlines()] == [True] * 5


@thorough
def test_line_by_name_leaves_the_others_alone(wire):
    chip = Switch(wire, "ds2408")
    wire.run(f"""gpioset $(gpiofind {chip.name}.P5)=0
        gpioset --drive=open-drain {chip.name} 1=0 2=1; gpioget {chip.name} 7""")
    assert chip.latches() == 0b11011101
    assert [n for n, line in enumerate(wire.run(f"gpioinfo {chip.name}").splitlines()[1:])
            if "output" in line and n != 2] == [1, 5]


@thorough
@arm64
@pytest.mark.parametrize("model", SWITCHES)
def test_line_that_is_held_reports_a_failed_write(wire, model):
    chip = Switch(wire, model)
    line = wire.run(f"""base=$(cat {chip.path}/gpio/*/base); echo $base >/sys/class/gpio/export
        cd /sys/class/gpio/{chip.name}.*; echo high >direction; echo 0 >value; pwd""")
    assert chip.latches() == chip.all - 1
    assert wire.run(f"cat {line}/value; echo 1 >{line}/value; cat {line}/value").split() == [*"01"]
    wire.run(f"simctl unplug {model}")
    wire.fail(f"cat {line}/value")
    wire.attempt(f"echo 0 >{line}/value")
    wire.run(f"simctl plug {model}; sleep 6")
    assert chip.latches() == chip.all and "cannot set" not in wire.log


@pytest.mark.parametrize("model", [
    "ds2408", *(pytest.param(model, marks=thorough) for model in SWITCHES if model != "ds2408")])
def test_outputs_come_back_after_a_loss_of_power(wire, model):
    chip = Switch(wire, model)
    bits = 0xbe & chip.all
    wire.run(f"{chip.gpioset(bits)}; simctl set {model} power-on-reset 1")
    assert chip.latches() == chip.all
    wire.run("sleep 6")
    assert chip.latches() == bits and wire.log.count(RESTORING) == 1
    chip.assert_no_violations()


@thorough
def test_ds2408_powers_up_at_random_and_in_test_mode(wire):
    wire.run("simctl set ds2408 power-on-latches 0x5a")
    chip = Switch(wire, "ds2408")
    assert (chip.latches(), chip.get("test-mode")) == (0xff, 0)

    # The latches happen to be right, so only the power-on reset latch shows the loss of power.
    wire.run(f"""{chip.gpioset(0x5b)}; simctl set ds2408 power-on-latches 0x5b
        simctl set ds2408 power-on-reset 1; gpioset {chip.name} 0=0""")
    assert (chip.latches(), chip.get("test-mode")) == (0x5a, 0) and RESTORING in wire.log
    chip.assert_no_violations()


@thorough
@pytest.mark.parametrize("model", SWITCHES)
def test_binding_switches_nothing(wire, model):
    chip = Switch(wire, model)
    wire.run(f"gpioset {chip.name} 0=0; simctl set {model} latch-changes 0")
    chip.rebind()
    assert "output" in wire.run(f"sleep 6; gpioinfo {chip.name}").splitlines()[1]
    assert (chip.latches(), chip.get("latch-changes")) == (chip.all - 1, 0)


@thorough
@pytest.mark.parametrize("model", SWITCHES)
def test_absent_switch(wire, model):
    chip = Switch(wire, model)
    wire.run(f"simctl unplug {model}")
    for command in chip.gpioget, chip.gpioset(0), chip.gpioset(chip.all):
        assert "No such device or address" in wire.fail(command)
    wire.run(f"simctl plug {model}; sleep 6")
    assert chip.latches() == chip.levels() == chip.all


@thorough
@pytest.mark.parametrize("model, command", [("ds2405", 0), ("ds2406", 0x55), ("ds2408", 0x5a),
                                            ("ds2413", 0x5a)])
def test_write_that_is_lost(wire, model, command):
    chip = Switch(wire, model)
    if command:
        chip.set("faulty-command", command)
    wire.run(f"simctl set {model} lose-commands 2; gpioset {chip.name} 0=0")
    assert chip.latches() == chip.all - 1

    chip.set("lose-commands", 1000)
    wire.fail(f"gpioset {chip.name} 0=1")
    wire.run(f"simctl set {model} lose-commands 0; sleep 6")
    assert chip.latches() == chip.all - 1


@thorough
@pytest.mark.parametrize("model", SWITCHES[1:])
def test_switch_with_bad_crcs(wire, model):
    chip = Switch(wire, model)
    wire.run(f"simctl set {model} inputs 2; simctl set {model} bad-crcs 2")
    assert chip.levels() == 2
    chip.set("bad-crcs", 1000)
    assert "Bad message" in wire.fail(chip.gpioget)


@thorough
@pytest.mark.parametrize("fault", ["stall 59000", "glitch 2500"])
@pytest.mark.parametrize("pulled_low", [False, True])
def test_ds2405_toggles_once_wherever_a_fault_strikes(board, fault, pulled_low):
    """The stall makes the ROM's last 0 too long for the controller, but not for the chip."""
    chip = Switch(board, "ds2405")
    chip.set("inputs", int(not pulled_low))
    board.run(f"simctl trace start onewire; gpioset {chip.name} 0=0; simctl trace stop on.vcd")
    times = [int(word[1:]) for word in re.findall(r"^#\d+(?=\s+[01])",
                                                  (board.dir / "on.vcd").read_text(), re.M)][1:]
    resets = [n for n in range(0, len(times) - 1, 2) if times[n + 1] - times[n] > 400_000]
    # Match ROM is the one transaction of a reset, a presence pulse and 72 slots.
    end, = (after for before, after in zip(resets, resets[1:]) if after - before == 2 * 74)
    places = [*range(end - 6, end + 2), *range(1, len(times), 211)]

    rows = board.run(f"""for edge in {' '.join(map(str, places))}; do
        gpioset {chip.name} 0=1; simctl set ds2405 latch-changes 0
        simctl fault onewire {fault} $edge
        gpioset {chip.name} 0=0 && gpioset {chip.name} 0=0 && echo ok || echo failed
        simctl get ds2405 latch-changes; simctl fault onewire clear
        done""").split()
    assert set(zip(rows[::2], rows[1::2])) - {("failed", "0"), ("failed", "1")} == {("ok", "1")}


@thorough
@pytest.mark.parametrize("disturbance", DISTURBANCES)
@pytest.mark.parametrize("model", SWITCHES)
def test_disturbed_switch_is_never_wrong(wire, model, disturbance):
    chip = Switch(wire, model)
    rng = random.Random(1)
    rounds = [(rng.randint(0, 1), rng.randint(0, 1)) for _ in range(20)]
    rows = wire.run(DISTURBANCES[disturbance] + "".join(f"""
        simctl set {model} inputs {chip.all - 1 + outside}; simctl set {model} latch-changes 0
        if gpioset {chip.name} 0={value}; then simctl get {model} latches; else echo failed; fi
        simctl get {model} latch-changes
        gpioget {chip.name} 0 || echo failed""" for value, outside in rounds)).split()
    for (value, outside), latches, changes, level in zip(rounds, rows[::3], rows[1::3], rows[2::3]):
        assert latches in ("failed", str(chip.all - 1 + value))
        assert level in ("failed", str(outside))
        assert model != "ds2405" or int(changes) <= 1
    assert set(rows[::3]) != {"failed"} != set(rows[2::3])
    assert not wire.controller.gpio or statistics(wire)["retries"]

    wire.run(f"{CLEAR_FAULTS}; {chip.gpioset(0)}")
    assert chip.latches() == 0


@kasan
@pytest.mark.parametrize("how", ["unbind", pytest.param("unplug", marks=thorough)])
def test_chip_goes_with_a_line_held(wire, how):
    chip = Switch(wire, "ds2408")
    leave = {"unbind": f"echo {chip.name} >{chip.path}/driver/unbind",
             "unplug": f"simctl unplug ds2408; echo 1 >{BUS}/search; echo 1 >{BUS}/search"}[how]
    assert chip.name not in wire.run(f"""gpioset --mode=signal {chip.name} 3=0 & holder=$!
        while gpioget {chip.name} 4 >/dev/null; do :; done 2>/dev/null &
        until [ $(simctl get ds2408 latches) = 247 ]; do usleep 20000; done
        # The driver has yet to read the chip's confirmation.
        usleep 500000; {leave}; sleep 6; kill $holder; wait; gpiodetect""")
    assert how == "unplug" or chip.latches() == 247


def test_ds2438(wire):
    chip = Device(wire, "ds2438")
    assert wire.run(f"cat {chip.path}/hwmon/*/name") == "ds2438_000000a2c58f"
    for temperature in -10125, 25063:
        chip.set("temperature", temperature)
        assert chip.read("hwmon/*/temp1_input") == temperature
    assert chip.read("hwmon/*/curr1_input") == "ENODATA"
    assert wire.run(f"""cd {chip.path}/hwmon/*; echo 25000 >shunt_resistor
        simctl set ds2438 vsens-uv -31250; usleep 60000
        cat in0_input in1_input in1_input in0_input curr1_input""").split() == [
        "5000", "1800", "1800", "5000", "-1250"]
    assert chip.get("copies") == 0
    chip.assert_no_violations()


@thorough
def test_ds2438_settings(wire):
    wire.run("simctl poke ds2438 7 80")
    chip = Device(wire, "ds2438")
    assert chip.write("hwmon/*/shunt_resistor", 99) == "ERANGE"
    assert chip.write("hwmon/*/shunt_resistor", -1) == "EINVAL"
    assert chip.write("hwmon/*/curr1_enable", 2) == "EINVAL"
    assert chip.write("hwmon/*/shunt_resistor", 50000) == "ok"
    assert chip.write("hwmon/*/curr1_enable", 0) == "ok"
    chip.set("vsens-uv", 62500)
    assert (chip.read("hwmon/*/curr1_enable"), chip.read("hwmon/*/curr1_input")) == (0, "ENODATA")
    assert wire.run(f"cd {chip.path}/hwmon/*; echo 1 >curr1_enable; cat curr1_input") == "1250"
    assert wire.run(f"simctl set ds2438 power-on-reset 1; cat {chip.path}/hwmon/*/curr1_input") \
        == "1250"

    # The voltage that was read last must not reach the EEPROM.
    wire.run(f"cd {chip.path}/hwmon/*; cat in1_input; echo 0 >curr1_enable")
    assert wire.run("simctl peek ds2438 0 1; simctl peek ds2438 7 1").split() == ["0e", "80"]
    chip.assert_no_violations()


@thorough
@pytest.mark.parametrize("stored", ["07", "0f"])
def test_ds2438_never_gives_the_other_voltage(wire, stored):
    wire.run(f"simctl poke ds2438 0 {stored}")
    chip = Device(wire, "ds2438")
    chip.set("faulty-command", 0x4e)
    for lost in 0, 1, 2, 1000:
        for file, voltage in ("in1_input", 1800), ("in0_input", 5000):
            chip.set("lose-commands", lost)
            assert chip.read(f"hwmon/*/{file}") == (voltage if lost < 1000 else "ESTALE")


def test_ds2450(wire):
    chip = Device(wire, "ds2450")
    read = f"cat {chip.path}/hwmon/*/in?_input"
    assert wire.run(read).split() == ["500", "1000", "2000", "4000"]
    assert wire.run(f"""simctl set ds2450 ain-a-uv 0; simctl set ds2450 ain-d-uv 5500000
        simctl set ds2450 power-on-reset 1; {read}""").split() == ["0", "1000", "2000", "5119"]
    chip.assert_no_violations()


@thorough
def test_ds2450_without_a_supply(wire):
    wire.run("simctl set ds2450 parasite 1")
    assert Device(wire, "ds2450").read("hwmon/*/in0_input") == "ENODATA"


@thorough
@pytest.mark.parametrize("model, fault, command, error", [
    ("ds2438", "lose-commands", 0xb4, "ESTALE"), ("ds2438", "lose-commands", 0xb8, "ESTALE"),
    ("ds2438", "bad-writes", 0xb8, "ESTALE"), ("ds2438", "bad-crcs", 0, "EBADMSG"),
    ("ds2438", "brown-outs", 0, "ENODATA"),
    ("ds2450", "lose-commands", 0x3c, "ENXIO"), ("ds2450", "bad-writes", 0x3c, "EBADMSG"),
    ("ds2450", "bad-crcs", 0, "EBADMSG"), ("ds2450", "brown-outs", 0, "ENODATA"),
    ("ds2423", "bad-crcs", 0, "EBADMSG"), ("ds2423", "bad-writes", 0, "EBADMSG")])
def test_reading_is_new_or_an_error(wire, model, fault, command, error):
    """One fault is retried. A lasting fault gives an error, never the old value or 0."""
    chip = Device(wire, model)
    file, source, ratio = READINGS[model]
    chip.set("faulty-command", command)
    for faults, value, expected in (0, 3000, 3000), (1, 3100, 3100), (1000, 3200, error), \
                                   (0, 3300, 3300):
        chip.set(fault, faults)
        chip.set(source, value * ratio)
        assert chip.read(file) == expected


@thorough
@pytest.mark.parametrize("model, percent", [("ds2438", 1000), ("ds2450", 5000)])
def test_slow_conversion_is_not_taken_for_done(wire, model, percent):
    chip = Device(wire, model)
    file, source, ratio = READINGS[model]
    assert isinstance(chip.read(file), int)
    wire.run(f"""simctl set {model} convert-percent {percent}
        simctl set {model} {source} {3100 * ratio}""")
    assert chip.read(file) in ("ESTALE", 3100)


@thorough
@pytest.mark.parametrize("model", READINGS)
def test_absent_or_pulled_chip_gives_no_reading(wire, model):
    chip = Device(wire, model)
    file, source, ratio = READINGS[model]
    for value, edges in enumerate([0, 170, 230, 330, 700], 300):
        wire.run(f"""simctl set {model} {source} {10 * value * ratio}
            simctl fault onewire unplug {model} {edges}""")
        outcome = chip.read(file)
        assert outcome in ("ENXIO", "ENOLINK") or (edges and outcome == 10 * value)
        wire.run(f"simctl fault onewire clear; simctl plug {model}")
        assert chip.read(file) == 10 * value


@thorough
@pytest.mark.parametrize("disturbance", DISTURBANCES)
@pytest.mark.parametrize("model", READINGS)
def test_disturbed_reading_is_never_wrong(wire, model, disturbance):
    chip = Device(wire, model)
    file, source, ratio = READINGS[model]
    values = range(3000, 3300, 10)
    rows = wire.run(DISTURBANCES[disturbance] + "".join(f"""
        simctl set {model} {source} {value * ratio}; cat {chip.path}/{file} || echo failed"""
                                                        for value in values)).split()
    assert all(row in ("failed", str(value)) for row, value in zip(rows, values, strict=True))
    assert set(rows) != {"failed"}
    wire.run(CLEAR_FAULTS)
    assert chip.read(file) == values[-1]


def test_ds2423(wire):
    chip = Device(wire, "ds2423")
    ram = ram_of(chip)
    before = ram.scramble()
    assert ram.write(410, b"across two pages").status == "ok"
    assert ram.read(0, 512).data == ram.peek() == before[:410] + b"across two pages" + before[426:]
    wire.run("simctl set ds2423 counter-a 1234567; simctl set ds2423 counter-b -2")
    assert wire.run(as_nobody(f"cd {chip.path}; cat count_a count_b page1?_writes")).split() == [
        "1234567", "4294967294", "1", "1"]
    assert wire.run(f"cat /sys/bus/nvmem/devices/{chip.name}/type") == "Battery backed"
    chip.assert_no_violations()


@thorough
@arm64
@pytest.mark.skipif(GUEST_KERNEL, reason="the counter core's source is the stock kernel's")
def test_ds2423_as_a_counter_device(board, tmp_path):
    """Debian's kernels lack the counter core, so it is built here, and the driver for it."""
    for source in *(kernel_source() / "drivers/counter").glob("counter-*.[ch]"), \
            TOP / "drivers/onewire/ds2423.c":
        shutil.copy(source, tmp_path)
    (tmp_path / "Kbuild").write_text("""ccflags-y := -I$(FEWWIRE)/include -DCONFIG_COUNTER_MODULE
        ccflags-y += -I$(FEWWIRE)/include/uapi
        obj-m := counter.o ds2423.o
        counter-y := counter-core.o counter-sysfs.o counter-chrdev.o\n""")
    subprocess.run([TOP / "tools/vm/module", tmp_path], check=True)
    for module in "counter.ko", "ds2423.ko":
        shutil.copy(tmp_path / module, board.dir)

    try:
        board.run("rmmod onewire-ds2423; insmod counter.ko; insmod ds2423.ko")
        chip = Device(board, "ds2423")
        assert board.run("""simctl set ds2423 counter-a 1234567; simctl set ds2423 counter-b -2
            cd /sys/bus/counter/devices/counter0
            cat name count0/count count1/count count0/function count1/signal1_action""") \
            .splitlines() == [chip.name, "1234567", "4294967294", "increase", "falling edge"]
        assert "No such device" in board.fail("""simctl unplug ds2423
            cat /sys/bus/counter/devices/counter0/count0/count""")
    finally:
        board.attempt("rmmod ds2423 counter")


@thorough
@pytest.mark.parametrize("fault, command, error", [
    ("lose-commands", 0x5a, "EIO"), ("bad-writes", 0x5a, "EIO"), ("bad-writes", 0x0f, "EBADMSG")])
def test_ds2423_write_is_made_once_or_fails(wire, fault, command, error):
    chip = Device(wire, "ds2423")
    ram = ram_of(chip)
    before = ram.scramble()
    wire.run(f"""simctl set ds2423 faulty-command {command}; simctl set ds2423 faulty-byte 2
        simctl set ds2423 {fault} 1""")
    assert ram.write(384, b"one").status == "ok"
    chip.set(fault, 1000)
    assert ram.write(384, b"two").status == error
    assert ram.peek() == before[:384] + b"one" + before[387:] and chip.get("counter-12") == 1


@thorough
@pytest.mark.parametrize("disturbance", DISTURBANCES)
def test_disturbed_ds2423_is_never_wrong(wire, disturbance):
    ram = ram_of(Device(wire, "ds2423"))
    ram.scramble()
    wire.run(DISTURBANCES[disturbance])
    failed, wrong = ram.stress(20)
    assert failed < 20 and wrong == 0


@thorough
@arm64
@pytest.mark.parametrize("model", READINGS)
def test_unprivileged_readers_keep_to_the_quota_and_hold_up_no_unbind(board, model):
    chip = Device(board, model)
    file = f"{chip.path}/{READINGS[model][0]}"
    board.attempt(f"echo 0 >{chip.path}/overdrive; cat {file}")
    each_us = chip.call(READINGS[model][0], "read 0 16").microseconds
    reader = as_nobody(f"while cat {file}; do :; done")
    count = int(board.run(f""": >/tmp/readings
        for _ in 1 2 3; do {reader} >>/tmp/readings 2>/dev/null & done
        sleep 8; echo {chip.name} >{chip.path}/driver/unbind; wait; wc -l </tmp/readings"""))
    # The quota is a quarter of those 8 s, plus a quarter of the 4 s of credit.
    assert 0 < count * each_us < 3_500_000
