# SPDX-License-Identifier: GPL-2.0-only
"""Stopping a CAN interface during traffic, and access to it by unprivileged users."""

import pytest

from fewwire.can_board import Bus
from fewwire.chips import SUSPEND_RESUME
from fewwire.onewire_board import as_nobody
from marks import arm64

PROBED = ["can"]
pytestmark = arm64


@pytest.fixture
def bus(board):
    bus = Bus(board)
    bus.up()
    return bus


def test_stopping_loses_no_acknowledged_frame(board, bus):
    # No other node acknowledges, so can-a resends each frame that can0 has not received.
    board.run(f"""simctl unplug can-b; {bus.a.setting(sequence=100000)}
        {SUSPEND_RESUME}
        for n in $(seq 8); do ip link set can0 down; ip link set can0 up; done
        {bus.a.setting(sequence=0)} usleep 20000""")
    assert bus.link()["rx_packets"] == bus.a.values()["sent"] > 20
    assert bus.capture("cansend can0 123#").frames == ["123#"]


def test_any_user_of_its_namespace_may_send(board, bus):
    assert bus.capture(as_nobody("cansend can0 123#")).frames == ["123#"]
    assert "not permitted" in board.fail(as_nobody("ip link set can0 down"))
    assert "denied" in board.fail(as_nobody("echo 0 >/sys/class/net/can0/can-gpio/vigil_ms"))

    said = board.run(f"""ip netns add car; ip link set can0 netns car; ip -n car link set can0 up
        {as_nobody("cansend can0 124#")} 2>&1 || true
        ip netns exec car cansend can0 125#; usleep 5000
        ip -n car link set can0 netns 1; ip netns delete car""")
    assert "No such device" in said and bus.a.log() == ["123#", "125#"]
