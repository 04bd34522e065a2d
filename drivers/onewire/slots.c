// SPDX-License-Identifier: GPL-2.0-only
/*
 * Generates 1-Wire reset pulses and time slots as steps for the bitbang engine.
 *
 * A slot has up to four steps: check that the line is high, drive it low, release it, and
 * sample it. Without the check, a short or a device that has just been plugged in would
 * read as zeros.
 *
 * The recovery time has no upper limit, so interrupts may run before a slot. In a read or
 * write-1 slot, the steps from the falling edge to the sample are BITBANG_TIGHT: the engine
 * busy-waits for them with interrupts off. Only the low times of a write-0 slot and of a
 * reset have enough slack to sleep through.
 *
 * A slot passes through the state functions onewire_slot_begin(), _ready(), _fell(),
 * _released() and _sampled(). A reset has similar ones. Each is called after the previous
 * step has been made, and plans the next.
 */

#include <linux/errno.h>
#include <linux/fewwire-limits.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "slots.h"

/* A search takes three slots for each ROM bit: two reads and a write. */
#define ONEWIRE_TRIPLET		3
#define ONEWIRE_SEARCH_SLOTS	(64 * ONEWIRE_TRIPLET)
/*
 * A GPIO write reaches the pin sooner when the CPU's clock rate is higher. This is the
 * largest difference that is allowed for between the lowest rate and the highest.
 */
#define ONEWIRE_SPEED_UP_NS	1000U
/* The margin that is added to a part's minimum times. The tables below already have one. */
#define ONEWIRE_MARGIN_NS	100U

/*
 * Each time suits the strictest of the DS18B20, DS2431 and DS2433. The DS2431 needs a
 * slot of 65 us, 5 us each of recovery and of low time, and a reset of at most 640 us.
 * Its first revision also needs a reset of at least 504 us, and overdrive slots of
 * 9 us. The other times of a read slot come from onewire_limit_slot().
 */
static const struct onewire_speed onewire_standard = {
	.low_one.limit = 9000,
	.low_zero = { .at = 60300, .limit = 119000 },
	.low_reset = { .at = 505000, .limit = 640000 },
	.presence = { .at = 67000, .limit = 75000 },
	.reset_high = 485000,
	.slot = 65100,
	.recovery = 5100,
};

/* The times that differ from onewire_standard with ONEWIRE_OP_LONG_SLOTS, for a DS2413. */
static const struct onewire_speed onewire_long_slots = {
	.low_zero.at = 62300,
	.low_reset.at = 601000,
	.presence.at = 69700,
	.slot = 67100,
};

static const struct onewire_speed onewire_overdrive = {
	.low_one.limit = 2000,
	.low_zero = { .at = 7100, .limit = 15000 },
	.low_reset = { .at = 60000, .limit = 80000 },
	.presence = { .at = 7500, .limit = 10000 },
	.reset_high = 50000,
	.slot = 9100,
	.recovery = 2100,
};

/*
 * Compute the timing of one speed from the line's access times, its rise time, and the
 * minimum recovery time from the device tree. Returns -ERANGE if the line is too slow
 * for that speed.
 */
int onewire_speed_init(struct onewire_speed *speed, bool overdrive,
		       const struct bitbang_line *line, u32 rise_ns, u32 recovery_ns)
{
	struct onewire_read_slot slot;

	if (!onewire_limit_slot(&slot, overdrive, line->read_ns, line->write_ns,
				line->cost.flush_ns, line->clock_ns, rise_ns))
		return -ERANGE;

	/*
	 * The sample is planned for slot.sample, and a device's bit is valid until
	 * slot.valid. If a GPIO read takes longer than the slack between the two, a small
	 * variation in the read would miss the deadline. Sample as soon as the line has
	 * risen instead.
	 */
	if (!overdrive && line->read_ns > slot.valid - slot.sample)
		slot.sample = min(slot.sample, line->cost.flush_ns + slot.release + line->write_ns +
					       line->read_ns / 2 + 2 * rise_ns);

	*speed = overdrive ? onewire_overdrive : onewire_standard;
	speed->read_ns = line->read_ns;
	speed->write_ns = line->write_ns;
	speed->rise_ns = rise_ns + rise_ns / 4;
	/*
	 * An edge's time is uncertain by the flush of a posted write (flush_ns), and by the
	 * resolution of the clock (clock_ns).
	 */
	speed->jitter_ns = line->cost.flush_ns + line->clock_ns;
	/*
	 * Start the idle check two read times before the slot: one for the read, and one
	 * for the code that follows it. Limit that to half of the recovery time, so that
	 * the line has risen before the check, but always leave time for the read itself.
	 */
	speed->idle_check_ns = max(line->read_ns, min(2 * line->read_ns, speed->recovery / 2));
	speed->recovery = max(speed->recovery, recovery_ns) + rise_ns;
	/* Devices time the presence pulse from when they see the line high. */
	speed->presence.at += rise_ns;
	speed->presence.limit += rise_ns;
	speed->low_one.at = slot.release;
	/* Allow a device to hold a 0 for as long as the master does. */
	speed->device_hold = speed->low_zero.at;
	/*
	 * If the CPU speeds up between two edges, the second write reaches the pin sooner,
	 * which shortens the time between them. Add a margin for that. An access cannot
	 * gain more time than it takes, for which read_ns is the estimate. The low time of
	 * a 1 gets half of the margin, as the line must still rise before the sample.
	 */
	speed->speed_up_ns = overdrive ? 0 : min(line->read_ns, ONEWIRE_SPEED_UP_NS);
	speed->low_one.at += speed->speed_up_ns / 2;
	speed->low_zero.at += speed->speed_up_ns;
	speed->slot += speed->speed_up_ns;
	speed->sample.at = slot.sample;
	speed->sample.limit = slot.valid;

	return 0;
}

