# SPDX-License-Identifier: GPL-2.0-only
"""simctl on the virtual board: traces, replays and refusals. All times are the guest's."""

import random
import re

import pytest

from fewwire import sigrok, vcd
from fewwire.guest import TOP
from marks import arm64, targets, thorough

pytestmark = [arm64, thorough]

HEADER = "$timescale 1 ns $end\n$var wire 1 ! line $end\n$enddefinitions $end\n"
CAPTURE_BYTES_MAX = 1 << 20


def parse(path):
    """Return each signal's (ns, level) changes, and the end of the file."""
    signals = vcd.read(path)
    return ({name: signal.changes() for name, signal in signals.items()},
            max(signal.end for signal in signals.values()))


def shape(changes):
    """Return the edges that changes make on a net that is high, counted from the first."""
    edges = [change for before, change in zip([(0, 1), *changes], changes)
             if change[1] != before[1]]
    return [(ns - edges[0][0], level) for ns, level in edges]


def rerecord(board, net, arguments):
    board.run(f"simctl trace start {net}; simctl replay {net} {arguments}\n"
              "simctl trace stop out.vcd")
    return parse(board.dir / "out.vcd")[0][net]


@targets("arm64", "armhf", "debug")
@pytest.mark.parametrize("net", ["spare", "spare-pp"])
def test_round_trip(board, net):
    rng = random.Random(1)
    changes, now = [], 0
    for i in range(2000):
        # One gap does not fit 32 bits.
        now += 5 * 10**9 if i == 1000 else rng.choice([1, 2, 999, rng.randint(1, 50000)])
        changes.append((now, i % 2))
    (board.dir / "in.vcd").write_text(HEADER + "".join(f"#{ns} {bit}!\n" for ns, bit in changes))

    assert shape(rerecord(board, net, "in.vcd")) == shape(changes)
    board.run("mv out.vcd in.vcd")
    assert shape(rerecord(board, net, "--keep-models in.vcd")) == shape(changes)


def test_replay_holds_the_net_until_the_last_timestamp(board):
    (board.dir / "in.vcd").write_text(HEADER + "#0 0! #30000000")
    _, (released, level) = shape(rerecord(board, "spare", "in.vcd"))
    assert level == 1 and 30000000 <= released < 30100000


def test_replay_chooses_by_net_or_by_name(board):
    (board.dir / "in.vcd").write_text(
        "$var wire 1 s spare $end\n" + HEADER + "#0 0s 0! #10 1s #20 1!")
    assert shape(rerecord(board, "spare", "in.vcd")) == [(0, 0), (10, 1)]
    assert shape(rerecord(board, "spare", "in.vcd line")) == [(0, 0), (20, 1)]
    assert board.fail("simctl replay spare-pp in.vcd") == (
        "simctl: in.vcd:4: the file has several signals; choose from spare, line")


def test_replay_of_several_nets(board):
    (board.dir / "in.vcd").write_text(
        "$var wire 1 s spare $end\n$var wire 1 p spare-pp $end\n" + HEADER +
        "#0 0s 0p 0! #10 1s #20 1p 0s #25 1! #30")
    for signals, wired, pushed in (("", [10, 20, 30], [20]), ("line,spare", [25], [10, 20])):
        board.run("simctl trace start spare spare-pp\n"
                  f"simctl replay spare,spare-pp in.vcd {signals}; simctl trace stop out.vcd")
        seen = vcd.read(board.dir / "out.vcd")
        start, *edges = (ns - seen["spare"].edges[0] for ns in seen["spare"].edges)
        # The net is released shortly after the file's end.
        assert [min(ns, 30) for ns in edges] == wired
        assert [ns - seen["spare"].edges[0] for ns in seen["spare-pp"].edges] == [start, *pushed]


