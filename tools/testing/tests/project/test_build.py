# SPDX-License-Identifier: GPL-2.0-only
"""The build for a real board: its options, its installation and its packages."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from fewwire import boards
from fewwire.guest import TOP

MODULES = {"fewwire-bitbang", "unio", "unio-gpio", "unio-eeprom", "onewire", "onewire-gpio",
           "onewire-therm", "onewire-eeprom", "onewire-w1", "spi-timed-gpio", "spi-daisy-chain",
           "onewire-ds2482", "onewire-ds2480b", "onewire-ds28e17", "spi-target-gpio",
           "onewire-switch", "onewire-ds2423", "onewire-ds2438", "onewire-ds2450",
           "microwire", "microwire-eeprom", "iebus", "iebus-gpio", "iebus-avclan-player",
           "iebus-upd72042", "smbus-gpio", "smbus-arp", "smbus-notify", "smbus-ara", "can-gpio",
           "serial-gpio", "fewwire-try", "fewwire-scope"}
FILES = {"sbin/unioctl", "sbin/onewirectl", "sbin/iebusctl", "share/man/man8/unioctl.8",
         "include/linux/unio.h", "share/fewwire/rpi/unio-gpio.dtbo",
         "share/fewwire/beaglebone/unio-gpio.dtbo", "lib/udev/rules.d/60-fewwire.rules",
         "libexec/fewwire/setup", "sbin/fewwire-try", "share/man/man8/fewwire-try.8",
         "sbin/fewwire-check", "sbin/fewwire", "bin/fewwire", "share/man/man8/fewwire.8",
         "share/bash-completion/completions/fewwire", "share/fewwire/dts/Makefile",
         "share/fewwire/iebus.lua"}
# The relevant options that all of Raspberry Pi's and BeagleBoard's kernels have.
VENDORS_OPTIONS = """MODULES GPIOLIB HIGH_RES_TIMERS NVMEM NVMEM_SYSFS CRC8 CRC16 HWMON W1
    SPI_MASTER I2C CAN_DEV CAN_NETLINK CAN_RX_OFFLOAD SERIAL_CORE SERIAL_DEV_BUS""".split()


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, **options)


def output(*command, **options):
    done = run(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


@pytest.fixture(scope="module")
def rig():
    """The stock arm64 kernel's folder, the kernel source, and the debug kernel's folder."""
    return boards.rig("""select_arch arm64
        select_kernel stock; echo $KERNEL; select_kernel debug; echo $KSRC $KERNEL""").split()


@pytest.fixture
def tree(tmp_path):
    ignored = shutil.ignore_patterns(".git", "build", "config.mk", "*.o", "*.ko")
    return shutil.copytree(TOP, tmp_path / "fewwire", symlinks=True, ignore=ignored)


def make(rig, tree, *arguments):
    return run("make", "-j2", "-C", tree, f"KDIR={rig[0]}/build", "CONFIG_DEBUG_INFO_BTF_MODULES=",
               *arguments, env={"PATH": "/usr/bin:/usr/sbin:/bin:/sbin"})


def built(tree):
    return {line.rpartition("/")[2].partition(".")[0]
            for line in (tree / "modules.order").read_text().split()}


def planned(rig, tree, *arguments):
    listed = output("make", "-s", "-f", "tools/packaging/modules.mk", f"KDIR={rig[0]}/build",
                    *arguments, cwd=tree)
    return set(re.findall(r"([\w-]+)\.ko$", listed, re.M))


def files(root):
    return {str(path.relative_to(root)) for path in root.rglob("*")}


def test_the_plan_is_what_kbuild_makes(rig, tree):
    """The guests' build has every module, so no other test needs to compile them all."""
    source = boards.rig("""select_arch arm64; select_kernel stock; open_build "${KERNEL##*/}"
        kbuild modules >&2; echo $BUILD/src""")
    assert planned(rig, tree, "CONFIG_FEWWIRE_SIM=m") == built(Path(source))
    assert planned(rig, tree) == MODULES


