# SPDX-License-Identifier: GPL-2.0-only
"""Buses that fewwire-try makes on lines for which no driver has probed."""

import shlex

import pytest

from marks import arm64, targets, thorough

ROOT = "/sys/devices/fewwire-try"
SPI = "sck=sck mosi=mosi miso=miso"
# Prints whatever a bus could leave behind.
LEFT = f"ls {ROOT} /sys/kernel/software_nodes; sed -n '/|/p' /sys/kernel/debug/gpio"


@pytest.fixture(autouse=True)
def tidy(board):
    """Remove the test's buses, which would otherwise reappear in the next test."""
    before = board.run(LEFT)
    yield
    assert board.run(f"fewwire-try remove all; {LEFT}") == before


def test_unio(board):
    assert board.run("""fewwire-try unio fewwire-sim:0 -o rate=50000
        echo 11aa02e48 a0 >/sys/bus/unio/devices/unio-1/new_device""").startswith(
        "unio-gpio.0: unio fewwire-sim:0 rate=50000\n\t/dev/unio-1")
    mac, stored, rate = board.run("""cd /sys/bus/unio/devices; cat 1-00a0/mac_address
        simctl peek 11aa02e48 250 6; cat unio-1/*rate""").split()
    assert (mac.replace(":", ""), rate) == (stored, "50000")


def test_onewire_and_removal(board):
    board.run("fewwire-try unio unio")
    assert "\t/dev/onewire-2" in board.run("fewwire-try onewire onewire -o search_interval_ms=0")
    assert len(board.run("onewirectl search 2").splitlines()) == 5
    assert board.run("fewwire-try remove unio-gpio.0; fewwire-try list").startswith(
        "onewire-gpio.1: onewire fewwire-sim:1 search_interval_ms=0\n")
    board.fail("test -e /dev/unio-1")


@thorough
@arm64
def test_w1_and_the_strong_pull_up(board):
    assert board.run("""fewwire-try w1 w1 >/dev/null; sleep 1
        cat /sys/bus/w1/devices/28-*/temperature; fewwire-try remove all""").split() == [
        "19250", "-500"]

    # With the pin never driven high, only the transistor can power this chip.
    assert board.run("""simctl set ds18b20-p temperature 12500
        fewwire-try onewire onewire strong-pullup=onewire-gate -o open_drain >/dev/null; sleep 1
        cat /sys/bus/onewire/devices/28-00000916f07a/hwmon/*/temp1_input""") == "12500"
    assert int(board.run("simctl get onewire-gate edges")) >= 2


def test_spi_buses(board):
    # Two buses at once. With slow reads, Microwire works only if it recognises this controller.
    board.run(f"""simctl set board gpio-read-ns 500
        fewwire-try microwire {SPI} cs=cs0 -o device=eeprom-93c66
        fewwire-try spi sck=spare-pp mosi=link-ab miso=link-ab.1 -o speed=500000""")
    assert board.run(f"""printf Hi >$(echo {ROOT}/*.100/spi_master/*/*/eeprom)
        simctl peek 93c66 0 2""") in ("4869", "6948")
    assert board.run("printf loop | spi-pipe -d /dev/spidev101.0 -b 4 -n 1") == "loop"
    assert "speed=500000" in board.run("spi-config -d /dev/spidev101.0 -q")

    assert "\t/dev/mtd0" in board.run(f"""fewwire-try remove all
        fewwire-try spi {SPI} cs=cs1 -o device=spi-nor""")
    assert board.run("simctl poke flash 0 6f6b; head -c 2 /dev/mtd0; simctl violations") == "ok"


@arm64
def test_the_overlays_spellings(board):
    assert "device=eeprom-93c66 data_size=8\n" in board.run(
        f"simctl set 93c66 org 8; fewwire-try microwire {SPI} cs=cs0 -o 93C66,x8")
    board.run("fewwire-try unio unio 11aa02e48 -o 11lc161")
    assert board.run("cat /sys/bus/unio/devices/1-00a?/name").split() == ["11aa02e48", "11lc161"]
    assert ": i2c scl=" in board.run("fewwire-try smbus scl=scl sda=sda -o i2c")


@arm64
@pytest.mark.parametrize("before, words, complaint", [
    ("true", f"microwire {SPI} cs=cs0 -o 93c46", "100.0 cannot be read: Wrong medium"),
    ("simctl set ds18b20-a bad-crcs 1000", "onewire onewire", "no driver has taken 28-0000075a")],
    ids=["wrong-part", "failed-probe"])
