# SPDX-License-Identifier: GPL-2.0-only
"""The 1-Wire models, against computed master waveforms."""

import pytest

from fewwire import vcd
from marks import arm64, thorough
from onewire.master import (A, ALARM, B, CONVERT, COPY, COPY_PAD, FAST_MATCH, MATCH, MS, OVERDRIVE,
                            P, PLUGGED, POWER, READ, READ_MEMORY, READ_PAD, READ_ROM, RECALL,
                            RESUME, STANDARD, US, WRITE, WRITE_PAD, Master, bits, crc16, rom,
                            with_crc8)

pytestmark = thorough

POWER_ON = "50054b467fff0c10"


def scratchpad(text):
    return with_crc8(bytes.fromhex(text)).hex()


def search_answer(roms, path):
    """Return the bits and complements that a search along `path` reads from these chips."""
    active, answer = [bits(each) for each in roms], ""
    for place, choice in enumerate(bits(path)):
        column = [each[place] for each in active]
        answer += f"{all(column):d}{not any(column):d}"
        active = [each for each in active if each[place] == choice]
    return answer


def only(board, *chips, **values):
    """Leave only these chips on the net, just powered on and with these values."""
    board.run("\n".join([
        *(f"simctl unplug {chip}" for chip in dict.fromkeys([*PLUGGED, *chips])),
        *(f"simctl set {chip} {name.replace('_', '-')} {number}"
          for chip in chips for name, number in values.items()),
        *(f"simctl plug {chip}" for chip in chips), "usleep 1000"]))


def get(board, chip, *names):
    values = dict(map(str.split, board.run(f"simctl get {chip}").splitlines()))
    return [int(values[name]) for name in names]


@pytest.fixture
def bus(board):
    """The board, once the chips' power-on presence pulses are over."""
    board.run("usleep 1000")
    return board


def test_five_chips_share_the_net(bus):
    only(bus, *PLUGGED, resets=0, matches=0)
    master = Master()
    for chip in PLUGGED:
        master.search(rom(chip))
    master.convert(B)
    master.search(rom(B))
    master.write(READ)
    master.read(10)
    master.command(READ, to=A, read=9)
    master.overdrive("ds2431")
    master.write(WRITE_PAD, 8, 0, *range(8))
    master.read(2)
    master.command(COPY_PAD, 8, 0, 7, timing=OVERDRIVE)
    master.wait(10 * MS)
    master.read(2)
    master.command(READ_MEMORY, 7, 0, to="ds2431", read=10)
    master.check(bus, *(search_answer(map(rom, PLUGGED), rom(chip)) for chip in [*PLUGGED, B]),
                 scratchpad("5eff4b467fff0210") + "ff", scratchpad(POWER_ON),
                 crc16(WRITE_PAD, 8, 0, *range(8)), "aaaa", "ff0001020304050607ff")
    assert all(master.present)
    assert get(bus, "ds2431", "resets", "matches", "copies") == [11, 2, 1]


@arm64
def test_recovery_before_an_overdrive_reset(bus):
    master = Master()
    master.overdrive()
    for recovery in 5 * US, 5 * US - 1:
        master.command(timing=OVERDRIVE)
        master.write_bits(0)
        master.wait_from_rise(recovery)
    master.reset(OVERDRIVE)
    master.check(bus, rules=["ds2431: tREC"])


@arm64
@pytest.mark.parametrize("hold, point", [(-100, 15 * US + 1), (0, 30 * US), (100, 60 * US)])
def test_an_undefined_low_is_sampled(bus, hold, point):
    only(bus, A, hold=hold)
    master = Master()
    master.command(WRITE)
    for low in point - 1, point:
        master.write_bits(1, one=low)
        master.write_bits(*[0] * 7)
    master.play(bus)
    assert bus.run(f"simctl peek {A} 2 2") == "0100"


