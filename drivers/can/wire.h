/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The bit timing of a CAN node. It takes the bitbang engine's events for the RX line, and returns
 * plans for the TX line. Both lines are low when dominant. Times are in nanoseconds.
 */
#ifndef CAN_GPIO_WIRE_H
#define CAN_GPIO_WIRE_H

#include <linux/bitbang-event.h>

#include "link.h"

/*
 * How many of a frame's first bits may go unsampled, without the risk that the rest passes for
 * another frame. The comment at the top of wire.c explains why.
 */
#define CAN_VERIFIABLE_BITS	CAN_STUFF_RUN
/* The longest time that TX is dominant, unless a bit error in a flag restarts the flag. */
#define CAN_DOMINANT_BITS	(2 * CAN_FLAG_BITS + 1)

/**
 * struct can_timing - bit timing parameters
 * @bit_ns: the nominal bit time
 * @sample_ns: the sample point, from the start of the bit
 * @sjw_ns: the synchronisation jump width
 * @read_ns: the time that this machine takes to read the line and then the clock
 */
struct can_timing {
	u32 bit_ns;
	u32 sample_ns;
	u32 sjw_ns;
	u32 read_ns;
};

/**
 * struct can_wire - the bit timing state of a node
 * @t: the parameters, with the sample point moved so that there is time to write the next bit
 * @slack_ns: how late a dominant bit may begin
 * @delay_ns: how long a receiver delays the start of its dominant bits
 * @start: the start of the bit that is sampled next, or 0 before the first event
 * @sof_earliest: if not 0, a SOF is deferred: it is only known to have begun between this time and
 *	@start
 * @dominant: RX is dominant
 * @driving: TX is dominant
 * @synced: an edge has been used for synchronisation since the last sample point
 * @ignore_sjw: the next synchronisation may exceed the jump width, because the current bit timing
 *	does not come from a falling edge
 * @inhibit_until: the node starts no frame before this time. It is set to back off when no node
 *	answers, and after a gap that may have hidden a flag.
 * @link: the data link layer
 */
struct can_wire {
	struct can_timing t;
	u32 slack_ns;
	u32 delay_ns;
	s64 start;
	s64 sof_earliest;
	bool dominant;
	bool driving;
	bool synced;
	bool ignore_sjw;
	s64 inhibit_until;
	struct can_link link;
};

/*
 * Return the longest time between two samples that is not a gap. With samples this close, no bit
 * passes unseen, and each edge can belong to only one bit.
 */
static inline u32 can_resolution_ns(u32 bit_ns)
{
	return bit_ns - bit_ns / 4;
}

void can_wire_init(struct can_wire *wire, const struct can_timing *t, u32 mode);
void can_wire_event(struct can_wire *wire, const struct bitbang_event *event,
		    struct bitbang_plan *plan);
void can_wire_abort(struct can_wire *wire, s64 now);

#endif /* CAN_GPIO_WIRE_H */
