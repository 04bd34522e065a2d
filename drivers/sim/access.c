// SPDX-License-Identifier: GPL-2.0-only
/*
 * Advances the simulation whenever the board is accessed.
 *
 * The simulation is lazy: nothing runs between accesses. An access that needs the present state
 * first runs the events that have become due, so the models of the chips respond even while
 * interrupts are off.
 *
 * GPIO accesses take one of two paths:
 *
 * - By default, board->machine is NULL. The board's time is the kernel's clock, and simulating
 *   takes guest time. sim_post() therefore only queues a write with its time (a "posted" write),
 *   and sim_read() applies the queue.
 * - "On a machine", board->machine holds the timing of a real board (see machine.h). The
 *   board's time is QEMU's virtual clock, which is stopped while the simulator works. The
 *   accesses go through registers.c.
 *
 * The nets (wires) and the models depend on each other: an edge calls a model through its pin's
 * callback, and the model drives pins and schedules events in response. That is not a
 * recursion, because sim_drive() only sets the net's bit in board->unsettled, and sim_settle()
 * loops until no bit is set.
 *
 * Most of this file runs inside the drivers' timed GPIO accesses, so its speed matters.
 */

#include <linux/bitops.h>
#include <linux/export.h>
#include <linux/ktime.h>
#include <linux/minmax.h>
#include <linux/sched/signal.h>

#include "cpu.h"
#include "event.h"

/* A contention lasts while one pin drives the net high and another drives it low. */
static void sim_net_count_contention(struct sim_net *net, s64 now)
{
	bool contended = net->pins[SIM_LOW] && net->pins[SIM_HIGH];

	if (contended && !net->contended_since) {
		net->contentions++;
		net->contended_since = now;
	} else if (!contended && net->contended_since) {
		net->longest_contention_ns = clamp_t(s64, now - net->contended_since,
						     net->longest_contention_ns, S32_MAX);
		net->contended_since = 0;
	}
}

/*
 * Compute and return a net's level, with faults applied. A pin that drives low overrides one
 * that drives high. An undriven push-pull net follows the bias of its GPIO lines, or keeps its
 * level if they have none. Any other undriven net returns to its idle level after rise_ns. The
 * idle level is high, except on a wired-OR net, where the "rise" is a fall.
 */
static bool sim_net_resolve(struct sim_net *net, s64 now)
{
	if (net->pins[SIM_LOW] || net->pins[SIM_HIGH]) {
		__sim_cancel(&net->rise);
		net->driven_level = !net->pins[SIM_LOW];
	} else if (net->push_pull) {
		if (net->bias)
			net->driven_level = net->bias > 0;
	} else if (net->driven_level == net->wired_or && list_empty(&net->rise.node)) {
		/* The idle level is !wired_or. The net is not at it, and not yet on its way. */
		if (net->rise_ns)
			__sim_schedule(&net->rise, now + net->rise_ns);
		else
			net->driven_level = !net->wired_or;
	}

	if (net->stuck)
		return net->stuck == SIM_HIGH;

	return net->driven_level != net->inverted;
}

/* Set a net's new level, and report the edge to the trace, interrupts, fault and models. */
static __always_inline void sim_net_change(struct sim_net *net, s64 now, bool level)
{
	struct sim_pin *pin, *next;

	net->level = level;
	net->edges++;
	if (net->trace_channel >= 0)
		sim_trace_edge(net, now);
	if (net->irq_lines)
		sim_irq_edge(net);
	if (unlikely(net->fault.edges))
		sim_fault_edge(net, now);

	list_for_each_entry_safe(pin, next, &net->listeners, node)
		pin->edge(pin, now, level);
}

/*
 * Recompute a net's level. This is noinline because, once it is inlined, the compiler
 * recomputes the net's address for every member.
 */
static noinline void sim_net_settle(struct sim_net *net, s64 now)
{
	bool level = sim_net_resolve(net, now);

	sim_net_count_contention(net, now);
	/* Parasite-powered models need to know since when the net has been actively driven high. */
	if (!level || !net->pins[SIM_HIGH])
		net->powered_since = 0;
	else
		net->powered_since = net->powered_since ?: now;
	if (level != net->level)
		sim_net_change(net, now, level);
}

/* Recompute the unsettled nets until none is left. The models' edge callbacks may add more. */
static __always_inline void sim_settle(struct sim_board *board)
{
	while (board->unsettled) {
		unsigned int index = __ffs64(board->unsettled);

		board->unsettled &= board->unsettled - 1;
		sim_net_settle(&board->nets[index], board->now);
	}
}

