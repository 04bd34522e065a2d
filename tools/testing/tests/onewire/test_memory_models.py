# SPDX-License-Identifier: GPL-2.0-only
"""The models of the 1-Wire memories and the DS28E17, against computed master waveforms."""

import pytest

from fewwire import vcd
from marks import arm64, thorough
from onewire.master import (ALARM, COPY_PAD, FAST, FAST_SKIP, MS, READ_MEMORY, READ_PAD, READ_ROM,
                            RESUME, SLOW, US, WRITE_PAD, Master, crc16, rom, with_crc8)
from onewire.test_models import get, only, search_answer

pytestmark = [thorough, arm64]


def crc8(*data):
    return with_crc8(bytes(data))[-1:].hex()


def peek(board, chip, offset, length):
    return board.run(f"simctl peek {chip} {offset} {length}")


def poke(board, chip, offset, data):
    board.run(f"simctl poke {chip} {offset} {bytes(data).hex()}")


def test_ds28e04_has_a_late_presence_pulse(board):
    only(board, "ds28e04", presence=100)
    master = Master(SLOW)
    for sample in 67 * US - 1, 67 * US:
        master.reset(presence=sample)
    master.write(FAST_SKIP)
    for sample in 8099, 8100:
        master.reset(FAST, presence=sample)
    master.check(board)
    assert master.present == [False, True, False, True]


def test_ds28e04_crc_ignores_the_address_pins(board):
    only(board, "ds28e04", address=0x15)
    master = Master(SLOW)
    master.reset()
    master.write(READ_ROM)
    master.read(8)
    master.check(board, "1c15" + rom("ds28e04")[2:].hex())


def test_ds28e04_memory_example(board):
    only(board, "ds28e04")
    master = Master(SLOW)
    master.command(WRITE_PAD, 0x21, 0, *b"hello")
    master.command(READ_PAD, read=11)
    master.command(READ_MEMORY, 0x21, 0, read=1)
    master.command(COPY_PAD, 0x21, 0, 5)
    master.wait_from_rise(10 * MS)
    master.read(1)
    master.command(READ_MEMORY, 0x20, 0, read=7)
    master.command(READ_MEMORY, 0x20, 2, read=7)
    master.check(board, "210005" + b"hello".hex() + crc16(READ_PAD, 0x21, 0, 5, *b"hello") + "ff",
                 "ff", "aa", b"\xffhello\xff".hex(), "ffff00000048ff")


def test_ds28e04_pio_examples(board):
    only(board, "ds28e04")
    master = Master(SLOW)
    master.command(0x5a, 0xfc, 0x03, read=2)
    master.write(0xff, 0x00)
    master.read(2)
    master.write(0xfe, 0x00)
    master.read(2)
    master.command(0xf5, read=68)
    master.command(READ_MEMORY, 0x20, 2, read=3)
    master.command(0xc3, read=2)
    master.command(READ_MEMORY, 0x22, 2, read=1)
    samples = [0xff] * 32
    master.check(board, "aafc", "aaff", "ffff",
                 "ff" * 32 + crc16(0xf5, *samples) + "ff" * 32 + crc16(*samples),
                 "ffff03", "aaaa", "00")
    assert get(board, "ds28e04", "latches", "latch-changes") == [3, 2]


def test_ds28e04_conditional_search(board):
    only(board, "ds28e04", inputs=1)
    found, absent = search_answer([rom("ds28e04")], rom("ds28e04")), "11" * 64
    master = Master(SLOW)
    master.search(rom("ds28e04"), ALARM)
    # No channel; P1 low; P0 low; P0 or P1 high; both high; activity on either.
    for registers in (0, 0, 0), (2, 0, 0), (1, 0, 0), (3, 3, 0), (3, 3, 2), (3, 3, 1):
        master.command(0xcc, 0x23, 2, *registers)
        master.search(rom("ds28e04"), ALARM)
    master.check(board, found, absent, found, absent, found, absent, absent)


