# SPDX-License-Identifier: GPL-2.0-only
"""AVC-LAN: iebusctl dump --decode, the Wireshark dissector and the example CD changer."""

import os
import struct
import subprocess
import tempfile
from pathlib import Path

import pytest

from fewwire.guest import TOP
from fewwire.iebus_board import ADAPTER, CONTROLLER, WHOLE_FRAME_US, Unit, dumped
from marks import arm64, thorough

PROBED = ["iebus"]

LONG = "002563940102030405060708090a0b0c0d0e0f101112131415161718191a1b1c"

HEAD_TO_ALL = "head unit > all units: communication > communication control: "
HEAD_TO_AUDIO = "head unit > audio unit: "
AUDIO_TO_HEAD = "audio unit > head unit: "
CONTROL = "communication control > communication: "
PLAYER = "audio unit > group 1: CD player > status: "
RECORDED = {
    "bus-scan": [
        HEAD_TO_ALL + "device list request",
        AUDIO_TO_HEAD + CONTROL + "device list, tuner, CD player, switch with name, speaker beep, "
        "amplifier",
        "CD changer > head unit: " + CONTROL + "device list, CD changer"],
    "head-unit-boot": [
        HEAD_TO_ALL + "restart",
        "head unit > all units: communication control > communication control: unknown message 58",
        HEAD_TO_AUDIO + "command switch > tuner: initial report request",
        "head unit > group 1: information display > status: status report",
        PLAYER + "status report, disc 1, track unknown, time unknown",
        HEAD_TO_AUDIO + "command switch > tuner: status request",
        HEAD_TO_AUDIO + "command switch > CD player: initial report request",
        AUDIO_TO_HEAD + CONTROL + "devices listened to",
        HEAD_TO_AUDIO + "command switch > amplifier: initial report request",
        AUDIO_TO_HEAD + "tuner > command switch: initial report",
        HEAD_TO_AUDIO + "command switch > amplifier: status request",
        AUDIO_TO_HEAD + "tuner > command switch: status answer",
        HEAD_TO_AUDIO + "communication > communication control: unknown message 02",
        HEAD_TO_ALL + "general query",
        AUDIO_TO_HEAD + "CD player > command switch: initial report",
        AUDIO_TO_HEAD + CONTROL + "devices listened to",
        PLAYER + "loader report",
        HEAD_TO_AUDIO + "communication > communication control: unknown message 02",
        HEAD_TO_AUDIO + "communication > CD player: unknown message 8e",
        AUDIO_TO_HEAD + "amplifier > command switch: initial report",
        PLAYER + "loader report",
        AUDIO_TO_HEAD + "amplifier > command switch: status answer"],
    "interrupted": ["CD changer 2 > group 1: " + CONTROL + "device announcement, CD changer 2"],
    "playback-report": [PLAYER + "status report, disc 1, track 2, time 3:15"],
}

TO_DSP = "head unit > DSP amplifier: "
UNUSUAL = {
    "U 123 440 f 00777899": "unknown unit 123 > DSP amplifier: "
                            "unknown device 77 > unknown device 78: unknown message 99",
    "U 160 440 f ff256394": TO_DSP + "command switch > CD changer: next track",
    "U 160 440 f 00257494": TO_DSP + "command switch > amplifier: unknown message 94",
    "U 160 440 f 01256394": TO_DSP + "unknown format",
    "U 160 440 e 00256394": TO_DSP + "unknown format",
    "U 160 440 f 002563": TO_DSP + "unknown format",
    "B 160 fff f 1201": "head unit > all units: unknown format",
    "B 160 fff f 120145": HEAD_TO_ALL + "device in use, too short",
    "B 160 fff f 1201456362": HEAD_TO_ALL + "device in use, CD changer",
    "U 160 440 f 00011210": TO_DSP + CONTROL + "device list",
    "U 160 440 f 000112109960": TO_DSP + CONTROL + "device list, unknown device 99, tuner",
    "B 190 1ff f 6231f101100102031500": PLAYER + "status report, too short",
    "B 190 1ff f 6231f101100c1210050080": PLAYER + "status report, disc 12, track 12, time 10:05",
    "B 190 1ff f 6231f101100102000200c0": PLAYER + "status report, disc 1, track 2, time -0:02",
    "B 190 1ff f 6231f10110ff0a017f0080":
        PLAYER + "status report, disc unknown, track unknown, time unknown",
}


@pytest.fixture
def board(board, target):
    """Raise the budget. With a smaller one, even an idle kernel occasionally loses a frame."""
    board.run(f"echo {WHOLE_FRAME_US} >{CONTROLLER}/max_irq_off_us")
    return board


