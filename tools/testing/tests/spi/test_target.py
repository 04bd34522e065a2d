# SPDX-License-Identifier: GPL-2.0-only
"""The target controller through spidev, with a host's waveforms replayed to it."""

import random

import pytest

from fewwire import sigrok
from fewwire.chips import SUSPEND_RESUME, Outcome, counters
from fewwire.machines import governor
from fewwire.spi_board import CS_HIGH, LSB_FIRST
from fewwire.spi_host import Host, bits, exchange, probe_target
from marks import arm64, dts, odd, targets, thorough

CONTROLLER = "/sys/devices/platform/spi-target"
# At this rate, half a period is longer than the tick handler of an idle kernel.
SLOW = 2000


@odd
def test_modes_word_sizes_and_bit_orders(board):
    device, rng = probe_target(board, "spi-target"), random.Random(1)
    for mode, size, order in (0, 8, 1), (1, 12, -1), (2, 3, -1), (3, 17, 1):
        width = 1 if size <= 8 else 2 if size <= 16 else 4
        ours, theirs = ([rng.getrandbits(size) for _ in range(2)] for _ in range(2))

        def on_wire(words):
            return "".join(f"{word:0{size}b}"[::order] for word in words)

        def in_memory(words):
            return b"".join(word.to_bytes(width, "little") for word in words)

        host = Host(SLOW, mode)
        host.frame(on_wire(theirs))
        outcome, = host.play(board, f"{device} {mode | LSB_FIRST * (order < 0)} tx="
                             f"{in_memory(ours).hex()},rx={2 * width},bits={size},hz={SLOW}")
        assert (outcome.status, outcome.data) == ("ok", in_memory(theirs))
        assert host.answers() == [on_wire(ours)]
    assert counters(board, CONTROLLER)["transfers"] == 4


@arm64
@odd
def test_a_message_is_one_frame(board):
    device, host = probe_target(board, "spi-target"), Host(SLOW)
    host.frame(bits(b"\x9f\x00\x00"))
    outcome, = host.play(board, f"{device} 0 rx=1,hz={SLOW} tx=1234,hz={SLOW}")
    assert outcome.data == b"\x9f"
    said = sigrok.decode(board.dir / "target.vcd", "spi:clk=sck:miso=miso:cs=cs4",
                         "spi=miso-data:warnings", 5000, 1_000_000)
    assert said == ["00", "12", "34"]
    # The last bit was a zero, so the pull-up's rise shows that MISO has been released.
    miso, select = host.signals["miso"], host.signals["cs4"]
    assert select.edges[0] < miso.edges[0] and select.edges[1] < miso.edges[-1]
    assert miso.level_at(miso.end) == 1


@arm64
@odd
def test_spi_pipe(board):
    device, host = probe_target(board, "spi-target"), Host(SLOW)
    host.frame(bits(b"pi"))
    host.frame(bits(b"ng"))
    assert host.play_to(board, f"spi-pipe -d {device} -s {SLOW} -b 2 -n 2 </tmp/answers",
                        "printf pong >/tmp/answers") == "ping"
    assert host.answers() == [bits(b"po"), bits(b"ng")]


@odd
@targets("arm64", "debug")
def test_bad_frames_fail_and_the_next_is_heard(board):
    device, host = probe_target(board, "spi-target"), Host(SLOW)
    host.frame("1" * 7)
    host.frame("1" * 17)
    host.hertz = 4 * SLOW
    host.frame("1" * 8)
    host.hertz = SLOW
    # The clock of another mode.
    host.changes["sck"] += [(host.now - 1000, 1)]
    host.frame("1" * 8)
    host.frame(bits(b"\x5a"))
    outcomes = host.play(board, f"-n 5 {device} 0 tx=00,rx=1,hz={SLOW}")
    assert [each.status for each in outcomes] == ["EMSGSIZE"] * 2 + ["EPROTO"] * 2 + ["ok"]
    assert outcomes[-1].data == b"\x5a"
    assert counters(board, CONTROLLER)["failed_attempts"] == 4


