# SPDX-License-Identifier: GPL-2.0-only
"""Tries the faults that the .toml files beside this one list, or those with given words.

Each is a table under its name. `old` stands once in `file` and is replaced with `new`.
Then `test` must fail on `target`, in one of its cases that has the word `case` if that is given.
The file is changed in place and put back, so it must have no uncommitted changes.
"""

import signal
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from fewwire.guest import RUN, TOP, target_options

PYTEST_TESTS_FAILED = 1


@dataclass
class Mutant:
    name: str
    file: str
    old: str
    new: str
    test: str
    case: str = ""
    target: str = "arm64"


def mutants() -> list[Mutant]:
    return [Mutant(name, **fields) for path in sorted(Path(__file__).parent.glob("*.toml"))
            for name, fields in tomllib.loads(path.read_text()).items()]


@contextmanager
def applied(mutant: Mutant) -> Iterator[None]:
    path = TOP / mutant.file
    sound = path.read_text()
    if sound.count(mutant.old) != 1:
        sys.exit(f"{mutant.name}: its text stands {sound.count(mutant.old)} times in {path}")
    if subprocess.run(["git", "-C", TOP, "diff", "--quiet", "HEAD", "--", path]).returncode:
        sys.exit(f"{path} has uncommitted changes")
    try:
        path.write_text(sound.replace(mutant.old, mutant.new))
        yield
    finally:
        path.write_text(sound)


def noticed_by(mutant: Mutant) -> str | None:
    with applied(mutant):
        # Otherwise a fault that does not compile would count as detected.
        if subprocess.run([RUN, *target_options(mutant.target), "--prepare"]).returncode:
            sys.exit(f"{mutant.name}: it does not build")
        result = subprocess.run(
            [sys.executable, "-m", "pytest", "-xq", "--tb=no", "--suite=all", mutant.test,
             "-k", " and ".join(filter(None, [mutant.target, mutant.case]))],
            cwd=TOP / "tools/testing/tests", stdout=subprocess.PIPE, text=True)
    if not result.returncode:
        return None
    if result.returncode != PYTEST_TESTS_FAILED:
        sys.exit(f"{mutant.name}: its tests did not run\n{result.stdout}")
    return next(line.split()[1] for line in result.stdout.splitlines()
                if line.startswith(("FAILED ", "ERROR ")))


def main(words: list[str]) -> None:
    chosen = [each for each in mutants() if all(word in each.name for word in words)]
    if not chosen:
        sys.exit("no fault has such a name")

    # Treat these signals like Ctrl-C, so that the changed file is restored.
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, signal.default_int_handler)

    missed = 0
    for mutant in chosen:
        test = noticed_by(mutant)
        missed += not test
        print(f"{mutant.name}: {test or 'NOT NOTICED'}", flush=True)
    print(f"{len(chosen) - missed} passed, {missed} failed")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main(sys.argv[1:])
