# SPDX-License-Identifier: GPL-2.0-only
"""Tests "fewwire scope" on one CPU, and the device that it shares with the self-test."""

import json
import re

import pytest

from fewwire import sigrok, vcd
from fewwire.chips import SUSPEND_RESUME
from fewwire.scope import pins_of, record
from marks import arm64, kasan, smoke, thorough

PROBED = ("onewire",)
NOISE = "simctl fault spare noise 30000 100000 40"
TRY_CAN = """modprobe can-raw; ip link set can0 up type can bitrate 20000
    simctl set can-a bitrate 20000; simctl set can-b bitrate 20000"""


def decode(board, decoder, annotations):
    return sigrok.decode(board.dir / "scope.vcd", decoder, annotations)


@smoke
@kasan
def test_a_free_pin(board):
    capture, reference = record(board, "spare", NOISE, "--trigger falling")
    pin = pins_of(capture)["spare"]
    assert capture["backend"] == "edge" and pin.signal.edges[0] == capture["trigger_ns"]
    assert pin.matches(reference["spare"]) and len(pin.signal.edges) > 70


@arm64
def test_under_load_it_marks_what_it_missed(board):
    board.run("simctl load storm")
    capture, reference = record(board, "spare",
                                "simctl fault spare noise 20000 1500000 100; sleep 0.2")
    pin = pins_of(capture)["spare"]
    assert pin.matches(reference["spare"]) and len(pin.signal.edges) < len(reference["spare"].edges)
    # Check that the comparison fails without those marks.
    pin.unseen = []
    assert not pin.matches(reference["spare"])


@arm64
def test_a_pulse_that_is_over_before_its_interrupt_is_marked(board):
    capture, _ = record(board, "spare", "simctl fault spare noise 100 2000000 30; sleep 0.1",
                        "--resolution 1us")
    pin = pins_of(capture)["spare"]
    assert len(pin.unseen) >= 30


@kasan
def test_a_bus_in_use_decodes_in_sigrok(board):
    capture, reference = record(board, "onewire",
                                "onewirectl transfer -f -r 9 0 28-0000075a1b2c be")
    assert pins_of(capture)["onewire"].matches(reference["onewire"])
    lines = decode(board, "onewire_link:owr=onewire,onewire_network", "onewire_network")
    assert lines[:4] == ["Reset/presence: true", "ROM command: 0x55 'Match ROM'",
                         f"ROM: 0x{board.run('cat /sys/bus/onewire/devices/28-*2c/rom')}",
                         "Data: 0xbe"]
    assert board.run("simctl violations") == ""


@arm64
@pytest.mark.parametrize("device, nets, command, decoder, annotations, wanted", [
    ("i2c", "scl sda", "i2cget -f -y 0 0x0b 9 w", "i2c:scl=scl:sda=sda", "i2c=data-read",
     ["Data read: 4A", "Data read: 2E"]),
    ("spi", "sck mosi cs4", "spi-io /dev/spidev0.4 0 tx=a5c3,hz=20000",
     "spi:clk=sck:mosi=mosi", "spi=mosi-data", ["A5", "C3"]),
    ("can", "can", "simctl set can-a delay-us 1000; cansend can0 123#5A; usleep 10000",
     "can:can_rx=can:nominal_bitrate=20000", "can=data", ["Data byte 0: 0x5a"])],
    ids=["smbus", "spi", "can"])
def test_the_other_buses(board, device, nets, command, decoder, annotations, wanted):
    board.reset(device)
    board.run(TRY_CAN if device == "can" else "usleep 300000")
    record(board, nets, command)
    assert decode(board, decoder, annotations) == wanted
    board.run("ip link set can0 down 2>/dev/null || true")


@arm64
def test_it_triggers_on_a_bus_error(board):
    read = "cat /sys/bus/onewire/devices/28-*2c/hwmon/*/temp1_input"
    quiet = board.attempt(f"fewwire scope -t error --run '{read}' onewire-0")
    assert quiet.status == 3 and "the trigger did not come" in quiet.stderr

    capture = json.loads(board.run(f"""simctl set ds18b20-a bad-crcs 1
        fewwire scope --json -t error -b 5ms --run '{read}' onewire-0"""))
    before = [edge for edge in capture["pins"][0]["edges_ns"] if edge < capture["trigger_ns"]]
    assert capture["trigger_ns"] == 5_000_000 and len(before) > 100


@arm64
def test_the_drawing(board):
    pulses = vcd.Signal(1, [1_000_000 + 100_000 * n for n in (0, 1, 2, 5)], 2_000_000)
    vcd.write(board.dir / "pulses.vcd", {"spare": pulses})
    text = board.run("fewwire scope -t edge -s 20us -r 'simctl replay spare pulses.vcd' spare")
    assert re.search(r"^ *spare --\\_{3,5}/-{3,5}\\_{13,15}/-+$", text, re.M)
    assert "A column is 20 us" in text and "spare: 4 edges" in text

    # A bus's line is sampled only while its driver is active.
    assert re.search(r"data \?{30}", board.run("fewwire scope onewire-0"))


@arm64
def test_a_full_ring_ends_the_capture(board):
    result = board.attempt(f"fewwire scope --json -t edge --depth 32 --run '{NOISE}' spare")
    capture = json.loads(result.stdout)
    assert capture["ended_early"] and "raise --depth" in result.stderr
    assert 10 < len(capture["pins"][0]["edges_ns"]) <= 32


