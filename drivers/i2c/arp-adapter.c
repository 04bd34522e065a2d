// SPDX-License-Identifier: GPL-2.0-only
/*
 * ARP's transfers on adapters of every kind, and the addresses that the kernel
 * knows to be taken.
 */

#include <linux/delay.h>
#include <linux/fewwire-compat.h>
#include <linux/of.h>

#include <dt-bindings/i2c/i2c.h>

#include "arp.h"

#define ARP_PAUSE_US	1000

#define ARP_FUNC_READ	(I2C_FUNC_SMBUS_PEC | I2C_FUNC_SMBUS_READ_BLOCK_DATA)
#define ARP_FUNC_WRITE	(I2C_FUNC_SMBUS_PEC | I2C_FUNC_SMBUS_WRITE_BYTE | \
			 I2C_FUNC_SMBUS_WRITE_BLOCK_DATA)

/* Where it lacks a protocol or PEC, an I2C block of the same bytes does as well. */
bool arp_adapter_capable(struct i2c_adapter *adapter)
{
	if (i2c_check_functionality(adapter, I2C_FUNC_I2C))
		return true;

	if (!i2c_check_functionality(adapter, ARP_FUNC_READ) &&
	    !i2c_check_functionality(adapter, I2C_FUNC_SMBUS_READ_I2C_BLOCK))
		return false;

	return i2c_check_functionality(adapter, ARP_FUNC_WRITE) ||
	       i2c_check_functionality(adapter, I2C_FUNC_SMBUS_WRITE_I2C_BLOCK);
}

static int arp_smbus(struct i2c_adapter *adapter, char direction, u8 command, int protocol,
		     union i2c_smbus_data *data)
{
	return i2c_smbus_xfer(adapter, ARP_DEFAULT_ADDRESS,
			      protocol == I2C_SMBUS_I2C_BLOCK_DATA ? 0 : I2C_CLIENT_PEC,
			      direction, command, protocol, data);
}

static int arp_read(struct i2c_adapter *adapter, u8 command, u8 *block)
{
	u8 head[] = { ARP_DEFAULT_ADDRESS << 1, command, ARP_DEFAULT_ADDRESS << 1 | 1 };
	bool native = i2c_check_functionality(adapter, ARP_FUNC_READ);
	union i2c_smbus_data data = { };
	u8 *counted = native ? &data.block[0] : &data.block[1];
	int ret;

	/* The count, the block and the PEC. */
	if (!native)
		data.block[0] = ARP_BLOCK_SIZE + 2;

	ret = arp_smbus(adapter, I2C_SMBUS_READ, command,
			native ? I2C_SMBUS_BLOCK_DATA : I2C_SMBUS_I2C_BLOCK_DATA, &data);
	if (ret)
		return ret;

	if (counted[0] != ARP_BLOCK_SIZE)
		return -EPROTO;

	if (!native &&
	    i2c_smbus_pec(i2c_smbus_pec(0, head, sizeof(head)), counted, ARP_BLOCK_SIZE + 2))
		return -EBADMSG;

	memcpy(block, counted + 1, ARP_BLOCK_SIZE);

	return 0;
}

/* Without a block, this is a Send Byte. */
static int arp_write(struct i2c_adapter *adapter, u8 command, const u8 *block)
{
	u8 head[] = { ARP_DEFAULT_ADDRESS << 1, command };
	bool native = i2c_check_functionality(adapter, ARP_FUNC_WRITE);
	unsigned int length = block ? 1 + ARP_BLOCK_SIZE : 0;
	union i2c_smbus_data data = { };
	u8 *counted = native ? &data.block[0] : &data.block[1];

	if (block) {
		counted[0] = ARP_BLOCK_SIZE;
		memcpy(counted + 1, block, ARP_BLOCK_SIZE);
	}

	if (native)
		return arp_smbus(adapter, I2C_SMBUS_WRITE, command,
				 block ? I2C_SMBUS_BLOCK_DATA : I2C_SMBUS_BYTE, &data);

	counted[length] = i2c_smbus_pec(i2c_smbus_pec(0, head, sizeof(head)), counted, length);
	data.block[0] = length + 1;

	return arp_smbus(adapter, I2C_SMBUS_WRITE, command, I2C_SMBUS_I2C_BLOCK_DATA, &data);
}

