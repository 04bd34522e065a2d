// SPDX-License-Identifier: GPL-2.0-only
/*
 * A simulated Winbond W25X10, a 128 KiB SPI NOR flash, with one data line in each
 * direction.
 */

#include <linux/bitfield.h>
#include <linux/bits.h>
#include <linux/container_of.h>
#include <linux/sizes.h>
#include <linux/string.h>
#include <linux/time64.h>

#include "models.h"
#include "spi-port.h"

#define W25_BYTES		SZ_128K
#define W25_PAGE		256
/* The length of an instruction with its address. */
#define W25_HEAD_BYTES		4

/* The status register. WEL is the write enable latch. */
#define W25_BUSY		BIT(0)
#define W25_WEL			BIT(1)
#define W25_PROTECT		GENMASK(3, 2)
#define W25_PROTECT_BOTTOM	BIT(5)
#define W25_WRITABLE		0xbc

enum w25_instruction {
	W25_IGNORED = 0x00,
	W25_WRITE_STATUS = 0x01,
	W25_PROGRAM = 0x02,
	W25_READ = 0x03,
	W25_WRITE_DISABLE = 0x04,
	W25_READ_STATUS = 0x05,
	W25_WRITE_ENABLE = 0x06,
	W25_FAST_READ = 0x0b,
	W25_ERASE_4K = 0x20,
	W25_ERASE_32K = 0x52,
	W25_ERASE_CHIP_ALT = 0x60,
	W25_READ_ID = 0x9f,
	W25_ERASE_CHIP = 0xc7,
	W25_ERASE_64K = 0xd8,
};

struct w25_chip {
	struct sim_spi_port port;
	struct sim_device *dev;

	u32 clocks;
	u32 address;
	u8 instruction;
	bool sending;
	u8 out;
	s64 busy_until;

	/* Settings and counters for simctl; see Documentation/models/spi.md. */
	s32 status;
	s32 wel;
	s32 program_us;
	s32 sector_erase_us;
	s32 block_erase_us;
	s32 chip_erase_us;
	s32 status_us;
	s32 reads;
	s32 programs;
	s32 erases;
	s32 refused;

	u8 page[W25_PAGE];
	u8 memory[W25_BYTES];
};

static const u8 w25_id[] = { 0xef, 0x30, 0x11 };

static const struct sim_spi_timing w25_timing = {
	.half_period = 10,
	.cs_setup = 5,
	.cs_hold = 5,
	.cs_inactive = 100,
	.data_setup = 2,
	.data_hold = 5,
	.output_delay = 8,
};

static u8 w25_status(const struct w25_chip *chip, s64 now)
{
	u8 status = chip->status & W25_WRITABLE;

	if (now < chip->busy_until)
		return status | W25_WEL | W25_BUSY;

	return chip->wel ? status | W25_WEL : status;
}

static void w25_answer(struct w25_chip *chip, u8 byte)
{
	chip->sending = true;
	chip->out = byte;
}

static void w25_begin(struct w25_chip *chip, s64 now, u8 instruction)
{
	if (now < chip->busy_until && instruction != W25_READ_STATUS) {
		sim_violation(chip->dev, now, "instruction while busy", instruction);
		return;
	}

	chip->instruction = instruction;
	if (instruction == W25_PROGRAM)
		memset(chip->page, 0xff, W25_PAGE);
	else if (instruction == W25_READ || instruction == W25_FAST_READ)
		chip->reads++;
}

