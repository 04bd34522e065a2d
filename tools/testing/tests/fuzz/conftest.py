# SPDX-License-Identifier: GPL-2.0-only
"""A test that takes `dice` runs once for each round. Its input depends on that and on SEED."""

import os
import re

import pytest

from fewwire.fuzz import ROUNDS, TARGET, Dice, Player
from fewwire.guest import SEED, TARGETS

# The tests in a guest that make test has time for.
SHORT = re.compile(r"test_(unio|onewire)\[|test_iebus.*-gpio")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if (item.path.match("fuzz/*") and "target" in item.fixturenames
                and not SHORT.match(item.name)):
            item.add_marker(pytest.mark.thorough)


@pytest.fixture(params=range(1, ROUNDS + 1), ids="round{:03}".format)
def dice(request):
    case = [word for word in request.node.callspec.id.split("-") if word not in TARGETS]
    words = " and ".join([request.node.originalname, *case])
    command = f"make fuzz SEED={SEED} ROUNDS={ROUNDS} TARGET={TARGET}"
    # pytest shows this with a failure.
    print(f"For the same input: {command} T='{words}'\nFor the same timing too, repeat the whole "
          f"of make {'fuzz' if 'FUZZ_ROUNDS' in os.environ else 'test'}")
    return Dice(words)


@pytest.fixture
def player(board):
    return Player(board)
