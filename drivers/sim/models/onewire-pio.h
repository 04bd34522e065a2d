/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The open-drain PIO pins of a 1-Wire switch.
 */
#ifndef FEWWIRE_SIM_ONEWIRE_PIO_H
#define FEWWIRE_SIM_ONEWIRE_PIO_H

#include "../model.h"

/**
 * struct sim_pio - a chip's pins, with the first in bit 0
 * @inputs: 0 where something outside pulls the pin low, and 1 where it is pulled up
 * @latches: 0 where the output transistor conducts
 * @pins: the levels
 * @activity: 1 where the level has changed
 * @latch_changes: counts the commands that changed @latches
 */
struct sim_pio {
	s32 inputs;
	s32 latches;
	s32 pins;
	s32 activity;
	s32 latch_changes;
};

/*
 * Extend the value-table macro @table with the values of the member "pio" of @type. @mask has a
 * bit for each pin.
 */
#define SIM_PIO_VALUES(table, type, mask, ...) table(		\
	SIM_VALUE("inputs", type, pio.inputs, 0, mask),		\
	SIM_READING("latches", type, pio.latches),		\
	SIM_READING("pins", type, pio.pins),			\
	SIM_COUNTER("latch-changes", type, pio.latch_changes),	\
	__VA_ARGS__)

/* Update the pins' levels and the activity latches after a change of inputs or latches. */
static inline void sim_pio_sense(struct sim_pio *pio)
{
	s32 pins = pio->inputs & pio->latches;

	pio->activity |= pins ^ pio->pins;
	pio->pins = pins;
}

static inline void sim_pio_write(struct sim_pio *pio, u8 latches)
{
	pio->latch_changes += latches != pio->latches;
	pio->latches = latches;
	sim_pio_sense(pio);
}

static inline void sim_pio_power_on(struct sim_pio *pio, u8 latches)
{
	pio->latches = latches;
	sim_pio_sense(pio);
	pio->activity = 0;
}

/*
 * Return the status byte of a chip with two pins. From bit 0 upwards it holds A's pin and
 * latch, B's pin and latch, and the complements of those four bits.
 */
static inline u8 sim_pio_status(u8 pins, u8 latches)
{
	u8 status = (pins & 1) | (latches & 1) << 1 | (pins & 2) << 1 | (latches & 2) << 2;

	return status | (status ^ 0xf) << 4;
}

/*
 * Evaluate the condition of a Conditional Search: at least one selected bit of @source equals
 * its bit in @polarity, or with @all, every selected bit does.
 */
static inline bool sim_pio_matches(u8 source, u8 selection, u8 polarity, bool all)
{
	u8 matching = ~(source ^ polarity) & selection;

	return matching && (!all || matching == selection);
}

#endif /* FEWWIRE_SIM_ONEWIRE_PIO_H */
