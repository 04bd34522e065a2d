# SPDX-License-Identifier: GPL-2.0-only
"""Access from the host to the virtual board's SPI bus and chips."""

from .chips import Chip, Memory, Outcome
from .guest import Guest

CONTROLLER = "/sys/devices/platform/spi"
DEVICES = "/sys/bus/spi/devices"
NETS = "sck", "mosi", "miso"
CS_HIGH, LSB_FIRST, THREE_WIRE, NO_CS = 0x4, 0x8, 0x10, 0x40


def message(board: Guest, device: str, mode: int, *transfers: str) -> Outcome:
    """Send a message through spidev. See spi-io.c for how a transfer is written."""
    return Outcome.parse(board.run(f"spi-io /dev/spidev{device} {mode} {' '.join(transfers)}"))


class Probe(Chip):
    """The spi-probe model, which records the bits that it receives and sends a preset answer."""

    def __init__(self, board: Guest) -> None:
        super().__init__(board, f"{DEVICES}/spi0.4", "spi-probe")

    def prepare(self, answer: bytes, **values: int) -> None:
        settings = {"heard": 0, "sent": 0, **values}
        self.board.run(f"simctl poke {self.model} 4096 {answer.hex()}\n" + "\n".join(
            f"simctl set {self.model} {name.replace('_', '-')} {value}"
            for name, value in settings.items()))

    def send(self, mode: int, *transfers: str) -> Outcome:
        return message(self.board, "0.4", mode, *transfers)

    def heard(self) -> str:
        count, memory = self.board.run(
            f"simctl get {self.model} heard; simctl peek {self.model} 0 512").split()
        return "".join(f"{byte:08b}" for byte in bytes.fromhex(memory))[:int(count)]


class Eeprom(Memory):
    def __init__(self, board: Guest, model: str = "93c66", size: int = 512,
                 device: str = "spi0.0") -> None:
        super().__init__(board, f"{DEVICES}/{device}", model, size)

    def store(self, file: str, text: str) -> str:
        return self.call(file, f"write 0 {text.encode().hex()}").status


def probe_alone(board: Guest, *devices: str) -> str:
    """Reset the board and probe `devices`. Return the first SPI device of the last of them."""
    board.reset(*devices[:-1])
    return board.run(f"""echo {devices[-1]} >/sys/bus/platform/drivers_probe
        basename /sys/devices/platform/{devices[-1]}/spi_master/*/spi*.0""")
