# SPDX-License-Identifier: GPL-2.0-only
"""The uPD72042 driver, against the model units and against the GPIO controller."""

import errno
import os

import pytest

from fewwire import iebus, vcd
from fewwire.iebus_board import WHOLE_FRAME_US, Outcome, Unit, numbered
from fewwire.traffic import compare
from marks import arm64, odd, smoke, targets, thorough

PROBED = ["spi"]

ADAPTER = "/sys/bus/iebus/devices/iebus1"
DRIVER = "/sys/bus/spi/drivers/iebus-upd72042"
MISSED = f"{DRIVER}/spi0.3/missed_broadcast_master"
LONG = numbered(7, 256)

# `send` prints the data that it read, or the error. `listen BUS COUNT` prints messages in the
# background.
PRELUDE = """
bus=1
send() { iebusctl send $bus "$@" 2>&1 || :; }
listen() { iebusctl dump -m -w 3 -n $2 $1 2>complaints & usleep 20000; }
offer() { iebusctl offer -w 3 "$@" & usleep 20000; }
"""


def play(board, script):
    return board.run(f"{PRELUDE}{script}\nwait").splitlines()


def sends(peer, *message, **options):
    return peer.load(*message, **options) + peer.set(send=1) + peer.wait()


def errors(lines):
    names = {f"({os.strerror(number)})": name for number, name in errno.errorcode.items()}
    return [names.get(line[line.rfind("("):], line) for line in lines]


def counters(board):
    lines = board.run(f"cd {ADAPTER}/statistics; grep . *").splitlines()
    return {name: int(value) for name, value in (line.split(":") for line in lines)}


def exchange(board, size=70, before="", after=""):
    """Exchange a message of several frames: write and read, as master and as slave."""
    peer, data = Unit(board), LONG[:size]
    assert play(board, f"""{before}
        listen $bus 1; {sends(peer, 0x190, data)} wait
        offer $bus 190 {data[::-1].hex()}; {sends(peer, 0x190, control=7)} wait
        send U 190 440 f {data.hex()}; {peer.offer(data)} send U 190 440 7
        {after}""") == [
            f"U 440 190 f {data.hex()}", f"U xxx 190 7 {data[::-1].hex()}",
            f"U 190 440 7 {data.hex()}"]
    assert peer.result() == data[::-1]
    assert peer.log()[-1] == f"U 190 440 f {data.hex()}"


@smoke
def test_each_way(board, target):
    exchange(board, 70 if target == "arm64" else 35)
    assert board.run("simctl violations") == ""


@arm64
@pytest.mark.parametrize("size", [1, 32, 33, pytest.param(256, marks=thorough)])
def test_lengths(board, size):
    exchange(board, size)
    assert board.run("simctl violations") == ""


@arm64
def test_broadcasts(board):
    peer = Unit(board)

    assert play(board, f"""listen 1 2; {sends(peer, 0x1ff, LONG[:70], broadcast=True)}
        {sends(peer, 0xfff, b"a", 0xe, True)} send B 190 4ff f {LONG[:70].hex()}""") == [
            f"B 440 xxx f {LONG[:70].hex()}", "B 440 xxx e 61"]
    assert peer.log()[-1] == f"B 190 4ff f {LONG[:70].hex()}"
    assert board.run("simctl violations") == ""


@arm64
def test_mode_0_with_the_other_crystal(board):
    peer = Unit(board)
    board.run(f"""simctl unplug head-unit; simctl unplug cd-changer
        {peer.set(mode=0, crystal_khz=6000)} simctl set upd72042 crystal-khz 6000
        echo 0 >{ADAPTER}/mode; echo 6000000 >{ADAPTER}/clock_frequency""")
    exchange(board, size=40)
    assert board.run("simctl violations") == ""


