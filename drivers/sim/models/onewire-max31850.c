// SPDX-License-Identifier: GPL-2.0-only
/*
 * The MAX31850 thermocouple converter.
 */

#include <linux/container_of.h>
#include <linux/math.h>

#include "models.h"
#include "onewire-thermometer.h"

#define SIM_MAX31850_JUNCTION_LSB	2
#define SIM_MAX31850_JUNCTION_MSB	3

#define SIM_MAX31850_FAULT		BIT(0)
/* From bit 0 upwards: open circuit, short to ground, and short to the supply. */
#define SIM_MAX31850_FAULTS		GENMASK(2, 0)
#define SIM_MAX31850_ADDRESS		GENMASK(3, 0)
#define SIM_MAX31850_CONFIG_ONES	GENMASK(7, 4)
#define SIM_MAX31850_FULL_SCALE		0x7ffc
#define SIM_MAX31850_START_UP_NS	(10 * NSEC_PER_MSEC)

struct sim_max31850 {
	struct sim_therm therm;
	s32 cold_junction;
	s32 fault;
	s32 address;
	s64 powered_at;
};

static struct sim_max31850 *to_max31850(struct sim_therm *therm)
{
	return container_of(therm, struct sim_max31850, therm);
}

static void sim_max31850_measure(struct sim_therm *therm)
{
	struct sim_max31850 *chip = to_max31850(therm);
	int junction = DIV_ROUND_CLOSEST(chip->cold_junction * 16, 1000) * 16 | chip->fault;
	int reading = DIV_ROUND_CLOSEST(therm->temperature * 4, 1000) * 4;

	if (chip->fault)
		reading = SIM_MAX31850_FULL_SCALE | SIM_MAX31850_FAULT;

	therm->scratchpad[SIM_THERM_LSB] = reading;
	therm->scratchpad[SIM_THERM_MSB] = reading >> 8;
	therm->scratchpad[SIM_MAX31850_JUNCTION_LSB] = junction;
	therm->scratchpad[SIM_MAX31850_JUNCTION_MSB] = junction >> 8;
}

static int sim_max31850_reply(struct sim_onewire_slave *slave, s64 now, unsigned int index, u8 byte)
{
	struct sim_max31850 *chip = container_of(slave, struct sim_max31850, therm.slave);

	if (index)
		return sim_therm_reply(slave, now, index, byte);

	switch (byte) {
	case SIM_THERM_CONVERT:
		if (now - chip->powered_at < SIM_MAX31850_START_UP_NS)
			sim_violation(slave->link.pin.dev, now, "Convert T too soon after power-up",
				      now - chip->powered_at);
		break;
	case SIM_THERM_READ:
		chip->therm.scratchpad[SIM_THERM_CONFIG] = SIM_MAX31850_CONFIG_ONES | chip->address;
		break;
	case SIM_THERM_READ_POWER:
		break;
	default:
		sim_onewire_wait_reset(&slave->link);
		return SIM_ONEWIRE_DONE;
	}

	return sim_therm_reply(slave, now, index, byte);
}

static void sim_max31850_power_on(struct sim_device *dev, s64 now)
{
	struct sim_max31850 *chip = dev->state;

	chip->powered_at = now;
	sim_therm_power_on(dev, now);
}

static int sim_max31850_setup(struct sim_device *dev, struct fwnode_handle *node)
{
	struct sim_max31850 *chip = dev->state;
	int ret;

	ret = sim_therm_setup(dev, node);
	if (ret)
		return ret;

	chip->therm.slave.reply = sim_max31850_reply;
	chip->cold_junction = 25000;

	return 0;
}

static const struct sim_therm_die sim_max31850_die = {
	.shipped = (const u8[]){ 0x00, 0x00, 0x00, 0x00, 0xf0, 0xff, 0xff, 0xff },
	.convert_us = { [0 ... SIM_THERM_RESOLUTIONS - 1] = 100000 },
};

static const struct sim_therm_part sim_max31850_part = {
	.family = 0x3b,
	.dies = &sim_max31850_die,
	.standard = &sim_onewire_classic,
	.measure = sim_max31850_measure,
};

static_assert(offsetof(struct sim_max31850, therm) == 0);

static const struct sim_value sim_max31850_values[] =
	SIM_THERM_VALUES(SIM_VALUE("temperature", struct sim_therm, temperature, -270000, 1768000),
			 SIM_VALUE("cold-junction", struct sim_max31850, cold_junction,
				   -55000, 127000),
			 SIM_VALUE("fault", struct sim_max31850, fault, 0, SIM_MAX31850_FAULTS),
			 SIM_VALUE("address", struct sim_max31850, address,
				   0, SIM_MAX31850_ADDRESS),
			 { });

const struct sim_model sim_max31850_models[] = {
	{
		.compatible = "fewwire,sim-max31850",
		.size = sizeof(struct sim_max31850),
		.data = &sim_max31850_part,
		.values = sim_max31850_values,
		.setup = sim_max31850_setup,
		.power_on = sim_max31850_power_on,
	},
	{ }
};
