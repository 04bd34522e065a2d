// SPDX-License-Identifier: GPL-2.0-only
/*
 * The transmitter: turns bytes into levels and times, and knows no line.
 *
 * A late edge would make a different byte of a character. Such a character gets a
 * space over its stop bit instead, so that the receiver sees a framing error. It is
 * not repeated, because many receivers pass such a byte on nevertheless.
 */

#include <linux/minmax.h>

#include "tx.h"

static void serial_tx_enter(struct serial_tx *tx, enum serial_tx_state state, s64 due)
{
	tx->state = state;
	tx->due = due;
}

/* From then on, a receiver may have sampled the stop bit. */
static s64 serial_tx_stop_time(const struct serial_tx *tx)
{
	return tx->start + tx->format.stop * tx->format.bit_ns + tx->format.bit_ns / 4;
}

/* When a space over the stop bit is to end. Any later would be a break. */
static s64 serial_tx_spoil_end(const struct serial_tx *tx)
{
	return serial_tx_stop_time(tx) + tx->format.bit_ns / 2;
}

static enum serial_tx_outcome serial_tx_spoil(struct serial_tx *tx, s64 late_ns)
{
	tx->late_ns = late_ns;
	serial_tx_enter(tx, SERIAL_TX_SPOIL, serial_tx_spoil_end(tx));

	return SERIAL_TX_MISTIMED;
}

/* The edge that was due has been written. That itself may have been held up. */
static enum serial_tx_outcome serial_tx_written(struct serial_tx *tx, s64 now)
{
	const struct serial_format *format = &tx->format;
	s64 late_ns = now - tx->access_ns - tx->due;

	if (late_ns > serial_tx_slack_ns(tx))
		return serial_tx_spoil(tx, late_ns);

	while (tx->cell <= format->stop && !(tx->cells & BIT(tx->cell)) == tx->spacing)
		tx->cell++;
	if (tx->cell <= format->stop) {
		serial_tx_enter(tx, SERIAL_TX_CELLS, tx->start + tx->cell * format->bit_ns);
		return SERIAL_TX_NOTHING;
	}
	serial_tx_enter(tx, SERIAL_TX_MARK, tx->start + format->frame_ns);

	return SERIAL_TX_SENT;
}

static void serial_tx_next(struct serial_tx *tx, s64 now)
{
	tx->format = tx->next_format;

	if (!serial_tx_has_work(tx)) {
		if (tx->driving && tx->after_ns && tx->state != SERIAL_TX_LINGER) {
			serial_tx_enter(tx, SERIAL_TX_LINGER, now + tx->after_ns);
		} else {
			tx->driving = false;
			serial_tx_enter(tx, SERIAL_TX_IDLE, BITBANG_NEVER);
		}
	} else if (tx->rs485 && !tx->driving) {
		tx->driving = true;
		serial_tx_enter(tx, SERIAL_TX_MARK,
				now + max(tx->before_ns + tx->access_ns, tx->format.bit_ns / 2));
	} else if (tx->breaking) {
		serial_tx_enter(tx, SERIAL_TX_BREAK, now);
	} else {
		tx->cells = serial_cells(&tx->format, tx->urgent ?: tx->bytes[tx->taken++]);
		tx->urgent = 0;
		tx->cell = 0;
		tx->start = now;
		serial_tx_enter(tx, SERIAL_TX_START, now);
	}
}

enum serial_tx_outcome serial_tx_event(struct serial_tx *tx, const struct bitbang_event *event)
{
	s64 now = event->latest;

	tx->spacing ^= event->drive == BITBANG_DRIVE_MADE;

	switch (tx->state) {
	case SERIAL_TX_START:
		if (!event->drive)
			break;
		tx->start = event->driven;
		tx->due = event->driven;
		fallthrough;
	case SERIAL_TX_CELLS:
		if (event->drive == BITBANG_DRIVE_MADE)
			return serial_tx_written(tx, now);
		if (event->drive == BITBANG_DRIVE_LATE)
			return serial_tx_spoil(tx, event->driven - tx->due);
		break;
	case SERIAL_TX_SPOIL:
	case SERIAL_TX_BREAK:
		if (event->drive && tx->spacing && now > serial_tx_stop_time(tx)) {
			/* A good stop bit has gone out, and can only be followed with an error. */
			tx->start = event->driven;
			tx->due = serial_tx_spoil_end(tx);
		} else if (event->drive && !tx->spacing) {
			/* A character of mark lets any receiver find the next start bit. */
			serial_tx_enter(tx, SERIAL_TX_MARK, now + tx->format.frame_ns);
		}
		break;
	case SERIAL_TX_MARK:
		if (now >= tx->due)
			serial_tx_next(tx, now);
		break;
	default:
		if (serial_tx_has_work(tx) || (tx->state == SERIAL_TX_LINGER && now >= tx->due))
			serial_tx_next(tx, now);
	}

	return SERIAL_TX_NOTHING;
}

/* Add the transmitter's needs to the receiver's. */
void serial_tx_plan(const struct serial_tx *tx, s64 now, struct bitbang_plan *plan)
{
	switch (tx->state) {
	case SERIAL_TX_IDLE:
		return;
	case SERIAL_TX_MARK:
	case SERIAL_TX_LINGER:
		plan->timer = min(plan->timer, tx->due);
		return;
	case SERIAL_TX_START:
		bitbang_plan_drive(plan, false, now, BITBANG_NO_DEADLINE);
		break;
	case SERIAL_TX_CELLS:
		bitbang_plan_drive(plan, tx->spacing, tx->due, serial_tx_slack_ns(tx));
		/* A line that stays at space gives a framing error by itself. */
		if (!tx->spacing)
			plan->harmful_at = serial_tx_stop_time(tx);
		break;
	default:
		if (!tx->spacing) {
			bitbang_plan_drive(plan, false, now, BITBANG_NO_DEADLINE);
			plan->harmful_at = now;
		} else if (tx->state == SERIAL_TX_SPOIL || !tx->breaking) {
			bitbang_plan_drive(plan, true, tx->due, BITBANG_NO_DEADLINE);
		} else {
			return;
		}
	}

	plan->activity = BITBANG_TIMED;
}

/* The line has been set to mark. */
enum serial_tx_outcome serial_tx_abort(struct serial_tx *tx, s64 now)
{
	bool cut = tx->state == SERIAL_TX_START || tx->state == SERIAL_TX_CELLS;

	tx->spacing = false;
	tx->driving = false;
	tx->late_ns = 0;
	if (tx->state != SERIAL_TX_IDLE)
		serial_tx_enter(tx, SERIAL_TX_MARK, now + tx->format.frame_ns);

	return cut ? SERIAL_TX_MISTIMED : SERIAL_TX_NOTHING;
}
