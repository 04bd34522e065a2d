// SPDX-License-Identifier: GPL-2.0-only
/*
 * CAN bit timing: recovers the bits from the times of edges, and schedules our own edges. The bits
 * go to "the link", which is the data link layer in link.c.
 *
 * A frame is read only if none of its bits can have passed unseen. After a gap in the sampling that
 * could hide a bit, the node releases the bus and waits for bus idle, as it does at start-up. There
 * are two exceptions. One is a gap in the end of frame or the intermission, which
 * can_wire_safe_until() describes.
 *
 * The other is the start of a frame. If an interrupt wakes the node, the first dominant bit that it
 * sees may not be the start of frame (SOF). If the gap was shorter than CAN_VERIFIABLE_BITS, which
 * is five, the node decodes from that bit on without inventing any bit. The link accepts the result
 * only if its CRC is correct and the frame on the bus ends at the same place. Missing bits cannot
 * pass that check:
 *
 * - The missing bits, and a stuff bit that is misread because of them, change only the first 15
 *   bits of the frame. The 15-bit CRC detects any such change.
 * - Missing leading zeros alone do not change the CRC. But at least eight bits must be missing
 *   before the rest of a frame can pass for a shorter frame.
 */

#include <linux/minmax.h>

#include "wire.h"

/*
 * For how many bits of bus idle the node keeps polling, because another frame is likely. After a
 * good frame, the next frame may begin at once. The longer time applies after an error or while the
 * node is error-passive, because an error-passive transmitter waits before it sends again.
 */
#define CAN_IDLE_POLL_BITS	3
#define CAN_IDLE_POLL_LONG_BITS	24
/* The pause between attempts that no node answers. Without it they would take the whole CPU. */
#define CAN_BACKOFF_BITS	400

void can_wire_init(struct can_wire *wire, const struct can_timing *t, u32 mode)
{
	memset(wire, 0, offsetof(struct can_wire, link));
	wire->t = *t;
	/*
	 * The next bit's level may depend on the sample, so keep the sample point three GPIO
	 * accesses from the end of the bit, but not before the middle.
	 */
	wire->t.sample_ns = clamp_t(s32, t->bit_ns - 3 * t->read_ns, t->bit_ns / 2,
				    max(t->sample_ns, t->bit_ns / 2));
	/* Allow an eighth of a bit or one access. Writes are planned half an access early. */
	wire->slack_ns = max(t->bit_ns / 8, t->read_ns) + t->read_ns / 2;
	/*
	 * An edge can seem up to one read earlier than it was, and then our bit timing is early
	 * too. Delay the ACK, so that it cannot overwrite the CRC delimiter.
	 */
	wire->delay_ns = max_t(s32, t->read_ns - t->bit_ns / 8, 0);
	can_link_init(&wire->link, mode);
}

static s64 can_wire_bits_to_ns(const struct can_wire *wire, unsigned int count)
{
	return (u64)wire->t.bit_ns * count;
}

/* Return the number of whole bits in @ns. Times above about four seconds count as that long. */
static unsigned int can_wire_ns_to_bits(const struct can_wire *wire, s64 ns)
{
	return (u32)clamp_t(s64, ns, 0, U32_MAX) / wire->t.bit_ns;
}

static s64 can_wire_sample_point(const struct can_wire *wire)
{
	return wire->start + wire->t.sample_ns;
}

/*
 * Return the latest time at which the edge of @event is taken to have happened. If the sample was
 * slow, the delay more likely came after the pin was read than before.
 */
static s64 can_wire_edge_latest(const struct can_wire *wire, const struct bitbang_event *event)
{
	return min(event->latest, event->sampled + wire->t.read_ns);
}

/* Return whether more bits at the current level would leave the link's state unchanged. */
static bool can_wire_is_steady(const struct can_wire *wire)
{
	const struct can_link *link = &wire->link;

	if (link->last_dominant != wire->dominant)
		return false;
	if (link->field == CAN_FIELD_IDLE)
		return link->count >= (link->unclean_end || can_link_is_passive(link) ?
				       CAN_IDLE_POLL_LONG_BITS : CAN_IDLE_POLL_BITS);

	return link->stuck ||
	       (link->field == CAN_FIELD_BUS_OFF && !link->recovery && !link->restart);
}

/*
 * Pass one bit to the link. @ahead says that the next bit has not begun yet, so that the link may
 * still send a SOF in it.
 */
