# SPDX-License-Identifier: GPL-2.0-only
"""The UNI/O decoder on computed waveforms, then the driver's traces before it and sigrok."""

import random
import re
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from fewwire import picture, sigrok, unio, vcd
from fewwire.unio_board import DEVICES

PROBED = ["unio"]

arm64 = pytest.mark.targets("arm64")

US = 1000
CHIPS = {0xa0: "11aa02e48", 0xa1: "11lc161", 0xfa5c: "unio-hold"}
READ, WRITE, WREN, RDSR = 0x03, 0x6c, 0x96, 0x05
DATA = bytes.fromhex("00ff55aa017e80c3")
EUI48 = bytes.fromhex("0004a3123456")
MARGIN_UI = 0.04
# Frames are numbered from the header, and bits within them from the first data bit.
MAK = 8
# The edges that a WRITE of DATA has made at two points.
BEFORE_SECOND_MAK, IN_THIRD_BYTE = 112, 120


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


def worst(commands):
    return max(abs(error) for command in commands for edge in command.edges
               for error in (edge.error, edge.slip, edge.nominal_error or 0))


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
    assert worst(commands) < 0.001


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
    assert worst(commands) < 0.001


@pytest.mark.parametrize("ui", [-0.2, 0.07, 0.09, 0.2])
def test_decoder_sees_a_planted_edge(ui):
    for place in [(frame, bit) for frame in range(3) for bit in range(9)] + [(3, MAK)]:
        command, = Wire().command(late={place: ui}).decode(20 * US)
        edge, = (edge for edge in command.edges if abs(edge.error) > 0.005)
        assert edge.time == round(706 * US + (10 * place[0] + place[1] + 0.5 + ui) * 20 * US)
        assert (edge.error, edge.nominal_error) == pytest.approx((ui, ui), abs=0.002)
        assert rules([command]) == ({"TIJIT"} if abs(ui) > 0.08 else set())


def test_decoder_hides_nothing_in_its_fit():
    shifted = Wire().command("a0 6c 00 00 01 02 03", "", pauses={(4, 2): 0.11}).decode()
    assert max(abs(edge.error) for edge in shifted[0].edges) < 0.08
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


def record(board, script):
    board.run(f"simctl trace start unio\n{script}\nsimctl trace stop t.vcd")
    return vcd.read(board.dir / "t.vcd")["unio"]


def legal(board, script, nominal=10 * US):
    """Return the commands that a script makes, none of which may break a rule."""
    commands = unio.decode(record(board, script), nominal)
    assert unio.faults(commands) == []
    assert worst(commands) <= MARGIN_UI
    return commands


def read(address, count):
    return f"dd if={DEVICES}/0-{address:04x}/eeprom bs={count} count=1 >>read.bin"


def transfer(arguments):
    return f"unioctl transfer -f {arguments}"


def moved(commands, address, instruction):
    """Return the bytes that completed READs or WRITEs carried, by their offsets."""
    return {offset: byte for command in commands
            if (command.address, command.tx[:1], command.outcome)
            == (address, bytes([instruction]), "completed")
            for offset, byte in enumerate(command.tx[3:] + command.rx,
                                          int.from_bytes(command.tx[1:3], "big"))}


def exercise(board, nominal=10 * US):
    """Write across a page boundary of each chip, read, and compare with the wire."""
    (board.dir / "data.bin").write_bytes(DATA)
    (board.dir / "read.bin").write_bytes(b"")
    commands = legal(board, "\n".join(
        f"dd if=data.bin of={DEVICES}/0-{address:04x}/eeprom bs=12 seek=1\n{read(address, 20)}"
        for address in CHIPS), nominal)
    got = (board.dir / "read.bin").read_bytes()
    for number, address in enumerate(CHIPS):
        contents = got[20 * number:][:20]
        assert contents[12:] == DATA
        assert moved(commands, address, WRITE) == dict(enumerate(DATA, 12))
        assert moved(commands, address, READ) == dict(enumerate(contents))
    return commands


def test_the_wire_carries_what_is_read_and_written(board):
    exercise(board)


@arm64
@pytest.mark.parametrize("rate, load", [(10000, "quiet"), (33333, "quiet"), (100000, "busy 1")])
def test_wire_timing(board, rate, load):
    board.run(f"echo {rate} >{DEVICES}/unio-0/bit_rate; simctl load {load}")
    exercise(board, 1e9 / rate)
    assert (board.run("simctl get board load-interrupts") == "0") == (load == "quiet")


@arm64
def test_standby_pulses_only_where_needed(board):
    # Time between processes looks like a standby pulse, so one write makes the commands.
    commands = legal(board, f"printf x >{DEVICES}/0-00a1/eeprom")
    enable = [command.tx for command in commands].index(bytes([WREN]))
    assert [(command.tx[0], command.after_standby)
            for command in commands[enable + 1:enable + 3]] == [(WRITE, False), (RDSR, False)]

    # The shell reads by itself, and is quick enough that only the driver can make a long gap.
    (board.dir / "quick.sh").write_text(
        f"exec 3<{DEVICES}/0-00a0/block_protect 4<{DEVICES}/0-00a0/block_protect "
        f"5<{DEVICES}/0-00a1/block_protect\nread x <&3; read x <&4; read x <&5\n")
    first, same, other = legal(board, "sh -e quick.sh")
    assert [first.address, same.address, other.address] == [0xa0, 0xa0, 0xa1]
    assert (same.after_standby, other.after_standby) == (False, True)

    # The driver tries an absent device again at once.
    refused, again = legal(board, f"{transfer('0 a7')} || true")[:2]
    assert refused.outcome == "refused" and again.after_standby


