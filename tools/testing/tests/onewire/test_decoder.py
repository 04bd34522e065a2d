# SPDX-License-Identifier: GPL-2.0-only
"""The rig's 1-Wire decoder, on computed and captured waveforms."""

from xml.etree import ElementTree

import pytest

from fewwire import onewire, picture, vcd
from fewwire.onewire import MATCH_ROM, OVERDRIVE_MATCH, RESUME, SEARCH_ROM, US
from onewire.sigrok import network_layer, sigrok, uncommented

POWERED, COLD, EEPROM = 0x600000075a1b2c28, 0xd5000008c3d4e128, 0x9700001e4c9a352d


class Wire:
    """The waveform of a master at the very limits, and of a device. Times are in µs."""

    SPEEDS = (dict(reset=480, wait=30, presence=120, high=480, rest=0, slot=65, zero=60, one=1,
                   read=5, held=30),
              dict(reset=48, wait=3, presence=16, high=48, rest=3, slot=8, zero=6, one=1,
                   read=1, held=3))

    def __init__(self, overdrive=False, **changed):
        self.speeds = [times | changed if speed == overdrive else times
                       for speed, times in enumerate(self.SPEEDS)]
        self.times = self.speeds[0]
        self.now = 100
        self.edges = []

    def pulse(self, low, length):
        self.edges += [round(self.now * US), round((self.now + low) * US)]
        self.now += length

    def speed(self, overdrive):
        self.times = self.speeds[overdrive]
        return self

    def reset(self, present=True):
        times = self.times
        self.now += times["rest"]
        self.pulse(times["reset"], times["reset"] + times["wait"])
        if present:
            self.pulse(times["presence"], 0)
        self.now += times["high"] - times["wait"]
        return self

    def bits(self, value, count, lows):
        for place in range(count):
            self.pulse(self.times[lows[value >> place & 1]], self.times["slot"])
        return self

    def write(self, value, count=8):
        return self.bits(value, count, ("zero", "one"))

    def read(self, value, count=8):
        return self.bits(value, count, ("held", "read"))

    def everything(self):
        self.reset(present=False).reset().write(SEARCH_ROM)
        for place in range(64):
            self.read(POWERED >> place, 1).read(~POWERED >> place, 1).write(POWERED >> place, 1)
        self.write(0xbe).read(0x50).reset().write(0x33).read(COLD, 64)
        self.reset().write(OVERDRIVE_MATCH).speed(True).write(EEPROM, 64).write(0xf0, 24).read(0x5a)
        self.reset().write(RESUME).write(0x060f, 24).write(0x0201, 16).read(0x1234, 16)
        self.reset().speed(False).reset().write(0x3c).speed(True).write(0xaa).read(5, 3)
        return self.speed(False).reset().write(0xcc).write(0x44)

    def signal(self):
        return vcd.Signal(1, self.edges, round((self.now + 1000) * US))

    def decode(self):
        return onewire.decode(self.signal())


def summary(transactions):
    return [(each.command, each.rom, each.data) for each in transactions]


def rules(transactions):
    return {fault.partition(":")[0] for fault in onewire.faults(transactions)}


def test_decoder_reads_transactions():
    transactions = Wire().everything().decode()
    assert summary(transactions) == [
        (None, None, b""), (SEARCH_ROM, POWERED, b"\xbe\x50"), (0x33, COLD, b""),
        (OVERDRIVE_MATCH, EEPROM, b"\xf0\0\0\x5a"), (RESUME, None, b"\x0f\x06\0\x01\x02\x34\x12"),
        (None, None, b""), (0x3c, None, b"\xaa"), (0xcc, None, b"\x44")]
    assert onewire.faults(transactions) == []
    absent, search, _, match, resume, *_, skip = transactions
    assert absent.reset == (100 * US, 480 * US, False, None, None) and absent.reset_time is None
    assert search.reset == (1060 * US, 480 * US, False, 480 * US, (1570 * US, 120 * US))
    assert (search.reset_time, resume.reset_time) == (960 * US, 96 * US)
    assert search.slots[0] == (2020 * US, 60 * US, 0, False)
    assert [slot.overdrive for slot in match.slots] == [False] * 8 + [True] * 96
    assert (resume.reset.overdrive, skip.overdrive) == (True, False)
    assert skip.bytes_on_wire == b"\xcc\x44"
    assert [onewire.bit_rate(each) for each in (search, match)] == pytest.approx([1e6 / 65, 125e3])
    with pytest.raises(ValueError):
        onewire.bit_rate(absent)


