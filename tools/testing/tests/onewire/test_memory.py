# SPDX-License-Identifier: GPL-2.0-only
"""The DS2430A, DS24B33, DS2502, DS28E04, DS28E05 and DS28EC20."""

import random

import pytest

from fewwire.chips import Memory
from fewwire.onewire_board import AT_BOOT, BUS, DEVICES, W1_DEVICES
from marks import arm64, odd, thorough

PROBED = ["onewire"]
PARTS = {"ds2430a": ("14-0000216d30a4", 32), "ds24b33": ("23-00002347b33c", 512),
         "ds2502": ("09-0000229b2502", 128), "ds28e04": ("1c-000024e0417f", 512),
         "ds28e05": ("0d-0000258e05d1", 112), "ds28ec20": ("43-000027ec2068", 2560)}
EEPROMS = [model for model in PARTS if model != "ds2502"]
CLEAR_THE_WIRE = "; ".join(f"simctl unplug {model}" for model in AT_BOOT)


def memory(board, model):
    """Return the chip, with random contents and with nothing unlocked in its driver."""
    name, size = PARTS[model]
    chip = Memory(board, f"{DEVICES}/{name}", model, size)
    chip.contents = chip.scramble()
    board.run("simctl violations clear")
    return chip


def plugged(wire, model):
    wire.run(f"echo 0 >{BUS}/search_interval_ms")
    if model == "ds28e05":
        if not wire.controller.long_overdrive:
            pytest.skip("this controller cannot keep a DS28E05's timing")
        wire.run(f"{CLEAR_THE_WIRE}; echo 1 >{BUS}/overdrive_only")
    wire.run(f"simctl plug {model}; usleep 10000; echo 1 >{BUS}/search")
    return memory(wire, model)


def unlock(chip, value=1):
    chip.board.run(f"echo {value} >{chip.path}/unlock_one_time_memory")


def changed(contents, offset, data):
    return contents[:offset] + data + contents[offset + len(data):]


def raw_read(board, rom, options=""):
    answer = board.run(f"onewirectl transfer -f {options} -r 4 0 {rom} f0 0 0")
    return bytes(int(word, 16) for word in answer.split())


def each(models):
    """Return test parameters that mark all models but the first as thorough."""
    return [models[0], *(pytest.param(model, marks=thorough) for model in models[1:])]


@pytest.mark.parametrize("model, overdrive", [
    ("ds2430a", 0), ("ds24b33", 1), ("ds28e04", 1), ("ds28e05", 1), ("ds28ec20", 1),
    *(pytest.param(model, 0, marks=thorough) for model in ["ds24b33", "ds28e04", "ds28ec20"])])
def test_write_and_read(wire, model, overdrive):
    chip = plugged(wire, model)
    wire.run(f"echo {overdrive} >{chip.path}/overdrive")
    assert int(wire.run(f"stat -c %s {chip.path}/eeprom")) == chip.size
    offset = max(chip.size - 37, 21)
    assert chip.write(offset, b"unaligned").status == "ok"
    assert chip.peek() == changed(chip.contents, offset, b"unaligned")
    assert chip.read(chip.size - 31, 31).data == chip.peek()[-31:]
    if wire.controller.gpio or not overdrive:
        assert (chip.get("overdrive-slots") > 256) == bool(overdrive)
    assert wire.run("simctl violations") == ""


@thorough
@pytest.mark.parametrize("extreme", [-100, 100])
@pytest.mark.parametrize("model", ["ds28e04", "ds28e05", "ds28ec20"])
def test_overdrive_at_the_ends_of_a_parts_tolerances(wire, model, extreme):
    chip = plugged(wire, model)
    chip.set("presence", extreme)
    chip.set("hold", extreme)
    wire.run(f"echo 1 >{chip.path}/overdrive")
    assert chip.write(2, b"edge").status == "ok"
    assert chip.read(0, 8).data == changed(chip.contents, 2, b"edge")[:8]
    if wire.controller.gpio:
        assert wire.run(f"cat {chip.path}/overdrive") == "1" and chip.get("overdrive-slots") > 256
    assert wire.run("simctl violations") == ""


def test_ds28ec20_starts_at_standard_speed_beside_a_part_in_overdrive(wire):
    chip = plugged(wire, "ds28ec20")
    assert wire.run(f"cat {chip.path}/overdrive") == "0"
    assert chip.read(0, 8).data == chip.contents[:8]
    assert chip.get("overdrive-slots") == 0
    wire.run(f"head -c 8 {DEVICES}/2d-*/eeprom >/dev/null")
    assert wire.run("simctl violations") == ""


@arm64
def test_raw_transfers_have_the_parts_timing(wire):
    chip = plugged(wire, "ds28ec20")
    assert raw_read(wire, PARTS["ds28ec20"][0], "-o") == chip.contents[:4]
    assert chip.get("overdrive-slots") or not wire.controller.long_overdrive
    assert wire.run("simctl violations") == ""


