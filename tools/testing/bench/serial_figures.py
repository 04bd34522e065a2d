# SPDX-License-Identifier: GPL-2.0-only
"""Measures the serial driver. Mainline has no driver to compare with."""

from collections.abc import Iterator
from dataclasses import replace

from fewwire import uart
from fewwire.guest import Guest
from fewwire.listeners import SerialRun
from fewwire.serial_board import Port, count_wrong
from fewwire.uart import Framing
from figure import Figure, memory
from listener_figures import losses

RATES = 300, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200


def duplex(board: Guest, load: str, baud: int, size: int, ppm: int = 20000,
           goal: int | None = None, gap_us: int = 0) -> Iterator[Figure]:
    """Send and receive `size` bytes at once, and count the bytes that are lost or wrong."""
    board.reset("serial")
    board.run(f"simctl load {load}")
    exchange = Port(board).exchange(Framing(baud), size, size, ppm=ppm, gap_us=gap_us)
    counts = exchange.counts
    wrong = count_wrong(exchange.received, uart.sequence(size))
    good = len(exchange.received) - exchange.received.count(None) - wrong
    pauses = f", {gap_us} us apart" * bool(gap_us)

    yield Figure(f"Serial, {load}, {baud} baud, peer {ppm / 1e4:+g}%{pauses}: lost of {size} in",
                 size - good, "bytes", at_most=goal,
                 beside=f"{min(100, 100 * counts['busy_us'] / counts['us']):.0f}% CPU, interrupts "
                        f"off for {counts['longest_irq_off_ns'] / 1e3:.0f} us")
    yield Figure("  wrong and not flagged", wrong, "bytes", at_most=0)
    yield Figure(f"  lost of {size} out", size - exchange.peer["good"], "bytes", at_most=goal,
                 beside=f"{counts['tx_mistimed']} counted as mistimed; "
                        f"{size / counts['us'] * 1e3:.3g} kB/s")


def serial_goal_fast_peer(board: Guest) -> Iterator[Figure]:
    yield from duplex(board, "quiet", 115200, 100_000, goal=0)


def serial_goal_slow_peer(board: Guest) -> Iterator[Figure]:
    yield from duplex(board, "quiet", 115200, 100_000, -20000, goal=0)


def serial_goal_busy(board: Guest) -> Iterator[Figure]:
    yield from duplex(board, "busy", 4800, 10_000, goal=0)


def serial_rates(board: Guest) -> Iterator[Figure]:
    for load in "quiet", "busy":
        for baud in RATES:
            yield from duplex(board, load, baud, min(baud // 3, 2000),
                              goal=0 if load == "quiet" or baud <= 4800 else None)
    yield from duplex(board, "quiet", 115200, 2000, gap_us=33)
    for baud in 1200, 2400, 9600:
        yield from duplex(board, "storm", baud, 500)


def serial_at_random(board: Guest) -> Iterator[Figure]:
    for baud in 57600, 115200:
        yield from losses(f"Serial at {baud} baud, at random", "quiet",
                          [SerialRun(board, baud, 10_000, spaced=True)], 1000)
        board.reset("serial")


def serial_armhf(_: Guest) -> Iterator[Figure]:
    with Guest("armhf") as board:
        for baud, goal in (57600, 0), (115200, 100):
            for figure in duplex(board, "quiet", baud, 5000, goal=goal):
                yield replace(figure, name=figure.name.replace("Serial", "Serial on armhf"))


def serial_memory(board: Guest) -> Iterator[Figure]:
    port = Port(board)
    yield from memory(board, "Serial memory with one port, closed", "serial", ["serial_gpio"],
                      port.opening(Framing(57600)) + port.peer.setting(echo=1) +
                      "head -c {}0 /dev/zero >/tmp/out\n"
                      "tty-io send=/tmp/out swap=/tmp/in <&3 >/dev/null; exec 3<&-")


MEASUREMENTS = [serial_goal_fast_peer, serial_goal_slow_peer, serial_goal_busy, serial_rates,
                serial_at_random, serial_armhf, serial_memory]
