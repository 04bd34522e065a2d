// SPDX-License-Identifier: GPL-2.0-only
/*
 * A test driver for a chip that sends SMBus Host Notify. It only requests its client's
 * interrupt, so that /proc/interrupts counts the notifications.
 */

#include <linux/fewwire-compat.h>
#include <linux/i2c.h>
#include <linux/interrupt.h>
#include <linux/module.h>

static irqreturn_t sim_notifier_interrupt(int irq, void *data)
{
	return IRQ_HANDLED;
}

static int sim_notifier_probe(struct i2c_client *client)
{
	return devm_request_irq(&client->dev, client->irq, sim_notifier_interrupt, 0,
				dev_name(&client->dev), client);
}

static const struct of_device_id sim_notifier_of_match[] = {
	{ .compatible = "fewwire,sim-i2c-irq" },
	{ }
};
MODULE_DEVICE_TABLE(of, sim_notifier_of_match);

static struct i2c_driver sim_notifier_driver = {
	.driver = {
		.name = "fewwire-sim-i2c-irq",
		.of_match_table = sim_notifier_of_match,
	},
	.fewwire_i2c_probe = sim_notifier_probe,
};
module_i2c_driver(sim_notifier_driver);

MODULE_DESCRIPTION("Taker of Host Notify interrupts on the virtual board");
MODULE_LICENSE("GPL");
