/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * For a controller that must answer a line's interrupt itself, as an SMBus target does
 * to hold the clock. One that cannot make its bus wait needs <linux/bitbang-listener.h>.
 *
 * Its run() is called in hard interrupt context, for an edge of the line or at
 * a time that it has asked for. It may poll for as long as the budget allows,
 * and then says what is to wake it next. An edge's interrupt is late by an
 * unknown time, so only what run() has polled for itself is known exactly.
 *
 * When all of a CPU's watches together leave less than an eighth of it to
 * threads that want it, they are halted for some milliseconds.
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
 * enum bitbang_cause - why a watch is run
 * @BITBANG_TIMER: its time has come, or it has been started or kicked
 * @BITBANG_EDGE: the line has changed, and may have changed back
 * @BITBANG_HALT: it will be blind for a while or for good, and must let go at once.
 *	For a pause, it may leave a line where that does less harm.
 * @BITBANG_VISIT: another watch has called bitbang_watch_visit(), and it must not spin
 */
enum bitbang_cause {
	BITBANG_TIMER,
	BITBANG_EDGE,
	BITBANG_HALT,
	BITBANG_VISIT,
};

/**
 * struct bitbang_watch - a line that is followed in interrupt context
 * @line: set by the controller: the input, or NULL if there are only times to keep
 * @trigger: set by the controller: IRQF_TRIGGER_* for one kind of edge only, or 0.
 *	An edge that comes while they are turned off is then lost.
 * @run: set by the controller. Called under the lock, with the time of entry.
 * @rescue: has no effect
 * @deadline: set by the engine: when run() must have returned
 * @latency_ns: set by the engine: how late the timer usually is
 * @rest_ns: set by the engine: how soon after run() the timer may expire. Any sooner, and it
 *	might do so within the same interrupt. See bitbang_watch_shorten_rests().
 * @read_ns: set by the engine: the time to read the line and then the clock
 * @cpu: set by the engine: the CPU that it is pinned to, or -1
 * @level: what bitbang_watch_read() last gave
 * @irq: set by the engine: the line's interrupt
 * @paused_until: set by the engine: for BITBANG_HALT, when it will go on, or 0 if it stops
 * @wake: set by run(): when to be run next, or 0 for never
 * @edges: set by run(): whether an edge is to run it too
 * @rescue_at: has no effect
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
	call_single_data_t relay[BITBANG_HALT];
	atomic_t relaying;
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
/* These have no context annotations, as sparse cannot see a guard's release. */
void bitbang_watch_lock(struct bitbang_watch *watch);
void bitbang_watch_unlock(struct bitbang_watch *watch);
void bitbang_watch_kick(struct bitbang_watch *watch);
void bitbang_watch_mute(struct bitbang_watch *watch);
bool bitbang_watch_visit(struct bitbang_watch *watch);
void bitbang_watch_excuse(u64 ns);

DEFINE_GUARD(bitbang_watch, struct bitbang_watch *, bitbang_watch_lock(_T),
	     bitbang_watch_unlock(_T))

/**
 * bitbang_watch_read() - read the line, in run()
 * @watch: the watch
 *
 * Return: its logical level.
 */
static inline bool bitbang_watch_read(struct bitbang_watch *watch)
{
	watch->level = gpiod_get_value(watch->line) > 0;

	return watch->level;
}

#endif /* _LINUX_BITBANG_WATCH_H */
