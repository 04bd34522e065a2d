// SPDX-License-Identifier: GPL-2.0-only
/*
 * The part that both back ends share: samples the listeners' inputs, passes the events to their
 * protocols, and makes the writes that the protocols have planned.
 *
 * Every access lies between two clock readings. So whatever delays a back end, the protocol
 * learns for how long its input was not sampled.
 */

#include <linux/export.h>
#include <linux/rculist.h>

#include "backend.h"

static void bitbang_listener_write(struct bitbang_listener *listener, bool level)
{
	listener->output = level;
	if (!listener->loopback)
		gpiod_set_value(listener->tx, level);
}

/* Read the input into @event. After a write, this read also flushes that write. */
static __always_inline void bitbang_listener_read(struct bitbang_listener *listener,
						  struct bitbang_event *event, s64 now)
{
	listener->samples++;
	event->earliest = listener->sampled;
	event->sampled = now;
	if (unlikely(listener->loopback))
		event->level = listener->output;
	else
		event->level = gpiod_get_value(listener->rx ?: listener->tx) > 0;
	event->latest = ktime_get_ns();
}

/* Pass @event to the protocol, and release the lock. Returns the current time. */
static s64 bitbang_listener_call_protocol(struct bitbang_listener *listener,
					  const struct bitbang_event *event)
	__releases(&listener->lock)
{
	const struct bitbang_backend *backend = listener->backend;
	struct bitbang_plan *plan = &listener->plan;

	if (READ_ONCE(listener->kicked)) {
		/*
		 * Clear the flag before the protocol reads its state. The protocol then sees what
		 * was queued before an earlier kick, and a later kick leaves the flag set.
		 */
		smp_store_mb(listener->kicked, false);
	}

	listener->sampled = event->sampled;
	if (backend) {
		listener->level = event->level;
		*plan = BITBANG_EMPTY_PLAN;
		listener->ops->event(listener, event, plan);
		if (backend->sleeps)
			plan->timer = min(plan->timer, plan->renew_at);
	}
	raw_spin_unlock(&listener->lock);

	if (unlikely(plan->deliver || plan->valid_ns) && backend)
		backend->notify(listener);

	return ktime_get_ns();
}

/* Wait for the planned write and make it, unless it is late. Then sample, and call the protocol. */
static s64 bitbang_listener_timed_write(struct bitbang_listener *listener, s64 now)
{
	const struct bitbang_plan *plan = &listener->plan;
	struct bitbang_event event = { .drive = BITBANG_DRIVE_MADE };

	raw_spin_lock(&listener->lock);
	/* The frame was aborted after the caller had seen the plan. */
	if (plan->drive_at == BITBANG_NEVER) {
		raw_spin_unlock(&listener->lock);
		return now;
	}

	event.driven = bitbang_spin(&listener->bb->wait, now, plan->drive_at);
	if (plan->drive_slack_ns != BITBANG_NO_DEADLINE &&
	    event.driven - plan->drive_at > plan->drive_slack_ns)
		event.drive = BITBANG_DRIVE_LATE;
	else
		bitbang_listener_write(listener, plan->drive_level);

	bitbang_listener_read(listener, &event, ktime_get_ns());
	bitbang_event_classify(&event, plan, listener->level);

	return bitbang_listener_call_protocol(listener, &event);
}

/*
 * Whether to hold back the event for a gap on an idle line. The edge back end may yet prove
 * that there was no edge in the gap; see the comment at the top of edge.c.
 */
static bool bitbang_listener_defers_gap(const struct bitbang_listener *listener,
					const struct bitbang_event *event)
{
	return listener->defers_gaps && event->type == BITBANG_EVENT_GAP &&
	       event->level == listener->level && listener->plan.activity == BITBANG_IDLE &&
	       event->latest > listener->plan.safe_until;
}

/* Take one sample, and call the protocol if that gives an event. Returns the current time. */
static __always_inline s64 bitbang_listener_sample(struct bitbang_listener *listener, s64 now)
{
	struct bitbang_event event;

	event.drive = BITBANG_DRIVE_NONE;
	bitbang_listener_read(listener, &event, now);
	/* During a frame, a kick waits for the next event, so that it cannot delay a write. */
	if (!bitbang_event_classify(&event, &listener->plan, listener->level) &&
	    (!READ_ONCE(listener->kicked) || listener->plan.activity == BITBANG_FRAME)) {
		listener->sampled = now;
		return event.latest;
	}
	if (bitbang_listener_defers_gap(listener, &event))
		return event.latest;

	raw_spin_lock(&listener->lock);

	return bitbang_listener_call_protocol(listener, &event);
}

/* Whether to make the planned write now, because another sample first could make it late. */
static __always_inline bool bitbang_write_is_due(const struct bitbang_listener *listener,
						 s64 now, bool woken)
{
	const struct bitbang_plan *plan = &listener->plan;

	if (plan->drive_at - now >= listener->sample_ns + listener->sample_ns / 2 ||
	    (woken && plan->activity == BITBANG_FRAME))
		return false;

	/*
	 * Once the budget is used up, do not begin to send something that can wait. Otherwise two
	 * listeners could take turns at keeping interrupts off for ever.
	 */
	return plan->drive_slack_ns != BITBANG_NO_DEADLINE || now < listener->poll_until ||
	       plan->drive_level == listener->idle_level || plan->harmful_at != BITBANG_NEVER;
}

