// SPDX-License-Identifier: GPL-2.0-only
/*
 * IEBus pulses, as a function of events on the line.
 *
 * The master begins every bit by making the line dominant, and a 0 stays so for
 * longer than a 1. An edge is known only to lie between two samples, so a width is
 * a range, and a range that would fit both bits means that we were late.
 */

#include <linux/errno.h>
#include <linux/math64.h>
#include <linux/minmax.h>

#include "wire.h"

/* In mode 1 at 6.29 MHz, from recordings of Toyota's units. The data sheet has no such figures. */
static const u32 iebus_times[IEBUS_TIMES] = {
	[IEBUS_T_START]		= 171000,
	/* Other units may not take a shorter one for a start bit, so we join none. */
	[IEBUS_T_START_MIN]	= 150000,
	/* Ours must be seen to have ended by then, so that it is sure not to be too long. */
	[IEBUS_T_START_LATE]	= 192500,
	[IEBUS_T_START_MAX]	= 200000,
	/* From the end of a frame's last period until the bus is free. */
	[IEBUS_T_IDLE]		= 84000,
	[IEBUS_T_START_GAP]	= 19000,
	/* Each bit as we send it, and the range in which the others' must lie. */
	[IEBUS_T_ONE]		= 20500,
	[IEBUS_T_ONE_MIN]	= 14000,
	[IEBUS_T_ONE_MAX]	= 24500,
	[IEBUS_T_ZERO]		= 32500,
	[IEBUS_T_ZERO_MIN]	= 30000,
	[IEBUS_T_ZERO_MAX]	= 38500,
	/* A slave's 0 begins late by the delay of its transceiver. */
	[IEBUS_T_SLAVE_ZERO]	= 31800,
	[IEBUS_T_PERIOD]	= 39100,
	[IEBUS_T_PERIOD_MIN]	= 34000,
	[IEBUS_T_PERIOD_MAX]	= 470000,
	/* Another unit's pulse that lasts this long is no start bit. */
	[IEBUS_T_START_LIMIT]	= 400000,
	/* From the end of a pulse in a frame that we do not follow until the bus counts as free. */
	[IEBUS_T_SKIP_IDLE]	= 235000,
	/* No frame leaves the line recessive for as long. */
	[IEBUS_T_SENSE]		= 25000,
	/* Samples that are this close place an edge well enough to answer it. */
	[IEBUS_T_RESOLUTION]	= 7500,
	/* No frame is shorter, and a start bit shows by its length how late we are for it. */
	[IEBUS_T_IDLE_RESOLUTION] = 1200000,
	/* How late a master may begin a bit, and its pulse come back through the transceiver. */
	[IEBUS_T_SLACK]		= 10000,
};

/* The data sheet's frame times give bits of 159 and 41 us at 6 MHz. */
#define IEBUS_MODE0_BIT		159
#define IEBUS_MODE1_BIT		41
/* What mode 0's header time leaves after 44 bits, the start bit and the idle time, at 6.29 MHz. */
#define IEBUS_MODE0_START_GAP_NS	63500
/* A pulse that is seen for less than this is taken for a glitch. */
#define IEBUS_GLITCH_NS		1500
/* From a frame's last pulse to the end of the next start bit. It may be this short in any mode. */
#define IEBUS_NEXT_START_NS	250000
#define IEBUS_STUCK_NS		(10 * NSEC_PER_MSEC)

/* A time at 6.29 MHz. The header times of the modes show that the start bit does not scale. */
static u32 iebus_mode_time(unsigned int mode, enum iebus_time time)
{
	if (mode || time < IEBUS_T_START_GAP)
		return iebus_times[time];
	if (time == IEBUS_T_START_GAP)
		return IEBUS_MODE0_START_GAP_NS;

	return iebus_times[time] * IEBUS_MODE0_BIT / IEBUS_MODE1_BIT;
}

void iebus_wire_set_timing(struct iebus_wire *wire, unsigned int mode, u32 clock_hz)
{
	unsigned int i;

	for (i = 0; i < IEBUS_TIMES; i++)
		wire->t[i] = div_u64((u64)iebus_mode_time(mode, i) * IEBUS_CLOCK_6291, clock_hz);

	wire->link.max_fields = iebus_max_fields(mode);
}