@arm64
def test_errors_of_a_transfer(board):
    peer, contender = Unit(board), Unit(board, "iebus-peer2")
    write = f"send U 190 440 f {LONG[:100].hex()}\n"
    contend = contender.wait("contend") + contender.set(contend=1)
    lines = play(board, f"""send U 190 555 f 01; send U 190 555 7; send U 190 555 0
        send U 190 440 7; {peer.set(full=1)} {write} {peer.set(full=0, refuse_after=40)} {write}
        {peer.set(refuse_after=256)} simctl fault iebus unplug iebus-peer 900; {write}
        simctl plug iebus-peer; simctl plug iebus-peer2
        {contender.set(address=0x100)} {contender.load(0x360)}
        {contend} send -r0 U 190 440 f 01
        {contend} send -r0 U 190 440 0
        {contend} send -r0 B 190 fff f 01
        {contender.wait('contend')} {contender.load(0x3ff, broadcast=True)}
        {contend} send -r0 B 190 fff f 01
        {contender.wait('contend')} {contender.set(contend=3)} send -r3 U 190 440 f 02
        {peer.set(bad_parities=9, parity_field=4, refuse=0)} {peer.offer(b"ab")} send U 190 440 7
        {peer.set(bad_parities=999)} {peer.offer(b"ab")} send U 190 440 7
        {peer.set(bad_parities=0)} {peer.offer(LONG[:100])}
        (usleep 10000; {peer.set(offer=50)}) & send U 190 440 7""")
    assert errors(lines) == [
        "ECOMM", "ECOMM", "ENXIO", "ECOMM", "ECOMM", "ECOMM", "ECOMM",
        "ECOMM", "ENXIO", "ECOMM", "U 190 440 7 6162", "ECOMM", "EPROTO"]
    assert "after byte 40:" in lines[5]

    # Refused bytes shift the frames, so TBF is neither empty nor full between them.
    assert play(board, f"{peer.set(refuse=5)} {write}") == []
    assert peer.log()[-2:] == ["U 190 440 f 02", f"U 190 440 f {LONG[:100].hex()}"]
    assert board.run("simctl violations") == ""

    assert errors(play(board, f"""simctl fault iebus stuck-high; {write}
        simctl fault iebus clear; usleep 5000; send U 190 440 f 03""")) == ["EBUSY"]
    assert peer.log()[-1] == "U 190 440 f 03"


@arm64
def test_a_failure_puts_no_other_frame_on_the_bus(board):
    lines = play(board, f"""simctl trace start iebus; {Unit(board).set(full=1)}
        send U 190 555 7; send U 190 440 7; send U 190 440 f 01; simctl trace stop bus.vcd""")
    frames = iebus.decode(vcd.read(board.dir / "bus.vcd")["iebus"])

    # The write is tried again only if the driver saw that it had won arbitration.
    sent = [(frame.slave, frame.control) for frame in frames]
    assert sent in [[(0x555, None), (0x440, 7), *[(0x440, 0xf)] * tries] for tries in (1, 2, 3)]
    assert errors(lines) == ["ECOMM"] * 3


@arm64
def test_offers_and_locks(board):
    peer, data = Unit(board), LONG[:70]
    taken = [f"U xxx 190 7 {data.hex()}"]
    read = sends(peer, 0x190, control=7)

    # The offer must survive our own transfers, a reader that gives up, and a reset of the chip.
    for meanwhile in ["send U 190 360 f 0102; send U 190 360 0 >/dev/null",
                      f"{peer.set(max_frames=1)} {read} {peer.set(max_frames=0)} usleep 600000",
                      "simctl set upd72042 runaway 1; usleep 50000"]:
        assert play(board, f"offer 1 190 {data.hex()}; {meanwhile}\n{read}") == taken
        assert peer.result() == data

    # Our write waits for a read that another master has begun.
    assert play(board, f"""offer 1 190 {data.hex()}; {peer.set(send=1)} usleep 5000
        send U 190 360 f 03; {peer.wait()}""") == taken
    assert (peer.result(), peer.values()["frames"]) == (data, 3)

    assert play(board, f"""{peer.set(max_frames=1)} {sends(peer, 0x190, data, 0xb)}
        cat {ADAPTER}/locks; echo 190 >{ADAPTER}/unlock; cat {ADAPTER}/locks
        {read}""") == ["190 440"]
    assert peer.values()["outcome"] == Outcome.CONTROL_NAK
    assert board.run("simctl violations") == ""


@arm64
@pytest.mark.parametrize("load", ["quiet", "storm"])
def test_floods(board, load):
    peer = Unit(board)
    lines = play(board, f"""simctl load {load}; listen 1 10; {peer.load(0x190, 32)}
        {peer.set(flood=10)} wait; simctl load quiet""")
    # The peer counts the messages that the chip had no room for as failed.
    assert compare(lines, [f"U 440 190 f {numbered(n, 32).hex()}" for n in range(10)],
                   peer.values()["failed"]).faults() == []
    assert board.run("simctl violations") == ""


