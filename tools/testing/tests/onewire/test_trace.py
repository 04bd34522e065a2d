# SPDX-License-Identifier: GPL-2.0-only
"""Checks the driver's traces with the rig's decoder and with sigrok."""

import pytest

from fewwire import onewire, vcd
from fewwire.onewire import MATCH_ROM, RESUME, SEARCH_ROM, SKIP_ROM, US
from fewwire.onewire_board import BUS, DEVICES, W1_DEVICES
from marks import arm64, smoke
from onewire.sigrok import network_layer, sigrok

PROBED = ["onewire"]

POWERED, COLD, PARASITE = 0x600000075a1b2c28, 0xd5000008c3d4e128, 0x5000000916f07a28
EEPROM = 0x9700001e4c9a352d
NAMES = {"28-0000075a1b2c", "28-000008c3d4e1", "28-00000916f07a", "2d-00001e4c9a35",
         "01-000017b2e6d8"}
DATA = bytes.fromhex("00ff55aa017e80c3")


@pytest.fixture
def board(target, board):
    """The board with its devices bound, and nothing on the wire."""
    board.run(f"cd {BUS}; echo 0 >search_interval_ms; echo 1 >search")
    return board


def name_of(rom):
    return f"{rom & 0xff:02x}-{rom >> 8 & 2**48 - 1:012x}"


def legal(board, script, net="onewire"):
    """Return a script's output and its transactions, after checking them for violations."""
    output = board.run(f"""simctl violations clear; simctl trace start {net}
        {{ {script}
        }} >/tmp/output
        simctl trace stop t.vcd; simctl violations >violations; cat /tmp/output""")
    signal = vcd.read(board.dir / "t.vcd")[net]
    transactions = onewire.decode(signal)
    assert transactions and all(each.reset.presence for each in transactions)
    assert onewire.faults(transactions) == []
    assert (board.dir / "violations").read_text() == ""
    assert sigrok(board.dir / "sigrok.vcd", signal) == network_layer(transactions)
    return output, transactions


def payloads(transactions, function):
    return [each.data[1:] for each in transactions if each.data[:1] == bytes([function])]


def temperature(scratchpad):
    return int.from_bytes(scratchpad[:2], "little", signed=True) * 1000 / 16


def search(board):
    _, transactions = legal(board, f"echo 1 >{BUS}/search")
    assert {each.command for each in transactions} == {SEARCH_ROM}
    assert sorted(name_of(each.rom) for each in transactions) == sorted(NAMES)


def measure(board, rom, millidegrees):
    output, transactions = legal(board, f"cat {DEVICES}/{name_of(rom)}/hwmon/hwmon*/temp1_input")
    assert int(output) == millidegrees
    assert payloads(transactions, 0x44)
    assert [temperature(each.data[1:]) for each in transactions
            if each.rom == rom and each.data[:1] == b"\xbe"][-1] == millidegrees
    assert not any(each.command == RESUME or each.overdrive for each in transactions)
    return transactions


def write_and_read(board, overdrive):
    path = f"{DEVICES}/{name_of(EEPROM)}"
    (board.dir / "data.bin").write_bytes(DATA)
    board.run(f"cp data.bin /tmp; echo {overdrive:d} >{path}/overdrive")
    output, transactions = legal(board, f"""dd if=/tmp/data.bin of={path}/eeprom bs=8 seek=1
        dd if={path}/eeprom bs=16 count=1 | xxd -p""")
    assert bytes.fromhex(output) == b"\xff" * 8 + DATA
    assert [sent[:10] for sent in payloads(transactions, 0x0f)] == [b"\x08\0" + DATA]
    assert [sent[:3] for sent in payloads(transactions, 0x55)] == [b"\x08\0\x07"]
    assert payloads(transactions, 0xf0)[-1] == b"\0\0" + b"\xff" * 8 + DATA
    assert {each.rom for each in transactions} <= {EEPROM, None}
    assert RESUME in {each.command for each in transactions}
    assert {each.overdrive for each in transactions if each.data} == {overdrive}
    assert {slot.overdrive for each in transactions if each.data
            for slot in each.slots} == {overdrive}


@smoke
def test_the_wire_carries_what_is_read_and_written(board):
    search(board)
    write_and_read(board, overdrive=True)
    measure(board, POWERED, 21500)


@arm64
def test_eeprom_at_standard_speed(board):
    write_and_read(board, overdrive=False)


@arm64
def test_the_line_rests_while_a_parasite_converts(board):
    transactions = measure(board, PARASITE, 36625)
    bits, converted = 12, []
    for each in transactions:
        if each.rom != PARASITE and each.command != SKIP_ROM:
            continue
        if each.data[:1] == b"\x4e":
            bits = 9 + (each.data[3] >> 5)
        if each.data[:1] == b"\x44":
            last, following = each.slots[each.preamble + 7:][:2]
            assert following.fall - last.fall - last.low >= 750_000 * US >> (12 - bits)
            converted.append(bits)
    assert converted[-1] == 12


@arm64
def test_resume_only_for_the_eeprom_that_was_last_selected(board):
    eeprom = f"dd if={DEVICES}/{name_of(EEPROM)}/eeprom bs=1 count=1 of=/dev/null"
    scratchpad = f"onewirectl transfer -f -c 8 -r 9 0 {name_of(COLD)} be"
    _, transactions = legal(board, "\n".join([eeprom, eeprom, scratchpad, scratchpad, eeprom]))
    held = bytes.fromhex(board.run("simctl peek ds18b20-b 0 8"))
    assert [(each.command, each.rom, each.data[1:9]) for each in transactions
            if each.data[:1] == b"\xbe"] == [(MATCH_ROM, COLD, held)] * 2
    resumed = [next(earlier.rom for earlier in transactions[number::-1] if earlier.rom)
               for number, each in enumerate(transactions) if each.command == RESUME]
    assert set(resumed) == {EEPROM}


@arm64
def test_the_w1_core_keeps_the_limits(board):
    names = {"28-00000b2468ac", "28-00000c13579b", "23-000002d7e194"}
    (board.dir / "data.bin").write_bytes(DATA)
    output, transactions = legal(board, f"""cp data.bin /tmp
        echo onewire-w1 >/sys/bus/platform/drivers_probe
        for try in $(seq 100); do
            [ "$(cat {W1_DEVICES}/w1_bus_master*/w1_master_slave_count)" = 3 ] && break
            usleep 20000
        done
        echo 0 >$(echo {W1_DEVICES}/w1_bus_master*)/w1_master_search
        cat {W1_DEVICES}/28-00000c13579b/temperature
        dd if=/tmp/data.bin of={W1_DEVICES}/23-000002d7e194/eeprom
        dd if={W1_DEVICES}/23-000002d7e194/eeprom bs=8 count=1 | xxd -p""", "w1")
    assert output.split() == ["-500", DATA.hex()]
    assert {name_of(each.rom) for each in transactions if each.command == SEARCH_ROM} == names
    assert temperature(payloads(transactions, 0xbe)[-1]) == -500
    assert payloads(transactions, 0x0f) == payloads(transactions, 0xf0) == [b"\0\0" + DATA]
