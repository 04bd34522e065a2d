// SPDX-License-Identifier: GPL-2.0-only
/*
 * Looks up the clients and addresses that the kernel knows on an adapter.
 */

#include <linux/fewwire-compat.h>
#include <linux/of.h>

#include <dt-bindings/i2c/i2c.h>

#include "arp.h"

/* Mark the address of a 7-bit client as used. That includes the adapter's own targets. */
static int arp_mark_client(struct device *dev, void *used)
{
	struct i2c_client *client = i2c_verify_client(dev);

	if (client && !(client->flags & I2C_CLIENT_TEN))
		__set_bit(client->addr, used);

	return 0;
}

/* Mark the addresses of all clients below @dev, including those behind muxes. */
static int arp_mark_branch(struct device *dev, void *used)
{
	if (i2c_verify_adapter(dev))
		return device_for_each_child(dev, used, arp_mark_branch);

	return arp_mark_client(dev, used);
}

/*
 * Mark the addresses in the device tree below @parent. During boot, the i2c core may not
 * have made clients for all nodes yet, and muxes may still lack their drivers. @is_bus
 * says that the children of @parent are i2c devices.
 */
static void arp_mark_nodes(struct device_node *parent, bool is_bus, unsigned long *used)
{
	u32 reg;

	for_each_available_child_of_node_scoped(parent, node) {
		bool channel = of_node_name_eq(node, "i2c") || of_node_name_eq(node, "i2c-bus");

		if (is_bus && !channel && !of_property_read_u32(node, "reg", &reg) &&
		    (reg & ~I2C_OWN_SLAVE_ADDRESS) < ARP_ADDRESSES)
			__set_bit(reg & ~I2C_OWN_SLAVE_ADDRESS, used);

		arp_mark_nodes(node, channel, used);
	}
}

/*
 * Fill in &arp_bus.used with every address that can be on the same wire as the adapter:
 * its own clients, those behind any mux below it and, if the adapter is itself a mux's
 * channel, those of its parent adapters.
 */
void arp_find_used_addresses(struct arp_master *arp)
{
	struct i2c_adapter *adapter = arp->adapter;
	unsigned long *used = arp->bus.used;

	bitmap_zero(used, ARP_ADDRESSES);
	arp_mark_branch(&adapter->dev, used);
	if (adapter->dev.of_node)
		arp_mark_nodes(adapter->dev.of_node, true, used);

	adapter = i2c_parent_is_i2c_adapter(adapter);
	while (adapter) {
		device_for_each_child(&adapter->dev, used, arp_mark_client);
		adapter = i2c_parent_is_i2c_adapter(adapter);
	}
}

struct arp_search {
	u8 address;
	struct i2c_client *found;
};

static int arp_search_client(struct device *dev, void *data)
{
	struct i2c_client *client = i2c_verify_client(dev);
	struct arp_search *search = data;

	if (!client || client->addr != search->address ||
	    client->flags & (I2C_CLIENT_TEN | I2C_CLIENT_SLAVE))
		return 0;

	get_device(dev);
	search->found = client;

	return 1;
}

/*
 * Return the adapter's 7-bit client at @address, or NULL. Targets do not count. The
 * caller must drop the reference with put_device().
 */
struct i2c_client *arp_get_client(struct arp_master *arp, u8 address)
{
	struct arp_search search = { .address = address };

	device_for_each_child(&arp->adapter->dev, &search, arp_search_client);

	return search.found;
}