def test_a_device_that_fails_fails_the_command(board, before, words, complaint):
    assert complaint in board.fail(f"{before}; fewwire-try {words}")


@arm64
def test_removal_by_any_name_that_was_printed(board):
    for name in "smbus-gpio.0:", "/dev/i2c-1", "i2c-1":
        assert name in board.run("fewwire-try smbus scl=scl sda=sda")
        assert board.run(f"fewwire-try remove {name}; fewwire-try list") == ""


def test_smbus(board):
    assert "\t/dev/i2c-1" in board.run("fewwire-try smbus scl=scl sda=sda")
    assert board.run(f"i2cset -y 1 0x50 7 0x5a; usleep 9000; i2cget -y 1 0x50 7; "
                     f"cat {ROOT}/smbus-gpio.0/mode").split() == ["0x5a", "smbus"]


def test_iebus(board):
    assert "\t/dev/iebus2" in board.run("fewwire-try iebus rx=iebus tx=iebus.1 -o address=0x123")
    board.run("iebusctl send iebus2 U 123 360 f 00")


def test_can(board):
    assert "\tcan0" in board.run("fewwire-try can rx=can tx=can.1 standby=can-standby")
    assert "523" in board.run("""modprobe can-raw; simctl set can-a echo 1024
        ip link set can0 up type can bitrate 125000
        candump -n 2 -T 1000 can0 & usleep 50000; cansend can0 123#C0FFEE; wait""")


def test_serial(board):
    assert "\t/dev/ttyGPIO1" in board.run("fewwire-try serial tx=tx rx=rx cts=cts rts=rts")
    assert board.run("""simctl set serial-peer baud 19200; simctl set serial-peer echo 1
        picocom -q -b 19200 -t Hello -x 20 /dev/ttyGPIO1""") == "Hello"


@thorough
@arm64
def test_flags_and_options(board):
    board.run("""fewwire-try i2c scl=scl sda=sda -o rate=400000 -o max_irq_off_us=077
        fewwire-try serial rx=spare-pp,invert tx=tx,invert
        fewwire-try iebus rx=cs0,pull-down; fewwire-try can rx=cs1,no-pull
        fewwire-try spi sck=sck mosi=mosi cs=cs2,invert -o cpol -o lsb_first""")
    assert board.run(f"cd {ROOT}/smbus*; cat mode clock_frequency max_irq_off_us").split() == [
        "i2c", "400000", "77"]
    assert "mode=2" in board.run("""spi-config -d /dev/spidev100.0 -q
        printf '\\200' >/dev/spidev100.0""")
    levels = {words[1]: words[-1]
              for words in map(str.split, board.run("simctl list").splitlines())}
    wanted = {"spare-pp": "low", "tx": "low", "cs0": "low", "cs1": "high", "cs2": "low",
              "sck": "high", "mosi": "high"}
    assert {net: levels[net] for net in wanted} == wanted


@thorough
@targets("arm64", "debug")
def test_modules_come_and_go(board):
    board.run("fewwire-try can rx=can; rmmod can-gpio")
    assert board.run("fewwire-try list") == "can-gpio.0: can rx=fewwire-sim:32 (no driver)"
    assert board.run("rmmod fewwire-try; fewwire-try list; fewwire-try remove all") == ""
    # Once its driver is loaded, the board's own controller takes its lines too.
    assert "\tcan1" in board.run("""fewwire-try can rx=can.2
        echo can >/sys/bus/platform/drivers/can-gpio/unbind""")

    assert "cannot load iebus-gpio; is it installed?" in board.fail("""rmmod iebus-gpio
        mkdir -p /etc/modprobe.d; echo 'install iebus-gpio false' >/etc/modprobe.d/try.conf
        trap 'rm /etc/modprobe.d/try.conf' EXIT; fewwire-try iebus rx=iebus""")


@arm64
def test_a_bus_goes_before_its_gpio_chip(board):
    """No device tree links the bus to the chip, so the bus could be left with freed lines."""
    board.run("""fewwire-try can rx=can
        cd /sys/bus/platform/drivers; echo 0 >../drivers_autoprobe
        trap 'echo sim >fewwire-sim/bind; usleep 5000; echo 1 >../drivers_autoprobe' EXIT
        echo sim >fewwire-sim/unbind; [ ! -e can-gpio/can-gpio.0 ]""")


