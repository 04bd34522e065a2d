# SPDX-License-Identifier: GPL-2.0-only
"""Measures UNI/O. Mainline has no driver to compare with."""

from collections.abc import Iterator

from fewwire import unio
from fewwire.chips import Outcome
from fewwire.guest import Guest
from fewwire.unio_board import BUS, Eeprom, configure, statistics
from figure import Figure, memory, tracing


def traced_read(chip: Eeprom, name: str, rate: int, size: int) -> tuple[list[unio.Command], float]:
    """Read and check `size` bytes. Return the commands on the wire, and the CPU use in %."""
    contents = chip.scramble()[:size]
    with tracing(chip.board, name, "unio") as signals:
        outcome = chip.read(0, size)
    commands = unio.decode(signals["unio"], 1e9 / rate)
    on_wire = b"".join(command.rx for command in commands if command.outcome == "completed")
    if not outcome.data == on_wire == contents:
        raise ValueError(f"{name}: {outcome.status}, and not the chip's bytes")
    return commands, 100 * outcome.busy_microseconds / outcome.microseconds


def speed(commands: list[unio.Command]) -> float:
    """Return the rate of received payload, in kB/s."""
    payload = sum(len(command.rx) for command in commands if command.outcome == "completed")
    return payload * 1e6 / (commands[-1].end - commands[0].start)


def unio_read(board: Guest) -> Iterator[Figure]:
    for load in "quiet", "busy":
        configure(board, load=load)
        commands, _ = traced_read(Eeprom(board), f"unio-read-{load}", 100_000, 2048)
        yield Figure(f"UNI/O read of 2 KiB at 100 kbit/s, {load}", speed(commands), "kB/s",
                     at_least=7.5, beside="the wire's limit is 10")
        yield Figure("  worst edge of ours", unio.worst_edge(commands), "bit", at_most=0.04,
                     beside="the 11xx chips allow 0.06")
        yield Figure("  interrupts off", statistics(board)["longest_irq_off_ns"] / 1e3, "us",
                     at_most=2500, beside="the longest command is "
                     f"{max(command.end - command.start for command in commands) / 1e3:.0f}")

    commands, _ = traced_read(Eeprom(board, "0-fa5c", "unio-hold"), "unio-hold", 100_000, 2048)
    yield Figure("  the same from a device with Hold, busy", speed(commands), "kB/s")


def unio_paced(board: Guest) -> Iterator[Figure]:
    configure(board, 10_000, 100)
    commands, cpu = traced_read(Eeprom(board), "unio-paced", 10_000, 2048)
    yield Figure("UNI/O read at 10 kbit/s with a budget of 100 us, quiet", speed(commands), "kB/s",
                 beside="the wire's limit is 1")
    yield Figure("  CPU", cpu, "%", at_most=50)
    yield Figure("  worst edge of ours", unio.worst_edge(commands), "bit", at_most=0.04)
    yield Figure("  interrupts off", statistics(board)["longest_irq_off_ns"] / 1e3, "us",
                 at_most=100)


def unio_busy_writes(board: Guest) -> Iterator[Figure]:
    configure(board, load="busy")
    with tracing(board, "unio-writes", "unio") as signals:
        failed, wrong = Eeprom(board).stress(100, seed=2)
    more_failed, more_wrong = Eeprom(board).stress(900)
    yield Figure("UNI/O 1000 random writes with read-back, busy: failed", failed + more_failed,
                 "calls", at_most=0, beside=f"{statistics(board)['retries']} retries")
    yield Figure("  wrong", wrong + more_wrong, "bytes", at_most=0)
    yield Figure("  worst edge of ours in the first 100",
                 unio.worst_edge(unio.decode(signals["unio"], 10_000)), "bit", at_most=0.04)


def unio_storm_writes(board: Guest) -> Iterator[Figure]:
    for rate, budget_us, count in ((100_000, 2500, 100), (100_000, 1000, 30), (100_000, 100, 30),
                                   (100_000, 0, 30), (10_000, 10_000, 10), (10_000, 2500, 10),
                                   (10_000, 100, 10)):
        configure(board, rate, budget_us, "storm")
        failed, wrong = Eeprom(board).stress(count)
        yield Figure(f"UNI/O storm, {rate // 1000} kbit/s, budget {budget_us} us: wrong", wrong,
                     "bytes", at_most=0, beside=f"{failed} of {2 * count} calls failed, "
                     f"{statistics(board)['missed_deadlines']} deadlines missed")


def unio_slow_and_busy(board: Guest) -> Iterator[Figure]:
    configure(board, 10_000, load="busy")
    yield Figure("UNI/O at 10 kbit/s, busy: failed of 40", Eeprom(board).stress(20)[0], "calls",
                 at_most=0)


def unio_slow_gpio(board: Guest) -> Iterator[Figure]:
    board.run("""simctl set board doze-after-ns 4000; simctl set board doze-wake-ns 3000
        simctl set board irq-latency-ns 5000""")
    for rate, budget_us in (100_000, 2500), (10_000, 100):
        configure(board, rate, budget_us)
        failed, _ = Eeprom(board).stress(20)
        counted = statistics(board)
        yield Figure(f"UNI/O at {rate // 1000} kbit/s, dozing GPIO and +5 us: failed of 40", failed,
                     "calls", at_most=0)
        yield Figure("  commands repeated", 100 * counted["retries"] / counted["transfers"], "%",
                     at_most=25)

    board.reset()
    board.run("simctl set board gpio-read-ns 1000; echo unio >/sys/bus/platform/drivers_probe")
    yield Figure("UNI/O with 1 us more to each GPIO read steps down to",
                 int(board.run(f"cat {BUS}/bit_rate")) / 1e3, "kbit/s", at_least=30)


def unio_noise(board: Guest) -> Iterator[Figure]:
    chip = Eeprom(board)
    contents = chip.scramble()[:64]
    outcomes = [Outcome.parse(line) for line in board.run(f"""
        simctl fault unio noise 10000 4000000 100000 1
        for n in $(seq 100); do eeprom-io {chip.path}/eeprom read 0 64; done""").splitlines()]
    good = [each.data for each in outcomes if each.status == "ok"]
    yield Figure("UNI/O with a bit of noise every 4 ms: wrong of 100",
                 len(good) - good.count(contents), "reads", at_most=0,
                 beside=f"{len(outcomes) - len(good)} failed")


def unio_errors(board: Guest) -> Iterator[Figure]:
    configure(board, 10_000)
    for name, fault, repair in (
            ("absent chip", "unplug 11lc161", "plug 11lc161"),
            ("stuck line", "fault unio stuck-low", "fault unio clear"),
            ("chip pulled mid-command", "fault unio unplug 11lc161 300", "plug 11lc161")):
        board.run(f"simctl {fault}")
        outcome = Eeprom(board).read(0, 2048)
        board.run(f"simctl {repair}")
        yield Figure(f"UNI/O time to an error at 10 kbit/s: {name}", outcome.microseconds / 1e3,
                     "ms", at_most=100, beside=outcome.status)


def unio_memory(board: Guest) -> Iterator[Figure]:
    yield from memory(board, "UNI/O memory with three EEPROMs", "unio",
                      ["unio", "unio_gpio", "unio_eeprom"],
                      f"eeprom-io {Eeprom(board).path}/eeprom stress 11lc161 2048 {{}} 1 >/tmp/out")


MEASUREMENTS = [unio_read, unio_paced, unio_busy_writes, unio_storm_writes, unio_slow_and_busy,
                unio_slow_gpio, unio_noise, unio_errors, unio_memory]
