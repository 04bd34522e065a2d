// SPDX-License-Identifier: GPL-2.0-only
/*
 * Makes ARP's transfers on an i2c adapter.
 *
 * ARP needs SMBus block transfers with PEC. If the adapter lacks those, the same bytes go
 * into an I2C block transfer, and the count and the PEC are handled here.
 */

#include <linux/delay.h>

#include "arp.h"

#define ARP_BACKOFF_US	1000

#define ARP_FUNC_READ	(I2C_FUNC_SMBUS_PEC | I2C_FUNC_SMBUS_READ_BLOCK_DATA)
#define ARP_FUNC_WRITE	(I2C_FUNC_SMBUS_PEC | I2C_FUNC_SMBUS_WRITE_BYTE | \
			 I2C_FUNC_SMBUS_WRITE_BLOCK_DATA)

/* Whether the adapter can make ARP's transfers in one way or the other. */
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

/* Make an SMBus call to the default address, with PEC unless it is an I2C block transfer. */
static int arp_smbus(struct i2c_adapter *adapter, char direction, u8 command, int protocol,
		     union i2c_smbus_data *data)
{
	return i2c_smbus_xfer(adapter, ARP_DEFAULT_ADDRESS,
			      protocol == I2C_SMBUS_I2C_BLOCK_DATA ? 0 : I2C_CLIENT_PEC,
			      direction, command, protocol, data);
}

/* Block Read of ARP_BLOCK_SIZE bytes into @block. */
static int arp_read(struct i2c_adapter *adapter, u8 command, u8 *block)
{
	u8 head[] = { ARP_DEFAULT_ADDRESS << 1, command, ARP_DEFAULT_ADDRESS << 1 | 1 };
	bool native = i2c_check_functionality(adapter, ARP_FUNC_READ);
	union i2c_smbus_data data = { };
	u8 *payload = native ? &data.block[0] : &data.block[1];
	int ret;

	/* In an I2C block read, block[0] is the length: here the count, the data and the PEC. */
	if (!native)
		data.block[0] = ARP_BLOCK_SIZE + 2;

	ret = arp_smbus(adapter, I2C_SMBUS_READ, command,
			native ? I2C_SMBUS_BLOCK_DATA : I2C_SMBUS_I2C_BLOCK_DATA, &data);
	if (ret)
		return ret;

	if (payload[0] != ARP_BLOCK_SIZE)
		return -EPROTO;

	/* The CRC of a whole message, including its PEC, is zero. */
	if (!native &&
	    i2c_smbus_pec(i2c_smbus_pec(0, head, sizeof(head)), payload, ARP_BLOCK_SIZE + 2))
		return -EBADMSG;

	memcpy(block, payload + 1, ARP_BLOCK_SIZE);

	return 0;
}

/* Block Write of ARP_BLOCK_SIZE bytes, or Send Byte if @block is NULL. */
static int arp_write(struct i2c_adapter *adapter, u8 command, const u8 *block)
{
	u8 head[] = { ARP_DEFAULT_ADDRESS << 1, command };
	bool native = i2c_check_functionality(adapter, ARP_FUNC_WRITE);
	unsigned int length = block ? 1 + ARP_BLOCK_SIZE : 0;
	union i2c_smbus_data data = { };
	u8 *payload = native ? &data.block[0] : &data.block[1];

	if (block) {
		payload[0] = ARP_BLOCK_SIZE;
		memcpy(payload + 1, block, ARP_BLOCK_SIZE);
	}

	if (native)
		return arp_smbus(adapter, I2C_SMBUS_WRITE, command,
				 block ? I2C_SMBUS_BLOCK_DATA : I2C_SMBUS_BYTE, &data);

	payload[length] = i2c_smbus_pec(i2c_smbus_pec(0, head, sizeof(head)), payload, length);
	data.block[0] = length + 1;

	return arp_smbus(adapter, I2C_SMBUS_WRITE, command, I2C_SMBUS_I2C_BLOCK_DATA, &data);
}

/*
 * Check whether a chip answers at @address. Returns 0 if so, and -ENXIO if the adapter
 * has no way to ask.
 *
 * The method is chosen as the i2c core chooses it: a Quick write can corrupt EEPROMs, so
 * their addresses get a read, but a read can hang write-only chips.
 */
static int arp_detect_chip(struct i2c_adapter *adapter, u8 address)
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

/* Send Notify ARP Master: a Host Notify from the default address, with a word of 0. */
static int arp_send_notify(struct i2c_adapter *adapter)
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
		ret = arp_detect_chip(adapter, command);
	else if (kind == ARP_NOTIFY)
		ret = arp_send_notify(adapter);
	else
		ret = arp_write(adapter, command, block);

	/* Adapters return different errors for a NAK, especially for the NAK of a data byte. */
	return ret == -EREMOTEIO || ret == -EIO ? -ENXIO : ret;
}

static void arp_adapter_backoff(struct arp_bus *bus)
{
	fsleep(ARP_BACKOFF_US);
}

static ktime_t arp_adapter_now(struct arp_bus *bus)
{
	return ktime_get();
}

static bool arp_adapter_other_master_active(struct arp_bus *bus)
{
	return arp_snoop_other_master_active(&container_of(bus, struct arp_master, bus)->snoop);
}

const struct arp_ops arp_adapter_ops = {
	.other_master_active = arp_adapter_other_master_active,
	.transfer = arp_adapter_transfer,
	.backoff = arp_adapter_backoff,
	.now = arp_adapter_now,
};
