// SPDX-License-Identifier: GPL-2.0-only
/*
 * Delays interrupts, by the knob irq-latency-ns and by a machine's figures.
 */

#include <linux/device.h>
#include <linux/irq.h>
#include <linux/minmax.h>
#include <linux/tracepoint.h>

#include "machine.h"

/* The kernel's own way from an interrupt to its handler, which a machine's figures include. */
#define SIM_IRQ_ENTRY_CYCLES	600

/* Under the board's lock. */
static u32 sim_latency_draw(struct sim_machine *machine, struct sim_range range)
{
	u32 ns = sim_machine_draw(machine, range) +
		 sim_machine_cycles_ns(machine, machine->irq_cycles);

	return ns - min(ns, sim_machine_cycles_ns(machine, SIM_IRQ_ENTRY_CYCLES));
}

/* For a GPIO's interrupt on a machine. Under the board's lock. */
u32 sim_latency_of_edge(struct sim_board *board)
{
	struct sim_machine *machine = board->machine;
	u32 wake_ns = sim_registers_wake_link(board);

	if (machine->loaded_edge_ns.most && sim_load_is_on(board))
		return sim_latency_draw(machine, machine->loaded_edge_ns);

	return wake_ns + sim_latency_draw(machine, machine->irq_ns);
}

static void sim_latency_delay(void *data, int irq, struct irqaction *action)
{
	struct sim_board *board = data;
	unsigned long flags;

	/* Our own edge interrupts run inside the alarm's, which has paid already. */
	if (irq_get_irq_data(irq)->domain == board->chip.irq.domain)
		return;

	sim_burn(board, READ_ONCE(board->knobs.irq_latency_ns));

	/* Not every alarm brings an edge, so sim_irq_deliver() pays for those that do. */
	if (board->machine && irq != board->alarm.irq) {
		flags = sim_enter(board);
		sim_leave_and_stall(board, flags,
				    sim_latency_draw(board->machine, board->machine->irq_ns));
	}
}

static int sim_latency_switch(struct sim_board *board, bool on)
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

int sim_latency_apply_knobs(struct sim_board *board)
{
	return sim_latency_switch(board, board->machine || board->knobs.irq_latency_ns);
}

static void sim_latency_find_tracepoint(struct tracepoint *point, void *data)
{
	struct sim_board *board = data;

	if (!strcmp(point->name, "irq_handler_entry"))
		board->irq_entry = point;
}

static void sim_latency_stop(void *board)
{
	sim_latency_switch(board, false);
}

int sim_latency_init(struct sim_board *board)
{
	for_each_kernel_tracepoint(sim_latency_find_tracepoint, board);

	return devm_add_action_or_reset(board->dev, sim_latency_stop, board);
}
