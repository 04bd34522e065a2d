// SPDX-License-Identifier: GPL-2.0-only
/*
 * The EEPROMs with the registers TA1, TA2 and E/S: DS2431, DS2433, DS24B33 and DS28EC20.
 */

#include <linux/bits.h>
#include <linux/container_of.h>
#include <linux/minmax.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "models.h"
#include "onewire-eeprom.h"

#define SIM_DS243X_WRITE		0x0f
#define SIM_DS243X_COPY			0x55
#define SIM_DS243X_EXTENDED_READ	0xa5
#define SIM_DS243X_READ			0xaa
#define SIM_DS243X_READ_MEMORY		0xf0

/* The flags of the E/S register: partial byte, and authorization accepted. */
#define SIM_DS243X_PF			BIT(5)
#define SIM_DS243X_AA			BIT(7)

#define SIM_DS243X_COPIED		0xaa
#define SIM_DS2433_SIZE			512

/* The values of a protection byte. Either value also activates a lock byte. */
#define SIM_DS243X_PROTECT		0x55
#define SIM_DS243X_EPROM		0xaa
/* The values of the factory byte, which controls the user bytes after it. */
#define SIM_DS243X_USER_OPEN		0x55
#define SIM_DS243X_USER_LOCKED		0xaa

static struct sim_ds243x *to_ds243x(struct sim_onewire_slave *slave)
{
	return container_of(slave, struct sim_ds243x, memory.slave);
}

/* Return true if the protection or lock byte at @address is active. */
static bool sim_ds243x_is_set(const struct sim_ds243x *chip, unsigned int address)
{
	return chip->cells[address] == SIM_DS243X_PROTECT ||
	       chip->cells[address] == SIM_DS243X_EPROM;
}

static u8 sim_ds243x_block_mode(const struct sim_ds243x *chip, unsigned int address)
{
	const struct sim_ds243x_registers *registers = chip->part->registers;

	return chip->cells[registers->start + address / registers->block];
}

/*
 * Return the byte that the scratchpad stores when @byte is written for @address. The chip
 * applies its write protection at this point, and not during the copy.
 */
static u8 sim_ds243x_apply_protection(const struct sim_ds243x *chip, unsigned int address, u8 byte)
{
	const struct sim_ds243x_registers *registers = chip->part->registers;
	bool locked;

	if (!registers || address > registers->factory + registers->user_bytes)
		return byte;

	if (address < registers->start) {
		u8 mode = sim_ds243x_block_mode(chip, address);

		if (mode == SIM_DS243X_EPROM)
			byte &= chip->cells[address];
		locked = mode == SIM_DS243X_PROTECT;
	} else if (address < registers->start + registers->start / registers->block ||
		   address == registers->block_lock || address == registers->page_lock) {
		locked = sim_ds243x_is_set(chip, address);
	} else if (address > registers->factory) {
		locked = chip->cells[registers->factory] == SIM_DS243X_USER_LOCKED;
	} else {
		locked = address == registers->factory;
	}

	return locked ? chip->cells[address] : byte;
}

static bool sim_ds243x_may_copy(const struct sim_ds243x *chip)
{
	const struct sim_ds243x_part *part = chip->part;
	const struct sim_ds243x_registers *registers = part->registers;

	if (chip->status & SIM_DS243X_PF || chip->bad_sequence)
		return false;
	if (part->whole_rows && chip->target & part->last)
		return false;
	if (!registers)
		return true;
	if (chip->target >= registers->start)
		return chip->target < registers->end &&
		       !sim_ds243x_is_set(chip, registers->page_lock);

	return !sim_ds243x_is_set(chip, registers->block_lock) ||
	       sim_ds243x_block_mode(chip, chip->target) != SIM_DS243X_PROTECT;
}

static void sim_ds243x_store_range(struct sim_ds243x *chip, int from, int to, bool erase)
{
	if (from >= to)
		return;

	if (erase)
		memset(chip->cells + from, SIM_ONEWIRE_BLANK, to - from);
	else
		memcpy(chip->cells + from, chip->scratchpad + (from & chip->part->last), to - from);
}

