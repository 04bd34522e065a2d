// SPDX-License-Identifier: GPL-2.0-only
/*
 * CAN fault confinement: the error counters, and the error states that follow from them. Section
 * numbers are those of the specification that link.c names.
 */

#include <linux/can/error.h>

#include "link.h"

#define CAN_MAX_REC		255
/* Bus-off lasts for this many sequences of 11 recessive bits (section 7, rule 12). */
#define CAN_RECOVERY_IDLES	128

bool can_link_is_passive(const struct can_link *link)
{
	return max(link->tec, link->rec) >= CAN_ERROR_PASSIVE_THRESHOLD;
}

static bool can_counter_crosses(unsigned int before, unsigned int after, unsigned int threshold)
{
	return (before >= threshold) != (after >= threshold);
}

/* Set the error counters, and report if the node's error state changes. */
void can_link_set_counters(struct can_link *link, unsigned int tec, unsigned int rec)
{
	unsigned int before = max(link->tec, link->rec), after = max(tec, rec);

	WRITE_ONCE(link->tec, tec);
	WRITE_ONCE(link->rec, rec);
	if (can_counter_crosses(before, after, CAN_ERROR_WARNING_THRESHOLD) ||
	    can_counter_crosses(before, after, CAN_ERROR_PASSIVE_THRESHOLD) ||
	    can_counter_crosses(before, after, CAN_BUS_OFF_THRESHOLD))
		can_link_notify(link, CAN_EVENT_STATE);
}

/* Add @points to the counter of the node's current role. This may put the node in bus-off. */
void can_link_count_error(struct can_link *link, unsigned int points)
{
	if (link->mode & CAN_CTRLMODE_LISTENONLY)
		return;

	if (link->transmitter)
		can_link_set_counters(link, link->tec + points, link->rec);
	else
		can_link_set_counters(link, link->tec, min(link->rec + points, CAN_MAX_REC));

	if (link->tec >= CAN_BUS_OFF_THRESHOLD) {
		link->field = CAN_FIELD_BUS_OFF;
		link->tx_dominant = false;
		link->run = 0;
		link->recovery = CAN_RECOVERY_IDLES;
	}
}

/*
 * Lower the error counter after a frame was sent or received. A receive error counter above 127
 * goes back to 127 (section 7, rule 8).
 */
void can_link_count_success(struct can_link *link)
{
	if (link->transmitter && link->tec)
		can_link_set_counters(link, link->tec - 1, link->rec);
	else if (!link->transmitter && link->rec)
		can_link_set_counters(link, link->tec,
				      min_t(int, link->rec, CAN_ERROR_PASSIVE_THRESHOLD) - 1);
}
