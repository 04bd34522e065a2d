# SPDX-License-Identifier: GPL-2.0-only
"""Configures the virtual board's SMBus controller, for tests and benchmarks."""

from .guest import Guest

CONTROLLER = "/sys/devices/platform/i2c"
# The values of the smbus-wire model's "mode", which selects the timing limits that it checks.
SMBUS, STANDARD, FAST = range(3)
# A START that is held this long is longer than the kernel's tick handler, so our target sees it.
LONG_START_NS = 24_000


def configure(board: Guest, limits: int = SMBUS, hertz: int = 100_000) -> None:
    """Give the controller and the models the same mode."""
    board.run(f"""cd {CONTROLLER}; echo i2c >mode; echo {hertz} >clock_frequency
        echo {'smbus' if limits == SMBUS else 'i2c'} >mode; simctl set smbus-wire mode {limits}""")
