# SPDX-License-Identifier: GPL-2.0-only
"""/dev/iebusN and iebusctl."""

import re
import shlex
import struct

import pytest

from fewwire.iebus_board import CONTROLLER, WHOLE_FRAME_US, Unit, numbered
from marks import arm64, targets, thorough

PROBED = ["iebus"]

ADAPTER = "/sys/bus/iebus/devices/iebus0"
INFO = "abilities=1 clock_hz=6291456 mode=1 max=8 reserved=0"
LONG = bytes(range(256)).hex()

PRELUDE = """
try() { name=$1; shift; rc=0; "$@" >$name 2>$name.err || rc=$?; echo $rc >$name.rc; }
start() { try "$@" & usleep 30000; }
"""


@pytest.fixture
def board(board, target):
    """Raise the budget. With a smaller one, even an idle kernel occasionally loses a frame."""
    board.run(f"echo {WHOLE_FRAME_US} >{CONTROLLER}/max_irq_off_us")
    return board


class Run:
    """Runs a script.

    `try NAME COMMAND` saves the results, and `start` is `try` in the background.
    """

    def __init__(self, board, script, **files):
        self.out = board.dir
        board.clear()
        for name, contents in files.items():
            (board.dir / name).write_bytes(contents)
        board.run(f"{PRELUDE}{script}\nwait")

    def text(self, name):
        return (self.out / name).read_text()

    def __getitem__(self, name):
        """Return a command's exit status, the lines of its output, and its error output."""
        return (int(self.text(f"{name}.rc")), self.text(name).splitlines(),
                self.text(f"{name}.err"))

    def lines(self, name):
        status, lines, complaints = self[name]
        assert (status, complaints) == (0, "")
        return lines

    def check_failure(self, name, status, pattern):
        assert self[name][0] == status and re.search(pattern, self[name][2], re.S), self[name]


def packets(path):
    """Return the time in ns, the header's fields and the data of each packet in a pcap file."""
    raw = path.read_bytes()
    assert struct.unpack_from("<IHHIIII", raw) == (0xa1b23c4d, 2, 4, 0, 0, 276, 147)
    found, at = [], 24
    while at < len(raw):
        seconds, ns, length, original = struct.unpack_from("<IIII", raw, at)
        version, offset, *header = struct.unpack_from(">BBHHHBBHII", raw, at + 16)
        assert (version, offset, original) == (1, 20, length) and ns < 10**9
        packet = raw[at + 16:][:length]
        found.append((seconds * 10**9 + ns, tuple(header), packet[offset:]))
        at += 16 + length
    assert at == len(raw)
    return found


@arm64
def test_captures(board, captures):
    files = sorted((captures / "iebus").glob("*.vcd"))
    expected = [line for path in files if not path.name.startswith("bad-")
                for line in path.with_suffix(".expected").read_text().splitlines()]
    run = Run(board, f"start dump iebusctl dump -n {len(expected)} -w 600 iebus0\n" +
              "".join(f"simctl replay iebus {path.name}\n" for path in files),
              **{path.name: path.read_bytes() for path in files})
    status, lines, complaints = run["dump"]
    assert (status, lines) == (0, expected) and len(expected) > 20
    assert "lost or damaged before line 1\n" in complaints


