// SPDX-License-Identifier: GPL-2.0-only
/*
 * IEBus pulses, as a function of looks at the line.
 *
 * The master begins every bit by making the line dominant, and a 0 stays so for
 * longer than a 1. An edge is known only to lie between two looks, so a width is
 * a range, and a range that would fit both bits means that we were late.
 *
 * The CPU is kept for a whole frame if the deadline allows. Otherwise it is let
 * go in each bit, where that does least harm: by a receiver while the line is
 * sure to stay dominant, and by a master while it is recessive. The line is
 * left dominant meanwhile only in a start bit of ours that outlasts the budget.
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
	[IEBUS_T_START_MAX]	= 200000,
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
	/* From the end of a frame's last period, or of a pulse that is not ours to follow. */
	[IEBUS_T_IDLE]		= 84000,
	[IEBUS_T_STRAY]		= 235000,
	/* No frame leaves the line recessive for as long. */
	[IEBUS_T_SENSE]		= 25000,
	/* Looks that are this close count as watching without a break. */
	[IEBUS_T_BLINK]		= 5000,
	/* How late a master may begin a bit, and its pulse come back through the transceiver. */
	[IEBUS_T_SLACK]		= 10000,
	/* When a receiver wakes in a bit. It may be late until IEBUS_T_ZERO_MIN. */
	[IEBUS_T_NAP]		= 12000,
};

/* The data sheet's frame times give bits of 159 and 41 us at 6 MHz. */
#define IEBUS_MODE0_BIT		159
#define IEBUS_MODE1_BIT		41
/* A pulse must have lasted this long before a rest, or it could be a glitch. */
#define IEBUS_GLITCH_NS		1500
#define IEBUS_STUCK_NS		(10 * NSEC_PER_MSEC)

void iebus_wire_set_timing(struct iebus_wire *wire, unsigned int mode, u32 clock_hz)
{
	u64 scale = (u64)IEBUS_CLOCK_6291 * (mode ? IEBUS_MODE1_BIT : IEBUS_MODE0_BIT);
	unsigned int i;

	for (i = 0; i < IEBUS_TIMES; i++)
		wire->t[i] = div_u64(iebus_times[i] * scale, clock_hz * IEBUS_MODE1_BIT);

	/* Its header time suggests that mode 0 keeps mode 1's start bit, so take that too. */
	wire->t[IEBUS_T_START_MIN] = max(iebus_times[IEBUS_T_START_MIN],
					 wire->t[IEBUS_T_ZERO_MAX]);
	wire->link.max_fields = iebus_max_fields(mode);
}

static void iebus_wire_sleep(struct iebus_wire *wire, s64 until, bool edges)
{
	wire->rests = true;
	wire->wake = until;
	wire->edges = edges;
}

static bool iebus_wire_fits(const struct iebus_wire *wire, s64 now, unsigned int bits)
{
	/* A master's clock may be slow, and Toyota's units take up to 44 us for a bit. */
	return now + (s64)bits * (wire->t[IEBUS_T_PERIOD] + wire->t[IEBUS_T_PERIOD] / 32) <
	       wire->deadline;
}

/* Rest so as to be back at @until, unless the rest of the frame fits before the deadline. */
static void iebus_wire_may_rest(struct iebus_wire *wire, s64 now, s64 until)
{
	until -= wire->latency_ns;
	if (until - now > wire->rest_ns &&
	    !iebus_wire_fits(wire, now, iebus_link_bits_ahead(&wire->link)))
		iebus_wire_sleep(wire, until, false);
}

/* Where a rest is a risk, take the shortest, and only if the next chance would come too late. */
static void iebus_wire_must_rest(struct iebus_wire *wire, s64 now)
{
	if (!wire->rests && now + wire->t[IEBUS_T_PERIOD] + wire->t[IEBUS_T_NAP] >= wire->deadline)
		iebus_wire_sleep(wire, now, false);
}

