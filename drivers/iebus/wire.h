/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The physical layer of the GPIO controller, which converts between bits and pulses.
 */
#ifndef IEBUS_WIRE_H
#define IEBUS_WIRE_H

#include <linux/bitbang-event.h>

#include "link.h"

/*
 * How many bit periods we must be able to keep interrupts off for to send as a slave: a field of
 * ten bits, and one more bit on each side.
 */
#define IEBUS_SLAVE_SEND_BITS	12

/* The times that depend on the mode and the clock. iebus_times[] in wire.c explains each. */
enum iebus_time {
	IEBUS_T_START,
	IEBUS_T_START_MIN,
	IEBUS_T_START_LATE,
	IEBUS_T_START_MAX,
	IEBUS_T_IDLE,
	/* iebus_mode_time() relies on this order: only the times below depend on the mode. */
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
 * enum iebus_wire_state - the position of the line within a frame
 * @IEBUS_WIRE_IDLE: between frames, or in a frame that we do not follow
 * @IEBUS_WIRE_START: in a pulse that may be a start bit
 * @IEBUS_WIRE_STUCK: in a pulse that is too long to be a start bit
 * @IEBUS_WIRE_RECESSIVE: between the pulses of two bits
 * @IEBUS_WIRE_PULSE: in the pulse of a bit
 */
enum iebus_wire_state {
	IEBUS_WIRE_IDLE,
	IEBUS_WIRE_START,
	IEBUS_WIRE_STUCK,
	IEBUS_WIRE_RECESSIVE,
	IEBUS_WIRE_PULSE,
};

/**
 * struct iebus_wire - decodes edges into bits, and encodes bits as pulses
 * @link: the link layer, which takes and supplies the bits
 * @t: the times for the current mode and clock in ns, indexed by &enum iebus_time
 * @stuck: read by gpio.c: the line has been dominant for long enough to be a wiring fault
 * @gap_ns: read by gpio.c: the longest time since the last bit in which the input was not sampled
 * @state: the position within the frame
 * @level: the last sample of the input. True, or high, is dominant.
 * @driving: our output is dominant
 * @want_dominant: our output should be dominant: from @drive_at if it is not yet @driving, and
 *	until @drive_at if it is
 * @drive_at: when our next edge is due
 * @steady_since: since when the input has been sampled closely with no edge and no gap, or 0
 * @rise_latest: the latest time at which the current pulse can have begun. During our own start
 *	bit it is 0 until the pulse appears on the input.
 * @rise_earliest: the earliest time at which the current pulse can have begun
 * @pulse_start: the best estimate of when the current pulse began
 * @own_start: we sent the start bit
 * @start_valid: the pulse is known to be a start bit. Either it has lasted longer than any other
 *	bit, or it is ours and we released it in time.
 * @idle_since: when we last stopped following the pulses
 * @free_at: when the bus becomes free, if there is no further pulse
 * @valid_ns: the duration of a frame that has just ended without an error, or 0. It goes into
 *	the next plan, so that the engine does not throttle us for the time spent on that frame.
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