@arm64
def test_dump(board):
    peer = Unit(board)
    run = Run(board, f"""
        date +%s >before
        iebusctl dump -tA -p all.pcap /dev/iebus0 >all & all=$!
        start plain iebusctl dump -n 5 -w 9 0
        start some iebusctl dump -A -n 9 -w 1.5 -M 440 -M 123 -S 160 -S 777 -C 0 -C E 0
        start ours iebusctl dump -n 2 -w 9 -a 190 -a 0x191 0
        start piped iebusctl dump -n 1 -w 9 -p - 0
        {peer.load(0x777)} {peer.set(send=1)} {peer.wait()}
        {peer.load(0x160, bytes([1, 2]), 0xe)} simctl set head-unit refuse 1
        {peer.set(send=1)} {peer.wait()}
        {peer.load(0x160, 1, 7)} {peer.set(send=1)} {peer.wait()}
        {peer.load(0x191, bytes(range(40)))} {peer.set(send=1)} {peer.wait()}
        {peer.load(0x1ff, bytes([0xab]), broadcast=True)} {peer.set(send=1)} {peer.wait()}
        {peer.load(0x160, 1, 0)} {peer.set(send=1)} {peer.wait()}
        cp all early; kill -INT $all; wait $all; date +%s >after""")

    frames = ["U 440 777 - - # acks N",
              "U 440 160 e 0102 # acks AAA/NAA, length 2",
              "U 440 160 7 - # acks AN",
              f"U 440 191 f {LONG[:64]} # acks AAA/{'A' * 32}, length 40, bytes 1-32 of 40",
              f"U 440 191 f {LONG[64:80]} # acks AAA/{'A' * 8}, length 8, bytes 33-40 of 40",
              "B 440 1ff f ab # acks NNN/N, length 1",
              "U 440 160 0 50 # acks AAA/A, length 1"]
    times, lines = zip(*(line.split(" ", 1) for line in run.text("all").splitlines()))
    assert list(lines) == frames and run.text("early") == run.text("all")
    assert run.lines("plain") == [
        "U 440 160 e 0102", *frames[3:5], "B 440 1ff f ab", "U 440 160 0 50"]
    assert run["some"] == (3, [frames[1], frames[6]], "iebusctl: stopped after 2 of 9 lines\n")
    assert run.lines("ours") == [f"U 440 191 f {LONG[:80]}", "B 440 1ff f ab"]

    found = packets(run.out / "all.pcap")
    assert [f"{ns // 10**9}.{ns % 10**9 // 1000:06}" for ns, _, _ in found] == list(times)
    assert int(run.text("before")) <= float(times[0]) < int(run.text("after")) + 1
    assert found[1][1:] == ((0x704, 0x440, 0x160, 0xe, 3, 2, 0b110, 0), bytes([1, 2]))
    assert found[5][1:] == ((0x005, 0x440, 0x1ff, 0xf, 1, 1, 0, 0), bytes([0xab]))
    assert packets(run.out / "piped") == [found[1]]


@arm64
def test_dump_reports_what_it_dropped(board):
    peer = Unit(board)
    run = Run(board, f"""
        iebusctl dump -a 190 -p lossy.pcap 0 >lossy 2>complaints & dump=$!; usleep 30000
        kill -STOP $dump
        {peer.load(0x190, 1)} {peer.set(flood=330)} {peer.wait("flood")}
        kill -CONT $dump; usleep 30000
        {peer.set(flood=1)} {peer.wait("flood")} kill $dump; wait $dump
        cat {ADAPTER}/statistics/rx_messages >received""")
    lines = run.text("lossy").splitlines()
    dropped = int(run.text("received")) - len(lines)
    assert lines[321:] == [f"U 440 190 f {numbered(330, 1).hex()}"] and dropped > 0
    assert re.findall(r"(\d+) records were dropped", run.text("complaints")) == [str(dropped)]
    assert [header[-1] for _, header, _ in packets(run.out / "lossy.pcap")] == [0] * 321 + [dropped]


@arm64
def test_dump_reports_losses_that_no_good_frame_follows(board):
    peer = Unit(board)
    run = Run(board, f"""
        echo 500 >{CONTROLLER}/max_irq_off_us; start dump iebusctl dump -w 2 0
        simctl load storm 1; {peer.load(0x1ff, 32, broadcast=True)} {peer.set(flood=4)}
        usleep 900000; simctl load quiet; cp dump.err early
        cd {ADAPTER}/statistics; cat missed_frames overruns >/mnt/lost""")
    lost = sum(map(int, run.text("lost").split()))
    assert re.search(r"\d+ lost: this machine was late", run.text("early"))
    run.check_failure("dump", 4, f"in all: 0 printed, {lost} lost, [^\n]*\n$")


