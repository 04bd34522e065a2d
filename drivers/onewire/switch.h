/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The interface between the switches' GPIO driver, switch.c, and the code for each
 * part.
 */
#ifndef _ONEWIRE_SWITCH_H
#define _ONEWIRE_SWITCH_H

#include <linux/onewire.h>

/**
 * struct onewire_switch_state - the state that is read from a chip
 * @channels: the number of channels
 * @levels: a bit for each channel, set if its pin is high
 * @latches: a bit for each channel, set if its output transistor is off
 * @powered_up: the chip has had a power-on reset, and has not been written since. Only the
 *	DS2408 reports this.
 */
struct onewire_switch_state {
	u8 channels;
	u8 levels;
	u8 latches;
	bool powered_up;
};

/**
 * struct onewire_switch_part - one kind of switch
 * @name: the part's name, for the log
 * @pins: the data sheet's name for each channel
 * @read: reads and verifies the chip's state, without changing it
 * @write: makes one attempt to set the latches. @state must have just been read. Whatever
 *	this returns, only the next read shows whether the latches have changed.
 */
struct onewire_switch_part {
	const char *name;
	const char * const *pins;
	int (*read)(struct onewire_device *odev, struct onewire_switch_state *state);
	int (*write)(struct onewire_device *odev, const struct onewire_switch_state *state,
		     u8 latches);
};

extern const struct onewire_switch_part onewire_ds2405;
extern const struct onewire_switch_part onewire_ds2406;
extern const struct onewire_switch_part onewire_ds2408;
extern const struct onewire_switch_part onewire_ds2413;

#endif /* _ONEWIRE_SWITCH_H */
