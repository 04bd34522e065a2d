// SPDX-License-Identifier: GPL-2.0-only
/*
 * The serial receiver: decodes characters from the times of edges. It does no I/O itself.
 *
 * An edge is only known to lie between two samples, and the sender's clock is only known roughly.
 * So the end of each bit is a range of times. An edge that fits exactly one such range ends that
 * bit, and narrows the range of the next. If an edge fits two ranges, the character is unknown and
 * is flagged.
 *
 * After a gap in the sampling that could hide a start bit, the next falling edge may be any edge of
 * a character. The receiver then tracks all possible positions within a character at once, as
 * "candidates". A candidate is dropped when it has a space in its stop bit, and reception resumes
 * when the remaining candidates agree on a start bit.
 *
 * A level is "confirmed" once two samples have shown it, far enough apart to rule out a spike. So
 * stable_until >= changed_at means that the current level has been confirmed since its edge, and
 * stable_until >= seen_since that it has also been confirmed since the last gap.
 */

#include <linux/minmax.h>

#include "rx.h"

/*
 * Bit 0 of a mask of candidates is the position between two characters. It stands for an idle line
 * while the level is mark, and for a start bit while the level is space.
 */
#define SERIAL_IDLE_OR_START	BIT(0)

/* The sender's clock may be off by 2.5% either way. */
static s32 serial_min_bit_ns(const struct serial_rx *rx)
{
	return rx->format.bit_ns - rx->format.bit_ns / 40;
}

static s32 serial_max_bit_ns(const struct serial_rx *rx)
{
	return rx->format.bit_ns + rx->format.bit_ns / 40;
}

/* Each edge may also be displaced by this much. */
static s32 serial_jitter_ns(const struct serial_rx *rx)
{
	return rx->format.bit_ns / 32;
}

/* A level is confirmed by two samples this far apart, so that a spike cannot pass for a bit. */
static s32 serial_spike_ns(const struct serial_rx *rx)
{
	return rx->format.bit_ns / 8;
}

/* The shortest that a bit can be with jitter. A shorter gap cannot hide a whole bit. */
static s32 serial_min_pulse_ns(const struct serial_rx *rx)
{
	return serial_min_bit_ns(rx) - 2 * serial_jitter_ns(rx);
}

/* Add @entry to the FIFO. If only one place is free, add SERIAL_OVERRUN instead. */
static void serial_rx_queue(struct serial_rx *rx, u16 entry)
{
	rx->queued++;
	kfifo_put(&rx->fifo, kfifo_avail(&rx->fifo) > 1 ? entry : SERIAL_OVERRUN);
}

/* Queue the all-space character, if any, that was held back in case it became a break. */
static void serial_rx_queue_pending(struct serial_rx *rx)
{
	if (rx->pending)
		serial_rx_queue(rx, rx->pending);
	rx->pending = 0;
}

/* Abandon the current character. The next event is treated as the first. */
void serial_rx_reset(struct serial_rx *rx)
{
	serial_rx_queue_pending(rx);
	rx->state = SERIAL_RX_OFF;
	rx->flags = 0;
}

/*
 * Report that the line has not been sampled for a while, so characters may have been lost. The next
 * event starts a resynchronisation, because it may come within a character.
 */
void serial_rx_overrun(struct serial_rx *rx)
{
	serial_rx_reset(rx);
	serial_rx_queue(rx, SERIAL_OVERRUN);
	/* A flag in SERIAL_RX_OFF makes serial_rx_event() resynchronise. */
	rx->flags = SERIAL_MISTIMED;
}

/* Start to resynchronise. At @now, the line may be in any bit of a character. */
static void serial_rx_resync(struct serial_rx *rx, s64 now)
{
	rx->state = SERIAL_RX_RESYNC;
	rx->candidates = GENMASK(rx->format.stop_bit, 0);
	/* The bit that is in progress began within the last bit time. */
	rx->edge_min = now - rx->format.bit_ns;
	rx->edge_max = now;
	rx->changed_at = now;
}

/* Queue an unknown character with the flag @reason, and start to resynchronise. */
static void serial_rx_lose_framing(struct serial_rx *rx, const struct bitbang_event *event,
				   u16 reason)
{
	serial_rx_queue_pending(rx);
	serial_rx_queue(rx, reason);
	rx->flags = reason;
	rx->error_at = event->latest;
	serial_rx_resync(rx, event->latest);
}

