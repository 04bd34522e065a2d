# SPDX-License-Identifier: GPL-2.0-only
"""Daisy chains, each of whose devices is a spidev of its own."""

import struct

from fewwire.spi_board import message, probe_alone
from marks import arm64, odd

PROBED = ["spi"]


def latched(board, count):
    """Return each device's last word other than a no-op, and how many such words it has had."""
    memory = bytes.fromhex(board.run(f"simctl peek chain 0 {24 * count}"))
    return [each[:2] for each in struct.iter_unpack(">3Q", memory)]


def test_each_device_alone(board):
    board.run("simctl set chain reply 1\n" + "\n".join(
        f"simctl poke chain {24 * n + 22} c{n}5{n}" for n in range(3)))
    assert message(board, "1.0", 0, "tx=0a0f,rx=2").data == b"\xc0\x50"
    assert latched(board, 3) == [(0x0a0f, 1), (0, 0), (0, 0)]
    # Two words of 16 bits, and a word that is split over transfers.
    assert message(board, "1.2", 0, "tx=11112233,rx=4,bits=16").data == b"\x52\xc2" * 2
    split = message(board, "1.1", 0, "tx=81,hz=10000", "tx=", "rx=1")
    # Its frame goes at the lowest of their speeds.
    assert split.data == b"\x51" and split.microseconds >= 48 * 100
    assert latched(board, 3) == [(0x0a0f, 1), (0x8100, 1), (0x3322, 2)]

    for mode, transfers in (0, "tx=010203"), (0, "tx=01,cs_change=1 tx=02"), (1, "tx=0102"):
        assert message(board, "1.1", mode, transfers).status == "EINVAL"
    assert "whole words of 16 bits" in board.log
    assert board.run("simctl violations; simctl get chain frames") == "4"


@arm64
@odd
def test_other_chains(board):
    def child(name, count, bits, no_op):
        parent = probe_alone(board, name)
        board.run(f"""simctl set chain count {count}; simctl set chain bits {bits}
            simctl set chain no-op {no_op & 0xffffffff}; simctl set chain no-op-high {no_op >> 32}
            simctl set chain reply 1; simctl poke chain 46 0abc""")
        return board.run(f"basename /sys/bus/spi/devices/{parent}/spi_master/*/spi*.1")[3:]

    for name in "chain12", "chain12-bytes":
        device = child(name, 3, 12, 0xfff)
        assert message(board, device, 0, "tx=2301,rx=2,bits=12").data == b"\xbc\x0a"
        assert latched(board, 3) == [(0, 0), (0x123, 1), (0, 0)]

    device = child("chain40", 20, 40, 0x123456789a)
    assert message(board, device, 0, "tx=f102030405,rx=5").data == bytes.fromhex("0000000abc")
    assert latched(board, 20) == [(0, 0), (0xf102030405, 1)] + [(0, 0)] * 18


@arm64
@odd
def test_latches_keep_their_words(board):
    parent = probe_alone(board, "latches")
    board.run("simctl set chain bits 8; simctl set chain no-op 1")
    bus = board.run(f"ls /sys/bus/spi/devices/{parent}/spi_master")[3:]
    expected = [0x55] * 3
    for index, word in (0, 0xff), (1, 0x0f), (2, 0x81), (0, 0x00):
        assert message(board, f"{bus}.{index}", 0, f"tx={word:02x}").status == "ok"
        expected[index] = word
        assert [held for held, _ in latched(board, 3)] == expected


@arm64
@odd
def test_bad_chains(board):
    for name, words in [("chain-empty", "#daisy-chained-devices must be from 1 to 127"),
                        ("chain-wide", "bits-per-device must be from 1 to 64"),
                        ("chain-no-op", "no-op-word has more than 8 bits")]:
        probe_alone(board, name)
        assert words in board.log
