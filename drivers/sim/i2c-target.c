// SPDX-License-Identifier: GPL-2.0-only
/*
 * A test back end for an I2C target, with 256 bytes of memory. The first byte of a write sets
 * the address pointer. Module parameters make it as slow as a test needs.
 */

#include <linux/delay.h>
#include <linux/fewwire-compat.h>
#include <linux/i2c.h>
#include <linux/module.h>

struct sim_i2c_target {
	bool have_pointer;
	u8 pointer;
	u8 memory[256];
};

static unsigned int byte_us, stop_us;
module_param(byte_us, uint, 0644);
MODULE_PARM_DESC(byte_us, "how long to sleep for each byte that is read or stored");
module_param(stop_us, uint, 0644);
MODULE_PARM_DESC(stop_us, "how long to sleep at the end of a message");

static void sim_i2c_target_sleep(unsigned int us)
{
	if (us)
		usleep_range(us, us);
}

static int sim_i2c_target_event(struct i2c_client *client, enum i2c_slave_event event, u8 *value)
{
	struct sim_i2c_target *target = i2c_get_clientdata(client);

	switch (event) {
	case I2C_SLAVE_WRITE_REQUESTED:
		target->have_pointer = false;
		break;
	case I2C_SLAVE_WRITE_RECEIVED:
		if (target->have_pointer) {
			sim_i2c_target_sleep(byte_us);
			target->memory[target->pointer++] = *value;
		} else {
			target->pointer = *value;
			target->have_pointer = true;
		}
		break;
	case I2C_SLAVE_READ_PROCESSED:
		sim_i2c_target_sleep(byte_us);
		target->pointer++;
		fallthrough;
	case I2C_SLAVE_READ_REQUESTED:
		*value = target->memory[target->pointer];
		break;
	case I2C_SLAVE_STOP:
		sim_i2c_target_sleep(stop_us);
		break;
	}

	return 0;
}

static int sim_i2c_target_probe(struct i2c_client *client)
{
	struct sim_i2c_target *target = devm_kzalloc(&client->dev, sizeof(*target), GFP_KERNEL);

	if (!target)
		return -ENOMEM;

	i2c_set_clientdata(client, target);

	return i2c_slave_register(client, sim_i2c_target_event);
}

static void sim_i2c_target_remove(struct i2c_client *client)
{
	i2c_slave_unregister(client);
}

static const struct i2c_device_id sim_i2c_target_ids[] = {
	{ "sim-i2c-target" },
	{ }
};
MODULE_DEVICE_TABLE(i2c, sim_i2c_target_ids);

static struct i2c_driver sim_i2c_target_driver = {
	.driver.name = "fewwire-sim-i2c-target",
	.id_table = sim_i2c_target_ids,
	.fewwire_i2c_probe = sim_i2c_target_probe,
	.remove = sim_i2c_target_remove,
};
module_i2c_driver(sim_i2c_target_driver);

MODULE_DESCRIPTION("I2C target on the virtual board");
MODULE_LICENSE("GPL");
