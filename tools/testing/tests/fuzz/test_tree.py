# SPDX-License-Identifier: GPL-2.0-only
"""Random values for the properties that our bindings describe."""

from dataclasses import dataclass, field

import yaml

from fewwire.fuzz import TARGET
from fewwire.guest import TOP, Guest
from marks import targets, thorough

BINDINGS = {path.name: yaml.safe_load(path.read_text())
            for path in sorted(TOP.glob("Documentation/devicetree/bindings/*/*.yaml"))}
DEFERRED = "/sys/kernel/debug/devices_deferred"
CELLS = {"#address-cells": "<1>", "#size-cells": "<0>"}


def lines(**numbers):
    return {f"{role}-gpios": f"<&sim {number} 0>" for role, number in numbers.items()}


@dataclass
class Kind:
    """A valid node for a binding. `use` is a command that exercises the device if it probes."""

    driver: str
    properties: dict[str, str]
    use: str = ""
    parent: str = ""
    #: Properties of the kernel's own bindings that the driver acts on.
    inherited: list[str] = field(default_factory=list)
    #: A model that must be plugged in, and how long the probe may take.
    model: str = ""
    probe_us: int = 5000


EEPROM = "head -c 2 $(find . -name eeprom) </dev/null"
SPI = ["spi-max-frequency", "spi-cpol", "spi-lsb-first", "spi-3wire", "spi-cs-setup-delay-ns"]
SEARCH = "echo 1 >$(find . -name search)"
KINDS = {
    "unio-gpio.yaml": Kind("unio-gpio", {"gpios": "<&sim 0 6>", **CELLS},
                           "echo a0 >$(echo unio-*/scan)"),
    "microchip,11aa010.yaml": Kind("unio-eeprom", {"reg": "<0xa1>"}, EEPROM, "unio-gpio.yaml",
                                   ["read-only"]),
    "onewire-gpio.yaml": Kind("onewire-gpio", {"gpios": "<&sim 60 6>"},
                              "echo 1 >$(echo onewire-*/search)"),
    "maxim,ds2482-100.yaml": Kind("onewire-ds2482", {"reg": "<0x19>"}, SEARCH, "i2c-bytes",
                                  model="ds2482-100"),
    "maxim,ds2480b.yaml": Kind("onewire-ds2480b", {}, SEARCH, "uart", model="ds2480b",
                               probe_us=2_000_000),
    "spi-timed-gpio.yaml": Kind("spi-timed-gpio", {
        **lines(sck=4, mosi=5, miso=6), "cs-gpios": "<&sim 7 0>, <&sim 9 1>, <&sim 10 1>", **CELLS},
        inherited=["cs-gpios", "num-cs"]),
    "spi-target-gpio.yaml": Kind("spi-target-gpio", {
        **lines(sck=4, mosi=5, cs=11), "miso-gpios": "<&sim 6 6>", **CELLS}),
    "eeprom-93c46.yaml": Kind("microwire-eeprom", {
        "compatible": '"st,m93c66"', "reg": "<0>", "spi-cs-high": "", "data-size": "<16>"},
        EEPROM, "spi-timed-gpio.yaml", [*SPI, "read-only"]),
    "spi-daisy-chain.yaml": Kind("spi-daisy-chain", {
        "reg": "<1>", "#daisy-chained-devices": "<3>", "bits-per-device": "<16>",
        "no-op-word": "<0>", **CELLS,
        "register@0": '{ compatible = "rohm,dh2228fv"; reg = <0>; }'},
        "head -c 2 /dev/spidev* </dev/null", "spi-timed-gpio.yaml", SPI),
    "nec,upd72042.yaml": Kind("iebus-upd72042", {
        "compatible": '"nec,upd72042b"', "reg": "<2>", "spi-max-frequency": "<1250000>",
        **lines(cd=16), "reset-gpios": "<&sim 17 1>", "interrupts-extended": "<&sim 18 1>"},
        "iebusctl send /dev/iebus* U 190 440 f 00", "spi-timed-gpio.yaml", SPI),
    "iebus-gpio.yaml": Kind("iebus-gpio", {**lines(rx=12, tx=13), **CELLS},
                            "iebusctl send /dev/iebus* U 190 440 f 00"),
    "avclan-player.yaml": Kind("avclan-player", {"reg": "<0x360>"}, "cat */*/position",
                               "iebus-gpio.yaml"),
    "smbus-gpio.yaml": Kind("smbus-gpio", {
        "scl-gpios": "<&sim 24 6>", "sda-gpios": "<&sim 26 6>", **CELLS},
        "i2cget -y $(echo i2c-* | cut -c 5-) 0x50 0"),
    "smbus-arp.yaml": Kind("smbus-arp", {"reg": "<0x61>"}, "echo 3a >$(echo */*-0061/scan)",
                           "smbus-gpio.yaml"),
    "smbus-notify.yaml": Kind("smbus-notify", {"reg": "<0x40000008>"}, "cat */*/host_notify",
                              "smbus-gpio.yaml"),
    "smbus-ara.yaml": Kind("smbus-ara", {"reg": "<0x0c>"}, "cat */*/alert", "smbus-gpio.yaml"),
    "can-gpio.yaml": Kind("can-gpio", lines(rx=32, tx=33),
                          "ip link set $(ls net) up type can bitrate 125000"),
    "serial-gpio.yaml": Kind("serial-gpio", lines(tx=40, rx=42), "echo >$(echo /dev/ttyGPIO*)",
                             inherited=["rts-gpios", "cts-gpios", "dcd-gpios", "rs485-rts-delay",
                                        "linux,rs485-enabled-at-boot-time"]),
}
#: The possible parent nodes: all of KINDS, and the simulator's own controllers.
PARENTS = KINDS | {
    "i2c-bytes": Kind("fewwire-sim-i2c-bytes", {
        "chips": "<&sim_ds2482_100>", "bus-number": "<20>", **CELLS}),
    "uart": Kind("fewwire-sim-uart", {"chips": "<&sim_ds2480b>", "port-number": "<0>"}),
}
# Only dt-validate enforces the limits of these properties. The driver handles any value safely.
LENIENT = {"#address-cells", "#size-cells", "spi-max-frequency", "termination-ohms"}


