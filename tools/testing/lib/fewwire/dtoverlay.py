# SPDX-License-Identifier: GPL-2.0-only
"""Applies dtoverlay= lines by the rules of Raspberry Pi's loader, which Debian lacks.

It knows the kinds of parameter that our overlays use, and refuses the others.
Usage: python3 -m fewwire.dtoverlay BASE OUTPUT FOLDER [NAME[,PARAMETER[=VALUE]]...]...
"""

import re
import sys
from pathlib import Path

from fewwire.devicetree import Node, Tree, pack

TRUTH = dict.fromkeys(("y", "yes", "on", "true"), 1) | dict.fromkeys(("n", "no", "off", "false"), 0)
TARGET = re.compile(r"(?P<name>[\w,+-]+)(?P<kind>[?!]|:\d+|)(?:=(?P<literal>.*))?")


def cell(data: bytes, offset: int = 0) -> int:
    return int.from_bytes(data[offset:offset + 4], "big")


def set_cell(node: Node, name: str, offset: int, value: int) -> None:
    data = node.properties.get(name, b"").ljust(offset, b"\0")
    node.properties[name] = data[:offset] + pack(value) + data[offset + 4:]


def number(value: str) -> int:
    if value in TRUTH:
        return TRUTH[value]
    if not re.fullmatch(r"0x[0-9a-fA-F]{1,8}|0|[1-9]\d{0,8}", value):
        raise ValueError(f"'{value}' is not a number")
    return int(value, 0)


def link(base: Node, overlay: Node) -> None:
    """Renumber the overlay's phandles above the base's, and resolve the base's labels in it."""
    shift = max(cell(node.properties.get("phandle", b"")) for node in base.walk())
    for node in overlay.walk():
        if "phandle" in node.properties and "__local_fixups__" not in node.path:
            set_cell(node, "phandle", 0, node.cells("phandle")[0] + shift)

    if local := overlay.child("__local_fixups__"):
        for places in local.walk():
            node = overlay["/" + places.path.removeprefix(local.path)]
            for name in places.properties:
                for offset in places.cells(name):
                    set_cell(node, name, offset, cell(node.properties[name], offset) + shift)

    if fixups := overlay.child("__fixups__"):
        for label in fixups.properties:
            for place in fixups.strings(label):
                path, name, at = place.split(":")
                set_cell(overlay[path], name, int(at), base[label].cells("phandle")[0])


def switch_fragments(overlay: Node, switches: str, value: str) -> None:
    """Enable or disable fragments, as an override such as "+1-2=3!4" asks."""
    if not re.fullmatch(r"([-+=!]\d+)+", switches):
        raise ValueError(f"cannot read the fragment switches '{switches}'")
    true = bool(number(value))
    for sign, index in re.findall(r"(\D)(\d+)", switches):
        awake = {"+": True, "-": False, "=": true, "!": not true}[sign]
        body, = overlay[f"/fragment@{index}"].children
        body.name = "__overlay__" if awake else "__dormant__"


def set_target(node: Node, name: str, kind: str, value: str) -> None:
    """Set a property. `kind` is "" for a string, "?" or "!" for a boolean, or ":OFFSET"."""
    if not kind:
        node.properties[name] = value.encode() + b"\0"
    elif kind in "?!":
        if bool(number(value)) == (kind == "?"):
            node.properties[name] = b""
        else:
            node.properties.pop(name, None)
    else:
        # An override never creates "reg", but it sets the node's unit address even so.
        if name != "reg" or name in node.properties:
            set_cell(node, name, int(kind[1:]), number(value))
        if (name, kind) == ("reg", ":0"):
            node.name = re.sub("@.*", f"@{number(value):x}", node.name)


def set_parameter(overlay: Node, parameter: str, value: str) -> None:
    overrides = overlay.child("__overrides__")
    if not overrides or parameter not in overrides.properties:
        raise LookupError(f"no parameter '{parameter}'")

    rest = overrides.properties[parameter]
    while rest:
        phandle = cell(rest)
        text, _, rest = rest[4:].partition(b"\0")
        if not phandle:
            switch_fragments(overlay, text.decode(), value)
            continue
        node, target = overlay.with_phandle(phandle), TARGET.fullmatch(text.decode())
        if not node or not target:
            raise ValueError(f"cannot read the target '{text.decode()}' of '{parameter}'")
        literal = target["literal"]
        if literal == "":
            literal, rest = str(cell(rest)), rest[4:]
        set_target(node, target["name"], target["kind"], literal or value)


def merge(source: Node, target: Node) -> None:
    for name, value in source.properties.items():
        if name != "phandle" or source.name != "__overlay__":
            target.properties[name] = value
    for child in source.children:
        merge(child, target.child(child.name) or Node(child.name, target))


def target_of(fragment: Node, tree: Node) -> Node | None:
    if path := fragment.strings("target-path"):
        return tree[path[0]]
    return tree.with_phandle(fragment.cells("target")[0])


def apply(base: Node, folder: Path, line: str) -> None:
    """Apply what follows "dtoverlay=" in a line of config.txt."""
    name, *parameters = line.split(",")
    file = folder / f"{name}.dtbo"
    if not file.is_file():
        raise LookupError(f"no overlay '{name}'")
    overlay = Tree(file.read_bytes())
    link(base, overlay)
    for parameter in parameters:
        key, equals, value = parameter.partition("=")
        set_parameter(overlay, key, value if equals else "true")

    # Apply the fragments whose target is in the overlay itself first.
    outward = {}
    for fragment in overlay.children:
        if fragment.name.startswith("fragment@") and (body := fragment.child("__overlay__")):
            if "target" in fragment.properties and (target := target_of(fragment, overlay)):
                merge(body, target)
            else:
                outward[body] = fragment
    paths = {}
    for body, fragment in outward.items():
        if not (target := target_of(fragment, base)):
            raise LookupError(f"{fragment.name} of '{name}' has no target")
        merge(body, target)
        paths[body.path] = target.path

    # Only exported labels are added to the base tree.
    if exports := overlay.child("__exports__"):
        for label in exports.properties:
            set_target(base["/__symbols__"], label, "", paths[overlay[label].path])


def main() -> None:
    source, output, folder, *lines = sys.argv[1:]
    tree = Tree(Path(source).read_bytes())
    for line in lines:
        try:
            apply(tree, Path(folder), line)
        except (LookupError, ValueError) as error:
            sys.exit(f"dtoverlay={line}: {error}")
    Path(output).write_bytes(bytes(tree))


if __name__ == "__main__":
    main()