/* Erase or program the memory at the scratchpad's target, except for read-only bytes. */
static void sim_ds243x_store(struct sim_ds243x *chip, bool erase)
{
	const struct sim_ds243x_part *part = chip->part;
	const struct sim_ds243x_registers *registers = part->registers;
	int end = (chip->target & ~part->last) + (chip->status & part->last) + 1;
	int start = chip->target;
	int user;

	if (chip->memory.worn)
		return;

	if (!registers) {
		sim_ds243x_store_range(chip, start, end, erase);
		return;
	}

	user = registers->factory + 1;
	sim_ds243x_store_range(chip, start, min_t(int, end, registers->factory), erase);
	sim_ds243x_store_range(chip, max(start, user), min(end, user + registers->user_bytes),
			       erase);
}

static void sim_ds243x_programmed(struct sim_onewire_memory *memory)
{
	struct sim_ds243x *chip = to_ds243x(&memory->slave);

	sim_ds243x_store(chip, false);
	chip->status |= SIM_DS243X_AA;
	sim_onewire_repeat(&memory->slave, SIM_DS243X_COPIED);
}

/* Return the low or @high byte of the inverted CRC. The high byte also restarts the CRC. */
u8 sim_ds243x_crc_byte(struct sim_ds243x *chip, bool high)
{
	u16 inverted = ~chip->crc;

	if (!high)
		return inverted ^ sim_onewire_wrong_bit(&chip->memory.bad_crcs);

	chip->crc = 0;

	return inverted >> BITS_PER_BYTE;
}

/* End a command with its CRC, of which @sent bytes have already been sent. */
static int sim_ds243x_send_crc(struct sim_ds243x *chip, unsigned int sent)
{
	if (sent == sizeof(chip->crc))
		return sim_onewire_memory_end(&chip->memory);

	return sim_ds243x_crc_byte(chip, sent);
}

static int sim_ds243x_write(struct sim_ds243x *chip, unsigned int index, u8 byte)
{
	const struct sim_ds243x_part *part = chip->part;
	unsigned int offset;

	if (index < SIM_DS243X_TA2) {
		sim_ds243x_add_to_crc(chip, byte);
		if (part->extended)
			chip->status |= SIM_DS243X_PF;
		return SIM_ONEWIRE_RECEIVE;
	}

	if (index == SIM_DS243X_TA2) {
		sim_ds243x_add_to_crc(chip, byte);
		chip->target = chip->address & part->address_mask;
		chip->status = chip->target & part->last;
		if (!part->extended)
			chip->status |= SIM_DS243X_PF;
		chip->bad_sequence = false;
		chip->filling = true;
		return SIM_ONEWIRE_RECEIVE;
	}

	offset = (chip->target & part->last) + index - SIM_DS243X_TA2 - 1;
	if (offset > part->last)
		return sim_ds243x_send_crc(chip, offset - part->last);

	sim_ds243x_add_to_crc(chip, byte);
	chip->scratchpad[offset] =
		sim_ds243x_apply_protection(chip, (chip->target & ~part->last) + offset, byte);
	chip->status = offset;
	chip->filling = offset < part->last;
	if (!chip->filling)
		return sim_ds243x_send_crc(chip, 0);

	if (part->whole_rows)
		chip->status |= SIM_DS243X_PF;

	return SIM_ONEWIRE_RECEIVE;
}

static int sim_ds243x_read(struct sim_ds243x *chip, unsigned int index, u8 byte)
{
	const struct sim_ds243x_part *part = chip->part;
	const u8 registers[] = { chip->target, chip->target >> 8, chip->status };
	unsigned int end = part->reads_to_ending ? chip->status & part->last : part->last;
	unsigned int offset;

	if (index < sizeof(registers)) {
		sim_ds243x_add_to_crc(chip, byte);
		return registers[index];
	}

	offset = (chip->target & part->last) + index - sizeof(registers);
	if (offset <= end + 1)
		sim_ds243x_add_to_crc(chip, byte);
	if (offset <= end)
		return chip->scratchpad[offset];
	if (!part->reads_with_crc)
		return sim_onewire_memory_end(&chip->memory);

	return sim_ds243x_send_crc(chip, offset - end - 1);
}

static int sim_ds243x_copy(struct sim_ds243x *chip, s64 now, unsigned int index, u8 byte)
{
	if (index < SIM_DS243X_ES)
		return SIM_ONEWIRE_RECEIVE;

	if (chip->address != chip->target || byte != chip->status || !sim_ds243x_may_copy(chip))
		return sim_onewire_memory_end(&chip->memory);

	sim_ds243x_store(chip, true);

	return sim_onewire_program(&chip->memory, now, chip->part->program_ns);
}

