# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# In the guest: install the packages on a system that has no clone.

# shellcheck source=tools/testing/install/checks.sh
. /mnt/checks.sh

cp /mnt/config.mk /etc/fewwire.mk
record_inventory

mv "$MODULES/build" /tmp
apt-get install -y /mnt/fewwire-*.deb 2>&1 | tee /tmp/output
grep -F "sudo apt install linux-headers-$(uname -r)" /tmp/output
mv /tmp/build "$MODULES"

echo 'CONFIG_UNIO = y' >/etc/fewwire.mk
refused 'CONFIG_UNIO must be m or n' dpkg-reconfigure fewwire-dkms

cp /mnt/config.mk /etc/fewwire.mk
dpkg-reconfigure fewwire-dkms || { cat /var/lib/dkms/fewwire/*/build/make.log; false; }
dkms status fewwire | grep ': installed$'

# shellcheck disable=SC2016 # for the user's shell
as_user 'cp -r /usr/share/doc/fewwire-dkms/examples mine
	make -C mine FEWWIRE="$(echo /usr/src/fewwire-*)" \
		SYMBOLS="$(echo /var/lib/dkms/fewwire/kernel-$(uname -r)-*/module/Module.symvers)"'
