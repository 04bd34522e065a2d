# SPDX-License-Identifier: GPL-2.0-only
"""The UNI/O models, against master waveforms that are computed here and replayed."""

from bisect import bisect_right
from collections import Counter

import pytest

from fewwire import vcd
from marks import arm64, thorough

pytestmark = thorough

E48, LC161, HOLD = "11aa02e48", "11lc161", "unio-hold"
ADDRESSES = {E48: [0xa0], LC161: [0xa1], HOLD: [0xfa, 0x5c]}
READ, CRRD, WRITE, WREN, WRDI, RDSR, WRSR, ERAL, SETAL = bytes.fromhex("03066c9691056e6d67")
US, MS = 1000, 1000_000
EUI48 = "0004a3123456"
# Frames are numbered from the header, and bits within them from the first data bit.
MAK = 8


class Master:
    """A waveform, and what the slaves should add to it.

    An answer has a + for each SAK and a - for each NoSAK from the address's last byte on,
    with the bytes that the slave sent in between.
    """

    def __init__(self, wake=True):
        self.now = 10 * US
        self.changes = [(0, 1)]
        self.commands = []
        if wake:
            self.level(0, 10 * US)
        self.level(1, 0)

    def level(self, level, duration, shift=0):
        if level != self.changes[-1][1]:
            self.changes.append((round(self.now + shift), level))
        self.now += duration

    def wait(self, duration):
        self.level(1, duration)

    def command(self, *data, read=0, to=LC161, gap=700 * US, te=20 * US, thdr=5 * US, drift=0,
                middles=None, starts=None, holds=None, last=0, cut=None):
        """Send a command that ends in the acknowledge bit `last`, or before the bit `cut`.

        `middles` and `starts` move the edges of a (frame, bit), and `holds` precede a
        frame's MAK, all in bit periods. Each frame after the header is `drift` slower.
        """
        address = ADDRESSES[to] if isinstance(to, str) else to
        frames = [0x55, *address, *data, *[None] * read]
        slots = []
        self.commands.append(slots)
        self.wait(gap)
        self.level(0, thdr)
        for frame, byte in enumerate(frames):
            if byte is None:
                slots.append((self.now, te, 8))
            for bit in range(9):
                if (frame, bit) == cut:
                    return self.wait(0)
                if bit < MAK and byte is None:
                    self.wait(te)
                    continue
                if bit < MAK:
                    value = byte >> 7 - bit & 1
                else:
                    value = 1 if frame < len(frames) - 1 else last
                    if frame in (holds or {}):
                        self.level(0, holds[frame] * te)
                self.level(1 - value, te / 2, (starts or {}).get((frame, bit), 0) * te)
                if bit == MAK:
                    self.level(value, 0, (middles or {}).get((frame, bit), 0) * te)
                    te *= 1 + drift
                self.level(value, te / 2, (middles or {}).get((frame, bit), 0) * te)
            if frame >= len(address):
                slots.append((self.now, te, 1))
            self.wait(te)

    def write(self, *data, wait=11 * MS, **options):
        self.command(WREN, to=options.get("to", LC161))
        self.command(*data, **options)
        self.wait(wait)

    def play(self, board, tail=1 * MS, skew=0):
        """Return each command's answer, sampled `skew` bit periods late."""
        vcd.write(board.dir / "in.vcd",
                  {"unio": vcd.Signal.from_changes(self.changes, round(self.now + tail))})
        self.violations = board.run("""
            simctl violations clear
            simctl trace start unio
            simctl replay --keep-models unio in.vcd
            simctl trace stop out.vcd
            simctl violations""")
        self.load(vcd.read(board.dir / "out.vcd")["unio"].changes())
        return ["".join(self.decode(start + skew * te, te, bits) for start, te, bits in slots)
                for slots in self.commands]

    def load(self, edges):
        offset = next(time for time, level in edges if not level) - self.changes[1][0]
        self.times = [time - offset for time, _ in edges]
        self.levels = [level for _, level in edges]

    def decode(self, start, te, bits):
        halves = [self.levels[bisect_right(self.times, start + (half + 0.5) * te / 2) - 1]
                  for half in range(2 * bits)]
        if bits == 1:
            return "+" if halves == [0, 1] else "-"
        if any(first == second for first, second in zip(halves[::2], halves[1::2])):
            return ".."
        return f"{int(''.join(map(str, halves[1::2])), 2):02x}"


def data(answer):
    assert "-" not in answer
    return answer.replace("+", "")


