# SPDX-License-Identifier: GPL-2.0-only
"""The I2C and SMBus models, against mainline's i2c-gpio, computed waveforms and real masters."""

import pytest

from fewwire import i2c, vcd
from marks import arm64, odd, thorough

PROBED = ["i2c-mainline"]
pytestmark = thorough

US, MS = 1000, 1000_000

# Starting a program in the guest is slow, so `put` and `see` bypass simctl. i2c-gpio is checked
# against the limits of I2C, because even a timer tick keeps its clock high too long for SMBus.
PRELUDE = """
exec 3<>/sys/kernel/debug/fewwire-sim/control
put() { local chip=$1; shift; while [ $# != 0 ]; do echo set $chip $1 $2 >&3; shift 2; done; }
see() {
    local chip=$1 all= one; shift
    for name; do echo get $chip $name >&3; read one <&3; all="$all $one"; done; echo $all
}
if [ -e /sys/devices/platform/i2c-mainline ]; then
    [ -e /dev/i2c-9 ] || modprobe -a i2c-dev i2c-gpio
    put smbus-wire mode 1
fi
rd() { i2cget -y -a 9 "$@" 2>/dev/null || echo error; }
wr() { i2cset -y -a 9 "$@" 2>/dev/null || echo error; }
raw() { i2ctransfer -y -a 9 "$@" 2>/dev/null || echo error; }
T=smbus-tester M=smbus-master
# master ADDRESS HEX COUNT: a transfer by the second master.
master() {
    [ -z "$2" ] || simctl poke $M 0 $2
    put $M address $1 write $((${#2} / 2)) read $3 run 1
    usleep 4000
}
# resolve ADDRESS: give the next device that address.
resolve() { local block=$(rd 0x61 3 sp); wr 0x61 4 ${block% *} $((2 * $1)) sp; }
"""


def mainline(test):
    return arm64(odd(test))


def run(board, script, violations=()):
    """Return the script's lines of output. It must break just these rules."""
    output = board.run(f"{PRELUDE}{script}\necho ==; simctl violations; simctl violations clear")
    lines, broken = (part.strip().splitlines() for part in output.split("=="))
    assert len(broken) == len(violations), broken
    assert all(rule in line for rule, line in zip(violations, broken)), broken
    return lines


def traced(board, script, violations=()):
    lines = run(board, f"simctl trace start scl sda\n{script}\nsimctl trace stop t.vcd", violations)
    signals = vcd.read(board.dir / "t.vcd")
    return lines, (signals["scl"], signals["sda"])


def texts(signals):
    return [str(transfer) for transfer in i2c.decode(*signals)]


def with_pec(*data):
    return bytes([*data[1:], i2c.pec(data)]).hex()


class Wave:
    """A master's waveform with fixed timing, which ignores the other devices."""

    def __init__(self):
        self.now, self.lines = 100 * US, {"scl": [(0, 1)], "sda": [(0, 1)]}

    def after(self, ns, name, level):
        self.now += ns
        self.lines[name].append((self.now, level))

    def write(self, data, limits, odd_bit=None, **changed):
        """Write bytes, where None is a repeated START. `odd_bit` has other times for bit 12."""
        times = {**limits, "low": limits["period"] - limits["high"], **changed}
        self.after(times["bus_free"], "sda", 0)
        self.after(times["start_hold"], "scl", 0)
        bits = [bit for byte in data for bit in ("r" if byte is None else f"{byte:08b}1")]
        for number, bit in enumerate([*bits, "p"]):
            now = {**times, **(odd_bit or {})} if number == 12 else times
            self.after(now["data_hold"], "sda", int(bit in "1r"))
            self.after(now["low"] - now["data_hold"], "scl", 1)
            if bit == "r":
                self.after(now["start_setup"], "sda", 0)
            if bit == "p":
                self.after(now["stop_setup"], "sda", 1)
            else:
                self.after(now["start_hold" if bit == "r" else "high"], "scl", 0)
        return self

    def signals(self):
        return [vcd.Signal.from_changes(line, self.now + 100 * US) for line in self.lines.values()]


