# SPDX-License-Identifier: GPL-2.0-only
"""Second opinions from sigrok's protocol decoders."""

import subprocess
import tempfile
from pathlib import Path

from . import vcd

SAMPLES_PER_BIT = 100


def run(path: Path, tick_ns: int, longest_pause_ns: int, *options: str) -> str:
    """Return the output for a VCD. Longer pauses are cut short, unless the length is 0."""
    done = subprocess.run(
        ["sigrok-cli", "-I", f"vcd:downsample={tick_ns}:compress={longest_pause_ns // tick_ns}",
         "-i", path, *options],
        capture_output=True, text=True, check=True)
    if done.stderr:
        raise ValueError(f"sigrok-cli: {done.stderr}")
    return done.stdout


def decode(path: Path, decoders: str, annotations: str, tick_ns: int = 1,
           longest_pause_ns: int = 0) -> list[str]:
    """Return what the decoders say of a VCD, without their names."""
    output = run(path, tick_ns, longest_pause_ns, "-P", decoders, "-A", annotations)
    return [line.partition(": ")[2] for line in output.splitlines()]


def annotations(signal: vcd.Signal, rate: int, decoder: str, wanted: str) -> list[str]:
    """The same for one signal, which `decoder` knows as "line", at a bit rate.

    Pauses are cut to 50 bits, and the last level is held for a further 20.
    """
    bit = 10**9 // rate
    # sigrok's sample rate is a whole number, so it must divide a second.
    tick = max(10**power for power in range(7) if not power or 10**power * SAMPLES_PER_BIT <= bit)
    with tempfile.TemporaryDirectory(prefix="fewwire.") as folder:
        path = Path(folder) / "line.vcd"
        vcd.write(path, {"line": vcd.Signal(signal.initial, signal.edges, signal.end + 20 * bit)})
        return decode(path, decoder, f"{decoder.partition(':')[0]}={wanted}", tick, 50 * bit)
