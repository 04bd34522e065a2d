# SPDX-License-Identifier: GPL-2.0-only
"""The drivers that listen, behind a BeagleBone's irqchip and with its deep idle state."""

import pytest

from fewwire import traffic
from fewwire.chips import NAP
from fewwire.machines import governor
from marks import targets, thorough

pytestmark = [targets("bbb"), thorough]

BUSES = {
    "serial": lambda board: traffic.Serial(board, 1, 2400),
    "can": lambda board: traffic.Can(board, 1, 10000),
    "iebus": lambda board: traffic.Iebus(board, 2, 25000, mode=0),
}


@pytest.mark.parametrize("device", BUSES)
def test_no_bus_lock_is_taken_in_an_interrupt(board, device):
    """The board warns if one is."""
    board.run(governor("performance"))
    board.reset(device)
    bus = BUSES[device](board)
    for between in NAP, "":
        assert [tally.faults() for tally in traffic.spell([bus], 1).values()] == [[], []]
        board.run(between)


def test_a_closed_port_stays_masked(board):
    board.reset("serial")
    counts = board.run(f"""stty -F /dev/ttyGPIO0 2400; {NAP}
        count() {{ awk '/serial/ {{ n += $2 }} END {{ print n }}' /proc/interrupts; }}
        count; simctl fault rx noise 100000 1000000 50; usleep 100000; count""").split()
    # A resume unmasks it, which the first edge undoes.
    assert int(counts[1]) - int(counts[0]) <= 1
