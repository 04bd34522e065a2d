# SPDX-License-Identifier: GPL-2.0-only
"""The IEBus units, against each other, the Python decoder and captures of real ones."""

import pytest

from fewwire import iebus, vcd
from fewwire.iebus_board import Outcome, Unit, numbered
from marks import arm64, thorough

pytestmark = thorough

US = 1000
A, B, HEAD_UNIT = 0x440, 0x450, 0x160
CAPTURED = ["bad-parity", "bus-scan", "bad-short-start", "interrupted", "playback-report",
            "head-unit-boot"]


def expected(captures, name):
    path = captures / f"iebus/{name}.expected"
    return path.read_text().splitlines() if path.exists() else []


def peers(board):
    board.run("simctl plug iebus-peer2")
    return Unit(board), Unit(board, "iebus-peer2")


def traced(board, script, mode=1):
    assert board.run(f"""simctl trace start iebus
        {script}
        simctl trace stop /mnt/trace.vcd
        simctl violations""") == ""
    return iebus.decode(vcd.read(board.dir / "trace.vcd")["iebus"], mode)


def send(peer, *message, **options):
    """Return commands that send a message, and record its outcome for outcomes()."""
    return (peer.load(*message, **options) + peer.set(send=1) + peer.wait()
            + peer.get("outcome") + "echo $value >>outcomes\n")


def outcomes(board):
    return [Outcome(int(word)).name
            for word in board.run("cat outcomes; rm outcomes").split()]


def shows(peer, **wanted):
    values = peer.values()
    assert {name: values[name] for name in wanted} == wanted


def play(board, name, signal):
    vcd.write(board.dir / name, {"iebus": signal})
    return f"simctl replay --keep-models iebus /mnt/{name}\n"


def test_decoder_reads_the_captures(captures):
    for name in CAPTURED:
        signal = vcd.read(captures / f"iebus/{name}.vcd")["bus"]
        frames, lines = iebus.decode(signal), expected(captures, name)
        assert iebus.lines(frames) == lines
        assert [frame.error for frame in frames if frame.error] == {
            "bad-parity": ["parity"], "interrupted": ["cut"]}.get(name, [])
        if name == "bus-scan":
            assert iebus.sigrok_bits(signal) == [next(iebus.bits(line)) for line in lines]


@pytest.mark.parametrize("mode, header_us, byte_us", [(0, 7330, 1590), (1, 2090, 410)])
def test_encoder_keeps_the_data_sheets_times(mode, header_us, byte_us):
    lines = ["U 440 160 7 a55a", "B 001 fff e 00", f"U fff 000 b {numbered(7, 256).hex()}"]
    frames = iebus.decode(iebus.encode(lines, mode, 6.29 / 6), mode)
    assert iebus.lines(frames) == lines and len(frames) == 2 + 16 // (1 + mode)
    assert (frames[0].acks, frames[1].acks) == ([True] * 5, [False] * 4)
    assert frames[1].start - frames[0].start == pytest.approx(
        (header_us + 2 * byte_us) * US, abs=2 * US)
    assert iebus.decode(iebus.encode(lines[:1], mode, answered=False), mode)[0].error == "nak"


def test_scan(board):
    head_unit, peer = Unit(board, "head-unit"), Unit(board)
    frames = traced(board, head_unit.set(send=1) + "usleep 20000\n"
                    + send(peer, HEAD_UNIT, bytes.fromhex("000112126c6e")) + "usleep 20000")
    lines = ["B 160 fff f 120100", "U 360 160 f 0001121063", "U 440 160 f 000112126c6e",
             "U 160 440 f 00120102"]
    assert [frame.line() for frame in frames] == lines and outcomes(board) == ["DONE"]
    assert (head_unit.log(), peer.log()) == (lines[1:3], lines[::3])


@arm64
def test_captures_reach_a_model(board, captures):
    peer = Unit(board)
    script = "simctl unplug head-unit; simctl unplug cd-changer\n" + peer.set(monitor=1)
    for name in CAPTURED:
        script += play(board, name, vcd.read(captures / f"iebus/{name}.vcd")["bus"])
    assert board.run(script + "simctl violations") == ""
    assert peer.log() == [line for name in CAPTURED for line in expected(captures, name)]