def test_nothing_is_played_from_a_bad_file(board):
    (board.dir / "in.vcd").write_text(HEADER + "#0 0!\n#10 1!\n#9 0!\n")
    assert board.fail("simctl replay spare in.vcd") == (
        "simctl: in.vcd:6: time goes backwards, from 10 to 9")
    assert board.run("simctl get spare edges") == "0"


def test_an_interrupted_replay_lets_go(board):
    (board.dir / "in.vcd").write_text(HEADER + f"#0 0! #{10**12}")
    board.run("cp in.vcd /tmp; simctl replay spare /tmp/in.vcd & usleep 100000; kill $!; wait")
    assert board.run("simctl get spare edges") == "2"


def test_captures_come_back_edge_for_edge(board, captures):
    paths = [path for path in sorted(captures.rglob("*.vcd"))
             if path.stat().st_size <= CAPTURE_BYTES_MAX]
    assert paths
    for path in paths:
        (board.dir / "in.vcd").write_bytes(path.read_bytes())
        for name, changes in parse(path)[0].items():
            expected = shape(changes)
            seen = shape(rerecord(board, "spare", f"in.vcd {name}"))
            if changes[-1][1] == 0:
                assert seen.pop()[1] == 1
            assert seen == expected, f"{name} of {path}"


def test_sigrok_decodes_a_rerecorded_capture(board, captures):
    capture = captures / "uart/hello-9600-8n1.vcd"
    (board.dir / "in.vcd").write_bytes(capture.read_bytes())
    rerecord(board, "spare", "in.vcd")
    assert (sigrok.decode(board.dir / "out.vcd", "uart:rx=spare:baudrate=9600",
                          "uart=rx-data:rx-warnings", 1000, 10**7)
            == capture.with_suffix(".expected").read_text().splitlines())


def test_trace_of_several_nets(board):
    (board.dir / "out.vcd").write_text("an older and longer file\n" * 100)
    board.run("sim-pins low spare-pp  sh 'simctl trace start spare-pp spare' "
              "low spare  high spare-pp  release spare\n"
              "usleep 20000; simctl trace stop out.vcd")
    signals, end = parse(board.dir / "out.vcd")
    assert list(signals) == ["spare-pp", "spare"]
    (pp_start, pp_rise), (start, fall, rise) = signals.values()
    assert (pp_start, start) == ((0, 0), (0, 1))
    assert [fall[1], pp_rise[1], rise[1]] == [0, 1, 1]
    assert 0 < fall[0] < pp_rise[0] < rise[0] < end - 20000000


def test_a_bad_path_leaves_the_trace_running(board):
    board.run("simctl trace start spare")
    assert board.fail("simctl trace stop nowhere/out.vcd") == (
        "simctl: nowhere/out.vcd: No such file or directory; the trace was not stopped")
    board.run("simctl fault spare glitch 40; simctl trace stop out.vcd")
    assert shape(parse(board.dir / "out.vcd")[0]["spare"]) == [(0, 0), (40, 1)]


def test_a_full_disk_does_not_lose_the_trace(board):
    board.run("mkdir -p /tmp/small; mount -t tmpfs -o size=4k small /tmp/small\n"
              "simctl trace start spare; simctl fault spare noise 10 10 2000; usleep 1000")
    message = board.fail("simctl trace stop /tmp/small/out.vcd")
    assert board.run("ls /tmp/small; umount /tmp/small") == ""
    rescued = re.fullmatch("simctl: /tmp/small/out.vcd: No space left on device\n"
                           r"simctl: the trace is in (\S+) instead", message)
    board.run(f"mv {rescued[1]} out.vcd")
    assert len(parse(board.dir / "out.vcd")[0]["spare"]) == 4001


@targets("arm64", "debug")
def test_overflow_leaves_no_file(board):
    script = ("simctl set board trace-capacity {}; simctl trace start spare\n"
              "simctl fault spare noise 10 10 50; usleep 1000; simctl trace stop out.vcd")
    board.run(script.format(101))
    assert len(parse(board.dir / "out.vcd")[0]["spare"]) == 101
    assert "outgrew" in board.fail(script.format(100))
    assert not (board.dir / "out.vcd").exists()


