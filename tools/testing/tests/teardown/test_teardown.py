# SPDX-License-Identifier: GPL-2.0-only
"""Buses are taken apart during traffic, and probed without memory. See Documentation/testing.md.

There are ROUNDS rounds in all, and every STRIDE'th allocation fails.
"""

import os

import pytest

from fewwire.guest import SEED
from fewwire.teardown import BUSES, Rig
from marks import debug, thorough

pytestmark = [debug, thorough]

ROUNDS = int(os.environ.get("ROUNDS") or 600)
STRIDE = int(os.environ.get("STRIDE") or 1)
# A round on 1-Wire costs three times as much as the others.
SHARES = dict.fromkeys(BUSES, 3) | {"onewire": 2, "ds2484": 1, "ds2480b": 1, "w1": 1, "try": 1}
# This many rounds fit in the kernel's log.
BATCH = 120
KINDS = ["unbind", "suspend", "remove", "kill", "unload", "chip"]


@pytest.fixture
def rig(target):
    """Boot a separate guest, so that a failure is reproducible when its test runs alone."""
    with Rig() as guest:
        yield guest


def run_teardown(rig, bus, arguments):
    counts = rig.run_teardown(bus, arguments)
    print(bus, arguments, dict(counts))
    assert not rig.warnings(), rig.warnings()
    return counts


def test_a_round_of_each_kind(rig):
    for number, bus in enumerate(["can", "serial", "spi", "iebus", "unio", "upd72042"]):
        assert run_teardown(rig, bus, f"rounds {SEED} 1 {number}")[KINDS[number]] == 1
    assert rig.leaks() == ""


@pytest.mark.parametrize("bus", BUSES)
def test_rounds(rig, bus):
    rounds = -(-ROUNDS * SHARES[bus] // sum(SHARES.values()))
    for first in range(0, rounds, BATCH):
        count = min(BATCH, rounds - first)
        counts = run_teardown(rig, bus, f"rounds {SEED} {count} {first}")
        assert sum(counts[kind] for kind in KINDS) == count
        assert count < BATCH or counts["calls"] and counts["contested-turns"]
    assert rig.leaks() == ""


@pytest.mark.parametrize("bus", [bus for bus in BUSES if bus != "try"])
def test_failed_allocations(rig, bus):
    counts = run_teardown(rig, bus, f"probes {SEED} {STRIDE}")
    assert any(count for name, count in counts.items() if name.endswith(":failed"))
    assert rig.leaks() == ""


def test_failed_allocations_for_host_notify(rig):
    """Its driver cannot be unbound, so the client is created again each time."""
    rig.create("i2c", without=("arp@61",))
    outcomes = rig.run("""modprobe -a smbus-gpio smbus-notify; cd /sys/bus/i2c/devices/i2c-*
        for nth in $(seq 1000); do
            exec 3>new_device 4<>/proc/self/fail-nth
            echo $nth >&4; echo smbus-notify 0x1008 >&3 2>&- || true
            read -r left <&4 || left=1; echo 0 >&4 || echo 0 >&4
            if [ -e *-1008/host_notify ]; then echo bound; else echo refused; fi
            [ ! -e *-1008 ] || echo 0x1008 >delete_device
            [ "$left" = 0 ] || break
        done""").split()
    print(len(outcomes), "allocations")
    assert "refused" in outcomes and outcomes[-1] == "bound" and len(outcomes) < 1000
    assert rig.leaks() == ""