@arm64
def test_speeds_and_floods(board):
    a, b = peers(board)
    board.run("simctl unplug head-unit; simctl unplug cd-changer")
    sequence = 0xfffe
    for mode, khz, ppm, frame_us in [(0, 6000, 0, 7330 + 16 * 1590), (1, 6000, 0, 2090 + 32 * 410),
                                     (0, 6290, -15000, 31738), (1, 6290, 15000, 14294)]:
        length = 16 << mode
        frames = traced(
            board, a.set(mode=mode, crystal_khz=khz, clock_ppm=ppm, sequence=sequence)
            + b.set(mode=mode, crystal_khz=khz, clock_ppm=-ppm, expected=sequence)
            + a.load(B, length) + a.set(flood=3) + a.wait("flood"), mode)
        assert [frame.data for frame in frames] == [numbered(sequence + index, length)
                                                    for index in range(3)]
        assert frames[2].start - frames[1].start == pytest.approx(frame_us * US, rel=0.001)
    board.run(a.set(sequence=9, length=5, flood=24) + a.wait("flood")
              + a.set(length=256, flood=1) + a.wait("flood") + send(a, B, b"wrong")
              + send(a, B, numbered(34, 1)))
    assert outcomes(board) == ["DONE"] * 2
    shows(a, acked=39, failed=0, sequence=34)
    shows(b, good=37, wrong=1, out_of_sequence=1, received=39, partial=7)
    log = b.log()
    assert len(log) == 32 and log[-3] == f"U 440 450 f {numbered(33, 256).hex()}"
    assert "can only be read" in board.fail("simctl set iebus-peer outcome 0")


@arm64
def test_control_codes_and_the_lock(board):
    a, b = peers(board)
    other, long = Unit(board, "head-unit"), numbered(1, 40)

    def every_code(peer):
        frames = traced(board, peer.load(B, b"\x55") + "".join(
            peer.set(control=control, send=1) + peer.wait() for control in range(16)))
        assert len(frames) == 16
        return {frame.control: frame.data.hex() for frame in frames if frame.complete}

    assert every_code(a) == {0: "50", 6: "50", 10: "55", 11: "55", 14: "55", 15: "55"}
    board.run(a.set(stop_after=58) + send(a, B, long, 0xb))
    shows(b, locked=0, incoming=1)
    board.run(a.set(max_frames=1) + send(a, B, long, 0xb) + b.offer(long))
    shows(b, locked=1, locker=A, incoming=32)
    assert every_code(other) == {0: "55", 4: "40", 5: "04"}
    board.run(send(other, 0xfff, b"no", broadcast=True) + send(a, B, long[32:], 0xb))
    assert b.log()[4:] == [f"U 440 450 b {long.hex()}"]
    shows(b, locked=0)

    frames = traced(board, send(a, B, control=3) + send(a, B, control=6) + b.set(full=1)
                    + send(a, B, control=0) + send(a, B) + b.offer(long) + a.set(max_frames=0)
                    + send(a, B, control=7))
    assert [(frame.length, frame.data) for frame in frames] == [
        (40, long[:32]), (1, b"\x55"), (1, b"\x53"), (None, b""), (40, long[:32]), (8, long[32:])]
    assert a.result() == long
    assert outcomes(board) == ["BROKEN", "FRAME_FULL", "DONE", "DONE", "FRAME_FULL", "DONE", "DONE",
                               "CONTROL_NAK", "DONE"]


