# SPDX-License-Identifier: GPL-2.0-only
"""The CAN nodes, against each other, computed waveforms, captures and sigrok."""

import random

import pytest

from fewwire import can, vcd
from fewwire.peer import Peer, take_violations
from marks import arm64, targets, thorough

pytestmark = [arm64, thorough]

BIT = 8000
FRAME = "123#55AA"
WIRE = can.wire_bits(FRAME)
ERRORS = ("bit_errors", "stuff_errors", "crc_errors", "form_errors", "ack_errors")
NO_ERRORS = dict.fromkeys(ERRORS, 0)
# The CRC of 017# ends in five equal bits, so a stuff bit follows it.
ODD = ["000#", "7EF#FFFFFFFFFFFFFFFF", "00000000#0000000000000000", "1FBFFFFF#R", "017#", "555#R4",
       "2AA#0102030405060708_F", "0ABCDEF0#R8_9", "078#783C1E0F0783C1E0"]


@pytest.fixture
def a(board):
    return can.Node(board, "can-a")


@pytest.fixture
def b(board):
    return can.Node(board, "can-b")


def trace(board, script, ms=5, after=""):
    board.run(Peer(board, "board").setting(trace_capacity=100000)
              + f"simctl trace start can\n{script}\nusleep {ms * 1000}\n{after}\n"
              "simctl trace stop out.vcd")
    return vcd.read(board.dir / "out.vcd")["can"]


def play(board, signal, before=""):
    vcd.write(board.dir / "in.vcd", {"can": signal})
    return trace(board, f"cp in.vcd /tmp\n{before}\nsimctl replay --keep-models can /tmp/in.vcd")


def event_names(signal, bitrate=125000):
    return [event.line or event.reason or event.kind for event in can.decode(signal, bitrate)]


def gaps(signal):
    events = can.decode(signal)
    return [round((later.start - event.end) / BIT) for event, later in zip(events, events[1:])]


def test_library():
    assert can.crc("".join(f"{byte:08b}" for byte in b"123456789")) == f"{0x059e:015b}"
    assert can.stuff(can.fields("017#"))[-6:] in ("000001", "111110")
    events = can.decode(can.encode(ODD, 125000 * 1.01, ack=False))
    assert [(event.line, event.acked) for event in events] == [(line, False) for line in ODD]
    for line in "800#", "123#0", "123#00_9", "20000000#":
        with pytest.raises(ValueError):
            can.Frame.parse(line)

    bits = can.fields(FRAME)
    bad = can.stuff(bits[:-1] + "10"[int(bits[-1])]) + "111"
    assert can.sigrok(can.waveform(bad)) == ([FRAME], [f"wrong CRC in {FRAME}"])
    assert can.sigrok(can.waveform(WIRE[:-8] + "0"))[1] == ["ACK delimiter must be a recessive bit"]
    events = can.decode(can.waveform(WIRE + "0" * 7 + "1" * 11 + bad + "0" * 6))
    assert [(event.kind, event.reason, event.flag) for event in events] == [
        ("frame", "", 0), ("overload", "", 7), ("error", "crc", 6)]
    assert (events[0].start, events[0].end) == (12 * BIT, (12 + len(WIRE)) * BIT)


def test_captures(board, a, b, captures):
    for name in "standard", "extended", "mixed":
        signal = vcd.read(captures / f"can/{name}-125k.vcd")["rx"]
        lines = (captures / f"can/{name}-125k.expected").read_text().split()
        assert event_names(signal) == lines
        play(board, signal, a.setting(received=0) + b.setting(received=0, listen_only=1))
        assert a.log() == b.log() == lines
    a.expect(**NO_ERRORS)
    assert take_violations(board) == []


@targets("arm64", "armhf", "debug")
def test_frames_both_ways(board, a, b):
    signal = play(board, can.encode(ODD, ack=False))
    assert [(event.line, event.acked) for event in can.decode(signal)] == [(x, True) for x in ODD]
    assert a.log() == ODD

    signal = trace(board, "".join(a.sending(line) + "usleep 1500\n" for line in ODD))
    assert event_names(signal) == ODD
    assert b.log() == ODD * 2

    signal = trace(board, b.setting(pattern=1, check=1, bitrate=500000, ppm=-5000)
                   + a.setting(pattern=1, bitrate=500000, ppm=5000, sequence=60), ms=20)
    lines = [can.numbered(number, can.MIXED) for number in range(60)]
    assert can.sigrok(signal, 500000) == (lines, [])
    b.expect(good=60, wrong=0, missing=0, **NO_ERRORS)
    assert take_violations(board) == []


