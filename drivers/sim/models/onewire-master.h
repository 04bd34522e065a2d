/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Generates the waveforms of a 1-Wire master chip: resets, time slots and the strong pull-up.
 */
#ifndef FEWWIRE_SIM_ONEWIRE_MASTER_H
#define FEWWIRE_SIM_ONEWIRE_MASTER_H

#include <linux/bits.h>

#include "../model.h"

/**
 * struct sim_onewire_waveform - a master's timing at one speed, in ns
 * @reset_low: the length of the reset pulse
 * @short_sample: from the end of the reset pulse to the test for a short
 * @presence_sample: from the end of the reset pulse to the test for a presence pulse
 * @reset_high: from the end of the reset pulse to the end of the operation
 * @one_low: the low time of a write-1 or read slot
 * @sample: from the falling edge of such a slot to the sampling point
 * @one_slot: the total length of such a slot
 * @zero_low: the low time of a write-0 slot
 * @zero_slot: the total length of a write-0 slot
 */
struct sim_onewire_waveform {
	u32 reset_low;
	u32 short_sample;
	u32 presence_sample;
	u32 reset_high;
	u32 one_low;
	u32 sample;
	u32 one_slot;
	u32 zero_low;
	u32 zero_slot;
};

/* The result of a reset. */
#define SIM_MASTER_SHORT	BIT(0)
#define SIM_MASTER_PRESENCE	BIT(1)
/* The result of a triplet. */
#define SIM_MASTER_FIRST	BIT(0)
#define SIM_MASTER_SECOND	BIT(1)
#define SIM_MASTER_DIRECTION	BIT(2)

/**
 * struct sim_onewire_master - the state of a master's 1-Wire port
 * @pin: the line, or NULL for a line that has only a pull-up. The model may drive the pin
 *	between operations.
 * @timing: the timing for the next operation
 * @done: called at the end of an operation. After slots, @result holds their samples, with the
 *	first in bit 0.
 * @busy: whether an operation is under way
 * @resets: counts reset pulses
 * @slots: counts time slots
 */
struct sim_onewire_master {
	struct sim_pin *pin;
	struct sim_onewire_waveform timing;
	void (*done)(struct sim_onewire_master *master, s64 now, u8 result);
	bool busy;
	s32 resets;
	s32 slots;

	/* private: */
	struct sim_event event;
	/* The time that offsets count from: the last edge of a reset, or the start of a slot. */
	s64 origin;
	u8 bits;
	u8 count;
	u8 index;
	u8 result;
	bool triplet;
	bool pull_up;
};

bool sim_master_level(const struct sim_onewire_master *master);
void sim_master_drive(struct sim_onewire_master *master, enum sim_drive drive);
void sim_master_reset(struct sim_onewire_master *master, s64 now);
void sim_master_slots(struct sim_onewire_master *master, s64 now, u8 bits, unsigned int count,
		      bool pull_up);
void sim_master_triplet(struct sim_onewire_master *master, s64 now, bool direction);
void sim_master_stop(struct sim_onewire_master *master);
void sim_master_init(struct sim_onewire_master *master, struct sim_device *dev);

#endif /* FEWWIRE_SIM_ONEWIRE_MASTER_H */
