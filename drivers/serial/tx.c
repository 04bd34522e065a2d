// SPDX-License-Identifier: GPL-2.0-only
/*
 * The serial transmitter: turns bytes into the times of edges. It does no I/O itself.
 *
 * A late edge would change the byte that the receiver reads. So such a character gets a space in
 * place of its stop bit, and the receiver sees a framing error. The character is not sent again,
 * because many receivers deliver a byte in spite of a framing error.
 */

#include <linux/minmax.h>

#include "tx.h"

static bool serial_tx_bit_is_space(const struct serial_tx *tx)
{
	return !(tx->levels & BIT(tx->bit));
}

static void serial_tx_enter(struct serial_tx *tx, enum serial_tx_state state, s64 due)
{
	tx->state = state;
	tx->due = due;
}

/* Return the earliest time at which a receiver may sample the stop bit. */
static s64 serial_tx_stop_time(const struct serial_tx *tx)
{
	return tx->start + tx->format.stop_bit * tx->format.bit_ns + tx->format.bit_ns / 4;
}

/* Return when a space over the stop bit should end. A longer space could pass for a break. */
static s64 serial_tx_bad_stop_end(const struct serial_tx *tx)
{
	return serial_tx_stop_time(tx) + tx->format.bit_ns / 2;
}

/* Give the current character a framing error, because an edge is late by @late_ns. */
static enum serial_tx_result serial_tx_invalidate(struct serial_tx *tx, s64 late_ns)
{
	tx->late_ns = late_ns;
	serial_tx_enter(tx, SERIAL_TX_BAD_STOP, serial_tx_bad_stop_end(tx));

	return SERIAL_TX_MISTIMED;
}

/*
 * Schedule the next edge after an edge has been written. The write itself may have been delayed, so
 * check the time again first.
 */
static enum serial_tx_result serial_tx_edge_done(struct serial_tx *tx, s64 now)
{
	const struct serial_format *format = &tx->format;
	s64 late_ns = now - tx->access_ns - tx->due;

	if (late_ns > serial_tx_slack_ns(tx))
		return serial_tx_invalidate(tx, late_ns);

	/* Skip the bits that have the line's current level. */
	while (tx->bit <= format->stop_bit && serial_tx_bit_is_space(tx) == tx->at_space)
		tx->bit++;
	if (tx->bit <= format->stop_bit) {
		serial_tx_enter(tx, SERIAL_TX_BITS, tx->start + tx->bit * format->bit_ns);
		return SERIAL_TX_NO_RESULT;
	}
	serial_tx_enter(tx, SERIAL_TX_MARK, tx->start + format->frame_ns);

	return SERIAL_TX_SENT;
}

/*
 * Start whatever comes next: turning the RS-485 line driver on or off, a break or a character. An
 * XON or XOFF goes ahead of the other bytes.
 */
static void serial_tx_next(struct serial_tx *tx, s64 now)
{
	tx->format = tx->next_format;

	if (!serial_tx_has_work(tx)) {
		if (tx->de_on && tx->after_ns && tx->state != SERIAL_TX_DE_HOLD) {
			serial_tx_enter(tx, SERIAL_TX_DE_HOLD, now + tx->after_ns);
		} else {
			tx->de_on = false;
			serial_tx_enter(tx, SERIAL_TX_IDLE, BITBANG_NEVER);
		}
	} else if (tx->rs485 && !tx->de_on) {
		tx->de_on = true;
		serial_tx_enter(tx, SERIAL_TX_MARK,
				now + max(tx->before_ns + tx->access_ns, tx->format.bit_ns / 2));
	} else if (tx->send_break) {
		serial_tx_enter(tx, SERIAL_TX_BREAK, now);
	} else {
		u8 byte = tx->x_char;

		if (!byte)
			byte = tx->bytes[tx->taken++];
		tx->levels = serial_char_bits(&tx->format, byte);
		tx->x_char = 0;
		tx->bit = 0;
		tx->start = now;
		serial_tx_enter(tx, SERIAL_TX_START, now);
	}
}

/* Process one event of the engine. Called under the listener's lock. */
enum serial_tx_result serial_tx_event(struct serial_tx *tx, const struct bitbang_event *event)
{
	s64 now = event->latest;

