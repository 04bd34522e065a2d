/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef SERIAL_RX_H
#define SERIAL_RX_H

#include <linux/bitbang-event.h>
#include <linux/kfifo.h>

#include "format.h"

#define SERIAL_RX_EVENTS	256

/* An event is a byte with any of these. An overrun comes alone, and has no byte. */
#define SERIAL_PARITY		BIT(8)
#define SERIAL_FRAMING		BIT(9)
#define SERIAL_BREAK		BIT(10)
#define SERIAL_OVERRUN		BIT(11)
/* With either of these the byte is not known: for a gap, or for a pulse that is no bit. */
#define SERIAL_MISTIMED		BIT(12)
#define SERIAL_NOISE		BIT(13)

/**
 * enum serial_rx_state - what the receiver waits for
 * @SERIAL_RX_OFF: its first event
 * @SERIAL_RX_MARK: a start edge
 * @SERIAL_RX_CHARACTER: the rest of a character
 * @SERIAL_RX_SPACE: the end of a space that may become a break
 * @SERIAL_RX_BREAK: the end of one that has, or that was there before the first event
 * @SERIAL_RX_RESYNC: an edge that can only be a start edge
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
 * @format: set by the owner
 * @events: what has been received
 * @emitted: counts those events
 * @gap_ns: the length of the last gap
 * @state: what it waits for
 * @level: of the line
 * @steady: until when two samples agree that it had that level
 * @resumed: the first sample since the last edge or gap
 * @changed: by when the line took that level
 * @early: the earliest that @cell can end. While resynchronising, that the level can have begun.
 * @late: the latest
 * @cell: the present one
 * @levels: of the cells before it
 * @flags: what is wrong with the character, or why the framing was lost
 * @glitch_end: a space from then on shows that the start edge was no glitch
 * @started: there has been one
 * @distorted: an edge of the character has been out of place
 * @candidates: while resynchronising, the cells with which the present level may have begun
 * @flagged: when the last event stood for an unknown character
 * @held: an event that is dropped if the space becomes a break
 */
struct serial_rx {
	struct serial_format format;
	DECLARE_KFIFO(events, u16, SERIAL_RX_EVENTS);
	unsigned int emitted;
	s64 gap_ns;

	enum serial_rx_state state;
	bool level;
	s64 steady;
	s64 resumed;
	s64 changed;
	s64 early;
	s64 late;
	u8 cell;
	u16 levels;
	u16 flags;
	s64 glitch_end;
	bool started;
	bool distorted;
	u16 candidates;
	s64 flagged;
	u16 held;
};

/* With samples this close, each cell has two. */
static inline u32 serial_resolution_ns(const struct serial_format *format)
{
	return format->bit_ns / 2;
}

void serial_rx_reset(struct serial_rx *rx);
void serial_rx_interrupt(struct serial_rx *rx);
void serial_rx_event(struct serial_rx *rx, const struct bitbang_event *event,
		     struct bitbang_plan *plan);

#endif /* SERIAL_RX_H */