@pytest.mark.parametrize("chip, block, controls, block_lock, page_lock", [
    ("ds28e04", 32, 0x200, 0x210, 0x210), ("ds28ec20", 256, 0xa00, 0xa1e, 0xa1f)])
def test_protection(board, chip, block, controls, block_lock, page_lock):
    only(board, chip)
    for number in 1, 2:
        poke(board, chip, number * block, [0x3c])
    master = Master(SLOW)
    writes = [(controls + 1, 0x55), (controls + 2, 0xaa), (controls + 1, 0), (0, 0x0f),
              (block, 0x0f), (2 * block, 0x0f), (block_lock, 0x55), (block, 0x0f),
              (page_lock, 0x55), (controls, 0x55), (controls + 32, 0)]
    for address, byte in writes:
        master.program(address, [byte], status=address % 32)
    master.check(board, *["aa"] * 7, "ff", "ff" if page_lock == block_lock else "aa", "ff", "ff")
    assert [peek(board, chip, number * block, 1) for number in range(3)] == ["0f", "3c", "0c"]
    assert peek(board, chip, controls, 3) == "ff55aa"


@pytest.mark.parametrize("chip, time", [("ds24b33", 5), ("ds28e04", 10), ("ds28ec20", 10)])
def test_programming_time(board, chip, time):
    only(board, chip)
    poke(board, chip, 0, [1, 2, 3])
    master = Master(SLOW)
    master.program(0, [7], status=0, wait=time * MS)
    master.program(1, [8], status=1, wait=time * MS - 2)
    master.check(board, "aa", "ff", rules=["tPROG"])
    assert peek(board, chip, 0, 3) == "07ff03"


def test_ds28ec20_refuses_a_bad_sequence(board):
    only(board, "ds28ec20")
    master = Master(SLOW)
    master.command(WRITE_PAD, 0xfd, 9, 1, 2)
    master.command(READ_PAD, read=9)
    master.command(READ_MEMORY, 0xfd, 9, read=1)
    master.command(COPY_PAD, 0xfd, 9, 0x1e, read=1)
    master.program(0x9fd, [1, 2], status=0x1e)
    master.command(WRITE_PAD, 0)
    master.command(READ_PAD, read=3)
    master.check(board, "fd091e0102ff" + crc16(READ_PAD, 0xfd, 9, 0x1e, 1, 2, 0xff) + "ff",
                 "ff", "ff", "aa", "fd09be")


def test_ds28ec20_extended_read_and_faults(board):
    only(board, "ds28ec20", bad_crcs=1, bad_reads=1)
    poke(board, "ds28ec20", 0xa1e, [2, 4, *range(32)])
    master = Master(SLOW)
    for _ in range(2):
        master.command(0xa5, 0x1e, 0x0a, read=40)
    first = crc16(0xa5, 0x1e, 0x0a, 2, 4)
    rest = bytes(range(32)).hex() + crc16(*range(32)) + "ffff"
    master.check(board, f"0304{int(first, 16) ^ 0x100:04x}{rest}", f"0204{first}{rest}")


def write_segment(master, *data, wait=16 * MS):
    master.write(*data)
    master.read(2)
    master.write(0xff)
    master.wait_from_rise(wait)
    master.read(1)


def test_ds28e05_examples(board):
    only(board, "ds28e05", write_protected=4, eprom_mode=8)
    poke(board, "ds28e05", 0x30, [0x3c] * 4)
    master = Master(FAST)
    master.command(0x55, 0x0c, 0xff, to="ds28e05")
    write_segment(master, 1, 2)
    write_segment(master, 3, 4)
    master.read(4)
    for address in 0x20, 0x30, 0x7e:
        master.reset()
        master.write(RESUME, 0x55, address, 0xff)
        write_segment(master, 5, 6)
    master.command(0x55, 0x32, 0xff)
    write_segment(master, 7, 8, wait=16 * MS - 2)
    master.command(READ_MEMORY, 0x0b, 0, read=6)
    master.command(READ_MEMORY, 0x76, 0, read=11)
    master.command(READ_MEMORY, 0x8c, 0, read=1)
    master.command(READ_MEMORY, 0x0c, 1, read=1)
    master.check(board, "0102", "aa", "0304", "aa", "ffffffff", "0506", "33", "0506", "aa",
                 "ffff", "ff", "0708", "ff", "ff01020304ff", f"ffff{rom('ds28e05').hex()}ff",
                 "ff", "ff", rules=["tPROG"])
    assert peek(board, "ds28e05", 0x20, 2) + peek(board, "ds28e05", 0x30, 4) == "ffff0404ffff"


