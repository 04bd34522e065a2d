# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# In the guest: after the reboot, use what DKMS built, and remove the packages.

# shellcheck source=tools/testing/install/checks.sh
. /mnt/checks.sh

check_files /usr
check_board /usr updates/dkms

rmmod unio-eeprom
insmod /home/user/mine/unio-status.ko
[ "$(</sys/bus/unio/devices/0-00a1/status)" = 0x00 ]

# The removal must delete every module that was built, even if the configuration has changed since.
echo 'CONFIG_UNIO = n' >>/etc/fewwire.mk
apt-get remove -y fewwire-dkms fewwire-tools
check_nothing_is_left
