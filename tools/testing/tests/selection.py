# SPDX-License-Identifier: GPL-2.0-only
"""Chooses the tests of a suite, and groups them by the boot that they share.

The tests of one boot always run in the same order on one worker. So a run gives the same results
every time, until SEED, the choice of tests or the code changes.
"""

from collections import Counter
from pathlib import Path

import pytest

from fewwire.guest import GUEST_KERNEL, TARGETS

#: Each test is in one of these, or in the suite of its folder if that is one of OWN_SUITE.
SUITES = "quick", "slow", "armhf", "debug"
OWN_SUITE = "boards", "fuzz", "machines", "teardown"


def pytest_addoption(parser):
    folders = {path.parent.name for path in Path(__file__).parent.glob("*/test_*.py")}
    parser.addoption("--suite", default="quick", choices=[*SUITES, "all", *sorted(folders)],
                     help="quick is make test; a folder's name stands for all of its tests")
    parser.addoption("--up-to", metavar="TEST",
                     help="run only this test, after those that come before it in its boot")


def targets_of(node):
    mark = node.get_closest_marker("targets")
    return mark.args if mark else tuple(TARGETS)


def pytest_generate_tests(metafunc):
    if "target" in metafunc.fixturenames:
        metafunc.parametrize("target", targets_of(metafunc.definition))


def target_of(item):
    return item.callspec.params["target"] if "target" in item.fixturenames else None


def options_of(item):
    return [option for mark in item.iter_markers("boot") for option in mark.args]


def folder_of(item):
    return item.path.parent.name


def suite_of(item):
    target, marks = target_of(item), {mark.name for mark in item.iter_markers()}
    wanted = {None, "arm64" if GUEST_KERNEL else targets_of(item)[0]}
    for mark, name in ("smoke", "armhf"), ("kasan", "debug"):
        if mark in marks:
            assert name in targets_of(item), f"{item.nodeid}: {mark} needs {name} as a target"
            wanted.add(name)

    if target in wanted and "thorough" not in marks:
        return "quick"
    if folder_of(item) in OWN_SUITE:
        return folder_of(item)
    return target if target in SUITES else "slow"


def boot_of(item):
    """Return the name of the boot that a test shares with others, or "" if it shares none."""
    if "board" not in item.fixturenames:
        return ""
    target = target_of(item)
    parts = [Path(option).stem.lstrip("-") for option in options_of(item)]
    # The quick suite has too few tests on the other kernels to be worth a boot for each bus.
    if not parts and (target == "arm64" or item.config.option.suite != "quick"):
        parts = [folder_of(item)]
    return "+".join([target, *parts])


def up_to(items, name):
    names = [item.nodeid for item in items]
    if name not in names:
        raise pytest.UsageError(f"--up-to: this suite has no test {name}")
    *earlier, last = items[:names.index(name) + 1]
    return [item for item in earlier if boot_of(item) == boot_of(last) != ""] + [last]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    items[:] = [item for item in items
                if config.option.suite in ("all", suite_of(item), folder_of(item))]
    if GUEST_KERNEL:
        items[:] = [item for item in items if target_of(item) == "arm64"]
    if config.option.up_to:
        items[:] = up_to(items, config.option.up_to)

    # The long boots come first, so that the workers finish together.
    sizes = Counter(filter(None, map(boot_of, items)))
    items.sort(key=lambda item: (target_of(item) != "debug", -sizes[boot_of(item)], boot_of(item)))
    for item in filter(boot_of, items):
        item.add_marker(pytest.mark.xdist_group(boot_of(item)))
