# SPDX-License-Identifier: GPL-2.0-only
"""A transceiver that is a PHY. Debian's kernels lack phy-can-transceiver."""

from fewwire.can_board import Bus
from marks import debug, dts, thorough

pytestmark = [debug, dts("can-phy.dtsi"), thorough]


def test_it_limits_the_rate_and_stands_by_while_the_interface_is_down(board):
    board.run("""modprobe phy-can-transceiver; cd /sys/bus/platform
        echo can-phy >drivers_probe; echo can >drivers_probe""")
    assert "net can-standby push-pull high" in board.run("simctl list")
    assert "capabilities of 125000" in board.fail("ip link set can0 type can bitrate 250000")
    Bus(board).up()
    assert "net can-standby push-pull low" in board.run("simctl list")
    assert "net can-standby push-pull high" in board.run("ip link set can0 down; simctl list")