@arm64
def test_send(board):
    peer = Unit(board)
    untidy = ("\ufeff# café\r\n\r\n 1700000000.123456\tu 0X190  440 F 0A 0b,0xC # U 1 440 f 00\r\n"
              "U 190 777 - - # acks N\r(1.5) b\u00a0190 4FF e dead BE-EF")
    tidy = ["U 190 440 f 0a0b0c", "B 190 4ff e deadbeef"]
    masters = [f"U {0x200 + n:03x} 440 f {n:02x}" for n in range(10)]
    run = Run(board, f"""
        {peer.offer(bytes([0xc0, 0xff, 0xee]))}
        try words iebusctl send 0 u b 440 b 01 02 '#' dead B 190 4ff f 03 'U 190 440 7 99' \\
            'U 190 440 f {LONG}'
        try utf8 iebusctl send 0 -f utf8.txt
        try utf16 iebusctl send 0 <utf16.txt
        try masters iebusctl send -n 2 0 -f - <masters.txt
        start paced iebusctl dump -t -n 3 -w 9 0
        iebusctl send -g 200.5 0 U 1 160 f 00 U 2 160 f 00 U 2 160 f 00 & usleep 300000
        cat {ADAPTER}/addresses >during; wait; cat {ADAPTER}/addresses >after
        """, **{"utf8.txt": untidy.encode(), "utf16.txt": untidy.encode("utf-16-le"),
                "masters.txt": "\n".join(masters).encode()})
    assert peer.log() == ["U 00b 440 b 0102", "B 190 4ff f 03", f"U 190 440 f {LONG}",
                          *tidy, *tidy, *masters, *masters]
    assert run.lines("words") == ["U 190 440 7 c0ffee"] and run.lines("masters") == []
    run.check_failure("utf8", 0, "^iebusctl: utf8.txt:4: skipping[^\n]*\n$")
    first, second, _ = (float(line.split()[0]) for line in run.lines("paced"))
    assert 0.2005 < second - first < 0.21
    assert (run.text("during"), run.text("after")) == ("002\n", "\n")


def test_send_reads_wide_encodings_without_gconv_modules(board):
    """The guest's C library has only its built-in conversions."""
    peer = Unit(board)
    text = "\ufeff# \U0001f697\r\nU\u00a0190\u3000440 f 0a\n"
    encodings = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
    run = Run(board, "\n".join(f"try {name} iebusctl send 0 -f {name}.txt" for name in encodings),
              **{f"{name}.txt": text.encode(name) for name in encodings})
    assert [run.lines(name) for name in encodings] == [[]] * 4
    assert peer.log() == ["U 190 440 f 0a"] * 4


def gaps(lines):
    times = [float(line.split()[0]) for line in lines]
    return [after - before for before, after in zip(times, times[1:])]


@arm64
def test_send_keeps_to_recorded_times(board):
    # The 30 bytes take 12 ms, which must not be added to the pause after them.
    log = ["1700000000.900000 U 190 440 f 01", f"1700000001.000000 U 191 440 f {LONG[:60]}",
           "(1700000001.25) B 190 4ff f 03", "5.0 U 190 440 f 04", "5.05 U 190 440 f 05 # remark"]
    run = Run(board, f"""
        start seen iebusctl dump -t -n 10 -w 9 0
        try twice iebusctl send -t -n 2 0 -f log; wait
        try late iebusctl send -t 0 '1.0 U 190 440 f {LONG}' '1.001 U 190 440 f 06' \\
            '1.5 U 190 440 f 07'""", log="\n".join(log).encode())
    seen = run.lines("seen")
    assert [line.split()[-1] for line in seen] == ["01", LONG[:60], "03", "04", "05"] * 2
    # A line with no pause before it still has to wait for the previous frame.
    assert gaps(seen) == pytest.approx([0.1, 0.25, 0, 0.05, 0, 0.1, 0.25, 0, 0.05], abs=0.006)
    run.check_failure("twice", 0, "^iebusctl: log:4: the time goes back[^\n]*\n$")
    run.check_failure("late", 0, r"^iebusctl: 1 messages were over 20 ms late, the worst by \d+ ms")


