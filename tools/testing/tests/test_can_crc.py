# SPDX-License-Identifier: GPL-2.0-only
"""The CAN controller against wrong CRCs that the model nodes cannot make."""

import pytest

from fewwire import can, vcd
from fewwire.can_board import Bus

PROBED = ["can"]
pytestmark = [pytest.mark.targets("arm64"), pytest.mark.thorough]

FRAME = "123#55AA"
# From linux/can/error.h.
IN_CRC = 0x08


def test_each_bit_of_the_remainder_counts(board):
    bus = Bus(board)
    bus.up(options="berr-reporting on")
    sound = can.fields(FRAME)
    spoilt = [bits for bits in (f"{sound[:-15]}{crc:015b}" for crc in range(2**15))
              if can.crc(bits).count("1") == 1]
    assert len(spoilt) == 15

    for bits in spoilt:
        # Each leaves room for an error frame. One that is joined late would go unflagged.
        wire = can.wire_bits(FRAME) + "111" + 2 * (can.stuff(bits) + "1" * 20)
        vcd.write(board.dir / "in.vcd", {"can": can.waveform(wire)})
        board.run("cp in.vcd /tmp")
        heard = bus.hear("simctl replay can /tmp/in.vcd", 2)
        assert heard.frames == [FRAME]
        assert IN_CRC in [data[3] for _, data in heard.errors]
