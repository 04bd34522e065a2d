/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The link layer of a simulated CAN 2.0B node: bit timing, framing and fault confinement.
 *
 * To save CPU time, a sample point has no event of its own. The bus level is constant
 * between two edges, so all the samples since the last edge or event are taken together at
 * the next edge or event.
 *
 * Levels are as on the net: true is recessive and false is dominant. A run is a sequence of
 * equal bits.
 *
 * From the top down, the layers are can-node.c, can-setup.c, can-link.c, can-rules.c and
 * can-frame.c. The link reaches the node only through struct sim_can_ops.
 */
#ifndef FEWWIRE_SIM_CAN_LINK_H
#define FEWWIRE_SIM_CAN_LINK_H

#include <linux/bits.h>
#include <linux/kernel.h>
#include <linux/limits.h>
#include <linux/minmax.h>

#include "../model.h"

/* Times are in ticks of 1/256 ns, which is fine enough to model a clock error of a few ppm. */
#define SIM_CAN_TICK_SHIFT	8
#define SIM_CAN_TICKS(ns)	((s64)(ns) << SIM_CAN_TICK_SHIFT)
#define SIM_CAN_NS(ticks)	((ticks) >> SIM_CAN_TICK_SHIFT)
#define SIM_CAN_NEVER		S64_MAX

/* Flags and masks in the id of struct sim_can_frame. */
#define SIM_CAN_EXTENDED	BIT(31)
#define SIM_CAN_REMOTE		BIT(30)
#define SIM_CAN_BASE_ID		GENMASK(10, 0)
#define SIM_CAN_FULL_ID		GENMASK(28, 0)
#define SIM_CAN_EXTENSION_BITS	18
#define SIM_CAN_DATA_MAX	8

/*
 * The header is the fields from the start bit to the DLC. It is stored with leading zeros,
 * so that it ends on a byte boundary.
 */
#define SIM_CAN_HEADER_BYTES	5
#define SIM_CAN_HEADER_END	(SIM_CAN_HEADER_BYTES * BITS_PER_BYTE)
#define SIM_CAN_STANDARD_BITS	19
#define SIM_CAN_EXTENDED_BITS	39
#define SIM_CAN_BITS_TO_IDE	14
#define SIM_CAN_CRC_BITS	15
#define SIM_CAN_STUFF_RUN	5

/* A frame in the format of "simctl peek" and "simctl poke". Unused bytes are 0. */
struct sim_can_frame {
	__be32 id;
	u8 dlc;
	u8 unused[3];
	u8 data[SIM_CAN_DATA_MAX];
};

/*
 * A frame to transmit, as a bit string without stuff bits. It occupies @bytes from bit
 * @start up to bit @end, and ends with the CRC. @header is a copy of the header as a
 * number.
 */
struct sim_can_image {
	u8 bytes[SIM_CAN_HEADER_BYTES + SIM_CAN_DATA_MAX + 3];
	u64 header;
	u32 start;
	u32 end;
};

/* Where the node is in the protocol. The code compares phases, so their order matters. */
enum sim_can_phase {
	/*
	 * In these three phases, a falling edge is a start bit. SIM_CAN_THIRD_BIT is the
	 * third bit of the intermission.
	 */
	SIM_CAN_IDLE,
	SIM_CAN_THIRD_BIT,
	SIM_CAN_SUSPENDED,
	/* In these two phases, the node waits for 11 recessive bits in a row. */
	SIM_CAN_INTEGRATING,
	SIM_CAN_BUS_OFF,
	/* These phases make up error frames and overload frames. */
	SIM_CAN_FLAG,
	SIM_CAN_PASSIVE_FLAG,
	SIM_CAN_BIT_AFTER_FLAG,
	SIM_CAN_OTHER_FLAGS,
	SIM_CAN_DELIMITER,
	/* From this phase on, each edge must lie within the SJW of a bit boundary. */
	SIM_CAN_START,
	SIM_CAN_RECEIVING,
	SIM_CAN_SENDING,
	SIM_CAN_LAST_STUFF_BIT,
	SIM_CAN_CRC_DELIMITER,
	SIM_CAN_ACK_SLOT,
	SIM_CAN_ACK_DELIMITER,
	SIM_CAN_END_OF_FRAME,
	/* The last bit of a frame, or of an error or overload delimiter. */
	SIM_CAN_LAST_BIT,
	SIM_CAN_INTERMISSION,
};

