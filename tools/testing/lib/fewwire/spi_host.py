# SPDX-License-Identifier: GPL-2.0-only
"""Computes an SPI host's waveforms, and replays them to our target controller."""

import random
from dataclasses import dataclass, field

from . import spi, vcd
from .chips import Outcome
from .guest import TOP, Guest

TARGETS_DTS = TOP / "tools/testing/tests/dts/spi-targets.dtsi"


def bits(data: bytes) -> str:
    return "".join(f"{byte:08b}" for byte in data)


def probe_target(board: Guest, name: str) -> str:
    """Reset the board for one of the controllers in TARGETS_DTS, and return its device's file."""
    board.reset()
    return "/dev/" + board.run(f"""echo {name} >/sys/bus/platform/drivers_probe
        basename /sys/devices/platform/{name}/spi_*/*/*/spidev/*""")


@dataclass
class Host:
    """Collects frames on cs4, and then plays them. Times are in ns."""

    hertz: int
    mode: int = 0
    setup: int = 0
    gap: int = 2_000_000
    changes: dict[str, list[tuple[int, int]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.changes = {"cs4": [(0, 1)], "sck": [(0, self.mode >> 1)], "mosi": [(0, 0)]}
        self.now = self.gap

    def frame(self, sent: str) -> None:
        """Append a frame. MOSI changes on the non-sampling edge, and is not held beyond it."""
        half, rest = 500_000_000 // self.hertz, self.mode >> 1
        self.changes["cs4"].append((self.now, 0))
        edge = self.now + (self.setup or half)
        for bit in sent:
            self.changes["mosi"].append((edge if self.mode & 1 else edge - half, int(bit)))
            self.changes["sck"] += [(edge, 1 - rest), (edge + half, rest)]
            edge += 2 * half
        self.changes["cs4"].append((edge, 1))
        self.now = edge + self.gap

    def play_to(self, board: Guest, command: str, before: str = "") -> str:
        """Replay the frames while a command runs, and return the command's output."""
        vcd.write(board.dir / "host.vcd", {name: vcd.Signal.from_changes(changes, self.now)
                                           for name, changes in self.changes.items()})
        output = board.run(f"""cp host.vcd /tmp; cd /; {before}
            simctl trace start cs4 sck miso
            {command} >/tmp/out & usleep 20000
            simctl replay cs4,sck,mosi /tmp/host.vcd
            kill $! 2>/dev/null || true; wait; simctl load quiet
            simctl trace stop /mnt/target.vcd; cat /tmp/out""", timeout=3600)
        self.signals = vcd.read(board.dir / "target.vcd")
        return output

    def play(self, board: Guest, arguments: str, before: str = "") -> list[Outcome]:
        """Replay the frames to `spi-io ARGUMENTS`, and return the outcomes of its messages."""
        return [Outcome.parse(line)
                for line in self.play_to(board, f"spi-io {arguments}", before).splitlines()]

    def answers(self) -> list[str]:
        """Return the bits that the host read from MISO in each frame."""
        return [frame.bits(self.signals["miso"], self.mode & 1)
                for frame in spi.frames(self.signals["cs4"], self.signals["sck"])]


@dataclass
class Stats:
    lost: int
    #: Messages that succeeded although their bytes were wrong, in either direction.
    wrong: int
    errors: list[str]


def exchange(board: Guest, device: str, host: Host, count: int, size: int, load: str) -> Stats:
    """Replay frames of random bytes to a program that always sends the same answer."""
    rng = random.Random(count)
    answer, *frames = (rng.randbytes(size) for _ in range(count + 1))
    for frame in frames:
        host.frame(bits(frame))
        host.now += rng.randrange(host.gap)
    outcomes = host.play(board, f"-n {2 * count} {device} {host.mode} "
                         f"tx={answer.hex()},rx={size},hz={host.hertz}", f"simctl load {load} 1")
    answered = dict(zip(frames, host.answers(), strict=True))
    good = [each.data for each in outcomes if each.status == "ok"]
    return Stats(count - len(good), sum(answered.get(data) != bits(answer) for data in good),
                 [each.status for each in outcomes if each.status != "ok"])