def test_install_and_options(rig, tree, tmp_path):
    (tree / "config.mk").write_text("".join(
        f"CONFIG_{name} = n\n" for name in
        "UNIO_GPIO ONEWIRE SPI_MASTER IEBUS I2C CAN_GPIO SERIAL_GPIO FEWWIRE_TRY "
        "FEWWIRE_SCOPE".split()))
    root = tmp_path / "root"
    (root / "usr/local/sbin").mkdir(parents=True)
    (root / "usr/local/include/linux").mkdir(parents=True)
    (root / "usr/local/include/linux/theirs.h").touch()
    before = files(root)

    def install(*arguments):
        done = make(rig, tree, "install", f"DESTDIR={root}", "CFLAGS=-O0", *arguments)
        assert done.returncode == 0 and "jobserver" not in done.stderr, done.stderr
        modules = {path.name.partition(".")[0] for path in root.rglob("*.ko*")}
        assert modules == built(tree) == planned(rig, tree, *arguments)
        return modules, done.stdout

    assert install()[0] == {"unio", "unio-eeprom"}
    assert {f"usr/local/{name}" for name in FILES} <= files(root)
    assert [path.resolve() for path in root.glob("usr/lib/*/wireshark/plugins/*")] == [
        root / "usr/local/share/fewwire/iebus.lua"]
    assert not [name for name in files(root) if "sim" in name]
    assert not [path for path in root.rglob("*") if path.stat().st_mode & 0o022]

    installed = files(root)
    assert make(rig, tree, "-n", "-o", "all", "install", f"DESTDIR={root}").returncode == 0
    assert files(root) == installed

    # A second installation takes the place of the first.
    (tree / "tools/unioctl/unioctl.8").unlink()
    modules, said = install("CONFIG_NVMEM=")
    assert modules == {"unio"} and not list(root.rglob("unioctl.8"))
    assert ("leaving out CONFIG_UNIO_EEPROM, which needs CONFIG_NVMEM; "
            "install a kernel built with CONFIG_NVMEM") in said

    assert make(rig, tree, "uninstall", f"DESTDIR={root}").returncode == 0
    assert files(root) == before
    assert "No record of an installation" in make(rig, tree, "uninstall", f"DESTDIR={root}").stderr


def test_packages(rig, tree, tmp_path):
    output("make", "deb", cwd=tree, env={**os.environ, "DEB_BUILD_OPTIONS": "noopt"})
    for name in "dkms", "tools":
        package, = (tree / "build/deb").glob(f"fewwire-{name}_*.deb")
        output("dpkg-deb", "-x", package, tmp_path / name)
    assert {f"usr/{name}" for name in FILES} <= {
        name.removesuffix(".gz") for name in files(tmp_path / "tools")}

    source, = (tmp_path / "dkms/usr/src").iterdir()
    assert [name for name in files(source) if re.search(r"\bsim\b|kunit|testing", name)] == []
    assert planned(rig, source, "CONFIG_FEWWIRE_SIM=m") == MODULES
    assert make(rig, source, "-C", f"{rig[0]}/build", f"M={source}", "clean").returncode == 0

    def dkms_modules():
        return set(output("bash", "-c", '. "$0"; echo ${BUILT_MODULE_NAME[@]}',
                          source / "dkms.conf",
                          env={"PATH": os.environ["PATH"], "kernel_source_dir": f"{rig[0]}/build",
                               "dkms_tree": tmp_path, "kernelver": "6", "arch": "a"}).split())

    assert dkms_modules() == MODULES
    # After a build, DKMS must be given the modules that it built, so that it removes exactly those.
    kept = tmp_path / source.name.replace("-", "/") / "6/a/module"
    kept.mkdir(parents=True)
    (kept / "unio.ko.xz").touch()
    assert dkms_modules() == {"unio"}


@pytest.mark.parametrize("arguments, complaint", [
    ("CONFIG_UNIO=n CONFIG_UNIO_GPIO=m", "CONFIG_UNIO_GPIO needs CONFIG_UNIO.  Stop"),
    ("CONFIG_W1= CONFIG_ONEWIRE_W1=m", "install a kernel built with CONFIG_W1"),
    ("CONFIG_UNIO=y", "CONFIG_UNIO must be m or n"),
    ("KDIR=/nowhere", "No kernel headers in /nowhere"),
    ("KDIR=/lib/modules/6.6.0+rpt-rpi-v8/build", "apt install linux-headers-6.6.0+rpt-rpi-v8"),
    ("KDIR=/lib/modules/6.1.0-v7l+/build", "apt install raspberrypi-kernel-headers")])