/* Fire the events that are due by @time, in order, and settle the nets after each. */
static void sim_run_due_events(struct sim_board *board, s64 time)
{
	struct sim_event *event;

	for (;;) {
		event = list_first_entry_or_null(&board->events, struct sim_event, node);
		if (!event || event->when > time)
			break;

		list_del_init(&event->node);
		board->now = event->when;
		event->fire(event, event->when);
		sim_settle(board);
	}
}

static __always_inline void sim_advance(struct sim_board *board, s64 time)
{
	if (!list_empty(&board->events) &&
	    list_first_entry(&board->events, struct sim_event, node)->when <= time)
		sim_run_due_events(board, time);
	board->now = time;
}

/*
 * The fast path for a clock line: if @pin is the net's only driver and switches to the opposite
 * level, the net need not be resolved. Return true if the write has been applied.
 */
static __always_inline bool sim_try_toggle(struct sim_pin *pin, enum sim_drive drive, s64 now)
{
	struct sim_net *net = pin->net;
	bool level = drive == SIM_HIGH;

	/* The sum matches only if one of the old and new drives is low and the other high. */
	if (pin->drive + drive != SIM_LOW + SIM_HIGH ||
	    net->pins[SIM_LOW] + net->pins[SIM_HIGH] != 1 || net->stuck || net->inverted)
		return false;

	pin->drive = drive;
	net->pins[SIM_LOW] = !level;
	net->pins[SIM_HIGH] = level;
	net->driven_level = level;
	net->powered_since = level ? now : 0;
	sim_net_change(net, now, level);

	return true;
}

/* Apply the posted writes in order, each after the events that were due before it. */
static void sim_flush_posted(struct sim_board *board)
{
	const struct sim_posted *write, *end = board->posted + board->posted_count;

	for (write = board->posted; write < end; write++) {
		sim_advance(board, write->when);
		if (!sim_try_toggle(write->pin, write->drive, write->when))
			sim_drive(write->pin, write->drive);
		sim_settle(board);
	}
	board->posted_count = 0;
}

static __always_inline void sim_catch_up(struct sim_board *board, s64 now)
{
	if (board->posted_count)
		sim_flush_posted(board);
	sim_advance(board, now);
}

/*
 * On a machine, lock the board and advance it to the present. QEMU's virtual clock is stopped
 * first, so that taking the lock costs no guest time. If this CPU has to wait for the lock, the
 * clock runs again while the holder finishes, so it is stopped and read once more afterwards.
 */
static __always_inline void sim_lock_machine(struct sim_board *board)
	__acquires(&board->lock)
{
	sim_cpu_stop_clock();
	raw_spin_lock(&board->lock);
	sim_catch_up(board, sim_cpu_stop_clock());
}

/*
 * Disable interrupts, lock the board and advance it to the present. Return the flags for
 * sim_leave(). On a machine, QEMU's virtual clock stays stopped until sim_leave().
 */
unsigned long sim_enter(struct sim_board *board)
	__acquires(&board->lock)
{
	unsigned long flags;

	local_irq_save(flags);
	if (board->machine) {
		sim_lock_machine(board);
	} else {
		raw_spin_lock(&board->lock);
		sim_catch_up(board, ktime_get_ns());
	}

	return flags;
}
EXPORT_SYMBOL_GPL(sim_enter);

/*
 * Try to compute the level without running the models, which would take too long in a 1-Wire
 * overdrive read slot. That is possible if the only posted writes are a recent low pulse from
 * @pin, and no event is due. Every listening pin must also be "predictable": its model has
 * announced in next_low_ns how long it will hold the net low in response to a falling edge.
 *
 * Return true if @level has been set.
 */
static bool sim_predict(const struct sim_pin *pin, s64 now, bool *level)
{
	const struct sim_net *net = pin->net;
	struct sim_board *board = net->board;
	const struct sim_posted *fall = board->posted, *rise = fall + 1;
	const struct sim_event *event;
	const struct sim_pin *other;
	s64 low_until;

	/*
	 * The net must also have been high, with a pull-up and no active fault. fault.edges counts
	 * down to an armed fault, which the pulse's two edges must not trigger.
	 */
	if (board->posted_count != 2 || now - fall->when >= SIM_PREDICT_NS ||
	    fall->pin != pin || fall->drive != SIM_LOW ||
	    rise->pin != pin || rise->drive != SIM_RELEASE ||
	    !net->level || net->push_pull || net->stuck || net->inverted ||
	    (net->fault.edges && net->fault.edges <= 2))
		return false;

	event = list_first_entry_or_null(&board->events, struct sim_event, node);
	if (event && event->when <= now)
		return false;

	low_until = rise->when;
	list_for_each_entry(other, &net->listeners, node) {
		if (!other->predictable)
			return false;
		low_until = max(low_until, fall->when + other->next_low_ns);
	}
	*level = now >= low_until + net->rise_ns;

	return true;
}