static void iebus_wire_lose_track(struct iebus_wire *wire, s64 now)
{
	wire->state = IEBUS_WIRE_IDLE;
	wire->drive = false;
	wire->stray = true;
	wire->free_at = now + wire->t[IEBUS_T_STRAY];
}

static void iebus_wire_break(struct iebus_wire *wire, s64 now, int error)
{
	bool begun = wire->state == IEBUS_WIRE_PULSE || wire->drive;

	if (error == -EBADMSG && wire->blind_ns > wire->t[IEBUS_T_NAP])
		error = -ETIME;

	iebus_wire_lose_track(wire, now);
	iebus_link_break(&wire->link, error, begun);
}

/* A start bit that comes to nothing is a frame that is broken from the outset. */
static void iebus_wire_false_start(struct iebus_wire *wire, s64 now, int error)
{
	iebus_link_begin(&wire->link, now, wire->own);
	iebus_wire_break(wire, now, error);
}

static void iebus_wire_begin_start(struct iebus_wire *wire, s64 now, bool own)
{
	wire->state = IEBUS_WIRE_START;
	wire->own = own;
	wire->drive = own;
	wire->long_pulse = false;
	wire->rose = own ? 0 : now;
	wire->began = now;
	wire->blind_ns = 0;
}

/* A pulse that is no start bit belongs to a frame that we have missed, or is noise. */
static void iebus_wire_stray(struct iebus_wire *wire, s64 now, s64 width_ns)
{
	if (now < wire->free_at)
		iebus_wire_lose_track(wire, now);
	else
		iebus_wire_false_start(wire, now, width_ns < IEBUS_GLITCH_NS ? -EBADMSG : -ETIME);
}

static void iebus_wire_idle(struct iebus_wire *wire, s64 now, bool edge)
{
	s64 sense_ns = wire->t[IEBUS_T_SENSE];

	if (wire->level) {
		iebus_wire_begin_start(wire, now, false);
		return;
	}

	/* Some chips also interrupt for the edges that came while they were masked. */
	wire->own = false;
	if (edge && (wire->stray || now >= wire->free_at))
		iebus_wire_stray(wire, now, 0);

	if (!wire->link.request)
		iebus_wire_sleep(wire, 0, true);
	else if (now < wire->free_at - sense_ns - wire->t[IEBUS_T_SLACK])
		iebus_wire_sleep(wire, wire->free_at - sense_ns - 2 * wire->latency_ns, true);
	else if (now >= wire->free_at && now - wire->steady >= sense_ns)
		iebus_wire_begin_start(wire, now, true);
}

static void iebus_wire_begin_frame(struct iebus_wire *wire, s64 now)
{
	bool joins = wire->link.request && now - wire->began >= wire->t[IEBUS_T_START_MIN];

	iebus_link_begin(&wire->link, now, wire->own || joins);
	wire->state = IEBUS_WIRE_GAP;
	wire->fell = now;
	wire->due = now + wire->t[IEBUS_T_START_GAP];
	/* As if a 1 had ended, so that the first bit's period is judged like the others. */
	wire->began = now - wire->t[IEBUS_T_ZERO];
	wire->rose_after = wire->began;
	wire->blind_ns = 0;
}

static bool iebus_wire_frame_fits(const struct iebus_wire *wire, s64 now)
{
	const struct iebus_frame *request = wire->link.request;
	unsigned int bytes = request ? clamp(request->announced, 1U, wire->link.max_fields) : 1;

	/* A start bit is as long as five others, and the header has 44. */
	return iebus_wire_fits(wire, now, 5 + 44 + 10 * bytes);
}

