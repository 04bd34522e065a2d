# SPDX-License-Identifier: GPL-2.0-only
"""The SPI controller, through spidev and the kernel's own drivers."""

import random

import pytest

from fewwire import sigrok, spi, vcd
from fewwire.chips import Outcome, counters
from fewwire.spi_board import (CONTROLLER, CS_HIGH, LSB_FIRST, NETS, NO_CS, THREE_WIRE, Probe,
                               message, probe_alone)
from marks import arm64, debug, kasan, odd, smoke, targets

PROBED = ["spi"]

HIZ, CPHA_FLIP, IDLE_LOW = 0x8000, 0x10000, 0x20000


def bits(data):
    return "".join(f"{byte:08b}" for byte in data)


def traced(board, script, active=0):
    """Return a script's lines of output, the probe's frames, and all signals."""
    lines = board.run(f"""cd /; simctl violations clear; simctl trace start cs4 {' '.join(NETS)}
        {{ {script}
        }} >/tmp/out; simctl trace stop /mnt/spi.vcd; cat /tmp/out""").splitlines()
    signals = vcd.read(board.dir / "spi.vcd")
    return lines, spi.frames(signals["cs4"], signals["sck"], active), signals


@smoke
@kasan
def test_modes_word_sizes_and_bit_orders(board):
    """The spi-shift KUnit suite has every size in every mode and order."""
    rng = random.Random(1)
    answer = rng.randbytes(512)
    Probe(board).prepare(answer, data_setup_ns=100, data_hold_ns=100, output_delay_ns=200)
    script, sent, expected = [], "", []
    for size in 1, 6, 9, 16, 23, 32:
        mode, order = size % 4, -1 if size // 4 % 2 else 1
        width = 1 if size <= 8 else 2 if size <= 16 else 4
        # The unused top bits of a word must not reach the wire.
        words, reply = [rng.getrandbits(8 * width) for _ in range(3)], b""
        for word in words:
            reply += int(bits(answer)[len(sent):][:size][::order], 2).to_bytes(width, "little")
            sent += f"{word:032b}"[-size:][::order]
        tx = b"".join(word.to_bytes(width, "little") for word in words)
        script += [f"simctl set spi-probe mode {mode}",
                   f"spi-io /dev/spidev0.4 {mode | LSB_FIRST * (order < 0)} tx={tx.hex()},"
                   f"rx={len(tx)},bits={size},hz={rng.choice([200_000, 50_000_000])}"]
        expected.append(reply)

    assert [Outcome.parse(line).data
            for line in board.run("\n".join(script)).splitlines()] == expected
    assert Probe(board).heard() == sent
    assert board.run("simctl violations") == ""
    assert counters(board, CONTROLLER)["transfers"] >= len(expected)


@arm64
@pytest.mark.parametrize("mode, size, order", [(0, 8, "msb"), (1, 12, "lsb"), (2, 16, "msb"),
                                               (3, 5, "lsb")])
def test_sigrok_agrees(board, mode, size, order):
    words = [random.Random(n).getrandbits(size) for n in range(6)]
    tx = b"".join(word.to_bytes(1 if size <= 8 else 2, "little") for word in words)
    Probe(board).prepare(b"\0", mode=mode, loopback=1)
    traced(board, f"spi-io /dev/spidev0.4 {mode | LSB_FIRST * (order == 'lsb')} "
                  f"tx={tx.hex()},rx={len(tx)},bits={size},hz=100000")
    decoder = (f"spi:clk=sck:mosi=mosi:miso=miso:cs=cs4:cpol={mode >> 1}:cpha={mode & 1}:"
               f"wordsize={size}:bitorder={order}-first")
    for line in "mosi", "miso":
        said = sigrok.decode(board.dir / "spi.vcd", decoder, f"spi={line}-data:warnings", 50, 99999)
        assert [int(word, 16) for word in said] == words


@pytest.mark.parametrize("disturbance", [
    "simctl load quiet", "simctl load busy", "simctl load storm",
    "simctl set board doze-after-ns 3000; simctl set board doze-wake-ns 1500; "
    "simctl fault sck stall 700 901"], ids=["quiet", "busy", "storm", "dozing"])
