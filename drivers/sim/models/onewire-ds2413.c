// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS2413 dual-channel addressable switch.
 */

#include <linux/bits.h>
#include <linux/container_of.h>

#include "models.h"
#include "onewire-function.h"
#include "onewire-pio.h"

#define SIM_DS2413_WRITE	0x5a
#define SIM_DS2413_READ		0xf5
#define SIM_DS2413_CONFIRMATION	0xaa

#define SIM_DS2413_PINS		GENMASK(1, 0)

struct sim_ds2413 {
	struct sim_function fn;
	struct sim_pio pio;
	u8 output;
};

static struct sim_ds2413 *to_ds2413(struct sim_function *fn)
{
	return container_of(fn, struct sim_ds2413, fn);
}

static u8 sim_ds2413_status(const struct sim_pio *pio)
{
	return sim_pio_status(pio->pins, pio->latches);
}

static int sim_ds2413_read(struct sim_function *fn, s64 now, u8 byte)
{
	return sim_function_send(fn, sim_ds2413_status(&to_ds2413(fn)->pio), sim_ds2413_read);
}

static sim_function_step sim_ds2413_write;

static int sim_ds2413_confirmed(struct sim_function *fn, s64 now, u8 byte)
{
	return sim_function_send(fn, sim_ds2413_status(&to_ds2413(fn)->pio), sim_ds2413_write);
}

static int sim_ds2413_inverse(struct sim_function *fn, s64 now, u8 byte)
{
	struct sim_ds2413 *chip = to_ds2413(fn);

	if ((byte ^ chip->output) != 0xff)
		return sim_function_end(fn, now, byte);

	if (byte & ~SIM_DS2413_PINS)
		sim_function_violation(fn, now, "PIO Access Write: upper six bits not ones",
				       chip->output);
	sim_pio_write(&chip->pio, chip->output & SIM_DS2413_PINS);

	return sim_function_send(fn, SIM_DS2413_CONFIRMATION, sim_ds2413_confirmed);
}

static int sim_ds2413_output(struct sim_function *fn, s64 now, u8 byte)
{
	to_ds2413(fn)->output = byte;

	return sim_function_receive(fn, sim_ds2413_inverse);
}

static int sim_ds2413_write(struct sim_function *fn, s64 now, u8 byte)
{
	return sim_function_receive(fn, sim_ds2413_output);
}

static int sim_ds2413_command(struct sim_function *fn, s64 now, u8 byte)
{
	switch (byte) {
	case SIM_DS2413_READ:
		return sim_ds2413_read(fn, now, byte);
	case SIM_DS2413_WRITE:
		return sim_ds2413_write(fn, now, byte);
	default:
		return sim_function_wait_reset(fn);
	}
}

static void sim_ds2413_update(struct sim_function *fn)
{
	sim_pio_sense(&to_ds2413(fn)->pio);
}

static void sim_ds2413_power_on(struct sim_function *fn, s64 now)
{
	sim_pio_power_on(&to_ds2413(fn)->pio, SIM_DS2413_PINS);
}

static int sim_ds2413_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds2413 *chip = dev->state;

	chip->pio.inputs = SIM_DS2413_PINS;

	return sim_function_setup(dev);
}

static_assert(offsetof(struct sim_ds2413, fn) == 0);

static const struct sim_value sim_ds2413_values[] =
	SIM_PIO_VALUES(SIM_FUNCTION_VALUES, struct sim_ds2413, SIM_DS2413_PINS, { });

static const struct sim_function_part sim_ds2413_part = {
	.family = 0x3a,
	.has_resume = true,
	.standard = &sim_ds2413_standard,
	.fast = &sim_ds2413_overdrive,
	.command = sim_ds2413_command,
	.power_on = sim_ds2413_power_on,
	.changed = sim_ds2413_update,
};

const struct sim_model sim_ds2413_models[] = {
	{
		.compatible = "fewwire,sim-ds2413",
		.size = sizeof(struct sim_ds2413),
		.data = &sim_ds2413_part,
		.values = sim_ds2413_values,
		.setup = sim_ds2413_setup,
		.power_on = sim_function_power_on,
		.changed = sim_function_changed,
	},
	{ }
};
