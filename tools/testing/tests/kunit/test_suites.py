# SPDX-License-Identifier: GPL-2.0-only
"""Runs each KUnit suite on the debug kernel."""

import re

import pytest

from fewwire.guest import TOP
from marks import debug

SUITES = sorted(path.name.removesuffix("-test.c") for path in TOP.glob("kunit/*-test.c"))


@debug
@pytest.mark.parametrize("suite", SUITES)
def test_suite(board, suite):
    report = board.run(f"modprobe {suite}-test; cat /sys/kernel/debug/kunit/{suite}/results; "
                       f"rmmod {suite}-test")
    assert "not ok" not in report, report
    cases = (TOP / f"kunit/{suite}-test.c").read_text().count("\tKUNIT_CASE")
    assert len(re.findall(r"^    ok \d+ \w+$", report, re.M)) == cases, report
