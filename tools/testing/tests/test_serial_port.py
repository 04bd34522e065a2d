# SPDX-License-Identifier: GPL-2.0-only
"""/dev/ttyGPIO0 against the serial peer."""

import itertools
import termios

import pytest

from fewwire import uart, vcd
from fewwire.peer import take_violations
from fewwire.serial_board import Port, count_wrong, unmark
from fewwire.uart import Framing

PROBED = ("serial",)
pytestmark = pytest.mark.targets("arm64")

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


def traced(port, nets, script, *arguments, **options):
    data, counts = port.run(f"simctl trace start {nets}\n{script}", *arguments, **options)
    port.board.run("simctl trace stop out.vcd")
    return vcd.read(port.board.dir / "out.vcd"), data, counts


@pytest.mark.targets("arm64", "armhf", "debug")
def test_broad_pass(board, port):
    board.run(f"echo 1 >{port.sysfs}/vigil_ms")
    assert_clean(port.exchange(Framing(38400, "7E1"), 40, 40, "crtscts -clocal", ppm=20000), 40, 7)

    # The vigil must outlast the storm's lulls, or a late start edge is taken on trust.
    board.run(f"echo 5 >{port.sysfs}/vigil_ms; simctl load storm")
    stormy = port.exchange(Framing(38400), 60, 60)
    assert stormy.counts["rx_mistimed"] == stormy.received.count(None) > 0
    assert not count_wrong(stormy.received, uart.sequence(60))
    board.run("simctl load quiet")

    # Unbound in the middle of a character, with the port open.
    assert "Input/output error" in board.fail(f"""{port.opening(Framing(300))}
        head -c 9 /dev/zero >&3; usleep 10000
        echo serial >{port.sysfs}/driver/unbind
        echo more >&3""")
    port.peer.expect(spacing=0)


@pytest.mark.targets("armhf")
def test_full_duplex_with_32_bits(port):
    assert_clean(port.exchange(FAST, 500, 500, ppm=20000), 500)
    # Here a character is flagged now and then.
    exchange = port.exchange(Framing(115200), 1000, 1000, ppm=20000)
    assert not count_wrong(exchange.received, uart.sequence(1000))
    assert exchange.counts["frame"] < 20 and exchange.peer["good"] == 1000


def test_full_duplex_at_115200(port):
    for ppm in 20000, -20000:
        # The kernel's own work hides a bit every few seconds. That byte is flagged, and no other.
        # Under PREEMPT_RT that work includes two switches of thread for each softirq.
        most = 10 if port.board.realtime else 1
        port.board.reset(*PROBED)
        exchange = port.exchange(Framing(115200), 1000, 1000, ppm=ppm)
        assert exchange.received.count(None) == exchange.counts["rx_mistimed"] <= most
        assert len(exchange.received) == exchange.peer["good"] == 1000
        assert all(got in (sent, None) for got, sent in zip(exchange.received, uart.sequence(1000)))
        assert exchange.counts["longest_irq_off_ns"] <= 200_000


def test_odd_rates_and_load(board, port):
    for baud, form in (50, "5O2"), (110, "7E2"), (10400, "6M1"), (31250, "8S1"):
        framing = Framing(baud, form)
        exchange = port.exchange(framing, 8, 8, ppm=-20000)
        assert_clean(exchange, 8, framing.data_bits)
        assert exchange.counts["speed"] == baud
        assert exchange.peer["worst_edge_ns"] < framing.period / 10

    board.run("simctl load busy")
    assert_clean(port.exchange(Framing(4800), 200, 200, ppm=20000), 200)

    board.run("simctl load storm")
    stormy = port.exchange(Framing(9600), 300, 300, ppm=0)
    assert not count_wrong(stormy.received, uart.sequence(300))
    assert stormy.counts["frame"] == stormy.received.count(None) < 250
    assert 0 < stormy.peer["framing_errors"] <= stormy.counts["tx_mistimed"]
    assert stormy.peer["good"] >= 300 - 4 * stormy.counts["tx_mistimed"]


def test_mistimed_bytes_never_pass_for_data(board, port):
    board.run("simctl load storm")
    data, counts = port.run(port.peer.setting(sequence=200) + "usleep 150000; tty-io swap=in <&3",
                            Framing(19200), "-inpck -parmrk")
    assert 0 < len(data) == counts["rx"] - counts["rx_mistimed"] < 200
    sent = iter(uart.sequence(200))
    assert all(byte in sent for byte in data)


def test_suspend_and_a_pulled_peer(board, port):
    slow = Framing(300)
    data, counts = port.run(f"""{port.peer.setting(echo=1)}
        echo 0 >/sys/module/suspend/parameters/pm_test_delay; echo devices >/sys/power/pm_test
        printf a >&3; usleep 100000; echo freeze >/sys/power/state; echo none >/sys/power/pm_test
        tty-io patience=100 send=out swap=in <&3""", slow, data=b"b")
    assert (data, counts["frame"], counts["overrun"]) == (b"ab", 0, 1)

    board.reset(*PROBED)
    # As on any UART, the rest of a character that is cut off reads as mark.
    data, _ = port.run(port.peer.sending(b"\0\0") + """usleep 50000; simctl unplug serial-peer
        tty-io patience=100 swap=in <&3; simctl plug serial-peer""", slow)
    assert unmark(data) in ([0, 0xf0], [0, 0xe0], [0, 0xc0])
    assert_clean(port.exchange(FAST, 20, 20, echo=0), 20)