static void iebus_wire_own_start(struct iebus_wire *wire, s64 now)
{
	s64 end = wire->began + wire->t[IEBUS_T_START];
	s64 wake = end - wire->t[IEBUS_T_SENSE];

	if (wire->level && !wire->rose)
		wire->rose = now;

	if (now - wire->began > wire->t[IEBUS_T_START_MAX] - wire->t[IEBUS_T_BLINK]) {
		iebus_wire_false_start(wire, now, -ETIME);
	} else if (!wire->level) {
		if (wire->rose)
			iebus_wire_false_start(wire, now, -EBADMSG);
		else if (now - max(wire->steady, wire->began) > wire->t[IEBUS_T_SLACK])
			iebus_wire_false_start(wire, now, -EIO);
	} else if (now >= end) {
		wire->drive = false;
		wire->long_pulse = true;
		wire->blind_ns = 0;
	} else if (now < wake - wire->t[IEBUS_T_SLACK] &&
		   end + wire->t[IEBUS_T_PERIOD] > wire->deadline) {
		iebus_wire_sleep(wire, wake, false);
	}
}

/*
 * The interrupt does not tell when another unit's pulse began. It is a start bit
 * once it has been watched for longer than any other bit lasts.
 */
static void iebus_wire_start(struct iebus_wire *wire, s64 now)
{
	s64 nap_end = wire->began + wire->t[IEBUS_T_ZERO_MAX] + wire->t[IEBUS_T_BLINK];
	bool in_stray_frame = wire->stray &&
			      wire->began < wire->free_at - wire->t[IEBUS_T_STRAY] +
					    wire->t[IEBUS_T_PERIOD];

	if (wire->drive) {
		iebus_wire_own_start(wire, now);
	} else if (wire->long_pulse && wire->gap_ns > wire->t[IEBUS_T_ONE_MIN]) {
		iebus_wire_false_start(wire, now, -ETIME);
	} else if (!wire->level) {
		if (wire->long_pulse)
			iebus_wire_begin_frame(wire, now);
		else
			iebus_wire_stray(wire, now, now - wire->began);
	} else if (now - wire->began > 2 * wire->t[IEBUS_T_START_MAX]) {
		iebus_wire_false_start(wire, now, -EBADMSG);
		wire->state = IEBUS_WIRE_STUCK;
	} else if (now - wire->steady > wire->t[IEBUS_T_ZERO_MAX] || wire->long_pulse) {
		wire->long_pulse = true;
		iebus_wire_must_rest(wire, now);
	} else if (now < nap_end - wire->t[IEBUS_T_SLACK] &&
		   (in_stray_frame || (wire->link.max_fields == IEBUS_MAX_FIELDS &&
				       !iebus_wire_frame_fits(wire, now)))) {
		iebus_wire_sleep(wire, nap_end, true);
	}
}

static void iebus_wire_stuck(struct iebus_wire *wire, s64 now)
{
	wire->stuck = wire->level && now - wire->began >= IEBUS_STUCK_NS;
	if (!wire->level) {
		iebus_wire_lose_track(wire, now);
		return;
	}

	if (wire->stuck && wire->link.request)
		wire->link.ops->sent(&wire->link, -EBUSY);
	iebus_wire_sleep(wire, wire->stuck ? 0 : wire->began + IEBUS_STUCK_NS, true);
}

static void iebus_wire_begin_bit(struct iebus_wire *wire, s64 began)
{
	bool one = iebus_link_output(&wire->link), master = wire->link.master;

	wire->began = began;
	wire->drive = master || !one;
	wire->due = began + wire->t[one ? IEBUS_T_ONE : master ? IEBUS_T_ZERO : IEBUS_T_SLAVE_ZERO];
}

static void iebus_wire_rise(struct iebus_wire *wire, s64 now)
{
	const struct iebus_link *link = &wire->link;
	bool ours = wire->drive;

	if (!ours && (now - wire->rose_after < wire->t[IEBUS_T_PERIOD_MIN] ||
		      (link->master && !iebus_link_arbitrating(link)))) {
		iebus_wire_break(wire, now, -EBADMSG);
		return;
	}

	/* During arbitration, the fastest master begins the bit for all. */
	if (!ours)
		iebus_wire_begin_bit(wire, now - wire->gap_ns / 2);
	wire->state = IEBUS_WIRE_PULSE;
	wire->rose = now;
	wire->rose_after = now - wire->gap_ns;
	if (wire->drive && wire->gap_ns > wire->t[IEBUS_T_BLINK])
		iebus_wire_break(wire, now, -ETIME);
}

