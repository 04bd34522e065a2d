# SPDX-License-Identifier: GPL-2.0-only
"""Access from the host to the virtual board's 1-Wire bus and chips."""

import shlex

from .chips import Chip, Memory, counters
from .guest import Guest

DEVICES = "/sys/bus/onewire/devices"
BUS = f"{DEVICES}/onewire-0"
CONTROLLER = "/sys/devices/platform/onewire"
W1_DEVICES = "/sys/bus/w1/devices"
#: The models that are plugged in at boot.
AT_BOOT = ["ds18b20-a", "ds18b20-b", "ds18b20-p", "ds2431", "ds1990"]

FAMILIES = {"ds18b20": 0x28, "ds18s20": 0x10, "ds1822": 0x22, "ds28ea00": 0x42, "ds2431": 0x2d,
            "max31850": 0x3b,
            "ds2433": 0x23, "ds1990": 0x01, "ibutton": 0x01}


def name_of(board: Guest, model: str) -> str:
    """Return the name of a model's device in sysfs."""
    high, low = map(int, board.run(
        f"simctl get {model} serial-high; simctl get {model} serial-low").split())
    return f"{FAMILIES[model.removeprefix('w1-').partition('-')[0]]:02x}-{high:06x}{low:06x}"


def present(board: Guest) -> set[str]:
    return {name for name in board.run(f"ls {BUS}").split() if name[2] == "-"}


def plug(board: Guest, *models: str) -> None:
    board.run("".join(f"simctl plug {model}\n" for model in models) + f"echo 1 >{BUS}/search")


def leave_only(board: Guest, *models: str) -> None:
    """Unplug the boot-time models that are not named, plug the named ones, and search."""
    board.run("".join(f"simctl unplug {model}\n" for model in AT_BOOT if model not in models))
    plug(board, *models)
    board.run(f"echo 1 >{BUS}/search")


def settle(board: Guest, load: str = "quiet") -> None:
    """Stop the background search, reset the counters and violations, and set the load."""
    board.run(f"""echo 0 >{BUS}/search_interval_ms; usleep 200000
        [ ! -e {CONTROLLER}/driver ] || echo 1 >{CONTROLLER}/statistics/reset
        simctl violations clear; simctl load {load} 1""")


def as_nobody(command: str) -> str:
    return f"start-stop-daemon -S -c nobody -n none -a /bin/sh -- -c {shlex.quote(command)}"


def statistics(board: Guest) -> dict[str, int]:
    return counters(board, CONTROLLER)


def retries_on_time(board: Guest) -> int:
    """Return the retries that no missed deadline explains.

    Even an idle kernel misses a deadline occasionally.
    """
    counts = statistics(board)
    return max(counts["retries"] - counts["missed_deadlines"], 0)


class Thermometer(Chip):
    def __init__(self, board: Guest, model: str = "ds18b20-a") -> None:
        super().__init__(board, f"{DEVICES}/{name_of(board, model)}", model)
        self.hwmon = board.run(f"echo {self.path}/hwmon/hwmon*")

    def read(self) -> int | str:
        """Return the temperature in millidegrees, or the error's name."""
        outcome = self.call("hwmon/*/temp1_input", "read 0 16")
        return int(outcome.data) if outcome.data else outcome.status

    def stress(self, rounds: int) -> tuple[int, int]:
        """Read the scratchpad. Returns how many reads failed, and how many were wrong."""
        failed, wrong = self.board.run(
            f"onewire-stress $(cat {self.path}/rom) {rounds} $(simctl peek {self.model} 0 8)",
            timeout=3600).split()
        return int(failed), int(wrong)


class Eeprom(Memory):
    def __init__(self, board: Guest, model: str = "ds2431") -> None:
        devices = W1_DEVICES if model.startswith("w1-") else DEVICES
        super().__init__(board, f"{devices}/{name_of(board, model)}", model,
                         128 if model == "ds2431" else 512)