@arm64
def test_an_overrun_is_counted(board):
    peer = Unit(board)
    assert "No data" in board.fail(f"cat {MISSED}")
    board.run(peer.set(address=0x4a7))

    # Each access is so slow that the next broadcast finds RBF in use.
    lines = play(board, f"""listen 1 1; {peer.load(0xfff, 100, broadcast=True)}
        simctl set board gpio-write-ns 4000; {peer.set(sequence=0, flood=1)} {peer.wait("flood")}
        simctl set board gpio-write-ns 0; {sends(peer, 0xfff, b"abc", broadcast=True)}""")
    assert lines == ["B 4a7 xxx f 616263"] and board.run(f"cat {MISSED}") == "4a7"
    assert counters(board)["overruns"] and "was lost" in board.run("cat complaints")
    assert board.run("simctl violations") == ""


@arm64
def test_a_cut_frame_is_counted(board):
    peer = Unit(board)
    lines = play(board, f"""listen 1 1; {peer.set(stop_after=70)}
        {sends(peer, 0xfff, b"cut short", broadcast=True)} {sends(peer, 0x190, b"z")}""")
    assert lines == ["U 440 190 f 7a"] and counters(board)["cut_frames"] == 1
    assert board.run("simctl violations") == ""


@targets("arm64", "debug")
def test_runaway_reset_and_absent_chip(board):
    peer = Unit(board)
    write = f"send U 190 440 f {LONG[:40].hex()}\n"
    lines = play(board, f"""(usleep 10000; simctl set upd72042 runaway 1) & {write} {write}
        simctl unplug upd72042; simctl plug upd72042; {write}
        simctl fault iebus unplug upd72042 100; {write} {write}
        simctl plug upd72042; usleep 1100000; listen 1 1; {sends(peer, 0x190, b"a")}""")
    assert errors(lines) == ["EIO", "EIO", "EIO", "U 440 190 f 61"]
    assert peer.log() == [f"U 190 440 f {LONG[:40].hex()}"] * 2
    for words in "has run away", "has been reset", "has stopped answering":
        assert words in board.log


@targets("arm64", "debug")
def test_chip_pulled_while_a_frame_is_read_out(board):
    peer = Unit(board)
    # If the chip is removed while a frame is read from it, the data must not be filled with ones.
    assert play(board, f"""listen 1 1; simctl fault sck unplug upd72042 400
        {sends(peer, 0x190, LONG[:32])} simctl plug upd72042; cat {ADAPTER}/locks
        {sends(peer, 0x190, b"b")}""") == ["U 440 190 f 62"]
    assert "while a frame was read" in board.log


@targets("arm64", "debug")
def test_standby_while_there_is_no_address(board):
    peer = Unit(board)
    standby = "simctl get upd72042 standby"
    assert play(board, f"""simctl violations clear; simctl set sck edges 0; usleep 300000
        simctl get sck edges; {standby}; echo >{ADAPTER}/addresses; {standby}
        send U 123 440 f 05; {standby}; echo 190 >{ADAPTER}/addresses; {standby}
        echo spi0.3 >{DRIVER}/unbind; {standby}; simctl violations""") == list("001101")
    assert peer.log()[-1] == "U 123 440 f 05"


@arm64
def test_noise_on_the_interrupt_leaves_threads_a_share(board):
    # The noise lasts for 0.2 s. Each check of the chip takes 32 clock edges.
    edges = board.run("""simctl set sck edges 0; simctl fault upd-irq noise 10000 10000 10000
        usleep 200000; simctl get sck edges; simctl fault upd-irq clear""")
    assert 100 < int(edges) / 32 < 800
    exchange(board, size=3)


