# SPDX-License-Identifier: GPL-2.0-only
"""Compiles real boards' device trees from Debian's kernel source, and applies our overlays."""

import re
import subprocess
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from fewwire import dtoverlay
from fewwire.devicetree import Node, Tree
from fewwire.guest import TOP

TREES = {
    "pi0": "arm/boot/dts/broadcom/bcm2835-rpi-zero-w",
    "pi1": "arm/boot/dts/broadcom/bcm2835-rpi-b-plus",
    "pi2": "arm/boot/dts/broadcom/bcm2836-rpi-2-b",
    "pi3": "arm/boot/dts/broadcom/bcm2837-rpi-3-b",
    "pi4": "arm/boot/dts/broadcom/bcm2711-rpi-4-b",
    "pi5": "arm64/boot/dts/broadcom/bcm2712-rpi-5-b",
    "beaglebone": "arm/boot/dts/ti/omap/am335x-boneblack",
}

# Together, these dtoverlay= lines use every parameter except those that name a chip.
EVERY_PARAMETER = [
    "unio-gpio,gpiopin=5,rate=50000,max_irq_off_us=900,open_drain,11aa02e64,11lc161",
    "onewire-gpio,gpiopin=6,pullup_pin=7,w1,recovery_us=20,search_interval_ms=0,no_overdrive,"
    "overdrive_only,max_irq_off_us=50",
    "onewire-gpio,gpiopin=7,ibutton",
    "onewire-ds2482,ds2482_800,address=0x1c,w1,search_interval_ms=0,no_overdrive",
    "onewire-ds2482,ds2484,overdrive_only",
    "can-gpio,rx_pin=5,tx_pin=6,standby_pin=7,max_irq_off_us=1000",
    "iebus-gpio,rx_pin=5,tx_pin=6,rx_inverted,tx_inverted,address=0x360,mode=0,clock=6000000,"
    "max_irq_off_us=16000",
    "smbus-gpio,scl_pin=5,sda_pin=6,suspend_pin=7,alert,alert_pin=8,rate=400000,i2c,single_master,"
    "max_irq_off_us=0",
    "smbus-arp,mode=enumerate,scan_interval_ms=500,fixed=0x50,pec=0x0b,require_pec=0x2a,no_probe,"
    "no_listen,snoop",
    "smbus-ara,poll_interval_ms=250,pec",
    "spi-timed-gpio,sck_pin=5,mosi_pin=6,miso_pin=7,cs_pin=8,speed=100000",
    "microwire-gpio,sck_pin=9,mosi_pin=6,miso_pin=7,cs_pin=8,speed=500000,93c66,x8,sequential,"
    "read_only,do_low",
    "microwire-gpio,sck_pin=10,do_tied",
    "spi-target-gpio,sck_pin=11,mosi_pin=6,miso_pin=7,cs_pin=8,speed=20000,setup_ns=500000",
    "serial-gpio,tx_pin=5,rx_pin=6,invert_tx,invert_rx,rts_pin=7,cts_pin=8,dtr_pin=9,dsr_pin=10,"
    "dcd_pin=11,ri_pin=12,rs485_pin=13,max_irq_off_us=100",
    "serial-gpio,no_tx,rx_pin=16",
    "serial-gpio,tx_pin=17,no_rx",
    "upd72042,upd72042a,cd_pin=14,reset_pin=15,irq_pin=2,address=0x190,mode=0,clock=6000000,"
    "speed=500000,two_wire",
]
#: These overlays have the same default pins as spi-timed-gpio, so they cannot be applied with it.
SPI_ALTERNATIVES = "microwire-gpio", "spi-target-gpio"


def output(*command: str | Path, feed: bytes | None = None) -> bytes:
    return subprocess.check_output(command, input=feed, cwd=TOP)


def rig(script: str, *arguments: str | Path) -> str:
    """Run a bash script that may call the functions of tools/testing/vm, and return its output."""
    sourcing = "".join(f". tools/testing/vm/{name}.sh; " for name in ("lib", "kernel", "image"))
    return output("bash", "-ec", sourcing + script, "bash", *arguments).decode().strip()


