# SPDX-License-Identifier: GPL-2.0-only
"""Access from the host to the virtual board's UNI/O bus and chips."""

from .chips import Memory, counters
from .guest import Guest

DEVICES = "/sys/bus/unio/devices"
BUS = f"{DEVICES}/unio-0"
CONTROLLER = "/sys/devices/platform/unio"


class Eeprom(Memory):
    def __init__(self, board: Guest, device: str = "0-00a1", model: str = "11lc161",
                 size: int = 2048) -> None:
        super().__init__(board, f"{DEVICES}/{device}", model, size)


def configure(board: Guest, rate: int = 100_000, budget_us: int = 2500,
              load: str = "quiet") -> None:
    """Set the bit rate, the interrupts-off budget and the load, and reset the counters."""
    board.run(f"""simctl load quiet
        echo {rate} >{BUS}/bit_rate
        echo {budget_us} >{CONTROLLER}/max_irq_off_us
        echo 1 >{CONTROLLER}/statistics/reset
        simctl load {load} 1""")


def statistics(board: Guest) -> dict[str, int]:
    return counters(board, CONTROLLER)