@arm64
def test_with_the_gpio_controller(board):
    data = LONG[:70].hex()
    board.run("echo iebus >/sys/bus/platform/drivers_probe")
    assert errors(play(board, f"""
        echo {WHOLE_FRAME_US} >/sys/devices/platform/iebus/max_irq_off_us
        echo 120 >/sys/bus/iebus/devices/iebus0/addresses
        listen 0 2; send U 190 120 f {data} B 190 fff f {data}; wait
        offer 0 120 {data} >/dev/null; send U 190 120 7; wait
        send U 190 555 f 01; send U 190 120 7; bus=0
        listen 1 2; send U 120 190 f {data} B 120 fff f {data}; wait
        offer 1 190 {data} >/dev/null; send U 120 190 7""")) == [
            f"U 190 120 f {data}", f"B 190 fff f {data}", f"U 190 120 7 {data}",
            "ECOMM", "ECOMM",
            f"U 120 190 f {data}", f"B 120 xxx f {data}", f"U 120 190 7 {data}"]
    assert board.run("simctl violations") == ""


def restart_with(board, **parameters):
    """Reset the chip while the module has these parameters."""
    folder = "/sys/module/iebus_upd72042/parameters"
    board.run("".join(f"echo {value} >{folder}/{name}\n" for name, value in parameters.items()) +
              f"""echo >{ADAPTER}/addresses; echo 190 >{ADAPTER}/addresses
              echo 0 >{folder}/multiple_frames; echo 1 >{folder}/start_interrupts""")


@arm64
def test_multiple_frames(board):
    peer = Unit(board)
    restart_with(board, multiple_frames=1)
    exchange(board, 40)

    # Fetching a frame takes so long that the next has begun by then.
    lines = play(board, f"""listen 1 4; {peer.load(0x190, 32)} simctl set board gpio-write-ns 2000
        {peer.set(sequence=0, flood=4)} {peer.wait("flood")} simctl set board gpio-write-ns 0""")
    assert lines == [f"U 440 190 f {numbered(n, 32).hex()}" for n in range(4)]

    # Our reads alternate with the peer's writes, and both kinds pass through RBF.
    lines = play(board, f"""listen 1 8; {peer.load(0x190, 2)} simctl set board gpio-write-ns 2000
        {peer.set(sequence=0, failed=0, flood=8, gap_us=1500)} send -k -n 8 U 190 360 0 >reads
        {peer.wait("flood")} simctl set board gpio-write-ns 0""")
    assert compare(lines, [f"U 440 190 f {numbered(n, 2).hex()}" for n in range(8)],
                   peer.values()["failed"]).faults() == []
    assert board.run("cat reads").splitlines() == ["U 190 360 0 50"] * 8
    assert board.run("simctl violations") == ""


@arm64
def test_without_start_interrupts(board):
    peer, data = Unit(board), LONG[:32]
    restart_with(board, start_interrupts=0)
    assert play(board, f"""simctl set upd72042 interrupts 0; send U 190 440 f 01
        listen 1 1; {sends(peer, 0x190, b"a")} wait; simctl get upd72042 interrupts""") == [
            "U 440 190 f 61", "2"]
    exchange(board, 40)

    # Our write still waits for a read that another master has begun.
    assert play(board, f"""offer 1 190 {data.hex()}; {peer.load(0x190, control=7)}
        {peer.set(send=1)} usleep 2000; send U 190 360 f 03; {peer.wait()}""") == [
            f"U xxx 190 7 {data.hex()}"]
    assert (peer.result(), board.run("simctl violations")) == (data, "")


def probe(board, name, setup):
    board.reset()
    return board.run(f"""simctl {setup}; echo {name} >/sys/bus/platform/drivers_probe
        ls /sys/bus/iebus/devices""")


@arm64
@odd
@pytest.mark.parametrize("name, value", [("upd-a", "msb-first 1"), ("upd-bytes", "msb-first 0"),
                                         ("upd-two-wire", "two-wire 1"),
                                         ("upd-polled", "msb-first 1")])
def test_variants(board, name, value):
    bus = probe(board, name, f"set upd72042 {value}")
    # A polled chip would keep the guest busy while it waits for the host.
    addresses = f"/sys/bus/iebus/devices/{bus}/addresses"
    exchange(board, 40, f"bus={bus}; echo 190 >{addresses}", f"echo >{addresses}")
    assert board.run("simctl violations; simctl get mosi contentions") == "0"


@arm64
@odd
def test_another_variant_than_declared_or_none(board):
    for name, setup in [("upd-a", "set upd72042 msb-first 0"), ("upd-a", "unplug upd72042"),
                        ("upd-bytes", "set upd72042 msb-first 1"),
                        ("upd-two-wire", "unplug upd72042")]:
        assert probe(board, name, setup) == ""
        assert "after a reset, not" in board.log
