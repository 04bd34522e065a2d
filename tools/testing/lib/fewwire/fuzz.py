# SPDX-License-Identifier: GPL-2.0-only
"""Generates system calls from a seed, and checks their results.

helpers/player/player.c makes the calls in the guest.
"""

import os
import random
import struct
import subprocess
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from errno import EFAULT, ENOTTY, errorcode
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakSet

from .guest import SEED, TOP, Guest

T = TypeVar("T")

#: Each test runs this many times, with different input each time.
ROUNDS = int(os.environ.get("FUZZ_ROUNDS") or 1)
TARGET = os.environ.get("FUZZ_TARGET") or "debug"
COMPILERS = {64: "aarch64-linux-gnu-gcc", 32: "arm-linux-gnueabihf-gcc"}

# The player's address space: writable memory, then an unmapped hole, then read-only memory.
MEMORY = 0x10000000
HOLE = MEMORY + 0x10000
READ_ONLY = HOLE + 0x10000
#: A read of two bytes faults at each of these addresses, whether it is a system call's argument or
#: in a 64-bit field.
BAD_POINTERS = (0, 1, HOLE - 1, HOLE, 0xffff8000ffff8000, 2**64 - 1)
#: The debug kernel initialises stack variables with this pattern.
STACK_PATTERN = b"\xfe" * 4
FD = 3
REJECT_LIMIT_US = 5000

Op = IntEnum("Op", "OPENAT CLOSE READ WRITE LSEEK IOCTL SOCKET BIND SETSOCKOPT PPOLL", start=0)
Fields = dict[str, Any]