def test_sigrok_reads_every_framing(board, port):
    framings = [Framing(57600, "".join(form)) for form in itertools.product("5678", "NOEMS", "12")]
    data = b"\x00\xff\x55\xca\x13"
    board.run(f"echo 0 >{port.sysfs}/vigil_ms")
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


def test_captures(board, port, captures):
    for name in ("count-19200-5n1", "hello-115200-7e1", "hello-9600-8n1", "frame-errors-4800-8n1"):
        baud, form = name.split("-")[-2:]
        (board.dir / "in.vcd").write_bytes((captures / f"uart/{name}.vcd").read_bytes())
        board.run("cp in.vcd /tmp")
        data, counts = port.run("simctl replay rx in.vcd; tty-io swap=in <&3",
                                Framing(int(baud), form.upper()), "-inpck -parmrk")
        expected = (captures / f"uart/{name}.expected").read_text()
        assert data == bytes.fromhex(expected.replace("Frame error", ""))
        # sigrok calls a start bit that is too short a frame error too.
        assert pick(counts, "frame", "parity", "rx_mistimed") == [3 * ("errors" in name), 0, 0]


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

    signals, _, _ = traced(port, "tx", "tty-io send=out swap=in break=20000 send=out swap=in <&3",
                           even, "cread", data=b"b")
    a, pause, b = uart.decode(signals["tx"], even)
    assert (a.byte, pause.error, b.byte, b.error) == (ord("b"), "break", ord("b"), "")
    assert pause.end - pause.start == pytest.approx(20e6, rel=0.01)


def test_drain_and_rest(board, port):
    slow = Framing(300, "8N2")
    signals, _, _ = traced(port, "tx dtr", f"""head -c 3 /dev/zero >&3
        tty-io drain clear={termios.TIOCM_DTR} <&3""", slow)
    end = uart.decode(signals["tx"], slow)[2].end
    assert end <= signals["dtr"].edges[0] < end + 15e6
    port.peer.expect(spacing=0, received=3)

    before, after = board.run(f"""{port.opening(Framing(115200))}
        count() {{ awk '/arch_timer/ {{ print $2 }}' /proc/interrupts; }}
        usleep 500000; echo $(cd /; count; usleep 100000; count)""").split()[-2:]
    assert int(after) - int(before) < 50


def test_modem_lines(board, port):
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

    # An open waits for the carrier, and its loss hangs the port up.
    assert board.run(f"""stty -F {port.path} -clocal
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


def test_flow_control(board, port):
    for flags, xoff, most in ("crtscts", 0, 1), ("ixon", 1, 8):
        exchange = port.exchange(FAST, 300, 0, flags, stop_after=70, stop_us=5000, no_xon=1,
                                 stop_with_xoff=xoff, stops=0, most_late=0)
        assert pick(exchange.peer, "good", "received") == [300, 300]
        assert exchange.peer["stops"] >= 3 and exchange.peer["most_late"] <= most

    # Nobody reads until the line discipline's 4096 bytes are nearly full.
    for flags, way in ("crtscts", "obey_rts"), ("ixoff", "obey_xoff"):
        data, counts = port.run(port.peer.setting(
            **{"obey_rts": 0, way: 1}, next=0, sent=0, delay_us=0, sequence=4200) +
            "usleep 780000; echo sent=$(simctl get serial-peer sent); tty-io swap=in <&3",
            FAST, f"{flags} -inpck -parmrk")
        assert counts["sent"] < 4100 and data == uart.sequence(4200, no_xon=True)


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

    assert 9600 < int(board.run(f"""cd {port.sysfs}/driver/; cd -P .; echo serial >unbind
        simctl set board gpio-read-ns 5000; echo serial >bind; cat serial/max_baud""")) < 38400
    assert_clean(port.exchange(Framing(9600), 20, 20), 20)


def test_noise(board, port):
    _, counts = port.run("""simctl fault rx noise 1500 1500 30000
        simctl fault dsr noise 900 900 30000
        i=0; while [ $i -lt 200 ]; do i=$((i + 1)); done
        echo dsr_changes=$(tty-io counts <&3 | sed -n 's/.*dsr=//p')
        usleep 150000""", Framing(9600), "crtscts")
    assert counts["overrun"] and counts["pauses"] == 0 and 0 < counts["dsr_changes"] < 3000
    data, _ = port.run(port.peer.sending(b"calm") + "tty-io swap=in <&3")
    assert unmark(data) == list(b"calm")

    # In this mode the line discipline looks at no flags, and would take an overrun for a 0.
    data, after = port.run("simctl fault rx noise 1500 1500 30000; tty-io patience=60 swap=in <&3",
                           Framing(9600), "ignpar ignbrk -parmrk")
    assert after["overrun"] > counts["overrun"] and 0 not in data


def test_picocom(board, port):
    assert board.run(f"""{port.peer.framing(Framing(19200, "7E1"))}{port.peer.setting(echo=1)}
        picocom -q -b 19200 -d 7 -y e -t hello -x 100 {port.path} >/tmp/seen
        cat /tmp/seen""") == "hello"
