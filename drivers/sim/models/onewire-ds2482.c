// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS2482-100, DS2482-800 and DS2484: 1-Wire masters on I2C.
 */

#include <linux/bitfield.h>
#include <linux/build_bug.h>
#include <linux/container_of.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "../target.h"
#include "models.h"
#include "onewire-master.h"

#define SIM_DS2482_TRIPLET		0x78
#define SIM_DS2482_SINGLE_BIT		0x87
#define SIM_DS2482_READ_BYTE		0x96
#define SIM_DS2482_WRITE_BYTE		0xa5
#define SIM_DS2482_WIRE_RESET		0xb4
/* Channel Select on the DS2482-800, and Adjust 1-Wire Port on the DS2484. */
#define SIM_DS2482_SELECT_OR_ADJUST	0xc3
#define SIM_DS2482_WRITE_CONFIG		0xd2
#define SIM_DS2482_SET_POINTER		0xe1
#define SIM_DS2482_DEVICE_RESET		0xf0

#define SIM_DS2482_AT_PORT		0xb4
#define SIM_DS2482_AT_CONFIG		0xc3
#define SIM_DS2482_AT_CHANNEL		0xd2
#define SIM_DS2482_AT_DATA		0xe1
#define SIM_DS2482_AT_STATUS		0xf0

#define SIM_DS2482_1WB			BIT(0)
#define SIM_DS2482_PPD			BIT(1)
#define SIM_DS2482_SD			BIT(2)
#define SIM_DS2482_LL			BIT(3)
#define SIM_DS2482_RST			BIT(4)
#define SIM_DS2482_SBR			BIT(5)
/* SBR, TSB and DIR. */
#define SIM_DS2482_TRIPLET_BITS		GENMASK(7, 5)

#define SIM_DS2484_PDN			BIT(1)
#define SIM_DS2482_SPU			BIT(2)
#define SIM_DS2482_1WS			BIT(3)
#define SIM_DS2482_CONFIG		GENMASK(3, 0)
/* In the parameter of Single Bit and Triplet. */
#define SIM_DS2482_V			BIT(7)

#define SIM_DS2484_PARAMETER		GENMASK(7, 5)
#define SIM_DS2484_OD			BIT(4)
#define SIM_DS2484_VALUE		GENMASK(3, 0)
#define SIM_DS2484_DEFAULT		6

#define SIM_DS2482_CHANNELS		8

/* Offsets in the port configuration. The first three are each followed by an overdrive value. */
enum {
	SIM_DS2484_RSTL = 0,
	SIM_DS2484_MSP = 2,
	SIM_DS2484_W0L = 4,
	SIM_DS2484_REC0 = 6,
	SIM_DS2484_RWPU,
	SIM_DS2484_PORT_SIZE,
};

struct sim_ds2482_part {
	bool has_channels;
	bool adjustable;
};

struct sim_ds2482 {
	struct sim_i2c_target target;
	struct sim_device *dev;
	const struct sim_ds2482_part *part;
	struct sim_pin pins[SIM_DS2482_CHANNELS];
	unsigned int pin_count;
	struct sim_onewire_master master;

	s32 config;
	s32 channel;
	s32 stuck_busy;
	u8 status;
	u8 data;
	u8 port[SIM_DS2484_PORT_SIZE];
	u8 pointer;
	/* The last 1-Wire command, and whether it leaves the strong pull-up on. */
	u8 operation;
	bool pulling_up;

	/* The state of the current I2C message. @level is the 1-Wire line's level at its start. */
	u8 command;
	unsigned int bytes;
	bool level;
};

static const struct sim_onewire_waveform sim_ds2482_timings[] = {
	{
		.reset_low = 600000,
		.short_sample = 8000,
		.presence_sample = 70000,
		.reset_high = 584000,
		.one_low = 8000,
		.sample = 14000,
		.one_slot = 69300,
		.zero_low = 64000,
		.zero_slot = 69300,
	}, {
		.reset_low = 72000,
		.short_sample = 750,
		.presence_sample = 7500,
		.reset_high = 74000,
		.one_low = 1000,
		.sample = 1500,
		.one_slot = 10500,
		.zero_low = 7500,
		.zero_slot = 10500,
	},
};

static struct sim_ds2482 *to_ds2482(struct sim_i2c_target *target)
{
	return container_of(target, struct sim_ds2482, target);
}

