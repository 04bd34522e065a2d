# SPDX-License-Identifier: GPL-2.0-only
"""A CPU latency request is held during a transfer and while listening, and only then."""

import pytest

from marks import arm64

pytestmark = arm64

LIMIT = "hexdump -n 4 -e '\"%d\\n\"' /dev/cpu_dma_latency"
NO_LIMIT = "2000000000"


@pytest.mark.parametrize("device, command", [
    ("unio", "unioctl dump 0 a1 0 4"), ("onewire", "onewirectl search 0"),
    ("spi", "spi-io /dev/spidev0.4 0 tx=a5"), ("i2c-alone", "i2cget -f -y 0 0x50 0")])
def test_held_for_each_access_of_a_transfer(board, device, command):
    board.reset(device.removesuffix("-alone"))
    if device == "i2c-alone":
        # With Host Notify, the controller listens all the time.
        assert board.run(f"sleep 1; {LIMIT}") == "2"
        board.run("echo 0-0061 >/sys/bus/i2c/drivers/smbus-arp/unbind")
    if device == "onewire":
        board.run("echo 0 >/sys/bus/onewire/devices/onewire-0/search_interval_ms")
    assert board.run(f"sleep 3; {LIMIT}") == NO_LIMIT

    events = board.run(f"""cd /sys/kernel/tracing; echo >trace
        echo 1 | tee events/power/pm_qos_add_request/enable events/gpio/gpio_value/enable \\
            >events/power/pm_qos_remove_request/enable
        {command} >/dev/null || true
        echo 0 >events/enable; grep -v '^#' trace""").splitlines()
    held, accesses = 0, [0, 0]
    for line in events:
        held += ("pm_qos_add" in line) - ("pm_qos_remove" in line)
        accesses[held] += "gpio_value" in line
    assert held == 0 and accesses[1] > accesses[0]
    assert board.run(LIMIT) == NO_LIMIT


@pytest.mark.parametrize("device, start, stop", [
    ("can", "ip link set can0 up type can bitrate 125000", "ip link set can0 down"),
    ("serial", "exec 3<>/dev/ttyGPIO0", "exec 3<&-"),
    ("iebus", "iebusctl dump iebus0 >/dev/null & usleep 50000", "kill $!; wait")])
def test_held_while_listening(board, device, start, stop):
    board.reset(device)
    assert board.run(f"{LIMIT}; {start}; {LIMIT}; {stop}; {LIMIT}").split() == [
        NO_LIMIT, "2", NO_LIMIT]


def test_unbinding_gives_it_up(board):
    board.reset("can")
    assert board.run(f"""ip link set can0 up type can bitrate 125000
        echo can >/sys/bus/platform/drivers/can-gpio/unbind; {LIMIT}""") == NO_LIMIT