static void iebus_wire_go_idle(struct iebus_wire *wire, s64 now)
{
	wire->state = IEBUS_WIRE_IDLE;
	wire->want_dominant = false;
	wire->own_start = false;
	wire->idle_since = now;
	wire->free_at = now + wire->t[IEBUS_T_SKIP_IDLE];
}

static void iebus_wire_abort_frame(struct iebus_wire *wire, s64 now, int error)
{
	bool pulse_begun = wire->state == IEBUS_WIRE_PULSE || wire->driving;

	if (error == -EBADMSG && wire->gap_ns > wire->t[IEBUS_T_ONE_MIN])
		error = -ETIME;

	iebus_wire_go_idle(wire, now);
	iebus_link_abort(&wire->link, error, pulse_begun);
}

/* A start bit that comes to nothing is a frame that is broken from the outset. */
static void iebus_wire_abort_start(struct iebus_wire *wire, s64 now, int error)
{
	iebus_link_begin(&wire->link, now, wire->own_start);
	iebus_wire_abort_frame(wire, now, error);
}

static void iebus_wire_begin_start(struct iebus_wire *wire, s64 now, bool own)
{
	wire->state = IEBUS_WIRE_START;
	wire->own_start = own;
	wire->want_dominant = own;
	wire->start_valid = false;
	wire->rise_latest = own ? 0 : now;
	wire->pulse_start = now;
	wire->steady_since = now;
	wire->gap_ns = 0;
}

/* When to begin watching closely, so as to find the bus free as soon as it is. */
static s64 iebus_wire_sense_time(const struct iebus_wire *wire)
{
	return wire->free_at - wire->t[IEBUS_T_SENSE] - 2 * wire->t[IEBUS_T_SLACK];
}

static void iebus_wire_idle(struct iebus_wire *wire, const struct bitbang_event *event)
{
	s64 now = event->latest;

	if (event->type == BITBANG_EVENT_GAP &&
	    now - event->earliest > wire->t[IEBUS_T_IDLE_RESOLUTION])
		iebus_wire_abort_start(wire, now, -ETIME);

	wire->want_dominant = false;
	if (wire->driving && event->drive == BITBANG_DRIVE_MADE && wire->link.request) {
		iebus_wire_begin_start(wire, event->driven, true);
		wire->drive_at = event->driven + wire->t[IEBUS_T_START];
	} else if (wire->driving) {
		return;
	} else if (wire->level) {
		iebus_wire_begin_start(wire, now, false);
	} else if (!wire->link.request || now < iebus_wire_sense_time(wire)) {
		wire->steady_since = 0;
	} else {
		/* Send a start bit once the bus is free and carrier sense is complete. */
		if (!wire->steady_since)
			wire->steady_since = now;
		wire->drive_at = max3(wire->free_at, wire->steady_since + wire->t[IEBUS_T_SENSE],
				      now);
		wire->want_dominant = true;
	}
}

static void iebus_wire_begin_frame(struct iebus_wire *wire, s64 now)
{
	bool joins = wire->link.request && now - wire->pulse_start >= wire->t[IEBUS_T_START_MIN];

	iebus_link_begin(&wire->link, now, wire->own_start || joins);
	wire->state = IEBUS_WIRE_RECESSIVE;
	wire->want_dominant = wire->link.master;
	wire->drive_at = now + wire->t[IEBUS_T_START_GAP];
	/* As if a 1 had ended, so that the first bit's period is judged like the others. */
	wire->pulse_start = now - wire->t[IEBUS_T_ZERO];
	wire->rise_earliest = wire->pulse_start;
	wire->gap_ns = 0;
}

/* Our pulse has not come back. Only if we were watching is that the transceiver's fault. */
static int iebus_wire_no_echo_error(const struct iebus_wire *wire, s64 now)
{
	return now - wire->steady_since < wire->t[IEBUS_T_SLACK] ? -ETIME : -EIO;
}