static void sim_ds2484_timing(const u8 *port, bool overdrive, struct sim_onewire_waveform *timing)
{
	int reset = port[SIM_DS2484_RSTL + overdrive];
	int presence = port[SIM_DS2484_MSP + overdrive];
	int zero = port[SIM_DS2484_W0L + overdrive];
	int recovery = port[SIM_DS2484_REC0];

	if (overdrive) {
		timing->reset_low = 44000 + 2000 * reset;
		timing->presence_sample = 5000 + 500 * clamp(presence, 1, 12);
		timing->zero_low = 5000 + 500 * min(zero, 10);
		timing->one_low = 750;
		timing->sample = 1750;
	} else {
		timing->reset_low = 440000 + 20000 * reset;
		timing->presence_sample = 56000 + 2000 * clamp(presence, 1, 10);
		timing->zero_low = 52000 + 2000 * min(zero, 9);
		timing->sample = 12000;
	}
	timing->reset_high = timing->reset_low;
	timing->zero_slot = timing->zero_low + 2750 + 2500 * (clamp(recovery, 5, 14) - 5);
	timing->one_slot = timing->zero_slot;
}

static bool sim_ds2482_powered_down(const struct sim_ds2482 *chip)
{
	return chip->part->adjustable && chip->config & SIM_DS2484_PDN;
}

static bool sim_ds2482_busy(const struct sim_ds2482 *chip)
{
	return chip->master.busy || chip->stuck_busy;
}

static void sim_ds2482_end_pull_up(struct sim_ds2482 *chip)
{
	if (!chip->pulling_up)
		return;

	chip->pulling_up = false;
	chip->config &= ~SIM_DS2482_SPU;
	sim_master_drive(&chip->master, SIM_RELEASE);
}

static void sim_ds2482_set_channel(struct sim_ds2482 *chip, unsigned int channel)
{
	chip->channel = channel;
	chip->master.pin = channel < chip->pin_count ? &chip->pins[channel] : NULL;
}

static void sim_ds2482_device_reset(struct sim_ds2482 *chip)
{
	sim_master_stop(&chip->master);
	sim_ds2482_set_channel(chip, 0);
	chip->pulling_up = false;
	chip->config = 0;
	chip->status = SIM_DS2482_RST;
	chip->pointer = SIM_DS2482_AT_STATUS;
}

static void sim_ds2482_done(struct sim_onewire_master *master, s64 now, u8 result)
{
	struct sim_ds2482 *chip = container_of(master, struct sim_ds2482, master);

	switch (chip->operation) {
	case SIM_DS2482_WIRE_RESET:
		chip->status &= ~(SIM_DS2482_PPD | SIM_DS2482_SD);
		chip->status |= result & SIM_MASTER_PRESENCE ? SIM_DS2482_PPD : 0;
		chip->status |= result & SIM_MASTER_SHORT ? SIM_DS2482_SD : 0;
		break;
	case SIM_DS2482_SINGLE_BIT:
		chip->status = u8_replace_bits(chip->status, result, SIM_DS2482_SBR);
		break;
	case SIM_DS2482_TRIPLET:
		chip->status = u8_replace_bits(chip->status, result, SIM_DS2482_TRIPLET_BITS);
		break;
	case SIM_DS2482_READ_BYTE:
		chip->data = result;
		break;
	}
}

/* Record a violation, and return false so that the byte is not acknowledged. */
static bool sim_ds2482_nak(struct sim_ds2482 *chip, s64 now, const char *rule, u8 byte)
{
	sim_violation(chip->dev, now, rule, byte);

	return false;
}

static bool sim_ds2482_start_operation(struct sim_ds2482 *chip, s64 now, u8 parameter)
{
	struct sim_onewire_master *master = &chip->master;
	bool overdrive = chip->config & SIM_DS2482_1WS;

	if (sim_ds2482_powered_down(chip))
		return sim_ds2482_nak(chip, now, "PDN: 1-Wire command while powered down",
				      chip->command);

	sim_ds2482_end_pull_up(chip);
	chip->operation = chip->command;
	chip->pointer = SIM_DS2482_AT_STATUS;
	master->timing = sim_ds2482_timings[overdrive];
	if (chip->part->adjustable)
		sim_ds2484_timing(chip->port, overdrive, &master->timing);

	switch (chip->operation) {
	case SIM_DS2482_WIRE_RESET:
		sim_master_reset(master, now);
		break;
	case SIM_DS2482_SINGLE_BIT:
		chip->pulling_up = chip->config & SIM_DS2482_SPU;
		sim_master_slots(master, now, !!(parameter & SIM_DS2482_V), 1, chip->pulling_up);
		break;
	case SIM_DS2482_WRITE_BYTE:
		chip->pulling_up = chip->config & SIM_DS2482_SPU;
		sim_master_slots(master, now, parameter, BITS_PER_BYTE, chip->pulling_up);
		break;
	case SIM_DS2482_READ_BYTE:
		sim_master_slots(master, now, 0xff, BITS_PER_BYTE, false);
		break;
	default:
		sim_master_triplet(master, now, parameter & SIM_DS2482_V);
	}

	return true;
}

