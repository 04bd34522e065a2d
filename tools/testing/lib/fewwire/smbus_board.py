# SPDX-License-Identifier: GPL-2.0-only
"""The SMBus controller of the virtual board, for tests and benchmarks."""

from .guest import Guest

CONTROLLER = "/sys/devices/platform/i2c"
# The limits that smbus-wire judges by.
SMBUS, STANDARD, FAST = range(3)
# A START that is held for this long outlasts the kernel's tick, so our target does not miss it.
LONG_START_NS = 24_000


def configure(board: Guest, limits: int = SMBUS, hertz: int = 100_000) -> None:
    """Give the controller and the models the same mode."""
    board.run(f"""cd {CONTROLLER}; echo i2c >mode; echo {hertz} >clock_frequency
        echo {'smbus' if limits == SMBUS else 'i2c'} >mode; simctl set smbus-wire mode {limits}""")