@arm64
def test_polls_on_the_wire(board):
    commands = legal(board, f"{transfer('0 a0')}; {transfer('0 a5c')}\n"
                            f"{transfer('0 a7')} || {transfer('0 a5d')} || true")
    shapes = [[(frame.byte, frame.mak, frame.sak) for frame in command.frames]
              for command in commands]
    header, high = (0x55, True, False), (0xfa, True, False)
    assert shapes[:4] == [[header, (0xa0, False, True)], [header, (0xa0, True, True)],
                          [header, high, (0x5c, False, True)], [header, high, (0x5c, True, True)]]
    assert {tuple(shape) for shape in shapes[4:]} == {
        (header, (0xa7, False, False)), (header, high, (0x5d, False, False))}


@arm64
def test_hold_only_for_the_chip_that_has_it(board):
    board.run("echo 1200 >/sys/devices/platform/unio/max_irq_off_us")
    commands = legal(board, "\n".join(read(address, 32) for address in CHIPS))
    assert {command.address for command in commands} == set(CHIPS)
    assert {command.address for command in commands
            if any(frame.hold for frame in command.frames)} == {0xfa5c}
    assert sum(bool(frame.hold) for command in commands for frame in command.frames) == int(
        board.run("simctl get unio-hold holds"))


@arm64
@pytest.mark.parametrize("script", [
    "for verb in unbind bind; do echo unio >/sys/bus/platform/drivers/unio-gpio/$verb; done",
    f"echo 100000 >{DEVICES}/unio-0/bit_rate"], ids=["probe", "rate"])
def test_wake_up_edge(board, script):
    first = legal(board, f"{script}\n{transfer('0 a0')}")[0]
    assert first.pulses_before == 1 and first.after_standby and first.outcome == "completed"


def stalled_write(board, stall, edges):
    """Return a WRITE of DATA that is held up after some edges, and the write cycles it began."""
    board.run(f"simctl set 11lc161 write-cycles 0; {transfer('0 a1 96')}")
    commands = unio.decode(record(board, f"""
        simctl fault unio stall {stall} {edges}
        {transfer(f"0 a1 6c 0 0 {DATA.hex(' ')}")} || true
        usleep 6000"""))
    return commands, int(board.run("simctl get 11lc161 write-cycles"))


@arm64
@pytest.mark.parametrize("stall", [2 * US, 4 * US, 30 * US])
def test_a_late_write_is_abandoned(board, stall):
    (command,), cycles = stalled_write(board, stall, IN_THIRD_BYTE)
    assert command.outcome == "abandoned" and command.tx == b"\x6c\0\0" + DATA[:2]
    assert all(frame.mak for frame in command.frames)
    assert cycles == 0 and board.run("simctl peek 11lc161 0 2") == "ffff"


@arm64
def test_a_stall_that_forges_a_nomak_writes_only_what_was_sent(board):
    # The fall that opens a MAK, held up in the GPIO chip for half a bit, is a NoMAK.
    (command,), cycles = stalled_write(board, 5 * US, BEFORE_SECOND_MAK)
    assert (command.outcome, cycles) == ("completed", 1)
    sent = command.tx[3:]
    assert board.run(f"usleep 6000; simctl peek 11lc161 0 {len(sent) + 1}") == sent.hex() + "ff"


def manchester(path, level, edges):
    """Return all that sigrok's ook decoder says of edges that begin in the middle of a bit."""
    # It has no spike filter, and the pull-up shows for an instant at some hand-overs.
    kept = []
    for time in edges:
        if kept and time - kept[-1] < 100:
            kept.pop()
        else:
            kept.append(time)
    times = [time - kept[0] + 20 * US for time in kept]
    vcd.write(path, {"unio": vcd.Signal(level, times, times[-1] + 100 * US)})
    return "".join(sigrok.decode(path, "ook:data=unio:preamble=1010:preamlen=3:invert=yes", "ook"))


@arm64
@pytest.mark.parametrize("script, payload", [
    (transfer("-r 6 0 a0 03 00 fa"), b"\xa0\x03\x00\xfa" + EUI48),
    (transfer(f"0 a1 6c 0 0 {DATA.hex(' ')}"), b"\xa1\x6c\x00\x00" + DATA)], ids=["read", "write"])
def test_sigrok_reads_the_same_bits(board, tmp_path, script, payload):
    board.run(transfer("0 a1 96"))
    edges = record(board, script).edges
    # The decoder loses its phase at a NoSAK, so the header goes in apart from the rest. It
    # spends the first bit of each part on finding the phase, and marks the end with a T.
    assert manchester(tmp_path / "header.vcd", 1, edges[2:12]) == "1010101" + "1" + "T"
    bits = "11".join(f"{byte:08b}" for byte in payload) + "01"
    assert manchester(tmp_path / "rest.vcd", 0, edges[13:]) == bits[1:] + "T"


@arm64
def test_sigrok_measures_the_same_pulses(board):
    signal = record(board, transfer("-r 6 0 a0 03 00 fa"))
    units = {"ns": 1, "μs": US, "ms": 1000 * US}
    widths = [round(float(number) * units[unit]) for number, unit in (
        re.match(r"(\S+) (\S+)", line).groups()
        for line in sigrok.decode(board.dir / "t.vcd", "timing:data=unio", "timing=time"))]
    assert widths == [after - before for before, after in pairwise(signal.edges)]
    thdr, *pulses = widths
    assert thdr == unio.decode(signal)[0].thdr >= 5 * US
    halves = [round(width / (5 * US)) for width in pulses]
    assert all(abs(width - count * 5 * US) <= MARGIN_UI * 10 * US
               for width, count in zip(pulses, halves))
    # Only the header's NoSAK is longer than a bit.
    assert [(number, count) for number, count in enumerate(halves) if count > 2] == [(10, 3)]
