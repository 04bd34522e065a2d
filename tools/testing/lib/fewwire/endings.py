# SPDX-License-Identifier: GPL-2.0-only
"""Measures how long running traffic delays a signal, an unbind or a power-off."""

import re

from .guest import Guest, GuestError

#: The range of seconds for which a transfer may continue after it is told to stop, cleanup
#: included.
GRACE = 0.9, 1.5


def seconds_to_end(board: Guest, traffic: str, ending: str) -> float:
    """Start `traffic` in the background, run `ending`, and return the seconds until both end.

    `ending` finds the traffic's process ID in $!.
    """
    before, after = board.run(f"""cd /; cut -d' ' -f1 /proc/uptime >/tmp/times
        {traffic} >/tmp/out 2>&1 &
        usleep 100000; {ending}; wait; cut -d' ' -f1 /tmp/times /proc/uptime""").split()
    return float(after) - float(before)


def seconds_to_power_off(board: Guest, traffic: str) -> tuple[float, str]:
    """Power off during `traffic`. Return the seconds since it started, and the kernel's log."""
    try:
        board.run(f"echo traffic starts >/dev/kmsg; {traffic} & usleep 100000; poweroff -f")
    except GuestError as error:
        log = str(error)
    else:
        raise GuestError("the guest is still running")
    before, after = re.findall(r"\[ *([\d.]+)\] (?:traffic starts|reboot: Power down)", log)
    return float(after) - float(before), log