/* Return the byte at @address, with any injected fault. */
static int sim_ds243x_send_cell(struct sim_ds243x *chip, unsigned int index, unsigned int address)
{
	const struct sim_ds243x_part *part = chip->part;
	bool first = index == SIM_DS243X_TA2;

	if (first) {
		if (part->reads_move_target)
			chip->target = address;
		chip->bad_sequence = part->extended;
	}

	if (address >= part->size)
		return sim_onewire_memory_end(&chip->memory);

	if (first)
		return chip->cells[address] ^ sim_onewire_wrong_bit(&chip->memory.bad_reads);

	return chip->cells[address];
}

static int sim_ds243x_read_memory(struct sim_ds243x *chip, unsigned int index)
{
	unsigned int start = chip->address & chip->part->address_mask;

	if (index < SIM_DS243X_TA2)
		return SIM_ONEWIRE_RECEIVE;

	return sim_ds243x_send_cell(chip, index, start + index - SIM_DS243X_TA2);
}

/* Extended Read Memory sends a CRC after each page. The first also covers command and address. */
static int sim_ds243x_extended_read(struct sim_ds243x *chip, unsigned int index, u8 byte)
{
	const unsigned int page_with_crc = SIM_DS243X_PAGE + sizeof(chip->crc);
	unsigned int start = chip->address & chip->part->address_mask;
	unsigned int place, offset, address;

	if (index <= SIM_DS243X_TA2)
		sim_ds243x_add_to_crc(chip, byte);
	if (index < SIM_DS243X_TA2)
		return SIM_ONEWIRE_RECEIVE;

	place = start % SIM_DS243X_PAGE + index - SIM_DS243X_TA2;
	offset = place % page_with_crc;
	if (offset >= SIM_DS243X_PAGE)
		return sim_ds243x_crc_byte(chip, offset > SIM_DS243X_PAGE);

	address = (start / SIM_DS243X_PAGE + place / page_with_crc) * SIM_DS243X_PAGE + offset;
	if (address < chip->part->size)
		sim_ds243x_add_to_crc(chip, chip->cells[address]);

	return sim_ds243x_send_cell(chip, index, address);
}

/* Store the command byte and the address as they arrive. */
void sim_ds243x_parse_header(struct sim_ds243x *chip, unsigned int index, u8 byte)
{
	if (!index) {
		chip->command = byte;
		chip->crc = 0;
	} else if (index == SIM_DS243X_TA1) {
		chip->address = byte;
	} else if (index == SIM_DS243X_TA2) {
		chip->address |= byte << 8;
	}
}

int sim_ds243x_reply(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte)
{
	struct sim_ds243x *chip = to_ds243x(slave);

	sim_ds243x_parse_header(chip, index, byte);

	switch (chip->command) {
	case SIM_DS243X_WRITE:
		return sim_ds243x_write(chip, index, byte);
	case SIM_DS243X_READ:
		return sim_ds243x_read(chip, index, byte);
	case SIM_DS243X_COPY:
		return sim_ds243x_copy(chip, now, index, byte);
	case SIM_DS243X_READ_MEMORY:
		return sim_ds243x_read_memory(chip, index);
	case SIM_DS243X_EXTENDED_READ:
		if (chip->part->extended)
			return sim_ds243x_extended_read(chip, index, byte);
		fallthrough;
	default:
		sim_onewire_wait_reset(&slave->link);
		return SIM_ONEWIRE_DONE;
	}
}

static void sim_ds243x_reset(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial)
{
	struct sim_ds243x *chip = to_ds243x(slave);

	if (chip->filling && partial)
		chip->status |= SIM_DS243X_PF;
	chip->filling = false;
}

void sim_ds243x_power_on(struct sim_device *dev, s64 now)
{
	struct sim_ds243x *chip = dev->state;

	chip->target = 0;
	chip->status = SIM_DS243X_PF;
	chip->filling = false;
	memset(chip->scratchpad, SIM_ONEWIRE_BLANK, sizeof(chip->scratchpad));
	sim_onewire_power_on(&chip->memory.slave, now);
}

