# SPDX-License-Identifier: GPL-2.0-only
"""Measures CAN. A second node acknowledges too, so a frame that we miss is not resent."""

import re
from collections.abc import Iterator

from fewwire import can
from fewwire.can_board import IDLE, Bus, highest_rate
from fewwire.guest import Guest
from fewwire.listeners import CanRun
from figure import Figure, memory, tracing
from listener_figures import losses

MANY = 10_000
SOME = 1000


def cpu_percent(board: Guest) -> float:
    """Return the CPU use, in percent, between the two readings in /tmp/idle."""
    start, idle_start, end, idle_end = map(int, board.run("cat /tmp/idle").split())
    return 100 - 100 * (idle_end - idle_start) / (end - start)


def received(bus: Bus, name: str, count: int, load: int, ppm: int = 0, pattern: int = can.MIXED,
             at_most: int | None = 0) -> Figure:
    lost, wrong = bus.receive(count, load, ppm, pattern, f"{IDLE} >/tmp/idle",
                              f"{IDLE} >>/tmp/idle")
    return Figure(f"{name}: lost or wrong of {count}", lost + wrong, "frames", at_most=at_most,
                  beside=f"{cpu_percent(bus.board):.0f}% CPU, interrupts off for "
                  f"{bus.statistic('longest_irq_off_ns') / 1e3:.0f} us")


def can_saturated(board: Guest) -> Iterator[Figure]:
    bus = Bus(board)
    for ppm in 5000, -5000:
        bus.up()
        yield received(bus, f"CAN at 125 kbit/s, full load, {ppm:+} ppm", MANY, 100, ppm)


def can_sending(board: Guest) -> Iterator[Figure]:
    bus = Bus(board)
    for bitrate, ppm in (125000, 5000), (125000, -5000), (250000, 0):
        bus.up(bitrate)
        with tracing(board, f"can-send-{bitrate}{ppm:+}", "can") as signals:
            board.run(bus.a.setting(worst_edge_ns=0) + bus.sending(SOME, ppm) + "usleep 50000")
        bus.a.expect(good=SOME, wrong=0)
        events = can.decode(signals["can"], bitrate)
        bits = sum(len(can.wire_bits(event.line)) + 3 for event in events[:-1] if event.line)
        yield Figure(f"CAN sending at {bitrate // 1000} kbit/s, {ppm:+} ppm, of the wire's rate",
                     1e11 * bits / bitrate / (events[-1].start - events[0].start), "%",
                     at_least=95 if ppm else None,
                     beside=f"worst edge {bus.a.values()['worst_edge_ns']} ns")


def can_half_load(board: Guest) -> Iterator[Figure]:
    bus = Bus(board)
    bus.up(250000)
    yield received(bus, "CAN at 250 kbit/s, half load", MANY, 50)


def can_at_random(board: Guest) -> Iterator[Figure]:
    for bitrate in 125000, 250000:
        yield from losses(f"CAN at {bitrate // 1000} kbit/s, at random", "quiet",
                          [CanRun(board, bitrate, SOME, spaced=True)], 1000)
        board.reset("can")


def can_highest(board: Guest) -> Iterator[Figure]:
    bus = Bus(board)
    bitrate = highest_rate(board, "can0")
    yield Figure("CAN: the highest rate that ip accepts", bitrate / 1000, "kbit/s", at_least=500)
    for load in 50, 100:
        bus.up(bitrate)
        yield received(bus, f"CAN at that rate, {load}% load", MANY, load)
    board.fail("ip link set can0 down\n" + bus.knobs.setting(gpio_read_ns=1000) +
               "ip link set can0 up")
    yield Figure("  the highest with 1 us more to each GPIO read",
                 int(re.findall(r"the highest is now (\d+)", board.log)[-1]) / 1000, "kbit/s",
                 at_least=65)


