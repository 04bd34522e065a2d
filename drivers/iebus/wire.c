// SPDX-License-Identifier: GPL-2.0-only
/*
 * The IEBus physical layer: a state machine that takes the bitbang engine's events for the
 * line, and returns plans for what to sample and drive next.
 *
 * The master begins every bit by making the line dominant (section 2.5 of NEC's uPD72042 data
 * sheet). The pulse is short for a 1 and long for a 0, so a slave sends a 0 by extending the
 * master's pulse.
 *
 * An edge is only known to lie between two samples, at event->earliest and event->latest, so a
 * measured width is a range. If the range fits both a 1 and a 0, we sampled too late, and the
 * frame is aborted with -ETIME. A "gap" is a time between two samples that is longer than the
 * plan allows. wire->link.request is the frame that we want to send as master, if any.
 */

#include <linux/errno.h>
#include <linux/math64.h>
#include <linux/minmax.h>

#include "wire.h"

/*
 * The times in ns for mode 1 at 6.29 MHz. The data sheet gives no pulse widths, so these are
 * based on recordings of Toyota units.
 */
static const u32 iebus_times[IEBUS_TIMES] = {
	/* The start bit that we send. */
	[IEBUS_T_START]		= 171000,
	/* The shortest start bit that we join as master. Other units may ignore a shorter one. */
	[IEBUS_T_START_MIN]	= 150000,
	/* We must see our start bit end by this time: START_MAX less one RESOLUTION as a margin. */
	[IEBUS_T_START_LATE]	= 192500,
	/* The longest that our start bit may last. */
	[IEBUS_T_START_MAX]	= 200000,
	/* From the end of a frame's last bit period until the bus is free. */
	[IEBUS_T_IDLE]		= 84000,
	/* From the end of the start bit to the pulse of the broadcast bit. */
	[IEBUS_T_START_GAP]	= 19000,
	/* The pulses of a 1 and of a 0: the width that we send, and the range that we accept. */
	[IEBUS_T_ONE]		= 20500,
	[IEBUS_T_ONE_MIN]	= 14000,
	[IEBUS_T_ONE_MAX]	= 24500,
	[IEBUS_T_ZERO]		= 32500,
	[IEBUS_T_ZERO_MIN]	= 30000,
	[IEBUS_T_ZERO_MAX]	= 38500,
	/*
	 * The 0 that we send as slave. We time it from the master's rising edge, which the
	 * transceiver shows us late, so it is shorter than IEBUS_T_ZERO to make up for that delay.
	 */
	[IEBUS_T_SLAVE_ZERO]	= 31800,
	/* From one pulse's start to the next: the period that we send, and the range we accept. */
	[IEBUS_T_PERIOD]	= 39100,
	[IEBUS_T_PERIOD_MIN]	= 34000,
	[IEBUS_T_PERIOD_MAX]	= 470000,
	/* A pulse from another unit that lasts this long is not a start bit. */
	[IEBUS_T_START_LIMIT]	= 400000,
	/* From the end of a pulse in a frame that we do not follow until the bus counts as free. */
	[IEBUS_T_SKIP_IDLE]	= 235000,
	/*
	 * Carrier sense: how long we must see the line recessive before our start bit. This is
	 * longer than the pause between two pulses of a frame at the normal bit period.
	 */
	[IEBUS_T_SENSE]		= 25000,
	/* The longest time between samples that locates an edge well enough to respond to it. */
	[IEBUS_T_RESOLUTION]	= 7500,
	/*
	 * The longest time between samples of an idle line. Every frame lasts longer than this, so
	 * none can pass unseen. If we miss too much of a start bit, iebus_wire_start() notices.
	 */
	[IEBUS_T_IDLE_RESOLUTION] = 1200000,
	/* How late we may begin a bit as master, and how long its echo on the input may take. */
	[IEBUS_T_SLACK]		= 10000,
};

/* The bit periods in us at 6 MHz, from the frame times in figure 2-1. */
#define IEBUS_MODE0_BIT		159
#define IEBUS_MODE1_BIT		41
/*
 * Figure 2-1 gives the time that a frame takes without its data fields. This is what remains of
 * mode 0's at 6.29 MHz, after the 44 bits before the data, IEBUS_T_START and IEBUS_T_IDLE.
 */
