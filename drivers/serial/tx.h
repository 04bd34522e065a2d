/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The serial transmitter. It takes bytes, and plans the bitbang engine's writes to the TX line.
 *
 * "The RS-485 driver" is the line driver in the transceiver, which its DE (driver enable) pin turns
 * on. In struct serial_tx, the caller writes the members marked "input", and reads those marked
 * "output".
 */
#ifndef SERIAL_TX_H
#define SERIAL_TX_H

#include <linux/bitbang-event.h>

#include "format.h"

#define SERIAL_TX_BYTES		64

/**
 * enum serial_tx_state - the state of the transmitter
 * @SERIAL_TX_IDLE: there is nothing to send
 * @SERIAL_TX_MARK: it sends stop bits, or another mark that may safely last longer than planned
 * @SERIAL_TX_START: it waits for the engine to write a start bit
 * @SERIAL_TX_BITS: it is within a character, whose next edge must be on time
 * @SERIAL_TX_BAD_STOP: it sends space over the stop bit of a character that had a late edge
 * @SERIAL_TX_BREAK: it sends a break
 * @SERIAL_TX_DE_HOLD: it keeps the RS-485 driver on after the last character
 */
enum serial_tx_state {
	SERIAL_TX_IDLE,
	SERIAL_TX_MARK,
	SERIAL_TX_START,
	SERIAL_TX_BITS,
	SERIAL_TX_BAD_STOP,
	SERIAL_TX_BREAK,
	SERIAL_TX_DE_HOLD,
};

/**
 * struct serial_tx - a transmitter
 * @next_format: input: the format for characters that have not begun
 * @bytes: input: the bytes to send
 * @count: input: the number of @bytes
 * @taken: how many of @bytes have begun to be sent. The caller resets it when it refills them.
 * @x_char: input: an XON or XOFF to send ahead of @bytes, or 0
 * @send_break: input: send a break
 * @rs485: input: there is an RS-485 driver to turn on for sending
 * @before_ns: input: the delay from turning that driver on to the first start bit
 * @after_ns: input: the delay from the end of the last stop bit to turning the driver off
 * @access_ns: input: the usual time to write the line and read it back
 * @de_on: output: the RS-485 driver is to be on
 * @late_ns: output: how late the edge of the last mistimed character was
 * @state: the state
 * @at_space: the line is at space
 * @due: the time of the next edge, or of the end of the state
 * @format: the format of the current character
 * @start: the time of its start bit
 * @levels: the levels of its bits
 * @bit: the number of the bit that begins at @due
 */
struct serial_tx {
	struct serial_format next_format;
	u8 bytes[SERIAL_TX_BYTES];
	unsigned int count;
	unsigned int taken;
	u8 x_char;
	bool send_break;
	bool rs485;
	s32 before_ns;
	s32 after_ns;
	s32 access_ns;

	bool de_on;
	s64 late_ns;

	enum serial_tx_state state;
	bool at_space;
	s64 due;
	struct serial_format format;
	s64 start;
	u16 levels;
	u8 bit;
};

/**
 * enum serial_tx_result - what an event means for the current character
 * @SERIAL_TX_NO_RESULT: no character has been completed or has failed
 * @SERIAL_TX_SENT: its last edge has been written, and all its edges were on time
 * @SERIAL_TX_MISTIMED: one of its edges was late, or it was cut short
 */
enum serial_tx_result {
	SERIAL_TX_NO_RESULT,
	SERIAL_TX_SENT,
	SERIAL_TX_MISTIMED,
};

enum serial_tx_result serial_tx_event(struct serial_tx *tx, const struct bitbang_event *event);
void serial_tx_plan(const struct serial_tx *tx, s64 now, struct bitbang_plan *plan);
enum serial_tx_result serial_tx_abort(struct serial_tx *tx, s64 now);

/*
 * Return how late an edge may be. A receiver samples in mid-bit, so this leaves another quarter of
 * a bit for the difference between the two clocks.
 */
static inline s32 serial_tx_slack_ns(const struct serial_tx *tx)
{
	return tx->format.bit_ns / 4;
}

static inline bool serial_tx_has_work(const struct serial_tx *tx)
{
	return tx->send_break || tx->x_char || tx->taken < tx->count;
}

#endif /* SERIAL_TX_H */
