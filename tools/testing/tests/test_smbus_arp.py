# SPDX-License-Identifier: GPL-2.0-only
"""SMBus address resolution, PEC and Host Notify, against the models on the wire."""

import pytest

from fewwire import i2c, vcd
from fewwire.peer import CONTROL

PROBED = ["i2c"]

A = "4108feed000a00040000000000000001"
B = "8009feed24020004feed0b0b00000002"

arm64 = pytest.mark.targets("arm64")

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
# A target misses what comes while interrupts are off. So the models wait for an idle CPU, and
# these two try again.
put smbus-master delay-us 1000; put arp-a notify-us 10000
# notify ADDRESS WORD: a Host Notify from the second master.
notify() {{
    for try in 1 2 3 4 5; do
        put smbus-master notify-address $1 notify-word $2 notify 1; usleep 4000
        [ $(see smbus-master outcome) != 1 ] || break
    done
}}
# announce CHIP...: power these up, with arp-a last, until its Notify ARP Master is heard.
announce() {{
    local heard=$(see arp-a notifies)
    for try in 1 2 3 4 5; do
        cycle "$@" a; usleep 15000
        [ $(see arp-a notifies) = $heard ] || break
    done
    usleep 100000
}}
"""
SETTLED = "usleep 60000\n"


def run(board, script):
    """Return the script's lines of output. It must break no rule of the bus."""
    return board.run(f"{PRELUDE}{script}\nsimctl violations").splitlines()


def transfers(board):
    """The traced transfers, but for the battery's and any Host Notify that was missed."""
    signals = vcd.read(board.dir / "t.vcd")
    return [transfer for transfer in i2c.decode(signals["scl"], signals["sda"])
            if transfer.messages[0].address != 0x0b and str(transfer) != "08w-"]


def dialogue(board):
    """The traced transfers, with ARP's acknowledged ones in words. Each of those has its PEC."""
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


def test_devices_keep_their_clients(board):
    assert run(board, SETTLED + """clients; show $ARP/status $ARP/pec 0-0010/name 0-003a/name
        echo hello >0-0010/eeprom; dmesg | grep -c '0-0010: .* 8 bytes/write'
        before=$(inodes); number=$(show 0-0011/arp/udid)
        scan; cycle a b c; scan; to reset all; to reset 10; to reset 0x11
        [ "$(inodes)" = "$before" ]; head -n 1 0-0010/eeprom
        [ $(show 0-0011/arp/udid) != $number ]
        [ $(show 0-0011/arp/udid) = $(simctl peek arp-c 0 16) ]
        see arp-b resets; see arp-a resets
        # A newcomer with a lower UDID claims arp-a's address.
        simctl unplug arp-c; simctl poke arp-c 0 4100; put arp-c address 0x3a; simctl plug arp-c
        scan; clients; see arp-a address; see arp-c address; show 0-003a/arp/udid
        simctl unplug arp-b; scan; clients; to reset 10
        echo $ARP >../drivers/smbus-arp/unbind; clients; [ ! -e 0-1008 ]
        echo $ARP >../drivers/smbus-arp/bind; usleep 60000; clients
        exec 5>$ARP/scan; echo all >&5 2>/dev/null &
        usleep 2000; echo i2c >/sys/bus/platform/drivers/smbus-gpio/unbind
        wait; ls""") == [
            "0-0010 0-0011 0-003a", "ok", "0x0b 0x11 0x3a", "24c02", "arp-feed-000a", "1",
            "hello", "2", "1", "0-0010 0-0012 0-003a", "58", "18", A, "0-0012 0-003a",
            "No such device or address", "", "0-0012 0-003a"]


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
    # Of the addresses that are not listed, the tester answers at one, and the EEPROM has one.
    lines = run(board, SETTLED + """
        to fixed_addresses "$(printf '%x ' $(seq 18 41) $(seq 46 57) $(seq 59 79) $(seq 82 127))"
        put arp-crowd count 3; simctl plug arp-crowd; scan; clients
        simctl unplug arp-b; scan; clients""")
    assert lines[0].endswith(" gets no address: the pool is exhausted") and lines[0] in board.log
    assert lines[1:] == ["0-0010 0-0011 0-002b 0-003a 0-0051"] * 2


