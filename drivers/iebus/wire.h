/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef IEBUS_WIRE_H
#define IEBUS_WIRE_H

#include "link.h"

/* The bits for which a slave that sends must keep the CPU: a field and the bit on each side. */
#define IEBUS_SLAVE_SEND_BITS	12

/* The times of a mode and a clock. wire.c explains each. */
enum iebus_time {
	IEBUS_T_START,
	IEBUS_T_START_MIN,
	IEBUS_T_START_MAX,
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
	IEBUS_T_IDLE,
	IEBUS_T_STRAY,
	IEBUS_T_SENSE,
	IEBUS_T_BLINK,
	IEBUS_T_SLACK,
	IEBUS_T_NAP,
	IEBUS_TIMES
};

enum iebus_wire_state {
	IEBUS_WIRE_IDLE,
	IEBUS_WIRE_START,
	IEBUS_WIRE_STUCK,
	IEBUS_WIRE_GAP,
	IEBUS_WIRE_PULSE,
};

/**
 * struct iebus_wire - turns looks at the line into bits, and bits into pulses
 * @link: takes and gives the bits
 * @t: the times
 * @latency_ns: set by the owner: how late a timer usually is
 * @rest_ns: set by the owner: how soon after a look it can be set to expire
 * @deadline: set by the owner: when it must stop looking, if at all possible
 * @drive: for the owner: whether to make the line dominant
 * @rests: for the owner: whether it may stop looking
 * @wake: for the owner: until when, or 0 for ever
 * @edges: for the owner: whether an edge ends that rest
 * @stuck: for the owner: the line has been dominant for far too long
 * @blind_ns: the longest time between two looks since the last bit
 * @state: where in a frame it is
 * @level: what the last look showed
 * @seen: when
 * @gap_ns: how long after the one before
 * @steady: since when that level has been watched without a break
 * @rose: when the latest pulse was first seen
 * @rose_after: when the line was last seen recessive before that
 * @began: when that pulse began, as well as can be told
 * @fell: when it was first seen to have ended
 * @due: when our next edge is
 * @own: the start bit is ours
 * @long_pulse: it has been seen to outlast any other bit
 * @stray: a frame that we do not follow may be under way
 * @free_at: when the bus counts as free if nothing happens
 */
struct iebus_wire {
	struct iebus_link link;
	u32 t[IEBUS_TIMES];
	u32 latency_ns;
	u32 rest_ns;
	s64 deadline;

	bool drive;
	bool rests;
	s64 wake;
	bool edges;
	bool stuck;
	s64 blind_ns;

	enum iebus_wire_state state;
	bool level;
	s64 seen;
	s64 gap_ns;
	s64 steady;
	s64 rose;
	s64 rose_after;
	s64 began;
	s64 fell;
	s64 due;
	bool own;
	bool long_pulse;
	bool stray;
	s64 free_at;
};

void iebus_wire_set_timing(struct iebus_wire *wire, unsigned int mode, u32 clock_hz);
void iebus_wire_step(struct iebus_wire *wire, s64 now, bool level, bool edge);
void iebus_wire_halt(struct iebus_wire *wire, s64 now);

#endif /* IEBUS_WIRE_H */
