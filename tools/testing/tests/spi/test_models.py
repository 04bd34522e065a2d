# SPDX-License-Identifier: GPL-2.0-only
"""The SPI and Microwire models, against master waveforms that are computed here and replayed."""

import random

import pytest

from fewwire import vcd
from marks import arm64, odd, targets, thorough

pytestmark = [arm64, thorough]

MS = 1000000
EWEN, EWDS, ERAL, WRAL = "10011", "10000", "10010", "10001"
READ, WRITE, ERASE = "110", "101", "111"


def bits(text):
    return "".join(f"{byte:08b}" for byte in bytes.fromhex(text))


class Master:
    """Collects frames for one chip select, and then plays them."""

    def __init__(self, board, cs, mode=0, cs_high=False, late_sample=False):
        self.board, self.cs, self.mode, self.active = board, cs, mode, int(cs_high)
        self.late_sample = late_sample
        self.changes = {cs: [(0, 1 - self.active)], "sck": [(0, mode >> 1)], "mosi": [(0, 0)]}
        self.now = 1000
        self.samples, self.expected, self.rules = [], [], []

    def frame(self, out, expect="", rule=None, half=500, setup=500, hold=500, gap=1000, lead=250):
        """Send bits, each `lead` ahead of its sampling edge. The answer must end in `expect`."""
        self.changes[self.cs].append((self.now, self.active))
        edge, rest, times = self.now + setup, self.mode >> 1, []
        for bit in out:
            sampling = edge + half * (self.mode & 1)
            self.changes["mosi"].append((sampling - lead, int(bit)))
            self.changes["sck"] += [(edge, 1 - rest), (edge + half, rest)]
            times.append(sampling + half * self.late_sample - 1)
            edge += 2 * half
        self.now = edge - half + hold if out else edge
        self.changes[self.cs].append((self.now, 1 - self.active))
        times = times or [self.now - 1]
        self.samples.append(times[len(times) - len(expect):])
        self.expected.append(expect)
        self.rules += [rule] if rule else []
        self.now += gap

    def play(self, before="", after="", net="miso"):
        """Check the answers and the violations, and return the words that `after` prints."""
        vcd.write(self.board.dir / "in.vcd", {name: vcd.Signal.from_changes(changes, self.now)
                                              for name, changes in self.changes.items()})
        shown = self.board.run(f"""{before}
            cp in.vcd /tmp; simctl trace start {self.cs} mosi miso
            simctl replay --keep-models {",".join(self.changes)} /tmp/in.vcd
            simctl trace stop out.vcd; simctl violations >violations; simctl violations clear
            {after}""")
        seen = vcd.read(self.board.dir / "out.vcd")
        shift = seen[self.cs].edges[-1] - self.changes[self.cs][-1][0]
        assert ["".join(str(seen[net].level_at(time + shift)) for time in times)
                for times in self.samples] == self.expected
        assert [row.split(": ")[1] for row in
                (self.board.dir / "violations").read_text().splitlines()] == self.rules
        return shown.split()


def microwire(board):
    return Master(board, "cs0", cs_high=True, late_sample=True)


def set_values(device, **values):
    return "".join(f"simctl set {device} {name.replace('_', '-')} {value}\n"
                   for name, value in values.items())


def get_values(device, names):
    return f"for name in {names}; do simctl get {device} $name; done\n"


def test_93c66_answers_as_the_captured_chip_did(board, captures):
    path = captures / "microwire/m93c66.vcd"
    real = vcd.read(path)
    (board.dir / "in.vcd").write_bytes(path.read_bytes())
    # The captured chip's contents and speed, and its board's slow pull-up.
    shown = board.run(set_values("93c66", output_delay_ns=100, status_delay_ns=100, erase_us=1333,
                                 erase_all_us=1361, write_us=2720, write_all_us=2738) + f"""
        simctl poke 93c66 0 {"42" * 8}; simctl set miso rise-ns 2600
        cp in.vcd /tmp; simctl trace start cs0 miso
        simctl replay --keep-models cs0,sck,mosi /tmp/in.vcd cs,sk,si
        simctl trace stop out.vcd; simctl violations; simctl peek 93c66 0 512
        """ + get_values("93c66", "reads enables erases erase-alls writes write-alls disables"))
    assert shown.split() == ["42" * 512, "2", *"111111"]

    seen = vcd.read(board.dir / "out.vcd")
    shift = seen["cs0"].edges[-1] - real["cs"].edges[-1]
    # The capture has a sample every 250 ns.
    assert [time - shift for time in seen["miso"].edges] == pytest.approx(real["so"].edges, abs=500)


