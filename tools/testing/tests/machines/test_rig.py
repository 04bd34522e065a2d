# SPDX-License-Identifier: GPL-2.0-only
"""Checks that the machines behave as their files specify. All times are guest times."""

import subprocess
import time
from itertools import pairwise
from pathlib import Path
from statistics import median

import pytest

from fewwire import spi, vcd
from fewwire.guest import RUN, Guest
from fewwire.machines import CPUFREQ, MACHINES, figures_of, governor
from fewwire.spi_board import Probe
from marks import targets, thorough

TICK_NS = 4_000_000
EXAGGERATED = str(Path(__file__).with_name("exaggerated"))


def numbers(board, script):
    return [int(word) for word in board.run(script).split()]


def spinning(cpus, script):
    """Run a script while these CPUs are kept busy."""
    return "".join(f"taskset -c {cpu} sh -c 'while :; do :; done' & loops=\"$loops $!\"\n"
                   for cpu in cpus) + f"usleep 5000; {script}; kill $loops"


def interrupts(board, name):
    line = board.run(f"grep -m 1 '{name}' /proc/interrupts").split()
    return [int(word) for word in line[1:1 + int(board.run("nproc --all"))]]


@targets(*MACHINES)
def test_cpus_and_their_speeds(board):
    figures = figures_of(board.target)
    assert board.run("uname -m") == {32: "armv7l", 64: "aarch64"}[figures["bits"][0]]
    assert numbers(board, "nproc --all") == figures["cpus"]
    assert f"resolution {figures['clock-step-ns'][0]}ns" in board.boot_log
    for name, mhz in zip(("powersave", "performance"), figures["cpu-mhz"]):
        took, = numbers(board, f"{governor(name)}cpu-loop speed")
        assert 6e7 / took == pytest.approx(mhz, rel=0.03)


@targets(*MACHINES)
def test_the_load_decides_the_speed(board):
    lowest, highest = figures_of(board.target)["cpu-mhz"]
    idle, busy = numbers(board, f"""{governor("ondemand")}
        exec 3<{CPUFREQ}/scaling_cur_freq 4<{CPUFREQ}/scaling_cur_freq
        for n in 1 2 3 4 5; do usleep 50000; done; read -r khz <&3; echo $khz
        # Builtins alone, so that the CPU has no moment of idleness before the reading.
        n=0; while [ $n -lt 10000 ]; do n=$((n + 1)); done; read -r khz <&4; echo $khz""")
    assert lowest * 1000 <= idle < (lowest + highest) * 500 and busy == highest * 1000


@targets("pi4", "pi3", "pi5")
def test_a_cpu_is_no_faster_for_the_others_being_idle(board):
    alone, = numbers(board, f"{governor('powersave')}taskset -c 1 cpu-loop speed")
    beside, = numbers(board, spinning([0, 2, 3], "taskset -c 1 cpu-loop speed"))
    assert alone == pytest.approx(beside, rel=0.002)


@targets("pi4", "pi3", "pi5")
def test_a_storm_on_cpu_0_leaves_no_gap_on_another(board):
    def gaps(cpu):
        found = numbers(board, spinning([2], f"taskset -c {cpu} cpu-loop gaps 20000000 250"))
        return list(zip(found[::2], found[1::2]))

    board.run(f"{governor('performance')}simctl load storm")
    assert sum(length >= 20_000 for _, length in gaps(0)) >= 10
    # On another CPU, only that CPU's own tick causes gaps.
    ticks = gaps(1)
    assert len(ticks) == 5 and max(length for _, length in ticks) < 40_000
    assert [after - before for (before, _), (after, _) in pairwise(ticks)] == pytest.approx(
        [TICK_NS] * 4, abs=1000)


@targets("pi4")
def test_a_pins_interrupt_stays_on_cpu_0(board):
    before = interrupts(board, "fewwire-sim")
    irq, refused = board.run("""gpiomon -s $(gpiofind spare.1) & usleep 50000
        irq=$(awk -F : '/gpiomon/ { print $1 + 0 }' /proc/interrupts)
        taskset -c 2 sim-pins low spare release spare >/dev/null
        grep gpiomon /proc/interrupts
        echo 2 2>/dev/null >/proc/irq/$irq/smp_affinity || echo refused; kill $!""").splitlines()
    assert (irq.split()[1:5], refused) == (["2", "0", "0", "0"], "refused")
    assert interrupts(board, "fewwire-sim")[1:] == before[1:]


