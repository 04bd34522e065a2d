# SPDX-License-Identifier: GPL-2.0-only
"""The overlays, their parameters and their pins, on real boards' device trees."""

import re
import subprocess

import pytest

from fewwire.boards import (EVERY_PARAMETER, SPI_ALTERNATIVES, board_blob, build, buses,
                            claimed_pins, collisions, enabled, follow, kernel_source, ours, pin_of,
                            used_pins, with_files, with_lines)
from fewwire.devicetree import Tree
from fewwire.guest import TOP

pytestmark = pytest.mark.xdist_group("overlays")

GPIO, ABSENT = object(), None
WITHOUT_PINS = "onewire-ds2482", "smbus-ara", "smbus-arp"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("overlays")
    build(folder)
    return folder


@pytest.fixture
def pi(built):
    return lambda *lines: with_lines(board_blob("pi4"), built, "mainline-tree", *lines)


@pytest.fixture
def bone(tmp_path):
    def merge(name, *settings):
        file = tmp_path / f"beaglebone/{name}.dtbo"
        build(tmp_path, file, *settings)
        return with_files(board_blob("beaglebone"), file)

    return merge


def check_pins(tree, count):
    assert len(ours(tree)) == count
    for device in ours(tree):
        assert claimed_pins(tree, device) == used_pins(tree, device), device.name


def check(tree, expected):
    """Properties by their paths: a string, cells, or ABSENT."""
    for path, value in expected.items():
        where, _, name = path.rpartition("/")
        if value is ABSENT:
            assert name not in tree[where].properties, path
        elif isinstance(value, str):
            assert tree[where].strings(name) == [value], path
        else:
            cells = [tree["gpio" if cell is GPIO else cell].cells("phandle")[0]
                     if not isinstance(cell, int) else cell for cell in value]
            assert name in tree[where].properties and tree[where].cells(name) == cells, path


def under(node, properties):
    return {f"{node}/{name}": value for name, value in properties.items()}


@pytest.mark.parametrize("spi", ["spi-timed-gpio", *SPI_ALTERNATIVES])
@pytest.mark.parametrize("model", ["pi0", "pi1", "pi2", "pi3", "pi4", "beaglebone"])
def test_default_pins_are_claimed_and_do_not_collide(built, model, spi):
    family = "beaglebone" if model == "beaglebone" else "rpi"
    names = [name.replace("spi-timed-gpio", spi) for name in buses(family)]
    if family == "rpi":
        lines = [name.replace("smbus-gpio", "smbus-gpio,alert") for name in names]
        tree = with_lines(board_blob(model), built, "mainline-tree", *lines)
    else:
        tree = with_files(board_blob(model), *(built / f"{family}/{name}.dtbo" for name in names))
    check_pins(tree, 8)
    assert collisions(tree) == collisions(Tree(board_blob(model)))