/* The model's data is a struct sim_ds243x_part, and its state begins with a struct sim_ds243x. */
int sim_ds243x_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	const struct sim_ds243x_part *part = dev->model->data;
	struct sim_ds243x *chip = dev->state;
	struct sim_onewire_slave *slave = &chip->memory.slave;
	int ret;

	chip->part = part;
	chip->memory.programmed = sim_ds243x_programmed;
	slave->family = part->family;
	slave->has_resume = part->has_resume;
	slave->reply = sim_ds243x_reply;
	slave->reset = sim_ds243x_reset;
	slave->link.standard = part->standard;
	slave->link.fast = part->fast;
	ret = sim_onewire_memory_setup(&chip->memory, dev, chip->cells, part->size);
	if (ret)
		return ret;

	if (part->registers)
		chip->cells[part->registers->factory] = SIM_DS243X_USER_OPEN;

	return 0;
}

static const struct sim_value sim_ds243x_values[] = SIM_ONEWIRE_MEMORY_VALUES({ });

static const struct sim_ds243x_registers sim_ds2431_registers = {
	.start = 0x80,
	.block = SIM_DS243X_PAGE,
	.block_lock = 0x84,
	.page_lock = 0x84,
	.factory = 0x85,
	.user_bytes = 2,
	.end = 0x90,
};

static const struct sim_ds243x_part sim_ds2431 = {
	.family = 0x2d,
	.size = 0x90,
	.address_mask = 0xffff,
	.last = 7,
	.has_resume = true,
	.whole_rows = true,
	.reads_to_ending = true,
	.reads_with_crc = true,
	.program_ns = 10 * NSEC_PER_MSEC,
	.registers = &sim_ds2431_registers,
	.standard = &sim_onewire_filtered,
	.fast = &sim_ds2431_overdrive,
};

static const struct sim_ds243x_part sim_ds2433 = {
	.family = 0x23,
	.size = SIM_DS2433_SIZE,
	.address_mask = SIM_DS2433_SIZE - 1,
	.last = SIM_DS243X_PAGE - 1,
	.reads_move_target = true,
	.program_ns = 5 * NSEC_PER_MSEC,
	.standard = &sim_onewire_classic,
	.fast = &sim_onewire_classic_overdrive,
};

static const struct sim_ds243x_part sim_ds24b33 = {
	.family = 0x23,
	.size = SIM_DS2433_SIZE,
	.address_mask = SIM_DS2433_SIZE - 1,
	.last = SIM_DS243X_PAGE - 1,
	.reads_move_target = true,
	.program_ns = 5 * NSEC_PER_MSEC,
	.standard = &sim_ds24b33_standard,
	.fast = &sim_ds28ea00_overdrive,
};

static const struct sim_ds243x_registers sim_ds28ec20_registers = {
	.start = 0xa00,
	.block = 8 * SIM_DS243X_PAGE,
	.block_lock = 0xa1e,
	.page_lock = 0xa1f,
	.factory = 0xa20,
	.end = 0xa20,
};

static const struct sim_ds243x_part sim_ds28ec20 = {
	.family = 0x43,
	.size = SIM_DS28EC20_SIZE,
	.address_mask = 0x0fff,
	.last = SIM_DS243X_PAGE - 1,
	.has_resume = true,
	.reads_with_crc = true,
	.reads_move_target = true,
	.extended = true,
	.program_ns = 10 * NSEC_PER_MSEC,
	.registers = &sim_ds28ec20_registers,
	.standard = &sim_onewire_filtered,
	.fast = &sim_ds28ec20_overdrive,
};

#define SIM_DS243X(name, part) {		\
	.compatible = "fewwire,sim-" name,	\
	.size = sizeof(struct sim_ds243x),	\
	.data = (part),				\
	.values = sim_ds243x_values,		\
	.setup = sim_ds243x_setup,		\
	.power_on = sim_ds243x_power_on,	\
}

const struct sim_model sim_ds243x_models[] = {
	SIM_DS243X("ds2431", &sim_ds2431),
	SIM_DS243X("ds2433", &sim_ds2433),
	SIM_DS243X("ds24b33", &sim_ds24b33),
	SIM_DS243X("ds28ec20", &sim_ds28ec20),
	{ }
};
