# SPDX-License-Identifier: GPL-2.0-only
"""Measures IEBus. Mainline has no driver to compare with."""

from collections.abc import Callable, Iterator

from fewwire import iebus
from fewwire.guest import Guest
from fewwire.iebus_board import CONTROLLER, Unit, configure, dumped, line, numbered, statistics
from fewwire.traffic import compare, listening
from figure import Figure, memory, tracing

US, PEER = 0x190, 0x440


def frame_ns(size: int) -> float:
    """Return the data sheet's time for a frame of `size` bytes in mode 1, at 6.29 MHz."""
    return (2090 + 410 * size) * 1e3 * 6 / 6.291456


def run(board: Guest, name: str, sending: bool, count: int, size: int) -> tuple[int, int, str]:
    """Send or receive messages. Return how many were lost and wrong, and a line of remarks."""
    peer = Unit(board)
    master, slave = (US, PEER) if sending else (PEER, US)
    lines = [line(master, slave, numbered(n, size)) for n in range(count)]
    (board.dir / "lines").write_text("\n".join(lines) + "\n")
    board.run(f"cp lines /tmp; simctl set board trace-capacity 4194304\n"
              f"echo 1 >{CONTROLLER}/statistics/reset\n" +
              peer.set(sequence=0, expected=0, received=0, wrong=0) + peer.load(US, size))
    missed = statistics(board)["missed_frames"]

    with tracing(board, name, "iebus") as signals:
        if sending:
            board.attempt("cd /; iebusctl send -k iebus0 -f /tmp/lines 2>/dev/null", timeout=3600)
            values = peer.values()
            lost, wrong = count - values["received"], values["wrong"]
        else:
            # Allow for retries: a refused frame lasts as long as one of 32 bytes, and is resent.
            got = dumped(board, peer.set(flood=count), "-m", int(count * frame_ns(32) / 2e8) + 2)
            lost, wrong = len(set(lines) - set(got)), len(got) - len(set(got) & set(lines))

    frames = iebus.decode(signals["iebus"])
    share = 100 * (count - lost) * frame_ns(size) / (frames[-1].end - frames[0].start)
    counts = statistics(board)
    return lost, wrong, (f"{share:.1f}% of the data sheet's rate, "
                         f"{counts['missed_frames'] - missed} frames counted as missed, "
                         f"interrupts off {counts['longest_irq_off_ns'] / 1e3:.0f} us")


def quiet(sending: bool, ppm: int) -> Callable[[Guest], Iterator[Figure]]:
    def measure(board: Guest) -> Iterator[Figure]:
        configure(board, clock_ppm=ppm)
        for count, size in (10_000, 2), (50, 32):
            lost, wrong, rest = run(board, f"{measure.__name__}-{size}", sending, count, size)
            yield Figure(f"IEBus {'sending' if sending else 'receiving'} {count} of {size} bytes, "
                         f"peer {ppm / 1e4:+}%: lost", lost + wrong, "frames", at_most=0,
                         beside=rest)

    measure.__name__ = f"iebus_{'sending' if sending else 'receiving'}_{ppm}"
    return measure


def iebus_loaded(board: Guest) -> Iterator[Figure]:
    for load, budget_us, count, size in (("busy", None, 2000, 2), ("busy", None, 300, 32),
                                         ("storm", None, 200, 2), ("busy", 500, 200, 2)):
        configure(board, budget_us=budget_us)
        board.run(f"simctl load {load}")
        for sending in False, True:
            lost, wrong, rest = run(board, f"iebus-{load}", sending, count, size)
            yield Figure(f"IEBus {'sending' if sending else 'receiving'} {count} of {size} bytes, "
                         f"{load}, budget {budget_us or 'by default'}: lost", lost, "frames",
                         at_most=0 if (load, budget_us) == ("busy", None) else None, beside=rest)
            yield Figure("  wrong", wrong, "frames", at_most=0)


def iebus_cpu(board: Guest) -> Iterator[Figure]:
    """Measure CPU use by timing a fixed loop, as the kernel's idle time excludes interrupts."""
    peer = Unit(board)

    def work(traffic: str) -> int:
        before, after = board.run(f"""cd /; {traffic}
            now() {{ while read -r a b t c; do [ "$a" != now ] || {{ echo $t; return; }}
                done </proc/timer_list; }}
            usleep 20000; now >/tmp/out; n=0; while [ $n -lt 600 ]; do n=$((n + 1)); done
            now >>/tmp/out; {peer.set(flood=0)} kill $! 2>/dev/null || true; wait; cat /tmp/out""",
                                  timeout=3600).split()
        return int(after) - int(before)

    for load in "quiet", "busy":
        configure(board)
        board.run(f"simctl load {load}")
        alone = work("true &")
        for name, traffic in (
                ("receiving", peer.load(US, 8) + peer.set(flood=100_000) + "true &"),
                ("sending", "iebusctl send -k -n 100000 0 U 190 440 f 0123456789abcdef 2>&- &"),
                ("others' frames", peer.load(0x3ff, 8, broadcast=True) + peer.set(flood=100_000) +
                 "true &")):
            yield Figure(f"IEBus CPU on a full bus, {load}, {name}",
                         100 * (1 - alone / work(traffic)), "%")


def upd72042_traffic(board: Guest) -> Iterator[Figure]:
    """Measure back-to-back messages through the uPD72042, on our SPI controller."""
    board.reset("spi")
    peer, count, size = Unit(board), 50, 8
    (board.dir / "lines").write_text("".join(f"{line(US, PEER, numbered(n, size))}\n"
                                             for n in range(count)))
    theirs = [line(PEER, US, numbered(n, size)) for n in range(count)]
    board.run("simctl unplug head-unit; simctl unplug cd-changer\n" + peer.load(US, size))

    for load in "quiet", "busy", "storm":
        board.run(f"simctl load {load}\n" + peer.set(sequence=0, expected=0, good=0, wrong=0))
        with tracing(board, f"upd72042-{load}", "iebus") as signals:
            board.attempt("iebusctl send -k iebus1 -f lines")
        edges, values = signals["iebus"].edges, peer.values()
        yield Figure(f"uPD72042 sending {count} of {size} bytes, {load}: lost or wrong",
                     count - values["good"], "frames", at_most=0,
                     beside=f"{100 * count * frame_ns(size) / (edges[-1] - edges[0]):.0f}% of the "
                     "data sheet's rate")

        got = board.run(listening("iebusctl dump -m iebus1 2>/dev/null",
                                  peer.set(flood=count) + peer.wait("flood")))
        stats = compare(got.splitlines(), theirs, 0)
        yield Figure("  receiving as many: lost", stats.lost, "frames", at_most=0,
                     beside=f"the peer gave up {peer.values()['failed'] - values['failed']}")
        yield Figure("  wrong", stats.wrong, "frames", at_most=0)


def iebus_memory(board: Guest) -> Iterator[Figure]:
    yield from memory(board, "IEBus memory", "iebus", ["iebus", "iebus_gpio"],
                      "for n in $(seq {}); do echo U 190 440 f 01; done | iebusctl send 0 || true")


MEASUREMENTS = [*(quiet(sending, ppm) for sending in (False, True) for ppm in (15_000, -15_000)),
                iebus_loaded, iebus_cpu, upd72042_traffic, iebus_memory]
