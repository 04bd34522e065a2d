# SPDX-License-Identifier: GPL-2.0-only
"""Checks for which GPIO chips the engine flushes each write by reading it back."""

import pytest

from fewwire.guest import Guest
from marks import thorough


@thorough
@pytest.mark.parametrize("compatible, flushed", [
    ('"brcm,bcm2835-gpio"', False), ('"ti,omap4-gpio"', False),
    ('"brcm,bcm2711-gpio", "brcm,bcm2835-gpio"', True)])
def test_only_chips_that_are_known_not_to_post_are_spared(tmp_path, compatible, flushed):
    (tmp_path / "chip.dtsi").write_text(
        f'&sim {{ compatible = {compatible}, "fewwire,sim"; /delete-property/ nonposted-mmio; }};')
    with Guest(options=["--dts", str(tmp_path / "chip.dtsi")]) as board:
        board.reset("spi")
        reads = board.run("""cd /sys/kernel/tracing; echo 1 >events/gpio/gpio_value/enable
            spi-io /dev/spidev0.4 0 tx=0000000000000000,hz=20000000 >/dev/null
            echo 0 >events/enable; grep -c ' get ' trace""")
    assert (int(reads) >= 128) == flushed
