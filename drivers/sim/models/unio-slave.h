/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The link layer of a simulated UNI/O slave. A device model adds its commands through the
 * reply() callback.
 *
 * After each byte, the master sends MAK to continue or NoMAK to end the command. The slave
 * then answers with SAK, or with no edge at all (NoSAK).
 */
#ifndef FEWWIRE_SIM_UNIO_SLAVE_H
#define FEWWIRE_SIM_UNIO_SLAVE_H

#include "../model.h"

/* The largest shift of a slave's own edges, in thousandths of a bit. */
#define SIM_UNIO_SHIFT_MAX	250
/* The header byte, 0x55, has an edge in the middle of each bit and no others. */
#define SIM_UNIO_HEADER_EDGES	8

/* Return values of reply(). A value from 0 to 255 means a SAK followed by that byte. */
#define SIM_UNIO_SAK		(-1)
#define SIM_UNIO_NOSAK		(-2)

enum sim_unio_state {
	SIM_UNIO_POWERED,	/* has yet to see a rising edge */
	SIM_UNIO_IDLE,
	SIM_UNIO_STANDBY,
	SIM_UNIO_START,		/* in the low pulse that opens a header */
	SIM_UNIO_HEADER,
	SIM_UNIO_RECEIVE,
	SIM_UNIO_SEND,
	SIM_UNIO_SYNC_LOST,	/* lost synchronisation; see @deferred_rule */
};

/**
 * struct sim_unio_slave - one slave's end of the bus
 * @address: the device address. An address above 0xff has 12 bits.
 * @has_hold: whether the device implements Hold
 * @reply: called at the MAK or NoMAK of each byte after the address, whichever side
 *	sent that byte. The command byte has @index 0. Returns the slave's answer.
 * @skew: shift of every edge that the slave drives, in thousandths of a bit
 * @jitter: limit of a further random shift of each edge, in the same unit
 * @seed: selects the sequence of those shifts, which restarts at power-on
 * @commands: commands and address polls that ended in NoMAK and SAK
 * @aborts: low pulses and commands that a standby pulse cut short
 * @holds: Hold sequences completed
 * @standbys: standby pulses that ended Idle mode
 */
struct sim_unio_slave {
	u16 address;
	bool has_hold;
	int (*reply)(struct sim_unio_slave *slave, s64 now, unsigned int index, u8 byte, bool mak);

	s32 skew;
	s32 jitter;
	s32 seed;
	s32 commands;
	s32 aborts;
	s32 holds;
	s32 standbys;

	/* private: */
	struct sim_pin pin;
	enum sim_unio_state state;

	/*
	 * The line has been high since @rose_at, and this has not yet counted as a standby
	 * pulse.
	 */
	bool may_be_standby;
	s64 rose_at;

	/*
	 * In Standby, the earliest time for the next header. During a header, the time at
	 * which its low pulse began, and then the time at which that pulse ended.
	 */
	s64 header_time;
	/* The times of the header's edges, from the end of its low pulse. */
	s32 header[SIM_UNIO_HEADER_EDGES];

	/* The bit period of the header, the current bit period, and the jitter allowed (TIJIT). */
	s32 first_period;
	s32 period;
	s32 window;
	/* The expected time of the middle of the master's next bit. */
	s64 mid_bit;
	/* Bytes finished in this command, the header included. */
	unsigned int bytes;
	unsigned int bits;
	u8 byte;
	/* The slave has been sending, and has not yet seen an edge from the master since. */
	bool turnaround;
	/* The SAK being sent follows a NoMAK, and ends the command. */
	bool ending;

	struct sim_event output;
	s64 output_start;
	/*
	 * The output: a level for each of @halves half bits, from the top down, and the
	 * next half.
	 */
	u32 levels;
	unsigned int halves;
	unsigned int half;
	u32 random_count;

	/* The violation to report if the line falls before a standby pulse is complete. */
	const char *deferred_rule;
	s64 deferred_value;
};

int sim_unio_setup(struct sim_unio_slave *slave, struct sim_device *dev);
void sim_unio_power_on(struct sim_unio_slave *slave);
void sim_unio_observe(struct sim_unio_slave *slave, s64 now);

#endif /* FEWWIRE_SIM_UNIO_SLAVE_H */
