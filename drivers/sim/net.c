// SPDX-License-Identifier: GPL-2.0-only
/*
 * The nets, which are the board's wires, and their pins. A change made here only sets the net's
 * bit in board->unsettled, and access.c later computes the new level.
 */

#include <linux/bits.h>
#include <linux/export.h>
#include <linux/string.h>

#include "board.h"

/**
 * sim_drive() - change how a pin drives its net
 * @pin: the pin
 * @drive: its new state
 *
 * The net's level is updated after the calling callback has returned, or in sim_leave().
 */
void sim_drive(struct sim_pin *pin, enum sim_drive drive)
{
	struct sim_net *net = pin->net;

	if (pin->drive == drive)
		return;

	net->pins[pin->drive]--;
	net->pins[drive]++;
	pin->drive = drive;
	net->board->unsettled |= net->mask;
}
EXPORT_SYMBOL_GPL(sim_drive);

/**
 * sim_pull() - change the level that a net takes while nothing drives it
 * @pin: a pin on a net that is not push-pull
 * @level: the idle level
 */
void sim_pull(struct sim_pin *pin, bool level)
{
	struct sim_net *net = pin->net;

	net->wired_or = !level;
	net->board->unsettled |= net->mask;
}

/**
 * sim_listen() - enable or disable a pin's edge callback
 * @pin: a pin that has an edge callback
 * @on: true to enable the callback
 *
 * A chip that is not selected should stop listening, to save a callback on every clock edge. An
 * edge callback must not disable another pin of the net that it was called for.
 */
void sim_listen(struct sim_pin *pin, bool on)
{
	struct sim_net *net = pin->net;

	/* A pin is on the list while it listens. Return if it already is as requested. */
	if (on != list_empty(&pin->node))
		return;

	if (on) {
		list_add_tail(&pin->node, &net->listeners);
		net->affected_nets |= pin->dev->nets;
		return;
	}

	list_del_init(&pin->node);
	net->affected_nets = net->mask;
	list_for_each_entry(pin, &net->listeners, node)
		net->affected_nets |= pin->dev->nets;
}

/**
 * sim_level() - read a pin
 * @pin: the pin
 *
 * Return: the level of its net.
 */
bool sim_level(const struct sim_pin *pin)
{
	return pin->net->level;
}

/**
 * sim_at_five_volts() - check a net's supply voltage
 * @pin: a pin on the net
 *
 * Return: true if the net's high level is 5 V, and false if it is 3.3 V.
 */
bool sim_at_five_volts(const struct sim_pin *pin)
{
	return pin->net->five_volts;
}

/**
 * sim_powered_since() - check whether a net has had a strong pull-up
 * @pin: a pin on the net
 * @time: the start of the interval to check
 *
 * Return: true if the net has been driven high continuously since @time.
 */
bool sim_powered_since(const struct sim_pin *pin, s64 time)
{
	return pin->net->powered_since && pin->net->powered_since <= time;
}

/* The end of the rise time: the undriven net has reached its idle level. */
static void sim_net_risen(struct sim_event *event, s64 now)
{
	struct sim_net *net = container_of(event, struct sim_net, rise);

	net->driven_level = !net->wired_or;
	net->board->unsettled |= net->mask;
}

void sim_net_init(struct sim_board *board, struct sim_net *net, const char *name)
{
	net->board = board;
	net->name = name;
	net->mask = BIT_ULL(net - board->nets);
	net->affected_nets = net->mask;
	net->driven_level = true;
	net->level = true;
	net->output[0] = SIM_LOW;
	net->output[1] = SIM_HIGH;
	net->trace_channel = -1;
	INIT_LIST_HEAD(&net->listeners);
	sim_net_event_init(&net->rise, net, sim_net_risen);
}

/*
 * Put a transceiver between the net and its GPIO lines. An output then drives the dominant
 * @level, and releases the net for the other level.
 */
void sim_net_set_dominant(struct sim_net *net, bool level)
{
	net->output[!level] = SIM_RELEASE;
	net->wired_or = level;
	net->driven_level = !level;
	net->level = !level;
}

/* Needs no lock, since the nets do not change after probe. */
struct sim_net *sim_net_find(struct sim_board *board, const char *name)
{
	unsigned int i;

	for (i = 0; i < board->net_count; i++)
		if (!strcmp(board->nets[i].name, name))
			return &board->nets[i];

	return NULL;
}
