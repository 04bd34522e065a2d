# SPDX-License-Identifier: GPL-2.0-only
"""Runs sigrok's protocol decoders, as an independent check of our own."""

import subprocess
import tempfile
from pathlib import Path

from . import vcd

SAMPLES_PER_BIT = 100


def run(path: Path, tick_ns: int, longest_pause_ns: int, *options: str) -> str:
    """Run sigrok-cli on a VCD. Pauses are shortened to `longest_pause_ns`, unless that is 0."""
    done = subprocess.run(
        ["sigrok-cli", "-I", f"vcd:downsample={tick_ns}:compress={longest_pause_ns // tick_ns}",
         "-i", path, *options],
        capture_output=True, text=True, check=True)
    if done.stderr:
        raise ValueError(f"sigrok-cli: {done.stderr}")
    return done.stdout


def decode(path: Path, decoders: str, annotations: str, tick_ns: int = 1,
           longest_pause_ns: int = 0) -> list[str]:
    """Return the decoders' annotations for a VCD, without the decoders' names."""
    output = run(path, tick_ns, longest_pause_ns, "-P", decoders, "-A", annotations)
    return [line.partition(": ")[2] for line in output.splitlines()]


def annotations(signal: vcd.Signal, rate: int, decoder: str, wanted: str) -> list[str]:
    """Decode one signal of a given bit rate.

    `decoder` must refer to the signal as "line".

    Pauses are shortened to 50 bits, and the last level is held for 20 more bits.
    """
    bit = 10**9 // rate
    # sigrok's sample rate is a whole number, so it must divide a second.
    tick = max(10**power for power in range(7) if not power or 10**power * SAMPLES_PER_BIT <= bit)
    with tempfile.TemporaryDirectory(prefix="fewwire.") as folder:
        path = Path(folder) / "line.vcd"
        vcd.write(path, {"line": vcd.Signal(signal.initial, signal.edges, signal.end + 20 * bit)})
        return decode(path, decoder, f"{decoder.partition(':')[0]}={wanted}", tick, 50 * bit)
