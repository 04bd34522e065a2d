// SPDX-License-Identifier: GPL-2.0-only
/*
 * Lets an enumerator hear other masters' ARP commands, as a target at the default address.
 *
 * It acknowledges nothing but that address and sends only ones, so the devices' answers stand.
 */

#include "arp.h"

/* In Assign Address, the address follows the command, the count and the UDID. */
#define ARP_ASSIGN_ADDRESS_AT	(2 + ARP_UDID_SIZE)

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
			WRITE_ONCE(snoop->heard, jiffies);
		}
		if (snoop->length == ARP_ASSIGN_ADDRESS_AT && snoop->command == ARP_CMD_ASSIGN) {
			set_bit(*value >> 1, snoop->assigned);
			queue_delayed_work(arp_workqueue, &snoop->work,
					   msecs_to_jiffies(ARP_QUIET_MS));
		}
		snoop->length++;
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
	/* The i2c core removes an adapter's dummy clients last, so ours is gone by then. */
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

	/* An enumerator must have watched for as long as if it had just heard a command. */
	arp->snoop.heard = jiffies;
	i2c_set_clientdata(client, &arp->snoop);
	ret = i2c_slave_register(client, arp_snoop_event);
	if (ret)
		i2c_unregister_device(client);
	else
		arp->snoop.client = client;

	return ret;
}

int arp_snoop_switch(struct arp_master *arp, bool on)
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