def replay(board, signals, before="", after="", violations=()):
    vcd.write(board.dir / "in.vcd", dict(zip(("scl", "sda"), signals)))
    return traced(board, f"{before}\nsimctl replay --keep-models scl,sda in.vcd\n{after}",
                  violations)


def test_decoder_and_timing():
    wave = Wave().write([0xa0, 0x12, None, 0xa1], i2c.SMBUS, {"high": 50_001})
    signals = wave.write([0x54], i2c.SMBUS).signals()
    assert texts(signals) == ["50w- 12-, 50r-", "2aw-"]
    assert i2c.sigrok(*signals) == (i2c.annotations(i2c.decode(*signals)), [])
    timing = i2c.timing(*signals)
    assert timing.shortest == {**i2c.SMBUS, "low": 6000, "data_setup": 5700}
    assert (timing.long_highs, timing.longest_low, timing.too_short(i2c.SMBUS)) == (1, 6000, {})
    fast = i2c.timing(*Wave().write([0xa0, 0x12], i2c.FAST).signals())
    assert fast.hz == 400_000 and fast.too_short(i2c.STANDARD)["high"] == 600
    assert i2c.pec(b"123456789") == 0xf4


@arm64
def test_each_limit_is_exact(board):
    for mode, limits in enumerate([i2c.SMBUS, i2c.STANDARD, i2c.FAST]):
        low, high, period = limits["low"], limits["high"], limits["period"]
        wave = Wave()
        for less in 0, 1:
            cases = {"clock low": {"low": low - less}, "clock high": {"high": high - less},
                     "clock period": {"low": period - high - less},
                     "data setup": {"data_hold": period - limits["data_setup"] + less}}
            if not mode:
                cases["data hold"] = {"data_hold": 300 - less}
            for rule, case in cases.items():
                wave.write([0x54, 0x50, 1], limits, case, low=period,
                           high=high if rule == "clock period" else period)
            whole = ["bus_free", "start_hold", "start_setup", "stop_setup"]
            for name in whole:
                wave.write([0x54, None, 0x54, 0x30, 1], limits, **{name: limits[name] - less},
                           low=period)
        rules = [*cases, "bus free", "START hold", "START hold", "START setup", "STOP setup"]
        _, signals = replay(board, wave.signals(), f"put smbus-wire mode {mode}", "",
                            [f"{rule} too short" for rule in rules])
        good = len(cases) + len(whole)
        assert not any("-" in text for text in texts(signals)[:good])
        assert texts(signals)[good] == "2aw 50- 01-"


@arm64
def test_slow_clocks_reset_only_smbus_chips(board):
    wave = Wave()
    for slow in ({"high": 50 * US}, {"high": 50 * US + 1}, {"low": 10 * MS}, {"low": 24 * MS},
                 {"low": 35 * MS}):
        wave.write([0x54, 0x30, 1], i2c.SMBUS, slow)
    wave.write([0xa0, 0x30], i2c.SMBUS, {"high": 60 * US, "low": 36 * MS})
    wave.write([0xa0, 0x30], i2c.SMBUS, {"high": 60 * US})
    wave.write([0x54], i2c.SMBUS, low=97 * US)
    lines, signals = replay(
        board, wave.signals(), "", "see smbus-wire starts stops long-highs timeouts",
        ["high too long", "master extended", "high too long", "period too long"])
    good, lost = "2aw 30 01", "2aw 30- 01-"
    assert texts(signals) == [good, lost, good, good, lost, "50w 30", "50w 30", "2aw"]
    assert lines == ["8 8 2 2"]


