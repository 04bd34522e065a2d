# SPDX-License-Identifier: GPL-2.0-only
"""/dev/onewire-N and onewirectl."""

import random

import pytest

from fewwire.onewire_board import AT_BOOT, BUS, DEVICES
from marks import arm64, kasan, smoke, targets

PROBED = ["onewire"]

THERMOMETER, PARASITE, ABSENT = "28-0000075a1b2c", "28-00000916f07a", "28-000000000001"
EEPROM, BUTTON = "2d-00001e4c9a35", "01-000017b2e6d8"
POWER_ON_SCRATCHPAD = "0x50 0x05 0x4b 0x46 0x7f 0xff 0x0c 0x10 0x1c"

BAD_REQUESTS = {
    "tx_len=257": "EMSGSIZE",
    "rx_len=257": "EMSGSIZE",
    "tx_len=0xffffffff rx_len=2": "EMSGSIZE",
    "rx_len=0xffffffff": "EMSGSIZE",
    "pullup_us=2000001": "ERANGE",
    "pullup_us=1 tx_len=0": "EINVAL",
    "rom=0": "EINVAL",
    "rom=0x9600001e4c9a352d": "EINVAL",
    "flags=0x280": "EINVAL",
    "flags=0x80000080": "EINVAL",
    # Both CRCs, and each without room for it.
    "flags=0x86 rx_len=4": "EINVAL",
    "flags=0x82 rx_len=0": "EINVAL",
    "flags=0x84 rx_len=1": "EINVAL",
    # Two ways to address at once.
    "flags=0x88": "EINVAL",
    "flags=0x90": "EINVAL",
    "flags=0x98 rom=0": "EINVAL",
    # Overdrive, and the check for the device's presence, each without a ROM.
    "flags=0xa8 rom=0": "EINVAL",
    "flags=0xb0 rom=0": "EINVAL",
    "flags=0xc8 rom=0": "EINVAL",
    "flags=0xd0 rom=0": "EINVAL",
    "tx_buf=0": "EFAULT",
    "rx_buf=8": "EFAULT",
    "rx_buf=0xffff800080000000": "EFAULT",
    "arg=0": "EFAULT",
    "request=0x4020bb10": "ENOTTY",
    "request=0x4028bb12": "ENOTTY",
    "flags=0": "EADDRINUSE",
    "flags=0x08 rom=0": "EADDRINUSE",
    "flags=0x10 rom=0": "EADDRINUSE",
    "search=1 capacity=257": "EMSGSIZE",
    "search=1 capacity=0xffffffff": "EMSGSIZE",
    "search=1 flags=3": "EINVAL",
    "search=1 flags=4": "EINVAL",
    "search=1 roms=0": "EFAULT",
    "search=1 roms=0xffff800080000000": "EFAULT",
    "search=1 arg=0": "EFAULT",
}

BAD_USAGE = [
    "", "listen 0", "search", "search 0 0", "search -a -s 0", "search -f 0", "search unio-0",
    "transfer 0", "transfer 0 28-75a1b2c", "transfer 0 28-0000075a1b2g", "transfer 0 ''",
    "transfer 0 610000075a1b2c28", "transfer 0 0000000000000000", "transfer -f 0 all 100",
    "transfer -f 0 all ''", "transfer -f -o 0 all", "transfer -f -P 0 none 33",
    "transfer -f -c 9 -r 2 0 all", "transfer -f -c 8 0 all", "transfer -f -c 16 -r 1 0 all",
    "transfer -f -p 1 0 all", "transfer -f -p 2001 0 all 44", "transfer -f 0 all -r"]


@pytest.fixture
def board(target, board):
    """The board with its devices bound, and nothing on the wire."""
    # Binding started a conversion, so power-cycle the thermometer.
    board.run(f"""cd {BUS}; echo 0 >search_interval_ms
        simctl unplug ds18b20-a; simctl plug ds18b20-a; usleep 1000; echo 1 >search""")
    return board


def edges(board):
    return board.run("simctl get onewire edges")