@arm64
def test_refusals_and_faults(board):
    a, b = peers(board)
    script = "".join(a.set(parity_field=field, bad_parities=1) + send(a, B, b"ab")
                     for field in range(5))
    script += send(a, 0x123) + b.set(refuse=2) + send(a, B, b"cd")
    script += b.set(refuse_after=1) + send(a, B, b"efg") + b.set(refuse_after=256)
    script += a.set(stop_after=58) + send(a, B, b"hijk")
    script += b.set(stop_after=30) + send(a, B, b"l")
    script += a.set(bad_parities=1) + send(a, 0x4ff, b"mn", broadcast=True)
    script += send(a, 0x4ff, b"o", broadcast=True) + send(a, 0x3ff, b"p", broadcast=True)
    script += b.offer(b"qr") + b.set(parity_field=3, bad_parities=1) + send(a, B, control=7)
    script += b.set(parity_field=4, bad_parities=1) + a.set(refuse=1) + send(a, B, control=7)
    frames = traced(board, script)
    assert outcomes(board) == [
        "ADDRESS_NAK", "ADDRESS_NAK", "CONTROL_NAK", "LENGTH_NAK", "DONE", "ADDRESS_NAK", "DONE",
        "FRAME_FULL", "BROKEN", "CONTROL_NAK", "DONE", "DONE", "DONE", "LENGTH_NAK", "DONE"]
    assert ["".join("-+"[ack] for ack in frame.acks) for frame in frames] == [
        "", "-", "+-", "++-", "+++-++", "-", "+++--++", "++++" + "-" * 31, "+++" + "-" * 32,
        "++++", "+-", "----", "----", "----", "++-", "+++--++"]
    assert len(frames[9].pulses) == 1 + 58 and a.result() == b"qr"
    assert b.log() == ["U 440 450 f 6162", "U 440 450 f 6364", "B 440 4ff f 6f"]

    board.run("simctl fault iebus stuck-low\n" + send(a, B) + "simctl fault iebus clear\n"
              + "simctl fault iebus stuck-high 20\n" + send(a, B) + "simctl fault iebus clear\n"
              + send(a, B))
    assert outcomes(board) == ["BROKEN", "BROKEN", "DONE"]


@arm64
def test_arbitration(board):
    a, b = peers(board)
    script = a.load(B, b"a") + b.load(A, b"b") + a.set(clock_ppm=-15000) + b.set(clock_ppm=15000)
    script += b.set(contend=1) + send(a, B, b"a")
    script += b.set(retries=2) + a.set(contend=2) + send(b, A, b"b")
    script += a.set(contend=3) + send(b, A, b"b")
    script += b.load(0xfff, b"c", broadcast=True) + b.set(contend=1) + send(a, B, b"a")
    won = ["U 440 450 f 61"]
    lines = won * 3 + ["U 450 440 f 62"] + won * 3 + ["B 450 fff f 63"] + won
    assert [frame.line() for frame in traced(board, script)] == lines
    assert outcomes(board) == ["DONE", "DONE", "LOST", "DONE"]
    shows(a, losses=1, received=2, contend=0)
    shows(b, losses=6, received=7, contend=0, failed=2)


@arm64
def test_pulses_are_judged(board):
    def changed(edge, by, rest=False):
        signal = iebus.encode(["U 111 440 f 80"], answered=False)
        for index in range(edge, len(signal.edges) if rest else edge + 1):
            signal.edges[index] += by
        signal.end += 1000 * US
        return signal

    # Edges 90 and 91 are the first data bit's, a 1.
    cases = [(changed(91, 3900), None), (changed(90, 400 * US, True), None),
             (changed(90, -4000, True), None), (changed(90, 440 * US, True), ""),
             (changed(91, 4100), "neither a 1 nor a 0, ns: 25100"),
             (changed(91, -5100), "neither a 1 nor a 0, ns: 15900"),
             (changed(93, 5100), "neither a bit nor a start bit, ns: 38100"),
             (changed(1, -11100), "neither a bit nor a start bit, ns: 159900"),
             (changed(90, -4200, True), "too early, by ns: 90")]
    text = board.run("simctl unplug head-unit; simctl unplug cd-changer\n" + "".join(
        play(board, f"case{number}", signal) + """simctl violations; simctl violations clear
        echo "/$(simctl get iebus-peer received)="; simctl set iebus-peer received 0
        """ for number, (signal, _) in enumerate(cases)))
    for (_, rule), result in zip(cases, text.split("=")[:-1], strict=True):
        complaint, received = result.strip().rsplit("/", 1)
        assert int(received) == (rule is None)
        assert complaint.strip().endswith(rule) if rule else not complaint, complaint


@arm64
def test_transceiver_inverts(board):
    signal = iebus.encode(["U 111 440 f 80"], answered=False)
    vcd.write(board.dir / "tx.vcd", {"tx": vcd.Signal(1, signal.edges, signal.end)})
    board.run("""simctl plug iebus-transceiver; simctl trace start iebus-rxn
        simctl replay --keep-models iebus-txn /mnt/tx.vcd; simctl trace stop /mnt/rx.vcd""")
    heard = vcd.read(board.dir / "rx.vcd")["iebus-rxn"]
    assert heard.initial == 1
    assert iebus.lines(iebus.decode(vcd.Signal(0, heard.edges, heard.end))) == ["U 111 440 f 80"]
