// SPDX-License-Identifier: GPL-2.0-only
/*
 * The receiver: turns the times of edges into characters, and knows no line.
 *
 * An edge is only known to lie between two samples, and the sender's clock only roughly. So
 * the end of each cell is a range of times. An edge that fits just one such range ends that
 * cell, and narrows the next. A character with an edge that fits two is not known.
 *
 * After a gap that could hide a start bit, the next falling edge may be any of a character's.
 * The receiver then follows every framing at once, until all but one have met a space in
 * their stop bit, or have come to agree.
 */

#include <linux/minmax.h>

#include "rx.h"

/* Among the candidates: the line is idle, or in a start bit if it is at space. */
#define SERIAL_IDLE	BIT(0)

/* A sender's clock may be off by 2.5%. */
static s32 serial_shortest_ns(const struct serial_rx *rx)
{
	return rx->format.bit_ns - rx->format.bit_ns / 40;
}

static s32 serial_longest_ns(const struct serial_rx *rx)
{
	return rx->format.bit_ns + rx->format.bit_ns / 40;
}

/* Each of its edges may be this much further out of place. */
static s32 serial_jitter_ns(const struct serial_rx *rx)
{
	return rx->format.bit_ns / 32;
}

/* A level counts once two samples this far apart have it, so no spike can pass for a cell. */
static s32 serial_spike_ns(const struct serial_rx *rx)
{
	return rx->format.bit_ns / 8;
}

/* No cell fits into a gap that is shorter than this. */
static s32 serial_cell_ns(const struct serial_rx *rx)
{
	return serial_shortest_ns(rx) - 2 * serial_jitter_ns(rx);
}

/* The last place in the queue is for an overrun. */
static void serial_rx_emit(struct serial_rx *rx, u16 event)
{
	rx->emitted++;
	kfifo_put(&rx->events, kfifo_avail(&rx->events) > 1 ? event : SERIAL_OVERRUN);
}

static void serial_rx_release(struct serial_rx *rx)
{
	if (rx->held)
		serial_rx_emit(rx, rx->held);
	rx->held = 0;
}

/* Forget the line's past. */
void serial_rx_reset(struct serial_rx *rx)
{
	serial_rx_release(rx);
	rx->state = SERIAL_RX_OFF;
	rx->flags = 0;
}

/* There will be no events for a while, although characters may come. */
void serial_rx_interrupt(struct serial_rx *rx)
{
	serial_rx_reset(rx);
	serial_rx_emit(rx, SERIAL_OVERRUN);
	rx->flags = SERIAL_MISTIMED;
}

/* At @now, the line may be in any cell. */
static void serial_rx_resync(struct serial_rx *rx, s64 now)
{
	rx->state = SERIAL_RX_RESYNC;
	rx->candidates = GENMASK(rx->format.stop, 0);
	rx->early = now - rx->format.bit_ns;
	rx->late = now;
	rx->changed = now;
}

static void serial_rx_lose_framing(struct serial_rx *rx, const struct bitbang_event *event,
				   u16 reason)
{
	serial_rx_release(rx);
	serial_rx_emit(rx, reason);
	rx->flags = reason;
	rx->flagged = event->latest;
	serial_rx_resync(rx, event->latest);
}

static void serial_rx_begin(struct serial_rx *rx, s64 early, const struct bitbang_event *event)
{
	rx->state = SERIAL_RX_CHARACTER;
	rx->early = early - serial_jitter_ns(rx) + serial_shortest_ns(rx);
	rx->late = event->latest + serial_jitter_ns(rx) + serial_longest_ns(rx);
	rx->glitch_end = event->sampled + rx->format.bit_ns * 3 / 8;
	rx->cell = 0;
	rx->levels = 0;
	rx->flags = 0;
	rx->started = false;
	rx->distorted = false;
}

