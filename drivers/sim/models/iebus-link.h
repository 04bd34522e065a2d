/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The IEBus as a unit sees it, from section 2 of NEC's uPD72042A/B data sheet.
 *
 * The link moves one frame at a time, as master or as slave, and keeps the lock.
 * The unit that embeds it supplies and takes the bytes.
 */
#ifndef FEWWIRE_SIM_IEBUS_LINK_H
#define FEWWIRE_SIM_IEBUS_LINK_H

#include <linux/bits.h>

#include "../model.h"

#define SIM_IEBUS_MODES		2
#define SIM_IEBUS_MESSAGE_MAX	256
#define SIM_IEBUS_EVERYONE	0xfff

enum sim_iebus_control {
	SIM_IEBUS_STATUS = 0x0,
	SIM_IEBUS_READ_LOCKING = 0x3,
	SIM_IEBUS_LOCKER_LOW = 0x4,
	SIM_IEBUS_LOCKER_HIGH = 0x5,
	SIM_IEBUS_STATUS_UNLOCKING = 0x6,
	SIM_IEBUS_READ = 0x7,
	SIM_IEBUS_COMMAND_LOCKING = 0xa,
	SIM_IEBUS_DATA_LOCKING = 0xb,
	SIM_IEBUS_COMMAND = 0xe,
	SIM_IEBUS_DATA = 0xf,
};

/* Set in the control codes whose data go from the master to the slave. */
#define SIM_IEBUS_WRITES	BIT(3)

/* The slave status. */
#define SIM_IEBUS_OFFERING	BIT(0)
#define SIM_IEBUS_FULL		BIT(1)
#define SIM_IEBUS_LOCKED	BIT(2)
#define SIM_IEBUS_CAN_SEND	BIT(4)
#define SIM_IEBUS_TOP_MODE(n)	((n) << 6)

enum sim_iebus_field {
	SIM_IEBUS_MASTER_FIELD,
	SIM_IEBUS_SLAVE_FIELD,
	SIM_IEBUS_CONTROL_FIELD,
	SIM_IEBUS_LENGTH_FIELD,
	SIM_IEBUS_DATA_FIELD,
};

/* From SIM_IEBUS_MONITOR on, a unit is engaged: it follows the frame to its end. */
enum sim_iebus_role {
	SIM_IEBUS_BYSTANDER,
	SIM_IEBUS_LISTENER,
	SIM_IEBUS_MONITOR,
	SIM_IEBUS_SLAVE,
	SIM_IEBUS_MASTER,
};

enum sim_iebus_outcome {
	SIM_IEBUS_PENDING,
	SIM_IEBUS_DONE,
	SIM_IEBUS_LOST,
	SIM_IEBUS_ADDRESS_NAK,
	SIM_IEBUS_CONTROL_NAK,
	SIM_IEBUS_LENGTH_NAK,
	/* The frame has had all its data fields, and the message has bytes left. */
	SIM_IEBUS_FRAME_FULL,
	SIM_IEBUS_BROKEN,
};

/* A mode's times in nanoseconds: what a unit sends, then what it accepts. */
struct sim_iebus_timing {
	u32 start, start_rest, one, zero, bit, gap;
	u32 start_min, start_max, start_rest_min;
	u32 one_min, one_max, zero_min, zero_max, bit_min, bit_max;
	u32 frame_bytes;
};

struct sim_iebus_header {
	bool broadcast;
	u16 master;
	u16 slave;
	u8 control;
};

/**
 * struct sim_iebus_frame - the frame on the bus, as far as it has come
 * @header: its addresses and control code
 * @length: its length field, from 1 to 256
 * @done: the bytes that were acknowledged
 * @slots: the data fields that have passed, repeats included
 * @bits: the bits since the start bit
 * @byte: what the link supplies, if @internal
 * @sending: this unit supplies the length and the data
 * @internal: they are the status or the lock address, which the link supplies
 * @begun: the unit's begin() was called
 */
struct sim_iebus_frame {
	struct sim_iebus_header header;
	u16 length;
	u16 done;
	u16 slots;
	u16 bits;
	u8 byte;
	bool sending;
	bool internal;
	bool begun;
};

/**
 * struct sim_iebus_request - a frame that waits for the bus
 * @header: what to send; the link fills in the master
 * @retries: the arbitrations that it may lose and still try again
 * @join_only: it waits for another unit's start bit
 * @not_before: it stays off the bus until then
 */
