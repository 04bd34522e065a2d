# SPDX-License-Identifier: GPL-2.0-only
"""The IEBus GPIO controller, as master, slave and monitor, against the models and real traffic."""

import shlex

import pytest

from fewwire import iebus, vcd
from fewwire.iebus_board import (ADAPTER, CONTROLLER, WHOLE_FRAME_US, Outcome, Unit, configure,
                                 dumped, line, numbered, statistics)
from fewwire.traffic import compare
from marks import arm64, kasan, odd, smoke, targets, thorough

PROBED = ["iebus"]

US, PEER = 0x190, 0x440
ERRORS = "parity_errors", "timing_errors", "cut_frames", "missed_frames"


@pytest.fixture
def peer(board):
    configure(board)
    return Unit(board)


def errors(board):
    counts = statistics(board)
    return {name: counts[name] for name in ERRORS if counts[name]}


def recessive(board):
    return int(board.run("simctl get iebus edges")) % 2 == 0


def send(board, *lines, options=""):
    """Return the data that was read, or the error message."""
    result = board.attempt(f"iebusctl send {options} iebus0 {shlex.join(lines)}")
    return (result.stdout + result.stderr).strip()


def ask(peer, control, data=1, target=US, before="", **values):
    """Have the peer send one message as master. Return its outcome, and the data that it read."""
    peer.board.run(before + peer.load(target, data, control) + peer.set(**values, send=1) +
                   peer.wait())
    return Outcome(peer.values()["outcome"]), b"" if control & 8 else peer.result()


def offering(data):
    return f"iebusctl offer -w 1 iebus0 190 {data.hex()} >/dev/null 2>&1 &\nusleep 30000\n"


def both_ways(board, mode, hertz, ppm, size):
    configure(board, mode=mode, hertz=hertz, clock_ppm=ppm)
    peer, data = Unit(board), numbered(7, size)

    board.run("simctl trace start iebus")
    assert send(board, line(US, PEER, data), line(US, 0x4ff, data, 0xe, "B")) == ""
    assert dumped(board, peer.load(US, data) + peer.set(send=1), "-m") == [line(PEER, US, data)]
    board.run(peer.offer(data))
    assert send(board, "U 190 440 7") == line(US, PEER, data, 7)
    assert ask(peer, 7, before=offering(data)) == (Outcome.DONE, data)
    board.run("simctl trace stop bus.vcd")

    assert peer.log() == [line(US, PEER, data), line(US, 0x4ff, data, 0xe, "B")]
    assert (board.run("simctl violations"), errors(board)) == ("", {})
    signal = vcd.read(board.dir / "bus.vcd")["iebus"]
    on_wire = iebus.lines(iebus.decode(signal, mode))
    assert [each.split()[-1] for each in on_wire] == [data.hex()] * 5


@smoke
@kasan
def test_both_ways(board, target):
    both_ways(board, 1, 6_291_456, 15_000, 35 if target == "arm64" else 3)


@arm64
@pytest.mark.parametrize("mode, hertz, ppm, size", [
    pytest.param(1, 6_291_456, 15_000, 256, marks=thorough), (1, 6_000_000, -15_000, 3),
    pytest.param(0, 6_291_456, -15_000, 17, marks=thorough), (0, 6_000_000, 15_000, 2)])
def test_other_modes_crystals_and_lengths(board, mode, hertz, ppm, size):
    both_ways(board, mode, hertz, ppm, size)


@arm64
@pytest.mark.parametrize("read_ns, latency_ns", [(0, 0), (1000, 5000), (0, 5000)])
def test_a_small_budget(board, read_ns, latency_ns):
    """Try writes and reads, as master and as slave. Each failure must be counted."""
    board.run(f"""simctl set board gpio-read-ns {read_ns}
        simctl set board irq-latency-ns {latency_ns}
        cd /sys/bus/platform/drivers/iebus-gpio; echo iebus >unbind; echo iebus >bind""")
    configure(board, budget_us=500)
    peer, data = Unit(board), numbered(7, 6)

    board.run(peer.offer(data))
    passed = [
        send(board, line(US, PEER, data)) == "" and peer.log() == [line(US, PEER, data)],
        dumped(board, peer.load(US, data) + peer.set(send=1), "-m") == [line(PEER, US, data)],
        send(board, "U 190 440 7") == line(US, PEER, data, 7),
        ask(peer, 7, before=offering(data)) == (Outcome.DONE, data)]
    counts = statistics(board)
    assert any(passed) and passed.count(False) <= counts["missed_deadlines"]
    assert set(peer.log()) <= {line(US, PEER, data)}
    assert counts["longest_irq_off_ns"] < 600_000


