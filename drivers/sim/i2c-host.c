// SPDX-License-Identifier: GPL-2.0-only
/*
 * Simulates I2C and SMBus controllers that have fewer features than a GPIO controller.
 *
 * This driver binds to a client of a real adapter, at any free address, and registers a second
 * adapter. That adapter forwards to the real one only those transfers that the simulated kind
 * of controller supports.
 */

#include <linux/fewwire-compat.h>
#include <linux/i2c.h>
#include <linux/module.h>

#define SIM_I2C_SMBUS_BASIC	(I2C_FUNC_SMBUS_QUICK | I2C_FUNC_SMBUS_BYTE | \
				 I2C_FUNC_SMBUS_BYTE_DATA | I2C_FUNC_SMBUS_WORD_DATA)

struct sim_i2c_kind {
	u32 functionality;
	/* The error code that this kind of controller returns for every NAK. */
	int nak_errno;
	/* Make the real adapter the parent, so that the I2C core sees a channel of a mux. */
	bool is_mux_channel;
};

struct sim_i2c {
	struct i2c_adapter adapter;
	struct i2c_adapter *real_adapter;
	const struct sim_i2c_kind *kind;
};

static struct sim_i2c *to_sim_i2c(struct i2c_adapter *adapter)
{
	return container_of(adapter, struct sim_i2c, adapter);
}

static int sim_i2c_map_error(struct sim_i2c *host, int ret)
{
	if (ret == -ENXIO || ret == -EREMOTEIO || ret == -EIO)
		return host->kind->nak_errno;

	return ret;
}

static int sim_i2c_transfer(struct i2c_adapter *adapter, struct i2c_msg *msgs, int count)
{
	struct sim_i2c *host = to_sim_i2c(adapter);

	for (int i = 0; i < count; i++)
		if (msgs[i].flags & I2C_M_RECV_LEN)
			return -EOPNOTSUPP;

	return sim_i2c_map_error(host, i2c_transfer(host->real_adapter, msgs, count));
}

static int sim_i2c_smbus(struct i2c_adapter *adapter, u16 address, unsigned short flags,
			 char direction, u8 command, int protocol, union i2c_smbus_data *data)
{
	u32 needed = flags & I2C_CLIENT_PEC ? I2C_FUNC_SMBUS_PEC : 0;
	struct sim_i2c *host = to_sim_i2c(adapter);

	if (protocol == I2C_SMBUS_BLOCK_DATA)
		needed |= I2C_FUNC_SMBUS_BLOCK_DATA;
	else if (protocol == I2C_SMBUS_I2C_BLOCK_DATA)
		needed |= I2C_FUNC_SMBUS_I2C_BLOCK;
	else if (protocol > I2C_SMBUS_WORD_DATA)
		return -EOPNOTSUPP;

	if (!i2c_check_functionality(adapter, needed))
		return -EOPNOTSUPP;

	return sim_i2c_map_error(host, i2c_smbus_xfer(host->real_adapter, address, flags,
						      direction, command, protocol, data));
}

static u32 sim_i2c_functionality(struct i2c_adapter *adapter)
{
	return to_sim_i2c(adapter)->kind->functionality;
}

static const struct i2c_algorithm sim_i2c_plain = {
	.master_xfer = sim_i2c_transfer,
	.functionality = sim_i2c_functionality,
};

static const struct i2c_algorithm sim_i2c_smbus_only = {
	.smbus_xfer = sim_i2c_smbus,
	.functionality = sim_i2c_functionality,
};

static int sim_i2c_probe(struct i2c_client *client)
{
	struct sim_i2c *host;

	host = devm_kzalloc(&client->dev, sizeof(*host), GFP_KERNEL);
	if (!host)
		return -ENOMEM;

	host->real_adapter = client->adapter;
	host->kind = i2c_get_match_data(client);
	host->adapter.owner = THIS_MODULE;
	if (host->kind->functionality & I2C_FUNC_I2C)
		host->adapter.algo = &sim_i2c_plain;
	else
		host->adapter.algo = &sim_i2c_smbus_only;
	if (host->kind->is_mux_channel)
		host->adapter.dev.parent = &host->real_adapter->dev;
	else
		host->adapter.dev.parent = &client->dev;
	/* The bus number is the client's address, so that scripts know it in advance. */
	host->adapter.nr = client->addr;
	strscpy(host->adapter.name, client->name, sizeof(host->adapter.name));
	i2c_set_clientdata(client, host);

	return i2c_add_numbered_adapter(&host->adapter);
}

static void sim_i2c_remove(struct i2c_client *client)
{
	struct sim_i2c *host = i2c_get_clientdata(client);

	i2c_del_adapter(&host->adapter);
}

#define SIM_I2C_KIND(_name, _functionality, _nak_errno, _is_mux_channel) {	\
	.name = _name,								\
	.driver_data = (kernel_ulong_t)&(const struct sim_i2c_kind) {		\
		.functionality = _functionality,				\
		.nak_errno = _nak_errno,					\
		.is_mux_channel = _is_mux_channel,				\
	},									\
}

static const struct i2c_device_id sim_i2c_ids[] = {
	SIM_I2C_KIND("sim-i2c-plain", I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL, -EREMOTEIO, false),
	SIM_I2C_KIND("sim-i2c-channel", I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL, -EIO, true),
	SIM_I2C_KIND("sim-smbus-pec",
		     SIM_I2C_SMBUS_BASIC | I2C_FUNC_SMBUS_BLOCK_DATA | I2C_FUNC_SMBUS_PEC,
		     -ENXIO, false),
	SIM_I2C_KIND("sim-smbus-blocks", SIM_I2C_SMBUS_BASIC | I2C_FUNC_SMBUS_I2C_BLOCK,
		     -EIO, false),
	SIM_I2C_KIND("sim-smbus-words", SIM_I2C_SMBUS_BASIC, -ENXIO, false),
	{ }
};
MODULE_DEVICE_TABLE(i2c, sim_i2c_ids);

static struct i2c_driver sim_i2c_driver = {
	.driver.name = "fewwire-sim-i2c",
	.id_table = sim_i2c_ids,
	.fewwire_i2c_probe = sim_i2c_probe,
	.remove = sim_i2c_remove,
};
module_i2c_driver(sim_i2c_driver);

MODULE_DESCRIPTION("Limited I2C and SMBus controllers on the virtual board");
MODULE_LICENSE("GPL");
