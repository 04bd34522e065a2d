// SPDX-License-Identifier: GPL-2.0-only
/*
 * The edge back end, which samples the listeners' lines on a CPU that has other work too.
 *
 * An edge's interrupt wakes the CPU, but does not tell how long ago the edge was. So a timer also
 * samples each idle line, and an edge is known to have come after the last such sample.
 *
 * The interrupt handler, the timer's callback and a work item all call bitbang_edge_run(). Such
 * a run samples the lines of all listeners with interrupts off, for instance until a frame has
 * ended. The timer's callback leaves long runs to the work item where it can, because after a
 * long callback the hrtimer code delays all timers.
 *
 * A late timer leaves a gap, in which the line may have changed and changed back. The timer does
 * not report that gap, but queues the work item. The work item starts with interrupts on, so the
 * interrupt of any such edge comes first. If none has come, the gap need not be reported.
 *
 * Monitors, which only record a line, are described in <linux/bitbang-monitor.h>.
 */

#include <linux/export.h>
#include <linux/fewwire-compat.h>
#include <linux/rculist.h>
#include <linux/workqueue.h>

#include "backend.h"

/* If possible, the timer's period on an idle line is at least this many times its own cost. */
#define BITBANG_EDGE_IDLE_RATIO		3
/* The timer's worst latency decays by 1 / 2^13 with each expiry. */
#define BITBANG_EDGE_DECAY_SHIFT	13
/* The initial value of that worst latency, and its upper limit. */
#define BITBANG_EDGE_FIRST_LATE_NS	(60 * NSEC_PER_USEC)
#define BITBANG_EDGE_MAX_LATE_NS	(400 * NSEC_PER_USEC)
/* After a timer callback of this length, other timers are likely to be overdue. */
#define BITBANG_EDGE_LONG_CALLBACK_NS	(80 * NSEC_PER_USEC)
/* A monitor handles an event in the time of this many clock readings, at most. */
#define BITBANG_EDGE_EVENT_CLOCK_READS	6

/* Where the back end is running: in its timer, in an edge's interrupt, or in its work item. */
enum bitbang_edge_context {
	BITBANG_IN_TIMER,
	BITBANG_IN_EDGE,
	BITBANG_IN_WORK,
};

/**
 * enum bitbang_edge_action - what to do after a sample. Of several listeners', the highest wins.
 * @BITBANG_EDGE_SLEEP: arm the timer and return
 * @BITBANG_EDGE_SAMPLE: keep sampling. The timer's callback leaves this to the work item.
 * @BITBANG_EDGE_SAMPLE_HERE: keep sampling, even in the timer's callback, as a deadline is near
 * @BITBANG_EDGE_HOLD: the same, using the budget's reserve, as a delay would make an output wrong
 */
enum bitbang_edge_action {
	BITBANG_EDGE_SLEEP,
	BITBANG_EDGE_SAMPLE,
	BITBANG_EDGE_SAMPLE_HERE,
	BITBANG_EDGE_HOLD,
};

/**
 * struct bitbang_edge - the state of the edge back end
 * @lock: protects the other members, and is held while the lines are sampled
 * @listeners: the listeners that have this back end
 * @timer: samples idle lines, and wakes the CPU for the plans' deadlines
 * @work: polls on behalf of @timer, and after a kick
 * @cpu: the CPU that took the last edge interrupt, on which @work is queued
 * @irqs_on: when @work last began. Any earlier edge's interrupt had been handled by then.
 * @late_ns: the worst recent latency of @timer
 * @paused_until: the end of the current pause, if the back end has been throttled
 */
static struct bitbang_edge {
	raw_spinlock_t lock; /* see above */
	struct list_head listeners;
	struct hrtimer timer;
	struct fewwire_bh_work work;
	int cpu;
	s64 irqs_on;
	u32 late_ns;
	s64 paused_until;
} edge = {
	.lock = __RAW_SPIN_LOCK_UNLOCKED(edge.lock),
	.listeners = LIST_HEAD_INIT(edge.listeners),
};

/*
 * The longest time that __bitbang_sample_monitors() takes, or 0 if there is no monitor without an
 * interrupt. Written under edge.lock.
 */
u32 bitbang_monitors_ns __read_mostly;
EXPORT_SYMBOL_GPL(bitbang_monitors_ns);

