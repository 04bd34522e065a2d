/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What one controller's stretch with interrupts off does to the others on its CPU.
 *
 * An edge's interrupt does not tell how late it is, but the engine knows of those
 * stretches. And a timer cannot run within one, but its owner can be rescued.
 */
#ifndef _LINUX_BITBANG_BLACKOUT_H
#define _LINUX_BITBANG_BLACKOUT_H

#include <linux/percpu.h>
#include <linux/types.h>

struct bitbang;

DECLARE_PER_CPU(s64, bitbang_rescue_at);

s64 bitbang_blackout_start(const struct bitbang *bb, s64 now);
void __bitbang_rescue(s64 now);

/**
 * bitbang_rescue() - call the rescue() of any watch that is overdue
 * @now: a recent reading of the clock
 *
 * A controller that spins calls this every few microseconds, where it could bear
 * the time of a few GPIO writes. Jobs need not: the engine does.
 *
 * Context: interrupts off.
 */
static inline void bitbang_rescue(s64 now)
{
	if (unlikely(now >= *raw_cpu_ptr(&bitbang_rescue_at)))
		__bitbang_rescue(now);
}

#endif /* _LINUX_BITBANG_BLACKOUT_H */
