# SPDX-License-Identifier: GPL-2.0-only
"""Each 1-Wire model accepts timing at its limits, and reports a violation 1 ns beyond them."""

import pytest

from marks import arm64, thorough
from onewire.master import FAST, SLOW, US, Master, bits, rom
from onewire.test_models import only

pytestmark = [thorough, arm64]

#: In us: reset low, reset high, write-1 low, write-0 low, read low, slot, recovery. 0 is no limit.
CLASSIC = (480, 0), 480, (1, 15), (60, 120), 1, 61, 1
FILTERED = (480, 640), 305, (1, 15), (60, 120), 5, 65, 5
LIMITS = {
    **dict.fromkeys(["ds18b20-a", "ds18s20", "ds1822", "ds1990", "ds2433", "ds2502"], CLASSIC),
    **dict.fromkeys(["ds2431", "ds28ea00", "ds28ec20"], FILTERED),
    "ds2406": ((480, 0), 480, (1, 15), (60, 120), 1, 65, 1),
    "ds2413": ((600, 960), 333, (5, 15), (62, 120), 5, 67, 5),
    "ds2413 5v": ((480, 960), 333, (5, 15), (57, 120), 5, 65, 5),
    "ds2413 overdrive": ((63, 80), 43, (1, 2), (8, 16), 1, 10, 2),
    "ds2413 5v overdrive": ((48, 80), 43, (1, 2), (7, 16), 1, 9, 2),
    "ds2430a": ((480, 960), 480, (1, 15), (60, 120), 1, 65, 5),
    "ds2431 overdrive": ((48, 80), 32, (1, 2), (6, 15.5), 1, 8, 2),
    "ds2433 overdrive": ((48, 80), 48, (1, 2), (6, 16), 1, 7, 1),
    "ds24b33": ((480, 960), 305, (5, 15), (60, 120), 5, 65, 5),
    "ds24b33 overdrive": ((48, 80), 32, (1, 2), (6, 16), 1, 8, 2),
    "ds28e04": ((504, 640), 305, (5, 15), (60, 120), 5, 65, 5),
    "ds28e04 5v": ((480, 640), 305, (5, 15), (57, 120), 5, 65, 5),
    "ds28e04 overdrive": ((53, 80), 35, (1, 2), (7, 16), 1, 9, 2),
    "ds28e04 5v overdrive": ((48, 80), 33, (1, 2), (7, 16), 1, 9, 2),
    "ds28e05 overdrive": ((48, 80), 48, (1, 2), (8, 16), 1, 13, 5),
    "ds28ea00 overdrive": ((48, 80), 32, (1, 2), (6, 16), 1, 8, 2),
    "ds28ec20 overdrive": ((48, 80), 35, (1, 2), (6, 16), 1, 11, 5),
}


def limit_cases(reset, high, one, zero, read, slot, recovery):
    """Return each rule with the timing at its limit, and the step that violates it."""
    cases = [("tRSTL", "reset", reset[0], -1), ("tRSTL", "reset", reset[1], 1),
             ("tRSTH", "high", high, -1), ("tW1L", "one", one[0], -1), ("tW1L", "one", one[1], 1),
             ("tW0L", "zero", zero[0], -1), ("tW0L", "zero", zero[1], 1), ("tRL", "read", read, -1),
             ("tSLOT", "slot", slot, -1), ("tREC", "recovery", recovery, -1)]
    return [(rule, name, round(limit * US), step) for rule, name, limit, step in cases if limit]


@pytest.mark.parametrize("part", LIMITS, ids=lambda part: part.replace(" ", "-"))
def test_limits(board, part):
    chip, *conditions = part.split()
    board.run(f"simctl set onewire five-volts {int('5v' in conditions)}")
    only(board, chip)
    timing = FAST if "overdrive" in conditions else SLOW
    cases = limit_cases(*LIMITS[part])
    first_one = bits(rom(chip)).index(1)
    for outside in False, True:
        master = Master(SLOW)
        if timing is FAST and chip != "ds28e05":
            master.overdrive()
        for _, name, limit, step in cases:
            changed = {name: limit + step * outside}
            long_zero = timing["slot"] + US
            master.reset(timing, **changed)
            # Read ROM, with one slot of each kind changed.
            master.write_bits(1, **changed)
            master.write_bits(1)
            if name == "recovery":
                master.pulse(long_zero, long_zero + changed[name])
            else:
                master.write_bits(0, **changed | {"slot": 2 * timing["slot"]})
            master.write_bits(0, 1, 1, 0, 0)
            master.slots(first_one)
            master.slots(1, read=changed.get("read", timing["read"]))
            master.read_bits(63 - first_one)
        master.check(board, *["".join(map(str, bits(rom(chip))[first_one + 1:]))] * len(cases),
                     rules=[case[0] for case in cases if outside])