static void serial_rx_finish(struct serial_rx *rx)
{
	const struct serial_format *format = &rx->format;
	u16 levels = rx->levels | rx->level << format->stop;
	u16 event = (levels >> 1 & (BIT(format->data_bits) - 1)) | rx->flags;

	if (!rx->level)
		event |= SERIAL_FRAMING;
	else if (format->cflag & PARENB && levels != serial_cells(format, event))
		event |= SERIAL_PARITY;
	if (!rx->started)
		event |= SERIAL_MISTIMED;

	if (levels)
		serial_rx_emit(rx, event);
	else
		rx->held = event;
	rx->state = rx->level ? SERIAL_RX_MARK : SERIAL_RX_SPACE;
}

static void serial_rx_end_cell(struct serial_rx *rx)
{
	rx->levels |= rx->level << rx->cell++;
	rx->early += serial_shortest_ns(rx);
	rx->late += serial_longest_ns(rx);
}

static s64 serial_rx_middle(const struct serial_rx *rx)
{
	return (rx->early + rx->late - rx->format.bit_ns) >> 1;
}

/* Whether the present level has been seen for less than half a bit. */
static bool serial_rx_is_short(const struct serial_rx *rx)
{
	return rx->steady - rx->changed < rx->format.bit_ns / 2;
}

/* Take the cells through which the line has kept its level. */
static void serial_rx_advance(struct serial_rx *rx)
{
	/* The start bit was a glitch. */
	if (!rx->cell && rx->level && !rx->flags && rx->steady > rx->late) {
		rx->state = SERIAL_RX_MARK;
		rx->early = 0;
		rx->late = 0;
		return;
	}

	while (rx->cell < rx->format.stop && rx->steady > rx->late)
		serial_rx_end_cell(rx);
	if (rx->cell == rx->format.stop && rx->steady >= serial_rx_middle(rx))
		serial_rx_finish(rx);
}

/* The level has changed where no cell can end, as it does behind an optocoupler. */
static void serial_rx_distorted_edge(struct serial_rx *rx, const struct bitbang_event *event)
{
	s64 middle = serial_rx_middle(rx);

	/* Do as a UART would, and take whichever level the middle of the cell had. */
	if (serial_rx_is_short(rx) || (rx->steady < middle && event->latest > middle))
		rx->flags |= SERIAL_NOISE;
	rx->distorted = true;
	if (event->latest > middle && rx->cell < rx->format.stop)
		serial_rx_end_cell(rx);
}

/* Takes an edge or a gap. Returns false if the character was over before that. */
static bool serial_rx_in_character(struct serial_rx *rx, const struct bitbang_event *event)
{
	s64 next_start = rx->early + (rx->format.stop - rx->cell) * serial_shortest_ns(rx);
	bool changed = event->level != rx->level, confirmed = rx->steady >= rx->changed;

	if (!changed && event->latest - rx->steady < serial_cell_ns(rx))
		return true;

	if (rx->cell == rx->format.stop && event->latest >= rx->early && confirmed) {
		serial_rx_finish(rx);
		return false;
	}

	if (!rx->cell && rx->level && !rx->flags) {
		/* Either a spike has split the start bit, or a glitch has come just before it. */
		serial_rx_lose_framing(rx, event, SERIAL_NOISE);
	} else if (event->latest >= next_start) {
		serial_rx_lose_framing(rx, event, SERIAL_MISTIMED);
	} else if (event->latest >= rx->early + serial_shortest_ns(rx)) {
		rx->flags |= SERIAL_MISTIMED;
	} else if (!changed || (!rx->cell && event->latest < rx->early - rx->format.bit_ns / 3)) {
		/* serial_rx_advance() drops a start bit that is so short, if the mark lasts. */
		return true;
	} else if (!confirmed || (rx->distorted && serial_rx_is_short(rx))) {
		rx->flags |= event->type == BITBANG_EVENT_GAP ? SERIAL_MISTIMED : SERIAL_NOISE;
	}

	if (rx->state != SERIAL_RX_CHARACTER)
		return true;

	if (event->latest < rx->early) {
		serial_rx_distorted_edge(rx, event);
	} else if (!rx->flags) {
		rx->early = max(rx->early, rx->steady - serial_jitter_ns(rx));
		rx->late = min(rx->late, event->latest + serial_jitter_ns(rx));
		serial_rx_end_cell(rx);
	}

	return true;
}

