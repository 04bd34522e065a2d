# SPDX-License-Identifier: GPL-2.0-only
"""System suspend with either IEBus controller."""

import pytest

from fewwire.iebus_board import CONTROLLER, WHOLE_FRAME_US, Outcome, Unit, line, numbered
from marks import arm64, targets, thorough

US, PEER = 0x190, 0x440
DATA = numbered(3, 40)

# `suspend_for SECONDS` suspends the devices for that long.
PRELUDE = """
suspend_for() {
    echo $1 >/sys/module/suspend/parameters/pm_test_delay; echo devices >/sys/power/pm_test
    status=0; echo freeze >/sys/power/state || status=$?
    echo none >/sys/power/pm_test; return $status
}
"""

controllers = pytest.mark.parametrize("device, bus", [("iebus", 0), ("spi", 1)],
                                      ids=["gpio", "upd72042"])


def prepare(board, device, bus):
    board.reset(device)
    board.run(f"echo 190 >/sys/bus/iebus/devices/iebus{bus}/addresses")
    if device == "iebus":
        board.run(f"echo {WHOLE_FRAME_US} >{CONTROLLER}/max_irq_off_us")
    return Unit(board)


def sends(peer, *message, frames=0, **options):
    return peer.load(US, *message, **options) + peer.set(max_frames=frames, send=1) + peer.wait()


@controllers
@targets("arm64", "debug")
def test_nothing_is_joined_across_a_sleep(board, device, bus):
    """A real suspend stops the clock, so the driver sees an hour as it sees this short one."""
    peer = prepare(board, device, bus)
    assert board.run(f"""{PRELUDE}
        iebusctl dump -m -w 3 -n 1 {bus} 2>complaints & usleep 30000
        {sends(peer, DATA, frames=1)} suspend_for 0
        {sends(peer, b"8 others")} {sends(peer, b"a")} wait""") == line(PEER, US, b"a")
    assert "was lost" in (board.dir / "complaints").read_text()

    board.run(f"""{PRELUDE}
        iebusctl offer -w 3 {bus} 190 {DATA.hex()} & usleep 30000
        {sends(peer, control=3, frames=1)} suspend_for 0
        grep -qx '190 440' /sys/bus/iebus/devices/iebus{bus}/locks
        {sends(peer, control=3)} wait $!""")
    assert (peer.result(), board.run("simctl violations")) == (DATA, "")


@controllers
@arm64
def test_messages_wait(board, device, bus):
    peer = prepare(board, device, bus)
    board.run(f"""{PRELUDE}
        iebusctl send -n 4 {bus} {line(US, PEER, DATA)} & usleep 20000; suspend_for 0; wait $!""")
    assert peer.log() == [line(US, PEER, DATA)] * 4


@thorough
@controllers
@arm64
def test_others_get_no_answer(board, device, bus):
    peer = prepare(board, device, bus)
    board.run(f"{PRELUDE} {peer.load(US)} {peer.set(gap_us=500_000, send=1)} suspend_for 1")
    assert peer.values()["outcome"] == Outcome.ADDRESS_NAK
    board.run(peer.set(gap_us=0) + sends(peer))
    assert (peer.values()["outcome"], board.run("simctl violations")) == (Outcome.DONE, "")


@arm64
def test_a_queue_of_writers_does_not_hold_it_up(board):
    """Each of the writers would wait a second for the stuck line."""
    prepare(board, "spi", 1)
    answers = board.run(f"""{PRELUDE}
        exec 4>/dev/iebus1 5>/dev/iebus1 6>/dev/iebus1; simctl fault iebus stuck-high
        iebus-ioctl write 3>&4 & iebus-ioctl write 3>&5 & iebus-ioctl write 3>&6 & usleep 100000
        trap 'echo 20000 >/sys/power/pm_freeze_timeout' EXIT
        echo 1500 >/sys/power/pm_freeze_timeout; suspend_for 0; simctl fault iebus clear; wait""")
    assert answers.split() == ["EBUSY", "ok", "ok"]


@arm64
def test_a_chip_that_has_failed_is_restarted_on_resume(board):
    peer = prepare(board, "spi", 1)
    board.run(f"""{PRELUDE}
        simctl unplug upd72042; suspend_for 0; simctl plug upd72042; suspend_for 0
        {sends(peer)}""")
    assert peer.values()["outcome"] == Outcome.DONE