/* Make the writes that are due, and update @now. Returns true if there was any. */
static __always_inline bool bitbang_make_due_writes(struct list_head *listeners, s64 *now,
						    bool woken)
{
	struct bitbang_listener *listener;
	bool driven = false;

	bitbang_for_each_listener(listener, listeners) {
		if (unlikely(bitbang_write_is_due(listener, *now, woken))) {
			*now = bitbang_listener_timed_write(listener, *now);
			driven = true;
		}
	}

	return driven;
}

/*
 * Sample each listener's input once, and make the writes that become due meanwhile. Returns the
 * current time. If the back end has just @woken, a listener in a frame is sampled before its
 * write is made, as its plan may be out of date.
 */
s64 bitbang_sample_listeners(struct list_head *listeners, s64 now, bool woken)
{
	struct bitbang_listener *listener;

	bitbang_for_each_listener(listener, listeners) {
		/* A write takes long enough for another listener's write to become due. */
		if (bitbang_make_due_writes(listeners, &now, woken))
			bitbang_make_due_writes(listeners, &now, woken);
		now = bitbang_listener_sample(listener, now);
	}

	return now;
}

/* Sample the monitors among @listeners that have no interrupt. Returns the current time. */
s64 bitbang_sample_irqless_monitors(struct list_head *listeners, s64 now)
{
	struct bitbang_listener *listener;

	bitbang_for_each_listener(listener, listeners)
		if (bitbang_is_irqless_monitor(listener))
			now = bitbang_listener_sample(listener, now);

	return now;
}

/* Return the time by which the listener needs its next sample or write, or else it loses data. */
s64 bitbang_listener_deadline(const struct bitbang_listener *listener)
{
	const struct bitbang_plan *plan = &listener->plan;
	s64 deadline = BITBANG_NEVER;

	if (plan->resolution_ns)
		deadline = plan->safe_until ?: listener->sampled + plan->resolution_ns;
	if (plan->drive_at != BITBANG_NEVER && plan->drive_slack_ns != BITBANG_NO_DEADLINE)
		deadline = min(deadline, plan->drive_at + plan->drive_slack_ns);

	return deadline;
}

/*
 * Return the time from which interrupts must stay off. If the output has not been written by the
 * plan's harmful_at, other nodes get wrong data. Any handler that runs before then could be long,
 * so interrupts go off as early as the budget allows.
 */
s64 bitbang_listener_hold_start(const struct bitbang_listener *listener)
{
	return listener->plan.harmful_at - bitbang_burst_ns(listener->bb);
}

/*
 * Return when an interrupts-off section that began at @since should end. Part of the budget is
 * kept in reserve, in case a plan's harmful_at then requires the section to go on.
 */
s64 bitbang_listener_budget_end(const struct bitbang_listener *listener, s64 since)
{
	u32 budget_ns = bitbang_burst_ns(listener->bb);

	return since + budget_ns - min(listener->timing.hold_ns, budget_ns / 2);
}

/**
 * bitbang_listener_kick() - have the protocol called soon, because it has new work
 * @listener: the listener, which need not be started or locked
 */
void bitbang_listener_kick(struct bitbang_listener *listener)
{
	const struct bitbang_backend *backend = READ_ONCE(listener->backend);

	/* Pairs with the barrier in bitbang_listener_call_protocol(). */
	smp_store_release(&listener->kicked, true);
	if (backend && backend->kick)
		backend->kick();
}
EXPORT_SYMBOL_GPL(bitbang_listener_kick);

/**
 * bitbang_listener_abort() - set the output to its idle level, and call the protocol's abort()
 * @listener: the listener, whose lock the caller holds
 */
void bitbang_listener_abort(struct bitbang_listener *listener)
{
	lockdep_assert_held(&listener->lock);

	bitbang_listener_write(listener, listener->idle_level);
	listener->plan.activity = BITBANG_IDLE;
	listener->plan.drive_at = BITBANG_NEVER;
	listener->plan.harmful_at = BITBANG_NEVER;
	listener->ops->abort(listener, ktime_get_ns());
	bitbang_listener_kick(listener);
}
EXPORT_SYMBOL_GPL(bitbang_listener_abort);

/**
 * bitbang_listener_lock() - take the lock under which the protocol runs, and disable interrupts
 * @listener: the listener
 */
void bitbang_listener_lock(struct bitbang_listener *listener)
	__acquires(&listener->lock)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&listener->lock, flags);
	listener->flags = flags;
}
EXPORT_SYMBOL_GPL(bitbang_listener_lock);

/**
 * bitbang_listener_unlock() - undo bitbang_listener_lock()
 * @listener: the listener
 */
void bitbang_listener_unlock(struct bitbang_listener *listener)
	__releases(&listener->lock)
{
	raw_spin_unlock_irqrestore(&listener->lock, listener->flags);
}
EXPORT_SYMBOL_GPL(bitbang_listener_unlock);
