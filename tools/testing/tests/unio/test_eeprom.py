# SPDX-License-Identifier: GPL-2.0-only
"""The UNI/O EEPROM driver, through its files."""

import pytest

from fewwire.unio_board import BUS, DEVICES, Eeprom
from marks import arm64, dts, odd, smoke, targets, thorough

PROBED = ["unio", "nic"]

MAC = "00:04:a3:12:34:56"


@pytest.fixture
def e48(board):
    return Eeprom(board, "0-00a0", "11aa02e48", 256)


def swap_in(board, model, name, size):
    """Put another chip at 0xa0, on a second controller that has no device-tree children."""
    board.reset("unio-second")
    board.run(f"""simctl unplug 11aa02e48; simctl plug {model}
        echo {name} a0 >{DEVICES}/unio-1/new_device""")
    return Eeprom(board, "1-00a0", model, size)


@smoke
@pytest.mark.parametrize("device, model", [("0-00a1", "11lc161"), ("0-fa5c", "unio-hold")])
def test_unaligned_write_across_pages(board, device, model):
    chip = Eeprom(board, device, model)
    expected = bytearray(chip.scramble())
    expected[0x2fd:0x322] = data = bytes(range(37))
    assert chip.write(0x2fd, data).status == "ok"
    assert chip.peek() == expected
    assert chip.read(0x2f0, 64).data == expected[0x2f0:0x330]
    assert (chip.get("write-cycles"), chip.get("wel")) == (4, 0)
    assert board.run("simctl violations") == ""


@arm64
def test_ordinary_tools_and_the_end_of_the_chip(board):
    chip = Eeprom(board)
    expected = chip.scramble()
    board.run(f"printf abc | dd of={chip.path}/eeprom bs=3 seek=2045 oflag=seek_bytes; "
              f"cat {chip.path}/eeprom >copy")
    assert (board.dir / "copy").read_bytes() == expected[:-3] + b"abc"
    assert chip.write(2047, b"xy").status == "short"
    assert chip.write(2048, b"x").status == "EFBIG"
    assert chip.peek() == expected[:-3] + b"abx"
    assert board.run("cat /sys/bus/nvmem/devices/0-00a1/type") == "EEPROM"


def test_mac_address_reaches_a_network_driver(board, e48):
    assert board.run(f"cat {e48.path}/mac_address") == MAC
    if board.linux < (6, 6):
        pytest.skip("this kernel has no nvmem-layout")
    assert board.run("cat /sys/devices/platform/nic/address") == MAC


@thorough
@arm64
@dts("bare-cell.dtsi")
def test_mac_address_in_a_cell_without_a_layout(board):
    assert board.run("cat /sys/devices/platform/nic/address") == MAC


@pytest.mark.parametrize("level, first", [("quarter", 1536), ("half", 1024), ("all", 0)])
@arm64
def test_block_protection(board, level, first):
    chip = Eeprom(board)
    before = chip.scramble()
    board.run(f"echo {level} >{chip.path}/block_protect")
    assert board.run(f"cat {chip.path}/block_protect") == level

    # A write that reaches into the protected block changes nothing at all.
    assert chip.write(max(first - 1, 0), b"ab").status == "EROFS"
    for action in "erase_all", "set_all":
        assert "Read-only file system" in board.fail(f"echo 1 >{chip.path}/{action}")
    assert chip.peek() == before
    if first:
        assert chip.write(first - 2, b"ab").status == "ok"

    board.run(f"echo none >{chip.path}/block_protect")
    assert chip.write(2046, b"cd").status == "ok"
    assert chip.peek()[-2:] == b"cd"


@arm64
@pytest.mark.parametrize("action, byte", [("erase_all", b"\0"), ("set_all", b"\xff")])
def test_fill(board, action, byte):
    chip = Eeprom(board)
    before = chip.scramble()
    assert "Invalid argument" in board.fail(f"echo 0 >{chip.path}/{action}")
    chip.set("worn", 1)
    assert "Input/output error" in board.fail(f"echo 1 >{chip.path}/{action}")
    assert chip.peek() == before
    chip.set("worn", 0)
    board.run(f"echo 1 >{chip.path}/{action}")
    assert chip.peek() == byte * 2048