def properties(binding):
    """Return each property's schema by its path, with those of the bindings that this one uses."""
    found = {}
    for other in binding.get("allOf", []):
        found |= properties(BINDINGS.get(other.get("$ref"), {}))
    for name, schema in binding.get("properties", {}).items():
        schema = schema if isinstance(schema, dict) else {}
        if schema.get("type") == "object":
            found |= {f"{name}/{key}": each for key, each in properties(schema).items()}
        elif name not in ("compatible", "$nodename"):
            found[name] = found.get(name, {}) | schema
    if isinstance(binding.get("additionalProperties"), dict):
        found |= {f"child/{key}": each
                  for key, each in properties(binding["additionalProperties"]).items()}
    return found


def cells(numbers):
    return f"<{' '.join(map(hex, numbers))}>"


def value(rng, name, schema):
    """Return a value, or None to leave the property out, and whether the binding forbids it."""
    item = schema["items"] if isinstance(schema.get("items"), dict) else schema
    choices = item.get("enum", [])
    least, most = item.get("minimum", 0), item.get("maximum", 2**32 - 1)
    numeric = "maximum" in item or (choices and isinstance(choices[0], int))

    if rng.chance(0.1):
        return None, False
    if rng.chance(0.15):
        size = rng.one(0, 1, 3, 5, 16, 17, 600)
        return f"[{rng.randbytes(size).hex()}]", bool(numeric) and 0 < size < 4
    if name.endswith("gpios"):
        return ", ".join(f"<&sim {rng.one(61, 62, 40, 24, rng.near(63))} {rng.bits(0x7f):#x}>"
                         for _ in range(rng.one(1, 1, 1, 2, 40))), False
    if choices and not numeric:
        text = rng.one(*choices, "", "x" * 300, choices[0][:-1])
        return f'"{text}"', text not in choices

    count = rng.one(1, 1, 2, schema["maxItems"], schema["maxItems"] + 1) if (
        "maxItems" in schema) else 1
    if "uint8" in schema.get("$ref", ""):
        return f"[{rng.randbytes(count).hex()}]", False
    numbers = [rng.choice(choices or range(least, most + 1)) for _ in range(count)]
    numbers[-1] = rng.one(numbers[-1], (least - 1) % 2**32, (most + 1) % 2**32,
                          rng.near(least, most, *choices), rng.near(least, most, *choices))
    return cells(numbers), bool(numeric) and any(
        not least <= number <= most or (choices and number not in choices) for number in numbers)


