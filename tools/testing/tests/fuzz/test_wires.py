# SPDX-License-Identifier: GPL-2.0-only
"""Random edges on each line that a driver reads, after which its bus must work again."""

from dataclasses import dataclass

import pytest

from fewwire import vcd
from fewwire.fuzz import TARGET
from marks import targets, thorough

pytestmark = [targets(TARGET), thorough]


@dataclass
class Bus:
    device: str
    #: For each net: its idle level, and the lengths in µs of the pulses that its protocol uses.
    nets: dict[str, tuple[int, list[float]]]
    ms: int
    #: A script that runs first, and may leave listeners in the background.
    start: str
    #: A command that runs repeatedly during the noise, and must succeed afterwards.
    use: str


IEBUS = (0, [20, 20, 33, 7, 7, 19, 19, 170])
MODEM = (1, [5, 300, 3000])
BUSES = {
    "unio": Bus("unio", {"unio": (1, [5, 5, 10, 10, 10, 700])}, 20, "",
                "[ $(cat /sys/bus/unio/devices/0-00a0/mac_address | tr -d :) = "
                "$(simctl peek 11aa02e48 250 6) ]"),
    "onewire": Bus("onewire", {"onewire": (1, [2, 6, 30, 65, 65, 120, 500, 2000])}, 100, "",
                   "echo 1 >/sys/bus/onewire/devices/onewire-0/search && "
                   "onewirectl transfer -f -c 8 -r 9 0 28-0000075a1b2c be"),
    "w1": Bus("onewire-w1", {"w1": (1, [2, 6, 30, 65, 65, 120, 500, 2000])}, 100, "",
              "head -c 4 /sys/bus/w1/devices/23-000002d7e194/eeprom"),
    "microwire": Bus("spi", {"miso": (1, [1, 2, 8, 100])}, 10, "",
                     "printf ab >/sys/bus/spi/devices/spi0.0/eeprom"),
    "upd72042": Bus("spi", {"miso": (1, [1, 8, 500]), "upd-irq": (0, [10, 500]), "iebus": IEBUS},
                    20, "iebusctl dump -m iebus1 &", "iebusctl send iebus1 U 190 440 f 00"),
    "iebus": Bus("iebus", {"iebus": IEBUS}, 30, "iebusctl dump -A iebus0 &",
                 "iebusctl send iebus0 U 123 440 f 00"),
    "smbus": Bus("i2c", {"scl": (1, [5, 5, 5, 5, 60]), "sda": (1, [10, 10, 20, 30, 100]),
                         "smbalert": (1, [50, 5000])}, 15,
                 "echo slave-24c02 0x1064 >/sys/bus/i2c/devices/i2c-0/new_device",
                 "i2cget -f -y 0 0x0b 0x09 wp"),
    "can": Bus("can", {"can": (1, [8, 8, 8, 16, 16, 24, 32, 40, 48, 100])}, 20,
               """modprobe can-raw; simctl set can-a bitrate 125000; simctl set can-a echo 1024
               ip link set can0 up type can bitrate 125000 restart-ms 10 berr-reporting on
               candump can0,0:0,#FFFFFFFF &""",
               "{ usleep 5000; cansend can0 123#C0FFEE; } & "
               "candump -n 1 -T 50 can0,523:7ff | grep 'C0 FF EE'"),
    "serial": Bus("serial", {"rx": (1, [52, 52, 104, 156, 520, 1000]), "cts": MODEM, "dsr": MODEM,
                             "dcd": MODEM, "ri": MODEM}, 30,
                  """simctl set serial-peer baud 19200; simctl set serial-peer echo 1
                  exec 3<>/dev/ttyGPIO0; stty 19200 raw -echo clocal min 0 time 1 <&3""",
                  "echo Hello >&3 && dd bs=4k count=9 <&3 | grep Hello"),
}


def noise(rng, idle, pulses_us, end):
    """Return bursts of pulses whose lengths are valid, nearly valid, or random from 50 ns up."""
    time, edges = 0, []
    while time < end:
        style = rng.one("right", "right", "near", "any")
        for _ in range(2 * rng.randint(1, 60)):
            us = rng.choice(pulses_us) * (rng.uniform(0.6, 1.4) if style == "near" else 1)
            time += round(1000 * (0.05 * 2**rng.uniform(0, 12) if style == "any" else us))
            edges.append(time)
        time += rng.randint(0, end // 10)
    return vcd.Signal(idle, [edge for edge in edges if edge < end], end)


@pytest.mark.parametrize("name", BUSES)
def test_noise(board, rng, name):
    bus = BUSES[name]
    signals = {net: noise(rng, *shape, bus.ms * 10**6) for net, shape in bus.nets.items()}
    vcd.write(board.dir / "noise.vcd", signals)
    edges = f"simctl get {next(iter(bus.nets))} edges"

    board.reset(bus.device)
    before, after = map(int, board.run(f"""exec 4>&1 >/dev/null
        use() {{ {bus.use}; }}
        usleep 500000
        {bus.start}
        listener=$!; trap 'kill $listener || true; wait' EXIT
        use; {edges} >&4
        (usleep {rng.randrange(bus.ms * 500)}; until [ -e over ]; do use || true; done) & user=$!
        simctl replay {rng.one('', '--keep-models')} {','.join(signals)} noise.vcd
        touch over; wait $user; {edges} >&4
        sleep 1; use || {{ sleep 11; use; }}""", timeout=900).split())
    assert after > before
