// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS28E05: an EEPROM that has only overdrive speed, and is written two bytes at a time.
 */

#include <linux/bits.h>
#include <linux/container_of.h>
#include <linux/string.h>
#include <linux/time64.h>
#include <asm/byteorder.h>

#include "models.h"
#include "onewire-memory.h"

#define SIM_DS28E05_FAMILY		0x0d

#define SIM_DS28E05_WRITE_MEMORY	0x55
#define SIM_DS28E05_READ_MEMORY		0xf0
#define SIM_DS28E05_RELEASE		0xff
#define SIM_DS28E05_SUCCESS		0xaa
#define SIM_DS28E05_PROTECTED		0x33

/* The indices of a command's bytes. The command byte has index 0. */
#define SIM_DS28E05_PARAMETER		1
#define SIM_DS28E05_TA2			2

#define SIM_DS28E05_SEGMENT		2
#define SIM_DS28E05_PAGE		16
#define SIM_DS28E05_USER_PAGES		0x7f
#define SIM_DS28E05_PPA			0x70
#define SIM_DS28E05_USER_BYTES		0x74
#define SIM_DS28E05_FACTORY_WORD	0x76
#define SIM_DS28E05_ROM			0x78
#define SIM_DS28E05_SIZE		0x80

#define SIM_DS28E05_PROGRAM_NS		(16 * NSEC_PER_MSEC)

/* The bytes that Write Memory transfers for each segment. */
enum sim_ds28e05_step {
	SIM_DS28E05_DATA_0,
	SIM_DS28E05_DATA_1,
	SIM_DS28E05_ECHO_0,
	SIM_DS28E05_ECHO_1,
	SIM_DS28E05_RELEASE_BYTE,
	SIM_DS28E05_CS_BYTE,
	SIM_DS28E05_STEPS
};

struct sim_ds28e05 {
	struct sim_onewire_memory memory;
	s32 write_protected;
	s32 eprom_mode;
	u8 cells[SIM_DS28E05_SIZE];

	u8 command;
	u8 address;
	u8 data[SIM_DS28E05_SEGMENT];
	/* The segment's contents after programming. */
	u8 result[SIM_DS28E05_SEGMENT];
};

static struct sim_ds28e05 *to_ds28e05(struct sim_onewire_slave *slave)
{
	return container_of(slave, struct sim_ds28e05, memory.slave);
}

static bool sim_ds28e05_page_in(const struct sim_ds28e05 *chip, s32 pages)
{
	return pages & BIT(chip->address / SIM_DS28E05_PAGE);
}

static bool sim_ds28e05_stores(const struct sim_ds28e05 *chip)
{
	return !chip->memory.worn && !sim_ds28e05_page_in(chip, chip->write_protected);
}

static void sim_ds28e05_programmed(struct sim_onewire_memory *memory)
{
	struct sim_ds28e05 *chip = to_ds28e05(&memory->slave);
	bool refused = sim_ds28e05_page_in(chip, chip->write_protected);

	if (sim_ds28e05_stores(chip))
		memcpy(chip->cells + chip->address, chip->result, SIM_DS28E05_SEGMENT);
	sim_onewire_continue(&memory->slave, refused ? SIM_DS28E05_PROTECTED : SIM_DS28E05_SUCCESS);
}

static int sim_ds28e05_program(struct sim_ds28e05 *chip, s64 now)
{
	u8 *segment = chip->cells + chip->address;
	unsigned int i;

	for (i = 0; i < SIM_DS28E05_SEGMENT; i++) {
		chip->result[i] = chip->data[i];
		if (sim_ds28e05_page_in(chip, chip->eprom_mode))
			chip->result[i] &= segment[i];
		if (sim_ds28e05_stores(chip))
			segment[i] = SIM_ONEWIRE_BLANK;
	}

	return sim_onewire_program(&chip->memory, now, SIM_DS28E05_PROGRAM_NS);
}