#define IEBUS_MODE0_START_GAP_NS	63500
/* A pulse that is seen for less than this counts as a glitch. */
#define IEBUS_GLITCH_NS		1500
/* The least time from a frame's last pulse to the end of the next start bit, in any mode. */
#define IEBUS_NEXT_START_NS	250000
/* A line that is dominant for this long has a wiring fault. */
#define IEBUS_STUCK_NS		(10 * NSEC_PER_MSEC)

/*
 * Return a time for @mode at 6.29 MHz. Mode 0 is scaled from mode 1 by the ratio of their bit
 * periods, with two exceptions. IEBUS_T_START_GAP has its own value in mode 0. The times before
 * it in enum iebus_time, those of the start bit that we send or join and the idle time, stay the
 * same, because the times in figure 2-1 leave about as long for them in both modes.
 */
static u32 iebus_mode_time(unsigned int mode, enum iebus_time time)
{
	if (mode || time < IEBUS_T_START_GAP)
		return iebus_times[time];
	if (time == IEBUS_T_START_GAP)
		return IEBUS_MODE0_START_GAP_NS;

	return iebus_times[time] * IEBUS_MODE0_BIT / IEBUS_MODE1_BIT;
}

/* Calculate the times and the frame size for @mode and the units' crystal frequency. */
void iebus_wire_set_timing(struct iebus_wire *wire, unsigned int mode, u32 clock_hz)
{
	unsigned int i;

	for (i = 0; i < IEBUS_TIMES; i++)
		wire->t[i] = div_u64((u64)iebus_mode_time(mode, i) * IEBUS_CLOCK_6291, clock_hz);

	wire->link.max_fields = iebus_max_fields(mode);
}

/* Stop following the pulses. The frame may continue, so the bus does not count as free yet. */
static void iebus_wire_go_idle(struct iebus_wire *wire, s64 now)
{
	wire->state = IEBUS_WIRE_IDLE;
	wire->want_dominant = false;
	wire->own_start = false;
	wire->idle_since = now;
	wire->free_at = now + wire->t[IEBUS_T_SKIP_IDLE];
}

/* Stop following the frame, and have the link end it with @error. */
static void iebus_wire_abort_frame(struct iebus_wire *wire, s64 now, int error)
{
	bool pulse_begun = wire->state == IEBUS_WIRE_PULSE || wire->driving;

	/* If a gap in sampling could have hidden a pulse, the cause is our lateness. */
	if (error == -EBADMSG && wire->gap_ns > wire->t[IEBUS_T_ONE_MIN])
		error = -ETIME;

	iebus_wire_go_idle(wire, now);
	iebus_link_abort(&wire->link, error, pulse_begun);
}

/* Report a failed or missed start bit to the link, as a frame that broke before its first bit. */
static void iebus_wire_abort_start(struct iebus_wire *wire, s64 now, int error)
{
	iebus_link_begin(&wire->link, now, wire->own_start);
	iebus_wire_abort_frame(wire, now, error);
}

/* Enter IEBUS_WIRE_START for a pulse that began at @now. @own says that we are sending it. */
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

/* Return when to begin carrier sense, so that it is complete by the time that the bus is free. */
static s64 iebus_wire_sense_time(const struct iebus_wire *wire)
{
	return wire->free_at - wire->t[IEBUS_T_SENSE] - 2 * wire->t[IEBUS_T_SLACK];
}

