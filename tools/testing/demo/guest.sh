# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash disable=SC2016
# The part of the demo that runs in the guest. Each command is shown as a user would type it.

set -e

show() {
	printf '\n# %s\n' "$1"
	eval "$1"
}

# highest LIMIT RATE...: print the first rate that is within the limit, or else the last rate.
highest() {
	limit=$1
	shift
	while [ $# -gt 1 ] && [ "$1" -gt "$limit" ]; do
		shift
	done
	echo "$1"
}

show 'uname -rm; fewwire --version'
show 'fewwire status'

printf '\n=== UNI/O ===\n'
show 'cd /sys/bus/unio/devices; fewwire scan unio'

simctl trace start unio
show 'cat 0-00a0/mac_address'
simctl trace stop /mnt/unio.vcd

text='Hello from a single wire!'
show "echo '$text' | dd of=0-00a1/eeprom bs=64 seek=10 oflag=seek_bytes status=none"
show 'dd if=0-00a1/eeprom bs=48 count=1 status=none | hexdump -C'
[ "$(dd if=0-00a1/eeprom bs=64 count=1 status=none | tail -c +11 | head -n 1)" = "$text" ]

show 'fewwire eeprom read 0-00a0 /tmp/backup'
show 'simctl unplug 11lc161; fewwire eeprom read 0-00a1 /tmp/backup 2>&1 || true'
show 'cd /sys/devices/platform/unio/statistics; grep . transfers missed_deadlines longest*'

printf '\n=== 1-Wire ===\n'
show 'cd /sys/bus/onewire/devices; grep . 28-*/hwmon/*/temp1_input'

echo 0 >onewire-0/search_interval_ms
simctl trace start onewire
show 'fewwire onewire transfer -f -c 8 -r 9 0 28-0000075a1b2c be'
simctl trace stop /mnt/onewire.vcd

show 'echo "In overdrive." | tee 2d-*/eeprom >/dev/null; head -n 1 2d-*/eeprom; cat 2d-*/overdrive'
sleep 1
show 'simctl set ds18b20-a brown-outs 99; fewwire scan onewire-0'
show 'simctl set onewire rise-ns 20000; fewwire doctor onewire-0 || true'
simctl set onewire rise-ns 0

printf "\n=== A second wire, handed to the kernel's own w1 drivers ===\n"
show 'cd /sys/bus/w1/devices; grep . 28-*/temperature'

printf '\n=== SPI and Microwire ===\n'
cd /sys/bus/spi/devices
show 'echo "Three wires and a select." > spi0.0/eeprom; head -n 1 spi0.0/eeprom'
simctl trace start cs0 sck mosi miso
show 'dd if=spi0.0/eeprom bs=2 count=1 status=none | hexdump -C'
simctl trace stop /mnt/microwire.vcd
show 'simctl set 93c66 org 8; fewwire eeprom read spi0.0 /tmp/backup 2>&1 || true'
show 'echo "In NOR flash." > /dev/mtd0; head -c 14 /dev/mtd0'
show 'printf AB | spi-pipe -d /dev/spidev1.1 -s 100000 -b 2 -n 1 >/dev/null; simctl peek chain 30 2'

printf '\n=== IEBus ===\n'
iebusctl dump -w 1 iebus0 >/tmp/frames &
usleep 30000
show 'simctl set head-unit send 1; wait; cat /tmp/frames'
show 'fewwire iebus scan -a 1c0 iebus0 35e 361'
simctl trace start iebus
show 'fewwire iebus send iebus1 U 190 360 f 0025638e'
simctl trace stop /mnt/iebus.vcd

printf '\n=== SMBus ===\n'
show 'fewwire scan i2c-0'
show 'cat /sys/class/power_supply/sbs-*/voltage_now'
simctl trace start scl sda
show 'i2cget -f -y 0 0x0b 0x09 wp'
simctl trace stop /mnt/smbus.vcd
show 'fewwire scope --trigger edge --run "i2cget -f -y 0 0x0b 0x09 w" scl sda 2>&1'
show 'simctl set battery spoil-pecs 1; i2cget -f -y 0 0x0b 0x09 wp 2>&1 || true'

printf '\n=== CAN ===\n'
limit=$(dmesg | sed -n 's/.*can0: up to \([0-9]*\).*/\1/p')
bitrate=$(highest $((limit / 2)) 125000 20000 10000)
simctl set can-a bitrate "$bitrate"
simctl set can-b bitrate "$bitrate"
show "ip link set can0 up type can bitrate $bitrate; simctl set can-a echo 1024"
show 'cat /sys/class/net/can0/device/backend_status'
modprobe can-raw
simctl trace start can
show 'candump -n 2 -T 1000 can0 >/tmp/heard & usleep 50000; cansend can0 123#C0FFEE; wait'
simctl trace stop /mnt/can.vcd
show 'cat /tmp/heard'
grep -q 523 /tmp/heard
show 'simctl fault can stuck-low; usleep 10000; ip -d link show can0 | grep berr-counter'
show 'cat /sys/class/net/can0/device/wiring; ip link set can0 down'

printf '\n=== RS-232 ===\n'
baud=$(highest "$(cat /sys/devices/platform/serial/max_baud)" 115200 9600 2400)
echo "$bitrate $baud" >/mnt/rates
show "simctl set serial-peer baud $baud; simctl set serial-peer echo 1"
simctl trace start tx rx
show "picocom -q -b $baud -t Hello! -x 100 /dev/ttyGPIO0 >/tmp/echoed; cat /tmp/echoed; echo"
simctl trace stop /mnt/serial.vcd
[ "$(cat /tmp/echoed)" = 'Hello!' ]
show 'stty -F /dev/ttyGPIO0 921600 2>&1 || dmesg | tail -n 1'
show 'cd /sys/devices/platform/serial; grep . max_baud *_mistimed'

printf '\n=== A further bus, and what this board holds ===\n'
show 'fewwire disable onewire 3; fewwire enable onewire 3 2>&1'
show 'fewwire selftest --yes --trials 200 spare-pp spare-pp.1'
