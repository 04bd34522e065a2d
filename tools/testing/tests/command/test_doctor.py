# SPDX-License-Identifier: GPL-2.0-only
"""Injects each fault that "fewwire doctor" diagnoses, and checks the diagnosis."""

import json

import pytest

from marks import arm64, kasan, smoke, thorough

PROBED = ("onewire",)
CONFIG = "/boot/firmware/config.txt"
PI = "mkdir -p /boot/firmware/overlays; touch /boot/firmware/overlays/onewire-gpio.dtbo\n"
CAN_UP = "modprobe can-raw; ip link set can0 up type can bitrate 20000\n"
# Hide the nodes that the test has not probed, or the doctor would report them as unbound.
HIDE_OTHERS = """for node in unio onewire onewire-w1 spi iebus i2c can serial; do
    cd /sys/devices/platform/$node; [ -e driver ] || echo none >driver_override; done; cd /mnt
"""


@pytest.fixture
def doctor_board(board):
    yield board
    board.run("""rm -rf /boot; fewwire try remove all; cd /sys/devices/platform
        for file in */driver_override; do echo >$file; done""")


def faults(board, before="", arguments="", after=""):
    result = board.attempt(f"""{HIDE_OTHERS}{before}
        status=0; fewwire doctor --json {arguments} || status=$?
        {after}
        exit $status""")
    verdict = json.loads(result.stdout)
    found = [finding for finding in verdict["findings"] if finding["state"] == "fault"]
    assert (result.status, verdict["fault"]) == ((3, True) if found else (0, False))
    assert all(finding["remedy"].endswith(".") for finding in found)
    return found


def fault(board, *arguments, **more):
    finding, = faults(board, *arguments, **more)
    return finding["id"], f"{finding['subject']}: {finding['text']}. {finding['remedy']}"


@smoke
@kasan
def test_a_good_board_has_no_fault_and_is_not_disturbed(doctor_board):
    doctor_board.reset("unio", "onewire", "onewire-w1", "spi", "iebus", "i2c", "can", "serial")
    assert faults(doctor_board, "usleep 500000; simctl violations clear") == []
    text = doctor_board.run("fewwire doctor; simctl violations")
    assert text.count("\nok ") == 9 and text.endswith("No fault was found.")


@arm64
def test_modules_for_another_kernel(doctor_board):
    doctor_board.reset()
    kind, text = fault(doctor_board, """cd /lib/modules; release=$(uname -r)
        rmmod $(ls /sys/module/fewwire_bitbang/holders) fewwire_bitbang; mv $release 6.1.0-old""",
                       after="mv 6.1.0-old $release")
    assert kind == "modules-not-built" and "only for 6.1.0-old" in text and "linux-headers" in text

    kind, text = fault(doctor_board, """module=$(modinfo -n fewwire-bitbang); cp $module /tmp/sound
        echo rubbish >$module""", after="cp /tmp/sound $module")
    assert kind == "modules-not-built" and "do not load" in text


@arm64
def test_modules_of_another_version(doctor_board):
    kind, text = fault(doctor_board, """file=/sys/module/fewwire_bitbang/version
        echo 0.0.1 >/tmp/version; mount -o bind /tmp/version $file""", after="umount $file")
    assert kind == "version" and "0.0.1" in text


@arm64
@pytest.mark.parametrize("lines, more, wanted, hint", [
    ("dtparam=audio=on", "", "no-overlay", "fewwire enable"),
    ("dtoverlay=unio-gpio", "", "overlay-missing", "overlays/unio-gpio.dtbo"),
    ("dtoverlay=onewire-gpio,pin=17", "", "overlay-parameter", '"pin=17"'),
    ("dtoverlay=onewire-gpio", "", "overlay-not-applied", "Reboot"),
    ("dtoverlay=onewire-gpio", f"touch -d 2001-01-01 {CONFIG}", "overlay-not-applied", "vclog"),
    ("[cm5]\\ndtoverlay=onewire-gpio", "", "overlay-not-applied", "under [cm5]")])
def test_overlays(doctor_board, lines, more, wanted, hint):
    doctor_board.reset()
    kind, text = fault(doctor_board, f"{PI} printf '{lines}\\r\\n' >{CONFIG}; {more}")
    assert kind == wanted and hint in text


@arm64
def test_a_node_without_its_driver(doctor_board):
    node = "echo >/sys/devices/platform/unio/driver_override\n"
    assert fault(doctor_board, node)[0] == "not-bound"
    assert fault(doctor_board, f"{node} rmmod unio-gpio")[0] == "driver-not-loaded"
    assert fault(doctor_board,
                 f"""{node} list=/lib/modules/$(uname -r)/modules.dep; cp $list /tmp/list
        sed -i /unio-gpio/d $list""", after="cp /tmp/list $list")[0] == "driver-not-built"


