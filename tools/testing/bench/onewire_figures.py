# SPDX-License-Identifier: GPL-2.0-only
"""Measures 1-Wire, and mainline's w1-gpio on the same board."""

from collections.abc import Iterator
from pathlib import Path

from fewwire import onewire
from fewwire.chips import Memory
from fewwire.guest import Guest
from fewwire.onewire_board import (AT_BOOT, BUS, DEVICES, W1_DEVICES, Eeprom, Thermometer,
                                   as_nobody, leave_only, name_of, settle, statistics)
from fewwire.peer import CONTROL
from figure import Figure, memory, tracing

W1_MASTER = f"{W1_DEVICES}/w1_bus_master1"


def read_eeprom(chip: Memory, net: str, name: str) -> tuple[float, float, float]:
    """Read 128 bytes. Return the longest transaction's kbit/s and reset time in ms, and CPU use."""
    contents = chip.scramble()[:128]
    with tracing(chip.board, name, net) as signals:
        outcome = chip.read(0, 128)
    if outcome.data != contents:
        raise ValueError(f"{name}: {outcome.status}, and not the chip's bytes")
    longest = max(onewire.decode(signals[net]), key=lambda transaction: len(transaction.slots))
    return (onewire.bit_rate(longest) / 1e3, (longest.reset_time or 0) / 1e6,
            100 * outcome.busy_microseconds / outcome.microseconds)


def w1_figures(options: list[str], name: str) -> tuple[float, float, float, int]:
    """Return read_eeprom()'s figures through the w1 core, and wrong_with_shortest_hold()."""
    with Guest("arm64", options) as board:
        board.run(f"""cd /; echo 0 >{BUS}/search_interval_ms; modprobe w1-gpio; sleep 1
            echo 0 >{W1_MASTER}/w1_master_search""")
        chip = Eeprom(board, "w1-ds2433")
        figures = read_eeprom(chip, "w1", name)
        return *figures, wrong_with_shortest_hold(chip)


def wrong_with_shortest_hold(chip: Memory) -> int:
    """Return how many of 128 bytes are misread from a chip that holds a 0 for the minimum time."""
    chip.set("hold", -100)
    data, contents = chip.read(0, 128).data, chip.peek()
    return 128 - sum(got == wanted for got, wanted in zip(data, contents))


def onewire_speed(board: Guest) -> Iterator[Figure]:
    fragment = Path(__file__).with_name("w1-gpio.dtsi")
    mainline = w1_figures(["--dts", str(fragment)], "w1-gpio")
    bridged = w1_figures([], "onewire-w1")

    def beside(index: int) -> str:
        return f"w1-gpio {mainline[index]:.4g}; ours under w1 {bridged[index]:.4g}"

    settle(board)
    chip = Eeprom(board)
    board.run(f"echo 0 >{chip.path}/overdrive")
    rate, reset, cpu = read_eeprom(chip, "onewire", "onewire-standard")
    yield Figure("1-Wire EEPROM read at standard speed", rate, "kbit/s", at_least=15,
                 beside=f"{beside(0)}; the wire's limit is 16.39")
    yield Figure("  CPU", cpu, "%", at_most=35, beside=beside(2))
    yield Figure("  reset, to the first slot", reset, "ms", at_most=1.1, beside=beside(1))
    yield Figure("  interrupts off", statistics(board)["longest_irq_off_ns"] / 1e3, "us",
                 at_most=100)
    yield Figure("  wrong of 128, from a chip that holds a 0 for just 15 us",
                 wrong_with_shortest_hold(chip), "bytes", at_most=0, beside=beside(3))

    board.run(f"simctl poke ds2431 0 {'ff' * 128}")
    blank = chip.read(0, 128)
    yield Figure("  CPU for a blank chip, whose second reading is watched",
                 100 * blank.busy_microseconds / blank.microseconds, "%")

    board.run(f"echo 1 >{chip.path}/overdrive")
    rate, _, cpu = read_eeprom(chip, "onewire", "onewire-overdrive")
    yield Figure("1-Wire EEPROM read in overdrive", rate, "kbit/s", at_least=100,
                 beside=f"the wire's limit is 142.85; {cpu:.0f}% CPU")