@arm64
def test_a_slot_before_the_sampling_point_is_missed(bus):
    only(bus, A)
    master = Master()
    master.reset()
    master.write_bits(1, slot=20 * US)
    master.write(READ_ROM)
    master.read(8)
    master.check(bus, rom(A).hex(), rules=["tSLOT"])


@arm64
def test_only_a_long_low_concerns_a_chip_that_is_not_selected(bus):
    only(bus, A, B)
    master = Master()
    master.command(to=A)
    master.pulse(359 * US, 1000 * US)
    master.reset(reset=360 * US)
    master.check(bus, rules=[f"{A}: tW0L", f"{A}: tRSTL", f"{B}: tRSTL"])
    assert master.present == [True, True]


@arm64
@pytest.mark.parametrize("percent, standard, fast", [
    (-100, [15, 60, 15], [2, 8, 2]), (0, [30, 120, 30], [3, 16, 4]),
    (100, [60, 240, 60], [6, 24, 6])])
def test_tolerances(bus, percent, standard, fast):
    only(bus, "ds2433", hold=percent, presence=percent)
    for timing, expected in (STANDARD, standard), (OVERDRIVE, fast):
        master = Master()
        master.overdrive()
        master.reset(timing)
        rise = master.changes[-1][0]
        master.write(READ_ROM)
        master.read_bits(3)
        master.check(bus, "110")
        edges = master.line.edges
        start, end = edges[edges.index(rise) + 1:][:2]
        assert [start - rise, end - start, edges[-1] - edges[-2]] == [us * US for us in expected]


@arm64
def test_other_slaves_are_not_the_masters_fault(bus):
    bus.run(f"""simctl set {A} hold 100; simctl set {A} presence 100
                simctl set {B} hold -100; simctl set {B} presence -100
                simctl set onewire rise-ns 500""")
    master = Master()
    master.search(rom(B))
    master.reset()
    master.check(bus, search_answer(map(rom, PLUGGED), rom(B)))
    assert bus.run("""simctl set ibutton presence 100; simctl trace start onewire
                      simctl plug ibutton; usleep 1000; simctl trace stop out.vcd
                      simctl violations""") == ""
    fall, rise = vcd.read(bus.dir / "out.vcd")["onewire"].edges
    assert rise - fall == 240 * US + 500


@arm64
def test_resume(bus):
    only(bus, "ds2431", matches=0, resumes=0)
    bus.run("simctl poke ds2431 0 42")
    master = Master()
    for select in (lambda: None, lambda: master.command(to="ds2431"), lambda: None,
                   lambda: master.command(to=A), lambda: master.search(rom("ds2431")),
                   master.command):
        select()
        master.reset()
        master.write(RESUME, READ_MEMORY, 0, 0)
        master.read(1)
    assert [answer for answer in master.play(bus) if len(answer) == 2] == [
        "ff", "42", "42", "ff", "42", "ff"]
    assert get(bus, "ds2431", "resumes", "matches") == [3, 1]


@arm64
def test_overdrive_match_leaves_the_others_at_their_speed(bus):
    only(bus, "ds2431", "ds2433", A, overdrive_slots=0)
    master = Master()
    master.overdrive("ds2433")
    master.reset(OVERDRIVE)
    master.write(READ_ROM)
    master.read(8)
    master.overdrive()
    master.reset(OVERDRIVE)
    master.write(FAST_MATCH, *rom("ds2433"))
    master.reset(OVERDRIVE)
    master.write(READ_ROM)
    master.read(8)
    master.check(bus, rom("ds2433").hex(),
                 bytes(a & b for a, b in zip(rom("ds2431"), rom("ds2433"))).hex())
    assert get(bus, "ds2433", "overdrive-slots") == [64 + 3 * 72]


@arm64
def test_deaf_at_overdrive(bus):
    only(bus, "ds2431", deaf_overdrive=1)
    master = Master()
    master.overdrive()
    master.write(READ_PAD)
    master.read(1)
    master.reset(OVERDRIVE)
    master.command(READ_PAD, read=3)
    master.check(bus, "ff", "000020")
    assert master.present == [True, False, True]


