# SPDX-License-Identifier: GPL-2.0-only
"""The 1-Wire decoder on computed and captured waveforms, then the driver before it and sigrok."""

import re
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from fewwire import onewire, picture, vcd
from fewwire.onewire import MATCH_ROM, OVERDRIVE_MATCH, RESUME, SEARCH_ROM, SKIP_ROM, US
from fewwire.onewire_board import BUS, DEVICES, W1_DEVICES
from fewwire.sigrok import decode as decode_vcd

PROBED = ["onewire"]

arm64 = pytest.mark.targets("arm64")

POWERED, COLD, PARASITE = 0x600000075a1b2c28, 0xd5000008c3d4e128, 0x5000000916f07a28
EEPROM = 0x9700001e4c9a352d
NAMES = {"28-0000075a1b2c", "28-000008c3d4e1", "28-00000916f07a", "2d-00001e4c9a35",
         "01-000017b2e6d8"}
DATA = bytes.fromhex("00ff55aa017e80c3")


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


def network_layer(transactions):
    """Return what sigrok should say of transactions, but for the names of ROM commands."""
    lines = []
    for each in transactions:
        lines.append(f"Reset/presence: {'true' if each.reset.presence else 'false'}")
        if each.command is not None:
            lines.append(f"ROM command: {each.command:#04x}")
        if each.rom is not None:
            lines.append(f"ROM: {each.rom:#018x}")
        lines += [f"Data: {byte:#04x}" for byte in each.data]
    return lines


def uncommented(lines):
    return [re.sub(r" '.*'$", "", line) for line in lines]


def sigrok(path, signal):
    """Return sigrok's network layer, with any warnings of its link layer among the lines."""
    vcd.write(path, {"dq": vcd.Signal(signal.initial, signal.edges, signal.end + 1000 * US)})
    # Samples of 10 ns, and pauses cut to 2 ms, which is longer than any limit.
    return uncommented(decode_vcd(path, "onewire_link:owr=dq,onewire_network",
                                  "onewire_link=warnings,onewire_network", 10, 2000 * US))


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


@pytest.fixture
def board(target, board):
    """The board with its devices bound, and nothing on the wire."""
    board.run(f"cd {BUS}; echo 0 >search_interval_ms; echo 1 >search")
    return board


def name_of(rom):
    return f"{rom & 0xff:02x}-{rom >> 8 & 2**48 - 1:012x}"


def legal(board, script, net="onewire"):
    """Return a script's output and its transactions, with which no judge may find fault."""
    output = board.run(f"""simctl violations clear; simctl trace start {net}
        {{ {script}
        }} >/tmp/output
        simctl trace stop t.vcd; simctl violations >violations; cat /tmp/output""")
    signal = vcd.read(board.dir / "t.vcd")[net]
    transactions = onewire.decode(signal)
    assert transactions and all(each.reset.presence for each in transactions)
    assert onewire.faults(transactions) == []
    assert (board.dir / "violations").read_text() == ""
    assert sigrok(board.dir / "sigrok.vcd", signal) == network_layer(transactions)
    return output, transactions


def payloads(transactions, function):
    return [each.data[1:] for each in transactions if each.data[:1] == bytes([function])]


def temperature(scratchpad):
    return int.from_bytes(scratchpad[:2], "little", signed=True) * 1000 / 16


def search(board):
    _, transactions = legal(board, f"echo 1 >{BUS}/search")
    assert {each.command for each in transactions} == {SEARCH_ROM}
    assert sorted(name_of(each.rom) for each in transactions) == sorted(NAMES)


def measure(board, rom, millidegrees):
    output, transactions = legal(board, f"cat {DEVICES}/{name_of(rom)}/hwmon/hwmon*/temp1_input")
    assert int(output) == millidegrees
    assert payloads(transactions, 0x44)
    assert [temperature(each.data[1:]) for each in transactions
            if each.rom == rom and each.data[:1] == b"\xbe"][-1] == millidegrees
    assert not any(each.command == RESUME or each.overdrive for each in transactions)
    return transactions


