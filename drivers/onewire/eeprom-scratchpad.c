// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writing to the DS2431, DS2433, DS28E04 and DS28EC20, which have the same commands.
 *
 * A row is written to the scratchpad, verified there, and then copied to the memory.
 */

#include <linux/string.h>

#include "eeprom.h"

#define DS243X_WRITE_SCRATCHPAD	0x0f
#define DS243X_COPY_SCRATCHPAD	0x55
#define DS243X_READ_SCRATCHPAD	0xaa

/*
 * A request begins with the command and two address bytes. The response to Read
 * Scratchpad begins with the address and the E/S (ending offset and status) byte.
 */
#define DS243X_HEADER_LEN	3
#define DS243X_CRC_LEN		2

static int ds243x_fill_scratchpad(struct ds243x *ee, unsigned int offset, const u8 *data)
{
	u8 tx[DS243X_HEADER_LEN + DS243X_MAX_ROW] = {
		DS243X_WRITE_SCRATCHPAD, offset, offset >> 8
	};
	u8 rx[DS243X_HEADER_LEN + DS243X_MAX_ROW + DS243X_CRC_LEN];
	u8 expected[DS243X_HEADER_LEN] = { offset, offset >> 8, ee->part->row - 1 };
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = DS243X_HEADER_LEN + ee->part->row,
		.rx = rx,
		.rx_len = DS243X_CRC_LEN,
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC16,
	};
	int ret;

	memcpy(tx + DS243X_HEADER_LEN, data, ee->part->row);
	ret = onewire_transfer(ee->odev, &msg);
	if (ret)
		return ret;

	tx[0] = DS243X_READ_SCRATCHPAD;
	msg.tx_len = 1;
	msg.rx_len = DS243X_HEADER_LEN + ee->part->row;
	if (ee->part->scratchpad_crc)
		msg.rx_len += DS243X_CRC_LEN;
	else
		msg.flags = ONEWIRE_REPEATABLE;
	ret = onewire_transfer(ee->odev, &msg);
	if (ret)
		return ret;

	if (memcmp(rx, expected, sizeof(expected)))
		return -EBADMSG;
	if (!memcmp(rx + DS243X_HEADER_LEN, data, ee->part->row))
		return 0;

	/*
	 * If both CRCs were good, the chip itself has changed the data, as it does for a
	 * protected page. Without the second CRC, the difference may be a read error.
	 */
	return ee->part->scratchpad_crc ? -EROFS : -EBADMSG;
}

int ds243x_scratchpad_write(struct ds243x *ee, unsigned int offset, const u8 *data)
{
	u8 tx[] = { DS243X_COPY_SCRATCHPAD, offset, offset >> 8, ee->part->row - 1 };
	int ret;

	ret = ds243x_fill_scratchpad(ee, offset, data);
	if (ret)
		return ret;

	return ds243x_copy(ee, tx, sizeof(tx));
}

/* Read a page's protection from its control byte. Those bytes follow the data memory. */
int ds243x_page_protection(struct ds243x *ee, unsigned int page)
{
	u8 control;
	int ret;

	ret = ds243x_read_memory(ee, ee->part->size + page, &control, 1);
	if (ret)
		return ret;

	switch (control) {
	case DS243X_WRITE_PROTECT:
		return DS243X_PROTECTED;
	case DS243X_EPROM_MODE:
		return DS243X_ONE_TIME;
	default:
		return DS243X_UNPROTECTED;
	}
}