MISUSES = [
    ("unio", 2, "usage: fewwire-try unio PIN"),
    ("uart tx=tx", 2, "is not a verb"),
    ("unio nowhere:1", 2, "no such GPIO chip"),
    ("unio nowhere", 2, "neither CHIP:LINE nor a line's name"),
    ("unio fewwire-sim:64", 2, "that chip has lines 0 to 63"),
    ("unio fewwire-sim:-1", 2, "is not a number"),
    ("unio 'spare rate=1'", 2, "is not one pin"),
    ("unio spare -o fewwire-sim:1", 2, "is not one pin"),
    ("unio spare -o speed=1", 2, 'unio has no option "speed"'),
    ("unio spare -o rate=5", 1, "clock-frequency must be from 10000 to 100000"),
    ("unio unio", 1, 'unio is in use by "unio-gpio.0"'),
    (f"microwire {SPI} cs=cs0 -o data_size=9", 1, "data-size must be 8 or 16"),
    (f"spi {SPI} -o device=nothing", 1, 'no driver has taken the SPI device "nothing"'),
    ("remove unio-gpio.7", 1, 'there is no bus "unio-gpio.7"'),
]


@arm64
def test_the_command_explains(board):
    board.run("fewwire-try unio unio")
    outcomes = board.run("\n".join(f"fewwire-try {words} 2>&1 || echo \"=$?=\""
                                   for words, _, _ in MISUSES)).split("=\n")
    for (words, status, complaint), outcome in zip(MISUSES, outcomes, strict=True):
        assert complaint in outcome and outcome.rstrip("=").endswith(f"={status}"), words
    assert "run as root" in board.fail("start-stop-daemon -S -c nobody -x /usr/bin/fewwire-try "
                                       "-- remove all")


SIM = "fewwire-sim"
MALFORMED = {
    r"\n": "is not a kind of bus",
    "unio": "unio needs CHIP:LINE",
    f"can tx={SIM}:33": "can needs rx=CHIP:LINE",
    f"can {SIM}:32": "needs a role",
    f"can cs={SIM}:32": 'can has no line "cs"',
    f"can rx={SIM}:32 rx={SIM}:33": "for the same line",
    f"can rx={SIM}:32 tx={SIM}:32": "is given twice",
    "unio :1": "is not CHIP:LINE",
    "can rx:1=a": "has no line",
    f"unio {SIM}:": "is not the number of a line",
    f"unio {SIM}:65535": "is not the number of a line",
    f"unio {SIM}:65536": "is not the number of a line",
    f"unio {SIM}:0,": "is not invert",
    f"unio {SIM}:0,invert": "cannot be inverted",
    f"unio {SIM}:0,pull-up,no-pull": "takes one of",
    f"unio {SIM}:0 rate": "rate needs a value",
    f"unio {SIM}:0 rate=4294967296": "is not a number",
    f"unio {SIM}:0 rate=-1": "is not a number",
    f"unio {SIM}:0 open_drain=0": "takes no value",
    f"unio {SIM}:0 open_drain open_drain": "is given twice",
    rf"unio {SIM}:0\0": "printable ASCII",
    rf"unio {SIM}:0\nunio": "printable ASCII",
    f"unio {SIM}:0".ljust(1025): "may have 1024 characters",
    f"spi sck={SIM}:4 mosi={SIM}:5 speed=0": "speed must be at least 1",
    f"spi sck={SIM}:4 mosi={SIM}:5 device={'x' * 32}": "may have 31 characters",
}
REFUSED = {
    "unio nowhere:0": "unio-gpio has not taken the bus",
    f"unio {SIM}:64": "out of range",
    f"spi sck={SIM}:4 mosi={SIM}:5 cs={SIM}:64": "out of range",
    "serial": "tx-gpios or rx-gpios is needed",
}


@targets("arm64", "debug")
def test_the_module_checks_requests(board):
    cases = [(text, reason, error) for group, error in (
        (MALFORMED, "Invalid argument"), (REFUSED, "No such device or address"))
        for text, reason in group.items()]
    outcomes = board.run("\n".join(
        f"printf {shlex.quote(text)} >/tmp/request; dd if=/tmp/request of={ROOT}/new_bus bs=4k "
        "2>&1 || dmesg -c; echo ====" for text, _, _ in cases)).split("====")
    for (text, reason, error), outcome in zip(cases, outcomes):
        assert reason in outcome and error in outcome, text
    assert len(outcomes) == len(cases) + 1 and board.run("fewwire-try list") == ""

    longest = f"can  rx={SIM}:32".ljust(1024)
    assert board.run(f"echo '{longest}' | dd of={ROOT}/new_bus bs=4k iflag=fullblock status=none; "
                     f"wc -c <{ROOT}/can-gpio.0/request") == "1025"