@arm64
def test_headings_are_skipped_but_mistakes_are_not(board):
    frame = "U 190 440 f 00\n"
    files = {"titled": "AVC-LAN log, 5 Dec 2026 10:20:05\n\nU/B master slave\n--- ---\n" + frame,
             "late": frame + "time master slave\n", "prose": "no frame here\n",
             "kind": "X 190 440 f 00\n" + frame, "spelt": "Unicast 190 440 f 00\n" + frame,
             "joined": "u190 440 f 00\n" + frame, "remark": "U 190 44O f 00 play\n" + frame,
             "unknown": "U xxx 160 f 00\n" + frame, "0x": "Send 0x360 0x160 0xf 01\n" + frame}
    run = Run(board, "".join(f"try {name} iebusctl send 0 -f {name}.txt\n" for name in files),
              **{f"{name}.txt": text.encode() for name, text in files.items()})
    assert run["titled"] == (0, [], "".join(f"iebusctl: titled.txt:{number}: skipping a heading\n"
                                            for number in (1, 3, 4)))
    assert [run[name][0] for name in files if name != "titled"] == [2] * 8
    assert Unit(board).log() == [frame.strip()]


@arm64
def test_long_log_needs_little_memory(board):
    # If the lines were all kept in memory, they would take 30 MiB.
    run = Run(board, """yes U 190 440 f 00 | head -n 100000 >/tmp/log; echo U 190 440 f 0 >>/tmp/log
        ulimit -v 10000; try long iebusctl send 0 -f /tmp/log; rm /tmp/log""")
    run.check_failure("long", 2, "log:100001: .*odd number")
    assert Unit(board).log() == []


@arm64
@thorough
def test_lines_beyond_those_in_memory(board):
    last = ["B 191 4ff e 0102", f"U 190 440 f {LONG}"]
    run = Run(board, "try long iebusctl send -k -n 2 0 -f long.txt",
              **{"long.txt": "\n".join(["U 190 777 f 00"] * 1025 + last).encode()})
    run.check_failure("long", 1, ":1025: 190 to 777.*2050 of 2054 messages failed")
    assert Unit(board).log() == last * 2


@arm64
@thorough
def test_times_beyond_those_in_memory(board):
    lines = ["1.0 U 190 777 f 00"] * 1024 + ["9.0 U 190 440 f 01", "9.3 U 190 440 f 02"]
    run = Run(board, """start seen iebusctl dump -t -S 440 -n 2 -w 20 0
        try long iebusctl send -kt 0 -f long.txt""", **{"long.txt": "\n".join(lines).encode()})
    assert gaps(run.lines("seen")) == pytest.approx([0.3], abs=0.006)


BAD_LINES = {
    "X 190 440 f 00": "not U or B",
    "1.5": "ends before its U or B",
    "U 190 440": "ends before its control code",
    "U 1000 440 f 00": "master address",
    "U 190 -1 f 00": "slave address",
    "B 190 xxx f 00": "could not tell.*fff",
    "U 190 440 8 00": "not a control code",
    "U 190 440 1f 00": "not a control code",
    "B 190 fff 7": "broadcast cannot",
    "U 190 440 f # 00": "no data",
    "U 190 440 f 00 -": "both data and",
    "U 190 440 f 0 1": "odd number",
    "U 190 440 f 0x123": "odd number",
    "U 190 440 f 0g": "not in hex",
    "U 190 440 f 00-": "not in hex",
    f"U 190 440 f {LONG} 00": "more than 256",
}
BAD_ARGUMENTS = {
    "send 0 U 190 440 f 00 ''": "empty",
    "send 0 -f missing": "No such file",
    "send 0 -f /bin/sh": "not text",
    "send 0 -f a U 190 440 f 00": "either",
    "send -r 8 0": "RETRIES",
    "send -g 1e3 0": "MS",
    "send -t -g 1 0 1.0 U 190 440 f 00": "either -t or -g",
    "send -t 0 1.0 U 190 440 f 00 U 190 440 f 00": "arguments:2: -t needs a time",
    "send -t 0 1.2.3 U 190 440 f 00": "needs a time",
    "send -t 0 '(.)' U 190 440 f 00": "needs a time",
    "send -t 0 4294967296.0 U 190 440 f 00": "needs a time",
    "dump -w 0 0": "more than 0",
    "dump -Am 0": "monitoring",
    "dump -C 10 0": "control code",
    "dump -M1 -M2 -M3 -S1 -S2 -S3 0": "9 pairs",
    "dump -a1 -a2 -a3 -a4 -a5 -a6 -a7 -a8 -a9 0": "8 times",
    "dump can0": "not a bus",
    "scan 0 2 1": "comes after",
    "status 0 1000": "not an address",
    "offer 0 190 ' '": "no data",
}


