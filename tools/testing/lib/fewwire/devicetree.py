# SPDX-License-Identifier: GPL-2.0-only
"""Parses a flattened device tree into nodes, and serialises the nodes again."""

import struct
from collections.abc import Iterator

MAGIC = 0xd00dfeed
BEGIN_NODE, END_NODE, PROPERTY, NOP, END = 1, 2, 3, 4, 9


def pack(*cells: int) -> bytes:
    return struct.pack(f">{len(cells)}I", *cells)


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


class Node:
    def __init__(self, name: str, parent: "Node | None" = None) -> None:
        self.name = name
        self.parent = parent
        self.properties: dict[str, bytes] = {}
        self.children: list[Node] = []
        if parent:
            parent.children.append(self)

    @property
    def path(self) -> str:
        return f"{self.parent.path.rstrip('/')}/{self.name}" if self.parent else "/"

    def cells(self, name: str) -> list[int]:
        return [cell for cell, in struct.iter_unpack(">I", self.properties.get(name, b""))]

    def strings(self, name: str) -> list[str]:
        return self.properties.get(name, b"").decode().split("\0")[:-1]

    def child(self, name: str) -> "Node | None":
        """Return the named child. As in libfdt, the name may omit the unit address."""
        return next((node for node in self.children
                     if name in (node.name, node.name.partition("@")[0])), None)

    def walk(self) -> Iterator["Node"]:
        yield self
        for node in self.children:
            yield from node.walk()

    def with_phandle(self, phandle: int) -> "Node | None":
        wanted = pack(phandle)
        return next((node for node in self.walk() if node.properties.get("phandle") == wanted),
                    None)

    def __getitem__(self, path: str) -> "Node":
        """Return the node at a path, which may start with a label."""
        if not path.startswith("/"):
            label, _, rest = path.partition("/")
            symbols = self.child("__symbols__")
            if not symbols or label not in symbols.properties:
                raise LookupError(f"the tree has no label '{label}'")
            path = f"{symbols.strings(label)[0]}/{rest}"
        node = self
        for name in filter(None, path.split("/")):
            if not (found := node.child(name)):
                raise LookupError(f"the tree has no node {path}")
            node = found
        return node


class Tree(Node):
    def __init__(self, blob: bytes) -> None:
        super().__init__("")
        magic, _, at, names, reserved = struct.unpack_from(">5I", blob)
        if magic != MAGIC:
            raise ValueError("not a flattened device tree")
        self.reserved = blob[reserved:at]

        def string(start: int) -> bytes:
            return blob[start:blob.index(0, start)]

        stack: list[Node] = []
        while (token := struct.unpack_from(">I", blob, at)[0]) != END:
            at += 4
            if token == BEGIN_NODE:
                stack.append(Node(string(at).decode(), stack[-1]) if stack else self)
                at += len(padded(string(at) + b"\0"))
            elif token == END_NODE:
                stack.pop()
            elif token == PROPERTY:
                size, name = struct.unpack_from(">2I", blob, at)
                value = blob[at + 8:at + 8 + size]
                stack[-1].properties[string(names + name).decode()] = value
                at += 8 + len(padded(value))
            elif token != NOP:
                raise ValueError(f"unknown token {token} in a device tree")

    def __bytes__(self) -> bytes:
        names = bytearray()

        def flatten(node: Node) -> Iterator[bytes]:
            yield pack(BEGIN_NODE) + padded(node.name.encode() + b"\0")
            for name, value in node.properties.items():
                key = name.encode() + b"\0"
                if key not in names:
                    names.extend(key)
                yield pack(PROPERTY, len(value), names.index(key)) + padded(value)
            for child in node.children:
                yield from flatten(child)
            yield pack(END_NODE)

        nodes = b"".join(flatten(self)) + pack(END)
        start = 40 + len(self.reserved)
        end = start + len(nodes)
        header = pack(MAGIC, end + len(names), start, end, 40, 17, 16, 0, len(names), len(nodes))
        return header + self.reserved + nodes + names
