// SPDX-License-Identifier: GPL-2.0-only
/*
 * Lets an enumerator snoop on other masters' ARP commands (section 5.6.3.13), by
 * registering an i2c target at 0x61, the default address. An enumerator is a master that
 * only lists the devices, while another master assigns their addresses.
 *
 * The target acknowledges the address but no data, and sends only ones. On the wired-AND
 * bus it therefore does not change what the real devices answer.
 */

#include "arp.h"

/* In Assign Address, the address follows the command, the count and the UDID. */
#define ARP_ASSIGN_ADDRESS_OFFSET	(2 + ARP_UDID_SIZE)

static int arp_snoop_event(struct i2c_client *client, enum i2c_slave_event event, u8 *value)
{
	struct arp_snoop *snoop = i2c_get_clientdata(client);

	switch (event) {
	case I2C_SLAVE_WRITE_REQUESTED:
		snoop->length = 0;
		break;
	case I2C_SLAVE_WRITE_RECEIVED:
		if (!snoop->length) {
			snoop->command = *value;
			WRITE_ONCE(snoop->last_command, jiffies);
		}
		if (snoop->length == ARP_ASSIGN_ADDRESS_OFFSET &&
		    snoop->command == ARP_CMD_ASSIGN) {
			set_bit(*value >> 1, snoop->assigned);
			queue_delayed_work(arp_workqueue, &snoop->work,
					   msecs_to_jiffies(ARP_QUIET_MS));
		}
		snoop->length++;
		/* Do not acknowledge the byte. */
		return -ENXIO;
	case I2C_SLAVE_READ_REQUESTED:
	case I2C_SLAVE_READ_PROCESSED:
		*value = 0xff;
		break;
	case I2C_SLAVE_STOP:
		break;
	}

	return 0;
}

static int arp_snoop_start(struct arp_master *arp)
{
	/*
	 * The client is named "dummy", because i2c_del_adapter() unregisters such clients
	 * last. Our remove() has run by then, so the client is not unregistered twice.
	 */
	const struct i2c_board_info info = {
		I2C_BOARD_INFO("dummy", ARP_DEFAULT_ADDRESS),
		.flags = I2C_CLIENT_SLAVE,
	};
	struct i2c_client *client;
	int ret;

	if (!i2c_check_functionality(arp->adapter, I2C_FUNC_SLAVE))
		return -EOPNOTSUPP;

	client = i2c_new_client_device(arp->adapter, &info);
	if (IS_ERR(client))
		return PTR_ERR(client);

	/* An enumerator must monitor the bus for 2 s first, as if it had just seen a command. */
	arp->snoop.last_command = jiffies;
	i2c_set_clientdata(client, &arp->snoop);
	ret = i2c_slave_register(client, arp_snoop_event);
	if (ret)
		i2c_unregister_device(client);
	else
		arp->snoop.client = client;

	return ret;
}

/* Start or stop snooping. Returns -EOPNOTSUPP if the adapter cannot be a target. */
int arp_snoop_enable(struct arp_master *arp, bool on)
{
	struct i2c_client *client = arp->snoop.client;

	lockdep_assert_held(&arp->lock);

	if (on)
		return client ? 0 : arp_snoop_start(arp);

	if (client) {
		i2c_slave_unregister(client);
		i2c_unregister_device(client);
		arp->snoop.client = NULL;
	}

	return 0;
}
