# SPDX-License-Identifier: GPL-2.0-only
"""UNI/O under faults. Each fault promptly gives its own error, and the bus then recovers."""

import pytest

from fewwire.chips import Outcome
from fewwire.unio_board import BUS, CONTROLLER, Eeprom, configure, statistics
from marks import arm64

PROBED = ["unio"]

rates = pytest.mark.parametrize("rate", [10_000, 100_000])
QUICK_US = 100_000


@pytest.fixture
def chip(board):
    chip = Eeprom(board)
    chip.contents = chip.scramble()
    return chip


def expect_error(outcome, status):
    assert (outcome.status, outcome.data) == (status, b"")
    assert outcome.microseconds < QUICK_US


def expect_recovery(chip):
    assert chip.read(5, 4).data == chip.contents[5:9]
    assert chip.board.run(f"cat {CONTROLLER}/wiring") == "ok"


@rates
def test_absent_chip(board, chip, rate):
    configure(board, rate)
    board.run("simctl unplug 11lc161")
    expect_error(chip.read(0, 2048), "ENXIO")
    expect_error(chip.write(0, b"abc"), "ENXIO")
    board.run("simctl plug 11lc161")
    expect_recovery(chip)


@rates
@pytest.mark.parametrize("fault, words", [("stuck-low", "held low"),
                                          ("stuck-high", "cannot be pulled low")])
def test_stuck_line(board, chip, rate, fault, words):
    configure(board, rate)
    board.run(f"simctl fault unio {fault}")
    expect_error(chip.read(0, 2048), "EBUSY")
    expect_error(chip.write(0, b"abc"), "EBUSY")
    assert words in board.run(f"cat {CONTROLLER}/wiring")
    assert statistics(board)["wiring_faults"] == 1
    board.run("simctl fault unio clear")
    expect_recovery(chip)


@arm64
@rates
@pytest.mark.parametrize("fault, status, repair", [
    ("unplug 11lc161", "ENOLINK", "plug 11lc161"),
    ("stuck-low", "EBUSY", "fault unio clear"),
    ("stuck-high", "EBUSY", "fault unio clear")])
def test_fault_in_mid_command(board, chip, rate, fault, status, repair):
    configure(board, rate)
    for call in lambda: chip.read(0, 16), lambda: chip.write(0, bytes(16)):
        board.run(f"simctl fault unio {fault} 220")
        expect_error(call(), status)
        board.run(f"simctl {repair}")
        assert chip.peek() == chip.contents
        expect_recovery(chip)


def test_chip_pulled_at_any_edge(board, chip):
    for edges in range(1, 130, 43 if board.target == "debug" else 7):
        board.run(f"simctl fault unio unplug 11lc161 {edges}")
        outcome = chip.read(0, 8)
        assert outcome.status in ("ENXIO", "ENOLINK"), edges
        board.run("simctl plug 11lc161")
    expect_recovery(chip)


def test_rate_out_of_range(board, chip):
    for rate in 0, 9_999, 100_001:
        assert "out of range" in board.fail(f"echo {rate} >{BUS}/bit_rate")
    assert "Invalid argument" in board.fail(f"echo fast >{BUS}/bit_rate")
    assert board.run(f"cat {BUS}/bit_rate") == "100000"
    expect_recovery(chip)


def test_glitch_in_an_answer_has_its_own_error(board, chip):
    # Invert half a bit of the answer, in a command that may not be repeated.
    assert board.run("""simctl fault unio glitch 5000 95 500
        unio-ioctl flags=4 rx_len=4 3<>/dev/unio-0""") == "EPROTO"
    expect_recovery(chip)


@arm64
def test_glitch_over_both_halves_of_a_bit(board, chip):
    def reads(width_ns, delay_ns):
        board.run("simctl poke 11lc161 0 00000000")
        for edges in range(84, 96, 2):
            # After a minute without noise, answers are read only once.
            board.run(f"sleep 61; simctl fault unio glitch {width_ns} {edges} {delay_ns}")
            yield chip.read(0, 4).data

    assert set(reads(6000, 1900)) == {bytes(4)}
    # A glitch of exactly one bit looks like data, and only a second read detects it.
    assert set(reads(10000, 0)) != {bytes(4)}
    board.run(f"echo 1 >{chip.path}/verify_reads")
    assert set(reads(10000, 0)) == {bytes(4)}


@arm64
@pytest.mark.parametrize("read", [
    f"dd if={BUS}/0-00a1/eeprom bs=4 count=1 status=none | xxd -p",
    "unioctl transfer -f -R -r 4 0 a1 03 00 00 | sed 's/ *0x//g'"], ids=["eeprom", "raw"])