@pytest.fixture(scope="module")
def plugins():
    """A folder with the dissector, which any user can read."""
    with tempfile.TemporaryDirectory(prefix="fewwire.") as name:
        script = Path(name) / "iebus.lua"
        subprocess.run(["make", "-s", "-C", TOP / "tools", f"O={name}", script], check=True)
        script.chmod(0o644)
        script.parent.chmod(0o755)
        yield script.parent


@pytest.fixture
def tshark(plugins):
    """Return a function that gives some fields of each packet in a file."""
    # As root, tshark would load the system's plug-ins instead of ours.
    nobody = {} if os.getuid() else {"user": 65534, "group": 65534}

    def run(path, *fields):
        copy = plugins / path.name
        copy.write_bytes(path.read_bytes())
        copy.chmod(0o644)
        done = subprocess.run(
            ["tshark", "-n", "-2", "-r", copy, "-T", "fields",
             *(f"-e{field}" for field in ("_ws.lua.error", *fields))],
            env={"PATH": "/usr/bin", "HOME": plugins, "WIRESHARK_PLUGIN_DIR": plugins},
            cwd=plugins, capture_output=True, text=True, **nobody)
        assert done.returncode == 0 and "Lua" not in done.stderr, done.stderr
        rows = [line.split("\t") for line in done.stdout.splitlines()]
        assert not any(row[0] for row in rows)
        return [row[1:] for row in rows]

    return run


@arm64
def test_recordings(board, captures, tshark):
    expected = []
    for name, words in RECORDED.items():
        path = captures / "iebus" / f"{name}.vcd"
        (board.dir / path.name).write_bytes(path.read_bytes())
        expected += zip(path.with_suffix(".expected").read_text().splitlines(), words, strict=True)
    replays = "".join(f"simctl replay iebus {name}.vcd\n" for name in RECORDED)
    lines = dumped(board, replays, f"--decode -n {len(expected)} -p car.pcap", 600)
    assert lines == [f"{line} # {words}" for line, words in expected]

    rows = tshark(board.dir / "car.pcap", "iebus.broadcast", "_ws.col.Source",
                  "_ws.col.Destination", "iebus.control", "iebus.data", "_ws.col.Info",
                  "avclan.disc", "avclan.track", "avclan.seconds")
    assert [(f"{'UB'[int(row[0])]} {row[1]} {row[2]} {int(row[3], 0):x} {row[4]}", row[5])
            for row in rows] == expected
    assert rows[-1][6:] == ["1", "2", "195"]


@arm64
def test_unusual_messages(board, tshark):
    """The long message's second frame would decode as a button press if it stood alone."""
    lines = [*UNUSUAL, f"U 160 440 f {LONG}00256394", "U 160 777 f 00"]
    words = [*UNUSUAL.values(), *[TO_DSP + "part of a message"] * 2,
             "head unit > unknown unit 777: no data"]
    (board.dir / "lines").write_text("\n".join(lines))
    seen = dumped(board, "simctl unplug head-unit; simctl unplug upd72042\n"
                  "iebusctl send -k 0 -f lines 2>&1 || true", f"-Ad -n {len(words)} -p all.pcap", 9)
    assert [line.split("; ")[1] for line in seen] == words
    assert [line.split(" # acks ")[0] for line in seen] == [
        *UNUSUAL, f"U 160 440 f {LONG}", "U 160 440 f 00256394", "U 160 777 - -"]

    rows = tshark(board.dir / "all.pcap", "_ws.col.Info", "iebus.control", "iebus.length",
                  "iebus.ack_slave", "iebus.own", "avclan.code", "avclan.message", "avclan.unknown")
    assert [row[0] for row in rows] == words
    assert rows[0][1:] == ["0x0f", "4", "1", "1", "0x99", "", "1"]
    assert rows[1][1:] == ["0x0f", "4", "1", "1", "0x94", "next track", ""]
    assert rows[-3][1:] == ["0x0f", "36", "1", "1", "", "", ""]
    assert rows[-1][1:] == ["", "", "0", "1", "", "", ""]


@arm64
def test_whole_messages_are_decoded_and_can_be_sent_again(board):
    peer, long = Unit(board), bytes.fromhex(LONG + "aa")
    line = f"U 440 360 f {long.hex()} # DSP amplifier > CD changer: command switch > CD changer: "
    assert dumped(board, "simctl unplug cd-changer\n" + peer.load(0x360, long) + peer.set(send=1),
                  "-d -n 1 -a 360", 9) == [line + "next track"]
    board.run(f"simctl plug cd-changer; iebusctl send 0 '{line}next track'")
    assert Unit(board, "cd-changer").log() == [line.partition(" #")[0]]


