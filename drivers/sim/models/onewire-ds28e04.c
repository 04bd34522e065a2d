// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS28E04: an EEPROM with seven address pins and two PIO pins.
 */

#include <linux/bits.h>
#include <linux/container_of.h>
#include <linux/time64.h>

#include "models.h"
#include "onewire-eeprom.h"
#include "onewire-pio.h"

#define SIM_DS28E04_PIO_WRITE		0x5a
#define SIM_DS28E04_RESET_ACTIVITY	0xc3
#define SIM_DS28E04_WRITE_REGISTER	0xcc
#define SIM_DS28E04_PIO_READ		0xf5
#define SIM_DS28E04_CONFIRMED		0xaa

/* The volatile registers, which follow the EEPROM. */
#define SIM_DS28E04_LOGIC_STATE		0x220
#define SIM_DS28E04_OUTPUT_LATCH	0x221
#define SIM_DS28E04_ACTIVITY		0x222
#define SIM_DS28E04_SEARCH_MASK		0x223
#define SIM_DS28E04_SEARCH_POLARITY	0x224
#define SIM_DS28E04_CONTROL		0x225
#define SIM_DS28E04_SIZE		0x226

#define SIM_DS28E04_PLS			BIT(0)
#define SIM_DS28E04_CT			BIT(1)
#define SIM_DS28E04_PORL		BIT(3)
#define SIM_DS28E04_POL			BIT(6)
#define SIM_DS28E04_VCCP		BIT(7)

#define SIM_DS28E04_PIOS		0x03
#define SIM_DS28E04_NO_PIOS		0xfc
#define SIM_DS28E04_ADDRESS_PINS	0x7f
/* PIO Access Read sends a CRC after this many samples. */
#define SIM_DS28E04_SAMPLES		32

/* The bytes of each round of PIO Access Write. */
enum sim_ds28e04_step {
	SIM_DS28E04_STATUS,
	SIM_DS28E04_STATE,
	SIM_DS28E04_INVERSE,
	SIM_DS28E04_CONFIRMATION,
	SIM_DS28E04_STEPS
};

struct sim_ds28e04 {
	struct sim_ds243x eeprom;
	s32 address;
	s32 vcc;
	s32 pol;
	struct sim_pio pio;

	/* The output state that PIO Access Write has received, kept until its inverse arrives. */
	u8 new_latch;
};

static bool sim_ds28e04_meets_condition(const u8 *cells)
{
	u8 control = cells[SIM_DS28E04_CONTROL];
	u8 source;

	source = cells[control & SIM_DS28E04_PLS ? SIM_DS28E04_ACTIVITY : SIM_DS28E04_LOGIC_STATE];

	return control & SIM_DS28E04_PORL ||
	       sim_pio_matches(source, cells[SIM_DS28E04_SEARCH_MASK],
			       cells[SIM_DS28E04_SEARCH_POLARITY], control & SIM_DS28E04_CT);
}

/* Update the registers from the pins. */
static void sim_ds28e04_update(struct sim_ds28e04 *chip)
{
	u8 *cells = chip->eeprom.cells;

	cells[SIM_DS28E04_LOGIC_STATE] = SIM_DS28E04_NO_PIOS | chip->pio.pins;
	cells[SIM_DS28E04_OUTPUT_LATCH] = SIM_DS28E04_NO_PIOS | chip->pio.latches;
	cells[SIM_DS28E04_ACTIVITY] = chip->pio.activity;
	cells[SIM_DS28E04_CONTROL] &= ~(SIM_DS28E04_POL | SIM_DS28E04_VCCP);
	cells[SIM_DS28E04_CONTROL] |= chip->pol * SIM_DS28E04_POL | chip->vcc * SIM_DS28E04_VCCP;
	chip->eeprom.memory.slave.alarm = sim_ds28e04_meets_condition(cells);
}

static int sim_ds28e04_pio_write(struct sim_ds28e04 *chip, unsigned int index, u8 byte)
{
	switch (index % SIM_DS28E04_STEPS) {
	case SIM_DS28E04_STATE:
		chip->new_latch = byte;
		return SIM_ONEWIRE_RECEIVE;
	case SIM_DS28E04_INVERSE:
		if ((byte ^ chip->new_latch) != 0xff)
			return sim_onewire_memory_end(&chip->eeprom.memory);
		sim_pio_write(&chip->pio, chip->new_latch & SIM_DS28E04_PIOS);
		sim_ds28e04_update(chip);
		return SIM_DS28E04_CONFIRMED;
	case SIM_DS28E04_CONFIRMATION:
		return chip->eeprom.cells[SIM_DS28E04_LOGIC_STATE];
	default:
		return SIM_ONEWIRE_RECEIVE;
	}
}

static int sim_ds28e04_pio_read(struct sim_ds243x *eeprom, unsigned int index, u8 byte)
{
	unsigned int place = index % (SIM_DS28E04_SAMPLES + sizeof(eeprom->crc));
	u8 pins = eeprom->cells[SIM_DS28E04_LOGIC_STATE];

	if (place >= SIM_DS28E04_SAMPLES)
		return sim_ds243x_crc_byte(eeprom, place > SIM_DS28E04_SAMPLES);

	if (!index)
		sim_ds243x_add_to_crc(eeprom, byte);
	sim_ds243x_add_to_crc(eeprom, pins);

	return index ? pins : pins ^ sim_onewire_wrong_bit(&eeprom->memory.bad_reads);
}

