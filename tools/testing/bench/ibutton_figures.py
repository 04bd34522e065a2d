# SPDX-License-Identifier: GPL-2.0-only
"""Measures how soon an iButton reader reports a touch, and its CPU use while idle."""

import re
from collections.abc import Iterator

from fewwire.guest import Guest
from fewwire.onewire_board import AT_BOOT
from fewwire.peer import CONTROL
from figure import Figure

TOUCHES = 40
IDLE_SECONDS = 20
TRACING = "/sys/kernel/tracing"


def busy_percent(board: Guest) -> float:
    up, idle, up_after, idle_after = map(float, board.run(
        f"cat /proc/uptime; sleep {IDLE_SECONDS}; cat /proc/uptime").split())
    return 100 * (1 - (idle_after - idle) / (up_after - up))


def delays_ms(board: Guest) -> list[float]:
    """Return the time from each touch until a program that its uevent starts is running."""
    trace = board.run(f"""cd {TRACING}; echo >trace; exec 3>{CONTROL}
        uevent sh -c '[ $ACTION != add ] || echo seen >trace_marker' &
        for touch in $(seq {TOUCHES}); do
            usleep $((200000 + touch * 1000))
            echo touched >trace_marker; echo plug ibutton >&3
            usleep 200000; echo unplug ibutton >&3
        done
        kill $!; cat trace""")
    marks = re.findall(r"([\d.]+): tracing_mark_write: (\w+)", trace)
    if [word for _, word in marks] != ["touched", "seen"] * TOUCHES:
        raise ValueError(f"not one uevent for each touch: {marks}")
    return [1e3 * (float(seen) - float(touched))
            for (touched, _), (seen, _) in zip(marks[::2], marks[1::2])]


def ibutton_reader(board: Guest) -> Iterator[Figure]:
    without = busy_percent(board)
    board.run("".join(f"simctl unplug {model}\n" for model in AT_BOOT) +
              "fewwire enable ibutton onewire")
    yield Figure("1-Wire iButton reader, CPU while idle", busy_percent(board) - without, "%",
                 at_most=2)
    for load in "quiet", "busy":
        board.run(f"simctl load {load} 1")
        delays = delays_ms(board)
        yield Figure(f"  longest of {TOUCHES} delays from a touch to its uevent, {load}",
                     max(delays), "ms", at_most=100,
                     beside=f"{sum(delays) / TOUCHES:.0f} on average")


MEASUREMENTS = [ibutton_reader]