def test_93xx_sizes_and_organisations(board):
    previous = "93c66"
    for part, size, x16_bits in (("93c46", 128, 6), ("93c56", 256, 8), ("93c66", 512, 8),
                                 ("93c76", 1024, 10), ("93c86", 2048, 10)):
        for org, word, ends in ((16, "12c4", "ffff12c4"), (8, "69", "ffff1269")):
            width = x16_bits + (org == 8)
            master = microwire(board)
            master.frame(EWEN.ljust(3 + width, "0"))
            master.frame("000" + WRITE + "1" * width + bits(word), gap=5 * MS)
            master.frame(READ + "1" * width + "0" * (org + 16), "10" + bits(word + "a55a"))
            assert master.play(f"simctl unplug {previous}; simctl plug {part}\n"
                               f"simctl set {part} org {org}; simctl poke {part} 0 a55a",
                               f"simctl peek {part} {size - 4} 4") == [ends]
            previous = part


@targets("arm64", "debug")
def test_93xx_instructions_status_and_faults(board):
    def read(address, words):
        master.frame(f"{READ}{address:08b}" + "0" * 4 * len(words), "0" + bits(words))

    def write(address, word, more="", **options):
        master.frame(f"{WRITE}{address:08b}{bits(word)}{more}", **options)

    master = microwire(board)
    write(1, "1234")
    master.frame("", "1", setup=600)
    master.frame(EWEN + "101010" + "00")
    master.frame(WRAL + "000000" + bits("0ff0"), gap=5 * MS)
    master.frame(f"{ERASE}{2:08b}", gap=5 * MS)
    write(1, "1234")
    # The status takes 500 ns to show, and the cycle 5 ms.
    master.frame("", "1", setup=499)
    master.frame("", "0", setup=502)
    master.frame(EWDS + "000000", "0" * 11, "start bit while busy")
    master.frame("", "0", setup=4980000)
    master.frame("", "1", setup=10000)
    write(0, "0000", "0", rule="wrong number of clocks")
    write(0, "00", rule="wrong number of clocks")
    master.frame(ERAL + "00000", rule="wrong number of clocks")
    read(0, "0ff01234ffff0ff0")
    master.frame(ERAL + "000000", gap=5 * MS)
    master.frame(EWDS + "000000")
    write(1, "1234")
    read(0, "ffffffff")
    assert master.play(after=get_values("93c66", "refused aborts write-enabled")) == list("230")

    master = microwire(board)
    read(0, "0000ffff")
    write(0, "1234", gap=100 * MS)
    master.frame("", "0", setup=MS)
    assert master.play(
        set_values("93c66", sequential=0, worn=1, stuck_busy=1, write_enabled=1) +
        "simctl poke 93c66 0 00000000", "simctl peek 93c66 0 2") == ["0000"]


def test_93xx_timing(board):
    master = microwire(board)
    master.frame(READ + "0" * 24, "0" + bits("5555"), half=401, setup=100, lead=100, gap=250)
    # DO still has the bit before.
    master.frame(READ + "0" * 24, "10" + bits("5555")[:-1], half=250, lead=150)
    master.frame("00", setup=50)
    master.frame("0", rule="chip select set-up too short", setup=49)
    master.frame("0", rule="clock high too short", half=249)
    master.frame("01", rule="data set-up too short", lead=99)
    master.frame("10", rule="data hold too short", lead=901)
    master.frame("0", rule="clock not at rest when deselected", hold=-1, gap=249)
    master.frame(READ + "0" * 8, "1", "chip select inactive too short")
    master.play("simctl poke 93c66 0 5555")


@targets("arm64", "debug")
def test_flash(board):
    def command(out, answer="", **options):
        master.frame(bits(out) + "0" * 4 * len(answer), bits(answer), **options)

    def cycle(out, ms):
        command("06")
        command(out, gap=int(ms * MS) - 30000)
        command("05", "03", gap=30000)
        command("05", "00")

    master = Master(board, "cs1", 3 if board.target == "debug" else 0)
    command("9f", "ef3011")
    command("0200000000")
    command("06")
    command("05", "0202")
    master.frame(bits("0200000000") + "0", rule="wrong number of clocks")
    command("2000000000", rule="wrong number of clocks")
    command("04")
    command("05", "00")
    cycle("020001fe12345678", 1.5)
    cycle("020001000f", 1.5)
    command("030001fe", "1234ff")
    command("0b00010000", "0678ff")
    command("0301ffff", "00ff")
    for out, ms, edge, answer in (("20001234", 150, "001fff", "ff00"),
                                  ("52001234", 1000, "007fff", "ff00"),
                                  ("d8001234", 1000, "00ffff", "ff00"),
                                  ("c7", 3000, "01ffff", "ff")):
        cycle(out, ms)
        command("03" + edge, answer)
    command("06")
    command("0104")
    command("9f", "ff", rule="instruction while busy", gap=10 * MS)
    command("06")
    command("0201000000")
    command("0200ffff00", gap=2 * MS)
    command("0300ffff", "00ff")
    assert master.play("for at in 1fff 7fff ffff 1fffe; do simctl poke flash 0x$at 0000; done",
                       get_values("flash", "programs erases refused status")) == list("3424")


