/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Monitors: listeners that only record a line, which may belong to another controller.
 *
 * The poll back end treats a monitor like any other listener. Without a spare CPU, polling
 * would delay the controller whose transfer is being recorded, called the master here. So a
 * monitor that has no interrupt of its own is then sampled by the master, whenever the master
 * has time before its next deadline. Meanwhile, masters busy-wait instead of sleeping.
 */
#ifndef _LINUX_BITBANG_MONITOR_H
#define _LINUX_BITBANG_MONITOR_H

#include <linux/compiler.h>
#include <linux/limits.h>
#include <linux/types.h>

struct bitbang;
struct bitbang_listener;
struct gpio_desc;
struct notifier_block;

extern u32 bitbang_monitors_ns;

int devm_bitbang_monitor_init(struct bitbang *bb, struct bitbang_listener *listener,
			      struct gpio_desc *line, bool borrowed);
bool bitbang_monitor_interrupts(const struct bitbang_listener *listener);
u32 bitbang_monitor_wake_ns(const struct bitbang_listener *listener);
bool bitbang_monitor_is_polled(const struct bitbang_listener *listener);
s64 __bitbang_sample_monitors(s64 now, s64 deadline);

void bitbang_register_error_notifier(struct notifier_block *notifier);
void bitbang_unregister_error_notifier(struct notifier_block *notifier);

/* Whether any monitor relies on the masters to sample it. */
static __always_inline bool bitbang_has_monitors(void)
{
	return unlikely(READ_ONCE(bitbang_monitors_ns));
}

/**
 * bitbang_sample_monitors() - sample each monitor that relies on the masters, if there is time
 * @now: the current time
 * @deadline: the time by which the call must have returned
 *
 * Context: any, except from a listener's ops.
 * Return: the time after the samples, or @now if none was taken.
 */
static __always_inline s64 bitbang_sample_monitors(s64 now, s64 deadline)
{
	return bitbang_has_monitors() ? __bitbang_sample_monitors(now, deadline) : now;
}

/* Sample those monitors however long it takes, for a master that has no deadline. */
static __always_inline void bitbang_wait_for_monitors(void)
{
	bitbang_sample_monitors(0, S64_MAX);
}

#endif /* _LINUX_BITBANG_MONITOR_H */