@arm64
def test_a_pin_that_is_taken(doctor_board):
    probe = "cd /sys/bus/platform; echo >devices/unio/driver_override; echo unio >drivers_probe\n"
    kind, text = fault(doctor_board, f"gpiomon fewwire-sim 0 & usleep 100000; {probe}", "unio",
                       after="kill $!; wait")
    assert kind == "pin-taken" and 'fewwire-sim:0 is taken by "gpiomon"' in text

    kind, text = fault(doctor_board, f"fewwire try can rx=unio >/dev/null; {probe}", "unio")
    assert kind == "pin-taken" and "taken by can0, as its rx line" in text


@arm64
def test_a_rise_that_the_probe_refuses(doctor_board):
    doctor_board.reset()
    kind, text = fault(doctor_board, """simctl set onewire rise-ns 21000; cd /sys/bus/platform
        echo >devices/onewire/driver_override; echo onewire >drivers_probe""")
    assert kind == "slow-rise" and "stronger pull-up" in text


WIRES = [
    ("onewire", "simctl fault onewire stuck-low", "line-stuck", "fewwire-sim:1, is stuck low"),
    ("onewire", "simctl fault onewire stuck-high", "line-stuck", "is stuck high"),
    ("onewire", "simctl set onewire rise-ns 20000", "slow-rise", "where 9 us is the limit"),
    ("onewire", "simctl set onewire rise-ns 300000", "slow-rise", "stronger pull-up"),
    ("onewire", "for chip in ds18b20-a ds18b20-b ds18b20-p ds2431 ds1990; do "
                "simctl unplug $chip; done", "no-answer", "nothing answers"),
    ("onewire", "simctl set ds18b20-b lose-converts 99", "device-fails", "does not convert"),
    ("onewire-w1", "usleep 500000; simctl fault w1 stuck-low", "line-stuck", "fewwire-sim:3"),
    ("unio", "simctl fault unio stuck-low", "line-stuck", "is stuck low"),
    ("unio", "simctl set unio rise-ns 5000", "slow-rise", "where 1.4 us is the limit"),
    ("unio", "simctl unplug 11lc161", "no-answer", "0-00a1"),
    ("i2c", "simctl fault sda stuck-low", "line-stuck", "the sda line"),
    ("i2c", "simctl fault scl stuck-high", "line-stuck", "the scl line"),
    ("i2c", "simctl set sda rise-ns 20000", "slow-rise", "the sda line"),
    ("i2c", "simctl unplug battery", "no-answer", "0-000b"),
    ("spi", "simctl unplug 93c66", "no-answer", "spi0.0"),
    ("can", "simctl fault can stuck-low", "line-stuck", "the rx line"),
    ("can", f"simctl unplug can-a; simctl unplug can-b; {CAN_UP} cansend can0 123#; usleep 200000",
     "no-answer", "nothing acknowledges"),
    ("iebus", "simctl fault iebus stuck-high", "line-stuck", "is stuck high"),
    ("serial", "simctl fault rx stuck-low", "line-stuck", "is stuck low"),
    ("", "fewwire try onewire spare-pp >/dev/null", "no-pull-up", "4.7 kΩ"),
    ("", "fewwire try smbus scl=spare sda=spare-pp >/dev/null", "no-pull-up", "the sda line"),
    ("", "fewwire try smbus scl=spare sda=link-ab >/dev/null", "no-answer", "nothing answers"),
]


@arm64
@pytest.mark.parametrize("device, injection, wanted, hint", WIRES,
                         ids=[f"{row[0] or 'tried'}-{row[2]}-{n}" for n, row in enumerate(WIRES)])
def test_wires(doctor_board, device, injection, wanted, hint):
    doctor_board.reset(device)
    kind, text = fault(doctor_board, f"usleep 200000; {injection}",
                       after="ip link set can0 down 2>/dev/null || true")
    assert kind == wanted and hint in text


@arm64
def test_a_master_that_misses_its_deadlines(doctor_board):
    doctor_board.reset("unio")
    kind, text = fault(doctor_board, """echo 0 >/sys/devices/platform/unio/max_irq_off_us
        simctl load storm""", after="simctl load quiet")
    assert kind == "deadlines-missed" and "max_irq_off_us" in text
    assert faults(doctor_board, """cd /sys/devices/platform/unio; echo 2500 >max_irq_off_us
        echo 1 >statistics/reset""") == []


@thorough
@arm64
def test_a_listener_that_misses_its_deadlines(doctor_board):
    doctor_board.reset("serial")
    kind, text = fault(doctor_board, """exec 3<>/dev/ttyGPIO0; stty raw -echo 115200 <&3
        simctl set serial-peer baud 115200; simctl load storm; simctl set serial-peer sequence 500
        usleep 100000; simctl load quiet; exec 3<&-""")
    assert kind == "deadlines-missed" and "Lower the rate" in text


@arm64
def test_without_root_it_says_what_it_left_out(doctor_board):
    text = doctor_board.run("start-stop-daemon -S -c nobody -x fewwire -- doctor onewire-0")
    assert text.count("are not tested: not allowed; run this as root") == 2
