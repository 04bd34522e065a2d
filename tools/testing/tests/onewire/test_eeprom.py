# SPDX-License-Identifier: GPL-2.0-only
"""The DS2431 and DS2433, and overdrive."""

import pytest

from fewwire.onewire_board import Eeprom, plug, retries_on_time, settle, statistics
from fewwire.onewire_controllers import GPIO
from marks import arm64

PROBED = ["onewire"]

on_gpio = pytest.mark.parametrize("wire", [GPIO], ids=["gpio"], indirect=True)


@pytest.fixture
def chip(wire):
    settle(wire)
    chip = Eeprom(wire)
    chip.contents = chip.scramble()
    return chip


def test_unaligned_write_across_rows(board, chip):
    assert chip.write(5, b"twelve bytes").status == "ok"
    assert chip.peek() == chip.contents[:5] + b"twelve bytes" + chip.contents[17:]
    assert chip.read(0, 128).data == chip.peek()
    assert chip.get("copies") == 3 and chip.get("overdrive-slots") and chip.get("resumes")
    assert not board.controller.gpio or retries_on_time(board) == 0
    assert board.run("simctl violations") == ""


@arm64
@pytest.mark.parametrize("overdrive", [0, 1])
def test_ds2433(board, chip, overdrive):
    plug(board, "ds2433")
    big = Eeprom(board, "ds2433")
    before = big.scramble(2)
    board.run(f"echo {overdrive} >{big.path}/overdrive; simctl violations clear")
    assert big.write(470, bytes(range(42))).status == "ok"
    assert chip.read(0, 4).data == chip.contents[:4]
    assert big.read(448, 64).data == before[448:470] + bytes(range(42)) == big.peek()[448:]
    assert (big.get("overdrive-slots") > 64) == bool(overdrive)
    assert board.run("simctl violations") == ""


@arm64
def test_protected_page(board, chip):
    board.run("simctl poke ds2431 0x81 55")
    assert chip.write(32, b"x").status == "EROFS"
    assert chip.write(24, chip.contents[24:40]).status == "ok"
    assert chip.peek() == chip.contents


@arm64
def test_chip_swapped_for_a_smaller_one(board, chip):
    plug(board, "ds2433")
    big = Eeprom(board, "ds2433")
    board.run("simctl unplug ds2433")
    assert big.write(256, bytes(32)).status == "ENXIO"
    assert chip.peek() == chip.contents


@arm64
def test_worn_chip(chip):
    chip.set("worn", 1)
    assert chip.write(0, b"x").status == "EIO"
    assert chip.peek() == chip.contents


@pytest.mark.parametrize("overdrive", [0, 1])
def test_absent_chip_is_not_a_blank_one(board, chip, overdrive):
    board.run(f"echo {overdrive} >{chip.path}/overdrive; simctl poke ds2431 0 ffff")
    assert chip.read(0, 2).data == b"\xff\xff"
    board.run("simctl unplug ds2431")
    assert chip.read(0, 2).status == chip.write(0, bytes(8)).status == "ENXIO"
    board.run("simctl plug ds2431")
    assert chip.read(2, 2).data == chip.contents[2:4]


@arm64
def test_chip_pulled_in_mid_read(board, chip):
    board.run(f"echo 0 >{chip.path}/overdrive; simctl fault onewire unplug ds2431 260")
    assert chip.read(0, 16).status == "ENOLINK"


@arm64
@on_gpio
@pytest.mark.parametrize("cause", ["ds2431 deaf-overdrive 1", "onewire rise-ns 1500",
                                   "board gpio-read-ns 1000"])
def test_fall_back_to_standard_speed(board, chip, cause):
    board.run(f"simctl set {cause}")
    for _ in range(2):
        assert chip.read(0, 8).data == chip.contents[:8]
    assert board.run(f"cat {chip.path}/overdrive") == "0"
    assert "overdrive does not work here" in board.log
    assert chip.write(0, b"8 bytes.").status == "ok"


@arm64
@pytest.mark.parametrize("overdrive, gap_us", [(0, 4000), (0, 40_000), (1, 4000)])
def test_noise_never_gives_wrong_data(board, chip, overdrive, gap_us):
    # After a run of ones, a slipped bit gives the same data wherever in the run it slipped.
    contents = b"\xff" * 28 + b"tail"
    board.run(f"""simctl poke ds2431 0 {contents.hex()}
        simctl fault onewire noise 2500 {gap_us * 1000} 100000 1""")
    for _ in range(6):
        # Enable overdrive again, because enough noise makes the driver disable it.
        board.run(f"echo {overdrive} >{chip.path}/overdrive")
        outcome = chip.read(0, 32)
        assert outcome.data == (contents if outcome.status == "ok" else b"")
    assert not board.controller.gpio or statistics(board)["retries"] > 0

    board.run("simctl fault onewire clear")
    assert chip.read(0, 32).data == contents


@arm64
@on_gpio
def test_glitch_while_programming_is_mended(board, chip):
    # The copy takes from about 6 ms to 18 ms after the first edge.
    board.run("simctl fault onewire glitch 2500 1 12000000")
    assert chip.write(0, b"another.").status == "ok"
    assert "tPROG" in board.run("simctl violations")
    assert chip.peek() == b"another." + chip.contents[8:]


@arm64
@on_gpio
def test_watching_sees_a_glitch_between_two_slots(board, chip):
    # The glitch comes 30 us into the first slot of the answer, long after that slot's sample.
    board.run("simctl poke ds2431 0 ff00")
    read = "simctl fault onewire glitch 2500 197 30000; onewirectl transfer -f -r 2 {} 0 {} f0 0 0"
    name = chip.path.rpartition("/")[2]
    assert "Protocol error" in board.fail(read.format("-w", name))
    board.run(read.format("", name))
