// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finds the bits on a CAN bus from the times of its edges.
 *
 * A frame is read only if none of its bits can have passed unseen. After a gap that could hide
 * one, the node lets go of the bus and waits until that is idle, as it does when it first joins.
 *
 * Where an interrupt wakes the node, the first bit that it sees may not be the start bit. It reads
 * on from there and adds nothing, and the CRC must show that nothing is missing. That is certain
 * if at most five bits are: two frames that end in the same place, and differ only within their
 * first 15 bits, cannot both have a right CRC. It takes eight to hide one frame in another.
 */

#include <linux/minmax.h>

#include "wire.h"

/* After a frame, the next may begin at once. After an error, a passive sender waits first. */
#define CAN_EXPECT_BITS		3
#define CAN_EXPECT_LONG_BITS	24
/* Between the attempts of a node that nobody answers, which would take the whole CPU. */
#define CAN_ALONE_BITS		400

void can_wire_init(struct can_wire *wire, const struct can_timing *t, u32 mode)
{
	memset(wire, 0, offsetof(struct can_wire, link));
	wire->t = *t;
	/* The next bit's level may depend on the sample, and finding that out takes time. */
	wire->t.sample_ns = clamp_t(s32, t->bit_ns - 3 * t->read_ns, t->bit_ns / 2,
				    max(t->sample_ns, t->bit_ns / 2));
	wire->slack_ns = max(t->bit_ns / 8, t->read_ns) + t->read_ns / 2;
	/* An edge may seem a read early, and an early acknowledgment would hit the delimiter. */
	wire->delay_ns = max_t(s32, t->read_ns - t->bit_ns / 8, 0);
	can_link_init(&wire->link, mode);
}

static s64 can_wire_bits(const struct can_wire *wire, unsigned int count)
{
	return (u64)wire->t.bit_ns * count;
}

/* Whole bits. No more are told apart than fit into four seconds. */
static unsigned int can_wire_bits_in(const struct can_wire *wire, s64 ns)
{
	return (u32)clamp_t(s64, ns, 0, U32_MAX) / wire->t.bit_ns;
}

static s64 can_wire_sample_point(const struct can_wire *wire)
{
	return wire->start + wire->t.sample_ns;
}

/* A sample that took long has more likely been held up after reading the pin than before. */
static s64 can_wire_edge_by(const struct can_wire *wire, const struct bitbang_event *event)
{
	return min(event->latest, event->sampled + wire->t.read_ns);
}

/* Whether more bits at the present level would change nothing. */
static bool can_wire_settled(const struct can_wire *wire)
{
	const struct can_link *link = &wire->link;

	if (link->level != wire->dominant)
		return false;
	if (link->field == CAN_FIELD_IDLE)
		return link->count >= (link->troubled || can_link_passive(link) ?
				       CAN_EXPECT_LONG_BITS : CAN_EXPECT_BITS);

	return link->stuck || (link->field == CAN_FIELD_OFF && !link->recovery && !link->restart);
}

/* Give the link one bit. It may begin a frame of its own with the next only if that is @ahead. */
static void can_wire_sample(struct can_wire *wire, bool ahead)
{
	struct can_link *link = &wire->link;

	link->time = wire->start;
	link->hold = !ahead || wire->start < wire->hold_until;
	can_link_bit(link, wire->dominant);
	wire->start += wire->t.bit_ns;
	wire->synced = false;

	if (unlikely(link->alone)) {
		link->alone = false;
		wire->hold_until = wire->start + can_wire_bits(wire, CAN_ALONE_BITS);
	}
}

/* The line has kept its level up to @time, which is the present if @now is set. */
static void can_wire_sample_until(struct can_wire *wire, s64 time, bool now)
{
	while (can_wire_sample_point(wire) <= time && wire->link.out == wire->driving) {
		if (can_wire_settled(wire))
			wire->start = time - wire->t.sample_ns;
		can_wire_sample(wire, now && wire->start + wire->t.bit_ns > time);
	}
}

/* The node has lost its place, and has not seen the line from @since to @now. */
static void can_wire_lose(struct can_wire *wire, s64 since, s64 now)
{
	can_link_lose(&wire->link, clamp_t(s64, now - since, 1, U32_MAX));
	can_link_skip(&wire->link, can_wire_bits_in(wire, now - since));
	wire->start = now;
	wire->sof_after = 0;
	wire->unsynced = true;
}

