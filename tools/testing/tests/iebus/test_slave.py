# SPDX-License-Identifier: GPL-2.0-only
"""The slave functions that the core offers to users, on both IEBus controllers."""

import pytest

from fewwire.iebus_board import Outcome, Unit, line, numbered
from marks import arm64

US, PEER = 0x190, 0x440


@pytest.fixture(params=[("iebus", "iebus0"), ("spi", "iebus1")], ids=["gpio", "upd72042"])
def bus(board, request):
    device, name = request.param
    board.reset(device)
    board.run(f"echo 190 >/sys/bus/iebus/devices/{name}/addresses")
    return name


def sends(peer, *message, **options):
    return peer.load(*message, **options) + peer.set(send=1) + peer.wait()


@arm64
def test_an_offer_belongs_to_its_file(board, bus):
    peer = Unit(board)
    read = sends(peer, US, control=7) + peer.get("transferred") + "echo read $value"

    assert board.run(f"""exec 4>/dev/{bus} 5>/dev/{bus}
        first() {{ echo $(iebus-ioctl "$@" 3>&4); }}
        second() {{ echo $(iebus-ioctl "$@" 3>&5); }}
        first offer len=1 offer len=2; second offer len=3 offer len=0
        echo 190 >/sys/bus/iebus/devices/{bus}/addresses; second offer len=3
        iebusctl offer -w 1 {bus} 190 00 2>&1 | grep -o 'another program'
        {read}
        second offer len=3; first offer len=4; second offer len=0; first offer len=4
        exec 4>&-; second offer len=5; exec 5>&-
        {read}""").splitlines() == [
            "ok ok", "EADDRINUSE EADDRINUSE", "EADDRINUSE", "another program", "read 2",
            "ok", "EADDRINUSE", "ok", "ok", "ok", "read 5"]


def asked(peer, control):
    """Have the peer send one message as master. Return its outcome, and the data that it read."""
    peer.board.run(sends(peer, US, b"a", control))
    return Outcome(peer.values()["outcome"]), b"" if control & 8 else peer.result()


def status(peer):
    """Return our slave status, without the highest-mode bits, in which the controllers differ."""
    return asked(peer, 0)[1][0] & 0x3f


@arm64
def test_reception_can_be_turned_off(board, bus):
    peer, adapter = Unit(board), f"/sys/bus/iebus/devices/{bus}"
    assert board.run(f"""exec 4</dev/{bus}; cd {adapter}
        cat slave_reception; echo 0 >slave_reception; cat slave_reception
        {sends(peer, 0xfff, b"b", broadcast=True)} iebusctl send {bus} U 190 440 0
        iebus-ioctl read nonblock=1 3<&4; cat statistics/overruns""").splitlines() == [
            "1", "0", "U 190 440 0 50", "EAGAIN", "0"]
    assert (asked(peer, 0xf)[0], status(peer)) == (Outcome.CONTROL_NAK, 0x12)

    # Reception stays off across a change of mode, which resets the uPD72042.
    board.run(f"echo 0 >{adapter}/mode; echo 1 >{adapter}/mode")
    assert asked(peer, 0xf)[0] == Outcome.CONTROL_NAK

    assert board.run(f"""exec 4</dev/{bus}; echo 1 >{adapter}/slave_reception
        {sends(peer, US, b"c")} iebus-ioctl read 3<&4""") == (
            "flags=20 error=0 cookie=0 dropped=0 440 190 f 63;")
    assert status(peer) == 0x10
    assert "Invalid" in board.fail(f"echo 2 >{adapter}/slave_reception")
    assert board.run("simctl violations") == ""


@arm64
@pytest.mark.parametrize("setting", ["slave_reception", "slave_transmission"])
def test_no_acknowledged_message_is_lost_to_a_setting(board, bus, setting):
    peer = Unit(board)
    lines = board.run(f"""iebusctl dump -m -w 0.3 {bus} 2>/dev/null & usleep 20000
        {peer.load(US, 32)} {peer.set(flood=4)} usleep 5000
        echo 0 >/sys/bus/iebus/devices/{bus}/{setting}; wait""").splitlines()

    assert len(lines) == peer.values()["acked"] > 0
    assert set(lines) <= {line(PEER, US, numbered(n, 32)) for n in range(4)}
    assert board.run("simctl violations") == ""


@arm64
def test_transmission_can_be_turned_off(board, bus):
    peer, setting = Unit(board), f"/sys/bus/iebus/devices/{bus}/slave_transmission"
    assert board.run(f"""iebus-ioctl offer len=2 3>/dev/{bus}
        cat {setting}; echo 0 >{setting}; cat {setting}""").split() == ["ok", "1", "0"]
    assert [asked(peer, control)[0] for control in (3, 7, 0xf)] == [
        Outcome.CONTROL_NAK, Outcome.CONTROL_NAK, Outcome.DONE]
    assert status(peer) == 0x01

    board.run(f"echo 1 >{setting}")
    assert (status(peer), asked(peer, 7)) == (0x11, (Outcome.DONE, b"\0\1"))
    assert board.run("simctl violations") == ""