def test_decoder_takes_a_trace_cut_anywhere():
    signal = Wire().everything().signal()
    for count in range(0, len(signal.edges), 5):
        head = onewire.decode(vcd.Signal(1, signal.edges[:count], signal.edges[count]))
        assert onewire.faults(head) == []
        assert all(onewire.annotations(each) for each in head[-1:])
        onewire.faults(onewire.decode(vcd.Signal(
            signal.level_after(count - 1), [time - signal.edges[count] + 1
                                            for time in signal.edges[count:]], signal.end)))


@pytest.mark.parametrize("rule, overdrive, changed", [
    ("tRSTL", False, dict(reset=479.9)), ("tRSTL", True, dict(reset=47.9)),
    ("tRSTL", False, dict(reset=640.1)), ("tRSTL", True, dict(reset=80.1)),
    ("tRSTH", False, dict(high=479.9)), ("tRSTH", True, dict(high=47.9)),
    ("tSLOT", False, dict(slot=64.9)), ("tSLOT", True, dict(slot=7.9)),
    ("tREC", False, dict(zero=60.1)), ("tREC", True, dict(zero=6.1)),
    ("tW0L", False, dict(zero=59.9)), ("tW0L", True, dict(zero=5.9)),
    ("tW0L", False, dict(zero=120.1, slot=130)), ("tW0L", True, dict(zero=15.6, slot=25)),
    ("tW0L", False, dict(one=15.1)), ("tW0L", True, dict(one=2.1)),
    ("tW1L", False, dict(one=0.9)), ("tW1L", True, dict(one=0.9)),
    ("tRL", False, dict(read=4.9)), ("tRL", True, dict(read=0.9)),
    ("tREC", True, dict(rest=2.9)),
])
def test_decoder_finds_each_fault(rule, overdrive, changed):
    wire = Wire(overdrive, **changed).reset()
    if overdrive:
        wire.write(0x3c).speed(True).reset()
    wire.write(0xcc).write(0xbe).read(0x55).reset().write(0x55).reset()
    # A slot that is too short leaves too little recovery after a 0.
    assert rules(wire.decode()) == {rule} | ({"tREC"} if rule == "tSLOT" else set())


@pytest.mark.parametrize("name, unseen", [("two-ds18b20", 0), ("three-thermometers-overdrive", 1)])
def test_decoder_reads_real_chips(captures, name, unseen):
    path = captures / "onewire" / name
    lines = network_layer(onewire.decode(vcd.read(path.with_suffix(".vcd"))["dq"]))
    # sigrok does not see a reset that is under way at the first sample.
    expected = uncommented(path.with_suffix(".expected").read_text().splitlines())
    assert lines[unseen:] == expected


def test_picture_labels_a_transaction(tmp_path):
    wire = Wire().reset().write(MATCH_ROM).write(POWERED, 64).write(0xbe).read(0xc3)
    transaction, = wire.decode()
    picture.draw(tmp_path / "t.svg", wire.signal(), onewire.annotations(transaction),
                 transaction.start - US, transaction.end, "title", 2000 * US)
    texts = [text.text for text in ElementTree.parse(tmp_path / "t.svg").iterfind("{*}text")]
    assert {"reset", "presence", "Match ROM  0x55", "ROM: family  0x28", "ROM: CRC  0x60",
            "Read Scratchpad  0xbe", "data  0xc3", "master sends", "device sends"} <= set(texts)
    bits = f"{0xc3be:016b}{POWERED:064b}{MATCH_ROM:08b}"
    assert "".join(text for text in texts if text in "01") == bits[::-1]


def test_sigrok_shows_its_warnings(tmp_path):
    signal = Wire(high=400).reset().write(0xcc).signal()
    assert any("not long enough" in line for line in sigrok(tmp_path / "t.vcd", signal))
