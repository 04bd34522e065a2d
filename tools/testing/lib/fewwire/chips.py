# SPDX-License-Identifier: GPL-2.0-only
"""Access to the virtual board's chips and controllers that is the same on every bus."""

import random
from dataclasses import dataclass

from .guest import Guest

#: A shell command that freezes all tasks, suspends every device, and resumes at once.
SUSPEND_RESUME = ("echo 0 >/sys/module/suspend/parameters/pm_test_delay; "
                  "echo devices >/sys/power/pm_test; "
                  "echo freeze >/sys/power/state; echo none >/sys/power/pm_test")


@dataclass
class Outcome:
    """The result of one system call: "ok" or the errno's name, times in the guest, and data."""

    status: str
    microseconds: int
    busy_microseconds: int
    data: bytes

    @classmethod
    def parse(cls, line: str) -> "Outcome":
        status, took, busy, *data = line.split()
        return cls(status, int(took), int(busy), bytes.fromhex("".join(data)))


@dataclass
class Chip:
    """A chip, accessed both through its driver in sysfs and directly as a model, with simctl."""

    board: Guest
    path: str
    model: str

    def call(self, file: str, arguments: str) -> Outcome:
        return Outcome.parse(self.board.run(f"eeprom-io {self.path}/{file} {arguments}"))

    def get(self, name: str) -> int:
        return int(self.board.run(f"simctl get {self.model} {name}"))

    def set(self, name: str, value: int) -> None:
        self.board.run(f"simctl set {self.model} {name} {value}")


@dataclass
class Memory(Chip):
    size: int

    def read(self, offset: int, length: int) -> Outcome:
        return self.call("eeprom", f"read {offset} {length}")

    def write(self, offset: int, data: bytes) -> Outcome:
        return self.call("eeprom", f"write {offset} {data.hex()}")

    def stress(self, rounds: int, seed: int = 1) -> tuple[int, int]:
        """Make random writes and read them back. Return the failed calls and the wrong bytes."""
        failed, wrong = self.board.run(
            f"eeprom-io {self.path}/eeprom stress {self.model} {self.size} {rounds} {seed}",
            timeout=3600).split()
        return int(failed), int(wrong)

    def reads(self, rounds: int, file: str = "eeprom") -> tuple[int, int]:
        """Make random reads. Return the failed calls and the wrong bytes."""
        failed, wrong = self.board.run(
            f"eeprom-io {self.path}/{file} reads {self.model} {self.size} {rounds} 1",
            timeout=3600).split()
        return int(failed), int(wrong)

    def peek(self) -> bytes:
        """Return the model's contents, without going through the driver."""
        return bytes.fromhex(self.board.run(f"simctl peek {self.model} 0 {self.size}"))

    def scramble(self, seed: int = 1) -> bytes:
        """Fill the chip with random bytes, and return them."""
        data = random.Random(seed).randbytes(self.size)
        self.board.run(f"simctl poke {self.model} 0 {data.hex()}")
        return data


def counters(board: Guest, controller: str) -> dict[str, int]:
    """Return the values in a controller's statistics folder in sysfs."""
    lines = board.run(f"cd {controller}/statistics; grep . $(ls | grep -vx reset)").split()
    return {name: int(value) for name, value in (line.split(":") for line in lines)}
