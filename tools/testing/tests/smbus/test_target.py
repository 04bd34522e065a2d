# SPDX-License-Identifier: GPL-2.0-only
"""The SMBus controller as a target."""

import pytest

from fewwire.chips import SUSPEND_RESUME, counters
from fewwire.peer import Peer, take_violations
from fewwire.smbus_board import CONTROLLER, LONG_START_NS, STANDARD, configure
from marks import arm64, debug, targets, thorough

PROBED = ["i2c"]

both = targets("arm64", "debug")

DEVICES = "/sys/bus/i2c/devices"
DELAYS = "/sys/module/fewwire_sim_i2c_target/parameters"
US, TESTER = 0x21, 0x2a
DONE, NOT_ACKNOWLEDGED, DATA_REFUSED = 1, 2, 3


def add_target(board, address, name="sim-i2c-target"):
    board.run(f"echo {name} {address:#x} >{DEVICES}/i2c-0/new_device")


@pytest.fixture
def master(board):
    master = Peer(board, "smbus-master")
    board.run(f"""sleep 1; {master.setting(start_ns=LONG_START_NS)} modprobe fewwire-sim-i2c-target
        echo 0 >{DELAYS}/byte_us; echo 0 >{DELAYS}/stop_us""")
    add_target(board, 0x1000 | US)
    return master


def run(master, address, written, read=0, script="", delay_us=2000, **values):
    """Have the other master make a transfer. Return its outcome, and what it read."""
    master.board.run(f"cd /; simctl poke smbus-master 0 {written}\n" + master.setting(
        address=address, write=len(written) // 2, read=read, delay_us=delay_us, **values, run=1
    ) + f"{script}\nusleep 10000")
    outcome = master.values()["outcome"]
    return outcome, master.peek(256, read).hex() if read and outcome == DONE else ""


@both
def test_only_our_address_is_answered(board, master):
    assert run(master, US, "04c0ffee") == (DONE, "")
    assert run(master, US, "05", 2) == (DONE, "ffee")
    assert run(master, US + 1, "00") == (NOT_ACKNOWLEDGED, "")
    assert run(master, TESTER, "50", 2) == (DONE, "0000")
    assert take_violations(board) == []

    board.run(f"echo 0x1021 >{DEVICES}/i2c-0/delete_device")
    assert run(master, US, "00") == (NOT_ACKNOWLEDGED, "")


@debug
def test_the_kernels_eeprom(board, master):
    """Only the debug kernel has i2c-slave-eeprom."""
    board.run("modprobe i2c-slave-eeprom")
    add_target(board, 0x1022, "slave-24c02")
    assert run(master, 0x22, "04c0ffee") == (DONE, "")
    assert run(master, 0x22, "05", 2) == (DONE, "ffee")
    assert board.run(f"head -c 7 {DEVICES}/0-1022/slave-eeprom | tail -c 3 | xxd -p") == "c0ffee"


@both
def test_the_winner_of_an_arbitration_is_answered(board, master):
    assert run(master, US, "0742", script="usleep 3000; i2cget -y 0 0x2a 0x50 w",
               start_ns=8000, collide=1) == (DONE, "")
    assert run(master, US, "07", 1, start_ns=LONG_START_NS, collide=0) == (DONE, "42")
    # The other master may hold SCL slightly longer than we do, which we cannot detect.
    assert set(take_violations(board)) <= {"clock period too short, ns"}


@debug
def test_later_bits_are_not_taken_for_an_address_after_a_missed_start(board, master):
    for latency_ns in 9000, 18_000, 28_000:
        board.run(f"simctl set board irq-latency-ns {latency_ns}")
        assert run(master, TESTER, "514284", start_ns=8000) == (DONE, "")
        assert run(master, US, "0400") == (NOT_ACKNOWLEDGED, "")


@both
def test_a_master_may_hold_the_clock_for_10_ms(board, master):
    """The master pauses in the address, in a byte that it writes, and in one that it reads."""
    run(master, US, "04c0ffee")
    before = counters(board, CONTROLLER)["missed_deadlines"]
    for clock in 3, 12, 32:
        assert run(master, US, "04", 3, script="usleep 10000", pause_at=clock, pause_us=9990) == (
            DONE, "c0ffee")
    after = counters(board, CONTROLLER)
    assert after["longest_irq_off_ns"] < 1_000_000 and after["missed_deadlines"] == before
    assert take_violations(board) == []


@arm64
@thorough
def test_a_pause_that_ends_as_we_take_the_clock_back_gives_no_wrong_data(board, master):
    """A slow write makes that likely. The master must then lose arbitration, and try again."""
    run(master, US, "04c0ffee")
    board.run(f"echo 200 >{CONTROLLER}/max_irq_off_us; simctl set board gpio-write-ns 1200")
    for pause_us in range(110, 160):
        outcome = run(master, US, "04", 3, pause_at=33, pause_us=pause_us,
                      script=f"usleep 5000; {master.setting(pause_at=0)} usleep 40000")
        assert outcome in [(DONE, "c0ffee"), (NOT_ACKNOWLEDGED, "")]
    assert master.values()["lost"] > 0


@arm64
def test_a_master_that_holds_the_clock_for_good_is_left(board, master):
    """The master stops the clock while we are sending an ACK."""
    assert board.run("cd /\n" + master.setting(
        address=US, write=1, delay_us=2000, pause_at=9, pause_us=100_000, run=1) + """
        usleep 20000; simctl list | grep '^net sda' >/tmp/out; usleep 15000
        simctl list | grep '^net sda' >>/tmp/out; usleep 80000; grep -oE 'high|low' /tmp/out"""
                     ).split() == ["low", "high"]
    assert run(master, US, "00", 1, pause_at=0) == (DONE, "00")


