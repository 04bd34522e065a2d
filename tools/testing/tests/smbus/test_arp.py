# SPDX-License-Identifier: GPL-2.0-only
"""SMBus address resolution, PEC and Host Notify, against the models on the wire."""

import re

import pytest

from fewwire import i2c, vcd
from fewwire.chips import SUSPEND_RESUME
from fewwire.peer import CONTROL
from fewwire.smbus_board import LONG_START_NS
from marks import arm64, debug, dts, kasan, targets

PROBED = ["i2c"]

A = "4108feed000a00040000000000000001"
B = "8009feed24020004feed0b0b00000002"

# Starting a program costs time, so most of these are the shell's own commands.
PRELUDE = f"""
exec 3<>{CONTROL} 2>&1
cd /sys/bus/i2c/devices
ARP=0-0061
put() {{ local chip=$1; shift; while [ $# != 0 ]; do echo set $chip $1 $2 >&3; shift 2; done; }}
see() {{ local one; echo get $1 $2 >&3; read one <&3; echo $one; }}
cycle() {{ for chip; do simctl unplug arp-$chip; simctl plug arp-$chip; done; }}
# to FILE TEXT: write to a file of the master, and show any error.
to() {{ {{ echo "$2" >$ARP/$1; }} 2>&1 | sed 's/.*error: //'; }}
show() {{ local line; for file; do read line <$file || :; echo "$line"; done; }}
scan() {{ echo all 2>/dev/null >$ARP/scan || show $ARP/status; }}
# The addresses of the clients that have a UDID, and their directories' inodes.
clients() {{ set -- */arp; [ -e $1 ] || shift; set -- "$*"; echo ${{1//\\/arp/}}; }}
inodes() {{ stat -c %i */arp; }}
put smbus-master delay-us 1000 start-ns {LONG_START_NS}
put arp-a notify-us 10000 start-ns {LONG_START_NS}
# notify ADDRESS WORD: a Host Notify from the second master.
notify() {{ put smbus-master notify-address $1 notify-word $2 notify 1; usleep 4000; }}
# announce CHIP...: power these up, and then arp-a, which sends Notify ARP Master.
announce() {{ cycle "$@" a; usleep 115000; }}
"""
SETTLED = "usleep 60000\n"


def run(board, script):
    """Return the script's lines of output. It must break no rule of the bus."""
    return board.run(f"{PRELUDE}{script}\nsimctl violations").splitlines()


def transfers(board):
    """Return the traced transfers, except those to the battery."""
    signals = vcd.read(board.dir / "t.vcd")
    return [transfer for transfer in i2c.decode(signals["scl"], signals["sda"])
            if transfer.messages[0].address != 0x0b]


def dialogue(board):
    """Return the traced transfers, with ARP's acknowledged ones named and their PEC checked."""
    lines = []
    for transfer in transfers(board):
        first, last = transfer.messages[0], transfer.messages[-1]
        if first.address != 0x61:
            lines.append(str(transfer))
        elif len(last.data) < 2:
            lines.append("silence")
        else:
            assert transfer.pec_ok, str(transfer)
            block = last.data[-18:-1]
            lines.append(f"{first.data[0]:02x}" + (
                f" {block[:16].hex()} {block[16] >> 1:02x}" if len(block) == 17 else ""))
    return lines


def test_devices_get_clients(board):
    assert run(board, SETTLED + "clients; show $ARP/status $ARP/pec 0-0010/name 0-003a/name") == [
        "0-0010 0-0011 0-003a", "ok", "0x0b 0x11 0x3a", "24c02", "arp-feed-000a"]
    assert len(re.findall("0-0010: .* 8 bytes/write", board.log)) == 1


def test_clients_survive_scans_resets_and_power_cycles(board):
    assert run(board, SETTLED + """echo hello >0-0010/eeprom
        before=$(inodes); number=$(show 0-0011/arp/udid)
        scan; cycle a b c; scan; to reset all; to reset 10; to reset 0x11
        [ "$(inodes)" = "$before" ]; head -n 1 0-0010/eeprom
        [ $(show 0-0011/arp/udid) != $number ]
        [ $(show 0-0011/arp/udid) = $(simctl peek arp-c 0 16) ]
        see arp-b resets; see arp-a resets""") == ["hello", "2", "1"]


