# SPDX-License-Identifier: GPL-2.0-only
"""simctl's VCD reader, on the host and under the sanitizers."""

import random
import re
import subprocess

import pytest

from fewwire.guest import TOP

SAMPLES_MAX = 4 << 20
TIME_MAX = (1 << 56) - 1

HEADER = "$timescale 1 ns $end\n$var wire 1 ! line $end\n$enddefinitions $end\n"

SIMULATION = """\
$date
\tMon Jan  5 10:00:00 2026
$end
$version GTKWave Analyzer $end
$comment #5 and $var mean nothing here $end
$timescale
\t10ps
$end
$scope module top $end
$var wire 1 ! clk $end
$var reg 8 # data [7:0] $end
$var real 1 $ volts $end
$var string 1 b state $end
$scope module uart $end
$var wire 1 !! rx $end
$var wire 1 ! clock $end
$upscope $end
$scope begin modem $end
$var wire 1 #1 rx $end
$var wire 1 r0 ready [0] $end
$upscope $end
$var wire 1 0$ UART TX $end
$upscope $end
$enddefinitions $end
#0
$dumpvars
x! bxxxxxxxx # r0 $ sIDLE b 1!! 0#1 b0 r0 00$
$end
#100 0! b1010 # R-3.3e0 $
#200 1! 0!! sBUSY b
$comment 1!! $end
#300 z#1 B1
r0 10$
#400
$dumpoff x! x!! x#1 bx r0 bx # x0$ $end
#500
$dumpon 0! 0!! 1#1 b1 r0 b0 # 10$ $end
#600
$dumpall 0! 0!! 1#1 b1 r0 b0 # 10$ $end
#700
"""


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    path = tmp_path_factory.mktemp("vcd") / "vcd-samples"
    subprocess.run(["gcc", "-std=gnu11", "-O1", "-g", "-Wall", "-Wextra", "-Werror",
                    "-D_GNU_SOURCE", "-fsanitize=address,undefined", "-fno-sanitize-recover=all",
                    "-Iinclude/uapi", "-Itools/testing/simctl", "-o", path,
                    *sorted(TOP.glob("tools/testing/simctl/vcd-*.c")),
                    "tools/testing/helpers/host/vcd-samples.c"], cwd=TOP, check=True)
    return path


@pytest.fixture
def read_all(program, tmp_path):
    def read_all(contents, signal="", net="net"):
        for i, content in enumerate(contents):
            (tmp_path / str(i)).write_bytes(
                content.encode() if isinstance(content, str) else content)
        done = subprocess.run([program, signal, net, *map(str, range(len(contents)))],
                              cwd=tmp_path, capture_output=True, timeout=300)
        assert done.stderr == b"" and done.returncode in (0, 1), done.stderr.decode()
        lines = [line.decode(errors="replace") for line in done.stdout.splitlines()]
        assert len(lines) == len(contents)
        return lines
    return read_all


@pytest.fixture
def read(read_all):
    return lambda content, *names, **named: read_all([content], *names, **named)[0]


@pytest.mark.parametrize("body, samples", [
    ("#0 1! #10 0! #25 1!", "0=1 10=0 25=1"),
    ("#0 1! #10 0! #99", "0=1 10=0 99=0"),
    ("0!", "0=0"),
    ("#7 0! #8 0! #9 1!", "7=0 9=1"),
    ("#0 0! #5 z! #6 0! #7 Z!", "0=0 5=1 6=0 7=1"),
    ("#0 x! #3 X! #5 0! #6", "5=0 6=0"),
    ("#0 U! #1 L! #2 H!", "1=0 2=1"),
    ("#0 b1 ! #1 b0 ! #2 b001 ! #3 b00 ! #4 bz !", "0=1 1=0 2=1 3=0 4=1"),
    ("#0 1! #5 0! 1! #6 1! #6 0! #7", "0=1 6=0 7=0"),
    ("$dumpvars 1! #4 0!", "0=1 4=0"),
    (f"#0 1! #{TIME_MAX}", f"0=1 {TIME_MAX}=1"),
    pytest.param(f"$comment {'a' * 5000} $end 1!", "0=1", id="long-comment"),
])
def test_changes(read, body, samples):
    assert read(HEADER + body) == samples


def test_timescales(read_all):
    femtoseconds = {"s": 10**15, "ms": 10**12, "us": 10**9, "ns": 10**6, "ps": 10**3, "fs": 1}
    files, expected = [], []
    for unit, size in femtoseconds.items():
        ticks = 12345 if size > 1000 else 123456789012345
        for multiplier in 1, 10, 100, 2, 125, 41667 if size < 10**15 else 5:
            for gap in "", " ", "\n\t":
                files.append(HEADER.replace("1 ns", f"{gap}{multiplier}{gap}{unit}")
                             + f"#0 0! #{ticks} 1!")
                expected.append(f"0=0 {(ticks * multiplier * size + 500000) // 10**6}=1")
    assert read_all(files) == expected