/* Until when only a flag can come, which a receiver need not join. Otherwise 0. */
static s64 can_wire_safe_until(const struct can_wire *wire)
{
	const struct can_link *link = &wire->link;

	/* The flag for another node's CRC error begins in the first bit. */
	if (link->field != CAN_FIELD_TAIL || !link->count || link->sending || wire->dominant)
		return 0;

	return wire->start + can_wire_bits(wire, CAN_TAIL_BITS - link->count);
}

/* A start of frame that is not known well enough to sample by is placed by the next edge. */
static void can_wire_defer_sof(struct can_wire *wire, const struct bitbang_event *event)
{
	can_link_withdraw(&wire->link);
	wire->sof_after = event->earliest;
	wire->start = can_wire_edge_by(wire, event);
}

/* Give the link the dominant bits that were seen. It is told if there may have been more. */
static void can_wire_place_sof(struct can_wire *wire, const struct bitbang_event *event)
{
	u32 tolerance_ns = wire->t.bit_ns / 8;
	s64 rose = (event->earliest + can_wire_edge_by(wire, event)) >> 1;
	struct can_link *link = &wire->link;
	unsigned int seen, most;

	if (event->type == BITBANG_EVENT_TIMER &&
	    event->latest < wire->start + can_wire_bits(wire, CAN_FLAG_BITS))
		return;

	seen = can_wire_bits_in(wire, event->earliest - wire->start - tolerance_ns) + 1;
	most = can_wire_bits_in(wire, event->latest - wire->sof_after + tolerance_ns);
	if (event->type != BITBANG_EVENT_EDGE || seen > most || seen > CAN_STUFF_RUN) {
		/* Unless this was a glitch or is a flag, it was a frame. */
		link->missing = most && seen <= CAN_STUFF_RUN;
		can_wire_lose(wire, wire->sof_after, event->latest);
		return;
	}

	link->unverified = seen < most || wire->start - wire->sof_after > wire->t.bit_ns;
	link->late = true;
	wire->sof_after = 0;
	wire->start = rose - can_wire_bits(wire, seen);
	wire->unsynced = true;
	while (seen--)
		can_wire_sample(wire, false);
	link->late = false;
}

static void can_wire_gap(struct can_wire *wire, const struct bitbang_event *event)
{
	s64 gap_ns = event->latest - event->earliest, safe_until = can_wire_safe_until(wire);
	bool is_short = gap_ns < can_wire_bits(wire, CAN_VERIFIABLE_BITS);

	if (safe_until && event->level &&
	    event->latest <= safe_until + can_resolution_ns(wire->t.bit_ns)) {
		/* If a whole flag has passed, the bus is not idle as soon as it seems. */
		if (!is_short)
			wire->hold_until = max(wire->hold_until,
					       event->latest + can_wire_bits(wire, CAN_IDLE_BITS));
		return;
	}

	if (safe_until && is_short && event->latest >= safe_until)
		can_wire_sample_until(wire, safe_until, false);
	if (is_short && !event->level && !wire->dominant && wire->link.field == CAN_FIELD_IDLE)
		can_wire_defer_sof(wire, event);
	else
		can_wire_lose(wire, event->earliest, event->latest);
}

static void can_wire_synchronise(struct can_wire *wire, const struct bitbang_event *event)
{
	s64 edge_by = can_wire_edge_by(wire, event);
	u32 window_ns = edge_by - event->earliest;
	s32 error_ns, sjw_ns = wire->t.sjw_ns;
	struct can_link *link = &wire->link;
	bool integrating = link->field == CAN_FIELD_WAIT || link->field == CAN_FIELD_OFF;

	/* The data bits of a CAN FD frame are too short for the sample points. */
	if (integrating && !link->level)
		link->run = 0;
	if (link->level || wire->synced)
		return;

	wire->synced = true;
	if (can_link_awaits_start(link) && !wire->driving) {
		if (window_ns > max(wire->t.bit_ns / 4, 4 * wire->t.read_ns))
			can_wire_defer_sof(wire, event);
		else
			wire->start = event->earliest + window_ns / 2;
		wire->unsynced = false;
		return;
	}

	/* Move no further than it takes for the bit to begin between the two samples. */
	error_ns = clamp(wire->start, event->earliest, edge_by) - wire->start;
	/* If our bits are late, the work at a sample point hides the edges that would show it. */
	if (!error_ns && window_ns > 3 * wire->t.read_ns)
		error_ns = min_t(s32, event->earliest + window_ns / 2 - wire->start, 0) / 2;
	/* Our own edge comes back late, and must not lengthen the bit. */
	if (wire->driving)
		error_ns = min(error_ns, 0);
	if (!wire->unsynced && !integrating)
		error_ns = clamp(error_ns, -sjw_ns, sjw_ns);
	wire->start += error_ns;
	wire->unsynced = false;
}

