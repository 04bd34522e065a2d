/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Watches, for controllers that handle a line's interrupt themselves, as an SMBus target
 * does to stretch the clock. A bus that cannot be made to wait needs a listener instead; see
 * <linux/bitbang-listener.h>.
 *
 * A watch's run() is called in hard interrupt context, after an edge of the line or at a time
 * that it has asked for. It may poll for as long as the budget allows, and then says what is
 * to call it next. The latency of an edge's interrupt is unknown, so run() knows exact times
 * only for the edges that it has polled for.
 *
 * If the watches on a CPU leave less than an eighth of it to runnable threads, they are paused
 * for a few milliseconds.
 */
#ifndef _LINUX_BITBANG_WATCH_H
#define _LINUX_BITBANG_WATCH_H

#include <linux/bitbang.h>
#include <linux/cleanup.h>
#include <linux/gpio/consumer.h>
#include <linux/hrtimer.h>
#include <linux/pm_qos.h>
#include <linux/smp.h>
#include <linux/spinlock.h>

/**
 * enum bitbang_cause - why a watch's run() is called
 * @BITBANG_TIMER: its wake time has come, or the watch has been started or kicked
 * @BITBANG_EDGE: the line has changed, and may have changed back
 * @BITBANG_HALT: the watch is being paused or stopped, so run() must release the bus and return.
 *	Before a pause, it may keep driving a line if that does less harm.
 * @BITBANG_VISIT: another watch has called bitbang_watch_visit(), so run() must not busy-wait
 */
enum bitbang_cause {
	BITBANG_TIMER,
	BITBANG_EDGE,
	BITBANG_HALT,
	BITBANG_VISIT,
};

/**
 * struct bitbang_watch - a line that a controller follows in interrupt context
 * @line: set by the controller: the input, or NULL if only the timer is needed
 * @trigger: set by the controller: IRQF_TRIGGER_* for one kind of edge, or 0 for both. With one
 *	kind, an edge that comes while @edges is false is lost.
 * @run: set by the controller. Called under the watch's lock, with the current time.
 * @rescue: unused, and kept for out-of-tree drivers that set it
 * @deadline: set by the engine: the time by which run() must have returned
 * @latency_ns: set by the engine: the usual latency of the timer
 * @rest_ns: set by the engine: the shortest delay from the end of run() to the timer's expiry.
 *	A shorter delay might expire within the same interrupt. See bitbang_watch_shorten_rests().
 * @read_ns: set by the engine: the time to read the line and then the clock
 * @cpu: set by the engine: the CPU that the watch is pinned to, or -1
 * @level: the last result of bitbang_watch_read()
 * @irq: set by the engine: the line's interrupt
 * @paused_until: set by the engine for %BITBANG_HALT: the end of the pause, or 0 for a stop
 * @wake: set by run(): when to be called next, or 0 for no timer
 * @edges: set by run(): whether to be called after an edge too
 * @rescue_at: unused, like @rescue
 */
struct bitbang_watch {
	struct gpio_desc *line;
	unsigned long trigger;
	void (*run)(struct bitbang_watch *watch, enum bitbang_cause cause, s64 now);
	void (*rescue)(struct bitbang_watch *watch, s64 now);
	s64 deadline;
	u32 latency_ns;
	u32 rest_ns;
	u32 read_ns;
	int cpu;
	bool level;
	int irq;
	s64 paused_until;
	s64 wake;
	bool edges;
	s64 rescue_at;

	/* private: */
	struct bitbang *bb;
	struct list_head node;
	raw_spinlock_t lock;
	unsigned long flags;
	struct hrtimer timer;
	s64 armed;
	struct pm_qos_request qos;
	struct bitbang_irq edge_irq;
	bool started;
	call_single_data_t forward_csd[BITBANG_HALT];
	atomic_t forwards_pending;
};

int devm_bitbang_watch_get_pair(struct bitbang *bb, struct bitbang_watch *watch,
				struct gpio_desc **tx, bool idle);
int devm_bitbang_watch_init(struct bitbang *bb, struct bitbang_watch *watch);
void bitbang_watch_shorten_rests(struct bitbang_watch *watch);
void bitbang_watch_measure(struct bitbang_watch *watch);
int bitbang_watch_pin(struct bitbang_watch *watch, int cpu);
void bitbang_watch_start(struct bitbang_watch *watch);
void bitbang_watch_stop(struct bitbang_watch *watch);
void bitbang_watch_suspend(struct bitbang_watch *watch);
void bitbang_watch_resume(struct bitbang_watch *watch);
/* These two have no context annotations, as sparse cannot see a guard's release. */
void bitbang_watch_lock(struct bitbang_watch *watch);
void bitbang_watch_unlock(struct bitbang_watch *watch);
void bitbang_watch_kick(struct bitbang_watch *watch);
void bitbang_watch_mute(struct bitbang_watch *watch);
bool bitbang_watch_visit(struct bitbang_watch *watch);
void bitbang_watch_excuse(u64 ns);

DEFINE_GUARD(bitbang_watch, struct bitbang_watch *, bitbang_watch_lock(_T),
	     bitbang_watch_unlock(_T))

/**
 * bitbang_watch_read() - read the line, from run()
 * @watch: the watch
 *
 * Return: the line's logical level.
 */
static inline bool bitbang_watch_read(struct bitbang_watch *watch)
{
	watch->level = gpiod_get_value(watch->line) > 0;

	return watch->level;
}

#endif /* _LINUX_BITBANG_WATCH_H */
