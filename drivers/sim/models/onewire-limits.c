// SPDX-License-Identifier: GPL-2.0-only
/*
 * The timing that each 1-Wire part's data sheet requires of the master. The ranges of a part's
 * own timing are { minimum, typical, maximum }.
 */

#include "onewire-link.h"

/* DS18B20, DS18S20, DS1822, DS1990A and DS2433. Here @slot includes the recovery time. */
const struct sim_onewire_limits sim_onewire_classic = {
	.reset_min = 480000,
	.reset_high = 480000,
	.one_min = 1000,
	.one_max = 15000,
	.zero_min = 60000,
	.zero_max = 120000,
	.read_min = 1000,
	.slot = 61000,
	.recovery = 1000,
};

/* DS2433. */
const struct sim_onewire_limits sim_onewire_classic_overdrive = {
	.reset_min = 48000,
	.reset_max = 80000,
	.reset_high = 48000,
	.one_min = 1000,
	.one_max = 2000,
	.zero_min = 6000,
	.zero_max = 16000,
	.read_min = 1000,
	.slot = 7000,
	.recovery = 1000,
};

/* DS2431 and DS28EA00. @reset_high is the latest end of a presence pulse plus tREC. */
const struct sim_onewire_limits sim_onewire_filtered = {
	.reset_min = 480000,
	.reset_max = 640000,
	.reset_high = 305000,
	.one_min = 1000,
	.one_max = 15000,
	.zero_min = 60000,
	.zero_max = 120000,
	.read_min = 5000,
	.slot = 65000,
	.recovery = 5000,
};

const struct sim_onewire_limits sim_ds2431_overdrive = {
	.reset_min = 48000,
	.reset_max = 80000,
	.reset_high = 32000,
	.reset_recovery = 5000,
	.one_min = 1000,
	.one_max = 2000,
	.zero_min = 6000,
	.zero_max = 15500,
	.read_min = 1000,
	.slot = 8000,
	.recovery = 2000,
};

/* DS28EA00 and DS24B33. */
const struct sim_onewire_limits sim_ds28ea00_overdrive = {
	.reset_min = 48000,
	.reset_max = 80000,
	.reset_high = 32000,
	.reset_recovery = 5000,
	.one_min = 1000,
	.one_max = 2000,
	.zero_min = 6000,
	.zero_max = 16000,
	.read_min = 1000,
	.slot = 8000,
	.recovery = 2000,
};

const struct sim_onewire_limits sim_ds2406_standard = {
	.reset_min = 480000,
	.reset_high = 480000,
	.one_min = 1000,
	.one_max = 15000,
	.zero_min = 60000,
	.zero_max = 120000,
	.read_min = 1000,
	.slot = 65000,
	.recovery = 1000,
};

/* DS2408. The slot times follow from its bit rates of 15.3 and 100 kbit/s. */
const struct sim_onewire_limits sim_ds2408_standard = {
	.reset_min = 480000,
	.reset_high = 305000,
	.one_min = 1000,
	.one_max = 15000,
	.zero_min = 60000,
	.zero_max = 120000,
	.read_min = 1000,
	.slot = 65000,
	.recovery = 1000,
};

const struct sim_onewire_limits sim_ds2408_overdrive = {
	.reset_min = 48000,
	.reset_max = 80000,
	.reset_high = 32000,
	.one_min = 1000,
	.one_max = 2000,
	.zero_min = 6000,
	.zero_max = 16000,
	.read_min = 1000,
	.slot = 10000,
	.recovery = 1000,
};

/* The DS2413's presence pulse may begin as late as the master's earliest sampling point. */
static const struct sim_onewire_limits sim_ds2413_5v_standard = {
	.reset_min = 480000,
	.reset_max = 960000,
	.reset_high = 333000,
	.one_min = 5000,
	.one_max = 15000,
	.zero_min = 60000,
	.zero_max = 120000,
	.read_min = 5000,
	.slot = 65000,
	.recovery = 5000,
	.speed = &(const struct sim_onewire_speed){
		.timer = { 15000, 30000, 60000 },
		.presence_delay = { 15000, 30000, 67400 },
		.presence = { 60000, 120000, 260000 },
		.reset = 360000,
	},
};

static const struct sim_onewire_limits sim_ds2413_5v_overdrive = {
	.reset_min = 48000,
	.reset_max = 80000,
	.reset_high = 43000,
	.reset_recovery = 5000,
	.one_min = 1000,
	.one_max = 2000,
	.zero_min = 7000,
	.zero_max = 16000,
	.read_min = 1000,
	.slot = 9000,
	.recovery = 2000,
	.speed = &(const struct sim_onewire_speed){
		.timer = { 2000, 4000, 7000 },
		.presence_delay = { 2000, 3000, 7700 },
		.presence = { 8000, 16000, 32000 },
		.reset = 36000,
		.overdrive = true,
	},
};

const struct sim_onewire_limits sim_ds2413_standard = {
	.reset_min = 600000,
	.reset_max = 960000,
	.reset_high = 333000,
	.one_min = 5000,
	.one_max = 15000,
	.zero_min = 62000,
	.zero_max = 120000,
	.read_min = 5000,
	.slot = 67000,
	.recovery = 5000,
	.speed = &(const struct sim_onewire_speed){
		.timer = { 15000, 30000, 62000 },
		.presence_delay = { 15000, 30000, 69600 },
		.presence = { 60000, 120000, 258400 },
		.reset = 360000,
	},
	.at_5v = &sim_ds2413_5v_standard,
};