@arm64
def test_bad_roms(bus):
    good = rom("ds1990")
    for defect, expected in enumerate([good, good[:7] + bytes([good[7] ^ 1]), bytes(8)]):
        only(bus, "ds1990", bad_rom=defect)
        master = Master()
        for command in READ_ROM, 0x0f:
            master.reset()
            master.write(command)
            master.read(9)
        master.check(bus, *[expected.hex() + "ff"] * 2)


@arm64
@pytest.mark.parametrize("chip, temperature, clone, before, after", [
    (A, 85000, 0, POWER_ON, "50054b467fff1010"), (A, 25063, 1, POWER_ON, "91014b467fff0c10"),
    ("ds1822", -25063, 0, POWER_ON, "6ffe4b467fff0110"),
    ("ds28ea00", 10125, 0, POWER_ON, "a2004b467fff0e10"),
    ("ds18s20", -500, 0, "aa004b46ffff0c10", "ffff4b46ffff0410")])
def test_readings(bus, chip, temperature, clone, before, after):
    only(bus, chip, temperature=temperature, clone=clone)
    master = Master()
    master.command(CONVERT)
    master.command(READ, read=9)
    master.wait(750 * MS)
    master.command(READ, read=9)
    master.check(bus, scratchpad(before), scratchpad(after))


@arm64
def test_resolution_and_conversion_time(bus):
    only(bus, A, temperature=16000, convert_percent=50, conversions=0)
    master = Master()
    expected = []
    for resolution, lsb in enumerate(["07", "03", "01", "00"]):
        master.command(WRITE, 0, 0, resolution << 5 | 0x80)
        for late in -1, 0:
            master.command(CONVERT)
            master.wait_from_rise((375 * MS >> 3 - resolution) + late)
            master.read_bits(2)
        master.command(READ, read=5)
        expected += ["01", "11", f"{lsb}010000{resolution << 5 | 0x1f:02x}"]
    master.check(bus, *expected)
    assert get(bus, A, "conversions") == [8]


@arm64
def test_settings_are_copied_and_recalled(bus):
    only(bus, A, "ds18s20")
    master = Master()
    master.command(WRITE, 1, 2, 0x3f)
    master.command(COPY)
    master.wait_from_rise(10 * MS - 1)
    master.read_bits(2)
    master.command(WRITE, 3, 4, 0x5f)
    master.command(RECALL, to=A, read=1)
    master.check(bus, "01", "ff")
    peek = f"simctl peek {A} 2 3; simctl peek ds18s20 2 3"
    assert bus.run(peek).split() == ["01023f", "0304ff"]
    only(bus, A, "ds18s20")
    assert bus.run(peek).split() == ["01023f", "0102ff"]
    assert get(bus, A, "copies") == [1]


@arm64
@pytest.mark.parametrize("chip, at_high", [(A, True), ("ds18s20", False)])
def test_alarm(bus, chip, at_high):
    only(bus, chip, temperature=-10500)
    master = Master()
    master.search(rom(chip), ALARM)
    for high, low in (-10, -12), (-10, -11), (-11, -12), (-12, -13), (5, -12):
        master.command(WRITE, high & 0xff, low & 0xff, 0x7f)
        master.convert()
        master.search(rom(chip), ALARM)
    master.check(bus, *(search_answer([rom(chip)] * alarm, rom(chip))
                        for alarm in (False, False, True, at_high, True, False)))


@arm64
def test_thermometer_faults(bus):
    only(bus, A, lose_converts=1, brown_outs=1, bad_crcs=1)
    master = Master()
    master.command(READ, read=9)
    master.command(WRITE, 1, 2, 0x7f)
    for _ in range(3):
        master.convert()
        master.command(READ, read=9)
    master.check(bus, "40" + scratchpad(POWER_ON)[2:], scratchpad("500501027fff0c10"),
                 scratchpad(POWER_ON), scratchpad("58014b467fff0810"))