def edges_on_wire(board: Guest, name: str, script: str, lines: int) -> list[int]:
    with tracing(board, name, "onewire") as signals:
        output = board.run(f"{script} >/tmp/out; cat /tmp/out")
    if len(output.splitlines()) != lines:
        raise ValueError(f"{name}: {output}")
    return signals["onewire"].edges


def seconds_on_wire(board: Guest, name: str, script: str, lines: int) -> float:
    edges = edges_on_wire(board, name, script, lines)
    return (edges[-1] - edges[0]) / 1e9


def onewire_thermometers(board: Guest) -> Iterator[Figure]:
    models = ["ds18b20-a", "ds18b20-b", *(f"ds18b20-{number}" for number in range(1, 9))]
    settle(board)
    for parasite, supply in enumerate(("own supply", "parasite power")):
        board.run("".join(f"simctl unplug {model}; simctl set {model} parasite {parasite}\n"
                          for model in models) + f"echo 1 >{BUS}/search; echo 1 >{BUS}/search")
        leave_only(board, *models)
        seconds = seconds_on_wire(board, f"onewire-ten-{parasite}",
                                  f"cat {DEVICES}/28-*/hwmon/*/temp1_input", 10)
        yield Figure(f"1-Wire ten thermometers at 12 bits, {supply}", seconds, "s", at_most=0.9)


def onewire_search(board: Guest) -> Iterator[Figure]:
    settle(board)
    leave_only(board)
    for count in 25, 50, 100:
        board.run(f"simctl unplug crowd; simctl set crowd count {count}; simctl plug crowd")
        seconds = seconds_on_wire(board, f"onewire-search-{count}",
                                  "usleep 2000; onewirectl search 0", count)
        yield Figure(f"1-Wire search of {count} devices", seconds, "s", at_most=count * 0.016)


def crowd_searches(board: Guest, name: str, search: str, devices: str) -> dict[int, float]:
    """Return a search's seconds for each number of thermometers. 100 stay plugged in afterwards."""
    seconds = {}
    for count in 25, 50, 100:
        # Search once before measuring, because the first search also probes the new devices.
        board.run(f"""simctl unplug ds18b20-crowd; simctl set ds18b20-crowd count {count}
            simctl plug ds18b20-crowd; usleep 2000; {search}""", timeout=3600)
        seconds[count] = seconds_on_wire(board, f"{name}-search-{count}",
                                         f"{search}; ls -d {devices}/28-*", count)
    return seconds


def w1_crowd() -> tuple[dict[int, float], float, float]:
    """Return w1-gpio's search times, and its seconds for 100 readings in bulk and one by one."""
    with Guest("arm64", ["--dts", str(Path(__file__).with_name("w1-gpio-crowd.dtsi"))]) as board:
        board.run("".join(f"simctl unplug {model}\n" for model in AT_BOOT) + f"""
            modprobe w1-gpio; sleep 1; echo 0 >{W1_MASTER}/w1_master_search
            echo 100 >{W1_MASTER}/w1_master_max_slave_count""")
        searches = crowd_searches(board, "w1-crowd", f"""echo 1 >{W1_MASTER}/w1_master_search
            until [ $(cat {W1_MASTER}/w1_master_search) = 0 ]; do sleep 1; done""", W1_DEVICES)
        read = f"cat {W1_DEVICES}/28-*/temperature"
        return (searches,
                seconds_on_wire(board, "w1-crowd-bulk",
                                f"echo trigger >{W1_MASTER}/therm_bulk_read; {read}", 100),
                seconds_on_wire(board, "w1-crowd-single", read, 100))


