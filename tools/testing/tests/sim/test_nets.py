# SPDX-License-Identifier: GPL-2.0-only
"""The virtual board's nets, interrupts, faults, load and knobs. All times are the guest's."""

from collections import namedtuple
from statistics import mean, median

import pytest

from fewwire import vcd
from marks import arm64, targets, thorough

pytestmark = [arm64, thorough]

Step = namedtuple("Step", "ns length value")


def pins(board, steps, shown):
    """Run sim-pins, and return its output for one kind of step."""
    rows = [line.split() for line in board.run(f"sim-pins {steps}").splitlines()]
    return [Step(*map(int, row[1:])) for row in rows if row[0] == shown]


def levels(board, steps):
    return [step.value for step in pins(board, steps, "read")]


def get(board, name):
    return int(board.run(f"simctl get {name}"))


def pulses(board, *times):
    """Return a command that plays edges onto spare at these times, the first one falling."""
    vcd.write(board.dir / "in.vcd", {"a": vcd.Signal(1, list(times), times[-1] + 500000)})
    return "simctl replay spare in.vcd"


def edges(board, script):
    """Return the times of the edges that a script makes on spare, counted from the first."""
    text = board.run(f"simctl trace start spare\n{script}\nsimctl trace stop /dev/stdout")
    times = vcd.parse(text)["spare"].edges
    return [ns - times[0] for ns in times]


@targets("arm64", "debug")
def test_wired_and(board):
    assert levels(board, "read spare  low spare  read spare.1  low spare.1  release spare "
                         "read spare  release spare.1  read spare") == [1, 0, 0, 1]
    assert board.run("simctl get spare").splitlines() == [
        "rise-ns 0", "edges 2", "contentions 0", "longest-contention-ns 0"]


def test_push_pull_keeps_its_level(board):
    assert levels(board, "low spare-pp  release spare-pp  read spare-pp.1 "
                         "high spare-pp  release spare-pp  read spare-pp.1") == [0, 1]
    assert get(board, "spare-pp contentions") == 0


@pytest.mark.parametrize("net", ["spare", "spare-pp"])
def test_contention(board, net):
    assert levels(board, f"high {net}  low {net}.1  spin 300000  read {net}  release {net}.1 "
                         f"read {net}  low {net}.1  release {net}.1") == [0, 1]
    assert get(board, f"{net} contentions") == 2
    assert 300000 < get(board, f"{net} longest-contention-ns") < 350000
    board.run(f"simctl set {net} contentions 0")
    assert get(board, f"{net} contentions") == 0


def test_slow_rise_delays_rising_edges_and_swallows_short_highs(board):
    board.run("simctl set spare rise-ns 700")
    assert edges(board, pulses(board, 0, 1000, 3000, 4000, 4699, 6000)) == [0, 1700, 3000, 6700]


def test_a_driven_edge_does_not_wait_for_the_pull_up(board):
    board.run("simctl set spare rise-ns 500000")
    assert levels(board, "low spare  release spare  read spare  spin 500000  read spare "
                         "low spare  high spare  read spare") == [0, 1, 1]


@targets("arm64", "debug")
@pytest.mark.parametrize("kind, wanted", [("falling", [0]), ("rising", [1]), ("both", [0, 1])])
def test_edge_interrupts(board, kind, wanted):
    times = [0, 200000, 500000, 900000, 1400000, 2000000]
    events = pins(board, f"{kind} spare.1  sh '{pulses(board, *times)}'  events spare.1", "events")
    expected = [ns for i, ns in enumerate(times) if i % 2 in wanted]
    assert [event.value for event in events] == wanted * 3
    assert [event.ns - events[0].ns for event in events] == pytest.approx(
        [ns - expected[0] for ns in expected], abs=10000)


def test_edges_merge_while_an_interrupt_is_pending(board):
    play = pulses(board, 0, 10, 20, 30, 40, 50)
    assert len(pins(board, f"falling spare.1  sh '{play}'  events spare.1", "events")) == 1


def test_interrupt_latency(board):
    def latency():
        steps = "falling spare.1 " + "low spare  spin 200000  release spare " * 9
        rows = [row.split() for row in board.run(f"sim-pins {steps} events spare.1").splitlines()]
        writes, events = ([int(row[1]) for row in rows if row[0] == name]
                          for name in ("low", "events"))
        return median(event - write for write, event in zip(writes, events, strict=True))

    bare = latency()
    assert 0 < bare < 5000
    board.run("simctl set board irq-latency-ns 30000")
    assert latency() - bare == pytest.approx(30000, abs=1000)
    board.run("simctl set board irq-latency-ns 0")
    assert latency() == pytest.approx(bare, abs=1000)


@targets("arm64", "debug")
def test_stuck_lines(board):
    board.run("simctl fault spare stuck-low")
    assert "net spare wired-and low" in board.run("simctl list").splitlines()
    assert levels(board, "high spare  read spare.1  release spare") == [0]
    board.run("simctl fault spare stuck-high")
    assert levels(board, "low spare  read spare.1  sh 'simctl fault spare clear'  read spare.1 "
                         "release spare  read spare.1") == [1, 0, 1]


@pytest.mark.parametrize("fault, expected", [
    ("stuck-low 2 300", [0, 1000, 1300]),
    ("stuck-high 3 300", [0, 1000, 2000, 2300]),
    ("glitch 50 1 300", [0, 300, 350, 1000, 2000, 3000]),
    ("glitch 50 2 300", [0, 1000, 1300, 1350, 2000, 3000]),
    ("glitch 50 5", [0, 1000, 2000, 3000]),
    ("stuck-low 1; simctl fault spare clear", [0, 1000, 2000, 3000]),
    ("stuck-low 1; simctl fault spare glitch 5 4 10", [0, 1000, 2000, 3000, 3010, 3015]),
])
def test_aimed_fault(board, fault, expected):
    board.run(f"simctl fault spare {fault}")
    assert edges(board, pulses(board, 0, 1000, 2000, 3000)) == expected