/* A channel code or a configuration has the complement of its low nibble in its high nibble. */
static bool sim_ds2482_complemented(u8 byte)
{
	return (byte >> 4) == (~byte & 0xf);
}

static bool sim_ds2482_configure(struct sim_ds2482 *chip, s64 now, u8 byte)
{
	if (!sim_ds2482_complemented(byte))
		return sim_ds2482_nak(chip, now, "configuration without its complement", byte);

	if (!(byte & SIM_DS2482_SPU))
		sim_ds2482_end_pull_up(chip);
	chip->config = byte & SIM_DS2482_CONFIG;
	chip->status &= ~SIM_DS2482_RST;
	chip->pointer = SIM_DS2482_AT_CONFIG;

	if (sim_ds2482_powered_down(chip)) {
		chip->pulling_up = false;
		chip->config &= ~SIM_DS2482_SPU;
		sim_master_drive(&chip->master, SIM_LOW);
	} else if (!chip->pulling_up) {
		sim_master_drive(&chip->master, SIM_RELEASE);
	}

	return true;
}

static bool sim_ds2482_select(struct sim_ds2482 *chip, s64 now, u8 byte)
{
	if (!sim_ds2482_complemented(byte) || (byte & 0xf) >= SIM_DS2482_CHANNELS)
		return sim_ds2482_nak(chip, now, "no such channel", byte);

	if ((byte & 0xf) != chip->channel)
		sim_ds2482_end_pull_up(chip);
	sim_ds2482_set_channel(chip, byte & 0xf);
	chip->pointer = SIM_DS2482_AT_CHANNEL;

	return true;
}

static bool sim_ds2484_adjust(struct sim_ds2482 *chip, s64 now, u8 byte)
{
	unsigned int place = 2 * FIELD_GET(SIM_DS2484_PARAMETER, byte);

	if (place < SIM_DS2484_REC0)
		place += FIELD_GET(SIM_DS2484_OD, byte);
	else if (place == SIM_DS2484_REC0 + 2)
		place = SIM_DS2484_RWPU;
	else if (place != SIM_DS2484_REC0)
		return sim_ds2482_nak(chip, now, "no such port parameter", byte);

	chip->port[place] = byte & SIM_DS2484_VALUE;
	chip->pointer = SIM_DS2482_AT_PORT;

	return true;
}

static bool sim_ds2482_set_pointer(struct sim_ds2482 *chip, s64 now, u8 byte)
{
	if (byte != SIM_DS2482_AT_STATUS && byte != SIM_DS2482_AT_DATA &&
	    byte != SIM_DS2482_AT_CONFIG &&
	    !(byte == SIM_DS2482_AT_CHANNEL && chip->part->has_channels) &&
	    !(byte == SIM_DS2482_AT_PORT && chip->part->adjustable))
		return sim_ds2482_nak(chip, now, "no such register", byte);

	chip->pointer = byte;

	return true;
}

static bool sim_ds2482_command(struct sim_ds2482 *chip, s64 now, u8 byte)
{
	chip->command = byte;

	switch (byte) {
	case SIM_DS2482_DEVICE_RESET:
		sim_ds2482_device_reset(chip);
		return true;
	case SIM_DS2482_SET_POINTER:
		return true;
	case SIM_DS2482_SELECT_OR_ADJUST:
		if (!chip->part->has_channels && !chip->part->adjustable)
			break;
		fallthrough;
	case SIM_DS2482_WRITE_CONFIG:
	case SIM_DS2482_WIRE_RESET:
	case SIM_DS2482_SINGLE_BIT:
	case SIM_DS2482_WRITE_BYTE:
	case SIM_DS2482_READ_BYTE:
	case SIM_DS2482_TRIPLET:
		if (sim_ds2482_busy(chip))
			return sim_ds2482_nak(chip, now, "1WB: command while busy", byte);
		if (byte == SIM_DS2482_WIRE_RESET || byte == SIM_DS2482_READ_BYTE)
			return sim_ds2482_start_operation(chip, now, 0);
		return true;
	}

	return sim_ds2482_nak(chip, now, "no such command", byte);
}