@arm64
def test_parasite_power_without_a_pull_up(bus):
    master = Master()
    for chip in A, P:
        master.command(POWER, to=chip, read=1)
    for disturb in (lambda: master.wait(750 * MS)), (lambda: master.slots(1)):
        master.command(WRITE, 1, 2, 0x7f, to=P)
        master.command(CONVERT, to=P)
        disturb()
        master.command(READ, to=P, read=8)
    master.check(bus, "ff", "00", POWER_ON, POWER_ON, rules=["tSPON", "tCONV"])


@arm64
def test_a_long_reset_drains_parasite_power(bus):
    only(bus, P)
    master = Master()
    master.command(WRITE, 1, 2, 0x7f)
    for low in 960 * US, 960 * US + 1:
        master.reset(reset=low)
        master.command(READ, read=4)
    master.check(bus, "50050102", POWER_ON[:8], rules=["parasite"])


@arm64
@pytest.mark.parametrize("command, counter", [(CONVERT, "conversions"), (COPY, "copies")])
def test_the_strong_pull_up(bus, command, counter):
    """Two replays cannot start in step, so sweep the gate's delay, and measure it afterwards."""
    only(bus, P, convert_percent=1)
    master, ends = Master(), []
    master.wait(50 * MS)
    for _ in range(200):
        master.command(command)
        ends.append(master.changes[-1][0])
        master.wait(12 * MS)

    def sweep(first):
        starts = [end + first + step * US for step, end in enumerate(ends)]
        edges = [time for start in starts for time in (start, start + 11 * MS)]
        vcd.write(bus.dir / "gate.vcd", {"gate": vcd.Signal(1, edges, edges[-1])})
        master.play(bus, f"""cp gate.vcd /tmp; simctl set {P} {counter} 0
                             simctl replay --keep-models onewire-gate /tmp/gate.vcd &""")
        return [fall - end for fall, end in zip(master.gate[::2], ends)]

    # The offset between the replays varies a little, so the sweep may have to be repeated.
    first = 0
    for _ in range(20):
        delays = sweep(first)
        if delays[0] < 9 * US and delays[-1] > 11 * US:
            break
        first -= delays[0] + 90 * US
    assert delays[0] < 9 * US and delays[-1] > 11 * US
    assert get(bus, P, counter) == [sum(delay <= 10 * US for delay in delays)]
    assert "tSPON" in master.violations[0]


@arm64
def test_ds2431_scratchpad(bus):
    only(bus, "ds2431")
    master = Master()
    master.command(WRITE_PAD, 0x25, 0, 1, 2, 3, read=3)
    master.command(READ_PAD, read=9)
    master.command(COPY_PAD, 0x25, 0, 7, read=1)
    master.command(WRITE_PAD, 0x20, 0, 1, 2)
    master.command(READ_PAD, read=7)
    master.command(COPY_PAD, 0x20, 0, 0x21, read=1)
    master.program(0x20, range(8), status=6)
    master.program(0x90, range(8))
    master.program(0x20, range(8))
    master.command(READ_MEMORY, 0x84, 0, read=14)
    master.command(READ_PAD, read=3)
    master.check(bus, crc16(WRITE_PAD, 0x25, 0, 1, 2, 3) + "ff",
                 "250007010203" + crc16(READ_PAD, 0x25, 0, 7, 1, 2, 3) + "ff", "ff",
                 "2000210102" + crc16(READ_PAD, 0x20, 0, 0x21, 1, 2), "ff", "ff", "ff", "aa",
                 "ff55" + "ff" * 12, "200087")
    assert get(bus, "ds2431", "copies") == [1]


