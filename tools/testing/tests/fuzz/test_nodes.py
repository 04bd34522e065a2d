# SPDX-License-Identifier: GPL-2.0-only
"""Random calls on the device nodes of our own three buses, and on the EEPROM files."""

import os
import struct
from dataclasses import replace
from errno import EADDRINUSE, EADDRNOTAVAIL, EBADF, EFAULT, EFBIG, EINVAL, EMSGSIZE, ERANGE

import pytest

from fewwire.fuzz import (BAD_POINTERS, FD, MEMORY, READ_ONLY, TARGET, Call, Form, Op, closing,
                          fetching, ioc, ioctl, memory_image, count_outcomes, opening, pause,
                          reading, bad_ioctls, writing)
from marks import targets, thorough

pytestmark = targets(TARGET)

MAX_LEN = 256
TX, RX = 64, 384
UNIO_TRANSFER = ioc(True, 0xbb, 0x00, 32)
ONEWIRE_TRANSFER, ONEWIRE_SEARCH = ioc(True, 0xbb, 0x10, 40), ioc(True, 0xbb, 0x11, 16)
IEBUS_INFO, IEBUS_FILTER = ioc(False, 0xbb, 0x20, 32), ioc(True, 0xbb, 0x21, 104)
IEBUS_CLAIM, IEBUS_RELEASE = ioc(True, 0xbb, 0x22, 4), ioc(True, 0xbb, 0x23, 4)
IEBUS_OFFER = ioc(True, 0xbb, 0x24, 260)
IEBUS_MSG = struct.Struct("<Q5I4H3B9s256s")
NO_SEARCHES = "echo 0 >/sys/bus/onewire/devices/onewire-0/search_interval_ms"


def wide_pointer(rng):
    """Return a bad pointer for a 64-bit field, sometimes with a valid lower half."""
    return rng.one(*BAD_POINTERS, 1 << 32 | MEMORY)


def buffer_flaws(rng):
    return [(EMSGSIZE, lambda: dict(tx_len=rng.above(MAX_LEN))),
            (EMSGSIZE, lambda: dict(rx_len=rng.above(MAX_LEN))),
            (EFAULT, lambda: dict(tx_buf=wide_pointer(rng), tx_len=rng.size(MAX_LEN, 2))),
            (EFAULT, lambda: dict(rx_buf=wide_pointer(rng), rx_len=rng.size(MAX_LEN, 2)))]


def transfer(request, layout, names):
    return lambda fields: ioctl(request, memory_image({
        0: struct.pack(layout, *(fields[name] for name in names.split())),
        TX: fields["tx"].ljust(MAX_LEN, b"\x55"), RX: b"\x55" * MAX_LEN,
    }), room=range(RX, RX + fields["rx_len"]))


def disturbed(rng, form):
    """Return valid calls that are interrupted by a signal, or have a read-only answer buffer."""
    return [replace(form.valid(), timeout_us=rng.randint(100, 3000)),
            form.valid(rx_buf=READ_ONLY)]


def read_only(path, form):
    return [opening(path, os.O_RDONLY), replace(form.valid(), refusals=[EBADF]), closing()]


def test_unio(board, player, rng):
    def draw():
        # The 11xx's commands: the code, the number of bytes sent, and whether the command reads.
        command, sends, reads = rng.one(
            (0x03, 3, True), (0x03, 3, True), (0x06, 1, True), (0x05, 1, True), (0x96, 1, False),
            (0x91, 1, False), (0x6c, rng.size(MAX_LEN, 4), False), (0x6e, 2, False),
            (rng.getrandbits(8), rng.size(MAX_LEN, 1), rng.chance(0.5)))
        return dict(tx_buf=MEMORY + TX, rx_buf=MEMORY + RX, tx_len=sends,
                    rx_len=rng.size(MAX_LEN) * reads, addr=rng.one(0xa0, 0xa1, 0xfa5c),
                    flags=4 | rng.bits(3), reserved=0,
                    tx=bytes([command]) + rng.randbytes(sends - 1))

    form = Form(draw, transfer(UNIO_TRANSFER, "<QQIIHHI",
                               "tx_buf rx_buf tx_len rx_len addr flags reserved"), [
        *buffer_flaws(rng),
        (EINVAL, lambda: dict(reserved=rng.bit(2**32 - 1))),
        (EINVAL, lambda: dict(flags=4 | rng.bit(0xfff8))),
        (EINVAL, lambda: dict(addr=rng.one(0, 0x0f, 0xf0, 0x1a0, 0xf0ff, 0xff00, 0xffff))),
        (EINVAL, lambda: dict(tx_len=0, rx_len=rng.size(MAX_LEN, 1))),
        (EADDRINUSE, lambda: dict(flags=rng.bits(3), tx_len=1, addr=0xa1))])

    board.reset("unio")
    for width in player.widths:
        player.feed(rng, width, ["unio"],
                    [*read_only("/dev/unio-0", form), opening("/dev/unio-0")],
                    form.flawed(rng) + bad_ioctls(rng, UNIO_TRANSFER),
                    [form.valid() for _ in range(14)],
                    [*(form.mutated(rng, 32) for _ in range(10)), *disturbed(rng, form),
                     form.valid(addr=rng.randint(0x10, 0xef), tx_len=0, rx_len=0)])
    board.run("usleep 20000; unioctl dump 0 a1 0 4")


