/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The version of the modules and the programs. Keep it equal to the version in dkms.conf.
 */
#ifndef _LINUX_FEWWIRE_VERSION_H
#define _LINUX_FEWWIRE_VERSION_H

#define FEWWIRE_VERSION	"0.2.0"

#endif /* _LINUX_FEWWIRE_VERSION_H */
