/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The interface between simulated I2C and SMBus chips and the bit layer that they share.
 *
 * That layer, the "wire", is a device of its own on a pair of clock and data nets. It
 * checks the timing and shifts the bits once for all the chips, which deal only with whole
 * bytes. So the CPU time for an edge does not grow with the number of chips.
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

/* A chip's response to an address byte: NAK, or ACK and then receive or send data. */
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
 * @settled: changes @level once the new level has lasted for @delay_ns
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
 * struct smbus_chip_ops - callbacks from the wire to a chip
 * @address: a START was followed by an address that the chip has claimed
 * @write: a data byte has been received. Returns whether to acknowledge it. After a
 *	NAK, the chip gets no more bytes until the next START.
 * @read: returns the next byte to send
 * @sent: optional. The last bit of the byte from @read has been sent.
 * @arbitration_lost: optional. The chip sent a 1, but SDA was low. Returns whether
 *	the chip stops sending.
 * @clock: optional. SCL has fallen, and the chip has called smbus_follow_clock().
 * @end: optional. A message for which @address was called is over. @stopped is
 *	true for a STOP between bytes, and false if the message was aborted.
 * @has_timeout: true for an SMBus chip, which resets if SCL is low or high for too long
 */
struct smbus_chip_ops {
	enum smbus_role (*address)(struct smbus_chip *chip, u8 byte, s64 now);
	bool (*write)(struct smbus_chip *chip, u8 byte, s64 now);
	u8 (*read)(struct smbus_chip *chip, s64 now);
	void (*sent)(struct smbus_chip *chip);
	bool (*arbitration_lost)(struct smbus_chip *chip, s64 now);
	void (*clock)(struct smbus_chip *chip, s64 now);
	void (*end)(struct smbus_chip *chip, bool stopped, s64 now);
	bool has_timeout;
};

/*
 * A chip on the wire. This must come first in the model's state, and the device's first two
 * nets must be SCL and SDA. @mask is the chip's bit in the wire's sets of chips, and @out
 * is the byte that it is sending.
 */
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

	/* The last rise and fall of SCL, and the last change of SDA. */
	s64 rose_at;
	s64 fell_at;
	s64 sda_at;
	/*
	 * The earliest and the latest time for the next fall of SCL, and the longest time
	 * that SCL may be high in later clocks, which is unlimited outside a message.
	 */
	s64 fall_from;
	s64 fall_until;
	s64 high_max;

	/* Whether the bus is between a START and a STOP, and the times of both. */
	bool busy;
	s64 began_at;
	s64 stopped_at;
	/* The current byte is an address. */
	bool addressing;
	/* The number of completed clocks in this byte, or -1 just after a START. */
	int bits;
	u32 shift;
	/* A bit for each clock of this byte after which the chips must run; see SMBUS_CLOCK(). */
	u32 run_clocks;

	/* Sets of chips, with a bit for each entry of @chips. */
	u32 plugged;		/* plugged in */
	u32 with_timeout;	/* subject to the SMBus timeouts */
	u32 needs_start;	/* ignoring the bus until the next START */
	u32 addressed;		/* ops->address() was called in this message */
	u32 receivers;		/* receiving data */
	u32 senders;		/* sending data */
	u32 ones;		/* sending a 1 in this clock */
	u32 zeros;		/* pulling SDA low in this clock */
	u32 clocked;		/* ops->clock() is to be called */

	/*
	 * The wire drives SDA for all the chips. @output sets the pin as @pulling says, @answer_ns
	 * after the fall of SCL, and last did so at @output_at.
	 */
	bool pulling;
	s64 output_at;
	struct sim_event output;
	/* Checks for the SMBus clock low timeout. */
	struct sim_event watchdog;

	/*
	 * For the limits on clock extension: until when a model holds SCL low, how many
	 * model masters are on the bus, the extension by a master in this byte and by a
	 * target in this message, and the number of overlong clock periods in this byte.
	 */
	s64 stretched_until;
	unsigned int active_masters;
	s64 master_extension;
	s64 target_extension;
	unsigned int slow_clocks;
	/* The time of the last smbus_hold_sda(), whose edge is not a START. */
	s64 sda_held_at;

	/* Settings and counters for simctl; see Documentation/models/smbus.md. */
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
	/* For each address, the set of chips that have claimed it. */
	u32 claims[SMBUS_ADDRESSES];
};

/* smbus-wire.c */
void smbus_wire_drop(struct smbus_wire *wire, u32 chips, s64 now);
void smbus_wire_update_sda(struct smbus_wire *wire, s64 now);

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
void smbus_hold_sda(struct smbus_chip *chip, s64 now);

/* Have ops->address() called for @address from now on. The chip may still NAK it. */
static inline void smbus_claim_address(struct smbus_chip *chip, u8 address)
{
	chip->wire->claims[address % SMBUS_ADDRESSES] |= chip->mask;
}

static inline enum smbus_role smbus_role_for(u8 address_byte)
{
	return address_byte & SMBUS_READ_BIT ? SMBUS_SENDS : SMBUS_RECEIVES;
}

/*
 * Use up one occurrence of a counter such as "faults", in which -1 means no limit. Returns
 * false if none is left.
 */
static inline bool smbus_count_down(s32 *left)
{
	if (!*left)
		return false;
	if (*left > 0)
		--*left;

	return true;
}

#endif /* FEWWIRE_SIM_SMBUS_WIRE_H */
