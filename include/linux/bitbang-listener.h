/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Listeners, for controllers that must receive edges which they did not cause.
 *
 * A listener joins an input, an output and a protocol as defined in <linux/bitbang-event.h>.
 * The engine chooses a back end, which samples the input and writes the output for it.
 */
#ifndef _LINUX_BITBANG_LISTENER_H
#define _LINUX_BITBANG_LISTENER_H

#include <linux/bitbang-event.h>
#include <linux/cleanup.h>
#include <linux/fewwire-limits.h>
#include <linux/pm_qos.h>
#include <linux/ratelimit.h>
#include <linux/smp.h>
#include <linux/spinlock.h>

/* The highest budget that a listener may have. The longest frame of any bus fits in it. */
#define BITBANG_MAX_FRAME_US	40000

struct bitbang_backend;
struct bitbang_listener;
struct cpufreq_policy;

/**
 * struct bitbang_listener_ops - a controller's protocol
 * @event: handles an event, and fills in the plan. Called under the listener's lock. No line is
 *	sampled until it returns, so it must not take the time to wake a thread or queue work.
 * @abort: gives up the current frame. The engine has already set the output to its idle level
 *	and cancelled the planned write. Called under the listener's lock.
 * @deliver: queues the work that passes results on. Called some time after a plan has set its
 *	deliver, perhaps on another CPU, with interrupts off and without the listener's lock.
 */
struct bitbang_listener_ops {
	void (*event)(struct bitbang_listener *listener, const struct bitbang_event *event,
		      struct bitbang_plan *plan);
	void (*abort)(struct bitbang_listener *listener, s64 now);
	void (*deliver)(struct bitbang_listener *listener);
};

/* Returns the shortest bit time, in nanoseconds, that a protocol can handle with these costs. */
typedef u32 bitbang_limit_fn(const struct fewwire_costs *costs);

/**
 * struct bitbang_timing - what a protocol requires of a back end at one bit rate
 * @bit_ns: the length of a bit
 * @limit: gives the lower limit on @bit_ns for a back end, or is NULL if there is no limit
 * @idle_resolution_ns: the resolution_ns of the protocol's plans while the bus is idle
 * @max_idle_gap_ns: the longest gap on an idle bus after which it can still receive a frame,
 *	if that is longer than @idle_resolution_ns, and otherwise 0
 * @max_latency_ns: the interrupt latency beyond which data is lost
 * @max_lead_ns: the most by which to wake early for a deadline. With more, the back end would
 *	have no time left to sleep.
 * @hold_ns: the longest time for which a plan's harmful_at keeps interrupts off
 * @budget_us: the default budget with the edge back end
 * @min_budget_us: with the edge back end, the budget must be higher than this, unless it is 0
 */
struct bitbang_timing {
	u32 bit_ns;
	bitbang_limit_fn *limit;
	u32 idle_resolution_ns;
	u32 max_idle_gap_ns;
	u32 max_latency_ns;
	u32 max_lead_ns;
	u32 hold_ns;
	u32 budget_us;
	u32 min_budget_us;
};

/**
 * struct bitbang_listener - a transceiver's lines and their protocol
 * @ops: set by the controller: the protocol
 * @idle_level: set by the controller: the output level that does not drive the bus
 * @loopback: set by the controller while stopped: feed the output to the input, and use no pin
 * @rx: set by the engine: the input, or NULL
 * @tx: set by the engine: the output, or NULL
 * @sample_ns: set by the engine: the time to read a line and then the clock
 * @stamp_ns: set by the engine: the time to read the clock alone
 * @latency_ns: set by the engine: the usual latency of an hrtimer
 * @cpu: set by the engine: the CPU that the user has chosen, or -1
 * @sampled: set by the engine: when the last sample began
 * @samples: set by the engine: the number of samples so far
 * @lock: held during event() and abort(). The back end spins while anyone else holds it.
 */
struct bitbang_listener {
	const struct bitbang_listener_ops *ops;
	bool idle_level;
	bool loopback;
	struct gpio_desc *rx;
	struct gpio_desc *tx;
	u32 sample_ns;
	u32 stamp_ns;
	u32 latency_ns;
	int cpu;
	s64 sampled;
	u64 samples;
	raw_spinlock_t lock; /* see above */

	/* private: */
	struct bitbang *bb;
	bool monitor;
	unsigned long flags;
	struct bitbang_timing timing;
	struct list_head node;
	struct list_head backend_node;
	const struct bitbang_backend *backend;
	const struct bitbang_backend *chosen;
	const char *reason;
	u32 logged;
	struct ratelimit_state log_limit;
	struct pm_qos_request latency_qos;
	struct freq_qos_request speed_qos;
	struct cpufreq_policy *policy;

	struct bitbang_plan plan;
	bool level;
	bool output;
	bool kicked;
	s64 poll_until;

	struct bitbang_irq irq;
	int irq_cpu;
	bool edge_seen;
	bool defers_gaps;
	bool undelivered;
	call_single_data_t csd;
};

int devm_bitbang_listener_init(struct bitbang *bb, struct bitbang_listener *listener,
			       bool needs_rx);
int devm_bitbang_listener_init_input(struct bitbang *bb, struct bitbang_listener *listener,
				     struct gpio_desc *input);
u32 bitbang_listener_min_bit_ns(struct bitbang_listener *listener, bitbang_limit_fn *limit);
void bitbang_listener_measure(struct bitbang_listener *listener);
int bitbang_listener_start(struct bitbang_listener *listener, const struct bitbang_timing *timing);
void bitbang_listener_stop(struct bitbang_listener *listener);
int bitbang_listener_pin(struct bitbang_listener *listener, int cpu);
void bitbang_listener_kick(struct bitbang_listener *listener);
void bitbang_listener_abort(struct bitbang_listener *listener);
/* These two have no context annotations, as sparse cannot see a guard's release. */
void bitbang_listener_lock(struct bitbang_listener *listener);
void bitbang_listener_unlock(struct bitbang_listener *listener);

DEFINE_GUARD(bitbang_listener, struct bitbang_listener *, bitbang_listener_lock(_T),
	     bitbang_listener_unlock(_T))

#endif /* _LINUX_BITBANG_LISTENER_H */