/* Lengthen each time in @speed that is below a part's minimum in @timing. */
void onewire_speed_apply_timing(struct onewire_speed *speed, const struct onewire_timing *timing)
{
	u32 after_rise_ns = speed->rise_ns + ONEWIRE_MARGIN_NS;

	speed->low_zero.at = max(speed->low_zero.at, timing->low_zero + ONEWIRE_MARGIN_NS);
	speed->device_hold = speed->low_zero.at;
	speed->slot = max(speed->slot, timing->slot + ONEWIRE_MARGIN_NS);
	speed->recovery = max(speed->recovery, timing->recovery + after_rise_ns);
	speed->presence.at = max(speed->presence.at, timing->presence + after_rise_ns);
}

/*
 * Lengthen standard speed to the timing that a DS2413 needs (ONEWIRE_OP_LONG_SLOTS),
 * keeping the margins in @speed. device_hold is not changed. The recovery after the longer
 * write-0 is ensured by onewire_slot_released().
 */
void onewire_speed_apply_long_slots(struct onewire_speed *speed)
{
	speed->low_reset.at += onewire_long_slots.low_reset.at - onewire_standard.low_reset.at;
	speed->presence.at += onewire_long_slots.presence.at - onewire_standard.presence.at;
	speed->low_zero.at += onewire_long_slots.low_zero.at - onewire_standard.low_zero.at;
	speed->slot += onewire_long_slots.slot - onewire_standard.slot;
}

/* Fill in the next step, and make @next the state that receives its result. */
static int onewire_plan(struct onewire_slots *slots, struct bitbang_step *step,
			enum bitbang_action action, s64 at, u32 slack_ns, unsigned int flags,
			onewire_state_fn *next)
{
	step->action = action;
	step->at = at;
	step->slack_ns = slack_ns;
	step->start_slack_ns = slack_ns;
	step->flags = flags;
	slots->state = next;

	return BITBANG_MORE;
}

/*
 * Plan a step at the absolute time @at, with a deadline @limit ns after the recorded
 * edge. The deadline is counted from the earliest that the edge can have happened.
 */
static int onewire_plan_at(struct onewire_slots *slots, struct bitbang_step *step,
			   enum bitbang_action action, s64 at, u32 limit, unsigned int flags,
			   onewire_state_fn *next)
{
	s64 slack_ns = slots->edge_earliest + limit - at;

	if (slack_ns < 0)
		return -ETIME;

	return onewire_plan(slots, step, action, at, slack_ns, flags, next);
}

/*
 * Plan a step in @window. Its time is counted from the latest that the edge can have
 * happened, so that it is never early.
 */
static int onewire_plan_window(struct onewire_slots *slots, struct bitbang_step *step,
			       enum bitbang_action action, const struct onewire_window *window,
			       unsigned int flags, onewire_state_fn *next)
{
	return onewire_plan_at(slots, step, action, slots->edge_latest + window->at, window->limit,
			       flags, next);
}

/*
 * Return the latest time at which the edge of @step may have happened.
 *
 * An edge is dated by the start of its write. All writes usually take equally long to reach
 * the pin, so that delay cancels out between two edges. But a write that took longer than
 * usual may have been held up before its edge. It is dated as if it had been a write of the
 * usual length that ended at the same time.
 */
static s64 onewire_edge_latest(const struct onewire_slots *slots, const struct bitbang_step *step)
{
	return max(step->start, step->end - slots->speed->write_ns) + slots->speed->jitter_ns;
}

static void onewire_record_edge(struct onewire_slots *slots, const struct bitbang_step *step)
{
	slots->edge_earliest = step->start;
	slots->edge_latest = onewire_edge_latest(slots, step);
}