def write_and_read(board, overdrive):
    path = f"{DEVICES}/{name_of(EEPROM)}"
    (board.dir / "data.bin").write_bytes(DATA)
    board.run(f"cp data.bin /tmp; echo {overdrive:d} >{path}/overdrive")
    output, transactions = legal(board, f"""dd if=/tmp/data.bin of={path}/eeprom bs=8 seek=1
        dd if={path}/eeprom bs=16 count=1 | xxd -p""")
    assert bytes.fromhex(output) == b"\xff" * 8 + DATA
    assert [sent[:10] for sent in payloads(transactions, 0x0f)] == [b"\x08\0" + DATA]
    assert [sent[:3] for sent in payloads(transactions, 0x55)] == [b"\x08\0\x07"]
    assert payloads(transactions, 0xf0)[-1] == b"\0\0" + b"\xff" * 8 + DATA
    assert {each.rom for each in transactions} <= {EEPROM, None}
    assert RESUME in {each.command for each in transactions}
    assert {each.overdrive for each in transactions if each.data} == {overdrive}
    assert {slot.overdrive for each in transactions if each.data
            for slot in each.slots} == {overdrive}


def test_the_wire_carries_what_is_read_and_written(board):
    search(board)
    write_and_read(board, overdrive=True)
    measure(board, POWERED, 21500)


@arm64
def test_eeprom_at_standard_speed(board):
    write_and_read(board, overdrive=False)


@arm64
def test_the_line_rests_while_a_parasite_converts(board):
    transactions = measure(board, PARASITE, 36625)
    bits, converted = 12, []
    for each, after in pairwise(transactions):
        if each.rom != PARASITE and each.command != SKIP_ROM:
            continue
        if each.data[:1] == b"\x4e":
            bits = 9 + (each.data[3] >> 5)
        if each.data[:1] == b"\x44":
            assert len(each.slots) == each.preamble + 8
            assert after.start - each.end >= 750_000 * US >> (12 - bits)
            converted.append(bits)
    assert converted[-1] == 12


@arm64
def test_resume_only_for_the_eeprom_that_was_last_selected(board):
    eeprom = f"dd if={DEVICES}/{name_of(EEPROM)}/eeprom bs=1 count=1 of=/dev/null"
    scratchpad = f"onewirectl transfer -f -c 8 -r 9 0 {name_of(COLD)} be"
    _, transactions = legal(board, "\n".join([eeprom, eeprom, scratchpad, scratchpad, eeprom]))
    held = bytes.fromhex(board.run("simctl peek ds18b20-b 0 8"))
    assert [(each.command, each.rom, each.data[1:9]) for each in transactions
            if each.data[:1] == b"\xbe"] == [(MATCH_ROM, COLD, held)] * 2
    resumed = [next(earlier.rom for earlier in transactions[number::-1] if earlier.rom)
               for number, each in enumerate(transactions) if each.command == RESUME]
    assert set(resumed) == {EEPROM}


@arm64
def test_the_w1_core_keeps_the_limits(board):
    names = {"28-00000b2468ac", "28-00000c13579b", "23-000002d7e194"}
    (board.dir / "data.bin").write_bytes(DATA)
    output, transactions = legal(board, f"""cp data.bin /tmp
        echo onewire-w1 >/sys/bus/platform/drivers_probe
        for try in $(seq 100); do
            [ "$(cat {W1_DEVICES}/w1_bus_master*/w1_master_slave_count)" = 3 ] && break
            usleep 20000
        done
        echo 0 >$(echo {W1_DEVICES}/w1_bus_master*)/w1_master_search
        cat {W1_DEVICES}/28-00000c13579b/temperature
        dd if=/tmp/data.bin of={W1_DEVICES}/23-000002d7e194/eeprom
        dd if={W1_DEVICES}/23-000002d7e194/eeprom bs=8 count=1 | xxd -p""", "w1")
    assert output.split() == ["-500", DATA.hex()]
    assert {name_of(each.rom) for each in transactions if each.command == SEARCH_ROM} == names
    assert temperature(payloads(transactions, 0xbe)[-1]) == -500
    assert payloads(transactions, 0x0f) == payloads(transactions, 0xf0) == [b"\0\0" + DATA]
