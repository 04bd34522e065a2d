// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS2405 addressable switch, which has only ROM commands.
 */

#include <linux/container_of.h>

#include "models.h"
#include "onewire-function.h"
#include "onewire-pio.h"

struct sim_ds2405 {
	struct sim_function fn;
	struct sim_pio pio;
	/* Read slots return the pin's level. */
	bool reporting;
};

static struct sim_ds2405 *to_ds2405(struct sim_onewire_slave *slave)
{
	return container_of(slave, struct sim_ds2405, fn.slave);
}

static void sim_ds2405_update(struct sim_function *fn)
{
	struct sim_ds2405 *chip = to_ds2405(&fn->slave);

	sim_pio_sense(&chip->pio);
	/* Active-Only Search depends on the output transistor, and not on the pin's level. */
	fn->slave.alarm = !chip->pio.latches;
	if (chip->reporting)
		sim_onewire_repeat(&fn->slave, chip->pio.pins ? 0xff : 0x00);
}

static void sim_ds2405_selected(struct sim_onewire_slave *slave)
{
	struct sim_ds2405 *chip = to_ds2405(slave);

	switch (slave->rom_command) {
	case SIM_ONEWIRE_MATCH_ROM:
		if (chip->fn.lose_commands) {
			chip->fn.lose_commands--;
			return;
		}
		sim_pio_write(&chip->pio, !chip->pio.latches);
		break;
	case SIM_ONEWIRE_SEARCH_ROM:
	case SIM_ONEWIRE_ALARM_SEARCH:
		break;
	default:
		return;
	}

	chip->reporting = true;
	sim_ds2405_update(&chip->fn);
}

static void sim_ds2405_reset(struct sim_onewire_slave *slave, s64 now, s64 low, bool partial)
{
	to_ds2405(slave)->reporting = false;
}

static void sim_ds2405_power_on(struct sim_function *fn, s64 now)
{
	struct sim_ds2405 *chip = to_ds2405(&fn->slave);

	chip->reporting = false;
	sim_pio_power_on(&chip->pio, 1);
	sim_ds2405_update(fn);
}

static int sim_ds2405_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_ds2405 *chip = dev->state;

	chip->pio.inputs = 1;
	chip->fn.slave.selected = sim_ds2405_selected;
	chip->fn.slave.reset = sim_ds2405_reset;

	return sim_function_setup(dev);
}

static_assert(offsetof(struct sim_ds2405, fn) == 0);

static const struct sim_value sim_ds2405_values[] =
	SIM_PIO_VALUES(SIM_FUNCTION_ROM_VALUES, struct sim_ds2405, 1, { });

static const struct sim_function_part sim_ds2405_part = {
	.family = 0x05,
	.standard = &sim_onewire_classic,
	.power_on = sim_ds2405_power_on,
	.changed = sim_ds2405_update,
};

const struct sim_model sim_ds2405_models[] = {
	{
		.compatible = "fewwire,sim-ds2405",
		.size = sizeof(struct sim_ds2405),
		.data = &sim_ds2405_part,
		.values = sim_ds2405_values,
		.setup = sim_ds2405_setup,
		.power_on = sim_function_power_on,
		.changed = sim_function_changed,
	},
	{ }
};