static void iebus_wire_own_start(struct iebus_wire *wire, s64 now)
{
	if (wire->level && !wire->rise_latest)
		wire->rise_latest = now;

	if (now - wire->pulse_start > wire->t[IEBUS_T_START_LATE])
		iebus_wire_abort_start(wire, now, -ETIME);
	else if (!wire->driving)
		wire->start_valid = true;
	else if (!wire->level && wire->rise_latest)
		iebus_wire_abort_start(wire, now, -EBADMSG);
	else if (!wire->level && now - wire->pulse_start >= wire->t[IEBUS_T_SLACK])
		iebus_wire_abort_start(wire, now, iebus_wire_no_echo_error(wire, now));
}

/*
 * An interrupt does not tell when another unit's pulse began. It is a start bit
 * once it has been watched for longer than any other bit lasts.
 */
static void iebus_wire_start(struct iebus_wire *wire, const struct bitbang_event *event)
{
	s64 now = event->latest;

	if (wire->own_start && !wire->start_valid) {
		iebus_wire_own_start(wire, now);
		if (wire->state != IEBUS_WIRE_START || wire->driving)
			return;
	} else if (wire->start_valid && now - event->earliest > wire->t[IEBUS_T_ONE_MIN]) {
		iebus_wire_abort_start(wire, now, -ETIME);
		return;
	}

	if (wire->level && now - wire->pulse_start >= wire->t[IEBUS_T_START_LIMIT]) {
		iebus_wire_abort_start(wire, now, -EBADMSG);
		wire->state = IEBUS_WIRE_STUCK;
	} else if (wire->level) {
		return;
	} else if (wire->start_valid) {
		iebus_wire_begin_frame(wire, now);
	} else if (now < min(wire->free_at, wire->idle_since + IEBUS_NEXT_START_NS)) {
		/* It belongs to a frame that we do not follow. */
		iebus_wire_go_idle(wire, now);
	} else {
		/* The pulse is a glitch, or else the end of a start bit that we saw too late. */
		bool glitch = now - wire->pulse_start < IEBUS_GLITCH_NS;

		iebus_wire_abort_start(wire, now, glitch ? -EBADMSG : -ETIME);
	}
}

static void iebus_wire_stuck(struct iebus_wire *wire, s64 now)
{
	wire->stuck = wire->level && now - wire->pulse_start >= IEBUS_STUCK_NS;
	if (!wire->level)
		iebus_wire_go_idle(wire, now);
	else if (wire->stuck && wire->link.request)
		wire->link.ops->tx_done(&wire->link, -EBUSY);
}

/* When our part of the bit that has begun is to end. */
static s64 iebus_wire_pulse_end(const struct iebus_wire *wire)
{
	if (iebus_link_output(&wire->link))
		return wire->pulse_start + wire->t[IEBUS_T_ONE];

	return wire->pulse_start + wire->t[wire->link.master ? IEBUS_T_ZERO : IEBUS_T_SLAVE_ZERO];
}

static void iebus_wire_rise(struct iebus_wire *wire, const struct bitbang_event *event)
{
	const struct iebus_link *link = &wire->link;
	s64 now = event->latest;

	if (!wire->driving) {
		/* The edge is too early, or it is another unit's after we have won arbitration. */
		if (now - wire->rise_earliest < wire->t[IEBUS_T_PERIOD_MIN] ||
		    (link->master && !iebus_link_arbitrating(link))) {
			iebus_wire_abort_frame(wire, now, -EBADMSG);
			return;
		}

		wire->pulse_start = (event->earliest + now) >> 1;
		wire->want_dominant = link->master || !iebus_link_output(link);
		wire->drive_at = now;
	}

	if (wire->want_dominant && event->type == BITBANG_EVENT_GAP) {
		iebus_wire_abort_frame(wire, now, -ETIME);
		return;
	}

	wire->state = IEBUS_WIRE_PULSE;
	wire->rise_latest = now;
	wire->rise_earliest = event->earliest;
}

