# SPDX-License-Identifier: GPL-2.0-only
"""The example of a device driver, built outside the tree."""

import shutil
import subprocess

from fewwire.guest import STAND_IN, TOP
from marks import arm64

PROBED = ["unio"]


@arm64
def test_unio_status(board, tmp_path):
    source = shutil.copytree(TOP / "samples", tmp_path / "samples")
    subprocess.run([TOP / "tools/vm/module", source, "arm64", STAND_IN or "stock"], check=True)
    shutil.copy(source / "unio-status.ko", board.dir)

    status = "cat /sys/bus/unio/devices/0-00a1/status"
    try:
        board.run("rmmod unio-eeprom; insmod /mnt/unio-status.ko")
        assert board.run(status) == "0x00"
        assert board.run(f"simctl set 11lc161 protect 2; {status}") == "0x08"
        assert board.run("simctl violations") == ""
        assert "No such device or address" in board.fail(f"simctl unplug 11lc161; {status}")
    finally:
        board.attempt("rmmod unio-status")
