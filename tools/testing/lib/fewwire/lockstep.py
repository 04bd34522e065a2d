# SPDX-License-Identifier: GPL-2.0-only
"""The host's end of tools/testing/helpers/lockstep.c, which describes the messages."""

import os
import re
import select
import struct
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

HEADER = struct.Struct("<III")
RUN, REGULAR, FOLDER, REMOVE, LOG = range(5)

#: Each file's contents by its relative path, with None for a folder.
Tree = dict[str, bytes | None]


def read_tree(folder: Path) -> Tree:
    return {str(path.relative_to(folder)): None if path.is_dir() else path.read_bytes()
            for path in folder.rglob("*")}


def changes(old: Tree, new: Tree) -> list[tuple[int, str, bytes]]:
    """Return the steps that turn `old` into `new`: removals first, and folders before files."""
    gone = [name for name in old if name not in new or (old[name] is None) != (new[name] is None)]
    return [(REMOVE, name, b"") for name in sorted(gone, reverse=True)] + [
        (FOLDER if new[name] is None else REGULAR, name, new[name] or b"")
        for name in sorted(new) if name not in old or old[name] != new[name]]


class Link:
    """Synchronises a folder with the guest's, and has the guest run the script in that folder."""

    def __init__(self, folder: Path, to_guest: IO[bytes], from_guest: IO[bytes]) -> None:
        self._folder = folder
        self._to_guest = to_guest
        self._from_guest = from_guest.fileno()
        self._tree: Tree = {}
        self._deadline = 0.0

    def _write(self, *pieces: bytes) -> None:
        for piece in pieces:
            for start in range(0, len(piece), select.PIPE_BUF):
                self._to_guest.write(piece[start:start + select.PIPE_BUF])
                self._to_guest.flush()

    def send(self, phase_ns: int) -> None:
        """Send the folder's changes, and start the script at the given phase of the tick."""
        tree = read_tree(self._folder)
        for kind, name, contents in changes(self._tree, tree):
            path = os.fsencode(name)
            self._write(HEADER.pack(kind, len(path), len(contents)), path, contents)
        self._write(HEADER.pack(RUN, 0, phase_ns))
        self._tree = tree

    def _read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size:
            if not select.select([self._from_guest], [], [],
                                 max(self._deadline - time.monotonic(), 0))[0]:
                raise TimeoutError
            more = os.read(self._from_guest, min(size - len(data), 1 << 16))
            if not more:
                raise EOFError
            data += more
        return bytes(data)

    def receive(self, timeout: float) -> tuple[int, str]:
        """Wait for the script to end. Return its status and the kernel's new messages."""
        self._deadline = time.monotonic() + timeout
        tree: Tree = {}
        log = ""
        while True:
            kind, name_len, value = HEADER.unpack(self._read(HEADER.size))
            if kind == RUN:
                break
            name, contents = os.fsdecode(self._read(name_len)).removeprefix("./"), self._read(value)
            if kind == LOG:
                log = re.sub(r"(?m)^<\d+>", "", contents.decode(errors="replace"))
            else:
                tree[name] = None if kind == FOLDER else contents

        for kind, name, contents in changes(self._tree, tree):
            path = self._folder / name
            if kind == REGULAR:
                path.write_bytes(contents)
            elif kind == FOLDER:
                path.mkdir()
            elif path.is_dir():
                path.rmdir()
            else:
                path.unlink()
        self._tree = tree
        return value, log

    def close(self) -> None:
        """Close the pipe to the guest, which makes the guest power off."""
        with suppress(BrokenPipeError):
            self._to_guest.close()
