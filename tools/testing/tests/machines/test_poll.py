# SPDX-License-Identifier: GPL-2.0-only
"""The poll back end: when it is chosen, which CPUs it takes, and that it gives them back.

A CPU that polls is slow to emulate, so each script ends with the listeners stopped.
"""

import re

import pytest

from fewwire import can, listeners, uart, vcd
from fewwire.can_board import DEVICE, Bus
from fewwire.chips import SUSPEND_RESUME
from fewwire.machines import governor
from fewwire.serial_board import Port, count_wrong, unmark
from fewwire.traffic import compare
from marks import targets, thorough

PROBED = ("can", "serial")
pytestmark = targets("pi4")

STATUS = f"cat {DEVICE}/backend_status"
THREADS = "echo $(cat /proc/[0-9]*/comm 2>/dev/null | sed -n 's|bitbang-poll/||p' | sort) ."
CPUS = "/sys/devices/system/cpu"


def while_up(board, script, bitrate=125000):
    return board.run(f"""ip link set can0 up type can bitrate {bitrate}
        {script}
        ip link set can0 down""").splitlines()


def test_it_runs_while_a_bus_listens(board):
    status, *threads = while_up(board, f"""{STATUS}; {THREADS}
        exec 3<>/dev/ttyGPIO0; ip link set can0 down; {THREADS}
        stty 1200 <&3; {THREADS}; stty 9600 <&3; {THREADS}; exec 3<&-; {THREADS}""")
    assert re.fullmatch("poll, as a late interrupt would lose data; .* CPU 3, .* CPU 2", status)
    assert f"back end: {status}" in board.log
    assert threads == ["2 3 .", "2 3 .", ".", "2 3 .", "."]


def test_the_user_can_override_it(board):
    edge, threads, auto, moved = while_up(board, f"""echo edge >{DEVICE}/backend; {STATUS}
        {THREADS}; echo auto >{DEVICE}/backend; {STATUS}; echo 1 >{DEVICE}/cpu; {STATUS}""", 50000)
    assert edge.startswith("edge, as the user chose it") and threads == "."
    assert "takes CPU 3" in auto and "takes CPU 1" in moved

    refusal, status = while_up(board, f"echo edge 2>&1 >{DEVICE}/backend || true; {STATUS}", 500000)
    assert "out of range" in refusal and status.startswith("poll")
    assert "too fast for the edge back end" in board.log


def test_a_module_parameter_makes_edge_the_default(board):
    chosen = board.run(f"""cd /sys/bus/platform/drivers/can-gpio; echo can >unbind
        poll=/sys/module/fewwire_bitbang/parameters/poll; echo N >$poll; echo can >bind
        echo Y >$poll; cat {DEVICE}/backend""")
    assert [chosen, *while_up(board, THREADS, 50000)] == ["edge", "."]


def changes_during_traffic(board, changes, bitrate):
    """Return what each change printed. Frames may be lost meanwhile, but must be counted."""
    bus = Bus(board)
    pause = f"usleep {300 * 10**6 // bitrate}\n"
    board.run(bus.a.setting(bitrate=bitrate, load=50) + bus.b.setting(bitrate=bitrate))
    lines = board.run(f"""modprobe can-raw; ip link set can0 up type can bitrate {bitrate}
        candump -L can0 >/tmp/heard & usleep 10000; {bus.a.setting(sequence=100000)}
        {"".join(f"{change}; {pause}" for change in changes)}{bus.a.setting(sequence=0)}{pause}
        kill $!; ip link set can0 down""").splitlines()
    heard = [line.split()[2] for line in board.run("cat /tmp/heard").splitlines()]
    sent = [can.numbered(number) for number in range(bus.a.values()["sent"])]
    assert compare(heard, sent, bus.link()["rx_missed_errors"]).faults() == []
    assert (heard[-1], bus.a.values()["destroyed"]) == (sent[-1], 0)
    return lines


def test_it_follows_the_online_cpus(board):
    changes = [f"echo {online} >{CPUS}/cpu{cpu}/online; {THREADS}"
               for online in (0, 1) for cpu in (3, 2, 1)]
    assert changes_during_traffic(board, changes, 20000) == [
        "1 2 .", "0 1 .", ".", "0 3 .", "2 3 .", "2 3 ."]
    assert "back end: edge, as there is no spare CPU" in board.log


def test_it_comes_back_after_a_suspend(board):
    bus = Bus(board)
    status, frame = while_up(board, f"""modprobe can-raw; {SUSPEND_RESUME}; {STATUS}
        candump -L -n 1 -T 100 can0 & usleep 10000; {bus.a.sending("123#42")} wait""")
    assert status.startswith("poll") and frame.endswith("123#42")


def test_calls_workers_and_rcu_reach_its_cpus(board):
    """Each change of a trace event calls all CPUs, and a refresh needs a worker on each."""
    board.run(governor("performance"))
    events = while_up(board, """cd /sys/kernel/tracing; echo >trace; echo 1 >events/csd/enable
        for n in 1 0 1 0 1 0 1 0; do echo $n >events/gpio/gpio_direction/enable; done
        timeout 1 sh -c 'echo 1 >/proc/sys/vm/stat_refresh; ip netns add a; ip netns delete a'
        echo 0 >events/enable; grep csd= trace""")
    queued, waits = {}, []
    for time, event, csd in re.findall(r"([\d.]+): csd_(queue_cpu|function_entry).* csd=(\w+)",
                                       "\n".join(events)):
        if event == "queue_cpu":
            queued[csd] = float(time)
        elif csd in queued:
            waits.append(float(time) - queued.pop(csd))
    assert 100e-6 < max(waits) <= 1e-6 * int(board.run(f"cat {DEVICE}/max_irq_off_us"))


@thorough
@pytest.mark.boot("--kernel=debug")
def test_lockdep_agrees_with_every_change(board):
    board.run("stty -F /dev/ttyGPIO0 9600")
    changes_during_traffic(board, [
        "exec 3<>/dev/ttyGPIO0", f"echo edge >{DEVICE}/backend", f"echo auto >{DEVICE}/backend",
        f"echo 1 >{DEVICE}/cpu", f"echo 0 >{CPUS}/cpu1/online", f"echo 1 >{CPUS}/cpu1/online",
        "echo serial >/sys/bus/platform/drivers/serial-gpio/unbind"], 50000)


@thorough
@pytest.mark.boot("--cpus=2")
def test_two_cpus_are_enough(board):
    """The standby poll thread then shares a CPU with the delivery of frames."""
    board.reset("iebus")
    for stats in listeners.run_under_load("busy", listeners.IebusRun(board, 1, 20)).values():
        assert stats.faults() == []
    assert "takes CPU 1, and a sixth of CPU 0" in board.log


def test_a_change_of_back_end_alters_no_character(board):
    data = b"\x7f\x00\x55" * 30
    port = Port(board)
    received, _ = port.run(f"""simctl trace start tx; cat out >&3; {port.peer.sending(data)}
        for backend in edge poll edge poll edge poll; do
            usleep 3700; echo $backend >{port.sysfs}/backend
        done; tty-io swap=in drain <&3; simctl trace stop /mnt/out.vcd""", data=data)
    sent = uart.decode(vcd.read(board.dir / "out.vcd")["tx"])
    for way in unmark(received), [None if each.error else each.byte for each in sent]:
        assert count_wrong(way, data) == 0 and len(way) - way.count(None) > len(data) / 2
