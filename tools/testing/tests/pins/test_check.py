# SPDX-License-Identifier: GPL-2.0-only
"""fewwire-check, and the drivers' use of their lines as seen independently through libgpiod."""

import json
import re
import shutil
import subprocess

import pytest

from fewwire.guest import TOP
from marks import arm64, odd, targets, thorough

both = pytest.mark.parametrize("version", [1, pytest.param(2, marks=thorough)])
CHIP = "/dev/$(basename /sys/devices/platform/sim/gpiochip*)"


@pytest.fixture
def version():
    return 1


@pytest.fixture
def pins(board, version):
    """The board with gpiod-info, built against that major version of libgpiod."""
    folder = subprocess.run(
        [TOP / "tools/testing/helpers/gpiod/build", "armhf" if board.target == "armhf" else "arm64",
         str(version)], stdout=subprocess.PIPE, text=True, check=True).stdout.strip()
    shutil.copy(f"{folder}/gpiod-info", board.dir)
    assert board.run(f"""mv gpiod-info /usr/bin; chmod +x /usr/bin/gpiod-info
        gpiod-info {CHIP}""").startswith({1: "1.6", 2: "2."}[version])
    yield board
    board.run("fewwire-try remove all")


def check(board, arguments, before=""):
    """Return the exit status, each pin's findings, and each bus's verdict."""
    result = board.attempt(f"{before}\nfewwire-check {arguments}")
    assert result.status in (0, 3), result.stderr
    wiring, _, rates = result.stdout.partition("\n\n")
    findings = {}
    for name, text, remedy in re.findall(r"^(\S+): (.*)\n?(\t?)", wiring, re.M):
        assert remedy or re.match("free, with a pull-up|rises", text), text
        findings.setdefault(name, []).append(re.sub(r"\d+ ns", "N ns", text))
    return result.status, findings, dict(re.findall(r"^(\S+)  +(.*)", rates, re.M))


def counters(board, name, *nets):
    return [int(count) for count in
            board.run("\n".join(f"simctl get {net} {name}" for net in nets)).split()]


SOUND = ["free, with a pull-up", "rises in less than N ns"]
FLOATS = "free, with no pull-up or pull-down"


@targets("arm64", "armhf")
def test_findings(pins):
    status, findings, _ = check(
        pins, "-w onewire -w spare spare.1 link-ab link-ab.1 spare-pp cs1 spare-pp.1 -w cs2 iebus "
        "-w scl -w sda -w unio -w link-ba -w can -w rx cs3",
        """simctl fault scl stuck-low; simctl fault sda stuck-high
        simctl fault link-ba noise 1000000 1000000 300; simctl set unio rise-ns 1000000
        fewwire-try can rx=can >/dev/null 2>&1; gpioset fewwire-sim 10=1""")
    assert status == 3
    assert findings == {
        "onewire": SOUND,
        "spare": SOUND + ["shorted to spare.1"],
        "spare.1": ["free, and held high", "shorted to spare"],
        "link-ab": ["free, and held high"],
        "link-ab.1": ["free, and held high"],
        "spare-pp": [FLOATS, "shorted to spare-pp.1"],
        "cs1": [FLOATS],
        "spare-pp.1": [FLOATS, "shorted to spare-pp"],
        "cs2": ["free, but has no pull-up", SOUND[1]],
        "iebus": ["free, and held low"],
        "scl": ["stuck low"],
        "sda": ["stuck high"],
        "unio": [SOUND[0], "does not rise within N ns"],
        "link-ba": ["free, but its level keeps changing"],
        "can": ['in use by "rx"'],
        "rx": SOUND,
        "cs3": ["set as an output, and left alone"],
    }


