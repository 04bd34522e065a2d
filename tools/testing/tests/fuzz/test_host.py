# SPDX-License-Identifier: GPL-2.0-only
"""The programs' parsers under libFuzzer, and the layout of the structures that programs see."""

import re
import subprocess

import pytest

from fewwire.fuzz import COMPILERS, ROUNDS
from fewwire.guest import TOP

RUNS = 5000 if ROUNDS == 1 else 40_000
CLANG = ["clang", "-std=gnu11", "-gline-tables-only", "-Wall", "-Werror", "-D_GNU_SOURCE",
         f"-I{TOP}/include/uapi", "-fsanitize=fuzzer,address,undefined",
         "-fno-sanitize-recover=all"]
# Rename functions so that the commands cannot access the host. See helpers/libfuzzer/harness.h.
CONFINED = ["-Dopen=fuzz_open", "-Dfopen=fuzz_fopen", "-Dglob=fuzz_glob",
            "-Dglobfree=fuzz_globfree",
            *(f"-D{name}_main=command_main"
              for name in ("iebusctl", "onewirectl", "try", "unioctl"))]
HOST = "testing/helpers/libfuzzer"
COMMON = ["common/bus.c", "common/clock.c", "common/memory.c", "common/parse.c",
          "common/program.c"]
IEBUS_TEXT = [f"iebusctl/{name}.c" for name in ("parse", "print", "script", "spool", "text")]

LINES = ("U 360 160 f 0001121063\n(12.5) B 190 fff 0xe 00:01,0x2 # acks NNN\r\n"
         "1.0 u 1 2 - -\nU 1 2 7\n")
VCD = """$comment a $end $timescale 2.5 us $end $scope module top $end $var wire 1 ! rx $end
$var reg 8 # data [7:0] $end $var real 1 r volts $end $upscope $end $enddefinitions $end
#0 $dumpvars x! bx # $end #10 0! b101 # r1.5 r #20 b1 ! $dumpoff x! $end #30 $dumpon z! $end #99
"""
PINMUX = """0: chip GPIOS [512 - 569] PINS [0 - 57]
pin 4 (gpio4): device fe201000.serial function alt0 group gpio4
"""


def commands(*lines, file=""):
    return [(line.replace(" ", "\0") + "\1" + file).encode() for line in lines]


# For each harness: its sources below tools/, and its seed inputs.
HARNESSES = {
    "vcd": ([f"{HOST}/vcd.c", "testing/simctl/vcd-*.c"],
            [(name + "\n" + VCD).encode() for name in ("", "top.rx", "data")]),
    "lines": ([f"{HOST}/lines.c", *IEBUS_TEXT, "common/parse.c"],
              [LINES.encode(code) for code in ("ascii", "utf-8-sig", "utf-16", "utf-32")]),
    "values": ([f"{HOST}/values.c", "common/parse.c", "onewirectl/rom.c", "unioctl/parse.c"],
               [b"28-0000075a1b2c", b"0xfa5c", b"4294967295", b"0x01, ff 3", b"1.5ms"]),
    "iebusctl": ([f"{HOST}/command.c", "iebusctl/*.c", *COMMON], commands(
        "dump -Admt -n 5 -w 0.5 -M 190 -S 360 -S 1 -C f -a 123 0", "send -k -r 3 -g 1.5 0 -f x",
        "send iebus0 U 360 160 f 0001 B 1 fff e 02", "scan -a 1c0 /dev/x 35e 361", "status 0 360",
        "offer -w 1 0 360 0102 0x3", "send -t 0 1.5 U 1 2 7 (2.25) U 1 2 7", file=LINES)),
    "unioctl": ([f"{HOST}/command.c", "unioctl/*.c", *COMMON], commands(
        "detect -a 0 a0 fa5c", "transfer -fHR -r 0x10 unio-0 a0 03,00 00", "dump -b 0 a5c 16 32")),
    "onewirectl": ([f"{HOST}/command.c", "onewirectl/*.c", *COMMON], commands(
        "search -a onewire-0", "transfer -foRPw -c 8 -p 10 -r 9 0 28-0000075a1b2c be",
        "transfer 0 all 44")),
    "fewwire-try": ([f"{HOST}/command.c", f"{HOST}/try.c", "fewwire-try/add.c",
                     "fewwire-try/main.c", "fewwire-try/alias.c", "common/pinmux.c", *COMMON],
                    commands("can rx=chip:1,invert tx=chip:2 -o rate=1", "unio chip:4 11lc161",
                             file=PINMUX)),
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Return a function that builds a harness. Shared source files are compiled only once."""
    folder = tmp_path_factory.mktemp("fuzzers")

    def make(product, *arguments):
        if not product.exists():
            subprocess.run([*CLANG, "-o", product, *arguments], check=True)
        return product

    return lambda name: make(folder / name, *(
        make(folder / f"{source.parent.name}-{source.stem}.o", *CONFINED, "-c", source)
        for pattern in [f"{HOST}/harness.c", *HARNESSES[name][0]]
        for source in sorted((TOP / "tools").glob(pattern))))


@pytest.mark.xdist_group("libfuzzer")
@pytest.mark.parametrize("name", HARNESSES)
def test_parser(built, rng, name, tmp_path):
    for number, seed in enumerate(HARNESSES[name][1]):
        (tmp_path / f"seed{number}").write_bytes(seed)
    # The programs exit on an error without freeing memory, so only the VCD reader is checked for
    # leaks.
    command = [built(name), f"-seed={rng.randint(1, 2**31)}", f"-runs={RUNS}", "-max_len=2000",
               "-reload=0", "-close_fd_mask=3", f"-detect_leaks={int(name == 'vcd')}"]
    result = subprocess.run([*command, "."], cwd=tmp_path, capture_output=True, errors="replace",
                            env={"ASAN_OPTIONS": command[-1][1:], "PATH": "/usr/bin"})
    assert not result.returncode, (f"{result.stderr[-4000:]}\nTo repeat it: {command[0]} "
                                   + " ".join(map(str, tmp_path.glob("*-*"))))

    taken, refused = map(int, (tmp_path / "mix").read_text().split())
    assert taken > len(HARNESSES[name][1]) and refused


@pytest.mark.parametrize("header", ["fewwire-scope.h", "iebus.h", "onewire.h", "unio.h"])
def test_structures_have_no_holes_and_one_layout(header):
    path = TOP / "include/uapi/linux" / header
    numbers = [f"sizeof(struct {name})" + "".join(
        f", __builtin_offsetof(struct {name}, {member})"
        for member in re.findall(r"(\w+)(?:\[\w+\])?;", body))
        for name, body in re.findall(r"^struct (\w+) \{(.*?)^\};", path.read_text(), re.M | re.S)]
    source = f'#include "{path}"\nint layout[] = {{ {", ".join(numbers)} }};'
    wide, narrow = (re.findall(r"\.word\s+(\d+)", subprocess.run(
        [compiler, "-Werror=padded", "-xc", "-S", "-o-", "-"], input=source, text=True,
        stdout=subprocess.PIPE, check=True).stdout) for compiler in COMPILERS.values())
    assert wide == narrow and len(wide) > 5
