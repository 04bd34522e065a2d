# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# In the guest: turns the unpacked essential packages into an installed Debian.

set -euo pipefail

# Install only the modules that are needed. With all of them, each depmod would take minutes.
options=(--force-depends --force-unsafe-io '--path-exclude=/usr/share/locale/*'
	 '--path-exclude=/usr/share/doc/*' '--path-exclude=/usr/share/man/*'
	 '--path-exclude=/usr/lib/linux-image-*' '--path-exclude=*/modules/*/kernel/*')
for wanted in 'lib/crc*' 'drivers/w1/wire.*' 'drivers/net/can/dev/*' 'drivers/i2c/i2c-*' \
	'drivers/spi/spidev.*'; do
	options+=("--path-include=*/modules/*/kernel/$wanted")
done

# QEMU is given its own initramfs, so do not generate one.
export INITRD=No
touch /var/lib/dpkg/status
dpkg "${options[@]}" --install /mnt/essential/{base-passwd,base-files,mawk}_*.deb
dpkg "${options[@]}" --install /mnt/essential/*.deb
dpkg "${options[@]}" --unpack /mnt/others/*.deb
dpkg --configure -a
apt-get check

echo '127.0.0.1 localhost' >/etc/hosts
useradd --create-home user
echo 'user ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/user
git config --system safe.directory /mnt/fewwire.git
