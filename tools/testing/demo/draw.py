# SPDX-License-Identifier: GPL-2.0-only
"""Draws the demo's traces, which are in the folder that the argument names."""

import sys
from itertools import accumulate, pairwise
from pathlib import Path

from fewwire import can, i2c, iebus, onewire, picture, spi, uart, unio, vcd


def draw_unio(folder: Path) -> None:
    signal = vcd.read(folder / "unio.vcd")["unio"]
    command = unio.decode(signal)[-1]
    picture.draw(folder / "unio.svg", signal, unio.annotations(command),
                 command.start - 2 * command.period, command.end + 2 * command.period,
                 f"UNI/O, emulated: reading {command.rx.hex(':')} from the 11AA02E48")


def draw_onewire(folder: Path) -> None:
    signal = vcd.read(folder / "onewire.vcd")["onewire"]
    transaction = onewire.decode(signal)[-1]
    picture.draw(folder / "onewire.svg", signal, onewire.annotations(transaction),
                 transaction.start - 50_000, transaction.end + 50_000,
                 "1-Wire, emulated: reading a DS18B20's scratchpad", row_ns=2_000_000)


def draw_microwire(folder: Path) -> None:
    signals = vcd.read(folder / "microwire.vcd")
    frame = spi.frames(signals["cs0"], signals["sck"], active=1)[0]
    sent, read = frame.bits(signals["mosi"]), frame.bits(signals["miso"], 1)
    fields = [(0, 1, "start"), (1, 3, "READ"), (3, 11, f"address {int(sent[3:11], 2)}"),
              (11, 27, f"data {int(read[11:], 2):#06x}")]
    starts = [*frame.edges[::2], frame.end]
    picture.draw(folder / "microwire.svg", signals.pop("miso"),
                 [picture.Annotation(starts[first], starts[last], label)
                  for first, last, label in fields],
                 frame.start - 2000, frame.end + 2000,
                 "Microwire, emulated: a 93C66 answers on miso", frame.end - frame.start + 4000,
                 above=signals)


def draw_iebus(folder: Path) -> None:
    signal = vcd.read(folder / "iebus.vcd")["iebus"]
    frame = iebus.decode(signal)[0]
    _, master, slave, control, _ = frame.line().split()
    fields = [(1, "start"), (1, ""), (13, f"master {master}"), (14, f"slave {slave}"),
              (6, f"control {control}"), (10, f"length {frame.length}"),
              *((10, f"{byte:02x}") for byte in frame.data)]
    starts = [*(pulse.rise for pulse in frame.pulses), frame.end]
    bounds = [starts[index] for index in accumulate((bits for bits, _ in fields), initial=0)]
    picture.draw(folder / "iebus.svg", signal,
                 [picture.Annotation(*span, label)
                  for span, (_, label) in zip(pairwise(bounds), fields)],
                 frame.start - 40_000, frame.end + 10_000,
                 "IEBus, emulated: a µPD72042 writes to a CD changer")


def draw_smbus(folder: Path) -> None:
    signals = vcd.read(folder / "smbus.vcd")
    transfer = i2c.decode(signals["scl"], signals["sda"])[-1]
    spans = [picture.Annotation(message.clocks[9 * index][0],
                                message.clocks[9 * index + 8][1], word)
             for message in transfer.messages for index, word in enumerate(str(message).split())]
    picture.draw(folder / "smbus.svg", signals.pop("sda"), spans, transfer.start - 10_000,
                 spans[-1].end + 30_000, "SMBus, emulated: a battery's voltage on sda, with PEC",
                 320_000, above=signals)


def rates(folder: Path) -> tuple[int, int]:
    """Return the rates that the demo chose for CAN and RS-232."""
    bitrate, baud = (folder / "rates").read_text().split()
    return int(bitrate), int(baud)


def draw_can(folder: Path) -> None:
    bitrate, _ = rates(folder)
    signal = vcd.read(folder / "can.vcd")["can"]
    events = can.decode(signal, bitrate)
    picture.draw(folder / "can.svg", signal,
                 [picture.Annotation(event.start, event.end, event.line) for event in events],
                 events[0].start - 20_000, events[-1].end + 20_000,
                 "CAN, emulated: our frame, and another node's answer",
                 row_ns=80 * 10**9 // bitrate)


def draw_serial(folder: Path) -> None:
    _, baud = rates(folder)
    signals = vcd.read(folder / "serial.vcd")
    echoed = uart.decode(signals["rx"], uart.Framing(baud))
    start, end = signals["tx"].edges[0] - 20_000, echoed[-1].end + 20_000
    picture.draw(folder / "serial.svg", signals.pop("rx"),
                 [picture.Annotation(each.start, each.end, chr(each.byte)) for each in echoed],
                 start, end, f"RS-232, emulated: the peer echoes on rx at {baud} baud",
                 end - start, above=signals)


if __name__ == "__main__":
    for draw in (draw_unio, draw_onewire, draw_microwire, draw_iebus, draw_smbus, draw_can,
                 draw_serial):
        draw(Path(sys.argv[1]))
