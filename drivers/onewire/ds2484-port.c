// SPDX-License-Identifier: GPL-2.0-only
/*
 * Chooses the DS2484's port parameters for the timing of an operation.
 */

#include <linux/minmax.h>

#include "ds2484-port.h"

/*
 * For a wire with a DS2413 (ONEWIRE_OP_LONG_SLOTS). The next value of tRSTL would reach a
 * DS2431's limit of 640 us.
 */
#define DS2484_TRSTL_620_US	9
#define DS2484_TMSP_72_US	8
#define DS2484_TW0L_66_US	7

/*
 * How a port parameter's value maps to a time at overdrive speed. The time is @ns at
 * DS2484_DEFAULT_VALUE, and grows by @step_ns with each higher value, up to the value
 * @last.
 */
struct ds2484_scale {
	u32 ns;
	u32 step_ns;
	u8 last;
};

static const struct ds2484_scale ds2484_low_zero = { .ns = 8000, .step_ns = 500, .last = 10 };
static const struct ds2484_scale ds2484_recovery = { .ns = 5250, .step_ns = 2500, .last = 14 };
/* A value above 8 could sample the presence pulse later than the limit of 10 us. */
static const struct ds2484_scale ds2484_presence = { .ns = 8000, .step_ns = 500, .last = 8 };

/* Return the shortest time that @value can give, since the chip's timers may be 5% fast. */
static u32 ds2484_min_ns(const struct ds2484_scale *scale, u8 value)
{
	return (scale->ns + (value - DS2484_DEFAULT_VALUE) * scale->step_ns) * 95 / 100;
}

/* Return the lowest value, not below the default, that gives at least @ns, or else -ERANGE. */
static int ds2484_value_for(const struct ds2484_scale *scale, u32 ns)
{
	u8 value;

	for (value = DS2484_DEFAULT_VALUE; value <= scale->last; value++)
		if (ds2484_min_ns(scale, value) >= ns)
			return value;

	return -ERANGE;
}

static int ds2484_port_for_overdrive(const struct onewire_timing *timing, u8 *port)
{
	int low_zero = ds2484_value_for(&ds2484_low_zero, timing->low_zero);
	int presence = ds2484_value_for(&ds2484_presence, timing->presence);
	int recovery;
	u32 low_ns;

	if (low_zero < 0 || presence < 0)
		return -ERANGE;

	/* The chip's slot time is tW0L plus tREC0, so the recovery also has to fill the slot. */
	low_ns = ds2484_min_ns(&ds2484_low_zero, low_zero);
	recovery = ds2484_value_for(&ds2484_recovery,
				    max(timing->slot, low_ns + timing->recovery) - low_ns);
	if (recovery < 0)
		return -ERANGE;

	port[DS2484_TW0L_OD] = low_zero;
	port[DS2484_TMSP_OD] = presence;
	port[DS2484_TREC0] = recovery;

	return 0;
}

/*
 * Update those parameters in @port that @op needs. Returns -ERANGE if @op needs longer
 * times than the chip can generate.
 */
int ds2484_port_for(const struct onewire_op *op, u8 port[DS2484_PARAMETERS])
{
	static const struct onewire_timing default_timing;

	if (op->flags & ONEWIRE_OP_OVERDRIVE)
		return ds2484_port_for_overdrive(op->timing ?: &default_timing, port);

	if (op->flags & ONEWIRE_OP_LONG_SLOTS) {
		port[DS2484_TRSTL] = DS2484_TRSTL_620_US;
		port[DS2484_TMSP] = DS2484_TMSP_72_US;
		port[DS2484_TW0L] = DS2484_TW0L_66_US;
	}

	return 0;
}