/* Takes an edge or a gap. The last stop bit, if there was one, ends between early and late. */
static void serial_rx_between(struct serial_rx *rx, const struct bitbang_event *event)
{
	s64 since = rx->steady;
	bool falls = rx->level && !event->level;

	if (rx->level && rx->early < event->latest)
		since = max(since, rx->early);

	/* That is long enough for a cell, or before a start bit for a start bit and a cell. */
	if (event->latest - since >= (falls ? 2 : 1) * serial_cell_ns(rx)) {
		serial_rx_lose_framing(rx, event, SERIAL_MISTIMED);
	} else if (falls && rx->steady < rx->changed) {
		serial_rx_lose_framing(rx, event, SERIAL_NOISE);
	} else if (falls) {
		serial_rx_begin(rx, since, event);
	} else if (event->level && !rx->level) {
		serial_rx_release(rx);
		rx->state = SERIAL_RX_MARK;
		rx->early = 0;
		rx->late = 0;
	}
}

/* Move each candidate on by a cell. One that meets a space in its stop bit was wrong. */
static u16 serial_rx_step_candidates(const struct serial_rx *rx, u16 candidates)
{
	u16 stop = BIT(rx->format.stop), idle = rx->level ? candidates & (SERIAL_IDLE | stop) : 0;

	return (candidates & ~stop & ~idle) << 1 | (idle ? SERIAL_IDLE : 0);
}

/* Move them through the level that has just ended, for each length that it may have had. */
static void serial_rx_follow_candidates(struct serial_rx *rx, const struct bitbang_event *event)
{
	s64 least_ns = rx->steady - rx->late - 2 * serial_jitter_ns(rx);
	s64 most_ns = event->latest - rx->early + 2 * serial_jitter_ns(rx);
	u16 before = rx->candidates, after, fitting = 0;
	unsigned int cells;

	for (cells = 1; cells <= rx->format.stop + 2; cells++, before = after) {
		after = serial_rx_step_candidates(rx, before);
		most_ns -= serial_shortest_ns(rx);
		least_ns -= serial_longest_ns(rx);
		if (most_ns < 0)
			break;
		if (least_ns <= 0)
			fitting |= after;
	}

	/* If no whole number of cells fits, the edge is distorted or follows a pause. */
	rx->candidates = fitting ?: before | after;
}

static void serial_rx_resyncing(struct serial_rx *rx, const struct bitbang_event *event)
{
	bool falls = rx->level && !event->level;

	if (event->latest - rx->steady >= serial_cell_ns(rx)) {
		rx->flags = SERIAL_MISTIMED;
		rx->candidates = 0;
	} else if (event->level == rx->level) {
		return;
	} else if (rx->steady < rx->changed) {
		rx->candidates = 0;
	} else {
		serial_rx_follow_candidates(rx, event);
	}

	if (falls && rx->candidates == SERIAL_IDLE) {
		serial_rx_begin(rx, rx->steady, event);
		return;
	}

	rx->early = rx->steady;
	rx->late = event->latest;
	if (!rx->candidates)
		serial_rx_resync(rx, event->latest);
	if (!rx->flagged || event->latest - rx->flagged >= rx->format.frame_ns) {
		serial_rx_emit(rx, rx->flags);
		rx->flagged = event->latest;
	}
}

/* When the present level has lasted for longer than any character has it. */
static s64 serial_rx_pause_time(const struct serial_rx *rx)
{
	return rx->changed + (rx->format.stop + 1) * rx->format.bit_ns +
	       (rx->level ? 0 : rx->format.bit_ns / 2);
}

/* The line has kept its level until the sample at @time. */
static __always_inline void serial_rx_steady(struct serial_rx *rx, s64 time)
{
	if (time - rx->resumed < serial_spike_ns(rx))
		return;

	rx->steady = time;
	if (rx->state == SERIAL_RX_CHARACTER)
		serial_rx_advance(rx);
	if ((rx->state != SERIAL_RX_SPACE && rx->state != SERIAL_RX_RESYNC) ||
	    time < serial_rx_pause_time(rx))
		return;

	rx->held = 0;
	rx->state = rx->level ? SERIAL_RX_MARK : SERIAL_RX_BREAK;
	if (!rx->level)
		serial_rx_emit(rx, SERIAL_BREAK);
}