@pytest.mark.parametrize("timescale, body, samples", [
    ("62.5 ns", "#0 0! #2 1! #3", "0=0 125=1 188=1"),
    ("1 \u00b5s", "#0 0! #2 1!", "0=0 2000=1"),
    ("100 fs", f"#0 0! #{2**64 - 1} 1!", "0=0 1844674407370955=1"),
    ("1 ps", "#0 0! #1100 1! #1200 0! #2499 1!", "0=0 2=1"),
])
def test_rounding(read, timescale, body, samples):
    assert read(HEADER.replace("1 ns", timescale) + body) == samples


@pytest.mark.parametrize("signal, net, result", [
    ("clk", "net", "1=0 2=1 5=0 7=0"),
    ("top.uart.clock", "net", "1=0 2=1 5=0 7=0"),
    ("uart.rx", "clk", "0=1 2=0 7=0"),
    ("top.modem.rx", "net", "0=0 3=1 7=1"),
    ("ready", "net", "0=0 3=1 7=1"),
    ("ready[0]", "net", "0=0 3=1 7=1"),
    ("UART TX", "net", "0=0 3=1 7=1"),
    ("", "clk", "1=0 2=1 5=0 7=0"),
    ("rx", "net", "24: several signals are called rx; choose from top.uart.rx, top.modem.rx"),
])
def test_choice_of_signal(read, signal, net, result):
    assert read(SIMULATION, signal, net) == result


@pytest.mark.parametrize("signal, net, reason", [
    ("", "net", "the file has several signals"),
    ("", "rx", "the file has several signals"),
    ("", "data", "the file has several signals"),
    ("art.rx", "net", "no signal is called art.rx"),
    ("data", "net", "data is not a 1-bit signal"),
    ("volts", "net", "volts is not a 1-bit signal"),
])
def test_choices_are_listed(read, signal, net, reason):
    assert read(SIMULATION, signal, net) == (
        f"24: {reason}; choose from top.clk, top.uart.rx, top.uart.clock, top.modem.rx, "
        "top.modem.ready[0], top.UART TX")


def test_a_whole_path_beats_the_end_of_one(read):
    inner = "$scope module a $end $var wire 1 ? line $end $upscope $end\n"
    assert read(inner + HEADER + "0? 1!", "line") == "0=1"


def test_the_only_bit_may_have_two_names_and_wide_neighbours(read):
    others = "$var wire 1 ! alias $end $var wire 5000 w wide $end $var real 1 r r $end\n"
    assert read(others + HEADER + f"b{'1' * 5000} w 0! r1 r") == "0=0"


def test_many_signals(read):
    many = "".join(f"$var wire 1 i{i} n{i} $end\n" for i in range(1000))
    content = many + HEADER + "".join(f"#{i} {i % 2}i{i}\n" for i in range(1000))
    assert read(content, "n501") == "501=1 999=1"
    assert read(content).endswith("n14, n15 and 985 more")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_line_ends_and_byte_order_mark(read, newline, encoding):
    def save(text):
        return text.replace("\n", newline).encode(encoding)

    assert read(save(SIMULATION), "uart.rx") == "0=1 2=0 7=0"
    assert read(save(HEADER + "\n\n#5\n#4\n")).startswith("7: ")


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_is_refused_by_name(read, mark, encoding):
    assert re.match("1: .*UTF-16", read((mark + HEADER + "1!").encode(encoding)))


