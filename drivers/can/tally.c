// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a CAN node keeps account of: its error counts, its losses, and its news.
 */

#include <linux/can/error.h>

#include "link.h"

#define CAN_MAX_REC		255
#define CAN_RECOVERY_IDLES	128
/* Kept free for the end of each request, and for a frame that has been acknowledged. */
#define CAN_RESERVED_EVENTS	(CAN_LINK_REQUESTS + 1)

bool can_link_has_room(struct can_link *link)
{
	return kfifo_avail(&link->events) > CAN_RESERVED_EVENTS;
}

void can_link_post(struct can_link *link, struct can_event *event)
{
	bool promised = event->type == CAN_EVENT_RECEIVED || event->type == CAN_EVENT_SENT ||
			event->type == CAN_EVENT_DROPPED;

	link->news = true;
	if (!promised && !can_link_has_room(link)) {
		if (event->type == CAN_EVENT_MISSED)
			WRITE_ONCE(link->overruns, link->overruns + event->frames);
		return;
	}

	event->sending = link->sending;
	event->tec = link->tec;
	event->rec = link->rec;
	event->time = link->started;
	kfifo_put(&link->events, *event);
}

void can_link_tell(struct can_link *link, enum can_event_type type)
{
	can_link_post(link, &(struct can_event){ .type = type });
}

void can_link_deliver(struct can_link *link)
{
	struct can_event event = { .type = CAN_EVENT_RECEIVED, .codec = link->codec };

	can_link_post(link, &event);
	link->receiving = false;
}

void can_link_end_attempt(struct can_link *link)
{
	/* After bus-off, the restart drops every request, and might overtake this event. */
	if (link->sending && link->mode & CAN_CTRLMODE_ONE_SHOT && link->field != CAN_FIELD_OFF) {
		link->tail++;
		can_link_tell(link, CAN_EVENT_DROPPED);
	}
	link->sending = false;
	link->receiving = false;
}

void can_link_report(struct can_link *link, u8 error, u8 location)
{
	can_link_post(link, &(struct can_event){
		.type = CAN_EVENT_ERROR,
		.error = error | (link->transmitter ? CAN_ERR_PROT_TX : 0),
		.location = location,
	});
}

bool can_link_passive(const struct can_link *link)
{
	return max(link->tec, link->rec) >= CAN_ERROR_PASSIVE_THRESHOLD;
}

static bool can_count_crosses(unsigned int before, unsigned int after, unsigned int threshold)
{
	return (before >= threshold) != (after >= threshold);
}

void can_link_set_counts(struct can_link *link, unsigned int tec, unsigned int rec)
{
	unsigned int before = max(link->tec, link->rec), after = max(tec, rec);

	WRITE_ONCE(link->tec, tec);
	WRITE_ONCE(link->rec, rec);
	if (can_count_crosses(before, after, CAN_ERROR_WARNING_THRESHOLD) ||
	    can_count_crosses(before, after, CAN_ERROR_PASSIVE_THRESHOLD) ||
	    can_count_crosses(before, after, CAN_BUS_OFF_THRESHOLD))
		can_link_tell(link, CAN_EVENT_STATE);
}

/* Counts against the node in its present role. That may take it off the bus. */
void can_link_blame(struct can_link *link, unsigned int points)
{
	if (link->mode & CAN_CTRLMODE_LISTENONLY)
		return;

	if (link->transmitter)
		can_link_set_counts(link, link->tec + points, link->rec);
	else
		can_link_set_counts(link, link->tec, min(link->rec + points, CAN_MAX_REC));

	if (link->tec >= CAN_BUS_OFF_THRESHOLD) {
		link->field = CAN_FIELD_OFF;
		link->out = false;
		link->run = 0;
		link->recovery = CAN_RECOVERY_IDLES;
	}
}

/* Counts a frame that was sent or received. */
void can_link_credit(struct can_link *link)
{
	if (link->transmitter && link->tec)
		can_link_set_counts(link, link->tec - 1, link->rec);
	else if (!link->transmitter && link->rec)
		can_link_set_counts(link, link->tec,
				    min_t(int, link->rec, CAN_ERROR_PASSIVE_THRESHOLD) - 1);
}

/* The frame that was going by has ended well. */
void can_link_account(struct can_link *link)
{
	can_link_post(link, &(struct can_event){ .type = CAN_EVENT_MISSED, .frames = 1 });
	link->missing = false;
}

/* The node has let so many bits go by. Counts the most frames that can have ended in them. */
void can_link_skip(struct can_link *link, unsigned int bits)
{
	struct can_event event = { .type = CAN_EVENT_MISSED };

	if (!link->joined || link->field == CAN_FIELD_OFF)
		return;

	event.frames = (bits + CAN_IDLE_BITS) / (CAN_SHORTEST_BITS + CAN_IDLE_BITS);
	link->lull += bits;
	if (link->missing && link->lull >= CAN_IDLE_BITS - 1) {
		event.frames++;
		link->missing = false;
	}
	if (event.frames)
		can_link_post(link, &event);
}