@arm64
def test_bad_input_sends_nothing(board):
    cases = {f"send 0 'U 190 440 f 00' {shlex.quote(line)}": f"arguments:2: .*{pattern}"
             for line, pattern in BAD_LINES.items()} | BAD_ARGUMENTS
    run = Run(board, "".join(f"try {n} iebusctl {case}\n" for n, case in enumerate(cases)))
    for n, pattern in enumerate(cases.values()):
        run.check_failure(str(n), 2, pattern)
    assert Unit(board).log() == []


@arm64
def test_failures_are_explained(board):
    peer = Unit(board)
    run = Run(board, f"""
        try stops iebusctl send 0 U 190 777 f 00 U 190 440 f 01
        try goes-on iebusctl send -k 0 U 190 777 f 00 U 190 440 7 U 190 440 f 02
        {peer.load(0x160)} {peer.set(contend=1)} try lost iebusctl send -r 0 0 U 500 440 f 03
        usleep 9000; {peer.set(contend=1)} try retried iebusctl send 0 U 500 440 f 04
        {peer.set(refuse_after=2)} try refused iebusctl send 0 U 190 440 f 050607
        try not-a-bus iebusctl dump /dev/null
        try disk-full iebusctl dump -p /dev/full 0
        echo 1 2 3 4 5 6 7 8 >{ADAPTER}/addresses; try no-room iebusctl send 0 U 190 440 f 08
        simctl fault iebus stuck-high; try stuck iebusctl scan 0""")
    run.check_failure("stops", 1, "arguments:1: 190 to 777: nobody acknowledged")
    run.check_failure("goes-on", 1, ":1: .*:2: .*refused the control code.*2 of 3 messages failed")
    run.check_failure("lost", 1, "arbitration")
    run.check_failure("refused", 1, "after byte 2: the slave keeps refusing")
    run.check_failure("not-a-bus", 1, "not an IEBus adapter")
    run.check_failure("disk-full", 1, "No space left")
    run.check_failure("no-room", 1, "190: the adapter has no room")
    run.check_failure("stuck", 1, "^iebusctl: 000: the line is stuck[^\n]*\n$")
    assert peer.log() == ["U 190 440 f 02", "U 500 440 f 04"]


@arm64
def test_scan_status_and_offer(board):
    peer = Unit(board)
    run = Run(board, f"""
        try scan iebusctl scan 0 15e 161
        {peer.offer(b"x")} {peer.set(full=1, locker=0xabc, locked=1)}
        try locked iebusctl status -a 123 0 440
        {peer.set(locked=0, full=0)} echo 190 191 >{ADAPTER}/addresses
        try absent iebusctl status 0 777
        try adapter iebusctl status 0
        try untaken iebusctl offer -w 0.01 0 190 01
        {peer.load(0x190, 1, 7)} {peer.set(send=1)} {peer.wait()} {peer.get("failed")}
        echo $value >refusals
        start offer iebusctl offer -w 9 0 192 {LONG[:40]} {LONG[40:80]}
        {peer.load(0x192, 1, 7)} {peer.set(send=1)}""")
    assert run["scan"] == (
        0, ["160 status 50: no data, ready to receive, can send, up to mode 1, not locked"],
        "iebusctl: the adapter has no address; asking as ffe\n")
    assert run.lines("locked") == [
        "440 status 57: has data, receive buffer in use, can send, up to mode 1, locked by abc"]
    run.check_failure("absent", 1, "^iebusctl: 777: nobody")
    assert dict(line.split(None, 1) for line in run.lines("adapter")).items() >= {
        "mode": "1", "clock_frequency": "6291456", "addresses": "190 191", "tx_messages": "4",
        "tx_errors": "4"}.items()
    run.check_failure("untaken", 3, "no master has taken the bytes\n")
    assert run.text("refusals") == "1\n"
    assert run.lines("offer") == [f"U 440 192 7 {LONG[:80]}"] and peer.result().hex() == LONG[:80]


