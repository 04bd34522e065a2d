# SPDX-License-Identifier: GPL-2.0-only
"""The model of the uPD72042, driven by replayed signals instead of a driver."""

from fewwire import iebus, vcd
from fewwire.iebus_board import Unit, numbered
from marks import arm64, thorough

pytestmark = thorough

US = 1000
A = 0x440
CTR, CMR, UAR1, UAR2, SAR1, SAR2, MCR, TBF = *range(7), 14
STR, FLG, RDR1, RDR2, LOR1, LOR2, DAR1, DAR2, RCR, RBF = *range(9), 14
BIT = iebus.MODES[1].bit


class Host:
    """Collects a host CPU's accesses to the uPD72042 and bus frames for it, and replays them.

    The default times are the shortest that the chip allows.
    """

    def __init__(self, board, msb_first=False, two_wire=False):
        self.board, self.msb_first, self.two_wire = board, msb_first, two_wire
        self.changes = {"sck": [(0, 1)], "mosi": [(0, 1)], "cs3": [(0, 1)], "upd-cd": [(0, 1)],
                        "upd-reset": [(0, 1)], "iebus": [(0, 0)]}
        self.now = self.frame = 10 * US
        self.reads, self.rules = [], []

    def shift(self, cd, data, low=400, high=400, lead=100, setup=50, hold=400):
        """Add a transfer. Return the sample times of each byte's bits, most significant first."""
        self.changes["upd-cd"].append((self.now, cd))
        self.changes["cs3"].append((self.now, 0))
        self.now += setup
        order, samples = range(7, -1, -1) if self.msb_first else range(8), []
        for byte in data:
            samples.append([0] * 8)
            for bit in order:
                self.changes["sck"] += [(self.now, 0), (self.now + low, 1)]
                self.changes["mosi"].append((self.now + low - lead, byte >> bit & 1))
                samples[-1][7 - bit] = self.now + 300
                self.now += low + high
        self.changes["cs3"].append((self.now - high + hold, 1))
        self.now += US
        return samples

    def write(self, register, *data, rule=None, **times):
        self.shift(1, [register << 4])
        self.shift(0, data, **times)
        self.rules += [rule] if rule else []

    def read(self, register, *data, rule=None):
        self.shift(1, [register << 4 | 8])
        self.reads.append((register, bytes(data), self.shift(0, [0xff] * len(data))))
        self.rules += [rule] if rule else []

    def expect(self, **registers):
        for name, value in registers.items():
            self.read(globals()[name], value)

    def wait(self, us):
        self.now += us * US

    def command(self, code, rule=None):
        self.write(CMR, code, rule=rule)
        self.wait(20)

    def reset(self, ns=6000):
        self.changes["upd-reset"] += [(self.now, 0), (self.now + ns, 1)]
        self.now += ns + US

    def start(self, options=0x80):
        """Wake the chip, as unit 0x123 in mode 1."""
        self.write(CTR, 0)
        self.wait(19100)
        self.write(UAR1, 0x35)
        self.write(UAR2, 0x12)
        self.command(options)
        self.wait(200)

    def request(self, target, mcr, *tbf, command=8):
        self.write(SAR1, target << 4 & 0xff)
        self.write(SAR2, target >> 4)
        self.write(MCR, mcr)
        self.write(TBF, *tbf)
        self.command(command)
        self.frame = self.now

    def bus(self, line, wait=True):
        """Play the master's side of a message's first frame."""
        signal = iebus.modulate([next(iebus.bits(line, answered=False))])
        self.changes["iebus"] += [(self.now + time, level) for time, level in signal.changes()[1:]]
        self.frame = self.now + iebus.GAP
        self.now += signal.end * wait

    def until(self, fields):
        """Wait until the frame has had its header and this many data fields."""
        self.now = self.frame + 190 * US + round((44 + 10 * fields) * BIT)

    def play(self, before=""):
        """Check the reads and the violations. Returns the frames and the IRQ pulses."""
        vcd.write(self.board.dir / "in.vcd", {
            name: vcd.Signal.from_changes(changes, self.now + 10 * US)
            for name, changes in self.changes.items()})
        # A replay cannot release SIO, but the chip's low level overrides the replay's high.
        violations = self.board.run(f"""{before}
            simctl set upd72042 msb-first {self.msb_first:d}
            simctl set upd72042 two-wire {self.two_wire:d}
            simctl trace start cs3 mosi miso upd-irq iebus
            simctl replay --keep-models {",".join(self.changes)} in.vcd
            simctl trace stop out.vcd; simctl violations; simctl violations clear""")
        seen = vcd.read(self.board.dir / "out.vcd")
        shift = seen["cs3"].edges[-1] - self.changes["cs3"][-1][0]
        output = seen["mosi" if self.two_wire else "miso"]

        def byte(times):
            return int("".join(str(output.level_at(time + shift)) for time in times), 2)

        assert [(register, bytes(map(byte, samples)).hex())
                for register, _, samples in self.reads] == [
            (register, data.hex()) for register, data, _ in self.reads]
        assert [" ".join(row.split(": ")[1:]) for row in violations.splitlines()] == self.rules
        assert not self.two_wire or not seen["miso"].edges
        return iebus.decode(seen["iebus"]), iebus.pulses(seen["upd-irq"])


