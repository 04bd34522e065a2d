# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# In the guest: clone, build and install, as a user would.

# shellcheck source=tools/testing/install/checks.sh
. /mnt/checks.sh

record_inventory
as_user 'git clone file:///mnt/fewwire.git && cp /mnt/config.mk fewwire'

mv "$MODULES/build" /tmp
refused "sudo apt install linux-headers-$(uname -r)" as_user 'cd fewwire; make'
mv /tmp/build "$MODULES"

# shellcheck disable=SC2016 # for the user's shell
as_user 'cd fewwire; make -j"$(nproc)" && sudo make install'
