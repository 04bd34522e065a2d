# SPDX-License-Identifier: GPL-2.0-only
"""A serial port that is suspended, hung up or unbound while it is in use."""

import termios

import pytest

from fewwire.chips import SUSPEND_RESUME
from fewwire.serial_board import Port, unmark
from fewwire.uart import Framing
from marks import arm64

PROBED = ("serial",)
pytestmark = arm64


@pytest.fixture
def port(board):
    return Port(board)


def test_resuming_within_a_stream_gives_no_wrong_byte(port):
    data, counts = port.run(port.peer.sending(b"abcd" * 40)
                            + f"for n in 1 2 3 4; do usleep $((30000 + n * 1700)); "
                            f"{SUSPEND_RESUME}; done\n"
                            "tty-io patience=100 swap=in <&3", Framing(1200))
    assert set(b"abcd") <= set(unmark(data)) <= {*b"abcd", None}
    assert counts["overrun"] == 4


def test_a_character_that_has_begun_is_finished(board, port):
    slow = Framing(50)
    _, counts = port.run(
        f"head -c 2 /dev/zero >&3; usleep 10000; {SUSPEND_RESUME}; tty-io drain <&3", slow)
    assert (counts["tx_mistimed"], port.peer.peek(0, 2)) == (0, bytes(2))

    board.run(f"""{port.opening(slow)} head -c 9 /dev/zero >&3; usleep 50000
        echo serial >{port.sysfs}/driver/unbind; usleep 200000""")
    assert port.peer.peek(0, 3) == bytes(3)
    port.peer.expect(received=3, framing_errors=0, spacing=0)


def test_unbinding_frees_waiters_and_modem_lines(board, port):
    # No line has changed, so the wait must not succeed.
    assert "Input/output error" in board.fail(f"""{port.opening(flags="-hupcl")}
        timeout 1 tty-io wait={termios.TIOCM_DSR} <&3 & usleep 20000
        echo serial >{port.sysfs}/driver/unbind; wait $!""")
    port.peer.expect(dtr=0, rts=0)


def test_a_port_cannot_be_left_running_to_wake_the_machine(port):
    data, _ = port.run(f"""{port.peer.setting(echo=1)}
        echo enabled >/sys/class/tty/ttyGPIO0/power/wakeup || true
        {SUSPEND_RESUME}; usleep 5000; tty-io send=out swap=in <&3""", data=b"awake")
    assert data == b"awake"


def test_an_open_port_keeps_the_module(board, port):
    """Otherwise the serial core would free the port while the file is open."""
    result = board.attempt(f"{port.opening()} rmmod serial-gpio")
    assert result.status and "serial_gpio" in board.run("ls /sys/module").split()
