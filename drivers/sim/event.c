// SPDX-License-Identifier: GPL-2.0-only
/*
 * The board's queue of events, which is sorted by time. access.c runs the events.
 */

#include <linux/export.h>

#include "event.h"

/**
 * sim_schedule() - schedule an event, or reschedule it if it is pending
 * @event: the event
 * @when: the time at which it fires; a time in the past means now
 */
void sim_schedule(struct sim_event *event, s64 when)
{
	__sim_schedule(event, when);
}
EXPORT_SYMBOL_GPL(sim_schedule);

/**
 * sim_cancel() - cancel an event, if it is pending
 * @event: the event
 */
void sim_cancel(struct sim_event *event)
{
	__sim_cancel(event);
}

/* Initialise an event that belongs to the board and may change @net. Needs no lock. */
void sim_net_event_init(struct sim_event *event, struct sim_net *net,
			void (*fire)(struct sim_event *event, s64 now))
{
	*event = (struct sim_event){ .board = net->board, .nets = net->mask, .fire = fire };
	INIT_LIST_HEAD(&event->node);
}
EXPORT_SYMBOL_GPL(sim_net_event_init);