def unplug(board, *models):
    board.run("\n".join(f"simctl unplug {model}" for model in models))


def transfer(arguments):
    return f"onewirectl transfer {arguments}"


@kasan
@smoke
def test_bad_ioctls_never_reach_the_wire(board):
    answers = board.run("exec 3<>/dev/onewire-0\n" + "".join(
        f"simctl set onewire edges 0; onewire-ioctl {request}; simctl get onewire edges\n"
        for request in BAD_REQUESTS)).splitlines()
    assert dict(zip(BAD_REQUESTS, zip(answers[::2], answers[1::2]))) == {
        request: (error, "0") for request, error in BAD_REQUESTS.items()}
    assert board.run("onewire-ioctl 3</dev/onewire-0") == "EBADF"
    assert edges(board) == "0"
    assert board.run("onewire-ioctl 3<>/dev/onewire-0") == "ff"
    assert edges(board) != "0"


@arm64
def test_longest_transaction(board):
    contents = random.Random(1).randbytes(128)
    board.run(f"simctl poke ds2431 0 {contents.hex()}")
    got = bytes.fromhex(board.run("onewire-ioctl flags=0xa1 rx_len=256 3<>/dev/onewire-0"))
    assert (got[:128], got[144:]) == (contents, b"\xff" * 112)
    board.run(transfer(f"-f -o 0 {EEPROM} f0 90 00 {'ff ' * 253}"))
    assert "too long" in board.fail(transfer(f"-f 0 {EEPROM} {'ff ' * 257}"))
    assert "too long" in board.fail(transfer(f"-f -r 257 0 {EEPROM} f0 0 0"))


@arm64
def test_search(board):
    board.run("simctl plug ds1822")
    assert sorted(board.run("onewirectl search 0").splitlines()) == [
        f"{BUTTON} DS1990A/DS2401", "22-0000003d5e82 DS1822", f"{THERMOMETER} DS18B20",
        "28-000008c3d4e1 DS18B20", f"{PARASITE} DS18B20", f"{EEPROM} DS2431"]
    assert "22-" not in board.run(f"ls {DEVICES}")


@arm64
def test_search_needs_room_for_every_rom(board):
    unplug(board, *AT_BOOT[2:])
    search = "onewire-ioctl search=1 capacity={} 3<>/dev/onewire-0"
    assert board.run(search.format(1)) == "ENOSPC"
    assert board.run(search.format(2)) == "282c1b5a07000060" "28e1d4c3080000d5"


@arm64
def test_read_rom_needs_a_lone_device(board):
    assert "several devices" in board.fail("onewirectl search -s onewire-0")
    unplug(board, *AT_BOOT[1:])
    assert board.run("onewirectl search -s /dev/onewire-0") == f"{THERMOMETER} DS18B20"


@arm64
def test_empty_wire(board):
    unplug(board, *AT_BOOT)
    assert board.run("onewirectl search 0") == ""
    assert "no presence pulse" in board.fail(transfer("-f 0 all"))


@arm64
def test_alarm_search(board):
    # Set all limits to 0 and 40 degrees. Only the sensor at -10 degrees is outside them.
    assert board.run(f"""{transfer('-f 0 all 4e 28 00 1f')}; {transfer('-f -p 94 0 all 44')}
        onewirectl search -a 0""") == "28-000008c3d4e1 DS18B20"


@arm64
def test_ways_to_name_a_device(board):
    rom = board.run(f"cat {DEVICES}/{THERMOMETER}/rom")
    match = bytes.fromhex(rom)[::-1].hex(" ")
    for device in THERMOMETER, THERMOMETER.upper(), rom, f"-P {rom}", f"none 55 {match}":
        assert board.run(transfer(f"-f -c 8 -r 9 0 {device} be")) == POWER_ON_SCRATCHPAD
    unplug(board, *AT_BOOT[1:])
    assert board.run(transfer("-f -c 8 -r 9 0 all be")) == POWER_ON_SCRATCHPAD


