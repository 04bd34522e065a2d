# SPDX-License-Identifier: GPL-2.0-only
"""The serial peer, against computed waveforms, captures and sigrok."""

import pytest

from fewwire import uart, vcd
from fewwire.peer import take_violations
from fewwire.uart import Framing
from marks import arm64, targets, thorough

pytestmark = [arm64, thorough]

BIT = 10000
FAST = Framing(100000)
EVEN = Framing(100000, "8E1")


@pytest.fixture
def peer(board):
    return uart.SerialPeer(board, "serial-peer")


def play(board, before="", after="", **signals):
    """Replay signals onto nets. Return a trace with the time base of the first signal."""
    signals = {name.replace("_", "-"): signal for name, signal in signals.items()}
    vcd.write(board.dir / "in.vcd", signals)
    board.run(f"""cp in.vcd /tmp; simctl trace start tx rx rts cts
        {before}
        simctl replay --keep-models {",".join(signals)} /tmp/in.vcd
        {after}
        simctl trace stop out.vcd""")
    seen = vcd.read(board.dir / "out.vcd")
    name, played = next(iter(signals.items()))
    shift = seen[name].edges[1 - played.initial] - played.edges[0]
    return {name: vcd.Signal(signal.initial, [time - shift for time in signal.edges],
                             signal.end - shift) for name, signal in seen.items()}


def listen(board, script, us):
    board.run(f"simctl trace start rx\n{script}\nusleep {us}; simctl trace stop out.vcd")
    return vcd.read(board.dir / "out.vcd")["rx"]


def text(characters):
    return bytes(character.byte for character in characters)


def test_library():
    assert Framing(form="7E2").bits(0x43) == "0" "1100001" "1" "11"
    bits = EVEN.bits(1) + "0" "10000000" "0" "1" + "0" "01000000" "1" "01" + "0" * 30
    signal = EVEN.waveform(bits)
    signal.edges[1] += 300
    assert [(c.byte, c.error, c.worst_edge) for c in uart.decode(signal, EVEN)] == [
        (1, "", 300), (1, "parity", 0), (2, "framing", 0), (0, "break", 0)]
    assert uart.sigrok(signal, EVEN) == (
        b"\1\1\2\0", ["Parity error", "Frame error", "Frame error", "Break condition"])


def test_captures(board, peer, captures):
    for name in ("count-19200-5n1", "hello-115200-7e1", "hello-9600-8n1", "frame-errors-4800-8n1"):
        baud, form = name.split("-")[-2:]
        framing = Framing(int(baud), form.upper())
        signal = vcd.read(captures / f"uart/{name}.vcd")["line"]
        expected = (captures / f"uart/{name}.expected").read_text()
        play(board, peer.framing(framing) + peer.setting(received=0), tx=signal)
        data = bytes.fromhex(expected.replace("Frame error", ""))
        assert peer.log() == text(uart.decode(signal, framing)) == data
        # sigrok calls a start bit that is too short a frame error too.
        values = peer.values()
        assert values["framing_errors"] + values["glitches"] == expected.count("Frame error")
    peer.expect(framing_errors=3, parity_errors=0, breaks=0)


@targets("arm64", "armhf", "debug")
def test_framings_both_ways(board, peer):
    for framing in (Framing(50, "5O2"), Framing(10400, "6M1"), Framing(31250, "7S2"),
                    Framing(115200, "8E1"), Framing(1000000, "8N1", inverted=True)):
        data = uart.sequence(20, bits=framing.data_bits)
        signal = uart.encode(data, framing)
        seen = play(board, peer.framing(framing) + peer.setting(
            check=1, expected=0, good=0, worst_edge_ns=0, next=0, delay_us=200, sequence=20),
            tx=signal)["rx"]
        edges = [time + 10**8 for time in seen.edges[framing.inverted:]]
        sent = vcd.Signal(signal.initial, edges, seen.end + 10**8)
        assert uart.sigrok(sent, framing) == (data, [])
        assert [time - sent.edges[0] for time in sent.edges] == pytest.approx(
            [time - signal.edges[0] for time in signal.edges], abs=2)
        values = peer.values()
        assert (values["good"], values["wrong"]) == (20, 0) and values["worst_edge_ns"] <= 1


def test_sending(board, peer):
    characters = uart.decode(listen(board, peer.framing(EVEN) + peer.setting(
        bad_parities=2, bad_stops=1, delay_us=20000, gap_us=70) + peer.sending(b"abcd")
        + "usleep 30000\n" + peer.setting(send_break_us=1234), 2000), EVEN)
    assert [(c.byte, c.error) for c in characters] == [
        *zip(b"abcd", ["framing", "parity", "", ""]), (0, "break")]
    assert characters[0].start > 20000000
    assert characters[3].start - characters[2].end == 70000
    assert characters[4].end - characters[4].start == 1234000

    characters = uart.decode(listen(board, peer.setting(
        delay_us=0, gap_us=0, ppm=20000, no_xon=1, next=7, sequence=2000), 230000), EVEN)
    assert text(characters) == uart.sequence(2000, 7, no_xon=True) != uart.sequence(2000, 7)
    assert characters[-1].start - characters[0].start == pytest.approx(1999 * 11 * BIT / 1.02,
                                                                       abs=100)