def onewire_hundred_thermometers(board: Guest) -> Iterator[Figure]:
    w1_searches, bulk, single = w1_crowd()
    settle(board)
    leave_only(board)
    searches = crowd_searches(board, "onewire-crowd", f"echo 1 >{BUS}/search", DEVICES)
    for count, seconds in searches.items():
        yield Figure(f"1-Wire search of {count} thermometers", seconds, "s", at_most=count * 0.016,
                     beside=f"w1-gpio {w1_searches[count]:.3g}")

    # Changing the count power-cycled the chips, so the first reading also restores their settings.
    read = f"cat {DEVICES}/28-*/hwmon/*/temp1_input"
    board.run(f"{read}; sleep 1", timeout=3600)
    edges = edges_on_wire(board, "onewire-crowd", read, 100)
    yield Figure("1-Wire 100 thermometers at 12 bits", (edges[-1] - edges[0]) / 1e9, "s",
                 beside=f"w1-gpio {single:.3g}, or {bulk:.3g} with therm_bulk_read")
    # A gap of over 2 ms cannot be within a transaction, so the bus is idle during it.
    gaps = (after - before for before, after in zip(edges, edges[1:]))
    yield Figure("  of that, not bus time", sum(gap for gap in gaps if gap > 2e6) / 1e9, "s",
                 at_most=0.8, beside="a conversion takes 0.75")


def onewire_latency(board: Guest) -> Iterator[Figure]:
    board.reset()
    board.run("simctl set board irq-latency-ns 5000; echo onewire >/sys/bus/platform/drivers_probe")
    settle(board)
    chip = Eeprom(board)
    board.run(f"echo 0 >{chip.path}/overdrive")
    yield Figure("1-Wire CPU at standard speed, with 5 us more to each interrupt",
                 read_eeprom(chip, "onewire", "onewire-latency")[2], "%", at_most=50)


def onewire_unprivileged(board: Guest) -> Iterator[Figure]:
    settle(board)
    yield Figure("1-Wire three thermometers, one a parasite, read by any user", seconds_on_wire(
        board, "onewire-nobody", as_nobody(f"cat {DEVICES}/28-*/hwmon/*/temp1_input"), 3), "s",
        at_most=2)


def onewire_touches(board: Guest) -> Iterator[Figure]:
    button = f"{DEVICES}/{name_of(board, 'ibutton')}"
    seen = board.run(f"""cd /; exec 3>{CONTROL}; echo 20 >{BUS}/search_interval_ms
        for touch in $(seq 20); do
            usleep $((touch * 6000)); echo plug ibutton >&3; usleep 195000; echo unplug ibutton >&3
            seen=no
            for try in 1 2 3 4 5; do [ ! -e {button} ] || seen=yes; usleep 20000; done
            usleep 300000
            [ -e {button} ] || echo $seen
        done""").split().count("yes")
    yield Figure("1-Wire iButton touches of 200 ms that are seen, of 20", seen, "", at_least=20)


def scratchpad_reads(board: Guest, name: str, count: int) -> Figure:
    failed, wrong = Thermometer(board).stress(count)
    return Figure(f"1-Wire {count} scratchpad reads, {name}: wrong or failed", wrong + failed,
                  "reads", at_most=0,
                  beside=f"{wrong} wrong, {statistics(board)['retries']} retries")


def onewire_busy_reads(board: Guest) -> Iterator[Figure]:
    settle(board, "busy")
    yield scratchpad_reads(board, "busy", 10_000)


def onewire_storm_reads(board: Guest) -> Iterator[Figure]:
    settle(board, "storm")
    yield scratchpad_reads(board, "storm", 300)
    board.run("""simctl set board gpio-read-ns 1000; simctl set board doze-after-ns 10000
        simctl set board doze-wake-ns 4000""")
    settle(board, "storm")
    yield scratchpad_reads(board, "storm and a dozing GPIO", 300)


def onewire_memory(board: Guest) -> Iterator[Figure]:
    rom = board.run(f"cat {Thermometer(board).path}/rom")
    yield from memory(board, "1-Wire memory with five devices", "onewire",
                      ["onewire", "onewire_gpio", "onewire_therm", "onewire_eeprom"],
                      f"onewire-stress {rom} {{}} '' >/tmp/out",
                      f"echo 0 >{BUS}/search_interval_ms")


MEASUREMENTS = [onewire_busy_reads, onewire_speed, onewire_thermometers, onewire_search,
                onewire_hundred_thermometers,
                onewire_latency, onewire_unprivileged, onewire_touches, onewire_storm_reads,
                onewire_memory]
