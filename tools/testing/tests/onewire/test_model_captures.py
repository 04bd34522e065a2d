# SPDX-License-Identifier: GPL-2.0-only
"""The 1-Wire models must answer a recorded master as the real chips did."""

import pytest

from fewwire import sigrok, vcd
from marks import arm64, odd

US, MS = 1000, 1000_000


def masters_side(capture):
    """Remove the presence pulses, and shorten each low that a slave extended to a read pulse."""
    changes = capture.changes()[capture.initial:]
    master, reset_end = [(0, 1)], None
    for (fall, _), (rise, _) in zip(changes[::2], changes[1::2]):
        low = rise - fall
        if reset_end and fall - reset_end <= 60 * US:
            continue
        if low >= 480 * US:
            reset_end = rise
        elif 15 * US < low < 60 * US:
            low = 5 * US
        elif 3500 < low < 4500:
            low = 1 * US
        master += [(fall + MS, 0), (fall + MS + low, 1)]
    return vcd.Signal.from_changes(master, master[-1][0] + MS)


@arm64
@odd
@pytest.mark.parametrize("name, scratchpads", [
    ("two-ds18b20", {"clone-1": "8201", "clone-2": "8101"}),
    ("three-thermometers-overdrive",
     {"real-ds18s20": "aa00", "real-ds18b20": "5005", "real-ds28ea00": "50050303"})])
def test_captures(board, captures, name, scratchpads):
    capture = vcd.read(captures / f"onewire/{name}.vcd")["dq"]
    vcd.write(board.dir / "in.vcd", {"spare": masters_side(capture)})
    for chip, start in scratchpads.items():
        board.run(f"simctl plug {chip}; simctl poke {chip} 0 {start}; usleep 1000")
    assert board.run("""
        simctl violations clear
        simctl trace start spare
        simctl replay --keep-models spare in.vcd
        simctl trace stop out.vcd
        simctl violations""") == ""

    # Begin where the capture does, even if that is inside its first reset pulse.
    edges = vcd.read(board.dir / "out.vcd")["spare"].edges
    edges = [time - edges[0] + capture.initial * MS for time in edges[1 - capture.initial:]]
    vcd.write(board.dir / "cut.vcd", {"dq": vcd.Signal(capture.initial, edges, edges[-1] + MS)})
    assert (sigrok.decode(board.dir / "cut.vcd", "onewire_link:owr=dq,onewire_network",
                          "onewire_network", 125) ==
            (captures / f"onewire/{name}.expected").read_text().splitlines())
