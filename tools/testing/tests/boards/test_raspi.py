# SPDX-License-Identifier: GPL-2.0-only
"""The overlays and the drivers on QEMU's Pi 3, with the kernel's bcm2835 GPIO driver."""

import re
import subprocess
from itertools import groupby, pairwise

import pytest

from fewwire.guest import TOP
from marks import thorough

pytestmark = [thorough, pytest.mark.xdist_group("raspi")]

GPSET0, GPCLR0 = 0x1c, 0x28

OVERLAYS = ["mainline-tree", "unio-gpio,gpiopin=26,11aa02e48", "onewire-gpio",
            "onewire-gpio,gpiopin=17", "onewire-gpio,gpiopin=14", "can-gpio", "iebus-gpio",
            "smbus-gpio,alert", "smbus-arp,mode=idle", "spi-timed-gpio,cs_pin=7",
            "serial-gpio,no_rx,tx_pin=5,rts_pin=8"]

# In QEMU, a pin reads back the level that was last set, even as an input, so setting it replaces a
# pull-up. For UNI/O, that lasts for one attempt only. QEMU's CPUs take turns on one clock, so the
# other CPUs must be idle by then, or they make the transfer late.
COMMANDS = f"""
cd /sys/bus
ls -d platform/drivers/*-gpio/*@* i2c/drivers/smbus-arp/*-* | sed 's/^/bound /'
cat /sys/kernel/debug/pinctrl/*/pinmux-pins
spi-io /dev/spidev0.0 0 tx=a5c31e,hz=100000
printf U >/dev/ttyGPIO0
devmem {0x3f200000 + GPSET0} 32 {1 << 26}
usleep 200000
unioctl transfer -f 0 a0 05 2>&1
fewwire-try onewire pinctrl-bcm2835:15 2>&1
fewwire-try onewire pinctrl-bcm2835:27 2>&1
dmesg
"""


def raspi(*arguments):
    return subprocess.run([TOP / "tools/vm/raspi", *arguments], capture_output=True, text=True)


@pytest.fixture(scope="module")
def boot(tmp_path_factory):
    """Return the output, and the pins' states after each register write: 0, 1, or z (input)."""
    log = tmp_path_factory.mktemp("raspi") / "gpio"
    done = raspi(f"--gpio-log={log}", *(f"--overlay={line}" for line in OVERLAYS), COMMANDS)
    assert done.returncode == 0, done.stderr

    registers, latch, states = {}, 0, []
    for line in log.read_text().splitlines():
        offset, value = (int(word, 16) for word in line.split())
        registers[offset] = value
        latch = {GPSET0: latch | value, GPCLR0: latch & ~value}.get(offset, latch)
        states.append([str(latch >> pin & 1)
                       if registers.get(pin // 10 * 4, 0) >> pin % 10 * 3 & 7 == 1 else "z"
                       for pin in range(28)])
    return done.stdout, states


def levels(boot, pin):
    return "".join(level for level, _ in groupby(state[pin] for state in boot[1]))


def test_the_controllers_probe(boot):
    assert set(re.findall(r"^bound \w+/drivers/(.*)", boot[0], re.M)) == {
        "unio-gpio/unio@1a", "onewire-gpio/onewire@4", "onewire-gpio/onewire@11", "can-gpio/can@c",
        "iebus-gpio/iebus@16", "smbus-gpio/i2c@19", "spi-timed-gpio/spi@15",
        "serial-gpio/serial@5", "smbus-arp/1-0061"}


def test_the_pin_controller_knows_their_pins(boot):
    owners = {}
    for pin, owner in re.findall(r"^pin (\d+) \S+ (\w+@\w+) ", boot[0], re.M):
        owners.setdefault(owner, []).append(int(pin))
    assert owners == {
        "unio@1a": [26], "onewire@4": [4], "onewire@11": [17], "can@c": [12, 13],
        "iebus@16": [22, 23], "i2c@19": [6, 24, 25], "spi@15": [7, 19, 20, 21], "serial@5": [5, 8]}


def test_the_consoles_pin_is_refused(boot):
    assert re.search(r"gpio14 already requested by \w+.serial; cannot claim for onewire@e", boot[0])


def test_a_bus_is_tried_only_on_a_free_pin(boot):
    assert re.search(r'pinctrl-bcm2835:15 is in use by "\w+.serial"', boot[0])
    assert "onewire-gpio.0: onewire pinctrl-bcm2835:27" in boot[0]
    assert re.fullmatch("z(0z)+", levels(boot, 27))


def test_only_outputs_are_driven(boot):
    driven = {pin for pin in range(28) if levels(boot, pin) != "z"}
    assert driven == {4, 5, 7, 8, 13, 17, 20, 21, 23, 26, 27}
    # CAN and IEBus are recessive from the first moment, and 1-Wire ends up released.
    assert (levels(boot, 13), levels(boot, 23)) == ("z1", "z0")
    assert re.fullmatch("z(0z)+", levels(boot, 4))


def test_spi_message(boot):
    bits = [now[20] for before, now in pairwise(boot[1])
            if (before[21], now[21], now[7]) == ("0", "1", "0")]
    assert "".join(bits) == f"{0xa5c31e:024b}"


def test_serial_character(boot):
    assert levels(boot, 5) == "z1" + "0" + f"{ord('U'):08b}"[::-1] + "1"


def test_unio_header_and_address(boot):
    def edges(byte, lead=""):
        halves = lead + "".join("01" if bit == "1" else "10" for bit in f"{byte:08b}1")
        return "".join(level for level, _ in groupby(halves))

    # The line is released for each acknowledge bit of the device, which is absent.
    assert f"{edges(0x55, lead='0')}z{edges(0xa0)}z" in levels(boot, 26)
    assert "No such device or address" in boot[0]


def test_a_bad_parameter_is_refused():
    done = raspi("--overlay=unio-gpio,pin=4", "true")
    assert done.returncode == 125 and "no parameter 'pin'" in done.stderr
