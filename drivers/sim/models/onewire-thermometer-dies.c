// SPDX-License-Identifier: GPL-2.0-only
/*
 * The differences between the DS18B20, the DS18S20 and their clones. The clones' family letters
 * are from Chris Petrich's survey, https://github.com/cpetrich/counterfeit_DS18B20.
 */

#include "onewire-thermometer.h"

static const u8 sim_ds18b20_shipped[] = { 0x50, 0x05, 0x4b, 0x46, 0x7f, 0xff, 0x0c, 0x10 };
static const u8 sim_ds18s20_shipped[] = { 0xaa, 0x00, 0x4b, 0x46, 0xff, 0xff, 0x0c, 0x10 };
static const u8 sim_family_c_shipped[] = { 0x50, 0x05, 0x55, 0x00, 0x7f, 0xff, 0x0c, 0x10 };
static const u8 sim_family_d_shipped[] = { 0x90, 0x01, 0x55, 0x05, 0x7f, 0x7e, 0x81, 0x66 };

const struct sim_therm_die sim_ds18b20_dies[] = {
	{	/* The genuine part, as in its data sheet. */
		.shipped = sim_ds18b20_shipped,
		.convert_us = { 93750, 187500, 375000, 750000 },
	}, {	/* What most clones have in common. */
		.shipped = sim_ds18b20_shipped,
		.convert_us = { 93750, 187500, 375000, 750000 },
		.fixed_remain = true,
	}, {	/* A2 */
		.shipped = sim_ds18b20_shipped,
		.convert_us = { 62750, 125500, 251000, 502000 },
	}, {	/* A3 */
		.shipped = sim_ds18b20_shipped,
		.convert_us = { 82500, 165000, 330000, 660000 },
		.busy_delay_us = 1000,
	}, {	/* B1 and B2 */
		.shipped = sim_ds18b20_shipped,
		.convert_us = { 91000, 182000, 364000, 728000 },
		.fixed_remain = true,
		.user_bytes = true,
	}, {	/* C */
		.shipped = sim_family_c_shipped,
		.convert_us = { 30000, 30000, 30000, 30000 },
		.endurance = 8,
		.fixed_resolution = true,
		.fixed_remain = true,
	}, {	/* D1 */
		.shipped = sim_family_d_shipped,
		.convert_us = { 11000, 11000, 11000, 11000 },
		.fixed_remain = true,
	}, {	/* D2 */
		.shipped = sim_family_d_shipped,
		.convert_us = { 523000, 523000, 523000, 523000 },
		.fixed_remain = true,
		.needs_supply = true,
	}, {	/* E */
		.shipped = sim_ds18b20_shipped,
		.convert_us = { 550000, 550000, 550000, 550000 },
	}, {	/* F */
		.shipped = sim_ds18b20_shipped,
		.convert_us = { 750000, 750000, 750000, 750000 },
		.fixed_resolution = true,
		.fixed_remain = true,
		.never_busy = true,
	}, {	/* G */
		.shipped = sim_ds18b20_shipped,
		.convert_us = { 68750, 137500, 275000, 550000 },
		.fixed_remain = true,
	}, {	/* H */
		.shipped = sim_ds18b20_shipped,
		.convert_us = { 101000, 143000, 202000, 286000 },
	},
};

const struct sim_therm_die sim_ds18s20_dies[] = {
	{
		.shipped = sim_ds18s20_shipped,
		.convert_us = { 750000, 750000, 750000, 750000 },
		.halves = true,
	}, {
		.shipped = sim_ds18s20_shipped,
		.convert_us = { 750000, 750000, 750000, 750000 },
		.halves = true,
		.fixed_remain = true,
	},
};
