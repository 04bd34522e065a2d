# SPDX-License-Identifier: GPL-2.0-only
"""A 1-Wire master whose waveforms are computed on the host, independently of any driver."""

from fewwire import vcd

US, MS = 1000, 1000_000
READ_ROM, MATCH, SKIP, SEARCH, ALARM, RESUME, FAST_SKIP, FAST_MATCH = bytes.fromhex(
    "3355ccf0eca53c69")
CONVERT, WRITE, READ, COPY, RECALL, POWER = bytes.fromhex("444ebe48b8b4")
WRITE_PAD, READ_PAD, COPY_PAD, READ_MEMORY = bytes.fromhex("0faa55f0")

A, B, P = "ds18b20-a", "ds18b20-b", "ds18b20-p"
PLUGGED = [A, B, P, "ds2431", "ds1990"]
NAMES = {A: "28-0000075a1b2c", B: "28-000008c3d4e1", P: "28-00000916f07a",
         "ds2431": "2d-00001e4c9a35", "ds1990": "01-000017b2e6d8", "ds18s20": "10-000802a4c719",
         "ds1822": "22-0000003d5e82", "ds28ea00": "42-0000004b71c6", "ds2433": "23-000001f8a253"}
MEMORIES = {"ds2430a": "14-0000216d30a4", "ds2502": "09-0000229b2502", "ds24b33": "23-00002347b33c",
            "ds28e04": "1c-000024e0417f", "ds28e05": "0d-0000258e05d1",
            "ds28e17": "19-0000263e17b9", "ds28ec20": "43-000027ec2068"}
SWITCHES = {"ds2405": "05-00000031a7c4", "ds2406": "12-0000006b52d9", "ds2408": "29-0000001f93b6",
            "ds2413": "3a-00000058e41d"}

STANDARD = {"reset": 500 * US, "high": 500 * US, "presence": 70 * US, "one": 6 * US,
            "zero": 62 * US, "read": 6 * US, "sample": 15 * US - 1, "slot": 70 * US}
OVERDRIVE = {"reset": 60 * US, "high": 50 * US, "presence": 8 * US, "one": 1200,
             "zero": 6500, "read": 1200, "sample": 2 * US - 1, "slot": 12 * US}
#: These also suit the parts that need more time.
SLOW = STANDARD | {"reset": 610 * US}
FAST = OVERDRIVE | {"reset": 65 * US, "zero": 8500, "slot": 14 * US, "presence": 9200}


def remainder(data, generator):
    """Divide the message, in wire order, by a polynomial. Return the remainder in wire order."""
    width = generator.bit_length() - 1
    value = int("".join(f"{byte:08b}"[::-1] for byte in data), 2) << width
    while value.bit_length() > width:
        value ^= generator << value.bit_length() - width - 1
    return int(f"{value:0{width}b}"[::-1], 2)


def with_crc8(data):
    return data + bytes([remainder(data, 0x131)])


def crc16(*data):
    return (remainder(data, 0x18005) ^ 0xffff).to_bytes(2, "little").hex()


def rom(chip):
    family, serial = (NAMES | MEMORIES | SWITCHES)[chip].split("-")
    return with_crc8(bytes.fromhex(family) + bytes.fromhex(serial)[::-1])


def bits(data):
    return [byte >> bit & 1 for byte in data for bit in range(8)]


class Master:
    """Builds a master's waveform, and records the times at which the slaves' answers are sampled.
    """

    def __init__(self, timing=STANDARD):
        self.usual = timing
        self.now = 10 * US
        self.changes = [(0, 1)]
        self.timing = STANDARD
        self.samples = []
        self.presences = []

    def pulse(self, low, length):
        self.changes += [(self.now, 0), (self.now + low, 1)]
        self.now += length

    def wait(self, duration):
        self.now += duration

    def wait_from_rise(self, duration):
        self.now = self.changes[-1][0] + duration

    def reset(self, timing=None, **changed):
        self.timing = timing or self.usual
        timing = self.timing | changed
        self.presences.append(self.now + timing["reset"] + timing["presence"])
        self.pulse(timing["reset"], timing["reset"] + timing["high"])

    def write_bits(self, *values, **changed):
        timing = self.timing | changed
        for value in values:
            self.pulse(timing["one" if value else "zero"], timing["slot"])

    def write(self, *data, **changed):
        self.write_bits(*bits(data), **changed)

    def slots(self, count, **changed):
        timing = self.timing | changed
        times = [self.now + slot * timing["slot"] + timing["sample"] for slot in range(count)]
        for _ in times:
            self.pulse(timing["read"], timing["slot"])
        return times

    def read(self, count, **changed):
        """Add read slots for `count` bytes. The answer is reported in hex."""
        self.samples.append((self.slots(8 * count, **changed), True))

    def read_bits(self, count=1, **changed):
        """Add `count` read slots. The answer is reported as bits, in wire order."""
        self.samples.append((self.slots(count, **changed), False))

    def search(self, path, command=SEARCH):
        self.reset()
        self.write(command)
        times = []
        for choice in bits(path):
            times += self.slots(2)
            self.write_bits(choice)
        self.samples.append((times, False))

    def command(self, *data, to=None, read=0, timing=None):
        self.reset(timing)
        self.write(*([MATCH, *rom(to)] if to else [SKIP]), *data)
        if read:
            self.read(read)

    def overdrive(self, to=None):
        self.reset()
        self.write(FAST_MATCH if to else FAST_SKIP)
        self.timing = OVERDRIVE
        if to:
            self.write(*rom(to))

    def convert(self, to=None):
        self.command(CONVERT, to=to)
        self.wait(750 * MS)

    def program(self, address, data, status=7, wait=10 * MS):
        """Write and copy the scratchpad, and then read one byte as an answer."""
        target = address.to_bytes(2, "little")
        self.command(WRITE_PAD, *target, *data)
        self.command(COPY_PAD, *target, status)
        self.wait_from_rise(wait)
        self.read(1)

    def play(self, board, before=""):
        """Return the answers. `before` runs in the guest just ahead of the replay."""
        vcd.write(board.dir / "in.vcd",
                  {"onewire": vcd.Signal.from_changes(self.changes, self.now + MS)})
        self.violations = board.run(f"""
            cp in.vcd /tmp
            simctl violations clear
            simctl trace start onewire onewire-gate
            {before}
            simctl replay --keep-models onewire /tmp/in.vcd
            wait
            simctl trace stop out.vcd
            simctl violations""").splitlines()
        trace = vcd.read(board.dir / "out.vcd")
        line = trace["onewire"]
        offset = line.edges[0] - self.changes[1][0]
        self.line = vcd.Signal(1, [time - offset for time in line.edges], line.end - offset)
        self.gate = [time - offset for time in trace["onewire-gate"].edges]
        self.present = [not self.line.level_at(time) for time in self.presences]
        return [self.decode(*sample) for sample in self.samples]

    def check(self, board, *answers, rules=(), before=""):
        """Replay the waveform. Expect these answers, and one violation for each of `rules`."""
        played = self.play(board, before)
        assert played == list(answers), played
        assert len(self.violations) == len(rules), self.violations
        assert all(rule in line for rule, line in zip(rules, self.violations)), self.violations

    def decode(self, times, as_bytes):
        text = "".join(str(self.line.level_at(time)) for time in times)
        return int(text[::-1], 2).to_bytes(len(text) // 8, "little").hex() if as_bytes else text