static void iebus_wire_recessive(struct iebus_wire *wire, const struct bitbang_event *event)
{
	bool master = wire->link.master;
	s64 now = event->latest;

	/* A whole pulse may have come and gone, unless only we can begin one. */
	if (now - event->earliest > wire->t[IEBUS_T_ONE_MIN] &&
	    (!master || wire->level || wire->driving || iebus_link_arbitrating(&wire->link)))
		iebus_wire_abort_frame(wire, now, -ETIME);
	else if (wire->level)
		iebus_wire_rise(wire, event);
	else if (wire->driving && now - wire->pulse_start >= wire->t[IEBUS_T_SLACK])
		iebus_wire_abort_frame(wire, now, iebus_wire_no_echo_error(wire, now));
	else if (!master && now - wire->pulse_start >= wire->t[IEBUS_T_PERIOD_MAX])
		iebus_wire_abort_frame(wire, now, -EPIPE);
}

static void iebus_wire_fall(struct iebus_wire *wire, const struct bitbang_event *event)
{
	s64 now = event->latest;
	s64 min_width = event->earliest - wire->rise_latest;
	s64 max_width = now - wire->rise_earliest;
	bool one = max_width < wire->t[IEBUS_T_ZERO_MIN];	/* too short for a 0 */
	bool zero = min_width > wire->t[IEBUS_T_ONE_MAX];	/* too long for a 1 */
	enum iebus_link_result result;

	/* The line is recessive during our own pulse, or the pulse is too short for any bit. */
	if (wire->want_dominant || max_width < wire->t[IEBUS_T_ONE_MIN]) {
		iebus_wire_abort_frame(wire, now, -EBADMSG);
		return;
	}
	if (!one && !zero) {
		iebus_wire_abort_frame(wire, now, -ETIME);
		return;
	}
	if (one && zero)
		one = min_width + max_width < wire->t[IEBUS_T_ONE_MAX] + wire->t[IEBUS_T_ZERO_MIN];

	/* If a slave has extended the pulse, leave a short recessive time before the next bit. */
	wire->drive_at = max(wire->pulse_start + wire->t[IEBUS_T_PERIOD],
			     now + wire->t[IEBUS_T_SLACK] / 4);
	wire->state = IEBUS_WIRE_RECESSIVE;
	wire->gap_ns = 0;

	result = iebus_link_input(&wire->link, one);
	wire->want_dominant = wire->link.master;
	if (result == IEBUS_LINK_CONTINUE)
		return;

	iebus_wire_go_idle(wire, now);
	if (result == IEBUS_LINK_END) {
		wire->free_at = wire->drive_at + wire->t[IEBUS_T_IDLE];
		wire->valid_ns = now - wire->link.frame.timestamp_ns + wire->t[IEBUS_T_START_MAX];
	}
}

static void iebus_wire_pulse(struct iebus_wire *wire, const struct bitbang_event *event)
{
	s64 now = event->latest, rose = wire->rise_latest;

	if (event->type == BITBANG_EVENT_GAP &&
	    now - wire->rise_earliest >= wire->t[IEBUS_T_PERIOD_MIN]) {
		/* This may already be the next bit. */
		iebus_wire_abort_frame(wire, now, -ETIME);
	} else if (!wire->level) {
		iebus_wire_fall(wire, event);
	} else if (!wire->driving && now - rose >= wire->t[IEBUS_T_ZERO_MAX]) {
		/* Another unit's start bit may be cutting in. */
		iebus_wire_abort_frame(wire, now, -EPIPE);
		iebus_wire_begin_start(wire, rose, false);
	}
}

static void iebus_wire_driven(struct iebus_wire *wire, const struct bitbang_event *event)
{
	wire->driving = !wire->driving;
	if (!wire->driving) {
		wire->want_dominant = false;
		return;
	}

	if (wire->state == IEBUS_WIRE_RECESSIVE)
		wire->pulse_start = event->driven;
	if (wire->state != IEBUS_WIRE_IDLE)
		wire->drive_at = iebus_wire_pulse_end(wire);
}

/* When the present state ends if the line does nothing. */
static s64 iebus_wire_timeout(const struct iebus_wire *wire)
{
	if (wire->driving && !wire->level)
		return wire->pulse_start + wire->t[IEBUS_T_SLACK];
	if (wire->want_dominant)
		return BITBANG_NEVER;

	switch (wire->state) {
	case IEBUS_WIRE_IDLE:
		return wire->link.request ? iebus_wire_sense_time(wire) : BITBANG_NEVER;
	case IEBUS_WIRE_START:
		return wire->pulse_start + wire->t[IEBUS_T_START_LIMIT];
	case IEBUS_WIRE_STUCK:
		return wire->stuck ? BITBANG_NEVER : wire->pulse_start + IEBUS_STUCK_NS;
	case IEBUS_WIRE_RECESSIVE:
		return wire->pulse_start + wire->t[IEBUS_T_PERIOD_MAX];
	default:
		return wire->rise_latest + wire->t[IEBUS_T_ZERO_MAX];
	}
}

