# SPDX-License-Identifier: GPL-2.0-only
"""The models of 1-Wire switches, converters and counters, against computed master waveforms."""

import pytest

from marks import arm64, thorough
from onewire.master import (ALARM, MATCH, MS, RESUME, SLOW, STANDARD, US, Master, crc16, rom,
                            with_crc8)
from onewire.test_models import get, only, search_answer

pytestmark = [thorough, arm64]

#: The first two read slots of a Conditional Search that no chip takes part in.
NOBODY = "11"


def with_crc16(sent, answer):
    return answer + crc16(*bytes.fromhex(sent + answer))


class Script(Master):
    """A master that records the expected answer with each read."""

    def __init__(self):
        super().__init__(SLOW)
        self.expected = []

    def expect(self, answer):
        self.read(len(bytes.fromhex(answer)))
        self.expected.append(bytes.fromhex(answer).hex())

    def then(self, sent, answer=""):
        self.write(*bytes.fromhex(sent))
        if answer:
            self.expect(answer)

    def ask(self, sent, answer=""):
        self.command()
        self.then(sent, answer)

    def ask_with_crc(self, sent, answer=""):
        self.ask(sent, with_crc16(sent, answer))

    def conditional_search(self, answers, family):
        self.reset()
        self.write(ALARM)
        self.read_bits(2)
        self.expected.append(f"{family & 1}{~family & 1}" if answers else NOBODY)

    def run(self, board, *rules, before=""):
        self.check(board, *self.expected, rules=rules, before=before)


def test_ds2405_toggles_only_on_match_rom(board):
    only(board, "ds2405")
    path = rom("ds2405")
    script = Script()
    for level in "00", "ff", "00":
        script.reset()
        script.then(f"{MATCH:x}{path.hex()}", level * 2)
        script.ask("", "ff")
        script.search(path)
        script.expected.append(search_answer([path], path))
        script.expect(level)
        script.conditional_search(level == "00", 0x05)
    script.run(board)
    assert get(board, "ds2405", "latches", "latch-changes") == [0, 3]


def test_ds2405_held_low_is_not_active(board):
    only(board, "ds2405", inputs=0, lose_commands=1)
    script = Script()
    for answer in "ff", "00", "00":
        script.reset()
        script.then(f"{MATCH:x}{rom('ds2405').hex()}", answer)
    script.conditional_search(False, 0x05)
    script.run(board)


def test_ds2413_examples(board):
    only(board, "ds2413")
    script = Script()
    script.ask("f5", "0f0f0f")
    script.ask("5a fc 03", "aa f0")
    script.then("fd 02", "aa c3")
    script.then("ff 01", "ff ff")
    script.ask("f5", "c3")
    script.ask("5a 03 fc", "aa 0f")
    script.run(board, "upper six bits")
    board.run("simctl set ds2413 inputs 2")
    script = Script()
    script.ask("f5", "1e")
    script.run(board)


def test_injected_faults(board):
    only(board, "ds2413", faulty_command=0x5a, faulty_byte=1, lose_commands=1, bad_writes=1,
         bad_crcs=1)
    script = Script()
    script.ask("f5", "0f0f")
    for answer in "ffff", "ffff", "aaf1", "aaf0":
        script.ask("5a fc 03", answer)
    script.run(board)
    board.run("simctl set ds2413 power-on-reset 1")
    assert get(board, "ds2413", "latches", "latch-changes", "commands") == [3, 1, 4]


def leave_test_mode(script, path=rom("ds2408")):
    script.reset()
    script.then(f"96 {path.hex()} 3c")


def test_ds2408_test_mode(board):
    only(board, "ds2408")
    script = Script()
    leave_test_mode(script, rom("ds2413"))
    script.ask("5a 00 ff", "aa 01")
    leave_test_mode(script)
    script.ask("5a 00 ff", "aa 00")
    script.run(board, "test mode")
    board.run("simctl set ds2408 power-on-latches 0x35; simctl set ds2408 power-on-reset 1")
    assert get(board, "ds2408", "test-mode", "latches", "activity") == [1, 0x35, 0]


def test_ds2408_examples(board):
    only(board, "ds2408", power_on_test_mode=0, inputs=0x7f)
    script = Script()
    script.ask("f0 88 00", with_crc16("f08800", "7fff00000088ffff") + "ff")
    script.ask("f0 90 00", "ffffff")
    script.ask("cc 8d 00 04")
    script.ask("f0 8d 00", "84")
    script.ask("cc 8d 00 fc")
    script.ask("cc 8a 00 ff ff")
    script.ask("5a f0 0f", "aa 70")
    script.then("f3 0c", "aa 73")
    script.then("00 00", "ff ff")
    script.ask_with_crc("f0 89 00", "f30f000084ffff")
    script.ask("f5", with_crc16("f5", "73" * 32) + with_crc16("", "73" * 32))
    script.reset()
    script.then(f"{MATCH:x} {rom('ds2408').hex()} cc 8b 00 ff ff 01")
    for sent, answer in ("f0 8b 00", "ffff81"), ("c3", "aaaa"), ("f0 8a 00", "00"):
        script.reset()
        script.then(f"{RESUME:x} {sent}", answer)
    script.conditional_search(False, 0x29)
    script.run(board)

    board.run("simctl set ds2408 inputs 0x7d; simctl set ds2408 inputs 0x7f")
    script = Script()
    script.conditional_search(True, 0x29)
    script.ask("f0 8a 00", "02")
    script.run(board)


