// SPDX-License-Identifier: GPL-2.0-only
/*
 * An IEBus link's role in the current frame, and its request for the bus.
 */

#include <linux/minmax.h>

#include "iebus-link.h"

s64 sim_iebus_free_at(const struct sim_iebus_link *link)
{
	const struct sim_iebus_timing *t = link->timing;

	return max(max(link->rose + t->bit, link->fell) + t->gap, link->request.not_before);
}

/* The timer watches over a frame that engages the unit, or else waits for a free bus. */
void sim_iebus_set_timer(struct sim_iebus_link *link)
{
	if (sim_iebus_engaged(link))
		sim_schedule(&link->timer, link->rose + link->timing->bit_max);
	else if (link->enabled && link->requested && !link->request.join_only)
		sim_schedule(&link->timer, sim_iebus_free_at(link));
	else
		sim_cancel(&link->timer);
}

/* Take on a role, and let go of the bus. */
void sim_iebus_assume(struct sim_iebus_link *link, enum sim_iebus_role role)
{
	link->role = role;
	link->hold = 0;
	sim_cancel(&link->pulse);
	sim_drive(&link->pin, SIM_RELEASE);
	sim_iebus_set_timer(link);
}

/* Ask for the bus. The request lasts until the unit's end() is called as master. */
void sim_iebus_request(struct sim_iebus_link *link, const struct sim_iebus_request *request)
{
	link->request = *request;
	link->requested = true;
	sim_iebus_set_timer(link);
}

/* Take back a request that is not on the bus. */
void sim_iebus_withdraw(struct sim_iebus_link *link)
{
	link->requested = false;
	sim_iebus_set_timer(link);
}

/* Join or leave the bus, without a word to the unit. A request outlasts the absence. */
void sim_iebus_enable(struct sim_iebus_link *link, s64 now, bool on)
{
	link->enabled = on;
	link->enabled_at = now;
	link->rose = now;
	sim_listen(&link->pin, on);
	sim_iebus_assume(link, SIM_IEBUS_BYSTANDER);
}

/* Leave the bus, and forget the request and the lock. */
void sim_iebus_reset(struct sim_iebus_link *link)
{
	link->requested = false;
	link->locked = false;
	sim_iebus_enable(link, 0, false);
}
