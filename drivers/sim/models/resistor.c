// SPDX-License-Identifier: GPL-2.0-only
/*
 * A resistor that replaces a net's pull-up. Its other end is connected to ground or to another
 * net.
 */

#include <linux/container_of.h>

#include "models.h"

struct sim_resistor {
	struct sim_pin pulled;
	struct sim_pin source;
};

static void sim_resistor_source_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_resistor *resistor = container_of(pin, struct sim_resistor, source);

	sim_pull(&resistor->pulled, level);
}

static void sim_resistor_power_on(struct sim_device *dev, s64 now)
{
	struct sim_resistor *resistor = dev->state;

	sim_pull(&resistor->pulled, resistor->source.net && sim_level(&resistor->source));
}

static void sim_resistor_power_off(struct sim_device *dev, s64 now)
{
	struct sim_resistor *resistor = dev->state;

	sim_pull(&resistor->pulled, true);
}

static int sim_pull_down_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_resistor *resistor = dev->state;

	return sim_pin_init(&resistor->pulled, dev, NULL);
}

static int sim_resistor_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_resistor *resistor = dev->state;
	int ret;

	ret = sim_pin_init(&resistor->pulled, dev, NULL);
	if (ret)
		return ret;

	return sim_pin_init(&resistor->source, dev, sim_resistor_source_edge);
}

static const struct sim_value sim_resistor_values[] = {
	{ }
};

const struct sim_model sim_resistor_models[] = {
	{
		.compatible = "fewwire,sim-pull-down",
		.size = sizeof(struct sim_resistor),
		.values = sim_resistor_values,
		.setup = sim_pull_down_setup,
		.power_on = sim_resistor_power_on,
		.power_off = sim_resistor_power_off,
	}, {
		.compatible = "fewwire,sim-resistor",
		.size = sizeof(struct sim_resistor),
		.values = sim_resistor_values,
		.setup = sim_resistor_setup,
		.power_on = sim_resistor_power_on,
		.power_off = sim_resistor_power_off,
	},
	{ }
};
