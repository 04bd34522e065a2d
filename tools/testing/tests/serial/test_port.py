# SPDX-License-Identifier: GPL-2.0-only
"""/dev/ttyGPIO0 against the serial peer."""

import itertools
import termios

import pytest

from fewwire import uart, vcd
from fewwire.peer import take_violations
from fewwire.serial_board import Port, count_wrong, unmark
from fewwire.uart import Framing
from marks import arm64, kasan, smoke, targets, thorough

PROBED = ("serial",)
pytestmark = arm64

# At this rate, a bit is longer than the latencies of an idle kernel, so no byte is lost.
SLOW = Framing(4800)
FAST = Framing(57600)
CLEAN = dict(frame=0, parity=0, brk=0, overrun=0, buf_overrun=0, rx_mistimed=0, tx_mistimed=0)


@pytest.fixture
def port(board):
    return Port(board)


def pick(counts, *names):
    return [counts[name] for name in names]


def assert_clean(exchange, count, bits=8, no_xon=False):
    assert {name: exchange.counts[name] for name in CLEAN} == CLEAN
    assert exchange.received == list(uart.sequence(count, bits=bits, no_xon=no_xon))
    assert pick(exchange.peer, "good", "received", "framing_errors") == [count, count, 0]


def assert_no_wrong_data(exchange, count, bits=8):
    """Check that bytes pass both ways, no received byte is wrong, and each loss is counted."""
    counts, flagged = exchange.counts, exchange.received.count(None)
    assert not count_wrong(exchange.received, uart.sequence(count, bits=bits))
    assert counts["rx_mistimed"] <= flagged == counts["frame"] < len(exchange.received)
    assert counts["rx_mistimed"] and counts["overrun"] or not flagged
    assert flagged or len(exchange.received) == count
    assert exchange.peer["good"] >= max(count - 4 * counts["tx_mistimed"], 1)
    assert exchange.peer["framing_errors"] <= counts["tx_mistimed"]


def traced(port, nets, script, *arguments, **options):
    data, counts = port.run(f"simctl trace start {nets}\n{script}", *arguments, **options)
    port.board.run("simctl trace stop out.vcd")
    return vcd.read(port.board.dir / "out.vcd"), data, counts


everywhere = targets("arm64", "armhf", "debug")


@smoke
@everywhere
def test_both_ways_with_modem_lines(board, port):
    assert_no_wrong_data(port.exchange(Framing(38400, "7E1"), 40, 40, "crtscts -clocal",
                                       ppm=20000), 40, 7)


@everywhere
def test_bytes_are_flagged_under_storm(board, port):
    board.run("simctl load storm")
    stormy = port.exchange(Framing(38400), 60, 60)
    assert 0 < stormy.counts["rx_mistimed"] <= stormy.received.count(None)
    assert not count_wrong(stormy.received, uart.sequence(60))


@kasan
@everywhere
def test_unbinding_in_the_middle_of_a_character(board, port):
    assert "Input/output error" in board.fail(f"""{port.opening(Framing(300))}
        head -c 9 /dev/zero >&3; usleep 10000
        echo serial >{port.sysfs}/driver/unbind
        echo more >&3""")
    port.peer.expect(spacing=0)


@targets("arm64", "armhf")
@pytest.mark.parametrize("baud, ppm", [(57600, 20000), (115200, 20000), (115200, -20000)])
def test_full_duplex(port, baud, ppm):
    exchange = port.exchange(Framing(baud), 400, 400, ppm=ppm)
    assert_no_wrong_data(exchange, 400)
    budget_us = int(port.board.run(f"cat {port.sysfs}/max_irq_off_us"))
    assert exchange.counts["longest_irq_off_ns"] <= 1000 * budget_us <= 350_000


@pytest.mark.parametrize("baud, form", [(50, "5O2"), (110, "7E2"), (10400, "6M1"), (31250, "8S1")])
def test_odd_rates(port, baud, form):
    framing = Framing(baud, form)
    exchange = port.exchange(framing, 8, 8, ppm=-20000)
    assert_no_wrong_data(exchange, 8, framing.data_bits)
    assert exchange.counts["speed"] == baud
    assert exchange.counts["tx_mistimed"] or exchange.peer["worst_edge_ns"] < framing.period / 10


@pytest.mark.parametrize("load, baud", [("busy", 4800), ("storm", 9600)])
def test_load(board, port, load, baud):
    board.run(f"simctl load {load}")
    exchange = port.exchange(Framing(baud), 150, 150, ppm=20000 * (load == "busy"))
    assert_no_wrong_data(exchange, 150)
    assert exchange.peer["framing_errors"] or load != "storm"


