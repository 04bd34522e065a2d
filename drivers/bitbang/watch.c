// SPDX-License-Identifier: GPL-2.0-only
/*
 * Watches: calls a controller's run() after the edges of a line and at the times that it asks
 * for. See <linux/bitbang-watch.h>.
 */

#include <linux/bitbang-watch.h>
#include <linux/device.h>
#include <linux/export.h>
#include <linux/fewwire-compat.h>
#include <linux/interrupt.h>

#include "internal.h"

/* Set the timer to expire at @time, or cancel it for 0. */
static void bitbang_watch_arm(struct bitbang_watch *watch, s64 time)
{
	if (time == watch->armed)
		return;

	watch->armed = time;
	if (time)
		hrtimer_start(&watch->timer, time, HRTIMER_MODE_ABS_PINNED_HARD);
	else
		hrtimer_try_to_cancel(&watch->timer);
}

/* Enable or disable the line's interrupt. Returns true if an edge was missed while it was off. */
static bool bitbang_watch_enable_edges(struct bitbang_watch *watch, bool on)
{
	if (on == watch->edge_irq.on || !watch->line)
		return false;

	bitbang_irq_set_enabled(&watch->edge_irq, on);

	return on && !watch->trigger && (gpiod_get_value(watch->line) > 0) != watch->level;
}

/**
 * bitbang_watch_mute() - disable the line's interrupt until run() returns
 * @watch: the watch
 *
 * On most GPIO chips, this also discards an edge that is pending.
 *
 * Context: the watch's run().
 */
void bitbang_watch_mute(struct bitbang_watch *watch)
{
	bitbang_watch_enable_edges(watch, false);
}
EXPORT_SYMBOL_GPL(bitbang_watch_mute);

/* Make run() release the bus, for a pause that lasts @until, or for good if that is 0. */
static void bitbang_watch_halt(struct bitbang_watch *watch, s64 now, s64 until)
{
	watch->paused_until = until;
	watch->run(watch, BITBANG_HALT, now);
	bitbang_watch_enable_edges(watch, false);
	bitbang_watch_arm(watch, until);
}

/* Call run(), and set up the interrupt and the timer as it asks. Returns the current time. */
static s64 bitbang_watch_call(struct bitbang_watch *watch, enum bitbang_cause cause, s64 since)
{
	s64 now, expires = 0;
	bool changed;

	watch->run(watch, cause, since);
	changed = bitbang_watch_enable_edges(watch, watch->edges);
	now = ktime_get_ns();

	/* The timer stands in for the interrupt of an edge that came while that was disabled. */
	if (changed)
		expires = now + watch->rest_ns;
	else if (watch->wake)
		expires = max(watch->wake, now + watch->rest_ns);
	bitbang_watch_arm(watch, expires);

	return now;
}

/**
 * bitbang_watch_visit() - call a watch's run() once, from another watch's run()
 * @watch: the watch to call
 *
 * A watch that busy-waits keeps the interrupts of other watches from being handled. It can call
 * this for them meanwhile, so that they do not miss their edges.
 *
 * Return: false if @watch is stopped, paused or locked, and was not called.
 */
bool bitbang_watch_visit(struct bitbang_watch *watch)
{
	bool active;

	if (!raw_spin_trylock(&watch->lock))
		return false;

	watch->deadline = ktime_get_ns();
	active = watch->started && watch->deadline >= watch->paused_until;
	if (active)
		bitbang_watch_call(watch, BITBANG_VISIT, watch->deadline);
	raw_spin_unlock(&watch->lock);

	return active;
}
EXPORT_SYMBOL_GPL(bitbang_watch_visit);

/**
 * bitbang_watch_excuse() - exempt some of a watch's time from throttling
 * @ns: the time that is not to count
 *
 * This is for work that the user has asked for, whatever CPU time it takes.
 *
 * Context: a watch's run().
 */
void bitbang_watch_excuse(u64 ns)
{
	bitbang_throttle_exempt(ns);
}
EXPORT_SYMBOL_GPL(bitbang_watch_excuse);

/* Handle an edge or the timer: call run(), unless the watch is stopped or must pause. */
static void bitbang_watch_handle_locked(struct bitbang_watch *watch, enum bitbang_cause cause)
{
	s64 since = ktime_get_ns(), now;
	struct bitbang *bb = watch->bb;
	u32 pause_ns;

	if (cause == BITBANG_TIMER)
		watch->armed = 0;
	if (cause == BITBANG_EDGE) {
		bitbang_irq_restore_mask(&watch->edge_irq);
		bitbang_record_traffic();
	}
	if (!watch->started)
		return;
	if (since < watch->paused_until) {
		bitbang_watch_arm(watch, watch->paused_until);
		return;
	}

	pause_ns = bitbang_throttle_enter(since, watch->latency_ns);
	if (pause_ns) {
		atomic_long_inc(&bb->stats[BITBANG_PAUSES]);
		bitbang_watch_halt(watch, since, since + pause_ns);
		now = ktime_get_ns();
	} else {
		watch->deadline = since + bitbang_burst_ns(bb);
		now = bitbang_watch_call(watch, cause, since);
	}

	bitbang_throttle_exit(since, now);
	bitbang_count_irq_off(bb, now - since);
}

