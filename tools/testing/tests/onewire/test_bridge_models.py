# SPDX-License-Identifier: GPL-2.0-only
"""The models of the 1-Wire bridges, from the shell and under mainline's ds2482 driver."""

import pytest

from fewwire import vcd
from fewwire.onewire_controllers import BRIDGES, plug_bridge
from marks import arm64, dts, thorough
from onewire.master import A, B, NAMES, P, PLUGGED, US, bits, rom
from onewire.test_models import get, only

pytestmark = [thorough, arm64, dts("onewire-bridges.dtsi")]

ADDRESSES = {"ds2482-100": "0x19", "ds2482-800": "0x1c", "ds2484": "0x18"}
W1 = "/sys/bus/w1/devices"
TTY = "/dev/ttySIM1"


def attach(board, chip):
    host = "i2c-bridges" if chip in ADDRESSES else "uart-bridge"
    plug_bridge(board, BRIDGES[chip])
    board.run(f"echo {host} >/sys/bus/platform/drivers_probe")


def rules(board):
    return board.run("simctl violations; simctl violations clear").splitlines()


def i2c(board, chip, *steps):
    """Run steps: hex bytes to write, or a number of bytes to read. Return the answers."""
    lines = []
    for step in steps:
        if isinstance(step, int):
            lines.append(f"i2ctransfer -y 23 r{step}@{ADDRESSES[chip]}")
        else:
            data = bytes.fromhex(step)
            lines.append(f"i2ctransfer -y 23 w{len(data)}@{ADDRESSES[chip]} "
                         f"{' '.join(map(str, data))} 2>/dev/null || echo nak; usleep 1500")
    return board.run("\n".join(lines)).replace("0x", "").replace(" ", "").split()


def serial(board, *steps):
    """Send each string of hex bytes, or run it if it has spaces. Return all responses."""
    lines = [step if " " in step else
             "printf '" + "".join(f"\\{byte:03o}" for byte in bytes.fromhex(step)) +
             "' >&3; usleep 40000" for step in steps]
    return "".join(board.run("\n".join([
        f"exec 3<>{TTY}", "stty raw -echo 9600 <&3", "cat <&3 >/tmp/answers &", *lines,
        "kill $!", "od -An -v -tx1 /tmp/answers"])).split())


def lows(board):
    edges = vcd.read(board.dir / "out.vcd")["onewire"].edges
    return [rise - fall for fall, rise in zip(edges[::2], edges[1::2])]


@pytest.mark.parametrize("chip, complaints", [("ds2482-100", ["no such command"]),
                                              ("ds2482-800", []), ("ds2484", [])])
def test_mainline_driver(board, chip, complaints):
    """The driver identifies the part by Channel Select, which the DS2482-100 lacks."""
    attach(board, chip)
    found = board.run(f"""
        modprobe ds2482
        echo ds2482 {ADDRESSES[chip]} >/sys/bus/i2c/devices/i2c-23/new_device
        sleep 3
        ls {W1}""").split()
    expected = [NAMES[each] for each in PLUGGED]
    if chip == "ds2482-800":
        expected += ["28-00000b2468ac", "28-00000c13579b", "23-000002d7e194"]
    assert sorted(name for name in found if "master" not in name) == sorted(expected)
    assert len(found) - len(expected) == (8 if chip == "ds2482-800" else 1)
    assert board.run(f"""
        cat {" ".join(f"{W1}/{NAMES[each]}/temperature" for each in (A, B, P))}
        echo {ADDRESSES[chip]} >/sys/bus/i2c/devices/i2c-23/delete_device
        rmmod ds2482""").split() == ["21500", "-10125", "36625"]
    seen = rules(board)
    assert len(seen) == len(complaints) and all(map(str.__contains__, seen, complaints)), seen


def test_w1_therm_reads_the_crowd(board):
    only(board, "ds18b20-crowd", count=20)
    attach(board, "ds2484")
    readings = board.run(f"""
        modprobe ds2482
        echo ds2482 0x18 >/sys/bus/i2c/devices/i2c-23/new_device
        sleep 4
        cat {W1}/28-*/temperature
        echo 0x18 >/sys/bus/i2c/devices/i2c-23/delete_device
        rmmod ds2482""").split()
    assert sorted(map(int, readings)) == [10000 + 125 * member for member in range(20)]
    assert not rules(board)