def power_cycle(board, *chips):
    board.run("\n".join(f"simctl unplug {chip}; simctl plug {chip}" for chip in chips))


def values(board, chip=LC161):
    return Counter({name: int(number) for name, number
                    in map(str.split, board.run(f"simctl get {chip}").splitlines())})


def peek(board, offset, length, chip=LC161):
    return board.run(f"simctl peek {chip} {offset} {length}")


@pytest.fixture
def bus(board):
    """The board, with its chips just powered on."""
    power_cycle(board, *ADDRESSES)
    return board


def check_limit(bus, rule, inside, outside):
    """Reads with the options `inside` must be accepted; those `outside` must violate the rule."""
    master = Master()
    for options in inside + outside:
        master.command(to=options.get("to", LC161))
        master.command(READ, 0x80, 0, **{"read": 2, **options})
    answers = master.play(bus)[1::2]
    assert all(set(data(answer)) == {"f"} for answer in answers[:len(inside)])
    assert all(answer.endswith("-") for answer in answers[len(inside):])
    chip = outside[0].get("to", LC161)
    complaints = [line for line in master.violations.splitlines() if f" {chip}: " in line]
    assert len(complaints) == len(outside) and all(rule in line for line in complaints)


def test_three_chips_share_the_net(bus):
    start = values(bus)
    master = Master()
    master.command(READ, 0, 0xfa, read=6, to=E48, te=10 * US)
    master.write(WRITE, 7, 0xf0, 0x12, 0x34, te=100 * US)
    master.write(WRITE, 7, 0xf0, 0xab, 0xcd, to=HOLD, holds={3: 500})
    master.command(READ, 7, 0xf0, read=2)
    master.command(READ, 7, 0xf0, read=2, to=HOLD)
    assert [data(answer) for answer in master.play(bus)] == [EUI48, *[""] * 4, "1234", "abcd"]
    assert master.violations == ""
    assert (values(bus) - start)["commands"] == 3


@arm64
def test_power_on_needs_an_edge_and_a_standby_pulse(bus):
    for wake, gap, answers in ((False, 5 * MS, "-+"), (True, 600 * US - 1, "-+"),
                               (True, 600 * US, "++")):
        power_cycle(bus, *ADDRESSES)
        master = Master(wake)
        master.command(gap=gap)
        master.command()
        assert (master.play(bus), master.violations) == (list(answers), "")


@arm64
def test_address_polling(bus):
    start = values(bus)
    master = Master()
    for address in [0xa0], [0xa1], [0xa2], [0xfa], [0xfa, 0x5c], [0xfa, 0xa0], [0xfb, 0x5c], [0x5c]:
        master.command(to=address)
    master.command(to=E48)
    master.command(to=LC161, gap=10 * US)
    assert ("".join(master.play(bus)), master.violations) == ("++--+---+-", "")
    assert (values(bus) - start)["standbys"] == 9


@arm64
def test_setup_time(bus):
    check_limit(bus, "TSS", [{"gap": 10 * US}], [{"gap": 10 * US - 1}])


@arm64
def test_header_low_time(bus):
    check_limit(bus, "THDR", [{"thdr": 5 * US}], [{"thdr": 5 * US - 1}])


@arm64
def test_bit_period(bus):
    check_limit(bus, "TE:", [{"te": 9840}, {"te": 101_600}], [{"te": 9830}, {"te": 101_610}])


@arm64
def test_edge_jitter(bus):
    places = [("middles", (0, 3)), ("middles", (2, 1)), ("middles", (2, 6)),
              ("starts", (2, 7)), ("starts", (3, 0)), ("starts", (5, MAK))]
    check_limit(bus, "TIJIT", *([{edges: {place: sign * shift}}
                                 for edges, place in places for sign in (-1, 1)]
                                for shift in (0.059, 0.061)))


@arm64
def test_drift_per_byte(bus):
    check_limit(bus, "FDRIFT", [{"drift": 0.0049}, {"drift": -0.0049}],
                [{"drift": 0.0051}, {"drift": -0.0051}])


@arm64
def test_drift_per_command(bus):
    check_limit(bus, "FDEV", [{"drift": 0.004, "read": 9}, {"drift": -0.004, "read": 9}],
                [{"drift": 0.004, "read": 10}, {"drift": -0.004, "read": 10}])