def test_stop_without_a_trace_touches_no_file(board):
    (board.dir / "kept.vcd").write_text("kept")
    for name in "kept.vcd", "new.vcd":
        assert board.fail(f"simctl trace stop {name}") == "simctl: no trace is running"
    assert (board.dir / "kept.vcd").read_text() == "kept"
    assert not (board.dir / "new.vcd").exists()


def test_bad_commands(board):
    (board.dir / "in.vcd").write_text(HEADER + "1!")
    for arguments, status, reason in [
        ("frobnicate", 2, "no such command"),
        ("list all", 2, "usage: simctl list"),
        ("fault spare melt", 2, "usage: simctl fault NET clear"),
        ("get ''", 2, '"" is not one word'),
        ("'trace stop'", 2, '"trace stop" is not one word'),
        ("get " + "x" * 9000, 2, "the command is longer"),
        ("trace stop", 2, "usage: simctl trace stop FILE.vcd"),
        ("replay spare", 2, "usage: simctl replay"),
        ("replay --keep spare in.vcd", 2, "usage: simctl replay"),
        ("replay spare missing.vcd", 1, "missing.vcd: No such file"),
        ("replay spare /tmp", 1, "/tmp:1: Is a directory"),
        ("replay nope in.vcd", 1, "no net is called nope"),
        ("replay spare,nope in.vcd line,line", 1, "no net is called nope"),
        ("replay spare,spare in.vcd line,line", 1, "spare is named twice"),
        ("replay spare,spare-pp in.vcd", 1, "in.vcd:3: no signal is called spare"),
        ("replay spare,spare-pp in.vcd line", 2, "2 nets need 2 signals"),
        ("replay spare,spare-pp in.vcd line,line,line", 2, "2 nets need 2 signals"),
        ("replay a,b,c,d,e,f,g,h,i in.vcd", 2, "at most 8 nets"),
        (f"replay {'n' * 32} in.vcd", 1, "no net is called nnn"),
        ("trace start nope", 1, "no net is called nope"),
        ("trace start spare spare", 1, "spare is named twice"),
        ("trace start spare; simctl trace start spare", 1, "a trace is already running"),
        ("unplug nope", 1, "no device is called nope"),
        ("fault spare unplug nope", 1, "no device is called nope"),
        ("peek nope 0 1", 1, "no device is called nope"),
        ("poke nope 0 abc", 1, "the data must be pairs of hex digits"),
        ("get nope", 1, "no net or device is called nope"),
        ("get spare nope", 1, "spare has no value called nope"),
        ("set spare rise-ns -1", 1, "rise-ns takes a number from 0 to 1000000"),
        ("fault spare glitch 0", 1, "0 is not a number from 1 to"),
        ("load hurricane", 1, "the profiles are"),
        ("list >/dev/full", 1, "standard output: No space left"),
    ]:
        result = board.attempt(f"simctl {arguments}")
        assert (result.status, result.stdout) == (status, ""), arguments
        assert result.stderr.startswith(f"simctl: {reason}"), arguments


def test_help_and_manual_cover_the_board(board):
    source = (TOP / "drivers/sim/command.c").read_text()
    syntaxes = " ".join(re.findall(r'{ "(.*)", sim_cmd_', source))
    words = set(re.findall("[a-z][a-z-]+", syntaxes)) | {"replay"}
    assert "stuck-low" in words
    assert words <= set(re.findall("[a-z][a-z-]+", board.run("simctl --help")))

    words.update(board.run("simctl get board; simctl get spare").split()[::2])
    manual = (TOP / "tools/testing/simctl/simctl.8").read_text().replace(r"\-", "-")
    assert words <= set(re.findall("[a-z][a-z-]+", manual))
