# SPDX-License-Identifier: GPL-2.0-only
"""Runs the guest's `teardown` program on each bus, and checks for warnings and leaks."""

import re
from collections import Counter
from dataclasses import dataclass

from .devicetree import Node, Tree
from .guest import TOP, Guest, GuestError

DEVICE = "/sys/devices/platform/bus"
OVERLAY = "/sys/kernel/debug/fewwire-overlay"
TRY = "/sys/devices/fewwire-try"
SPI = f"{DEVICE}/spi_master/spi*/spi*"


@dataclass
class Bus:
    """Describes a bus for the `teardown` program.

    `source` is the name of the board's device-tree node, or a request for fewwire-try. `without`
    names the node's children that are left out. tools/testing/helpers/teardown/plan.c describes the
    format of `plan`.
    """

    source: str
    modules: str
    plan: str
    without: tuple[str, ...] = ()


SPI_REST = "rest cs0=0\nrest cs2=1\nrest cs3=1\nrest cs4=1"
IEBUS = """
    iebus /dev/iebus*
    listen /dev/iebus*
    prompt poke iebus-peer 0 6231f1011001010001
    prompt set iebus-peer send 1
    start set iebus-peer send 5
    stop set iebus-peer send 0
    rest iebus=0
    span 15000"""
SERIAL = """
    tty /dev/ttyGPIO*
    tty-listen /dev/ttyGPIO*
    start set serial-peer sequence 40
    stop set serial-peer sequence 0
    rest tx=1
    span 15000"""