def can_latency(board: Guest) -> Iterator[Figure]:
    bus = Bus(board)
    # The driver measures the interrupt latency at probe, so rebind it.
    board.run(bus.knobs.setting(irq_latency_ns=5000) +
              "cd /sys/bus/platform/drivers/can-gpio; echo can >unbind; echo can >bind")
    yield Figure("CAN with 5 us more to each interrupt: the highest rate",
                 highest_rate(board, "can0") / 1000, "kbit/s", at_least=250)
    for load in 50, 100:
        bus.up(50000)
        yield received(bus, f"  at 50 kbit/s, {load}% load", SOME, load)


def can_slow(board: Guest) -> Iterator[Figure]:
    bus = Bus(board)
    for bitrate in 10000, 50000, 125000:
        bus.up(bitrate)
        yield received(bus, f"CAN at {bitrate // 1000} kbit/s, half load", 100, 50)


def can_loaded(board: Guest) -> Iterator[Figure]:
    bus = Bus(board)
    for profile in "busy", "storm":
        for load in 50, 100:
            bus.up()
            before = bus.link()["rx_missed_errors"]
            lost, wrong = bus.receive(SOME, load, before=f"simctl load {profile}",
                                      after="simctl load quiet")
            counted = bus.link()["rx_missed_errors"] - before
            yield Figure(f"CAN at 125 kbit/s, {load}% load, {profile}: wrong or destroyed",
                         wrong + bus.a.values()["destroyed"], "frames", at_most=0)
            yield Figure("  lost", 100 * lost / SOME, "%", at_most=50)
            yield Figure("  lost and not counted", max(lost - counted, 0), "frames", at_most=0,
                         beside=f"{lost} of {SOME} lost, {counted} counted")


def can_faults(board: Guest) -> Iterator[Figure]:
    bus = Bus(board)
    bus.up()
    board.run(bus.a.setting(ack=0) + bus.b.setting(ack=0)
              + f"cansend can0 123#0011223344556677; usleep 50000; {IDLE} >/tmp/idle\n"
              f"usleep 500000; {IDLE} >>/tmp/idle\n" + bus.a.setting(ack=1) + "usleep 10000")
    yield Figure("CAN transmit count of a lone node, once answered", bus.state()[1], "",
                 at_most=127, beside=f"{bus.link()['bus_error']} attempts, "
                 f"{cpu_percent(board):.0f}% CPU")

    bus.up(options="restart-ms 1")
    with tracing(board, "can-short", "can") as signals:
        board.run("simctl fault can stuck-low 20; cansend can0 123#00112233; usleep 50000\n"
                  "cansend can0 321#; simctl fault can clear; usleep 50000")
    edges = signals["can"].edges
    yield Figure("CAN from the end of a short, through bus-off, to a frame",
                 (can.decode(signals["can"])[-1].start
                  - max(zip(edges[::2], edges[1::2]), key=lambda low: low[1] - low[0])[1]) / 1e6,
                 "ms", beside=f"{bus.link()['bus_off']} bus-off, then {bus.state()[0]}")


def can_noise(board: Guest) -> Iterator[Figure]:
    Bus(board).up()
    board.run(f"""simctl unplug can-a; simctl unplug can-b; simctl fault can noise 9000 12000 100000
        {IDLE} >/tmp/idle; usleep 500000; {IDLE} >>/tmp/idle; simctl fault can clear""")
    yield Figure("CAN: CPU during noise", cpu_percent(board), "%", at_most=99)


def can_memory(board: Guest) -> Iterator[Figure]:
    up = "ip link set can0 up type can bitrate 125000"
    yield from memory(board, "CAN memory", "can", ["can_gpio"],
                      "[ {0} = 0 ] || cangen can0 -g 0 -p 100 -n {0}; usleep 50000", up)


MEASUREMENTS = [can_saturated, can_sending, can_half_load, can_at_random, can_highest, can_latency,
                can_slow, can_loaded, can_faults, can_noise, can_memory]