def test_stall_holds_up_one_write(board):
    board.run("simctl fault spare stall 400000 2")
    lengths = [step.length for step in pins(board, "low spare  release spare " * 3, "low")]
    assert lengths == pytest.approx([0, 400000, 0], abs=30000)


@targets("arm64", "debug")
def test_noise(board):
    def noise(seed):
        return edges(board, f"simctl fault spare noise 70 5000 400 {seed}; usleep 5000")

    times = noise(1)
    assert [end - start for start, end in zip(times[::2], times[1::2])] == [70] * 400
    gaps = [start - end for end, start in zip(times[1::2], times[2::2])]
    assert 0 < min(gaps) and max(gaps) <= 10000
    assert mean(gaps) == pytest.approx(5000, rel=0.1)
    assert noise(1) == times != noise(2)


@pytest.mark.parametrize("profile, burn_us, period_us", [
    ("busy", (5, 50), (100, 900)),
    ("storm", (20, 200), (200, 1800)),
])
def test_load_profile(board, profile, burn_us, period_us):
    def burns(seed):
        return pins(board, f"sh 'simctl load {profile} {seed}'  spin {200000 * period_us[1]} "
                           "sh 'simctl load quiet'", "spin")

    seen = burns(1)
    count = get(board, "board load-interrupts")
    assert count == pytest.approx(200 * period_us[1] / mean(period_us), rel=0.1)

    # The kernel's own tick is among the interruptions, or lengthens a burn.
    ticks = 200 * period_us[1] // 4000 + 1
    assert count - 20 <= len(seen) <= count + ticks
    lengths = sorted(step.length / 1000 for step in seen)
    assert sum(lengths) / count == pytest.approx(mean(burn_us), rel=0.15)
    assert lengths[len(seen) - count + 20] >= burn_us[0]
    assert 0.95 * burn_us[1] < lengths[-1] and lengths[-10] < burn_us[1] + 3
    periods = sorted((b.ns - a.ns) / 1000 for a, b in zip(seen, seen[1:]))
    assert periods[ticks] > period_us[0] - 3
    assert 0.95 * period_us[1] < periods[-1] < period_us[1] + 20


def test_quiet_ends_the_load(board):
    board.run("simctl load storm; simctl load quiet; simctl set board load-interrupts 0")
    board.run("usleep 50000")
    assert get(board, "board load-interrupts") == 0


@pytest.mark.parametrize("knob, read_ns, write_ns", [
    ("gpio-read-ns", 40000, 0),
    ("gpio-write-ns", 0, 40000),
])
def test_cost_of_an_access(board, knob, read_ns, write_ns):
    def costs():
        return [median(step.length for step in pins(board, f"{name} spare " * 9, name))
                for name in ("read", "low")]

    bare = costs()
    board.run(f"simctl set board {knob} 40000")
    assert costs() == pytest.approx([bare[0] + read_ns, bare[1] + write_ns], abs=500)


def test_doze(board):
    board.run("simctl set board doze-after-ns 500000; simctl set board doze-wake-ns 80000")
    reads = pins(board, "read spare  spin 300000  read spare  spin 300000  read spare "
                        "spin 600000  read spare  read spare", "read")
    assert [read.length for read in reads] == pytest.approx([80000, 0, 0, 80000, 0], abs=20000)


def test_watch_sees_interrupts_off(board):
    def gap(profile):
        return int(board.run(f"""
            {{
                simctl load {profile}; simctl set board watch-gap-ns 0
                simctl set board watch-ns 20000; usleep 100000; simctl set board watch-ns 0
                simctl load quiet
            }} >/dev/null
            simctl get board watch-gap-ns"""))

    assert 20000 <= gap("quiet") < 150000
    assert 180000 < gap("storm") < 350000


def plugged(board):
    return {row.split()[1] for row in board.run("simctl list").splitlines() if " plugged" in row}


@targets("arm64", "debug")
def test_unplug_fault_waits_for_its_edge(board):
    before = plugged(board)
    board.run("simctl fault spare unplug 11lc161 3; sim-pins low spare  release spare")
    assert plugged(board) == before
    board.run("sim-pins low spare  release spare")
    assert before - plugged(board) == {"11lc161"}
    board.run("simctl plug 11lc161")
    assert plugged(board) == before


def test_peek_and_poke(board):
    assert board.run("simctl poke 11lc161 0x7fd 00C0fe; simctl peek 11lc161 2046 2") == "c0fe"
    assert board.fail("simctl peek 11lc161 2047 2") == "simctl: 11lc161 has 2048 bytes of memory"


def test_models_hear_a_replay_only_if_kept(board):
    # A standby pulse, then a UNI/O start header whose low pulse is far too short.
    pulses(board, 0, 10000, 1000000, 1001000, 1006000, 1016000)
    board.run("simctl unplug 11lc161")
    before = plugged(board)
    assert board.run("simctl replay unio in.vcd; simctl violations") == ""
    assert plugged(board) == before

    seen = board.run("simctl replay --keep-models unio in.vcd; simctl violations")
    assert {row.split()[1] for row in seen.splitlines()} == {"11aa02e48:", "unio-hold:"}
    assert board.run("simctl violations clear; simctl violations") == ""
