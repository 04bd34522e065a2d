// SPDX-License-Identifier: GPL-2.0-only
/*
 * A controller's budget: the longest time for which it may keep interrupts off.
 *
 * The controller supplies a default, which may change with its bit rate. A budget from
 * firmware or sysfs overrides all defaults from then on.
 */

#include <linux/device.h>
#include <linux/export.h>
#include <linux/fewwire-bus.h>

#include "internal.h"

/* Take the budget from "max-irq-off-us", or else use @default_us. Logs the reason of an error. */
int bitbang_budget_init(struct bitbang *bb, u32 default_us, u32 limit_us)
{
	raw_spin_lock_init(&bb->budget_lock);
	bb->limit_us = limit_us;
	bb->max_irq_off_us = default_us;
	bb->budget_set_by_user = device_property_present(bb->dev, "max-irq-off-us");

	if (!fewwire_optional_u32(bb->dev, "max-irq-off-us", 0, limit_us, &bb->max_irq_off_us))
		return dev_err_probe(bb->dev, -ERANGE,
				     "max-irq-off-us must be a number from 0 to %u\n", limit_us);

	return 0;
}

/* Set the budget that the user has asked for. */
int bitbang_budget_set(struct bitbang *bb, u32 budget_us)
{
	unsigned long flags;

	if (budget_us > bb->limit_us)
		return -ERANGE;

	raw_spin_lock_irqsave(&bb->budget_lock, flags);
	bb->budget_set_by_user = true;
	WRITE_ONCE(bb->max_irq_off_us, budget_us);
	raw_spin_unlock_irqrestore(&bb->budget_lock, flags);

	return 0;
}

/**
 * bitbang_follow_default() - change the budget, unless the user has set it
 * @bb: the engine
 * @default_irq_off_us: the default for the controller's new settings
 */
void bitbang_follow_default(struct bitbang *bb, u32 default_irq_off_us)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&bb->budget_lock, flags);
	if (!bb->budget_set_by_user)
		WRITE_ONCE(bb->max_irq_off_us, default_irq_off_us);
	raw_spin_unlock_irqrestore(&bb->budget_lock, flags);
}
EXPORT_SYMBOL_GPL(bitbang_follow_default);

/**
 * bitbang_burst_ns() - get the length of the longest job that runs entirely with interrupts off
 * @bb: the engine
 *
 * Return: the current budget, less the engine's own overhead.
 */
u32 bitbang_burst_ns(const struct bitbang *bb)
{
	u32 budget_ns = READ_ONCE(bb->max_irq_off_us) * NSEC_PER_USEC;

	return budget_ns - min_t(u32, budget_ns, BITBANG_OVERHEAD_NS);
}
EXPORT_SYMBOL_GPL(bitbang_burst_ns);