@pytest.mark.parametrize("chip", ADDRESSES)
def test_ds2482_overdrive_and_short(board, chip):
    only(board, "ds2431")
    attach(board, chip)
    assert i2c(board, chip, "b4", 1, "a53c", "d269", 1, "b4", 1, "a533", "96", "e1e1", 1) == [
        "1a", "09", "0a", "2d"]
    assert get(board, "ds2431", "overdrive-slots") == [16]
    assert not rules(board)
    board.run("simctl fault onewire stuck-low")
    assert i2c(board, chip, "b4", 1) == ["04"]


def test_ds2482_refusals(board):
    attach(board, "ds2482-800")
    assert i2c(board, "ds2482-800", "d201", "e1b4", "c378", "00", "f000") == ["nak"] * 5
    refused, status, _ = board.run("""
        i2ctransfer -y 23 w1@0x1c 0xb4 r1 w1 0x96 2>/dev/null || echo nak
        usleep 1500
        i2ctransfer -y 23 w1@0x1c 0x96 r1 w2 0xe1 0xe1 r1""").split()
    assert refused == "nak" and int(status, 16) & 1
    expected = ["complement", "register", "channel", "command", "end of", "busy", "too soon"]
    seen = rules(board)
    assert len(seen) == len(expected) and all(map(str.__contains__, seen, expected)), seen


def test_ds2484_port_and_power_down(board):
    only(board)
    attach(board, "ds2484")
    board.run("simctl set onewire rise-ns 0; simctl trace start onewire")
    assert i2c(board, "ds2484", "c302485a6980", 8, "b4", "8700", "d2d2", "b4", "d2f0") == [
        "02060606080a0900", "nak"]
    board.run("simctl trace stop out.vcd")
    reset, zero, down = lows(board)
    assert (reset, zero) == (480 * US, 68 * US) and down > 3000 * US


def test_ds2480b_searches_and_reads(board):
    only(board, A, B)
    attach(board, "ds2480b")
    first, second = bits(rom(A)), bits(rom(B))
    fork = next(place for place in range(64) if first[place] != second[place])
    path = sum(bit << 2 * place + 1 for place, bit in enumerate(first))
    assert serial(board, "c1", "17455b0f95", "c5e1f0e3b5e1" + path.to_bytes(16, "little").hex(),
                  "e3a5e1beffffe3e3", "e3c5") == (
        "16445a0097" "cdf0" + (path | 1 << 2 * fork).to_bytes(16, "little").hex() + "be500543cd")
    assert not rules(board)


def test_ds2480b_needs_its_wire_at_5_volts(board):
    only(board, A)
    attach(board, "ds2480b")
    board.run("simctl set onewire five-volts 0")
    serial(board, "c1", "5b", "c585")
    seen, = rules(board)
    assert seen.endswith("low is neither a 1 nor a 0: 57000")


def test_ds2480b_strong_pull_up(board):
    """Send Convert T bit by bit with an infinite pulse, then as a byte with the pulse armed."""
    only(board, P, conversions=0)
    attach(board, "ds2480b")
    assert serial(board, "c1", "5b3f", "c5e1cce3", "8585958585859587", "sleep 1", "f1",
                  "3b", "c5e1cce3", "eff1", "e144", "sleep 2") == (
        "5a3e" "cdcc" "8484978484849784" "ec" "3a" "cdcc" "ec" "4476")
    assert get(board, P, "conversions") == [2]
    assert not rules(board)


def test_ds2480b_master_reset_and_rates(board):
    """Four bytes arrive during the reset. Only 0xff is kept, and is taken as a Pulse command."""
    only(board, A)
    attach(board, "ds2480b")
    assert serial(board, "c1", "77", "stty 115200 <&3", "0f", "c1e1ccbeff", "stty 4800 <&3", "00",
                  "stty 9600 <&3", "0f", "c1", "0f")[2:] == "06cdfc00"
    assert get(board, "ds2480b", "master-resets") == [1]
    seen = rules(board)
    assert ["overrun" in rule for rule in seen] == [True] * 3 + [False] and "calib" in seen[3]
    board.run("simctl fault onewire stuck-low")
    assert serial(board, "c1") == "cc"