@targets("arm64", "armhf")
def test_chain(board):
    def records(count):
        return "".join(f"simctl peek chain {8 * (3 * device + field)} 8\n"
                       for device in range(count) for field in (0, 1))

    master = Master(board, "cs2")
    master.frame(bits("333322221111"))
    master.frame("101" + bits("0000abcd0000"), bits("333322221111") + "101")
    master.frame(bits("00" * 5), rule="frame shorter than the chain")
    assert [int(word, 16) for word in master.play(after=records(3))] == [
        0x1111, 1, 0xabcd, 2, 0x3333, 1]

    for width, first in ((64, 0x8123456789abcdef), (5, 0x11), (1, 0)):
        ones = (1 << width) - 1
        master = Master(board, "cs2", 3)
        master.frame(f"{ones:b}{first:0{width}b}", f"{1:0{width}b}{ones - 1:0{width}b}")
        shown = master.play(
            set_values("chain", count=2, bits=width, no_op=-1, no_op_high=-1, reply=1) +
            f"simctl poke chain 0 {ones - 1:048x}{1:048x}", records(2))
        assert [int(word, 16) for word in shown] == [first, 1, 0, 0]


def test_probe(board):
    board.run("simctl poke spi-probe 4096 c5a3")
    for mode in range(4):
        master = Master(board, "cs4", mode, cs_high=mode % 2)
        master.frame("10110", "11000")
        master.frame("011101", "101101")
        assert master.play(
            set_values("spi-probe", mode=mode, cs_high=mode % 2, heard=0, sent=0,
                       output_delay_ns=499, data_setup_ns=250, data_hold_ns=750),
            "simctl peek spi-probe 0 2\n" + get_values("spi-probe", "heard frame-bits")) == [
                "b3a0", "11", "6"]

    master = Master(board, "cs4", 1, cs_high=True)
    master.frame("0110", "0110")
    master.frame("0", rule="chip select set-up too short", setup=499)
    master.frame("0", rule="clock high too short", half=499)
    master.frame("0", rule="chip select hold too short", hold=499, gap=999)
    master.frame("0", rule="chip select inactive too short")
    master.play(set_values("spi-probe", mode=1, loopback=1, output_delay_ns=0, half_period_ns=500,
                           cs_setup_ns=500, cs_hold_ns=500, cs_inactive_ns=1000))

    # A low level wins, so a master that drives high can read the answer.
    master = Master(board, "cs4", 1, cs_high=True)
    master.frame("010" + "1" * 8, "010" + bits("c5"))
    assert master.play(set_values("spi-probe", three_wire=1, turn_after=3, heard=0, sent=0),
                       get_values("spi-probe", "heard sent"), "mosi") == ["3", "8"]

    master = Master(board, "cs4", 2, cs_high=True)
    master.frame("0", rule="clock not at rest when selected")
    master.rules.append("clock not at rest when deselected")
    master.play()


@odd
def test_hardware_controller_and_expander(board):
    def send(cs, data):
        (board.dir / "out").write_bytes(bytes.fromhex(data))
        board.run(f"dd if=out of=/dev/spidev9.{cs} 2>&1")

    # Both drivers probed at boot, and went when the board was unbound.
    board.reset("expander", "spi-host")
    board.run("modprobe -a spidev spi-nor; simctl set spi-probe mode 1; simctl violations clear")

    for cs, probe in ((3, "spi-probe-2"), (4, "spi-probe")):
        board.run(f"simctl poke {probe} 4097 c5c5; simctl trace start sck")
        send(cs, "96")
        board.run("simctl trace stop out.vcd")
        edges = vcd.read(board.dir / "out.vcd")["sck"].edges[-16:]
        assert [time - edges[0] for time in edges] == list(range(0, 8000, 500))
        # An answer that comes with the sampling edge is too late.
        timely, late, heard = board.run(f"""for delay in 499 500; do
                simctl set {probe} output-delay-ns $delay
                dd if=/dev/spidev9.{cs} bs=1 count=1 2>/dev/null | xxd -p
            done; simctl peek {probe} 0 3""").split()
        assert (timely, late, heard) == ("c5", "e2", "960000")

    send(0, "04c0")
    send(0, "05011234")
    send(2, "333322221111")
    data = random.Random(1).randbytes(600)
    (board.dir / "data").write_bytes(data)
    assert board.run("""
        dd if=data of=/dev/mtd0 bs=600 seek=1 2>/dev/null; simctl peek flash 600 600
        dd if=/dev/mtd0 bs=600 skip=1 count=1 2>/dev/null | cmp - data
        simctl peek 93c66 2 2; simctl peek chain 6 2; simctl violations""").split() == [
            data.hex(), "1234", "1111"]

    assert board.run("""
        set -- $(gpiofind far-spare); gpioget $@
        simctl fault spare stuck-low; gpioget $@""").split() == ["1", "0"]
