# SPDX-License-Identifier: GPL-2.0-only
"""Times how long traffic holds up whatever is to end it."""

import re

from .guest import Guest, GuestError

#: How long a transfer may go on once it is unwanted, with time to tidy up.
GRACE = 0.9, 1.5


def seconds_to_end(board: Guest, traffic: str, ending: str) -> float:
    """From the start of a command in the background, which is $! to `ending`, to its end."""
    before, after = board.run(f"""cd /; cut -d' ' -f1 /proc/uptime >/tmp/times
        {traffic} >/tmp/out 2>&1 &
        usleep 100000; {ending}; wait; cut -d' ' -f1 /tmp/times /proc/uptime""").split()
    return float(after) - float(before)


def seconds_to_power_off(board: Guest, traffic: str) -> tuple[float, str]:
    """Power off without ending the traffic first. Also returns the kernel's log."""
    try:
        board.run(f"echo traffic starts >/dev/kmsg; {traffic} & usleep 100000; poweroff -f")
    except GuestError as error:
        log = str(error)
    else:
        raise GuestError("the guest is still running")
    before, after = re.findall(r"\[ *([\d.]+)\] (?:traffic starts|reboot: Power down)", log)
    return float(after) - float(before), log