class Rng(random.Random):
    """A random generator that is seeded by SEED and a name, and favours boundary values."""
    def __init__(self, name: str) -> None:
        super().__init__(f"{SEED} {name}")

    def chance(self, odds: float) -> bool:
        return self.random() < odds

    def one(self, *choices: T) -> T:
        return self.choice(choices)

    def bits(self, mask: int, odds: float = 0.3) -> int:
        """Return some of the mask's bits."""
        return sum(1 << bit for bit in range(64) if mask >> bit & 1 and self.chance(odds))

    def bit(self, mask: int) -> int:
        return self.choice([1 << bit for bit in range(64) if mask >> bit & 1])

    def size(self, limit: int, least: int = 0) -> int:
        """Return a valid length. Long transfers take much time on a wire, so they are rare."""
        if self.chance(0.03):
            return self.one(limit, limit, limit - 1, self.randint(least, limit))
        return self.randint(least, min(limit, least + 6))

    def above(self, limit: int, width: int = 32) -> int:
        """Return a number above `limit`, often one that would become small if truncated."""
        most = (1 << width) - 1
        return self.choice([number for number in (
            limit + 1, limit + 1, most, most // 2, most // 2 + 1, self.randint(limit + 1, most),
            (1 << width // 2) + 1) if number > limit])

    def near(self, *limits: int, width: int = 32) -> int:
        """Return a number within 1 of a limit, of 0, of a power of two or of a random value."""
        centre = self.one(*limits, *limits, 0, 1 << self.randint(0, width), self.getrandbits(width))
        return (centre + self.one(-1, 0, 0, 1)) % (1 << width)

    def corrupt(self, data: bytes) -> bytes:
        """Return `data` with up to three bytes changed."""
        corrupted = bytearray(data)
        for _ in range(self.randint(1, 3) if data else 0):
            place = self.randrange(len(data))
            corrupted[place] = self.one(0, 0xff, corrupted[place] ^ self.bit(0xff),
                                        self.getrandbits(8))
        return bytes(corrupted)


@dataclass
class Call:
    """One system call, what is expected of it, and its result once it has been made."""
    op: Op
    args: Sequence[int] = ()
    #: The contents of the player's memory before the call.
    data: bytes = field(default=b"", repr=False)
    #: The offsets in `data` that a successful call may change, or None for no restriction.
    room: range | None = range(0)
    #: Unless this is empty, the call must fail with one of these errors.
    refusals: Sequence[int] = ()
    # A signal interrupts the call after this time. 0 means never.
    timeout_us: int = 0
    note: Any = None

    result: int = 0
    us: int = 0
    after: bytes = field(default=b"", repr=False)

    def __str__(self) -> str:
        return (f"{self.op.name}({', '.join(map(hex, self.args))}) of {self.note!r} with "
                f"{self.data[:64].hex()} gave {self.outcome} ({self.result}) in {self.us} us")

    @property
    def outcome(self) -> str:
        return "ok" if self.result >= 0 else errorcode.get(-self.result, "an unknown error")

    def check(self) -> None:
        """Assert that the errno is as expected, no kernel stack leaked, and no stray byte changed.
        """
        assert self.result >= 0 or -self.result in errorcode, f"{self}"
        assert not self.refusals or -self.result in self.refusals, f"not refused: {self}"
        assert STACK_PATTERN not in self.after or STACK_PATTERN in self.data, (
            f"the kernel's stack shows in {self.after.hex()}: {self}")
        if self.room is not None and self.after != self.data:
            assert all(old == new or (place in self.room and self.result >= 0) for place, (old, new)
                       in enumerate(zip(self.data, self.after))), f"a stray write: {self}"


def opening(path: str, flags: int = os.O_RDWR, **more: Any) -> Call:
    return Call(Op.OPENAT, (0, MEMORY, flags | os.O_NOCTTY), path.encode() + b"\0", note=path,
                **more)


def closing(fd: int = FD) -> Call:
    return Call(Op.CLOSE, (fd,))


def reading(size: int, fd: int = FD, **more: Any) -> Call:
    return Call(Op.READ, (fd, MEMORY, size), b"\x55" * (size + 16), range(size), **more)


def writing(data: bytes, fd: int = FD, **more: Any) -> Call:
    return Call(Op.WRITE, (fd, MEMORY, len(data)), data, **more)


def ioctl(request: int, argument: bytes | int, **more: Any) -> Call:
    if isinstance(argument, int):
        return Call(Op.IOCTL, (FD, request, argument), **more)
    return Call(Op.IOCTL, (FD, request, MEMORY), argument, **more)


def fetching(request: int, size: int, **more: Any) -> Call:
    """Return an ioctl call whose argument the kernel fills in."""
    return ioctl(request, b"\x55" * (size + 16), room=range(size), **more)


def pause(us: int) -> Call:
    return Call(Op.PPOLL, timeout_us=us)


def ioc(writes: bool, magic: int, number: int, size: int) -> int:
    return (1 if writes else 2) << 30 | size << 16 | magic << 8 | number


def bad_ioctls(rng: Rng, *requests: int) -> list[Call]:
    """Return each ioctl with a bad pointer, and with a wrong size or direction in its number."""
    return [call for request in requests for call in (
        ioctl(request, rng.choice(BAD_POINTERS), refusals=[EFAULT]),
        ioctl(request ^ rng.bit(0xffff0000), bytes(64), refusals=[ENOTTY]))]


@dataclass
class Form:
    """A kind of request. `draw` generates valid fields, and `call` makes a Call from fields."""

    draw: Callable[[], Fields]
    call: Callable[[Fields], Call]
    #: Pairs of an errno and a function that returns invalid fields. Those fields must cause that
    #: error, whatever the other fields are.
    flaws: Sequence[tuple[int, Callable[[], Fields]]]

    def valid(self, **fields: Any) -> Call:
        fields = self.draw() | fields
        return replace(self.call(fields), note=fields)

    def flawed(self, rng: Rng) -> list[Call]:
        """Return two calls for each flaw: one with that flaw alone, and one with a second flaw."""
        calls = []
        for error, change in self.flaws:
            other_error, other = rng.choice(self.flaws)
            calls += [replace(self.valid(**change()), refusals=[error]),
                      replace(self.valid(**other() | change()), refusals=[error, other_error])]
        return calls

    def mutated(self, rng: Rng, size: int) -> Call:
        """Return a call with random changes in its first `size` bytes. Any errno is allowed."""
        call = self.valid()
        return replace(call, data=rng.corrupt(call.data[:size]) + call.data[size:], room=None)


def memory_image(pieces: Mapping[int, bytes]) -> bytes:
    """Return memory contents with each piece at its offset, and filler bytes elsewhere."""
    memory = bytearray(b"\x55" * (max(at + len(piece) for at, piece in pieces.items()) + 16))
    for at, piece in pieces.items():
        memory[at:at + len(piece)] = piece
    return bytes(memory)


def count_outcomes(calls: Iterable[Call]) -> Counter[str]:
    return Counter(call.outcome for call in calls)


@cache
def program(width: int) -> bytes:
    """Compile the player for a pointer width, and return the executable."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([COMPILERS[width], "-static", "-s", "-O2", "-Wall", "-Wextra", "-Werror",
                        "-D_GNU_SOURCE", "-o", f"{folder}/player",
                        TOP / "tools/testing/helpers/player/player.c"], check=True)
        return Path(folder, "player").read_bytes()


class Player:
    _installed: WeakSet[Guest] = WeakSet()

    def __init__(self, board: Guest) -> None:
        self.board = board
        #: The pointer widths, in bits, of the programs that this kernel can run.
        self.widths = [32] if board.target == "armhf" else [64, 32]
        if board not in self._installed:
            for width in self.widths:
                (board.dir / f"player{width}").write_bytes(program(width))
            board.run("chmod +x player*; mv player* /tmp")
            self._installed.add(board)

    def play(self, calls: Sequence[Call], width: int = 0, user: str = "", before: str = "",
             after: str = "") -> str:
        """Make the calls, and record and check their results. Return the script's output."""
        (self.board.dir / "calls").write_bytes(b"".join(
            struct.pack("<5QIIQ", *[*call.args, 0, 0, 0, 0, 0][:5], call.op, len(call.data),
                        call.timeout_us) + call.data for call in calls))
        printed = self.board.run(f"{before}\n/tmp/player{width or self.widths[0]} {user} "
                                 f"<calls >outcomes\n{after}\nrm calls", timeout=1800)
        with open(self.board.dir / "outcomes", "rb") as outcomes:
            for call in calls:
                call.result, call.us, changed = struct.unpack("<iII", outcomes.read(12))
                call.after = outcomes.read(len(call.data)) if changed else call.data
        (self.board.dir / "outcomes").unlink()
        for call in calls:
            call.check()
        print(dict(count_outcomes(calls)))
        return printed

    def play_quietly(self, nets: Sequence[str], calls: Sequence[Call], width: int = 0,
                     user: str = "") -> None:
        """Like play(), but assert that no net changes and that invalid calls fail promptly."""
        edges = f"for net in {' '.join(nets)}; do simctl get $net edges; done"
        counts = self.play(calls, width, user, edges, edges).split()
        assert dict(zip(nets, counts)) == dict(zip(nets, counts[len(nets):])), "a wire has moved"
        for call in calls:
            assert not call.refusals or call.us < REJECT_LIMIT_US, f"slow to refuse: {call}"

    def feed(self, rng: Rng, width: int, nets: Sequence[str], start: Sequence[Call],
             flawed: Sequence[Call], valid: Sequence[Call], others: Sequence[Call] = ()) -> None:
        """Make the flawed calls alone, then all calls shuffled. `start` precedes both runs."""
        self.play_quietly(nets, [*start, *flawed], width)
        calls = [*flawed, *valid, *others]
        rng.shuffle(calls)
        self.play([*start, *calls], width)
        assert count_outcomes(valid)["ok"], f"nothing has got through: {count_outcomes(valid)}"
