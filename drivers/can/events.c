// SPDX-License-Identifier: GPL-2.0-only
/*
 * The queue of events through which the link reports frames, errors and missed frames.
 */

#include <linux/can/error.h>

#include "link.h"

/* Entries kept free for the completion of each request, and for one acknowledged frame. */
#define CAN_RESERVED_EVENTS	(CAN_LINK_REQUESTS + 1)

/* Return whether the queue has room beyond its reserved entries. */
bool can_link_has_event_room(struct can_link *link)
{
	return kfifo_avail(&link->events) > CAN_RESERVED_EVENTS;
}

/*
 * Add the link's current state to @event, and queue the event. Only received frames and the
 * completions of requests may use the reserved entries. Any other event that finds no room is
 * dropped, and if it reports missed frames, they are counted as overruns instead.
 */
void can_link_queue_event(struct can_link *link, struct can_event *event)
{
	bool reserved = event->type == CAN_EVENT_RECEIVED || event->type == CAN_EVENT_SENT ||
			event->type == CAN_EVENT_DROPPED;

	link->events_pending = true;
	if (!reserved && !can_link_has_event_room(link)) {
		if (event->type == CAN_EVENT_MISSED)
			WRITE_ONCE(link->overruns, link->overruns + event->frames);
		return;
	}

	event->sending = link->sending;
	event->tec = link->tec;
	event->rec = link->rec;
	event->time = link->sof_time;
	kfifo_put(&link->events, *event);
}

/* Queue an event that has nothing but a type. */
void can_link_notify(struct can_link *link, enum can_event_type type)
{
	can_link_queue_event(link, &(struct can_event){ .type = type });
}

void can_link_queue_rx_frame(struct can_link *link)
{
	struct can_event event = { .type = CAN_EVENT_RECEIVED, .codec = link->codec };

	can_link_queue_event(link, &event);
	link->rx_pending = false;
}

/* Stop sending or receiving the current frame. In one-shot mode, drop our request too. */
void can_link_abandon_frame(struct can_link *link)
{
	/*
	 * At bus-off, leave the request queued. The restart drops every request, and might do so
	 * before a CAN_EVENT_DROPPED is handled.
	 */
	if (link->sending && link->mode & CAN_CTRLMODE_ONE_SHOT &&
	    link->field != CAN_FIELD_BUS_OFF) {
		link->tail++;
		can_link_notify(link, CAN_EVENT_DROPPED);
	}
	link->sending = false;
	link->rx_pending = false;
}

void can_link_queue_error(struct can_link *link, u8 error, u8 location)
{
	can_link_queue_event(link, &(struct can_event){
		.type = CAN_EVENT_ERROR,
		.error = error | (link->transmitter ? CAN_ERR_PROT_TX : 0),
		.location = location,
	});
}

/* Report that the frame which was passing unread has ended without an error. */
void can_link_count_missed_frame(struct can_link *link)
{
	can_link_queue_event(link, &(struct can_event){ .type = CAN_EVENT_MISSED, .frames = 1 });
	link->missed_pending = false;
}

/*
 * Account for @bits bit times that were not sampled. Report as missed the greatest number of frames
 * that can have ended in that time.
 */
void can_link_skip_bits(struct can_link *link, unsigned int bits)
{
	struct can_event event = { .type = CAN_EVENT_MISSED };

	if (!link->integrated || link->field == CAN_FIELD_BUS_OFF)
		return;

	event.frames = (bits + CAN_IDLE_BITS) / (CAN_SHORTEST_BITS + CAN_IDLE_BITS);
	link->maybe_idle_bits += bits;
	/* The frame that was already passing unread may have ended too. */
	if (link->missed_pending && link->maybe_idle_bits >= CAN_IDLE_BITS - 1) {
		event.frames++;
		link->missed_pending = false;
	}
	if (event.frames)
		can_link_queue_event(link, &event);
}