def test_onewire(board, player, rng):
    board.reset("onewire")
    roms = [int(rom, 16) for rom in board.run(f"""{NO_SEARCHES}; cd /sys/bus/onewire/devices
        echo 1 >onewire-0/search; usleep 200000; cat */rom""").split()]
    force, skip, no_rom = 0x80, 0x08, 0x10

    def draw():
        sends, flags = rng.size(MAX_LEN, 1), force | rng.bits(0x161, 0.15)
        rom, flags = rng.one(*[(rom, flags) for rom in roms], (0, force | rng.one(skip, no_rom)))
        return dict(rom=rom, tx_buf=MEMORY + TX, rx_buf=MEMORY + RX, tx_len=sends,
                    rx_len=rng.size(MAX_LEN, 2), flags=flags | rng.one(0, 0, 0, 0, 0, 0, 2, 4),
                    pullup_us=rng.one(0, 0, 0, 1, rng.randint(1, 20000), 2_000_000),
                    tx=bytes([rng.one(0xbe, 0x44, 0x4e, 0xf0, 0x0f, 0xaa, 0x55, 0x33, 0x3c)])
                    + rng.randbytes(sends - 1))

    form = Form(draw, transfer(ONEWIRE_TRANSFER, "<QQQIIII",
                               "rom tx_buf rx_buf tx_len rx_len pullup_us flags"), [
        *buffer_flaws(rng),
        (ERANGE, lambda: dict(pullup_us=rng.above(2_000_000))),
        (EINVAL, lambda: dict(pullup_us=1, tx_len=0)),
        (EINVAL, lambda: dict(flags=force | rng.bit(0xfffffe00))),
        (EINVAL, lambda: dict(flags=force | rng.one(6, skip | no_rom, skip | 0x20, skip | 0x40))),
        (EINVAL, lambda: dict(flags=force, rom=rng.choice(roms) ^ rng.bit(2**64 - 1))),
        (EINVAL, lambda: dict(flags=force | skip, rom=rng.choice(roms))),
        (EADDRINUSE, lambda: dict(flags=skip, rom=0))])
    search = Form(
        lambda: dict(roms=MEMORY + 16, capacity=rng.one(0, 1, 4, 5, 256), flags=rng.one(0, 1, 2)),
        lambda fields: ioctl(ONEWIRE_SEARCH, memory_image({
            0: struct.pack("<QII", *fields.values()), 16: bytes(8 * 256),
        }), room=range(16, 16 + 8 * min(fields["capacity"], len(roms)))), [
            (EMSGSIZE, lambda: dict(capacity=rng.one(rng.above(256), 1 << 29))),
            (EFAULT, lambda: dict(roms=wide_pointer(rng), capacity=rng.size(256, 1))),
            (EINVAL, lambda: dict(flags=rng.one(3, rng.bit(0xfffffffc))))])

    for width in player.widths:
        player.feed(rng, width, ["onewire"],
                    [*read_only("/dev/onewire-0", form), opening("/dev/onewire-0")],
                    form.flawed(rng) + search.flawed(rng)
                    + bad_ioctls(rng, ONEWIRE_TRANSFER, ONEWIRE_SEARCH),
                    [form.valid(rom=0, flags=force | skip), *(form.valid() for _ in range(6))],
                    [*(form.mutated(rng, 40) for _ in range(8)), *disturbed(rng, form),
                     search.valid()])
    board.run("sleep 1; onewirectl transfer -f -c 8 -r 9 0 28-0000075a1b2c be")