@mainline
def test_every_protocol(board):
    script, expected = "", []
    for p in "", "p":
        for command, output, protocol in [
                (f"wr 0x2a 0xc5 c{p}", None, 2), (f"rd 0x2a 0xc7 c{p}", "0xc7", 3),
                (f"wr 0x2a 0x31 0x5a b{p}", None, 4), (f"wr 0x2a 0x52 0x1234 w{p}", None, 5),
                (f"rd 0x2a 0x31 b{p}", "0x5a", 6), (f"rd 0x2a 0x52 w{p}", "0x1234", 7),
                (f"raw w3@0x2a 0x60 1 2 r{2 + len(p)} | cut -c-9", "0xfe 0xfd", 8),
                (f"wr 0x2a 3 7 8 9 s{p}", None, 10), (f"rd 0x2a 3 s{p}", "0x07 0x08 0x09", 9),
                (f"raw w4@0x2a 0x90 2 5 6 r{3 + len(p)} | cut -c-14", "0x02 0x06 0x05", 11)]:
            script += f"{command}; see $T protocol had-pec\n"
            expected += [output] * bool(output) + [f"{protocol} {len(p)}"]
    lines, signals = traced(board, script)
    assert lines == expected
    transfers = i2c.decode(*signals)
    assert [transfer.pec_ok for transfer in transfers] == [False] * 11 + [True] * 11
    assert i2c.sigrok(*signals) == (i2c.annotations(transfers), [])
    timing = i2c.timing(*signals)
    assert 70_000 < timing.hz < 100_000 and not timing.too_short(i2c.SMBUS)

    assert run(board, """
        raw w0@0x2a; see $T protocol; raw r0@0x2a; see $T protocol logged; simctl peek $T 256 1
        raw w3@0x2a 0x31 1 0; rd 0x2a 0x31; see $T bad-pecs
        raw w1@0x2a 0x10; raw w2@0x2a 0 33; raw w2@0x2a 0 0; raw w2@0x2a 0x52 1; see $T aborts
        put $T pec 2; wr 0x2a 0x31 1; rd 0x2a 0x31; put $T pec 0; wr 0x2a 0x31 1 bp; put $T pec 1
        wr 0x2a 0xa0 1 2 0xfe 0xfd s; wr 0x2a 0xa0 1 2 0xfe 0xfc sp
        see $T good-writes corrupted-writes
        raw w2@0 6 7; simctl peek $T 256 3; put $T general-call 0; raw w1@0 6
        put $T ten-bit-address 0x2c5; raw w4@0x7a 0xc5 0xff 1 2; raw w2@0x7a 0xc5 0xff r2
        raw w1@0x7a 0xc4; raw r1@0x7a
        put $T plain 1; raw w1@0x2a 0xff r1; raw r1@0x2a""") == [
            "1", "1 2", "55", "error", "0x5a", "1", "error", "error", "error", "1", "0x5a",
            "error", "1 1", "000607", "error", "0x01 0x02", "error", "error", "0x01", "0x02"]


@mainline
def test_tester_faults(board):
    assert run(board, """
        for bit in 0 7 8 15 16 23 28 39; do
            put $T flip-bit $bit; wr 0x2a 0x50 0x1234 wp; rd 0x2a 0x50 wp
        done | uniq -c
        put $T flip-bit 31 faults 1; rd 0x2a 0x50 w; rd 0x2a 0x50 w; put $T flip-bit -1 faults -1
        put $T nak-byte 3; wr 0x2a 0x30 1; see $T logged; put $T nak-byte 0
        put $T block-count 33; raw w1@0x2a 0 r3; put $T block-count -1
        put $T spoil-pecs 1; rd 0x2a 0x30 bp; rd 0x2a 0x30 bp""") == [
            "16 error", "0x0001", "0x0000", "error", "3", "0x21 0x00 0xff", "error", "0x00"]

    lines, (scl, _) = traced(board, """
        for at in 2 0 -1; do put $T stretch-us $((200 + at)) stretch-at $at; rd 0x2a 0x30; done
        put $T stretch-us 30000 stretch-at 1; rd 0x2a 0x30; put $T stretch-us 0""")
    lows = [rise - fall for fall, rise in zip(scl.edges[::2], scl.edges[1::2])]
    assert [lows.count(us * US) for us in (202, 200, 199, 30_000)] == [1, 4, 30, 1]
    assert lines == ["0x00"] * 4

    clocks = vcd.Signal(1, [10 * US * n for n in range(1, 19)], 200 * US)
    _, (scl, sda) = replay(board, [clocks, vcd.Signal(1, [], 200 * US)], "put $T hold-sda 5")
    assert sda.edges[1:] == [scl.edges[8] + 300]