@arm64
def test_hold(bus):
    start = values(bus, HOLD)
    inside = [{"to": HOLD, "holds": {frame: length}, "read": 2}
              for frame, length in ((0, 3.3), (1, 3.3), (2, 3.3), (4, 0.95), (6, 1000.7))]
    check_limit(bus, "MAK is late", inside, [{"to": HOLD, "holds": {4: 0.93}}])
    check_limit(bus, "no Hold", [], [{"holds": {3: 3.3}}])
    assert (values(bus, HOLD) - start)["holds"] == 5


@arm64
def test_abandoning_is_legal(bus):
    start = values(bus)
    master = Master()
    master.command(WREN)
    for cut in (0, 0), (0, 5), (1, 3), (5, 2), (5, MAK):
        master.command(WRITE, 0, 0, 0x00, cut=cut)
    master.command(WRITE, 0, 0, 0x00, last=1)
    master.command(WRITE, 0, 0, cut=(3, 0), holds={2: 0.3})
    master.command(READ, 0, 0, last=1)
    master.command(RDSR, read=1, gap=900 * US)
    assert master.play(bus)[-1] == "++02+"
    assert values(bus) - start == {"aborts": 8, "commands": 2, "standbys": 1, "wel": 1}
    assert master.violations == ""


@arm64
def test_abandoning_takes_a_whole_standby_pulse(bus):
    for gap, answer in (600 * US, "+"), (600 * US - 1, "-"):
        master = Master()
        master.command(READ, cut=(2, 3))
        master.command(gap=gap)
        assert master.play(bus)[1] == answer
        assert bool(master.violations) == (answer == "-")


@arm64
def test_a_late_mak_can_start_a_write(bus):
    master = Master()
    master.write(WRITE, 0, 0, 0x11, 0x22, starts={(5, MAK): 0.45}, middles={(5, MAK): 0.45})
    master.play(bus)
    assert peek(bus, 0, 2) == "11ff"


@arm64
@pytest.mark.parametrize("skew", [-250, 250])
def test_skew(bus, skew):
    bus.run(f"simctl set {LC161} skew {skew}; simctl poke {LC161} 0 a55a00ff")
    master = Master()
    master.command(READ, 0, 0, read=4, te=100 * US)
    master.command(READ, 0, 0, read=2, te=100 * US, gap=10 * US)
    # The master's MAK cuts a late last bit short, so sample a little before its middle.
    answers = master.play(bus, skew=skew / 1000 - 0.05)
    assert ([data(answer) for answer in answers], master.violations) == (["a55a00ff", "a55a"], "")
    sak, te, _ = master.commands[0][0]
    assert sak + te / 2 + skew * te / 1000 in master.times


@arm64
def test_jitter_is_seeded_and_bounded(bus):
    def shifts(seed):
        bus.run(f"simctl set {LC161} seed {seed}")
        power_cycle(bus, LC161)
        master = Master()
        master.command(READ, 0, 0, read=20)
        master.play(bus)
        assert master.violations == ""
        return [(time - start + te / 8) % (te / 2) / te - 1 / 8
                for start, te, bits in master.commands[0] if bits == 8
                for time in master.times if start - te / 8 < time < start + 7.8 * te]

    bus.run(f"simctl set {LC161} skew 150; simctl set {LC161} jitter 200")
    first = shifts(1)
    assert len(first) == 20 * 16
    assert -0.05 <= min(first) < -0.03 and max(first) == 0.25
    assert first == shifts(1) != shifts(2)


@arm64
def test_reads_wrap_and_continue(bus):
    bus.run(f"simctl poke {LC161} 0x7ff 01; simctl poke {LC161} 0 02030405")
    master = Master()
    master.command(READ, 0xff, 0xff, read=2)
    master.command(CRRD, read=1)
    master.command(CRRD, read=1, cut=(3, MAK))
    master.command(CRRD, read=2)
    assert master.play(bus) == ["++++01+02+", "++03+", "++04", "++04+05+"]


@arm64
def test_writes_wrap_in_their_page_and_need_the_latch(bus):
    start = values(bus)
    master = Master()
    master.write(WRITE, 0, 0x1e, *range(18))
    master.command(WRITE, 0, 0x20, 0x00)
    master.command(WREN)
    master.command(WRDI)
    for command in (WRITE, 0, 0x20, 0x00), (ERAL,), (WRSR, 0x0c):
        master.command(*command)
    assert not data("".join(master.play(bus)))
    assert peek(bus, 0x0f, 18) == "ff" + bytes(range(2, 18)).hex() + "ff"
    assert (values(bus) - start)["write-cycles"] == 1


