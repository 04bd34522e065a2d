// SPDX-License-Identifier: GPL-2.0-only
/*
 * Simulated Microchip 11AA and 11LC EEPROMs: their commands, on top of the link layer in
 * unio-slave.c.
 */

#include <linux/bitops.h>
#include <linux/container_of.h>
#include <linux/limits.h>
#include <linux/sizes.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "models.h"
#include "unio-slave.h"

#define SIM_11XX_PAGE		16
#define SIM_11XX_BLANK		0xff
#define SIM_11XX_WRITE_US	5000

/* The status register: write in progress, write enable latch, and block protection (BP). */
#define SIM_11XX_WIP		BIT(0)
#define SIM_11XX_WEL		BIT(1)
#define SIM_11XX_BP_SHIFT	2
#define SIM_11XX_BP_ALL		3

enum sim_11xx_command {
	SIM_11XX_NONE	= 0x00,
	SIM_11XX_READ	= 0x03,
	SIM_11XX_RDSR	= 0x05,
	SIM_11XX_CRRD	= 0x06,
	SIM_11XX_SETAL	= 0x67,
	SIM_11XX_WRITE	= 0x6c,
	SIM_11XX_ERAL	= 0x6d,
	SIM_11XX_WRSR	= 0x6e,
	SIM_11XX_WRDI	= 0x91,
	SIM_11XX_WREN	= 0x96,
};

/*
 * A part with a factory ID keeps it in the last bytes of the array, and ships with the top
 * quarter protected.
 */
struct sim_11xx_part {
	u16 size;
	u16 address;
	bool has_hold;
	u8 id_size;
	u8 id[8];
};

struct sim_11xx {
	struct sim_unio_slave slave;
	struct sim_event cycle_end;
	/* Settings and counters for simctl; see Documentation/models/unio.md. */
	s32 write_us;
	s32 protect;
	s32 worn;
	s32 wel;
	s32 write_cycles;

	u8 command;
	/* The command whose write cycle is running. */
	u8 cycle;
	u8 new_protect;
	/* The BP bits that the current RDSR shows. */
	u8 shown_protect;
	u16 size;
	u16 pointer;
	/* A bit for each byte of the page buffer that is to be stored. */
	u16 loaded;
	u8 page[SIM_11XX_PAGE];
	u8 memory[SZ_2K];
};

/* BP values of 1, 2 and 3 cover the top quarter, the top half and everything. */
static bool sim_11xx_pointer_protected(const struct sim_11xx *chip)
{
	return chip->protect &&
	       chip->pointer >= chip->size - (chip->size >> (SIM_11XX_BP_ALL - chip->protect));
}

/*
 * Copy the page buffer into the array. No command that moves the address pointer is
 * accepted during a write cycle, so the pointer is still in the right page.
 */
static void sim_11xx_store_page(struct sim_11xx *chip)
{
	u8 *page = chip->memory + round_down(chip->pointer, SIM_11XX_PAGE);
	unsigned int i;

	for (i = 0; i < SIM_11XX_PAGE; i++)
		if (chip->loaded & BIT(i))
			page[i] = chip->page[i];
}

/*
 * Finish the write cycle. If it lost power, a WRITE leaves its bytes erased but not
 * programmed, ERAL or SETAL fills only half of the array, and WRSR leaves the BP bits
 * unchanged.
 */
static void sim_11xx_finish_cycle(struct sim_11xx *chip, bool powered)
{
	size_t filled = powered ? chip->size : chip->size / 2;

	switch (chip->worn ? SIM_11XX_NONE : chip->cycle) {
	case SIM_11XX_WRITE:
		if (!powered)
			memset(chip->page, SIM_11XX_BLANK, sizeof(chip->page));
		sim_11xx_store_page(chip);
		break;
	case SIM_11XX_ERAL:
	case SIM_11XX_SETAL:
		memset(chip->memory, chip->cycle == SIM_11XX_ERAL ? 0x00 : 0xff, filled);
		break;
	case SIM_11XX_WRSR:
		if (powered)
			chip->protect = chip->new_protect;
		break;
	}

	chip->cycle = SIM_11XX_NONE;
	chip->wel = 0;
}

static void sim_11xx_cycle_end(struct sim_event *event, s64 now)
{
	sim_11xx_finish_cycle(container_of(event, struct sim_11xx, cycle_end), true);
}

static void sim_11xx_start_cycle(struct sim_11xx *chip, s64 now, s32 us)
{
	if (!chip->wel)
		return;

	chip->cycle = chip->command;
	chip->write_cycles++;
	sim_schedule(&chip->cycle_end, now + (s64)us * NSEC_PER_USEC);
}

