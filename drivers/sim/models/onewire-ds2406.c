// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS2406 dual addressable switch. The board has no 12 V, so its EPROM cannot be programmed.
 */

#include <linux/bitfield.h>
#include <linux/bits.h>
#include <linux/container_of.h>
#include <linux/string.h>

#include "models.h"
#include "onewire-function.h"
#include "onewire-pio.h"

#define SIM_DS2406_WRITE_MEMORY		0x0f
#define SIM_DS2406_WRITE_STATUS		0x55
#define SIM_DS2406_READ_STATUS		0xaa
#define SIM_DS2406_READ_MEMORY		0xf0
#define SIM_DS2406_CHANNEL_ACCESS	0xf5

/* The model keeps the status memory after the data memory. */
#define SIM_DS2406_DATA_SIZE		128
#define SIM_DS2406_STATUS_SIZE		8
#define SIM_DS2406_FACTORY		(SIM_DS2406_DATA_SIZE + 5)
#define SIM_DS2406_SRAM			(SIM_DS2406_DATA_SIZE + 7)

/* The status memory's byte of SRAM. */
#define SIM_DS2406_CSS_POLARITY		BIT(0)
#define SIM_DS2406_CSS_SOURCE		GENMASK(2, 1)
#define SIM_DS2406_CSS_CHANNELS		GENMASK(4, 3)
#define SIM_DS2406_CSS			GENMASK(4, 0)
#define SIM_DS2406_FLIP_FLOPS		GENMASK(6, 5)
#define SIM_DS2406_SUPPLY		BIT(7)

/* Channel Control Byte 1. */
#define SIM_DS2406_CRC			GENMASK(1, 0)
#define SIM_DS2406_CHS			GENMASK(3, 2)
#define SIM_DS2406_IC			BIT(4)
#define SIM_DS2406_TOG			BIT(5)
#define SIM_DS2406_IM			BIT(6)
#define SIM_DS2406_ALR			BIT(7)

/* The Channel Info Byte. Its bit 7 is SIM_DS2406_SUPPLY. */
#define SIM_DS2406_INFO_FLIP_FLOPS	GENMASK(1, 0)
#define SIM_DS2406_INFO_LEVELS		GENMASK(3, 2)
#define SIM_DS2406_INFO_ACTIVITY	GENMASK(5, 4)
#define SIM_DS2406_INFO_HAS_B		BIT(6)

#define SIM_DS2406_A			BIT(0)
#define SIM_DS2406_B			BIT(1)
#define SIM_DS2406_PINS			(SIM_DS2406_A | SIM_DS2406_B)

struct sim_ds2406 {
	struct sim_function fn;
	struct sim_pio pio;
	s32 channels;
	s32 parasite;
	u8 memory[SIM_DS2406_SRAM + 1];

	u8 scratchpad;
	u8 control;
	unsigned int bytes_since_crc;
	/* The flip-flop bits received so far. Synchronous mode applies them with B's bit. */
	u8 written;
};

static struct sim_ds2406 *to_ds2406(struct sim_function *fn)
{
	return container_of(fn, struct sim_ds2406, fn);
}

/* Evaluate the condition for Conditional Search. */
static bool sim_ds2406_meets_condition(const struct sim_ds2406 *chip)
{
	const u8 sources[] = { 0, chip->pio.activity, chip->pio.latches, chip->pio.pins };
	u8 css = chip->memory[SIM_DS2406_SRAM];
	bool level = sources[FIELD_GET(SIM_DS2406_CSS_SOURCE, css)] &
		     FIELD_GET(SIM_DS2406_CSS_CHANNELS, css);

	return level == FIELD_GET(SIM_DS2406_CSS_POLARITY, css);
}

/* The TO-92 package has no pin for channel B. */
static void sim_ds2406_drop_input_b(struct sim_ds2406 *chip)
{
	if (chip->channels == 1)
		chip->pio.inputs &= SIM_DS2406_A;
}

static void sim_ds2406_update(struct sim_function *fn)
{
	struct sim_ds2406 *chip = to_ds2406(fn);
	u8 *sram = &chip->memory[SIM_DS2406_SRAM];

	sim_ds2406_drop_input_b(chip);
	sim_pio_sense(&chip->pio);
	*sram &= SIM_DS2406_CSS;
	*sram |= FIELD_PREP(SIM_DS2406_FLIP_FLOPS, chip->pio.latches) |
		 FIELD_PREP(SIM_DS2406_SUPPLY, !chip->parasite);
	fn->slave.alarm = sim_ds2406_meets_condition(chip);
}

static bool sim_ds2406_in_status(const struct sim_function *fn)
{
	return fn->command == SIM_DS2406_READ_STATUS || fn->command == SIM_DS2406_WRITE_STATUS;
}

