// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS2430A: one page of EEPROM, and a one-time programmable application register.
 */

#include <linux/container_of.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "models.h"
#include "onewire-memory.h"

#define SIM_DS2430A_FAMILY		0x14

#define SIM_DS2430A_WRITE_SCRATCHPAD	0x0f
#define SIM_DS2430A_COPY_SCRATCHPAD	0x55
#define SIM_DS2430A_COPY_AND_LOCK	0x5a
#define SIM_DS2430A_READ_STATUS		0x66
#define SIM_DS2430A_WRITE_REGISTER	0x99
#define SIM_DS2430A_READ_SCRATCHPAD	0xaa
#define SIM_DS2430A_READ_REGISTER	0xc3
#define SIM_DS2430A_READ_MEMORY		0xf0

#define SIM_DS2430A_COPY_KEY		0xa5
#define SIM_DS2430A_STATUS_KEY		0x00
#define SIM_DS2430A_LOCKED		0xfc

#define SIM_DS2430A_PAGE		32
#define SIM_DS2430A_REGISTER		8
#define SIM_DS2430A_PROGRAM_NS		(10 * NSEC_PER_MSEC)

struct sim_ds2430a {
	struct sim_onewire_memory memory;
	struct {
		u8 data[SIM_DS2430A_PAGE];
		u8 application[SIM_DS2430A_REGISTER];
		u8 status;
	} cells;

	u8 scratchpad[SIM_DS2430A_PAGE];
	u8 register_scratchpad[SIM_DS2430A_REGISTER];
	u8 command;
	u8 address;
};

static struct sim_ds2430a *to_ds2430a(struct sim_onewire_slave *slave)
{
	return container_of(slave, struct sim_ds2430a, memory.slave);
}

static bool sim_ds2430a_locked(const struct sim_ds2430a *chip)
{
	return chip->cells.status != SIM_ONEWIRE_BLANK;
}

static void sim_ds2430a_programmed(struct sim_onewire_memory *memory)
{
	struct sim_ds2430a *chip = to_ds2430a(&memory->slave);

	sim_onewire_memory_end(memory);
	if (memory->worn)
		return;

	if (chip->command == SIM_DS2430A_COPY_SCRATCHPAD) {
		memcpy(chip->cells.data, chip->scratchpad, SIM_DS2430A_PAGE);
	} else {
		memcpy(chip->cells.application, chip->register_scratchpad, SIM_DS2430A_REGISTER);
		chip->cells.status = SIM_DS2430A_LOCKED;
	}
}

static int sim_ds2430a_copy(struct sim_ds2430a *chip, s64 now, u8 key)
{
	bool to_register = chip->command == SIM_DS2430A_COPY_AND_LOCK;

	if (key != SIM_DS2430A_COPY_KEY || (to_register && sim_ds2430a_locked(chip)))
		return sim_onewire_memory_end(&chip->memory);

	if (!to_register && !chip->memory.worn)
		memset(chip->cells.data, SIM_ONEWIRE_BLANK, SIM_DS2430A_PAGE);

	return sim_onewire_program(&chip->memory, now, SIM_DS2430A_PROGRAM_NS);
}

/* Handle a byte after the command byte. The @first one is an address or a key. */
static int sim_ds2430a_step(struct sim_ds2430a *chip, s64 now, bool first, u8 byte)
{
	struct sim_onewire_memory *memory = &chip->memory;
	const u8 *application;

	switch (chip->command) {
	case SIM_DS2430A_WRITE_SCRATCHPAD:
		if (!first)
			chip->scratchpad[chip->address++ % SIM_DS2430A_PAGE] = byte;
		return SIM_ONEWIRE_RECEIVE;
	case SIM_DS2430A_WRITE_REGISTER:
		if (!first)
			chip->register_scratchpad[chip->address++ % SIM_DS2430A_REGISTER] = byte;
		return SIM_ONEWIRE_RECEIVE;
	case SIM_DS2430A_READ_SCRATCHPAD:
		return chip->scratchpad[chip->address++ % SIM_DS2430A_PAGE] ^
		       (first ? sim_onewire_wrong_bit(&memory->bad_crcs) : 0);
	case SIM_DS2430A_READ_MEMORY:
		return chip->scratchpad[chip->address++ % SIM_DS2430A_PAGE] ^
		       (first ? sim_onewire_wrong_bit(&memory->bad_reads) : 0);
	case SIM_DS2430A_READ_REGISTER:
		application = sim_ds2430a_locked(chip) ? chip->cells.application :
							 chip->register_scratchpad;
		return application[chip->address++ % SIM_DS2430A_REGISTER] ^
		       (first ? sim_onewire_wrong_bit(&memory->bad_reads) : 0);
	case SIM_DS2430A_READ_STATUS:
		if (first && byte == SIM_DS2430A_STATUS_KEY)
			return chip->cells.status;
		return sim_onewire_memory_end(memory);
	case SIM_DS2430A_COPY_SCRATCHPAD:
	case SIM_DS2430A_COPY_AND_LOCK:
		return sim_ds2430a_copy(chip, now, byte);
	default:
		sim_onewire_wait_reset(&memory->slave.link);
		return SIM_ONEWIRE_DONE;
	}
}

static int sim_ds2430a_reply(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte)
{
	struct sim_ds2430a *chip = to_ds2430a(slave);

	if (!index) {
		chip->command = byte;
		if (byte == SIM_DS2430A_READ_MEMORY)
			memcpy(chip->scratchpad, chip->cells.data, SIM_DS2430A_PAGE);
		return SIM_ONEWIRE_RECEIVE;
	}

	if (index == 1)
		chip->address = byte;

	return sim_ds2430a_step(chip, now, index == 1, byte);
}

static void sim_ds2430a_power_on(struct sim_device *dev, s64 now)
{
	struct sim_ds2430a *chip = dev->state;

	memset(chip->scratchpad, SIM_ONEWIRE_BLANK, SIM_DS2430A_PAGE);
	memset(chip->register_scratchpad, SIM_ONEWIRE_BLANK, SIM_DS2430A_REGISTER);
	sim_onewire_power_on(&chip->memory.slave, now);
}

static int sim_ds2430a_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds2430a *chip = dev->state;
	struct sim_onewire_slave *slave = &chip->memory.slave;

	chip->memory.programmed = sim_ds2430a_programmed;
	slave->family = SIM_DS2430A_FAMILY;
	slave->reply = sim_ds2430a_reply;
	slave->link.standard = &sim_ds2430a_standard;

	return sim_onewire_memory_setup(&chip->memory, dev, (u8 *)&chip->cells,
					sizeof(chip->cells));
}

static_assert(offsetof(struct sim_ds2430a, memory) == 0);

static const struct sim_value sim_ds2430a_values[] = SIM_ONEWIRE_MEMORY_VALUES({ });

const struct sim_model sim_ds2430a_models[] = {
	{
		.compatible = "fewwire,sim-ds2430a",
		.size = sizeof(struct sim_ds2430a),
		.values = sim_ds2430a_values,
		.setup = sim_ds2430a_setup,
		.power_on = sim_ds2430a_power_on,
	},
	{ }
};