/* Start a character whose start bit began between @early and the end of @event. */
static void serial_rx_start_char(struct serial_rx *rx, s64 early, const struct bitbang_event *event)
{
	rx->state = SERIAL_RX_CHARACTER;
	/* These are the limits for the end of the start bit. */
	rx->edge_min = early - serial_jitter_ns(rx) + serial_min_bit_ns(rx);
	rx->edge_max = event->latest + serial_jitter_ns(rx) + serial_max_bit_ns(rx);
	rx->glitch_end = event->sampled + rx->format.bit_ns * 3 / 8;
	rx->bit = 0;
	rx->levels = 0;
	rx->flags = 0;
	rx->start_valid = false;
	rx->distorted = false;
}

/* Complete the character, with the current level as its stop bit. */
static void serial_rx_finish_char(struct serial_rx *rx)
{
	const struct serial_format *format = &rx->format;
	u16 levels = rx->levels | rx->level << format->stop_bit;
	u16 entry = (levels >> 1 & (BIT(format->data_bits) - 1)) | rx->flags;

	if (!rx->level)
		entry |= SERIAL_FRAMING;
	else if (format->cflag & PARENB && levels != serial_char_bits(format, entry))
		entry |= SERIAL_PARITY;
	/* No sample showed that the start bit was longer than a glitch. */
	if (!rx->start_valid)
		entry |= SERIAL_MISTIMED;

	/* A character that is all space may be the beginning of a break. */
	if (levels)
		serial_rx_queue(rx, entry);
	else
		rx->pending = entry;
	rx->state = rx->level ? SERIAL_RX_MARK : SERIAL_RX_SPACE;
}

/* Store the current level as the current bit, and move to the next bit. */
static void serial_rx_end_bit(struct serial_rx *rx)
{
	rx->levels |= rx->level << rx->bit++;
	rx->edge_min += serial_min_bit_ns(rx);
	rx->edge_max += serial_max_bit_ns(rx);
}

/* Return the best estimate of the middle of the current bit. */
static s64 serial_rx_mid_bit(const struct serial_rx *rx)
{
	return (rx->edge_min + rx->edge_max - rx->format.bit_ns) >> 1;
}

/* Return whether the current level has been seen for less than half a bit. */
static bool serial_rx_level_is_short(const struct serial_rx *rx)
{
	return rx->stable_until - rx->changed_at < rx->format.bit_ns / 2;
}

/* Store the bits that have passed without an edge, and finish in the middle of the stop bit. */
static void serial_rx_advance(struct serial_rx *rx)
{
	/* The line went back to mark early in the start bit and stayed there: it was a glitch. */
	if (!rx->bit && rx->level && !rx->flags && rx->stable_until > rx->edge_max) {
		rx->state = SERIAL_RX_MARK;
		rx->edge_min = 0;
		rx->edge_max = 0;
		return;
	}

	while (rx->bit < rx->format.stop_bit && rx->stable_until > rx->edge_max)
		serial_rx_end_bit(rx);
	if (rx->bit == rx->format.stop_bit && rx->stable_until >= serial_rx_mid_bit(rx))
		serial_rx_finish_char(rx);
}

/*
 * Handle an edge that comes before the current bit can end. An optocoupler causes such edges,
 * because it delays one direction of edge more than the other.
 */
static void serial_rx_distorted_edge(struct serial_rx *rx, const struct bitbang_event *event)
{
	s64 middle = serial_rx_mid_bit(rx);

	/*
	 * Like a UART, take the level in the middle of the bit. Flag the character if that level is
	 * uncertain, or if the pulse was too short.
	 */
	if (serial_rx_level_is_short(rx) || (rx->stable_until < middle && event->latest > middle))
		rx->flags |= SERIAL_NOISE;
	rx->distorted = true;
	if (event->latest > middle && rx->bit < rx->format.stop_bit)
		serial_rx_end_bit(rx);
}

/*
 * Handle an edge or a gap within a character. Return false if the character had ended before the
 * event, so that the caller must still handle the event.
 *
 * The first half decides whether the event ends the character, loses the framing, is ignored, or
 * sets an error flag. If the character goes on and the event was not ignored, the second half uses
 * the event to time the bits.
 */
