// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs a controller for the edges of a line and at its chosen times.
 */

#include <linux/bitbang-watch.h>
#include <linux/device.h>
#include <linux/export.h>
#include <linux/fewwire-compat.h>
#include <linux/interrupt.h>

#include "internal.h"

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

/* Returns whether the line changed while its interrupt was off. */
static bool bitbang_watch_want_edges(struct bitbang_watch *watch, bool on)
{
	if (on == watch->edge_irq.on || !watch->line)
		return false;

	bitbang_irq_switch(&watch->edge_irq, on);

	return on && !watch->trigger && (gpiod_get_value(watch->line) > 0) != watch->level;
}

/**
 * bitbang_watch_mute() - turn the line's interrupt off for the rest of this run
 * @watch: the watch
 *
 * On most GPIO chips, that also forgets the edges so far.
 *
 * Context: the watch's run().
 */
void bitbang_watch_mute(struct bitbang_watch *watch)
{
	bitbang_watch_want_edges(watch, false);
}
EXPORT_SYMBOL_GPL(bitbang_watch_mute);

static void bitbang_watch_halt(struct bitbang_watch *watch, s64 now, s64 until)
{
	watch->paused_until = until;
	watch->run(watch, BITBANG_HALT, now);
	bitbang_watch_want_edges(watch, false);
	bitbang_watch_arm(watch, until);
}

/* Returns the time afterwards. */
static s64 bitbang_watch_call(struct bitbang_watch *watch, enum bitbang_cause cause, s64 since)
{
	bool changed;
	s64 now;

	watch->run(watch, cause, since);
	changed = bitbang_watch_want_edges(watch, watch->edges);
	now = ktime_get_ns();
	bitbang_watch_arm(watch, changed || watch->wake ?
			  max(changed ? 0 : watch->wake, now + watch->rest_ns) : 0);

	return now;
}

/**
 * bitbang_watch_visit() - run a watch once from within another's run()
 * @watch: the watch
 *
 * Watches that visit each other while they spin do not blind each other.
 *
 * Return: false if it is stopped, paused or locked.
 */
bool bitbang_watch_visit(struct bitbang_watch *watch)
{
	bool awake;

	if (!raw_spin_trylock(&watch->lock))
		return false;

	watch->deadline = ktime_get_ns();
	awake = watch->started && watch->deadline >= watch->paused_until;
	if (awake)
		bitbang_watch_call(watch, BITBANG_VISIT, watch->deadline);
	raw_spin_unlock(&watch->lock);

	return awake;
}
EXPORT_SYMBOL_GPL(bitbang_watch_visit);

static void bitbang_watch_serve(struct bitbang_watch *watch, enum bitbang_cause cause)
{
	s64 since = ktime_get_ns(), now;
	struct bitbang *bb = watch->bb;
	u32 pause_ns;

	if (cause == BITBANG_TIMER)
		watch->armed = 0;
	if (cause == BITBANG_EDGE) {
		bitbang_irq_restore_mask(&watch->edge_irq);
		bitbang_note_traffic();
	}
	if (!watch->started)
		return;
	if (since < watch->paused_until) {
		bitbang_watch_arm(watch, watch->paused_until);
		return;
	}

	pause_ns = bitbang_share_enter(since, watch->latency_ns);
	if (pause_ns) {
		atomic_long_inc(&bb->stats[BITBANG_PAUSES]);
		bitbang_watch_halt(watch, since, since + pause_ns);
		now = ktime_get_ns();
	} else {
		watch->deadline = since + bitbang_burst_ns(bb);
		now = bitbang_watch_call(watch, cause, since);
	}

	bitbang_share_leave(since, now);
	bitbang_count_irq_off(bb, now - since);
}

static void bitbang_watch_enter(struct bitbang_watch *watch, enum bitbang_cause cause)
{
	raw_spin_lock(&watch->lock);
	bitbang_watch_serve(watch, cause);
	raw_spin_unlock(&watch->lock);
}

static void bitbang_watch_relayed(struct bitbang_watch *watch, enum bitbang_cause cause)
{
	bitbang_watch_enter(watch, cause);
	atomic_dec_return_release(&watch->relaying);
}

static void bitbang_watch_relayed_tick(void *watch)
{
	bitbang_watch_relayed(watch, BITBANG_TIMER);
}

static void bitbang_watch_relayed_edge(void *watch)
{
	bitbang_watch_relayed(watch, BITBANG_EDGE);
}

/* An interrupt that reaches another CPU than the watch's own is passed on. */
static void bitbang_watch_route(struct bitbang_watch *watch, enum bitbang_cause cause)
{
	int cpu = READ_ONCE(watch->cpu), ret;

	if (cpu >= 0 && cpu != smp_processor_id() && cpu_online(cpu)) {
		atomic_inc(&watch->relaying);
		ret = smp_call_function_single_async(cpu, &watch->relay[cause]);
		if (ret)
			atomic_dec(&watch->relaying);
		if (!ret || ret == -EBUSY)
			return;
	}

	bitbang_watch_enter(watch, cause);
}

