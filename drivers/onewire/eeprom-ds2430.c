// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reading and writing the DS2430A. Its addresses are one byte long, and no command has
 * a CRC.
 */

#include <linux/string.h>

#include "eeprom.h"

#define DS2430_READ_STATUS	0x66
#define DS2430_STATUS_KEY	0x00
#define DS2430_COPY_KEY		0xa5

/* The status register, before and after the application register is programmed. */
#define DS2430_UNLOCKED		0xff
#define DS2430_LOCKED		0xfc

/* The length of a scratchpad, and the commands that write, read and copy it. */
struct ds2430_scratchpad {
	unsigned int len;
	u8 write;
	u8 read;
	u8 copy;
};

static const struct ds2430_scratchpad ds2430_data = {
	.len = 32,
	.write = 0x0f,
	.read = 0xaa,
	.copy = 0x55,
};

static const struct ds2430_scratchpad ds2430_application = {
	.len = DS2430_APPLICATION_LEN,
	.write = 0x99,
	.read = 0xc3,
	.copy = 0x5a,
};

static int ds2430_read_command(struct ds243x *ee, u8 command, u8 argument, u8 *buf, size_t len)
{
	u8 tx[] = { command, argument };

	return ds243x_read_twice(ee, tx, sizeof(tx), buf, len);
}

int ds2430_read(struct ds243x *ee, unsigned int offset, u8 *buf, size_t len)
{
	return ds2430_read_command(ee, DS243X_READ_MEMORY, offset, buf, len);
}

/* Write @data to a scratchpad, verify it there, and copy it to the memory behind it. */
static int ds2430_store(struct ds243x *ee, const struct ds2430_scratchpad *pad, const u8 *data)
{
	u8 tx[2 + DS243X_MAX_ROW] = { pad->write, 0 }, copy[] = { pad->copy, DS2430_COPY_KEY };
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = 2 + pad->len,
		.flags = ONEWIRE_REPEATABLE,
	};
	u8 readback[DS243X_MAX_ROW];
	int ret;

	memcpy(tx + 2, data, pad->len);
	ret = onewire_transfer(ee->odev, &msg);
	if (ret)
		return ret;

	ret = ds2430_read_command(ee, pad->read, 0, readback, pad->len);
	if (ret)
		return ret;
	if (memcmp(readback, data, pad->len))
		return -EBADMSG;

	return ds243x_copy(ee, copy, sizeof(copy));
}

/* The whole memory is a single row, so @offset is always 0. */
int ds2430_write(struct ds243x *ee, unsigned int offset, const u8 *data)
{
	return ds2430_store(ee, &ds2430_data, data);
}

/*
 * Read the application register, or return -ENODATA if it has not been programmed. The
 * status is read first, because until then the chip would return the register's
 * scratchpad.
 */
static int ds2430_get_application(struct ds243x *ee, u8 *buf)
{
	u8 status;
	int ret;

	ret = ds2430_read_command(ee, DS2430_READ_STATUS, DS2430_STATUS_KEY, &status, 1);
	if (ret)
		return ret;
	if (status == DS2430_UNLOCKED)
		return -ENODATA;
	if (status != DS2430_LOCKED)
		return -EBADMSG;

	return ds2430_read_command(ee, ds2430_application.read, 0, buf, DS2430_APPLICATION_LEN);
}

int ds2430_read_application(struct ds243x *ee, u8 *buf)
{
	guard(mutex)(&ee->lock);

	return ds2430_get_application(ee, buf);
}

/* Program the one-time application register. Writing its present value again succeeds. */
int ds2430_write_application(struct ds243x *ee, const u8 *data)
{
	u8 stored[DS2430_APPLICATION_LEN];
	unsigned int tries = 0;
	int ret, store_ret;

	guard(mutex)(&ee->lock);

	ret = ds2430_get_application(ee, stored);
	if (!ret)
		return memcmp(stored, data, sizeof(stored)) ? -EROFS : 0;
	if (ret != -ENODATA)
		return ret;

	ret = ds243x_check_unlocked(ee);
	if (ret)
		return ret;

	/* A copy that failed may still have locked the register, so read it before retrying. */
	do {
		store_ret = ds2430_store(ee, &ds2430_application, data);
		ret = ds2430_get_application(ee, stored);
	} while (ret == -ENODATA && ++tries < DS243X_TRIES);

	if (ret == -ENODATA)
		return store_ret ? store_ret : -EIO;
	if (ret)
		return ret;

	return memcmp(stored, data, sizeof(stored)) ? -EIO : 0;
}