static void can_wire_sample(struct can_wire *wire, bool ahead)
{
	struct can_link *link = &wire->link;

	link->time = wire->start;
	link->inhibit_sof = !ahead || wire->start < wire->inhibit_until;
	can_link_bit(link, wire->dominant);
	wire->start += wire->t.bit_ns;
	wire->synced = false;

	if (unlikely(link->no_other_node)) {
		link->no_other_node = false;
		wire->inhibit_until = wire->start + can_wire_bits_to_ns(wire, CAN_BACKOFF_BITS);
	}
}

/*
 * Pass the link every bit whose sample point is not after @time. The line has kept its level until
 * then. @is_current says that @time is the current time. Stop early if TX has to change first.
 */
static void can_wire_sample_until(struct can_wire *wire, s64 time, bool is_current)
{
	while (can_wire_sample_point(wire) <= time && wire->link.tx_dominant == wire->driving) {
		/* Skip to the last bit if the bits before it would change nothing. */
		if (can_wire_is_steady(wire))
			wire->start = time - wire->t.sample_ns;
		can_wire_sample(wire, is_current && wire->start + wire->t.bit_ns > time);
	}
}

/* Restart bus integration, and treat the time from @since to @now as unobserved. */
static void can_wire_lose_sync(struct can_wire *wire, s64 since, s64 now)
{
	can_link_lose_sync(&wire->link, clamp_t(s64, now - since, 1, U32_MAX));
	can_link_skip_bits(&wire->link, can_wire_ns_to_bits(wire, now - since));
	wire->start = now;
	wire->sof_earliest = 0;
	wire->ignore_sjw = true;
}

/*
 * Return the time until which the line need not be sampled, or 0 if there is no such time.
 *
 * A receiver has the whole frame before the end of frame and the intermission, in which only a flag
 * can come. The link answers a flag that it is given. If a gap hides the flag, the other nodes
 * still see that flag. This node then delivers the frame, and may deliver its repetition too.
 */
static s64 can_wire_safe_until(const struct can_wire *wire)
{
	const struct can_link *link = &wire->link;

	/* The first bit must be seen, because another node's flag for a CRC error begins there. */
	if (link->field != CAN_FIELD_TAIL || !link->count || link->sending || wire->dominant)
		return 0;

	return wire->start + can_wire_bits_to_ns(wire, CAN_TAIL_BITS - link->count);
}

/*
 * Note a SOF whose time is too uncertain to derive sample points from. No bit is sampled until
 * can_wire_locate_sof() has timed the frame from the next edge.
 */
static void can_wire_defer_sof(struct can_wire *wire, const struct bitbang_event *event)
{
	can_link_cancel_sof_or_ack(&wire->link);
	wire->sof_earliest = event->earliest;
	wire->start = can_wire_edge_latest(wire, event);
}

/*
 * Time a deferred SOF from the rising edge that ends the frame's first dominant bits, and pass
 * those bits to the link. If there may have been more such bits than were seen, tell the link that
 * the SOF is uncertain.
 */
static void can_wire_locate_sof(struct can_wire *wire, const struct bitbang_event *event)
{
	u32 tolerance_ns = wire->t.bit_ns / 8;
	s64 rose = (event->earliest + can_wire_edge_latest(wire, event)) >> 1;
	struct can_link *link = &wire->link;
	unsigned int seen, most;

	/* Keep waiting for the edge, but no longer than the length of a flag. */
	if (event->type == BITBANG_EVENT_TIMER &&
	    event->latest < wire->start + can_wire_bits_to_ns(wire, CAN_FLAG_BITS))
		return;

	/* There were at least @seen dominant bits, and at most @most. */
	seen = can_wire_ns_to_bits(wire, event->earliest - wire->start - tolerance_ns) + 1;
	most = can_wire_ns_to_bits(wire, event->latest - wire->sof_earliest + tolerance_ns);
	if (event->type != BITBANG_EVENT_EDGE || seen > most || seen > CAN_STUFF_RUN) {
		/* Unless the pulse was a glitch or a flag, a frame was missed. */
		link->missed_pending = most && seen <= CAN_STUFF_RUN;
		can_wire_lose_sync(wire, wire->sof_earliest, event->latest);
		return;
	}

	link->sof_uncertain = seen < most || wire->start - wire->sof_earliest > wire->t.bit_ns;
	link->replaying = true;
	wire->sof_earliest = 0;
	wire->start = rose - can_wire_bits_to_ns(wire, seen);
	wire->ignore_sjw = true;
	while (seen--)
		can_wire_sample(wire, false);
	link->replaying = false;
}