@arm64
def test_sigrok_measures_our_bits(board, peer):
    board.run("simctl trace start iebus; iebusctl send iebus0 U 190 440 f 00ff5a\n"
              "simctl trace stop /mnt/bus.vcd")
    signal = vcd.read(board.dir / "bus.vcd")["iebus"]
    assert iebus.sigrok_bits(signal) == list(iebus.bits("U 190 440 f 00ff5a"))


@targets("arm64", "armhf")
def test_captures(board, captures):
    def replayed(*names):
        for name in names:
            (board.dir / f"{name}.vcd").write_bytes((captures / f"iebus/{name}.vcd").read_bytes())
        return dumped(board, "\n".join(f"simctl replay iebus {name}.vcd; usleep 2000"
                                       for name in names), seconds=2)

    def expected(name):
        return (captures / f"iebus/{name}.expected").read_text().splitlines()

    good = "head-unit-boot", "bus-scan", "playback-report"
    assert replayed(*good) == [each for name in good for each in expected(name)]
    assert errors(board) == {}
    assert replayed("interrupted") == expected("interrupted")
    assert errors(board) == {"cut_frames": 1}
    assert replayed("bad-parity", "playback-report") == expected("playback-report")
    assert replayed("bad-short-start", "playback-report") == expected("playback-report")
    assert errors(board)["parity_errors"] == 1


@arm64
def test_who_is_answered(board, peer):
    board.run(f"echo >{ADAPTER}/addresses")
    assert dumped(board, peer.load(US, b"\1") + peer.set(send=1), "-A") == [
        "U 440 190 - - # acks N"]
    assert peer.values()["outcome"] == Outcome.ADDRESS_NAK

    board.run(f"echo 190 2a5 >{ADAPTER}/addresses")
    script = "".join(peer.load(slave, bytes([slave & 0xff]), broadcast=broadcast) +
                     peer.set(send=1) + peer.wait()
                     for slave, broadcast in [(0x190, 0), (0x2a5, 0), (0x191, 0), (0x100, 1),
                                              (0x2ff, 1), (0x3ff, 1), (0xfff, 1)])
    assert dumped(board, script, "-m") == [
        "U 440 190 f 90", "U 440 2a5 f a5", "B 440 100 f 00", "B 440 2ff f ff", "B 440 fff f ff"]


@arm64
def test_control_codes_that_are_refused(peer):
    for control in 1, 2, 8, 9, 0xc, 0xd, 4, 5, 7:
        assert ask(peer, control)[0] == Outcome.CONTROL_NAK


@arm64
def test_bad_settings(board):
    board.run(f"echo 190 2a5 >{ADAPTER}/addresses")
    for text, words in [("1000", "out of range"), ("1 2 3 4 5 6 7 8 9", "No space"),
                        ("19g", "Invalid")]:
        assert words in board.fail(f"echo {text} >{ADAPTER}/addresses")
    assert "Invalid" in board.fail(f"echo 2 >{ADAPTER}/mode")
    assert "Invalid" in board.fail(f"echo 5000000 >{ADAPTER}/clock_frequency")
    assert board.run(f"cat {ADAPTER}/addresses") == "190 2a5"