/* Handle an event in IEBUS_WIRE_IDLE. */
static void iebus_wire_idle(struct iebus_wire *wire, const struct bitbang_event *event)
{
	s64 now = event->latest;

	/* A whole frame may have passed during the gap. */
	if (event->type == BITBANG_EVENT_GAP &&
	    now - event->earliest > wire->t[IEBUS_T_IDLE_RESOLUTION])
		iebus_wire_abort_start(wire, now, -ETIME);

	wire->want_dominant = false;
	if (wire->driving && event->drive == BITBANG_DRIVE_MADE && wire->link.request) {
		/* Our start bit has just begun. */
		iebus_wire_begin_start(wire, event->driven, true);
		wire->drive_at = event->driven + wire->t[IEBUS_T_START];
	} else if (wire->driving) {
		/* The pulse is not wanted any more, and the next plan releases the line. */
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

/*
 * Begin a frame at the end of a valid start bit. With a request pending, we also arbitrate after
 * another unit's start bit (section 2.3 (1)).
 */
static void iebus_wire_begin_frame(struct iebus_wire *wire, s64 now)
{
	bool joins = wire->link.request && now - wire->pulse_start >= wire->t[IEBUS_T_START_MIN];

	iebus_link_begin(&wire->link, now, wire->own_start || joins);
	wire->state = IEBUS_WIRE_RECESSIVE;
	wire->want_dominant = wire->link.master;
	wire->drive_at = now + wire->t[IEBUS_T_START_GAP];
	/* Pretend that a 0 has just ended, so that the first bit's period needs no special case. */
	wire->pulse_start = now - wire->t[IEBUS_T_ZERO];
	wire->rise_earliest = wire->pulse_start;
	wire->gap_ns = 0;
}

/*
 * Return the error for a pulse of ours that has not appeared on the input. It is a fault of the
 * transceiver only if we were sampling without a gap for the whole time allowed.
 */
static int iebus_wire_no_echo_error(const struct iebus_wire *wire, s64 now)
{
	return now - wire->steady_since < wire->t[IEBUS_T_SLACK] ? -ETIME : -EIO;
}

/* Check that our own start bit appears on the input, stays there, and ends in time. */
static void iebus_wire_own_start(struct iebus_wire *wire, s64 now)
{
	if (wire->level && !wire->rise_latest)
		wire->rise_latest = now;

	/*
	 * The four cases are that the pulse may have lasted too long, that we released it in time,
	 * that it vanished from the input while we drive it, and that it never appeared there.
	 */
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
 * Handle an event in IEBUS_WIRE_START. The interrupt latency is unknown, so we cannot tell when
 * another unit's pulse began. The pulse counts as a start bit once we have sampled it for longer
 * than any other bit lasts.
 */
static void iebus_wire_start(struct iebus_wire *wire, const struct bitbang_event *event)
{
	s64 now = event->latest;

	/* While we still drive our own start bit, iebus_wire_own_start() does all the checks. */
	if (wire->own_start && !wire->start_valid) {
		iebus_wire_own_start(wire, now);
		if (wire->state != IEBUS_WIRE_START || wire->driving)
			return;
	} else if (wire->start_valid && now - event->earliest > wire->t[IEBUS_T_ONE_MIN]) {
		/* The gap may hide the end of the start bit. */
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
		/* The pulse is too early for a start bit, so it is part of a frame that we skip. */
		iebus_wire_go_idle(wire, now);
	} else {
		/* The pulse is a glitch, or else the end of a start bit that we saw too late. */
		bool glitch = now - wire->pulse_start < IEBUS_GLITCH_NS;

		iebus_wire_abort_start(wire, now, glitch ? -EBADMSG : -ETIME);
	}
}

/* Handle an event in IEBUS_WIRE_STUCK. A request fails while the line has a wiring fault. */
static void iebus_wire_stuck(struct iebus_wire *wire, s64 now)
{
	wire->stuck = wire->level && now - wire->pulse_start >= IEBUS_STUCK_NS;
	if (!wire->level)
		iebus_wire_go_idle(wire, now);
	else if (wire->stuck && wire->link.request)
		wire->link.ops->tx_done(&wire->link, -EBUSY);
}

/* Return when to release the line in the current bit. */
static s64 iebus_wire_pulse_end(const struct iebus_wire *wire)
{
	if (iebus_link_output(&wire->link))
		return wire->pulse_start + wire->t[IEBUS_T_ONE];

	return wire->pulse_start + wire->t[wire->link.master ? IEBUS_T_ZERO : IEBUS_T_SLAVE_ZERO];
}

/* Handle the rising edge that begins a bit. */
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

		/*
		 * Another unit has begun the bit. Join its pulse at once to send a 0 as slave, or
		 * any bit during arbitration, in which the fastest master begins the bit for all.
		 */
		wire->pulse_start = (event->earliest + now) >> 1;
		wire->want_dominant = link->master || !iebus_link_output(link);
		wire->drive_at = now;
	}

	/* After a gap we do not know when the pulse began, so we cannot time our part of it. */
	if (wire->want_dominant && event->type == BITBANG_EVENT_GAP) {
		iebus_wire_abort_frame(wire, now, -ETIME);
		return;
	}

	wire->state = IEBUS_WIRE_PULSE;
	wire->rise_latest = now;
	wire->rise_earliest = event->earliest;
}

/* Handle an event in IEBUS_WIRE_RECESSIVE. */
static void iebus_wire_recessive(struct iebus_wire *wire, const struct bitbang_event *event)
{
	bool master = wire->link.master;
	s64 now = event->latest;

	/*
	 * A long time between samples may hide a whole pulse. That is harmless only if we have won
	 * arbitration and have not begun the next bit, because no other unit may then begin one.
	 */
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

/* Handle the falling edge that ends a pulse: decode the bit, and pass it to the link. */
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
	/* The samples are too far apart to tell a 1 from a 0. */
	if (!one && !zero) {
		iebus_wire_abort_frame(wire, now, -ETIME);
		return;
	}
	/* The width lies between the two ranges, so take the nearer bit. */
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
		/* The timestamp is the end of the start bit, so add that bit to the duration. */
		wire->valid_ns = now - wire->link.frame.timestamp_ns + wire->t[IEBUS_T_START_MAX];
	}
}