def test_mistimed_bytes_never_pass_for_data(board, port):
    board.run("simctl load storm")
    data, counts = port.run(port.peer.setting(sequence=200) + "usleep 150000; tty-io swap=in <&3",
                            Framing(19200), "-inpck -parmrk")
    assert 0 < len(data) == counts["rx"] - counts["rx_mistimed"] < 200
    sent = iter(uart.sequence(200))
    assert all(byte in sent for byte in data)


def test_suspend_counts_as_an_overrun(port):
    slow = Framing(300)
    data, counts = port.run(f"""{port.peer.setting(echo=1)}
        echo 0 >/sys/module/suspend/parameters/pm_test_delay; echo devices >/sys/power/pm_test
        printf a >&3; usleep 100000; echo freeze >/sys/power/state; echo none >/sys/power/pm_test
        tty-io patience=100 send=out swap=in <&3""", slow, data=b"b")
    assert (data, counts["frame"], counts["overrun"]) == (b"ab", 0, 1)


def test_peer_pulled_in_the_middle_of_a_character(port):
    slow = Framing(300)
    # As on any UART, the rest of a character that is cut off reads as mark.
    data, _ = port.run(port.peer.sending(b"\0\0") + """usleep 50000; simctl unplug serial-peer
        tty-io patience=100 swap=in <&3; simctl plug serial-peer""", slow)
    assert unmark(data) in ([0, 0xf0], [0, 0xe0], [0, 0xc0])
    assert_clean(port.exchange(SLOW, 20, 20), 20)


@thorough
def test_sigrok_reads_every_framing(board, port):
    framings = [Framing(57600, "".join(form)) for form in itertools.product("5678", "NOEMS", "12")]
    data = b"\x00\xff\x55\xca\x13"
    signals, _, _ = traced(port, "tx", "".join(
        f"stty {port.form(framing)} <&3; cat out >&3; tty-io drain <&3; usleep 1000\n"
        for framing in framings), FAST, data=data)

    edges = signals["tx"].edges
    starts = [0, *(at for at in range(1, len(edges)) if edges[at] - edges[at - 1] > 9e5)]
    assert len(starts) == len(framings)
    for framing, first, last in zip(framings, starts, [*starts[1:], None]):
        own = [time - edges[first] + 50_000 for time in edges[first:last]]
        signal = vcd.Signal(1, own, own[-1] + 300_000)
        assert uart.sigrok(signal, framing) == (
            bytes(byte % 2**framing.data_bits for byte in data), [])
        assert all(after.start >= before.end - 500
                   for before, after in itertools.pairwise(uart.decode(signal, framing)))


@pytest.mark.parametrize("name", ["count-19200-5n1", "hello-115200-7e1", "hello-9600-8n1",
                                  "frame-errors-4800-8n1"])
def test_captures(board, port, captures, name):
    baud, form = name.split("-")[-2:]
    (board.dir / "in.vcd").write_bytes((captures / f"uart/{name}.vcd").read_bytes())
    data, counts = port.run("simctl replay rx /mnt/in.vcd; tty-io swap=in <&3",
                            Framing(int(baud), form.upper()), "-inpck -parmrk")

    expected = bytes.fromhex((captures / f"uart/{name}.expected").read_text()
                             .replace("Frame error", ""))
    rest = iter(expected)
    assert data and all(byte in rest for byte in data)
    assert data == expected or counts["rx_mistimed"]
    # sigrok calls a start bit that is too short a frame error too.
    assert counts["frame"] - counts["rx_mistimed"] == 3 * ("errors" in name)
    assert counts["parity"] == 0


def test_errors_and_breaks(port):
    even = Framing(19200, "8E1")
    script = (port.peer.setting(bad_parities=1) + port.peer.sending(b"ab") + "usleep 3000\n"
              + port.peer.setting(bad_stops=1) + port.peer.sending(b"cd") + "usleep 3000\n"
              + port.peer.setting(send_break_us=5000) + "usleep 7000\n"
              + "simctl fault rx glitch 24000; usleep 1000; simctl fault rx glitch 300\n"
              + port.peer.sending(b"e") + "tty-io swap=in <&3\n")
    data, counts = port.run(script, even)
    assert data == b"\xff\0ab\xff\0cd\xff\0\0e"
    assert pick(counts, "rx", "parity", "frame", "brk") == [6, 1, 1, 1]
    assert port.run(script, even, "ignpar ignbrk")[0] == b"bde"
    assert port.run(script, even, "-cread")[0] == b""