def record(flags, line, error=0, cookie=0, dropped=0):
    return f"flags={flags:x} error={error} cookie={cookie} dropped={dropped} {line};"


def check_calls(board, *steps):
    """Run steps: shell commands, or a redirection and pairs of a call and its answer."""
    script, expected = "", []
    for step in steps:
        if isinstance(step, str):
            script += step + "\n"
        else:
            redirection, *calls = step
            script += f"iebus-ioctl {' '.join(call for call, _ in calls)} {redirection} >>answers\n"
            expected += calls
    run = Run(board, script)
    answers = run.text("answers").splitlines()
    assert list(zip((call for call, _ in expected), answers, strict=True)) == expected
    return run


BAD_CALLS = {
    "EINVAL": [
        *(f"write size={size}" for size in (0, 303, 305, 608)),
        *(f"write flags={1 << bit}" for bit in range(1, 32)),
        *(f"write reserved_byte={n}" for n in range(9)),
        *(f"write {name}=1" for name in "timestamp_ns error dropped acks announced fields".split()),
        *(f"write control={code} len={code >> 3 & 1}" for code in (1, 2, 8, 9, 12, 13, 16, 255)),
        "write len=0", "write control=7", "write control=7 len=0 flags=1", "write retries=8",
        "write master=0x1000", "write slave=0x1000", "write slave=0xffff",
        "write nonblock=1 len=0", "read size=0", "read size=303",
        *(f"filter flags={1 << bit}" for bit in range(2, 32)),
        *(f"filter kinds={1 << bit}" for bit in range(2, 16)),
        *(f"filter count=8 {name}=0x1000"
          for name in ("master", "master_mask", "slave", "slave_mask")),
        "filter count=9", "filter count=0xffffffff"],
    "EMSGSIZE": ["write len=257", "write len=0xffff", "offer len=257", "offer len=0xffff"],
    "ERANGE": ["claim address=0x1000", "claim address=0x10190"],
    "EADDRNOTAVAIL": ["release address=0x191", "release address=0x10190", "offer address=0x191",
                      "offer address=0xffff"],
    "EFAULT": [f"{call} {pointer}" for call in "write info filter claim release offer".split()
               for pointer in ("arg=0", "arg=0xffff8000ffff0000", "room=2")],
    "ENOTTY": ["claim request=0x4004bb25", "claim request=0x4008bb22"],
    "EAGAIN": ["read nonblock=1"],
}