def test_ds28e05_has_no_standard_speed(board):
    only(board, "ds28e05")
    master = Master(SLOW)
    master.reset()
    master.reset(FAST)
    master.write(FAST_SKIP, READ_MEMORY, 0x78, 0)
    master.read(1)
    master.check(board, "ff", rules=["tRSTL"])
    assert master.present == [False, True]


def test_ds2430a_example(board):
    only(board, "ds2430a")
    poke(board, "ds2430a", 0, range(32))
    master = Master(SLOW)
    master.command(READ_MEMORY)
    master.command(WRITE_PAD, 6, 0xaa, 0xbb)
    master.command(READ_PAD, 6, read=2)
    master.command(COPY_PAD, 0xa4)
    master.command(COPY_PAD, 0xa5)
    master.wait_from_rise(10 * MS)
    master.command(READ_MEMORY, 31, read=10)
    master.check(board, "aabb", "1f000102030405aabb08")
    assert get(board, "ds2430a", "copies") == [1]


def test_ds2430a_register_is_written_once(board):
    only(board, "ds2430a")
    master = Master(SLOW)
    for first, wait in (0x10, 10 * MS - 2), (0x20, 10 * MS), (0x30, 10 * MS):
        master.command(0x99, 7, *range(first, first + 8))
        master.command(0x5a, 0xa5)
        master.wait_from_rise(wait)
        master.command(0x66, 0, read=1)
        master.command(0xc3, 7, read=2)
    master.check(board, "ff", "1011", "fc", "2021", "fc", "2021", rules=["tPROG"])
    assert peek(board, "ds2430a", 32, 9) == "2122232425262720fc"


def test_ds2502_reads(board):
    only(board, "ds2502")
    poke(board, "ds2502", 0, range(128))
    master = Master(SLOW)
    master.command(READ_MEMORY, 94, 0, read=37)
    master.command(0xc3, 94, 0, read=38)
    master.command(0xaa, 0, 0, read=11)
    page, status = bytes(range(96, 128)), b"\xff" * 7 + b"\0"
    master.check(board, f"{crc8(READ_MEMORY, 94, 0)}5e5f{page.hex()}{crc8(94, 95, *page)}ff",
                 f"{crc8(0xc3, 94, 0)}5e5f{crc8(94, 95)}{page.hex()}{crc8(*page)}ff",
                 f"{crc8(0xaa, 0, 0)}{status.hex()}{crc8(*status)}ff")


@pytest.mark.parametrize("fitted", [0, 1])
def test_ds2502_program_pulses(board, fitted):
    """Two replays cannot start in step, so leave a long pause for each programming pulse."""
    only(board, "ds2502", vpp_switch=fitted)
    poke(board, "ds2502", 30, [0x3c] * 5)
    master, edges = Master(SLOW), []
    master.wait(50 * MS)

    def pulse(length):
        master.read(1)
        edges.extend([master.now + 20 * MS, master.now + 20 * MS + length])
        master.wait(50 * MS)
        master.read(1)

    master.command(0x0f, 30, 0, 0x0f)
    pulse(480 * US)
    for length in 480 * US - 1, 5 * MS, 5 * MS + 1:
        master.write(0x0f)
        pulse(length)
    master.command(0x55, 0, 0, 0xfd)
    pulse(480 * US)
    master.command(0x0f, 34, 0, 0)
    pulse(480 * US)
    master.command(READ_MEMORY, 34, 0)
    pulse(480 * US)

    vcd.write(board.dir / "gate.vcd", {"gate": vcd.Signal(1, edges, edges[-1] + MS)})
    # Loading the CRC generator with the address is the same as adding that to the next byte.
    crcs = [crc8(0x0f, 30, 0, 0x0f), *(crc8(address ^ 0x0f) for address in (31, 32, 33)),
            crc8(0x55, 0, 0, 0xfd), crc8(0x0f, 34, 0, 0), crc8(READ_MEMORY, 34, 0)]
    stored = "0c 3c 0c 0c fd 3c 3c" if fitted else "3c 3c 3c 3c ff 3c 3c"
    master.check(board, *(each for pair in zip(crcs, stored.split()) for each in pair),
                 rules=["too short", "too long"] * fitted,
                 before="""cp gate.vcd /tmp
                           simctl replay --keep-models onewire-gate /tmp/gate.vcd &""")
    assert get(board, "ds2502", "stray-pulses") == [fitted]