def test_a_newcomer_with_a_lower_udid_does_not_get_an_address_that_is_in_use(board):
    assert run(board, SETTLED + """
        simctl unplug arp-c; simctl poke arp-c 0 4100; put arp-c address 0x3a; simctl plug arp-c
        scan; clients; see arp-a address; see arp-c address; show 0-003a/arp/udid""") == [
            "0-0010 0-0012 0-003a", "58", "18", A]


def test_a_device_that_is_gone_loses_its_client(board):
    assert run(board, SETTLED + "simctl unplug arp-b; scan; clients; to reset 10") == [
        "0-0011 0-003a", "No such device or address"]


def test_clients_go_and_come_with_the_arp_master(board):
    assert run(board, SETTLED + """
        echo $ARP >../drivers/smbus-arp/unbind; [ -z "$(clients)" ]; [ ! -e 0-1008 ]
        echo $ARP >../drivers/smbus-arp/bind; usleep 60000; clients""") == ["0-0010 0-0011 0-003a"]


@kasan
def test_unbinding_during_a_scan(board):
    assert run(board, SETTLED + """exec 5>$ARP/scan; echo all >&5 2>/dev/null &
        usleep 2000; echo i2c >/sys/bus/platform/drivers/smbus-gpio/unbind
        wait; ls""") == []


@arm64
def test_a_newcomer_of_the_same_model_gets_a_client_of_its_own(board):
    assert run(board, SETTLED + """simctl unplug arp-a; scan
        simctl poke arp-a 0 c108feed000c00040000000000000000; put arp-a type 1 address 0x11
        simctl plug arp-a; scan; see arp-c address; see arp-a address
        [ $(show 0-0011/arp/udid) = $(simctl peek arp-c 0 16) ]""") == ["17", "18"]


@arm64
def test_worked_examples(board):
    a, b, c = (udid + "00" * 8 for udid in
               ("8123456789abcdef", "f123456789abcde0", "f123456789abcde1"))
    unplug = "for chip in a b c; do simctl unplug arp-$chip; done; scan"
    assert run(board, f"""{SETTLED}{unplug}; to probe_addresses 0
        simctl poke arp-a 0 {a}; simctl poke arp-b 0 {b}; simctl poke arp-c 0 {c}
        put arp-a type 1 address 0x49 notify 1; put arp-b type 2 notify 2; put arp-c type 2 notify 2
        for chip in a b c; do eval lost_$chip=$(see arp-$chip lost); done
        simctl trace start scl sda; announce c b; simctl trace stop /mnt/t.vcd; clients
        echo $(($(see arp-a lost) - lost_a)) $(($(see arp-b lost) - lost_b)) \\
            $(($(see arp-c lost) - lost_c))""") == ["0-0010 0-0011 0-0049", "0 1 2"]
    assert dialogue(board) == ["08w c2 00 00", "01", f"03 {a} 49", f"04 {a} 49", f"03 {b} 7f",
                               f"04 {b} 10", f"03 {c} 7f", f"04 {c} 11"] + ["silence"] * 3

    a, b = "0123456789abcdef" + "00" * 8, "fedcba9876543210" + "00" * 8
    assert run(board, f"""{unplug}; simctl poke arp-a 0 {a}; simctl poke arp-b 0 {b}
        put arp-a notify 0; put arp-b type 1 address 0x49 notify 0
        simctl plug arp-a; simctl plug arp-b
        simctl trace start scl sda; scan; simctl trace stop /mnt/t.vcd
        clients; see arp-b address""") == ["0-0010 0-0049", "16"]
    assert dialogue(board) == ["01", f"03 {a} 49", f"04 {a} 49", f"03 {b} 49",
                               f"04 {b} 10"] + ["silence"] * 3


@arm64
def test_failures_end_with_a_message_and_remove_nobody(board):
    lines = run(board, SETTLED + """before=$(inodes); simctl unplug arp-c
        simctl trace start scl sda
        for fault in 'spoil-pecs -1 0' 'byte-count 16 17' 'byte-count 200 17' \\
                'never-resolves 1 0' 'refuse-assigns -1 0'; do
            set -- $fault; put arp-a $1 $2; cycle b; scan; put arp-a $1 $3; see arp-b address
        done
        simctl trace stop /mnt/t.vcd; [ "$(inodes)" = "$before" ]
        put arp-a spoil-pecs 2 refuse-assigns 4; scan; clients""")
    messages = ["the answer to Get UDID has a bad PEC",
                *["the answer to Get UDID has a byte count other than 17"] * 2,
                f"{A} at 0x3a never stops answering Get UDID",
                f"{A} at 0x3a refuses Assign Address"]
    assert lines == [line for message in messages for line in (message, "16")] + ["0-0010 0-003a"]
    assert all(f"0-0061: {message}" in board.log for message in messages)
    assert len(transfers(board)) < 100