def test_sending_a_break(port):
    even = Framing(19200, "8E1")
    signals, _, _ = traced(port, "tx", "tty-io send=out swap=in break=20000 send=out swap=in <&3",
                           even, data=b"b")
    a, pause, b = uart.decode(signals["tx"], even)
    assert (a.byte, pause.error, b.byte, b.error) == (ord("b"), "break", ord("b"), "")
    assert pause.end - pause.start == pytest.approx(20e6, rel=0.01)


def test_a_drain_lasts_to_the_end_of_the_stop_bits(port):
    slow = Framing(300, "8N2")
    signals, _, _ = traced(port, "tx dtr", f"""head -c 3 /dev/zero >&3
        tty-io drain clear={termios.TIOCM_DTR} <&3""", slow)
    end = uart.decode(signals["tx"], slow)[2].end
    assert end <= signals["dtr"].edges[0] < end + 15e6
    port.peer.expect(spacing=0, received=3)


def test_only_a_receiver_has_a_timer(board, port):
    def interrupts(script):
        before, after = board.run(f"""{script}
            count() {{ awk '/arch_timer/ {{ print $2 }}' /proc/interrupts; }}
            echo $(cd /; count; usleep 50000; count)""").split()[-2:]
        return int(after) - int(before)

    assert interrupts(port.opening(Framing(9600))) > 2 * 9600 * 0.05
    assert interrupts(port.opening(Framing(9600), "-cread")) < 30
    assert interrupts(port.opening(Framing(9600)) + "exec 3<&-") < 30


def test_the_released_vigil_setting_is_still_accepted(board, port):
    vigil = f"{port.sysfs}/vigil_ms"
    assert board.run(f"cat {vigil}; echo 0 >{vigil}; cat {vigil}").split() == ["50", "0"]


@targets("arm64", "pi4")
def test_a_spike_gives_the_right_byte_or_a_marked_one(board, port):
    framing, spacing_ns, offsets = Framing(115200), 300_000, range(1500, 86_000, 1000)
    character = [time - round(2 * framing.period) for time in uart.encode(b"\x65", framing).edges]
    edges = [n * spacing_ns + time for n, offset in enumerate(offsets, 1)
             for time in sorted([*character, offset, offset + 500])]
    vcd.write(board.dir / "in.vcd", {"rx": vcd.Signal(1, edges, edges[-1] + spacing_ns)})
    data, _ = port.run("cp /mnt/in.vcd .; simctl replay rx in.vcd; tty-io swap=in <&3", framing)
    assert set(unmark(data)) == {0x65, None} and len(unmark(data)) >= len(offsets)


def test_a_port_that_only_transmits_may_be_faster(board, port):
    baud = int(board.run(f"cat {port.sysfs}/max_baud")) * 3 // 2
    exchange = port.exchange(Framing(baud), 100, 0, "-cread")
    board.run(f"stty -F {port.path} 9600 cread")
    assert (exchange.counts["speed"], exchange.peer["good"]) == (baud, 100)


def test_modem_lines(port):
    inputs = termios.TIOCM_CTS | termios.TIOCM_DSR | termios.TIOCM_CD
    outputs = termios.TIOCM_RTS | termios.TIOCM_DTR
    assert port.run("tty-io lines <&3")[1]["lines"] == inputs | outputs
    port.peer.expect(rts=0, dtr=0)

    _, counts = port.run(f"""(usleep 5000; simctl set serial-peer dsr 0) &
        tty-io wait={termios.TIOCM_DSR} peer=ri,1 peer=ri,0 peer=ri,1 peer=cts,0 peer=dcd,0 <&3
        tty-io clear={termios.TIOCM_RTS} lines <&3
        echo peer_rts=$(simctl get serial-peer rts) peer_dtr=$(simctl get serial-peer dtr)""")
    assert counts["lines"] == termios.TIOCM_RI | termios.TIOCM_DTR
    assert pick(counts, "cts", "dsr", "dcd", "rng", "peer_rts", "peer_dtr") == [1, 1, 1, 1, 0, 1]


def test_the_carrier(board, port):
    # An open waits for the carrier, and its loss hangs the port up.
    assert board.run(f"""simctl set serial-peer dcd 0; stty -F {port.path} -clocal
        (usleep 20000; echo carrier; simctl set serial-peer dcd 1
         usleep 20000; simctl set serial-peer dcd 0) >/tmp/order &
        exec 3<>{port.path}; cat /tmp/order; cat <&3 || true
        echo late >&3 || echo hung up
        usleep 5000; simctl get serial-peer dtr""") == "carrier\nhung up\n0"


