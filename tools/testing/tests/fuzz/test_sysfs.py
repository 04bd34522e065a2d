# SPDX-License-Identifier: GPL-2.0-only
"""Writes random text to each of our sysfs files, and checks what an unprivileged user can do."""

import os
import re
import socket
import struct
from collections import defaultdict
from errno import EACCES, EPERM

import pytest

from fewwire.fuzz import (FD, MEMORY, TARGET, Call, Op, closing, count_outcomes, opening, reading,
                          writing)
from fewwire.onewire_board import plug
from marks import targets, thorough

pytestmark = [targets(TARGET), thorough]

CONTROLLERS = ["unio", "onewire", "onewire-w1", "spi", "iebus", "i2c", "can", "serial"]
TRY = "/sys/devices/fewwire-try"
# Files in our folders that belong to mainline's cores and drivers.
FOREIGN = re.compile(r"/(uevent|driver_override|force_ro|console)$|/(power|mtd|power_supply)/"
                     r"|/net/can0/(?!can-gpio/)|/i2c-0/[a-z_]+$")
# These files are binary, and have their own test.
BINARY = re.compile("/(eeprom|nvmem)$")
UDID = "4108feed000a00040000000000000001"
# Valid input for the files that accept neither "1" nor their own contents.
EXAMPLES = {
    "new_device": ["11lc010 b0 hold", "avclan-player 360"], "delete_device": ["b0", "360"],
    "new_match": [f"24c02 {UDID}/{'f' * 32}"], "delete_match": [f"{UDID}/{'f' * 32}"],
    "scan": ["a0 a2", "3a"], "reset": ["3a"], "pec": ["50 auto", "0b 1", "0b require"],
    "erase": ["2 4"], "application_register": ["0123456789abcdef"],
    "addresses": ["190", "1 2 3 4 5 6 7 8"], "unlock": ["190"], "fixed_addresses": ["2a 0x69"],
    "mode": ["i2c", "enumerate", "idle"], "block_protect": ["half"], "new_bus": ["can rx=x:1"],
}
# A write to one of these keeps the wire busy for much of a second, so few such writes are made.
SLOW = re.compile(rb"(0-.*_all|spi0.0/.*_all|unio-0/scan)$")


def walk(board, devices, tests=""):
    folders = " ".join(f"/sys/devices/platform/{device}" for device in devices)
    return sorted(board.run(f"find {folders} {TRY} -type f {tests}").split())


def word(rng):
    number = rng.near(10, 100, 0xfff, 25_000, 100_000, 3_600_000, width=rng.one(8, 16, 32, 64))
    return rng.one(*[b"%d" % number] * 4, b"%x" % number, b"0x%X" % number, b"-%d" % number,
                   b"+%d" % number, b"0%o" % number, b"9" * rng.randint(19, 40), b"", b"0x", b"-",
                   b"%s%n", b"y", b"all", b"../x", b"a" * rng.one(19, 20, 31, 32, 33, 200),
                   rng.randbytes(rng.randint(1, 8)))


