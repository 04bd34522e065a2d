# SPDX-License-Identifier: GPL-2.0-only
"""Runs all buses at once on one busy CPU. Fails on wrong data, uncounted losses or leaks."""

import sys
from collections import defaultdict
from statistics import median

from fewwire import traffic
from fewwire.guest import MACHINE, Guest
from fewwire.traffic import Stats

INTERVAL_SECONDS = 20
# Single readings differ by up to twice this, because the kernel frees some objects in batches.
MEMORY_NOISE_KIB = 64

# A slab cache's object count is most accurate just after the cache has been shrunk.
MEMORY = """simctl load quiet; sleep 2; echo 3 >/proc/sys/vm/drop_caches; sleep 1
cd /sys/kernel/slab
for cache in *; do
    [ ! -L $cache ] || continue
    read -r size <$cache/object_size; echo 1 >$cache/shrink; read -r count _ <$cache/objects
    echo $cache $((count * size))
done
awk '/^(VmallocUsed|Percpu):/ { print $1, $2 * 1024 }' /proc/meminfo"""


def memory_in_use(board: Guest) -> dict[str, float]:
    """Return the KiB in use in each of the kernel's memory pools, and their sum as "all"."""
    pools = {name: int(size) / 1024 for name, size in map(str.split, board.run(MEMORY).split("\n"))}
    return pools | {"all": sum(pools.values())}


def growth(readings: list[dict[str, float]]) -> dict[str, float]:
    """Return each pool's growth, from the median of the first third to that of the last third."""
    third = max(len(readings) // 3, 1)
    return {name: (median(each[name] for each in readings[-third:]) -
                   median(each[name] for each in readings[:third])) for name in readings[0]}


def report(totals: dict[str, Stats], memory: list[dict[str, float]]) -> None:
    print(f"\n{'':<12}", *(f"{column:>9}" for column in vars(Stats())))
    for name, stats in totals.items():
        print(f"{name:<12}", *(f"{count:>9}" for count in vars(stats).values()))
    if memory:
        pools = growth(memory)
        print(f"\nThe kernel's memory changed by {pools.pop('all'):+.0f} KiB. These grew most:",
              ", ".join(f"{name} {pools[name]:+.0f}"
                        for name in sorted(pools, key=pools.__getitem__, reverse=True)[:3]),
              flush=True)


def soak(board: Guest, seconds: int) -> list[str]:
    """Print the figures, and return the faults."""
    board.reset(*traffic.DEVICES)
    buses = [traffic.Unio(board), traffic.Onewire(board), traffic.Spi(board), traffic.Smbus(board),
             traffic.Iebus(board), traffic.Can(board), traffic.Serial(board)]
    totals: dict[str, Stats] = defaultdict(Stats)
    faults, memory = [], []

    try:
        for start in range(0, seconds, INTERVAL_SECONDS):
            board.run(f"simctl load busy {start}")
            results = traffic.run_together(buses, INTERVAL_SECONDS)
            memory.append(memory_in_use(board))
            found = [f"{name}: {fault}" for name in results for fault in results[name].faults()]
            print(f"{start + INTERVAL_SECONDS:>5} s, {memory[-1]['all']:.0f} KiB", *found, sep="; ",
                  flush=True)
            faults += found
            for name, stats in results.items():
                totals[name] += stats
    finally:
        report(totals, memory)

    return faults + ["the memory grew"] * (growth(memory)["all"] > MEMORY_NOISE_KIB)


def main(words: list[str]) -> None:
    least = 3 * INTERVAL_SECONDS
    if len(words) != 1 or not words[0].isdecimal() or int(words[0]) < least:
        sys.exit(f"give the soak's length as a number of seconds, {least} or more")
    if MACHINE != "fast":
        sys.exit("the soak's rates are those of the fast machine")

    with Guest() as board:
        faults = soak(board, int(words[0]))
    if faults:
        sys.exit("\n".join(["FAILED", *faults]))
    print("No wrong data, no uncounted loss, and flat memory.")


if __name__ == "__main__":
    main(sys.argv[1:])
