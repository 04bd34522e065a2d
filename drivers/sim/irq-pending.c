// SPDX-License-Identifier: GPL-2.0-only
/*
 * Marks the GPIO chip's interrupts as pending, and sets the timer that delivers them, which is
 * the "alarm" of alarm.c.
 *
 * As in hardware, each line has one pending bit, so edges that arrive while the CPU is busy
 * merge into one interrupt.
 */

#include <linux/bitops.h>
#include <linux/irq.h>

#include "board.h"

/* Mark the interrupt pending on each unmasked line of @net that triggers on this edge. */
void sim_irq_edge(struct sim_net *net)
{
	unsigned int type = net->level ? IRQ_TYPE_EDGE_RISING : IRQ_TYPE_EDGE_FALLING;
	struct sim_board *board = net->board;
	u64 lines;

	for (lines = net->irq_lines; lines; lines &= lines - 1)
		if (board->lines[__ffs64(lines)].irq_type & type)
			board->irq_pending |= BIT_ULL(__ffs64(lines));
}

/*
 * Return true if a change of one of @nets can cause an interrupt, either directly or through a
 * device that listens to it.
 */
static bool sim_nets_can_interrupt(const struct sim_board *board, u64 nets)
{
	for (; nets; nets &= nets - 1)
		if (board->nets[__ffs64(nets)].affected_nets & board->irq_nets)
			return true;

	return false;
}

/*
 * Make sure that the alarm fires no later than the next event that could cause an interrupt, or
 * at once if an interrupt is pending.
 */
void sim_irq_update_alarm(struct sim_board *board)
{
	struct sim_event *event;
	s64 due = S64_MAX;

	if (board->irq_pending) {
		due = board->now;
	} else {
		list_for_each_entry(event, &board->events, node) {
			if (sim_nets_can_interrupt(board, event->nets)) {
				due = event->when;
				break;
			}
		}
	}

	if (due < board->alarm.due)
		sim_alarm_set(board, due);
}