/* The part of a frame that is being received. The base part ends with the IDE bit. */
enum sim_can_field {
	SIM_CAN_FIELD_BASE,
	SIM_CAN_FIELD_CONTROL,
	SIM_CAN_FIELD_DATA,
	SIM_CAN_FIELD_CRC,
};

enum sim_can_error {
	SIM_CAN_BIT_ERROR,
	SIM_CAN_STUFF_ERROR,
	SIM_CAN_CRC_ERROR,
	SIM_CAN_FORM_ERROR,
	SIM_CAN_ACK_ERROR,
	SIM_CAN_ERROR_KINDS,
	SIM_CAN_NO_ERROR = SIM_CAN_ERROR_KINDS,
};

struct sim_can_link;

/**
 * struct sim_can_ops - callbacks from a link to the node that embeds it
 * @received: another node's frame has been received without error, and is in link->frame
 * @sent: the loaded frame has been transmitted without error
 * @refill: choose the next frame to transmit, if any, and pass it to sim_can_load()
 */
struct sim_can_ops {
	void (*received)(struct sim_can_link *link);
	void (*sent)(struct sim_can_link *link);
	void (*refill)(struct sim_can_link *link);
};

struct sim_can_link {
	struct sim_pin pin;
	/* Fires when the output may have to change. @wake_at is its time, or SIM_CAN_NEVER. */
	struct sim_event wake;
	s64 wake_at;

	/*
	 * The time of the next sample point, or SIM_CAN_NEVER if the node only waits for an
	 * edge.
	 */
	s64 sample;
	/* The bit time and the offset of the sample point in a bit, in ticks. */
	s32 bit;
	s32 sample_offset;
	/* The synchronisation jump width (SJW), in ticks. */
	s32 jump;
	/*
	 * An edge with a phase error up to this neither raises @worst_edge_ns nor exceeds
	 * the SJW.
	 */
	s32 edge_tolerance;

	enum sim_can_phase phase;
	/* The phase, field or run of equal bits ends after this many more samples. */
	u32 left;
	/*
	 * The level that the phase expects to sample, the level to drive in the next bit,
	 * the level being driven, and the level of the bus.
	 */
	bool expect;
	bool tx_next;
	bool output;
	bool level;
	/* The last sample was recessive, and there has been no synchronisation since. */
	bool may_resync;

	/*
	 * When receiving, @run counts the equal bits so far and @run_level is their level.
	 * When sending, @run and @previous_run are the lengths of the current and the
	 * previous run.
	 */
	u32 run;
	u32 previous_run;
	bool run_level;
	/* When the fast path of sim_can_wake() last started a run, in ns. */
	s64 run_start;

	/* The receiver: the current field, the latest bits without stuff bits, and the CRC. */
	enum sim_can_field field;
	u64 shift;
	u32 crc;
	/* The number of data bytes still to be received. */
	u32 length;
	bool crc_good;
	struct sim_can_frame frame;

	struct sim_can_image image;
	/*
	 * @position is the bit of the image that follows the current run. From @stop on,
	 * the next run needs special handling: the image ends there, or a stuff error is
	 * injected.
	 */
	u32 position;
	u32 stop;
	/*
	 * Whether the image is waiting to be sent, its earliest start, and whether
	 * ops->refill() must be called when the current frame ends.
	 */
	bool loaded;
	s64 due;
	bool needs_refill;
	/* The error that is injected into this transmission, or SIM_CAN_NO_ERROR. */
	enum sim_can_error injected;

