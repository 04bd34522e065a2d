# SPDX-License-Identifier: GPL-2.0-only
"""Measures the duration of SMBus ARP, on our controller and on mainline's i2c-gpio."""

from collections.abc import Iterator
from pathlib import Path

from fewwire import i2c
from fewwire.guest import Guest
from fewwire.smbus_board import STANDARD
from figure import Figure, tracing

DEVICES = 32


def resolving(board: Guest, name: str, bus: int, load: str = "quiet") -> tuple[float, float]:
    """Return the ms from Prepare to ARP to the last STOP, and until all clients exist."""
    master = f"/sys/bus/i2c/devices/{bus}-0061"
    board.run(f"""usleep 100000
        for chip in a b c crowd; do simctl unplug arp-$chip; done
        echo all >{master}/scan; simctl set arp-crowd count {DEVICES}; simctl plug arp-crowd""")
    with tracing(board, name, "scl", "sda") as signals:
        # The trace cannot show the clients, so the kernel's log times the whole write.
        stamps = board.run(f"""cd /; simctl load {load}
            echo mark >/dev/kmsg; echo all >{master}/scan; echo mark >/dev/kmsg
            simctl load quiet; dmesg | sed -n 's/^\\[\\(.*\\)\\] mark$/\\1/p'""").split()
    found = int(board.run(f"ls -d /sys/bus/i2c/devices/{bus}-*/arp | wc -l"))
    transfers = i2c.decode(signals["scl"], signals["sda"])
    if found != DEVICES or transfers[-1].stop is None:
        raise ValueError(f"{name}: {found} clients")
    return ((transfers[-1].stop - transfers[0].start) / 1e6,
            (float(stamps[1]) - float(stamps[0])) * 1e3)


def smbus_arp(board: Guest) -> Iterator[Figure]:
    with Guest(options=["--dts", str(Path(__file__).with_name("i2c-gpio.dtsi"))]) as mainline:
        mainline.run("modprobe i2c-gpio")
        mainline.reset("i2c-100")
        mainline.run(f"""simctl set smbus-wire mode {STANDARD}
            echo smbus-arp 0x61 >/sys/bus/i2c/devices/i2c-100/new_device""")
        theirs = resolving(mainline, "i2c-gpio-arp", 100)

    ours = resolving(board, "smbus-arp", 0)
    yield Figure(f"SMBus ARP of {DEVICES} new devices, on the wire", ours[0], "ms", at_most=160,
                 beside=f"i2c-gpio: {theirs[0]:.4g}")
    yield Figure("  until each has its client", ours[1], "ms", beside=f"i2c-gpio: {theirs[1]:.4g}")
    for load in "busy", "storm":
        yield Figure(f"  on the wire, {load}", resolving(board, f"smbus-arp-{load}", 0, load)[0],
                     "ms")


MEASUREMENTS = [smbus_arp]
