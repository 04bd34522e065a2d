# SPDX-License-Identifier: GPL-2.0-only
"""Draws up system calls from a seed, has helpers/player/player.c make them, and judges them."""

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

#: Each test runs this often, with other input each time.
ROUNDS = int(os.environ.get("FUZZ_ROUNDS") or 1)
TARGET = os.environ.get("FUZZ_TARGET") or "debug"
COMPILERS = {64: "aarch64-linux-gnu-gcc", 32: "arm-linux-gnueabihf-gcc"}

MEMORY = 0x10000000
HOLE = MEMORY + 0x10000
READ_ONLY = HOLE + 0x10000
#: No two bytes can be read at these, as a system call's argument or in a field of 64 bits.
BAD_POINTERS = (0, 1, HOLE - 1, HOLE, 0xffff8000ffff8000, 2**64 - 1)
#: The debug kernel fills its stack with this.
STACK_PATTERN = b"\xfe" * 4
FD = 3
AT_ONCE_US = 5000

Op = IntEnum("Op", "OPENAT CLOSE READ WRITE LSEEK IOCTL SOCKET BIND SETSOCKOPT PPOLL", start=0)
Fields = dict[str, Any]


class Dice(random.Random):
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
        """Return a length that is allowed. Long ones cost much time on a wire, so they are rare."""
        if self.chance(0.03):
            return self.one(limit, limit, limit - 1, self.randint(least, limit))
        return self.randint(least, min(limit, least + 6))

    def above(self, limit: int, width: int = 32) -> int:
        """Return a number beyond the limit, often one that would look small if it were cut."""
        most = (1 << width) - 1
        return self.choice([number for number in (
            limit + 1, limit + 1, most, most // 2, most // 2 + 1, self.randint(limit + 1, most),
            (1 << width // 2) + 1) if number > limit])

    def near(self, *limits: int, width: int = 32) -> int:
        """Return a number at or beside a limit or a power of two, or any."""
        centre = self.one(*limits, *limits, 0, 1 << self.randint(0, width), self.getrandbits(width))
        return (centre + self.one(-1, 0, 0, 1)) % (1 << width)

    def spoil(self, data: bytes) -> bytes:
        """Change a few of the bytes."""
        spoilt = bytearray(data)
        for _ in range(self.randint(1, 3) if data else 0):
            place = self.randrange(len(data))
            spoilt[place] = self.one(0, 0xff, spoilt[place] ^ self.bit(0xff), self.getrandbits(8))
        return bytes(spoilt)


@dataclass
class Call:
    op: Op
    args: Sequence[int] = ()
    #: What the memory holds before it.
    data: bytes = field(default=b"", repr=False)
    #: The part of that which it may change if it succeeds, or None if it may change any.
    room: range | None = range(0)
    #: If there are any, it must fail with one of these errors.
    refusals: Sequence[int] = ()
    patience_us: int = 0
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
    """An ioctl that fills in a structure."""
    return ioctl(request, b"\x55" * (size + 16), room=range(size), **more)


def pause(us: int) -> Call:
    return Call(Op.PPOLL, patience_us=us)


def ioc(writes: bool, magic: int, number: int, size: int) -> int:
    return (1 if writes else 2) << 30 | size << 16 | magic << 8 | number


def strangers(dice: Dice, *requests: int) -> list[Call]:
    """These ioctls with a bad pointer, and others that differ from them in size or direction."""
    return [call for request in requests for call in (
        ioctl(request, dice.choice(BAD_POINTERS), refusals=[EFAULT]),
        ioctl(request ^ dice.bit(0xffff0000), bytes(64), refusals=[ENOTTY]))]


@dataclass
class Form:
    """A kind of request: how to draw a sound one, make a call of it, and spoil it."""

    draw: Callable[[], Fields]
    call: Callable[[Fields], Call]
    #: An error, and changes to the fields that must bring it about whatever the others are.
    flaws: Sequence[tuple[int, Callable[[], Fields]]]

    def sound(self, **fields: Any) -> Call:
        fields = self.draw() | fields
        return replace(self.call(fields), note=fields)

    def flawed(self, dice: Dice) -> list[Call]:
        """Return a call with each flaw, and another that has a second one too."""
        calls = []
        for error, change in self.flaws:
            other_error, other = dice.choice(self.flaws)
            calls += [replace(self.sound(**change()), refusals=[error]),
                      replace(self.sound(**other() | change()), refusals=[error, other_error])]
        return calls

    def wild(self, dice: Dice, size: int) -> Call:
        """Return a call with changes to its first bytes. Anything but harm may come of it."""
        call = self.sound()
        return replace(call, data=dice.spoil(call.data[:size]) + call.data[size:], room=None)


def laid_out(pieces: Mapping[int, bytes]) -> bytes:
    """Return memory that has these pieces at these offsets, and filling around them."""
    memory = bytearray(b"\x55" * (max(at + len(piece) for at, piece in pieces.items()) + 16))
    for at, piece in pieces.items():
        memory[at:at + len(piece)] = piece
    return bytes(memory)


def mix(calls: Iterable[Call]) -> Counter[str]:
    return Counter(call.outcome for call in calls)


@cache
def program(width: int) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([COMPILERS[width], "-static", "-s", "-O2", "-Wall", "-Wextra", "-Werror",
                        "-D_GNU_SOURCE", "-o", f"{folder}/player",
                        TOP / "tools/testing/helpers/player/player.c"], check=True)
        return Path(folder, "player").read_bytes()


class Player:
    _equipped: WeakSet[Guest] = WeakSet()

    def __init__(self, board: Guest) -> None:
        self.board = board
        #: Of the pointers of the programs that this kernel runs.
        self.widths = [32] if board.target == "armhf" else [64, 32]
        if board not in self._equipped:
            for width in self.widths:
                (board.dir / f"player{width}").write_bytes(program(width))
            board.run("chmod +x player*; mv player* /tmp")
            self._equipped.add(board)

    def play(self, calls: Sequence[Call], width: int = 0, user: str = "", before: str = "",
             after: str = "") -> str:
        """Make the calls, fill in what came of them, and check that. Return what was printed."""
        (self.board.dir / "calls").write_bytes(b"".join(
            struct.pack("<5QIIQ", *[*call.args, 0, 0, 0, 0, 0][:5], call.op, len(call.data),
                        call.patience_us) + call.data for call in calls))
        printed = self.board.run(f"{before}\n/tmp/player{width or self.widths[0]} {user} "
                                 f"<calls >outcomes\n{after}\nrm calls", timeout=1800)
        with open(self.board.dir / "outcomes", "rb") as outcomes:
            for call in calls:
                call.result, call.us, changed = struct.unpack("<iII", outcomes.read(12))
                call.after = outcomes.read(len(call.data)) if changed else call.data
        (self.board.dir / "outcomes").unlink()
        for call in calls:
            call.check()
        print(dict(mix(calls)))
        return printed

    def play_quietly(self, nets: Sequence[str], calls: Sequence[Call], width: int = 0,
                     user: str = "") -> None:
        """The same for calls that must leave the nets alone, and be refused at once if at all."""
        edges = f"for net in {' '.join(nets)}; do simctl get $net edges; done"
        counts = self.play(calls, width, user, edges, edges).split()
        assert dict(zip(nets, counts)) == dict(zip(nets, counts[len(nets):])), "a wire has moved"
        for call in calls:
            assert not call.refusals or call.us < AT_ONCE_US, f"slow to refuse: {call}"

    def feed(self, dice: Dice, width: int, nets: Sequence[str], start: Sequence[Call],
             flawed: Sequence[Call], sound: Sequence[Call], others: Sequence[Call] = ()) -> None:
        """After `start`, make the flawed calls alone, and then all of them in any order."""
        self.play_quietly(nets, [*start, *flawed], width)
        calls = [*flawed, *sound, *others]
        dice.shuffle(calls)
        self.play([*start, *calls], width)
        assert mix(sound)["ok"], f"nothing has got through: {mix(sound)}"
