// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS2408 eight-channel addressable switch.
 */

#include <linux/bits.h>
#include <linux/container_of.h>

#include "models.h"
#include "onewire-function.h"
#include "onewire-pio.h"

#define SIM_DS2408_DISABLE_TEST		0x3c
#define SIM_DS2408_CHANNEL_WRITE	0x5a
#define SIM_DS2408_RESET_ACTIVITY	0xc3
#define SIM_DS2408_WRITE_REGISTERS	0xcc
#define SIM_DS2408_READ_REGISTERS	0xf0
#define SIM_DS2408_CHANNEL_READ		0xf5
#define SIM_DS2408_CONFIRMATION		0xaa

#define SIM_DS2408_LOGIC_STATE		0x88
#define SIM_DS2408_OUTPUT_LATCHES	0x89
#define SIM_DS2408_ACTIVITY_LATCHES	0x8a
#define SIM_DS2408_SELECTION		0x8b
#define SIM_DS2408_POLARITY		0x8c
#define SIM_DS2408_CONTROL		0x8d
#define SIM_DS2408_END			0x90

/* The Control/Status register. */
#define SIM_DS2408_PLS			BIT(0)
#define SIM_DS2408_CT			BIT(1)
#define SIM_DS2408_ROS			BIT(2)
#define SIM_DS2408_PORL			BIT(3)
#define SIM_DS2408_VCCP			BIT(7)

#define SIM_DS2408_PINS			0xff
#define SIM_DS2408_P0			BIT(0)
#define SIM_DS2408_SAMPLES_PER_CRC	32

struct sim_ds2408 {
	struct sim_function fn;
	struct sim_pio pio;
	s32 parasite;
	s32 power_on_latches;
	s32 power_on_test_mode;
	s32 test_mode;
	s32 selection;
	s32 polarity;
	s32 control;

	/* The Disable Test Mode sequence is complete except for its final reset. */
	bool leaving_test_mode;
	u8 output;
	unsigned int samples;
};

static struct sim_ds2408 *to_ds2408(struct sim_function *fn)
{
	return container_of(fn, struct sim_ds2408, fn);
}

static bool sim_ds2408_meets_condition(const struct sim_ds2408 *chip)
{
	u8 source = chip->control & SIM_DS2408_PLS ? chip->pio.activity : chip->pio.pins;

	return chip->control & SIM_DS2408_PORL ||
	       sim_pio_matches(source, chip->selection, chip->polarity,
			       chip->control & SIM_DS2408_CT);
}

static void sim_ds2408_update(struct sim_function *fn)
{
	struct sim_ds2408 *chip = to_ds2408(fn);

	sim_pio_sense(&chip->pio);
	fn->slave.alarm = sim_ds2408_meets_condition(chip);
}

static u8 sim_ds2408_register(const struct sim_ds2408 *chip, u16 address)
{
	switch (address) {
	case SIM_DS2408_LOGIC_STATE:
		return chip->pio.pins;
	case SIM_DS2408_OUTPUT_LATCHES:
		return chip->pio.latches;
	case SIM_DS2408_ACTIVITY_LATCHES:
		return chip->pio.activity;
	case SIM_DS2408_SELECTION:
		return chip->selection;
	case SIM_DS2408_POLARITY:
		return chip->polarity;
	case SIM_DS2408_CONTROL:
		return chip->control | (chip->parasite ? 0 : SIM_DS2408_VCCP);
	default:
		return 0xff;
	}
}

static int sim_ds2408_read_register(struct sim_function *fn, s64 now, u8 byte)
{
	if (fn->address == SIM_DS2408_END)
		return sim_function_send_crc(fn, sim_function_end);

	return sim_function_send(fn, sim_ds2408_register(to_ds2408(fn), fn->address++),
				 sim_ds2408_read_register);
}

static int sim_ds2408_read_registers(struct sim_function *fn, s64 now, u8 byte)
{
	if (fn->address >= SIM_DS2408_END)
		return sim_function_end(fn, now, byte);

	return sim_ds2408_read_register(fn, now, byte);
}

static sim_function_step sim_ds2408_write_registers;

static int sim_ds2408_write_register(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2408 *chip = to_ds2408(fn);

	if (fn->address == SIM_DS2408_SELECTION)
		chip->selection = byte;
	else if (fn->address == SIM_DS2408_POLARITY)
		chip->polarity = byte;
	else
		chip->control = byte & (SIM_DS2408_PLS | SIM_DS2408_CT | SIM_DS2408_ROS |
					(chip->control & SIM_DS2408_PORL));
	sim_ds2408_update(fn);
	fn->address++;

	return sim_ds2408_write_registers(fn, now, byte);
}

static int sim_ds2408_write_registers(struct sim_function *fn, s64 now, u8 byte)
{
	if (fn->address < SIM_DS2408_SELECTION || fn->address > SIM_DS2408_CONTROL)
		return sim_function_end(fn, now, byte);

	return sim_function_receive(fn, sim_ds2408_write_register);
}

static int sim_ds2408_channel_read(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2408 *chip = to_ds2408(fn);

	if (chip->samples == SIM_DS2408_SAMPLES_PER_CRC) {
		chip->samples = 0;
		return sim_function_send_crc(fn, sim_ds2408_channel_read);
	}
	chip->samples++;

	return sim_function_send(fn, chip->pio.pins, sim_ds2408_channel_read);
}