static bool sim_ds2482_write(struct sim_i2c_target *target, s64 now, u8 byte)
{
	struct sim_ds2482 *chip = to_ds2482(target);
	unsigned int index = chip->bytes++;

	if (!index)
		return sim_ds2482_command(chip, now, byte);
	/* Adjust 1-Wire Port is the only command that takes any number of bytes. */
	if (chip->command == SIM_DS2482_SELECT_OR_ADJUST && chip->part->adjustable)
		return sim_ds2484_adjust(chip, now, byte);

	if (index == 1) {
		switch (chip->command) {
		case SIM_DS2482_SET_POINTER:
			return sim_ds2482_set_pointer(chip, now, byte);
		case SIM_DS2482_WRITE_CONFIG:
			return sim_ds2482_configure(chip, now, byte);
		case SIM_DS2482_SELECT_OR_ADJUST:
			return sim_ds2482_select(chip, now, byte);
		case SIM_DS2482_SINGLE_BIT:
		case SIM_DS2482_WRITE_BYTE:
		case SIM_DS2482_TRIPLET:
			return sim_ds2482_start_operation(chip, now, byte);
		}
	}

	return sim_ds2482_nak(chip, now, "byte after the end of a command", byte);
}

static u8 sim_ds2482_read(struct sim_i2c_target *target, s64 now)
{
	static const u8 channels[] = { 0xb8, 0xb1, 0xaa, 0xa3, 0x9c, 0x95, 0x8e, 0x87 };
	struct sim_ds2482 *chip = to_ds2482(target);
	u8 status;

	switch (chip->pointer) {
	case SIM_DS2482_AT_DATA:
		if (chip->master.busy && chip->operation == SIM_DS2482_READ_BYTE)
			sim_violation(chip->dev, now, "1WB: data read too soon", chip->data);
		return chip->data;
	case SIM_DS2482_AT_CONFIG:
		return chip->config;
	case SIM_DS2482_AT_CHANNEL:
		return channels[chip->channel];
	case SIM_DS2482_AT_PORT:
		return chip->port[chip->bytes++ % SIM_DS2484_PORT_SIZE];
	default:
		status = chip->status;
		if (sim_ds2482_busy(chip))
			status |= SIM_DS2482_1WB;
		if (chip->level)
			status |= SIM_DS2482_LL;
		return status;
	}
}

static void sim_ds2482_start(struct sim_i2c_target *target, s64 now)
{
	struct sim_ds2482 *chip = to_ds2482(target);

	chip->bytes = 0;
	chip->level = sim_master_level(&chip->master);
}

static void sim_ds2482_power_on(struct sim_device *dev, s64 now)
{
	struct sim_ds2482 *chip = dev->state;

	memset(chip->port, SIM_DS2484_DEFAULT, sizeof(chip->port));
	sim_ds2482_device_reset(chip);
}

static int sim_ds2482_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds2482 *chip = dev->state;
	unsigned int channels;

	chip->dev = dev;
	chip->part = dev->model->data;
	channels = chip->part->has_channels ? SIM_DS2482_CHANNELS : 1;
	while (chip->pin_count < channels && !sim_pin_init(&chip->pins[chip->pin_count], dev, NULL))
		chip->pin_count++;
	if (!chip->pin_count)
		return -EINVAL;

	chip->target.address = 0x18;
	chip->target.start = sim_ds2482_start;
	chip->target.write = sim_ds2482_write;
	chip->target.read = sim_ds2482_read;
	chip->master.done = sim_ds2482_done;
	sim_master_init(&chip->master, dev);

	return 0;
}

static_assert(offsetof(struct sim_ds2482, target) == 0);

static const struct sim_value sim_ds2482_values[] = {
	SIM_VALUE("address", struct sim_ds2482, target.address, 0x18, 0x1f),
	SIM_VALUE("stuck-busy", struct sim_ds2482, stuck_busy, 0, 1),
	SIM_READING("config", struct sim_ds2482, config),
	SIM_READING("channel", struct sim_ds2482, channel),
	SIM_COUNTER("resets", struct sim_ds2482, master.resets),
	SIM_COUNTER("slots", struct sim_ds2482, master.slots),
	{ }
};

#define SIM_DS2482(name, ...) {						\
	.compatible = "fewwire,sim-" name,				\
	.size = sizeof(struct sim_ds2482),				\
	.data = &(const struct sim_ds2482_part){ __VA_ARGS__ },		\
	.values = sim_ds2482_values,					\
	.setup = sim_ds2482_setup,					\
	.power_on = sim_ds2482_power_on,				\
}

const struct sim_model sim_ds2482_models[] = {
	SIM_DS2482("ds2482-100", .has_channels = false),
	SIM_DS2482("ds2482-800", .has_channels = true),
	SIM_DS2482("ds2484", .adjustable = true),
	{ }
};