def test_sequences_and_load(board, a, b):
    for pattern, identifier, load in (0, 0x1234567, 100), (2, 2, 50), (3, 0x7ef, 25):
        signal = trace(board, b.setting(pattern=pattern, check=1, check_id=identifier, expected=250)
                       + a.setting(pattern=pattern, id=identifier, next=250, load=load,
                                   delay_us=10000, sequence=10), ms=60)
        events = can.decode(signal)
        assert event_names(signal) == [can.numbered(250 + n, pattern, identifier)
                                       for n in range(10)]
        assert events[0].start > 10000000
        busy = sum(event.end - event.start + 3 * BIT for event in events[:-1])
        assert 100 * busy / (events[-1].start - events[0].start) == pytest.approx(load, abs=0.01)
    b.expect(good=30, wrong=0, missing=0)

    board.run(b.setting(pattern=1, expected=0, good=0, bitrate=1000000)
              + a.setting(pattern=1, next=0, load=100, bitrate=1000000, sequence=1000)
              + "usleep 120000")
    b.expect(good=1000, wrong=0, missing=0)
    assert b.log() == [can.numbered(n, can.MIXED, 0x7ef) for n in range(1000 - 512, 1000)]


def test_checking(board, a, b):
    for node, pattern in (a, can.MIXED), (b, can.BYTE_COUNTER):
        lines = [can.numbered(number, pattern) for number in (0, 1, 1, 4, 3, 5, 105, 106)]
        play(board, can.encode([*lines, "002#0000"]), node.setting(pattern=pattern, check=1))
        node.expect(good=6, repeated=1, reordered=1, missing=101, wrong=1, expected=107)


def test_arbitration(board, a, b):
    pairs = (("122#01", "123#00"), ("123#01", "123#R1"), ("123#R", "048C0000#"), ("000#", "400#"),
             ("123#", "048C0000#"), ("048C0000#", "048C0001#"), ("048C0001#", "048C0001#R"),
             ("7C0#", "7E0#"), ("000#", "040#"))
    signal = trace(board, "".join(a.setting(join=1) + a.sending(loser) + b.sending(winner)
                                  + a.setting(join=0) + "usleep 1500\n" for winner, loser in pairs))
    assert event_names(signal) == [line for pair in pairs for line in pair]
    assert a.log() == [winner for winner, loser in pairs]
    a.expect(arbitration_losses=9, sent=9, destroyed=0, **NO_ERRORS)

    signal = trace(board, a.setting(pattern=1, check=1, ppm=4000, join=1, sequence=99)
                   + b.setting(pattern=1, check=1, id=0x200, ppm=-4000, sequence=99)
                   + a.setting(check_id=0x200, join=0), ms=220)
    assert set(gaps(signal)) == {3}
    b.expect(good=99, wrong=0, arbitration_losses=99, **NO_ERRORS)
    a.expect(good=99, wrong=0, **NO_ERRORS)
    assert take_violations(board) == []