@pytest.mark.parametrize("model", each(["ds2502", *EEPROMS]))
def test_absent_chip_is_not_a_blank_one(wire, model):
    chip = plugged(wire, model)
    wire.run(f"simctl poke {model} 0 {'ff' * 32}")
    assert chip.read(0, 4).data == b"\xff" * 4
    wire.run(f"simctl unplug {model}")
    assert chip.read(0, 4).status == chip.write(0, b"\xff" * 32).status == "ENXIO"
    wire.run(f"simctl plug {model}; usleep 10000")
    assert chip.read(0, 4).data == b"\xff" * 4


@arm64
@thorough
@pytest.mark.parametrize("model", PARTS)
def test_chip_pulled_in_mid_read(wire, model):
    chip = plugged(wire, model)
    for edges in 150, 400, 700:
        wire.run(f"simctl plug {model}; usleep 10000; simctl fault onewire unplug {model} {edges}")
        assert chip.read(0, 32).status in ("ENOLINK", "ENXIO")


@arm64
@pytest.mark.parametrize("model", each(["ds28e05", *EEPROMS[:3], "ds28ec20"]))
def test_worn_chip(wire, model):
    chip = plugged(wire, model)
    chip.set("worn", 1)
    assert chip.write(0, b"xy").status == "EIO"
    assert chip.peek() == chip.contents


@arm64
@thorough
@pytest.mark.parametrize("model", PARTS)
def test_damaged_answers(wire, model):
    chip = plugged(wire, model)
    chip.set("bad-reads", 1)
    assert chip.read(0, 4).data == chip.contents[:4]
    chip.set("bad-reads", 100)
    assert chip.read(0, 4).status == "EBADMSG"
    chip.set("bad-reads", 0)
    chip.set("bad-crcs", 1000)
    assert chip.write(0, bytes(2)).status == "EBADMSG"
    assert chip.peek() == chip.contents and chip.get("copies") == 0


@arm64
@pytest.mark.parametrize("model, controls, page", [
    ("ds28e04", 0x200, 32), pytest.param("ds28ec20", 0xa00, 256, marks=thorough)])
def test_protection_and_eprom_mode(wire, model, controls, page):
    chip = plugged(wire, model)
    wire.run(f"simctl poke {model} {controls + 1} aa55; simctl poke {model} {page} f0")
    before = chip.peek()
    # Each of these writes starts in an unprotected page.
    assert chip.write(page - 1, b"x\x30").status == "EPERM"
    assert "unlock_one_time_memory" in wire.log
    unlock(chip)
    assert chip.write(page - 1, b"x\x0f").status == "EROFS"
    assert chip.write(2 * page, b"x").status == "EROFS"
    assert chip.write(2 * page, before[2 * page:][:2]).status == "ok"
    assert chip.get("copies") == 0

    assert chip.write(page - 1, b"x\x30").status == "ok"
    unlock(chip, 0)
    assert chip.write(page, b"\x00").status == "EPERM"
    assert chip.peek() == changed(before, page - 1, b"x\x30")


@arm64
def test_ds28e05_with_protection(wire):
    chip = plugged(wire, "ds28e05")
    wire.run("""simctl poke ds28e05 0x71 01; simctl poke ds28e05 16 f0f0
        simctl set ds28e05 eprom-mode 2; simctl set ds28e05 write-protected 4""")
    before = chip.peek()
    assert chip.write(16, b"\x30").status == "EPERM"
    unlock(chip)
    assert chip.write(16, b"\x3f").status == chip.write(32, b"xy").status == "EROFS"
    assert chip.peek() == before
    assert chip.write(14, b"xy\x30").status == "ok"
    assert chip.peek() == changed(before, 14, b"xy\x30")


@arm64
@odd
@thorough
def test_overdrive_only_from_the_device_tree(board):
    board.reset("onewire-overdrive")
    board.run(f"{CLEAR_THE_WIRE}; simctl plug ds28e05; usleep 10000")
    board.run(f"echo 1 >$(echo {DEVICES}/onewire-*/search)")
    chip = memory(board, "ds28e05")
    assert chip.read(0, 112).data == chip.contents
    board.run("simctl set board gpio-read-ns 1000; sleep 2")
    assert chip.read(0, 2).status in ("ERANGE", "ETIME")


@arm64
@thorough
def test_overdrive_only_from_fewwire_try(board):
    board.reset()
    assert PARTS["ds28e05"][0] in board.run(f"""{CLEAR_THE_WIRE}; simctl plug ds28e05; usleep 10000
        fewwire-try onewire onewire -o overdrive_only >/dev/null; sleep 1
        ls {DEVICES}; fewwire-try remove all""").split()


