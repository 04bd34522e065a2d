// SPDX-License-Identifier: GPL-2.0-only
/*
 * The irqchip of the GPIO chip, which supports edge interrupts.
 *
 * Its parent interrupt is a one-shot timer, the "alarm" of alarm.c. irq-pending.c sets the alarm
 * for the time at which an edge has come or may come.
 */

#include <linux/device.h>
#include <linux/irq.h>
#include <linux/irqdomain.h>

#include "machine.h"

/*
 * The alarm's handler: advance the board and run the handlers of the pending interrupts. With the
 * timing of a real board, wait for its interrupt latency first. Called in hardirq context.
 */
static void sim_irq_deliver(struct sim_board *board)
{
	unsigned long flags;
	u64 lines;

	flags = sim_enter(board);
	if (board->machine && board->irq_pending)
		sim_pause(board, sim_latency_gpio_irq_ns(board));
	lines = board->irq_pending;
	board->irq_pending = 0;
	/* The alarm has fired, so it is not set. sim_leave() sets it again if necessary. */
	board->alarm.due = S64_MAX;
	sim_leave(board, flags);

	for (; lines; lines &= lines - 1)
		generic_handle_domain_irq(board->chip.irq.domain, __ffs64(lines));
}

static struct sim_board *sim_irq_board(struct irq_data *data)
{
	return gpiochip_get_data(irq_data_get_irq_chip_data(data));
}

static void sim_irq_set_enabled(struct sim_board *board, unsigned int offset, bool on)
{
	struct sim_net *net = board->lines[offset].pin.net;
	unsigned long flags = sim_enter(board);

	if (on) {
		net->irq_lines |= BIT_ULL(offset);
	} else {
		net->irq_lines &= ~BIT_ULL(offset);
		board->irq_pending &= ~BIT_ULL(offset);
	}

	if (net->irq_lines)
		board->irq_nets |= net->mask;
	else
		board->irq_nets &= ~net->mask;

	sim_leave(board, flags);
}

static void sim_irq_mask(struct irq_data *data)
{
	struct sim_board *board = sim_irq_board(data);

	sim_irq_set_enabled(board, irqd_to_hwirq(data), false);
	gpiochip_disable_irq(&board->chip, irqd_to_hwirq(data));
}

static void sim_irq_unmask(struct irq_data *data)
{
	struct sim_board *board = sim_irq_board(data);

	gpiochip_enable_irq(&board->chip, irqd_to_hwirq(data));
	sim_irq_set_enabled(board, irqd_to_hwirq(data), true);
}

static int sim_irq_set_type(struct irq_data *data, unsigned int type)
{
	struct sim_board *board = sim_irq_board(data);
	unsigned long flags;

	if (type & ~IRQ_TYPE_EDGE_BOTH)
		return -EINVAL;

	flags = sim_enter(board);
	board->lines[irqd_to_hwirq(data)].irq_type = type;
	sim_leave(board, flags);

	return 0;
}

/*
 * A BeagleBone's irq_bus_lock() sleeps under PREEMPT_RT. This one locks nothing, and only warns if
 * it is called where sleeping is not allowed.
 */
static void sim_irq_bus_lock(struct irq_data *data)
{
	dev_WARN_ONCE(sim_irq_board(data)->dev, in_hardirq() || irqs_disabled(),
		      "the irqchip's bus lock is taken in atomic context\n");
}

#define SIM_IRQ_CHIP \
	.name = "fewwire-sim", \
	.irq_mask = sim_irq_mask, \
	.irq_unmask = sim_irq_unmask, \
	.irq_set_type = sim_irq_set_type, \
	.flags = IRQCHIP_IMMUTABLE | IRQCHIP_SKIP_SET_WAKE, \
	GPIOCHIP_IRQ_RESOURCE_HELPERS

static const struct irq_chip sim_irq_chip = {
	SIM_IRQ_CHIP,
};

static const struct irq_chip sim_irq_chip_with_bus_lock = {
	SIM_IRQ_CHIP,
	.irq_bus_lock = sim_irq_bus_lock,
};

/*
 * A line has an interrupt if it is connected to a net, unless the net's node has the property
 * "polled". Tests use that property to make a driver work without interrupts.
 */
static void sim_irq_init_valid_mask(struct gpio_chip *chip, unsigned long *mask,
				    unsigned int count)
{
	struct sim_board *board = container_of(chip, struct sim_board, chip);
	unsigned int i;

	for (i = 0; i < count; i++)
		__assign_bit(i, mask, board->lines[i].pin.net && !board->lines[i].pin.net->polled);
}

int sim_irq_init(struct sim_board *board)
{
	struct gpio_irq_chip *irq = &board->chip.irq;

	if (board->machine && board->machine->irq_bus_lock)
		gpio_irq_chip_set_chip(irq, &sim_irq_chip_with_bus_lock);
	else
		gpio_irq_chip_set_chip(irq, &sim_irq_chip);
	irq->handler = handle_simple_irq;
	irq->default_type = IRQ_TYPE_NONE;
	irq->init_valid_mask = sim_irq_init_valid_mask;

	return sim_alarm_init(board, sim_irq_deliver);
}