/* Return the index in chip->memory of the command's current address. */
static unsigned int sim_ds2406_memory_index(const struct sim_function *fn)
{
	if (sim_ds2406_in_status(fn))
		return SIM_DS2406_DATA_SIZE + fn->address % SIM_DS2406_STATUS_SIZE;

	return fn->address;
}

/* Increment the address. Return false at the end of the memory. */
static bool sim_ds2406_advance(struct sim_function *fn)
{
	unsigned int size = sim_ds2406_in_status(fn) ? SIM_DS2406_STATUS_SIZE :
						       SIM_DS2406_DATA_SIZE;

	return ++fn->address % size;
}

static int sim_ds2406_send_byte(struct sim_function *fn, sim_function_step *step)
{
	return sim_function_send(fn, to_ds2406(fn)->memory[sim_ds2406_memory_index(fn)], step);
}

static int sim_ds2406_read_next(struct sim_function *fn, s64 now, u8 byte)
{
	if (!sim_ds2406_advance(fn))
		return sim_function_send_crc(fn, sim_function_end);

	return sim_ds2406_send_byte(fn, sim_ds2406_read_next);
}

static int sim_ds2406_read(struct sim_function *fn, s64 now, u8 byte)
{
	sim_function_mask_address(fn, SIM_DS2406_DATA_SIZE - 1);

	return sim_ds2406_send_byte(fn, sim_ds2406_read_next);
}

static sim_function_step sim_ds2406_write_data;

static int sim_ds2406_verified(struct sim_function *fn, s64 now, u8 byte)
{
	if (!sim_ds2406_advance(fn))
		return sim_function_end(fn, now, byte);

	fn->crc = fn->address;

	return sim_function_receive(fn, sim_ds2406_write_data);
}

static int sim_ds2406_write_sram(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2406 *chip = to_ds2406(fn);

	if (byte == 0xff) {
		chip->memory[SIM_DS2406_SRAM] = chip->scratchpad;
		sim_pio_write(&chip->pio, FIELD_GET(SIM_DS2406_FLIP_FLOPS, chip->scratchpad));
		sim_ds2406_update(fn);
	} else {
		sim_function_violation(fn, now, "Write Status: no FFh after the CRC", byte);
	}

	return sim_ds2406_send_byte(fn, sim_ds2406_verified);
}

static int sim_ds2406_program(struct sim_function *fn, s64 now, u8 byte)
{
	if (sim_ds2406_memory_index(fn) == SIM_DS2406_SRAM)
		return sim_function_receive(fn, sim_ds2406_write_sram);

	return sim_ds2406_send_byte(fn, sim_ds2406_verified);
}

static int sim_ds2406_write_data(struct sim_function *fn, s64 now, u8 byte)
{
	to_ds2406(fn)->scratchpad = byte;

	return sim_function_send_crc(fn, sim_ds2406_program);
}

static int sim_ds2406_write(struct sim_function *fn, s64 now, u8 byte)
{
	sim_function_mask_address(fn, SIM_DS2406_DATA_SIZE - 1);

	return sim_function_receive(fn, sim_ds2406_write_data);
}

/* Return the channel to which bit @place of a data byte belongs. */
static u8 sim_ds2406_channel(const struct sim_ds2406 *chip, unsigned int place)
{
	u8 selected = FIELD_GET(SIM_DS2406_CHS, chip->control);

	return selected == SIM_DS2406_PINS ? BIT(place % 2) : selected;
}

/* Handle one bit that Channel Access writes. */
static void sim_ds2406_channel_bit(struct sim_onewire_slave *slave, unsigned int place, bool bit)
{
	struct sim_ds2406 *chip = container_of(slave, struct sim_ds2406, fn.slave);
	u8 synchronous = SIM_DS2406_IC | SIM_DS2406_CHS;
	u8 channel = sim_ds2406_channel(chip, place);

	if (!place && sim_function_corrupts_rx(&chip->fn))
		bit = !bit;
	chip->written = (chip->written & ~channel) | (bit ? channel : 0);
	if ((chip->control & synchronous) == synchronous && channel == SIM_DS2406_A)
		return;

	sim_pio_write(&chip->pio, chip->written);
	sim_ds2406_update(&chip->fn);
}

static sim_function_step sim_ds2406_channel_data;

static int sim_ds2406_channel_byte_done(struct sim_function *fn, s64 now, u8 byte)
{
	static const u8 bytes_per_crc[] = { 0, 1, 8, 32 };
	struct sim_ds2406 *chip = to_ds2406(fn);

	fn->slave.received = NULL;
	if (chip->control & SIM_DS2406_TOG)
		chip->control ^= SIM_DS2406_IM;
	if (++chip->bytes_since_crc != bytes_per_crc[FIELD_GET(SIM_DS2406_CRC, chip->control)])
		return sim_ds2406_channel_data(fn, now, byte);

	chip->bytes_since_crc = 0;

	return sim_function_send_crc(fn, sim_ds2406_channel_data);
}

