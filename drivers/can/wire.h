/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The bit timing of a CAN node, as a function of events on its line, which is low when dominant.
 */
#ifndef CAN_GPIO_WIRE_H
#define CAN_GPIO_WIRE_H

#include <linux/bitbang-event.h>

#include "link.h"

/* If no more of its first bits can be missing, a frame's CRC proves that none is. */
#define CAN_VERIFIABLE_BITS	CAN_STUFF_RUN
/* The longest that the output is dominant, unless a flag is disturbed and begins again. */
#define CAN_DOMINANT_BITS	(2 * CAN_FLAG_BITS + 1)

/**
 * struct can_timing - what the user and the machine give
 * @bit_ns: the length of a bit
 * @sample_ns: the sample point
 * @sjw_ns: the most that an edge may move a bit
 * @read_ns: the time to read the line and then the clock
 */
struct can_timing {
	u32 bit_ns;
	u32 sample_ns;
	u32 sjw_ns;
	u32 read_ns;
};

/**
 * struct can_wire - a node on a line
 * @t: the timing, with the sample point moved to where there is time to answer
 * @slack_ns: how late a dominant bit may begin
 * @delay_ns: by how much a receiver puts off its writes
 * @start: of the bit that is to be sampled next, or 0 before the first event
 * @sof_after: while a start of frame is only known to lie between this and @start, or else 0
 * @dominant: whether the line is
 * @driving: whether the output is
 * @synced: an edge has been used since the last sample
 * @unsynced: the bits are timed from a rising edge, or from none
 * @hold_until: no frame is begun before this
 * @link: the node
 */
struct can_wire {
	struct can_timing t;
	u32 slack_ns;
	u32 delay_ns;
	s64 start;
	s64 sof_after;
	bool dominant;
	bool driving;
	bool synced;
	bool unsynced;
	s64 hold_until;
	struct can_link link;
};

/* With samples this close, no bit passes unseen, and an edge belongs to just one. */
static inline u32 can_resolution_ns(u32 bit_ns)
{
	return bit_ns - bit_ns / 4;
}

void can_wire_init(struct can_wire *wire, const struct can_timing *t, u32 mode);
void can_wire_event(struct can_wire *wire, const struct bitbang_event *event,
		    struct bitbang_plan *plan);
void can_wire_abort(struct can_wire *wire, s64 now);

#endif /* CAN_GPIO_WIRE_H */