@kasan
@pytest.mark.parametrize("pin, ending", [
    ("onewire", "echo onewire >/sys/bus/platform/drivers/onewire-gpio/unbind"),
    ("spare", "echo sim >/sys/bus/platform/drivers/fewwire-sim/unbind"),
    pytest.param("onewire spare", SUSPEND_RESUME, marks=thorough)],
    ids=["owner", "chip", "suspend"])
def test_its_lines_can_be_taken_away(board, pin, ending):
    result = board.attempt(f"fewwire scope --json --run '{ending}' {pin}")
    assert json.loads(result.stdout)["ended_early"] and "a driver left" in result.stderr
    assert board.run("ls /sys/bus/platform/devices | grep -c fewwire-scope || true") == "0"


@arm64
def test_refusals(board):
    for arguments, complaint in (
            ("nowhere", "neither a pin nor a bus"), ("spare 60", "are the same pin"),
            ("-t error spare", "only a bus has errors"), ("-t rising:sck spare", "not among"),
            ("-t up spare", "is not rising"), ("4 5 6 7 8 9 10 11 12", "no more than 8"),
            ("-o /nowhere/x spare", "no such file or folder"), ("link-ab", 'in use by "gpiomon"')):
        assert complaint in board.fail(f"""gpiomon fewwire-sim 51 & trap 'kill $!; wait' EXIT
            usleep 50000; fewwire scope {arguments}"""), arguments
    assert "run this as root" in board.fail("""chmod 666 /dev/gpiochip*
        trap 'chmod 600 /dev/gpiochip*' EXIT
        start-stop-daemon -S -c nobody -x fewwire -- scope spare""")


BAD_CALLS = {
    "stop": "EBADFD", "trials": "EBADFD", "start request=1": "ENOTTY", "start arg=8": "EFAULT",
    **{f"start {fields}": "EINVAL" for fields in (
        "count=0", "count=9", "count=3", "trigger=5", "trigger=1", "trigger_pins=1", "reserved=1",
        "trigger=1 trigger_pins=4", "trigger=4", "chip=32", "owner=64", "pin_reserved=1",
        "line=65535")},
    **{f"start {fields}": "ERANGE" for fields in (
        "depth=15", "depth=0x100001", "duration_ns=0x8000000000000000", "resolution_ns=99",
        "resolution_ns=10000001")},
    "start chip=3": "ENODEV", "start owner=3": "ENODEV", "start line=1": "EBUSY",
    "start line=63": "EBUSY", "loopback owner=1": "EINVAL", "loopback line=60": "ENOLINK",
    "start;start;loopback;stop buffer=8;stop": "ok EALREADY EALREADY EFAULT ok",
    "loopback;trials type=10;trials flags=2;trials type=6 calls=1;trials buffer=8":
        "ok EINVAL EINVAL EINVAL EFAULT",
    "loopback;trials count=0;trials count=65537;trials calls=129;trials pause_ns=500001":
        "ok ERANGE ERANGE ERANGE ERANGE",
    "loopback;" + ";".join(f"trials type={type}" for type in range(10)): " ".join(["ok"] * 11),
}


@smoke
@kasan
def test_the_ioctls_check_their_arguments(board):
    answers = board.run("\n".join(
        f"echo $({{ scope-ioctl {calls.replace(';', '; scope-ioctl ')}; }} 3<>/dev/fewwire-scope)"
        for calls in BAD_CALLS)).splitlines()
    assert dict(zip(BAD_CALLS, answers)) == BAD_CALLS


@arm64
def test_the_selftest_asks_and_refuses(board):
    for script, complaint in (
            ("fewwire selftest spare-pp spare-pp.1 </dev/null", "--yes says yes"),
            ("echo n | fewwire selftest spare-pp spare-pp.1", "no pin was driven"),
            ("fewwire selftest -y spare-pp onewire", "in use by onewire-0"),
            ("fewwire selftest -y spare-pp 62", "the same pin")):
        assert complaint in board.fail(script)
    assert board.run("simctl get spare-pp edges") == "0"
    assert "join them with a wire" in board.fail("fewwire selftest -y spare-pp spare")
    assert "holds it low" in board.fail("""simctl fault link-ab stuck-low
        fewwire selftest -y link-ab link-ab.1""")
    assert board.run("simctl get link-ab contentions") == "0"


@smoke
def test_the_selftest_follows_the_board(board):
    def measure(before):
        return json.loads(board.run(f"""{before}
            echo y | fewwire selftest --json -n 100 spare-pp spare-pp.1"""))["idle"]

    fast = measure("")
    slow = measure("simctl set board gpio-read-ns 3000; simctl set board irq-latency-ns 10000")
    assert slow["read_ns"] - fast["read_ns"] == pytest.approx(3000, rel=0.2)
    assert slow["timer_latency_ns"]["median"] - fast["timer_latency_ns"]["median"] == \
        pytest.approx(10000, rel=0.2)
    assert [each["buses"]["IEBus"]["text"] for each in (fast, slow)] == ["modes 0 and 1", "mode 0"]
    assert "output" not in board.run("gpioinfo fewwire-sim | tail -n 2")