/* At the first look after the one that saw the fall, the next rise is furthest off. */
static bool iebus_wire_just_fell(const struct iebus_wire *wire, s64 now)
{
	return wire->fell == now - wire->gap_ns;
}

static void iebus_wire_master_gap(struct iebus_wire *wire, s64 now)
{
	if (wire->drive) {
		if (now - wire->began > wire->t[IEBUS_T_SLACK])
			iebus_wire_break(wire, now, now - wire->steady < wire->t[IEBUS_T_SLACK] ?
					 -ETIME : -EIO);
	} else if (now - wire->due > wire->t[IEBUS_T_SLACK]) {
		iebus_wire_break(wire, now, -ETIME);
	} else if (now >= wire->due) {
		iebus_wire_begin_bit(wire, now);
	} else if (wire->due - now > wire->t[IEBUS_T_NAP]) {
		iebus_wire_may_rest(wire, now, wire->due - wire->t[IEBUS_T_BLINK]);
	} else if (iebus_wire_just_fell(wire, now)) {
		iebus_wire_must_rest(wire, now);
	}
}

static void iebus_wire_slave_gap(struct iebus_wire *wire, s64 now)
{
	const struct iebus_link *link = &wire->link;
	bool naps = wire->rest_ns + wire->latency_ns + 2 * IEBUS_GLITCH_NS < wire->t[IEBUS_T_NAP];

	if (!iebus_wire_just_fell(wire, now)) {
		if (now - wire->began > wire->t[IEBUS_T_PERIOD] + wire->t[IEBUS_T_SLACK])
			iebus_wire_must_rest(wire, now);
	} else if (iebus_link_commits_next(link) && (!naps || link->acks) &&
		   !iebus_wire_fits(wire, now, IEBUS_SLAVE_SEND_BITS - 2)) {
		/* The next bit has no rest, and the field after it must have none. */
		iebus_wire_sleep(wire, now, false);
	} else {
		iebus_wire_must_rest(wire, now);
	}
}

static void iebus_wire_gap(struct iebus_wire *wire, s64 now)
{
	bool master = wire->link.master;

	/* A whole pulse may have come and gone, unless only we can begin one. */
	if (wire->gap_ns > wire->t[IEBUS_T_ONE_MIN] && (!master || wire->level || wire->drive))
		iebus_wire_break(wire, now, -ETIME);
	else if (wire->level)
		iebus_wire_rise(wire, now);
	else if (master)
		iebus_wire_master_gap(wire, now);
	else if (now - wire->began > wire->t[IEBUS_T_PERIOD_MAX])
		iebus_wire_break(wire, now, -EPIPE);
	else if (!iebus_link_committed(&wire->link))
		iebus_wire_slave_gap(wire, now);
}

static void iebus_wire_fall(struct iebus_wire *wire, s64 now)
{
	s64 least = now - wire->gap_ns - wire->rose, most = now - wire->rose_after;
	bool one = most < wire->t[IEBUS_T_ZERO_MIN], zero = least > wire->t[IEBUS_T_ONE_MAX];

	if (wire->drive || most < wire->t[IEBUS_T_ONE_MIN]) {
		iebus_wire_break(wire, now, -EBADMSG);
		return;
	}
	if (!one && !zero) {
		iebus_wire_break(wire, now, -ETIME);
		return;
	}
	if (one && zero)
		one = least + most < wire->t[IEBUS_T_ONE_MAX] + wire->t[IEBUS_T_ZERO_MIN];

	/* The slave that has drawn out our bit may need the line to rest. */
	wire->due = max(wire->began + wire->t[IEBUS_T_PERIOD], now + wire->t[IEBUS_T_BLINK] / 2);
	wire->state = IEBUS_WIRE_GAP;
	wire->fell = now;
	wire->blind_ns = 0;

	switch (iebus_link_input(&wire->link, one)) {
	case IEBUS_END:
		wire->state = IEBUS_WIRE_IDLE;
		wire->stray = false;
		wire->free_at = wire->due + wire->t[IEBUS_T_IDLE];
		break;
	case IEBUS_SKIP:
		iebus_wire_lose_track(wire, now);
		break;
	default:
		break;
	}
}