@arm64
def test_ds2431_protection(bus):
    only(bus, "ds2431")
    bus.run("simctl poke ds2431 0 0f; simctl poke ds2431 0x20 0f")
    master = Master()
    master.program(0x80, bytes.fromhex("55aa000000001234"))
    for address in 0, 0x20, 0x40:
        master.program(address, [0x3c] * 8)
    master.program(0x80, bytes.fromhex("0000110055005678"))
    for address in 0x80, 0, 0x28:
        master.program(address, bytes(8))
    master.check(bus, *["aa"] * 5, "ff", "ff", "aa")
    memory = bytes.fromhex(bus.run("simctl peek ds2431 0 0x88"))
    assert (memory[:0x60:0x20].hex(), memory[0x80:].hex()) == ("0f0c3c", "55aa110055555678")

    bus.run("simctl poke ds2431 0x84 ffaa")
    master = Master()
    master.program(0x80, bytes(8))
    master.check(bus, "aa")
    assert bus.run("simctl peek ds2431 0x84 4") == "00aa5678"


@arm64
def test_ds2433_scratchpad(bus):
    only(bus, "ds2433")
    master = Master()
    master.command(WRITE_PAD, 0xfe, 0xff, 1, 2, read=3)
    master.command(READ_PAD, read=7)
    master.command(COPY_PAD, 0xfe, 0xff, 0x1f, read=1)
    master.command(COPY_PAD, 0xfe, 0x01, 0x1f)
    master.wait(5 * MS)
    master.command(READ_MEMORY, 0xfd, 0x01, read=4)
    master.command(WRITE_PAD, 0x43, 0, 7)
    master.write_bits(1)
    master.command(READ_PAD, read=4)
    master.program(0x43, [8, 9], status=4)
    master.command(READ_MEMORY, 0x42, 0, read=4)
    master.check(bus, crc16(WRITE_PAD, 0xfe, 0xff, 1, 2) + "ff", "fe011f0102ffff", "ff",
                 "ff0102ff", "43002307", "aa", "ff0809ff")


@arm64
@pytest.mark.parametrize("chip, time", [("ds2431", 10 * MS), ("ds2433", 5 * MS)])
def test_programming_time_and_wear(bus, chip, time):
    only(bus, chip)
    bus.run(f"simctl poke {chip} 0 {'11' * 24}")
    master = Master()
    master.program(0, bytes(8), wait=time)
    master.program(8, bytes(8), status=7 if chip == "ds2431" else 15, wait=time - 1)
    master.check(bus, "aa", "ff", rules=["tPROG"])
    master = Master()
    master.program(16, bytes(8), status=7 if chip == "ds2431" else 23)
    master.check(bus, "aa", before=f"simctl set {chip} worn 1")
    assert bus.run(f"simctl peek {chip} 0 24") == "00" * 8 + "ff" * 8 + "11" * 8


@arm64
def test_the_crowd(bus):
    seen = set()
    for count, seed in (300, 0), (65, 7), (1, 8), (0, 8):
        only(bus, "crowd", count=count, seed=seed, matches=0)
        memory = bytes.fromhex(bus.run("simctl peek crowd 0 2400"))
        members = [memory[place:place + 8] for place in range(0, len(memory), 8)]
        roms = members[:count]
        assert all(each[0] == 1 and each == with_crc8(each[:7]) for each in roms)
        seen.update(roms)
        master = Master()
        paths = [members[place] for place in (0, 64, 65, 299)]
        for path in paths:
            master.search(path)
            master.reset()
            master.write(MATCH, *path)
        master.reset()
        master.write(READ_ROM)
        master.read_bits(64)
        master.check(bus, *(search_answer(roms, path) for path in paths),
                     "".join(f"{all(bits(each)[place] for each in roms):d}"
                             for place in range(64)))
        assert set(master.present) == {count > 0}
        assert get(bus, "crowd", "matches") == [sum(path in roms for path in paths)]
    assert len(seen) == 366
