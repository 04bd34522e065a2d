# SPDX-License-Identifier: GPL-2.0-only
"""Measures each bus on the slow machine, where the rates of the other benchmarks would fail."""

from collections.abc import Iterator

from can_figures import received
from fewwire import iebus_board, onewire_board, smbus_board, traffic, unio_board
from fewwire.guest import Guest
from fewwire.unio import worst_edge
from figure import Figure
from iebus_figures import upd72042_traffic
from onewire_figures import read_eeprom
from serial_figures import duplex
from smbus_figures import reading
from spi_figures import FLAT_OUT, traced
from unio_figures import speed, traced_read


def checked(bus: traffic.Traffic, remark: str = "") -> Iterator[Figure]:
    for load in "quiet", "busy":
        bus.board.run(f"simctl load {load}")
        for name, stats in traffic.run_together([bus], 2).items():
            yield Figure(f"  {name}{remark}, {load}: lost of {stats.good + stats.lost}",
                         stats.lost, "",
                         beside=", ".join([f"{stats.retries} retries", *stats.faults()]))
    bus.board.run("simctl load quiet")


def unio_slow(board: Guest) -> Iterator[Figure]:
    rate = int(board.run(f"cat {unio_board.BUS}/bit_rate"))
    commands, _ = traced_read(unio_board.Eeprom(board), "unio-read", rate, 256)
    yield Figure(f"UNI/O read at the {rate // 1000} kbit/s that it chose", speed(commands), "kB/s",
                 beside=f"worst edge {worst_edge(commands):.3f} bit")
    yield from checked(traffic.Unio(board, 5))


def onewire_slow(board: Guest) -> Iterator[Figure]:
    onewire_board.settle(board)
    rate, _, cpu = read_eeprom(onewire_board.Eeprom(board), "onewire", "onewire-read")
    yield Figure("1-Wire EEPROM read at the speed that it chose", rate, "kbit/s",
                 beside=f"{cpu:.0f}% CPU")
    yield from checked(traffic.Onewire(board, 5))


def spi_slow(board: Guest) -> Iterator[Figure]:
    for hertz in 100_000, FLAT_OUT:
        frame, _ = traced(board, f"spi-{hertz}", hertz, 256)
        yield Figure(f"SPI asked for {hertz // 1000} kHz", frame.hertz / 1e3, "kHz")
    yield from checked(traffic.Spi(board, 5))


def smbus_slow(board: Guest) -> Iterator[Figure]:
    board.run("sleep 1")
    smbus_board.configure(board)
    timing = reading(board, "smbus", 0)
    yield Figure("SMBus asked for 100 kHz", timing.hz / 1e3, "kHz",
                 beside=f"the longest clock high is {max(timing.highs) / 1e3:.1f} us")
    yield from checked(traffic.Smbus(board, 5))


def iebus_slow(board: Guest) -> Iterator[Figure]:
    mode = int(board.run(f"cat {iebus_board.ADAPTER}/mode"))
    yield from checked(traffic.Iebus(board, 5, mode=mode), f" in mode {mode}, which it chose")


def can_slow(board: Guest) -> Iterator[Figure]:
    for bitrate in 10000, 20000, 33333:
        bus = traffic.Can(board, 2, bitrate)
        yield from checked(bus, f" at {bitrate}")
    board.run(bus.bus.a.setting(id=2))
    yield received(bus.bus, "CAN at that rate, full load", 100, 100)


def serial_slow(board: Guest) -> Iterator[Figure]:
    yield Figure("Serial: the highest rate that it accepts",
                 int(board.run("cat /sys/devices/platform/serial/max_baud")) / 1e3, "kbaud")
    for load, baud in ("quiet", 9600), ("busy", 2400), ("busy", 4800), ("busy", 9600):
        yield from duplex(board, load, baud, 500)


MEASUREMENTS = [unio_slow, onewire_slow, spi_slow, smbus_slow, iebus_slow, can_slow, serial_slow,
                upd72042_traffic]