def iebus_message(rng, own):
    def draw():
        control = rng.one(0xf, 0xf, 0xf, 0xe, 0xa, 0xb, 0, 3, 4, 5, 6, 7)
        length = rng.size(MAX_LEN, 1) if control & 8 else 0
        return dict(timestamp=0, flags=int(bool(length) and rng.chance(0.3)), error=0,
                    cookie=rng.getrandbits(31), dropped=0, acks=0, master=own,
                    slave=rng.one(0x440, 0x440, 0x360, 0xfff, rng.getrandbits(12)), len=length,
                    announced=0, control=control, retries=rng.randint(0, 7), fields=0,
                    reserved=b"", data=rng.randbytes(length).ljust(MAX_LEN, b"\x55"))

    return Form(draw, lambda fields: writing(IEBUS_MSG.pack(*fields.values())), [
        (EMSGSIZE, lambda: dict(len=rng.above(MAX_LEN, 16))),
        (EINVAL, lambda: {rng.one("timestamp", "error", "dropped", "acks", "announced", "fields"):
                          rng.bit(0xff)}),
        (EINVAL, lambda: dict(reserved=bytes(rng.randrange(9)) + b"\1")),
        (EINVAL, lambda: dict(flags=rng.bit(0xfffffffe))),
        (EINVAL, lambda: {rng.one("master", "slave"): rng.above(0xfff, 16)}),
        (EINVAL, lambda: dict(control=rng.one(1, 2, 8, 9, 0xc, 0xd, rng.above(0xf, 8)))),
        (EINVAL, lambda: dict(retries=rng.above(7, 8))),
        (EINVAL, lambda: rng.one(dict(control=0xf, len=0), dict(control=7, len=1))),
        (EADDRNOTAVAIL, lambda: dict(master=own ^ 0x800))])


def iebus_filter(rng):
    def rule(*numbers):
        return struct.pack("<6H", *numbers)

    return Form(
        lambda: dict(flags=rng.one(1, 1, 3, 2, 0), count=rng.one(0, 0, 1, 8), rules=b"".join(
            rule(*(rng.bits(0xfff, 0.1) for _ in range(4)), rng.getrandbits(16), rng.bits(3))
            for _ in range(8))),
        lambda fields: ioctl(IEBUS_FILTER, struct.pack("<II96s", *fields.values())), [
            (EINVAL, lambda: dict(flags=rng.bit(0xfffffffc))),
            (EINVAL, lambda: dict(count=rng.above(8))),
            (EINVAL, lambda: dict(count=8, rules=bytes(12 * rng.randrange(8)) + rng.one(
                rule(0, 0, 0, 0, 0, rng.bit(0xfffc)),
                bytes(2 * rng.randrange(4)) + struct.pack("<H", rng.above(0xfff, 16)))))])


def check_records(call):
    assert call.result % IEBUS_MSG.size == 0, f"{call}"
    for record in IEBUS_MSG.iter_unpack(call.after[:call.result]):
        length, reserved, data = record[8], *record[-2:]
        assert length <= MAX_LEN and not any(reserved + data[length:]), f"stale bytes: {record}"


