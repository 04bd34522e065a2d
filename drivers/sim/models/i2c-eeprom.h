/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The logic of a simulated 24C02 EEPROM, for all the models that contain one.
 */
#ifndef FEWWIRE_SIM_I2C_EEPROM_H
#define FEWWIRE_SIM_I2C_EEPROM_H

#include "smbus-wire.h"

#define ROM24_SIZE	256
#define ROM24_PAGE	8

struct rom24 {
	u8 *cells;
	/* The address counter, and whether the next byte written sets it. */
	u8 pointer;
	bool wants_pointer;
	/* The page buffer, and a bit for each of its bytes that has been written. */
	u8 page[ROM24_PAGE];
	u8 loaded;
	s64 busy_until;

	s32 write_us;
	s32 write_cycles;
};

void rom24_setup(struct rom24 *rom, u8 *cells);
void rom24_power_on(struct rom24 *rom);
enum smbus_role rom24_address(struct rom24 *rom, u8 byte, s64 now);
void rom24_write(struct rom24 *rom, u8 byte);
void rom24_stop(struct rom24 *rom, s64 now);
void rom24_end(struct rom24 *rom, const struct smbus_chip *chip, bool stopped, s64 now);

static inline u8 rom24_read(struct rom24 *rom)
{
	return rom->cells[rom->pointer++];
}

#endif /* FEWWIRE_SIM_I2C_EEPROM_H */
