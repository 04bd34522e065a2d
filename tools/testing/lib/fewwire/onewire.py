# SPDX-License-Identifier: GPL-2.0-only
"""Decodes 1-Wire transactions from a trace, and checks the master's timing.

Times are in ns. A trace does not show which side holds the line low, so the direction of a slot is
inferred from the ROM commands and from the function commands of the DS18B20 and the DS2431.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

from fewwire.picture import Annotation
from fewwire.vcd import Signal

US = 1000


class Limits(NamedTuple):
    """The timing limits of a master at one speed. The pairs are (minimum, maximum)."""

    reset_low: tuple[int, int]
    reset_high: int
    slot: int
    recovery: int
    recovery_before_reset: int
    zero_low: tuple[int, int]
    one_low: tuple[int, int]
    read_low: int


#: Each limit is the stricter of the DS18B20's and the DS2431's. Only the DS2431 has overdrive.
STANDARD = Limits((480 * US, 640 * US), 480 * US, 65 * US, 5 * US, 5 * US,
                  (60 * US, 120 * US), (1 * US, 15 * US), 5 * US)
OVERDRIVE = Limits((48 * US, 80 * US), 48 * US, 8 * US, 2 * US, 5 * US,
                   (6 * US, 15_500), (1 * US, 2 * US), 1 * US)
#: The next three pairs are (standard speed, overdrive). A low pulse that is longer than this is
#: decoded as a reset, even if its length is out of specification.
RESET_ABOVE = 300 * US, 32 * US
#: A presence pulse begins within this time after a reset. It includes a margin for a slow device.
PRESENCE_WITHIN = 75 * US, 10 * US
#: A low pulse up to this length is a 1, and a longer pulse is a 0.
ONE_UP_TO = STANDARD.one_low[1], OVERDRIVE.one_low[1]

READ_ROM, MATCH_ROM, SKIP_ROM, RESUME = 0x33, 0x55, 0xcc, 0xa5
SEARCH_ROM, ALARM_SEARCH, OVERDRIVE_SKIP, OVERDRIVE_MATCH = 0xf0, 0xec, 0x3c, 0x69
ROM_COMMANDS = {READ_ROM: "Read ROM", MATCH_ROM: "Match ROM", SKIP_ROM: "Skip ROM",
                RESUME: "Resume", SEARCH_ROM: "Search ROM", ALARM_SEARCH: "Alarm Search",
                OVERDRIVE_SKIP: "Overdrive Skip", OVERDRIVE_MATCH: "Overdrive Match"}
SEARCHES = SEARCH_ROM, ALARM_SEARCH
#: For each function command: its name, and how many bytes the master sends before the device
#: answers.
FUNCTIONS = {0x44: ("Convert T", 1), 0x48: ("Copy Scratchpad", 1), 0x4e: ("Write Scratchpad", 4),
             0xb4: ("Read Power Supply", 1), 0xb8: ("Recall", 1), 0xbe: ("Read Scratchpad", 1),
             0x0f: ("Write Scratchpad", 11), 0x55: ("Copy Scratchpad", 4),
             0xaa: ("Read Scratchpad", 1), 0xf0: ("Read Memory", 3)}
WRITE_EEPROM_SCRATCHPAD, DS2433 = 0x0f, 0x23

Sender = Literal["master", "device"]


class Slot(NamedTuple):
    fall: int
    low: int
    bit: int
    overdrive: bool


class Presence(NamedTuple):
    fall: int
    low: int


class Reset(NamedTuple):
    """A reset pulse. `high_before` is None if the trace shows no earlier pulse."""

    fall: int
    low: int
    overdrive: bool
    high_before: int | None
    presence: Presence | None


def _number(slots: Sequence[Slot]) -> int:
    return sum(slot.bit << place for place, slot in enumerate(slots))


def _bytes(slots: Sequence[Slot]) -> bytes:
    return bytes(_number(slots[first:first + 8]) for first in range(0, len(slots) - 7, 8))


def _limits(overdrive: bool) -> Limits:
    return OVERDRIVE if overdrive else STANDARD


@dataclass
class Transaction:
    """A reset and the slots up to the next one."""

    reset: Reset
    slots: list[Slot] = field(default_factory=list)

    @property
    def start(self) -> int:
        return self.reset.fall

    @property
    def end(self) -> int:
        """The earliest time at which the last slot, or the reset if there is no slot, can end."""
        if not self.slots:
            return self.start + self.reset.low + _limits(self.reset.overdrive).reset_high
        last = self.slots[-1]
        return last.fall + max(last.low, _limits(last.overdrive).slot)

    @property
    def reset_time(self) -> int | None:
        """The time from the reset's fall to the first slot's."""
        return self.slots[0].fall - self.start if self.slots else None

    @property
    def overdrive(self) -> bool:
        """Whether the transaction leaves the wire at overdrive speed."""
        return self.reset.overdrive or self.command in (OVERDRIVE_SKIP, OVERDRIVE_MATCH)

    @property
    def bytes_on_wire(self) -> bytes:
        """All whole bytes, without regard to their meaning."""
        return _bytes(self.slots)

    @property
    def command(self) -> int | None:
        """The ROM command."""
        return _number(self.slots[:8]) if len(self.slots) >= 8 else None

    @property
    def preamble(self) -> int:
        """The number of slots that the ROM command and its ROM take."""
        if self.command in SEARCHES:
            return 8 + 3 * 64
        return 8 + 64 if self.command in (READ_ROM, MATCH_ROM, OVERDRIVE_MATCH) else 8

    @property
    def rom(self) -> int | None:
        """The 64-bit ROM with the family code in its lowest byte, or None if it is incomplete."""
        if not 8 < self.preamble <= len(self.slots):
            return None
        slots = self.slots[8:self.preamble]
        return _number(slots[2::3] if self.command in SEARCHES else slots)

    @property
    def data(self) -> bytes:
        """The whole bytes after the ROM command and its ROM, in either direction."""
        return _bytes(self.slots[self.preamble:])

    def senders(self) -> list[Sender | None]:
        """Return whose bit each slot carries, or None where that is not known."""
        senders: list[Sender | None] = ["master"] * self.preamble
        if self.command in SEARCHES:
            senders[8::3] = ["device"] * 64
            senders[9::3] = ["device"] * 64
        elif self.command == READ_ROM:
            senders[8:] = ["device"] * 64
        rest: Sender | None = None
        data, sent = self.data, 1
        if self.command not in ROM_COMMANDS:
            sent = 0
        elif data and data[0] in FUNCTIONS:
            sent, rest = FUNCTIONS[data[0]][1], "device"
            if data[0] == WRITE_EEPROM_SCRATCHPAD and len(data) > 1:
                # The device answers once the scratchpad is full.
                size = 32 if (self.rom or 0) & 0xff == DS2433 else 8
                sent = 3 + size - data[1] % size
        senders += ["master"] * (8 * sent)
        return (senders + [rest] * len(self.slots))[:len(self.slots)]


def decode(signal: Signal) -> list[Transaction]:
    """Return a trace's transactions, starting with its first reset at standard speed.

    A line that is low at time 0 counts as having fallen then. A low pulse that the end of the trace
    cuts short is ignored.
    """
    edges = signal.edges if signal.initial else [0, *signal.edges]
    transactions: list[Transaction] = []
    overdrive = False
    last_rise: int | None = None
    for fall, rise in zip(edges[::2], edges[1::2]):
        low, high = rise - fall, None if last_rise is None else fall - last_rise
        last_rise = rise
        current = transactions[-1] if transactions else None
        if (current and not current.slots and not current.reset.presence
                and high is not None and high <= PRESENCE_WITHIN[overdrive]
                and low <= RESET_ABOVE[overdrive]):
            current.reset = current.reset._replace(presence=Presence(fall, low))
        elif low > RESET_ABOVE[overdrive]:
            overdrive = overdrive and low <= RESET_ABOVE[False]
            transactions.append(Transaction(Reset(fall, low, overdrive, high, None)))
        elif current:
            current.slots.append(Slot(fall, low, int(low <= ONE_UP_TO[overdrive]), overdrive))
            if len(current.slots) == 8:
                overdrive = current.overdrive
    return transactions


def _reset_violations(transaction: Transaction, next_fall: int | None) -> Iterator[str]:
    reset = transaction.reset
    limits = _limits(reset.overdrive)
    if reset.high_before is not None and reset.high_before < limits.recovery_before_reset:
        yield f"tREC: high for {reset.high_before} ns before the reset"
    if not limits.reset_low[0] <= reset.low <= limits.reset_low[1]:
        yield f"tRSTL: a reset of {reset.low} ns"
    if next_fall is not None and (high := next_fall - reset.fall - reset.low) < limits.reset_high:
        yield f"tRSTH: {high} ns from the end of the reset to the next pulse"


def _slot_violations(slot: Slot, sender: Sender | None, next_fall: int | None) -> Iterator[str]:
    limits = _limits(slot.overdrive)
    if slot.bit:
        rule, least = ("tRL", limits.read_low) if sender == "device" else (
            "tW1L", limits.one_low[0])
        if slot.low < least:
            yield f"{rule}: low for {slot.low} ns"
    elif slot.low > limits.zero_low[1] or (sender == "master" and slot.low < limits.zero_low[0]):
        # A 1 that was held too long cannot be told from a 0 that was too short, so both count as
        # tW0L.
        yield f"tW0L: low for {slot.low} ns"
    if next_fall is not None:
        if next_fall - slot.fall < limits.slot:
            yield f"tSLOT: {next_fall - slot.fall} ns to the next fall"
        if next_fall - slot.fall - slot.low < limits.recovery:
            yield f"tREC: high for {next_fall - slot.fall - slot.low} ns"


def faults(transactions: Sequence[Transaction]) -> list[str]:
    """Return the master's timing violations, each as "RULE: what happened (where)".

    A trace shows neither the master's sample point nor its strong pull-up, so these are not
    checked.
    """
    found = []
    starts: list[int | None] = [transaction.start for transaction in transactions[1:]]
    for transaction, following in zip(transactions, [*starts, None]):
        falls = [*(slot.fall for slot in transaction.slots), following]
        found += [f"{violation} (reset at {transaction.start} ns)"
                  for violation in _reset_violations(transaction, falls[0])]
        found += [f"{violation} (slot at {slot.fall} ns)"
                  for slot, sender, fall in zip(transaction.slots, transaction.senders(), falls[1:])
                  for violation in _slot_violations(slot, sender, fall)]
    return found


def bit_rate(transaction: Transaction) -> float:
    """Return the slots per second at the transaction's final speed, pauses included."""
    falls = [slot.fall for slot in transaction.slots
             if slot.overdrive == transaction.slots[-1].overdrive]
    if len(falls) < 2:
        raise ValueError("a rate needs two slots")
    return 1e9 * (len(falls) - 1) / (falls[-1] - falls[0])


