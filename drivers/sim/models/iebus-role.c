// SPDX-License-Identifier: GPL-2.0-only
/*
 * The role of a simulated IEBus unit in the current frame, and its request for the bus.
 */

#include <linux/minmax.h>

#include "iebus-link.h"

/* Return the earliest time at which the requested frame may start. */
s64 sim_iebus_free_at(const struct sim_iebus_link *link)
{
	const struct sim_iebus_timing *t = link->timing;

	return max(max(link->rose_at + t->bit, link->fell_at) + t->gap, link->request.not_before);
}

/*
 * Set the link's timer. During a frame, it is the timeout for the next bit. Otherwise it
 * fires when the bus may be free for the requested frame.
 */
void sim_iebus_set_timer(struct sim_iebus_link *link)
{
	if (sim_iebus_in_frame(link))
		sim_schedule(&link->timer, link->rose_at + link->timing->bit_max);
	else if (link->enabled && link->requested && !link->request.join_only)
		sim_schedule(&link->timer, sim_iebus_free_at(link));
	else
		sim_cancel(&link->timer);
}

/* Change the unit's role, and release the bus. */
void sim_iebus_set_role(struct sim_iebus_link *link, enum sim_iebus_role role)
{
	link->role = role;
	link->pulse_ns = 0;
	sim_cancel(&link->pulse);
	sim_drive(&link->pin, SIM_RELEASE);
	sim_iebus_set_timer(link);
}

/* Request the bus for a frame. The request lasts until ops->end() is called in the master role. */
void sim_iebus_request(struct sim_iebus_link *link, const struct sim_iebus_request *request)
{
	link->request = *request;
	link->requested = true;
	sim_iebus_set_timer(link);
}

/* Cancel a request whose frame has not started. */
void sim_iebus_cancel_request(struct sim_iebus_link *link)
{
	link->requested = false;
	sim_iebus_set_timer(link);
}

/*
 * Connect the link to the bus or disconnect it. This calls none of the unit's callbacks,
 * and a pending request is kept.
 */
void sim_iebus_enable(struct sim_iebus_link *link, s64 now, bool on)
{
	link->enabled = on;
	link->enabled_at = now;
	link->rose_at = now;
	sim_listen(&link->pin, on);
	sim_iebus_set_role(link, SIM_IEBUS_IDLE);
}

/* Disconnect the link from the bus, and clear the request and the lock. */
void sim_iebus_reset(struct sim_iebus_link *link)
{
	link->requested = false;
	link->locked = false;
	sim_iebus_enable(link, 0, false);
}
