// SPDX-License-Identifier: GPL-2.0-only
/*
 * Creates the timing engine's state for a controller, and finds it again from the device.
 */

#include <linux/device.h>
#include <linux/fewwire-limits.h>
#include <linux/fewwire-version.h>
#include <linux/module.h>

#include "backend.h"

/* Identifies the engine among a device's managed resources. There is nothing to release. */
static void bitbang_release(struct device *dev, void *data)
{
}

/* Return the engine of a controller, or NULL for any other device. */
struct bitbang *bitbang_from_dev(struct device *dev)
{
	return devres_find(dev, bitbang_release, NULL, NULL);
}

/**
 * bitbang_find_pin() - look up one of a controller's GPIOs
 * @dev: any device, which the caller must keep bound
 * @label: the label of the GPIO's chip
 * @offset: the line's number on that chip
 *
 * Return: the GPIO, which the caller may only read, or NULL if @dev does not have it.
 */
struct gpio_desc *bitbang_find_pin(struct device *dev, const char *label, unsigned int offset)
{
	struct bitbang *bb = bitbang_from_dev(dev);

	return bb ? bitbang_pin_lookup(bb, label, offset) : NULL;
}
EXPORT_SYMBOL_GPL(bitbang_find_pin);

/**
 * devm_bitbang_create_limited() - set up the engine, with the caller's limit on the budget
 * @dev: the controller
 * @default_irq_off_us: the budget, unless @dev has a "max-irq-off-us" property
 * @limit_us: the highest budget that the user may set
 *
 * Return: the engine, or an error pointer. The reason of an error has been logged.
 */
struct bitbang *devm_bitbang_create_limited(struct device *dev, u32 default_irq_off_us,
					    u32 limit_us)
{
	struct bitbang *bb;
	int ret;

	if (hrtimer_resolution > FEWWIRE_TIMER_STEP_NS)
		return ERR_PTR(dev_err_probe(dev, -EOPNOTSUPP,
					     "high-resolution timers are off or not built in\n"));

	bb = devres_alloc(bitbang_release, sizeof(*bb), GFP_KERNEL);
	if (!bb)
		return ERR_PTR(-ENOMEM);

	bb->dev = dev;
	ret = bitbang_budget_init(bb, default_irq_off_us, limit_us);
	if (ret) {
		devres_free(bb);
		return ERR_PTR(ret);
	}

	INIT_LIST_HEAD(&bb->pins);
	INIT_LIST_HEAD(&bb->watches);
	bitbang_run_init(bb);
	bitbang_latency_init(bb);
	bitbang_wait_init(bb);
	devres_add(dev, bb);

	return bb;
}
EXPORT_SYMBOL_GPL(devm_bitbang_create_limited);

/**
 * devm_bitbang_create() - set up the engine for a controller
 * @dev: the controller
 * @default_irq_off_us: the budget, unless @dev has a "max-irq-off-us" property
 *
 * Return: the engine, or an error pointer. The reason of an error has been logged.
 */
struct bitbang *devm_bitbang_create(struct device *dev, u32 default_irq_off_us)
{
	return devm_bitbang_create_limited(dev, default_irq_off_us, BITBANG_MAX_IRQ_OFF_US);
}
EXPORT_SYMBOL_GPL(devm_bitbang_create);

static int __init bitbang_init(void)
{
	bitbang_edge_init();

	return bitbang_hotplug_register();
}
module_init(bitbang_init);

static void __exit bitbang_exit(void)
{
	bitbang_hotplug_unregister();
	bitbang_edge_stop();
}
module_exit(bitbang_exit);

MODULE_DESCRIPTION("Timing engine for bit-banged buses");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