def test_chip_variants_send(board):
    for msb_first, two_wire in (False, False), (True, False), (False, True), (True, True):
        host = Host(board, msb_first, two_wire)
        host.reset()
        host.expect(FLG=0x02)
        host.start()
        host.expect(FLG=0x00, STR=0x5a, RCR=0xff, RDR1=0, RDR2=0)
        host.request(A, 0x8e, 2, 0x12, 0xc4)
        host.expect(FLG=0x40, STR=0x1a)
        host.until(0)
        host.expect(FLG=0x41, RCR=0x0f)
        host.until(2.1)
        host.read(FLG, 0x01, 0x00)
        host.expect(RCR=0x2f, STR=0x5a)
        frames, interrupts = host.play()
        assert iebus.lines(frames) == ["U 123 440 e 12c4"]
        assert [pulse.width for pulse in interrupts] == [8 * US] * 2


@arm64
def test_chip_as_master(board):
    host, peer, data = Host(board), Unit(board), numbered(3, 40)
    host.start(0x84)
    # Refill TBF just in time, send a second frame, and then fail to refill.
    host.request(A, 0x8f, 40, *data[:2])
    host.until(0.5)
    host.expect(FLG=0x40, RCR=0x0f)
    host.until(1.8)
    host.expect(FLG=0x41, RCR=0x1f)
    host.write(TBF, *data[2:35])
    host.until(32.1)
    host.expect(FLG=0x01, RCR=0x3f)
    host.write(TBF, *data[35:])
    host.command(9)
    host.wait(6000)
    host.expect(RCR=0x2f)
    host.request(A, 0x8f, 2, 0x55)
    host.until(3)
    host.expect(FLG=0x01, RCR=0x3f)
    # A read in two frames, whose second finds RBF in use at first.
    host.request(A, 0x87)
    host.until(1.5)
    host.expect(FLG=0x40, RCR=0x4f, RDR1=4)
    host.until(33)
    host.expect(RCR=0x7f, RDR1=35)
    host.command(8)
    host.wait(3000)
    host.expect(RCR=0x7f, RDR1=0)
    host.read(RBF, 0x44, 0x07, 40, *data[:32])
    host.command(8)
    host.wait(6000)
    host.expect(RCR=0x6f, RDR1=11)
    host.read(RBF, 0x44, 0x07, 8, *data[32:])
    # Lose arbitration without a retry and with one, and then cancel a request.
    for mcr, code in (0x8f, 0x3f), (0x9f, 0x2f):
        host.bus("U 100 440 f 01", wait=False)
        host.wait(100)
        host.request(A, mcr, 1, 0x77)
        host.wait(6000)
        host.expect(RCR=code)
        host.command(0x10)
    host.request(A, 0x8f, 1, 0x66)
    host.command(0xa)
    host.expect(FLG=0x01, RCR=0x3f)
    host.wait(3000)
    host.play(peer.offer(data))
    assert peer.log() == [f"U 123 440 f {data.hex()}", *["U 100 440 f 01"] * 2, "U 123 440 f 77"]