/*
 * Handle a gap in the sampling. It is harmless within the end of frame and the intermission. On an
 * idle bus, a short gap may hide the edge of a SOF. After any other gap the node has lost
 * synchronisation.
 */
static void can_wire_gap(struct can_wire *wire, const struct bitbang_event *event)
{
	s64 gap_ns = event->latest - event->earliest, safe_until = can_wire_safe_until(wire);
	bool is_short = gap_ns < can_wire_bits_to_ns(wire, CAN_VERIFIABLE_BITS);

	if (safe_until && event->level &&
	    event->latest <= safe_until + can_resolution_ns(wire->t.bit_ns)) {
		/* A long gap may have hidden a flag, so wait for bus idle before sending. */
		if (!is_short)
			wire->inhibit_until = max(wire->inhibit_until, event->latest +
						  can_wire_bits_to_ns(wire, CAN_IDLE_BITS));
		return;
	}

	/* If a short gap ends after the intermission, advance the link to bus idle first. */
	if (safe_until && is_short && event->latest >= safe_until)
		can_wire_sample_until(wire, safe_until, false);
	if (is_short && !event->level && !wire->dominant && wire->link.field == CAN_FIELD_IDLE)
		can_wire_defer_sof(wire, event);
	else
		can_wire_lose_sync(wire, event->earliest, event->latest);
}

/*
 * Synchronise to a falling edge, at most once per bit and only after a recessive bit (section 8 of
 * the specification that link.c names). Another node's SOF causes a hard synchronisation. Other
 * edges cause a resynchronisation, which the jump width limits.
 */
static void can_wire_synchronise(struct can_wire *wire, const struct bitbang_event *event)
{
	s64 edge_latest = can_wire_edge_latest(wire, event);
	u32 window_ns = edge_latest - event->earliest;
	s32 error_ns, sjw_ns = wire->t.sjw_ns;
	struct can_link *link = &wire->link;
	bool integrating = link->field == CAN_FIELD_INTEGRATING || link->field == CAN_FIELD_BUS_OFF;

	/*
	 * The data bits of a CAN FD frame can fall between our sample points. So while the node
	 * counts recessive bits, any falling edge restarts the count.
	 */
	if (integrating && !link->last_dominant)
		link->run = 0;
	if (link->last_dominant || wire->synced)
		return;

	wire->synced = true;
	if (can_link_expects_sof(link) && !wire->driving) {
		/*
		 * Hard synchronisation: the bit starts at the edge, if the time of the edge is
		 * known well enough. Later edges are limited by the jump width.
		 */
		if (window_ns > max(wire->t.bit_ns / 4, 4 * wire->t.read_ns))
			can_wire_defer_sof(wire, event);
		else
			wire->start = event->earliest + window_ns / 2;
		wire->ignore_sjw = false;
		return;
	}

	/* The phase error is the least shift that puts the bit's start between the two samples. */
	error_ns = clamp(wire->start, event->earliest, edge_latest) - wire->start;
	/*
	 * The pin is not read while the link processes a bit, so the interval between two samples
	 * is long just after a sample point. If our bit timing lags, the next edge falls into that
	 * interval, and so does our start of the bit. The phase error is then 0 although we lag. So
	 * if the middle of a long interval is before our start of the bit, move the start halfway
	 * to that middle.
	 */
	if (!error_ns && window_ns > 3 * wire->t.read_ns)
		error_ns = min_t(s32, event->earliest + window_ns / 2 - wire->start, 0) / 2;
	/* Our own edge reaches RX with a delay, and must not lengthen the bit. */
	if (wire->driving)
		error_ns = min(error_ns, 0);
	if (!wire->ignore_sjw && !integrating)
		error_ns = clamp(error_ns, -sjw_ns, sjw_ns);
	wire->start += error_ns;
	wire->ignore_sjw = false;
}

/* Handle an edge. Only a falling edge is used for synchronisation. */
static void can_wire_edge(struct can_wire *wire, const struct bitbang_event *event)
{
	/*
	 * If the edge is more likely in the second half of the bit, it ends that bit. So the bit is
	 * sampled at the old level, even if its sample point is between the two samples.
	 */
	if (event->earliest + event->latest > 2 * wire->start + wire->t.bit_ns)
		can_wire_sample_until(wire, event->latest, false);
	if (!event->level)
		can_wire_synchronise(wire, event);
}

/* Return whether the engine must poll the line, or may leave the CPU to others. */
static enum bitbang_activity can_wire_activity(const struct can_wire *wire)
{
	const struct can_link *link = &wire->link;
	bool quiet;