@arm64
def test_the_pool_is_exhausted(board):
    # Of the addresses that are not listed as fixed, the tester uses one and the EEPROM another.
    lines = run(board, SETTLED + """
        to fixed_addresses "d e f $(printf '%x ' $(seq 18 41) $(seq 46 57) $(seq 59 79) \
            $(seq 82 127))"
        put arp-crowd count 3; simctl plug arp-crowd; scan; clients
        simctl unplug arp-b; scan; clients""")
    assert lines[0].endswith(" gets no address: the pool is exhausted") and lines[0] in board.log
    assert lines[1:] == ["0-0010 0-0011 0-002b 0-003a 0-0051"] * 2


@arm64
def test_the_fields_of_a_udid(board):
    fields = dict(udid=B, address_type="volatile", pec_supported="0", udid_version="1",
                  silicon_revision="1", vendor="0xfeed", device="0x2402", interface="0x0004",
                  subsystem_vendor="0xfeed", subsystem_device="0x0b0b",
                  vendor_specific_id="0x00000002")
    variables = {f"SMBUS_{name.upper()}={value}" for name, value in fields.items()}
    assert set(run(board, SETTLED + "cd 0-0010/arp; grep . *")) == {
        f"{name}:{value}" for name, value in fields.items()}
    assert variables | {"DRIVER=at24"} <= set(run(board, "cat 0-0010/uevent"))


@arm64
def test_matches_and_uevents(board):
    mask = "0000ffffffff" + "0" * 20
    assert run(board, SETTLED + f"""
        uevent sh -c '[ -z "$SMBUS_UDID" ] || echo $ACTION $SMBUS_DEVICE $MODALIAS' >/tmp/events &
        usleep 50000; to new_match "24c01 {B}/{mask}"; stat -c %s 0-0010/eeprom
        head -n 1 $ARP/matches; to new_match "other {B}/{mask}"; cycle c; scan
        echo add >0-003a/uevent; usleep 200000; kill $!; grep -v bind /tmp/events
        to delete_match {B}/{mask}; to delete_match {B}/{mask}; stat -c %s 0-0010/eeprom""") == [
            "128", f"24c01 0000feed2402{'0' * 20}/{mask}", "File exists", "add 0x2402 i2c:24c01",
            "change 0x000c i2c:arp-feed-000c", "add 0x000a i2c:arp-feed-000a",
            "No such file or directory", "256"]


@arm64
def test_bad_settings(board):
    assert run(board, SETTLED + f"""
        for text in x "x {B}0" "x {B[1:]}" "x {B}/" "{'x' * 20} {B}"; do
            to new_match "$text"
        done
        to scan 0b; to scan 61; to fixed_addresses '10 80'; to pec 50; to mode x
        to scan_interval_ms 99""") == ["Invalid argument"] * 10 + ["Numerical result out of range"]


FIXED = "0108" + A[4:]


def fixed_at(address, discoverable=1):
    """Leave arp-b at 0x10, and arp-a as a device with this fixed address."""
    return SETTLED + f"""simctl unplug arp-c; simctl unplug arp-a; simctl poke arp-a 0 01
        put arp-a address {address} discoverable {discoverable}; simctl plug arp-a
        """


@arm64
def test_a_fixed_device_displaces_others_but_not_its_like(board):
    assert run(board, SETTLED + """
        simctl unplug arp-a; simctl poke arp-a 0 01; put arp-a address 0x10; simctl plug arp-a
        scan; clients; show 0-0012/name
        simctl unplug arp-c; simctl poke arp-c 0 0208; put arp-c address 0x10; simctl plug arp-c
        scan | cut -c33-; show 0-0010/arp/udid""") == [
            "0-0010 0-0011 0-0012", "24c02",
            " at 0x10 cannot leave an address that is shared or reserved", FIXED]


