/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef IEBUS_WIRE_H
#define IEBUS_WIRE_H

#include <linux/bitbang-event.h>

#include "link.h"

/* The bits for which a slave that sends must keep the CPU: a field and the bit on each side. */
#define IEBUS_SLAVE_SEND_BITS	12

/* The times of a mode and a clock. wire.c explains each. */
enum iebus_time {
	IEBUS_T_START,
	IEBUS_T_START_MIN,
	IEBUS_T_START_LATE,
	IEBUS_T_START_MAX,
	IEBUS_T_IDLE,
	/* Those above are the same in both modes. */
	IEBUS_T_START_GAP,
	IEBUS_T_ONE,
	IEBUS_T_ONE_MIN,
	IEBUS_T_ONE_MAX,
	IEBUS_T_ZERO,
	IEBUS_T_ZERO_MIN,
	IEBUS_T_ZERO_MAX,
	IEBUS_T_SLAVE_ZERO,
	IEBUS_T_PERIOD,
	IEBUS_T_PERIOD_MIN,
	IEBUS_T_PERIOD_MAX,
	IEBUS_T_START_LIMIT,
	IEBUS_T_SKIP_IDLE,
	IEBUS_T_SENSE,
	IEBUS_T_RESOLUTION,
	IEBUS_T_IDLE_RESOLUTION,
	IEBUS_T_SLACK,
	IEBUS_TIMES
};

/**
 * enum iebus_wire_state - where in a frame the line is
 * @IEBUS_WIRE_IDLE: in none, or in one that we do not follow
 * @IEBUS_WIRE_START: in a pulse that may be a start bit
 * @IEBUS_WIRE_STUCK: in one that is too long for that
 * @IEBUS_WIRE_RECESSIVE: between two bits
 * @IEBUS_WIRE_PULSE: in a bit's pulse
 */
enum iebus_wire_state {
	IEBUS_WIRE_IDLE,
	IEBUS_WIRE_START,
	IEBUS_WIRE_STUCK,
	IEBUS_WIRE_RECESSIVE,
	IEBUS_WIRE_PULSE,
};

/**
 * struct iebus_wire - turns edges into bits, and bits into pulses. The line is high when dominant.
 * @link: takes and gives the bits
 * @t: the times
 * @stuck: for the owner: the line has been dominant for far too long
 * @gap_ns: for the owner: the longest gap since the last bit
 * @state: where in a frame it is
 * @level: of the line
 * @driving: whether the output is dominant
 * @pulse: whether it is to be, from @due or until then
 * @due: when our next edge is
 * @steady: since when the level has been watched closely and without a gap, or 0
 * @rose: by when the latest pulse had begun
 * @rise_earliest: when the line was last seen recessive before that
 * @began: when that pulse began, as well as can be told
 * @own: the start bit is ours
 * @start_valid: it has been seen to outlast any other bit
 * @idle_since: when we last stopped following the pulses
 * @free_at: when the bus counts as free if nothing happens
 * @valid_ns: the length of a frame that has just ended well, or 0
 */
struct iebus_wire {
	struct iebus_link link;
	u32 t[IEBUS_TIMES];
	bool stuck;
	s64 gap_ns;

	enum iebus_wire_state state;
	bool level;
	bool driving;
	bool want_dominant;
	s64 drive_at;
	s64 steady_since;
	s64 rise_latest;
	s64 rise_earliest;
	s64 pulse_start;
	bool own_start;
	bool start_valid;
	s64 idle_since;
	s64 free_at;
	u32 valid_ns;
};

void iebus_wire_set_timing(struct iebus_wire *wire, unsigned int mode, u32 clock_hz);
void iebus_wire_event(struct iebus_wire *wire, const struct bitbang_event *event,
		      struct bitbang_plan *plan);
void iebus_wire_abort(struct iebus_wire *wire, s64 now);

#endif /* IEBUS_WIRE_H */
