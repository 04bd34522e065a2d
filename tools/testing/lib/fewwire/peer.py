# SPDX-License-Identifier: GPL-2.0-only
"""Reads and sets a model's values. An underscore in a value's name stands for a hyphen."""

from dataclasses import dataclass

from .guest import Guest

# Scripts write to this file directly. Starting simctl for each value would dominate a test's time.
CONTROL = "/sys/kernel/debug/fewwire-sim/control"
PEEK_MAX = 4000


@dataclass
class Peer:
    board: Guest
    name: str

    def setting(self, **values: int) -> str:
        """Return the commands that set these values in order, without starting a process."""
        return "".join(f"echo set {self.name} {name.replace('_', '-')} {value:d} >{CONTROL}\n"
                       for name, value in values.items())

    def values(self) -> dict[str, int]:
        rows = self.board.run(f"simctl get {self.name}").replace(" ", "=").split()
        return {name.replace("-", "_"): int(value)
                for name, value in (row.split("=") for row in rows)}

    def expect(self, **wanted: int) -> None:
        """Raise AssertionError unless the model has these values."""
        values = self.values()
        found = {name: values[name] for name in wanted}
        assert found == wanted, f"{self.name} has {found}, not {wanted}"

    def peek(self, offset: int, length: int) -> bytes:
        return bytes.fromhex(self.board.run("\n".join(
            f"simctl peek {self.name} {offset + done} {min(PEEK_MAX, length - done)}"
            for done in range(0, length, PEEK_MAX))))

    def ring(self, offset: int, size: int, written: int) -> bytes:
        """Return what a ring buffer still holds of the bytes written to it, oldest first."""
        data = self.peek(offset, min(written, size))
        return data[written % size:] + data[:written % size]


def take_violations(board: Guest) -> list[str]:
    """Return the names of the rules that the models saw violated, and clear the list."""
    rows = board.run("simctl violations; simctl violations clear").splitlines()
    return [row.split(": ")[1] for row in rows if not row.startswith("and ")]