	if (event->drive == BITBANG_DRIVE_MADE)
		tx->at_space = !tx->at_space;

	switch (tx->state) {
	case SERIAL_TX_START:
		if (!event->drive)
			break;
		/* The character is timed from when its start edge was actually written. */
		tx->start = event->driven;
		tx->due = event->driven;
		fallthrough;
	case SERIAL_TX_BITS:
		if (event->drive == BITBANG_DRIVE_MADE)
			return serial_tx_edge_done(tx, now);
		if (event->drive == BITBANG_DRIVE_LATE)
			return serial_tx_invalidate(tx, event->driven - tx->due);
		break;
	case SERIAL_TX_BAD_STOP:
	case SERIAL_TX_BREAK:
		if (event->drive && tx->at_space && now > serial_tx_stop_time(tx)) {
			/*
			 * The space began too late to cover the stop bit of the character at
			 * tx->start, so a receiver takes the space for a new start bit. Hold the
			 * space until that new character has a framing error. For a break, this
			 * sets the shortest length.
			 */
			tx->start = event->driven;
			tx->due = serial_tx_bad_stop_end(tx);
		} else if (event->drive && !tx->at_space) {
			/* One character time at mark lets any receiver find the next start bit. */
			serial_tx_enter(tx, SERIAL_TX_MARK, now + tx->format.frame_ns);
		}
		break;
	case SERIAL_TX_MARK:
		if (now >= tx->due)
			serial_tx_next(tx, now);
		break;
	default:
		/* The transmitter is idle, or only holds the RS-485 line driver on. */
		if (serial_tx_has_work(tx) || (tx->state == SERIAL_TX_DE_HOLD && now >= tx->due))
			serial_tx_next(tx, now);
	}

	return SERIAL_TX_NO_RESULT;
}

/* Add the transmitter's writes and timers to @plan, which already has the receiver's. */
void serial_tx_plan(const struct serial_tx *tx, s64 now, struct bitbang_plan *plan)
{
	switch (tx->state) {
	case SERIAL_TX_IDLE:
		return;
	case SERIAL_TX_MARK:
	case SERIAL_TX_DE_HOLD:
		plan->timer = min(plan->timer, tx->due);
		return;
	case SERIAL_TX_START:
		bitbang_plan_drive(plan, false, now, BITBANG_NO_DEADLINE);
		break;
	case SERIAL_TX_BITS:
		/* Invert the line. The new level is mark (true) if the line is at space. */
		bitbang_plan_drive(plan, tx->at_space, tx->due, serial_tx_slack_ns(tx));
		/*
		 * If the CPU stalls with the line at mark, the receiver gets a wrong byte with a
		 * good stop bit. Setting harmful_at makes the engine keep interrupts off ahead of
		 * that stop bit. A stall at space gives a framing error by itself.
		 */
		if (!tx->at_space)
			plan->harmful_at = serial_tx_stop_time(tx);
		break;
	default:
		/* A bad stop bit or a break: go to space at once, and back to mark when due. */
		if (!tx->at_space) {
			bitbang_plan_drive(plan, false, now, BITBANG_NO_DEADLINE);
			plan->harmful_at = now;
		} else if (tx->state == SERIAL_TX_BAD_STOP || !tx->send_break) {
			bitbang_plan_drive(plan, true, tx->due, BITBANG_NO_DEADLINE);
		} else {
			return;
		}
	}

	plan->activity = BITBANG_TIMED;
}

/* Stop sending after the engine has dropped the plan and set the line to mark. */
enum serial_tx_result serial_tx_abort(struct serial_tx *tx, s64 now)
{
	bool cut = tx->state == SERIAL_TX_START || tx->state == SERIAL_TX_BITS;

	tx->at_space = false;
	tx->de_on = false;
	tx->late_ns = 0;
	if (tx->state != SERIAL_TX_IDLE)
		serial_tx_enter(tx, SERIAL_TX_MARK, now + tx->format.frame_ns);

	return cut ? SERIAL_TX_MISTIMED : SERIAL_TX_NO_RESULT;
}