def test_ds2408_conditions(board):
    only(board, "ds2408", inputs=0x01)
    script = Script()
    script.conditional_search(True, 0x29)
    for registers, answers in [("000000", False), ("030300", True), ("030302", False),
                               ("030102", True), ("030200", False), ("010101", False),
                               ("010001", True)]:
        script.ask("cc 8b 00" + registers)
        script.conditional_search(answers, 0x29)
    script.run(board)


def test_ds2406_status(board):
    only(board, "ds2406")
    script = Script()
    script.ask("aa 00 00", with_crc16("aa0000", "ffffffffff0000ff") + "ff")
    script.ask("f0 fe 01", with_crc16("f07e00", "ffff"))
    script.ask_with_crc("55 07 00 1f")
    script.ask_with_crc("aa 07 00", "ff")
    script.ask_with_crc("55 07 00 1f")
    script.then("00", "ff")
    script.ask("55 06 00 12", crc16(0x55, 6, 0, 0x12) + "00")
    # Loading the CRC with an address is the same as adding that to the byte.
    script.then("5f", crc16(0x5f ^ 7))
    script.then("ff", "df ff")
    script.run(board, "no FFh")
    assert get(board, "ds2406", "latches", "activity") == [2, 1]


def test_ds2406_channel_access(board):
    only(board, "ds2406")
    script = Script()
    script.ask("f5 4d ff", with_crc16("f54dff", "cfff") + with_crc16("", "ff"))
    script.ask("f5 04 ff", "cf")
    script.write_bits(0)
    script.ask("f5 4e ff", with_crc16("f54eff", "da" + "aa" * 8))
    # Synchronous mode holds A's bit back until B's.
    script.ask("f5 9c ff", "ca")
    script.write_bits(1)
    script.ask("f5 2d ff", "ca")
    script.then("55", crc16(0xf5, 0x2d, 0xff, 0xca, 0x55) + with_crc16("", "55"))
    script.ask("f5 40 ff", "ff")
    script.ask("f5 48 00", "f5 00")
    script.run(board, "no channel", "not FFh")


def test_ds2406_conditions(board):
    only(board, "ds2406", inputs=1)
    script = Script()
    for css, answers in [(0b11111, True), (0b10111, False), (0b10110, True), (0b10101, True),
                         (0b01011, False), (0b01010, True), (0b00010, True)]:
        script.ask_with_crc(f"55 07 00 {0x60 | css:x}")
        script.then("ff")
        script.conditional_search(answers, 0x12)
    script.run(board)


def test_ds2406_with_one_channel(board):
    only(board, "ds2406-to92")
    script = Script()
    script.ask("f5 44 ff", "07 ff")
    script.run(board)


def test_ds2423_examples(board):
    only(board, "ds2423", counter_a=0x01020304, counter_b=-2)
    page = bytes(range(32)).hex()
    script = Script()
    script.ask("0f 26 00 12 34")
    script.ask("aa", "26 00 07 12 34")
    script.ask("5a 26 00 06", "ff")
    script.ask("5a 26 00 07")
    script.wait(30 * US)
    script.expect("aa aa")
    script.ask("aa", "26 00 87")
    script.ask("f0 25 00", "00 12 34 00")
    script.ask_with_crc("a5 3f 00", "00 ffffffff 00000000")
    for address in "a001", "c001":
        script.ask_with_crc("0f" + address + page)
        script.ask("5a" + address + "1f", "55")
    script.ask("a5 bf 01", with_crc16("a5bf01", "1f 01000000 00000000") +
               with_crc16("", page + "04030201 00000000") +
               with_crc16("", "00" * 32 + "feffffff 00000000") + "ff")
    script.ask("0f 1e fe 56")
    script.write_bits(1)
    script.ask("aa", "1e 00 3e 56 1f ff")
    script.run(board)
    board.run("simctl set ds2423 power-on-reset 1")
    assert get(board, "ds2423", "counter-13", "copies") == [1, 3]
    board.run("simctl set ds2423 battery 0; simctl set ds2423 power-on-reset 1")
    assert get(board, "ds2423", "counter-13", "counter-a") == [0, 0]


def read_page(script, page, contents):
    script.ask(f"b8 {page:02x}")
    script.ask(f"be {page:02x}", with_crc8(bytes.fromhex(contents)).hex() + "ff")


def write_page(script, page, contents):
    script.ask(f"4e {page:02x} {contents}")
    script.ask(f"48 {page:02x}", "00")
    script.wait(10 * MS)
    script.expect("ff")