/* Handle an event in IEBUS_WIRE_PULSE. */
static void iebus_wire_pulse(struct iebus_wire *wire, const struct bitbang_event *event)
{
	s64 now = event->latest, rose = wire->rise_latest;

	if (event->type == BITBANG_EVENT_GAP &&
	    now - wire->rise_earliest >= wire->t[IEBUS_T_PERIOD_MIN]) {
		/* The gap may hide the end of this pulse and the start of the next. */
		iebus_wire_abort_frame(wire, now, -ETIME);
	} else if (!wire->level) {
		iebus_wire_fall(wire, event);
	} else if (!wire->driving && now - rose >= wire->t[IEBUS_T_ZERO_MAX]) {
		/* The pulse is too long for a bit, so it may be the start bit of another frame. */
		iebus_wire_abort_frame(wire, now, -EPIPE);
		iebus_wire_begin_start(wire, rose, false);
	}
}

/* Update the state after the engine has made the planned write, which toggled our output. */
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

/* Return when the current state times out if there is no edge. */
static s64 iebus_wire_timeout(const struct iebus_wire *wire)
{
	/* Our pulse has yet to appear on the input. */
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

/*
 * Tell the engine how closely to sample, when to send an event even without an edge, and when to
 * write the output. The engine keeps interrupts off so as not to be late for plan->harmful_at.
 * plan->valid_ns is the duration of a good frame that has just ended, which the engine leaves out
 * when it decides whether to throttle a noisy line.
 */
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
		/* A pulse that ends by safe_until must be a 1, so no sample is needed before. */
		plan->safe_until = wire->rise_earliest + wire->t[IEBUS_T_ONE_MAX];

	/* Other units get wrong data if we release a pulse late, or stop in a field as slave. */
	if (wire->driving && wire->state == IEBUS_WIRE_START)
		plan->harmful_at = wire->pulse_start + wire->t[IEBUS_T_START_MAX];
	else if (wire->driving || (in_frame && iebus_link_slave_mid_field(&wire->link)))
		plan->harmful_at = now;
}

/* Process one event from the engine, and fill in the next plan. */
void iebus_wire_event(struct iebus_wire *wire, const struct bitbang_event *event,
		      struct bitbang_plan *plan)
{
	s64 now = event->latest;

	/* Another unit's pulse is a start bit if we saw it stay dominant for longer than any 0. */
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

/* Abort any frame in progress. The engine has already made our output recessive. */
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
