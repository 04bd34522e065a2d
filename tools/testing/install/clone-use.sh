# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# In the guest: after the reboot, use what the clone installed, and remove it.

# shellcheck source=tools/testing/install/checks.sh
. /mnt/checks.sh

check_files /usr/local
check_board /usr/local updates/fewwire
as_user 'cd fewwire; sudo make uninstall'
check_nothing_is_left
