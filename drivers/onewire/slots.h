/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The state machine that turns a 1-Wire operation into timed steps for the bitbang
 * engine. It accesses no GPIO and reads no clock, so KUnit can drive it.
 */
#ifndef ONEWIRE_SLOTS_H
#define ONEWIRE_SLOTS_H

#include <linux/bitbang.h>
#include <linux/errno.h>
#include <linux/onewire.h>

/* When a step is due (@at) and the latest that it may happen (@limit), in ns after an edge. */
struct onewire_window {
	u32 at;
	u32 limit;
};

/**
 * struct onewire_speed - the timing of one speed on one line, in ns
 * @low_one: when to release the line in a read or write-1 slot (tLOW1, tRL)
 * @sample: when to sample the line in such a slot (tRDV)
 * @low_zero: when to release the line in a write-0 slot (tLOW0)
 * @device_hold: how long to allow for a device that holds the line low to send a 0
 * @low_reset: when to release the line in a reset pulse (tRSTL)
 * @presence: when to sample for a presence pulse, counted from that release (tMSP)
 * @reset_high: the time from that release to the next slot, without the recovery (tRSTH)
 * @slot: the time from the start of one slot to the start of the next (tSLOT)
 * @recovery: the time from a release to the next slot (tREC)
 * @read_ns: how long a read of the GPIO takes
 * @idle_check_ns: how long before a slot the line is checked for being high
 * @write_ns: how long a write to the GPIO takes
 * @rise_ns: how long the line may take to rise after a release
 * @jitter_ns: how much later than its timestamp an edge may reach the pin
 * @speed_up_ns: a margin on the minimum times, for a CPU whose clock rate rises within a
 *	slot
 */
struct onewire_speed {
	struct onewire_window low_one;
	struct onewire_window sample;
	struct onewire_window low_zero;
	u32 device_hold;
	struct onewire_window low_reset;
	struct onewire_window presence;
	u32 reset_high;
	u32 slot;
	u32 recovery;
	u32 read_ns;
	u32 idle_check_ns;
	u32 write_ns;
	u32 rise_ns;
	u32 jitter_ns;
	u32 speed_up_ns;
};

struct onewire_slots;

/* A state takes the result of the step just made, and plans the next step. */
typedef int onewire_state_fn(struct onewire_slots *slots, struct bitbang_step *step);

/* The progress of one operation. */
struct onewire_slots {
	const struct onewire_speed *speed;
	struct onewire_op *op;
	/* The action that ends the last slot if a strong pull-up follows. */
	enum bitbang_action pullup_action;
	/* The earliest start of the next slot. It carries over from one operation to the next. */
	s64 ready_at;

	onewire_state_fn *state;
	/* The current slot, and the number of slots in the operation. */
	unsigned int index;
	unsigned int count;
	/* Fail if the engine saw a glitch between two steps. */
	bool watching;
	/* The bit of the current slot (1 for a read), or the level at a reset's presence sample. */
	bool bit;
	/* The ROM bit and its complement, as read in the current triplet of a search. */
	bool search_bits[2];
	/* Bounds on the time of the edge from which the windows are counted. */
	s64 edge_earliest;
	s64 edge_latest;
};

int onewire_speed_init(struct onewire_speed *speed, bool overdrive,
		       const struct bitbang_line *line, u32 rise_ns, u32 recovery_ns);
void onewire_speed_apply_timing(struct onewire_speed *speed, const struct onewire_timing *timing);
void onewire_speed_apply_long_slots(struct onewire_speed *speed);
u64 onewire_slots_init(struct onewire_slots *slots, const struct onewire_speed *speed,
		       struct onewire_op *op);

/* Plan the next step. The arguments and the result are those of a bitbang job's next(). */
static inline int onewire_slots_next(struct onewire_slots *slots, struct bitbang_step *step)
{
	/* The line changes at most once between two steps of a slot. More is a glitch. */
	if (slots->watching && step->changes > 1)
		return -EPROTO;

	return slots->state(slots, step);
}

#endif /* ONEWIRE_SLOTS_H */
