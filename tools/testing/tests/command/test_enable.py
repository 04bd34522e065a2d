# SPDX-License-Identifier: GPL-2.0-only
"""enable and disable: the files on the host, and a running bus on the virtual board."""

import json
import re
import shutil

import pytest

from fewwire import boards
from fewwire.devicetree import Tree
from marks import arm64

host = pytest.mark.xdist_group("command")

STOCK = "# Audio\ndtparam=audio=on\n#dtoverlay=onewire-gpio\n\n[cm4]\notg_mode=1\n\n[all]\n"
LINE = "dtoverlay=onewire-gpio,gpiopin=4\n"
UENV = """uname_r=6.6.58-ti-r15
enable_uboot_overlays=1
#uboot_overlay_addr4=<file4>.dtbo
uboot_overlay_addr4=BB-UART1-00A0.dtbo
enable_uboot_cape_universal=1
"""


class Card:
    """A boot partition."""

    def __init__(self, fewwire, path):
        self.fewwire, self.path = fewwire, path
        self.backup = path.with_name(path.name + ".fewwire-backup")

    def attempt(self, line):
        return self.fewwire(*line.split(), "--next-boot", "--config", self.path)

    def after(self, line, text=None):
        if text is not None:
            self.path.write_bytes(text.encode())
        done = self.attempt(line)
        assert done.returncode == 0, done.stderr
        return self.path.read_bytes().decode()


@pytest.fixture
def pi(fewwire, prefix, tmp_path):
    shutil.copytree(prefix / "share/fewwire/rpi", tmp_path / "overlays")
    return Card(fewwire, tmp_path / "config.txt")


@pytest.fixture
def bone(fewwire, tmp_path):
    return Card(fewwire, tmp_path / "uEnv.txt")


@host
def test_it_shows_the_change_and_the_wiring_and_keeps_a_backup(pi):
    pi.path.write_text(STOCK)
    pi.path.chmod(0o640)
    inode = pi.path.stat().st_ino
    assert f"  + {LINE}" in pi.attempt("enable --dry-run onewire 4").stdout
    assert pi.path.read_text() == STOCK and not pi.backup.exists()

    text = pi.attempt("enable onewire GPIO4").stdout
    assert f"  + {LINE}" in text and re.search(r"pin 7 \(GPIO 4\) +DQ, with 4.7", text)
    assert (pi.path.read_text(), pi.backup.read_text()) == (STOCK + LINE, STOCK)
    assert pi.path.stat().st_ino != inode and pi.path.stat().st_mode & 0o777 == 0o640

    again = json.loads(pi.attempt("enable --json onewire").stdout)
    assert (again["added"], again["backup"], pi.backup.read_text()) == ([], None, STOCK)
    assert pi.after("disable onewire") == STOCK
    assert {path.name for path in pi.path.parent.iterdir()} == {
        "overlays", pi.path.name, pi.backup.name}


@host
@pytest.mark.parametrize("before, after", [
    ("", LINE),
    ("a=1", f"a=1\n{LINE}"),
    ("\ufeffa=1\r\n[pi4]\r\nb=2", f"\ufeffa=1\r\n[pi4]\r\nb=2\r\n[all]\r\n{LINE[:-1]}\r\n"),
    ("\ufeffdtoverlay=w1-gpio\n", f"\ufeff#dtoverlay=w1-gpio\n{LINE}"),
    ("dtoverlay=w1-gpio,gpiopin=17\n", f"dtoverlay=w1-gpio,gpiopin=17\n{LINE}"),
    ("dtoverlay=w1-gpio\ndtparam=gpiopin=17\n", f"dtoverlay=w1-gpio\ndtparam=gpiopin=17\n{LINE}"),
    (f"[none]\n{LINE}[pi4]\n{LINE}", f"[none]\n{LINE}[pi4]\n{LINE}[all]\n{LINE}"),
    (f"[pi5]\n{LINE}[all]\n", f"[pi5]\n[all]\n{LINE}"),
    ("  dtoverlay=onewire-gpio:w1 # mine\ndtparam=no_overdrive\ndtparam=spi=on\n",
     f"{LINE}dtparam=spi=on\n"),
    ("dtoverlay=onewire-gpio,gpiopin=17\n", f"dtoverlay=onewire-gpio,gpiopin=17\n{LINE}")])
def test_sections_comments_and_line_endings(pi, before, after):
    assert pi.after("enable onewire 4", before) == after


@host
def test_every_parameter_is_one_of_the_overlays(pi, prefix, tmp_path):
    """Each line must pass the firmware's rules, and fit within the firmware's line length."""
    (tmp_path / "rpi").symlink_to(prefix / "share/fewwire/rpi")
    for line in boards.EVERY_PARAMETER:
        file, *parameters = line.split(",")
        text = pi.after(f"enable {file} {' '.join(parameters)}", "")
        assert max(map(len, text.splitlines())) <= 98
        written = text.strip().removeprefix("dtoverlay=").replace("\ndtparam=", ",")
        assert set(line.split(",")) <= set(written.split(","))
        boards.with_lines(boards.board_blob("pi3"), tmp_path, "mainline-tree", written)
        assert pi.after(f"disable {file}") == ""

    for file in (prefix / "share/fewwire/rpi").glob("[!m]*.dtbo"):
        pi.path.write_text("")
        offered = pi.attempt(f"enable {file.stem} -o x").stderr.partition("among:")[2].split()
        assert {name for name in Tree(file.read_bytes()).child("__overrides__").properties
                if not name.endswith("pin")} == {name.rstrip("=") for name in offered}