def test_calls(board):
    peer = Unit(board)
    first, second, third = (record(2, "190 440 f 00", cookie=n) for n in range(3))
    run = check_calls(
        board,
        ("3<>/dev/iebus0", ("claim", "ok"),
         *((call, error) for error, calls in BAD_CALLS.items() for call in calls)),
        ("3</dev/iebus0", ("filter", "ok"), ("info", f"{INFO} dropped=0"),
         *((call, "EBADF") for call in ("write", "claim", "release", "offer"))),
        f"cat {ADAPTER}/statistics/tx_* >sent",
        ("3>/dev/iebus0", ("claim", "ok"), ("offer", "ok"), ("write", "ok"), ("poll", "[w]"),
         *((call, "EBADF") for call in ("read", "filter", "write nonblock=1",
                                        "write control=0 len=0"))),

        # Test the outcome records. A record that cannot be copied to the program stays queued.
        ("3<>/dev/iebus0", ("write", "EADDRNOTAVAIL"),
         ("read", record(2, "190 440 f ", "EADDRNOTAVAIL")), ("claim", "ok"),
         ("filter flags=0", "ok"), ("write times=3", "ok"), ("read arg=0", "EFAULT"),
         ("read room=300", "EFAULT"), ("read room=400", first), ("read size=607", second),
         ("read", third),
         ("write nonblock=1 cookie=7 len=3", "ok"), ("write nonblock=1", "EAGAIN"), ("poll", "[]"),
         ("poll events=4 ms=900", "[rw]"), ("read", record(2, "190 440 f 000102", cookie=7)),
         ("write nonblock=1 cookie=0xffffffff slave=0x777", "ok"),
         ("read", record(2, "190 777 f ", "ENXIO", 0xffffffff)),
         ("write control=0 len=0", "ok"), ("read", record(2, "190 440 0 50")),
         ("write nonblock=1 len=2", "ok")),

        # A claim belongs to its file, and repeated claims are not reference-counted.
        "exec 4<>/dev/iebus0",
        ("3<&4", ("info", f"{INFO} dropped=0"), ("claim", "ok"), ("claim", "ok")),
        ("3<>/dev/iebus0", ("release", "EADDRNOTAVAIL"), ("claim", "ok"),
         *((f"claim address={n}", "ok") for n in range(7)), ("claim address=7", "ENOSPC")),
        ("3<&4", ("info", f"{INFO} dropped=0 190"), ("release", "ok"),
         ("info", f"{INFO} dropped=0"), ("claim", "ok"), ("offer len=2", "ok")),

        "exec 5</dev/iebus0 6</dev/iebus0",
        ("3<&5", ("filter flags=2 count=8 slave=0x100 slave_mask=0xf00 kinds=1 controls=0x8000",
                  "ok")),
        ("3<&6", ("filter master=0x440 master_mask=0xfff kinds=2", "ok")),
        *(peer.load(*message) + peer.set(send=1) + peer.wait() for message in [
            (0x190, b"\1"), (0x160, b"\2"), (0x360, b"\3"), (0x1ff, b"\4", 0xf, True),
            (0x190, 1, 7)]),
        ("3<&4", ("read", record(0, "440 190 f 01") + record(1, "440 1ff f 04") +
                  record(8, "440 190 7 "))),
        ("3<&5", ("read", record(0x704, "440 190 f 01") + record(0x704, "440 160 f 02"))),
        ("3<&6", ("read", record(1, "440 1ff f 04"))))
    assert run.text("sent").split() == ["0", "0"]
    assert peer.log() == ["U 190 440 f 00"] * 4 + ["U 190 440 f 000102", "U 190 440 f 0001"]
    assert peer.result() == bytes([0, 1])


@targets("arm64", "debug")
def test_overflow_and_unbind(board):
    """Writes from an address that is not ours fill the queue without using the bus."""
    def failed(cookie, dropped=0):
        return record(2, "191 440 f ", "EADDRNOTAVAIL", cookie, dropped)

    run = check_calls(
        board, "exec 4<>/dev/iebus0 5<>/dev/iebus0",
        ("3<&4", *((f"write master=0x191 cookie={n}", "EADDRNOTAVAIL") for n in range(330)),
         ("info", f"{INFO} dropped=3"), ("read", "".join(map(failed, range(327)))),
         *[("write master=0x191", "EADDRNOTAVAIL")] * 2, ("read", failed(0, 3) + failed(0)),
         ("claim", "ok"), ("filter flags=2", "ok"), ("write master=0x191", "EADDRNOTAVAIL")),
        ("3<&5", ("info", f"{INFO} dropped=0 190")),
        "start reader iebus-ioctl read 3<&5; start dump iebusctl dump -p gone.pcap 0",
        "start offer iebusctl offer 0 192 00; usleep 100000",
        "echo iebus >/sys/bus/platform/drivers/iebus-gpio/unbind; wait",
        "echo iebus >/sys/bus/platform/drivers/iebus-gpio/bind",
        ("3<&4", ("poll", "[rhe]"), ("read", failed(0)), ("poll", "[he]"),
         *((call, "ENODEV") for call in ("read", "read nonblock=1", "write", "write nonblock=1",
                                         "info", "claim address=1", "offer")),
         ("filter", "ok"), ("filter flags=2", "ENODEV"), ("release", "ok")),
        ("3<>/dev/iebus0", ("info", f"{INFO} dropped=0")))
    assert run.lines("reader") == ["ENODEV"] and packets(run.out / "gone.pcap") == []
    run.check_failure("dump", 1, "the controller is gone")
    run.check_failure("offer", 1, "the controller is gone")