@arm64
def test_udids_and_matches(board):
    fields = dict(udid=B, address_type="volatile", pec_supported="0", udid_version="1",
                  silicon_revision="1", vendor="0xfeed", device="0x2402", interface="0x0004",
                  subsystem_vendor="0xfeed", subsystem_device="0x0b0b",
                  vendor_specific_id="0x00000002")
    variables = {f"SMBUS_{name.upper()}={value}" for name, value in fields.items()}
    assert set(run(board, SETTLED + "cd 0-0010/arp; grep . *")) == {
        f"{name}:{value}" for name, value in fields.items()}
    assert variables | {"DRIVER=at24"} <= set(run(board, "cat 0-0010/uevent"))

    mask = "0000ffffffff" + "0" * 20
    assert run(board, f"""
        uevent sh -c '[ -z "$SMBUS_UDID" ] || echo $ACTION $SMBUS_DEVICE $MODALIAS' >/tmp/events &
        usleep 50000; to new_match "24c01 {B}/{mask}"; stat -c %s 0-0010/eeprom
        head -n 1 $ARP/matches; to new_match "other {B}/{mask}"; cycle c; scan
        echo add >0-003a/uevent; usleep 200000; kill $!; grep -v bind /tmp/events
        to delete_match {B}/{mask}; to delete_match {B}/{mask}; stat -c %s 0-0010/eeprom
        for text in x "x {B}0" "x {B[1:]}" "x {B}/" "{'x' * 20} {B}"; do
            to new_match "$text"
        done
        to scan 0b; to scan 61; to fixed_addresses '10 80'; to pec 50; to mode x
        to scan_interval_ms 99""") == [
            "128", f"24c01 0000feed2402{'0' * 20}/{mask}", "File exists", "add 0x2402 i2c:24c01",
            "change 0x000c i2c:arp-feed-000c", "add 0x000a i2c:arp-feed-000a",
            "No such file or directory", "256", *["Invalid argument"] * 10,
            "Numerical result out of range"]


@arm64
def test_fixed_devices_polling_and_enumerating(board):
    fixed = "0108" + A[4:]
    assert run(board, SETTLED + """
        # A fixed device turns up where arp-b is.
        simctl unplug arp-a; simctl poke arp-a 0 01; put arp-a address 0x10; simctl plug arp-a
        scan; clients; show 0-0012/name
        simctl unplug arp-c; simctl poke arp-c 0 0208; put arp-c address 0x10; simctl plug arp-c
        scan | cut -c33-; show 0-0010/arp/udid; simctl unplug arp-c
        simctl unplug arp-a; put arp-a address 0x20 discoverable 0; simctl plug arp-a
        echo declared 0x20 >i2c-0/new_device; scan; clients
        to scan 21; to fixed_addresses 20; scan; clients; show 0-0020/name $ARP/pec
        echo 0x20 >i2c-0/delete_device; scan; show 0-0020/name
        assigns=$(see arp-b assigns); to scan_interval_ms 100; usleep 350000
        echo $(($(see arp-b assigns) - assigns))
        simctl unplug arp-a; usleep 200000; clients
        put arp-a discoverable 1 address 0x21; simctl plug arp-a; usleep 200000; clients
        to scan_interval_ms 0; cycle b; put smbus-tester address 8 plain 1
        simctl trace start scl sda; to mode enumerate; show $ARP/listen; to reset all
        usleep 1900000; show $ARP/status; usleep 300000; show $ARP/status; to mode idle
        simctl trace stop /mnt/t.vcd; clients""") == [
            "0-0010 0-0011 0-0012", "24c02",
            " at 0x10 cannot leave an address that is shared or reserved", fixed, "0-0012",
            "No such device or address", "0-0012 0-0020", "declared", "0x0b 0x20", "arp-feed-000a",
            "0", "0-0012", "0-0012 0-0021", "0", "Operation not permitted", "ok",
            f"{B} has no address, and an enumerator may not assign one", "0-0012 0-0021"]
    assert dialogue(board) == ["01", f"03 {fixed} 21", f"04 {fixed} 21", f"03 {B} 7f",
                               "08w c2 00 00"]