def _fields(transaction: Transaction) -> Iterator[tuple[int, int, str, int]]:
    """Yield each whole byte's first slot, its number of slots, its meaning and its value."""
    if transaction.command is None:
        return
    yield 0, 8, ROM_COMMANDS.get(transaction.command, "ROM command"), transaction.command
    step = 3 if transaction.command in SEARCHES else 1
    for first, meaning in zip(range(8, transaction.preamble, 8 * step),
                              ["ROM: family", *["ROM: serial"] * 6, "ROM: CRC"]):
        slots = transaction.slots[first + step - 1:first + 8 * step:step]
        if len(slots) == 8:
            yield first, 8 * step, meaning, _number(slots)
    for number, byte in enumerate(transaction.data):
        meaning = "data"
        if number == 0 and transaction.command in ROM_COMMANDS:
            meaning = FUNCTIONS[byte][0] if byte in FUNCTIONS else "function"
        yield transaction.preamble + 8 * number, 8, meaning, byte


def annotations(transaction: Transaction) -> list[Annotation]:
    """Return the labelled spans that picture.draw() shows for a transaction."""
    spans: list[Annotation] = []

    def add(start: int, end: int, sender: Sender | None, label: str, short: str = "") -> None:
        group = f"{sender} sends" if sender else ""
        spans.extend([Annotation(start, end, "", 0, group),
                      Annotation(start, end, label, 1, group, short)])

    reset, slots = transaction.reset, transaction.slots
    add(reset.fall, reset.fall + reset.low, "master", "reset", "R")
    if reset.presence:
        add(reset.presence.fall, reset.presence.fall + reset.presence.low, "device",
            "presence", "P")
    # A pause after a slot is not part of it.
    ends = [min(after.fall, slot.fall + 2 * _limits(slot.overdrive).slot)
            for slot, after in pairwise(slots)] + [transaction.end]
    for slot, end, sender in zip(slots, ends, transaction.senders()):
        add(slot.fall, end, sender, str(slot.bit))
    for first, count, meaning, byte in _fields(transaction):
        value = f"0x{byte:02x}"
        spans.append(Annotation(slots[first].fall, ends[first + count - 1], f"{meaning}  {value}",
                                2, short=value))
    return spans
