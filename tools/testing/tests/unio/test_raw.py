# SPDX-License-Identifier: GPL-2.0-only
"""/dev/unio-N and unioctl."""

import re

from fewwire.unio_board import CONTROLLER, DEVICES, Eeprom, statistics
from marks import arm64, kasan, smoke, targets

PROBED = ["unio"]

BAD_REQUESTS = {
    "tx_len=257": "EMSGSIZE",
    "rx_len=257": "EMSGSIZE",
    "tx_len=0xffffffff rx_len=2": "EMSGSIZE",
    "tx_len=0": "EINVAL",
    "addr=0x0f": "EINVAL",
    "addr=0xf0": "EINVAL",
    "addr=0xa5c": "EINVAL",
    "addr=0xff00": "EINVAL",
    "flags=0xc": "EINVAL",
    "flags=0x4005": "EINVAL",
    "flags=0x8004": "EINVAL",
    "reserved=1": "EINVAL",
    "tx_buf=0": "EFAULT",
    "rx_buf=8": "EFAULT",
    "rx_buf=0xffff800080000000": "EFAULT",
    "arg=0": "EFAULT",
    "request=0x4020bb01": "ENOTTY",
    "flags=0": "EADDRINUSE",
}


@kasan
@smoke
def test_bad_ioctls_never_reach_the_wire(board):
    before = statistics(board)["transfers"]
    answers = board.run("exec 3<>/dev/unio-0\n" +
                        "".join(f"unio-ioctl {request}\n" for request in BAD_REQUESTS))
    assert dict(zip(BAD_REQUESTS, answers.split())) == BAD_REQUESTS
    assert board.run("unio-ioctl 3</dev/unio-0") == "EBADF"
    assert statistics(board)["transfers"] == before


@targets("arm64", "armhf")
def test_longest_command(board):
    contents = Eeprom(board, "0-fa5c", "unio-hold").scramble()
    assert board.run("unio-ioctl addr=0xfa5c rx_len=256 3<>/dev/unio-0") == contents[:256].hex()


@arm64
def test_longest_read_without_hold_names_its_budget(board):
    contents = Eeprom(board).scramble()
    board.run("simctl load storm")
    read = "unioctl transfer -f -r 256 0 a1 03 00 00"
    budget = re.search(r"needs a max_irq_off_us of (\d+)", board.fail(read))[1]
    assert board.run(f"echo {budget} >{CONTROLLER}/max_irq_off_us; {read}").replace("0x", "") == \
        contents[:256].hex(" ")


@arm64
def test_empty_addresses_are_no_failures(board):
    before = statistics(board)["failed_attempts"]
    board.run("unioctl detect 0 10 20")
    assert statistics(board)["failed_attempts"] == before


@arm64
def test_detect(board):
    assert board.run("unioctl detect 0").splitlines() == [
        "00a0 EEPROM (unio-eeprom)", "00a1 EEPROM (unio-eeprom)"]
    assert board.run("unioctl detect unio-0 a50 a60").startswith("fa5c 12-bit")
    board.run("simctl fault unio stuck-low")
    assert "stuck" in board.fail("unioctl detect 0")


def test_transfer(board):
    assert board.run("unioctl transfer -f -r 3 0 a0 03 00 fa") == "0x00 0x04 0xa3"
    assert "-f" in board.fail("unioctl transfer -r 1 0 a0 05")
    board.run(f"echo 0-00a1 >{DEVICES}/0-00a1/driver/unbind")
    assert board.run("""unioctl transfer 0 a1 96; unioctl transfer 0 a1 6c 00 10 "0x12, 0x34"
        usleep 6000; unioctl transfer -r 2 /dev/unio-0 0xA1 3 0 0x10""") == "0x12 0x34"
    assert "Remote I/O error" in board.fail("unioctl transfer 0 a1 42")
    assert "No such device or address" in board.fail("unioctl transfer 0 a7")


@arm64
def test_hex_as_people_paste_it(board):
    for text in "0300fa", "03:00:fa", "03-00-FA", "0x03,0x00,0xfa", "'0300 fa'":
        assert board.run(f"unioctl transfer -f -r 3 0 a0 {text}") == "0x00 0x04 0xa3"
    assert board.run("simctl poke 11lc161 0 0x4e,4B:46-7f; simctl peek 11lc161 0 4") == "4e4b467f"


@arm64
def test_command_with_side_effects_is_not_repeated(board):
    contents = Eeprom(board).scramble()
    # CRRD moves the chip's pointer, so running it again would read other bytes.
    crrd = "simctl fault unio stall 3000 {}; unioctl transfer -f -r 4 0 a1 06"
    board.run("unioctl transfer -f -r 1 0 a1 03 00 00")
    assert board.run(crrd.format(5)).replace("0x", "") == contents[1:5].hex(" ")
    assert "Timer expired" in board.fail(crrd.format(70))


@arm64
def test_dump(board):
    contents = Eeprom(board).scramble()
    board.run("unioctl dump -b 0 a1 0x7d0 48 >raw")
    assert (board.dir / "raw").read_bytes() == contents[0x7d0:]
    assert board.run("unioctl dump 0 a1 0 32 | head -2") == board.run(
        f"dd if={DEVICES}/0-00a1/eeprom bs=32 count=1 | hexdump -C | head -2")
    assert board.attempt("unioctl dump 0 a7").stdout == ""


@arm64
def test_dump_says_that_the_chip_is_larger(board):
    def note(arguments):
        return board.run(f"unioctl dump -b 0 {arguments} 2>&1 >raw")

    assert "256 of the chip's 2048" in note("a1") and (board.dir / "raw").stat().st_size == 256
    assert note("a0") == note("a1 0 256") == ""
    board.run(f"echo 0-00a1 >{DEVICES}/0-00a1/driver/unbind")
    assert "256 of up to 2048" in note("a1")


BAD_USAGE = ["", "listen 0", "detect", "detect 0 a1 a0", "transfer 0", "transfer 0 f0",
             "transfer 0 a0 100", "transfer 0 a0 xy", "transfer -r 257 0 a0 03",
             "transfer -r 1 0 a0", "transfer 0 a0 03:", "transfer 0 a0 03--00",
             "dump 0 a0 2048 1"]


@arm64
def test_bad_usage(board):
    before = statistics(board)["transfers"]
    for arguments in BAD_USAGE:
        result = board.attempt(f"unioctl {arguments}")
        assert result.status and result.stderr and not result.stdout, arguments
    assert statistics(board)["transfers"] == before
