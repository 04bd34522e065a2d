# SPDX-License-Identifier: GPL-2.0-only
"""MIDI, DMX512 and Modbus RTU, on boards under interrupt load."""

from itertools import pairwise

import pytest

from fewwire import uart, vcd
from fewwire.peer import take_violations
from fewwire.serial_board import Port, unmark
from fewwire.uart import Framing
from marks import targets, thorough

PROBED = ("serial",)
pytestmark = targets("pi4")

DMX = Framing(250000, "8N2")
# The start code, and 512 slots.
UNIVERSE = b"\0" + uart.sequence(512)


@pytest.fixture
def port(board):
    board.run(f"simctl load {'storm' if board.target == 'pi4' else 'busy'} 1")
    return Port(board)


def sent(port, script, framing, data):
    """Return what the port read, and the characters that it sent."""
    received, _ = port.run(f"simctl trace start tx\n{script}", framing, data=data)
    port.board.run("simctl trace stop out.vcd")
    return unmark(received), uart.decode(vcd.read(port.board.dir / "out.vcd")["tx"], framing)


def test_midi_thru(port):
    notes = b"".join(bytes([0x90, key, 0x40, key, 0]) for key in range(48, 72))
    port.run(f"cat <&3 >&3 & {port.peer.setting(ppm=10000)}{port.peer.sending(notes)}"
             "usleep 45000; kill $!", Framing(31250))
    assert port.peer.log() == notes


def test_dmx_receiver(board, port):
    # A break of 88 us and a mark of 8 us are the shortest that a receiver must take.
    packet = "0" * 22 + "11" + "".join(map(DMX.bits, UNIVERSE))
    vcd.write(board.dir / "in.vcd", {"rx": DMX.waveform(2 * packet)})
    data, counts = port.run("cp /mnt/in.vcd .; simctl replay rx in.vcd; tty-io swap=in <&3", DMX)
    assert (unmark(data), counts["brk"]) == (2 * [None, *UNIVERSE], 2)


def test_dmx_transmitter(port):
    _, (pause, *slots) = sent(port, "tty-io break=120 send=out patience=1 swap=in drain <&3",
                              DMX, UNIVERSE)
    assert [(slot.byte, slot.error) for slot in slots] == [(byte, "") for byte in UNIVERSE]
    assert pause.error == "break" and pause.end - pause.start >= 92_000
    assert slots[0].start - pause.end >= 12_000


@thorough
@targets("pi4", "bbb")
def test_modbus_rtu(board, port):
    framing = Framing(19200 if board.target == "pi4" else 9600, "8E1")
    request, reply = uart.sequence(64), uart.sequence(64, 64)
    received, characters = sent(
        port, port.peer.setting(rs485=1) + "tty-io rs485=3,0,0 <&3; cat out >&3; tty-io drain <&3\n"
        + port.peer.sending(reply) + "tty-io patience=10 swap=in <&3", framing, request)
    assert (port.peer.log(), received, take_violations(board)) == (request, list(reply), [])
    # A longer pause than 1.5 characters would end the frame.
    assert max(b.start - a.end for a, b in pairwise(characters)) < 1.5 * 11 * framing.period
