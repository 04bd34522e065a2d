# SPDX-License-Identifier: GPL-2.0-only
"""The 93xx EEPROMs, on our controller and on one that supports only 8-bit words."""

import random

import pytest

from fewwire import sigrok
from fewwire.peer import Peer
from fewwire.spi_board import NETS, Eeprom, probe_alone
from marks import arm64, debug, odd, targets, thorough

PROBED = ["spi"]

SIZES = {"46": 128, "56": 256, "66": 512, "76": 1024, "86": 2048}


@pytest.fixture
def chip(board):
    chip = Eeprom(board)
    chip.contents = chip.scramble()
    return chip


def fit(board, model, org=16, device="spi0.0", **values):
    """Put another chip in the socket."""
    board.run(f"simctl unplug 93c66; simctl plug {model}\n"
              f"{Peer(board, model).setting(org=org, **values)}simctl violations clear")
    chip = Eeprom(board, model, SIZES[model[-2:]], device)
    chip.contents = chip.scramble()
    return chip


def test_odd_ranges_under_each_load(board, chip, target):
    assert chip.read(0, 512).data == chip.contents
    chip.set("write-us", 300)
    for seed, load in enumerate(["quiet", "busy", "storm"]):
        board.run(f"simctl load {load}")
        assert chip.stress(2 if target == "debug" else 6, seed + 1) == (0, 0)
    assert (chip.get("write-enabled"), board.run("simctl violations")) == (0, "")


@arm64
def test_every_instruction_as_sigrok_sees_it(board, chip):
    def decoded(action):
        board.run(f"simctl trace start cs0 {' '.join(NETS)}")
        assert action() == "ok"
        board.run("simctl trace stop mw.vcd")
        return sigrok.decode(board.dir / "mw.vcd", "microwire:cs=cs0:sk=sck:si=mosi:so=miso,"
                             "eeprom93xx:addresssize=8:wordsize=16",
                             "microwire=warning,eeprom93xx", 50, 20_000)

    def changes(action):
        """The instructions between the enable and the disable, without reads."""
        said = " ".join(decoded(action)).replace("Read word", "|R").replace("Write", "|W")
        parts = [part.strip() for part in said.replace("Erase", "|E").split("|")[1:]]
        assert not [part for part in parts if "Not enough" in part or "should" in part]
        first, *middle, last = [part for part in parts if part[0] != "R"]
        assert (first, last) == ("W enable", "W disable")
        return middle

    words = [f"Data: 0x{chip.contents[i:i + 2].hex()}" for i in (6, 8, 10)]
    assert decoded(lambda: chip.read(7, 4).status) == ["Read word", "Address: 0x0003", *words] * 2
    assert changes(lambda: chip.write(0x21, b"\x12\x34\x56").status) == [
        f"W word Address: 0x0010 Data: 0x{chip.contents[0x20]:02x}12",
        "W word Address: 0x0011 Data: 0x3456"]
    assert changes(lambda: chip.store("erase", "0x22 2\n")) == ["E word Address: 0x0011"]
    assert chip.peek()[0x20:0x26] == bytes([chip.contents[0x20], 0x12, 0xff, 0xff,
                                            *chip.contents[0x24:0x26]])
    assert changes(lambda: chip.store("write_all", "a55a\n")) == ["W all memory Data: 0xa55a"]
    assert chip.peek() == b"\xa5\x5a" * 256
    assert changes(lambda: chip.store("erase_all", "1")) == ["E all memory"]
    assert chip.peek() == b"\xff" * 512


@arm64
def test_bad_input_changes_nothing(board, chip):
    for file, text, status in [
            ("erase", "1 2", "EINVAL"), ("erase", "2 1", "EINVAL"), ("erase", "2", "EINVAL"),
            ("erase", "2 0", "EINVAL"), ("erase", "2 2 2", "EINVAL"), ("erase", "-2 4", "EINVAL"),
            ("erase", "510 4", "ERANGE"), ("erase", "4294967294 4", "ERANGE"),
            ("erase_all", "0", "EINVAL"), ("write_all", "10000", "ERANGE"),
            ("write_all", "x", "EINVAL")]:
        assert chip.store(file, text) == status, text
    assert chip.write(512, b"a").status == "EFBIG"
    assert (chip.peek(), chip.get("enables")) == (chip.contents, 0)


