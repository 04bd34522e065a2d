/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Empty functions, so that out-of-tree drivers that call them still compile.
 *
 * New code needs neither. A listener gets an event for every gap, and its plan's
 * harmful_at keeps interrupts off for as long as a late write would do harm.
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
