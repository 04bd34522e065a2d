// SPDX-License-Identifier: GPL-2.0-only
/*
 * The uPD72042 as a device of the virtual board: its setup and its simctl values.
 */

#include <linux/time64.h>

#include "models.h"
#include "upd72042.h"

static void sim_upd_changed(struct sim_device *dev, const s32 *value, s64 now)
{
	struct sim_upd *chip = dev->state;

	if (value == &chip->crystal_khz || value == &chip->clock_ppm) {
		sim_iebus_scale(chip->timings, chip->crystal_khz, chip->clock_ppm);
	} else if (value == &chip->runaway && !(chip->flags & SIM_UPD_RAW)) {
		chip->flags |= SIM_UPD_RAW;
		sim_cancel(&chip->command_end);
		sim_upd_update_link(chip, now);
		sim_upd_interrupt(chip, now);
	}
}

static void sim_upd_power_on(struct sim_device *dev, s64 now)
{
	struct sim_upd *chip = dev->state;

	sim_iebus_scale(chip->timings, chip->crystal_khz, chip->clock_ppm);
	sim_upd_hard_reset(chip);
	sim_upd_serial_restart(chip, now);
}

static int sim_upd_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_upd *chip = dev->state;
	int ret;

	chip->dev = dev;
	ret = sim_upd_serial_pins(chip);
	if (ret)
		return ret;

	ret = sim_pin_init(&chip->irq, dev, NULL);
	if (ret)
		return ret;

	ret = sim_iebus_init(&chip->link, dev, &sim_upd_ops);
	if (ret)
		return ret;

	sim_event_init(&chip->serial.output, dev, sim_upd_serial_output);
	sim_event_init(&chip->irq_end, dev, sim_upd_irq_end);
	sim_event_init(&chip->command_end, dev, sim_upd_execute);
	sim_event_init(&chip->power_change, dev, sim_upd_power_change);

	chip->link.timing = chip->timings;
	/* The data sheet gives mode 2 as the highest in the slave status, but has no mode 2. */
	chip->link.fixed_status = SIM_IEBUS_TOP_MODE(2);
	chip->crystal_khz = 6290;
	chip->output_ns = 300;
	chip->irq_ns = 8000;
	chip->command_us = 20;

	return 0;
}

static const struct sim_value sim_upd_values[] = {
	SIM_VALUE("msb-first", struct sim_upd, msb_first, 0, 1),
	SIM_VALUE("two-wire", struct sim_upd, two_wire, 0, 1),
	SIM_VALUE("crystal-khz", struct sim_upd, crystal_khz, 6000, 6290),
	SIM_VALUE("clock-ppm", struct sim_upd, clock_ppm, -100000, 100000),
	SIM_VALUE("output-ns", struct sim_upd, output_ns, 0, 300),
	SIM_VALUE("irq-ns", struct sim_upd, irq_ns, 8000, 11000),
	SIM_VALUE("command-us", struct sim_upd, command_us, 0, USEC_PER_SEC),
	SIM_VALUE("runaway", struct sim_upd, runaway, 1, 1),
	SIM_READING("standby", struct sim_upd, standby),
	SIM_READING("address", struct sim_upd, link.address),
	SIM_READING("locked", struct sim_upd, link.locked),
	SIM_READING("locker", struct sim_upd, link.locker),
	SIM_COUNTER("interrupts", struct sim_upd, interrupts),
	SIM_COUNTER("resets", struct sim_upd, resets),
	SIM_COUNTER("losses", struct sim_upd, link.losses),
	SIM_COUNTER("naks", struct sim_upd, link.naks),
	SIM_COUNTER("breaks", struct sim_upd, link.breaks),
	{ }
};

const struct sim_model sim_upd72042_models[] = {
	{
		.compatible = "fewwire,sim-upd72042",
		.size = sizeof(struct sim_upd),
		.values = sim_upd_values,
		.setup = sim_upd_setup,
		.power_on = sim_upd_power_on,
		.changed = sim_upd_changed,
	},
	{ }
};
