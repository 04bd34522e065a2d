# SPDX-License-Identifier: GPL-2.0-only
"""The DS28E17 as an I2C adapter, with a 24C02 at 0x50 and a RAM at 0x54 behind it."""

import random

import pytest

from fewwire.chips import Chip
from fewwire.onewire_board import BUS, DEVICES
from marks import arm64, odd, thorough

PROBED = ["onewire"]
NAME = "19-0000263e17b9"
CONTENTS = random.Random(1).randbytes(256)


class Bridge(Chip):
    def __init__(self, wire):
        super().__init__(wire, f"{DEVICES}/{NAME}", "ds28e17")
        self.bus = wire.run(f"""echo 0 >{BUS}/search_interval_ms; simctl plug ds28e17; usleep 10000
            echo 1 >{BUS}/search; simctl poke ds28e17 0 {CONTENTS.hex()}; simctl violations clear
            cd {self.path}; echo i2c-*""").removeprefix("i2c-")

    def transfer(self, messages):
        """Return the bytes that were read, or the text of the error."""
        text = self.board.run(f"i2ctransfer -y {self.bus} {messages} 2>&1 || true")
        if text.startswith("Error"):
            return text.rpartition(": ")[2]
        return bytes(int(word, 16) for word in text.split())


@pytest.fixture
def bridge(wire):
    return Bridge(wire)


def test_each_kind_of_message(wire, bridge):
    assert bridge.transfer("w1@0x50 16 r4") == CONTENTS[16:20]
    assert (bridge.get("starts"), bridge.get("stops")) == (2, 1)
    assert bridge.transfer("r3@0x50") == CONTENTS[20:23]
    assert bridge.transfer("w4@0x54 1 0 0xca 0xfe") == b""
    assert wire.run("simctl peek ds28e17 512 2").replace(" ", "") == "cafe"
    assert bridge.transfer("w2@0x54 1 1 w1@0x50 7 r1@0x54") == b"\xfe"
    assert int(wire.run(f"i2cget -y {bridge.bus} 0x50 9"), 16) == CONTENTS[9]
    assert f"DS28E17 {NAME}" in wire.run("i2cdetect -l")
    assert wire.run("simctl violations") == ""


@thorough
@pytest.mark.parametrize("length", [250, 251, 600])
def test_long_messages(wire, bridge, length):
    expected = bytes(count % 256 for count in range(length))
    assert bridge.transfer(f"w{length + 2}@0x54 0 0 0+") == b""
    assert (bridge.get("starts"), bridge.get("stops")) == (1, 1)
    assert bytes.fromhex(wire.run(f"simctl peek ds28e17 256 {length}")) == expected
    assert bridge.transfer("w1@0x50 1 r255") == CONTENTS[1:]
    assert wire.run("simctl violations") == ""


@arm64
def test_what_the_bridge_cannot_do_is_refused(bridge):
    assert bridge.transfer("r256@0x50") == bridge.transfer("w0@0x50") == "Operation not supported"
    assert bridge.get("packets") == 0


@arm64
def test_errors_of_the_i2c_bus(bridge):
    assert bridge.transfer("r1@0x51") == bridge.transfer("w1@0x51 0") == "No such device or address"
    for name, error in [("nack-at", "Input/output error"), ("bad-crcs", "Bad message"),
                        ("bad-starts", "Resource temporarily unavailable")]:
        bridge.set(name, 1)
        assert bridge.transfer("w1@0x50 0 r1") == error
        bridge.set(name, 0)
    assert bridge.transfer("w1@0x50 0 r1") == CONTENTS[:1]


@arm64
@thorough
def test_clock_stretching(bridge):
    bridge.set("stretch-us", 100_000)
    assert bridge.transfer("w1@0x50 0 r2") == CONTENTS[:2]
    bridge.set("stretch-us", 700_000)
    assert bridge.transfer("w1@0x50 0 r2") == "Connection timed out"


def test_clock_frequency_survives_a_loss_of_power(wire, bridge):
    assert bridge.transfer("w1@0x50 0 r1") == CONTENTS[:1] and bridge.get("speed") == 0
    assert "Invalid argument" in wire.fail(f"echo 400 >{bridge.path}/clock_frequency")
    wire.run(f"echo 900000 >{bridge.path}/clock_frequency")
    assert bridge.transfer("w1@0x50 0 r1") == CONTENTS[:1] and bridge.get("speed") == 2

    wire.run("simctl unplug ds28e17")
    assert bridge.transfer("w1@0x50 0 r1") == "Link has been severed"
    wire.run("simctl plug ds28e17; usleep 10000")
    assert bridge.transfer("w1@0x50 0 r1") == CONTENTS[:1] and bridge.get("speed") == 2
    assert wire.run(f"cat {bridge.path}/clock_frequency") == "900000"


@arm64
def test_bridge_pulled_in_mid_read(wire, bridge):
    assert bridge.transfer("w1@0x50 0 r1") == CONTENTS[:1]
    wire.run("simctl fault onewire unplug ds28e17 800")
    assert bridge.transfer("w1@0x50 0 r64") == "Link has been severed"
    assert bridge.get("packets") == 2


@thorough
def test_the_kernels_eeprom_driver(wire, bridge):
    eeprom = f"/sys/bus/i2c/devices/{bridge.bus}-0050/eeprom"
    wire.run(f"""modprobe at24; echo 24c02 0x50 >{bridge.path}/i2c-{bridge.bus}/new_device
        printf 'over a wire' | dd of={eeprom} bs=11 2>/dev/null""")
    assert wire.run(f"head -c 11 {eeprom}") == "over a wire"
    assert bytes.fromhex(wire.run("simctl peek ds28e17 0 16")) == b"over a wire" + CONTENTS[11:16]


@arm64
@odd
@thorough
def test_i2c_devices_from_the_device_tree(board):
    board.reset()
    assert board.run(f"""simctl plug ds28e17; simctl poke ds28e17 0 {b'child'.hex()}; modprobe at24
        echo onewire-described >/sys/bus/platform/drivers_probe; sleep 1
        head -c 5 {DEVICES}/{NAME}/i2c-*/*-0050/eeprom""") == "child"


@thorough
def test_unbind_with_a_file_open(wire, bridge):
    wire.run(f"""(exec 3</dev/i2c-{bridge.bus}; sleep 1) & usleep 100000
        echo {NAME} >{bridge.path}/driver/unbind; wait; ! test -e /dev/i2c-{bridge.bus}""")


@thorough
@pytest.mark.parametrize("disturbance",
                         ["load storm 1", "fault onewire noise 2500 20000000 100000 1"])
def test_disturbances_give_no_wrong_data(wire, bridge, disturbance):
    if "noise" in disturbance and not wire.controller.gpio:
        pytest.skip("this controller does not see glitches")
    wire.run(f"simctl {disturbance}")
    for offset in range(0, 160, 8):
        answer = bridge.transfer(f"w1@0x50 {offset} r8")
        assert isinstance(answer, str) or answer == CONTENTS[offset:offset + 8]

    wire.run("simctl load quiet; simctl fault onewire clear")
    assert bridge.transfer("w1@0x50 0 r255") == CONTENTS[:255]
