# SPDX-License-Identifier: GPL-2.0-only
"""Measures the SMBus controller, and mainline's i2c-gpio on the same nets."""

from collections.abc import Iterator
from pathlib import Path

from fewwire import i2c
from fewwire.guest import Guest
from fewwire.peer import Peer
from fewwire.smbus_board import FAST, SMBUS, STANDARD, configure
from figure import Figure, memory, tracing

HERE = Path(__file__).parent


def reading(board: Guest, name: str, bus: int, load: str = "quiet", rounds: int = 1) -> i2c.Timing:
    """Read 250 bytes of the EEPROM `rounds` times, and return the timing on the wire."""
    with tracing(board, name, "scl", "sda") as signals:
        board.run(f"""cd /; simctl load {load}
            for n in $(seq {rounds}); do i2ctransfer -f -y {bus} w1@0x50 0 r250 >/dev/null; done
            simctl load quiet""")
    return i2c.timing(signals["scl"], signals["sda"])


def smbus_clock(board: Guest) -> Iterator[Figure]:
    # The battery driver's reads would appear in our trace, but not in that of i2c-gpio.
    board.run("rmmod sbs-battery; sleep 1")
    with Guest(options=["--dts", str(HERE / "i2c-gpio.dtsi")]) as mainline:
        mainline.run("modprobe i2c-gpio")
        for hertz, goal, limits, least in ((100_000, 97, SMBUS, i2c.SMBUS),
                                           (400_000, 360, FAST, i2c.FAST)):
            configure(board, limits, hertz)
            mainline.reset(f"i2c-{hertz // 1000}")
            mainline.run(f"simctl set smbus-wire mode {max(limits, STANDARD)}; sleep 1")
            ours = reading(board, f"smbus-{hertz}", 0)
            theirs = reading(mainline, f"i2c-gpio-{hertz}", hertz // 1000)
            yield Figure(f"I2C asked for {hertz // 1000} kHz", ours.hz / 1e3, "kHz", at_least=goal,
                         beside=f"i2c-gpio: {theirs.hz / 1e3:.4g}")
            yield Figure("  shortest period", ours.shortest["period"] * hertz / 1e9, "asked",
                         at_least=1)
            yield Figure("  minimum times not met", len(ours.too_short(least)), "", at_most=0,
                         beside=f"i2c-gpio: {', '.join(theirs.too_short(least)) or 0}")

        configure(board)
        mainline.reset("i2c-100")
        mainline.run(f"simctl set smbus-wire mode {STANDARD}")
        for load in "busy", "storm":
            ours = reading(board, f"smbus-{load}", 0, load, 4)
            theirs = reading(mainline, f"i2c-gpio-{load}", 100, load, 4)
            yield Figure(f"SMBus clock highs over 50 us, of {len(ours.highs)}, {load}",
                         ours.long_highs, "", at_most=0, beside=f"i2c-gpio: {theirs.long_highs}; "
                         f"our longest is {max(ours.highs) / 1e3:.1f} us")


def smbus_two_masters(board: Guest) -> Iterator[Figure]:
    master, tester = Peer(board, "smbus-master"), Peer(board, "smbus-tester")
    writes = failed = wrong = 0
    for load, collide in ("quiet", 1), ("busy", 0):
        counts = board.run(f"""cd /; simctl load {load}
            {master.setting(collide=collide, gap_us=1500, transfers=5000)}
            smbus-io 0 stress 5000 >/tmp/out
            {master.setting(collide=0)} sleep 8; simctl load quiet; cat /tmp/out""", 3600).split()
        writes, failed, wrong = (a + int(b) for a, b in zip((writes, failed, wrong), counts))
    theirs, chip = master.values(), tester.values()
    yield Figure("SMBus 10000 transfers against another master's: corrupted",
                 wrong + theirs["corrupted"] + chip["corrupted_writes"] +
                 abs(chip["good_writes"] - writes - theirs["writes"]), "", at_most=0,
                 beside=f"{failed} of ours and {theirs['failed']} of its {theirs['done']} failed; "
                 f"it lost {theirs['lost']} arbitrations")


def smbus_target(board: Guest) -> Iterator[Figure]:
    """Measure how reliably our target acknowledges, with Host Notify as the test message."""
    master = Peer(board, "smbus-master")

    def acknowledged(load: str, rounds: int) -> int:
        once = (master.setting(address=8, write=3, read=0, delay_us=3000, run=1) +
                "usleep 5000; simctl get smbus-master outcome\n")
        return board.run(f"cd /; simctl poke smbus-master 0 540000; simctl load {load}\n"
                         f"for n in $(seq {rounds}); do {once} done >/tmp/out\n"
                         "simctl load quiet; cat /tmp/out").split().count("1")

    for load in "quiet", "busy":
        yield Figure(f"SMBus target: of 100 messages at 100 kHz, {load}, answered",
                     acknowledged(load, 100), "")
    for latency_ns in range(0, 5000, 250):
        board.run(f"simctl set board irq-latency-ns {latency_ns + 250}")
        if acknowledged("quiet", 3) < 2:
            yield Figure("  interrupt latency that may be added", latency_ns / 1e3, "us")
            break


def smbus_memory(board: Guest) -> Iterator[Figure]:
    # Leave the memory of mainline's drivers out of the figure.
    board.run("rmmod at24 sbs-battery")
    yield from memory(board, "SMBus memory with ARP and seven clients", "i2c",
                      ["smbus_gpio", "smbus_arp", "smbus_notify"], "smbus-io 0 stress {} >/tmp/out")


MEASUREMENTS = [smbus_clock, smbus_two_masters, smbus_target, smbus_memory]