def test_receiving(board, peer):
    good = uart.sequence(5000)
    data = good[:10] + b"?" + good[11:30] + good[33:50] + b"??" + good[50:]
    play(board, peer.framing(FAST) + peer.setting(check=1, ppm=-45000), tx=uart.encode(data, FAST))
    peer.expect(good=4996, wrong=3, missing=3, extra=2, expected=5000, worst_edge_ns=0)
    assert peer.log() == data[-4096:]
    play(board, peer.setting(ppm=60000), tx=uart.encode(b"\x7f", FAST))
    peer.expect(framing_errors=1)

    signal = EVEN.waveform(EVEN.bits(0x55) + "0" "10000000" "0" "1" + "0" * 11 + "1" + "0" * 12
                           + "1" + "01" + "0" * 50)
    signal.edges[3] -= 4000
    signal.edges[:0] = [100, 100 + BIT * 4 // 10]
    play(board, peer.framing(EVEN) + peer.setting(ppm=0, received=0, framing_errors=0), tx=signal)
    peer.expect(glitches=1, parity_errors=2, framing_errors=2, breaks=2, break_us=500,
                worst_edge_ns=4000)
    assert peer.log() == b"\x55\1\0\1"

    # A second stop bit that is left out shows as a start edge that comes early.
    seen = play(board, peer.framing(Framing(100000, "8N2")) + peer.setting(echo=1), "usleep 1000",
                tx=uart.encode(b"echo", FAST))
    assert text(uart.decode(seen["rx"], FAST)) == b"echo"
    assert seen["rx"].edges[0] - seen["tx"].edges[0] == 9.5 * BIT
    peer.expect(worst_edge_ns=BIT)


def test_modem_lines(board, peer):
    show = "simctl list | grep -wE '^(net +)?(cts|dsr|dcd|ri)' | awk '{ print $NF }'\n"
    first, second = board.run(show), board.run(peer.setting(cts=0, dcd=0, ri=1) + show)
    assert (first.split(), second.split()) == (["low"] * 3 + ["high"], ["high", "low"] * 2)
    peer.expect(rts=0, dtr=0, spacing=0)
    board.run("simctl fault dtr stuck-low; simctl fault tx stuck-low")
    peer.expect(rts=0, dtr=1, spacing=1)
    board.run("simctl fault rts stuck-low")
    peer.expect(rts=1)


def test_obeying(board, peer):
    def starts(seen):
        characters = uart.decode(seen["rx"], FAST)
        assert text(characters) == uart.sequence(len(characters))
        return [character.start // BIT for character in characters]

    rts = vcd.Signal(1, [10 * BIT, 35 * BIT, 200 * BIT, 205 * BIT], 300 * BIT)
    board.run(peer.framing(FAST) + peer.setting(obey_rts=1, sequence=20))
    assert starts(play(board, rts=rts)) == [10, 20, 30, 200]
    # The peer stopped before it had used up its overshoot, so it sends those bytes at once.
    board.run(peer.setting(overshoot=2, next=0) + "usleep 1000\n" + peer.setting(next=0))
    assert starts(play(board, rts=rts)) == [10, 20, 30, 40, 50, 200, 210, 220]

    board.run(peer.setting(overshoot=0, obey_xoff=1, xoffed=1, obey_rts=0, next=0, sequence=20))
    tx = uart.encode(uart.XON + b"a" + uart.XOFF + b"b" + uart.XON + uart.XOFF, FAST, gap=5)
    assert starts(play(board, tx=tx)) == [11, 21, 31, 71, 81]
    peer.expect(xons=2, xoffs=2, received=2, rts_drops=4)


def test_stopping(board, peer):
    tx = uart.encode(bytes(20), FAST)
    seen = play(board, peer.framing(FAST) + peer.setting(stop_after=5, stop_us=270), tx=tx)
    assert [time / BIT for time in seen["cts"].edges] == [51.5, 78.5, 121.5, 148.5, 191.5, 218.5]
    peer.expect(stops=3, late=5, most_late=2)

    seen = play(board, peer.setting(stop_with_xoff=1, stop_us=0, stop_after=5, late=0),
                peer.setting(stopped=0) + "usleep 200", tx=tx)
    assert (text(uart.decode(seen["rx"], FAST)), seen["cts"].edges) == (uart.XOFF + uart.XON, [])
    peer.expect(late=14, most_late=14)


def test_rs485(board, peer):
    tx = uart.encode(b"\x00\x00", FAST)

    def enable(on, off):
        play(board, peer.setting(received=0), tx=tx, rs485_de=vcd.Signal(0, [on, off], tx.end))
        return peer.log(), take_violations(board)

    play(board, peer.framing(FAST), peer.setting(rs485=1), tx=tx, rs485_de=vcd.Signal(0, [], 0))
    assert enable(2 * BIT - 700, 22 * BIT + 900) == (b"\x00\x00", [])
    peer.expect(lead_ns=700, lag_ns=900)
    assert enable(BIT, 21 * BIT + BIT // 2) == (b"\x00\x00", ["driver off too soon"])
    peer.expect(lag_ns=-BIT // 2)
    assert enable(BIT, 17 * BIT) == (b"\x00\xf0", ["driver off too soon"])
    assert enable(11 * BIT + 1, 23 * BIT) == (b"\x00", ["bit sent with the driver off"])
