// SPDX-License-Identifier: GPL-2.0-only
/*
 * A simulated 24C02 EEPROM: 256 bytes in pages of eight. As an I2C chip, it has no SMBus
 * timeouts.
 */

#include <linux/container_of.h>
#include <linux/string.h>

#include "i2c-eeprom.h"
#include "models.h"

#define ROM24_WRITE_US	5000

void rom24_setup(struct rom24 *rom, u8 *cells)
{
	memset(cells, 0xff, ROM24_SIZE);
	rom->cells = cells;
	rom->write_us = ROM24_WRITE_US;
}

void rom24_power_on(struct rom24 *rom)
{
	rom->pointer = 0;
	rom->busy_until = 0;
}

/* Handle the chip's address, which it does not acknowledge during a write cycle. */
enum smbus_role rom24_address(struct rom24 *rom, u8 byte, s64 now)
{
	rom->loaded = 0;
	rom->wants_pointer = true;

	return now < rom->busy_until ? SMBUS_IGNORES : smbus_role_for(byte);
}

/* Set the address counter, or add a byte to the page buffer. The counter wraps within the page. */
void rom24_write(struct rom24 *rom, u8 byte)
{
	u8 column = rom->pointer % ROM24_PAGE;

	if (rom->wants_pointer) {
		rom->wants_pointer = false;
		rom->pointer = byte;
		return;
	}

	rom->page[column] = byte;
	rom->loaded |= BIT(column);
	rom->pointer += (column + 1) % ROM24_PAGE - column;
}

/* Start a write cycle, if the page buffer has any data. */
void rom24_stop(struct rom24 *rom, s64 now)
{
	u8 *row = rom->cells + rom->pointer - rom->pointer % ROM24_PAGE;
	unsigned int i;

	if (!rom->loaded)
		return;

	for (i = 0; i < ROM24_PAGE; i++)
		if (rom->loaded & BIT(i))
			row[i] = rom->page[i];
	rom->busy_until = now + rom->write_us * NSEC_PER_USEC;
	rom->write_cycles++;
	rom->loaded = 0;
}

/* End a message. Only a STOP directly after the data starts a write cycle. */
void rom24_end(struct rom24 *rom, const struct smbus_chip *chip, bool stopped, s64 now)
{
	if (stopped && chip->wire->receivers & chip->mask)
		rom24_stop(rom, now);
	rom->loaded = 0;
}

struct sim_24c02 {
	struct smbus_chip chip;
	struct rom24 rom;
	s32 address;
	u8 cells[ROM24_SIZE];
};

static struct sim_24c02 *to_24c02(struct smbus_chip *chip)
{
	return container_of(chip, struct sim_24c02, chip);
}

static enum smbus_role sim_24c02_address(struct smbus_chip *chip, u8 byte, s64 now)
{
	struct sim_24c02 *eeprom = to_24c02(chip);

	return byte >> 1 == eeprom->address ? rom24_address(&eeprom->rom, byte, now) :
					      SMBUS_IGNORES;
}

static bool sim_24c02_write(struct smbus_chip *chip, u8 byte, s64 now)
{
	rom24_write(&to_24c02(chip)->rom, byte);

	return true;
}

static u8 sim_24c02_read(struct smbus_chip *chip, s64 now)
{
	return rom24_read(&to_24c02(chip)->rom);
}

static void sim_24c02_end(struct smbus_chip *chip, bool stopped, s64 now)
{
	rom24_end(&to_24c02(chip)->rom, chip, stopped, now);
}

static const struct smbus_chip_ops sim_24c02_ops = {
	.address = sim_24c02_address,
	.write = sim_24c02_write,
	.read = sim_24c02_read,
	.end = sim_24c02_end,
};

static void sim_24c02_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct sim_24c02 *eeprom = dev->state;

	smbus_claim_address(&eeprom->chip, eeprom->address);
}

static void sim_24c02_power_on(struct sim_device *dev, s64 now)
{
	struct sim_24c02 *eeprom = dev->state;

	rom24_power_on(&eeprom->rom);
	smbus_chip_power_on(&eeprom->chip);
	sim_24c02_changed(dev, NULL, now);
}

static int sim_24c02_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_24c02 *eeprom = dev->state;

	rom24_setup(&eeprom->rom, eeprom->cells);
	eeprom->address = 0x50;
	dev->memory = eeprom->cells;
	dev->memory_size = ROM24_SIZE;

	return smbus_chip_setup(&eeprom->chip, dev, &sim_24c02_ops);
}

static const struct sim_value sim_24c02_values[] = {
	SIM_VALUE("address", struct sim_24c02, address, 0x50, 0x57),
	SIM_VALUE("write-us", struct sim_24c02, rom.write_us, 0, USEC_PER_SEC),
	SIM_COUNTER("write-cycles", struct sim_24c02, rom.write_cycles),
	{ }
};

const struct sim_model sim_24c02_models[] = {
	{
		.compatible = "fewwire,sim-24c02",
		.size = sizeof(struct sim_24c02),
		.values = sim_24c02_values,
		.setup = sim_24c02_setup,
		.power_on = sim_24c02_power_on,
		.power_off = smbus_chip_power_off,
		.changed = sim_24c02_changed,
	},
	{ }
};