static void can_wire_edge(struct can_wire *wire, const struct bitbang_event *event)
{
	/* An edge around the sample point belongs to the end of the bit that is nearer. */
	if (event->earliest + event->latest > 2 * wire->start + wire->t.bit_ns)
		can_wire_sample_until(wire, event->latest, false);
	if (!event->level)
		can_wire_synchronise(wire, event);
}

static enum bitbang_activity can_wire_activity(const struct can_wire *wire)
{
	const struct can_link *link = &wire->link;
	bool quiet;

	switch (link->field) {
	case CAN_FIELD_IDLE:
		quiet = can_wire_settled(wire) &&
			(!can_link_has_request(link) || wire->start < wire->hold_until);
		break;
	case CAN_FIELD_WAIT:
	case CAN_FIELD_ECHO:
		quiet = link->level && link->run >= CAN_JAM_BITS;
		break;
	case CAN_FIELD_TAIL:
		quiet = can_wire_safe_until(wire);
		break;
	default:
		quiet = link->field == CAN_FIELD_OFF;
	}

	return quiet && !wire->driving ? BITBANG_IDLE : BITBANG_FRAME;
}

static void can_wire_plan_drive(const struct can_wire *wire, struct bitbang_plan *plan)
{
	/* A write reaches the pin about as far into its time as a read does. */
	s64 at = wire->start - wire->t.read_ns / 2;

	if (!wire->link.out)
		bitbang_plan_drive(plan, true, at, BITBANG_NO_DEADLINE);
	else if (wire->dominant)
		/* Behind another node's edge, ours does not show. */
		bitbang_plan_drive(plan, false, at, 2 * wire->slack_ns);
	else
		bitbang_plan_drive(plan, false, wire->link.transmitter ? at : at + wire->delay_ns,
				   wire->slack_ns);
}

static void can_wire_plan(struct can_wire *wire, s64 now, struct bitbang_plan *plan)
{
	struct can_link *link = &wire->link;

	plan->activity = can_wire_activity(wire);
	plan->resolution_ns = can_resolution_ns(wire->t.bit_ns);
	plan->safe_until = can_wire_safe_until(wire);
	if (wire->driving)
		plan->harmful_at = now;

	if (link->out != wire->driving)
		can_wire_plan_drive(wire, plan);
	else if (plan->safe_until)
		plan->timer = max(can_wire_sample_point(wire), plan->safe_until - wire->t.bit_ns);
	else if (wire->sof_after)
		plan->timer = wire->start + can_wire_bits(wire, CAN_FLAG_BITS);
	else if (!can_wire_settled(wire))
		plan->timer = can_wire_sample_point(wire);
	else if (link->field == CAN_FIELD_IDLE && can_link_has_request(link))
		plan->timer = max(wire->start, wire->hold_until) + wire->t.sample_ns;

	if (link->sound)
		plan->valid_ns = now - link->started;
	link->sound = false;
}

void can_wire_event(struct can_wire *wire, const struct bitbang_event *event,
		    struct bitbang_plan *plan)
{
	if (unlikely(!wire->start)) {
		wire->start = event->latest;
		wire->unsynced = true;
	} else if (unlikely(wire->sof_after)) {
		can_wire_place_sof(wire, event);
	} else {
		if (event->drive == BITBANG_DRIVE_MADE)
			wire->driving = !wire->driving;
		else if (event->drive == BITBANG_DRIVE_LATE && !can_link_withdraw(&wire->link))
			can_wire_lose(wire, wire->start, event->driven);

		can_wire_sample_until(wire, event->earliest, false);
		if (event->type == BITBANG_EVENT_EDGE)
			can_wire_edge(wire, event);
		else if (event->type == BITBANG_EVENT_GAP)
			can_wire_gap(wire, event);
	}

	wire->dominant = !event->level;
	if (!wire->sof_after)
		can_wire_sample_until(wire, event->latest, true);
	can_wire_plan(wire, event->latest, plan);
}

/* The output has been made recessive. */
void can_wire_abort(struct can_wire *wire, s64 now)
{
	can_link_lose(&wire->link, 0);
	wire->driving = false;
	wire->sof_after = 0;
	wire->start = now;
	wire->unsynced = true;
}