def node(name, values, inside=""):
    children = {}
    for key, text in values.items():
        if "/" in key and text is not None:
            children.setdefault(key.split("/")[0], {})[key.split("/")[1]] = text
    if "child" in children:
        children["child"] = {"compatible": '"atmel,24c02"', "udid": f"[{'00' * 16}]",
                             **children["child"]}
    own = sorted((text.startswith("{"), key, text) for key, text in values.items()
                 if "/" not in key and text is not None)
    return (f"{name} {{\n" + "".join(f"{key} {'= ' * (bool(text) and not is_node)}{text};\n"
                                     for is_node, key, text in own)
            + "".join(node(*child) for child in children.items()) + inside + "};\n")


def controller(name, binding, changes):
    """Return a node that binds only through driver_override, so all nodes can share lines."""
    kind = KINDS[binding]
    unknown = {"compatible": '"fewwire,fuzz"'}
    if not kind.parent:
        return node(name, kind.properties | changes | unknown)
    compatible = BINDINGS[binding]["properties"]["compatible"]
    first = {"compatible": f'"{compatible.get("const") or compatible["enum"][0]}"'}
    return node(name, PARENTS[kind.parent].properties | unknown,
                node("device", first | kind.properties | changes))


def test_every_binding_has_a_node():
    assert set(KINDS) == {name for name, binding in BINDINGS.items() if binding.get("select", True)}


@thorough
@targets(TARGET)
def test_properties(rng, target, tmp_path):
    cases = []
    for binding, kind in KINDS.items():
        schemas = dict.fromkeys(kind.inherited, {}) | properties(BINDINGS[binding])
        cases.append((binding, {}, False))
        for name in rng.sample(sorted(schemas), min(len(schemas), 6)):
            text, forbidden = value(rng, name, schemas[name])
            cases.append((binding, {name: text}, forbidden and name not in LENIENT))
    (tmp_path / "nodes.dtsi").write_text("/ {\n" + "".join(
        controller(f"fuzz{number}", *case[:2]) for number, case in enumerate(cases)) + "};\n")

    wrong, refused = [], 0
    with Guest(target, [f"--dts={tmp_path}/nodes.dtsi"]) as board:
        board.reset()
        for number, (binding, changes, forbidden) in enumerate(cases):
            kind, board.log = KINDS[binding], ""
            print(binding, changes)
            # gpiolib defers the probe for a pin that its chip lacks, and does not log the reason.
            words = board.run(f"""cd /sys/devices/platform/fuzz{number}
                {f"simctl plug {kind.model}" if kind.model else ""}
                echo {PARENTS[kind.parent or binding].driver} >driver_override
                echo fuzz{number} >/sys/bus/platform/drivers_probe; usleep {kind.probe_us}
                find . -name driver -exec readlink {{}} ';'
                sed -nE 's/^(fuzz{number}|spi[0-9.]+)\\s.*: .+/deferred/p' {DEFERRED}
                ({kind.use or ':'}) >/dev/null || true
                echo none >driver_override
                [ ! -e driver ] || echo fuzz{number} >driver/unbind""").replace("/", " ").split()
            taken, explained = kind.driver in words, board.log or "deferred" in words
            refused += not taken
            if (taken and forbidden) or not (taken or (changes and explained)):
                wrong.append(f"{binding} {'takes' if taken else 'refuses, or in silence,'} "
                             f"{changes}\n{board.log}")
    assert not wrong, "\n".join(wrong)
    assert refused
