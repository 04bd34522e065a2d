// SPDX-License-Identifier: GPL-2.0-only
/*
 * The DS1990A iButton, which has only a ROM.
 */

#include "models.h"
#include "onewire-rom.h"

static void sim_ds1990_power_on(struct sim_device *dev, s64 now)
{
	sim_onewire_power_on(dev->state, now);
}

static int sim_ds1990_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_onewire_slave *slave = dev->state;

	slave->family = SIM_DS1990_FAMILY;
	slave->has_old_read = true;
	slave->link.standard = &sim_onewire_classic;

	return sim_onewire_setup(slave, dev);
}

static const struct sim_value sim_ds1990_values[] = SIM_ONEWIRE_VALUES({ });

const struct sim_model sim_ds1990_models[] = {
	{
		.compatible = "fewwire,sim-ds1990a",
		.size = sizeof(struct sim_onewire_slave),
		.values = sim_ds1990_values,
		.setup = sim_ds1990_setup,
		.power_on = sim_ds1990_power_on,
	},
	{ }
};