def test_ds2438_conversions(board):
    # The data sheet's 1.25 A through 25 milliohms.
    only(board, "ds2438", temperature=-25063, vsens_uv=31250)
    script = Script()
    script.wait(30 * MS)
    script.ask("44")
    read_page(script, 0, "1f 0000 0000 8000 00")
    script.ask("b4")
    script.wait_from_rise(10 * MS - 8 * STANDARD["slot"])
    script.expect("00 ff")
    read_page(script, 0, "0f f0e6 f401 8000 00")
    # The AD bit takes effect from the scratchpad, until a recall.
    script.ask("4e 00 00")
    for voltage in "b400", "f401":
        script.ask("b4")
        script.wait(10 * MS)
        read_page(script, 0, f"0f f0e6 {voltage} 8000 00")
    write_page(script, 0, "f0 1111 1111 1111 ff")
    script.ask("b4")
    script.wait(10 * MS)
    read_page(script, 0, "00 f0e6 b400 8000 c0")
    write_page(script, 1, "00000000 00 f01f 00")
    write_page(script, 0, "01")
    script.wait(30 * MS)
    read_page(script, 0, "01 f0e6 b400 7e00 c0")
    script.run(board)
    board.run("simctl set ds2438 brown-outs 1")
    script = Script()
    script.ask("44")
    script.wait(10 * MS)
    script.ask("be 00", "ff" * 8)
    read_page(script, 0, "01 0000 0000 0000 c0")
    script.run(board)


def test_ds2438_rules(board):
    only(board, "ds2438")
    script = Script()
    script.ask("be 08", "ff")
    script.ask("48 03")
    script.ask("48 04", "ff")
    script.wait(10 * MS)
    write_page(script, 1, "00000000 00 0800")
    write_page(script, 7, "00")
    read_page(script, 4, "00" * 8)
    script.run(board, "no such page", "NVB", "offset", "page 7")


def test_ds2438_accumulates(board):
    # 0.25 V for 240 s is 16.7 mVh: 34 steps of the ICA, and one of the CCA.
    only(board, "ds2438", vsens_uv=250000)
    board.run("sleep 240")
    script = Script()
    read_page(script, 1, "f0000000 22 0000 ff")
    read_page(script, 7, "00000000 0100 0000")
    script.run(board)


def write_memory(script, address, data, read_back=None):
    data = bytes.fromhex(data)
    script.ask(f"55 {address:02x} 00")
    for place, (byte, back) in enumerate(zip(data, bytes.fromhex(read_back or data.hex()))):
        crc = crc16(byte ^ (address + place)) if place else crc16(0x55, address, 0, byte)
        script.then(f"{byte:02x}", f"{crc}{back:02x}")


def test_ds2450_example(board):
    only(board, "ds2450")
    script = Script()
    script.ask("aa 08 00", with_crc16("aa0800", "088c" * 4) + with_crc16("", "00ff" * 4) +
               with_crc16("", "00" * 8) + "ff")
    script.conditional_search(True, 0x20)
    write_memory(script, 0x1c, "40")
    write_memory(script, 0x08, "c000 c000 c000 0c0d")
    write_memory(script, 0x16, "64 96")
    script.conditional_search(False, 0x20)
    script.ask_with_crc("3c 08 40")
    # 160 us and 12 times 80 us are 16 slots.
    script.expect("00 00 ff")
    script.ask_with_crc("aa 06 00", "00c8")
    script.ask_with_crc("aa 0f 00", "2d")
    script.conditional_search(True, 0x20)
    write_memory(script, 0x0a, "b0", "80")
    script.ask_with_crc("3c 0f 80")
    script.ask("aa 06 00", "ffff")
    script.wait(5 * MS)
    script.ask_with_crc("aa 00 00", "0032 0000 00c8 00c8")
    script.run(board)
    assert get(board, "ds2450", "latches", "conversions") == [0b1101, 5]


def test_ds2450_rules(board):
    only(board, "ds2450")
    script = Script()
    write_memory(script, 0x00, "12", "00")
    write_memory(script, 0x18, "12", "00")
    script.ask_with_crc("3c 08 c0")
    script.wait(MS)
    script.ask_with_crc("aa 06 00", "00ff")
    script.run(board, "result", "calibration", "without 40h", "Set and Clear")


@pytest.mark.parametrize("wait, rule", [(MS, "strong pull-up"), (0, "line low")])
def test_ds2450_without_power(board, wait, rule):
    only(board, "ds2450", parasite=1)
    script = Script()
    write_memory(script, 0x09, "01")
    script.ask_with_crc("3c 01 00")
    script.wait(wait)
    script.ask("aa 00 00", "0000")
    script.ask("aa 09 00", "8c")
    script.run(board, rule)


def test_ds2450_on_a_strong_pull_up(board):
    board.reset("onewire")
    only(board, "ds2450", parasite=1)
    # The pull-up can only follow a write, so write the same CRC that the chip is sending.
    answer = board.run(f"""onewirectl transfer -f -p 2 0 all 3c0100{crc16(0x3c, 1, 0)}
        onewirectl transfer -f -c 16 -r 10 0 all aa 00 00""")
    assert answer.split()[:2] == ["0x00", "0x32"]
    assert get(board, "ds2450", "conversions") == [1]
