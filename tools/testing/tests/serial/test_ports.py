# SPDX-License-Identifier: GPL-2.0-only
"""Several serial ports at once, and the other ways to wire one."""

import random

import pytest

from fewwire.peer import take_violations
from fewwire.serial_board import Port, count_wrong, unmark
from fewwire.uart import Framing
from marks import arm64, dts

pytestmark = [arm64, dts("serial-ports.dtsi")]

DRIVER = "/sys/bus/platform/drivers/serial-gpio"


@pytest.fixture
def data(board):
    """The bytes of /tmp/file, with two ports on a null modem."""
    board.reset("serial-a", "serial-b")
    data = random.Random(1).randbytes(300)
    (board.dir / "file").write_bytes(data)
    board.run("cp file /tmp")
    return data


def opening(flags):
    return f"""cd /tmp; exec 3<>/dev/ttyGPIO1 4<>/dev/ttyGPIO2
        stty raw -echo crtscts {flags} <&3; stty raw -echo crtscts {flags} <&4"""


def test_zmodem_between_two_ports(board, data):
    board.run(f"""{opening(38400)}; mkdir -p got; cd got
        timeout 60 rz -qy <&4 >&4 2>/dev/null &
        timeout 60 sz -q ../file <&3 >&3 2>/dev/null; wait $!; cp file /mnt/back""")
    assert (board.dir / "back").read_bytes() == data


def test_two_ports_in_all_four_directions(board, data):
    counts = board.run(f"""{opening("19200 inpck parmrk")}
        tty-io send=file swap=at-a <&3 >/dev/null &
        tty-io send=file swap=at-b <&4 >/dev/null; wait $!
        cp at-a at-b /mnt; cat /sys/devices/platform/serial-[ab]/?x_mistimed""").split()
    for name in "at-a", "at-b":
        received = unmark((board.dir / name).read_bytes())
        assert not count_wrong(received, data) and set(received) - {None}
        assert received == list(data) or counts != ["0"] * 4


def test_two_transmitters_keep_to_the_budget(board, data):
    """Each port keeps interrupts off for seven bits of this character."""
    (board.dir / "file").write_bytes(b"\x7f" * 60)
    longest_ns, budget_us = board.run(f"""cp file /tmp; {opening("9600 -crtscts -cread")}
        cat file >&3; usleep 300; cat file >&4; tty-io drain <&4; stty cread <&3; stty cread <&4
        cd /sys/devices/platform/serial-a; cat statistics/longest_irq_off_ns max_irq_off_us
        """).split()
    assert int(longest_ns) <= 1000 * int(budget_us)


def test_one_way_ports(board):
    board.reset("serial-out", "serial-in")
    assert board.run("""exec 3<>/dev/ttyGPIO3 4<>/dev/ttyGPIO4
        stty -echo <&4; head -c 9000 /dev/zero >&4
        echo one way >&3; head -n 1 <&4
        stty crtscts <&3 2>/dev/null || echo no flow control
        tty-io rs485=1,0,0 <&3 2>&1 || true""").splitlines() == [
        "one way", "no flow control", "tty-io: TIOCSRS485: Inappropriate ioctl for device"]


def test_serdev(board):
    board.run("modprobe gnss-ubx")
    board.reset("serial-out", "serial-gnss")
    assert board.run("""exec 3<>/dev/ttyGPIO3 4</dev/gnss0; stty raw 38400 <&3
        echo '$GPTXT,01' >&3; head -n 1 <&4; ls /dev/ttyGPIO*""") == "$GPTXT,01\n/dev/ttyGPIO3"


def test_rx_must_be_able_to_interrupt(board):
    board.reset()
    board.fail(f"echo serial-deaf >{DRIVER}/bind")
    assert "the input cannot interrupt" in board.log


def test_polled_modem_input(board):
    board.reset("serial")
    port = Port(board)
    _, counts = port.run(port.peer.setting(invert=1, cts=0) + f"""usleep 30000
        echo abc >&3; usleep 30000; echo held=$(simctl get serial-peer received)
        {port.peer.setting(cts=1)} usleep 40000; echo sent=$(simctl get serial-peer received)
        """, Framing(19200, inverted=True), "crtscts")
    assert [counts[name] for name in ("held", "sent", "cts")] == [0, 4, 2]


def test_inverted_rs485(board):
    board.reset("serial")
    port = Port(board)
    board.run(port.peer.setting(invert=1, rs485=2) + "simctl violations clear")
    framing = Framing(19200, inverted=True)
    exchange = port.exchange(framing, 20, 5, delay_us=20000)
    assert (exchange.peer["good"], take_violations(board)) == (20, [])
    assert 1e6 <= exchange.peer["lead_ns"] < 1.1e6 and 2e6 <= exchange.peer["lag_ns"] < 2.1e6
    assert len(exchange.received) == 5 and None not in exchange.received


def test_bad_device_tree_values(board):
    board.reset()
    for node, error, reason in [("bare", "No such file", "tx-gpios or rx-gpios is needed"),
                                ("undirected", "Invalid argument", "RS-485 needs"),
                                ("greedy", "out of range", "max-irq-off-us must be")]:
        assert error in board.fail(f"echo serial-{node} >{DRIVER}/bind")
        assert reason in board.log


def test_probing_leaves_an_inverted_rs485_driver_off(board):
    board.reset("serial")
    assert board.run("simctl get rs485-de edges") == "0"
