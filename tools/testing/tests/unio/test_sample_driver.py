# SPDX-License-Identifier: GPL-2.0-only
"""The example of a device driver, built outside the tree and used as the manual says."""

import re
import shutil
import subprocess

from fewwire.guest import GUEST_KERNEL, TOP
from marks import arm64

PROBED = ["unio"]
PAGE = (TOP / "Documentation/device-driver.md").read_text()


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.S | re.M)


def test_the_manual_quotes_the_source():
    source = (TOP / "samples/unio-status.c").read_text()
    assert len(blocks("c")) == 3
    assert "\n".join(blocks("c")) in source


@arm64
def test_unio_status(board, tmp_path):
    source = shutil.copytree(TOP / "samples", tmp_path / "samples")
    subprocess.run([TOP / "tools/vm/module", source, "arm64", GUEST_KERNEL or "stock"], check=True)
    shutil.copy(source / "unio-status.ko", board.dir)

    *steps, (failing, error) = re.findall(r"^# (.*)\n((?:[^#].*\n)*)", blocks("console")[0], re.M)
    assert [output.strip() for _, output in steps] == ["", "0x00", "", "0x08", "", ""]
    assert "No such device or address" in error
    try:
        for command, output in steps:
            assert board.run(command) == output.strip(), command
        assert board.fail(failing) == error.strip()
    finally:
        board.attempt("rmmod unio-status")