static void iebus_wire_plan(struct iebus_wire *wire, s64 now, struct bitbang_plan *plan)
{
	bool idle = (wire->state == IEBUS_WIRE_IDLE || wire->state == IEBUS_WIRE_STUCK) &&
		    !wire->want_dominant && !wire->driving;
	bool in_frame = wire->state == IEBUS_WIRE_RECESSIVE || wire->state == IEBUS_WIRE_PULSE;

	plan->activity = idle ? BITBANG_IDLE : BITBANG_FRAME;
	plan->resolution_ns = wire->t[idle ? IEBUS_T_IDLE_RESOLUTION : IEBUS_T_RESOLUTION];
	plan->timer = iebus_wire_timeout(wire);
	plan->valid_ns = wire->valid_ns;
	wire->valid_ns = 0;

	if (wire->driving)
		bitbang_plan_drive(plan, false, wire->want_dominant ? wire->drive_at : now,
				   BITBANG_NO_DEADLINE);
	else if (wire->want_dominant)
		bitbang_plan_drive(plan, true, wire->drive_at,
				   wire->t[wire->level ? IEBUS_T_RESOLUTION : IEBUS_T_SLACK]);
	else if (wire->state == IEBUS_WIRE_PULSE)
		/* Any pulse that has ended by then is a 1. */
		plan->safe_until = wire->rise_earliest + wire->t[IEBUS_T_ONE_MAX];

	if (wire->driving && wire->state == IEBUS_WIRE_START)
		plan->harmful_at = wire->pulse_start + wire->t[IEBUS_T_START_MAX];
	else if (wire->driving || (in_frame && iebus_link_slave_mid_field(&wire->link)))
		plan->harmful_at = now;
}

void iebus_wire_event(struct iebus_wire *wire, const struct bitbang_event *event,
		      struct bitbang_plan *plan)
{
	s64 now = event->latest;

	if (wire->state == IEBUS_WIRE_START && !wire->own_start &&
	    event->earliest - wire->steady_since > wire->t[IEBUS_T_ZERO_MAX])
		wire->start_valid = true;
	if (event->type != BITBANG_EVENT_TIMER)
		wire->steady_since = now;
	if (event->type == BITBANG_EVENT_GAP)
		wire->gap_ns = max(wire->gap_ns, now - event->earliest);
	wire->level = event->level;

	if (event->drive == BITBANG_DRIVE_MADE)
		iebus_wire_driven(wire, event);
	else if (event->drive == BITBANG_DRIVE_LATE && wire->state != IEBUS_WIRE_IDLE)
		iebus_wire_abort_frame(wire, now, -ETIME);

	switch (wire->state) {
	case IEBUS_WIRE_IDLE:
		iebus_wire_idle(wire, event);
		break;
	case IEBUS_WIRE_START:
		iebus_wire_start(wire, event);
		break;
	case IEBUS_WIRE_STUCK:
		iebus_wire_stuck(wire, now);
		break;
	case IEBUS_WIRE_RECESSIVE:
		iebus_wire_recessive(wire, event);
		break;
	case IEBUS_WIRE_PULSE:
		iebus_wire_pulse(wire, event);
		break;
	}

	iebus_wire_plan(wire, now, plan);
}

/* The output has been made recessive. */
void iebus_wire_abort(struct iebus_wire *wire, s64 now)
{
	if (wire->state == IEBUS_WIRE_RECESSIVE || wire->state == IEBUS_WIRE_PULSE)
		iebus_wire_abort_frame(wire, now, -ETIME);
	else if (wire->state == IEBUS_WIRE_START && wire->own_start)
		iebus_wire_abort_start(wire, now, -ETIME);

	iebus_wire_go_idle(wire, now);
	wire->driving = false;
	wire->stuck = false;
}