def test_synchronisation(board, a, b):
    def shifted(index, ns):
        signal = can.encode([FRAME])
        signal.edges[index] += ns
        return signal

    board.run("simctl unplug can-b")
    play(board, shifted(5, 1500), a.setting(listen_only=1))
    a.expect(received=1, worst_edge_ns=1500)
    assert take_violations(board) == []
    play(board, shifted(5, 6300))
    a.expect(received=2)
    assert take_violations(board) == ["edge off the bit grid"]
    play(board, shifted(5, 6300), a.setting(sample_point=750))
    a.expect(received=2, rec=0)

    fast = can.encode([ODD[1]], 125000 * 1.015)
    play(board, fast)
    a.expect(received=3)
    play(board, fast, a.setting(sjw=10))
    a.expect(received=3)

    # A spike is no start bit. A start bit may come in the third bit of the intermission.
    signal = can.encode([FRAME, FRAME], gap=2)
    signal.edges[:0] = [BIT, BIT + BIT // 2]
    play(board, signal, a.setting(sjw=200, listen_only=0, **NO_ERRORS))
    a.expect(received=5, overloads_seen=0, **NO_ERRORS)


def test_corrupted_frames(board, a, b):
    for fault, reason, seen in (("bad_crcs", "crc", "crc_errors"),
                                ("bad_stuffs", "stuff", "stuff_errors"),
                                ("bad_forms", "form", "form_errors")):
        signal = trace(board, b.setting(rec=0, **NO_ERRORS) + a.setting(tec=0, **{fault: 2})
                       + a.sending(FRAME))
        assert event_names(signal) == [reason, reason, FRAME]
        assert gaps(signal) == [3, 3]
        a.expect(tec=15, destroyed=0)
        # The sender's error flag follows the receiver's, which adds 8 to the receiver's count each
        # time.
        b.expect(rec=17, **{**NO_ERRORS, seen: 2})
    assert b.log() == [FRAME] * 3
    assert take_violations(board) == []

    bits = can.fields(FRAME)
    slot = len(can.stuff(bits[:-1] + "10"[int(bits[-1])])) + 1
    trace(board, b.setting(listen_only=1, destroy=1, destroy_bit=slot, destroy_length=1)
          + a.setting(bad_crcs=1) + a.sending(FRAME) + "usleep 1000\n" + b.setting(listen_only=0))
    assert take_violations(board) == ["spoilt frame acknowledged"]


def test_destroying_and_overload(board, a, b):
    end = len(WIRE)
    for line, bit, length, events, sender, receiver in (
            (FRAME, 22, 6, ["stuff"], dict(bit_errors=1, tec=7), dict(received=1)),
            (FRAME, end - 10, 1, ["form"], dict(form_errors=1), dict(form_errors=1, rec=0)),
            (FRAME, end - 2, 1, ["form"], dict(destroyed=1), dict(received=1)),
            (FRAME, end - 1, 1, [FRAME, "overload"], dict(destroyed=1), dict(received=2)),
            (FRAME, end + 1, 1, None, dict(overloads_seen=1, tec=0), dict(rec=0)),
            # A stuff bit that is overwritten during arbitration does not raise the sender's count.
            ("000#", 5, 1, ["stuff"], dict(stuff_errors=1, tec=0), dict(stuff_errors=1)),
            # After the flag, every eighth dominant bit raises the error counts.
            (FRAME, end - 10, 14, ["form"], dict(tec=7), dict(rec=8)),
            (FRAME, end - 10, 15, ["form"], dict(tec=15), dict(rec=16)),
            (FRAME, end - 10, 23, ["form"], dict(tec=23), dict(rec=24))):
        signal = trace(board, b.setting(rec=0, received=0, form_errors=0, stuff_errors=0, destroy=1,
                                        destroy_bit=bit, destroy_length=length)
                       + a.setting(tec=0, destroyed=0, form_errors=0) + a.sending(line))
        assert event_names(signal) == ([*events, line] if events else [line, "overload"])
        a.expect(**sender)
        b.expect(**receiver)

    signal = trace(board, b.setting(overloads=3) + a.setting(overloads_seen=0)
                   + a.sending(FRAME, 2))
    assert event_names(signal) == [FRAME, "overload", "overload", FRAME, "overload"]
    assert gaps(signal) == [0, 0, 3, 0]
    a.expect(overloads_seen=3)


def test_fault_confinement(board, a, b):
    signal = trace(board, b.setting(ack=0) + a.sending(FRAME), ms=30, after=a.setting(send=0))
    assert event_names(signal)[:18] == ["ack"] * 16 + [FRAME] * 2
    # A passive flag and its delimiter end 6 bits after the frame would. The sender then suspends
    # transmission for 8 bits.
    assert gaps(signal)[:18] == [3] * 15 + [11, 17, 17]
    a.expect(tec=128, state=can.PASSIVE, sent=0, destroyed=0)
    trace(board, b.setting(ack=1, rec=200) + a.sending(FRAME))
    a.expect(tec=127, state=can.WARNING, sent=1)
    b.expect(rec=127)

    signal = trace(board, b.setting(rec=0, destroy=32) + a.setting(tec=0) + a.sending(FRAME), ms=40)
    assert event_names(signal) == ["stuff"] * 32 + [FRAME]
    assert gaps(signal)[-1] == 128 * 11 - 8
    a.expect(bus_offs=1, tec=0, state=can.ACTIVE, destroyed=32)

    board.run("simctl fault can stuck-low 5\n" + a.sending("000#") + "usleep 100000")
    a.expect(state=can.BUS_OFF)
    b.expect(state=can.PASSIVE, rec=255)
    assert event_names(trace(board, "simctl fault can clear", ms=20)) == ["000#"]
    a.expect(state=can.ACTIVE, bus_offs=2)

    board.run("simctl fault can stuck-high\n" + a.setting(bit_errors=0) + a.sending(FRAME)
              + "usleep 8000\n" + a.setting(send=0))
    a.expect(bus_offs=3, bit_errors=32)


def test_noise_loses_no_frame(board, a, b):
    """This holds only while the nodes are error-active, so the test keeps their counts low."""
    board.run(b.setting(pattern=1, check=1, echo=0x400) + a.setting(pattern=1, sequence=100)
              + "for seed in 1 2 3 4 5; do simctl fault can noise 7000 1500000 12 $seed\n"
              + "usleep 40000\n" + a.setting(tec=0, rec=0) + b.setting(tec=0, rec=0)
              + "done; usleep 100000")
    b.expect(good=100, wrong=0, missing=0, reordered=0)
    assert a.values()["destroyed"] > 5
    sent = [can.Frame.parse(line) for line in b.log()]
    assert ({(frame.identifier ^ 0x400, frame.data) for frame in sent}
            == {(frame.identifier, frame.data) for frame in map(can.Frame.parse, a.log())})


def request(data):
    return can.wire_bits("7E0#" + data, ack=False)


def test_isotp(board, a, b):
    message = random.Random(1).randbytes(4095)
    parts = [f"{0x20 + (n + 1) % 16:02X}{message[at:at + 7].hex().upper()}"
             for n, at in enumerate(range(6, 4095, 7))]
    first = "1FFF" + message[:6].hex().upper()
    pause = "1" * 300
    bits = request(first) + pause + "".join(
        request(part) + (pause if n % 200 == 199 else "111") for n, part in enumerate(parts))
    bits += pause + request("310000") + pause + request("3002F9") + pause * 4 + request("300000")
    signal = play(board, can.waveform(bits + pause * 250),
                  a.setting(isotp=1, isotp_bs=200, isotp_waits=1))
    assert a.message() == message
    events = can.decode(signal)
    flow = ["7E8#31C800CCCCCCCCCC", "7E8#30C800CCCCCCCCCC"]
    replies = [f"7E8#{part:C<16}" for part in parts]
    lines = [event.line for event in events]
    assert lines[1:3] == lines[203:205] == lines[405:407] == flow
    assert lines[592:] == [f"7E8#{first}", "7E0#310000", "7E0#3002F9", *replies[:2], "7E0#300000",
                           *replies[2:]]
    assert events[596].start - events[595].end == pytest.approx(900000, abs=10)
    a.expect(isotp_received=1, isotp_sent=1, isotp_aborts=0)
    assert take_violations(board) == []

    start = request("1020000102030405") + pause
    data = [request(f"2{n}00000000000000") for n in range(3)]
    signal = play(board, can.waveform(
        request("03AABBCC") + pause + request("05AA") + pause + start + data[2] + pause
        + start + data[1] + "111" + data[2] + pause + start[:-297] + data[1] + pause + start),
        a.setting(isotp_waits=0, isotp_stmin=1))
    assert event_names(signal)[1] == "7E8#03AABBCCCCCCCCCC"
    board.run("usleep 1100000")
    assert a.values()["isotp_aborts"] >= 3
    assert take_violations(board)[:3] == [
        "ISO-TP length", "ISO-TP sequence number", "ISO-TP separation time"]
