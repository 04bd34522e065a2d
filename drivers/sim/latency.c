// SPDX-License-Identifier: GPL-2.0-only
/*
 * Adds interrupt latency, as set by "simctl set board irq-latency-ns" and by the parameters of a
 * machine (a real board's timing, see machine.h). A probe on the irq_handler_entry tracepoint
 * delays each handler.
 */

#include <linux/device.h>
#include <linux/irq.h>
#include <linux/minmax.h>
#include <linux/tracepoint.h>

#include "machine.h"

/*
 * The cost of the kernel's interrupt entry code. A machine's latencies include it, so it is
 * subtracted from the delay.
 */
#define SIM_IRQ_ENTRY_CYCLES	600

/* Return the delay to add for a random latency in @range. Needs the board's lock. */
static u32 sim_latency_random(struct sim_machine *machine, struct sim_range range)
{
	u32 ns = sim_machine_random(machine, range) +
		 sim_machine_cycles_ns(machine, machine->irq_cycles);

	return ns - min(ns, sim_machine_cycles_ns(machine, SIM_IRQ_ENTRY_CYCLES));
}

/* Return the delay to add to a GPIO interrupt on a machine. Needs the board's lock. */
u32 sim_latency_gpio_irq_ns(struct sim_board *board)
{
	struct sim_machine *machine = board->machine;
	u32 wake_ns = sim_registers_wake_link(board);

	if (machine->loaded_edge_ns.max && sim_load_is_on(board))
		return sim_latency_random(machine, machine->loaded_edge_ns);

	return wake_ns + sim_latency_random(machine, machine->irq_ns);
}

static void sim_latency_delay(void *data, int irq, struct irqaction *action)
{
	struct sim_board *board = data;
	unsigned long flags;

	/*
	 * The board's GPIO interrupts run nested in the interrupt of their parent timer (the
	 * "alarm"), which has already been delayed.
	 */
	if (irq_get_irq_data(irq)->domain == board->chip.irq.domain)
		return;

	sim_busy_wait(board, READ_ONCE(board->knobs.irq_latency_ns));

	/* The alarm may fire without an edge. sim_irq_deliver() delays it only if there is one. */
	if (board->machine && irq != board->alarm.irq) {
		flags = sim_enter(board);
		sim_leave_and_stall(board, flags,
				    sim_latency_random(board->machine, board->machine->irq_ns));
	}
}

static int sim_latency_set_enabled(struct sim_board *board, bool on)
{
	int ret;

	if (on == board->delays_irqs)
		return 0;
	if (!board->irq_entry)
		return -EOPNOTSUPP;

	if (on) {
		ret = tracepoint_probe_register(board->irq_entry, sim_latency_delay, board);
	} else {
		ret = tracepoint_probe_unregister(board->irq_entry, sim_latency_delay, board);
		tracepoint_synchronize_unregister();
	}
	if (!ret)
		board->delays_irqs = on;

	return ret;
}

/* Attach the probe if there is any latency to add, and detach it otherwise. Sleeps. */
int sim_latency_apply_knobs(struct sim_board *board)
{
	return sim_latency_set_enabled(board, board->machine || board->knobs.irq_latency_ns);
}

static void sim_latency_find_tracepoint(struct tracepoint *point, void *data)
{
	struct sim_board *board = data;

	if (!strcmp(point->name, "irq_handler_entry"))
		board->irq_entry = point;
}

static void sim_latency_stop(void *board)
{
	sim_latency_set_enabled(board, false);
}

int sim_latency_init(struct sim_board *board)
{
	for_each_kernel_tracepoint(sim_latency_find_tracepoint, board);

	return devm_add_action_or_reset(board->dev, sim_latency_stop, board);
}
