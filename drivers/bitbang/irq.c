// SPDX-License-Identifier: GPL-2.0-only
/*
 * A line's edge interrupt, which can be turned on and off from a hard interrupt.
 */

#include <linux/device.h>
#include <linux/interrupt.h>
#include <linux/irq.h>

#include "internal.h"

/*
 * enable_irq() and disable_irq_nosync() take an irqchip's bus lock, and gpio-omap's sleeps under
 * PREEMPT_RT. No thread can do it instead, as a noisy line may leave threads no time. But the
 * GPIO cannot sleep, so its irqchip masks without that lock, as it does for the flow handlers.
 */
static bool bitbang_irq_masks_directly(const struct irq_chip *chip)
{
	return chip->irq_bus_lock && chip->irq_mask && chip->irq_unmask;
}

/* The caller serialises this, with interrupts off. */
void bitbang_irq_switch(struct bitbang_irq *irq, bool on)
{
	struct irq_data *data = irq->data;

	if (on == irq->on || !irq->number)
		return;

	irq->on = on;
	if (data && on)
		data->chip->irq_unmask(data);
	else if (data)
		data->chip->irq_mask(data);
	else if (on)
		enable_irq(irq->number);
	else
		disable_irq_nosync(irq->number);
}

/* For the handler. The irq core does not know of a direct mask, and lifts it on resume. */
void bitbang_irq_restore_mask(struct bitbang_irq *irq)
{
	if (irq->data && !irq->on)
		irq->data->chip->irq_mask(irq->data);
}

/* Leaves the interrupt off. With no @trigger, it is for both edges. */
int bitbang_irq_request(struct bitbang *bb, struct bitbang_irq *irq, struct gpio_desc *line,
			unsigned long trigger, irq_handler_t handler, void *context)
{
	unsigned long flags = (trigger ?: IRQF_TRIGGER_RISING | IRQF_TRIGGER_FALLING) |
			      IRQF_NO_AUTOEN | IRQF_NO_THREAD;
	int number = gpiod_to_irq(line), ret = number;

	if (number >= 0)
		ret = request_irq(number, handler, flags, dev_name(bb->dev), context);
	if (ret)
		return dev_err_probe(bb->dev, ret, "the input cannot interrupt\n");

	irq->number = number;
	/* Or one more edge would interrupt after each time that it is disabled. */
	irq_set_status_flags(number, IRQ_DISABLE_UNLAZY);

	if (bitbang_irq_masks_directly(irq_get_chip(number))) {
		irq->data = irq_get_irq_data(number);
		enable_irq(number);
		local_irq_disable();
		bitbang_irq_restore_mask(irq);
		local_irq_enable();
	}

	return 0;
}

/* Move it to @cpu, or with -1 let it go anywhere, if its irqchip can. */
void bitbang_irq_pin(struct bitbang_irq *irq, int cpu)
{
	if (irq->number)
		irq_set_affinity(irq->number, cpu < 0 ? cpu_online_mask : cpumask_of(cpu));
}

void bitbang_irq_free(struct bitbang_irq *irq, void *context)
{
	if (!irq->number)
		return;

	irq_clear_status_flags(irq->number, IRQ_DISABLE_UNLAZY);
	free_irq(irq->number, context);
}
