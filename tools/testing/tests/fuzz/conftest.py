# SPDX-License-Identifier: GPL-2.0-only
"""A test that takes `dice` runs once for each round. Its input depends on that and on SEED."""

import pytest

from fewwire.fuzz import ROUNDS, Dice, Player
from fewwire.guest import TARGETS


@pytest.fixture(params=range(1, ROUNDS + 1), ids="round{:03}".format)
def dice(request):
    case = [word for word in request.node.callspec.id.split("-") if word not in TARGETS]
    words = " and ".join([request.node.originalname, *case])
    return Dice(words)


@pytest.fixture
def player(board):
    return Player(board)
