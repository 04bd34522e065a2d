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

static void serial_tx_enter(struct serial_tx *tx, enum serial_tx_state state, bool level, s64 due)
{
	tx->state = state;
	tx->level = level;
	tx->due = due;
}

/* The owner has changed what there is to send. */
void serial_tx_poke(struct serial_tx *tx, s64 now)
{
	bool work = tx->breaking || serial_tx_has_byte(tx);

	if (tx->state == SERIAL_TX_BREAK ? !tx->breaking :
	    work && (tx->state == SERIAL_TX_IDLE || tx->state == SERIAL_TX_LINGER))
		tx->due = now;
}

/* Begin the cell that is due, and find the next edge. */
static void serial_tx_edge(struct serial_tx *tx)
{
	const struct serial_format *format = &tx->format;
	bool level = tx->cells & BIT(tx->cell);

	tx->edge = tx->start + tx->cell * format->bit_ns;
	while (tx->cell <= format->stop && !!(tx->cells & BIT(tx->cell)) == level)
		tx->cell++;

	if (tx->cell > format->stop)
		serial_tx_enter(tx, SERIAL_TX_MARK, level, tx->start + format->frame_ns);
	else
		serial_tx_enter(tx, SERIAL_TX_CELLS, level, tx->start + tx->cell * format->bit_ns);
}

static enum serial_tx_outcome serial_tx_spoil(struct serial_tx *tx, s64 now, s64 late_ns)
{
	s32 bit_ns = tx->format.bit_ns, stop_ns = tx->format.stop * bit_ns;

	/*
	 * If the receiver may have sampled a good stop bit already, all that can be done is
	 * to follow the character with a framing error.
	 */
	if (tx->level && now > tx->start + stop_ns + bit_ns / 4)
		tx->start = now;

	tx->late_ns = late_ns;
	tx->edge = 0;
	/* Any longer would be a break. */
	serial_tx_enter(tx, SERIAL_TX_SPOIL, false, tx->start + stop_ns + bit_ns * 7 / 8);

	return SERIAL_TX_MISTIMED;
}

static void serial_tx_next(struct serial_tx *tx, s64 now)
{
	tx->format = tx->next_format;

	if (!tx->breaking && !serial_tx_has_byte(tx)) {
		if (tx->driving && tx->after_ns && tx->state != SERIAL_TX_LINGER) {
			serial_tx_enter(tx, SERIAL_TX_LINGER, true, now + tx->after_ns);
		} else {
			tx->driving = false;
			serial_tx_enter(tx, SERIAL_TX_IDLE, true, 0);
		}
	} else if (tx->rs485 && !tx->driving) {
		tx->driving = true;
		serial_tx_enter(tx, SERIAL_TX_MARK, true,
				now + max(tx->before_ns + tx->write_ns, tx->format.bit_ns / 2));
	} else if (tx->breaking) {
		serial_tx_enter(tx, SERIAL_TX_BREAK, false, 0);
	} else {
		tx->cells = serial_cells(&tx->format, tx->urgent ?: tx->bytes[tx->taken++]);
		tx->urgent = 0;
		tx->start = now;
		tx->cell = 0;
		serial_tx_edge(tx);
	}
}

/* Make the step that is due. The owner then writes the lines, and reports that. */
enum serial_tx_outcome serial_tx_step(struct serial_tx *tx, s64 now)
{
	switch (tx->state) {
	case SERIAL_TX_CELLS:
		if (now - tx->due > serial_tx_slack_ns(tx))
			return serial_tx_spoil(tx, now, now - tx->due);
		serial_tx_edge(tx);
		break;
	case SERIAL_TX_SPOIL:
	case SERIAL_TX_BREAK:
		/* A character of mark lets any receiver find the next start bit. */
		serial_tx_enter(tx, SERIAL_TX_MARK, true, now + tx->format.frame_ns);
		break;
	default:
		serial_tx_next(tx, now);
	}

	return SERIAL_TX_NOTHING;
}

/* The write itself may have been held up. If so, the level has changed again. */
enum serial_tx_outcome serial_tx_written(struct serial_tx *tx, s64 now)
{
	s64 late_ns = now - tx->write_ns - tx->edge;

	if (!tx->edge)
		return SERIAL_TX_NOTHING;
	if (late_ns > serial_tx_slack_ns(tx))
		return serial_tx_spoil(tx, now, late_ns);

	tx->edge = 0;

	return tx->state == SERIAL_TX_MARK ? SERIAL_TX_SENT : SERIAL_TX_NOTHING;
}

/* There will be no more steps, so come to rest at once. */
enum serial_tx_outcome serial_tx_halt(struct serial_tx *tx, s64 now)
{
	bool cut = tx->state == SERIAL_TX_CELLS;

	if (tx->state == SERIAL_TX_IDLE || (tx->state == SERIAL_TX_BREAK && tx->breaking))
		return SERIAL_TX_NOTHING;

	tx->driving = false;
	tx->late_ns = 0;
	serial_tx_enter(tx, SERIAL_TX_MARK, true, now + tx->format.frame_ns);

	return cut ? SERIAL_TX_MISTIMED : SERIAL_TX_NOTHING;
}

/* There will be none for a while. A character that was cut short with a mark would seem sound. */
enum serial_tx_outcome serial_tx_pause(struct serial_tx *tx, s64 now)
{
	if (tx->state == SERIAL_TX_CELLS)
		return serial_tx_spoil(tx, now, 0);

	return tx->state == SERIAL_TX_SPOIL ? SERIAL_TX_NOTHING : serial_tx_halt(tx, now);
}
