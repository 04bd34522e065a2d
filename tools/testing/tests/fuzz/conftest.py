# SPDX-License-Identifier: GPL-2.0-only
"""A test that takes `rng` runs once for each round. Its input depends on the round and SEED."""

import pytest

from fewwire.fuzz import ROUNDS, Rng, Player
from fewwire.guest import TARGETS


@pytest.fixture(params=range(1, ROUNDS + 1), ids="round{:03}".format)
def rng(request):
    case = [word for word in request.node.callspec.id.split("-") if word not in TARGETS]
    words = " and ".join([request.node.originalname, *case])
    return Rng(words)


@pytest.fixture
def player(board):
    return Player(board)
