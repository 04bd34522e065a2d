# SPDX-License-Identifier: GPL-2.0-only
"""The marks that say where and when a test runs. pytest.ini explains each."""

from pathlib import Path

import pytest

DTS = Path(__file__).with_name("dts")

targets = pytest.mark.targets
smoke = pytest.mark.smoke
kasan = pytest.mark.kasan
thorough = pytest.mark.thorough


def dts(name):
    """Add this fragment from dts/ to the board, which then needs a separate boot."""
    return pytest.mark.boot(f"--dts={DTS / name}")


arm64 = targets("arm64")
debug = targets("debug")
#: Adds the unusual controllers of every bus to the board. A test probes those that it needs.
odd = dts("odd.dtsi")
#: Adds a controller for each 1-Wire bridge to the board.
bridged = [thorough, dts("onewire-bridges.dtsi")]