def test_ds2502_faults(board):
    only(board, "ds2502", bad_crcs=1, bad_reads=2)
    master = Master(SLOW)
    for _ in range(3):
        master.command(READ_MEMORY, 127, 0, read=3)
    right, last = crc8(READ_MEMORY, 127, 0), crc8(0xff)
    master.check(board, f"{int(right, 16) ^ 1:02x}fd{last}", f"{right}fe{last}",
                 f"{right}ff{last}")


def test_ds2430a_faults(board):
    only(board, "ds2430a", bad_crcs=1, bad_reads=1, worn=1)
    master = Master(SLOW)
    master.command(WRITE_PAD, 0, 0x10)
    master.command(READ_PAD, 0, read=1)
    master.command(COPY_PAD, 0xa5)
    master.wait(10 * MS)
    for _ in range(2):
        master.command(READ_MEMORY, 0, read=1)
    master.check(board, "11", "fe", "ff")


def test_ds28e05_faults(board):
    only(board, "ds28e05", bad_crcs=1, bad_reads=1, worn=1)
    master = Master(FAST)
    master.command(0x55, 0, 0xff)
    write_segment(master, 0x10, 0x20)
    for _ in range(2):
        master.command(READ_MEMORY, 0, 0, read=2)
    master.check(board, "1120", "aa", "feff", "ffff")


def send_packet(master, *packet):
    master.command(*packet, *bytes.fromhex(crc16(*packet)))


def test_ds28e17_is_busy_for_its_bytes(board):
    only(board, "ds28e17")
    poke(board, "ds28e17", 5, b"ab")
    master = Master(SLOW)
    master.command(0xe1, read=1)
    master.command(0xd2, 0)
    for wait, polls in (450 * US - 1, 2), (450 * US + 1, 1):
        send_packet(master, 0x2d, 0xa0, 1, 5, 2)
        master.wait_from_rise(wait)
        master.read_bits(polls)
        master.read(5)
    master.check(board, "01", "10", "00006162ff", "0", "00006162ff")
    assert get(board, "ds28e17", "packets", "starts", "stops") == [2, 4, 2]


def test_ds28e17_errors(board):
    only(board, "ds28e17", nack_at=4, bad_starts=1)
    master = Master(SLOW)

    def answer():
        master.wait(MS)
        master.read_bits()
        master.read(2)

    master.command(0x4b, 0xa8, 1, 0, 0, 0)
    answer()
    for packet in [(0x4b, 0xa8, 1, 0), (0x4b, 0x20, 1, 0), (0x4b, 0xa8, 5, 0, 0, 7, 8, 9),
                   (0x78, 1, 0)]:
        send_packet(master, *packet)
        answer()
    master.command(0x87, 0xa8)
    master.command(0x87, 0xa9, 0)
    master.command(0xd2, 3)
    master.check(board, "0", "0101", "0", "0801", "0", "0201", "0", "0002", "0", "0801",
                 rules=["no START", "R/W", "no bytes", "speed"])
    assert peek(board, "ds28e17", 256, 2) == "0700"