/* Handle bytes 0 to 2 of READ and WRITE: the command, then the high and the low address byte. */
static int sim_11xx_address(struct sim_11xx *chip, unsigned int index, u8 byte, bool mak)
{
	if (!mak)
		return SIM_UNIO_NOSAK;

	if (index == 1)
		chip->pointer = (byte << 8 | (chip->pointer & 0xff)) & (chip->size - 1);
	else if (index == 2)
		chip->pointer = ((chip->pointer & 0xff00) | byte) & (chip->size - 1);

	return SIM_UNIO_SAK;
}

/* Return the next byte of a read. @index is the number of data bytes already sent. */
static int sim_11xx_read(struct sim_11xx *chip, unsigned int index, bool mak)
{
	if (index)
		chip->pointer = (chip->pointer + 1) & (chip->size - 1);
	else if (!mak)
		return SIM_UNIO_NOSAK;

	return chip->memory[chip->pointer];
}

static int sim_11xx_write(struct sim_11xx *chip, s64 now, u8 byte, bool mak)
{
	unsigned int column = chip->pointer % SIM_11XX_PAGE;

	chip->page[column] = byte;
	if (!sim_11xx_pointer_protected(chip))
		chip->loaded |= BIT(column);
	chip->pointer = chip->pointer - column + (column + 1) % SIM_11XX_PAGE;

	if (!mak)
		sim_11xx_start_cycle(chip, now, chip->write_us);

	return SIM_UNIO_SAK;
}

static int sim_11xx_read_status(struct sim_11xx *chip, unsigned int index, bool mak)
{
	u8 status;

	if (!index) {
		if (!mak)
			return SIM_UNIO_NOSAK;
		chip->shown_protect = chip->cycle == SIM_11XX_WRSR ? chip->new_protect :
								     chip->protect;
	}

	status = chip->shown_protect << SIM_11XX_BP_SHIFT;
	if (chip->wel)
		status |= SIM_11XX_WEL;
	if (chip->cycle)
		status |= SIM_11XX_WIP;

	return status;
}

static int sim_11xx_write_status(struct sim_11xx *chip, s64 now, unsigned int index, u8 byte,
				 bool mak)
{
	if (!index)
		return mak ? SIM_UNIO_SAK : SIM_UNIO_NOSAK;
	if (mak)
		return SIM_UNIO_NOSAK;

	chip->new_protect = byte >> SIM_11XX_BP_SHIFT & SIM_11XX_BP_ALL;
	sim_11xx_start_cycle(chip, now, chip->write_us);

	return SIM_UNIO_SAK;
}

static int sim_11xx_reply(struct sim_unio_slave *slave, s64 now, unsigned int index, u8 byte,
			  bool mak)
{
	struct sim_11xx *chip = container_of(slave, struct sim_11xx, slave);

	if (!index) {
		if (chip->cycle && byte != SIM_11XX_RDSR && byte != SIM_11XX_WREN &&
		    byte != SIM_11XX_WRDI)
			return SIM_UNIO_NOSAK;
		chip->command = byte;
	}

	switch (chip->command) {
	case SIM_11XX_READ:
		if (index <= 2 && sim_11xx_address(chip, index, byte, mak) == SIM_UNIO_NOSAK)
			return SIM_UNIO_NOSAK;
		return index < 2 ? SIM_UNIO_SAK : sim_11xx_read(chip, index - 2, mak);
	case SIM_11XX_CRRD:
		return sim_11xx_read(chip, index, mak);
	case SIM_11XX_WRITE:
		if (index > 2)
			return sim_11xx_write(chip, now, byte, mak);
		chip->loaded = 0;
		return sim_11xx_address(chip, index, byte, mak);
	case SIM_11XX_RDSR:
		return sim_11xx_read_status(chip, index, mak);
	case SIM_11XX_WRSR:
		return sim_11xx_write_status(chip, now, index, byte, mak);
	case SIM_11XX_WREN:
	case SIM_11XX_WRDI:
		if (mak)
			return SIM_UNIO_NOSAK;
		chip->wel = chip->command == SIM_11XX_WREN;
		return SIM_UNIO_SAK;
	case SIM_11XX_ERAL:
	case SIM_11XX_SETAL:
		if (mak)
			return SIM_UNIO_NOSAK;
		if (!chip->protect)
			sim_11xx_start_cycle(chip, now, 2 * chip->write_us);
		return SIM_UNIO_SAK;
	default:
		return SIM_UNIO_NOSAK;
	}
}