/* As in the core: a Quick write can harm EEPROMs, and a read can hang write-only chips. */
static int arp_touch(struct i2c_adapter *adapter, u8 address)
{
	bool eeprom = (address & ~0x07) == 0x30 || (address & ~0x0f) == 0x50;
	union i2c_smbus_data data;
	int ret = -EOPNOTSUPP;

	if (!eeprom && i2c_check_functionality(adapter, I2C_FUNC_SMBUS_QUICK))
		ret = i2c_smbus_xfer(adapter, address, 0, I2C_SMBUS_WRITE, 0, I2C_SMBUS_QUICK,
				     NULL);

	if (ret == -EOPNOTSUPP && i2c_check_functionality(adapter, I2C_FUNC_SMBUS_READ_BYTE))
		ret = i2c_smbus_xfer(adapter, address, 0, I2C_SMBUS_READ, 0, I2C_SMBUS_BYTE, &data);

	return ret == -EOPNOTSUPP ? -ENXIO : ret;
}

static int arp_call_host(struct i2c_adapter *adapter)
{
	union i2c_smbus_data data = { .word = 0 };

	return i2c_smbus_xfer(adapter, ARP_HOST_ADDRESS, 0, I2C_SMBUS_WRITE,
			      ARP_DEFAULT_ADDRESS << 1, I2C_SMBUS_WORD_DATA, &data);
}

static int arp_adapter_transfer(struct arp_bus *bus, enum arp_transfer kind, u8 command, u8 *block)
{
	struct i2c_adapter *adapter = container_of(bus, struct arp_master, bus)->adapter;
	int ret;

	if (kind == ARP_READ)
		ret = arp_read(adapter, command, block);
	else if (kind == ARP_PROBE)
		ret = arp_touch(adapter, command);
	else if (kind == ARP_NOTIFY)
		ret = arp_call_host(adapter);
	else
		ret = arp_write(adapter, command, block);

	/* Adapters disagree on the error for a NAK, most of all for that of a data byte. */
	return ret == -EREMOTEIO || ret == -EIO ? -ENXIO : ret;
}

static void arp_adapter_pause(struct arp_bus *bus)
{
	fsleep(ARP_PAUSE_US);
}

static ktime_t arp_adapter_now(struct arp_bus *bus)
{
	return ktime_get();
}

static bool arp_adapter_contested(struct arp_bus *bus)
{
	return arp_snoop_contested(&container_of(bus, struct arp_master, bus)->snoop);
}

const struct arp_ops arp_adapter_ops = {
	.contested = arp_adapter_contested,
	.transfer = arp_adapter_transfer,
	.pause = arp_adapter_pause,
	.now = arp_adapter_now,
};

/* The adapter's own addresses as a target count too. */
static int arp_mark_client(struct device *dev, void *used)
{
	struct i2c_client *client = i2c_verify_client(dev);

	if (client && !(client->flags & I2C_CLIENT_TEN))
		__set_bit(client->addr, used);

	return 0;
}

static int arp_mark_branch(struct device *dev, void *used)
{
	if (i2c_verify_adapter(dev))
		return device_for_each_child(dev, used, arp_mark_branch);

	return arp_mark_client(dev, used);
}

/* At boot the core has yet to reach some nodes, and muxes have yet to get their drivers. */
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

/* All that shares the wire at some time: behind any mux below, and on each segment above. */
void arp_adapter_find_used(struct arp_master *arp)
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

static int arp_take_client(struct device *dev, void *data)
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

/* Returns a reference to the adapter's client at @address, or NULL. */
struct i2c_client *arp_adapter_get_client(struct arp_master *arp, u8 address)
{
	struct arp_search search = { .address = address };

	device_for_each_child(&arp->adapter->dev, &search, arp_take_client);

	return search.found;
}