static int sim_ds28e05_write(struct sim_ds28e05 *chip, s64 now, unsigned int index, u8 byte)
{
	struct sim_onewire_memory *memory = &chip->memory;

	if (index == SIM_DS28E05_TA2) {
		if (byte != 0xff || chip->address % SIM_DS28E05_SEGMENT ||
		    chip->address >= SIM_DS28E05_FACTORY_WORD)
			return sim_onewire_memory_end(memory);
		return SIM_ONEWIRE_RECEIVE;
	}

	switch ((index - SIM_DS28E05_TA2 - 1) % SIM_DS28E05_STEPS) {
	case SIM_DS28E05_DATA_0:
		chip->data[0] = byte;
		return SIM_ONEWIRE_RECEIVE;
	case SIM_DS28E05_DATA_1:
		chip->data[1] = byte;
		return chip->data[0] ^ sim_onewire_wrong_bit(&memory->bad_crcs);
	case SIM_DS28E05_ECHO_0:
		return chip->data[1];
	case SIM_DS28E05_ECHO_1:
		return SIM_ONEWIRE_RECEIVE;
	case SIM_DS28E05_RELEASE_BYTE:
		if (byte != SIM_DS28E05_RELEASE)
			return sim_onewire_memory_end(memory);
		return sim_ds28e05_program(chip, now);
	default:
		chip->address += SIM_DS28E05_SEGMENT;
		if (byte != SIM_DS28E05_SUCCESS || !(chip->address % SIM_DS28E05_PAGE) ||
		    chip->address == SIM_DS28E05_FACTORY_WORD)
			return sim_onewire_memory_end(memory);
		return SIM_ONEWIRE_RECEIVE;
	}
}

static int sim_ds28e05_read(struct sim_ds28e05 *chip, unsigned int index, u8 byte)
{
	bool first = index == SIM_DS28E05_TA2;

	if (chip->address >= SIM_DS28E05_SIZE || (first && byte))
		return sim_onewire_memory_end(&chip->memory);

	return chip->cells[chip->address++] ^
	       (first ? sim_onewire_wrong_bit(&chip->memory.bad_reads) : 0);
}

static int sim_ds28e05_reply(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte)
{
	struct sim_ds28e05 *chip = to_ds28e05(slave);

	if (!index) {
		chip->command = byte;
		if (byte == SIM_DS28E05_WRITE_MEMORY || byte == SIM_DS28E05_READ_MEMORY)
			return SIM_ONEWIRE_RECEIVE;
		sim_onewire_wait_reset(&slave->link);
		return SIM_ONEWIRE_DONE;
	}

	if (index == SIM_DS28E05_PARAMETER) {
		chip->address = byte;
		return SIM_ONEWIRE_RECEIVE;
	}

	if (chip->command == SIM_DS28E05_WRITE_MEMORY)
		return sim_ds28e05_write(chip, now, index, byte);

	return sim_ds28e05_read(chip, index, byte);
}

/* Copy the ROM into the last bytes of the memory. */
static void sim_ds28e05_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct sim_ds28e05 *chip = dev->state;
	const struct sim_onewire_slave *slave = &chip->memory.slave;
	u64 serial = (u64)slave->serial_high << SIM_SERIAL_HALF_BITS | slave->serial_low;
	__le64 rom = cpu_to_le64(sim_onewire_make_rom(slave->family, serial, slave->bad_rom));

	memcpy(chip->cells + SIM_DS28E05_ROM, &rom, sizeof(rom));
}

static void sim_ds28e05_power_on(struct sim_device *dev, s64 now)
{
	struct sim_ds28e05 *chip = dev->state;

	sim_ds28e05_changed(dev, NULL, now);
	sim_onewire_power_on(&chip->memory.slave, now);
}

static int sim_ds28e05_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds28e05 *chip = dev->state;
	struct sim_onewire_slave *slave = &chip->memory.slave;
	int ret;

	chip->memory.programmed = sim_ds28e05_programmed;
	slave->family = SIM_DS28E05_FAMILY;
	slave->has_resume = true;
	slave->reply = sim_ds28e05_reply;
	slave->link.standard = &sim_ds28e05_overdrive;
	ret = sim_onewire_memory_setup(&chip->memory, dev, chip->cells, sizeof(chip->cells));
	if (ret)
		return ret;

	memset(chip->cells + SIM_DS28E05_PPA, 0, SIM_DS28E05_USER_BYTES - SIM_DS28E05_PPA);

	return 0;
}

static_assert(offsetof(struct sim_ds28e05, memory) == 0);

#define SIM_DS28E05_PAGES(name, member) \
	SIM_VALUE(name, struct sim_ds28e05, member, 0, SIM_DS28E05_USER_PAGES)

static const struct sim_value sim_ds28e05_values[] =
	SIM_ONEWIRE_MEMORY_VALUES(SIM_DS28E05_PAGES("write-protected", write_protected),
				  SIM_DS28E05_PAGES("eprom-mode", eprom_mode),
				  { });

const struct sim_model sim_ds28e05_models[] = {
	{
		.compatible = "fewwire,sim-ds28e05",
		.size = sizeof(struct sim_ds28e05),
		.values = sim_ds28e05_values,
		.setup = sim_ds28e05_setup,
		.power_on = sim_ds28e05_power_on,
		.changed = sim_ds28e05_changed,
	},
	{ }
};
