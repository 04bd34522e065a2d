# SPDX-License-Identifier: GPL-2.0-only
"""Every bus on the slow machine, with the soak's traffic and checks."""

from fewwire import can_board, iebus_board, onewire_board, traffic
from fewwire.guest import Guest
from marks import thorough


@thorough
def test_each_bus_works_or_says_why_not():
    with Guest(options=["--machine", "slow"]) as board:
        assert "stepping down to 25000 bit/s" in board.boot_log
        assert "stepping down to mode 0" in board.boot_log
        assert board.run(f"cat {iebus_board.ADAPTER}/mode") == "0"
        assert "out of domain" in board.fail(f"echo 1 >{iebus_board.ADAPTER}/mode")
        assert len(onewire_board.present(board)) == len(onewire_board.AT_BOOT)

        assert "surpasses" in board.fail("ip link set can0 up type can bitrate 125000")
        board.fail("stty -F /dev/ttyGPIO0 115200")
        assert "115200 baud is not within" in board.log

        board.run(f"echo 0 >{onewire_board.BUS}/search_interval_ms\n"
                  f"echo 25000 >{can_board.DEVICE}/max_irq_off_us")
        can = traffic.Can(board, 1, 20000)
        # While CAN is up, two start bits in three are seen too late, so send more than a few
        # frames.
        iebus = traffic.Iebus(board, 10, mode=0)
        # Add jitter. At a fixed period, every start bit could coincide with the same interrupt.
        board.run(iebus.peer.set(jitter_us=4000))
        for bus in (traffic.Unio(board), traffic.Onewire(board), traffic.Spi(board),
                    traffic.Smbus(board), iebus, can, traffic.Serial(board, 1, 9600)):
            for name, stats in traffic.run_together([bus], 1).items():
                assert not stats.faults(), (name, stats)

        # Test the checks themselves: frames with another identifier must count as wrong.
        board.run(can.bus.a.setting(id=0x600))
        stats = traffic.run_together([can], 1)["can in"]
        assert stats.wrong and not stats.good
        # Frames that are never sent must count as lost and uncounted.
        board.run(can.bus.a.setting(listen_only=1))
        assert traffic.run_together([can], 1)["can in"].uncounted

        # Measuring the line's timing must not shorten the reset pulses during which it is done.
        # Nor may a presence pulse be taken for a slow rise, when CAN's timer interrupts just then.
        assert "reset pulse too short" not in board.run("""simctl violations clear
            simctl set board gpio-read-ns 5000; cd /sys/bus/platform/drivers/onewire-gpio
            for i in $(seq 20); do
                echo onewire >unbind; usleep $((2000 + 37 * i)); echo onewire >bind
            done
            simctl violations""")
