/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of the driver for 1-Wire EEPROMs and EPROMs.
 */
#ifndef ONEWIRE_EEPROM_H
#define ONEWIRE_EEPROM_H

#include <linux/mutex.h>
#include <linux/onewire.h>

#define DS243X_READ_MEMORY	0xf0

#define DS243X_MAX_ROW		32
/* The maximum length for ds243x_read_twice(). */
#define DS243X_READ_LEN		64
#define DS243X_TRIES		4

/* Values of a protection control byte. Any other value leaves the page unprotected. */
#define DS243X_WRITE_PROTECT	0x55
#define DS243X_EPROM_MODE	0xaa

#define DS2430_APPLICATION_LEN	8

enum ds243x_protection {
	DS243X_UNPROTECTED,
	/* EPROM mode: bits can be cleared, but never set again. */
	DS243X_ONE_TIME,
	DS243X_PROTECTED,
	/* The page may be in any of the states above. Only a write shows which. */
	DS243X_UNKNOWN,
};

struct ds243x;

/**
 * struct ds243x_part - the description of a part
 * @size: the size of the memory in bytes
 * @row: the number of bytes that are programmed together
 * @page: the number of bytes that are protected together. Needed only with @protection.
 * @program_us: how long a row takes to program (tPROG)
 * @scratchpad_crc: whether Read Scratchpad ends in a CRC
 * @read: reads and verifies up to DS243X_READ_LEN bytes
 * @write: makes one attempt to program a row. It returns -EBADMSG for a wrong response that
 *	a retry may cure.
 * @protection: optional. Returns a page's enum ds243x_protection, or an error. Without it,
 *	writes are not checked in advance, and need no unlock.
 */
struct ds243x_part {
	unsigned int size;
	unsigned int row;
	unsigned int page;
	unsigned int program_us;
	bool scratchpad_crc;
	int (*read)(struct ds243x *ee, unsigned int offset, u8 *buf, size_t len);
	int (*write)(struct ds243x *ee, unsigned int offset, const u8 *data);
	int (*protection)(struct ds243x *ee, unsigned int page);
};

/**
 * struct ds243x - a chip
 * @odev: the 1-Wire device
 * @part: the kind of chip
 * @lock: held across all transactions of a read or write. Also protects @unlocked.
 * @unlocked: the user allows writes to one-time memory
 */
struct ds243x {
	struct onewire_device *odev;
	const struct ds243x_part *part;
	struct mutex lock; /* taken before the controller's bus_lock */
	bool unlocked;
};

/* eeprom-io.c */
int ds243x_read_twice(struct ds243x *ee, const u8 *tx, size_t tx_len, u8 *buf, size_t len);
int ds243x_read_memory(struct ds243x *ee, unsigned int offset, u8 *buf, size_t len);
int ds243x_copy(struct ds243x *ee, const u8 *tx, size_t tx_len);
int ds243x_check_unlocked(struct ds243x *ee);
int ds243x_read(void *priv, unsigned int offset, void *buf, size_t len);
int ds243x_write(void *priv, unsigned int offset, void *buf, size_t len);

/* eeprom-scratchpad.c */
int ds243x_scratchpad_write(struct ds243x *ee, unsigned int offset, const u8 *data);
int ds243x_page_protection(struct ds243x *ee, unsigned int page);

/* eeprom-ds2430.c */
int ds2430_read(struct ds243x *ee, unsigned int offset, u8 *buf, size_t len);
int ds2430_write(struct ds243x *ee, unsigned int offset, const u8 *data);
int ds2430_read_application(struct ds243x *ee, u8 *buf);
int ds2430_write_application(struct ds243x *ee, const u8 *data);

/* eeprom-ds2502.c */
int ds2502_read(struct ds243x *ee, unsigned int offset, u8 *buf, size_t len);
int ds2502_write(struct ds243x *ee, unsigned int offset, const u8 *data);
int ds2502_protection(struct ds243x *ee, unsigned int page);

/* eeprom-ds28e05.c */
int ds28e05_write(struct ds243x *ee, unsigned int offset, const u8 *data);
int ds28e05_protection(struct ds243x *ee, unsigned int page);

#endif /* ONEWIRE_EEPROM_H */