@arm64
def test_a_device_that_is_not_discoverable_is_found_at_a_listed_address(board):
    assert run(board, fixed_at(0x20, discoverable=0) + """
        echo declared 0x20 >i2c-0/new_device; scan; clients
        to scan 21; to fixed_addresses 20; scan; clients; show 0-0020/name $ARP/pec
        echo 0x20 >i2c-0/delete_device; scan; show 0-0020/name""") == [
            "0-0010", "No such device or address", "0-0010 0-0020", "declared", "0x0b 0x20",
            "arp-feed-000a"]


@arm64
def test_polling_finds_changes_and_assigns_nothing_twice(board):
    assert run(board, fixed_at(0x20, discoverable=0) + """to fixed_addresses 20; scan
        assigns=$(see arp-b assigns); to scan_interval_ms 100; usleep 350000
        echo $(($(see arp-b assigns) - assigns))
        simctl unplug arp-a; usleep 200000; clients
        put arp-a discoverable 1 address 0x21; simctl plug arp-a; usleep 200000; clients
        to scan_interval_ms 0""") == ["0", "0-0010", "0-0010 0-0021"]


@arm64
def test_an_enumerator_calls_the_arp_master_and_assigns_nothing(board):
    assert run(board, fixed_at(0x21) + """scan; cycle b; put smbus-tester address 8 plain 1
        simctl trace start scl sda; to mode enumerate; show $ARP/listen; to reset all
        usleep 1900000; show $ARP/status; usleep 300000; show $ARP/status; to mode idle
        simctl trace stop /mnt/t.vcd; clients""") == [
            "0", "Operation not permitted", "ok",
            f"{B} has no address, and an enumerator may not assign one", "0-0010 0-0021"]
    assert dialogue(board) == ["01", f"03 {FIXED} 21", f"04 {FIXED} 21", f"03 {B} 7f",
                               "08w c2 00 00"]


def arp_command(*data):
    """Have the second master send this to the default address, with its PEC."""
    data = bytes(data)
    data += bytes([i2c.pec(b"\xc2" + data)])
    return f"""simctl poke smbus-master 0 {data.hex()}
        put smbus-master address 0x61 write {len(data)} run 1; usleep 10000
        """


@targets("arm64", "debug")
def test_an_enumerator_that_snoops_gives_way_and_follows_assignments(board):
    assert run(board, SETTLED + """to mode enumerate; to snoop 1; show $ARP/snoop; sleep 4
        show $ARP/status
        """ + arp_command(0x04, 17, *bytes.fromhex(A), 0x33 << 1) + """
        see smbus-master outcome; to scan all; clients; sleep 4; clients; show 0-0033/arp/udid
        """ + arp_command(0x04, 17, *bytes(16), 0x34 << 1) + """
        see smbus-master outcome; to mode resolve; show $ARP/snoop; [ ! -e 0-1061 ]""") == [
            "1", "ok", "1", "Operation now in progress", "0-0010 0-0011 0-003a",
            "0-0010 0-0011 0-0033", A, "3", "0"]


def on_adapter(kind):
    """Put a second adapter, i2c-32, in front of the same wires, for an ARP master of its own."""
    # The battery's driver reads it in the background at first.
    return f"""sleep 1; echo $ARP >../drivers/smbus-arp/unbind; ARP=32-0061
        cycle b c; echo {kind} 0x20 >i2c-0/new_device
        """


@arm64
@pytest.mark.parametrize("kind, pec", [
    ("sim-i2c-plain", "0x11 0x3a"), ("sim-smbus-pec", "0x11 0x3a"), ("sim-smbus-blocks", "")])
def test_other_adapters(board, kind, pec):
    assert run(board, on_adapter(kind) + """
        echo smbus-arp 0x61 >i2c-32/new_device; usleep 60000; clients; show $ARP/pec
        put arp-a spoil-pecs -1; scan; put arp-a spoil-pecs 0 byte-count 16; scan
        put arp-a byte-count 17; to listen 1; echo 0x20 >i2c-0/delete_device""") == [
            "32-0010 32-0011 32-003a", pec, "the answer to Get UDID has a bad PEC",
            "the answer to Get UDID has a byte count other than 17", "Operation not supported"]


@arm64
def test_polling_an_empty_bus_is_no_failure(board):
    assert run(board, """for chip in a b c; do simctl unplug arp-$chip; done
        sleep 1; scan; scan; cd /sys/devices/platform/i2c/statistics; echo 1 >reset
        echo 100 >/sys/bus/i2c/devices/$ARP/scan_interval_ms; usleep 500000
        [ $(cat transfers) != 0 ]; cat failed_attempts""") == ["0"]


