# SPDX-License-Identifier: GPL-2.0-only
"""The SMBus controller as master, alone and beside another."""

import pytest

from fewwire import i2c, vcd
from fewwire.chips import Memory, counters
from fewwire.peer import Peer, take_violations
from fewwire.smbus_board import CONTROLLER, FAST, SMBUS, STANDARD, configure
from marks import arm64, debug, odd, smoke, targets

PROBED = ["i2c"]

DEVICES = "/sys/bus/i2c/devices"
QUICK, BYTE, BYTE_DATA, WORD, CALL, BLOCK, _, BLOCK_CALL, I2C_BLOCK = range(9)
READ_WORD = f"2a:r:{WORD}:50:"


@pytest.fixture
def board(board, target):
    """Wait until the battery's driver has finished its initial reads in the background."""
    board.run("sleep 1")
    return board


@pytest.fixture
def tester(board):
    return Peer(board, "smbus-tester")


@pytest.fixture
def master(board):
    return Peer(board, "smbus-master")


def calls(board, *each, before=""):
    return board.run(f"cd /\n{before}\nsmbus-io 0 {' '.join(each)} >/tmp/out; cat /tmp/out"
                     ).splitlines()


def traced(board, script):
    output = board.run(f"""cd /; simctl trace start scl sda
        {{ {script}
        }} >/tmp/out; simctl trace stop /mnt/bus.vcd; cat /tmp/out""")
    signals = vcd.read(board.dir / "bus.vcd")
    return output, (signals["scl"], signals["sda"])


@smoke
@pytest.mark.parametrize("pec", ["", "p"])
def test_all_eleven_protocols(board, tester, pec, target):
    block = "20" + bytes(range(32)).hex()
    steps = [(f":{QUICK}:0:", "ok"), (f":{BYTE}:c5:", "ok"), (f"r:{BYTE}:0:", "ok c5"),
             (f":{BYTE_DATA}:31:a5", "ok"), (f":{WORD}:51:3412", "ok"),
             (f"r:{BYTE_DATA}:31:", "ok a5"), (f"r:{WORD}:51:", "ok 3412"),
             (f":{CALL}:60:0ff0", "ok f00f"), (f":{BLOCK}:1:{block}", "ok"),
             (f"r:{BLOCK}:1:", f"ok {block}"), (f":{BLOCK_CALL}:90:03010203", "ok 03030201"),
             (f"r:{QUICK}:0:", "ok")]
    output, lines = traced(board, "smbus-io 0 " + " ".join(f"2a:{pec}{call}" for call, _ in steps))
    assert output.splitlines() == [answer for _, answer in steps]

    transfers = i2c.decode(*lines)
    assert [each.pec_ok for each in transfers[1:-1]] == [bool(pec)] * 10
    assert (take_violations(board), i2c.timing(*lines).too_short(i2c.SMBUS)) == ([], {})
    tester.expect(bad_pecs=0, aborts=0)
    if target == "arm64":
        assert i2c.sigrok(*lines) == (i2c.annotations(transfers), [])


