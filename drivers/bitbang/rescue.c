// SPDX-License-Identifier: GPL-2.0-only
/*
 * Lets a watch avert harm while another controller keeps its timer from running.
 *
 * Controllers that spin have time only to compare the clock with one number. So each
 * CPU keeps the earliest time that a watch has named there, which may be out of date.
 */

#include <linux/bitbang-blackout.h>
#include <linux/bitbang-watch.h>
#include <linux/export.h>
#include <linux/mutex.h>
#include <linux/rculist.h>

#include "internal.h"

DEFINE_PER_CPU(s64, bitbang_rescue_at) = S64_MAX;
EXPORT_PER_CPU_SYMBOL_GPL(bitbang_rescue_at);

static LIST_HEAD(bitbang_rescuable);
static DEFINE_MUTEX(bitbang_rescuable_lock);

/* Returns when to try again. */
static s64 bitbang_rescue_watch(struct bitbang_watch *watch, s64 now)
{
	s64 next;

	if (!raw_spin_trylock(&watch->lock))
		return now;

	if (watch->rescue_at && now >= watch->rescue_at) {
		watch->rescue_at = 0;
		watch->rescue(watch, now);
	}
	next = watch->rescue_at ?: S64_MAX;
	raw_spin_unlock(&watch->lock);

	return next;
}

/**
 * __bitbang_rescue() - the slow path of bitbang_rescue()
 * @now: a recent reading of the clock
 */
void __bitbang_rescue(s64 now)
{
	struct bitbang_watch *watch;
	s64 next = S64_MAX;

	guard(rcu)();

	list_for_each_entry_rcu(watch, &bitbang_rescuable, rescue_node)
		next = min(next, bitbang_rescue_watch(watch, now));
	__this_cpu_write(bitbang_rescue_at, next);
}
EXPORT_SYMBOL_GPL(__bitbang_rescue);

void bitbang_rescue_add(struct bitbang_watch *watch)
{
	guard(mutex)(&bitbang_rescuable_lock);

	list_add_tail_rcu(&watch->rescue_node, &bitbang_rescuable);
}

void bitbang_rescue_remove(struct bitbang_watch *watch)
{
	scoped_guard(mutex, &bitbang_rescuable_lock)
		list_del_rcu(&watch->rescue_node);
	synchronize_rcu();
}
