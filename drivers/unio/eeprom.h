/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The command set of the 11AA and 11LC EEPROMs. The caller serialises its calls.
 */
#ifndef UNIO_EEPROM_H
#define UNIO_EEPROM_H

#include <linux/unio.h>

#define UNIO_EEPROM_MIN_SIZE	128
#define UNIO_EEPROM_MAX_SIZE	2048

/*
 * The values of the status register's BP (block protect) bits: how much of the memory is
 * protected against writes, from the highest address down.
 */
enum unio_eeprom_protection {
	UNIO_EEPROM_PROTECT_NONE,
	UNIO_EEPROM_PROTECT_QUARTER,
	UNIO_EEPROM_PROTECT_HALF,
	UNIO_EEPROM_PROTECT_ALL,
};

int unio_eeprom_read(struct unio_device *udev, unsigned int offset, u8 *buf, size_t len);
int unio_eeprom_read_twice(struct unio_device *udev, unsigned int offset, u8 *buf, size_t len);
int unio_eeprom_write(struct unio_device *udev, unsigned int offset, const u8 *buf, size_t len);
int unio_eeprom_compare(struct unio_device *udev, unsigned int offset, const u8 *buf, size_t len);
int unio_eeprom_check_size(struct unio_device *udev, unsigned int offset, const u8 *buf,
			   size_t len);
int unio_eeprom_fill(struct unio_device *udev, size_t size, bool ones);
int unio_eeprom_get_protection(struct unio_device *udev);
int unio_eeprom_set_protection(struct unio_device *udev, enum unio_eeprom_protection level);

#endif /* UNIO_EEPROM_H */