static void sim_11xx_power_on(struct sim_device *dev, s64 now)
{
	struct sim_11xx *chip = dev->state;

	sim_11xx_finish_cycle(chip, false);
	/*
	 * The pointer is undefined at power-on. Make it nonzero, to catch a driver that
	 * assumes 0.
	 */
	chip->pointer = chip->size / 3;
	sim_unio_power_on(&chip->slave);
}

static void sim_11xx_observe(struct sim_device *dev, s64 now)
{
	struct sim_11xx *chip = dev->state;

	sim_unio_observe(&chip->slave, now);
}

static int sim_11xx_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	const struct sim_11xx_part *part = dev->model->data;
	struct sim_11xx *chip = dev->state;
	int ret;

	chip->slave.address = part->address;
	chip->slave.has_hold = part->has_hold;
	chip->slave.reply = sim_11xx_reply;
	ret = sim_unio_setup(&chip->slave, dev);
	if (ret)
		return ret;

	sim_event_init(&chip->cycle_end, dev, sim_11xx_cycle_end);
	chip->write_us = SIM_11XX_WRITE_US;
	chip->size = part->size;
	chip->protect = part->id_size ? 1 : 0;
	memset(chip->memory, SIM_11XX_BLANK, part->size);
	memcpy(chip->memory + part->size - part->id_size, part->id, part->id_size);
	dev->memory = chip->memory;
	dev->memory_size = part->size;

	return 0;
}

static const struct sim_value sim_11xx_values[] = {
	SIM_VALUE("skew", struct sim_11xx, slave.skew, -SIM_UNIO_SHIFT_MAX, SIM_UNIO_SHIFT_MAX),
	SIM_VALUE("jitter", struct sim_11xx, slave.jitter, 0, SIM_UNIO_SHIFT_MAX),
	SIM_VALUE("seed", struct sim_11xx, slave.seed, 0, S32_MAX),
	SIM_VALUE("write-us", struct sim_11xx, write_us, 0, 10 * USEC_PER_SEC),
	SIM_VALUE("protect", struct sim_11xx, protect, 0, SIM_11XX_BP_ALL),
	SIM_VALUE("worn", struct sim_11xx, worn, 0, 1),
	SIM_COUNTER("wel", struct sim_11xx, wel),
	SIM_COUNTER("commands", struct sim_11xx, slave.commands),
	SIM_COUNTER("aborts", struct sim_11xx, slave.aborts),
	SIM_COUNTER("holds", struct sim_11xx, slave.holds),
	SIM_COUNTER("standbys", struct sim_11xx, slave.standbys),
	SIM_COUNTER("write-cycles", struct sim_11xx, write_cycles),
	{ }
};

#define SIM_11XX(name, bytes, ...) {						\
	.compatible = "fewwire,sim-" name,					\
	.size = sizeof(struct sim_11xx),					\
	.data = &(const struct sim_11xx_part){ .size = (bytes), __VA_ARGS__ },	\
	.values = sim_11xx_values,						\
	.setup = sim_11xx_setup,						\
	.power_on = sim_11xx_power_on,						\
	.observe = sim_11xx_observe,						\
}

const struct sim_model sim_11xx_models[] = {
	SIM_11XX("11xx010", SZ_128, .address = 0xa0),
	SIM_11XX("11xx020", SZ_256, .address = 0xa0),
	SIM_11XX("11xx040", SZ_512, .address = 0xa0),
	SIM_11XX("11xx080", SZ_1K, .address = 0xa0),
	SIM_11XX("11xx160", SZ_2K, .address = 0xa0),
	SIM_11XX("11xx161", SZ_2K, .address = 0xa1),
	SIM_11XX("11aa02e48", SZ_256, .address = 0xa0,
		 .id_size = 6, .id = { 0x00, 0x04, 0xa3, 0x12, 0x34, 0x56 }),
	SIM_11XX("11aa02e64", SZ_256, .address = 0xa0,
		 .id_size = 8, .id = { 0x00, 0x04, 0xa3, 0x12, 0x34, 0x56, 0x78, 0x90 }),
	/* The manufacturer's code, the device's, and a serial number. */
	SIM_11XX("11aa02uid", SZ_256, .address = 0xa0,
		 .id_size = 6, .id = { 0x29, 0x11, 0x12, 0x34, 0x56, 0x78 }),
	/* An imaginary part with Hold and a 12-bit address, which the real parts lack. */
	SIM_11XX("unio-hold", SZ_2K, .address = 0xa5c, .has_hold = true),
	{ }
};
