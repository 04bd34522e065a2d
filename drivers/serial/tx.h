/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SERIAL_TX_H
#define SERIAL_TX_H

#include <linux/bitbang-event.h>

#include "format.h"

#define SERIAL_TX_BYTES		64

/**
 * enum serial_tx_state - what the transmitter is doing until it is next due
 * @SERIAL_TX_IDLE: nothing
 * @SERIAL_TX_MARK: a stop bit, or another mark that may last longer than planned
 * @SERIAL_TX_START: waiting for a start bit to be written
 * @SERIAL_TX_CELLS: a character, whose next edge must be on time
 * @SERIAL_TX_SPOIL: a space over the stop bit of a character that went wrong
 * @SERIAL_TX_BREAK: a break
 * @SERIAL_TX_LINGER: keeping an RS-485 driver on after the last character
 */
enum serial_tx_state {
	SERIAL_TX_IDLE,
	SERIAL_TX_MARK,
	SERIAL_TX_START,
	SERIAL_TX_CELLS,
	SERIAL_TX_SPOIL,
	SERIAL_TX_BREAK,
	SERIAL_TX_LINGER,
};

/**
 * struct serial_tx - a transmitter
 * @next_format: set by the owner, for characters that have not begun
 * @bytes: set by the owner: what to send
 * @count: set by the owner: how many
 * @taken: how many of them have begun
 * @urgent: set by the owner: a byte that goes before them, or 0
 * @breaking: set by the owner: whether to send a break
 * @rs485: set by the owner: whether there is a driver to turn on
 * @before_ns: set by the owner: from turning it on to the first start bit
 * @after_ns: set by the owner: from the last stop bit to turning it off
 * @access_ns: set by the owner: the usual time to write the line and read it back
 * @driving: whether the driver is to be on
 * @late_ns: how late the edge was that last spoilt a character
 * @state: what it is doing
 * @spacing: whether the line is at space
 * @due: when the next edge is, or the state ends
 * @format: of the present character
 * @start: when that began
 * @cells: its levels
 * @cell: the one that begins at @due
 */
struct serial_tx {
	struct serial_format next_format;
	u8 bytes[SERIAL_TX_BYTES];
	unsigned int count;
	unsigned int taken;
	u8 urgent;
	bool breaking;
	bool rs485;
	s32 before_ns;
	s32 after_ns;
	s32 access_ns;

	bool driving;
	s64 late_ns;

	enum serial_tx_state state;
	bool spacing;
	s64 due;
	struct serial_format format;
	s64 start;
	u16 cells;
	u8 cell;
};

/**
 * enum serial_tx_outcome - what has become of a character
 * @SERIAL_TX_NOTHING: nothing new
 * @SERIAL_TX_SENT: its last edge has been made, and all were on time
 * @SERIAL_TX_MISTIMED: an edge was late, or it was cut short
 */
enum serial_tx_outcome {
	SERIAL_TX_NOTHING,
	SERIAL_TX_SENT,
	SERIAL_TX_MISTIMED,
};

enum serial_tx_outcome serial_tx_event(struct serial_tx *tx, const struct bitbang_event *event);
void serial_tx_plan(const struct serial_tx *tx, s64 now, struct bitbang_plan *plan);
enum serial_tx_outcome serial_tx_abort(struct serial_tx *tx, s64 now);

/* How late an edge may be. That leaves as much again for the two clocks to differ. */
static inline s32 serial_tx_slack_ns(const struct serial_tx *tx)
{
	return tx->format.bit_ns / 4;
}

static inline bool serial_tx_has_work(const struct serial_tx *tx)
{
	return tx->breaking || tx->urgent || tx->taken < tx->count;
}

#endif /* SERIAL_TX_H */