static void bitbang_watch_handle(struct bitbang_watch *watch, enum bitbang_cause cause)
{
	raw_spin_lock(&watch->lock);
	bitbang_watch_handle_locked(watch, cause);
	raw_spin_unlock(&watch->lock);
}

static void bitbang_watch_forwarded(struct bitbang_watch *watch, enum bitbang_cause cause)
{
	bitbang_watch_handle(watch, cause);
	atomic_dec_return_release(&watch->forwards_pending);
}

static void bitbang_watch_forwarded_timer(void *watch)
{
	bitbang_watch_forwarded(watch, BITBANG_TIMER);
}

static void bitbang_watch_forwarded_edge(void *watch)
{
	bitbang_watch_forwarded(watch, BITBANG_EDGE);
}

/* Handle an interrupt here, or forward it by IPI if the watch is pinned to another CPU. */
static void bitbang_watch_route(struct bitbang_watch *watch, enum bitbang_cause cause)
{
	int cpu = READ_ONCE(watch->cpu), ret;

	if (cpu >= 0 && cpu != smp_processor_id() && cpu_online(cpu)) {
		atomic_inc(&watch->forwards_pending);
		ret = smp_call_function_single_async(cpu, &watch->forward_csd[cause]);
		if (ret)
			atomic_dec(&watch->forwards_pending);
		/* -EBUSY means that an earlier call for the same cause is still to run. */
		if (!ret || ret == -EBUSY)
			return;
	}

	bitbang_watch_handle(watch, cause);
}

static enum hrtimer_restart bitbang_watch_timer_fn(struct hrtimer *timer)
{
	bitbang_watch_route(container_of(timer, struct bitbang_watch, timer), BITBANG_TIMER);

	return HRTIMER_NORESTART;
}

static irqreturn_t bitbang_watch_interrupt(int irq, void *watch)
{
	bitbang_watch_route(watch, BITBANG_EDGE);

	return IRQ_HANDLED;
}

/**
 * bitbang_watch_lock() - take the lock under which run() is called, and disable interrupts
 * @watch: the watch
 */
void bitbang_watch_lock(struct bitbang_watch *watch)
	__acquires(&watch->lock)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&watch->lock, flags);
	watch->flags = flags;
}
EXPORT_SYMBOL_GPL(bitbang_watch_lock);

/**
 * bitbang_watch_unlock() - undo bitbang_watch_lock()
 * @watch: the watch
 */
void bitbang_watch_unlock(struct bitbang_watch *watch)
	__releases(&watch->lock)
{
	raw_spin_unlock_irqrestore(&watch->lock, watch->flags);
}
EXPORT_SYMBOL_GPL(bitbang_watch_unlock);

/**
 * bitbang_watch_kick() - have run() called as soon as possible, because it has new work
 * @watch: the watch, whose lock the caller holds
 */
void bitbang_watch_kick(struct bitbang_watch *watch)
{
	s64 now = ktime_get_ns();

	lockdep_assert_held(&watch->lock);

	if (watch->started && now >= watch->paused_until && (!watch->armed || watch->armed > now))
		bitbang_watch_arm(watch, now);
}
EXPORT_SYMBOL_GPL(bitbang_watch_kick);

/**
 * bitbang_watch_pin() - choose the CPU on which run() is called
 * @watch: the watch, started or not
 * @cpu: the CPU, or -1 for whichever CPU takes the interrupt
 *
 * If the line's interrupt cannot be moved, as behind a chained handler, each edge is forwarded
 * to @cpu by IPI. While @cpu is offline, run() is called on any CPU.
 *
 * Context: may sleep.
 * Return: 0, or -EINVAL if @cpu is not online.
 */
int bitbang_watch_pin(struct bitbang_watch *watch, int cpu)
{
	if (cpu < -1 || cpu >= (int)nr_cpu_ids || (cpu >= 0 && !cpu_online(cpu)))
		return -EINVAL;

	WRITE_ONCE(watch->cpu, cpu);
	bitbang_irq_set_cpu(&watch->edge_irq, cpu);

	return 0;
}
EXPORT_SYMBOL_GPL(bitbang_watch_pin);

/**
 * bitbang_watch_measure() - measure read_ns again, as the CPU's speed may have changed
 * @watch: a watch that has a line and is stopped
 */
void bitbang_watch_measure(struct bitbang_watch *watch)
{
	watch->read_ns = bitbang_time_read(watch->line);
}
EXPORT_SYMBOL_GPL(bitbang_watch_measure);