@targets("arm64", "debug")
def test_force_ro(board, chip):
    if board.linux < (6, 11):
        pytest.skip("this kernel has no force_ro")
    board.run(f"echo 1 >{chip.path}/spi0.0/force_ro")
    for file, text in ("eeprom", "ab"), ("erase", "0 2"), ("erase_all", "1"), ("write_all", "0"):
        assert chip.store(file, text) == "EPERM", file
    assert (chip.peek(), chip.get("enables")) == (chip.contents, 0)
    board.run(f"echo 0 >{chip.path}/spi0.0/force_ro")
    assert chip.store("erase", "0 2") == "ok"


@targets("arm64", "debug")
def test_absent_chip_and_stuck_lines(board, chip):
    for fault, repair, status, words in [
            ("unplug 93c66", "plug 93c66", "ENXIO", "no chip answers"),
            ("fault miso stuck-low", "fault miso clear", "EBUSY", "DO is low"),
            ("fault sck stuck-low", "fault sck clear", "ENXIO", "no chip answers")]:
        board.run(f"simctl {fault}")
        assert chip.read(0, 8).status == chip.write(0, b"ab").status == status
        assert words in board.log
        board.run(f"simctl {repair}")
        assert chip.read(0, 8).data == chip.contents[:8]


@targets("arm64", "debug")
def test_chip_pulled_in_mid_read(board, chip):
    # Pulled during the first reading, and during the second.
    for edges in 300, 900:
        board.run(f"simctl fault sck unplug 93c66 {edges}")
        assert chip.read(0, 40).status == "ENXIO"
        board.run("simctl plug 93c66")


@targets("arm64", "debug")
def test_glitch_on_the_clock(board, chip):
    board.run("simctl fault sck glitch 300 101 400")
    assert chip.read(0, 40).data == chip.contents[:40]
    assert chip.get("reads") > 0 and chip.peek() == chip.contents


@targets("arm64", "debug")
def test_unchanged_words_are_not_written(chip):
    assert chip.write(0, chip.contents[:9]).status == "ok" and chip.get("enables") == 0


@targets("arm64", "debug")
def test_worn_chip(chip):
    chip.set("worn", 1)
    assert chip.write(0, b"ab").status == chip.store("erase_all", "1") == "EIO"
    assert chip.get("write-enabled") == 0


@arm64
def test_noise_never_passes(board, chip):
    board.run("simctl load quiet")
    outcomes = board.run(f"""cd /; for seed in $(seq 30); do
            simctl fault miso noise 1000 $((seed * 30000)) 2000 $seed
            eeprom-io {chip.path}/eeprom read 0 64
        done >/tmp/out; cat /tmp/out""").splitlines()
    assert {line.split()[3] for line in outcomes if line.startswith("ok")} == {
        chip.contents[:64].hex()}
    assert any(line.startswith("EBADMSG") for line in outcomes)


@targets("arm64", "debug")
def test_a_chip_that_stays_busy_is_disabled_once_it_is_ready(board, chip):
    chip.set("stuck-busy", 1)
    assert chip.write(0, b"abcd").status == "ETIMEDOUT"
    assert (chip.get("writes"), chip.get("write-enabled")) == (1, 1)
    assert chip.read(0, 2).status == "EBUSY"
    assert board.run("simctl violations") == ""
    board.run("simctl set 93c66 stuck-busy 0; sleep 2")
    assert chip.get("write-enabled") == 0
    # After that, the driver no longer accesses the chip.
    assert board.run("simctl set sck edges 0; sleep 3; simctl get sck edges") == "0"


@targets("arm64", "debug")
def test_a_chip_whose_select_sticks_is_disabled_afterwards(board, chip):
    # A stuck select hides the end of a write from the chip, though DO says that it is ready.
    board.run("simctl fault cs0 stuck-low 15")
    assert chip.write(0, b"12345678").status == "ENXIO"
    assert chip.get("write-enabled") == 1
    board.run("simctl fault cs0 clear; sleep 2")
    assert chip.get("write-enabled") == 0


@targets("arm64", "debug")
def test_a_chip_is_disabled_at_probe(board, chip):
    board.run(f"simctl set 93c66 write-enabled 1; cd {chip.path}/driver\n"
              "echo spi0.0 >unbind; echo spi0.0 >bind")
    assert chip.get("write-enabled") == 0