def test_bad_choices(rig, tree, arguments, complaint):
    done = make(rig, tree, "modules", *arguments.split())
    assert done.returncode and complaint in done.stderr


@pytest.mark.parametrize("release, userland, advice", [
    ("6.1.21-v8+", "armhf", "arm_64bit=0"),
    ("6.6.51+rpt-rpi-v8", "armhf", "arm_64bit=0"),
    ("6.12.25+rpt-rpi-v8-rt", "armhf", "arm_64bit=0"),
    ("6.12.25+rpt-rpi-2712", "armhf", "arm_64bit=0"),
    ("6.12.25-v8-16k+", "armhf", "arm_64bit=0"),
    ("6.1.21-v8+", "arm64", "apt install raspberrypi-kernel-headers"),
    ("6.12.25+rpt-rpi-2712", "arm64", "apt install linux-headers-6.12.25+rpt-rpi-2712"),
    ("6.6.51+rpt-rpi-v7l", "armhf", "apt install linux-headers-6.6.51+rpt-rpi-v7l")])
def test_advice_on_headers(tmp_path, release, userland, advice):
    (tmp_path / "dpkg").write_text(f"#!/bin/sh\necho {userland}\n")
    (tmp_path / "dpkg").chmod(0o755)
    done = run(TOP / "tools/packaging/need-headers", f"/lib/modules/{release}/build",
               env={"PATH": f"{tmp_path}:/usr/bin:/bin"})
    assert done.returncode and advice in done.stderr
    assert ("apt install" in done.stderr) != ("64-bit Raspberry Pi OS" in done.stderr)


def test_vendors_kernels_get_every_driver(tree, tmp_path):
    (tmp_path / "build/include/config").mkdir(parents=True)
    (tmp_path / "build/include/config/auto.conf").write_text(
        "".join(f"CONFIG_{name}=y\n" for name in VENDORS_OPTIONS))
    assert planned([tmp_path], tree) == MODULES


def test_kernel_too_old(rig, tmp_path):
    done = run("make", "-f", "tools/packaging/modules.mk", f"KDIR={rig[0]}/build",
               f"srctree={tmp_path}", cwd=TOP)
    assert done.returncode and "upgrade to Linux 6.1.79" in done.stderr


def test_clean_whatever_the_choices(rig, tree):
    done = make(rig, tree, "clean", "CONFIG_ONEWIRE=m")
    assert done.returncode == 0 and "leaving out" not in done.stdout


def test_kconfig_offers_the_same_options(rig, tmp_path):
    (tmp_path / "drivers").mkdir()
    (tmp_path / "drivers/fewwire").symlink_to(TOP)
    given = """GPIOLIB HIGH_RES_TIMERS NVMEM DEBUG_FS OF NET KUNIT GPIOLIB_IRQCHIP CRC8 CRC16 HWMON
        NVMEM_SYSFS SERIAL_DEV_BUS
        W1 SPI_MASTER I2C I2C_SLAVE CAN_DEV CAN_NETLINK CAN_RX_OFFLOAD SERIAL_CORE""".split()
    (tmp_path / "Kconfig").write_text(
        "config MODULES\n\tdef_bool y\n\tmodules\n" +
        "".join(f"config {name}\n\tdef_bool y\n" for name in given) +
        'source "drivers/fewwire/Kconfig"\n')
    output(f"{rig[2]}/build/scripts/kconfig/conf", "--allmodconfig", "Kconfig", cwd=tmp_path)
    offered = set(re.findall(r"CONFIG_(\w+)=m", (tmp_path / ".config").read_text()))
    assert offered == set(re.findall(r"(?:fewwire-option,|export CONFIG_)(\w+)",
                                     (TOP / "options.mk").read_text())) - {"NAME"}