static bool serial_rx_char_edge(struct serial_rx *rx, const struct bitbang_event *event)
{
	s64 next_start = rx->edge_min + (rx->format.stop_bit - rx->bit) * serial_min_bit_ns(rx);
	bool changed = event->level != rx->level, confirmed = rx->stable_until >= rx->changed_at;

	/* Ignore a gap that is too short to hide a bit. */
	if (!changed && event->latest - rx->stable_until < serial_min_pulse_ns(rx))
		return true;

	/* The stop bit has been seen and may be over, so the event comes after the character. */
	if (rx->bit == rx->format.stop_bit && event->latest >= rx->edge_min && confirmed) {
		serial_rx_finish_char(rx);
		return false;
	}

	if (!rx->bit && rx->level && !rx->flags) {
		/*
		 * The line has returned to mark within the start bit. Either a spike has split the
		 * start bit, or a glitch has come just before the real start bit.
		 */
		serial_rx_lose_framing(rx, event, SERIAL_NOISE);
	} else if (event->latest >= next_start) {
		/* The next character's start bit may have begun. */
		serial_rx_lose_framing(rx, event, SERIAL_MISTIMED);
	} else if (event->latest >= rx->edge_min + serial_min_bit_ns(rx)) {
		/* The event may belong to the end of this bit or of a later one. */
		rx->flags |= SERIAL_MISTIMED;
	} else if (!changed || (!rx->bit && event->latest < rx->edge_min - rx->format.bit_ns / 3)) {
		/*
		 * Either the level is unchanged, or the start bit has ended far too early.
		 * serial_rx_advance() drops such a start bit as a glitch if the mark lasts.
		 */
		return true;
	} else if (!confirmed || (rx->distorted && serial_rx_level_is_short(rx))) {
		/* The level before this edge was not seen for long enough to be a bit. */
		rx->flags |= event->type == BITBANG_EVENT_GAP ? SERIAL_MISTIMED : SERIAL_NOISE;
	}

	/* The first two cases above have lost the framing. */
	if (rx->state != SERIAL_RX_CHARACTER)
		return true;

	if (event->latest < rx->edge_min) {
		serial_rx_distorted_edge(rx, event);
	} else if (!rx->flags) {
		/*
		 * The edge ends the current bit, and narrows the range of that bit's end. In a
		 * flagged character, serial_rx_advance() counts the bits by time alone.
		 */
		rx->edge_min = max(rx->edge_min, rx->stable_until - serial_jitter_ns(rx));
		rx->edge_max = min(rx->edge_max, event->latest + serial_jitter_ns(rx));
		serial_rx_end_bit(rx);
	}

	return true;
}

/*
 * Handle an edge or a gap between characters. If a character has just been received, its stop bit
 * ends between edge_min and edge_max.
 */
static void serial_rx_idle_edge(struct serial_rx *rx, const struct bitbang_event *event)
{
	s64 since = rx->stable_until;
	bool falls = rx->level && !event->level;

	/* No start bit can begin before the last stop bit has ended. */
	if (rx->level && rx->edge_min < event->latest)
		since = max(since, rx->edge_min);

	/*
	 * The framing is lost if the unobserved time could hide a bit. If the line has fallen, it
	 * takes two bits to hide an earlier start bit: that start bit, and a mark.
	 */
	if (event->latest - since >= (falls ? 2 : 1) * serial_min_pulse_ns(rx)) {
		serial_rx_lose_framing(rx, event, SERIAL_MISTIMED);
	} else if (falls && rx->stable_until < rx->changed_at) {
		/* The mark before this edge was never confirmed, so it may have been a spike. */
		serial_rx_lose_framing(rx, event, SERIAL_NOISE);
	} else if (falls) {
		serial_rx_start_char(rx, since, event);
	} else if (event->level && !rx->level) {
		/* A break has ended, or a space that was too short for a break. */
		serial_rx_queue_pending(rx);
		rx->state = SERIAL_RX_MARK;
		rx->edge_min = 0;
		rx->edge_max = 0;
	}
}

/*
 * Return @candidates after one more bit at the current level. A candidate in its stop bit becomes
 * idle if the level is mark, and is dropped if it is space.
 */