/* Handle the end of a byte. This is out of line to keep the other edges fast. */
static noinline void w25_end_byte(struct w25_chip *chip, s64 now)
{
	u32 bytes = chip->clocks / BITS_PER_BYTE;

	if (bytes == 1)
		w25_begin(chip, now, chip->port.in);
	else if (bytes == W25_HEAD_BYTES)
		chip->address = chip->port.in % W25_BYTES;

	switch (chip->instruction) {
	case W25_FAST_READ:
		/* Fast Read has a dummy byte between the address and the data. */
		if (bytes == W25_HEAD_BYTES)
			break;
		fallthrough;
	case W25_READ:
		if (bytes >= W25_HEAD_BYTES)
			w25_answer(chip, chip->memory[chip->address++ % W25_BYTES]);
		break;
	case W25_PROGRAM:
		if (bytes > W25_HEAD_BYTES)
			chip->page[(chip->address + bytes - W25_HEAD_BYTES - 1) % W25_PAGE] =
				chip->port.in;
		break;
	case W25_READ_STATUS:
		w25_answer(chip, w25_status(chip, now));
		break;
	case W25_READ_ID:
		w25_answer(chip, bytes - 1 < sizeof(w25_id) ? w25_id[bytes - 1] : 0);
		break;
	}
}

static void w25_clock(struct sim_pin *pin, s64 now, bool level)
{
	struct w25_chip *chip = container_of(pin, struct w25_chip, port.sck);

	if (!sim_spi_clock(&chip->port, now))
		return;

	if (!level) {
		if (chip->sending)
			sim_spi_send(&chip->port, now, chip->out >> 7);
		return;
	}

	if (chip->sending)
		chip->out <<= 1;
	else
		sim_spi_sample(&chip->port, now);
	if (!(++chip->clocks % BITS_PER_BYTE))
		w25_end_byte(chip, now);
}

/*
 * Return true if the frame had exactly @bytes bytes, or with @or_more any larger number of
 * whole bytes. Otherwise report a violation.
 */
static bool w25_check_length(struct w25_chip *chip, s64 now, u32 bytes, bool or_more)
{
	if (chip->clocks == bytes * BITS_PER_BYTE ||
	    (or_more && chip->clocks > bytes * BITS_PER_BYTE && !(chip->clocks % BITS_PER_BYTE)))
		return true;

	sim_violation(chip->dev, now, "wrong number of clocks", chip->clocks);

	return false;
}

/*
 * Return true if the @size bytes at the address are protected. Protection level 0 covers
 * nothing, level 1 the top or bottom half, and the higher levels the whole array.
 */
static bool w25_protected(const struct w25_chip *chip, u32 size)
{
	unsigned int level = FIELD_GET(W25_PROTECT, chip->status);

	if (level != 1 || size == W25_BYTES)
		return level != 0;
	if (chip->status & W25_PROTECT_BOTTOM)
		return chip->address < W25_BYTES / 2;

	return chip->address >= W25_BYTES / 2;
}

/*
 * Start a write cycle for the aligned block of @size bytes that contains the address, or
 * for the status register if @size is 0. Returns false if WEL is clear or the block is
 * protected.
 */
static bool w25_start_cycle(struct w25_chip *chip, s64 now, u32 size, s32 us)
{
	if (!chip->wel || (size && w25_protected(chip, size))) {
		chip->refused++;
		return false;
	}

	chip->wel = 0;
	chip->address &= ~(size - 1);
	chip->busy_until = now + (s64)us * NSEC_PER_USEC;

	return true;
}

static void w25_program(struct w25_chip *chip, s64 now)
{
	unsigned int i;

	if (!w25_check_length(chip, now, W25_HEAD_BYTES + 1, true) ||
	    !w25_start_cycle(chip, now, W25_PAGE, chip->program_us))
		return;

	for (i = 0; i < W25_PAGE; i++)
		chip->memory[chip->address + i] &= chip->page[i];
	chip->programs++;
}

static void w25_erase(struct w25_chip *chip, s64 now, u32 size, s32 us)
{
	if (!w25_check_length(chip, now, size == W25_BYTES ? 1 : W25_HEAD_BYTES, false) ||
	    !w25_start_cycle(chip, now, size, us))
		return;

	memset(chip->memory + chip->address, 0xff, size);
	chip->erases++;
}

