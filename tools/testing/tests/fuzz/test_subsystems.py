# SPDX-License-Identifier: GPL-2.0-only
"""Random calls that reach our controllers through i2c-dev, spidev, the tty and SocketCAN."""

import os
import socket
import struct
import termios
from dataclasses import replace
from errno import EFAULT, EINVAL, EIO, EMSGSIZE, ENETDOWN

import pytest

from fewwire.fuzz import (BAD_POINTERS, FD, MEMORY, TARGET, Call, Form, Op, closing, fetching, ioc,
                          ioctl, memory_image, count_outcomes, opening, pause, reading, writing)
from marks import targets, thorough

pytestmark = [targets(TARGET), thorough]

(I2C_RETRIES, I2C_TIMEOUT, _, I2C_TENBIT, _, I2C_SLAVE_FORCE, I2C_RDWR,
 I2C_PEC) = range(0x701, 0x709)
I2C_SMBUS = 0x720
I2C_M_RD, I2C_M_RECV_LEN = 0x1, 0x400
TCGETS2, TCSETS2, TIOCGRS485, TIOCSRS485 = 0x802c542a, 0x402c542b, 0x542e, 0x542f
TIOCSBRK, TIOCCBRK, TIOCVHANGUP, BOTHER, CBAUDS = 0x5427, 0x5428, 0x5437, 0o10000, 0o2003610017
(IFLA_MTU, IFLA_TXQLEN, IFLA_LINKINFO, CAN_BITTIMING, CAN_CTRLMODE, CAN_RESTART_MS, CAN_RESTART,
 CAN_DATA_BITTIMING, CAN_TERMINATION) = 4, 13, 18, 1, 5, 6, 7, 9, 11


