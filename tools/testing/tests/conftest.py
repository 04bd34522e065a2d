# SPDX-License-Identifier: GPL-2.0-only
"""Fixtures that give each test a freshly reset virtual board.

A test that takes `board` runs on every kernel, unless it is marked as in
@pytest.mark.targets("arm64"). It fails if the kernel warns meanwhile.
@pytest.mark.dts(FILE) adds a fragment from dts/ to the board. Only the platform
devices that the test's module lists in PROBED have their drivers.

The tests of one bus and kernel share a boot, always in the same order. So a run
gives the same results every time, until SEED or the code changes.
"""

import os
import re
from pathlib import Path

import pytest

from fewwire.guest import STAND_IN, TARGETS, TOP, Guest

WARNING = re.compile((TOP / "tools/testing/vm/warnings").read_text().splitlines()[-1])


def pytest_generate_tests(metafunc):
    if "target" in metafunc.fixturenames:
        mark = metafunc.definition.get_closest_marker("targets")
        metafunc.parametrize("target", mark.args if mark else list(TARGETS))


def fragments(item):
    return [mark.args[0] for mark in item.iter_markers("dts")]


def boot(item):
    """Name the boot that a test runs in, if any."""
    if "board" not in item.fixturenames:
        return ""
    bus = item.path.stem.split("_")[1].removesuffix("ctl")
    return "-".join([item.callspec.params["target"], bus, *fragments(item)])


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    if STAND_IN:
        items[:] = [item for item in items if boot(item).startswith("arm64")]
    # The slow ones come first, so that the workers finish together.
    items.sort(key=lambda item: (bool(boot(item)), not boot(item).startswith("debug"), boot(item)))
    for item in filter(boot, items):
        item.add_marker(pytest.mark.xdist_group(boot(item)))


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput"):
        def count(*outcomes):
            return sum(len(reporter.stats.get(outcome, [])) for outcome in outcomes)

        print(f"{count('passed')} passed, {count('failed', 'error')} failed, "
              f"{count('skipped')} skipped")


@pytest.fixture(scope="session")
def guests():
    """The guest that is running, by the name of its boot."""
    booted = {}
    yield booted
    if booted:
        booted.popitem()[1].close()


@pytest.fixture
def board(request, guests, target):
    key = boot(request.node)
    if key not in guests or not guests[key].alive:
        if guests:
            guests.popitem()[1].close()
        guests[key] = Guest(target, [f"--dts={TOP}/tools/testing/tests/dts/{name}"
                                     for name in fragments(request.node)])
    guest = guests[key]
    guest.clear()
    guest.reset(*getattr(request.module, "PROBED", ()))
    yield guest
    # pytest shows this with a failure.
    print(guest.log)
    if WARNING.search(guest.log):
        # Such a kernel cannot be trusted with the next test.
        guests.pop(key).close()


@pytest.fixture
def captures():
    folder = os.environ.get("CAPTURES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CAPTURES does not name a folder of captures")
    return Path(folder)