BUSES = {
    "unio": Bus("unio", "unio unio-gpio unio-eeprom", f"""
        controller {DEVICE}
        unio /dev/unio-*
        device /sys/bus/unio/devices/*-00a1
        store /sys/bus/unio/devices/*-00a1/eeprom
        rest unio=1
        span 15000"""),
    "onewire": Bus("onewire", "onewire onewire-gpio onewire-therm onewire-eeprom", f"""
        controller {DEVICE}
        onewire /dev/onewire-*
        device /sys/bus/onewire/devices/28-*
        show /sys/bus/onewire/devices/28-*/hwmon/*/temp1_input
        device /sys/bus/onewire/devices/2d-*
        store /sys/bus/onewire/devices/2d-*/eeprom
        rest onewire=1
        rest onewire-gate=1
        span 60000"""),
    "ds2484": Bus("ds2484", "fewwire-sim-i2c-bytes onewire onewire-ds2482 onewire-switch "
                            "onewire-ds2438 onewire-ds28e17", f"""
        controller {DEVICE}
        controller {DEVICE}/i2c-*/*-0018
        device /sys/bus/onewire/devices/29-*
        show /sys/kernel/debug/gpio
        device /sys/bus/onewire/devices/26-*
        show /sys/bus/onewire/devices/26-*/hwmon/*/in1_input
        i2c /dev/i2c-?
        device /sys/bus/onewire/devices/19-*
        show /sys/bus/onewire/devices/19-*/clock_frequency
        rest spare=1
        span 200000"""),
    "ds2480b": Bus("ds2480b", "fewwire-sim-uart onewire onewire-ds2480b onewire-ds2423 "
                              "onewire-ds2450", f"""
        controller {DEVICE}
        controller /sys/bus/serial/devices/serial*-0
        device /sys/bus/onewire/devices/1d-*
        show /sys/bus/onewire/devices/1d-*/count_a
        store /sys/bus/onewire/devices/1d-*/eeprom
        device /sys/bus/onewire/devices/20-*
        show /sys/bus/onewire/devices/20-*/hwmon/*/in0_input
        rest spare=1
        span 200000"""),
    "w1": Bus("onewire-w1", "onewire onewire-gpio onewire-w1", f"""
        controller {DEVICE}
        device /sys/bus/onewire/devices/w1-*
        show /sys/bus/w1/devices/28-*/ext_power
        rest w1=1
        span 20000"""),
    "spi": Bus("spi", "spi-timed-gpio microwire microwire-eeprom spi-daisy-chain", f"""
        controller {DEVICE}
        bystander {SPI}.4
        send /dev/spidev*.4
        device {SPI}.0
        store {SPI}.0/eeprom
        device {SPI}.2
        bystander {SPI}.2/spi_master/spi*/spi*.1
        send /dev/spidev*.1
        {SPI_REST}
        span 6000""", without=("iebus@3",)),
    "upd72042": Bus("spi", "spi-timed-gpio iebus iebus-upd72042", f"""
        controller {DEVICE}
        controller {SPI}.3
        {IEBUS}
        {SPI_REST}""", without=("eeprom@0", "spi@2", "probe@4")),
    "iebus": Bus("iebus", "iebus iebus-gpio iebus-avclan-player", f"""
        controller {DEVICE}
        {IEBUS}
        device /sys/bus/iebus/devices/*440
        show /sys/bus/iebus/devices/*440/position"""),
    "smbus": Bus("i2c", "smbus-gpio smbus-notify smbus-arp", f"""
        controller {DEVICE}
        bystander /sys/bus/i2c/devices/*-0050
        store /sys/bus/i2c/devices/*-0050/eeprom
        device /sys/bus/i2c/devices/*-0061
        trigger /sys/bus/i2c/devices/*-0061/scan
        i2c /dev/i2c-*
        bystander /sys/bus/i2c/devices/*-1008
        show /sys/bus/i2c/devices/*-1008/host_notify
        start set smbus-master notify 1
        rest scl=1
        rest sda=1
        span 10000"""),
    "can": Bus("can", "can-gpio", f"""
        controller {DEVICE}
        can can0
        can-listen can0
        setup ip link set can0 up type can bitrate 125000
        prompt set can-a sequence 1
        start set can-a load 40
        start set can-a sequence 10
        stop set can-a sequence 0
        rest can=1
        gone can-standby=1
        span 8000"""),
    # serial_base_port_add() does not notice if the probe of its own device fails, and without that
    # device no UART can send. Listing the device as a bystander has it probed again.
    "serial": Bus("serial", "serial-gpio", f"""
        controller {DEVICE}
        bystander /sys/bus/serial-base/devices/bus:0.0
        {SERIAL}
        rest rs485-de=0
        gone dtr=1"""),
    "try": Bus("serial tx=fewwire-sim:40 rx=fewwire-sim:42", "serial-gpio fewwire-try", f"""
        controller {TRY}/serial-gpio.0
        {SERIAL}"""),
}

# Warnings are kept off the console, so that warnings() can filter them. The hung-task detector
# panics, which stops the guest and shows its log. Allocation failures are enabled for every slab
# cache except those of kmemleak and debugobjects.
PREPARE = """
dmesg -n 4
echo on >/proc/sys/kernel/printk_devkmsg
echo 30 >/proc/sys/kernel/hung_task_timeout_secs
echo 1 >/proc/sys/kernel/hung_task_panic
echo 0 >/sys/power/sync_on_suspend
rmmod $(tac /etc/modules | grep -vx 'fewwire-sim\\(-overlay\\|-turns\\)\\?')
modprobe can-raw
cp /sys/firmware/fdt .
cd /sys/kernel/debug
for kind in failslab fail_usercopy; do echo 0 >$kind/verbose; done
echo N >failslab/ignore-gfp-wait
# A slab takes new pages now and then. If those counted, the nth would skip allocations.
echo 99 >fail_page_alloc/min-order
echo Y >failslab/cache-filter
for cache in /sys/kernel/slab/*; do
    case $cache in
    */kmemleak* | */debug_objects*) ;;
    *) echo 1 2>/dev/null >$cache/failslab || true ;;
    esac
done
"""

# kmemleak reports an object only if it is five seconds old and unchanged between two scans.
SCAN = """
cd /sys/kernel/debug
sleep 6; echo scan >kmemleak; sleep 1; echo scan >kmemleak
cat kmemleak; echo clear >kmemleak
"""