@arm64
def test_malformed_commands_get_no_sak(bus):
    master = Master()
    master.command(WREN)
    for command in ((0x42,), (READ,), (READ, 0, 0), (CRRD,), (RDSR,), (WRSR,), (WRITE, 0, 0)):
        master.command(*command)
    for command in (WREN,), (WRDI,), (ERAL,), (SETAL,), (WRSR, 0x0c):
        master.command(*command, last=1)
    master.command(gap=10 * US)
    for answer in master.play(bus)[1:]:
        assert answer.lstrip("+") == "-"
    assert (values(bus)["wel"], master.violations) == (1, "")


@arm64
def test_a_busy_chip(bus):
    bus.run(f"simctl set {LC161} write-us 10000000")
    master = Master()
    master.write(WRSR, 0xf8)
    for command in (READ, 0), (CRRD, 0), (WRITE, 0), (WRSR, 0), (ERAL,), (SETAL,):
        master.command(*command)
    master.command(RDSR, read=1)
    master.command(WRDI)
    master.command(RDSR, read=1)
    assert master.play(bus)[2:] == [*["+--"] * 4, "+-", "+-", "++0b+", "++", "++09+"]


@arm64
def test_write_cycles(bus):
    bus.run(f"simctl poke {LC161} 0x7ff 5a")
    master = Master()
    for command in (WRITE, 0, 0, 0x11), (ERAL,), (SETAL,):
        master.write(*command, wait=0)
        master.command(RDSR, read=50, gap=10 * US)
        master.command(READ, 7, 0xff, read=2)
    answers = [data(answer) for answer in master.play(bus)]
    assert answers[2::4] == ["03" * busy + "00" * (50 - busy) for busy in (22, 47, 47)]
    assert answers[3::4] == ["5a11", "0000", "ffff"]


@arm64
def test_block_protection(bus):
    master = Master()
    for bits in 1, 2, 3:
        master.write(WRSR, bits << 2)
        for place in 0x000, 0x3ff, 0x400, 0x5ff, 0x600:
            master.write(WRITE, *place.to_bytes(2, "big"), bits)
        master.write(ERAL)
        master.write(SETAL)
    assert not data("".join(master.play(bus)))
    power_cycle(bus, LC161)
    memory = bytes.fromhex(peek(bus, 0, 2048))
    assert {place: byte for place, byte in enumerate(memory) if byte != 0xff} == {
        0x000: 2, 0x3ff: 2, 0x400: 1, 0x5ff: 1}
    after = values(bus)
    assert (after["protect"], after["wel"]) == (3, 0)


@arm64
def test_a_worn_chip_stores_nothing(bus):
    start = values(bus)
    bus.run(f"simctl set {LC161} worn 1")
    master = Master()
    master.write(WRITE, 0, 0, 0x00)
    master.write(ERAL)
    master.play(bus)
    assert (peek(bus, 0, 1), (values(bus) - start)["write-cycles"]) == ("ff", 2)


@arm64
def test_power_loss_in_a_write_cycle(bus):
    bus.run(f"simctl set {LC161} write-us 1000000; simctl poke {LC161} 0 01020304")
    master = Master()
    master.write(WRITE, 0, 1, 0x11, 0x22)
    bus.run(f"simctl fault unio unplug {LC161} 1 {round(master.now) + MS}")
    master.play(bus)
    bus.run(f"usleep 2000; simctl plug {LC161}")
    master = Master()
    master.command(READ, 0, 0, read=4)
    assert data(master.play(bus)[0]) == "01ffff04"


@arm64
def test_parts(bus):
    previous = E48
    for chip, size, identity in (
            (E48, 256, EUI48), ("11aa02e64", 256, EUI48 + "7890"),
            ("11aa02uid", 256, "291112345678"), ("11lc010", 128, ""), ("11lc020", 256, ""),
            ("11lc040", 512, ""), ("11lc080", 1024, ""), ("11lc160", 2048, "")):
        bus.run(f"simctl unplug {previous}; simctl plug {chip}; simctl poke {chip} 0 42")
        previous = chip
        master = Master()
        master.command(RDSR, read=1, to=[0xa0])
        master.command(READ, *(size - 8).to_bytes(2, "big"), read=9, to=[0xa0])
        master.command(READ, *(size // 2).to_bytes(2, "big"), read=1, to=[0xa0])
        assert [data(answer) for answer in master.play(bus)] == [
            "04" if identity else "00", identity.rjust(16, "f") + "42", "ff"], chip
