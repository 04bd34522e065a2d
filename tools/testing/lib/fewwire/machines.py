# SPDX-License-Identifier: GPL-2.0-only
"""Makes checked calls on the master buses of the machines that emulate real boards."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from . import onewire_board, smbus_board, spi_board, unio_board
from .chips import Memory, counters
from .guest import TOP, Guest
from .peer import Peer

#: `make test` uses only the first machine.
MACHINES = "pi4", "pi0", "pi3", "pi5", "bbb"
CPUFREQ = "/sys/devices/system/cpu/cpufreq/policy0"


def read_figures(path: Path) -> dict[str, list[int]]:
    """Parse a machine file into the numbers of each of its keys."""
    rows = [line.partition("#")[0].split() for line in path.read_text().splitlines()]
    return {row[0]: [int(number) for number in row[1:]] for row in rows if row}


def figures_of(machine: str) -> dict[str, list[int]]:
    return read_figures(TOP / "tools/testing/machines" / machine)


def governor(name: str) -> str:
    """Return a command that sets the cpufreq governor.

    "powersave" gives the lowest speed, and "performance" the highest.
    """
    return f"echo {name} >{CPUFREQ}/scaling_governor\n"


def add_results(*results: tuple[int, int]) -> tuple[int, int]:
    return sum(failed for failed, _ in results), sum(wrong for _, wrong in results)


def eeprom_calls(chip: Memory, calls: int) -> tuple[int, int]:
    """Read and write 1 to 40 bytes at a time. One call in twenty is a write."""
    writes = -(-calls // 20)
    chip.scramble()
    return add_results(chip.stress(writes), chip.reads(calls - 2 * writes))


def unio_calls(board: Guest, calls: int) -> tuple[int, int]:
    return eeprom_calls(unio_board.Eeprom(board), calls)


def onewire_calls(board: Guest, calls: int) -> tuple[int, int]:
    """Read a scratchpad. Of every fifty calls, one writes an EEPROM and one reads it back."""
    writes = -(-calls // 50)
    return add_results(onewire_board.Eeprom(board).stress(writes),
                       onewire_board.Thermometer(board).stress(calls - 2 * writes))


def microwire_calls(board: Guest, calls: int) -> tuple[int, int]:
    return eeprom_calls(spi_board.Eeprom(board), calls)


def spi_calls(board: Guest, calls: int) -> tuple[int, int]:
    flash = Memory(board, "/dev", "flash", 1024)
    flash.scramble()
    return flash.reads(calls, "mtd0")


def smbus_calls(board: Guest, calls: int) -> tuple[int, int]:
    """Make Block Writes and Process Calls with PEC. The model checks the Block Writes."""
    tester = Peer(board, "smbus-tester")
    before = tester.values()
    written, failed, wrong = map(int, board.run(f"smbus-io 0 stress {calls}", 3600).split())
    rise = {name: count - before[name] for name, count in tester.values().items()}
    return failed, wrong + rise["corrupted_writes"] + max(written - rise["good_writes"], 0)


def i2c_calls(board: Guest, calls: int) -> tuple[int, int]:
    # ARP may still be running, so switch the models to Fast-mode before the controller.
    board.run(f"simctl set smbus-wire mode {smbus_board.FAST}")
    smbus_board.configure(board, smbus_board.FAST, 400_000)
    return smbus_calls(board, calls)


#: For each master: its platform device, and a function that makes calls and returns how many failed
#: and how many results were wrong.
MASTERS: dict[str, tuple[str, Callable[[Guest, int], tuple[int, int]]]] = {
    "unio": ("unio", unio_calls),
    "onewire": ("onewire", onewire_calls),
    "spi": ("spi", spi_calls),
    "microwire": ("spi", microwire_calls),
    "smbus": ("i2c", smbus_calls),
    "i2c": ("i2c", i2c_calls),
}


@dataclass
class Calls:
    failed: int
    wrong: int
    violations: list[str]
    #: The controller's statistics.
    counted: dict[str, int]


def probe(board: Guest, *devices: str) -> None:
    """Probe the devices at the CPU's lowest speed and then select ondemand, as a boot does."""
    board.run(governor("powersave"))
    board.reset(*devices)
    board.run(governor("ondemand"))


def exercise(board: Guest, master: str, load: str, calls: int) -> Calls:
    """Make checked calls under a load profile, on a bus that has already been probed."""
    device, function = MASTERS[master]
    path = f"/sys/devices/platform/{device}"
    # Pin the caller to CPU 0, which has the load. The scheduler might otherwise avoid that CPU.
    board.run(f"taskset -p 1 $PPID; echo 1 >{path}/statistics/reset; simctl load {load} 1")
    failed, wrong = function(board, calls)
    violations = board.run("""taskset -p f $PPID >/dev/null
        simctl load quiet; simctl violations; simctl violations clear""")
    return Calls(failed, wrong, violations.splitlines(), counters(board, path))
