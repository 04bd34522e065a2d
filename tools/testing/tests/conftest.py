# SPDX-License-Identifier: GPL-2.0-only
"""Fixtures that give each test a freshly reset virtual board.

Only the platform devices that the test's module lists in PROBED have their drivers. The test
fails if the kernel warns meanwhile.
"""

import os
import re
from pathlib import Path

import pytest

from fewwire.guest import TOP, Guest
from selection import boot_of, options_of

WARNING = re.compile((TOP / "tools/testing/vm/warnings").read_text().splitlines()[-1])
# Address randomisation defeats QEMU's caches, and makes each program three times slower to start.
FIXED_ADDRESSES = "--append=nokaslr norandmaps"


@pytest.fixture(scope="session")
def guests():
    """The running guest, keyed by the name of its boot."""
    booted = {}
    yield booted
    if booted:
        booted.popitem()[1].close()


@pytest.fixture
def board(request, guests, target):
    key = boot_of(request.node)
    if key not in guests or not guests[key].alive:
        if guests:
            guests.popitem()[1].close()
        guests[key] = Guest(target, [FIXED_ADDRESSES, *options_of(request.node)])
    guest = guests[key]
    guest.clear()
    guest.reset(*getattr(request.module, "PROBED", ()))
    yield guest
    # pytest shows this with a failure.
    print(guest.log)
    if WARNING.search(guest.log):
        # A kernel that has warned must not be reused for the next test.
        guests.pop(key).close()


@pytest.fixture
def captures():
    folder = os.environ.get("CAPTURES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CAPTURES does not name a folder of captures")
    return Path(folder)