/* Where timers are slow, even the shortest nap ends later than is best. One is still taken. */
static s64 iebus_wire_nap_end(const struct iebus_wire *wire, s64 now)
{
	s64 best = wire->rose_after + wire->t[IEBUS_T_NAP];
	s64 soonest = now + wire->rest_ns + wire->latency_ns + 1;

	if (wire->blind_ns > wire->t[IEBUS_T_BLINK])
		return best;

	return clamp(soonest, best, wire->rose_after + wire->t[IEBUS_T_ONE]);
}

static void iebus_wire_pulse(struct iebus_wire *wire, s64 now)
{
	s64 rose = wire->rose;

	if (wire->gap_ns > wire->t[IEBUS_T_BLINK] &&
	    now - wire->rose_after >= wire->t[IEBUS_T_PERIOD_MIN]) {
		/* This may already be the next bit. */
		iebus_wire_break(wire, now, -ETIME);
	} else if (!wire->level) {
		iebus_wire_fall(wire, now);
	} else if (wire->drive) {
		wire->drive = now < wire->due;
	} else if (now - rose > wire->t[IEBUS_T_ZERO_MAX]) {
		/* Another unit's start bit may be cutting in. */
		iebus_wire_break(wire, now, -EPIPE);
		iebus_wire_begin_start(wire, rose, false);
	} else if (!wire->link.master && now - rose > IEBUS_GLITCH_NS &&
		   !iebus_link_committed(&wire->link)) {
		iebus_wire_may_rest(wire, now, iebus_wire_nap_end(wire, now));
	}
}

/* Take a look at the line, which was read just before @now. @edge says that it had moved. */
void iebus_wire_step(struct iebus_wire *wire, s64 now, bool level, bool edge)
{
	wire->gap_ns = now - wire->seen;
	if (level != wire->level || wire->gap_ns > wire->t[IEBUS_T_BLINK] || edge)
		wire->steady = now;
	wire->blind_ns = max(wire->blind_ns, wire->gap_ns);
	wire->level = level;
	wire->seen = now;
	wire->rests = false;

	switch (wire->state) {
	case IEBUS_WIRE_IDLE:
		iebus_wire_idle(wire, now, edge);
		break;
	case IEBUS_WIRE_START:
		iebus_wire_start(wire, now);
		break;
	case IEBUS_WIRE_STUCK:
		iebus_wire_stuck(wire, now);
		break;
	case IEBUS_WIRE_GAP:
		iebus_wire_gap(wire, now);
		break;
	case IEBUS_WIRE_PULSE:
		iebus_wire_pulse(wire, now);
		break;
	}

	/* Noise could keep it from ever finding a good moment, and so could a master's pause. */
	if (!wire->rests && !wire->drive && now > wire->deadline + wire->t[IEBUS_T_PERIOD] &&
	    (now > wire->deadline + wire->t[IEBUS_T_PERIOD_MAX] ||
	     !iebus_link_committed(&wire->link)))
		iebus_wire_sleep(wire, now, false);
}

/* Let go of the line and of the frame. */
void iebus_wire_halt(struct iebus_wire *wire, s64 now)
{
	if (wire->state == IEBUS_WIRE_GAP || wire->state == IEBUS_WIRE_PULSE)
		iebus_wire_break(wire, now, -ETIME);
	else if (wire->state == IEBUS_WIRE_START && wire->own)
		iebus_wire_false_start(wire, now, -ETIME);

	iebus_wire_lose_track(wire, now);
	wire->stuck = false;
}
