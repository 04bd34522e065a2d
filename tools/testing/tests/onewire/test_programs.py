# SPDX-License-Identifier: GPL-2.0-only
"""Debian's OWFS, lm-sensors and udev, unmodified, on our wires."""

import json
import shutil
import subprocess
from contextlib import contextmanager

from fewwire.guest import TOP, Guest
from fewwire.onewire_board import DEVICES, plug
from marks import DTS, arm64, thorough

pytestmark = [arm64, thorough]


@contextmanager
def board_with(*packages):
    """Boot a separate guest, because the packages and their daemons cannot be removed again."""
    archive = subprocess.check_output(
        [TOP / "tools/testing/helpers/pack-programs", "arm64", *packages], text=True).strip()
    with Guest("arm64", [f"--dts={DTS / 'odd.dtsi'}"]) as board:
        shutil.copy(archive, board.dir)
        board.run("tar -xf programs.tar -C /; rm programs.tar")
        yield board


def test_owfs_on_a_wire_of_w1(target):
    with board_with("owserver", "ow-shell") as board:
        board.reset()
        board.run("""for chip in ds2408 ds2438; do simctl plug $chip; done
            fewwire-try w1 onewire >/dev/null; sleep 1; ip link set lo up
            owserver --w1 -p 127.0.0.1:4304 </dev/null >/dev/null 2>&1; sleep 3""")

        def owfs(program, *arguments):
            return board.run(f"{program} -s 127.0.0.1:4304 {' '.join(arguments)}").split()

        assert {"/28.2C1B5A070000", "/2D.359A4C1E0000"} <= set(owfs("owdir"))
        assert owfs("owread", "/28.2C1B5A070000/temperature") == ["21.5"]
        assert owfs("owread", "/26.8FC5A2000000/VAD /26.8FC5A2000000/VDD") == ["1.8", "5"]
        owfs("owwrite", "/2D.359A4C1E0000/pages/page.1 fewwire!")
        assert bytes.fromhex(board.run("simctl peek ds2431 32 8")) == b"fewwire!"
        owfs("owwrite", "/29.B6931F000000/PIO.3 1")
        assert board.run("simctl get ds2408 latches") == str(0xf7)
        assert "abandoned" not in board.log


def test_sensors_tells_the_chips_apart(target):
    with board_with("lm-sensors") as board:
        board.reset("onewire")
        plug(board, "ds2438", "ds2450")
        chips = json.loads(board.run("sensors -j"))
        assert {name: chip[f"28-{name[8:20]}"]["temp1_input"] for name, chip in chips.items()
                if name.startswith("ds18b20")} == {
            "ds18b20_0000075a1b2c-virtual-0": 21.5, "ds18b20_000008c3d4e1-virtual-0": -10.125,
            "ds18b20_00000916f07a-virtual-0": 36.625}
        assert chips["ds2438_000000a2c58f-virtual-0"]["VAD"] == {"in1_input": 1.8}
        assert chips["ds2450_00000014be70-virtual-0"]["AIN-D"] == {"in3_input": 4}
        assert "ALARM" not in board.run("sensors")


def test_udev_makes_stable_paths(target):
    with board_with("udev", "findutils") as board:
        board.reset()
        shutil.copy(TOP / "tools/packaging/60-fewwire.rules", board.dir)
        links = board.run("""mkdir -p /run/udev; mv 60-fewwire.rules /usr/lib/udev/rules.d
            /usr/lib/systemd/systemd-udevd --daemon </dev/null >/dev/null 2>&1
            simctl plug ds2408; simctl plug ds28e17
            echo onewire-labelled >/sys/bus/platform/drivers_probe; sleep 2; udevadm settle
            ls /dev/onewire/by-id""").split()
        assert links == ["19-0000263e17b9-i2c", "28-0000075a1b2c", "28-00000916f07a",
                         "29-0000001f93b6-gpiochip"]
        assert board.run("""cd /dev/onewire; cat by-label/boiler_flow_return/temp1_input
            cat by-id/28-00000916f07a/temp1_input; gpioget $PWD/by-id/29-*-gpiochip 0""").split() \
            == ["21500", "36625", "1"]

        bus = board.run(f"echo {DEVICES}/onewire-*")
        assert board.run(f"""simctl unplug ds18b20-a; simctl unplug ds2408
            echo 1 >{bus}/search; echo 1 >{bus}/search; udevadm settle
            cd /dev/onewire; find . -type l | sort""").split() == [
            "./by-id/19-0000263e17b9-i2c", "./by-id/28-00000916f07a"]
