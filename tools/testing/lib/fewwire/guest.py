# SPDX-License-Identifier: GPL-2.0-only
"""Keeps a virtual board booted while the host sends it scripts to run."""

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

#: The name of a kernel, as tools/vm/run takes it, that replaces the stock kernel on arm64.
GUEST_KERNEL = os.environ.get("GUEST_KERNEL")

TARGETS = {
    "arm64": ["--kernel", GUEST_KERNEL or "stock", "--arch", "arm64"],
    "armhf": ["--kernel", "stock", "--arch", "armhf"],
    "debug": ["--kernel", "debug", "--arch", "arm64"],
}

#: With the same seed, the same scripts give the same results.
SEED = os.environ.get("SEED") or "0"

#: The --machine argument of tools/vm/run for the targets in TARGETS.
MACHINE = os.environ.get("MACHINE") or "fast"

# Unbinding the simulator removes every device that depends on it, and binding it restores the chips
# to their state at boot. All controllers would then probe in the background. To prevent that,
# autoprobe is off until the deferred probes have run, and the script probes only the devices in
# $WANTED.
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
    """Return tools/vm/run's options for a key of TARGETS, or for a machine's name."""
    return [*TARGETS[target], "--machine", MACHINE] if target in TARGETS else ["--machine", target]


class GuestError(Exception):
    """The guest hung, stopped or failed a command."""


@dataclass
class Result:
    status: int
    stdout: str
    stderr: str


class Guest:
    """One boot of the virtual board.

    Scripts run in the guest's /mnt, which is synchronised with the host's `dir` before and after
    each script. The guest's clock stops while the guest waits for the host. Up to 40 ms of guest
    time pass before each script starts.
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
        # The timeout is long because the first boot may have to build a kernel.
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

    def _error_output(self) -> str:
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
            raise GuestError(f"no answer within {timeout} s\n{self._error_output()}") from None
        except EOFError:
            self._process.wait()
            raise GuestError(f"the guest stopped\n{self._error_output()}") from None

    def attempt(self, script: str, timeout: float = 300) -> Result:
        """Run a script under `sh -e`, and return its result even if it fails."""
        (self.dir / ".script").write_text(script + "\n")
        # The script's hash sets its start time relative to the kernel's tick. Different scripts
        # thus cover all phases of the tick, and each script is repeatable.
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
        """Reset the chips and the simulator's settings, and probe only these platform devices."""
        self.run(f"WANTED='{' '.join(devices)}'{RESET}")
        self.log = ""

    def clear(self) -> None:
        """Empty the shared folder, because all of it is copied after each script."""
        shutil.rmtree(self.dir)
        self.dir.mkdir()

    def close(self) -> None:
        """Power off, and raise if the kernel warned at any time."""
        try:
            if self.alive:
                self._link.close()
                if self._process.wait(120):
                    raise GuestError(self._error_output())
        finally:
            self._stop()
            self._scratch.cleanup()