REFUSALS = [
    ("", "1: the file ends before $enddefinitions"),
    ("time,line\n0,1\n", '1: "time,line" has no place in a VCD header'),
    ("\x1b[2J", '1: "?[2J" has no place'),
    ("PK\3\4\n\0\0", '1: "PK??" has no place'),
    ("PK\3\4\x14\0\0", "1: this is a sigrok session"),
    (HEADER[:30], "2: the file ends inside $var"),
    (HEADER[:-5], "3: $enddefinitions has no $end"),
    (HEADER[:-5] + "$dumpvars 0! $end #5 1!", "3: $enddefinitions has no $end"),
    ("\n$comment\nnever\nclosed", "2: the file ends inside $comment"),
    (HEADER.replace("line $end", "line"), "3: $var has no $end"),
    (HEADER.replace("line ", ""), "2: $var has no name"),
    (HEADER.replace("! line ", ""), "2: $var has no identifier"),
    (HEADER.replace("wire 1", "wire one"), '2: the width "one" is not a number'),
    (HEADER.replace("wire 1", "wire 8"), "3: the file has no 1-bit signal"),
    (HEADER.replace("line", "n" * 2000), "2: $var is too long"),
    (HEADER.replace("$timescale", "$comment"), "3: the header has no $timescale"),
    ("$timescale 1 us $end\n" + HEADER, "2: a second $timescale"),
    *((HEADER.replace("1 ns", bad), f'1: the timescale "{bad}" is not')
      for bad in ("", "1", "ns", "0 ns", "-1 ns", "1 min", "1.2.3 ns", "99999999999 s")),
    ("$upscope $end", "1: $upscope without a $scope"),
    ("$scope module m $end\n" * 300, "257: the scopes nest too deeply"),
    (f"$scope module {'m' * 1000} $end\n" * 9, "5: $scope is too long"),
    (HEADER + "#5 1!\n#4", "5: time goes backwards, from 5 to 4"),
    (HEADER + f"#{TIME_MAX + 1}", f"4: the time {TIME_MAX + 1} is too large"),
    (HEADER.replace("1 ns", "1 fs") + f"#{2**64}", f"4: the time {2**64} is too large"),
    (HEADER.replace("1 ns", "1 s") + "#18446744074", "4: the time 18446744074 is too large"),
    *((HEADER + bad, f'4: "{bad}" is not a time') for bad in ("#", "#-1", "#1.5", "#1e3")),
    (HEADER + "1!\n1?", '5: the identifier "?" was not declared'),
    (HEADER + "1!\nb10 ?", '5: the identifier "?" was not declared'),
    (HEADER + "1" + "!" * 2000, "4: a word is longer than"),
    (HEADER + "1! 0", "4: a value has no identifier"),
    (HEADER + "1! b0\n", "4: a value has no identifier"),
    (HEADER + "b10 !", "4: the value of line is not one bit"),
    (HEADER + "r1 !", "4: the value of line is not one bit"),
    (HEADER + "b2 !", '4: "b2" is not a binary value'),
    (HEADER + "2!", '4: "2!" is neither a time nor a value'),
    (HEADER + "1!\n#1 x!", "5: line becomes unknown (x)"),
    (HEADER + "1! $dumpoff x! $end\nx!", "5: line becomes unknown (x)"),
    (HEADER + "x! #5", "4: line never has a value"),
    (HEADER + "$dumpvars 1!", "4: the file ends inside a list of values"),
    (HEADER + "1!\n" + HEADER, "5: $timescale comes after the end of the header"),
    (HEADER + "1!\n\0", "5: a NUL byte"),
]


@pytest.mark.parametrize("content, message", REFUSALS, ids=[row[1] for row in REFUSALS])
def test_refusal(read, content, message):
    assert read(content).startswith(message)


def test_too_many_samples(read):
    body = "".join(f"#{i} {i & 1}!\n" for i in range(SAMPLES_MAX + 1))
    assert read(HEADER + body).startswith(f"{3 + SAMPLES_MAX + 1}: too many samples")


@pytest.mark.parametrize("rate", [1000, 20000, 1000000, 8000000, 12000000, 500000000])
def test_files_that_sigrok_writes(read, tmp_path, rate):
    rng = random.Random(rate)
    levels = [byte for _ in range(100) for byte in [rng.randrange(256)] * rng.randint(1, 9)]
    (tmp_path / "raw").write_bytes(bytes(levels))
    content = subprocess.check_output(
        ["sigrok-cli", "-I", f"binary:numchannels=8:samplerate={rate}", "-i", tmp_path / "raw",
         "-O", "vcd"])

    # The identifiers of these two are '#' and '$'.
    for channel in 2, 3:
        bits = [byte >> channel & 1 for byte in levels]
        expected = [(i, bit) for i, bit in enumerate(bits) if not i or bit != bits[i - 1]]
        expected.append((len(bits), bits[-1]))
        samples = [sample.split("=") for sample in read(content, str(channel)).split()]
        assert [(round(int(ns) * rate / 1e9), int(bit)) for ns, bit in samples] == expected


def mutate(rng, content):
    words = content.split() + [b"\0", b"\xef", b"\r", b"9" * 25, b"w" * 1023, b"w" * 5000]
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 0, 1, 1, 5, 40, len(content)])
        middle = rng.choice([b"", rng.randbytes(1), rng.choice(words),
                             b" %s " % rng.choice(words), content[start:end] * 3])
        content = content[:start] + middle + content[end:]
    return content


@pytest.mark.parametrize("signal", ["", "uart.rx", "ready"])
def test_mutants_are_read_soundly_or_refused(read_all, signal):
    rng = random.Random(signal)
    mutants = [mutate(rng, SIMULATION.encode()) for _ in range(3000)]
    accepted = 0
    for mutant, result in zip(mutants, read_all(mutants, signal, "clk")):
        if refusal := re.match(r"(\d+): .", result):
            assert 1 <= int(refusal[1]) <= len(mutant.splitlines()) + 1, mutant
            continue
        accepted += 1
        times, levels = zip(*(map(int, sample.split("=")) for sample in result.split()))
        assert list(times) == sorted(set(times)) and times[-1] <= TIME_MAX, mutant
        assert all(a != b for a, b in zip(levels, levels[1:-1])), mutant
    assert 100 < accepted < 2900
