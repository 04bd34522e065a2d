# SPDX-License-Identifier: GPL-2.0-only
"""The rig's UNI/O decoder, on computed waveforms."""

import random
from xml.etree import ElementTree

import pytest

from fewwire import picture, unio, vcd

US = 1000
DATA = bytes.fromhex("00ff55aa017e80c3")

# Frames are numbered from the header, and bits within them from the first data bit.
MAK = 8


class Wire:
    """The waveform that a master and a device make together."""

    def __init__(self):
        self.now = 0
        self.changes = [(0, 1)]
        self.rng = random.Random(1)

    def level(self, level, duration, shift=0):
        if level != self.changes[-1][1]:
            self.changes.append((round(self.now + shift), level))
        self.now += duration
        return self

    def command(self, sent="a0 05", answer="5a", gap=700 * US, thdr=6 * US, te=20 * US,
                late=None, pauses=None, holds=None, wander=0, refuse=False, last=0, cut=None):
        """Add a command whose last acknowledge is `last`, or that ends before the bit `cut`.

        `late` moves the middle edge of a (frame, bit), `pauses` all from there on, `holds`
        a frame's MAK, and `wander` the device's edges at random, all in bit periods.
        """
        def device_bit(value):
            for level in 1 - value, value:
                self.level(level, te / 2, self.rng.uniform(-wander, wander) * te)

        sent = b"\x55" + bytes.fromhex(sent)
        frames = sent + bytes.fromhex(answer)
        self.level(1, gap).level(0, thdr)
        for frame, byte in enumerate(frames):
            final = frame == len(frames) - 1
            for bit, value in enumerate([*map(int, f"{byte:08b}"), last if final else 1]):
                if (frame, bit) == cut:
                    return self.level(1, 0)
                self.now += (pauses or {}).get((frame, bit), 0) * te
                if bit < MAK and frame >= len(sent):
                    device_bit(value)
                    continue
                if bit == MAK and frame in (holds or {}):
                    self.level(0, holds[frame] * te)
                self.level(1 - value, te / 2)
                self.level(value, te / 2, (late or {}).get((frame, bit), 0) * te)
            if frame == 0 or (frame == 1 and byte >= 0xf0) or (final and refuse):
                self.level(1, te)
            else:
                device_bit(1)
        return self

    def signal(self):
        return vcd.Signal.from_changes(self.changes, round(self.now) + 1000 * US)

    def decode(self, nominal=None):
        return unio.decode(self.signal(), nominal)


def summary(commands):
    return [(command.address, command.tx, command.rx, command.outcome) for command in commands]


def rules(commands):
    return {fault.partition(":")[0] for fault in unio.faults(commands)}


def test_vcd_round_trip(tmp_path):
    signals = {"a": vcd.Signal(1, [0, 5, 5, 2**40], 2**41), "b": vcd.Signal(0, [5], 2**41)}
    vcd.write(tmp_path / "t.vcd", signals)
    assert vcd.read(tmp_path / "t.vcd") == signals
    text = (tmp_path / "t.vcd").read_text()
    for bad in text.replace("1 ns", "1 us"), text + "#1", text + "xs0", text + "1?", "":
        with pytest.raises(ValueError):
            vcd.parse(bad)


@pytest.mark.parametrize("te", [10 * US, 33333, 100 * US])
def test_decoder_reads_commands(te):
    wire = Wire().level(1, US).level(0, 20 * US)
    wire.command("a0 03 00 fa", DATA.hex(), te=te, thdr=5 * US)
    wire.command("a0 6c 00 10 03 55", "", te=te, gap=10 * US + 5)
    wire.command("fa 5c 06", "1234", te=te, holds={3: 1.01, 4: 77.3}, gap=600 * US)
    wire.command("a7", "", te=te, refuse=True)
    wire.command("a1", "", te=te, last=1)
    wire.command("a1 6c 00", "", te=te, cut=(3, 4))
    wire.command("a1", "", te=te)
    commands = wire.decode(te)
    assert summary(commands) == [
        (0xa0, b"\x03\x00\xfa", DATA, "completed"),
        (0xa0, b"\x6c\x00\x10\x03\x55", b"", "completed"),
        (0xfa5c, b"\x06", b"\x12\x34", "completed"),
        (0xa7, b"", b"", "refused"),
        (0xa1, b"", b"", "abandoned"),
        (0xa1, b"\x6c", b"", "abandoned"),
        (0xa1, b"", b"", "completed")]
    first = commands[0]
    assert (first.start, first.high_before, first.thdr) == (721 * US, 700 * US, 5 * US)
    assert (first.pulses_before, first.end) == (1, pytest.approx(726 * US + 130 * te, abs=2))
    assert [frame.hold / te for frame in commands[2].frames] == pytest.approx(
        [0, 0, 0, 1.01, 77.3, 0], abs=0.001)
    assert unio.faults(commands) == []
    assert unio.worst_edge(commands) < 0.001