	s64 frame_start;
	s64 idle_since;
	/*
	 * @sending is true while the node's own frame is on the bus. @transmitter is its
	 * role for fault confinement, which also lasts through the error frames that
	 * follow.
	 */
	bool sending;
	bool transmitter;
	/* Another node has begun a start bit, and this node may arbitrate with its own frame. */
	bool may_join;
	bool acknowledged;
	/* The node's latest flag is an overload flag, not an error flag. */
	bool overload;
	/*
	 * An error-passive transmitter had an ACK error. TEC rises only if the node then
	 * sees a dominant bit during its passive error flag.
	 */
	bool penalty_deferred;
	u32 overloads_in_a_row;
	/* The sequences of 11 recessive bits that the node has seen in bus-off. */
	u32 recovery_runs;

	/*
	 * A second pin, which corrupts other nodes' frames for the value "destroy". The
	 * link treats the result like any other disturbance. @jam_at is the time to start,
	 * or 0.
	 */
	struct sim_pin jammer;
	struct sim_event jam;
	s64 jam_at;

	/* Settings and counters for simctl; see Documentation/models/can.md. */
	s32 bitrate;
	s32 sample_point;
	s32 sjw;
	s32 ppm;
	s32 ack;
	s32 listen_only;
	s32 join;
	s32 overloads;
	s32 destroy;
	s32 destroy_bit;
	s32 destroy_length;
	s32 inject[SIM_CAN_ERROR_KINDS];

	/* The transmit and receive error counts, TEC and REC. */
	s32 tec;
	s32 rec;
	s32 errors[SIM_CAN_ERROR_KINDS];
	s32 destroyed;
	s32 arbitration_losses;
	s32 overloads_seen;
	s32 bus_offs;
	s32 worst_edge_ns;

	const struct sim_can_ops *ops;
	u16 crc_table[256];
};

/* Return the number of data bytes in a frame. */
static inline u32 sim_can_length(const struct sim_can_frame *frame)
{
	if (be32_to_cpu(frame->id) & SIM_CAN_REMOTE)
		return 0;

	return min_t(u32, frame->dlc, SIM_CAN_DATA_MAX);
}

/* Convert ticks to nanoseconds, rounding up. */
static inline s64 sim_can_round_up(s64 time)
{
	return SIM_CAN_NS(time + SIM_CAN_TICKS(1) - 1);
}

static inline void sim_can_set_tolerance(struct sim_can_link *link)
{
	link->edge_tolerance = min_t(s64, link->jump, SIM_CAN_TICKS(link->worst_edge_ns + 1) - 1);
}

/* Return the start time of the bit that is sampled next. */
static inline s64 sim_can_bit_start(const struct sim_can_link *link)
{
	return link->sample - link->sample_offset;
}

/* Enter a phase of @bits samples that should all be @expect, and send recessive bits in it. */
static inline void sim_can_enter(struct sim_can_link *link, enum sim_can_phase phase, bool expect,
				 u32 bits)
{
	link->phase = phase;
	link->expect = expect;
	link->tx_next = true;
	link->left = bits;
}

/* can-link.c */
void sim_can_edge(struct sim_pin *pin, s64 now, bool level);
void sim_can_wake(struct sim_event *event, s64 now);
void sim_can_update(struct sim_can_link *link, s64 now);

/* can-setup.c */
int sim_can_init(struct sim_can_link *link, struct sim_device *dev, const struct sim_can_ops *ops);
void sim_can_power_on(struct sim_can_link *link, s64 now);
void sim_can_changed(struct sim_can_link *link, s64 now);

/* can-frame.c */
void sim_can_crc_init(struct sim_can_link *link);
void sim_can_load(struct sim_can_link *link, const struct sim_can_frame *frame, s64 due);
void sim_can_choose_fault(struct sim_can_link *link);
void sim_can_receive_from(struct sim_can_link *link, u64 header, u32 bits);
void sim_can_field_done(struct sim_can_link *link);

/* can-rules.c */
void sim_can_phase_done(struct sim_can_link *link);
void sim_can_unexpected_bit(struct sim_can_link *link);
void sim_can_error(struct sim_can_link *link, enum sim_can_error kind);
void sim_can_integrate(struct sim_can_link *link);
bool sim_can_must_suspend(const struct sim_can_link *link);
s32 sim_can_state(const struct sim_can_link *link);

#endif /* FEWWIRE_SIM_CAN_LINK_H */