def test_the_manual_has_the_default_pins(built, pi):
    text = (TOP / "Documentation/boards.md").read_text()
    rows = re.findall(r"^\| `([\w-]+)`[^|]*\|([^|]*\d[^|]*)\|([^|]*P[89]_[^|]*)\|$", text, re.M)
    assert sorted(name for name, _, _ in rows) == buses("rpi") == buses("beaglebone")
    pads = dict(re.findall(r"#define (P\d_\d+)\t.* (\w+)",
                           (TOP / "dts/beaglebone/pins.h").read_text()))

    def taken(tree):
        return {pin for device in enabled(tree) for pin in claimed_pins(tree, device)}

    for name, numbers, headers in rows:
        if name not in WITHOUT_PINS:
            # What is in brackets is optional.
            numbers, headers = (re.sub(r"\(.*\)|SPI0", "", cell) for cell in (numbers, headers))
            assert taken(pi(name)) - taken(pi()) == set(map(int, re.findall(r"\d+", numbers)))
            blob = board_blob("beaglebone")
            assert taken(with_files(blob, built / f"beaglebone/{name}.dtbo")) - taken(
                Tree(blob)) == {int(pads[pin], 16) // 4 for pin in re.findall(r"P\d_\d+", headers)}


def test_only_labels_of_the_vendors_trees_are_needed(built):
    def needed(family):
        return {label for name in [*buses(family), *SPI_ALTERNATIVES] for label in Tree(
            (built / f"{family}/{name}.dtbo").read_bytes())["/__fixups__"].properties}

    assert needed("rpi") == {"gpio", "i2c_arm", "spi0"}
    assert needed("beaglebone") == {"am33xx_pinmux", "gpio0", "gpio1", "gpio2", "i2c2", "spi0"}


def test_what_mainline_trees_lack(built):
    for model, line, label in [("pi4", "smbus-arp", "i2c_arm"), ("pi4", "upd72042", "spi0"),
                               ("pi5", "unio-gpio", "gpio"), ("pi5", "mainline-tree-pi5", "rp1_")]:
        with pytest.raises(LookupError, match=f"no label '{label}"):
            with_lines(board_blob(model), built, line)
    assert collisions(with_lines(board_blob("pi2"), built, "onewire-gpio")) == {
        4: ["gpio@7e200000", "onewire@4"]}


def test_libfdt_agrees_with_our_loader(built, pi):
    def contents(tree):
        return {node.path: node.properties for node in tree.walk() if node.name != "__symbols__"}

    names = ["mainline-tree", *buses("rpi")]
    theirs = with_files(board_blob("pi4"), *(built / f"rpi/{name}.dtbo" for name in names))
    assert contents(Tree(bytes(pi(*names[1:])))) == contents(theirs)


# The expected properties for each line of EVERY_PARAMETER.
OUTCOMES = [
    under("/unio@5", {
        "gpios": [GPIO, 5, 22], "clock-frequency": [50000], "max-irq-off-us": [900],
        "drive-open-drain": [], "eeprom@a0/compatible": "microchip,11aa02e64",
        "eeprom@a0/status": "okay", "eeprom@a1/status": "okay", "reg": ABSENT}),
    under("/onewire@6", {
        "gpios": [GPIO, 6, 22], "strong-pullup-gpios": [GPIO, 7, 1], "linux,w1": [],
        "recovery-us": [20], "search-interval-ms": [0], "no-overdrive": [], "overdrive-only": [],
        "max-irq-off-us": [50]}),
    under("/onewire@7", {"search-interval-ms": [30], "linux,w1": ABSENT}),
    under("i2c1/onewire@1c", {
        "compatible": "maxim,ds2482-800", "reg": [0x1c], "linux,w1": [], "search-interval-ms": [0],
        "no-overdrive": []}),
    under("i2c1/onewire@18", {"compatible": "maxim,ds2484-onewire", "overdrive-only": []}),
    under("/can@5", {
        "rx-gpios": [GPIO, 5, 16], "tx-gpios": [GPIO, 6, 16], "standby-gpios": [GPIO, 7, 0],
        "max-irq-off-us": [1000]}),
    under("/iebus@5", {
        "rx-gpios": [GPIO, 5, 1], "tx-gpios": [GPIO, 6, 1], "iebus-addresses": [0x360],
        "iebus-mode": [0], "clock-frequency": [6000000], "max-irq-off-us": [16000]}),
    under("/i2c@5", {
        "scl-gpios": [GPIO, 5, 22], "sda-gpios": [GPIO, 6, 22], "smbsus-gpios": [GPIO, 7, 1],
        "interrupts-extended": [GPIO, 8, 8], "interrupt-names": "smbus_alert", "smbus": ABSENT,
        "clock-frequency": [400000], "single-master": [], "max-irq-off-us": [0]}),
    under("i2c1/arp@61", {
        "arp-mode": "enumerate", "scan-interval-ms": [500], "fixed-addresses": [0x50],
        "pec-addresses": [0x0b], "pec-required-addresses": [0x2a], "no-probe": [],
        "no-listen": [], "snoop": []}),
    under("i2c1/alert@c", {"poll-interval-ms": [250], "pec": []}),
    under("/spi@5", {
        "sck-gpios": [GPIO, 5, 0], "mosi-gpios": [GPIO, 6, 0], "miso-gpios": [GPIO, 7, 16],
        "cs-gpios": [GPIO, 8, 1], "spidev@0/spi-max-frequency": [100000]}),
    under("/spi@9", {"sck-gpios": [GPIO, 9, 0], "cs-gpios": [GPIO, 8, 0]}) |
    under("/spi@9/eeprom@0", {
        "compatible": "eeprom-93c66", "data-size": [8], "sequential-read": [], "read-only": [],
        "spi-max-frequency": [500000], "do-rests-low": []}),
    under("/spi@a/eeprom@0", {"spi-max-frequency": [250000], "do-tied-to-di": []}),
    under("/spi@b", {
        "compatible": "spi-target-gpio", "miso-gpios": [GPIO, 7, 22], "cs-gpios": [GPIO, 8, 17],
        "slave@0/spi-max-frequency": [20000], "slave@0/spi-cs-setup-delay-ns": [500000]}),
    under("/serial@6", {
        "tx-gpios": [GPIO, 5, 1], "rx-gpios": [GPIO, 6, 33], "rts-gpios": [GPIO, 7, 1],
        "cts-gpios": [GPIO, 8, 17], "dtr-gpios": [GPIO, 9, 1], "dsr-gpios": [GPIO, 10, 17],
        "dcd-gpios": [GPIO, 11, 17], "rng-gpios": [GPIO, 12, 17], "max-irq-off-us": [100],
        "rs485-de-gpios": [GPIO, 13, 0], "linux,rs485-enabled-at-boot-time": []}),
    under("/serial@10", {"tx-gpios": ABSENT, "rx-gpios": [GPIO, 16, 16]}),
    under("/serial@11", {"tx-gpios": [GPIO, 17, 0], "rx-gpios": ABSENT}),
    under("spi", {"status": "okay", "spidev@0/status": "disabled"}) |
    under("spi/iebus@0", {
        "compatible": "nec,upd72042a", "cd-gpios": [GPIO, 14, 0], "reset-gpios": [GPIO, 15, 1],
        "interrupts-extended": [GPIO, 2, 1], "iebus-addresses": [0x190], "iebus-mode": [0],
        "clock-frequency": [6000000], "spi-max-frequency": [500000], "spi-3wire": []}),
]


@pytest.mark.parametrize("line, outcome", list(zip(EVERY_PARAMETER, OUTCOMES, strict=True)),
                         ids=[line.partition(",")[0] for line in EVERY_PARAMETER])
def test_parameters(pi, line, outcome):
    name, *parameters = line.split(",")
    check(pi(line), outcome)
    for order in parameters, parameters[::-1]:
        check_pins(pi(",".join([name, *order])), name not in WITHOUT_PINS)


def test_every_parameter_is_tested_and_in_the_manual(built):
    manual = "".join(page.read_text() for page in (TOP / "Documentation").glob("*.md"))
    for name in [*buses("rpi"), *SPI_ALTERNATIVES]:
        overrides = Tree((built / f"rpi/{name}.dtbo").read_bytes())["/__overrides__"]
        offered = {key for key in overrides.properties if not key[0].isdigit()}
        assert offered == {word.partition("=")[0] for line in EVERY_PARAMETER
                           if line.startswith(name) for word in line.split(",")[1:]
                           if not word[0].isdigit()}
        assert [key for key in offered if f"`{key}`" not in manual] == []


def test_the_manuals_lines_apply(pi):
    pages = [TOP / "README.md", *(TOP / "Documentation").glob("*.md")]
    lines = {line for page in pages
             for line in re.findall(r"dtoverlay=([\w,=-]+)", page.read_text())}
    lines -= {"mainline-tree-pi5", "w1-gpio"}
    assert len(lines) > 8
    for line in lines:
        assert collisions(pi(line)) == {}, line


def test_part_names(pi):
    parts = re.findall(r'"microchip,(\w+)"', (TOP / "drivers/unio/eeprom.c").read_text())
    assert len(parts) == 15
    for part in parts:
        _, eeprom = enabled(pi(f"unio-gpio,{part}")["/unio@11"])
        assert eeprom.strings("compatible") == [f"microchip,{part}"]
        assert eeprom.cells("reg") == [0xa1 if part.endswith("161") else 0xa0]
    for part in "93c46", "93c56", "93c66", "93c76", "93c86":
        check(pi(f"microwire-gpio,{part}"), {"/spi@15/eeprom@0/compatible": f"eeprom-{part}"})


@pytest.mark.parametrize("line", [
    "unio-gpio,gpiopin=5", "onewire-gpio,gpiopin=5,pullup_pin=6", "can-gpio,rx_pin=5,tx_pin=6",
    "iebus-gpio,rx_pin=5,tx_pin=6", "smbus-gpio,scl_pin=5,sda_pin=6,alert_pin=7",
    "serial-gpio,tx_pin=5,rx_pin=6,cts_pin=7",
    "spi-timed-gpio,sck_pin=5,mosi_pin=6,miso_pin=7,cs_pin=8",
    "microwire-gpio,sck_pin=5,mosi_pin=6,miso_pin=7,cs_pin=8"])
def test_two_instances_on_a_pi(pi, line):
    plain = line.partition(",")[0]
    for tree in pi(plain, line), pi(line, plain):
        check_pins(tree, 2)
        assert collisions(tree) == {}


@pytest.mark.parametrize("line, complaint", [
    ("unio", "no overlay 'unio'"), ("unio-gpio,pin=4", "no parameter 'pin'"),
    ("unio-gpio,gpiopin=four", "'four' is not a number")])
def test_bad_lines(pi, line, complaint):
    with pytest.raises((LookupError, ValueError), match=complaint):
        pi(line)


@pytest.mark.parametrize("name, settings, outcome", [
    ("onewire-gpio", "ONEWIRE_PIN=P8_12 ONEWIRE_W1=1",
     under("/onewire", {"gpios": ["gpio1", 12, 6], "linux,w1": []})),
    ("onewire-gpio", "ONEWIRE_IBUTTON=1", {"/onewire/search-interval-ms": [30]}),
    ("onewire-gpio", "ONEWIRE_OVERDRIVE_ONLY=1", {"/onewire/overdrive-only": []}),
    ("microwire-gpio", "SPI_SCK_PIN=P8_12 MICROWIRE_PART=93c86 MICROWIRE_BITS=8",
     under("/spi", {"sck-gpios": ["gpio1", 12, 0], "eeprom@0/compatible": "eeprom-93c86",
                    "eeprom@0/data-size": [8]})),
    ("microwire-gpio", "MICROWIRE_DO_TIED=1",
     under("/spi/eeprom@0", {"do-tied-to-di": [], "do-rests-low": ABSENT})),
    ("iebus-gpio", "IEBUS_TX_INVERTED=1",
     {"/iebus/tx-gpios": ["gpio1", 12, 1],
      "iebus_pins/pinctrl-single,pins": [52, 48, 7, 48, 48, 7]}),
    ("smbus-gpio", "SMBUS_RATE=400000 SMBUS_I2C=1",
     under("/i2c", {"interrupts-extended": ["gpio1", 17, 8], "clock-frequency": [400000],
                    "smbus": ABSENT})),
    ("upd72042", "UPD72042_PART=upd72042a UPD72042_IRQ_PIN=P8_12",
     under("upd72042", {"compatible": "nec,upd72042a", "interrupts-extended": ["gpio1", 12, 1]})),
    ("can-gpio", "CAN_TX_PIN=P8_12 CAN_STANDBY=1",
     under("/can", {"rx-gpios": ["gpio1", 15, 0], "tx-gpios": ["gpio1", 12, 0],
                    "standby-gpios": ["gpio1", 19, 0]})),
    ("serial-gpio", "SERIAL_RX_PIN=P8_12 SERIAL_INVERT=1",
     under("/serial", {"tx-gpios": ["gpio2", 1, 1], "rx-gpios": ["gpio1", 12, 1]}))])
def test_beaglebone_settings(bone, name, settings, outcome):
    tree = bone(name, *settings.split())
    check(tree, outcome)
    check_pins(tree, 1)


def test_beaglebone_bridge(bone):
    check(bone("onewire-ds2482", "DS2482_PART=ds2482-800", "DS2482_ADDRESS=0x1c", "DS2482_W1=1"),
          under("i2c2/onewire@1c", {"compatible": "maxim,ds2482-800", "reg": [0x1c],
                                    "linux,w1": [], "overdrive-only": ABSENT}))
    check(bone("onewire-ds2482", "DS2482_OVERDRIVE_ONLY=1"), {"i2c2/onewire@1c/overdrive-only": []})


def test_beaglebone_choices_are_kept(tmp_path):
    def make(*arguments):
        return subprocess.run(["make", "-C", TOP / "dts", f"O={tmp_path}", *arguments],
                              check=True, capture_output=True, text=True).stdout.split()

    # A settings file from an earlier version, which has fewer names.
    (tmp_path / "settings").write_text("-DUNIO_PIN=P8_11 -DMICROWIRE_BITS=8\n")
    make("SPI_SCK_PIN=P9_11")
    assert {"UNIO_PIN=P8_11", "SPI_SCK_PIN=P9_11"} <= set(make("--assume-new=Makefile"))
    tree = with_files(board_blob("beaglebone"), *(
        tmp_path / f"beaglebone/{name}-gpio.dtbo" for name in ("unio", "microwire")))
    check(tree, {"/unio/gpios": ["gpio1", 13, 6], "/spi/sck-gpios": ["gpio0", 30, 0],
                 "/spi/eeprom@0/data-size": [8]})
    assert {"UNIO_PIN=P9_12", "SPI_SCK_PIN=P9_11"} <= set(make("UNIO_PIN=P9_12"))


def test_every_beaglebone_pin():
    """The board's tree names each line after its header pin, and maps it to its pad."""
    tree = Tree(board_blob("beaglebone"))
    busy = {pin for device in enabled(tree) for pin in claimed_pins(tree, device)}
    pins = re.findall(r"#define (P\d_\d+)\t(\w+), (\d+), (\w+)",
                      (TOP / "dts/beaglebone/pins.h").read_text())
    assert len(pins) == 29
    for name, bank, line, pad in pins:
        label = tree[bank].strings("gpio-line-names")[int(line)]
        assert re.match(name.replace("_0", "_") + r"(?!\d)", label)
        assert pin_of(tree, *tree[bank].cells("phandle"), int(line)) * 4 == int(pad, 16)
        assert int(pad, 16) // 4 not in busy


def test_beaglebone_pad_modes(bone):
    header = (kernel_source() / "include/dt-bindings/pinctrl/am33xx.h").read_text()
    pads = {name: int(offset, 16) - 0x800
            for name, offset in re.findall(r"#define AM335X_PIN_(\w+)\s+(0x[0-9a-f]+)", header)}
    tree = bone("upd72042")
    group = follow(tree, *tree["spi0"].cells("pinctrl-0"))
    assert group.cells("pinctrl-single,pins") == [
        cell for name in ("SCLK", "D0", "D1", "CS0") for cell in (pads[f"SPI0_{name}"], 0x30, 0)]
    check(bone("unio-gpio"), {"unio_pins/pinctrl-single,pins": [pads["GPMC_BEN1"], 0x30, 7]})


def test_two_instances_on_a_beaglebone(built, tmp_path):
    build(tmp_path, "INSTANCE=2", "UNIO_PIN=P9_11", "SERIAL_TX_PIN=P9_24", "SERIAL_RX_PIN=P9_26")
    files = [folder / f"beaglebone/{name}{suffix}.dtbo" for name in ("unio-gpio", "serial-gpio")
             for folder, suffix in ((built, ""), (tmp_path, "-2"))]
    for order in files, files[::-1]:
        tree = with_files(board_blob("beaglebone"), *order)
        check_pins(tree, 4)
        assert collisions(tree) == {}


@pytest.mark.parametrize("setting, complaint", [
    ("UNIO_PIN=P8_03", "UNIO_PIN is 'P8_03'; choose one of P8_07 "),
    ("UNIO_PIN=", "UNIO_PIN is ''"), ("UPD72042_CD_PIN=P9_17", "UPD72042_CD_PIN is 'P9_17'"),
    ("CAN_TX_PIN=P8_15", "must be different pins: CAN_RX_PIN=P8_15 CAN_TX_PIN=P8_15"),
    ("SERIAL_INVERT=y", "choose one of 0 1"), ("MICROWIRE_PART=24c02", "choose one of 93c46"),
    ("SMBUS_RATE=400000", "with SMBUS_I2C=1"), ("SMBUS_RATE=fast", "SMBUS_RATE is 'fast'"),
    ("INSTANCE=b", "INSTANCE is 'b'")])
def test_bad_beaglebone_settings(tmp_path, setting, complaint):
    done = subprocess.run(["make", "-C", TOP / "dts", f"O={tmp_path}", setting],
                          capture_output=True, text=True)
    assert done.returncode and complaint in done.stderr
    assert not list(tmp_path.iterdir())
