/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The link layer of a 1-Wire slave: resets, presence pulses and time slots.
 */
#ifndef FEWWIRE_SIM_ONEWIRE_LINK_H
#define FEWWIRE_SIM_ONEWIRE_LINK_H

#include "../model.h"

struct sim_onewire_range {
	s32 min;
	s32 typical;
	s32 max;
};

/**
 * struct sim_onewire_speed - a slave's own timing at one speed, in ns
 * @timer: the time from the falling edge of a slot until the slave samples the line, and until
 *	it releases the line after sending a 0
 * @presence_delay: tPDH, from the end of a reset pulse to the start of the presence pulse
 * @presence: tPDL, the length of the presence pulse
 * @reset: the shortest low that the slave treats as a reset. It is longer than any slot, and
 *	longer than the overlapping presence pulses of all slaves.
 * @overdrive: true if this is the timing at overdrive speed
 */
struct sim_onewire_speed {
	struct sim_onewire_range timer;
	struct sim_onewire_range presence_delay;
	struct sim_onewire_range presence;
	u32 reset;
	bool overdrive;
};

/**
 * struct sim_onewire_limits - the timing that a part requires of the master, in ns
 * @reset_min: tRSTL, the shortest reset pulse
 * @reset_max: tRSTL, the longest reset pulse, or 0 for no limit
 * @reset_high: tRSTH, from the end of a reset pulse to the master's next falling edge
 * @reset_recovery: tREC before a reset pulse, if that is longer than @recovery
 * @one_min: tW1L, the shortest low that writes a 1
 * @one_max: tW1L, the longest low that writes a 1
 * @zero_min: tW0L, the shortest low that writes a 0
 * @zero_max: tW0L, the longest low in any slot
 * @read_min: tRL, the shortest low that starts a read slot
 * @slot: tSLOT, from the falling edge of a slot to the next falling edge
 * @recovery: tREC, the high time after a slot
 * @speed: the part's own timing, or NULL for the timing that most parts have
 * @at_5v: the limits with a pull-up to 5 V, or NULL if they are the same
 */
struct sim_onewire_limits {
	u32 reset_min;
	u32 reset_max;
	u32 reset_high;
	u32 reset_recovery;
	u32 one_min;
	u32 one_max;
	u32 zero_min;
	u32 zero_max;
	u32 read_min;
	u32 slot;
	u32 recovery;
	const struct sim_onewire_speed *speed;
	const struct sim_onewire_limits *at_5v;
};

/* The older parts share the "classic" limits, and those with a filtered input another set. */
extern const struct sim_onewire_limits sim_onewire_classic, sim_onewire_classic_overdrive;
extern const struct sim_onewire_limits sim_onewire_filtered;
extern const struct sim_onewire_limits sim_ds2431_overdrive, sim_ds28ea00_overdrive;
extern const struct sim_onewire_limits sim_ds2406_standard;
extern const struct sim_onewire_limits sim_ds2408_standard, sim_ds2408_overdrive;
extern const struct sim_onewire_limits sim_ds2413_standard, sim_ds2413_overdrive;
extern const struct sim_onewire_limits sim_ds2430a_standard, sim_ds24b33_standard;
extern const struct sim_onewire_limits sim_ds28e04_standard, sim_ds28e04_overdrive;
extern const struct sim_onewire_limits sim_ds28e05_overdrive, sim_ds28ec20_overdrive;

/**
 * struct sim_onewire_link - the link-layer state of one slave
 * @standard: the limits at standard speed, or at the part's only speed
 * @fast: the limits at overdrive speed, or NULL if the part cannot change speed
 * @reset: called at the end of a reset pulse of @low ns. If it returns true, the slave sends a
 *	presence pulse and treats the next slot as a write slot.
 * @slot: called at the rising edge of each slot, to set up the next slot. @bit is the bit
 *	received, and is meaningless after a read slot.
 * @unexpected_fall: called if the line falls after sim_onewire_expect_high()
 * @hold: selects the slave's timer from its range: -100 is the minimum, 0 typical and 100 the
 *	maximum
 * @presence: selects the delay and the length of the presence pulse in the same way
 * @deaf_overdrive: an injected fault: the slave does not respond at overdrive speed
 * @resets: counts reset pulses
 * @overdrive_slots: counts the slots that the slave took part in at overdrive speed
 * @pin: the data pin
 * @overdrive: true if the slave has switched to overdrive speed
 */
struct sim_onewire_link {
	const struct sim_onewire_limits *standard;
	const struct sim_onewire_limits *fast;
	bool (*reset)(struct sim_onewire_link *link, s64 now, s64 low);
	void (*slot)(struct sim_onewire_link *link, s64 now, bool bit);
	void (*unexpected_fall)(struct sim_onewire_link *link, s64 now);

	s32 hold;
	s32 presence;
	s32 deaf_overdrive;
	s32 resets;
	s32 overdrive_slots;

	struct sim_pin pin;
	bool overdrive;

	/* private: */
	/* The next or current slot is a read slot. */
	bool sending;
	const struct sim_onewire_limits *limits;
	const struct sim_onewire_speed *speed;
	/* One timer in the chip both samples the line and ends a 0. */
	u32 timer_ns;
	/* The shortest low that writes a 0. */
	u32 zero_min;
	/* The shortest low that is treated as a reset. */
	u32 reset_ns;
	u32 presence_ns;
	/* The last falling and rising edge, and the end of the last reset pulse. */
	s64 fell;
	s64 rose;
	s64 reset_end;
	/* The earliest times for the next falling edge, by tSLOT and by tREC. */
	s64 slot_end;
	s64 recovery_end;
	struct sim_event pulse;
};

/* Build a table of the link's values and the given ones. The state must begin with the link. */
#define SIM_ONEWIRE_LINK_VALUES(...) {							\
	SIM_VALUE("hold", struct sim_onewire_link, hold, -100, 100),			\
	SIM_VALUE("presence", struct sim_onewire_link, presence, -100, 100),		\
	SIM_VALUE("deaf-overdrive", struct sim_onewire_link, deaf_overdrive, 0, 1),	\
	SIM_COUNTER("resets", struct sim_onewire_link, resets),				\
	SIM_COUNTER("overdrive-slots", struct sim_onewire_link, overdrive_slots),	\
	__VA_ARGS__									\
}

/* Make the next slot a write slot. */
static inline void sim_onewire_receive(struct sim_onewire_link *link)
{
	link->sending = false;
	link->pin.next_low_ns = 0;
}

/* Make the next slot a read slot. */
static inline void sim_onewire_send(struct sim_onewire_link *link, bool bit)
{
	link->sending = true;
	link->pin.next_low_ns = bit ? 0 : link->timer_ns;
}

/* Return the time of the last falling edge. */
static inline s64 sim_onewire_last_fall(const struct sim_onewire_link *link)
{
	return link->fell;
}

int sim_onewire_link_setup(struct sim_onewire_link *link, struct sim_device *dev);
void sim_onewire_link_restart(struct sim_onewire_link *link);
void sim_onewire_link_power_on(struct sim_onewire_link *link, s64 now, bool send_presence);
void sim_onewire_set_speed(struct sim_onewire_link *link, bool overdrive);
void sim_onewire_wait_reset(struct sim_onewire_link *link);
void sim_onewire_expect_high(struct sim_onewire_link *link);
void sim_onewire_join_slots(struct sim_onewire_link *link);
void sim_onewire_violation(struct sim_onewire_link *link, s64 now, const char *rule, s64 measured);

#endif /* FEWWIRE_SIM_ONEWIRE_LINK_H */
