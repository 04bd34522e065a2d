// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fault injection on a net. A fault triggers after a given number of edges, so that a test can
 * place it in a particular bit.
 */

#include "board.h"

/* Start or end a glitch. One event inverts the net, and a second event restores it. */
static void sim_fault_glitch(struct sim_net *net, s64 now)
{
	struct sim_fault *fault = &net->fault;

	net->inverted = !net->inverted;
	if (net->inverted) {
		sim_schedule(&net->fault_event, now + fault->width_ns);
	} else if (fault->repeats) {
		fault->repeats--;
		sim_schedule(&net->fault_event,
			     now + 1 + prandom_u32_state(&fault->random) % (2 * fault->mean_ns));
	}
}

static void sim_fault_fire(struct sim_event *event, s64 now)
{
	struct sim_net *net = container_of(event, struct sim_net, fault_event);

	switch (net->fault.kind) {
	case SIM_FAULT_STUCK_LOW:
		net->stuck = SIM_LOW;
		break;
	case SIM_FAULT_STUCK_HIGH:
		net->stuck = SIM_HIGH;
		break;
	case SIM_FAULT_GLITCH:
		sim_fault_glitch(net, now);
		break;
	case SIM_FAULT_STALL:
		break;
	case SIM_FAULT_UNPLUG:
		sim_device_unplug(net->fault.dev);
		break;
	}
	net->board->unsettled |= net->mask;
}

/*
 * Schedule the fault. A stall needs no event: it is stored at once, because the next GPIO write
 * looks for it before taking the board's lock.
 */
static void sim_fault_trigger(struct sim_net *net, s64 now)
{
	if (net->fault.kind == SIM_FAULT_STALL)
		WRITE_ONCE(net->stall_ns, net->fault.width_ns);
	else
		sim_schedule(&net->fault_event, now + net->fault.delay_ns);
}

/* Count an edge. Only called while the net's fault has edges left to wait for. */
void sim_fault_edge(struct sim_net *net, s64 now)
{
	if (!--net->fault.edges)
		sim_fault_trigger(net, now);
}

static void sim_fault_disarm(struct sim_net *net)
{
	sim_cancel(&net->fault_event);
	net->fault.edges = 0;
	net->inverted = false;
	WRITE_ONCE(net->stall_ns, 0);
	net->board->unsettled |= net->mask;
}

/* Arm @fault on @net, in place of any fault that is armed there. */
void sim_fault_arm(struct sim_net *net, const struct sim_fault *fault)
{
	sim_fault_disarm(net);
	net->fault = *fault;
	if (!fault->edges)
		sim_fault_trigger(net, net->board->now);
}

/* Disarm the net's fault, and end a stuck level, which arming another fault leaves in place. */
void sim_fault_clear(struct sim_net *net)
{
	sim_fault_disarm(net);
	net->stuck = SIM_RELEASE;
}

void sim_fault_init(struct sim_net *net)
{
	sim_net_event_init(&net->fault_event, net, sim_fault_fire);
}
