/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The one listener on a pair of clock and data nets. It judges the timing and
 * shifts the bits for all the chips there, which hear of whole bytes only.
 */
#ifndef FEWWIRE_SIM_SMBUS_WIRE_H
#define FEWWIRE_SIM_SMBUS_WIRE_H

#include <linux/bits.h>
#include <linux/time64.h>

#include "../model.h"

#define SMBUS_CHIPS		32
#define SMBUS_ADDRESSES		128
#define SMBUS_HOLD_NS		300
#define SMBUS_SPIKE_NS		50
#define SMBUS_FREE_NS		4700
#define SMBUS_HIGH_MAX_NS	50000
#define SMBUS_READ_BIT		BIT(0)
#define SMBUS_HOST_ADDRESS	0x08

enum smbus_mode {
	SMBUS_MODE_SMBUS,
	SMBUS_MODE_STANDARD,
	SMBUS_MODE_FAST,
};

/* What a chip makes of an address byte. */
enum smbus_role {
	SMBUS_IGNORES,
	SMBUS_RECEIVES,
	SMBUS_SENDS,
};

/**
 * struct smbus_input - a pin whose edges pass through a spike filter
 * @pin: the pin
 * @edge: called for each edge that passes
 * @delay_ns: how long a new level must last, or 0 without the filter
 * @level: the filter's output
 * @settled: when that is to change
 */
struct smbus_input {
	struct sim_pin pin;
	void (*edge)(struct sim_pin *pin, s64 now, bool level);
	u32 delay_ns;
	bool level;
	struct sim_event settled;
};

struct smbus_chip;

/**
 * struct smbus_chip_ops - how a chip takes part in a message
 * @address: an address that the chip has claimed came after a START
 * @write: a further byte came. Returns whether to acknowledge it; if not, the
 *	chip gets no more until the next START.
 * @read: returns the next byte to send
 * @sent: optional. The last bit of that byte is out.
 * @outvoted: optional. A 1 that the chip sent came out as 0. Returns whether the
 *	chip falls silent.
 * @clock: optional. The clock fell, and smbus_follow_clock() is on.
 * @end: optional. A message for which @address was called is over. @stopped is
 *	true for a STOP between bytes, and false if the message broke off.
 * @times_out: it is an SMBus chip, which a slow clock resets
 */
struct smbus_chip_ops {
	enum smbus_role (*address)(struct smbus_chip *chip, u8 byte, s64 now);
	bool (*write)(struct smbus_chip *chip, u8 byte, s64 now);
	u8 (*read)(struct smbus_chip *chip, s64 now);
	void (*sent)(struct smbus_chip *chip);
	bool (*outvoted)(struct smbus_chip *chip, s64 now);
	void (*clock)(struct smbus_chip *chip, s64 now);
	void (*end)(struct smbus_chip *chip, bool stopped, s64 now);
	bool times_out;
};

/* A model's state begins with this. Its first two nets are the clock and the data. */
struct smbus_chip {
	struct smbus_wire *wire;
	const struct smbus_chip_ops *ops;
	u32 mask;
	u8 out;
	struct sim_pin scl;
	struct sim_pin sda;
	struct sim_event stretch_end;
};

/* The shortest times of a mode, in nanoseconds. */
struct smbus_limits {
	s32 low;
	s32 high;
	s32 period;
	s32 data_setup;
	s32 data_hold;
	s32 start_setup;
	s32 start_hold;
	s32 stop_setup;
	s32 bus_free;
};

struct smbus_wire {
	struct smbus_input scl;
	struct smbus_input sda;
	struct smbus_limits min;
	bool scl_high;
	bool sda_high;

	s64 rose_at;
	s64 fell_at;
	s64 sda_at;
	/* The window for the clock's next fall, and the width of later ones. */
	s64 fall_from;
	s64 fall_until;
	s64 high_max;

	/* Between a START and a STOP, and when that began. */
	bool busy;
	s64 began_at;
	s64 stopped_at;
	bool addressing;
	/* The clocks of this byte that have ended, or -1 just after a START. */
	int bits;
	u32 shift;
	/* The clocks of this byte at whose fall a chip has something to do. */
	u32 due;

	/*
	 * Sets of chips. The deaf wait for a START, the ones are sending a 1, and the
	 * zeros pull the data low.
	 */
	u32 plugged;
	u32 timing_out;
	u32 deaf;
	u32 involved;
	u32 receivers;
	u32 senders;
	u32 ones;
	u32 zeros;
	u32 clocked;

	bool pulling;
	s64 answered_at;
	struct sim_event answer;
	struct sim_event watchdog;

	/* For telling who held the clock low, and for how long in this byte and message. */
	s64 stretched_until;
	unsigned int mastering;
	s64 master_extension;
	s64 target_extension;
	unsigned int slow_clocks;
	s64 jammed_at;

	s32 mode;
	s32 answer_ns;
	s32 timeout_us;
	s32 spike_ns;
	s32 starts;
	s32 restarts;
	s32 stops;
	s32 long_highs;
	s32 timeouts;

	unsigned int chip_count;
	struct smbus_chip *chips[SMBUS_CHIPS];
	u32 claims[SMBUS_ADDRESSES];
};

/* smbus-wire.c */
void smbus_wire_drop(struct smbus_wire *wire, u32 chips, s64 now);
void smbus_wire_answer(struct smbus_wire *wire, s64 now);

/* smbus-input.c */
void smbus_input_init(struct smbus_input *input);
void smbus_input_reset(struct smbus_input *input, u32 spike_ns);

static inline bool smbus_input_level(const struct smbus_input *input)
{
	return input->delay_ns ? input->level : sim_level(&input->pin);
}

/* smbus-chip.c */
struct smbus_wire *smbus_wire_at(const struct sim_pin *scl);
int smbus_chip_setup(struct smbus_chip *chip, struct sim_device *dev,
		     const struct smbus_chip_ops *ops);
void smbus_chip_power_on(struct smbus_chip *chip);
void smbus_chip_power_off(struct sim_device *dev, s64 now);
void smbus_follow_clock(struct smbus_chip *chip, bool on);
void smbus_stretch(struct smbus_chip *chip, s64 until);
void smbus_jam(struct smbus_chip *chip, s64 now);

/* Have the chip asked about an address from now on. It may still ignore it. */
static inline void smbus_claim(struct smbus_chip *chip, u8 address)
{
	chip->wire->claims[address % SMBUS_ADDRESSES] |= chip->mask;
}

static inline enum smbus_role smbus_role_for(u8 address_byte)
{
	return address_byte & SMBUS_READ_BIT ? SMBUS_SENDS : SMBUS_RECEIVES;
}

/* Whether a fault strikes that has so many times left to do so, or -1 for no end. */
static inline bool smbus_strikes(s32 *left)
{
	if (!*left)
		return false;
	if (*left > 0)
		--*left;

	return true;
}

#endif /* FEWWIRE_SIM_SMBUS_WIRE_H */
