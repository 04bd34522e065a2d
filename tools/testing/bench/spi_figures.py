# SPDX-License-Identifier: GPL-2.0-only
"""Measures SPI and Microwire, and mainline's spi-gpio on the same lines."""

import random
from collections.abc import Iterator
from pathlib import Path

from fewwire import spi
from fewwire.guest import Guest
from fewwire.spi_board import Eeprom, Probe
from figure import Figure, memory, tracing

FLAT_OUT = 50_000_000


def traced(board: Guest, name: str, hertz: int, size: int,
           reading: bool = True) -> tuple[spi.Frame, float]:
    """Exchange random bytes with the spi-probe model. Return the frame, and the CPU use in %."""
    probe = Probe(board)
    sent, answer = (random.Random(seed).randbytes(size) for seed in (1, 2))
    probe.prepare(answer)
    with tracing(board, name, "cs4", "sck", "mosi") as signals:
        outcome = probe.send(0, f"tx={sent.hex()},hz={hertz}" + f",rx={size}" * reading)
    frame, = spi.frames(signals["cs4"], signals["sck"])
    if (outcome.data != answer * reading or
            int(frame.bits(signals["mosi"]), 2) != int.from_bytes(sent, "big")):
        raise ValueError(f"{name}: {outcome.status}, and the wrong bytes")
    return frame, 100 * outcome.busy_microseconds / outcome.microseconds


def spi_clock(board: Guest) -> Iterator[Figure]:
    with Guest(options=["--dts", str(Path(__file__).with_name("spi-gpio.dtsi"))]) as mainline:
        mainline.run("modprobe spi-gpio")
        mainline.reset("spi")

        for hertz in 1_000, 10_000, 20_000, 100_000, 250_000, 500_000:
            size = min(hertz // 100, 1024)
            frame, cpu = traced(board, f"spi-{hertz}", hertz, size)
            theirs, _ = traced(mainline, f"spi-gpio-{hertz}", hertz, size)
            yield Figure(f"SPI asked for {hertz // 1000} kHz, at {cpu:.0f}% CPU", frame.hertz / 1e3,
                         "kHz", at_least=0.95 * hertz / 1e3,
                         beside=f"spi-gpio: {theirs.hertz / 1e3:.4g}")
            if hertz == 1_000:
                yield Figure("  CPU", cpu, "%", at_most=25)
            yield Figure("  shortest half period", min(frame.halves) * hertz / 5e8, "asked",
                         at_least=1, beside=f"spi-gpio: {min(theirs.halves) * hertz / 5e8:.3g}")

        for name, reading in ("both ways", True), ("sending", False):
            ours, _ = traced(board, "spi-flat-out", FLAT_OUT, 1024, reading)
            theirs, _ = traced(mainline, "spi-gpio-flat-out", FLAT_OUT, 1024, reading)
            yield Figure(f"SPI flat out, {name}, against spi-gpio", ours.hertz / theirs.hertz,
                         "times", at_least=1,
                         beside=f"{ours.hertz / 1e3:.0f} and {theirs.hertz / 1e3:.0f} kHz")


def spi_loaded(board: Guest) -> Iterator[Figure]:
    for load in "busy", "storm":
        board.run(f"simctl load {load}")
        frame, _ = traced(board, f"spi-{load}", 500_000, 1024)
        yield Figure(f"SPI asked for 500 kHz, {load}", frame.hertz / 1e3, "kHz")
        yield Figure("  shortest half period", min(frame.halves) / 1e3, "asked", at_least=1)


def spi_eeprom(board: Guest) -> Iterator[Figure]:
    chip = Eeprom(board)
    for busy_us in 5000, 2000:
        chip.set("write-us", busy_us)
        data = random.Random(busy_us).randbytes(chip.size)
        outcome = chip.write(0, data)
        if outcome.status != "ok" or chip.peek() != data:
            raise ValueError(f"{outcome.status}, and not the bytes that were written")
        yield Figure(f"Microwire write of a whole 93C66, beyond 256 cycles of {busy_us} us",
                     100 * (outcome.microseconds / (256 * busy_us) - 1), "%", at_most=10,
                     beside=f"{100 * outcome.busy_microseconds / outcome.microseconds:.0f}% CPU")
    yield Figure("  reading it, twice", chip.read(0, chip.size).microseconds / 1e3, "ms")

    chip.set("stuck-busy", 1)
    outcome = chip.write(0, b"\0\1")
    yield Figure("  time to an error if it stays busy", outcome.microseconds / 1e3, "ms",
                 beside=outcome.status)


def spi_memory(board: Guest) -> Iterator[Figure]:
    traffic = f"eeprom-io {Eeprom(board).path}/eeprom stress 93c66 512 {{}} 1 >/tmp/out"
    modules = ["spi_timed_gpio", "microwire", "microwire_eeprom"]
    with Guest(options=["--dts", str(Path(__file__).with_name("spi-eeprom-only.dtsi"))]) as alone:
        alone.reset("spi")
        yield from memory(alone, "SPI memory with an EEPROM", "spi", modules, traffic)

    # Leave the memory of mainline's flash driver out of the figure.
    board.run("rmmod spi-nor")
    yield next(memory(board, "  with all eight devices of the board", "spi",
                      [*modules, "spi_daisy_chain"], traffic))


MEASUREMENTS = [spi_clock, spi_loaded, spi_eeprom, spi_memory]