def test_no_half_period_is_short(board, target, disturbance):
    asked = [(1_000, 2), (9_973, 8), (100_000, 48), (500_000, 200), (1_300_000, 64),
             (3_000_000, 64)][:None if target == "arm64" else 4]
    data = random.Random(2).randbytes(200)
    Probe(board).prepare(b"\0", loopback=1)
    lines, frames, signals = traced(board, "\n".join([disturbance] + [
        f"spi-io /dev/spidev0.4 0 tx={data[:size].hex()},rx={size},hz={hertz}"
        for hertz, size in asked]))

    for (hertz, size), line, frame in zip(asked, lines, frames, strict=True):
        assert Outcome.parse(line).data == data[:size]
        assert len(frame.edges) == 16 * size
        assert min(frame.edges[0] - frame.start, *frame.halves,
                   frame.end - frame.edges[-1]) >= 5e8 / hertz
        # MOSI too has most of its half period, even if an interrupt came before it changed.
        if hertz <= 100_000 and "doze" not in disturbance:
            assert all(signals["mosi"].level_at(edge - 3.5e8 / hertz) ==
                       signals["mosi"].level_at(edge) for edge in frame.edges[::2])
    assert counters(board, CONTROLLER)["longest_irq_off_ns"] == 0


@arm64
def test_others_run_during_a_transfer(board):
    # On this kernel, a spinning thread is preempted only if it yields.
    heard = board.run(f"""cd /; simctl set spi-probe heard 0
        spi-io /dev/spidev0.4 0 tx={'00' * 2000},hz=100000 >/dev/null &
        usleep 50000; simctl get spi-probe heard >/tmp/out; wait; cat /tmp/out""")
    assert 0 < int(heard) < 16000


@arm64
def test_a_kill_ends_a_transfer(board):
    heard = board.run(f"""cd /; simctl set spi-probe heard 0
        spi-io /dev/spidev0.4 0 tx={'00' * 2000},hz=100 &
        sleep 2; kill -9 $!; wait; simctl get spi-probe heard""")
    assert 100 < int(heard) < 300
    assert Probe(board).send(0, "tx=01").status == "ok"


@arm64
def test_chip_select_and_delays_within_a_message(board):
    _, frames, signals = traced(board, """
        spi-io /dev/spidev0.4 0 tx=01,delay=70 tx=0203,word_delay=50,cs_change=1 tx=04,cs_change=1
        spi-io /dev/spidev0.4 0 tx=05
        spi-io /dev/spidev0.4 0 tx=06,cs_change=1
        spi-io /dev/spidev1.0 0 tx=0000""" + f"\nspi-io /dev/spidev0.4 {NO_CS} tx=07")
    assert [frame.bits(signals["mosi"]) for frame in frames] == [
        bits(b"\1\2\3"), bits(b"\4\5"), bits(b"\6")]
    assert frames[0].halves[15] >= 70_000 and frames[0].halves[31] >= 50_000
    # Another device may have left the clock high.
    assert len(signals["sck"].edges) == 2 * (7 * 8 + 48) + signals["sck"].initial


@arm64
def test_mosi_can_rest_low(board):
    if board.linux < (6, 6):
        assert Probe(board).send(IDLE_LOW, "rx=1").status == "EINVAL"
    else:
        _, (frame,), signals = traced(board, f"spi-io /dev/spidev0.4 {IDLE_LOW} rx=1 tx=ff")
        assert frame.bits(signals["mosi"]) == bits(b"\0\xff")
        assert signals["mosi"].level_at(frame.start) == signals["mosi"].level_at(frame.end) == 0


@arm64
def test_the_clock_comes_to_rest_before_the_select(board):
    Probe(board).send(0, "tx=00")
    # The clock moves to the next device's idle level half a period before that chip select.
    _, (frame,), signals = traced(board, "spi-io /dev/spidev0.4 3 tx=00,hz=1000")
    assert frame.start - signals["sck"].edges[0] >= 500_000


@arm64
def test_sampling_edge(board):
    # This device shifts on the edge at which it is sampled. A slow clock still gets the old bit.
    Probe(board).prepare(b"\xc5\xc5", mode=1)
    assert Probe(board).send(0, "rx=2,hz=10000").data[1] == 0xe2
    Probe(board).prepare(b"\xc5", mode=1, output_delay_ns=4000)
    assert Probe(board).send(CPHA_FLIP, "rx=1,hz=100000").data == b"\xc5"