@targets("arm64", "debug")
def test_force_ro(board):
    if board.linux < (6, 11):
        pytest.skip("this kernel has no force_ro")
    chip = Eeprom(board)
    before = chip.scramble()
    board.run(f"echo 1 >{chip.path}/0-00a1/force_ro")
    for request in "1 >eeprom", "1 >erase_all", "1 >set_all", "all >block_protect":
        assert "not permitted" in board.fail(f"cd {chip.path}; echo {request}")
    assert (chip.peek(), chip.get("protect")) == (before, 0)


def test_factory_id_stays_until_unlocked(board, e48):
    before = e48.peek()
    assert e48.write(0xfa, b"x").status == "EPERM"
    assert e48.write(0xc0, b"x").status == "EROFS"
    for request in "none >block_protect", "1 >erase_all", "1 >set_all":
        assert "not permitted" in board.fail(f"cd {e48.path}; echo {request}")
    assert (e48.peek(), e48.get("protect")) == (before, 1)

    # With the chip's own protection gone, the driver still guards the ID itself.
    board.run(f"cd {e48.path}; echo 1 >factory_id_unlocked; echo none >block_protect; "
              "echo 0 >factory_id_unlocked")
    assert e48.write(0xf9, b"x").status == "ok"
    assert e48.write(0xf9, b"xy").status == "EPERM"

    board.run(f"echo 1 >{e48.path}/factory_id_unlocked")
    assert e48.write(0xff, b"\x99").status == "ok"
    assert board.run(f"cat {e48.path}/mac_address") == MAC[:-2] + "99"


def test_chip_that_stores_nothing(board):
    chip = Eeprom(board)
    chip.set("worn", 1)
    assert chip.write(0, b"x").status == "EIO"


def test_chip_that_stays_busy(board):
    chip = Eeprom(board)
    chip.set("write-us", 10_000_000)
    outcome = chip.write(0, b"x")
    assert outcome.status == "ETIMEDOUT"
    assert 10_000 < outcome.microseconds < 100_000


@arm64
def test_read_waits_for_a_raw_write(board):
    chip = Eeprom(board)
    chip.set("write-us", 30_000)
    assert board.run(f"""unioctl transfer -f 0 a1 96; unioctl transfer -f 0 a1 6c 0 0 41
        head -c1 {chip.path}/eeprom""") == "A"


@arm64
def test_only_root_can_make_the_wire_move(board, e48):
    modes = board.run(f"cd {e48.path}; stat -c %a eeprom */nvmem block_protect mac_address "
                      f"erase_all {BUS}/scan /dev/unio-0").split()
    assert all(mode.endswith("00") for mode in modes), modes


@arm64
@odd
@pytest.mark.parametrize("code, size", [("010", 128), ("020", 256), ("040", 512), ("080", 1024),
                                        ("160", 2048)])
def test_sizes(board, code, size):
    chip = swap_in(board, f"11lc{code}", "unknown", size)
    for seed, series in enumerate(["11aa", "11LC"]):
        before = chip.scramble(seed)
        assert board.run(f"""cd {DEVICES}/unio-1; echo a0 >delete_device
            echo {series}{code} a0 >new_device; stat -c %s {chip.path}/eeprom""") == str(size)
        assert chip.write(size - 1, b"z").status == "ok"
        assert chip.peek() == before[:-1] + b"z"


@arm64
@odd
@pytest.mark.parametrize("part, file, shown, cell, first", [
    ("11aa02e48", "mac_address", MAC, "mac-address", 0xfa),
    ("11aa02e64", "mac_address", MAC + ":78:90", "eui-64", 0xf8),
    ("11aa02uid", "serial_number", "12345678", "serial-number", 0xfa)])
