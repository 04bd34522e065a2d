# SPDX-License-Identifier: GPL-2.0-only
"""Checks the driver's traces with the rig's decoder and with sigrok."""

import re
from itertools import pairwise

import pytest

from fewwire import sigrok, unio, vcd
from fewwire.unio_board import DEVICES
from marks import arm64

PROBED = ["unio"]

US = 1000
CHIPS = {0xa0: "11aa02e48", 0xa1: "11lc161", 0xfa5c: "unio-hold"}
READ, WRITE, WREN, RDSR = 0x03, 0x6c, 0x96, 0x05
DATA = bytes.fromhex("00ff55aa017e80c3")
EUI48 = bytes.fromhex("0004a3123456")
MARGIN_UI = 0.04
# The number of edges that a WRITE of DATA has made at each of two points.
BEFORE_SECOND_MAK, IN_THIRD_BYTE = 112, 120


def record(board, script):
    board.run(f"simctl trace start unio\n{script}\nsimctl trace stop t.vcd")
    return vcd.read(board.dir / "t.vcd")["unio"]


def legal(board, script, nominal=10 * US):
    """Return the commands that a script makes, none of which may break a rule."""
    commands = unio.decode(record(board, script), nominal)
    assert unio.faults(commands) == []
    assert unio.worst_edge(commands) <= MARGIN_UI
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
    # A pause between processes looks like a standby pulse, so make all commands with one write.
    commands = legal(board, f"printf x >{DEVICES}/0-00a1/eeprom")
    enable = [command.tx for command in commands].index(bytes([WREN]))
    assert [(command.tx[0], command.after_standby)
            for command in commands[enable + 1:enable + 3]] == [(WRITE, False), (RDSR, False)]

    # The shell's builtin read is so quick that only the driver can cause a long gap.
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
    """Stall a WRITE of DATA after some edges. Return it, and the write cycles that it began."""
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
    # If the GPIO chip delays the fall that opens a MAK by half a bit, the MAK becomes a NoMAK.
    (command,), cycles = stalled_write(board, 5 * US, BEFORE_SECOND_MAK)
    assert (command.outcome, cycles) == ("completed", 1)
    sent = command.tx[3:]
    assert board.run(f"usleep 6000; simctl peek 11lc161 0 {len(sent) + 1}") == sent.hex() + "ff"


def manchester(path, level, edges):
    """Return the output of sigrok's ook decoder for edges that begin in the middle of a bit."""
    # Remove spikes, which the decoder cannot filter. At a hand-over, the pull-up raises the line
    # for as long as our edge is late.
    kept = []
    for time in edges:
        if kept and time - kept[-1] < MARGIN_UI * 10 * US:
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
    # The decoder loses its phase at a NoSAK, so the header is decoded apart from the rest. The
    # decoder uses the first bit of each part to find the phase, and marks the end with a T.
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
