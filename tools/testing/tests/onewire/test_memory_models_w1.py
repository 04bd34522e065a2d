# SPDX-License-Identifier: GPL-2.0-only
"""The kernel's own w1 drivers against the models of the 1-Wire memories and the DS28E17."""

import random

import pytest

from fewwire.onewire_board import W1_DEVICES
from marks import arm64, thorough
from onewire.master import MEMORIES
from onewire.test_models import get, only

pytestmark = [thorough, arm64]


@pytest.fixture
def attach(board):
    """Return a function that hands the net, with one chip, to w1, and returns its folder."""
    def attach(chip, module, **values):
        path = f"{W1_DEVICES}/{MEMORIES[chip]}"
        only(board, chip, **values)
        board.run(f"""modprobe {module}; simctl violations clear
            fewwire-try w1 onewire >/dev/null; sleep 1; test -d {path}
            echo 0 >$(realpath {path})/../w1_master_search""")
        return path

    yield attach
    assert board.run("fewwire-try remove all; simctl violations") == ""


def write_and_read_back(board, chip, path):
    data = random.Random(1).randbytes(70)
    (board.dir / "data").write_bytes(data)
    stored, read = board.run(f"""dd if=data of={path}/eeprom bs=70 seek=1 conv=notrunc 2>/dev/null
        simctl peek {chip} 69 72
        dd if={path}/eeprom bs=70 skip=1 count=1 2>/dev/null | xxd -p -c 70""").split()
    assert (stored, read) == (f"ff{data.hex()}ff", data.hex())


def test_ds24b33(board, attach):
    write_and_read_back(board, "ds24b33", attach("ds24b33", "w1_ds2433"))


def test_ds28e04(board, attach):
    board.run("simctl set onewire five-volts 1")
    path = attach("ds28e04", "w1_ds28e04")
    board.run(f"echo 0 >{path}/crccheck")
    write_and_read_back(board, "ds28e04", path)
    board.run(f"printf '\\002' >{path}/pio")
    assert get(board, "ds28e04", "latches") == [2]
    assert board.run(f"""dd if={path}/pio bs=1 count=1 2>/dev/null | xxd -p
        simctl set ds28e04 inputs 1
        dd if={path}/pio bs=1 count=1 2>/dev/null | xxd -p""").split() == ["fe", "fc"]


@pytest.fixture
def bridge(board, attach):
    """The DS28E17's folder, and the command that sends messages on its I2C bus."""
    path = attach("ds28e17", "w1_ds28e17")
    return path, f"i2ctransfer -y {board.run(f'echo {path}/i2c-*').rpartition('-')[2]}"


@pytest.mark.parametrize("khz, code", [(100, 0), (400, 1), (900, 2)])
def test_ds28e17_eeprom(board, bridge, khz, code):
    path, transfer = bridge
    assert board.run(f"echo {khz} >{path}/speed; cat {path}/speed") == str(code)
    assert board.run(f"""{transfer} w4@0x50 6 1 2 3; usleep 5000
        {transfer} w1@0x50 5 r2; {transfer} r2@0x50""").split() == ["0xff", "0x01", "0x02", "0xff"]
    assert board.run("simctl peek ds28e17 0 8") == "03ffffffffff0102"
    assert get(board, "ds28e17", "speed", "write-cycles") == [code, 1]


def test_ds28e17_long_messages(board, bridge):
    _, transfer = bridge
    board.run(f"{transfer} w602@0x54 0x0f 0x00 0+")
    assert get(board, "ds28e17", "packets", "starts", "stops") == [3, 1, 1]
    data = bytes(number % 256 for number in range(600))
    assert board.run("simctl peek ds28e17 4096 256; simctl peek ds28e17 256 345").split() == [
        data[:256].hex(), data[256:].hex() + "00"]
    read = board.run(f"{transfer} w2@0x54 0x0f 0xf0 r255")
    assert bytes(int(word, 16) for word in read.split()) == data[240:495]


@pytest.mark.parametrize("fault, address, error", [
    ("nack-at 0", 0x51, "No such device or address"), ("nack-at 2", 0x54, "Input/output error"),
    ("bad-crcs 1", 0x54, "Input/output error"), ("bad-starts 1", 0x54, "temporarily unavailable"),
    ("stretch-us 1000000", 0x54, "timed out")])
def test_ds28e17_errors(board, bridge, fault, address, error):
    _, transfer = bridge
    assert error in board.fail(f"simctl set ds28e17 {fault}; {transfer} w3@{address} 0 0 1")
    assert board.run(f"""simctl set ds28e17 {fault.split()[0]} 0; sleep 1
        {transfer} w3@0x54 0 9 7; {transfer} w2@0x54 0 9 r1""") == "0x07"