@targets("arm64", "debug")
def test_three_wire(board):
    probe = Probe(board)
    for mode in range(4):
        probe.prepare(b"\x96\x3c", mode=mode, three_wire=1, turn_after=8)
        # Our last bit and the answer's first differ, so a late change of direction causes
        # contention.
        assert probe.send(THREE_WIRE | mode, "tx=a4,hz=200000", "rx=2").data == b"\x96\x3c"
        assert probe.heard() == bits(b"\xa4")
    probe.prepare(b"\x96", mode=0, turn_after=9)
    outcome = probe.send(THREE_WIRE | HIZ, "tx=a4", "rx=1")
    # An older spidev does not pass this mode on.
    assert outcome.status == "EINVAL" if board.linux < (6, 6) else outcome.data == b"\x96"
    assert board.run("simctl get mosi contentions") == "0"
    assert probe.send(THREE_WIRE, "tx=01,rx=1").status == "EINVAL"

    probe.prepare(b"\0", three_wire=0)
    probe.send(0, "tx=c3")
    assert probe.heard() == bits(b"\xc3")


def test_spi_tools(board):
    data = random.Random(3).randbytes(64)
    (board.dir / "data").write_bytes(data)
    Probe(board).prepare(b"\0", loopback=1, mode=3, half_period_ns=5000)
    board.run("""exec 3</dev/spidev0.4; spi-config -d /dev/spidev0.4 -m 3 -s 100000
        spi-pipe -d /dev/spidev0.4 -b 32 -n 2 <data >echoed""")
    assert (board.dir / "echoed").read_bytes() == data
    assert board.run("simctl violations") == ""


def test_spi_nor(board):
    data = random.Random(3).randbytes(700)
    (board.dir / "data").write_bytes(data)
    board.run("""dd if=data of=/dev/mtd0 bs=700 seek=1
        dd if=/dev/mtd0 of=back bs=700 skip=1 count=1""")
    assert (board.dir / "back").read_bytes() == data
    assert board.run("simctl peek flash 700 700") == data.hex()
    assert board.run("simctl violations") == ""


@debug
def test_unbinding_with_files_open(board):
    errors = board.run(f"""cd /; exec 3</dev/spidev0.4 4</dev/spidev1.1 \
            5</sys/bus/spi/devices/spi0.0/eeprom
        spi-io /dev/spidev1.0 0 tx={'00' * 20},hz=2000 >/dev/null &
        usleep 100000; echo spi >{CONTROLLER}/driver/unbind; wait
        for fd in 3 4 5; do dd bs=2 count=1 <&$fd 2>&1 | head -n 1; done
        gpioinfo | grep -E '"(sck|mosi|miso|cs.)"' | grep -c unused""").splitlines()
    assert [line.rpartition(": ")[2] for line in errors] == [
        "Cannot send after transport endpoint shutdown"] * 2 + ["No such device", "8"]


def send(board, device, *transfers, mode=0):
    return message(board, device.removeprefix("spi"), mode, *transfers)


@arm64
@odd
def test_on_an_expander(board):
    probe = Probe(board)
    device = probe_alone(board, "far-lines", "spi-far")
    probe.prepare(b"\x5a\x0f", half_period_ns=100_000)
    assert send(board, device, "tx=c381,rx=2,hz=5000").data == b"\x5a\x0f"
    assert probe.heard() == bits(b"\xc3\x81")
    assert board.run("simctl violations") == ""


@arm64
def test_select_that_spidev_makes_active_high(board):
    probe = Probe(board)
    for mode in CS_HIGH, 0:
        probe.send(mode, "tx=")
        probe.prepare(b"\x24", cs_high=int(mode == CS_HIGH))
        assert probe.send(mode, "tx=81,rx=1").data == b"\x24"
        assert probe.heard() == "10000001"
    assert message(board, "1.0", CS_HIGH, "tx=0000").status == "EINVAL"