@mainline
def test_eeprom_battery_and_alerts(board):
    assert run(board, """
        echo $(raw w5@0x50 0x0e 1 2 3 4; raw r1@0x50; usleep 5000; raw w1@0x50 8 r9)
        raw w2@0x50 0 1 w0@0x2a; raw w1@0x50 0xff r2; see 24c02 write-cycles
        put $T alert 1; put battery alert 1
        for n in 1 2 3; do echo $(raw r2@0x0c; see smbalert edges); done
        modprobe -a at24 sbs-battery
        cd /sys/bus/i2c/devices
        echo 24c02 0x50 >i2c-9/new_device; echo sbs-battery 0x0b >i2c-9/new_device
        printf 'across two pages' | dd of=9-0050/eeprom bs=16 seek=1 2>/dev/null
        usleep 6000; simctl peek 24c02 16 16
        put battery pec 2 remaining 1000
        cd /sys/class/power_supply/sbs-9-000b
        echo $(cat status capacity temp voltage_now current_now charge_now energy_now \\
            time_to_empty_now technology manufacturer manufacture_year)
        put battery current 500; echo $(cat status time_to_full_avg)""") == [
            "error 0x03 0x04 0xff 0xff 0xff 0xff 0x01 0x02 0xff", "0xff 0xff", "1",
            f"0x16 {i2c.pec([0x19, 0x16]):#04x} 1", f"0x54 {i2c.pec([0x19, 0x54]):#04x} 2",
            "error 2", b"across two pages".hex(),
            "Discharging 25 250 11850000 -1200000 1000000 11100000 3000 Li-ion fewwire 2024",
            "Charging 21600"]


def udids(signals):
    """Return the UDID and address byte of each answer to a Get UDID."""
    return [transfer.messages[1].data[1:18].hex() for transfer in i2c.decode(*signals)
            if len(transfer.messages) == 2 and transfer.messages[1].address == 0x61]


@mainline
def test_arp_examples(board):
    a, b, c = (udid + "00" * 8 for udid in
               ("8123456789abcdef", "f123456789abcde0", "f123456789abcde1"))
    lines, signals = traced(board, f"""
        for chip in a b c; do simctl unplug arp-$chip; done
        simctl poke arp-a 0 {a}; simctl poke arp-b 0 {b}; simctl poke arp-c 0 {c}
        put arp-a type 1 address 0x49 notify 1; put arp-b type 2 notify 2; put arp-c type 2 notify 2
        put $T address 8 plain 1
        for chip in c b a; do simctl plug arp-$chip; done
        usleep 1000
        resolve 0x49; resolve 0x48; resolve 0x4a; rd 0x61 3 sp
        for chip in a b c; do see arp-$chip address resolved lost notifies; done""")
    assert lines == ["error", "73 1 0 1", "72 1 1 1", "74 1 2 1"]
    assert udids(signals) == [a + "93", b + "ff", c + "ff"]
    assert [text for text in texts(signals) if text.startswith("08")] == ["08w c2 00 00"]

    a, b = "0123456789abcdef" + "00" * 8, "fedcba9876543210" + "00" * 8
    lines, signals = traced(board, f"""
        for chip in a b c; do simctl unplug arp-$chip; done
        simctl poke arp-a 0 {a}; simctl poke arp-b 0 {b}
        put arp-a notify 0; put arp-b type 1 address 0x49 notify 1 notify-us 1000000
        simctl plug arp-a; simctl plug arp-b; wr 0x61 1 cp; resolve 0x49; resolve 0x48
        usleep 1100000; echo $(rd 0x61 3 sp; see arp-a address; see arp-b address notifies)""")
    assert lines == ["error 73 72 1"]
    assert udids(signals) == [a + "93", b + "93"]