@host
@pytest.mark.parametrize("line, complaint", [
    ("enable onewire 28", "no GPIO of the header"), ("enable onewire 4 5", "one pin too many"),
    ("enable wifi", "no type of bus"), ("enable can 5 5", "would both be on 5"),
    ("enable can foo=5", "no pin or option called foo"), ("enable unio -o rate", "no option"),
    ("enable unio -o rate=1#", "give a number"), ("enable can 4 5", "taken by line 1"),
    ("enable serial no_tx no_rx", "no pin"), ("disable can", "no such can bus"),
    ("disable onewire", "several such buses"), ("enable iebus", "iebus-gpio.dtbo is missing")])
def test_a_refusal_changes_nothing(pi, line, complaint):
    (pi.path.parent / "overlays/iebus-gpio.dtbo").unlink()
    text = f"{LINE}dtoverlay=onewire-gpio,gpiopin=26\n"
    pi.path.write_text(text)
    done = pi.attempt(line)
    assert done.returncode in (1, 2) and complaint in done.stderr
    assert pi.path.read_text() == text and not pi.backup.exists()


@host
@pytest.mark.parametrize("data", [STOCK.encode("utf-16"), STOCK.replace("\n", "\r").encode()])
def test_a_file_that_the_firmware_cannot_read_is_left_alone(pi, data):
    pi.path.write_bytes(data)
    assert "save it" in pi.attempt("enable onewire").stderr and pi.path.read_bytes() == data


@host
def test_a_beaglebone_gets_an_overlay_for_its_pins(bone):
    name = "fewwire/onewire-gpio-P8_07-w1.dtbo"
    assert bone.after("enable w1 p8.7", UENV) == UENV.replace(
        "enable_uboot_cape", "#enable_uboot_cape") + f"uboot_overlay_addr5=/boot/{name}\n"
    tree = boards.with_files(boards.board_blob("beaglebone"), bone.path.parent / name)
    node, = boards.ours(tree)
    assert boards.claimed_pins(tree, node) == {0x90 // 4} and "linux,w1" in node.properties

    assert bone.after("enable onewire P8_07").endswith("5=/boot/fewwire/onewire-gpio-P8_07.dtbo\n")
    assert "taken by line 6" in bone.attempt("enable spi").stderr
    assert bone.after("enable can standby=P9_16").endswith("-P8_15-P8_16-P9_16.dtbo\n")
    assert "onewire" not in bone.after("disable onewire P8_7")
    assert bone.after("enable unio", "").startswith("enable_uboot_overlays=1\n")


@host
@pytest.mark.parametrize("line, complaint", [
    ("enable onewire 4", "such as P9_12"), ("enable onewire P8_03", "choose one of P8_07"),
    ("enable unio -o rate=50000", "has no option"), ("enable serial rts=P9_11", "no rts pin")])
def test_a_beaglebones_refusals(bone, line, complaint):
    bone.path.write_text(UENV)
    assert complaint in bone.attempt(line).stderr and bone.path.read_text() == UENV


@pytest.fixture
def running_pi(board):
    board.run("""mkdir -p /boot/firmware/overlays; cd /boot/firmware; : >config.txt
        touch overlays/onewire-gpio.dtbo overlays/unio-gpio.dtbo overlays/iebus-gpio.dtbo""")
    yield board
    board.run("""rm -r /boot; fewwire try remove all
        echo >/sys/devices/platform/onewire/driver_override""")


SHOW = "cat /boot/firmware/config.txt"


@arm64
def test_the_bus_runs_at_once(running_pi):
    board = running_pi
    assert re.search(r"onewire-\d is running", board.run("fewwire enable onewire 1"))
    assert "21.5 °C" in board.run("fewwire status")
    assert "needs no change" in board.run("fewwire enable onewire 1")
    assert board.run(SHOW) == "dtoverlay=onewire-gpio,gpiopin=1"

    board.run("fewwire enable iebus 12 13 -o address=0x123,tx_inverted")
    assert "tx=fewwire-sim:13,invert address=0x123" in board.run("fewwire try list")
    board.run("fewwire disable iebus; fewwire disable onewire")
    assert board.run(f"{SHOW}; fewwire try list") == ""


@arm64
def test_a_bus_that_cannot_run_is_not_kept(running_pi):
    board = running_pi
    assert "clock-frequency must be" in board.fail("fewwire enable unio 0 -o rate=5")
    board.run("echo onewire >/sys/bus/platform/drivers_probe")
    assert "pin 28 (GPIO 1) is in use by onewire-0" in board.fail("fewwire enable unio 1")
    assert board.run(SHOW) == ""


@arm64
def test_a_bus_from_the_boot_is_stopped(running_pi):
    board = running_pi
    assert "onewire-0 has stopped" in board.run("""echo onewire >/sys/bus/platform/drivers_probe
        echo dtoverlay=onewire-gpio,gpiopin=1 >/boot/firmware/config.txt
        fewwire disable onewire 1""")
    assert "No bus is running" in board.run(f"{SHOW}; fewwire status")


@arm64
def test_w1_gpio_gives_way_at_the_next_boot(running_pi):
    text = running_pi.run("""echo dtoverlay=w1-gpio,gpiopin=1 >/boot/firmware/config.txt
        gpiomon fewwire-sim 1 & usleep 50000; fewwire enable onewire 1; kill $!; wait""")
    assert "+ #dtoverlay=w1-gpio" in text and text.endswith("Reboot to apply the change.")


@arm64
def test_without_a_boot_configuration_it_says_so(board):
    result = board.attempt("fewwire enable onewire onewire; fewwire disable onewire")
    assert result.status == 0 and "lasts only until a restart" in result.stderr