@arm64
def test_being_locked(board, peer):
    other = Unit(board, "iebus-peer2")
    board.run("simctl plug iebus-peer2")
    assert ask(peer, 0) == (Outcome.DONE, b"\x50")
    assert ask(peer, 0xb, bytes(33), max_frames=1)[0] == Outcome.FRAME_FULL
    assert board.run(f"cat {ADAPTER}/locks") == "190 440"

    assert [ask(other, code)[1] for code in (0, 4, 5)] == [b"\x54", b"\x40", b"\x04"]
    assert {ask(other, code)[0] for code in (6, 0xa, 0xf)} == {Outcome.CONTROL_NAK}
    assert ask(peer, 6) == (Outcome.DONE, b"\x54")
    assert ask(other, 0xf)[0] == Outcome.DONE

    assert ask(peer, 3, before=offering(bytes(40)))[0] == Outcome.FRAME_FULL
    board.run(f"grep -q . {ADAPTER}/locks; echo 190 >{ADAPTER}/unlock")
    assert board.run(f"cat {ADAPTER}/locks") == ""


@arm64
def test_a_broken_frame_leaves_the_lock_as_it_was(board, peer):
    # The peer stops sending in the second byte.
    for control, before in (0xa, ""), (0xb, ""), (3, offering(bytes(4))):
        assert ask(peer, control, 4, before=before, stop_after=58)[0] == Outcome.BROKEN
        assert board.run(f"usleep 1000; cat {ADAPTER}/locks") == ""

    assert ask(peer, 0xb, 36, max_frames=1)[0] == Outcome.FRAME_FULL
    assert ask(peer, 0xb, 4, stop_after=58)[0] == Outcome.BROKEN
    assert board.run(f"usleep 1000; cat {ADAPTER}/locks") == "190 440"


@arm64
def test_refused_bytes_are_sent_again(board, peer):
    data = numbered(1, 40)
    board.run(peer.set(refuse=35))
    assert send(board, line(US, PEER, data, 0xb)) == ""
    assert (peer.log(), peer.values()["locked"]) == ([line(US, PEER, data, 0xb)], 0)


@arm64
def test_bad_parity_as_master(board, peer):
    data = numbered(1, 40)
    board.run(peer.offer(data) + peer.set(parity_field=4, bad_parities=3))
    assert send(board, "U 190 440 3") == line(US, PEER, data, 3)
    board.run(peer.offer(data) + peer.set(parity_field=3, bad_parities=1))
    assert send(board, "U 190 440 7") == line(US, PEER, data, 7)
    assert errors(board) == {"parity_errors": 4}


@arm64
def test_errors_as_master(board, peer):
    data = numbered(1, 40)
    board.run(peer.set(refuse_after=2))
    assert "keeps refusing" in send(board, line(US, PEER, data, 0xa))
    assert send(board, "U 190 440 4", "U 190 440 5", "U 190 440 6").split("\n")[:2] == [
        "U 190 440 4 90", "U 190 440 5 01"]
    board.run(peer.set(refuse_after=256, full=1))
    assert "refused" in send(board, "U 190 440 f 01")
    assert "nobody" in send(board, "U 190 441 f 01").lower()
    board.run(peer.set(full=0) + "simctl fault iebus unplug iebus-peer 140")
    assert "mid-message" in send(board, line(US, PEER, data))


@arm64
def test_damaged_frames_as_slave(board, peer):
    data = numbered(2, 5)
    script = peer.load(US, data)
    for field in range(5):
        script += peer.set(parity_field=field, bad_parities=1, send=1) + peer.wait()
    # One frame stops in its third byte, and one broadcast has a byte with bad parity.
    script += peer.set(stop_after=68, send=1) + peer.wait()
    script += peer.set(broadcast=1, bad_parities=1, send=1) + peer.wait()
    # The second frame of a broadcast must not be taken for a whole message.
    script += peer.load(0xfff, bytes(40), broadcast=True) + peer.set(bad_parities=1, send=1)
    assert dumped(board, script, "-m") == [line(PEER, US, data)]
    assert errors(board) == {"parity_errors": 7, "cut_frames": 1}


@arm64
def test_a_shorter_message_is_not_the_rest_of_a_long_one(board, peer):
    script = peer.load(US, bytes(40)) + peer.set(max_frames=1, send=1) + peer.wait()
    script += peer.load(US, b"abc") + peer.set(send=1)
    assert dumped(board, script, "-m") == [line(PEER, US, b"abc")]


