// SPDX-License-Identifier: GPL-2.0-only
/*
 * Computes the minimum times that a master must keep at a given clock rate.
 */

#include <linux/minmax.h>

#include "gpio.h"

/* Leaves room below tHIGH,MAX (50 us) for a slow GPIO and a slow rising edge. */
#define SMBUS_HIGH_CAP_NS	(30 * NSEC_PER_USEC)
/* SMBus allows no period over 100 us, and real periods come out a little longer than asked. */
#define SMBUS_PERIOD_CAP_NS	(95 * NSEC_PER_USEC)

/* SMBus (table 1) and I2C Standard-mode. The setup time is tSU:DAT plus the rise time. */
static const struct smbus_timing smbus_standard = {
	.high = 4000,
	.low = SMBUS_LOW_NS,
	.hold = 300,
	.setup = 250 + 1000,
	.condition = SMBUS_CONDITION_NS,
};

/* I2C Fast-mode. */
static const struct smbus_timing smbus_fast = {
	.high = 600,
	.low = 1300,
	.hold = 0,
	.setup = 100 + 300,
	.condition = 600,
};

/* Fill in @t for @hz in SMBus or I2C mode. Returns -ERANGE if the mode lacks that rate. */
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

	/*
	 * Users lower the rate for a long wire or a slow chip, which needs longer setup
	 * and hold times too. So take the time by which the period exceeds that of the
	 * top rate, and share it among the minimums.
	 */
	spare = t->period - NSEC_PER_SEC / top_hz;
	t->high = min_t(u32, t->high + spare / 2, SMBUS_HIGH_CAP_NS);
	t->low += spare / 8;
	t->setup += spare / 4;
	t->condition += spare / 8;

	/* Below 10 kHz, the high and idle times keep their shares of the period: 30% and 50%. */
	t->high = max(t->high, t->period * 3 / 10);
	t->idle = max_t(u32, SMBUS_HIGH_MAX_NS, t->period / 2);

	return 0;
}
