# SPDX-License-Identifier: GPL-2.0-only
"""A virtual board that stays booted while the host sends it commands."""

import os
import re
import shutil
import subprocess
import tempfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fewwire.lockstep import Link

TOP = Path(__file__).resolve().parents[4]
RUN = TOP / "tools/vm/run"

#: Another kernel of tools/vm/run's, to take the place of the stock one on arm64.
STAND_IN = os.environ.get("GUEST_KERNEL")

TARGETS = {
    "arm64": ["--kernel", STAND_IN or "stock", "--arch", "arm64"],
    "armhf": ["--kernel", "stock", "--arch", "armhf"],
    "debug": ["--kernel", "debug", "--arch", "arm64"],
}

#: The same scripts give the same results until this changes.
SEED = os.environ.get("SEED") or "0"

#: The machine of tools/vm/run's for guests whose options name none.
MACHINE = os.environ.get("MACHINE") or "fast"

# Unbinding the board takes down all that stands on it, and binding it brings
# the chips back as they were at boot. The controllers would all follow in the
# background, so that is switched off until it has passed, and the wanted ones are
# probed here.
RESET = """
cd /sys/bus/platform
[ ! -e drivers/fewwire-sim/sim ] || echo sim >drivers/fewwire-sim/unbind
while read -r module; do
    [ -e "/sys/module/${module//-/_}" ] || modprobe "$module"
done </etc/modules
echo 0 >drivers_autoprobe
echo sim >drivers/fewwire-sim/bind
for device in $WANTED; do
    [ ! -e "devices/$device" ] || echo "$device" >drivers_probe
done
usleep 5000
echo 1 >drivers_autoprobe
"""


def target_options(target: str) -> list[str]:
    """A target is one of TARGETS, or a machine of tools/vm/run's with that machine's kernel."""
    return [*TARGETS[target], "--machine", MACHINE] if target in TARGETS else ["--machine", target]


class GuestError(Exception):
    """The guest hung, stopped or failed a command."""


@dataclass
class Result:
    status: int
    stdout: str
    stderr: str


class Guest:
    """One boot of the board. Commands run in /mnt, which is made equal to `dir` around each script.

    The guest stands still while it waits for the host. Up to 40 ms of its time pass
    before each script.
    """

    def __init__(self, target: str = "arm64", options: Sequence[str] = ()) -> None:
        self.target = target
        self._scratch = tempfile.TemporaryDirectory(prefix="fewwire.")
        self.dir = Path(self._scratch.name)
        self._errors = tempfile.TemporaryFile()
        self._process = subprocess.Popen(
            [str(RUN), *target_options(target), *options, "--seed", SEED, "--lockstep"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._errors)
        assert self._process.stdin and self._process.stdout
        self._link = Link(self.dir, self._process.stdin, self._process.stdout)
        # A first boot may have a kernel to build.
        _, self.boot_log = self._answer(3600)
        banner = re.findall(r"Linux version (\d+)\.(\d+)", self.boot_log)[0]
        #: The kernel's version, as in (6, 12).
        self.linux = int(banner[0]), int(banner[1])
        #: The kernel's messages since the last reset().
        self.log = ""

    def __enter__(self) -> "Guest":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def _read(self, name: str) -> str:
        return (self.dir / name).read_text(errors="replace")

    def _complaint(self) -> str:
        self._errors.seek(0)
        return self._errors.read().decode(errors="replace")

    def _stop(self) -> None:
        self._link.close()
        self._process.terminate()
        self._process.wait()

    def _answer(self, timeout: float) -> tuple[int, str]:
        try:
            return self._link.receive(timeout)
        except TimeoutError:
            self._stop()
            raise GuestError(f"no answer within {timeout} s\n{self._complaint()}") from None
        except EOFError:
            self._process.wait()
            raise GuestError(f"the guest stopped\n{self._complaint()}") from None

    def attempt(self, script: str, timeout: float = 300) -> Result:
        """Run a script under `sh -e`, whatever comes of it."""
        (self.dir / ".script").write_text(script + "\n")
        # Scripts meet the kernel's tick at all phases, but each at the same one every time.
        self._link.send(zlib.crc32(f"{SEED} {script}".encode()))
        status, log = self._answer(timeout)
        self.log += log
        return Result(status, self._read(".stdout"), self._read(".stderr"))

    def run(self, script: str, timeout: float = 300) -> str:
        """Run a script that must succeed, and return its trimmed output."""
        result = self.attempt(script, timeout)
        if result.status:
            raise GuestError(f"status {result.status} from: {script}\n"
                             f"{result.stdout}{result.stderr}{self.log}")
        return result.stdout.strip()

    def fail(self, script: str) -> str:
        """Run a script that must fail, and return its error output."""
        result = self.attempt(script)
        if not result.status:
            raise GuestError(f"no failure from: {script}\n{result.stdout}{result.stderr}")
        return result.stderr.strip()

    def reset(self, *devices: str) -> None:
        """Give the board fresh chips and default knobs, and probe only these platform devices."""
        self.run(f"WANTED='{' '.join(devices)}'{RESET}")
        self.log = ""

    def clear(self) -> None:
        """Empty the folder, all of which is copied after each script."""
        shutil.rmtree(self.dir)
        self.dir.mkdir()

    def close(self) -> None:
        """Power off, and raise if the kernel warned at any time."""
        try:
            if self.alive:
                self._link.close()
                if self._process.wait(120):
                    raise GuestError(self._complaint())
        finally:
            self._stop()
            self._scratch.cleanup()
