// SPDX-License-Identifier: GPL-2.0-only
/*
 * The busy-wait for controllers that time their own accesses and do not run jobs.
 */

#include <linux/bitbang-monitor.h>
#include <linux/export.h>

#include "internal.h"

/**
 * bitbang_spin_to() - busy-wait until a time, with little overshoot
 * @bb: the engine
 * @now: the current time
 * @time: the earliest time at which to return
 *
 * Monitors are sampled for as long as there is time for that.
 *
 * Context: any.
 * Return: the last clock reading, which is @now if that is not before @time.
 */
s64 bitbang_spin_to(const struct bitbang *bb, s64 now, s64 time)
{
	s64 before;

	do {
		before = now;
		now = bitbang_sample_monitors(now, time);
	} while (now != before);

	return bitbang_spin(&bb->wait, now, time);
}
EXPORT_SYMBOL_GPL(bitbang_spin_to);
