/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Operations on a 93xx Microwire EEPROM. Offsets and lengths are in bytes. The caller
 * serialises its calls, all of which may sleep.
 */
#ifndef FEWWIRE_SPI_EEPROM_H
#define FEWWIRE_SPI_EEPROM_H

#include <linux/fewwire-cutoff.h>
#include <linux/microwire.h>

/**
 * struct mw_eeprom_chip - a 93xx EEPROM
 * @mw: the Microwire device
 * @size: the capacity in bytes
 * @word_size: the number of bytes in a word. The high byte comes first.
 * @address_bits: the number of address bits in an instruction
 * @sequential: a READ continues with the following words for as long as it is clocked
 * @may_be_half_size: a part of half the size takes the same instructions, and may have been
 *	fitted instead
 * @write_us: how long the last write cycle took, or 0 if that is unknown. The next
 *	write sleeps for most of this time before it polls the status.
 * @nonzero_offset: for %MICROWIRE_DO_RESTS_LOW, where a nonzero word was last found
 * @maybe_enabled: the chip may be write-enabled, and has to be sent EWDS (write disable)
 * @ever_enabled: this driver has sent the chip EWEN (write enable) at least once
 * @cutoff: aborts a long write between two words on a fatal signal or a shutdown
 */
struct mw_eeprom_chip {
	struct microwire mw;
	unsigned int size;
	unsigned int word_size;
	unsigned int address_bits;
	bool sequential;
	bool may_be_half_size;
	u32 write_us;
	unsigned int nonzero_offset;
	bool maybe_enabled;
	bool ever_enabled;
	struct fewwire_cutoff cutoff;
};

int mw_eeprom_read(struct mw_eeprom_chip *chip, unsigned int offset, u8 *buf, size_t len);
int mw_eeprom_write(struct mw_eeprom_chip *chip, unsigned int offset, const u8 *buf, size_t len);
int mw_eeprom_erase_all(struct mw_eeprom_chip *chip);
int mw_eeprom_write_all(struct mw_eeprom_chip *chip, u16 word);
int mw_eeprom_write_disable(struct mw_eeprom_chip *chip);
int mw_eeprom_address_bits(struct mw_eeprom_chip *chip);

#endif /* FEWWIRE_SPI_EEPROM_H */