@arm64
def test_only_a_write_can_leave_a_chip_open(board, chip):
    rebind = f"cd {chip.path}/driver; echo spi0.0 >unbind; echo spi0.0 >bind\n"
    board.run("simctl fault miso stuck-low\n" + rebind * 2)
    assert "DO is low" in board.log and "open to writes" not in board.log
    board.run("simctl fault miso clear; simctl set 93c66 stuck-busy 1")
    assert chip.write(0, b"ab").status == "ETIMEDOUT"
    board.run(rebind)
    assert "open to writes" in board.log


@arm64
def test_another_chip_than_declared(board):
    for model, org in ("93c66", 8), ("93c46", 16), ("93c46", 8), ("93c86", 16), ("93c86", 8):
        chip = fit(board, model, org)
        # The log's rate limit must not hide a line.
        board.run("sleep 5")
        assert {chip.read(2, 2).status, chip.write(2, b"ab").status,
                chip.store("erase_all", "1")} == {"EMEDIUMTYPE"}
        assert (chip.peek(), chip.get("enables")) == (chip.contents, 0)
        assert f"{model.upper()} x{org} (" in board.log.splitlines()[-1]
        board.run(f"simctl unplug {model}")
    assert "another size or organisation" in board.log

    # This chip accepts the same commands, and would store the upper half over the lower.
    chip = fit(board, "93c56")
    assert chip.write(260, chip.contents[4:6] + b"abcd").status == "EMEDIUMTYPE"
    assert (chip.peek(), chip.get("write-enabled")) == (chip.contents, 0)
    assert "it answers as a 93C56 (" in board.log


@arm64
@odd
@pytest.mark.parametrize("org", [8, 16])
def test_every_part(board, org):
    for number, size in SIZES.items():
        device = probe_alone(board, f"c{number}x{org}")
        chip = fit(board, f"93c{number}", org, device, write_us=200, sequential=int(size > 128))
        assert chip.read(0, size).data == chip.contents
        data = random.Random(size).randbytes(5)
        assert chip.write(size - 6, data).status == chip.store("erase", "2 2") == "ok"
        assert chip.peek() == (chip.contents[:2] + b"\xff\xff" + chip.contents[4:-6] + data +
                               chip.contents[-1:])
        assert chip.store("write_all", "5a") == chip.store("erase_all", "1") == "ok"
        assert chip.peek() == b"\xff" * size
        assert board.run("simctl violations") == ""

        chip.set("org", 24 - org)
        assert chip.read(0, 2).status == "EMEDIUMTYPE"


@arm64
@odd
def test_spi_gpio_may_fail_but_is_not_wrong(board):
    """An interrupt between spi-gpio's clock edge and its sample makes it read the next bit."""
    board.run("modprobe spi-gpio")
    chip = fit(board, "93c66", 16, probe_alone(board, "on-spi-gpio"))
    # spi-gpio runs as fast as gpiolib does, which in Linux 6.1 is too fast for the chip.
    if board.linux < (6, 6):
        board.run("simctl set board gpio-write-ns 100")
    outcomes = [chip.read(0, 64) for _ in range(5)]
    assert {each.status for each in outcomes} <= {"ok", "EBADMSG"}
    assert {each.data for each in outcomes if each.status == "ok"} <= {chip.contents[:64]}
    assert chip.get("reads")


@arm64
@odd
def test_output_delay(board):
    for name in "slow", "slow-bytes":
        chip = fit(board, "93c66", 16, probe_alone(board, name), output_delay_ns=4990)
        assert chip.read(0, 32).data == chip.contents[:32]


@arm64
@odd
def test_the_default_clock_suits_the_slowest_part(board):
    for name in "c56x16", "c56-bytes":
        chip = Eeprom(board, "fm93c56l", 256, probe_alone(board, name))
        board.run("simctl unplug 93c66; simctl plug fm93c56l; simctl violations clear")
        contents = chip.scramble()
        assert chip.write(2, b"ab").status == "ok"
        assert chip.read(0, 8).data == contents[:2] + b"ab" + contents[4:8]
        assert board.run("simctl violations") == ""


def without_pull_up(board, name):
    """Return a chip on the controller of this name, whose driver has probed on that wiring."""
    device = probe_alone(board, name)
    driver = "/sys/bus/spi/drivers/microwire-eeprom"
    board.run(f"simctl plug {'do-to-ground' if name.startswith('low') else 'do-to-di'}\n"
              f"echo {device} >{driver}/unbind; simctl set 93c66 write-enabled 1")
    board.log = ""
    assert board.run(f"echo {device} >{driver}/bind; simctl get 93c66 write-enabled") == "0"
    return fit(board, "93c66", 16, device, write_us=300)