@both
def test_a_slow_client_is_cut_off_at_25_ms(board, master):
    board.run(f"echo 9000 >{DELAYS}/byte_us")
    assert run(master, US, "00c0ff", script="usleep 20000") == (DONE, "")
    assert run(master, US, "02ee0102", script="usleep 30000") == (DATA_REFUSED, "")

    # A master that reads must not take ones for data. It loses arbitration, and tries again.
    assert run(master, US, "00", 4, script=f"usleep 40000; echo 0 >{DELAYS}/byte_us; usleep 40000"
               ) in [(DONE, "c0ffee01"), (NOT_ACKNOWLEDGED, "")]
    master.expect(lost=1)
    assert run(master, US, "00", 4) == (DONE, "c0ffee01")
    assert take_violations(board) in ([], ["clock high too long, ns"])


@arm64
def test_i2c_lets_a_client_take_longer(board, master):
    configure(board, STANDARD)
    board.run(f"echo 40000 >{DELAYS}/byte_us")
    assert run(master, US, "00c0", script="usleep 40000") == (DONE, "")


@arm64
def test_a_starved_thread_does_not_hang_the_bus(board, master):
    hog = "cpu-loop gaps 80000000 80000000"
    assert run(master, TESTER, "50", 2, script=hog, delay_us=20_000) == (DONE, "0000")
    assert take_violations(board) == []
    assert run(master, US, "00", 1) == (DONE, "00")


@both
def test_our_address_is_acknowledged_while_a_client_ends_the_last_message(board, master):
    board.run(f"echo 15000 >{DELAYS}/stop_us")
    again = f"usleep 5000; {master.setting(run=1)} usleep 30000"
    assert run(master, US, "00", 1, script=again) == (DONE, "00")
    assert take_violations(board) == []


@both
def test_ten_bit_addresses(board, master):
    """To the model, the first byte is a 7-bit address and the second is data."""
    add_target(board, 0xb2b7)
    add_target(board, 0xb022)
    assert run(master, 0x7a, "b710c0ffee") == (DONE, "")
    assert run(master, 0x7a, "b711", 2) == (DONE, "ffee")
    assert run(master, 0x78, "2211", 2) == (DONE, "0000")
    for address, written, outcome in [(0x7a, "b6", DATA_REFUSED), (0x78, "21", DATA_REFUSED),
                                      (0x79, "b7", NOT_ACKNOWLEDGED),
                                      (0x22, "00", NOT_ACKNOWLEDGED)]:
        assert run(master, address, written) == (outcome, "")

    # A read needs the whole address before it.
    board.run(master.setting(address=0x7a, write=0, read=1, run=1) + "usleep 10000")
    master.expect(outcome=NOT_ACKNOWLEDGED)
    assert take_violations(board) == []


@both
def test_the_general_call(board, master):
    file = f"{CONTROLLER}/general_call"
    board.run("simctl set smbus-tester general-call 0")
    assert run(master, 0, "0642") == (NOT_ACKNOWLEDGED, "")
    assert board.run(f"echo 0x1021 >{file}; cat {file}") == "0x1021"
    assert run(master, 0, "0642") == (DONE, "")
    assert run(master, US, "06", 1) == (DONE, "42")
    for text in "0x21", "0x1000", "0x1080", "0xb400", "all":
        assert "Invalid" in board.fail(f"echo {text} >{file}")
    board.run(f"echo 0 >{file}")
    assert run(master, 0, "0642") == (NOT_ACKNOWLEDGED, "")


@both
def test_a_start_byte_is_passed_over(board, master):
    board.run(f"echo 0x1021 >{CONTROLLER}/general_call")
    assert run(master, US, "04c0", start_byte=1) == (DONE, "")
    assert run(master, US, "04", 1) == (DONE, "c0")
    assert take_violations(board) == []


@arm64
def test_spikes_do_not_disturb_a_target(board, master):
    run(master, US, "00" + "a5" * 16)
    board.run("simctl set smbus-wire spike-ns 50")
    for net in "scl", "sda":
        # Start the spikes after the START, whose interrupt cannot tell them from real edges.
        noise = f"usleep 2200; simctl fault {net} noise 50 10000 300; usleep 5000"
        assert run(master, US, "00", 64, script=noise) == (DONE, "a5" * 16 + "00" * 48)
    master.expect(lost=0)


@arm64
@thorough
@pytest.mark.parametrize("wakeup", ["enabled", "disabled"])
def test_a_start_wakes_the_system(board, master, wakeup):
    """The test mode spins for a second where the system would sleep."""
    suspend = SUSPEND_RESUME.replace("echo devices", "echo platform").replace("echo 0", "echo 1")
    woken_by = board.run(f"""cd /; echo {wakeup} >{CONTROLLER}/power/wakeup
        {master.setting(address=TESTER, write=0, delay_us=600_000, run=1)} {suspend}
        grep "^ *$(cat /sys/power/pm_wakeup_irq 2>/dev/null):" /proc/interrupts || :""")
    assert woken_by.endswith(" i2c") == (wakeup == "enabled")
    master.expect(outcome=DONE)
    assert run(master, US, "00", 1) == (DONE, "00")