/* Plan a sample that checks that the line is high, just before the next slot may start. */
static int onewire_plan_idle_check(struct onewire_slots *slots, struct bitbang_step *step,
				   onewire_state_fn *next)
{
	s64 at = slots->ready_at - slots->speed->idle_check_ns;

	return onewire_plan(slots, step, BITBANG_SAMPLE, at, BITBANG_NO_DEADLINE, 0, next);
}

/* Take the result of the idle check, and plan the falling edge of a slot or a reset. */
static int onewire_plan_falling_edge(struct onewire_slots *slots, struct bitbang_step *step,
				     onewire_state_fn *next)
{
	if (!step->level)
		return -EPROTO;

	return onewire_plan(slots, step, BITBANG_LOW, slots->ready_at, BITBANG_NO_DEADLINE,
			    BITBANG_TIGHT, next);
}

/*
 * End a reset. A line that is still low is a fault and not a presence pulse. If the line
 * stays low, the retry fails with -EBUSY in onewire_gpio_wait_idle().
 */
static int onewire_reset_done(struct onewire_slots *slots, struct bitbang_step *step)
{
	if (!step->level)
		return -EPROTO;

	return slots->bit ? -ENXIO : BITBANG_DONE;
}

static int onewire_reset_sampled(struct onewire_slots *slots, struct bitbang_step *step)
{
	slots->bit = step->level;

	return onewire_plan_idle_check(slots, step, onewire_reset_done);
}

static int onewire_reset_released(struct onewire_slots *slots, struct bitbang_step *step)
{
	onewire_record_edge(slots, step);
	slots->ready_at = slots->edge_latest + slots->speed->reset_high + slots->speed->recovery;

	return onewire_plan_window(slots, step, BITBANG_SAMPLE, &slots->speed->presence,
				   BITBANG_TIGHT, onewire_reset_sampled);
}

/* A line that reads high during the reset pulse is stuck high. */
static int onewire_reset_check_low(struct onewire_slots *slots, struct bitbang_step *step)
{
	if (step->level)
		return -EBUSY;

	return onewire_plan_window(slots, step, BITBANG_RELEASE, &slots->speed->low_reset, 0,
				   onewire_reset_released);
}

static int onewire_reset_fell(struct onewire_slots *slots, struct bitbang_step *step)
{
	onewire_record_edge(slots, step);

	return onewire_plan(slots, step, BITBANG_SAMPLE, step->end + slots->speed->low_one.at,
			    BITBANG_NO_DEADLINE, BITBANG_TIGHT, onewire_reset_check_low);
}

static int onewire_reset_ready(struct onewire_slots *slots, struct bitbang_step *step)
{
	return onewire_plan_falling_edge(slots, step, onewire_reset_fell);
}

static int onewire_reset_begin(struct onewire_slots *slots, struct bitbang_step *step)
{
	return onewire_plan_idle_check(slots, step, onewire_reset_ready);
}

static int onewire_slot_begin(struct onewire_slots *slots, struct bitbang_step *step);

/*
 * Return the bit to write in the third slot of a search triplet, or an error. The first
 * two slots read the devices' ROM bit and its complement. Two 1s mean that no device
 * answered. Two 0s mean that the devices differ, and op->path decides.
 */
static int onewire_choose_branch(struct onewire_slots *slots)
{
	u64 mask = BIT_ULL(slots->index / ONEWIRE_TRIPLET);
	struct onewire_op *op = slots->op;

	if (slots->search_bits[0] && slots->search_bits[1])
		return slots->index < ONEWIRE_TRIPLET ? -ENXIO : -EPROTO;

	if (slots->search_bits[0] == slots->search_bits[1])
		op->forks |= mask;
	else if (slots->search_bits[0])
		op->path |= mask;
	else
		op->path &= ~mask;

	return op->path & mask ? 1 : 0;
}

static bool onewire_slot_is_read(const struct onewire_slots *slots)
{
	if (slots->op->type == ONEWIRE_OP_SEARCH)
		return slots->index % ONEWIRE_TRIPLET < 2;

	return slots->op->type == ONEWIRE_OP_READ;
}

static int onewire_slot_done(struct onewire_slots *slots, struct bitbang_step *step)
{
	slots->index++;
	if (slots->index == slots->count)
		return BITBANG_DONE;

	return onewire_slot_begin(slots, step);
}

static int onewire_slot_sampled(struct onewire_slots *slots, struct bitbang_step *step)
{
	struct onewire_op *op = slots->op;

	if (!onewire_slot_is_read(slots)) {
		/* This was a write-1 slot, which must read back as 1. */
		if (!step->level)
			return -EPROTO;
	} else if (op->type == ONEWIRE_OP_SEARCH) {
		slots->search_bits[slots->index % ONEWIRE_TRIPLET] = step->level;
	} else if (step->level) {
		op->rx[slots->index / BITS_PER_BYTE] |= BIT(slots->index % BITS_PER_BYTE);
	}

	return onewire_slot_done(slots, step);
}