@arm64
@odd
@pytest.mark.parametrize("name", ["low", "tied", pytest.param("low-bytes", marks=thorough),
                                  pytest.param("tied-bytes", marks=thorough)])
def test_do_without_a_pull_up(board, name):
    chip = without_pull_up(board, name)
    assert chip.read(0, 64).data == chip.contents[:64]
    assert chip.write(3, bytes(6)).status == chip.store("erase", "10 2") == "ok"
    assert chip.peek()[:12] == chip.contents[:3] + bytes(6) + chip.contents[9:10] + b"\xff\xff"
    assert chip.read(4, 4).data == bytes(4)
    # This chip's status never shows in time.
    chip.set("status-delay-ns", 1_000_000)
    assert chip.write(0, b"abcd").status == "ok" and chip.peek()[:4] == b"abcd"
    assert (chip.get("write-enabled"), board.run("simctl violations")) == (0, "")
    assert "(-E" not in board.log

    # A chip that has gone must not read as zeros.
    board.run("simctl fault sck unplug 93c66 200")
    assert chip.read(16, 40).status == "ENXIO"
    assert chip.read(4, 4).status == "ENXIO"
    board.run("simctl plug 93c66; simctl fault miso stuck-low")
    assert chip.read(4, 4).status == ("ENXIO" if name.startswith("low") else "EBUSY")


@arm64
@odd
@pytest.mark.parametrize("name", ["tied", pytest.param("tied-bytes", marks=thorough)])
def test_another_chip_than_declared_with_do_tied_to_di(board, name):
    device = without_pull_up(board, name).path.rpartition("/")[2]
    for model, org in ("93c66", 8), ("93c46", 16), ("93c46", 8), ("93c86", 8):
        chip = fit(board, model, org, device)
        assert {chip.read(2, 2).status, chip.write(2, b"ab").status} == {"EMEDIUMTYPE"}
        assert (chip.peek(), chip.get("enables")) == (chip.contents, 0)
        board.run(f"simctl unplug {model}")


@arm64
@odd
def test_a_chip_full_of_zeros_whose_do_rests_low(board):
    chip = without_pull_up(board, "low")
    board.run(f"simctl poke 93c66 0 {'00' * 511}01")
    assert chip.read(0, 4).data == bytes(4)
    assert chip.write(511, b"\0").status == "ENXIO"
    assert (chip.peek(), chip.get("write-enabled")) == (bytes(512), 0)
    assert len(set(board.run("simctl get cs0 edges; sleep 3; simctl get cs0 edges").split())) == 1
    assert chip.read(0, 4).status == chip.write(0, b"ab").status == "ENXIO"
    assert chip.store("erase_all", "1") == "ok"
    assert (chip.read(0, 2).data, chip.get("write-enabled")) == (b"\xff\xff", 0)


@arm64
@odd
def test_read_only(board):
    chip = fit(board, "93c66", 16, probe_alone(board, "locked"))
    assert "Permission denied" in board.fail(f"echo ab >{chip.path}/eeprom")
    assert "erase" not in board.run(f"ls {chip.path}/")


@arm64
@odd
def test_bad_device_tree_values(board):
    for name, words in [("bad-size", "data-size must be 8 or 16"), ("bad-mode", "needs mode 0"),
                        ("bad-delay", "output-delay-ns must be from"),
                        ("bad-wiring", "exclude each other")]:
        device = probe_alone(board, name)
        assert words in board.log
        board.fail(f"ls /sys/bus/spi/devices/{device}/eeprom")


@thorough
@debug
@odd
def test_beside_the_kernels_own_drivers(board):
    board.run("modprobe eeprom_93xx46")
    for name, driver in ("mainline", "93xx46"), ("c56x16", "microwire-eeprom"):
        device = probe_alone(board, name)
        assert board.run(f"readlink /sys/bus/spi/devices/{device}/driver").endswith("/" + driver)


@thorough
@debug
@odd
def test_the_kernels_loopback_suite(board):
    probe_alone(board, "spi-loopback")
    board.run("simctl set spi-probe loopback 1; "
              "modprobe spi-loopback-test loopback=1 run_only_iter_len=11 delay_ms=0")
    assert "Finished spi-loopback-tests with return: 0" in board.log