WARNING = re.compile((TOP / "tools/testing/vm/warnings").read_text().splitlines()[-1]
                     + "|OF: ERROR|ODEBUG|kmemleak: (?!.*new suspected)|still requested")

# The SPI and i2c cores warn when they fail to allocate a bus number, and the tty core when it fails
# to allocate a line discipline. They then return the error, so these warnings are ignored.
MAINLINE_WARNING = re.compile(
    r"(?:couldn't get idr\n[^\n]*WARNING: [^\n]* "
    r"(?:spi_controller_id_alloc|i2c_add_adapter|__i2c_add_numbered_adapter)\+"
    r"|vmalloc error(?:(?!WARNING).)*ldisc open failed(?:(?!WARNING).)*"
    r"WARNING: [^\n]* release_tty\+)"
    r"(?:(?!end trace).)*end trace[^\n]*\n(?=[^\n]*failed with error -12\n)", re.S)


def overlay(board: Tree, bus: Bus) -> bytes:
    """Return an overlay with a copy of the bus's node, named so that it appears at DEVICE."""
    def copy(source: Node, parent: Node, name: str) -> None:
        node = Node(name, parent)
        node.properties = {key: value for key, value in source.properties.items()
                           if key not in ("status", "phandle")}
        for child in source.children:
            if child.name not in bus.without:
                copy(child, node, child.name)

    tree = Tree(bytes(board))
    tree.properties, tree.children = {}, []
    fragment = Node("fragment@0", tree)
    fragment.properties["target-path"] = b"/\0"
    copy(board[f"/{bus.source}"], Node("__overlay__", fragment), "bus")
    return bytes(tree)


class Rig(Guest):
    """A guest with the debug kernel and two CPUs, in which no bus or bus module is loaded."""

    def __init__(self) -> None:
        super().__init__("debug", ["--cpus=2", "--append=kmemleak=on debug_objects log_buf_len=1M",
                                   f"--dts={TOP}/tools/testing/tests/dts/teardown.dtsi"])
        self.run(PREPARE)
        self.board = Tree((self.dir / "fdt").read_bytes())

    def create(self, source: str, without: tuple[str, ...] = ()) -> None:
        """Add one of the board's buses, but load no module."""
        (self.dir / "request").write_bytes(overlay(self.board, Bus(source, "", "", without)))
        self.run(f"cat request >{OVERLAY}")

    def run_teardown(self, name: str, arguments: str) -> Counter[str]:
        """Run `teardown` on a bus, and return its counts."""
        bus = BUSES[name]
        if " " in bus.source:
            create, destroy = f"{TRY}/new_bus", f"{TRY}/delete_bus"
            request, removal = bus.source.encode(), b"serial-gpio.0"
        else:
            create = destroy = OVERLAY
            request, removal = overlay(self.board, bus), b"-"

        (self.dir / "request").write_bytes(request)
        (self.dir / "farewell").write_bytes(removal)
        (self.dir / name).write_text(
            "".join(f"module {module}\n" for module in ["fewwire-bitbang", *bus.modules.split()])
            + f"create request\ncreate {create}\ndestroy farewell\ndestroy {destroy}{bus.plan}\n")

        self.log = ""
        counts: Counter[str] = Counter()
        for line in self.run(f"teardown {name} {arguments}", timeout=3600).splitlines():
            what, count = line.split()
            counts[what] += int(count)
        if f"teardown: building {name}" not in self.log:
            raise GuestError(f"the kernel's log has overflowed\n{self.log}")
        return counts

    def warnings(self) -> str:
        """Return the kernel's log from shortly before its first warning, or "" if it has none."""
        log = MAINLINE_WARNING.sub("", self.log)
        found = WARNING.search(log)
        return log[max(0, found.start() - 1000):][:10000] if found else ""

    def leaks(self) -> str:
        """Return kmemleak's report, and any warnings that delayed frees have caused."""
        return self.run(SCAN) + self.warnings()