static void serial_rx_plan_character(const struct serial_rx *rx, s64 now, struct bitbang_plan *plan)
{
	s32 bit_ns = rx->format.bit_ns;

	plan->activity = BITBANG_TIMED;
	plan->timer = max(serial_rx_middle(rx) + (rx->format.stop - rx->cell) * bit_ns,
			  rx->resumed + serial_spike_ns(rx));

	if (!rx->started && now < rx->glitch_end) {
		plan->renew_at = rx->glitch_end + 2 * serial_spike_ns(rx);
		plan->safe_until = rx->early;
	} else if (rx->cell < rx->format.stop) {
		/* That leaves time for two samples before the next cell can end. */
		plan->renew_at = rx->late;
		plan->safe_until = rx->early + serial_shortest_ns(rx) - 2 * serial_spike_ns(rx);
	} else {
		plan->safe_until = rx->early + bit_ns / 2;
	}
}

static void serial_rx_plan(const struct serial_rx *rx, s64 now, struct bitbang_plan *plan)
{
	s32 bit_ns = rx->format.bit_ns;
	/* By then, a character that follows the last without a pause has begun. */
	s64 follows = rx->late + (rx->format.cflag & CSTOPB ? bit_ns : 0) + bit_ns / 4;

	plan->resolution_ns = serial_resolution_ns(&rx->format);
	if (rx->state == SERIAL_RX_CHARACTER) {
		serial_rx_plan_character(rx, now, plan);
	} else if (rx->state == SERIAL_RX_MARK && now < follows) {
		plan->activity = BITBANG_TIMED;
		plan->timer = follows;
		if (now < rx->early)
			plan->safe_until = rx->early + bit_ns / 2;
	} else if (rx->state == SERIAL_RX_RESYNC || rx->state == SERIAL_RX_SPACE) {
		plan->activity = rx->state == SERIAL_RX_RESYNC ? BITBANG_TIMED : BITBANG_IDLE;
		plan->timer = serial_rx_pause_time(rx);
	}

	if (rx->steady < rx->resumed) {
		plan->renew_at = rx->resumed + serial_spike_ns(rx);
		plan->safe_until = plan->activity == BITBANG_TIMED ? now + bit_ns / 4 : 0;
	}
}

void serial_rx_event(struct serial_rx *rx, const struct bitbang_event *event,
		     struct bitbang_plan *plan)
{
	rx->started |= (!event->level && event->sampled >= rx->glitch_end) ||
		       (!rx->level && event->earliest >= rx->glitch_end);

	if (unlikely(rx->state == SERIAL_RX_OFF)) {
		rx->state = event->level ? SERIAL_RX_MARK : SERIAL_RX_BREAK;
		rx->steady = event->sampled;
		rx->resumed = 0;
		rx->changed = 0;
		rx->early = 0;
		rx->late = 0;
		rx->flagged = 0;
		if (rx->flags)
			serial_rx_resync(rx, event->sampled);
	} else if (event->type == BITBANG_EVENT_TIMER) {
		serial_rx_steady(rx, event->sampled);
	} else {
		serial_rx_steady(rx, event->earliest);
		if (event->type == BITBANG_EVENT_GAP)
			rx->gap_ns = event->latest - event->earliest;

		if (rx->state == SERIAL_RX_RESYNC)
			serial_rx_resyncing(rx, event);
		else if (rx->state != SERIAL_RX_CHARACTER || !serial_rx_in_character(rx, event))
			serial_rx_between(rx, event);

		if (event->level != rx->level)
			rx->changed = event->sampled;
		if (event->level != rx->level ||
		    event->sampled - event->earliest > serial_resolution_ns(&rx->format))
			rx->resumed = event->sampled;
	}
	rx->level = event->level;

	serial_rx_plan(rx, event->latest, plan);
}