def packet(data, version=1, offset=20, flags=0, master=0x160, dropped=0):
    header = struct.pack(">BBHHHBBHII", version, offset, flags, master, 0x360, 0xf, 0, 0, 0,
                         dropped)
    return header.ljust(offset, b"\xee") + bytes.fromhex(data)


def write_pcap(path, packets):
    path.write_bytes(struct.pack("<IHHIIII", 0xa1b23c4d, 2, 4, 0, 0, 276, 147) + b"".join(
        struct.pack("<IIII", number, 0, len(each), len(each)) + each
        for number, each in enumerate(packets)))
    return path


def test_dissector_follows_the_layout(tshark, tmp_path):
    """The layout may grow, and other programs use its link type too."""
    ours = [packet("00256394"), packet("00256394", offset=24, flags=0x8000),
            packet("00256394", master=0xffff, dropped=7), packet("00256394", flags=0x20)]
    others = [packet("00256394", version=2), packet("00256394", offset=19), ours[0][:19],
              ours[1][:22]]
    rows = tshark(write_pcap(tmp_path / "mixed.pcap", ours + others), "frame.protocols",
                  "_ws.col.Source", "iebus.master", "avclan.message", "iebus.dropped", "iebus.loss")
    assert [row[1:] for row in rows[:4]] == [
        *[["160", "0x0160", "next track", "0", ""]] * 2, ["xxx", "", "next track", "7", "1"],
        ["160", "0x0160", "next track", "0", "1"]]
    assert all("user_dlt" in row[0] and not any(row[1:]) for row in rows[4:]) and len(rows) == 8


@thorough
def test_dissector_takes_every_code_at_every_length(tshark, tmp_path):
    packets = [packet(f"00{devices}{code:02x}{'9a' * length}") for code in range(256)
               for devices in ("0112", "1201", "2563", "6331") for length in (0, 1, 7, 8)]
    rows = tshark(write_pcap(tmp_path / "codes.pcap", packets), "avclan.code")
    assert [int(code, 0) for code, in rows] == [each[23] for each in packets]


@arm64
def test_example_changer(board):
    head_unit = Unit(board, "head-unit")

    def step(commands):
        return commands + "usleep 40000\n"

    def ask(target, data):
        return step(head_unit.load(target, bytes.fromhex(data), broadcast=target == 0xfff) +
                    head_unit.set(send=1))

    script = (step("simctl unplug cd-changer; avclan-changer /dev/iebus0 >buttons 2>&1 & pid=$!\n")
              + step(head_unit.set(enable=1) + head_unit.set(button=0x90))
              + step(head_unit.set(send=1) + head_unit.set(button=0x91))
              + ask(0x360, "002563e0") + ask(0x360, "002563e2") + ask(0xfff, "12012007")
              + step(head_unit.set(enable=1))
              + step("".join(head_unit.set(button=code) for code in (0x94, 0x94, 0xb0, 0x77)))
              + step(head_unit.set(enable=0) + head_unit.set(button=0x95)) + "kill $pid")
    exchange = [
        "B 160 fff f 120100", "U 360 160 f 0001121063",
        "U 160 360 f 002563e0", "U 360 160 f 006325f00131100101",
        "U 160 360 f 002563e2", "U 360 160 f 006325f20110010100000080",
        "B 160 fff f 12012007", "U 360 160 f 000112300700",
        "U 160 360 f 0012634201", "U 360 160 f 0063125201",
        "B 160 fff f 12014563", "B 360 1ff f 6331f10110010100000080",
        *(f"U 160 360 f 002563{code}" for code in ("94", "94", "b0", "77")),
        "U 160 360 f 0012634301", "U 360 160 f 0063125301"]
    assert dumped(board, script) == exchange
    assert (board.dir / "buttons").read_text().splitlines() == [
        "next track", "next track", "random on", "unknown code 77"]
    assert head_unit.values()["changer"] == 0x360 and board.run("simctl violations") == ""
    assert "No such file" in board.fail("avclan-changer /dev/iebus9")


@arm64
def test_player_shows_only_a_whole_position(board):
    peer, position = Unit(board), "cat /sys/bus/iebus/devices/0-0440/position"

    def report(data):
        return (peer.load(0x1ff, bytes.fromhex(data), broadcast=True) + peer.set(send=1) +
                peer.wait() + position)

    board.run(f"echo avclan-player 440 >{ADAPTER}/new_device")
    assert board.run(report("4331f10510020300250080")) == "2 3 25"
    assert "No data" in board.fail(report("6231f101100102000200c0"))
    assert board.run(report("6331f1011001020002")) == "1 2 2"
    assert "No data" in board.fail(report("6231f10110ff0200020080"))