@thorough
@arm64
def test_it_fights_nobody_and_leaves_inputs(pins):
    # Other lines drive these nets: high, low, and high although the user has said otherwise.
    status, findings, _ = check(pins, "spare-pp -w spare -w link-ab link-ba -w onewire cs1 cs2", """
        gpioset fewwire-sim 63=1 61=0 52=1; gpioget -B pull-down fewwire-sim 8 >/dev/null
        simctl set spare edges 0; simctl fault link-ab stuck-high""")
    assert status == 3 and [findings[pin] for pin in ("spare-pp", "spare", "link-ab")] == [
        ["free, and held high"], ["stuck low"], ["stuck high"]]
    assert counters(pins, "contentions", "spare-pp", "spare", "link-ab") == [0, 0, 1]
    assert counters(pins, "edges", "spare-pp", "spare", "link-ba") == [0, 0, 0]
    assert counters(pins, "longest-contention-ns", "link-ab")[0] < 10_000

    assert not re.search(r"line +(1|8|9|51|53|60|62):.*(output|fewwire)", pins.run("gpioinfo"))
    assert pins.run(f"gpiod-info {CHIP} 8 9").splitlines()[1:] == ["8 free 0", "9 free 1"]
    assert check(pins, "-w onewire cs1 iebus")[0] == 0


def rate(verdict):
    return int(re.search(r"\d+", verdict)[0]) if verdict.startswith("up to") else 0


@thorough
@arm64
@pytest.mark.parametrize("read, write, latency, rise", [
    (0, 0, 0, 0), (3000, 500, 5000, 0), (0, 0, 0, 12000), (12000, 12000, 0, 0)])
def test_rates_agree_with_the_drivers(pins, read, write, latency, rise):
    _, _, verdicts = check(pins, "-w spare", f"""simctl set board gpio-read-ns {read}
        simctl set board gpio-write-ns {write}; simctl set board irq-latency-ns {latency}
        simctl set spare rise-ns {rise}""")

    def attempt(request, then="true"):
        return pins.attempt(f"trap 'fewwire-try remove all' EXIT; fewwire-try {request}; {then}")

    unio = attempt("unio spare >/dev/null", "cat /sys/bus/unio/devices/unio-1/*rate")
    allowed = {"UNI/O": int(unio.stdout or 0)}
    for bus, request in ("CAN", "can rx=can tx=can.1"), ("serial", "serial rx=rx"):
        allowed[bus] = int(re.search(r"up to (\d+)", attempt(request).stderr)[1])
    for bus, highest in allowed.items():
        assert highest / 2 <= rate(verdicts[bus]) <= highest, bus

    for bus, verdict, request in (("1-Wire", "standard speed", "onewire spare"),
                                  ("SMBus", "yes", "smbus scl=scl sda=sda"),
                                  ("IEBus", "mode", "iebus rx=iebus -o mode=0"),
                                  ("IEBus", "modes 0 and 1", "iebus rx=iebus -o mode=1")):
        assert verdicts[bus].startswith(verdict) == (attempt(request).status == 0), request
    assert ("stronger pull-up" in verdicts["UNI/O"]) == bool(rise)


@thorough
@arm64
@odd
def test_an_expander_holds_only_spi(pins):
    _, _, verdicts = check(pins, "far-spare", "echo expander >/sys/bus/platform/drivers_probe")
    assert rate(verdicts.pop("SPI")) > 0 and len(verdicts) == 7
    assert set(verdicts.values()) == {"no: the GPIO chip can sleep; use a pin of the SoC"}
    pins.run("echo expander >/sys/bus/platform/devices/expander/driver/unbind")


@thorough
@arm64
def test_misuse(pins):
    assert "-w PIN" in pins.run("fewwire-check --help")
    for arguments, complaint in (("", "name at least one pin"), ("-w", "requires an argument"),
                                 ("-x spare", "--help"), ("nowhere", "neither CHIP:LINE"),
                                 ("spare -w fewwire-sim:60", "are the same pin")):
        result = pins.attempt(f"fewwire-check {arguments}")
        assert result.status == 2 and complaint in result.stderr and not result.stdout


@arm64
def test_a_fault_leaves_the_rates_out(board):
    status, _, verdicts = check(board, "-w spare")
    assert status == 0 and len(verdicts) == 8
    assert check(board, "-w spare", "simctl set spare rise-ns 21000") == (
        3, {"spare": [SOUND[0], "rises in about N ns, which is too slow"]}, {})
    assert check(board, "-w spare", "simctl fault spare stuck-low") == (
        3, {"spare": ["stuck low"]}, {})

    result = json.loads(board.attempt("fewwire check --json -w spare").stdout)
    assert result["fault"] and "buses" not in result
    assert "chip that is reversed or has no power" in result["findings"][0]["remedy"]


