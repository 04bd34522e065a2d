# SPDX-License-Identifier: GPL-2.0-only
"""fewwire eeprom, on each kind of chip."""

import json
import random

import pytest

from fewwire.chips import Memory
from marks import arm64

PROBED = ("unio", "onewire", "spi")
pytestmark = arm64

DS2431 = "2d-00001e4c9a35"
CHIPS = {"0-00a1": ("11lc161", 2048), DS2431: ("ds2431", 128), "spi0.0": ("93c66", 512)}
each_chip = pytest.mark.parametrize("name", CHIPS)


def prepare(board, name):
    """Fill the chip and the file "image" with different bytes. Return the chip and both."""
    chip = Memory(board, "", *CHIPS[name])
    image = random.Random(2).randbytes(chip.size)
    (board.dir / "image").write_bytes(image)
    return chip, chip.scramble(), image


@each_chip
def test_read_write_verify(board, name):
    chip, old, image = prepare(board, name)
    progress = board.attempt(f"fewwire eeprom read --progress {name} backup").stderr
    assert (board.dir / "backup").read_bytes() == old
    assert progress.endswith(f"[{'#' * 40}] {chip.size} of {chip.size} bytes\n")

    result = board.attempt(f"fewwire eeprom verify {name} image")
    assert result.status == 3 and "byte 0 is" in result.stdout
    written = json.loads(board.run(f"fewwire eeprom write --json {name} - <image"))
    assert written["differing"] == sum(a != b for a, b in zip(old, image)) and chip.peek() == image
    assert board.run(f"fewwire eeprom verify {name} image; simctl violations") == \
        f"{name}: holds image"


@each_chip
def test_an_image_of_the_wrong_size_changes_nothing(board, name):
    chip, old, image = prepare(board, name)
    for wrong in image[:-1], image + b"\n", b"":
        (board.dir / "image").write_bytes(wrong)
        assert f"image has {len(wrong)} bytes, but {name} has {chip.size}" in board.fail(
            f"fewwire eeprom write {name} image")
    assert chip.peek() == old


@each_chip
def test_a_failed_read_keeps_the_old_file(board, name):
    chip, _, image = prepare(board, name)
    complaint = board.fail(f"simctl unplug {chip.model}; fewwire eeprom read {name} image")
    assert "cannot read byte 0" in complaint and "; check" in complaint
    assert (board.dir / "image").read_bytes() == image


def test_every_read_is_made_twice(board):
    count = "cat /sys/devices/platform/unio/statistics/transfers"
    start, plain, careful = map(int, board.run(f"""{count}
        dd if=/sys/bus/unio/devices/0-00a1/eeprom of=/dev/null bs=32 status=none; {count}
        fewwire eeprom read 0-00a1 - >/dev/null; {count}""").split())
    assert careful - plain == 2 * (plain - start) > 0


def test_a_worn_chip_fails_its_read_back(board):
    prepare(board, DS2431)
    assert "does not hold what was written" in board.fail(
        "simctl set ds2431 worn 1; fewwire eeprom write onewire image")


@pytest.mark.parametrize("name, option", [("0-00a1", ""), (DS2431, "--permanent")])
def test_a_protected_part_stops_a_write_before_it_begins(board, name, option):
    chip, old, image = prepare(board, name)
    board.run(f"fewwire eeprom protect {option} {name} half")
    assert f"nothing was written, as byte {chip.size // 2} differs" in board.fail(
        f"fewwire eeprom write {name} image")
    assert chip.peek() == old

    allowed = image[:chip.size // 2] + old[chip.size // 2:]
    (board.dir / "image").write_bytes(allowed)
    board.run(f"fewwire eeprom write {name} image")
    assert chip.peek() == allowed
    assert bool(board.attempt(f"fewwire eeprom protect {name} none").status) == bool(option)


def test_nothing_is_permanent_unasked(board):
    assert "add --permanent" in board.fail(f"fewwire eeprom protect {DS2431} half")
    assert "no permanent protection" in board.fail("fewwire eeprom protect -P spi all")
    assert board.run("simctl peek ds2431 128 4").count("55") == 0


def test_the_kernel_protects_a_chip_that_cannot(board):
    chip, old, image = prepare(board, "spi0.0")
    if board.linux < (6, 11):
        assert "upgrade to Linux 6.11" in board.fail("fewwire eeprom protect spi all")
        return
    assert "until the next boot" in board.run("fewwire eeprom protect spi all")
    assert "read-only" in board.fail("fewwire eeprom write spi image") and chip.peek() == old
    board.run("fewwire eeprom protect spi none; fewwire eeprom write spi image")
    assert chip.peek() == image


def test_the_only_chip_needs_no_name(board):
    assert "several EEPROMs; name one of" in board.fail("fewwire eeprom read x")
    board.reset("spi")
    assert "add a file" in board.fail("fewwire eeprom read spi0.0")
    assert board.run("fewwire eeprom read - | wc -c") == "512"