/* Read a GPIO line's pin, if board->machine is NULL. Takes the board's lock. */
bool sim_read(struct sim_pin *pin)
{
	struct sim_board *board = pin->net->board;
	unsigned long flags;
	bool level;
	s64 now;

	raw_spin_lock_irqsave(&board->lock, flags);
	now = sim_clock_read(&board->clock);
	if (!sim_predict(pin, now, &level)) {
		sim_catch_up(board, now);
		level = pin->net->level;
		if (board->irq_nets)
			sim_irq_update_alarm(board);
	}
	board->last_access = now;
	raw_spin_unlock_irqrestore(&board->lock, flags);

	return level;
}

/*
 * Write a GPIO line's pin, if board->machine is NULL. Takes the board's lock.
 *
 * Real chips use none of the CPU's time, so a write should not pay for running the models. It
 * is only recorded with its time ("posted"), and is applied by the next access that needs the
 * models' response. It is applied at once if the queue is full or if it could cause an
 * interrupt. On a net with flush_on_write, the earlier writes are applied first.
 */
void sim_post(struct sim_pin *pin, enum sim_drive drive)
{
	struct sim_board *board = pin->net->board;
	unsigned long flags;
	s64 now;

	raw_spin_lock_irqsave(&board->lock, flags);
	now = sim_clock_read(&board->clock);
	if (pin->net->flush_on_write)
		sim_flush_posted(board);
	board->posted[board->posted_count++] = (struct sim_posted){
		.when = now,
		.pin = pin,
		.drive = drive,
	};
	board->last_access = now;
	if (board->posted_count == SIM_POSTED_MAX || pin->net->affected_nets & board->irq_nets) {
		sim_flush_posted(board);
		if (board->irq_nets)
			sim_irq_update_alarm(board);
	}
	raw_spin_unlock_irqrestore(&board->lock, flags);
}

/*
 * Settle the nets that the caller has changed, and drop the lock. The resulting edges have the
 * time at which the board was locked.
 */
static __always_inline void sim_unlock(struct sim_board *board)
	__releases(&board->lock)
{
	sim_settle(board);
	if (board->irq_nets)
		sim_irq_update_alarm(board);
	raw_spin_unlock(&board->lock);
}

/* Like sim_leave(), but then stall the CPU for @ns. Only for a machine. */
void sim_leave_and_stall(struct sim_board *board, unsigned long flags, u32 ns)
	__releases(&board->lock)
{
	sim_unlock(board);
	sim_cpu_stall(ns);
	local_irq_restore(flags);
}

/* Undo sim_enter(). On a machine, the stall of 0 ns restarts QEMU's virtual clock. */
void sim_leave(struct sim_board *board, unsigned long flags)
	__releases(&board->lock)
{
	sim_unlock(board);
	if (board->machine)
		sim_cpu_stall(0);
	local_irq_restore(flags);
}
EXPORT_SYMBOL_GPL(sim_leave);

/*
 * Drop the lock, stall the CPU for @ns and take the lock again. Interrupts stay off. Only for a
 * machine.
 */
void sim_pause(struct sim_board *board, s64 ns)
{
	sim_unlock(board);
	sim_cpu_stall(max(ns, 0LL));
	sim_lock_machine(board);
}

/*
 * Return the board's time. On a machine it has a finer resolution than the kernel's clock, and
 * a different origin. Call without the board's lock.
 */
s64 sim_now(struct sim_board *board)
{
	unsigned long flags;
	s64 now;

	if (!board->machine)
		return ktime_get_ns();

	flags = sim_enter(board);
	now = board->now;
	sim_leave(board, flags);

	return now;
}

/* Sleep in task state @state until the board's time reaches @time. Return 0 or -EINTR. */
int sim_sleep_until(struct sim_board *board, s64 time, unsigned int state)
{
	for (;;) {
		ktime_t left = time - sim_now(board);

		if (left <= 0)
			return 0;
		if (signal_pending_state(state, current))
			return -EINTR;
		set_current_state(state);
		schedule_hrtimeout(&left, HRTIMER_MODE_REL);
	}
}
EXPORT_SYMBOL_GPL(sim_sleep_until);