@cache
def kernel_source(series: str = "") -> Path:
    return Path(rig(f"kernel_source {series}; echo $KSRC"))


@cache
def board_blob(board: str, series: str = "") -> bytes:
    """Return the compiled device tree of one of the boards in TREES."""
    source = kernel_source(series)
    file = source / f"arch/{TREES[board]}.dts"
    text = output("cpp", "-nostdinc", "-undef", "-x", "assembler-with-cpp",
                  "-I", source / "scripts/dtc/include-prefixes", file)
    return output("dtc", "-@", "-q", "-O", "dtb", "-i", file.parent, feed=text)


def build(folder: Path, *arguments: str) -> None:
    """Build our overlays into `folder`."""
    output("make", "-s", "-C", "dts", f"O={folder}", *arguments)


def buses(family: str) -> list[str]:
    """Return the names of a board family's bus overlays, except those of SPI_ALTERNATIVES."""
    return sorted(file.stem for file in (TOP / "dts" / family).glob("*.dtso")
                  if not file.stem.startswith(("mainline", *SPI_ALTERNATIVES)))


def with_lines(blob: bytes, folder: Path, *lines: str) -> Tree:
    """Apply dtoverlay= lines to a compiled tree, as a Pi's firmware would."""
    tree = Tree(blob)
    for line in lines:
        dtoverlay.apply(tree, folder / "rpi", line)
    return tree


def with_files(blob: bytes, *files: Path) -> Tree:
    """Apply overlay files to a compiled tree with libfdt, as U-Boot would."""
    return Tree(output("fdtoverlay", "-i", "-", "-o", "-", *files, feed=blob))


def enabled(node: Node) -> Iterator[Node]:
    """Yield a node and its descendants, skipping disabled subtrees and nodes like __symbols__."""
    if node.strings("status") in ([], ["okay"]) and not node.name.startswith("__"):
        yield node
        for child in node.children:
            yield from enabled(child)


def ours(tree: Node) -> list[Node]:
    """Return the enabled nodes of those of our controllers that use GPIO pins."""
    return [node for node in enabled(tree) if re.fullmatch(
        r"(unio|onewire|can|iebus|smbus|spi-timed|spi-target|serial)-gpio|nec,upd72042.",
        "".join(node.strings("compatible")))]


def follow(tree: Node, phandle: int) -> Node:
    if not (node := tree.with_phandle(phandle)):
        raise LookupError(f"the tree has no phandle {phandle}")
    return node


def claimed_pins(tree: Node, device: Node) -> set[int]:
    """Return the pins of a device's default pinctrl state, as the pin controller numbers them."""
    pins = set()
    if device.strings("pinctrl-names")[:1] == ["default"]:
        for phandle in device.cells("pinctrl-0"):
            group = follow(tree, phandle)
            pins |= set(group.cells("brcm,pins"))
            pins |= {pad // 4 for pad in group.cells("pinctrl-single,pins")[::3]}
    return pins


def pin_of(tree: Node, phandle: int, line: int) -> int:
    """Translate a GPIO controller's line number to the pin controller's pin number."""
    ranges = follow(tree, phandle).cells("gpio-ranges")
    for first, pin, count in zip(ranges[1::4], ranges[2::4], ranges[3::4]):
        if first <= line < first + count:
            return pin + line - first
    return line


def used_pins(tree: Node, device: Node) -> set[int]:
    """Return the pins that a device uses as GPIOs or interrupts."""
    return {pin_of(tree, *device.cells(name)[:2]) for name in device.properties
            if name.endswith(("gpios", "interrupts-extended"))}


def collisions(tree: Node) -> dict[int, list[str]]:
    """Return each pin that several enabled devices claim, with the names of those devices."""
    owners: dict[int, list[str]] = {}
    for device in enabled(tree):
        for pin in claimed_pins(tree, device):
            owners.setdefault(pin, []).append(device.name)
    return {pin: names for pin, names in owners.items() if len(names) > 1}