@arm64
def test_chip_as_slave(board):
    host, data = Host(board), numbered(4, 40)
    host.start(0x83)
    host.bus("U 200 123 0 00")
    host.bus("B 2a7 fff f 01")
    host.expect(FLG=0x01, RCR=0xfc, DAR1=0x7a, DAR2=0x2a)
    host.write(CTR, 0x10)
    host.bus(f"U 2a7 123 b {data.hex()}")
    host.expect(FLG=0x01, RCR=0xf7, RDR2=35)
    host.command(0x40)
    host.expect(LOR1=0xa7, LOR2=0x12)
    # RBF fills after two more bytes, and is drained one byte too late.
    host.write(CTR, 0x10)
    host.bus(f"U 2a7 123 b {data[32:].hex()}", wait=False)
    host.until(1.5)
    host.expect(FLG=0x11, RCR=0xf4)
    host.until(2.1)
    host.expect(FLG=0x11, RCR=0xf5, STR=0x6a)
    host.until(3.1)
    host.expect(FLG=0x11, RCR=0xf5)
    host.read(RBF, 0x2a, 0x7b, 40, *data[:32])
    host.until(21)
    host.expect(RCR=0xf7, RDR2=10)
    host.command(0x71)
    host.expect(STR=0x5a, LOR2=0x02)
    for line, code in [("B 200 1ff e 0102", 0xfa), (f"B 200 fff f {data[:32].hex()}", 0xfa),
                       ("B 200 fff f 03", 0xfc)]:
        host.write(CTR, 0x10)
        host.bus(line)
        host.expect(RCR=code)
    host.read(RBF, 0x20, 0x0e, 2, 1, 2)
    host.bus("B 200 fff f 040506", wait=False)
    host.until(2.1)
    host.expect(RCR=0xf9)
    host.until(3.5)
    host.expect(RCR=0xfb, RDR2=5)
    host.command(0x20)
    # Transmit as slave: one frame with a refill, then a resumed frame, then a cancelled request.
    host.write(TBF, 34, data[0])
    host.command(0xb)
    host.expect(FLG=0x21)
    host.bus(f"U 200 123 7 {data[:34].hex()}", wait=False)
    host.until(0.5)
    host.expect(RCR=0xf1)
    host.write(TBF, *data[1:34])
    host.until(32.5)
    host.expect(FLG=0x01, RCR=0xf3)
    host.command(0xc)
    host.bus("U 200 123 7 0000")
    host.expect(FLG=0x01, RCR=0xf2)
    host.write(TBF, 1, 0)
    host.write(CTR, 0x10)
    for code, flags in (0xb, 0x30), (0xd, 0x11), (0xf, 0x00):
        host.command(code)
        host.expect(FLG=flags)
    lines = iebus.lines(host.play()[0])
    assert (lines[0], lines[-1]) == ("U 200 123 0 92", f"U 200 123 7 {data[:34].hex()}")


@arm64
def test_chip_rules_standby_and_runaway(board):
    host = Host(board)
    host.read(STR, 0xff, rule="read in standby of register 0")
    host.write(CMR, 0x80, rule="write in standby to register 1")
    host.write(CTR, 0)
    host.wait(19000)
    host.expect(FLG=0x02)
    host.wait(70)
    host.command(8, rule="the optional functions are not set before command 8")
    host.start()
    for times, rule in [({"low": 399, "lead": 300, "high": 500}, "SCK low is under 400 ns 399"),
                        ({"high": 399}, "SCK high is under 400 ns 399")]:
        host.write(CTR, 0x10, **times)
        host.rules += [rule] * (7 + ("low" in times))
    host.write(CTR, 0x80, lead=99, rule="SI set-up is under 100 ns 99")
    host.write(CTR, 0x10, setup=49, rule="CS or C/D set-up is under 50 ns 49")
    host.write(CTR, 0x80, lead=401, rule="SI hold is under 400 ns 399")
    host.write(CTR, 0, hold=399, rule="CS or C/D hold is under 400 ns 399")
    host.expect(FLG=0x00)
    host.play()

    host = Host(board)
    host.read(RBF, 0xff, rule="read while REP is 1 of register 14")
    host.read(LOR1, 0xff, rule="read before a LOCK command has ended of register 4")
    host.read(DAR2, 0xff, rule="read before any broadcast error of register 7")
    host.write(7, 0, rule="write to free address 7")
    host.write(TBF, *range(34), rule="write while TFL is 1 to register 14")
    host.expect(STR=0x9a)
    host.write(CMR, 0x10, 0x10, rule="write while CEX is 1 to register 1")
    host.wait(20)
    host.command(2, rule="undefined command 2")
    host.request(A, 0x8f, 1, 0)
    host.write(MCR, 0, rule="write while MARQ is 1 to register 6")
    host.write(CTR, 0x11)
    host.read(FLG, 0xff, rule="read between STREQ and standby of register 1")
    host.wait(14400)
    host.read(FLG, 0xff, rule="read between STREQ and standby of register 1")
    host.wait(100)
    host.read(FLG, 0x13, 0x12)
    host.write(CTR, 0x08)
    host.expect(FLG=0x12)
    host.start()
    host.expect(FLG=0x00, RCR=0xff)
    host.play()

    host = Host(board)
    host.write(CTR, 0x10)
    host.bus("U 200 123 f 01")
    host.command(0)
    host.expect(FLG=0x1d)
    host.write(CTR, 0x08)
    host.expect(FLG=0x00)
    host.reset(5999)
    host.rules.append("RESET low is under 6000 ns 5999")
    host.expect(FLG=0x02)
    assert host.play("simctl set upd72042 runaway 1")[0][0].acks == [False]