def varied(rng, text):
    """Return a random mutation of the text."""
    words = text.split(b" ")
    place = rng.randrange(len(words))
    words[place:place + rng.one(0, 1, 1, 1)] = [word(rng)] * rng.one(0, 1, 1, 1, 1, 2, 9, 130)
    return rng.one(*[b" ".join(words)] * 6, rng.corrupt(text), text[:rng.randint(0, len(text))],
                   text.ljust(rng.one(4095, 4096, 4097), rng.one(b" ", b"0", b"\n", b"\0")),
                   (text + b" ") * (4096 // (len(text) + 1))) + rng.one(b"", b"\n", b"\n", b"\0")


def is_slow(path, text):
    """Return whether this write may start a long scan or fill a chip."""
    return SLOW.search(path.encode()) and re.match(rb"\s*(all|\+?0*1\b|[yYtT]|\w+\s+\w)", text)


@pytest.mark.parametrize("device", CONTROLLERS)
def test_stores(board, player, rng, device):
    board.reset(device)
    if device == "onewire":
        plug(board, "ds2423", "ds2430a", "ds2438", "ds28e17", "max31850")
    board.run("usleep 500000")
    # Group the files that differ only in their chip, and test one of each group.
    kinds = defaultdict(list)
    for path in walk(board, [device], "-perm -200"):
        if not FOREIGN.search(path) and not BINARY.search(path):
            kinds[re.sub(r"\b\w+-[0-9a-f]{4,}\b|hwmon\d+", "", path)].append(path)
    # In reverse order, new_device comes before delete_device, so there is a device to delete.
    paths = [rng.choice(kinds[kind]) for kind in sorted(kinds, reverse=True)]
    assert any(path.endswith("/max_irq_off_us") for path in paths)

    shown = {path: reading(256) for path in paths}
    player.play([call for path in paths
                 for call in (opening(path, os.O_RDONLY), shown[path], closing())])

    calls, writes = [], {}
    for path, show in shown.items():
        present = [show.after[:show.result].strip()] if show.result > 0 else []
        valid = [*map(str.encode, EXAMPLES.get(os.path.basename(path), [])), *present, b"1"]
        texts = [*valid, *(varied(rng, rng.choice(valid)) for _ in range(12))]
        texts = [text for text in texts
                 if text == b"a0 a2" or not is_slow(path, text) or rng.chance(0.03)]
        writes[path] = [writing(text, note=path) for text in [b"?\xff !", *texts, *present]]
        calls += [opening(path, os.O_WRONLY), *writes[path], closing()]
    player.play(calls)

    for junk, *_ in writes.values():
        assert junk.result < 0, f"{junk}"
    rejecting = [path for path, each in writes.items() if all(call.result <= 0 for call in each)]
    print("nothing was taken by", rejecting)
    assert len(rejecting) <= 2 + len(paths) / 3
    player.play([call for path in walk(board, [device], "-perm -400")
                 if not FOREIGN.search(path) and not BINARY.search(path)
                 for call in (opening(path, os.O_RDONLY), reading(256), closing())])


REQUESTS = [
    "unio @0 rate=50000 open_drain max_irq_off_us=1000", "w1 @3 no_overdrive",
    "onewire @60 strong-pullup=@2 recovery_us=20 search_interval_ms=0",
    "spi sck=@4 mosi=@5 miso=@6,no-pull cs=@11,invert speed=1000 cpol cpha lsb_first",
    "microwire sck=@4 mosi=@5 miso=@6 cs=@7 device=eeprom-93c66 data_size=16 speed=1000000",
    "iebus rx=@12 tx=@13 address=0x123 mode=1 clock=6000000",
    "smbus scl=@24 sda=@26 smbsus=@29 rate=50000 single_master", "i2c scl=@25 sda=@27 rate=400000",
    "can rx=@32,pull-up tx=@33 standby=@36 max_irq_off_us=2500",
    "serial tx=@40 rx=@42 rts=@44 cts=@45 dcd=@48 rs485-de=@50 rs485"]
# Their drivers expect properties that no request can give.
SPI_DEVICES = [b"spi-daisy-chain", b"upd72042a", b"upd72042b", b"eeprom-93c46"]


def test_new_buses(board, player, rng):
    def corrupted(request):
        words = rng.choice(REQUESTS).encode().split()
        return rng.one(
            varied(rng, request), request + b" " + rng.choice(words),
            b"spi sck=@4 mosi=@5 miso=@6 cs=@10 device=" + rng.choice(SPI_DEVICES),
            request.replace(rng.choice(request.split()), rng.choice(words)),
            re.sub(rb"(?<==)\w+", lambda old: rng.one(old[0], word(rng)), request),
            re.sub(rb"(?<=@)\d+", lambda old: rng.one(old[0], b"%d" % rng.near(63)), request))

    left = f"ls {TRY} /sys/kernel/software_nodes; sed -n '/|/p' /sys/kernel/debug/gpio"
    before = board.run(left)
    for width in player.widths:
        valid = rng.choice(REQUESTS).encode()
        texts = [valid, valid, *(corrupted(rng.choice(REQUESTS).encode()) for _ in range(16)), b"?"]
        writes = [writing(text.replace(b"@", b"fewwire-sim:"), note=text) for text in texts]
        deletes = [writing(varied(rng, name), FD + 1)
                   for name in (b"unio-gpio.0", b"can-gpio.1", b"spi-timed-gpio.100") * 3]
        assert player.play([opening(f"{TRY}/new_bus", os.O_WRONLY), *writes,
                            opening(f"{TRY}/delete_bus", os.O_WRONLY), *deletes], width,
                           after=f"fewwire-try remove all; {left}") == before
        assert writes[0].outcome == "ok" and set(count_outcomes(writes)) == {
            "ok", "ENXIO", "EINVAL"}


def test_an_unprivileged_user(board, player):
    """The user may read a temperature. No other file may move a wire or turn interrupts off."""
    board.reset(*CONTROLLERS)
    index, *nodes = board.run("""sleep 2; cd /sys
        echo 0 >bus/onewire/devices/onewire-0/search_interval_ms
        echo 0 >devices/w1_bus_master1/w1_master_search; sleep 1
        modprobe can-raw; cat class/net/can0/ifindex
        ls /dev/unio-* /dev/onewire-* /dev/iebus* /dev/i2c-* /dev/spidev* /dev/ttyGPIO*""").split()
    paths = [path for path in walk(board, CONTROLLERS)
             if not re.search("/(power|power_supply|queues)/|/temp1_(input|alarm)$", path)]

    reads = [reading(64, note=path) for path in paths]
    calls = [opening(node, flags, refusals=[EACCES])
             for node in nodes for flags in (os.O_RDONLY, os.O_WRONLY, os.O_ACCMODE)]
    for path, read in zip(paths, reads):
        calls += [opening(path, os.O_WRONLY, refusals=[EACCES]), opening(path, os.O_RDONLY), read,
                  closing()]
    calls += [Call(Op.SOCKET, (socket.PF_CAN, socket.SOCK_RAW, 1)),
              Call(Op.BIND, (FD, MEMORY, 24), struct.pack("<H2xi16x", socket.AF_CAN, int(index))),
              writing(bytes(16)),
              # SIOCSIFFLAGS, to bring the interface up.
              Call(Op.IOCTL, (FD, 0x8914, MEMORY), struct.pack("16sH22x", b"can0", 1),
                   refusals=[EPERM])]

    statistics = "cd /sys/devices/platform; for each in */statistics; do {}; done"
    nets = [line.split()[1] for line in board.run("simctl list").splitlines()
            if line.startswith("net")]
    board.run(statistics.format("echo 1 >$each/reset"))
    player.play_quietly(nets, calls, user="65534")
    assert len(nets) > 20 and count_outcomes(reads)["ok"] > 200
    assert board.run(statistics.format("cat $each/longest_irq_off_ns")).split() == [
        "0"] * len(CONTROLLERS)