static u16 serial_rx_step_candidates(const struct serial_rx *rx, u16 candidates)
{
	u16 stop = BIT(rx->format.stop_bit);
	u16 idle = rx->level ? candidates & (SERIAL_IDLE_OR_START | stop) : 0;

	return (candidates & ~stop & ~idle) << 1 | (idle ? SERIAL_IDLE_OR_START : 0);
}

/* Advance the candidates over the level that @event ends, by each number of bits that fits. */
static void serial_rx_follow_candidates(struct serial_rx *rx, const struct bitbang_event *event)
{
	/* The shortest and the longest time that the level can have lasted. */
	s64 least_ns = rx->stable_until - rx->edge_max - 2 * serial_jitter_ns(rx);
	s64 most_ns = event->latest - rx->edge_min + 2 * serial_jitter_ns(rx);
	u16 before = rx->candidates, after, fitting = 0;
	unsigned int bits;

	for (bits = 1; bits <= rx->format.stop_bit + 2; bits++, before = after) {
		after = serial_rx_step_candidates(rx, before);
		most_ns -= serial_min_bit_ns(rx);
		least_ns -= serial_max_bit_ns(rx);
		if (most_ns < 0)
			break;
		if (least_ns <= 0)
			fitting |= after;
	}

	/* If no whole number of bits fits, the edge is distorted or follows a pause. */
	rx->candidates = fitting ?: before | after;
}

/*
 * Handle an edge or a gap while the framing is lost. After a spike, or a gap that could hide a bit,
 * every position is a candidate again. One unknown character is queued for each character time that
 * passes.
 */
static void serial_rx_resync_edge(struct serial_rx *rx, const struct bitbang_event *event)
{
	bool falls = rx->level && !event->level;

	if (event->latest - rx->stable_until >= serial_min_pulse_ns(rx)) {
		rx->flags = SERIAL_MISTIMED;
		rx->candidates = 0;
	} else if (event->level == rx->level) {
		return;
	} else if (rx->stable_until < rx->changed_at) {
		rx->candidates = 0;
	} else {
		serial_rx_follow_candidates(rx, event);
	}

	if (falls && rx->candidates == SERIAL_IDLE_OR_START) {
		serial_rx_start_char(rx, rx->stable_until, event);
		return;
	}

	rx->edge_min = rx->stable_until;
	rx->edge_max = event->latest;
	if (!rx->candidates)
		serial_rx_resync(rx, event->latest);
	if (!rx->error_at || event->latest - rx->error_at >= rx->format.frame_ns) {
		serial_rx_queue(rx, rx->flags);
		rx->error_at = event->latest;
	}
}

/* Return when the current level becomes too long for a character: an idle line, or a break. */
static s64 serial_rx_timeout(const struct serial_rx *rx)
{
	return rx->changed_at + (rx->format.stop_bit + 1) * rx->format.bit_ns +
	       (rx->level ? 0 : rx->format.bit_ns / 2);
}

/*
 * Note that the line has kept its level until the sample at @time. That may confirm the level,
 * complete bits or a character, or show an idle line or a break.
 */
static __always_inline void serial_rx_level_stable(struct serial_rx *rx, s64 time)
{
	if (time - rx->seen_since < serial_spike_ns(rx))
		return;

	rx->stable_until = time;
	if (rx->state == SERIAL_RX_CHARACTER)
		serial_rx_advance(rx);
	if ((rx->state != SERIAL_RX_SPACE && rx->state != SERIAL_RX_RESYNC) ||
	    time < serial_rx_timeout(rx))
		return;

	rx->pending = 0;
	rx->state = rx->level ? SERIAL_RX_MARK : SERIAL_RX_BREAK;
	if (!rx->level)
		serial_rx_queue(rx, SERIAL_BREAK);
}

/*
 * Plan within a character. The timer is for the middle of the stop bit.
 *
 * A back end that sleeps between samples must also wake in each bit, and the plan gives it a window
 * for that. A sample before plan->renew_at would tell nothing new, and a sample after
 * plan->safe_until could lose the character.
 */