@targets("arm64", "debug")
def test_arbitration(board, peer):
    # The peer starts at our start bits. The lower address wins, and a broadcast beats a unicast.
    board.run(peer.load(US, b"\x11") + peer.set(address=0x18f, contend=2))
    assert dumped(board, "iebusctl send -r 2 iebus0 U 190 18f f 22", "-m") == [
        "U 18f 190 f 11"] * 2
    assert peer.log() == ["U 190 18f f 22"]

    board.run(peer.set(contend=1))
    assert "arbitration" in send(board, "U 190 18f f 33", options="-r 0")
    board.run(peer.set(contend=1))
    assert send(board, "B 190 1ff f 44", options="-r 0") == ""
    board.run(peer.set(address=0x191, contend=1))
    assert send(board, "U 190 191 f 55", options="-r 0") == ""
    assert peer.log()[1:] == ["B 190 1ff f 44", "U 190 191 f 55"]
    assert (statistics(board)["arbitrations_lost"], peer.values()["losses"]) == (3, 2)

    # On a bus that is never free, we start at the other master's start bit.
    board.run(peer.load(US, 2) + peer.set(flood=500) +
              "iebusctl send iebus0 U 190 191 f 66\n" + peer.get("flood") + "[ $value != 0 ]\n" +
              peer.set(flood=1) + peer.wait("flood"))
    assert (board.run("simctl violations"), errors(board)) == ("", {})


@pytest.mark.parametrize("load, budget_us", [
    ("busy", WHOLE_FRAME_US), ("storm", 500), ("busy", 100), ("storm", WHOLE_FRAME_US)])
def test_under_load(board, target, load, budget_us):
    count = 3 if target != "arm64" else 24 if budget_us == 500 else 10
    configure(board, budget_us=budget_us)
    peer = Unit(board)
    board.run(f"simctl load {load}")
    got = dumped(board, peer.load(US, 4) + peer.set(flood=count), "-m", 3)
    sent = [line(US, PEER, numbered(n, 4)) for n in range(count)]
    board.attempt(f"iebusctl send -k iebus0 {shlex.join(sent)}")

    counts, values = statistics(board), peer.values()

    stats = compare(got, [line(PEER, US, numbered(n, 4)) for n in range(count)], 0)
    assert stats.wrong == values["wrong"] == 0
    assert len(got) >= values["acked"] and (counts["missed_frames"] or not stats.lost)
    assert counts["tx_messages"] <= values["received"] <= count
    assert recessive(board)
    if target == "arm64" and load == "storm":
        assert board.log.count("in a row were lost to lateness") == (budget_us == 500)
    assert counts["longest_irq_off_ns"] <= 1000 * budget_us

    board.run(f"simctl load quiet; echo {WHOLE_FRAME_US} >{CONTROLLER}/max_irq_off_us")
    assert send(board, sent[0]) == ""


@arm64
def test_each_missed_frame_of_a_flood_is_counted_in_mode_0(board):
    configure(board, mode=0)
    peer = Unit(board)
    assert dumped(board, peer.load(0x123, 4) + peer.set(flood=10)) == []
    assert errors(board) == {}

    board.run("simctl set board irq-latency-ns 40000")
    assert dumped(board, peer.load(US, 4) + peer.set(flood=10)) == []
    assert errors(board)["missed_frames"] >= 10


@arm64
def test_a_small_budget_refuses_reads(board, peer):
    board.run(f"echo 400 >{CONTROLLER}/max_irq_off_us")
    assert ask(peer, 0)[0] == Outcome.CONTROL_NAK


@arm64
def test_a_stall_is_noticed(board, peer):
    for edges in 30, 31, 101:
        board.run(f"simctl fault iebus stall 25000 {edges}")
        assert send(board, "U 190 440 f 0102") == ""
    assert peer.log() == ["U 190 440 f 0102"] * 3
    assert statistics(board)["missed_deadlines"] == 3