/* Execute an instruction that takes effect when the chip is deselected. */
static void w25_end_frame(struct w25_chip *chip, s64 now)
{
	switch (chip->instruction) {
	case W25_WRITE_ENABLE:
	case W25_WRITE_DISABLE:
		if (w25_check_length(chip, now, 1, false))
			chip->wel = chip->instruction == W25_WRITE_ENABLE;
		break;
	case W25_WRITE_STATUS:
		if (w25_check_length(chip, now, 2, false) &&
		    w25_start_cycle(chip, now, 0, chip->status_us))
			chip->status = chip->port.in & W25_WRITABLE;
		break;
	case W25_PROGRAM:
		w25_program(chip, now);
		break;
	case W25_ERASE_4K:
		w25_erase(chip, now, SZ_4K, chip->sector_erase_us);
		break;
	case W25_ERASE_32K:
		w25_erase(chip, now, SZ_32K, chip->block_erase_us);
		break;
	case W25_ERASE_64K:
		w25_erase(chip, now, SZ_64K, chip->block_erase_us);
		break;
	case W25_ERASE_CHIP:
	case W25_ERASE_CHIP_ALT:
		w25_erase(chip, now, W25_BYTES, chip->chip_erase_us);
		break;
	}
}

static void w25_select(struct sim_pin *pin, s64 now, bool level)
{
	struct w25_chip *chip = container_of(pin, struct w25_chip, port.cs);

	if (level) {
		if (sim_spi_deselect(&chip->port, now))
			w25_end_frame(chip, now);
	} else if (sim_spi_select(&chip->port, now)) {
		chip->clocks = 0;
		chip->address = 0;
		chip->instruction = W25_IGNORED;
		chip->sending = false;
	}
}

static void w25_power_on(struct sim_device *dev, s64 now)
{
	struct w25_chip *chip = dev->state;

	sim_spi_power_on(&chip->port);
	chip->wel = 0;
	chip->busy_until = 0;
}

static int w25_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct w25_chip *chip = dev->state;

	chip->dev = dev;
	chip->port.timing = w25_timing;
	chip->program_us = 1500;
	chip->sector_erase_us = 150 * USEC_PER_MSEC;
	chip->block_erase_us = USEC_PER_SEC;
	chip->chip_erase_us = 3 * USEC_PER_SEC;
	chip->status_us = 10 * USEC_PER_MSEC;
	dev->memory = memset(chip->memory, 0xff, W25_BYTES);
	dev->memory_size = W25_BYTES;

	return sim_spi_init(&chip->port, dev, w25_select, w25_clock);
}

#define W25_TIME(name, member)	SIM_VALUE(name, struct w25_chip, member, 0, 100 * USEC_PER_SEC)

static const struct sim_value w25_values[] = {
	SIM_VALUE("output-delay-ns", struct w25_chip, port.timing.output_delay, 0, NSEC_PER_MSEC),
	W25_TIME("program-us", program_us),
	W25_TIME("sector-erase-us", sector_erase_us),
	W25_TIME("block-erase-us", block_erase_us),
	W25_TIME("chip-erase-us", chip_erase_us),
	W25_TIME("status-us", status_us),
	SIM_VALUE("status", struct w25_chip, status, 0, W25_WRITABLE),
	SIM_VALUE("wel", struct w25_chip, wel, 0, 1),
	SIM_COUNTER("reads", struct w25_chip, reads),
	SIM_COUNTER("programs", struct w25_chip, programs),
	SIM_COUNTER("erases", struct w25_chip, erases),
	SIM_COUNTER("refused", struct w25_chip, refused),
	{ }
};

const struct sim_model sim_w25x_models[] = {
	{
		.compatible = "fewwire,sim-w25x10",
		.size = sizeof(struct w25_chip),
		.values = w25_values,
		.setup = w25_setup,
		.power_on = w25_power_on,
	},
	{ }
};