struct sim_iebus_request {
	struct sim_iebus_header header;
	u8 retries;
	bool join_only;
	s64 not_before;
};

struct sim_iebus_link;

/**
 * struct sim_iebus_ops - the unit behind a link, whose role and frame say what is going on
 * @ready: whether it can receive a frame
 * @left: how many bytes it has to send in that role, or 0
 * @begin: a transfer starts. A master that writes has won the bus, a slave that is
 *	read has accepted the control code, and a receiver has accepted the length.
 * @fetch: returns the first byte that is not yet acknowledged, or -1 if there is none
 * @take: offers a byte with good parity, and returns whether to acknowledge it
 * @passed: the byte that was fetched or taken has been acknowledged
 * @end: a request, or a transfer that has begun, is over
 * @missed: optional; a broadcast came while the unit was not ready
 */
struct sim_iebus_ops {
	bool (*ready)(struct sim_iebus_link *link);
	unsigned int (*left)(struct sim_iebus_link *link);
	void (*begin)(struct sim_iebus_link *link, s64 now);
	int (*fetch)(struct sim_iebus_link *link, s64 now);
	bool (*take)(struct sim_iebus_link *link, s64 now, u8 byte);
	void (*passed)(struct sim_iebus_link *link);
	void (*end)(struct sim_iebus_link *link, s64 now, enum sim_iebus_outcome outcome);
	void (*missed)(struct sim_iebus_link *link, s64 now);
};

struct sim_iebus_link {
	/* The unit sets these. */
	const struct sim_iebus_ops *ops;
	const struct sim_iebus_timing *timing;
	s32 address;
	u8 fixed_status;
	s32 monitor;
	s32 bad_parities;
	s32 parity_field;
	s32 stop_after;

	/* The unit may read these. */
	enum sim_iebus_role role;
	struct sim_iebus_frame frame;
	s32 locked;
	s32 locker;
	s32 losses;
	s32 naks;
	s32 breaks;

	struct sim_iebus_request request;
	bool requested;

	/* The field in progress, or the acknowledge bit after it. */
	enum sim_iebus_field field;
	bool at_ack;
	bool agreed;
	/* The master is sending, and compares each bit with the bus. */
	bool checking;
	u32 bits_left;
	u32 in;
	u32 out;

	struct sim_pin pin;
	struct sim_event pulse;
	struct sim_event timer;
	/* How long to keep the bus dominant from its next rise, or 0. */
	u32 hold;
	s64 rose;
	s64 fell;
	s64 earliest;
	s64 enabled_at;
	bool enabled;
};

static inline bool sim_iebus_engaged(const struct sim_iebus_link *link)
{
	return link->role >= SIM_IEBUS_MONITOR;
}

/* iebus-bit.c, for units */
int sim_iebus_init(struct sim_iebus_link *link, struct sim_device *dev,
		   const struct sim_iebus_ops *ops);
void sim_iebus_scale(struct sim_iebus_timing timings[SIM_IEBUS_MODES], u32 crystal_khz, s32 ppm);

/* iebus-role.c, for units */
void sim_iebus_reset(struct sim_iebus_link *link);
void sim_iebus_enable(struct sim_iebus_link *link, s64 now, bool on);
void sim_iebus_request(struct sim_iebus_link *link, const struct sim_iebus_request *request);
void sim_iebus_withdraw(struct sim_iebus_link *link);

/* iebus-role.c, for iebus-bit.c and iebus-frame.c */
s64 sim_iebus_free_at(const struct sim_iebus_link *link);
void sim_iebus_set_timer(struct sim_iebus_link *link);
void sim_iebus_assume(struct sim_iebus_link *link, enum sim_iebus_role role);

/* iebus-frame.c, for units too */
void sim_iebus_end(struct sim_iebus_link *link, s64 now, enum sim_iebus_outcome outcome);

/* iebus-frame.c, for iebus-bit.c */
void sim_iebus_open(struct sim_iebus_link *link);
void sim_iebus_step(struct sim_iebus_link *link, s64 now);
void sim_iebus_collide(struct sim_iebus_link *link, s64 now);

#endif /* FEWWIRE_SIM_IEBUS_LINK_H */
