# SPDX-License-Identifier: GPL-2.0-only
"""tools/vm/run and its cache."""

import os
import subprocess
import time
from pathlib import Path

import pytest

from fewwire.boards import rig
from fewwire.guest import RUN, TOP, Guest
from marks import thorough


def run(*arguments):
    return subprocess.run([RUN, *arguments], capture_output=True, text=True)


def test_output_status_and_folder(tmp_path):
    folder = tmp_path / "with space, and comma"
    folder.mkdir()
    (folder / "in").write_text("from the host\n")
    done = run("--dir", folder, """cat /mnt/in; ls /sys/class/net >/mnt/out
        echo oops >/dev/stderr; sleep 1000000 & exit 7""")
    assert (done.returncode, done.stdout) == (7, "from the host\n")
    assert done.stderr.splitlines()[-1:] == ["oops"]
    assert (folder / "out").read_text() == "can0\nlo\n"


@thorough
def test_input_reaches_the_commands_of_the_process_in_the_pidfile(tmp_path):
    pidfile = tmp_path / "pid"
    with subprocess.Popen([RUN, "--stdin", "--pidfile", pidfile, "--timeout", "300",
                           'echo ready; read -r word; echo "got $word"'],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as guest:
        assert guest.stdout.readline() == "ready\n"
        program = Path(f"/proc/{int(pidfile.read_text())}/comm").read_text()
        guest.stdin.write("this\n")
        guest.stdin.flush()
        assert (guest.stdout.read(), guest.wait()) == ("got this\n", 0)
    assert program.startswith("qemu-system")


@thorough
def test_kernel_warning_fails_the_run():
    done = run("echo '<4>WARNING: CPU: 0 made up' >/dev/kmsg")
    assert done.returncode == 125
    assert "made up" in done.stderr and "kernel warned" in done.stderr


@thorough
def test_hung_guest_times_out_with_its_log():
    done = run("--timeout", "20", "while :; do :; done")
    assert done.returncode == 124
    assert "Booting Linux" in done.stderr and "did not finish within 20 s" in done.stderr


@thorough
def test_guest_repeats_itself_however_slow_the_host():
    def transcript(pause):
        with Guest() as board:
            (board.dir / "sub").mkdir()
            (board.dir / "sub/in").write_bytes(bytes(range(256)) * 1000)
            board.run("simctl load storm; mv sub/in out; rmdir sub")
            time.sleep(pause)
            assert not (board.dir / "sub").exists()
            assert (board.dir / "out").read_bytes() == bytes(range(256)) * 1000
            (board.dir / "out").unlink()
            return board.run("test ! -e out; cat /proc/timer_list /proc/sys/kernel/random/uuid")

    assert transcript(0) == transcript(1)


@pytest.mark.parametrize("arguments, complaint", [
    ([], "one quoted argument"), (["ls", "/"], "one quoted argument"),
    (["--arch", "mips", "ls"], "unknown architecture"),
    (["--arch", "amd64", "ls"], "no virtual board"), (["--machine", "x", "ls"], "slow, bbb, pi0"),
    (["--kernel", "hurd", "ls"], "unknown kernel"),
    (["--kernel", "debug", "--arch", "armhf", "ls"], "arm64 only"),
    (["--dir", "/nowhere", "ls"], "no such folder"), (["--timeout", "soon", "ls"], "not a number")])
def test_bad_usage(arguments, complaint):
    done = run(*arguments)
    assert done.returncode == 125 and complaint in done.stderr


def test_interrupted_step_is_taken_up_again(tmp_path):
    def step(work):
        return subprocess.run(
            ["bash", "-ec", f". tools/testing/vm/lib.sh; work() {{ {work}; }}; cached thing work"],
            cwd=TOP, env={**os.environ, "FEWWIRE_CACHE": str(tmp_path)},
            capture_output=True).returncode

    assert step("echo 1 >>steps; kill -9 $BASHPID") != 0
    assert step("echo 2 >>steps; false; echo never >>steps") != 0
    assert not (tmp_path / "thing").exists()
    assert step("echo 3 >>steps") == step("echo never >>steps") == 0
    assert (tmp_path / "thing/steps").read_text().split() == ["1", "2", "3"]


@thorough
def test_the_booted_board_offers_its_full_rates():
    assert int(run("cat /sys/devices/platform/serial/max_baud").stdout) >= 115200


@thorough
def test_the_image_does_not_name_the_host():
    """Otherwise the image, and so the guest's timing, would differ between checkouts."""
    cache, stage = rig("""select_arch arm64; select_kernel stock
        build_initramfs /dev/null; open_build "${KERNEL##*/}"; echo $CACHE $BUILD/stage""").split()
    files = [path for path in Path(stage).rglob("*") if path.is_file()]
    assert len(files) > 50
    assert [path.name for path in files for folder in (cache, TOP)
            if os.fsencode(f"{folder}/") in path.read_bytes()] == []
