# SPDX-License-Identifier: GPL-2.0-only
"""Decodes a 1-Wire trace with sigrok, and computes the output to expect."""

import re

from fewwire import vcd
from fewwire.onewire import US
from fewwire.sigrok import decode as decode_vcd


def network_layer(transactions):
    """Return sigrok's expected output for transactions, without the names of ROM commands."""
    lines = []
    for each in transactions:
        lines.append(f"Reset/presence: {'true' if each.reset.presence else 'false'}")
        if each.command is not None:
            lines.append(f"ROM command: {each.command:#04x}")
        if each.rom is not None:
            lines.append(f"ROM: {each.rom:#018x}")
        lines += [f"Data: {byte:#04x}" for byte in each.data]
    return lines


def uncommented(lines):
    return [re.sub(r" '.*'$", "", line) for line in lines]


def sigrok(path, signal):
    """Return sigrok's network layer, with any warnings of its link layer among the lines."""
    vcd.write(path, {"dq": vcd.Signal(signal.initial, signal.edges, signal.end + 1000 * US)})
    # Samples of 10 ns, and pauses cut to 2 ms, which is longer than any limit.
    return uncommented(decode_vcd(path, "onewire_link:owr=dq,onewire_network",
                                  "onewire_link=warnings,onewire_network", 10, 2000 * US))