static void serial_rx_plan_char(const struct serial_rx *rx, s64 now, struct bitbang_plan *plan)
{
	s32 bit_ns = rx->format.bit_ns;

	plan->activity = BITBANG_TIMED;
	plan->timer = max(serial_rx_mid_bit(rx) + (rx->format.stop_bit - rx->bit) * bit_ns,
			  rx->seen_since + serial_spike_ns(rx));

	if (!rx->start_valid && now < rx->glitch_end) {
		/* The start bit needs a sample that tells it from a glitch. */
		plan->renew_at = rx->glitch_end + 2 * serial_spike_ns(rx);
		plan->safe_until = rx->edge_min;
	} else if (rx->bit < rx->format.stop_bit) {
		/* Leave time to confirm a level by two samples before the next bit can end. */
		plan->renew_at = rx->edge_max;
		plan->safe_until = rx->edge_min + serial_min_bit_ns(rx) - 2 * serial_spike_ns(rx);
	} else {
		plan->safe_until = rx->edge_min + bit_ns / 2;
	}
}

/* Tell the engine when the receiver next needs a sample. */
static void serial_rx_plan(const struct serial_rx *rx, s64 now, struct bitbang_plan *plan)
{
	s32 bit_ns = rx->format.bit_ns;
	/* If the next character comes without a pause, it has begun by this time. */
	s64 follows = rx->edge_max + (rx->format.cflag & CSTOPB ? bit_ns : 0) + bit_ns / 4;

	plan->resolution_ns = serial_resolution_ns(&rx->format);
	if (rx->state == SERIAL_RX_CHARACTER) {
		serial_rx_plan_char(rx, now, plan);
	} else if (rx->state == SERIAL_RX_MARK && now < follows) {
		/* Stay ready for the next character of a stream. */
		plan->activity = BITBANG_TIMED;
		plan->timer = follows;
		if (now < rx->edge_min)
			plan->safe_until = rx->edge_min + bit_ns / 2;
	} else if (rx->state == SERIAL_RX_RESYNC || rx->state == SERIAL_RX_SPACE) {
		plan->activity = rx->state == SERIAL_RX_RESYNC ? BITBANG_TIMED : BITBANG_IDLE;
		plan->timer = serial_rx_timeout(rx);
	}

	/* A new level still needs its second sample. */
	if (rx->stable_until < rx->seen_since) {
		plan->renew_at = rx->seen_since + serial_spike_ns(rx);
		plan->safe_until = plan->activity == BITBANG_TIMED ? now + bit_ns / 4 : 0;
	}
}

/* Process one event of the engine, and fill in @plan. Called under the listener's lock. */
void serial_rx_event(struct serial_rx *rx, const struct bitbang_event *event,
		     struct bitbang_plan *plan)
{
	/* The start bit is real if this or the previous sample saw a space from glitch_end on. */
	if ((!event->level && event->sampled >= rx->glitch_end) ||
	    (!rx->level && event->earliest >= rx->glitch_end))
		rx->start_valid = true;

	if (unlikely(rx->state == SERIAL_RX_OFF)) {
		rx->state = event->level ? SERIAL_RX_MARK : SERIAL_RX_BREAK;
		rx->stable_until = event->sampled;
		rx->seen_since = 0;
		rx->changed_at = 0;
		rx->edge_min = 0;
		rx->edge_max = 0;
		rx->error_at = 0;
		/* serial_rx_overrun() has asked for a resynchronisation. */
		if (rx->flags)
			serial_rx_resync(rx, event->sampled);
	} else if (event->type == BITBANG_EVENT_TIMER) {
		serial_rx_level_stable(rx, event->sampled);
	} else {
		serial_rx_level_stable(rx, event->earliest);
		if (event->type == BITBANG_EVENT_GAP)
			rx->gap_ns = event->latest - event->earliest;

		if (rx->state == SERIAL_RX_RESYNC)
			serial_rx_resync_edge(rx, event);
		else if (rx->state != SERIAL_RX_CHARACTER || !serial_rx_char_edge(rx, event))
			serial_rx_idle_edge(rx, event);

		if (event->level != rx->level)
			rx->changed_at = event->sampled;
		if (event->level != rx->level ||
		    event->sampled - event->earliest > serial_resolution_ns(&rx->format))
			rx->seen_since = event->sampled;
	}
	rx->level = event->level;

	serial_rx_plan(rx, event->latest, plan);
}