static enum hrtimer_restart bitbang_watch_tick(struct hrtimer *timer)
{
	bitbang_watch_route(container_of(timer, struct bitbang_watch, timer), BITBANG_TIMER);

	return HRTIMER_NORESTART;
}

static irqreturn_t bitbang_watch_edge(int irq, void *watch)
{
	bitbang_watch_route(watch, BITBANG_EDGE);

	return IRQ_HANDLED;
}

/**
 * bitbang_watch_lock() - keep run() out, and turn interrupts off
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
 * bitbang_watch_unlock() - let run() in again
 * @watch: the watch
 */
void bitbang_watch_unlock(struct bitbang_watch *watch)
	__releases(&watch->lock)
{
	raw_spin_unlock_irqrestore(&watch->lock, watch->flags);
}
EXPORT_SYMBOL_GPL(bitbang_watch_unlock);

/**
 * bitbang_watch_kick() - have run() called soon, because it has new work
 * @watch: the watch, which is locked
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
 * bitbang_watch_pin() - choose the CPU for run()
 * @watch: the watch, started or not
 * @cpu: the CPU, or -1 for whichever takes the interrupt
 *
 * Where the line's interrupt cannot be moved, as behind a chained handler, each
 * edge reaches that CPU by way of a second interrupt. While it is offline, any will do.
 *
 * Context: may sleep.
 * Return: 0, or -EINVAL if there is no such CPU online.
 */
int bitbang_watch_pin(struct bitbang_watch *watch, int cpu)
{
	if (cpu < -1 || cpu >= (int)nr_cpu_ids || (cpu >= 0 && !cpu_online(cpu)))
		return -EINVAL;

	WRITE_ONCE(watch->cpu, cpu);
	bitbang_irq_pin(&watch->edge_irq, cpu);

	return 0;
}
EXPORT_SYMBOL_GPL(bitbang_watch_pin);

/**
 * bitbang_watch_measure() - time the line again, as the CPU's speed may have changed
 * @watch: a watch with a line, stopped
 */
void bitbang_watch_measure(struct bitbang_watch *watch)
{
	watch->read_ns = bitbang_time_read(watch->line);
}
EXPORT_SYMBOL_GPL(bitbang_watch_measure);

/**
 * bitbang_watch_shorten_rests() - let the timer come back sooner where interrupts are slow
 * @watch: the watch, stopped
 */
void bitbang_watch_shorten_rests(struct bitbang_watch *watch)
{
	watch->rest_ns = bitbang_exit_ns(watch->bb, watch->latency_ns);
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
 * bitbang_watch_suspend() - halt run() for a short while, and keep the CPU latency request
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

	hrtimer_cancel(&watch->timer);
	if (watch->line)
		synchronize_irq(watch->irq);
	while (atomic_read_acquire(&watch->relaying))
		cpu_relax();
}
EXPORT_SYMBOL_GPL(bitbang_watch_suspend);

/**
 * bitbang_watch_start() - begin to call run(), if that has not begun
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
 * bitbang_watch_stop() - halt run(), and call it no more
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
 * devm_bitbang_watch_get_pair() - claim the two lines of a transceiver
 * @bb: the engine
 * @watch: gets "rx-gpios" as its line, or NULL if firmware names none
 * @tx: gets "tx-gpios", likewise
 * @idle: the level at which that leaves the bus alone
 *
 * Return: 0, or an error once the reason has been logged.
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
 * devm_bitbang_watch_init() - set a watch up, stopped
 * @bb: the engine
 * @watch: zeroed, but for what the controller sets
 *
 * Return: 0, or an error once the reason has been logged.
 */
int devm_bitbang_watch_init(struct bitbang *bb, struct bitbang_watch *watch)
{
	int ret;

	watch->bb = bb;
	watch->latency_ns = bb->quiet_latency_ns;
	watch->rest_ns = 2 * bb->quiet_latency_ns;
	watch->cpu = -1;
	INIT_CSD(&watch->relay[BITBANG_TIMER], bitbang_watch_relayed_tick, watch);
	INIT_CSD(&watch->relay[BITBANG_EDGE], bitbang_watch_relayed_edge, watch);
	raw_spin_lock_init(&watch->lock);
	hrtimer_setup(&watch->timer, bitbang_watch_tick, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_PINNED_HARD);

	if (watch->line) {
		bitbang_watch_measure(watch);
		ret = bitbang_irq_request(bb, &watch->edge_irq, watch->line, watch->trigger,
					  bitbang_watch_edge, watch);
		if (ret)
			return ret;
		watch->irq = watch->edge_irq.number;
	}

	list_add_tail(&watch->node, &bb->watches);

	return devm_add_action_or_reset(bb->dev, bitbang_watch_release, watch);
}
EXPORT_SYMBOL_GPL(devm_bitbang_watch_init);