/* The time from an interrupt to the end of a sample, which is both a latency and a CPU cost. */
static u32 bitbang_edge_wake_ns(const struct bitbang_listener *listener)
{
	return fewwire_wake_ns(listener->sample_ns, listener->latency_ns);
}

/* Return how long before a deadline the timer should expire. */
static u32 bitbang_edge_lead_ns(const struct bitbang_listener *listener)
{
	u32 lead_ns = min(edge.late_ns + edge.late_ns / 4, listener->timing.max_lead_ns);

	/* Waking early costs CPU time. Rather risk being late than being throttled. */
	return max(bitbang_throttle_is_near() ? 0 : lead_ns, bitbang_edge_wake_ns(listener));
}

/* Return the timer's period on an idle line whose samples must be within @resolution_ns. */
static u32 bitbang_edge_period_ns(const struct bitbang_listener *listener, u32 resolution_ns)
{
	u32 wake_ns = bitbang_edge_wake_ns(listener);
	u32 longest_ns = resolution_ns - min(resolution_ns, wake_ns);
	u32 period_ns = max3(resolution_ns - min(resolution_ns, bitbang_edge_lead_ns(listener)),
			     resolution_ns / 3, BITBANG_EDGE_IDLE_RATIO * wake_ns);

	/* If that would take over 40% of the CPU, sample less often if the protocol allows it. */
	if (longest_ns < wake_ns + wake_ns / 2 && listener->timing.max_idle_gap_ns)
		return listener->timing.max_idle_gap_ns / 2;

	return min(period_ns, longest_ns);
}

/* The part of bitbang_edge_decide_one() for %BITBANG_IDLE. */
static enum bitbang_edge_action bitbang_edge_decide_idle(const struct bitbang_listener *listener,
							 s64 since, s64 now, s64 *wake)
{
	const struct bitbang_plan *plan = &listener->plan;
	s64 soonest = now + BITBANG_EDGE_IDLE_RATIO * bitbang_edge_wake_ns(listener);

	*wake = max(plan->timer, soonest);
	if (plan->resolution_ns)
		*wake = min(*wake, now + bitbang_edge_period_ns(listener, plan->resolution_ns));
	if (!plan->safe_until)
		return BITBANG_EDGE_SLEEP;

	/*
	 * No frame can be lost before safe_until, but the line must be sampled from then on. If
	 * that time has come only during this run, end the run to give the frame a new budget.
	 */
	*wake = min(*wake, plan->safe_until - bitbang_edge_lead_ns(listener));

	return *wake <= since ? BITBANG_EDGE_SAMPLE : BITBANG_EDGE_SLEEP;
}

/* The part of bitbang_edge_decide_one() for %BITBANG_TIMED. */
static enum bitbang_edge_action bitbang_edge_decide_timed(const struct bitbang_listener *listener,
							  s64 soonest, s64 *wake)
{
	const struct bitbang_plan *plan = &listener->plan;
	s64 deadline = bitbang_listener_deadline(listener);
	u32 wake_ns = bitbang_edge_wake_ns(listener);

	if (min(deadline, plan->drive_at) - wake_ns < soonest)
		return BITBANG_EDGE_SAMPLE_HERE;

	/* If the work item is delayed, the timer takes over just before the deadline. */
	*wake = deadline - wake_ns;
	deadline -= bitbang_edge_lead_ns(listener);
	if (deadline < soonest)
		return BITBANG_EDGE_SAMPLE;

	*wake = min3(plan->drive_at - wake_ns, deadline, plan->timer);

	return BITBANG_EDGE_SLEEP;
}

/*
 * Decide what one listener needs next, and set @wake to when the timer should expire for it.
 * Interrupts have been off since @since, and the timer cannot expire before @soonest.
 */