@targets("arm64", "debug")
def test_wiring_faults(board, peer):
    for fault, words, wiring in [("stuck-high", "stuck", "stays dominant"),
                                 ("stuck-low", "come back", "do not come back")]:
        board.run(f"simctl fault iebus {fault}")
        assert words in send(board, "U 190 440 f 01")
        assert wiring in board.run(f"cat {CONTROLLER}/wiring")
        board.run("simctl fault iebus clear")
        assert send(board, "U 190 440 f 02") == ""
        assert board.run(f"cat {CONTROLLER}/wiring") == "ok"
    assert peer.log() == ["U 190 440 f 02"] * 2


@kasan
@targets("arm64", "debug")
def test_unbinding_in_the_middle_of_a_message(board, peer):
    board.run(f"""iebusctl send -n 3 iebus0 U 190 440 f {'00' * 16} 2>/dev/null &
        usleep 20000; echo iebus >{CONTROLLER}/driver/unbind; wait""")
    assert recessive(board)


@arm64
def test_noise_leaves_threads_a_share(board, peer):
    board.run("simctl unplug iebus-peer")
    # The loop takes some tens of milliseconds, and the noise would last for half a second.
    edges = board.run("""simctl fault iebus noise 2500 2500 100000
        n=0; while [ $n -lt 300 ]; do n=$((n + 1)); done
        simctl get iebus edges; simctl fault iebus clear""")
    assert int(edges) < 200_000 and statistics(board)["rx_frames"] == 0
    board.run("simctl plug iebus-peer")
    assert send(board, "U 190 440 f 01") == ""


@targets("arm64", "debug")
def test_units_from_sysfs(board, peer):
    unit = "/sys/bus/iebus/devices/0-0440"
    board.run(f"echo avclan-player 440 >{ADAPTER}/new_device")
    assert board.run(f"cat {unit}/status") == "0x50"
    assert "No data" in board.fail(f"cat {unit}/position")
    board.run(peer.load(0x3ff, bytes.fromhex("6231f10110011203150080"), broadcast=True) +
              peer.set(send=1) + peer.wait())
    assert board.run(f"cat {unit}/position") == "1 12 195"

    assert "exists" in board.fail(f"echo other 440 >{ADAPTER}/new_device")
    assert "Invalid" in board.fail(f"echo other 1000 >{ADAPTER}/new_device")
    board.run(f"echo 440 >{ADAPTER}/delete_device; [ ! -e {unit} ]")


@arm64
def test_a_controller_without_an_address_has_no_timer(board, peer):
    timers = "grep -c bitbang_edge_timer /proc/timer_list || true"
    assert board.run(f"{timers}; echo >{ADAPTER}/addresses; {timers}").split() == ["1", "0"]


def probe(board, name):
    board.reset("expander")
    board.run(f"echo {name} >/sys/bus/platform/drivers_probe")


@arm64
@odd
def test_inverted_lines_and_units_from_the_device_tree(board):
    probe(board, "iebus-inverted")
    board.run("simctl plug iebus-transceiver; iebusctl send iebus2 U 456 440 f c0ffee")
    assert Unit(board).log() == ["U 456 440 f c0ffee"]
    assert board.run("cd /sys/bus/iebus/devices; cat iebus2/addresses; ls 2-0440/position"
                     ).split("\n") == ["123 456", "2-0440/position"]
    assert "player@1000: needs a compatible, and a free reg" in board.log
    board.run("echo iebus-inverted >/sys/bus/platform/drivers/iebus-gpio/unbind")
    assert recessive(board)


@arm64
@odd
def test_a_controller_that_cannot_send_takes_no_address(board):
    probe(board, "iebus-mute")
    assert "not supported" in board.fail("cd /sys/devices/platform/iebus-mute/iebus*\n"
                                         "echo 190 >addresses")


@arm64
@odd
def test_bad_device_tree_values(board):
    for name, words in [("deaf", "rx-gpios is missing"), ("bad-mode", "iebus-mode must be 0 or 1"),
                        ("bad-clock", "clock-frequency must be"), ("far", "rx-gpios can sleep"),
                        ("bad-address", "has one above 0xfff")]:
        probe(board, f"iebus-{name}")
        assert words in board.log
