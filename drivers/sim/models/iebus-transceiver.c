// SPDX-License-Identifier: GPL-2.0-only
/*
 * A simulated IEBus transceiver with active-low logic pins: RX is low while the bus is
 * dominant, and a low TX makes the bus dominant.
 */

#include "models.h"

struct sim_transceiver {
	struct sim_pin bus;
	struct sim_pin rx;
	struct sim_pin tx;
};

static void sim_transceiver_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_transceiver *chip = pin->dev->state;

	sim_drive(&chip->rx, sim_level(&chip->bus) ? SIM_LOW : SIM_HIGH);
	sim_drive(&chip->bus, sim_level(&chip->tx) ? SIM_RELEASE : SIM_HIGH);
}

static void sim_transceiver_power_on(struct sim_device *dev, s64 now)
{
	struct sim_transceiver *chip = dev->state;

	sim_transceiver_edge(&chip->bus, now, sim_level(&chip->bus));
}

static int sim_transceiver_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_transceiver *chip = dev->state;
	int ret;

	ret = sim_pin_init(&chip->bus, dev, sim_transceiver_edge);
	if (ret)
		return ret;

	ret = sim_pin_init(&chip->rx, dev, NULL);
	if (ret)
		return ret;

	return sim_pin_init(&chip->tx, dev, sim_transceiver_edge);
}

static const struct sim_value sim_transceiver_values[] = {
	{ }
};

const struct sim_model sim_iebus_transceiver_models[] = {
	{
		.compatible = "fewwire,sim-iebus-transceiver",
		.size = sizeof(struct sim_transceiver),
		.values = sim_transceiver_values,
		.setup = sim_transceiver_setup,
		.power_on = sim_transceiver_power_on,
	},
	{ }
};