def test_times_under_each_load(board, target):
    chip = Memory(board, f"{DEVICES}/0-0050", "24c02", 256)
    contents = chip.scramble()
    cases = [(SMBUS, 100_000, i2c.SMBUS), (FAST, 400_000, i2c.FAST), (SMBUS, 11_000, i2c.SMBUS)]
    for limits, hertz, least in cases if target == "arm64" else cases[:1]:
        configure(board, limits, hertz)
        size = min(hertz // 2000, 100) if target == "arm64" else 10
        output, lines = traced(board, f"""for load in quiet busy storm; do
            simctl load $load; eeprom-io {chip.path}/eeprom read 3 {size}; done
            simctl load quiet""")
        assert [each.split()[3] for each in output.splitlines()] == [contents[3:][:size].hex()] * 3
        timing = i2c.timing(*lines)
        assert (timing.too_short(least), timing.long_highs, take_violations(board)) == ({}, 0, [])
        assert timing.shortest["period"] >= 1e9 / hertz
    assert counters(board, CONTROLLER)["longest_irq_off_ns"] < 150_000


@arm64
@pytest.mark.parametrize("limits, hertz, least_high_ns", [
    (SMBUS, 10_000, 30_000), (STANDARD, 10_000, 30_000), (STANDARD, 1000, 250_000)])
def test_the_lowest_rates(board, limits, hertz, least_high_ns):
    """SMBus has no rate below 10 kHz, which the model checks."""
    configure(board, limits, hertz)
    output, lines = traced(board, f"smbus-io 0 2a::{WORD}:50:3412 {READ_WORD}")
    assert (output.splitlines(), take_violations(board)) == (["ok", "ok 3412"], [])
    shortest = i2c.timing(*lines).shortest
    assert shortest["period"] >= (0.95 if limits == SMBUS else 1) * 1e9 / hertz
    assert shortest["high"] >= least_high_ns
    assert counters(board, CONTROLLER)["longest_irq_off_ns"] < 1_000_000


def test_at24_under_load(board):
    chip = Memory(board, f"{DEVICES}/0-0050", "24c02", 256)
    board.run("simctl load storm")
    assert chip.stress(2) == (0, 0)
    assert take_violations(board) == []


def test_battery_driver(board):
    board.run("simctl set battery voltage 11111")
    assert board.run("cat /sys/class/power_supply/sbs-0-000b/voltage_now") == "11111000"
    assert take_violations(board) == []


def test_i2c_tools(board):
    assert board.run("i2cset -y 0 0x2a 0x50 0xbeef wp; i2cget -y 0 0x2a 0x50 wp") == "0xbeef"
    assert " 2a " in board.run("i2cdetect -y 0 0x28 0x2f")
    assert take_violations(board) == []


def test_alert(board):
    # Mainline's driver reads the Alert Response Address, which makes the chip release SMBALERT#.
    assert board.run("simctl set smbus-tester alert 1; usleep 20000; simctl get smbus-tester alert"
                     ) == "0"
    assert take_violations(board) == []


@arm64
def test_plain_i2c(board, tester):
    configure(board, FAST, 400_000)
    board.run(tester.setting(ten_bit_address=0x2b7, plain=1))
    assert calls(board, f"2b7:t:{I2C_BLOCK}:10:03aabbcc", f"2b7:rt:{I2C_BLOCK}:11:02",
                 f"2b7:rt:{BYTE}:0:", f"2b6:t:{QUICK}:0:", f"0::{BYTE}:6:") == [
        "ok", "ok 02bbcc", "ok 00", "ENXIO", "ok"]
    tester.expect(general_calls=1)
    assert board.run("i2ctransfer -y 0 w1@0x2a 0x10 r1 r2") == "0xaa\n0xbb 0xcc"
    assert take_violations(board) == []


@arm64
def test_the_start_byte(board):
    output, lines = traced(board, "i2ctransfer -y -a 0 r0@0 w1@0x2a 0x50 r2")
    transfer, = i2c.decode(*lines)
    assert [each.address for each in transfer.messages] == [0, 0x2a, 0x2a]
    assert (output.split(), take_violations(board)) == (["0x00", "0x00"], [])
    assert "No such device" in board.fail("i2ctransfer -y -a 0 r0@0")


@arm64
@pytest.mark.parametrize("net", ["scl", "sda"])
def test_spikes_are_suppressed(board, tester, net):
    # A spike next to an edge of SCL moves that edge by up to 100 ns, as the chip sees it. At
    # 400 kHz the low period has less than that to spare, and the chip would refuse the byte.
    configure(board, FAST, 300_000)
    block = "20" + bytes(range(0x70, 0x90)).hex()
    retries = counters(board, CONTROLLER)["retries"]
    assert calls(board, *[f"2a::{BLOCK}:1:{block}", f"2a:r:{BLOCK}:1:"] * 4, before=f"""
        {tester.setting(stretch_at=0, stretch_us=10)} simctl set smbus-wire spike-ns 50
        simctl fault {net} noise 50 20000 1000""") == ["ok", f"ok {block}"] * 4
    assert counters(board, CONTROLLER)["retries"] == retries


@arm64
def test_block_limits(board, tester):
    def call(written, read):
        answer, = calls(board, f"2a::{BLOCK_CALL}:90:{written:02x}" + "00" * written,
                        before=tester.setting(block_count=read))
        return answer[:5] if answer.startswith("ok") else answer

    assert calls(board, f"2a::{BLOCK}:1:00") == ["EINVAL"]
    assert [call(0, 1), call(32, 1), call(31, 1), call(20, 12), call(20, 13)] == [
        "EINVAL", "EINVAL", "ok 01", "ok 0c", "EPROTO"]
    configure(board, STANDARD)
    assert call(20, 13) == "ok 0d"


@arm64
def test_bad_settings(board):
    assert "out of range" in board.fail(f"echo 9999 >{CONTROLLER}/clock_frequency")
    configure(board, FAST, 400_000)
    for file, text, words in [("clock_frequency", "400001", "out of range"),
                              ("clock_frequency", "999", "out of range"),
                              ("mode", "smbus", "out of range"), ("mode", "hs", "Invalid")]:
        assert words in board.fail(f"echo {text} >{CONTROLLER}/{file}")


@targets("arm64", "debug")
def test_refusals(board, tester):
    assert calls(board, f"2b::{QUICK}:0:", f"2a::{BYTE_DATA}:ff:00") == ["ENXIO", "EREMOTEIO"]
    for count in 0, 33:
        assert calls(board, f"2a:r:{BLOCK}:0:", before=tester.setting(block_count=count)) == [
            "EPROTO"]
    # This device takes a Quick Command for a read, and holds the data low.
    assert calls(board, f"2a:r:{QUICK}:0:", READ_WORD, before=tester.setting(send_byte=0)) == [
        "ok", "ok 0000"]
    assert take_violations(board) == []


@targets("arm64", "debug")
def test_stretching(board, tester):
    def word(**values):
        answer, = calls(board, READ_WORD, before=tester.setting(**values))
        return answer

    assert word(stretch_at=-1, stretch_us=30) == "ok 0000"
    assert take_violations(board) == []

    # Once the stretch exceeds the budget, an interrupt may come just as SCL rises. The driver must
    # notice that.
    missed = counters(board, CONTROLLER)["missed_deadlines"]
    assert word(stretch_at=2, stretch_us=3000) == "ok 0000"
    missed = counters(board, CONTROLLER)["missed_deadlines"] - missed
    assert take_violations(board) in ([], ["clock high too long, ns"] * missed)


@arm64
def test_timeouts(board, tester):
    # One long stretch, and several that add up.
    for at, stretch_us, answer in (2, 24_000, "ok 0000"), (2, 33_000, "ETIMEDOUT"), (
            0, 9000, "ETIMEDOUT"):
        assert calls(board, READ_WORD,
                     before=tester.setting(stretch_at=at, stretch_us=stretch_us)) == [answer]
        assert calls(board, READ_WORD, before=tester.setting(stretch_us=0)) == ["ok 0000"]


@arm64
def test_devices_that_share_an_address_may_stretch_for_longer_in_all(board, tester):
    board.run("simctl unplug arp-a; simctl unplug arp-b; simctl unplug arp-c")
    for at, stretch_us, answer in (0, 9000, "ok 0000"), (2, 33_000, "ETIMEDOUT"):
        assert calls(board, f"61:r:{WORD}:50:", before=tester.setting(
            address=0x61, stretch_at=at, stretch_us=stretch_us)) == [answer]


@arm64
def test_a_timeout_stores_nothing(board, tester):
    # A word that is broken off after its first byte must not be stored as a byte.
    assert calls(board, f"2a::{WORD}:30:1122", before=tester.setting(
        stretch_at=3, stretch_us=26_000, pec=0)) == ["ETIMEDOUT"]
    assert calls(board, f"2a:r:{BYTE_DATA}:30:", before=tester.setting(stretch_us=0)) == ["ok 00"]


@arm64
def test_i2c_has_no_timeout(board):
    measure = "i2ctransfer -y 0 w1@0x40 0xe3 r3"
    board.run("simctl plug sht21; usleep 20000")
    assert "timed out" in board.fail(measure)
    configure(board, STANDARD)
    assert len(board.run(f"usleep 70000; {measure}").split()) == 3


@targets("arm64", "debug")
def test_stuck_lines(board, tester):
    assert calls(board, READ_WORD, before=tester.setting(hold_sda=7)) == ["ok 0000"]
    for net, fault, words in [("sda", "low", "SDA is held low"), ("scl", "low", "SCL is held low"),
                              ("sda", "high", "SDA cannot"), ("scl", "high", "SCL cannot")]:
        assert calls(board, READ_WORD, before=f"simctl fault {net} stuck-{fault}") == ["EBUSY"]
        assert words in board.run(f"cat {CONTROLLER}/wiring")
        assert calls(board, READ_WORD, before=f"simctl fault {net} clear") == ["ok 0000"]
    assert board.run(f"cat {CONTROLLER}/wiring") == "ok"


@arm64
@pytest.mark.parametrize("net", ["sda", "scl"])
def test_glitch_in_a_start_is_no_short(board, net):
    assert calls(board, READ_WORD, READ_WORD, before=f"simctl fault {net} glitch 10000 1") == [
        "EBUSY", "ok 0000"]
    assert "wiring fault" not in board.log


@targets("arm64", "debug")
def test_device_pulled_in_mid_read(board):
    assert calls(board, f"2a:rp:{WORD}:50:", before="simctl fault scl unplug smbus-tester 62") == [
        "EBADMSG"]
    assert calls(board, READ_WORD, before="simctl plug smbus-tester") == ["ok 0000"]


@targets("arm64", "debug")
def test_a_late_clock_is_an_error(board):
    # If SCL was high for too long, a device may have dropped the message.
    assert calls(board, READ_WORD, before="simctl fault scl stall 60000 62") == ["ETIME"]
    assert calls(board, READ_WORD) == ["ok 0000"]


@arm64
def test_every_single_bit_error_is_reported(board, tester):
    board.run(tester.setting(pec=2) + "smbus-io 0 2a:p:5:1:021234 2a:p:3:50:5678")
    for call, size in ((f"2a:p:{WORD}:50:abcd", 5), (f"2a:rp:{WORD}:50:", 6),
                       (f"2a:rp:{BLOCK}:1:", 7)):
        answers = board.run("cd /\n{ " + "".join(
            tester.setting(flip_bit=bit) + f"smbus-io 0 {call}\n"
            for bit in range(8 * size)) + "} >/tmp/out; cat /tmp/out").splitlines()
        assert len(answers) == 8 * size and not [each for each in answers if "ok" in each]
    assert calls(board, f"2a:rp:{WORD}:50:", before=tester.setting(flip_bit=-1)) == ["ok 5678"]


def test_beside_another_master(board, tester, master, target):
    rounds = 20 if target == "arm64" else 4
    for load, values in [("quiet", dict(collide=1)), ("busy", dict(collide=1, hz=40_000)),
                         ("storm", dict(collide=0, gap_us=1500, hz=100_000))]:
        board.run(master.setting(writes=0) + tester.setting(good_writes=0))
        writes, failed, wrong = map(int, board.run(f"""cd /; simctl load {load}
            {master.setting(**values, transfers=rounds)} smbus-io 0 stress {rounds} >/tmp/out
            {master.setting(collide=0)} usleep {rounds * 4000}; simctl load quiet; cat /tmp/out"""
                                                   ).split())
        assert (failed, wrong) == (0, 0)
        tester.expect(corrupted_writes=0, good_writes=writes + master.values()["writes"])
    master.expect(corrupted=0, failed=0, transfers=0)
    assert master.values()["lost"] > 0 and counters(board, CONTROLLER)["retries"] > 0


@targets("arm64", "debug")
def test_suspend(board):
    board.run("""simctl set smbsus edges 0; echo platform >/sys/power/pm_test
        echo 0 >/sys/module/suspend/parameters/pm_test_delay
        echo freeze >/sys/power/state; echo none >/sys/power/pm_test""")
    assert board.run("simctl get smbsus edges") == "2"
    assert calls(board, READ_WORD) == ["ok 0000"]


@debug
def test_unbinding_during_traffic(board):
    # The i2c core keeps the adapter until the last file has been closed.
    board.run(f"""cd /; smbus-io 0 stress 6 >/dev/null & usleep 30000
        echo i2c >{CONTROLLER}/driver/unbind; wait""")
    assert board.run("""gpioinfo | grep -E '"(scl|sda)"' | grep -c unused""") == "2"
    assert board.run("simctl list | grep -cE '^net (scl|sda) .* high'") == "2"


@arm64
def test_a_slow_gpio_is_announced(board):
    board.reset()
    board.run("""simctl set board gpio-read-ns 1500; simctl set board gpio-write-ns 3000
        echo i2c >/sys/bus/platform/drivers_probe""")
    assert "will run below 100000 Hz" in board.log and "no target mode" in board.log
    assert calls(board, READ_WORD) == ["ok 0000"]


@arm64
@odd
def test_device_tree(board):
    for name, words in [("too-fast", "clock-frequency must be from 10000 to 100000"),
                        ("far", "the GPIO can sleep"), ("alone", "")]:
        board.reset("expander")
        board.run(f"echo smbus-{name} >/sys/bus/platform/drivers_probe")
        assert words in board.log

    bus = board.run("basename /sys/devices/platform/smbus-alone/i2c-*")[4:]
    board.run("simctl set smbus-wire mode 2")
    _, lines = traced(board, f"i2ctransfer -y {bus} w1@0x50 0 r8")
    assert i2c.timing(*lines).shortest["period"] < 3000 and take_violations(board) == []