@mainline
def test_arp_commands_and_faults(board):
    assert run(board, """
        state() { echo $(for chip in a b c; do see arp-$chip address resolved; done); }
        number() { simctl peek arp-c 12 4; }
        resolve 0x20; resolve 0x21; resolve 0x22; state
        wr 0x22 18 0x77 bp; echo $(rd 0x22 18 bp; rd 0x22 5; rd 0x20 5)
        raw w3@0x21 0 0xaa 0xbb; usleep 5000; raw w1@0x21 0 r2; simctl peek arp-b 24 2
        rd 0x61 0x43 sp | cut -c-4,80-; rd 0x61 0x47 sp
        wr 0x61 1 c; raw w2@0x61 1 0; wr 0x61 0x42 cp; state
        wr 0x61 1 cp; state
        old=$(number); wr 0x61 2 cp; state; [ $(number) != $old ]
        put arp-a byte-count 16; raw w1@0x61 3 r1; put arp-a byte-count 17 spoil-pecs 1
        rd 0x61 3 sp; put arp-a refuse-assigns 1; resolve 0x23
        put arp-a never-resolves 1; resolve 0x23; resolve 0x24; state
        put arp-a never-resolves 0 type 0; resolve 0x25; state
        put arp-a discoverable 0 resolved 0
        for command in 3 0x49; do rd 0x61 $command sp | cut -c-4; done
        put arp-c address 0x24 notify 1; old=$(number); rd 0x24 0; [ $(number) != $old ]
        usleep 1000""", ["ARP command without PEC"] * 3) == [
            "32 1 33 1 34 1", "0x77 0x0c 0x0a", "0xaa 0xbb", "aabb", "0x80 0x43", "error",
            "error", "32 1 -1 0 34 1", "32 0 -1 0 34 0", "32 0 -1 0 -1 0", "0x10", "error",
            "error", "36 0 -1 0 -1 0", "36 1 -1 0 -1 0", "0x80", "0x41", "0x41"]

    lines, signals = traced(board, """
        simctl unplug arp-a; put arp-crowd count 6 seed 5; simctl plug arp-crowd
        for n in $(seq 8); do resolve $((0x10 + n)); done; rd 0x61 3 sp
        simctl peek arp-crowd 0 144; rd 0x15 15 bp; see arp-crowd lost""")
    members = [bytes.fromhex(lines[1])[at:at + 18] for at in range(0, 144, 24)]
    found = [udid[:32] for udid in udids(signals)]
    assert found == sorted(set(found)) and found[1:7] == [member[:16].hex() for member in members]
    assert [tuple(member[16:]) for member in members] == [(0x12 + n, 1) for n in range(6)]
    assert (lines[0], lines[2:]) == ("error", [f"{members[3][15]:#04x}", "1"])


def test_second_master(board):
    """The second master addresses each chip. This needs no controller, so any kernel will do."""
    lines, signals = traced(board, f"""
        simctl plug sht21; put sht21 temperature-us 1000; put arp-crowd count 128
        simctl plug arp-crowd; usleep 15000
        master 0x2a {with_pec(0x54, 0, 32, *range(32))} 0; master 0x2a 00 34; simctl peek $M 256 3
        master 0x61 03 19; master 0x61 {with_pec(0xc2, 2)} 0; master 0x0b 22 6; master 0x50 "" 2
        master 0x40 e3 3; master 0x51 00 0; see $M outcome
        master 0x2a 300102 0; see $M outcome acknowledged
        put $M notify-address 0x0b notify-word 0x1234; put $T address 8 plain 1; put $M notify 1
        usleep 1000; simctl peek $T 256 4; see $M outcome notify
        put $T address 0x2a plain 0; put $M gap-us 100 transfers 6; usleep 20000; see $M done""")
    assert lines == ["200001", "2", "3 2", "10163412", "1 0", "6"]
    assert [t.pec_ok for t in i2c.decode(*signals)[:5]] == [True] * 5
    assert [text[:17] for text in texts(signals)[5:7]] == ["50r ff ff-", "40w e3, 40r 65 c0"]
    timing = i2c.timing(*signals)
    assert not timing.too_short(i2c.SMBUS) and timing.shortest["period"] == 10 * US


