# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# In the guest: the checks that the installation steps share.

set -euxo pipefail
shopt -s inherit_errexit

MODULES=/lib/modules/$(uname -r)
OVERLAYS=/boot/firmware/overlays

as_user() {
	setpriv --reuid=user --regid=user --init-groups env HOME=/home/user bash -ec "cd; $1"
}

# refused TEXT COMMAND...: check that the command fails and prints TEXT.
refused() {
	local output

	if output=$("${@:2}" 2>&1); then
		return 1
	fi
	grep -F "$1" <<<"$output"
}

# Print all the state that a removal must restore. The omitted paths belong to the user, apt, DKMS
# or sudo.
inventory() {
	find / -xdev \( -path /home -o -path /tmp -o -path /var/cache -o -path /var/log \
		-o -path /var/lib/apt -o -path /var/lib/dpkg -o -path /var/lib/sudo \
		-o -path '/var/lib/dkms/mok.*' \) -prune -o -printf '%p %m %U:%G\n' | sort
	cksum /etc/{group,gshadow} "$MODULES"/modules.{dep,alias} "$OVERLAYS"/*
	dpkg-query -W
}

# Imitate a Pi's boot partition, and record the system's state. The partition has two foreign
# overlays, one of which has the same name as one of ours.
record_inventory() {
	mkdir -p "$OVERLAYS"
	echo theirs | tee "$OVERLAYS"/{w1-gpio,can-gpio}.dtbo
	inventory >/mnt/inventory
}

check_nothing_is_left() {
	inventory | diff /mnt/inventory -
	[ -z "$(find /dev -xdev -nogroup)" ]
}

# check_files PREFIX
check_files() {
	local program

	for program in fewwire unioctl onewirectl iebusctl; do
		"$1/sbin/$program" --help >/dev/null
		ls "$1/share/man/man8/$program".8*
	done
	printf '#include <linux/%s.h>\n' unio onewire iebus | gcc -fsyntax-only -x c -
	cmp "$1/share/fewwire/rpi/onewire-gpio.dtbo" "$OVERLAYS/onewire-gpio.dtbo"
	ls "$1/share/fewwire/beaglebone/unio-gpio.dtbo"
	[ "$(<"$OVERLAYS/can-gpio.dtbo")" = theirs ]
}

# Add the modules that the host built and the guest's build left out, including the simulator.
borrow_modules() {
	local module

	mkdir "$MODULES/borrowed"
	for module in /mnt/modules/*.ko; do
		modinfo -n "$(basename "$module" .ko)" 2>/dev/null || cp "$module" "$MODULES/borrowed"
	done
	depmod
}

# Let udev load the modules, as it does at boot.
start_udev() {
	/lib/systemd/systemd-udevd --daemon --event-timeout=1800
	udevadm trigger --action=add --subsystem-match=platform
	udevadm settle --timeout=1800
}

# wait_for PATTERN: wait until a path exists. The buses find their devices in the background.
wait_for() {
	local tries

	for ((tries = 0; tries < 600; tries++)); do
		! compgen -G "$1" || return 0
		sleep 1
	done
	return 1
}

check_node() {
	wait_for "/dev/$1"
	udevadm settle --timeout=1800
	[ "$(stat -c '%U:%G %a' "/dev/$1")" = "root:$2 660" ]
}

# check_board PREFIX FOLDER: use the buses, with the modules that were installed in FOLDER.
check_board() {
	local module eeprom=/sys/bus/unio/devices/0-00a0/eeprom

	borrow_modules
	start_udev
	for module in fewwire-bitbang unio unio-gpio unio-eeprom; do
		[[ $(modinfo -n "$module") == "$MODULES/$2/"* ]]
	done

	# The last bytes of an 11AA02E48 are a MAC address with Microchip's prefix.
	wait_for "$eeprom"
	[ "$(od -An -tx1 -j 250 -N 3 "$eeprom")" = ' 00 04 a3' ]
	printf fewwire | dd of="$eeprom" status=none
	[ "$(head -c 7 "$eeprom")" = fewwire ]

	wait_for '/sys/bus/onewire/devices/28-0000075a1b2c/hwmon/*/temp1_input'
	[ "$(as_user 'cat /sys/bus/onewire/devices/28-0000075a1b2c/hwmon/*/temp1_input')" = 21500 ]

	modprobe i2c-dev
	check_node unio-0 unio
	check_node onewire-0 onewire
	[ "$(cat /dev/onewire/by-id/28-0000075a1b2c/temp1_input)" = 21500 ]
	check_node iebus0 iebus
	check_node spidev0.4 spi
	check_node spidev1.0 spi
	check_node i2c-0 i2c
	check_node ttyGPIO0 dialout
	refused 'Permission denied' as_user "$1/sbin/unioctl dump 0 a0 0 7"
	usermod -aG unio user
	as_user "$1/sbin/unioctl dump 0 a0 0 7" | grep '66 65 77 77 69 72 65'

	rm -r "$MODULES/borrowed"
	depmod
}