@arm64
@odd
def test_a_late_target_fails_its_message(board):
    device, host = probe_target(board, "spi-target"), Host(SLOW)
    host.frame(bits(b"\x11"))
    host.frame(bits(b"\x22"))
    outcomes = host.play(board, f"-n 2 {device} 0 tx=55,rx=1,hz={SLOW}",
                         "simctl fault miso stall 300000 2")
    assert [(each.status, each.data) for each in outcomes] == [("ETIME", b""), ("ok", b"\x22")]
    assert counters(board, CONTROLLER)["missed_deadlines"] == 1


@arm64
@odd
@pytest.mark.parametrize("load", ["quiet", "storm"])
def test_a_fast_clock_on_one_cpu_after_a_long_set_up(board, load):
    device = probe_target(board, "spi-target-setup")
    stats = exchange(board, device, Host(50_000, setup=500_000), 10, 4, load)
    assert stats.lost < 10 and not stats.wrong and stats.errors == ["ETIME"] * stats.lost


@arm64
@odd
def test_what_is_refused(board):
    def status(arguments):
        return Outcome.parse(board.run(f"spi-io {device} {arguments}")).status

    device = probe_target(board, "spi-target")
    assert status("0 rx=1,hz=4000000000") == status("0 rx=1,hz=1000000") == "ERANGE"
    assert "too fast for the edge back end" in board.log
    assert status("0 rx=1,hz=50000") == "ERANGE" and "spi-cs-setup-delay-ns" in board.log
    assert {status(each) for each in ("0 rx=0", "0 rx=1,cs_change=1 rx=1", f"{CS_HIGH} rx=1")} == {
        "EINVAL"}

    device, host = probe_target(board, "spi-target-no-miso"), Host(SLOW)
    assert status("0 tx=00") == "EINVAL"
    host.frame(bits(b"\xc3"))
    assert host.play(board, f"{device} 0 rx=1")[0].data == b"\xc3"

    probe_target(board, "spi-target-no-data")
    assert "needs mosi-gpios, miso-gpios or both" in board.log


@odd
def test_a_waiting_message_can_be_ended(board):
    device = probe_target(board, "spi-target")
    waiting = f"cd /; spi-io {device} 0 tx=00,hz=10 >/tmp/out & usleep 50000\n"
    backend = f"cut -d , -f 1 {CONTROLLER}/backend_status\n"
    assert board.run(f"{backend}{waiting}{backend}kill $!; wait; sleep 2; {backend}").split() == [
        "none", "edge", "none"]
    assert Outcome.parse(
        board.run(f"{waiting}{SUSPEND_RESUME}; wait; cat /tmp/out")).status == "EINTR"

    # In mid-frame, with MISO low.
    miso = "simctl list | grep '^net miso '"
    before, outcome, after = board.run(f"""simctl unplug 93c66; simctl unplug spi-probe
        simctl fault sck stuck-low; {waiting}simctl fault cs4 stuck-low; {miso}
        echo spi-target >{CONTROLLER}/driver/unbind; wait; cat /tmp/out; {miso}""").splitlines()
    assert " low" in before and Outcome.parse(outcome).status == "ESHUTDOWN" and " high" in after


@odd
@targets("armhf")
def test_the_cores_target_class(board):
    """Of the rig's kernels, only Debian's for armhf have CONFIG_SPI_SLAVE."""
    board.reset("spi-target")
    folder = board.run(f"echo {CONTROLLER}/spi_slave/*")
    device = board.run(f"""echo '(null)' >{folder}/slave; echo dh2228fv >{folder}/slave
        basename {folder}/*/spidev/*""")
    host = Host(SLOW)
    host.frame(bits(b"\xa5"))
    assert host.play(board, f"/dev/{device} 0 tx=3c,rx=1,hz={SLOW}")[0].data == b"\xa5"
    assert host.answers() == [bits(b"\x3c")]


@thorough
@targets("pi4")
@dts("spi-targets.dtsi")
def test_100_khz_on_a_spare_cpu(board):
    board.run(governor("ondemand"))
    device = probe_target(board, "spi-target")
    for mode in 0, 3:
        stats = exchange(board, device, Host(100_000, mode, gap=1_000_000), 10, 16, "storm")
        assert stats.lost <= 1 and not stats.wrong
    assert "back end: poll" in board.log