@arm64
def test_other_adapters(board):
    kinds = ["sim-i2c-plain", "sim-smbus-pec", "sim-smbus-blocks"]
    assert run(board, SETTLED + f"""echo $ARP >../drivers/smbus-arp/unbind; ARP=32-0061
        for kind in {' '.join(kinds)}; do
            cycle b c; echo $kind 0x20 >i2c-0/new_device
            echo smbus-arp 0x61 >i2c-32/new_device; usleep 60000; clients; show $ARP/pec
            put arp-a spoil-pecs -1; scan; put arp-a spoil-pecs 0 byte-count 16; scan
            put arp-a byte-count 17; to listen 1; echo 0x20 >i2c-0/delete_device
        done
        # Without blocks there is no ARP, and in idle mode no traffic.
        starts=$(see smbus-wire starts)
        echo sim-smbus-words 0x20 >i2c-0/new_device; echo smbus-arp 0x61 >i2c-32/new_device
        [ ! -e $ARP/driver ]; echo 0x20 >i2c-0/delete_device
        echo sim-i2c-plain 0x20 >i2c-0/new_device; echo early 0x30 >i2c-32/new_device
        echo smbus-arp-idle 0x61 >i2c-32/new_device; to pec '30 1'; to pec '31 1'; to scan all
        echo late 0x31 >i2c-32/new_device; show $ARP/pec; to pec '30 auto'; show $ARP/pec
        usleep 60000; echo $(($(see smbus-wire starts) - starts))
        # Clients above a mux, behind one, and a chip that merely answers.
        echo sim-i2c-channel 0x21 >i2c-32/new_device; echo behind 0x10 >i2c-33/new_device
        put smbus-tester address 0x11; cycle b c; to pec '13 0'; to mode resolve; scan
        clients; show $ARP/pec
        echo 0x61 >i2c-32/delete_device; echo above 0x12 >i2c-32/new_device; cycle b c
        echo smbus-arp 0x61 >i2c-33/new_device; usleep 60000; clients""") == [
            line for pec in ("0x11 0x3a", "0x11 0x3a", "") for line in (
                "32-0010 32-0011 32-003a", pec, "the answer to Get UDID has a bad PEC",
                "the answer to Get UDID has a byte count other than 17",
                "Operation not supported")] + [
            "Operation not permitted", "0x30 0x31", "0x31", "0", "32-0012 32-0013 32-003a",
            "0x31 0x3a", "33-0013 33-0014 33-003a"]
    assert "32-0061: error -EOPNOTSUPP: the adapter has neither" in board.log


@arm64
def test_a_crowd_under_load(board):
    lines = run(board, SETTLED + """put arp-crowd count 8; simctl plug arp-crowd
        for load in busy storm; do simctl load $load; cycle crowd b; scan; done
        simctl load quiet; cat $ARP/devices; simctl peek arp-crowd 0 192""")
    members = bytes.fromhex(lines.pop())
    assert len(lines) == 11 and len({line[:2] for line in lines}) == 11
    assert {f"{members[at + 16]:02x} {members[at:at + 16].hex()}"
            for at in range(0, 192, 24)} | {f"10 {B}", f"3a {A}"} < set(lines)


@pytest.mark.targets("debug")
def test_resume_and_lock_order(board):
    assert run(board, SETTLED + f"""before=$(inodes | head -n 2); cycle b c; simctl unplug arp-a
        [ -e 0-0010/supplier:i2c:$ARP ]
        echo devices >/sys/power/pm_test; echo 0 >/sys/module/suspend/parameters/pm_test_delay
        echo freeze >/sys/power/state; echo none >/sys/power/pm_test; see arp-b address
        usleep 20000; [ "$(inodes)" = "$before" ]; clients
        # A device that is a mux, a Notify ARP Master, and both ways to stop listening.
        to new_match "sim-i2c-channel {A}"; put arp-a notify 1; announce
        show i2c-58/name; to listen 0; echo smbus-notify 0x1008 >i2c-0/new_device; to listen 1
        echo 0x1008 >i2c-0/delete_device; rmmod smbus-arp smbus-notify; clients; ls -d i2c-*
        """) == ["16", "0-0010 0-0011", "sim-i2c-channel", "", "i2c-0"]


@pytest.mark.targets("debug")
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


@arm64
@pytest.mark.dts("smbus-arp-odd.dtsi")
def test_host_notify_and_the_device_tree(board):
    assert run(board, SETTLED + """clients; show $ARP/pec $ARP/scan_interval_ms 0-1008/of_node/name
        echo 0-000b >../drivers/sbs-battery/unbind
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
        to listen 0; show 0-1008/name
        modprobe i2c-gpio; put smbus-wire mode 1; cd /sys/bus/platform
        wrong="arp-mode arp-no-mode arp-no-interval arp-fixed arp-interval arp-match"
        for bus in $wrong arp-enumerator; do
            [ ! -e drivers/i2c-gpio/$bus ] || echo $bus >drivers/i2c-gpio/unbind
        done
        for bus in $wrong; do
            echo $bus >drivers/i2c-gpio/bind; echo $bus >drivers/i2c-gpio/unbind
        done
        # A deferred probe may be there first.
        echo arp-enumerator >drivers_probe; usleep 2200000
        cut -c-2 devices/arp-enumerator/i2c-*/*-0061/devices""") == [
            "0-0012 0-0013 0-0014", "0x0b 0x12 0x14 0x50", "60000", "host", "0x12 0xbeef",
            "0x61 0x0001", "0x33 0x1234", "3 0x33 0x1234", "0", "1", "0", "smbus-notify",
            "12", "13", "14"]
    for complaint in ("arp-mode must be", "0x80 is no 7-bit address", "scan-interval-ms must be",
                      "short needs a compatible, and 16 bytes"):
        assert complaint in board.log
    assert all(board.log.count(f"{name} must be") >= 2 for name in ("arp-mode", "scan-interval-ms"))
