/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Inline versions of sim_schedule() and sim_cancel(), for the code that runs on every edge.
 */
#ifndef FEWWIRE_SIM_EVENT_H
#define FEWWIRE_SIM_EVENT_H

#include <linux/list.h>
#include <linux/minmax.h>

#include "board.h"

static inline void __sim_schedule(struct sim_event *event, s64 when)
{
	struct sim_board *board = event->board;
	struct list_head *later;

	/*
	 * The list operations are open-coded, because distributions enable checks in list_add()
	 * and list_del() that double their cost.
	 */
	__list_del(event->node.prev, event->node.next);
	event->when = max(when, board->now);
	later = board->events.next;
	while (later != &board->events &&
	       list_entry(later, struct sim_event, node)->when <= event->when)
		later = later->next;
	event->node = (struct list_head){ .next = later, .prev = later->prev };
	event->node.prev->next = &event->node;
	later->prev = &event->node;
}

static inline void __sim_cancel(struct sim_event *event)
{
	if (list_empty(&event->node))
		return;

	__list_del(event->node.prev, event->node.next);
	INIT_LIST_HEAD(&event->node);
}

#endif /* FEWWIRE_SIM_EVENT_H */
