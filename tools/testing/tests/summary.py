# SPDX-License-Identifier: GPL-2.0-only
"""Ends a run with the command that repeats each failure, and with the totals."""

import os
import re
import shlex

from fewwire.guest import SEED

#: The environment variables that change which tests run, or what they do.
VARIABLES = ("GUEST_KERNEL", "MACHINE", "CAPTURES", "FUZZ_ROUNDS", "FUZZ_TARGET", "ROUNDS",
             "STRIDE")


def reports(reporter, *outcomes):
    return [report for outcome in outcomes for report in reporter.stats.get(outcome, [])]


def command_to_repeat(config, nodeid):
    settings = {"SEED": SEED} | {name: os.environ.get(name) for name in VARIABLES}
    # xdist appends the name of the test's group.
    test = re.sub(r"@[^@\]]*$", "", nodeid)
    arguments = [word for word in config.invocation_params.args if not word.startswith("--up-to=")]
    return " ".join([*(f"{name}={shlex.quote(value)}" for name, value in settings.items() if value),
                     "tools/testing/run-tests", *map(shlex.quote, arguments),
                     f"--up-to={shlex.quote(test)}"])


def pytest_terminal_summary(terminalreporter, config):
    failed = dict.fromkeys(report.nodeid for report in reports(terminalreporter, "failed", "error")
                           if report.when != "collect")
    if failed:
        terminalreporter.section("to repeat a failure")
    for nodeid in failed:
        terminalreporter.line(command_to_repeat(config, nodeid))


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput"):
        print(f"{len(reports(reporter, 'passed'))} passed, "
              f"{len(reports(reporter, 'failed', 'error'))} failed, "
              f"{len(reports(reporter, 'skipped'))} skipped")