@mainline
def test_masters_arbitrate(board):
    """i2c-gpio does not arbitrate, so the master that loses is an ARP device's."""
    lines, signals = traced(board, """
        put $M collide 1 gap-us 0 hz 50000 transfers 1
        put arp-a notify 1; simctl unplug arp-a; simctl plug arp-a; usleep 6000; see $M lost done
        put $M hz 100000 transfers 1; rd 0x0b 0x1c wp; usleep 3000; see $M lost done
        put arp-a notify 2; simctl unplug arp-a; simctl plug arp-a
        put $M collide 0; master 0 06 0; see $M lost outcome
        put $M transfers 30; usleep 60000; see $M done failed corrupted
        [ $(see $M writes) = $(see $T good-writes) ]
        put $T spoil-pecs -1 nak-byte 8; put $M transfers 8; usleep 10000; see $M failed corrupted
        put smbus-wire mode 0; put $T nak-byte 0 stretch-us 31000 stretch-at 1
        master 0x2a 30 1; usleep 30000; see $M outcome""")
    assert lines[:5] + lines[6:] == ["1 1", "0x1234", "2 2", "2 1", "32 0 0", "4"]
    assert sum(map(int, lines[5].split())) == 8 and "0" not in lines[5].split()
    found = texts(signals)
    assert [text[:3] for text in found[:6]] == ["08w", "2aw", "0bw", "2aw", "00w", "08w"]
    # With both masters, SCL has the slower master's low time and the faster master's high time.
    (rise, fall, _), (again, _, _) = i2c.decode(*signals)[0].messages[0].clocks[:2]
    assert (fall - rise, again - fall) == (5 * US, 10 * US)


def masters_side(scl, sda):
    """Return only the master's signals: release SDA in the target's bits, and undo stretching."""
    theirs = []
    for message in (message for transfer in i2c.decode(scl, sda) for message in transfer.messages):
        for number in range(8, len(message.clocks)):
            if (number % 9 == 8) != (message.read and number > 8):
                theirs.append((message.clocks[number - 1][1], message.clocks[number][1]))
    times = sorted({0, *sda.edges, *(time for span in theirs for time in span)})
    data = [(time, any(a <= time < b for a, b in theirs) or sda.level_at(time)) for time in times]
    clock = list(scl.edges)
    for index in range(1, len(clock), 2):
        clock[index] = min(clock[index], clock[index - 1] + 50 * US)
    # The analyser's samples hide the data's hold time.
    shift = sda.edges[0] - MS
    end = sda.edges[-1] - shift + MS
    return (vcd.Signal(1, [time - shift for time in clock], end),
            vcd.Signal.from_changes([(at - shift + 400, int(level)) for at, level in data], end))


@arm64
@pytest.mark.parametrize("name, chips", [
    ("mainboard-smbus", """simctl poke 24c02 0x1b 5000502d; put $T address 0x69
                           simctl poke $T 0x200 0f06ffffffffff51860f0801880ee5f7"""),
    # Its master runs at 106 kHz.
    ("sht21-clock-stretch", """put smbus-wire mode 2; simctl poke sht21 0 0122d208
                               put sht21 temperature 23810 temperature-us 65250
                               put sht21 humidity 50728 humidity-us 21593
                               simctl plug sht21; usleep 15000""")], ids=["mainboard", "sht21"])
def test_captures(board, captures, name, chips):
    capture = vcd.read(captures / f"i2c/{name}.vcd")
    real = capture["scl"], capture["sda"]
    expected = (captures / f"i2c/{name}.expected").read_text().splitlines()
    assert i2c.annotations(i2c.decode(*real)) == expected
    alone = masters_side(*real)
    assert not any(t.messages[0].acks[0] for t in i2c.decode(*alone))
    _, signals = replay(board, alone, chips)
    assert i2c.sigrok(*signals) == (expected, [])
    assert abs(i2c.timing(*signals).longest_low - i2c.timing(*real).longest_low) < US