def test_identities(board, part, file, shown, cell, first):
    chip = swap_in(board, part, part, 256)
    assert board.run(f"cat {chip.path}/{file}") == shown
    # Older kernels do not show the cells.
    if board.linux >= (6, 8):
        assert board.run(f"xxd -p {chip.path}/1-00a0/cells/{cell}@*") == shown.replace(":", "")
    chip.set("protect", 0)
    assert chip.write(first - 1, b"x").status == "ok"
    assert chip.write(first, b"x").status == "EPERM"


@arm64
@odd
@pytest.mark.parametrize("model, size, blank, guess", [
    ("11lc010", 128, False, 128), ("11lc080", 1024, False, 1024), ("11lc080", 1024, True, 128)])
def test_polled_chip_never_seems_larger_than_it_is(board, model, size, blank, guess):
    chip = swap_in(board, model, "unknown", size)
    if not blank:
        chip.scramble()
    board.run(f"cd {DEVICES}/unio-1; echo a0 >delete_device; echo a0 >scan")
    assert board.run(f"stat -c %s {chip.path}/eeprom") == str(guess)
    assert f"at least {guess} bytes" in board.log
    board.fail(f"test -e {chip.path}/erase_all")


@arm64
def test_backup_can_be_copied_back(board, e48):
    backup = e48.peek()
    board.run(f"cat {e48.path}/eeprom >/tmp/backup; simctl poke 11aa02e48 0xbe 1234")
    board.run(f"cat /tmp/backup >{e48.path}/eeprom")
    assert e48.peek() == backup
    for index, status in (0xc0, "EROFS"), (0xff, "EPERM"):
        changed = b"x" + backup[1:index] + b"x" + backup[index + 1:]
        assert (e48.write(0, changed).status, e48.peek()) == (status, backup)


@arm64
@odd
@pytest.mark.parametrize("blank", [False, True], ids=["full", "blank"])
def test_write_that_would_wrap_around_changes_nothing(board, blank):
    chip = swap_in(board, "11lc080", "11lc160", 1024)
    before = chip.peek() if blank else chip.scramble()
    # The last write differs from the chip's contents only in bytes that the chip really has.
    for offset, data in (0, bytes(range(256)) * 8), (1023, b"ab"), (1023, b"a" + before[:1]):
        assert (chip.write(offset, data).status, chip.peek()) == ("EMEDIUMTYPE", before)
    assert "at most 1024 bytes, not 2048" in board.log
    assert chip.write(1022, b"ab").status == "ok"
    assert chip.peek() == before[:-2] + b"ab"


@arm64
@odd
def test_scan_notices_another_chip(board):
    swap_in(board, "11lc040", "unknown", 512).scramble()
    scan = f"echo a0 >{DEVICES}/unio-1/scan; cd {DEVICES}/1-00a0; stat -c %s eeprom"
    assert board.run(f"echo a0 >{DEVICES}/unio-1/delete_device; {scan}") == "512"
    # Contents that happen to repeat must not be taken as a sign of another chip.
    assert board.run(f"""cd {DEVICES}/1-00a0; echo 1 >verify_reads; head -c 512 /dev/zero >eeprom
        {scan}; cat verify_reads""").split() == ["512", "1"]

    board.run("simctl unplug 11lc040; simctl plug 11lc010")
    assert board.run(scan) == "128"


@arm64
@odd
def test_scan_probes_a_failed_chip_again(board):
    swap_in(board, "11lc010", "unknown", 128)
    scan = f"echo a0 >{DEVICES}/unio-1/scan; ls {DEVICES}/1-00a0/"
    assert "eeprom" not in board.run(f"""echo a0 >{DEVICES}/unio-1/delete_device
        simctl fault unio unplug 11lc010 2000; {scan}""")
    assert "eeprom" in board.run(f"simctl plug 11lc010; {scan}")
