/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The link layer of a simulated IEBus unit, after section 2 of NEC's uPD72042A/B data
 * sheet.
 *
 * A "unit" is a device on the bus. The link transfers one frame at a time, as master or as
 * slave. It also tracks whether a master has locked the unit with one of the locking control codes.
 * The unit that embeds the link supplies and receives the data bytes through struct
 * sim_iebus_ops. On the net, high is dominant.
 *
 * iebus-bit.c handles the edges and calls iebus-frame.c. Both call iebus-role.c.
 */
#ifndef FEWWIRE_SIM_IEBUS_LINK_H
#define FEWWIRE_SIM_IEBUS_LINK_H

#include <linux/bits.h>

#include "../model.h"

#define SIM_IEBUS_MODES		2
#define SIM_IEBUS_MESSAGE_MAX	256
#define SIM_IEBUS_ALL_UNITS	0xfff

/* The control codes. "Locker" is the address of the master that has locked a unit. */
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

/* The bits of the slave status byte. */
#define SIM_IEBUS_TX_PENDING	BIT(0)
#define SIM_IEBUS_RX_FULL	BIT(1)
#define SIM_IEBUS_LOCKED	BIT(2)
#define SIM_IEBUS_SLAVE_TX	BIT(4)
#define SIM_IEBUS_TOP_MODE(n)	((n) << 6)

enum sim_iebus_field {
	SIM_IEBUS_MASTER_FIELD,
	SIM_IEBUS_SLAVE_FIELD,
	SIM_IEBUS_CONTROL_FIELD,
	SIM_IEBUS_LENGTH_FIELD,
	SIM_IEBUS_DATA_FIELD,
};

/*
 * A unit's part in the current frame. An idle unit waits for a start bit. A listener reads
 * the addresses to see whether the frame is for it. The other roles follow the frame to its
 * end; a monitor does so without acknowledging.
 */
enum sim_iebus_role {
	SIM_IEBUS_IDLE,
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
	/* The frame has reached the mode's limit of data fields, and the message has bytes left. */
	SIM_IEBUS_FRAME_FULL,
	SIM_IEBUS_ABORTED,
};

/*
 * The timing of a mode in ns: first what a unit sends, then the limits of what it accepts.
 * @start, @one and @zero are widths of dominant pulses, @start_pause is the recessive time
 * after the start bit, @bit is the bit period, and @gap is the idle time before a frame.
 * @frame_bytes is the most data fields in a frame.
 */
struct sim_iebus_timing {
	u32 start, start_pause, one, zero, bit, gap;
	u32 start_min, start_max, start_pause_min;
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
 * struct sim_iebus_frame - the progress of the frame on the bus
 * @header: its addresses and control code
 * @length: its length field, from 1 to 256
 * @done: the bytes that were acknowledged
 * @slots: the data fields that have passed, repeats included
 * @bits: the bits since the start bit
 * @byte: the data byte to send, if @internal is set
 * @sending: this unit supplies the length and the data
 * @internal: the master reads the status or the lock address, which the link itself supplies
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
 * @retries: how many more times to try after losing arbitration
 * @join_only: send no start bit, but arbitrate on another unit's start bit
 * @not_before: the earliest time for the frame
 */
struct sim_iebus_request {
	struct sim_iebus_header header;
	u8 retries;
	bool join_only;
	s64 not_before;
};

struct sim_iebus_link;

/**
 * struct sim_iebus_ops - callbacks from a link to the unit that embeds it
 * @rx_ready: returns whether the unit can receive a frame
 * @left: returns how many bytes the unit has to send in its current role, or 0
 * @begin: a transfer starts: a master that writes has won arbitration, a slave that is
 *	read has accepted the control code, or a receiver has accepted the length
 * @tx_byte: returns the first byte that is not yet acknowledged, or -1 if there is none
 * @rx_byte: a byte with good parity has arrived. Returns whether to acknowledge it.
 * @byte_acked: the byte of the last @tx_byte or @rx_byte has been acknowledged
 * @end: the unit's request has ended, or a transfer for which @begin was called
 * @missed: optional. A broadcast came while the unit was not ready to receive.
 *
 * The link's role and frame members tell a callback which transfer it is called for.
 */
struct sim_iebus_ops {
	bool (*rx_ready)(struct sim_iebus_link *link);
	unsigned int (*left)(struct sim_iebus_link *link);
	void (*begin)(struct sim_iebus_link *link, s64 now);
	int (*tx_byte)(struct sim_iebus_link *link, s64 now);
	bool (*rx_byte)(struct sim_iebus_link *link, s64 now, u8 byte);
	void (*byte_acked)(struct sim_iebus_link *link);
	void (*end)(struct sim_iebus_link *link, s64 now, enum sim_iebus_outcome outcome);
	void (*missed)(struct sim_iebus_link *link, s64 now);
};

struct sim_iebus_link {
	/*
	 * Set by the unit. @fixed_status has the constant bits of the slave status.
	 * Documentation/models/iebus.md describes the last four, which are simctl values.
	 */
	const struct sim_iebus_ops *ops;
	const struct sim_iebus_timing *timing;
	s32 address;
	u8 fixed_status;
	s32 monitor;
	s32 bad_parities;
	s32 parity_field;
	s32 stop_after;

	/*
	 * The state, which the unit may read. @locker is the master that has locked the unit. The
	 * last three count lost arbitrations, refused data bytes and aborted frames.
	 */
	enum sim_iebus_role role;
	struct sim_iebus_frame frame;
	s32 locked;
	s32 locker;
	s32 losses;
	s32 naks;
	s32 breaks;

	struct sim_iebus_request request;
	bool requested;

	/*
	 * The current field, whether its acknowledge bit is in progress, and whether this
	 * unit sent or accepted the field.
	 */
	enum sim_iebus_field field;
	bool at_ack;
	bool accepted;
	/* The master is sending, and compares each bit with the bus. */
	bool checking;
	/*
	 * The number of bits left in the field, the bits received, and the bits to send. A
	 * unit that only receives sends ones, which do not lengthen the master's pulses.
	 */
	u32 bits_left;
	u32 in;
	u32 out;

	struct sim_pin pin;
	/* Starts and ends this unit's dominant pulses. */
	struct sim_event pulse;
	/* In a frame, the timeout for the next bit. Otherwise, fires when the bus may be free. */
	struct sim_event timer;
	/* How long to keep the bus dominant from its next rise, or 0. */
	u32 pulse_ns;
	s64 rose_at;
	s64 fell_at;
	/* The earliest time at which the next bit may begin. */
	s64 earliest;
	s64 enabled_at;
	bool enabled;
};

/* Return true if the unit follows the current frame to its end. */
static inline bool sim_iebus_in_frame(const struct sim_iebus_link *link)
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
void sim_iebus_cancel_request(struct sim_iebus_link *link);

/* iebus-role.c, for iebus-bit.c and iebus-frame.c */
s64 sim_iebus_free_at(const struct sim_iebus_link *link);
void sim_iebus_set_timer(struct sim_iebus_link *link);
void sim_iebus_set_role(struct sim_iebus_link *link, enum sim_iebus_role role);

/* iebus-frame.c, for units too */
void sim_iebus_end(struct sim_iebus_link *link, s64 now, enum sim_iebus_outcome outcome);

/* iebus-frame.c, for iebus-bit.c */
void sim_iebus_start_frame(struct sim_iebus_link *link);
void sim_iebus_field_done(struct sim_iebus_link *link, s64 now);
void sim_iebus_bit_mismatch(struct sim_iebus_link *link, s64 now);

#endif /* FEWWIRE_SIM_IEBUS_LINK_H */