/* Return true if the strong pull-up starts at the end of the current slot. */
static bool onewire_slot_has_pullup(const struct onewire_slots *slots)
{
	return slots->op->pullup_us && slots->index + 1 == slots->count;
}

static int onewire_slot_released(struct onewire_slots *slots, struct bitbang_step *step)
{
	const struct onewire_speed *speed = slots->speed;
	s64 released = onewire_edge_latest(slots, step);
	/* Sampling early is harmless, so count from the earliest edge, but let the line rise. */
	s64 sample_at = max(slots->edge_earliest + speed->sample.at, released + speed->rise_ns);

	slots->ready_at = max(slots->ready_at, released + speed->recovery + speed->speed_up_ns);

	/*
	 * Sample a read slot. Also read a written 1 back, unless the strong pull-up has
	 * started or the caller has turned that check off with ONEWIRE_OP_UNATTENDED.
	 */
	if (onewire_slot_is_read(slots) ||
	    (slots->bit && !onewire_slot_has_pullup(slots) &&
	     !(slots->op->flags & ONEWIRE_OP_UNATTENDED)))
		return onewire_plan_at(slots, step, BITBANG_SAMPLE, sample_at, speed->sample.limit,
				       BITBANG_TIGHT, onewire_slot_sampled);

	return onewire_slot_done(slots, step);
}

static int onewire_slot_fell(struct onewire_slots *slots, struct bitbang_step *step)
{
	const struct onewire_speed *speed = slots->speed;
	enum bitbang_action action = BITBANG_RELEASE;

	onewire_record_edge(slots, step);
	/* The slot must also leave time to recover after a device has sent a 0. */
	slots->ready_at = slots->edge_latest +
			  max(speed->slot, speed->device_hold + speed->recovery);

	if (onewire_slot_has_pullup(slots))
		action = slots->pullup_action;

	if (slots->bit)
		return onewire_plan_window(slots, step, action, &speed->low_one, BITBANG_TIGHT,
					   onewire_slot_released);

	/*
	 * The engine may sleep through the low time of a 0. BITBANG_NO_BREAK only keeps
	 * interrupts off while it busy-waits for the release.
	 */
	return onewire_plan_window(slots, step, action, &speed->low_zero, BITBANG_NO_BREAK,
				   onewire_slot_released);
}

static int onewire_slot_ready(struct onewire_slots *slots, struct bitbang_step *step)
{
	return onewire_plan_falling_edge(slots, step, onewire_slot_fell);
}

static int onewire_slot_begin(struct onewire_slots *slots, struct bitbang_step *step)
{
	const struct onewire_op *op = slots->op;
	int bit;

	if (onewire_slot_is_read(slots))
		bit = 1;
	else if (op->type == ONEWIRE_OP_SEARCH)
		bit = onewire_choose_branch(slots);
	else
		bit = (op->tx[slots->index / BITS_PER_BYTE] >> (slots->index % BITS_PER_BYTE)) & 1;
	if (bit < 0)
		return bit;

	slots->bit = bit;

	return onewire_plan_idle_check(slots, step, onewire_slot_ready);
}

/*
 * Prepare a reset, or an operation of at least one slot. Returns the longest that it takes,
 * in ns, if no interrupt lengthens the pauses between its slots.
 */
u64 onewire_slots_init(struct onewire_slots *slots, const struct onewire_speed *speed,
		       struct onewire_op *op)
{
	u32 slot_ns = max(speed->slot, speed->low_zero.at + speed->recovery) +
		      4 * (speed->read_ns + speed->write_ns);

	slots->speed = speed;
	slots->op = op;
	slots->index = 0;
	slots->count = op->type == ONEWIRE_OP_SEARCH ? ONEWIRE_SEARCH_SLOTS : op->bits;
	slots->state = op->type == ONEWIRE_OP_RESET ? onewire_reset_begin : onewire_slot_begin;
	slots->watching = op->type != ONEWIRE_OP_RESET &&
			  op->flags & (ONEWIRE_OP_WATCH | ONEWIRE_OP_OVERDRIVE);
	op->forks = 0;

	if (op->type == ONEWIRE_OP_READ)
		memset(op->rx, 0, DIV_ROUND_UP(op->bits, BITS_PER_BYTE));
	if (op->type == ONEWIRE_OP_RESET)
		return speed->low_reset.at + speed->reset_high + 2 * slot_ns;

	/* Add one slot, because the previous operation's last slot may not have ended yet. */
	return (u64)(slots->count + 1) * slot_ns;
}