VOLTAGES = "for n in 1 2 3 4; do cat /sys/class/power_supply/sbs-*/voltage_now || :; done\n"


@arm64
def test_a_driver_that_drops_pec_is_logged_once(board):
    assert run(board, "sleep 1\n" + VOLTAGES) and "dropped PEC" not in board.log
    run(board, "put battery spoil-pecs -1\n" + VOLTAGES)
    assert board.log.count("a call to 0x0b has dropped PEC") == 1


@targets("arm64", "debug")
def test_no_driver_can_drop_a_required_pec(board):
    bad = run(board, "sleep 1; to pec '0b require'; put battery voltage 11111 spoil-pecs -1\n"
              + VOLTAGES)
    assert len(bad) == 4 and not any(line.isdigit() for line in bad)
    assert "it is put back" in board.log
    assert run(board, "put battery spoil-pecs 0\n" + VOLTAGES) == ["11111000"] * 4


@arm64
@pytest.mark.parametrize("kind", ["sim-i2c-plain", "sim-smbus-pec"])
def test_required_pec_on_other_adapters(board, kind):
    read = "smbus-io 32 2a:r:3:50:"
    assert run(board, on_adapter(kind) + f"""echo smbus-arp-idle 0x61 >i2c-32/new_device
        to pec '2a require'; {read}; put smbus-tester spoil-pecs -1; {read}
        to pec '2a auto'; {read}
        to pec '2a require'; echo 0x61 >i2c-32/delete_device; {read}""") == [
            "ok 0000", "EBADMSG", "ok 0000", "ok 0000"]


@arm64
def test_a_required_pec_rules_out_i2c_blocks(board):
    assert run(board, "to pec '2a require'; smbus-io 0 2a:r:8:50:02") == ["EPROTONOSUPPORT"]


@arm64
def test_an_adapter_without_blocks_is_refused(board):
    assert run(board, on_adapter("sim-smbus-words") + """starts=$(see smbus-wire starts)
        echo smbus-arp 0x61 >i2c-32/new_device; [ ! -e $ARP/driver ]
        usleep 60000; echo $(($(see smbus-wire starts) - starts))""") == ["0"]
    assert "32-0061: error -EOPNOTSUPP: the adapter has neither" in board.log


@arm64
def test_an_idle_master_sets_pec_and_makes_no_traffic(board):
    assert run(board, on_adapter("sim-i2c-plain") + """starts=$(see smbus-wire starts)
        echo early 0x30 >i2c-32/new_device
        echo smbus-arp-idle 0x61 >i2c-32/new_device; to pec '30 1'; to pec '31 1'; to scan all
        echo late 0x31 >i2c-32/new_device; show $ARP/pec; to pec '30 auto'; show $ARP/pec
        usleep 60000; echo $(($(see smbus-wire starts) - starts))""") == [
            "Operation not permitted", "0x30 0x31", "0x31", "0"]


@arm64
def test_addresses_are_kept_from_clients_around_a_mux_and_from_chips_that_answer(board):
    assert run(board, on_adapter("sim-i2c-plain") + """echo smbus-arp-idle 0x61 >i2c-32/new_device
        echo sim-i2c-channel 0x21 >i2c-32/new_device; echo behind 0x10 >i2c-33/new_device
        put smbus-tester address 0x11; to pec '13 0'; to mode resolve; scan
        clients; show $ARP/pec
        echo 0x61 >i2c-32/delete_device; echo above 0x12 >i2c-32/new_device; cycle b c
        echo smbus-arp 0x61 >i2c-33/new_device; usleep 60000; clients""") == [
            "32-0012 32-0013 32-003a", "0x3a", "33-0013 33-0014 33-003a"]


@arm64
def test_a_crowd_under_load(board):
    lines = run(board, SETTLED + """put arp-crowd count 8; simctl plug arp-crowd
        for load in busy storm; do simctl load $load; cycle crowd b; scan; done
        simctl load quiet; cat $ARP/devices; simctl peek arp-crowd 0 192""")
    members = bytes.fromhex(lines.pop())
    assert len(lines) == 11 and len({line[:2] for line in lines}) == 11
    assert {f"{members[at + 16]:02x} {members[at:at + 16].hex()}"
            for at in range(0, 192, 24)} | {f"10 {B}", f"3a {A}"} < set(lines)


