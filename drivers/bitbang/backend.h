/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The interface between listeners and their back ends, which sample the lines.
 *
 * Locks nest in this order: bitbang_listeners_lock in backend.c, a back end's own lock, and a
 * listener's lock.
 */
#ifndef BITBANG_BACKEND_H
#define BITBANG_BACKEND_H

#include <linux/bitbang-listener.h>
#include <linux/fewwire-limits.h>
#include <linux/interrupt.h>

#include "internal.h"

/* The size of a buffer for bitbang_listener_describe(). */
#define BITBANG_TEXT_SIZE	200

/**
 * struct bitbang_backend - one way to sample the listeners' lines
 * @name: the name in sysfs and in the log
 * @sleeps: the back end gives up the CPU between events
 * @default_budget_us: returns a listener's budget, for when the user has not set it
 * @describe: writes the back end's CPU use into @text, as the end of a sentence
 * @attach: starts sampling for a listener. May sleep.
 * @detach: stops that, and waits until no call to the listener's ops is running
 * @kick: makes the back end sample soon. Called in any context. May be NULL.
 * @notify: acts on a plan's deliver and valid_ns. Called from bitbang_sample_listeners(),
 *	without the listener's lock.
 */
struct bitbang_backend {
	const char *name;
	bool sleeps;
	u32 (*default_budget_us)(const struct bitbang_listener *listener);
	void (*describe)(const struct bitbang_listener *listener, char *text, size_t size);
	void (*attach)(struct bitbang_listener *listener);
	void (*detach)(struct bitbang_listener *listener);
	void (*kick)(void);
	void (*notify)(struct bitbang_listener *listener);
};

#define bitbang_for_each_listener(listener, list) \
	list_for_each_entry_rcu(listener, list, backend_node)

/* With the edge back end, such a monitor relies on the masters to sample it. */
static inline bool bitbang_is_irqless_monitor(const struct bitbang_listener *listener)
{
	return listener->monitor && !listener->irq.number;
}

/* backend.c */
const struct bitbang_backend *bitbang_default_backend(void);
int bitbang_listener_set_backend(struct bitbang_listener *listener,
				 const struct bitbang_backend *backend);
void bitbang_listener_describe(struct bitbang_listener *listener, char *text, size_t size);
int bitbang_hotplug_register(void);
void bitbang_hotplug_unregister(void);

/* edge.c */
extern const struct bitbang_backend bitbang_edge_backend;
void bitbang_edge_init(void);
void bitbang_edge_stop(void);
irqreturn_t bitbang_edge_interrupt(int irq, void *data);

/* poll.c */
extern const struct bitbang_backend bitbang_poll_backend;
int bitbang_poll_place(const struct cpumask *cpus, int chosen_cpu);
void bitbang_poll_stop(void);

/* qos.c */
void bitbang_listener_qos_set(struct bitbang_listener *listener, bool on);

/* sample.c */
s64 bitbang_sample_listeners(struct list_head *listeners, s64 now, bool woken);
s64 bitbang_sample_irqless_monitors(struct list_head *listeners, s64 now);
s64 bitbang_listener_deadline(const struct bitbang_listener *listener);
s64 bitbang_listener_hold_start(const struct bitbang_listener *listener);
s64 bitbang_listener_budget_end(const struct bitbang_listener *listener, s64 since);

#endif /* BITBANG_BACKEND_H */