static int sim_ds28e04_write_register(struct sim_ds28e04 *chip, unsigned int index, u8 byte)
{
	struct sim_ds243x *eeprom = &chip->eeprom;
	unsigned int address;

	if (index <= SIM_DS243X_TA2)
		return SIM_ONEWIRE_RECEIVE;

	address = eeprom->address + index - SIM_DS243X_TA2 - 1;
	if (address < SIM_DS28E04_SEARCH_MASK || address > SIM_DS28E04_CONTROL)
		return sim_onewire_memory_end(&eeprom->memory);

	/* PORL can only be cleared. */
	if (address == SIM_DS28E04_CONTROL)
		byte &= SIM_DS28E04_PLS | SIM_DS28E04_CT |
			(eeprom->cells[address] & SIM_DS28E04_PORL);
	else
		byte &= SIM_DS28E04_PIOS;
	eeprom->cells[address] = byte;
	sim_ds28e04_update(chip);

	return SIM_ONEWIRE_RECEIVE;
}

static int sim_ds28e04_reply(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte)
{
	struct sim_ds28e04 *chip = container_of(slave, struct sim_ds28e04, eeprom.memory.slave);
	struct sim_ds243x *eeprom = &chip->eeprom;

	switch (index ? eeprom->command : byte) {
	case SIM_DS28E04_PIO_WRITE:
		sim_ds243x_parse_header(eeprom, index, byte);
		return sim_ds28e04_pio_write(chip, index, byte);
	case SIM_DS28E04_PIO_READ:
		sim_ds243x_parse_header(eeprom, index, byte);
		return sim_ds28e04_pio_read(eeprom, index, byte);
	case SIM_DS28E04_WRITE_REGISTER:
		sim_ds243x_parse_header(eeprom, index, byte);
		return sim_ds28e04_write_register(chip, index, byte);
	case SIM_DS28E04_RESET_ACTIVITY:
		chip->pio.activity = 0;
		sim_ds28e04_update(chip);
		return sim_onewire_repeat(slave, SIM_DS28E04_CONFIRMED);
	default:
		return sim_ds243x_reply(slave, now, index, byte);
	}
}

static void sim_ds28e04_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct sim_ds28e04 *chip = dev->state;
	struct sim_onewire_slave *slave = &chip->eeprom.memory.slave;

	slave->serial_low = (slave->serial_low & ~SIM_DS28E04_ADDRESS_PINS) | chip->address;
	sim_pio_sense(&chip->pio);
	sim_ds28e04_update(chip);
}

static void sim_ds28e04_power_on(struct sim_device *dev, s64 now)
{
	struct sim_ds28e04 *chip = dev->state;
	u8 *cells = chip->eeprom.cells;

	sim_pio_power_on(&chip->pio, chip->pol ? SIM_DS28E04_PIOS : 0);
	cells[SIM_DS28E04_SEARCH_MASK] = 0;
	cells[SIM_DS28E04_SEARCH_POLARITY] = 0;
	cells[SIM_DS28E04_CONTROL] = SIM_DS28E04_PORL;
	sim_ds28e04_changed(dev, NULL, now);
	sim_ds243x_power_on(dev, now);
}

static int sim_ds28e04_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds28e04 *chip = dev->state;
	struct sim_onewire_slave *slave = &chip->eeprom.memory.slave;
	int ret;

	ret = sim_ds243x_setup(dev, node);
	if (ret)
		return ret;

	slave->reply = sim_ds28e04_reply;
	slave->crc_ones = SIM_DS28E04_ADDRESS_PINS << BITS_PER_BYTE;
	chip->address = SIM_DS28E04_ADDRESS_PINS;
	chip->pio.inputs = SIM_DS28E04_PIOS;
	chip->pol = 1;

	return 0;
}

static_assert(offsetof(struct sim_ds28e04, eeprom) == 0);

#define SIM_DS28E04_VALUE(name, member, max) SIM_VALUE(name, struct sim_ds28e04, member, 0, max)

static const struct sim_value sim_ds28e04_values[] =
	SIM_PIO_VALUES(SIM_ONEWIRE_MEMORY_VALUES, struct sim_ds28e04, SIM_DS28E04_PIOS,
		       SIM_DS28E04_VALUE("address", address, SIM_DS28E04_ADDRESS_PINS),
		       SIM_DS28E04_VALUE("vcc", vcc, 1),
		       SIM_DS28E04_VALUE("pol", pol, 1),
		       { });

static const struct sim_ds243x_registers sim_ds28e04_registers = {
	.start = 0x200,
	.block = SIM_DS243X_PAGE,
	.block_lock = 0x210,
	.page_lock = 0x210,
	.factory = 0x211,
	.end = SIM_DS28E04_LOGIC_STATE,
};

static const struct sim_ds243x_part sim_ds28e04 = {
	.family = 0x1c,
	.size = SIM_DS28E04_SIZE,
	.address_mask = 0xffff,
	.last = SIM_DS243X_PAGE - 1,
	.has_resume = true,
	.reads_to_ending = true,
	.reads_with_crc = true,
	.program_ns = 10 * NSEC_PER_MSEC,
	.registers = &sim_ds28e04_registers,
	.standard = &sim_ds28e04_standard,
	.fast = &sim_ds28e04_overdrive,
};

const struct sim_model sim_ds28e04_models[] = {
	{
		.compatible = "fewwire,sim-ds28e04",
		.size = sizeof(struct sim_ds28e04),
		.data = &sim_ds28e04,
		.values = sim_ds28e04_values,
		.setup = sim_ds28e04_setup,
		.power_on = sim_ds28e04_power_on,
		.changed = sim_ds28e04_changed,
	},
	{ }
};
