# SPDX-License-Identifier: GPL-2.0-only
"""Describes each controller that can drive the net `onewire` as the bus onewire-0."""

from dataclasses import dataclass

from .guest import Guest
from .onewire_board import BUS


@dataclass(frozen=True)
class Controller:
    #: The controller's name. For a bridge, it is also the name of the model.
    name: str
    #: The platform device to probe.
    device: str
    #: The controller has overdrive, with the timing that a DS2431 needs.
    overdrive: bool = True
    #: Its overdrive also suits a chip that needs 5 us of recovery and a slot of 13 us.
    long_overdrive: bool = False
    #: It is the GPIO controller, which has statistics, detects glitches between samples, and adds
    #: no bridge's delay.
    gpio: bool = False
    #: A setting that the net needs for this controller, as arguments of `simctl set onewire`.
    net_value: str = ""


GPIO = Controller("gpio", "onewire", long_overdrive=True, gpio=True)
#: These need the fragment onewire-bridges.dtsi.
BRIDGES = {bridge.name: bridge for bridge in (
    Controller("ds2482-100", "i2c-ds2482-100"), Controller("ds2482-800", "i2c-ds2482-800"),
    # In overdrive, the DS2484's write-1 pulse is long enough only if the line's rise time is added.
    Controller("ds2484", "i2c-ds2484", long_overdrive=True, net_value="rise-ns 250"),
    Controller("ds2480b", "uart-ds2480b", net_value="five-volts 1"))}

#: The chips of the net `w1`, which is a DS2482-800's channel 1.
ON_CHANNEL_1 = ["w1-ds18b20-a", "w1-ds18b20-b", "w1-ds2433"]


def plug_bridge(board: Guest, bridge: Controller) -> None:
    if bridge.net_value:
        board.run(f"simctl set onewire {bridge.net_value}")
    board.run(f"simctl plug {bridge.name}")


def start_bridge(board: Guest, bridge: Controller) -> None:
    """Probe a bridge on a board that has no 1-Wire bus yet. Its other channels are left empty."""
    plug_bridge(board, bridge)
    board.run("".join(f"simctl unplug {model}\n" for model in ON_CHANNEL_1) + f"""
        echo {bridge.device} >/sys/bus/platform/drivers_probe
        # A serdev driver probes in the background, and a second search waits for its first.
        [ -e {BUS} ] || {{ usleep 500000; echo 1 >{BUS}/search; }}""")
    board.log = ""