@arm64
@odd
def test_without_miso(board):
    probe = Probe(board)
    device = probe_alone(board, "spi-no-miso")
    probe.prepare(b"\x66", three_wire=1, turn_after=8)
    assert send(board, device, "tx=81", "rx=1", mode=THREE_WIRE).data == b"\x66"
    assert send(board, device, "rx=1").status == "EINVAL"


@arm64
@odd
def test_without_mosi(board):
    probe = Probe(board)
    device = probe_alone(board, "spi-no-mosi")
    probe.prepare(b"\x99")
    assert send(board, device, "rx=1").data == b"\x99"
    assert send(board, device, "tx=00").status == "EINVAL"
    assert send(board, device, "rx=1", mode=THREE_WIRE).status == "EINVAL"


@arm64
@odd
def test_delays_around_the_select(board):
    probe = Probe(board)
    device = probe_alone(board, "spi-delays")
    probe.prepare(b"\x24", cs_high=1, cs_setup_ns=30_000, cs_hold_ns=40_000, cs_inactive_ns=50_000)
    board.run("simctl violations clear")
    assert send(board, device, "rx=1,cs_change=1", "tx=00", mode=CS_HIGH).data == b"\x24"
    assert board.run("simctl violations; simctl get spi-probe frame-bits") == "8"


@arm64
@odd
def test_missing_lines(board):
    probe_alone(board, "spi-no-data")
    assert "needs mosi-gpios, miso-gpios or both" in board.log
    probe_alone(board, "spi-no-clock")
    assert "sck-gpios is missing" in board.log
    probe_alone(board, "spi-old-names")
    assert "rename gpio-sck to sck-gpios" in board.log
    assert "rename gpio-mosi to mosi-gpios" in board.log


@arm64
@odd
def test_select_that_the_core_does_not_check(board):
    probe_alone(board, "spi-bad-reg")
    assert "Failed to create SPI device" in board.log


def driven(board):
    """Return which of SCK and MOSI are outputs."""
    return board.run("""gpioinfo | sed -nE 's/.*"(sck|mosi)" .* output .*/\\1/p'""").split()


@targets("arm64", "debug")
@odd
def test_mode_fault(board):
    claim, leave = "simctl fault spare stuck-low\n", "simctl fault spare clear\n"
    probe, device = Probe(board), probe_alone(board, "spi-shared")
    node = f"/dev/spidev{device.removeprefix('spi')}"
    assert driven(board) == ["sck", "mosi"]

    board.run(claim)
    assert (driven(board), send(board, device, "tx=00").status) == ([], "EAGAIN")
    driver = "/sys/bus/platform/drivers/spi-timed-gpio"
    board.run(f"echo spi-shared >{driver}/unbind; echo spi-shared >{driver}/bind")
    assert (driven(board), probe.get("frames")) == ([], 0)

    board.run(leave)
    probe.prepare(b"\x66", mode=3)
    assert send(board, device, "tx=81,rx=1", mode=3).data == b"\x66"
    assert (probe.heard(), board.run("simctl violations")) == ("10000001", "")

    # A brief mode fault in mid-message ends the message after the current word.
    probe.prepare(b"\0", mode=0)
    outcome = board.run(f"""cd /; spi-io {node} 0 tx={'55' * 100},hz=1000 >/tmp/out &
        usleep 100000; simctl fault spare glitch 1000; wait; cat /tmp/out""")
    assert (Outcome.parse(outcome).status, driven(board)) == ("EAGAIN", [])
    assert 0 < probe.get("heard") < 200 and " high" in board.run("simctl list | grep '^net cs4 '")

    # A mode fault in the delay between two transfers prevents any clock of the second.
    probe.prepare(b"\0", mode=0)
    outcome = board.run(f"""cd /; spi-io {node} 0 tx=81,delay=65000 tx=55 >/tmp/out &
        until [ $(simctl get spi-probe heard) = 8 ]; do :; done
        simctl fault spare glitch 1000; wait; cat /tmp/out""")
    assert (Outcome.parse(outcome).status, probe.heard()) == ("EAGAIN", "10000001")

    # A mode fault also releases a kept chip select, so the message that continues that frame fails.
    assert send(board, device, "tx=01,cs_change=1").status == "ok"
    board.run(claim + leave)
    assert [send(board, device, "tx=02").status for _ in range(2)] == ["EAGAIN", "ok"]