static sim_function_step sim_ds2408_channel_write;

static int sim_ds2408_confirmed(struct sim_function *fn, s64 now, u8 byte)
{
	return sim_function_send(fn, to_ds2408(fn)->pio.pins, sim_ds2408_channel_write);
}

static int sim_ds2408_inverse(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2408 *chip = to_ds2408(fn);
	u8 stuck = chip->test_mode ? SIM_DS2408_P0 : 0;

	if ((byte ^ chip->output) != 0xff)
		return sim_function_end(fn, now, byte);

	if (chip->test_mode)
		sim_function_violation(fn, now, "Channel-Access Write in test mode", chip->output);
	sim_pio_write(&chip->pio, (chip->output & ~stuck) | (chip->pio.latches & stuck));
	sim_ds2408_update(fn);

	return sim_function_send(fn, SIM_DS2408_CONFIRMATION, sim_ds2408_confirmed);
}

static int sim_ds2408_output(struct sim_function *fn, s64 now, u8 byte)
{
	to_ds2408(fn)->output = byte;

	return sim_function_receive(fn, sim_ds2408_inverse);
}

static int sim_ds2408_channel_write(struct sim_function *fn, s64 now, u8 byte)
{
	return sim_function_receive(fn, sim_ds2408_output);
}

static int sim_ds2408_keep_confirming(struct sim_function *fn, s64 now, u8 byte)
{
	return sim_function_send(fn, SIM_DS2408_CONFIRMATION, sim_ds2408_keep_confirming);
}

static int sim_ds2408_command(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2408 *chip = to_ds2408(fn);

	if (fn->slave.rom_command == SIM_ONEWIRE_TEST_MATCH) {
		chip->leaving_test_mode = byte == SIM_DS2408_DISABLE_TEST;
		return sim_function_wait_reset(fn);
	}

	switch (byte) {
	case SIM_DS2408_READ_REGISTERS:
		return sim_function_address(fn, sim_ds2408_read_registers);
	case SIM_DS2408_WRITE_REGISTERS:
		return sim_function_address(fn, sim_ds2408_write_registers);
	case SIM_DS2408_CHANNEL_READ:
		chip->samples = 0;
		return sim_ds2408_channel_read(fn, now, byte);
	case SIM_DS2408_CHANNEL_WRITE:
		return sim_ds2408_channel_write(fn, now, byte);
	case SIM_DS2408_RESET_ACTIVITY:
		chip->pio.activity = 0;
		sim_ds2408_update(fn);
		return sim_ds2408_keep_confirming(fn, now, byte);
	default:
		return sim_function_wait_reset(fn);
	}
}

static void sim_ds2408_reset(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial)
{
	struct sim_ds2408 *chip = container_of(slave, struct sim_ds2408, fn.slave);

	if (chip->leaving_test_mode)
		chip->test_mode = 0;
	chip->leaving_test_mode = false;
}

static void sim_ds2408_power_on(struct sim_function *fn, s64 now)
{
	struct sim_ds2408 *chip = to_ds2408(fn);

	chip->test_mode = chip->power_on_test_mode;
	chip->leaving_test_mode = false;
	chip->selection = 0;
	chip->polarity = 0;
	chip->control = SIM_DS2408_PORL;
	sim_pio_power_on(&chip->pio, chip->power_on_latches);
	sim_ds2408_update(fn);
}

static int sim_ds2408_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds2408 *chip = dev->state;

	chip->pio.inputs = SIM_DS2408_PINS;
	chip->power_on_latches = SIM_DS2408_PINS;
	chip->power_on_test_mode = 1;
	chip->fn.slave.has_test_match = true;
	chip->fn.slave.reset = sim_ds2408_reset;

	return sim_function_setup(dev);
}

static_assert(offsetof(struct sim_ds2408, fn) == 0);

static const struct sim_value sim_ds2408_values[] =
	SIM_PIO_VALUES(SIM_FUNCTION_VALUES, struct sim_ds2408, SIM_DS2408_PINS,
		       SIM_READING("activity", struct sim_ds2408, pio.activity),
		       SIM_VALUE("parasite", struct sim_ds2408, parasite, 0, 1),
		       SIM_VALUE("power-on-latches", struct sim_ds2408, power_on_latches,
				 0, SIM_DS2408_PINS),
		       SIM_VALUE("power-on-test-mode", struct sim_ds2408, power_on_test_mode,
				 0, 1),
		       SIM_READING("test-mode", struct sim_ds2408, test_mode),
		       SIM_READING("selection", struct sim_ds2408, selection),
		       SIM_READING("polarity", struct sim_ds2408, polarity),
		       SIM_READING("control", struct sim_ds2408, control),
		       { });

static const struct sim_function_part sim_ds2408_part = {
	.family = 0x29,
	.has_resume = true,
	.standard = &sim_ds2408_standard,
	.fast = &sim_ds2408_overdrive,
	.command = sim_ds2408_command,
	.power_on = sim_ds2408_power_on,
	.changed = sim_ds2408_update,
};

const struct sim_model sim_ds2408_models[] = {
	{
		.compatible = "fewwire,sim-ds2408",
		.size = sizeof(struct sim_ds2408),
		.data = &sim_ds2408_part,
		.values = sim_ds2408_values,
		.setup = sim_ds2408_setup,
		.power_on = sim_function_power_on,
		.changed = sim_function_changed,
	},
	{ }
};