/**
 * bitbang_watch_shorten_rests() - lower a watch's rest_ns as far as is safe
 * @watch: the watch, which is stopped
 *
 * The default is twice the timer's latency. That is more than needed on a fast CPU with a slow
 * interrupt controller.
 */
void bitbang_watch_shorten_rests(struct bitbang_watch *watch)
{
	watch->rest_ns = bitbang_min_timer_delay_ns(watch->bb, watch->latency_ns);
}
EXPORT_SYMBOL_GPL(bitbang_watch_shorten_rests);

/**
 * bitbang_watch_resume() - undo bitbang_watch_suspend(), in any context
 * @watch: the watch
 */
void bitbang_watch_resume(struct bitbang_watch *watch)
{
	guard(bitbang_watch)(watch);

	watch->started = true;
	bitbang_watch_kick(watch);
}
EXPORT_SYMBOL_GPL(bitbang_watch_resume);

/**
 * bitbang_watch_suspend() - stop a watch for a short while, but keep its CPU latency request
 * @watch: the watch
 *
 * Context: may sleep.
 */
void bitbang_watch_suspend(struct bitbang_watch *watch)
{
	scoped_guard(bitbang_watch, watch) {
		if (watch->started)
			bitbang_watch_halt(watch, ktime_get_ns(), 0);
		watch->started = false;
	}

	/* Wait for handlers that are still running, or still on their way to the watch's CPU. */
	hrtimer_cancel(&watch->timer);
	if (watch->line)
		synchronize_irq(watch->irq);
	while (atomic_read_acquire(&watch->forwards_pending))
		cpu_relax();
}
EXPORT_SYMBOL_GPL(bitbang_watch_suspend);

/**
 * bitbang_watch_start() - start calling run(), unless the watch is already started
 * @watch: the watch
 *
 * Until bitbang_watch_stop(), the CPUs stay out of deep idle states.
 *
 * Context: may sleep under PREEMPT_RT.
 */
void bitbang_watch_start(struct bitbang_watch *watch)
{
	bitbang_qos_set(&watch->qos, true);
	bitbang_watch_resume(watch);
}
EXPORT_SYMBOL_GPL(bitbang_watch_start);

/**
 * bitbang_watch_stop() - call run() with %BITBANG_HALT, and then no more
 * @watch: the watch, started or not
 *
 * Context: may sleep.
 */
void bitbang_watch_stop(struct bitbang_watch *watch)
{
	bitbang_watch_suspend(watch);
	bitbang_qos_set(&watch->qos, false);
}
EXPORT_SYMBOL_GPL(bitbang_watch_stop);

/**
 * devm_bitbang_watch_get_pair() - request the two lines of a transceiver
 * @bb: the engine
 * @watch: its line is set to "rx-gpios", or to NULL if firmware names none
 * @tx: set to "tx-gpios", or to NULL likewise
 * @idle: the level at which @tx does not drive the bus
 *
 * Return: 0, or a negative error number whose reason has been logged.
 */
int devm_bitbang_watch_get_pair(struct bitbang *bb, struct bitbang_watch *watch,
				struct gpio_desc **tx, bool idle)
{
	return bitbang_gpio_get_pair(bb, &watch->line, tx, idle);
}
EXPORT_SYMBOL_GPL(devm_bitbang_watch_get_pair);

static void bitbang_watch_release(void *data)
{
	struct bitbang_watch *watch = data;

	list_del(&watch->node);
	bitbang_watch_stop(watch);
	bitbang_irq_free(&watch->edge_irq, watch);
}

/**
 * devm_bitbang_watch_init() - set up a watch, and leave it stopped
 * @bb: the engine
 * @watch: zeroed, except for the members that the controller sets
 *
 * Return: 0, or a negative error number whose reason has been logged.
 */
int devm_bitbang_watch_init(struct bitbang *bb, struct bitbang_watch *watch)
{
	int ret;

	watch->bb = bb;
	watch->latency_ns = bb->quiet_latency_ns;
	watch->rest_ns = 2 * bb->quiet_latency_ns;
	watch->cpu = -1;
	INIT_CSD(&watch->forward_csd[BITBANG_TIMER], bitbang_watch_forwarded_timer, watch);
	INIT_CSD(&watch->forward_csd[BITBANG_EDGE], bitbang_watch_forwarded_edge, watch);
	raw_spin_lock_init(&watch->lock);
	hrtimer_setup(&watch->timer, bitbang_watch_timer_fn, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_PINNED_HARD);

	if (watch->line) {
		bitbang_watch_measure(watch);
		ret = bitbang_irq_request(bb, &watch->edge_irq, watch->line, watch->trigger,
					  bitbang_watch_interrupt, watch);
		if (ret)
			return ret;
		watch->irq = watch->edge_irq.number;
	}

	list_add_tail(&watch->node, &bb->watches);

	return devm_add_action_or_reset(bb->dev, bitbang_watch_release, watch);
}
EXPORT_SYMBOL_GPL(devm_bitbang_watch_init);