static enum bitbang_edge_action bitbang_edge_decide_one(const struct bitbang_listener *listener,
							s64 since, s64 now, s64 soonest, s64 *wake)
{
	u32 wake_ns = bitbang_edge_wake_ns(listener);
	s64 hold_start = bitbang_listener_hold_start(listener);
	enum bitbang_edge_action action = BITBANG_EDGE_SAMPLE;

	/* Within the budget, the work item may go on sampling, so leave it time to start. */
	*wake = now < listener->poll_until ? now + BITBANG_EDGE_IDLE_RATIO * wake_ns : soonest;
	if (hold_start < soonest + wake_ns)
		return BITBANG_EDGE_HOLD;

	if (listener->plan.activity == BITBANG_IDLE)
		action = bitbang_edge_decide_idle(listener, since, now, wake);
	else if (listener->plan.activity == BITBANG_TIMED)
		action = bitbang_edge_decide_timed(listener, soonest, wake);
	*wake = min(*wake, hold_start - wake_ns);
	if (action == BITBANG_EDGE_SLEEP)
		return action;

	/* Near the end of the budget, stop as soon as that loses no data, or else at its end. */
	if (now >= listener->poll_until &&
	    (now >= bitbang_listener_budget_end(listener, since) - wake_ns ||
	     bitbang_listener_deadline(listener) > soonest + wake_ns))
		return BITBANG_EDGE_SLEEP;

	return action;
}

/* Combine the needs of all listeners: the highest action, and the earliest @wake. */
static enum bitbang_edge_action bitbang_edge_decide(s64 since, s64 now, s64 soonest, s64 *wake)
{
	enum bitbang_edge_action action = BITBANG_EDGE_SLEEP, own_action;
	struct bitbang_listener *listener;
	s64 own_wake;

	*wake = BITBANG_NEVER;
	bitbang_for_each_listener(listener, &edge.listeners) {
		own_action = bitbang_edge_decide_one(listener, since, now, soonest, &own_wake);
		action = max(action, own_action);
		*wake = min(*wake, own_wake);
	}

	return action;
}

/* Whether some listener is in a frame. This is the fast path of bitbang_edge_decide(). */
static bool bitbang_edge_in_frame(s64 now)
{
	struct bitbang_listener *listener;

	bitbang_for_each_listener(listener, &edge.listeners)
		if (listener->plan.activity == BITBANG_FRAME && now < listener->poll_until)
			return true;

	return false;
}

static void bitbang_edge_kick(void)
{
	int cpu = READ_ONCE(edge.cpu), here = get_cpu();

	fewwire_bh_work_queue_on(cpu_online(cpu) ? cpu : here, &edge.work);
	put_cpu();
}

/* Prepare a listener for a run that begins at @now, and enable its interrupt. */
static void bitbang_edge_begin(struct bitbang_listener *listener,
			       enum bitbang_edge_context context, s64 now)
{
	s64 end = bitbang_listener_budget_end(listener, now) - bitbang_edge_wake_ns(listener);
	bool no_edge = listener->irq.on && !listener->edge_seen;

	/* From poll_until on, the run looks for a good moment to end. */
	listener->poll_until = max(end - 2 * listener->timing.bit_ns, (now + end) >> 1);
	/* A monitor must get an event even for a pulse that ended before its interrupt came. */
	if (listener->monitor && listener->edge_seen)
		WRITE_ONCE(listener->kicked, true);
	listener->edge_seen = false;
	listener->defers_gaps = no_edge && context != BITBANG_IN_WORK;
	/* No interrupt came before the work item, so the line has kept its level until then. */
	if (no_edge && context == BITBANG_IN_WORK && listener->irq_cpu == smp_processor_id())
		listener->sampled = max(listener->sampled, edge.irqs_on - listener->latency_ns);
	bitbang_irq_set_enabled(&listener->irq, !listener->loopback);
}

/*
 * Finish a run for one listener. Returns true if it needs the work item, either because a gap
 * has been held back or because its plan's safe_until is about to pass.
 */
static bool bitbang_edge_end(struct bitbang_listener *listener, s64 since, s64 now)
{
	const struct bitbang_plan *plan = &listener->plan;

	if (listener->undelivered) {
		listener->undelivered = false;
		listener->ops->deliver(listener);
	}
	bitbang_count_irq_off(listener->bb, now - since);

	return listener->sampled < since ||
	       (plan->activity == BITBANG_IDLE && plan->safe_until &&
		plan->safe_until - bitbang_edge_lead_ns(listener) <= now);
}

/*
 * Start a pause if the back end has used more than its share of the CPU, as on a noisy line.
 * No pause starts while it would make an output wrong. Returns true during a pause.
 */
