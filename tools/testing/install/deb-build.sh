# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# In the guest: build the packages from a clone, and hand them to the host.

# shellcheck source=tools/testing/install/checks.sh
. /mnt/checks.sh

as_user 'git clone file:///mnt/fewwire.git && cd fewwire && make deb' ||
	{ cat /home/user/fewwire/build/deb/build.log; false; }
cp /home/user/fewwire/build/deb/*.deb /mnt
