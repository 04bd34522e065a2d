// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reading and writing the DS2502, an EPROM in which a 12 V pulse programs each byte.
 */

#include <linux/minmax.h>
#include <linux/string.h>

#include "eeprom.h"

#define DS2502_WRITE_MEMORY	0x0f
#define DS2502_READ_STATUS	0xaa
#define DS2502_READ_DATA	0xc3

#define DS2502_PAGE		32
#define DS2502_STATUS_LEN	8

/*
 * Read the @len bytes from @offset to the end of a page or of the status memory. The
 * chip sends the command's CRC-8, then the data, then the data's CRC-8. A CRC-8 misses
 * one error in 256, so the data is read twice as on the other parts.
 */
static int ds2502_read_to_end(struct ds243x *ee, u8 command, unsigned int offset, u8 *buf,
			      size_t len)
{
	u8 tx[] = { command, offset, offset >> 8 }, rx[1 + DS2502_PAGE + 1];
	int ret;

	ret = ds243x_read_twice(ee, tx, sizeof(tx), rx, 1 + len + 1);
	if (ret)
		return ret;
	if (rx[0] != onewire_crc8(tx, sizeof(tx)) || onewire_crc8(rx + 1, len + 1))
		return -EBADMSG;

	memcpy(buf, rx + 1, len);

	return 0;
}

int ds2502_read(struct ds243x *ee, unsigned int offset, u8 *buf, size_t len)
{
	u8 page[DS2502_PAGE];
	size_t rest, count;
	int ret;

	for (; len; offset += count, buf += count, len -= count) {
		rest = DS2502_PAGE - offset % DS2502_PAGE;
		ret = ds2502_read_to_end(ee, DS2502_READ_DATA, offset, page, rest);
		if (ret)
			return ret;

		count = min(len, rest);
		memcpy(buf, page, count);
	}

	return 0;
}

/* The first status byte has a bit for each page, which is cleared to protect it. */
int ds2502_protection(struct ds243x *ee, unsigned int page)
{
	u8 status[DS2502_STATUS_LEN];
	int ret;

	ret = ds2502_read_to_end(ee, DS2502_READ_STATUS, 0, status, sizeof(status));
	if (ret)
		return ret;

	return status[0] & BIT(page) ? DS243X_ONE_TIME : DS243X_PROTECTED;
}

/*
 * Program one byte. The chip programs whatever address and data it received, so its CRC of
 * them must be checked before the pulse. The chip is selected by a search (ONEWIRE_PROVE),
 * which also shows whether it is alone on the wire. The caller holds onewire_bus_lock().
 */
static int ds2502_program_locked(struct onewire_device *odev, unsigned int offset, u8 byte)
{
	u8 tx[] = { DS2502_WRITE_MEMORY, offset, offset >> 8, byte }, crc, stored;
	struct onewire_op verify = { .type = ONEWIRE_OP_READ, .bits = 8, .rx = &stored };
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.rx = &crc,
		.rx_len = 1,
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_PROVE | ONEWIRE_WATCH,
	};
	int ret;

	ret = onewire_transfer_locked(odev, &msg);
	if (ret)
		return ret;
	if (crc != onewire_crc8(tx, sizeof(tx)))
		return -EBADMSG;

	ret = onewire_program_pulse_locked(odev->controller);
	if (ret)
		return ret;

	ret = onewire_run_op_locked(odev->controller, &verify);
	if (ret)
		return ret;

	return stored == byte ? 0 : -EIO;
}

/* Program a page. Bytes that are already right, perhaps from an earlier attempt, are skipped. */
int ds2502_write(struct ds243x *ee, unsigned int offset, const u8 *data)
{
	struct onewire_device *odev = ee->odev;
	u8 old[DS2502_PAGE];
	unsigned int i;
	int ret;

	ret = ds2502_read(ee, offset, old, sizeof(old));

	for (i = 0; !ret && i < sizeof(old); i++) {
		if (old[i] == data[i])
			continue;

		onewire_bus_lock(odev->controller);
		ret = ds2502_program_locked(odev, offset + i, data[i]);
		onewire_bus_unlock(odev->controller);
	}

	if (ret == -EOPNOTSUPP)
		dev_notice_ratelimited(&odev->dev,
				       "programming needs 12 V, which this controller cannot switch\n");
	else if (ret == -ENOTUNIQ)
		dev_notice_ratelimited(&odev->dev,
				       "programming needs 12 V; take all other chips off the wire\n");

	return ret;
}