@pytest.mark.parametrize("controller", ["gpio", pytest.param("upd72042", marks=thorough)])
def test_iebus(board, player, rng, controller):
    device, path, own = {"gpio": ("iebus", "/dev/iebus0", 0x123),
                         "upd72042": ("spi", "/dev/iebus1", 0x190)}[controller]
    message, rules = iebus_message(rng, own), iebus_filter(rng)
    offer = Form(lambda: dict(address=own, len=rng.size(MAX_LEN), data=rng.randbytes(MAX_LEN)),
                 lambda fields: ioctl(IEBUS_OFFER, struct.pack("<HH256s", *fields.values())), [
                     (EMSGSIZE, lambda: dict(len=rng.above(MAX_LEN, 16))),
                     (EADDRNOTAVAIL, lambda: dict(address=own ^ rng.bit(0xf800)))])

    def address(request, number, **more):
        return ioctl(request, struct.pack("<I", number), **more)

    board.reset(device)
    board.run(f"usleep 100000; echo {own:x} >/sys/bus/iebus/devices/{path[5:]}/addresses")
    for width in player.widths:
        flawed = [
            *message.flawed(rng), *rules.flawed(rng), *offer.flawed(rng),
            *bad_ioctls(rng, IEBUS_INFO, IEBUS_FILTER, IEBUS_CLAIM, IEBUS_RELEASE, IEBUS_OFFER),
            address(IEBUS_CLAIM, rng.above(0xfff), refusals=[ERANGE]),
            address(IEBUS_RELEASE, rng.above(0xfff), refusals=[EADDRNOTAVAIL]),
            writing(bytes(IEBUS_MSG.size + rng.one(-1, 1, IEBUS_MSG.size)), refusals=[EINVAL]),
            reading(rng.randrange(IEBUS_MSG.size), refusals=[EINVAL]),
            Call(Op.WRITE, (FD, rng.choice(BAD_POINTERS), IEBUS_MSG.size), refusals=[EFAULT])]
        reads = [reading(IEBUS_MSG.size * rng.randint(1, 4) + rng.one(0, 1, 303), timeout_us=500)
                 for _ in range(8)]
        infos = [fetching(IEBUS_INFO, 32) for _ in range(4)]
        player.feed(rng, width, ["iebus"], [*read_only(path, message), opening(path)], flawed,
                    [message.valid(control=0xf, len=1, flags=1),
                     *(message.valid() for _ in range(3))],
                    [*reads, *infos, *(message.mutated(rng, 48) for _ in range(4)),
                     *(form.valid() for form in (rules, offer) * 3), rules.mutated(rng, 104),
                     replace(message.valid(), timeout_us=rng.randint(100, 3000)),
                     Call(Op.READ, (FD, READ_ONLY, IEBUS_MSG.size), timeout_us=500),
                     *(address(rng.one(IEBUS_CLAIM, IEBUS_CLAIM, IEBUS_RELEASE),
                               rng.randrange(12)) for _ in range(16))])

        # Use a non-blocking file, and close it while the last message is still being sent.
        outcome = reading(4 * IEBUS_MSG.size)
        player.play([opening(path, os.O_RDWR | os.O_NONBLOCK), message.valid(), message.valid(),
                     pause(1_000_000), outcome, message.valid()], width)
        assert outcome.result > 0
        for call in [outcome, *reads]:
            if call.result > 0:
                check_records(call)
        for call in infos:
            count, reserved = call.after[14:16]
            assert not call.result and not reserved and not any(call.after[16 + 2 * count:32])
    board.run(f"iebusctl send {path} B {own:x} fff f 00")


@thorough
@pytest.mark.parametrize("device, folder, size", [
    ("unio", "unio/devices/0-00a1", 2048), ("onewire", "onewire/devices/2d-00001e4c9a35", 128),
    ("spi", "spi/devices/spi0.0", 512)], ids=["unio", "onewire", "spi"])
def test_eeprom(board, player, rng, device, folder, size):
    """Each read must agree with everything that was read and written before."""
    board.reset(device)
    paths = board.run(f"sleep 1; ls /sys/bus/{folder}/eeprom /sys/bus/{folder}/*/nvmem").split()
    known = {}

    def at(offset, call):
        return [Call(Op.LSEEK, (FD, offset, os.SEEK_SET)), replace(call, note=offset)]

    for width, path in zip(player.widths, rng.sample(paths, 2)):
        player.play_quietly([{"spi": "cs0"}.get(device, device)], [
            opening(path), *at(size, writing(b"xx", refusals=[EFBIG])),
            *at(rng.above(size, 31), writing(b"xx", refusals=[EFBIG, EINVAL])),
            *at(rng.above(size, 31), reading(1)),
            *at(0, Call(Op.WRITE, (FD, rng.choice(BAD_POINTERS), 2), refusals=[EFAULT]))], width)

        calls = [opening(path)]
        for turn in range(6):
            offset = size - rng.randint(1, 36) if rng.chance(0.8) else rng.randrange(size)
            length = rng.one(4095, 4096, 4097) if size - offset < 12 else rng.size(80, 1)
            calls += at(offset, reading(length) if turn % 3 else writing(rng.randbytes(length)))
        calls += at(size - 36, reading(40))
        player.play(calls, width)
        assert set(count_outcomes(calls)) == {"ok"}

        for call in calls[2::2]:
            assert 0 < call.result == min(call.args[2], size - call.note), f"{call}"
            for offset, byte in enumerate(call.after[:call.result], call.note):
                assert call.op == Op.WRITE or known.get(offset, byte) == byte, f"{call}"
                known[offset] = byte
