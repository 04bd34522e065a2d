/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The ROM layer of a "crowd", which is one model that simulates many 1-Wire chips, its
 * "members". A model can add function commands on top of it.
 */
#ifndef FEWWIRE_SIM_ONEWIRE_CROWD_H
#define FEWWIRE_SIM_ONEWIRE_CROWD_H

#include <linux/bitmap.h>

#include "onewire-rom.h"

#define SIM_CROWD_MAX		300

struct sim_crowd {
	struct sim_onewire_link link;
	u8 family;
	/* Optional. Called when a ROM command has selected the active members. */
	void (*select)(struct sim_crowd *crowd);
	/* Optional. Deactivates the members without an alarm. Returns true if any remain. */
	bool (*filter_alarms)(struct sim_crowd *crowd, s64 now);

	s32 count;
	s32 seed;
	s32 bad_rom;
	s32 matches;
	s32 resumes;

	u8 command;
	/* The number of bits transferred, of the command or of the ROM. */
	unsigned int bits;
	/* The members that have not dropped out since the reset. */
	DECLARE_BITMAP(active, SIM_CROWD_MAX);

	/* The values from which the arrays below were generated. */
	s32 cached_seed;
	s32 cached_bad_rom;
	/* For each bit of the ROM, the members that have a 0 there. */
	unsigned long zeros[SIM_ONEWIRE_ROM_BITS][BITS_TO_LONGS(SIM_CROWD_MAX)];
	__le64 roms[SIM_CROWD_MAX];
};

static_assert(offsetof(struct sim_crowd, link) == 0);

/* Build a table of the crowd's values and the given ones. The state must begin with the crowd. */
#define SIM_CROWD_VALUES(...) SIM_ONEWIRE_LINK_VALUES(					\
	SIM_VALUE("count", struct sim_crowd, count, 0, SIM_CROWD_MAX),			\
	SIM_VALUE("seed", struct sim_crowd, seed, 0, S32_MAX),				\
	SIM_VALUE("bad-rom", struct sim_crowd, bad_rom, 0, SIM_ONEWIRE_ROM_ZERO),	\
	SIM_COUNTER("matches", struct sim_crowd, matches),				\
	SIM_COUNTER("resumes", struct sim_crowd, resumes),				\
	__VA_ARGS__)

void sim_crowd_power_on(struct sim_device *dev, s64 now);
int sim_crowd_setup(struct sim_device *dev, u8 family);

#endif /* FEWWIRE_SIM_ONEWIRE_CROWD_H */