@targets("arm64", "debug")
def test_addresses_are_resolved_on_resume(board):
    assert run(board, SETTLED + f"""before=$(inodes | head -n 2); cycle b c; simctl unplug arp-a
        [ -e 0-0010/supplier:i2c:$ARP ]
        {SUSPEND_RESUME}; see arp-b address
        usleep 20000; [ "$(inodes)" = "$before" ]; clients""") == ["16", "0-0010 0-0011"]


@debug
def test_lock_order(board):
    """A resume, a device that is a mux, a Notify ARP Master, and both ways to stop listening."""
    assert run(board, SETTLED + f"""simctl unplug arp-a; {SUSPEND_RESUME}; usleep 20000
        to new_match "sim-i2c-channel {A}"; put arp-a notify 1; announce
        show i2c-58/name; to listen 0; echo smbus-notify 0x1008 >i2c-0/new_device; to listen 1
        echo 0x1008 >i2c-0/delete_device; rmmod smbus-arp smbus-notify; clients; ls -d i2c-*
        """) == ["sim-i2c-channel", "", "i2c-0"]


@debug
def test_a_scan_without_memory_says_so(board):
    lines = run(board, SETTLED + """echo N >/sys/kernel/debug/failslab/ignore-gfp-wait
        echo 0 >/sys/kernel/debug/failslab/verbose; exec 5>$ARP/scan
        for n in 3 4 5; do
            simctl unplug arp-a; scan; simctl plug arp-a; outcome=ok
            { echo $n >&6; echo 3a >&5 || outcome=failed; echo 0 >&6
            } 6>/proc/self/fail-nth 2>/dev/null
            echo $outcome $(clients)
        done; echo Y >/sys/kernel/debug/failslab/ignore-gfp-wait""")
    assert {"failed 0-0010 0-0011"} == set(lines) - {"ok 0-0010 0-0011 0-003a"}


every_property = dts("smbus-arp-odd.dtsi")


@arm64
@every_property
def test_device_tree(board):
    assert run(board, SETTLED + """clients; show $ARP/pec $ARP/scan_interval_ms 0-1008/of_node/name
        to listen 0; show 0-1008/name""") == [
            "0-0012 0-0013 0-0014", "0x0b 0x12 0x14 0x50", "60000", "host", "smbus-notify"]


@arm64
@every_property
def test_host_notify(board):
    assert run(board, SETTLED + """echo 0-000b >../drivers/sbs-battery/unbind
        uevent sh -c 'echo $SMBUS_NOTIFY_ADDRESS $SMBUS_NOTIFY_WORD' >/tmp/events &
        usleep 50000; prepares=$(see arp-a prepares)
        notify 0x12 0xbeef; notify 0x61 1; notify 0x33 0x1234
        # Too short, and too long.
        simctl poke smbus-master 0 24010203
        for length in 2 4; do
            put smbus-master address 8 write $length read 0 run 1; usleep 4000
        done
        usleep 200000; kill $!; grep . /tmp/events; cat 0-1008/host_notify 0-1008/dropped
        awk '/0-0012/ { print $2 }' /proc/interrupts; echo $(($(see arp-a prepares) - prepares))
        """) == ["0x12 0xbeef", "0x61 0x0001", "0x33 0x1234", "3 0x33 0x1234", "0", "1", "0"]


def on_i2c_gpio(board, name):
    board.run("modprobe i2c-gpio")
    board.reset()
    board.run(f"simctl set smbus-wire mode 1; echo {name} >/sys/bus/platform/drivers/i2c-gpio/bind")


@arm64
@every_property
def test_bad_device_tree_values(board):
    for name, complaint in {"mode": "arp-mode must be", "no-mode": "arp-mode must be",
                            "interval": "scan-interval-ms must be",
                            "no-interval": "scan-interval-ms must be",
                            "fixed": "0x80 is no 7-bit address",
                            "match": "short needs a compatible, and 16 bytes"}.items():
        on_i2c_gpio(board, f"arp-{name}")
        assert complaint in board.log, name


@arm64
@every_property
def test_an_enumerator_from_the_device_tree(board):
    on_i2c_gpio(board, "arp-enumerator")
    assert run(board, """echo i2c >/sys/bus/platform/drivers_probe; usleep 2200000
        cut -c-2 /sys/devices/platform/arp-enumerator/i2c-*/*-0061/devices""") == ["12", "13", "14"]
