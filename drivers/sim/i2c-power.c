// SPDX-License-Identifier: GPL-2.0-only
/*
 * A test driver for a power management chip. At power-off, with interrupts disabled, it writes
 * a register, reads it back and logs the result.
 */

#include <linux/fewwire-compat.h>
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/reboot.h>

#define SIM_POWER_REGISTER	0x50
#define SIM_POWER_OFF		0x0ff0

static int sim_power_off(struct sys_off_data *data)
{
	struct i2c_client *client = data->cb_data;
	int ret;

	ret = i2c_smbus_write_word_data(client, SIM_POWER_REGISTER, SIM_POWER_OFF);
	if (!ret)
		ret = i2c_smbus_read_word_data(client, SIM_POWER_REGISTER);
	dev_emerg(&client->dev, "result %d, interrupts %s\n", ret, irqs_disabled() ? "off" : "on");

	return NOTIFY_DONE;
}

static int sim_power_probe(struct i2c_client *client)
{
	return devm_register_sys_off_handler(&client->dev, SYS_OFF_MODE_POWER_OFF,
					     SYS_OFF_PRIO_HIGH, sim_power_off, client);
}

static const struct i2c_device_id sim_power_ids[] = {
	{ "sim-i2c-power" },
	{ }
};
MODULE_DEVICE_TABLE(i2c, sim_power_ids);

static struct i2c_driver sim_power_driver = {
	.driver.name = "fewwire-sim-i2c-power",
	.id_table = sim_power_ids,
	.fewwire_i2c_probe = sim_power_probe,
};
module_i2c_driver(sim_power_driver);

MODULE_DESCRIPTION("Power-off through an I2C chip on the virtual board");
MODULE_LICENSE("GPL");