def test_bit_turned_over_off_the_grid(board, chip, read):
    # There is no edge between unequal bits, so the glitch's edges appear 0.22 of a bit late.
    assert set(board.run(f"""simctl poke 11lc161 0 55555555
        for edges in $(seq 84 95); do
            sleep 61; simctl fault unio glitch 10000 $edges 7200; {read}
        done""").split()) == {"55555555"}


@arm64
def test_answers_may_differ_on_a_noisy_wire(board, chip):
    board.run("simctl fault unio glitch 5000 95 500")
    assert chip.read(0, 4).data == chip.contents[:4]
    # Each CRRD continues from the chip's current address.
    assert board.run("unioctl transfer -f -R -r 2 0 a1 06").replace("0x", "") == \
        chip.contents[4:6].hex(" ")


@arm64
def test_dump_gives_no_wrong_data_under_noise(board, chip):
    result = board.attempt("simctl fault unio noise 10000 8000000 100000 1; "
                           "unioctl dump -b 0 a1 0 1024 >raw")
    assert (board.dir / "raw").read_bytes() == (b"" if result.status else chip.contents[:1024])
    assert statistics(board)["retries"] > 0


@arm64
def test_noise_of_a_bits_length_gives_no_wrong_data_once_it_is_seen(board, chip):
    board.run("simctl fault unio glitch 5000 95 500")
    assert chip.read(0, 4).data == chip.contents[:4]
    outcomes = [Outcome.parse(line) for line in board.run(f"""
        simctl fault unio noise 10000 4000000 100000 1
        for n in $(seq 25); do eeprom-io {chip.path}/eeprom read 0 64; done""").splitlines()]
    assert {each.data for each in outcomes if each.status == "ok"} == {chip.contents[:64]}


@arm64
def test_glitch_in_the_start_header_is_no_short(board, chip):
    board.run("simctl fault unio glitch 7000 1 1000")
    assert chip.read(0, 4).data == chip.contents[:4]
    assert (statistics(board)["retries"], statistics(board)["wiring_faults"]) == (1, 0)


@arm64
def test_factory_id_is_always_read_twice(board):
    assert set(board.run(f"""for edges in $(seq 76 2 100); do
        simctl fault unio glitch 10000 $edges; cat {BUS}/0-00a0/mac_address
    done""").split()) == {"00:04:a3:12:34:56"}


@arm64
@pytest.mark.parametrize("width_ns", [50, 700, 4000])
def test_noise_never_gives_wrong_data(board, chip, width_ns):
    board.run(f"simctl fault unio noise {width_ns} 2000000 100000 1")
    assert chip.stress(10)[1] == 0
    assert statistics(board)["retries"] > 0


@arm64
@pytest.mark.parametrize("stall_ns", [1500, 5000, 15000])
def test_stall_at_any_edge_of_a_write_stores_no_wrong_byte(board, chip, stall_ns):
    # A stall of half a bit turns the fall before a MAK into a NoMAK, which no master can undo.
    data = bytes.fromhex("ff 01 80")
    outcomes = board.run(f"""for edges in $(seq 1 3 110); do
        simctl poke 11lc161 0 0000000000
        unioctl transfer -f 0 a1 96
        simctl fault unio stall {stall_ns} $edges
        unioctl transfer -f 0 a1 6c 00 01 {data.hex(" ")} 2>/dev/null && echo -n ok || echo -n no
        simctl fault unio clear
        usleep 6000
        echo -n ' '
        simctl peek 11lc161 0 5
    done""").splitlines()
    prefixes = [(b"\0" + data[:count]).ljust(5, b"\0").hex() for count in range(4)]
    for status, stored in map(str.split, outcomes):
        assert stored in (prefixes[-1:] if status == "ok" else prefixes)
    assert sum(line == "no " + prefixes[0] for line in outcomes) > 10
    assert statistics(board)["missed_deadlines"] > 20


@arm64
def test_slow_pull_up_makes_no_phantom_devices(board, chip):
    board.run("simctl set unio rise-ns 4500")
    assert board.run("unioctl detect 0 9c a4 | cut -c1-4").split() == ["00a0", "00a1"]
    assert chip.read(0, 40).data == chip.contents[:40]


@arm64
def test_slow_pull_up_lowers_the_rate_so_that_a_refusal_shows(board, chip):
    board.run("""simctl set unio rise-ns 3000
        cd /sys/bus/platform/drivers/unio-gpio; echo unio >unbind; echo unio >bind""")
    assert 35_000 <= int(board.run(f"cat {BUS}/bit_rate")) <= 50_000
    assert "Remote I/O error" in board.fail("unioctl transfer -f 0 a1 ff")
    expect_recovery(chip)
