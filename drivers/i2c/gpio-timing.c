// SPDX-License-Identifier: GPL-2.0-only
/*
 * The times that SMBus and I2C ask of a master at a given rate.
 */

#include <linux/minmax.h>

#include "gpio.h"

/* Leaves room below SMBUS_HIGH_MAX_NS for a slow GPIO and a slow rise. */
#define SMBUS_HIGH_CAP_NS	(30 * NSEC_PER_USEC)
/* SMBus allows no period over 100 us, and every one comes out a little long. */
#define SMBUS_PERIOD_CAP_NS	(95 * NSEC_PER_USEC)

static const struct smbus_timing smbus_standard = {
	.high = 4000,
	.low = SMBUS_LOW_NS,
	.hold = 300,
	.setup = 250 + 1000,
	.condition = SMBUS_CONDITION_NS,
};

static const struct smbus_timing smbus_fast = {
	.high = 600,
	.low = 1300,
	.hold = 0,
	.setup = 100 + 300,
	.condition = 600,
};

/* Returns -ERANGE for a rate that the mode does not have. */
int smbus_timing_compute(struct smbus_timing *t, u32 hz, bool smbus)
{
	bool fast = hz > I2C_MAX_STANDARD_MODE_FREQ;
	u32 top_hz = fast ? I2C_MAX_FAST_MODE_FREQ : I2C_MAX_STANDARD_MODE_FREQ;
	u32 spare;

	if (hz < smbus_min_hz(smbus) || hz > smbus_max_hz(smbus))
		return -ERANGE;

	*t = fast ? smbus_fast : smbus_standard;
	t->hz = hz;
	t->smbus = smbus;
	t->period = DIV_ROUND_UP(NSEC_PER_SEC, hz);
	if (smbus)
		t->period = min_t(u32, t->period, SMBUS_PERIOD_CAP_NS);

	/* A lower rate is chosen for a long wire or a slow chip, so all of it slows down. */
	spare = t->period - NSEC_PER_SEC / top_hz;
	t->high = min_t(u32, t->high + spare / 2, SMBUS_HIGH_CAP_NS);
	t->low += spare / 8;
	t->setup += spare / 4;
	t->condition += spare / 8;

	/* Below SMBus's rates, these two keep the share of the period that they have at 10 kHz. */
	t->high = max(t->high, t->period * 3 / 10);
	t->idle = max_t(u32, SMBUS_HIGH_MAX_NS, t->period / 2);

	return 0;
}