static bool bitbang_edge_throttle(const struct bitbang_listener *first, s64 now)
{
	struct bitbang_listener *listener;
	u32 pause_ns;

	if (now < edge.paused_until)
		return true;

	pause_ns = bitbang_throttle_enter(now, first->latency_ns);
	if (likely(!pause_ns))
		return false;

	bitbang_for_each_listener(listener, &edge.listeners)
		if (listener->plan.harmful_at != BITBANG_NEVER)
			return false;

	bitbang_for_each_listener(listener, &edge.listeners) {
		atomic_long_inc(&listener->bb->stats[BITBANG_PAUSES]);
		bitbang_irq_set_enabled(&listener->irq, false);
	}
	edge.paused_until = now + pause_ns;
	bitbang_throttle_exit(now, now);

	return true;
}

/* Sample all lines until no listener needs polling, and arm the timer. Called under edge.lock. */
static void bitbang_edge_run(enum bitbang_edge_context context, s64 since)
{
	enum bitbang_edge_action action;
	struct bitbang_listener *listener;
	bool needs_work, woken = true;
	s64 now = since, wake;
	u32 min_delay_ns;

	listener = list_first_entry_or_null(&edge.listeners, typeof(*listener), backend_node);
	if (!listener)
		return;
	if (bitbang_edge_throttle(listener, since)) {
		hrtimer_start(&edge.timer, edge.paused_until, HRTIMER_MODE_ABS_PINNED_HARD);
		return;
	}

	min_delay_ns = bitbang_min_timer_delay_ns(listener->bb, listener->latency_ns);
	bitbang_for_each_listener(listener, &edge.listeners)
		bitbang_edge_begin(listener, context, since);

	do {
		do {
			now = bitbang_sample_listeners(&edge.listeners, now, woken);
			woken = false;
		} while (context != BITBANG_IN_TIMER && bitbang_edge_in_frame(now));

		action = bitbang_edge_decide(since, now, now + min_delay_ns, &wake);
		needs_work = action == BITBANG_EDGE_SAMPLE && context == BITBANG_IN_TIMER;
	} while (action != BITBANG_EDGE_SLEEP && !needs_work);

	bitbang_for_each_listener(listener, &edge.listeners)
		needs_work |= bitbang_edge_end(listener, since, now);
	/*
	 * Other timers have become due during this long callback. If ours is due again when they
	 * have run, hrtimer_interrupt() takes that for a hang and delays all timers.
	 */
	if (context == BITBANG_IN_TIMER && now - since > BITBANG_EDGE_LONG_CALLBACK_NS) {
		wake = max(wake, now + edge.late_ns);
		needs_work = true;
	}
	if (needs_work)
		bitbang_edge_kick();

	now = ktime_get_ns();
	if (wake < BITBANG_NEVER - NSEC_PER_SEC)
		hrtimer_start(&edge.timer, max(wake, now + min_delay_ns),
			      HRTIMER_MODE_ABS_PINNED_HARD);
	bitbang_throttle_exit(since, now);
}

static enum hrtimer_restart bitbang_edge_timer(struct hrtimer *timer)
{
	s64 now, late_ns;

	raw_spin_lock(&edge.lock);
	now = ktime_get_ns();
	late_ns = min_t(s64, now - hrtimer_get_expires(timer), BITBANG_EDGE_MAX_LATE_NS);
	edge.late_ns = max_t(s64, late_ns,
			     edge.late_ns - (edge.late_ns >> BITBANG_EDGE_DECAY_SHIFT) - 1);
	bitbang_edge_run(BITBANG_IN_TIMER, now);
	raw_spin_unlock(&edge.lock);

	return HRTIMER_NORESTART;
}

irqreturn_t bitbang_edge_interrupt(int irq, void *data)
{
	struct bitbang_listener *listener = data;

	raw_spin_lock(&edge.lock);
	bitbang_irq_restore_mask(&listener->irq);
	listener->edge_seen = true;
	listener->irq_cpu = smp_processor_id();
	WRITE_ONCE(edge.cpu, listener->irq_cpu);
	bitbang_record_traffic();
	bitbang_edge_run(BITBANG_IN_EDGE, ktime_get_ns());
	raw_spin_unlock(&edge.lock);

	return IRQ_HANDLED;
}

