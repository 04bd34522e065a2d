// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writing to the DS28E05, which programs a two-byte segment in a single transaction.
 */

#include <linux/delay.h>
#include <linux/string.h>

#include "eeprom.h"

#define DS28E05_WRITE_MEMORY	0x55
#define DS28E05_RELEASE		0xff
#define DS28E05_SEGMENT		2

/* Values of the command status byte. */
#define DS28E05_SUCCESS		0xaa
#define DS28E05_REFUSED		0x33

/* The page protection bytes, PPA to PPD. */
#define DS28E05_PROTECTION	0x70
#define DS28E05_PROTECTION_LEN	4

/*
 * The chip echoes the segment's data, and programs it only after a release byte. It does
 * not echo the address, so the line is polled for glitches (ONEWIRE_WATCH) while the
 * address is sent.
 */
static int ds28e05_write_locked(struct ds243x *ee, unsigned int offset, const u8 *data)
{
	u8 tx[] = { DS28E05_WRITE_MEMORY, offset, 0xff, data[0], data[1] };
	u8 echo[DS28E05_SEGMENT], release_byte = DS28E05_RELEASE, status;
	struct onewire_op read_status = { .type = ONEWIRE_OP_READ, .bits = 8, .rx = &status };
	struct onewire_controller *ctlr = ee->odev->controller;
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.rx = echo,
		.rx_len = sizeof(echo),
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_PROVE | ONEWIRE_WATCH,
	};
	struct onewire_op release = {
		.type = ONEWIRE_OP_WRITE,
		.bits = 8,
		.tx = &release_byte,
		.pullup_us = ee->part->program_us,
	};
	int ret;

	ret = onewire_transfer_locked(ee->odev, &msg);
	if (ret)
		return ret;
	if (memcmp(echo, data, sizeof(echo)))
		return -EBADMSG;

	/* Even if this fails, the chip may be programming, so keep the wire idle for tPROG. */
	ret = onewire_run_op_locked(ctlr, &release);
	if (ret) {
		fsleep(ee->part->program_us);
		return ret;
	}

	ret = onewire_run_op_locked(ctlr, &read_status);
	if (ret)
		return ret;
	if (status == DS28E05_REFUSED)
		return -EROFS;

	return status == DS28E05_SUCCESS ? 0 : -EBADMSG;
}

int ds28e05_write(struct ds243x *ee, unsigned int offset, const u8 *data)
{
	int ret;

	onewire_bus_lock(ee->odev->controller);
	ret = ds28e05_write_locked(ee, offset, data);
	onewire_bus_unlock(ee->odev->controller);

	return ret;
}

/*
 * The driver does not know the meaning of the protection codes. If any is nonzero, any
 * page may be in EPROM mode.
 */
int ds28e05_protection(struct ds243x *ee, unsigned int page)
{
	u8 codes[DS28E05_PROTECTION_LEN];
	int ret;

	ret = ds243x_read_memory(ee, DS28E05_PROTECTION, codes, sizeof(codes));
	if (ret)
		return ret;

	return memchr_inv(codes, 0, sizeof(codes)) ? DS243X_UNKNOWN : DS243X_UNPROTECTED;
}