# For each line of a bus: its number and direction, another line of its net, and the level there.
BUSES = {
    "unio spare": [(60, "out", 61, 1)],
    "onewire spare strong-pullup=link-ab -o search_interval_ms=0": [
        (60, "out", 61, 1), (51, "out", 52, 1)],
    "spi sck=link-ab mosi=link-ba miso=spare cs=link-rts-a": [
        (51, "out", 52, 0), (53, "out", 54, 0), (60, "in", 61, 1), (55, "out", 56, 1)],
    "microwire sck=link-ab mosi=link-ba miso=spare cs=link-rts-a": [
        (51, "out", 52, 0), (60, "in", 61, 1), (55, "out", 56, 0)],
    "iebus rx=iebus tx=iebus.1 -o address=0x123": [(12, "in", 14, 0), (13, "out", 14, 0)],
    "smbus scl=scl sda=sda smbsus=spare-pp": [
        (24, "out", 25, 1), (26, "out", 27, 1), (62, "out", 63, 1)],
    "can rx=can tx=can.1 standby=spare-pp": [
        (32, "in", 34, 1), (33, "out", 34, 1), (62, "out", 63, 1)],
    "serial tx=tx rx=rx rts=link-rts-a dtr=link-rts-b rs485-de=link-ab": [
        (40, "out", 41, 1), (42, "in", 43, 1), (55, "out", 56, 1), (57, "out", 58, 1),
        (51, "out", 52, 0)],
}
OPEN_DRAIN = {"unio": "61=0", "onewire": "61=0", "smbus": "25=0 27=0"}


def reports(text):
    """Read what gpiod-info has printed, without its version and the consumers."""
    return {int(words[0]): (words[1], words[-1]) for words in map(str.split, text.splitlines())
            if words[1:2] in (["taken"], ["free"])}


@thorough
@arm64
@both
def test_drivers_idle_at_the_safe_level(pins):
    for request, lines in BUSES.items():
        own = " ".join(str(line[0]) for line in lines)
        witnesses = " ".join(str(line[2]) for line in lines)
        pull = OPEN_DRAIN.get(request.split()[0])
        # Another chip must be able to pull an open-drain wire low. UNI/O polls for a second.
        held, left = pins.run(f"""fewwire-try {request} >/dev/null 2>&1; sleep {2 if pull else 0}
            gpiod-info {CHIP} {own} {witnesses}
            {f"gpioset fewwire-sim {pull}" if pull else ""}
            gpiod-info {CHIP} {witnesses} >/dev/null; fewwire-try remove all
            echo ====; gpiod-info {CHIP} {witnesses} {own}""").split("====")
        levels = {witness: ("free", str(level)) for _, _, witness, level in lines}
        taken = {line: ("taken", way) for line, way, _, _ in lines}
        assert reports(held) == taken | levels, request
        assert {witness: reports(left)[witness] for witness in levels} == levels, request
        assert {state for state, _ in reports(left).values()} == {"free"}, request

    assert counters(pins, "contentions", "spare", "scl", "sda") == [0, 0, 0]
    # No transmitter has left its idle level, even briefly.
    assert counters(pins, "edges", "iebus", "can", "tx") == [0, 0, 0]


# The lines of each controller in the board's device tree.
CONTROLLERS = {"unio": [0], "onewire": [1], "onewire-w1": [3], "spi": [*range(4, 12), 16, 17],
               "iebus": [12, 13], "i2c": [24, 26, 29], "can": [32, 33, 36],
               "serial": [40, 42, *range(44, 51)]}


@arm64
@both
def test_drivers_claim_and_release_their_lines(pins):
    every = " ".join(str(line) for lines in CONTROLLERS.values() for line in lines)
    stages = pins.run("cd /sys/bus/platform\n" + "\n".join(
        f"""echo {name} >drivers_probe; gpiod-info {CHIP} {every}
        echo {name} >devices/{name}/driver/unbind; echo ====""" for name in CONTROLLERS)
        + f"\ngpiod-info {CHIP} {every}").split("====")
    for stage, lines in zip(stages, [*CONTROLLERS.values(), []], strict=True):
        assert [line for line, (state, _) in reports(stage).items() if state == "taken"] == lines
        assert len(reports(stage)) == len(every.split())