static void bitbang_edge_work(struct work_struct *work)
{
	s64 irqs_on = ktime_get_ns();

	raw_spin_lock_irq(&edge.lock);
	edge.irqs_on = irqs_on;
	bitbang_edge_run(BITBANG_IN_WORK, ktime_get_ns());
	raw_spin_unlock_irq(&edge.lock);
}

/*
 * The slow path of bitbang_sample_monitors(), which a controller calls between the accesses of its
 * own transfer. That controller must not be delayed, so this gives up if the lock is taken.
 */
s64 __bitbang_sample_monitors(s64 now, s64 deadline)
{
	struct bitbang_listener *listener;
	unsigned long flags;

	if (deadline - now < READ_ONCE(bitbang_monitors_ns) ||
	    !raw_spin_trylock_irqsave(&edge.lock, flags))
		return now;

	now = bitbang_sample_irqless_monitors(&edge.listeners, ktime_get_ns());
	bitbang_for_each_listener(listener, &edge.listeners)
		if (listener->undelivered)
			bitbang_edge_kick();
	raw_spin_unlock_irqrestore(&edge.lock, flags);

	return now;
}
EXPORT_SYMBOL_GPL(__bitbang_sample_monitors);

/* Return the time that @listener adds to __bitbang_sample_monitors(): a sample and an event. */
static u32 bitbang_edge_monitor_ns(const struct bitbang_listener *listener)
{
	if (!bitbang_is_irqless_monitor(listener))
		return 0;

	return listener->sample_ns + BITBANG_EDGE_EVENT_CLOCK_READS * listener->stamp_ns;
}

static void bitbang_edge_notify(struct bitbang_listener *listener)
{
	u32 valid_ns = listener->plan.valid_ns;

	listener->undelivered |= listener->plan.deliver;
	/* Exempt valid frames, except for a 64th, so that endless traffic is still throttled. */
	bitbang_throttle_exempt(valid_ns - valid_ns / 64);
}

static u32 bitbang_edge_default_budget_us(const struct bitbang_listener *listener)
{
	return listener->timing.budget_us;
}

static void bitbang_edge_describe(const struct bitbang_listener *listener, char *text, size_t size)
{
	u32 wake_ns = bitbang_edge_wake_ns(listener);
	u32 period_ns = bitbang_edge_period_ns(listener, listener->timing.idle_resolution_ns);
	u32 percent = DIV_ROUND_UP(100 * wake_ns, period_ns + wake_ns);

	snprintf(text, size, "takes about %u%% of the CPU while the line is idle",
		 listener->timing.idle_resolution_ns ? percent : 0);
}

static void bitbang_edge_attach(struct bitbang_listener *listener)
{
	raw_spin_lock_irq(&edge.lock);
	if (list_empty(&edge.listeners))
		edge.late_ns = BITBANG_EDGE_FIRST_LATE_NS;
	list_add_tail_rcu(&listener->backend_node, &edge.listeners);
	WRITE_ONCE(bitbang_monitors_ns, bitbang_monitors_ns + bitbang_edge_monitor_ns(listener));
	raw_spin_unlock_irq(&edge.lock);

	bitbang_edge_kick();
}

static void bitbang_edge_detach(struct bitbang_listener *listener)
{
	raw_spin_lock_irq(&edge.lock);
	list_del_rcu(&listener->backend_node);
	bitbang_irq_set_enabled(&listener->irq, false);
	WRITE_ONCE(bitbang_monitors_ns, bitbang_monitors_ns - bitbang_edge_monitor_ns(listener));
	raw_spin_unlock_irq(&edge.lock);

	if (list_empty(&edge.listeners))
		bitbang_edge_stop();
}

void bitbang_edge_stop(void)
{
	hrtimer_cancel(&edge.timer);
	fewwire_bh_work_flush(&edge.work);
}

void bitbang_edge_init(void)
{
	hrtimer_setup(&edge.timer, bitbang_edge_timer, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_PINNED_HARD);
	fewwire_bh_work_init(&edge.work, bitbang_edge_work);
}

const struct bitbang_backend bitbang_edge_backend = {
	.name = "edge",
	.sleeps = true,
	.default_budget_us = bitbang_edge_default_budget_us,
	.describe = bitbang_edge_describe,
	.attach = bitbang_edge_attach,
	.detach = bitbang_edge_detach,
	.kick = bitbang_edge_kick,
	.notify = bitbang_edge_notify,
};
