# SPDX-License-Identifier: GPL-2.0-only
"""Buses with strict deadlines, while another bus keeps interrupts off."""

from collections import Counter

import pytest

from fewwire import can, can_board, iebus_board, traffic, uart, unio_board, vcd
from fewwire.peer import Peer
from fewwire.serial_board import Port
from marks import arm64

PROBED = ["serial", "can", "iebus", "unio", "i2c"]

pytestmark = arm64


def test_serial_is_heard_within_a_can_frame(board):
    bus, port, delays = can_board.Bus(board), Port(board), range(3000, 4600, 100)
    bus.up(62500)
    # Each byte starts later within a CAN frame of 2 ms.
    rounds = "".join(bus.a.setting(delay_us=3000, sequence=1) +
                     port.peer.setting(delay_us=delay, sequence=1) + "usleep 30000\n"
                     for delay in delays)
    data, counts = port.run(f"cat <&3 >in & usleep 30000\n{rounds}kill $!", uart.Framing(2400))
    assert (data, counts["rx_mistimed"]) == (uart.sequence(len(delays)), 0)


def test_can_frames_that_pass_meanwhile_are_counted(board):
    bus = can_board.Bus(board)
    bus.up()
    lost, wrong = bus.receive(
        30, 50, pattern=can.FIXED, after="wait $!",
        before=f"cat {unio_board.Eeprom(board).path}/eeprom >/dev/null &")
    assert lost and not wrong
    assert bus.link()["rx_missed_errors"] >= lost


class Stream(traffic.Serial):
    """Sends 0x7f for half a second. It becomes 0xff if the edge before data bit 7 is late."""

    BYTE = 0x7f

    def script(self, seconds):
        (self.board.dir / "to-send").write_bytes(bytes([self.BYTE]) * (self.framing.baud // 20))
        return (f"{self.port.opening(self.framing)}usleep 100000; simctl trace start tx\n"
                f"cat to-send >&3; tty-io drain <&3; simctl trace stop {self.output}.vcd")

    def evaluate(self, output, counts):
        trace = vcd.read(self.board.dir / "traffic.serial.vcd")["tx"]
        self.sent = Counter("error" if each.error else each.byte
                            for each in uart.decode(trace, self.framing))
        return {}


class Background(traffic.Traffic):
    """Background traffic whose results are not checked."""

    def evaluate(self, output, counts):
        return {}


class SlowUnio(Background):
    """UNI/O traffic so slow that its steps are more than one serial bit apart."""

    device = "unio"

    def script(self, seconds):
        unio_board.configure(self.board, 10_000, budget_us=25_000)
        return f"dd if={unio_board.Eeprom(self.board).path}/eeprom bs=1 count=100 2>&1"


class SharedSmbus(Background):
    """A slow master uses the bus. We receive its Host Notify messages, or wait for the bus."""

    device = "i2c"

    def __init__(self, board, target):
        super().__init__(board)
        self.target = target
        self.master = Peer(board, "smbus-master")
        board.run(self.master.setting(hz=10_000, start_ns=10_000, gap_us=300, delay_us=200))

    def script(self, seconds):
        if self.target:
            return f"for n in $(seq 100); do {self.master.setting(notify=1)} usleep 5000; done"
        return f"""rmmod smbus-arp smbus-notify; {self.master.setting(transfers=10_000)}
            smbus-io 0{' 2a:r:3:50:' * 60}; {self.master.setting(transfers=0)}"""


@pytest.mark.parametrize("neighbour, baud", [
    (lambda board: traffic.Unio(board, 8), 4800),
    (lambda board: traffic.Iebus(board, 30, iebus_board.WHOLE_FRAME_US), 4800),
    (lambda board: traffic.Can(board, 20), 19200),
    (SlowUnio, 38400),
    (lambda board: SharedSmbus(board, target=False), 38400),
    (lambda board: SharedSmbus(board, target=True), 38400)],
    ids=["unio", "iebus", "can", "slow-unio", "smbus-waiting", "smbus-target"])
def test_a_character_that_is_held_up_arrives_with_an_error(board, neighbour, baud):
    stream = Stream(board, baud=baud)
    traffic.run_together([stream, neighbour(board)], 1)
    assert set(stream.sent) - {"error"} == {Stream.BYTE}, stream.sent


def test_an_smbus_byte_that_is_held_up_fails(board):
    """The longest IEBus frame lasts 14 ms, and a master may extend a byte by 10."""
    peer = iebus_board.Unit(board)
    iebus_board.configure(board, budget_us=iebus_board.WHOLE_FRAME_US)
    answers = board.run(peer.load(0x190, 32) + peer.set(gap_us=6000, flood=8) +
                        "smbus-io 0" + " 2a:r:3:50:" * 100).splitlines()
    assert set(answers) == {"ok 0000", "ETIME"}