	switch (link->field) {
	case CAN_FIELD_IDLE:
		quiet = can_wire_is_steady(wire) &&
			(!can_link_has_request(link) || wire->start < wire->inhibit_until);
		break;
	case CAN_FIELD_INTEGRATING:
	case CAN_FIELD_AFTER_FLAG:
		/* The bus is jammed, so no frame can come until it is released. */
		quiet = link->last_dominant && link->run >= CAN_JAM_BITS;
		break;
	case CAN_FIELD_TAIL:
		quiet = can_wire_safe_until(wire);
		break;
	default:
		quiet = link->field == CAN_FIELD_BUS_OFF;
	}

	return quiet && !wire->driving ? BITBANG_IDLE : BITBANG_FRAME;
}

/* Plan the write that gives TX the level of the next bit. Only a dominant bit has a deadline. */
static void can_wire_plan_drive(const struct can_wire *wire, struct bitbang_plan *plan)
{
	/* A write reaches the pin about halfway through the access, as a read does. */
	s64 at = wire->start - wire->t.read_ns / 2;

	if (!wire->link.tx_dominant) {
		bitbang_plan_drive(plan, true, at, BITBANG_NO_DEADLINE);
	} else if (wire->dominant) {
		/* Another node's dominant level hides our edge, so allow more slack. */
		bitbang_plan_drive(plan, false, at, 2 * wire->slack_ns);
	} else {
		if (!wire->link.transmitter)
			at += wire->delay_ns;
		bitbang_plan_drive(plan, false, at, wire->slack_ns);
	}
}

/* Tell the engine when the node next needs a write or an event. */
static void can_wire_plan(struct can_wire *wire, s64 now, struct bitbang_plan *plan)
{
	struct can_link *link = &wire->link;

	plan->activity = can_wire_activity(wire);
	plan->resolution_ns = can_resolution_ns(wire->t.bit_ns);
	plan->safe_until = can_wire_safe_until(wire);
	/* A dominant bit that lasts too long destroys a frame, so keep interrupts off. */
	if (wire->driving)
		plan->harmful_at = now;

	if (link->tx_dominant != wire->driving)
		can_wire_plan_drive(wire, plan);
	else if (plan->safe_until)
		plan->timer = max(can_wire_sample_point(wire), plan->safe_until - wire->t.bit_ns);
	else if (wire->sof_earliest)
		plan->timer = wire->start + can_wire_bits_to_ns(wire, CAN_FLAG_BITS);
	else if (!can_wire_is_steady(wire))
		plan->timer = can_wire_sample_point(wire);
	else if (link->field == CAN_FIELD_IDLE && can_link_has_request(link))
		plan->timer = max(wire->start, wire->inhibit_until) + wire->t.sample_ns;

	/*
	 * The engine throttles a listener that takes too much CPU time, as on a noisy line. Report
	 * the length of a valid frame, which does not count towards that limit.
	 */
	if (link->frame_valid)
		plan->valid_ns = now - link->sof_time;
	link->frame_valid = false;
}

/* Process one event of the engine, and fill in @plan. Called under the listener's lock. */
void can_wire_event(struct can_wire *wire, const struct bitbang_event *event,
		    struct bitbang_plan *plan)
{
	if (unlikely(!wire->start)) {
		/* This is the first event. */
		wire->start = event->latest;
		wire->ignore_sjw = true;
	} else if (unlikely(wire->sof_earliest)) {
		can_wire_locate_sof(wire, event);
	} else {
		/* A late SOF or ACK is just left out. Any other late bit abandons the frame. */
		if (event->drive == BITBANG_DRIVE_MADE)
			wire->driving = !wire->driving;
		else if (event->drive == BITBANG_DRIVE_LATE &&
			 !can_link_cancel_sof_or_ack(&wire->link))
			can_wire_lose_sync(wire, wire->start, event->driven);

		can_wire_sample_until(wire, event->earliest, false);
		if (event->type == BITBANG_EVENT_EDGE)
			can_wire_edge(wire, event);
		else if (event->type == BITBANG_EVENT_GAP)
			can_wire_gap(wire, event);
	}

	wire->dominant = !event->level;
	if (!wire->sof_earliest)
		can_wire_sample_until(wire, event->latest, true);
	can_wire_plan(wire, event->latest, plan);
}

/* Restart bus integration after the engine has dropped the plan and made TX recessive. */
void can_wire_abort(struct can_wire *wire, s64 now)
{
	can_link_lose_sync(&wire->link, 0);
	wire->driving = false;
	wire->sof_earliest = 0;
	wire->start = now;
	wire->ignore_sjw = true;
}