@targets("pi4")
def test_some_writes_wait_for_the_next_access(board):
    """Mainline's driver does not read its writes back, so two edges can arrive together."""
    board.run(f"""{governor("performance")}
        modprobe spi-gpio; cd /sys/bus/platform; echo spi_gpio >devices/spi/driver_override
        echo spi >drivers_probe; simctl trace start cs4 sck""")
    Probe(board).send(0, f"tx={'00' * 64},hz=1000000")
    signals = vcd.parse(board.run("simctl trace stop /dev/stdout"))
    board.run("""cd /sys/bus/platform; echo spi >drivers/spi_gpio/unbind
        echo >devices/spi/driver_override; rmmod spi-gpio""")
    frame, = spi.frames(signals["cs4"], signals["sck"])
    assert min(frame.halves) <= 40 and median(frame.halves) > 100


@thorough
@targets("pi3")
def test_usb_keeps_cpu_0_busy(board):
    before = interrupts(board, "arch_timer")
    board.run("sleep 1")
    first, *others = (b - a for a, b in zip(before, interrupts(board, "arch_timer")))
    assert 8000 <= first < 9500 and max(others) < 500


@thorough
@targets("bbb")
def test_deep_idle_honours_pm_qos(board):
    board.run(governor("performance"))
    assert median(numbers(board, "cpu-loop wake 2000000")) > 90_000
    assert median(numbers(board, "cpu-loop wake 100000")) < 30_000
    assert median(numbers(board, """exec 3>/dev/cpu_dma_latency; echo -n 0x00000032 >&3
        cpu-loop wake 2000000""")) < 30_000


def steps(board, script, shown):
    """Return the time, the length and the value of each of sim-pins' steps of one kind."""
    rows = [line.split() for line in board.run(f"taskset -c 1 sim-pins {script}").splitlines()]
    return [tuple(map(int, row[1:])) for row in rows if row[0] == shown]


@thorough
def test_costs_of_a_machine_from_a_file():
    with Guest(EXAGGERATED) as board:
        board.reset()
        reads = [length for _, length, _ in steps(board, "read spare " * 100, "read")]
        assert 70_000 < reads[0] < 85_000
        assert 10_000 < min(reads) < 12_000 and 19_000 < sorted(reads)[-5] < 22_000
        assert 70_000 < steps(board, "read spare spin 1100000 read spare", "read")[1][1] < 85_000

        # The edge comes 35 us into the change of direction, and two reads wait for it and for
        # another write.
        turns = steps(board, "read spare" + " low spare release spare" * 20, "low")
        assert 90_000 < min(length for _, length, _ in turns) < 150_000

        def latencies():
            script = "both spare.1" + " low spare release spare" * 20
            rows = [line.split() for line in board.run(
                f"taskset -c 1 sim-pins {script} events spare.1").splitlines()]
            writes = [int(row[1]) for row in rows if row[0] == "release"]
            events = [int(row[1]) for row in rows if row[0] == "events"]
            return [min(event - write for event in events if event > write + 35_000)
                    for write in writes]

        # Each latency also includes the second half of the preceding write.
        quiet = latencies()
        board.run("simctl load busy")
        assert 20_000 < median(latencies()) - median(quiet) < 30_000
        assert 5_000 < max(quiet) - min(quiet)


@thorough
def test_several_cpus_repeat_themselves_however_slow_the_host():
    def transcript(pause):
        with Guest("pi4") as board:
            board.run("simctl load storm")
            time.sleep(pause)
            return board.run(spinning([1, 2], "unioctl dump 0 a1 0 32; cat /proc/timer_list"))

    assert transcript(0) == transcript(1)


@pytest.mark.parametrize("old, new, complaint", [
    ("write-ns", "writes-ns", ":10: there is no figure called 'writes-ns'"),
    ("10000 20000", "10000", ":9: read-ns takes 2 whole number"),
    ("5000\n", "5 us\n", ":10: write-ns takes 1 whole number"),
    ("turn-ns", "write-ns", ":11: write-ns is given twice"),
    ("cpu-mhz", "#", "cpu-mhz is missing"), ("64", "16", "bits must be 32 or 64"),
    ("cpus\t\t\t2", "cpus 5", "cpus must be from 1 to 4"),
    pytest.param("10000 20000", "20000 10000", "read-ns must be at most", marks=thorough),
    pytest.param("2000 2000", "0 2000", "cpu-mhz must be a range", marks=thorough)])
def test_bad_file_is_refused(tmp_path, old, new, complaint):
    text = Path(EXAGGERATED).read_text().replace(old, new, 1)
    (tmp_path / "mine").write_text(text, "utf-8-sig", newline="\r\n")
    done = subprocess.run([RUN, "--machine", tmp_path / "mine", "true"], capture_output=True,
                          text=True)
    assert done.returncode == 125 and complaint in done.stderr
