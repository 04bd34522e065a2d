# SPDX-License-Identifier: GPL-2.0-only
"""The drivers that listen, with their default settings on each board."""

import pytest

from fewwire import listeners, traffic
from fewwire.can_board import Bus
from fewwire.chips import SUSPEND_RESUME
from fewwire.machines import governor, probe
from fewwire.peer import take_violations
from marks import targets, thorough

BUSES = {
    "serial": lambda board: traffic.Serial(board, 1, 2400),
    "can": lambda board: traffic.Can(board, 1, 10000),
    "iebus": lambda board: traffic.Iebus(board, 2, 25000, mode=0),
}


def check_runs(board, load, *runs):
    for name, stats in listeners.run_under_load(load, *runs).items():
        # The goal allows one loss in 1000, so allow one in this short run.
        assert not stats.faults() and stats.lost <= 1, (name, stats)


@targets("pi4", "pi3", "pi5", "bbb", "pi0")
@pytest.mark.parametrize("device, count", [("can", 20), ("serial", 200), ("iebus", 4)])
def test_both_ways_under_load(board, device, count):
    load, rates = listeners.GOALS[board.target]
    probe(board, device)
    check_runs(board, load, listeners.RUNS[device](board, rates[device][0], count, True))
    assert take_violations(board) == []


@thorough
@targets("pi4")
def test_all_at_once_beside_two_masters(board):
    probe(board, "can", "serial", "iebus", "unio", "onewire")
    check_runs(board, "busy", *listeners.all_at_once(board, 1, True))


@targets("pi4")
def test_obd_request_at_500_kbit(board):
    probe(board, "can")
    bus = Bus(board)
    replies = board.run(bus.a.setting(bitrate=500000, isotp=2) + bus.b.setting(bitrate=500000) + """
        modprobe can-isotp; simctl load storm; ip link set can0 up type can bitrate 500000
        for request in '01 0c' '09 02'; do
            timeout 1 isotprecv -s 7e0 -d 7e8 -p cc:a can0 & usleep 10000
            echo $request | isotpsend -s 7df -d 7ff -p cc can0; wait $!
        done; ip link set can0 down""")
    assert list(map(bytes.fromhex, replies.splitlines())) == [
        b"\x41\x0c\x1a\xf8", b"\x49\x02\x01FEWW1RE0000000042"]


@thorough
@targets("bbb")
@pytest.mark.parametrize("device", BUSES)
def test_no_bus_lock_is_taken_in_an_interrupt(board, device):
    """The simulator warns if a driver takes the GPIO chip's bus lock in an interrupt."""
    board.run(governor("performance"))
    board.reset(device)
    bus = BUSES[device](board)
    for between in SUSPEND_RESUME, "":
        assert [stats.faults() for stats in traffic.run_together([bus], 1).values()] == [[], []]
        board.run(between)


@thorough
@targets("bbb")
def test_a_closed_port_stays_masked(board):
    board.reset("serial")
    counts = board.run(f"""stty -F /dev/ttyGPIO0 2400; {SUSPEND_RESUME}
        count() {{ awk '/serial/ {{ n += $2 }} END {{ print n }}' /proc/interrupts; }}
        count; simctl fault rx noise 100000 1000000 50; usleep 100000; count""").split()
    # A resume unmasks the interrupt, and the first edge masks it again.
    assert int(counts[1]) - int(counts[0]) <= 1