def pointer(number, width):
    return (number % (1 << width)).to_bytes(width // 8, "little")


def i2c_address(rng):
    return rng.one(0x50, 0x50, 0x0b, 0x3a, 0x61, 0x08, rng.getrandbits(7))


def i2c_messages(rng, width):
    def draw_one(index):
        flags = rng.bits(I2C_M_RD, 0.5) | rng.bits(0xfffe & ~I2C_M_RECV_LEN, 0.02)
        counted = flags & I2C_M_RD and rng.chance(0.2)
        return (i2c_address(rng) | rng.bits(0xff80, 0.01), flags | I2C_M_RECV_LEN * counted,
                34 if counted else rng.size(100), MEMORY + 1024 + 128 * index)

    def call(fields):
        table = b"".join(struct.pack("<HHH2x", *message[:3]) + pointer(message[3], width)
                         for message in fields["messages"])
        # For I2C_M_RECV_LEN, the buffer's first byte gives the number of bytes besides the block.
        return ioctl(I2C_RDWR, memory_image({
            0: pointer(fields["table"], width) + struct.pack("<I", fields["count"]), 16: table,
            **{1024 + 128 * index: bytes([rng.one(1, 2) if message[1] & I2C_M_RECV_LEN else
                                          rng.getrandbits(5)]) + rng.randbytes(127)
               for index, message in enumerate(fields["messages"])}}), room=range(1024, 8192))

    def draw():
        count = 42 if rng.chance(0.02) else rng.randint(1, 3)
        return dict(table=MEMORY + 16, count=count, messages=[*map(draw_one, range(count))])

    def lone(flags, length, buffer=MEMORY + 1024):
        return dict(count=1, messages=[(0x50, flags, length, buffer)])

    return lone, Form(draw, call, [
        (EINVAL, lambda: dict(count=rng.one(0, rng.above(42)))),
        (EFAULT, lambda: dict(table=rng.choice(BAD_POINTERS[1:]))),
        (EINVAL, lambda: lone(rng.bits(I2C_M_RD), rng.above(8192, 16))),
        (EINVAL, lambda: lone(I2C_M_RD | I2C_M_RECV_LEN, rng.randint(0, 32))),
        (EFAULT, lambda: lone(rng.bits(I2C_M_RD), 2, rng.choice(BAD_POINTERS)))])


def smbus_command(rng, width):
    return Form(
        lambda: dict(reads=rng.one(0, 1), command=rng.one(0x09, 0x20, rng.getrandbits(8)),
                     size=rng.randrange(9), data=MEMORY + 16, length=rng.size(32)),
        lambda fields: ioctl(I2C_SMBUS, memory_image({
            0: struct.pack("<BB2xI", *list(fields.values())[:3]) + pointer(fields["data"], width),
            16: bytes([fields["length"]]) + rng.randbytes(33)}), room=range(16, 50)), [
            (EINVAL, lambda: dict(size=rng.above(8))),
            (EINVAL, lambda: dict(reads=rng.above(1, 8))),
            (EINVAL, lambda: dict(reads=0, size=rng.one(5, 7, 8), length=rng.above(32, 8))),
            (EFAULT, lambda: dict(reads=0, size=5, data=rng.choice(BAD_POINTERS[1:])))])


def test_i2c_dev(board, player, rng):
    board.reset("i2c")
    board.run("sleep 1")
    for width in player.widths:
        (lone, messages), command = i2c_messages(rng, width), smbus_command(rng, width)
        player.feed(rng, width, ["scl", "sda"],
                    [opening("/dev/i2c-0"), ioctl(I2C_SLAVE_FORCE, 0x0b)],
                    messages.flawed(rng) + command.flawed(rng),
                    [*(messages.valid(**lone(I2C_M_RD, 1)) for _ in range(3)),
                     *(form.valid() for form in (messages, command) * 10)],
                    [*(ioctl(I2C_SLAVE_FORCE, i2c_address(rng)) for _ in range(6)),
                     ioctl(I2C_PEC, 1), ioctl(I2C_PEC, 0), ioctl(I2C_TENBIT, rng.chance(0.2)),
                     ioctl(I2C_RETRIES, rng.near(3)), ioctl(I2C_TIMEOUT, rng.near(100)),
                     reading(rng.size(300)), writing(rng.randbytes(rng.size(300)))])
    player.play([opening("/dev/i2c-0"), ioctl(I2C_RETRIES, 3), ioctl(I2C_TIMEOUT, 100)],
                after="usleep 100000; i2cget -f -y 0 0x50 0")


def spi_message(rng):
    def draw_one(index):
        bits = rng.one(0, 8, 16, rng.randint(1, 32))
        words = rng.size(64) * rng.one(1, 2)
        return dict(tx=rng.one(0, MEMORY + 256, MEMORY + 256),
                    rx=rng.one(0, MEMORY + 1024 + 512 * index),
                    len=words * (1 if bits <= 8 else 2 if bits <= 16 else 4),
                    speed=rng.one(0, 500_000, 2**32 - 1, rng.near(1_000_000) if words < 7 else 0),
                    delay=rng.one(0, 0, rng.near(width=16)), bits=bits, cs_change=rng.bits(0x81),
                    tx_nbits=rng.one(0, 1), rx_nbits=rng.one(0, 1),
                    word_delay=rng.one(0, 0, rng.getrandbits(8)), pad=0)

    def call(fields):
        table = b"".join(struct.pack("<QQIIHBBBBBB", *each.values())
                         for each in [*fields["first"], draw_one(3) | fields["last"]])
        return ioctl(ioc(True, ord("k"), 0, len(table) + fields["extra"]),
                     memory_image({0: table, 256: rng.randbytes(512), 3072: b""}),
                     room=range(1024, 3072))

    return Form(lambda: dict(first=[*map(draw_one, range(rng.one(0, 0, 1, 2)))], last={}, extra=0),
                call, [
        (EINVAL, lambda: dict(extra=rng.randint(1, 31))),
        (EMSGSIZE, lambda: dict(last=dict(tx=MEMORY, len=rng.above(4096, 31)))),
        (EFAULT, lambda: dict(last=dict(tx=rng.choice(BAD_POINTERS[1:4]), len=4))),
        (EINVAL, lambda: dict(last=dict(bits=rng.randint(9, 32), len=rng.one(1, 3, 5)))),
        (EINVAL, lambda: dict(last=dict(bits=rng.above(64, 8), len=16))),
        (EINVAL, lambda: dict(last=dict(tx=MEMORY, tx_nbits=rng.randint(2, 7))))])


@pytest.mark.parametrize("path", ["/dev/spidev0.4", "/dev/spidev1.1"], ids=["gpio", "chain"])
def test_spidev(board, player, rng, path):
    def setting(number, size, value):
        return ioctl(ioc(True, ord("k"), number, size), value.to_bytes(size, "little"))

    def plain(length):
        return form.valid(first=[], last=dict(tx=MEMORY + 256, rx=MEMORY + 1024, len=length, bits=8,
                                              speed=0, cs_change=0))

    form = spi_message(rng)
    defaults = [opening(path), setting(5, 4, 0), setting(3, 1, 8)]
    board.reset("spi")
    for width in player.widths:
        player.play(defaults, before="usleep 100000")
        player.feed(rng, width, ["cs4", "cs2"], [opening(path)], form.flawed(rng),
                    [plain(2), *(form.valid() for _ in range(20))], [reading(2), writing(b"ab")])
        player.play([opening(path), *(call for _ in range(10) for call in (
            rng.one(setting(5, 4, rng.bits(0x1f) | rng.bits(2**32 - 1, 0.02)),
                    setting(3, 1, rng.near(8, 32, width=8)), setting(4, 4, rng.near(10**6))),
            form.valid()))], width)

    # spidev's buffer is not cleared, so any byte that a controller leaves out would be stale.
    control = opening("/sys/kernel/debug/fewwire-sim/control")
    faults = [writing(f"fault miso stuck-{level}".encode(), FD + 1) for level in ("high", "low")]
    reads = [plain(2), plain(2), *(form.valid() for _ in range(6))]
    player.play([*defaults, control, faults[0], plain(64), reads[0], faults[1], *reads[1:]])
    assert (set(count_outcomes(faults + reads[:2])) == {"ok"}
            and reads[0].after[1024:1026] == b"\xff\xff")
    for call in reads[1:]:
        assert set(call.after[1024:3072]) <= {0, 0x55}, f"{call}"


def tty_call(rng):
    def number(request, value):
        return ioctl(request, struct.pack("<I", value))

    def settings():
        baud = rng.one(9600, 19200, 115200, rng.near(50, 150_000))
        rate = rng.one(BOTHER, BOTHER, rng.bits(CBAUDS))
        flags = (rng.getrandbits(15), rng.getrandbits(16),
                 rng.getrandbits(32) & ~CBAUDS | rate | rng.one(0, termios.CREAD),
                 rng.bits(0x1ffff & ~termios.ECHO))
        return ioctl(TCSETS2 + rng.one(0, 0, 1, 2),
                     struct.pack("<4Ix19sII", *flags, rng.randbytes(19), rng.near(baud), baud))

    def rs485():
        return ioctl(TIOCSRS485, struct.pack(
            "<III20s", rng.bits(0x17, 0.6) | rng.bits(2**32 - 1, 0.02),
            rng.one(0, 1, rng.near(100)), rng.one(0, 1, rng.near(100)),
            rng.corrupt(bytes(20))), room=range(32))

    def data():
        return writing(rng.randbytes(rng.size(5000, 1)))

    return replace(rng.one(
        settings, settings, settings, rs485, data, data, data, lambda: pause(1),
        lambda: reading(rng.size(5000)), lambda: fetching(TCGETS2, 44),
        lambda: fetching(TIOCGRS485, 32), lambda: fetching(termios.TIOCGICOUNT, 80),
        lambda: fetching(termios.TIOCGSERIAL, 72),
        lambda: fetching(rng.one(termios.TIOCMGET, termios.TIOCOUTQ, termios.TIOCSERGETLSR), 4),
        lambda: number(rng.one(termios.TIOCMSET, termios.TIOCMBIS, termios.TIOCMBIC),
                       rng.getrandbits(32)),
        lambda: ioctl(rng.one(termios.TCXONC, termios.TCFLSH), rng.randrange(5)),
        lambda: ioctl(rng.one(TIOCSBRK, TIOCCBRK, TIOCCBRK, termios.TCSBRK, termios.TCSBRKP,
                              termios.TIOCMIWAIT), rng.near(0x1e0)),
        lambda: ioctl(rng.one(TCSETS2, TCGETS2, TIOCSRS485, TIOCGRS485, termios.TIOCGICOUNT),
                      rng.choice(BAD_POINTERS[:2]), refusals=[EFAULT, EIO]),
    )(), timeout_us=rng.randint(200, 2000))


def test_tty(board, player, rng):
    start = opening("/dev/ttyGPIO0", os.O_RDWR | os.O_NONBLOCK)

    def session(count, *first):
        end = [ioctl(TIOCVHANGUP, 0)] if rng.chance(0.3) else []
        return [start, *first, *(tty_call(rng) for _ in range(count)), *end, tty_call(rng),
                replace(closing(), timeout_us=2000)]

    board.reset("serial")
    board.run("simctl set serial-peer baud 19200; simctl set serial-peer echo 1")
    for width in player.widths:
        calls = session(50) + session(50)
        player.play(calls, width)
        assert count_outcomes(calls)["ok"] > len(calls) / 3

    plain = termios.B19200 | termios.CS8 | termios.CREAD | termios.CLOCAL
    player.play([start, ioctl(TIOCSRS485, bytes(32), room=range(32)),
                 ioctl(TCSETS2, struct.pack("<8xI24xII", plain, 19200, 19200))], after="sleep 1")
    assert board.run("picocom -q -b 19200 -t Hello -x 20 /dev/ttyGPIO0").endswith("Hello")

    # Change settings as setserial does, which may leave the port unusable.
    for width in player.widths:
        present = fetching(termios.TIOCGSERIAL, 72)
        player.play([start, present], width)
        player.play([call for _ in range(4) for call in session(
            4, ioctl(termios.TIOCSSERIAL, rng.corrupt(present.after[:44]) + present.after[44:]),
            ioctl(rng.one(termios.TIOCSERCONFIG, TIOCCBRK), 0))], width)

    # The tty core keeps the settings through an unbind, and the next test would inherit them.
    board.run("rmmod serial-gpio")


def attribute(kind, data):
    return struct.pack("<HH", 4 + len(data), kind) + data + bytes(-len(data) % 4)


def link_request(index, up, can=b"", link=b""):
    """Return the calls that send an RTM_NEWLINK, and read its acknowledgement."""
    body = struct.pack("<4xiII", index, up, 1) + link
    if can:
        body += attribute(IFLA_LINKINFO, attribute(1, b"can\0") + attribute(2, can))
    return [writing(struct.pack("<IHH8x", 16 + len(body), 16, 5) + body, FD + 1),
            reading(20, FD + 1, note="acknowledgement")]


def can_setting(rng):
    def words(kind, *numbers):
        return attribute(kind, struct.pack(f"<{len(numbers)}I", *numbers))

    def segments():
        return words(CAN_BITTIMING, 0, 0, rng.one(500, 1000, rng.near(6250)),
                     *(rng.one(rng.randint(1, 8), rng.randint(1, 8), rng.near(16, 32))
                       for _ in range(3)), rng.one(0, 1, rng.near(16)), 0)

    mask = rng.bits(0x15f, 0.6) | rng.bits(0xffff, 0.03)
    return rng.one(
        dict(can=words(CAN_BITTIMING, rng.one(125_000, rng.near(5000, 50_000, 322_000, 10**6)),
                       rng.one(0, rng.near(500, 875, 999)), 0, 0, 0, 0, rng.near(1) % 20, 0)),
        dict(can=segments()), dict(can=rng.corrupt(segments())),
        *[dict(can=words(CAN_CTRLMODE, mask, rng.bits(mask)))] * 2,
        dict(can=words(rng.one(CAN_RESTART_MS, CAN_RESTART), rng.near(1))),
        dict(can=rng.one(attribute(CAN_TERMINATION, rng.randbytes(2)),
                         words(CAN_DATA_BITTIMING, rng.near(10**6), *[0] * 7))),
        dict(link=words(IFLA_MTU, rng.one(72, 2060, rng.near(16)))),
        dict(link=words(IFLA_TXQLEN, rng.randint(1, 20))))


def test_can(board, player, rng):
    board.reset("can")
    index = int(board.run("""modprobe can-raw; cd /sys/class/net/can0
        simctl set can-a bitrate 125000; simctl set can-a echo 1024; simctl unplug can-b
        cat ifindex"""))
    restore = """ip link set can0 down; ip link set can0 up type can bitrate 125000 restart-ms 10 \
        loopback off listen-only off one-shot off presume-ack off; usleep 5000"""
    start = [Call(Op.SOCKET, (socket.PF_CAN, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 1)),
             Call(Op.SOCKET, (socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 0)),
             # CAN FD frames, and error frames.
             *(Call(Op.SETSOCKOPT, (FD, socket.SOL_CAN_RAW, option, MEMORY, 4), b"\xff" * 4)
               for option in (5, 2)),
             Call(Op.BIND, (FD, MEMORY, 24), struct.pack("<H2xi16x", socket.AF_CAN, index))]
    frame = Form(
        lambda: dict(id=rng.getrandbits(32), len=rng.randint(0, 8), rest=rng.randbytes(11),
                     size=16),
        lambda fields: writing(struct.pack("<IB11s", *list(fields.values())[:3])
                               .ljust(fields["size"], b"\x55")[:fields["size"]]), [
            (EINVAL, lambda: dict(len=rng.above(8, 8))),
            (EINVAL, lambda: dict(size=rng.one(0, 15, 17, 71, 72, 72, 73, 2060)))])

    for width in player.widths:
        board.run(restore)
        player.feed(rng, width, ["can"], start, frame.flawed(rng),
                    [frame.valid() for _ in range(6)], [pause(2000) for _ in range(4)])

        calls, reads = [*start], []
        for _ in range(8):
            reads += [reading(72) for _ in range(3)]
            calls += [*link_request(index, 0), *link_request(index, 0, **can_setting(rng)),
                      *link_request(index, 1), frame.valid(), frame.valid(),
                      replace(frame.valid(size=72, len=64), refusals=[EINVAL, ENETDOWN]),
                      *link_request(index, 1, **can_setting(rng)),
                      pause(rng.randint(200, 2500)), *reads[-3:]]
        player.play(calls, width)
        answers = [call.after[16:20] for call in calls if call.note == "acknowledgement"]
        assert answers.count(bytes(4)) > 8 and len(set(answers)) > 1
        for call in reads:
            assert call.result < 0 or (call.result == 16 and call.after[4] <= 8), f"{call}"

    assert "523" in board.run(f"""simctl unplug can-a; simctl plug can-a; {restore}
        candump -n 1 -T 1000 can0,523:7ff & usleep 20000; cansend can0 123#C0FFEE; wait""")