def test_decoder_takes_a_trace_cut_anywhere():
    signal = Wire().command("fa 5c 05", holds={3: 2}).command().signal()
    for count in range(len(signal.edges)):
        commands = unio.decode(vcd.Signal(1, signal.edges[:count], signal.edges[count]))
        assert rules(commands) <= {"header"}
        assert [command.outcome for command in commands].count("completed") < 2
        unio.faults(unio.decode(
            vcd.Signal(signal.level_after(count - 1), signal.edges[count:], signal.end)))


def test_decoder_does_not_blame_the_master_for_the_device():
    data = random.Random(2).randbytes(2048)
    commands = Wire().command("a1 03 00 00", data.hex(), wander=0.24).decode()
    assert summary(commands) == [(0xa1, b"\x03\0\0", data, "completed")]
    assert unio.worst_edge(commands) < 0.001


@pytest.mark.parametrize("ui", [-0.2, 0.05, 0.07, 0.2])
def test_decoder_sees_a_planted_edge(ui):
    for place in [(frame, bit) for frame in range(3) for bit in range(9)] + [(3, MAK)]:
        command, = Wire().command(late={place: ui}).decode(20 * US)
        edge, = (edge for edge in command.edges if abs(edge.error) > 0.005)
        assert edge.time == round(706 * US + (10 * place[0] + place[1] + 0.5 + ui) * 20 * US)
        assert (edge.error, edge.nominal_error) == pytest.approx((ui, ui), abs=0.002)
        assert rules([command]) == ({"TIJIT"} if abs(ui) > 0.06 else set())


def test_decoder_hides_nothing_in_its_fit():
    shifted = Wire().command("a0 6c 00 00 01 02 03", "", pauses={(4, 2): 0.08}).decode()
    assert max(abs(edge.error) for edge in shifted[0].edges) < 0.06
    assert rules(shifted) == {"TIJIT"}
    slow, = Wire().command(te=20200).decode(20000)
    assert slow.edges[-1].nominal_error == pytest.approx(0.385, abs=0.001)


@pytest.mark.parametrize("rule, first, second", [
    ("TSTBY", {}, dict(sent="a1 05", gap=585 * US)),
    ("TSTBY", dict(refuse=True), dict(gap=500 * US)),
    ("TSTBY", dict(last=1), dict(gap=100 * US)),
    ("TSTBY", dict(cut=(2, 3)), dict(gap=599 * US)),
    ("TSS", {}, dict(gap=9900)),
    ("THDR", {}, dict(thdr=4990)),
    ("TE", {}, dict(te=9980)),
    ("TE", {}, dict(te=100200)),
    ("TIJIT", {}, dict(late={(2, 7): 0.4})),
    ("TIJIT", {}, dict(pauses={(2, 3): 3})),
    ("THLD", {}, dict(holds={2: 0.95})),
    ("Hold", {}, dict(holds={3: 2})),
    ("header", {}, dict(late={(0, 4): 0.4})),
    ("header", {}, dict(sent="", answer="")),
])
def test_decoder_finds_each_fault(rule, first, second):
    assert rules(Wire().command(**first).command(**second).decode()) == {rule}


def test_decoder_wants_a_standby_pulse_after_a_wake_up():
    assert rules(Wire().level(1, US).level(0, 20 * US).command(gap=599 * US).decode()) == {"TSTBY"}


def test_picture_labels_a_command(tmp_path):
    wire = Wire().command("fa 5c 03 00 fa", "c3 3c", holds={6: 3})
    command, = wire.decode()
    picture.draw(tmp_path / "t.svg", wire.signal(), unio.annotations(command),
                 command.start - US, command.end, "<&>")
    svg = ElementTree.parse(tmp_path / "t.svg")
    texts = [text.text for text in svg.iterfind("{*}text")]
    assert {"<&>", "header  0x55", "READ  0x03", "data  0xc3", "Hold", "MAK", "SAK",
            "master drives", "device drives", "200 µs"} <= set(texts)
    assert "".join(text for text in texts if text in "01") == f"{0x55fa5c0300fac33c:064b}"
    waves = [path.get("d") for path in svg.iterfind("{*}path") if "V" in path.get("d")]
    assert len(waves) > 1 and "".join(waves).count("V") == len(wire.signal().edges)
