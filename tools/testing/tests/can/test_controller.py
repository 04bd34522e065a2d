# SPDX-License-Identifier: GPL-2.0-only
"""The CAN controller, through Debian's can-utils and against the model nodes."""

import random
import re
import shutil

import pytest

from fewwire import can, vcd
from fewwire.can_board import DEVICE, Bus, highest_rate
from fewwire.chips import SUSPEND_RESUME
from fewwire.peer import take_violations
from fewwire.traffic import compare
from marks import arm64, kasan, odd, smoke, targets, thorough

PROBED = ["can"]
pytestmark = arm64
everywhere = targets("arm64", "armhf", "debug")

FRAME = "123#55AA"
END = len(can.wire_bits(FRAME))
ODD = ["000#", "7EF#FFFFFFFFFFFFFFFF", "00000000#0000000000000000", "1FBFFFFF#R", "017#",
       "078#783C1E0F0783C1E0"]
# From linux/can/error.h.
LOST_ARBITRATION, CONTROLLER, PROTOCOL, NO_ACK, BUS_OFF, RESTARTED = 2, 4, 8, 0x20, 0x40, 0x100
BIT, FORM, STUFF, BIT1, OVERLOAD, TX = 1, 2, 4, 0x10, 0x20, 0x80
VIGIL = "/sys/class/net/can0/can-gpio/vigil_ms"
ACTIVE = ("ERROR-ACTIVE", 0, 0)


@pytest.fixture
def bus(board):
    bus = Bus(board)
    bus.up(options="berr-reporting on")
    return bus


def event_names(signal, bitrate=125000):
    return [event.line or event.reason or event.kind for event in can.decode(signal, bitrate)]


def kinds(received):
    return [(data[2], data[3]) for name, data in received.errors if name & PROTOCOL]


def states(received):
    return [data[1] if name & CONTROLLER else name & (BUS_OFF | RESTARTED)
            for name, data in received.errors if name & (CONTROLLER | BUS_OFF | RESTARTED)]


def check_receiving(bus, count, *arguments, echoes=0, **options):
    """Check that frames arrive, that none is wrong, and that each lost frame is counted."""
    before = bus.link()["rx_missed_errors"]
    lost, foreign = bus.receive(count, *arguments, **options)
    assert foreign == echoes
    assert lost <= bus.link()["rx_missed_errors"] - before and lost < count


@smoke
@everywhere
def test_sending(board, bus):
    received, signal = bus.capture_and_trace("".join(f"cansend can0 {line}\n" for line in ODD))
    assert can.sigrok(signal) == (ODD, [])
    assert received.frames == bus.a.log() == ODD
    starts = [event.start / 1e9 for event in can.decode(signal)]
    assert ([time - received.times[0] for time in received.times]
            == pytest.approx([start - starts[0] for start in starts], abs=3e-6))
    assert take_violations(board) == []


@smoke
@everywhere
def test_receiving(board, bus):
    count = 10 if board.target == "debug" else 30
    check_receiving(bus, count, ppm=5000)
    check_receiving(bus, count, 50, -5000)
    assert take_violations(board) == []