static int sim_ds2406_channel_data(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2406 *chip = to_ds2406(fn);
	unsigned int place;
	u8 levels = 0;

	if (!(chip->control & SIM_DS2406_IM)) {
		chip->written = chip->pio.latches;
		fn->slave.received = sim_ds2406_channel_bit;
		return sim_function_receive(fn, sim_ds2406_channel_byte_done);
	}

	for (place = 0; place < BITS_PER_BYTE; place++)
		if (chip->pio.pins & sim_ds2406_channel(chip, place))
			levels |= BIT(place);

	return sim_function_send(fn, levels, sim_ds2406_channel_byte_done);
}

static int sim_ds2406_control_2(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2406 *chip = to_ds2406(fn);
	u8 info = FIELD_PREP(SIM_DS2406_INFO_FLIP_FLOPS, chip->pio.latches) |
		  FIELD_PREP(SIM_DS2406_INFO_LEVELS, chip->pio.pins) |
		  FIELD_PREP(SIM_DS2406_INFO_ACTIVITY, chip->pio.activity) |
		  FIELD_PREP(SIM_DS2406_INFO_HAS_B, chip->channels == 2) |
		  FIELD_PREP(SIM_DS2406_SUPPLY, !chip->parasite);

	if (byte != 0xff)
		sim_function_violation(fn, now, "Channel Control Byte 2: not FFh", byte);
	chip->bytes_since_crc = 0;

	return sim_function_send(fn, info, sim_ds2406_channel_data);
}

static int sim_ds2406_control_1(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2406 *chip = to_ds2406(fn);

	if (!(byte & SIM_DS2406_CHS)) {
		sim_function_violation(fn, now, "Channel Control Byte 1: no channel", byte);
		return sim_function_wait_reset(fn);
	}

	chip->control = byte;
	if (byte & SIM_DS2406_ALR) {
		chip->pio.activity = 0;
		sim_ds2406_update(fn);
	}

	return sim_function_receive(fn, sim_ds2406_control_2);
}

static int sim_ds2406_command(struct sim_function *fn, s64 now, u8 byte)
{
	switch (byte) {
	case SIM_DS2406_READ_MEMORY:
	case SIM_DS2406_READ_STATUS:
		return sim_function_address(fn, sim_ds2406_read);
	case SIM_DS2406_WRITE_MEMORY:
	case SIM_DS2406_WRITE_STATUS:
		return sim_function_address(fn, sim_ds2406_write);
	case SIM_DS2406_CHANNEL_ACCESS:
		return sim_function_receive(fn, sim_ds2406_control_1);
	default:
		return sim_function_wait_reset(fn);
	}
}

static void sim_ds2406_reset(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial)
{
	slave->received = NULL;
}

static void sim_ds2406_power_on(struct sim_function *fn, s64 now)
{
	struct sim_ds2406 *chip = to_ds2406(fn);

	chip->memory[SIM_DS2406_SRAM] = SIM_DS2406_CSS;
	sim_ds2406_drop_input_b(chip);
	sim_pio_power_on(&chip->pio, SIM_DS2406_PINS);
	sim_ds2406_update(fn);
}

static int sim_ds2406_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds2406 *chip = dev->state;

	chip->channels = 2;
	chip->pio.inputs = SIM_DS2406_PINS;
	chip->fn.slave.reset = sim_ds2406_reset;
	memset(chip->memory, 0xff, SIM_DS2406_FACTORY);
	dev->memory = chip->memory;
	dev->memory_size = sizeof(chip->memory);

	return sim_function_setup(dev);
}

static_assert(offsetof(struct sim_ds2406, fn) == 0);

static const struct sim_value sim_ds2406_values[] =
	SIM_PIO_VALUES(SIM_FUNCTION_VALUES, struct sim_ds2406, SIM_DS2406_PINS,
		       SIM_READING("activity", struct sim_ds2406, pio.activity),
		       SIM_VALUE("channels", struct sim_ds2406, channels, 1, 2),
		       SIM_VALUE("parasite", struct sim_ds2406, parasite, 0, 1),
		       { });

static const struct sim_function_part sim_ds2406_part = {
	.family = 0x12,
	.standard = &sim_ds2406_standard,
	.command = sim_ds2406_command,
	.power_on = sim_ds2406_power_on,
	.changed = sim_ds2406_update,
};

const struct sim_model sim_ds2406_models[] = {
	{
		.compatible = "fewwire,sim-ds2406",
		.size = sizeof(struct sim_ds2406),
		.data = &sim_ds2406_part,
		.values = sim_ds2406_values,
		.setup = sim_ds2406_setup,
		.power_on = sim_function_power_on,
		.changed = sim_function_changed,
	},
	{ }
};
