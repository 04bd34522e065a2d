# SPDX-License-Identifier: GPL-2.0-only
"""Validates boards' device trees, with our overlays merged, against our bindings."""

import json
import re
import subprocess

import pytest

from fewwire.boards import (EVERY_PARAMETER, board_blob, build, buses, claimed_pins, collisions,
                            enabled, follow, ours, rig, used_pins, with_files, with_lines)
from fewwire.guest import TOP
from marks import thorough

pytestmark = [thorough, pytest.mark.xdist_group("bindings")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The overlays, and a schema in which only our bindings select nodes."""
    folder = tmp_path_factory.mktemp("boards")
    build(folder)
    rig('. tools/testing/lint/schema.sh; kernel_source; make_schema "$1"', folder)
    names = {file.name for file in TOP.glob("Documentation/devicetree/bindings/*/*.yaml")}
    schemas = json.loads((folder / "schema.json").read_text())
    for schema in schemas.values():
        if schema.get("$filename", "").rpartition("/")[2] not in names:
            schema["select"] = False
    (folder / "schema.json").write_text(json.dumps(schemas))
    return folder


def findings(folder, *trees):
    """Return dt-validate's errors, after checking that it matched each of our devices."""
    files = [folder / f"{index}.dtb" for index in range(len(trees))]
    for file, tree in zip(files, trees):
        file.write_bytes(bytes(tree))
    text = subprocess.check_output(["dt-validate", "-M", "-s", folder / "schema.json", *files],
                                   stderr=subprocess.STDOUT, text=True)
    for file, tree in zip(files, trees):
        assert ours(tree)
        for device in ours(tree):
            assert f"{file}: {device.path}: matched on schema(s)" in text
    return re.sub(r".*: matched on schema\(s\)\n(\t.*\n)+", "", text)


def pi_trees(folder, blob, first, without=()):
    return [with_lines(blob, folder, first,
                       *(line for line in lines if not line.startswith(without)))
            for lines in (buses("rpi"), ["microwire-gpio"], EVERY_PARAMETER)]


@pytest.mark.parametrize("model", ["pi0", "pi1", "pi2", "pi3", "pi4"])
def test_pi(folder, model):
    assert findings(folder, *pi_trees(folder, board_blob(model), "mainline-tree")) == ""


def test_pi5(folder):
    """Only Debian's newest tree has the header's pins, and even that has no SPI0."""
    blob = board_blob("pi5", "newest")
    trees = pi_trees(folder, blob, "mainline-tree-pi5", without="upd72042")
    assert findings(folder, *trees) == ""

    tree = trees[0]
    assert len(ours(tree)) == 7 and collisions(tree) == {}
    for device in ours(tree):
        assert claimed_pins(tree, device) == used_pins(tree, device)
        assert {follow(tree, device.cells(name)[0]) for name in device.properties
                if name.endswith("gpios")} == {tree["rp1_gpio"]}
    assert tree["rp1_i2c1/arp@61"] in enabled(tree)


def test_beaglebone(folder, tmp_path):
    build(tmp_path, *"""ONEWIRE_W1=1 MICROWIRE_PART=93c86 MICROWIRE_BITS=8 IEBUS_RX_INVERTED=1
        IEBUS_TX_INVERTED=1 SMBUS_RATE=400000 SMBUS_I2C=1 UPD72042_PART=upd72042a CAN_STANDBY=1
        SERIAL_INVERT=1""".split())
    trees = [with_files(board_blob("beaglebone"),
                        *(built / f"beaglebone/{name}.dtbo" for name in names))
             for built in (folder, tmp_path) for names in (buses("beaglebone"), ["microwire-gpio"])]
    assert findings(folder, *trees) == ""


def test_a_bad_value_is_found(folder):
    tree = with_lines(board_blob("pi3"), folder, "unio-gpio,rate=5",
                      "onewire-gpio,recovery_us=1001")
    text = findings(folder, tree)
    assert "5 is less than the minimum" in text and "1001 is greater than the maximum" in text
