// SPDX-License-Identifier: GPL-2.0-only
/*
 * A line's edge interrupt, which can be enabled and disabled from hard interrupt context.
 *
 * That cannot be left to a thread, as a noisy line may leave threads no CPU time. Where the irq
 * core's own calls might sleep, the interrupt stays enabled there and is masked at its irqchip.
 */

#include <linux/device.h>
#include <linux/fewwire-compat.h>
#include <linux/interrupt.h>
#include <linux/irq.h>

#include "internal.h"

/* Enable or disable the interrupt. The caller serialises this, and has interrupts off. */
void bitbang_irq_set_enabled(struct bitbang_irq *irq, bool on)
{
	struct irq_data *data = irq->data;

	if (on == irq->on || !irq->number)
		return;

	irq->on = on;
	if (data && on)
		fewwire_irq_chip_unmask(data);
	else if (data)
		fewwire_irq_chip_mask(data);
	else if (on)
		enable_irq(irq->number);
	else
		disable_irq_nosync(irq->number);
}

/* Call this from the handler, because a system resume undoes a mask set at the irqchip. */
void bitbang_irq_restore_mask(struct bitbang_irq *irq)
{
	if (irq->data && !irq->on)
		fewwire_irq_chip_mask(irq->data);
}

/* Request the interrupt of @line, and leave it disabled. A @trigger of 0 means both edges. */
int bitbang_irq_request(struct bitbang *bb, struct bitbang_irq *irq, struct gpio_desc *line,
			unsigned long trigger, irq_handler_t handler, void *context)
{
	int number = gpiod_to_irq(line), ret = number;

	if (!trigger)
		trigger = IRQF_TRIGGER_RISING | IRQF_TRIGGER_FALLING;
	if (number >= 0)
		ret = request_irq(number, handler, trigger | IRQF_NO_AUTOEN | IRQF_NO_THREAD,
				  dev_name(bb->dev), context);
	if (ret)
		return dev_err_probe(bb->dev, ret, "the input cannot interrupt\n");

	irq->number = number;
	/* With lazy disabling, the first edge after each disable would still interrupt the CPU. */
	irq_set_status_flags(number, IRQ_DISABLE_UNLAZY);

	if (fewwire_irq_needs_chip_mask(number)) {
		irq->data = irq_get_irq_data(number);
		enable_irq(number);
		local_irq_disable();
		bitbang_irq_restore_mask(irq);
		local_irq_enable();
	}

	return 0;
}

/* Route the interrupt to @cpu, or to any CPU for -1. Not every irqchip supports this. */
void bitbang_irq_set_cpu(struct bitbang_irq *irq, int cpu)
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