@everywhere
@pytest.mark.parametrize("load", ["busy", "storm"])
def test_both_ways_under_load(board, bus, load):
    count = 10 if board.target == "debug" else 60
    check_receiving(bus, count, 70, echoes=count // 2, before=f"simctl load {load}",
                    after=bus.sending(count // 2) + "usleep 50000; simctl load quiet")
    bus.a.expect(good=count // 2, wrong=0, missing=0, repeated=0, destroyed=0)
    assert bus.state() == ACTIVE
    assert bus.statistic("longest_irq_off_ns") < 2_500_000
    assert take_violations(board) == []


@kasan
@everywhere
def test_unbinding_during_traffic(board, bus):
    board.run(f"""candump can0 >/dev/null 2>&1 &
        {bus.a.setting(sequence=5, load=100)} cangen can0 -g 0 -i -n 8
        echo can >{DEVICE}/driver/unbind; wait; usleep 20000; rmmod can-gpio""")
    assert "net can wired-and high" in board.run("simctl list")


@pytest.mark.parametrize("name", ["mixed", pytest.param("standard", marks=thorough),
                                  pytest.param("extended", marks=thorough)])
def test_captures(board, bus, captures, name):
    shutil.copy(captures / f"can/{name}-125k.vcd", board.dir / "in.vcd")
    board.run("cp in.vcd /tmp")
    received = bus.capture("simctl replay can /tmp/in.vcd rx")
    assert compare(received.frames, (captures / f"can/{name}-125k.expected").read_text().split(),
                   bus.link()["rx_missed_errors"]).faults() == []
    assert received.errors == []


def test_queued_frames_are_three_bits_apart(board, bus):
    # The frames are queued while the controller waits for the bus to become idle.
    board.run("simctl unplug can-b; ip link set can0 down; simctl fault can stuck-low\n"
              "ip link set can0 up\n" + bus.sending(8, -5000))
    _, signal = bus.capture_and_trace("simctl fault can clear", 30)
    events = [event for event in can.decode(signal) if event.line]
    assert min(round((b.start - a.end) / 8000) for a, b in zip(events, events[1:])) == 3
    bus.a.expect(good=8)


@pytest.mark.parametrize("bitrate, count, latency", [
    (10000, 6, 0), (50000, 20, 0), (250000, 40, 0), (125000, 40, 5000), (250000, 40, 5000)])
def test_rates(board, bus, bitrate, count, latency):
    bus.up(bitrate, "sample-point 0.75")
    board.run(bus.knobs.setting(irq_latency_ns=latency))
    check_receiving(bus, count, 50, 5000)
    bus.capture(bus.sending(count), 15_000_000 // bitrate // 5)
    bus.a.expect(good=count, stuff_errors=0)
    assert bus.statistic("longest_irq_off_ns") < 1000 * int(
        board.run(f"cat {DEVICE}/max_irq_off_us"))
    assert take_violations(board) == []


def test_a_budget_under_a_frame_is_refused(board):
    board.fail(f"echo 100 >{DEVICE}/max_irq_off_us; ip link set can0 up type can bitrate 250000")
    assert "must exceed a frame's 728" in board.log


def test_the_highest_rate_follows_the_lines_and_not_the_load(board, bus):
    bus.up(250000)
    board.run("ip link set can0 down")
    highest = highest_rate(board, "can0")
    board.fail(bus.knobs.setting(gpio_read_ns=1000) + "ip link set can0 up")
    assert int(re.search(r"the highest is now (\d+)", board.log)[1]) < 250000 <= highest

    board.run(bus.knobs.setting(gpio_read_ns=0) + """ip link set can0 up; simctl load storm
        for n in $(seq 10); do ip link set can0 down; ip link set can0 up; done
        simctl load quiet""")
    check_receiving(bus, 30)


def test_the_highest_rate_is_heard(board, bus):
    board.run("ip link set can0 down")
    bus.up(highest_rate(board, "can0"))
    check_receiving(bus, 60, 50)


def test_the_released_vigil_setting_is_still_accepted(board):
    assert board.run(f"cat {VIGIL}; echo 4294967295 >{VIGIL}; cat {VIGIL}").split() == [
        "100", "4294967295"]
    assert "Invalid" in board.fail(f"echo -1 >{VIGIL}")


def test_the_end_of_a_frame_is_not_taken_for_a_frame(board, bus):
    # Without its first nine bits, this frame looks like the valid frame 402#00.
    nested = "004#0100"
    assert bus.capture(bus.a.sending(nested)).frames == [nested]
    bus.up(250000)
    before = bus.link()["rx_missed_errors"]
    for latency_ns in range(32000, 37000, 1000):
        assert bus.capture(bus.knobs.setting(irq_latency_ns=latency_ns) + bus.a.sending(nested)
                           + "usleep 2000\n" + bus.knobs.setting(irq_latency_ns=0)).frames == []
    assert bus.link()["rx_missed_errors"] - before >= 5


def test_an_fd_frame_is_passed_over(board, bus):
    # An identifier, FDF and BRS, then data at eight times the rate, and an acknowledged end.
    bits = ("".join(8 * bit for bit in "000100100011001010") + "10011111" * 30
            + "".join(8 * bit for bit in "1011111111111" + can.wire_bits(FRAME)))
    played = can.waveform("1" * 500 + bits + "1" * 100, 8 * 50000)
    bus.up(50000, "berr-reporting on")
    vcd.write(board.dir / "in.vcd", {"can": played})
    received, signal = bus.capture_and_trace("cp in.vcd /tmp; simctl replay can /tmp/in.vcd")
    assert (received.frames, received.errors, len(signal.edges)) == ([FRAME], [], len(played.edges))
    assert (bus.link()["rx_errors"], bus.state()) == (0, ACTIVE)


def test_timestamps_are_not_given_as_hardware_ones(board, bus):
    software, hardware = (board.run(f"candump -L {option} -n 1 can0 & usleep 20000\n"
                                    + bus.a.sending(FRAME) + "wait") for option in ("", "-H"))
    assert float(software[1:].partition(")")[0]) > 0 == float(hardware[1:].partition(")")[0])


def test_arbitration(board, bus):
    for ours, theirs, bit in ("124#01", "123#02", 8), ("123#R", "123#", 11), ("122#", "123#", 0):
        received, signal = bus.capture_and_trace(bus.a.setting(join=1) + bus.a.sending(theirs)
                                                 + f"cansend can0 {ours}")
        if bit:
            assert received.frames == event_names(signal) == [theirs, ours]
            assert received.errors == [(LOST_ARBITRATION, bytes([bit]) + bytes(7))]
        else:
            assert received.frames == [ours] and not received.errors
    assert bus.link()["arbitration_lost"] == 2


def test_errors_while_receiving(bus):
    # The first attempt begins on an idle bus, and the second follows the error at once.
    bus.up(50000, "berr-reporting on")
    for fault, kind, reason in (("bad_crcs", (0, 0x08), "crc"), ("bad_forms", (FORM, 0x18), "form"),
                                ("bad_stuffs", (STUFF, 0x0a), "stuff")):
        for alone in 0, 1:
            received, signal = bus.capture_and_trace(bus.b.setting(listen_only=alone)
                                                     + bus.a.setting(tec=0, **{fault: 2})
                                                     + bus.a.sending(FRAME))
            assert (received.frames, kinds(received)) == ([FRAME], [kind] * 2)
            assert event_names(signal, 50000) == [reason] * 2 + [FRAME]


def test_errors_while_sending(bus):
    bus.board.run(bus.b.setting(listen_only=1))
    for bit, length, kind in (22, 6, BIT | BIT1 | TX), (END - 3, 1, FORM | TX):
        received = bus.capture(bus.b.setting(destroy=1, destroy_bit=bit, destroy_length=length)
                               + f"cansend can0 {FRAME}")
        assert (received.frames, [error for error, _ in kinds(received)]) == ([FRAME], [kind])
    assert bus.state() == ("ERROR-ACTIVE", 14, 0)


def test_overload(bus):
    received = bus.capture(bus.b.setting(overloads=1) + bus.a.sending(FRAME, 2))
    assert (received.frames, kinds(received)) == ([FRAME] * 2, [(OVERLOAD, 0x12)])


def test_a_stalled_write(bus):
    # A stalled write costs one attempt, but does not raise the error count.
    received = bus.capture(f"simctl fault can stall 30000 9; cansend can0 {FRAME}")
    assert (received.frames, received.errors, bus.state()) == ([FRAME], [], ACTIVE)
    assert bus.statistic("worst_lateness_ns") > 30000


def test_a_lone_node_becomes_passive(bus):
    received = bus.capture(bus.a.setting(ack=0) + bus.b.setting(ack=0) + f"cansend can0 {FRAME}\n"
                           "usleep 40000\n" + bus.a.setting(ack=1))
    assert len([name for name, _ in received.errors if name & NO_ACK]) > 20
    assert (received.frames, states(received)) == ([FRAME], [0x08, 0x20, 0x08])
    assert bus.state() == ("ERROR-WARNING", 127, 0)


def test_a_line_that_is_stuck_dominant(board, bus):
    bus.up()
    assert states(bus.capture("simctl fault can stuck-low")) == [0x04, 0x10]
    assert bus.state() == ("ERROR-PASSIVE", 0, 255)
    assert "stays dominant" in board.run(f"cat {DEVICE}/wiring; simctl fault can clear")
    assert bus.receive(3) == (0, 0)
    assert bus.state() == ("ERROR-WARNING", 0, 125)


def test_bus_off_and_restart(bus):
    bus.up()
    received = bus.capture(f"simctl fault can stuck-low 20; cansend can0 {FRAME}")
    assert states(received) == [0x08, 0x20, BUS_OFF]
    assert states(bus.capture("ip link set can0 type can restart", 30)) == [RESTARTED]
    assert bus.state()[0] == "BUS-OFF"
    received = bus.capture("simctl fault can clear; usleep 40000; cansend can0 321#")
    assert (received.frames, states(received), bus.state()) == (["321#"], [0x40], ACTIVE)


def test_a_line_that_is_stuck_recessive(board, bus):
    bus.up(options="restart-ms 30")
    received = bus.capture(f"simctl fault can stuck-high; cansend can0 {FRAME}", 150)
    assert states(received) == [0x08, 0x20, BUS_OFF, RESTARTED, 0x40]
    assert "do not come back" in board.run(f"cat {DEVICE}/wiring; simctl fault can clear")
    assert bus.capture("cansend can0 321#").frames == ["321#"]
    assert board.run(f"cat {DEVICE}/wiring") == "ok"


def test_one_shot_through_bus_off(board, bus):
    bus.up(options="one-shot on restart-ms 1")
    bus.capture("simctl fault can stuck-low 20; cansend can0 123#00112233; usleep 10000\n"
                "simctl fault can clear", 40)
    assert (bus.link()["bus_off"], bus.link()["tx_aborted_errors"]) == (1, 1)
    assert len(bus.capture(bus.sending(10), 20).frames) == 10


def test_modes(board, bus):
    board.run(bus.a.setting(ack=0) + bus.b.setting(ack=0))
    for mode, frames, wire in (("one-shot", [], ["ack"]), ("presume-ack", [FRAME], [FRAME]),
                               ("loopback", [FRAME] * 2, []), ("listen-only", [], [])):
        bus.up(options=f"{mode} on")
        received, signal = bus.capture_and_trace(f"cansend can0 {FRAME}")
        assert (received.frames, event_names(signal)) == (frames, wire)
        if mode != "listen-only":
            bus.up(options=f"{mode} off")

    received, signal = bus.capture_and_trace(bus.a.sending(FRAME) + "usleep 2000\n"
                                             + bus.b.setting(ack=1))
    assert event_names(signal)[0] == "ack" and set(received.frames) == {FRAME}


def test_remote_frames_and_long_dlcs(bus):
    assert bus.capture("cansend can0 555#R4").frames == bus.b.log()[-1:] == ["555#R4"]
    for setting, reflected in ("on", ODD[1] + "_D"), ("off", ODD[1]):
        bus.up(options=f"cc-len8-dlc {setting}")
        received = bus.capture("can-reflect can0 & usleep 20000\n" + bus.a.sending(ODD[1] + "_D"))
        assert (received.frames, bus.b.log()[-2:]) == ([ODD[1]] * 2, [ODD[1] + "_D", reflected])


def test_the_transceiver_stands_by_while_the_interface_is_down(board, bus):
    assert "net can-standby push-pull low" in board.run("simctl list")
    assert "net can-standby push-pull high" in board.run("ip link set can0 down; simctl list")


def test_suspend(board, bus):
    board.run(SUSPEND_RESUME)
    assert bus.capture(f"cansend can0 {FRAME}").frames == [FRAME]

    # If the rate cannot be held after the resume, the interface stays down, but remains usable.
    bus.up(250000)
    board.run(f"echo 100 >{DEVICE}/max_irq_off_us\n{SUSPEND_RESUME}; "
              f"echo 2500 >{DEVICE}/max_irq_off_us")
    board.run("ip link set can0 up")
    assert bus.capture(f"cansend can0 {FRAME}").frames == [FRAME]


@pytest.mark.parametrize("size", [200, pytest.param(4095, marks=thorough)])
def test_isotp(board, bus, size):
    message = random.Random(1).randbytes(size)
    (board.dir / "message").write_text(message.hex(" "))
    bus.up(250000)
    # ISO-TP has no retries. With no other node to acknowledge it, CAN resends a frame that we miss.
    board.run("simctl unplug can-b")
    reply = board.run(bus.a.setting(isotp=1, isotp_bs=16) + """cp message /tmp
        timeout 5 isotprecv -s 7e0 -d 7e8 can0 >/tmp/reply &
        usleep 100000; isotpsend -s 7e0 -d 7e8 can0 </tmp/message; wait; cat /tmp/reply""")
    assert bus.a.message() == bytes.fromhex(reply) == message


def test_cansequence(board, bus):
    board.run(bus.a.setting(pattern=can.BYTE_COUNTER, check=1)
              + "cansequence can0 -p --loop=50; usleep 20000")
    bus.a.expect(good=50, wrong=0, missing=0)


WORK = "dd if=/dev/zero of=/dev/null bs=1k count=2000 2>/dev/null"


def test_programs_run_on_a_full_bus(board, bus):
    board.run(bus.a.setting(sequence=100000) + f"{WORK}\n{bus.a.setting(sequence=0)}usleep 5000")
    link = bus.link()
    assert 0 < link["rx_packets"] <= bus.a.values()["sent"] < 100000
    assert bus.a.values()["sent"] - link["rx_packets"] <= link["rx_missed_errors"]


def test_programs_run_during_noise(board, bus):
    edges = board.run("simctl unplug can-a; simctl unplug can-b; simctl set can edges 0\n"
                      f"simctl fault can noise 9000 12000 100000; {WORK}; simctl get can edges\n"
                      "simctl fault can clear; simctl plug can-a; usleep 10000")
    # The work must have finished before the noise ended.
    assert 100 < int(edges) < 2 * 100000
    assert bus.capture(f"cansend can0 {FRAME}").frames == [FRAME]


@odd
def test_bad_device_tree_values(board):
    for name, complaint in ("deaf", "rx-gpios is missing"), ("greedy", "max-irq-off-us must be"):
        board.run(f"echo can-{name} >/sys/bus/platform/drivers_probe")
        assert complaint in board.log


@odd
def test_a_controller_that_can_only_listen(board, bus):
    board.run("echo can-listener >/sys/bus/platform/drivers_probe")
    assert highest_rate(board, "can1") == 125000
    board.fail("ip link set can1 type can listen-only off")
    assert FRAME in board.run("ip link set can0 down; ip link set can1 up type can bitrate 125000\n"
                              "candump -L -n 1 -T 1000 can1 & usleep 20000\n"
                              + bus.a.sending(FRAME) + "wait")


def test_the_interface_chooses_a_cpu(board):
    cpu = "/sys/class/net/can0/can-gpio/cpu"
    assert board.run(f"cat {cpu}; echo 0 >{cpu}; cat {cpu}").split() == ["-1", "0"]
    assert "Invalid" in board.fail(f"echo 1 >{cpu}")