def test_application_register(wire):
    chip = plugged(wire, "ds2430a")

    def store(text):
        return chip.call("application_register", f"write 0 {text.encode().hex()}").status

    assert chip.call("application_register", "read 0 32").status == "ENODATA"
    assert store("0123456789abcdef") == "EPERM"
    unlock(chip)
    assert {store(text) for text in ["1", "0123456789abcdeg", "0123456789abcdef0"]} == {"EINVAL"}
    assert chip.get("copies") == 0

    assert store("0123456789abcdef\n") == store("0123456789ABCDEF") == "ok"
    assert store("0123456789abcd00") == "EROFS"
    assert wire.run(f"cat {chip.path}/application_register") == "0123456789abcdef"
    assert wire.run("simctl peek ds2430a 32 9").replace(" ", "") == "0123456789abcdeffc"
    assert chip.peek() == chip.contents and wire.run("simctl violations") == ""


def test_ds2502_is_read_but_not_programmed_without_12_volts(wire):
    chip = plugged(wire, "ds2502")
    assert chip.read(27, 40).data == chip.contents[27:67]
    assert chip.write(0, bytes(2)).status == "EPERM"
    unlock(chip)
    assert chip.write(0, bytes(2)).status == "EOPNOTSUPP"
    assert "needs 12 V" in wire.log
    assert chip.peek() == chip.contents and wire.run("simctl violations") == ""


@arm64
@odd
def test_programming_a_ds2502(board):
    board.reset("onewire-eprom")
    board.run(f"simctl plug ds2502; usleep 10000; echo 1 >$(echo {DEVICES}/onewire-*/search)")
    chip = memory(board, "ds2502")
    board.run(f"simctl poke ds2502 0 {'ff' * 128}fb; simctl set ds2502 vpp-switch 1")
    unlock(chip)
    edges = board.run("simctl get onewire-gate edges")
    assert chip.write(30, b"once").status == "ENOTUNIQ"
    assert board.run("simctl get onewire-gate edges") == edges

    board.run(CLEAR_THE_WIRE)
    assert chip.write(30, b"on\xffce").status == "ok"
    assert chip.write(29, b"xz").status == chip.write(63, b"xx").status == "EROFS"
    assert chip.peek() == changed(b"\xff" * 128, 30, b"on\xffce")
    assert (chip.get("copies"), chip.get("stray-pulses")) == (4, 0)
    assert board.run("simctl violations") == ""

    chip.set("vpp-switch", 0)
    assert chip.write(0, b"x").status == "EIO"


def test_ds28e04_with_grounded_address_pins(wire):
    name = "1c-000024e0412a"
    wire.run(f"""echo 0 >{BUS}/search_interval_ms; {CLEAR_THE_WIRE}
        simctl set ds28e04 address 0x2a; simctl plug ds28e04; usleep 10000; echo 1 >{BUS}/search""")
    chip = Memory(wire, f"{DEVICES}/{name}", "ds28e04", 512)
    contents = chip.scramble()
    assert chip.read(0, 4).data == contents[:4]
    for options in "", "-s":
        assert wire.run(f"onewirectl search {options} 0") == f"{name} DS28E04"
    for rom in name, wire.run(f"cat {chip.path}/rom"):
        assert raw_read(wire, rom) == contents[:4]


@arm64
@thorough
def test_w1_finds_a_ds28e04_with_grounded_address_pins(board):
    board.reset()
    found = board.run(f"""simctl set ds28e04 address 0x2a; simctl plug ds28e04
        fewwire-try w1 onewire >/dev/null; sleep 2; ls {W1_DEVICES}; fewwire-try remove all""")
    assert "1c-000024e0412a" in found.split()


@arm64
@thorough
@pytest.mark.parametrize("model", ["ds2430a", "ds28e04", "ds28e05"])
def test_fewwire_eeprom(wire, model):
    chip = plugged(wire, model)
    name = PARTS[model][0]
    wire.run(f"""cd /tmp; fewwire eeprom read {name} image
        printf changed | dd of=image bs=1 seek=20 conv=notrunc 2>/dev/null""", timeout=600)
    assert "differs" in wire.fail(f"fewwire eeprom verify {name} /tmp/image >&2")
    wire.run(f"fewwire eeprom write {name} /tmp/image", timeout=600)
    assert chip.peek() == changed(chip.contents, 20, b"changed")


@arm64
@thorough
def test_fewwire_eeprom_says_why_a_ds2502_is_not_written(wire):
    chip = plugged(wire, "ds2502")
    write = f"head -c 128 /dev/zero | fewwire eeprom write {PARTS['ds2502'][0]} -"
    assert "unlock_one_time_memory" in wire.fail(write)
    unlock(chip)
    assert "12 V" in wire.fail(write)


@thorough
@pytest.mark.parametrize("model", PARTS)
def test_storm_never_gives_wrong_data(wire, model):
    chip = plugged(wire, model)
    rng = random.Random(1)
    wire.run("simctl load storm 1")
    for _ in range(4):
        offset, data = rng.randrange(chip.size - 6), rng.randbytes(6)
        before = chip.peek()
        if model in EEPROMS and chip.write(offset, data).status == "ok":
            assert chip.peek() == changed(before, offset, data)
        outcome = chip.read(offset, 6)
        assert outcome.data == (chip.peek()[offset:][:6] if outcome.status == "ok" else b"")

    wire.run("simctl load quiet")
    assert chip.read(0, 32).data == chip.peek()[:32]