def test_hang_up_while_draining(board, port):
    # A break waits for the queue to drain, and so begins only after the hang-up.
    assert board.run(f"""{port.opening(Framing(300), "crtscts -clocal")}
        head -c 30 /dev/zero >&3
        (usleep 50000; simctl set serial-peer dcd 0) &
        timeout 1 tty-io break=1000 <&3 2>&1 || true
        simctl set serial-peer dcd 1; exec 3<>{port.path}; usleep 100000
        simctl get serial-peer spacing""").splitlines()[1:] == [
        "tty-io: break: Input/output error", "0"]


@pytest.mark.parametrize("flags, xoff, most", [("crtscts", 0, 1), ("ixon", 1, 8)])
def test_the_peer_can_stop_us(port, flags, xoff, most):
    exchange = port.exchange(SLOW, 100, 0, flags, stop_after=20, stop_us=60000, no_xon=1,
                             stop_with_xoff=xoff)
    assert pick(exchange.peer, "good", "received") == [100, 100]
    assert exchange.peer["stops"] >= 3 and exchange.peer["most_late"] <= most


@pytest.mark.parametrize("flags, way", [("crtscts", "obey_rts"), ("ixoff", "obey_xoff")])
def test_a_full_buffer_stops_the_peer(port, flags, way):
    """Nobody reads until the line discipline's 4096 bytes are nearly full."""
    data, counts = port.run(
        port.peer.setting(**{way: 1}, no_xon=1, sequence=4200) +
        "sleep 9; echo sent=$(simctl get serial-peer sent); tty-io swap=in <&3",
        SLOW, f"{flags} -inpck -parmrk")
    assert counts["sent"] < 4100 and counts["overrun"] == counts["buf_overrun"] == 0
    sent = iter(uart.sequence(4200, no_xon=True))
    assert all(byte in sent for byte in data)
    assert len(data) == 4200 or counts["rx_mistimed"]


def test_rs485(board, port):
    def talk(flags, before, after):
        data, _ = port.run(port.peer.setting(rs485=1, echo=1, received=0) +
                           f"tty-io rs485={flags},{before},{after} send=out swap=in <&3",
                           FAST, data=b"\0abc")
        values = port.peer.values()
        assert (values["received"], take_violations(board)) == (4, [])
        return data, values["lead_ns"], values["lag_ns"]

    data, lead, lag = talk(19, 0, 0)
    # The peer counts from the start edge, which has its own small error.
    assert data == b"\0abc" and 0 < lead < 200_000 and -0.02 < lag / FAST.period < 1
    data, lead, lag = talk(3, 2, 3)
    assert data == b"" and 2e6 <= lead < 2.3e6 and 2.999e6 < lag < 3.1e6
    assert "Invalid argument" in board.fail(f"tty-io rs485=65,0,0 <{port.path}")


def test_rates_beyond_the_machine(board, port):
    assert board.run(f"""exec 3<>{port.path}; stty 19200 <&3
        stty 460800 <&3 2>&1 || stty speed <&3; tty-io speed=49 <&3""").split()[-2:] == [
        "19200", "speed=19200"]
    assert "460800 baud is not within 50 to" in board.log


def test_the_highest_rate_follows_the_gpio(board, port):
    assert 9600 <= int(board.run(f"""cd {port.sysfs}/driver/; cd -P .; echo serial >unbind
        simctl set board gpio-read-ns 5000; echo serial >bind; cat serial/max_baud""")) < 38400
    assert_no_wrong_data(port.exchange(Framing(9600), 20, 20), 20)


def test_noise(board, port):
    _, counts = port.run("""simctl fault rx noise 1500 1500 30000
        simctl fault dsr noise 900 900 30000
        i=0; while [ $i -lt 200 ]; do i=$((i + 1)); done
        echo dsr_changes=$(tty-io counts <&3 | sed -n 's/.*dsr=//p')
        usleep 150000""", Framing(9600), "crtscts")
    assert counts["overrun"] and counts["pauses"] and 0 < counts["dsr_changes"] < 3000
    data, _ = port.run(port.peer.sending(b"calm") + "tty-io swap=in <&3")
    assert unmark(data) == list(b"calm")

    # In this mode the line discipline ignores flags, and would deliver an overrun as a 0.
    data, after = port.run("simctl fault rx noise 1500 1500 30000; tty-io patience=60 swap=in <&3",
                           Framing(9600), "ignpar ignbrk -parmrk")
    assert after["overrun"] > counts["overrun"] and 0 not in data


def test_picocom(board, port):
    assert board.run(f"""{port.peer.framing(Framing(19200, "7E1"))}{port.peer.setting(echo=1)}
        picocom -q -b 19200 -d 7 -y e -t hello -x 100 {port.path} >/tmp/seen
        cat /tmp/seen""") == "hello"
