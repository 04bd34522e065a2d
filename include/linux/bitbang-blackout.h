/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Calls that have no effect, and are there for the drivers that make them.
 * A listener is told of every gap, and can keep the CPU while a late write would do harm.
 */
#ifndef _LINUX_BITBANG_BLACKOUT_H
#define _LINUX_BITBANG_BLACKOUT_H

#include <linux/types.h>

struct bitbang;

static inline s64 bitbang_blackout_start(const struct bitbang *bb, s64 now)
{
	return 0;
}

static inline void bitbang_rescue(s64 now)
{
}

#endif /* _LINUX_BITBANG_BLACKOUT_H */
