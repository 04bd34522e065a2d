# SPDX-License-Identifier: GPL-2.0-only
"""The CAN controller, through Debian's can-utils and against the model nodes."""

import random
import re
import shutil

import pytest

from fewwire import can
from fewwire.can_board import DEVICE, Bus
from fewwire.guest import Guest
from fewwire.peer import take_violations

PROBED = ["can"]
pytestmark = pytest.mark.targets("arm64")
everywhere = pytest.mark.targets("arm64", "armhf", "debug")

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


def story(signal):
    return [event.line or event.reason or event.kind for event in can.decode(signal)]


def kinds(heard):
    return [(data[2], data[3]) for name, data in heard.errors if name & PROTOCOL]


def states(heard):
    return [data[1] if name & CONTROLLER else name & (BUS_OFF | RESTARTED)
            for name, data in heard.errors if name & (CONTROLLER | BUS_OFF | RESTARTED)]


@everywhere
def test_both_ways_under_each_load(board, bus):
    heard, signal = bus.watch("".join(f"cansend can0 {line}\n" for line in ODD))
    assert can.sigrok(signal) == (ODD, [])
    assert heard.frames == bus.a.log() == ODD
    starts = [event.start / 1e9 for event in can.decode(signal)]
    assert ([time - heard.times[0] for time in heard.times]
            == pytest.approx([start - starts[0] for start in starts], abs=3e-6))

    count = 10 if board.target == "debug" else 100
    assert bus.receive(count, ppm=5000) == bus.receive(count, 50, -5000) == (0, 0)
    for load in "busy", "storm":
        before = bus.link()["rx_missed_errors"]
        lost, wrong = bus.receive(count, 70, before=f"simctl load {load}",
                                  after=bus.sending(count // 2) + "usleep 50000; simctl load quiet")
        assert lost <= bus.link()["rx_missed_errors"] - before and lost < count / 2
        # The echoes of our own frames are not among those that can-a sent.
        assert wrong == count // 2
        bus.a.expect(good=count // 2, wrong=0, missing=0, repeated=0, destroyed=0)
    assert bus.state() == ACTIVE
    assert bus.statistic("longest_irq_off_ns") < 2_500_000
    assert take_violations(board) == []

    board.run(f"""candump can0 >/dev/null 2>&1 &
        {bus.a.setting(sequence=5, load=100)} cangen can0 -g 0 -i -n 8
        echo can >{DEVICE}/driver/unbind; wait; usleep 20000; rmmod can-gpio""")
    assert "net can wired-and high" in board.run("simctl list")


def test_captures(board, bus, captures):
    for name in "standard", "extended", "mixed":
        shutil.copy(captures / f"can/{name}-125k.vcd", board.dir / "in.vcd")
        board.run("cp in.vcd /tmp")
        heard = bus.hear("simctl replay can /tmp/in.vcd rx")
        assert heard.frames == (captures / f"can/{name}-125k.expected").read_text().split()
        assert heard.errors == []


def highest_rate(board, interface):
    """What the CAN core names as it refuses more. Linux 6.1 says so only in its log."""
    refusal = board.fail(f"ip link set {interface} type can bitrate 1000000")
    return int(re.findall(r"capabilities of (\d+) bp", board.log + refusal)[-1])


def test_rates(board, bus):
    _, signal = bus.watch(bus.sending(50, -5000), 30)
    events = can.decode(signal)
    gaps = [round((b.start - a.end) / 8000) for a, b in zip(events[5:], events[6:])]
    # Under PREEMPT_RT an ordinary thread refills the queue, and may now and then be late.
    assert min(gaps) == 3 and len(gaps) - gaps.count(3) <= (2 if board.realtime else 0)
    bus.a.expect(good=50)

    for bitrate, count, latency in ((10000, 6, 0), (50000, 20, 0), (250000, 50, 0),
                                    (125000, 100, 5000), (250000, 100, 5000)):
        bus.up(bitrate, "sample-point 0.75")
        board.run(bus.knobs.setting(irq_latency_ns=latency))
        lost, wrong = bus.receive(count, 50, 5000)
        # A start bit that is over before its interrupt comes costs one frame in a thousand.
        assert not wrong and lost <= (latency > 1e9 / bitrate)
        assert bus.link()["rx_missed_errors"] == lost
        bus.hear(bus.sending(count), 15_000_000 // bitrate // 5)
        bus.a.expect(good=count, stuff_errors=0)
        assert bus.statistic("longest_irq_off_ns") < 2_500_000
    assert take_violations(board) == []

    board.run("ip link set can0 down")
    board.run("ip link set can0 type can bitrate 250000")
    highest = highest_rate(board, "can0")
    # Under PREEMPT_RT, each call of gpiolib takes longer.
    assert (250000 if board.realtime else 300000) <= highest < 400000
    board.fail(f"echo 100 >{DEVICE}/max_irq_off_us; ip link set can0 up")
    board.fail(bus.knobs.setting(gpio_read_ns=1000) + "ip link set can0 up")
    assert "must exceed a frame's 728" in board.log
    assert 65000 < int(re.search(r"the highest is now (\d+)", board.log)[1]) < 80000

    # The limit comes back with the lines' speed, stays put under load, and can be held.
    board.run(bus.knobs.setting(gpio_read_ns=0, irq_latency_ns=0)
              + f"echo 2500 >{DEVICE}/max_irq_off_us; ip link set can0 up; simctl load storm\n"
              "for n in $(seq 20); do ip link set can0 down; ip link set can0 up; done\n"
              "simctl load quiet")
    bus.up(highest)
    assert bus.receive(200) == (0, 0)


def test_vigil(board, bus):
    def interrupts(script):
        count = "awk '/arch_timer/ {n += $2} END {print n}' /proc/interrupts"
        first, last = board.run(f"{script}\n{count}; usleep 10000; {count}").split()
        return int(last) - int(first)

    assert board.run(f"cat {VIGIL}") == "100"
    assert interrupts(bus.a.sending(FRAME) + "usleep 2000") > 10000 / (5 * 8)
    assert interrupts("usleep 100000") < 20
    assert interrupts(f"echo 4000000000 >{VIGIL}") > 10000 / (5 * 8)
    assert "Invalid" in board.fail(f"echo -1 >{VIGIL}")

    # Joined nine bits late, the first is a sound frame too, and the second could be such an end.
    nested, suspect = "004#0100", "705#05"
    assert bus.hear(bus.a.sending("000#000000") + "usleep 2000\n"
                    + bus.a.sending(suspect)).frames == ["000#000000", suspect]
    board.run(f"echo 0 >{VIGIL}")
    bus.up(250000)
    assert bus.hear(bus.a.sending(nested)).frames == [nested]
    before = bus.link()["rx_missed_errors"]
    heard = bus.hear(bus.knobs.setting(irq_latency_ns=35000) + bus.a.sending(nested))
    assert (heard.frames, bus.link()["rx_missed_errors"] - before) == ([], 1)


def test_arbitration(board, bus):
    for ours, theirs, bit in ("124#01", "123#02", 8), ("123#R", "123#", 11), ("122#", "123#", 0):
        heard, signal = bus.watch(bus.a.setting(join=1) + bus.a.sending(theirs)
                                  + f"cansend can0 {ours}")
        if bit:
            assert heard.frames == story(signal) == [theirs, ours]
            assert heard.errors == [(LOST_ARBITRATION, bytes([bit]) + bytes(7))]
        else:
            assert heard.frames == [ours] and not heard.errors
    assert bus.link()["arbitration_lost"] == 2


def test_errors(board, bus):
    # Woken by an edge, it counts what can-b flags. Alone, it flags only six dominant bits.
    # The second attempt follows at once, and gets every rule.
    for fault, kind, reason in (("bad_crcs", (0, 0x08), "crc"), ("bad_forms", (FORM, 0x18), "form"),
                                ("bad_stuffs", (STUFF, 0x0a), "stuff")):
        for alone in 0, 1:
            heard, signal = bus.watch(bus.b.setting(listen_only=alone)
                                      + bus.a.setting(tec=0, **{fault: 2}) + bus.a.sending(FRAME))
            flagged = 1 if alone and reason != "stuff" else 2
            assert (heard.frames, kinds(heard)) == ([FRAME], [kind] * flagged)
            assert story(signal)[-1 - flagged:] == [reason] * flagged + [FRAME]

    bus.up(options="berr-reporting on")
    for bit, length, kind in (22, 6, BIT | BIT1 | TX), (END - 3, 1, FORM | TX):
        heard = bus.hear(bus.b.setting(destroy=1, destroy_bit=bit, destroy_length=length)
                         + f"cansend can0 {FRAME}")
        assert (heard.frames, [error for error, _ in kinds(heard)]) == ([FRAME], [kind])
    assert bus.state() == ("ERROR-ACTIVE", 14, 0)

    heard = bus.hear(bus.b.setting(listen_only=0, overloads=1) + bus.a.sending(FRAME, 2))
    assert (heard.frames, kinds(heard)) == ([FRAME] * 2, [(OVERLOAD, 0x12)])

    # A write that stalls costs an attempt, and no count.
    heard = bus.hear(f"simctl fault can stall 30000 9; cansend can0 {FRAME}")
    assert (heard.frames, heard.errors, bus.state()) == ([FRAME], [], ("ERROR-ACTIVE", 13, 0))
    assert bus.statistic("worst_lateness_ns") > 30000


def test_errors_where_bits_are_slept_through(bus):
    bus.up(20000, "berr-reporting on")
    heard = bus.hear(bus.b.setting(listen_only=1) + bus.a.setting(bad_crcs=2)
                     + bus.a.sending(FRAME), 30)
    assert (heard.frames, kinds(heard)) == ([FRAME], [(0, 0x08)])


@pytest.mark.targets("arm64")
def test_fault_confinement(board, bus):
    heard = bus.hear(bus.a.setting(ack=0) + bus.b.setting(ack=0) + f"cansend can0 {FRAME}\n"
                     "usleep 40000\n" + bus.a.setting(ack=1))
    assert len([name for name, _ in heard.errors if name & NO_ACK]) > 20
    assert (heard.frames, states(heard)) == ([FRAME], [0x08, 0x20, 0x08])
    assert bus.state() == ("ERROR-WARNING", 127, 0)

    bus.up()
    assert states(bus.hear("simctl fault can stuck-low")) == [0x04, 0x10]
    assert bus.state() == ("ERROR-PASSIVE", 0, 255)
    assert "stays dominant" in board.run(f"cat {DEVICE}/wiring; simctl fault can clear")
    assert bus.receive(3) == (0, 0)
    assert bus.state() == ("ERROR-WARNING", 0, 125)

    bus.up()
    heard = bus.hear(f"simctl fault can stuck-low 20; cansend can0 {FRAME}")
    assert states(heard) == [0x08, 0x20, BUS_OFF]
    assert states(bus.hear("ip link set can0 type can restart", 30)) == [RESTARTED]
    assert bus.state()[0] == "BUS-OFF"
    heard = bus.hear("simctl fault can clear; usleep 40000; cansend can0 321#")
    assert (heard.frames, states(heard), bus.state()) == (["321#"], [0x40], ACTIVE)

    bus.up(options="restart-ms 30")
    heard = bus.hear(f"simctl fault can stuck-high; cansend can0 {FRAME}", 150)
    assert states(heard) == [0x08, 0x20, BUS_OFF, RESTARTED, 0x40]
    assert "do not come back" in board.run(f"cat {DEVICE}/wiring; simctl fault can clear")
    assert bus.hear("cansend can0 321#").frames == ["321#"]
    assert board.run(f"cat {DEVICE}/wiring") == "ok"


def test_one_shot_through_bus_off(board, bus):
    bus.up(options="one-shot on restart-ms 1")
    bus.hear("simctl fault can stuck-low 20; cansend can0 123#00112233; usleep 10000\n"
             "simctl fault can clear", 40)
    assert (bus.link()["bus_off"], bus.link()["tx_aborted_errors"]) == (1, 1)
    assert len(bus.hear(bus.sending(10), 20).frames) == 10


def test_modes(board, bus):
    def standby():
        return "net can-standby push-pull high" in board.run("simctl list")

    assert not standby()
    board.run(bus.a.setting(ack=0) + bus.b.setting(ack=0))
    for mode, frames, wire in (("one-shot", [], ["ack"]), ("presume-ack", [FRAME], [FRAME]),
                               ("loopback", [FRAME] * 2, []), ("listen-only", [], [])):
        bus.up(options=f"{mode} on")
        heard, signal = bus.watch(f"cansend can0 {FRAME}")
        assert (heard.frames, story(signal)) == (frames, wire)
        if mode != "listen-only":
            bus.up(options=f"{mode} off")

    heard, signal = bus.watch(bus.a.sending(FRAME) + "usleep 2000\n" + bus.b.setting(ack=1))
    assert story(signal)[0] == "ack" and set(heard.frames) == {FRAME}

    bus.up(options="listen-only off")
    assert bus.hear("cansend can0 555#R4").frames == bus.b.log()[-1:] == ["555#R4"]
    for setting, reflected in ("on", ODD[1] + "_D"), ("off", ODD[1]):
        bus.up(options=f"cc-len8-dlc {setting}")
        heard = bus.hear("can-reflect can0 & usleep 20000\n" + bus.a.sending(ODD[1] + "_D"))
        assert (heard.frames, bus.b.log()[-2:]) == ([ODD[1]] * 2, [ODD[1] + "_D", reflected])
    board.run("ip link set can0 down")
    assert standby()


def test_suspend(board, bus):
    nap = ("echo 0 >/sys/module/suspend/parameters/pm_test_delay\n"
           "echo devices >/sys/power/pm_test; echo freeze >/sys/power/state\n"
           "echo none >/sys/power/pm_test\n")
    board.run(nap)
    assert bus.hear(f"cansend can0 {FRAME}").frames == [FRAME]

    # A rate that can no longer be held leaves the interface down, and usable.
    bus.up(250000)
    board.run(f"echo 100 >{DEVICE}/max_irq_off_us\n{nap}echo 2500 >{DEVICE}/max_irq_off_us")
    board.run("ip link set can0 up")
    assert bus.hear(f"cansend can0 {FRAME}").frames == [FRAME]


def test_isotp_and_cansequence(board, bus):
    message = random.Random(1).randbytes(4095)
    (board.dir / "message").write_text(message.hex(" "))
    bus.up(250000)
    reply = board.run(bus.a.setting(isotp=1, isotp_bs=16) + """cp message /tmp
        timeout 5 isotprecv -s 7e0 -d 7e8 can0 >/tmp/reply &
        usleep 100000; isotpsend -s 7e0 -d 7e8 can0 </tmp/message; wait; cat /tmp/reply""")
    assert bus.a.message() == bytes.fromhex(reply) == message

    board.run(bus.a.setting(isotp=0, pattern=can.BYTE_COUNTER, check=1)
              + "cansequence can0 -p --loop=50; usleep 20000")
    bus.a.expect(good=50, wrong=0, missing=0)


def test_the_machine_keeps_a_share(board, bus):
    work = "dd if=/dev/zero of=/dev/null bs=1k count=4000 2>/dev/null"
    board.run(bus.a.setting(sequence=100000) + f"{work}\n{bus.a.setting(sequence=0)}usleep 5000")
    assert bus.a.values()["sent"] == pytest.approx(bus.link()["rx_packets"], rel=0.05)
    # The work ends long before the noise would.
    edges = board.run("simctl unplug can-a; simctl unplug can-b; simctl set can edges 0\n"
                      f"simctl fault can noise 9000 12000 100000; {work}; simctl get can edges\n"
                      "simctl fault can clear; simctl plug can-a; usleep 10000")
    assert 100 < int(edges) < 50000
    assert bus.hear(f"cansend can0 {FRAME}").frames == [FRAME]


@pytest.mark.dts("can-more.dtsi")
def test_firmware_choices(board, bus):
    board.run("for name in listener deaf greedy; do\n"
              "echo can-$name >/sys/bus/platform/drivers_probe; done")
    for complaint in "rx-gpios is missing", "max-irq-off-us must be":
        assert complaint in board.log
    assert highest_rate(board, "can1") == 125000
    board.fail("ip link set can1 type can listen-only off")
    assert FRAME in board.run("ip link set can0 down; ip link set can1 up type can bitrate 125000\n"
                              "candump -L -n 1 -T 1000 can1 & usleep 20000\n"
                              + bus.a.sending(FRAME) + "wait")

    cpu = "/sys/class/net/can0/can-gpio/cpu"
    assert board.run(f"cat {cpu}; echo 0 >{cpu}; cat {cpu}").split() == ["-1", "0"]
    assert "Invalid" in board.fail(f"echo 1 >{cpu}")


def test_pinning():
    """The CPUs take turns, so frames may be lost. The vigil's timer shows where the work is."""
    def ticks():
        return [int(word) for word in board.run("grep arch_timer /proc/interrupts").split()[1:3]]

    with Guest("arm64", ["--cpus", "2"]) as board:
        board.reset(*PROBED)
        bus = Bus(board)
        for cpu in 1, 0:
            board.run(f"echo {cpu} >/sys/class/net/can0/can-gpio/cpu")
            bus.up()
            before = ticks()
            lost, wrong = bus.receive(20, 50)
            assert lost < 20 and not wrong
            bus.hear(bus.sending(10), 300)
            bus.a.expect(good=10, wrong=0)
            taken = [now - then for now, then in zip(ticks(), before)]
            assert taken[cpu] > 3 * taken[1 - cpu]
