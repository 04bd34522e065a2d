/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The serial receiver. It takes the bitbang engine's events for the RX line, and queues characters.
 */
#ifndef SERIAL_RX_H
#define SERIAL_RX_H

#include <linux/bitbang-event.h>
#include <linux/kfifo.h>

#include "format.h"

#define SERIAL_RX_FIFO_SIZE	256

/*
 * An entry of the FIFO is a byte with any of these flags. SERIAL_OVERRUN has no byte or other flag.
 */
#define SERIAL_PARITY		BIT(8)
#define SERIAL_FRAMING		BIT(9)
#define SERIAL_BREAK		BIT(10)
#define SERIAL_OVERRUN		BIT(11)
/*
 * With these flags the byte is unknown. SERIAL_MISTIMED means that a gap in the sampling made it
 * so, and SERIAL_NOISE that the line had a pulse too short for a bit.
 */
#define SERIAL_MISTIMED		BIT(12)
#define SERIAL_NOISE		BIT(13)

/**
 * enum serial_rx_state - the state of the receiver
 * @SERIAL_RX_OFF: it has had no event since it was reset
 * @SERIAL_RX_MARK: the line is idle, and the next falling edge begins a start bit
 * @SERIAL_RX_CHARACTER: a character is being received
 * @SERIAL_RX_SPACE: the stop bit was at space, which becomes a break if it lasts
 * @SERIAL_RX_BREAK: the line is in a break, or has been at space since the first event
 * @SERIAL_RX_RESYNC: the framing is lost, until an edge comes that can only begin a start bit
 */
enum serial_rx_state {
	SERIAL_RX_OFF,
	SERIAL_RX_MARK,
	SERIAL_RX_CHARACTER,
	SERIAL_RX_SPACE,
	SERIAL_RX_BREAK,
	SERIAL_RX_RESYNC,
};

/**
 * struct serial_rx - a receiver
 * @format: input: the format to receive
 * @fifo: the received characters, each with its error flags
 * @queued: the number of entries ever offered to @fifo
 * @gap_ns: the length of the last gap, for the statistics
 * @state: the state
 * @level: the level of the line
 * @stable_until: the time of the last sample that confirmed a level. A sample does so if it comes
 *	at least serial_spike_ns() after @seen_since.
 * @seen_since: the time of the first sample after the last edge or gap
 * @changed_at: the time of the first sample after the last edge. A gap alone does not change it.
 * @edge_min: the earliest time of a bit boundary. In %SERIAL_RX_CHARACTER that is the end of the
 *	current bit, and in %SERIAL_RX_RESYNC the start of the current level. Just after a
 *	character, it is the end of the stop bit. It is 0 if there is no such boundary.
 * @edge_max: the latest time of the same boundary
 * @bit: the number of the current bit
 * @levels: the levels of the bits before @bit
 * @flags: the error flags of the current character. In %SERIAL_RX_RESYNC, the flag for the unknown
 *	characters. In %SERIAL_RX_OFF, not 0 if the next event must start a resynchronisation.
 * @glitch_end: a space at or after this time shows that the start bit is not a glitch
 * @start_valid: a space has been seen at or after @glitch_end
 * @distorted: the character has had an edge where no bit can end
 * @candidates: in %SERIAL_RX_RESYNC, BIT(n) is set if the current level may have begun with bit n
 *	of a character
 * @error_at: when an entry was last queued for an unknown character
 * @pending: the entry for a character that was all space, or 0. It is dropped if the space becomes
 *	a break, and queued otherwise.
 */
struct serial_rx {
	struct serial_format format;
	DECLARE_KFIFO(fifo, u16, SERIAL_RX_FIFO_SIZE);
	unsigned int queued;
	s64 gap_ns;

	enum serial_rx_state state;
	bool level;
	s64 stable_until;
	s64 seen_since;
	s64 changed_at;
	s64 edge_min;
	s64 edge_max;
	u8 bit;
	u16 levels;
	u16 flags;
	s64 glitch_end;
	bool start_valid;
	bool distorted;
	u16 candidates;
	s64 error_at;
	u16 pending;
};

/* Return the longest time between two samples that is not a gap. It gives two samples per bit. */
static inline u32 serial_resolution_ns(const struct serial_format *format)
{
	return format->bit_ns / 2;
}

void serial_rx_reset(struct serial_rx *rx);
void serial_rx_overrun(struct serial_rx *rx);
void serial_rx_event(struct serial_rx *rx, const struct bitbang_event *event,
		     struct bitbang_plan *plan);

#endif /* SERIAL_RX_H */
