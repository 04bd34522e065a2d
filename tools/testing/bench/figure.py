# SPDX-License-Identifier: GPL-2.0-only
"""Defines a measured figure, and the tracing and memory measurements that all buses share."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from fewwire import vcd
from fewwire.guest import MACHINE, TOP, Guest

TRACES = TOP / "build/bench" / ("slow" if MACHINE == "slow" else "")


@dataclass
class Figure:
    """A measured value with an optional goal. `beside` is a remark that is printed after it."""
    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    beside: str = ""

    @property
    def missed(self) -> bool:
        return ((self.at_least is not None and self.value < self.at_least) or
                (self.at_most is not None and self.value > self.at_most))

    @property
    def goal(self) -> str:
        if self.at_least is not None:
            return f">= {self.at_least:g}"
        return "" if self.at_most is None else f"<= {self.at_most:g}"

    def __str__(self) -> str:
        goal = self.goal + " MISSED" * self.missed
        return f"{self.name:<60} {self.value:>8.4g} {self.unit:<6} {goal:<8} {self.beside}".rstrip()


@contextmanager
def tracing(board: Guest, name: str, *nets: str) -> Iterator[dict[str, vcd.Signal]]:
    """Record nets during the block. Afterwards, the dictionary holds their signals."""
    signals: dict[str, vcd.Signal] = {}
    board.run(f"simctl trace start {' '.join(nets)}")
    yield signals
    board.run("simctl trace stop trace.vcd")
    TRACES.mkdir(parents=True, exist_ok=True)
    signals.update(vcd.read(shutil.copy(board.dir / "trace.vcd", TRACES / f"{name}.vcd")))


def heap_kept(board: Guest, script: str) -> int:
    """Return the bytes that the kernel allocates during a script and does not free."""
    events = board.run(f"""cd /sys/kernel/tracing; echo 16384 >buffer_size_kb; echo >trace
        for event in kmalloc kfree kmem_cache_alloc kmem_cache_free; do
            echo 1 >events/kmem/$event/enable
        done
        {script}
        echo end >trace_marker
        # Some memory is freed only after a grace period.
        sleep 10
        echo 0 >events/enable; cat trace""")
    kept: dict[str, int] = {}
    ended = False
    for line in events.splitlines():
        ended |= "tracing_mark_write: end" in line
        if match := re.search(r"ptr=(\w+)(?:.* bytes_alloc=(\d+))?", line):
            if not match[2]:
                kept.pop(match[1], None)
            elif not ended:
                kept[match[1]] = int(match[2])
    return sum(kept.values())


def module_bytes(board: Guest, *modules: str) -> int:
    return sum(int(board.run(f"cat /sys/module/{module}/coresize")) for module in modules)


def memory(board: Guest, name: str, bus: str, modules: list[str], traffic: str,
           setup: str = "") -> Iterator[Figure]:
    """Measure a bus's memory, and how much more remains allocated after traffic.

    `traffic` is a script in which {} stands for a number of rounds. `setup` runs before it.
    """
    driver = board.run(f"realpath /sys/bus/platform/devices/{bus}/driver")
    board.run(f"echo {bus} >{driver}/unbind")
    # The first use of the tracing files allocates memory, so discard one measurement.
    heap_kept(board, "")
    heap = heap_kept(board, f"echo {bus} >{driver}/bind")
    code = module_bytes(board, *modules)
    yield Figure(name, (code + heap) / 1024, "KiB", at_most=128,
                 beside=f"{code // 1024} of it is its modules")
    yield Figure("  and the engine's module, which all buses share",
                 module_bytes(board, "fewwire_bitbang") / 1024, "KiB")

    # Starting a program appears to leak a few KiB, because some frees are not traced.
    heap_kept(board, f"{setup}\n{traffic.format(1)}")
    overhead = heap_kept(board, traffic.format(0))
    for count in 10, 100:
        yield Figure(f"  more after {count} rounds of traffic",
                     (heap_kept(board, traffic.format(count)) - overhead) / 1024, "KiB")
