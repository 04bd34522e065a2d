// SPDX-License-Identifier: GPL-2.0-only
/*
 * ARP's transfers on adapters of every kind, and the addresses that the kernel
 * knows to be taken.
 */

#include <linux/delay.h>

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
