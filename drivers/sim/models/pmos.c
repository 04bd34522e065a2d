// SPDX-License-Identifier: GPL-2.0-only
/*
 * A P-channel MOSFET with its source at the supply, which serves as a strong pull-up.
 */

#include <linux/container_of.h>

#include "models.h"

struct sim_pmos {
	struct sim_pin gate;
	struct sim_pin drain;
};

static void sim_pmos_gate_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_pmos *pmos = container_of(pin, struct sim_pmos, gate);

	sim_drive(&pmos->drain, level ? SIM_RELEASE : SIM_HIGH);
}

static void sim_pmos_power_on(struct sim_device *dev, s64 now)
{
	struct sim_pmos *pmos = dev->state;

	sim_pmos_gate_edge(&pmos->gate, now, sim_level(&pmos->gate));
}

static int sim_pmos_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_pmos *pmos = dev->state;
	int ret;

	ret = sim_pin_init(&pmos->gate, dev, sim_pmos_gate_edge);
	if (ret)
		return ret;

	pmos->gate.predictable = true;

	return sim_pin_init(&pmos->drain, dev, NULL);
}

static const struct sim_value sim_pmos_values[] = {
	{ }
};

const struct sim_model sim_pmos_models[] = {
	{
		.compatible = "fewwire,sim-pmos",
		.size = sizeof(struct sim_pmos),
		.values = sim_pmos_values,
		.setup = sim_pmos_setup,
		.power_on = sim_pmos_power_on,
	},
	{ }
};