const struct sim_onewire_limits sim_ds2413_overdrive = {
	.reset_min = 63000,
	.reset_max = 80000,
	.reset_high = 43000,
	.reset_recovery = 5000,
	.one_min = 1000,
	.one_max = 2000,
	.zero_min = 8000,
	.zero_max = 16000,
	.read_min = 1000,
	.slot = 10000,
	.recovery = 2000,
	.speed = &(const struct sim_onewire_speed){
		.timer = { 2000, 4000, 8000 },
		.presence_delay = { 2000, 3000, 9100 },
		.presence = { 8000, 16000, 31100 },
		.reset = 36000,
		.overdrive = true,
	},
	.at_5v = &sim_ds2413_5v_overdrive,
};

const struct sim_onewire_limits sim_ds2430a_standard = {
	.reset_min = 480000,
	.reset_max = 960000,
	.reset_high = 480000,
	.one_min = 1000,
	.one_max = 15000,
	.zero_min = 60000,
	.zero_max = 120000,
	.read_min = 1000,
	.slot = 65000,
	.recovery = 5000,
};

const struct sim_onewire_limits sim_ds24b33_standard = {
	.reset_min = 480000,
	.reset_max = 960000,
	.reset_high = 305000,
	.one_min = 5000,
	.one_max = 15000,
	.zero_min = 60000,
	.zero_max = 120000,
	.read_min = 5000,
	.slot = 65000,
	.recovery = 5000,
};

const struct sim_onewire_limits sim_ds28ec20_overdrive = {
	.reset_min = 48000,
	.reset_max = 80000,
	.reset_high = 35000,
	.one_min = 1000,
	.one_max = 2000,
	.zero_min = 6000,
	.zero_max = 16000,
	.read_min = 1000,
	.slot = 11000,
	.recovery = 5000,
};

/*
 * The DS28E04's presence pulse has a slow falling edge. The models have no slopes, so the fall
 * time is added to the pulse's maximum delay and subtracted from its maximum length.
 */
static const struct sim_onewire_limits sim_ds28e04_5v_standard = {
	.reset_min = 480000,
	.reset_max = 640000,
	.reset_high = 305000,
	.one_min = 5000,
	.one_max = 15000,
	.zero_min = 60000,
	.zero_max = 120000,
	.read_min = 5000,
	.slot = 65000,
	.recovery = 5000,
	.speed = &(const struct sim_onewire_speed){
		.timer = { 15000, 30000, 60000 },
		.presence_delay = { 15000, 30000, 63750 },
		.presence = { 60000, 120000, 236250 },
		.reset = 360000,
	},
};

static const struct sim_onewire_limits sim_ds28e04_5v_overdrive = {
	.reset_min = 48000,
	.reset_max = 80000,
	.reset_high = 33000,
	.reset_recovery = 5000,
	.one_min = 1000,
	.one_max = 2000,
	.zero_min = 7000,
	.zero_max = 16000,
	.read_min = 1000,
	.slot = 9000,
	.recovery = 2000,
	.speed = &(const struct sim_onewire_speed){
		.timer = { 2000, 4000, 7000 },
		.presence_delay = { 2000, 3000, 8100 },
		.presence = { 8000, 16000, 22900 },
		.reset = 36000,
		.overdrive = true,
	},
};

const struct sim_onewire_limits sim_ds28e04_standard = {
	.reset_min = 504000,
	.reset_max = 640000,
	.reset_high = 305000,
	.one_min = 5000,
	.one_max = 15000,
	.zero_min = 60000,
	.zero_max = 120000,
	.read_min = 5000,
	.slot = 65000,
	.recovery = 5000,
	.speed = &(const struct sim_onewire_speed){
		.timer = { 15000, 30000, 60000 },
		.presence_delay = { 15000, 30000, 67000 },
		.presence = { 60000, 120000, 233000 },
		.reset = 360000,
	},
	.at_5v = &sim_ds28e04_5v_standard,
};

const struct sim_onewire_limits sim_ds28e04_overdrive = {
	.reset_min = 53000,
	.reset_max = 80000,
	.reset_high = 35000,
	.reset_recovery = 5000,
	.one_min = 1000,
	.one_max = 2000,
	.zero_min = 7000,
	.zero_max = 16000,
	.read_min = 1000,
	.slot = 9000,
	.recovery = 2000,
	.speed = &(const struct sim_onewire_speed){
		.timer = { 2000, 4000, 7000 },
		.presence_delay = { 2000, 3000, 8100 },
		.presence = { 8000, 16000, 24900 },
		.reset = 36000,
		.overdrive = true,
	},
	.at_5v = &sim_ds28e04_5v_overdrive,
};

/* For the presence pulse, the data sheet only says that the line is low from 8 to 10 us. */
const struct sim_onewire_limits sim_ds28e05_overdrive = {
	.reset_min = 48000,
	.reset_max = 80000,
	.reset_high = 48000,
	.one_min = 1000,
	.one_max = 2000,
	.zero_min = 8000,
	.zero_max = 16000,
	.read_min = 1000,
	.slot = 13000,
	.recovery = 5000,
	.speed = &(const struct sim_onewire_speed){
		.timer = { 2000, 4000, 8000 },
		.presence_delay = { 2000, 3000, 8000 },
		.presence = { 8000, 16000, 24000 },
		.reset = 36000,
		.overdrive = true,
	},
};