@arm64
def test_absent_device(board):
    assert board.run(transfer(f"-r 2 0 {ABSENT} be")) == "0xff 0xff"
    assert "No such device or address" in board.fail(transfer(f"-P 0 {ABSENT} be"))
    result = board.attempt(transfer(f"-c 8 -r 9 0 {ABSENT} be"))
    assert (result.status, result.stdout) == (1, "")


@arm64
def test_eeprom_write_with_crc16_and_overdrive(board):
    write = f"-c 16 -r 2 0 {EEPROM} 0f 08 00 '1, 2, 3, 4' 5 6 7 0x08"
    assert "-f overrides" in board.fail(transfer(write))
    board.run(f"""echo {EEPROM} >{DEVICES}/{EEPROM}/driver/unbind
        simctl set ds2431 overdrive-slots 0; {transfer(write)}""")
    assert board.run("simctl get ds2431 overdrive-slots") == "0"
    assert board.run(transfer(f"-o -p 13 -r 1 0 {EEPROM} 55 08 00 07")) == "0xaa"
    assert board.run("simctl get ds2431 overdrive-slots") != "0"
    assert board.run("simctl peek ds2431 8 8") == "0102030405060708"
    assert "bad CRC" in board.fail(transfer(f"-c 16 -r 4 0 {EEPROM} f0 08 00"))


@arm64
def test_strong_pull_up_feeds_a_parasite(board):
    def measure(options):
        return board.run(f"""{transfer(f'-f 0 {PARASITE} 4e 4b 46 1f')}
            {transfer(f'-f {options} 0 {PARASITE} 44')}; usleep 100000
            {transfer(f'-f -r 2 0 {PARASITE} be')}""").split()[1]

    # The high bytes of 85 degrees, as after power-on, and of 36.
    assert (measure(""), measure("-p 94")) == ("0x05", "0x02")


@arm64
def test_only_a_repeatable_transaction_is_repeated(board):
    read = "simctl set ds18b20-a bad-crcs 1; " + transfer(f"-f -c 8 -r 9 0 {THERMOMETER} be")
    assert "bad CRC" in board.fail(read)
    assert board.run(f"{read} -R") == POWER_ON_SCRATCHPAD


@arm64
def test_errors_are_explained(board):
    assert "no such bus" in board.fail("onewirectl search 7")
    assert "not a 1-Wire bus" in board.fail("onewirectl search /dev/null")
    board.run("simctl set onewire rise-ns 20000")
    assert "slow rise" in board.fail(transfer(f"0 {BUTTON}"))
    board.run("simctl set onewire rise-ns 0; simctl fault onewire stuck-low")
    assert "stuck" in board.fail("onewirectl search 0")
    assert "stuck" in board.fail(transfer(f"0 {BUTTON}"))


@targets("arm64", "debug")
def test_unbind_with_a_file_open(board):
    assert board.run("""exec 3<>/dev/onewire-0
        cd /sys/bus/platform/drivers/onewire-gpio
        echo onewire >unbind
        [ ! -e /dev/onewire-0 ]
        onewire-ioctl; onewire-ioctl search=1
        echo onewire >bind
        onewire-ioctl; onewire-ioctl 3<>/dev/onewire-0""").split() == ["ENODEV"] * 3 + ["ff"]


@arm64
def test_bad_usage(board):
    before = edges(board)
    for arguments in BAD_USAGE:
        result = board.attempt(f"onewirectl {arguments}")
        assert (result.status, result.stdout) == (2, "") and result.stderr, arguments
    assert board.run("onewirectl --help").startswith("Usage: onewirectl search")
    assert edges(board) == before


@arm64
def test_rom_in_either_order(board):
    rom = bytes.fromhex(board.run("cat /sys/bus/onewire/devices/28-0000075a1b2c/rom"))
    for text in rom.hex(), rom[::-1].hex(), rom[::-1].hex("-").upper(), rom.hex(":"):
        assert len(board.run(f"onewirectl transfer -f -P -c 8 -r 9 0 {text} be").split()) == 9
