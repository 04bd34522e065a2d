/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The protocol controller of a CAN 2.0B node.
 *
 * Sample points are not events. The line is constant between edges, so the
 * samples since the last edge or event are taken together at the next one.
 */
#ifndef FEWWIRE_SIM_CAN_LINK_H
#define FEWWIRE_SIM_CAN_LINK_H

#include <linux/bits.h>
#include <linux/kernel.h>
#include <linux/limits.h>
#include <linux/minmax.h>

#include "../model.h"

/* Times are in ticks of 1/256 ns, so that a clock can be off by a few ppm. */
#define SIM_CAN_TICK_SHIFT	8
#define SIM_CAN_TICKS(ns)	((s64)(ns) << SIM_CAN_TICK_SHIFT)
#define SIM_CAN_NS(ticks)	((ticks) >> SIM_CAN_TICK_SHIFT)
#define SIM_CAN_NEVER		S64_MAX

#define SIM_CAN_EXTENDED	BIT(31)
#define SIM_CAN_REMOTE		BIT(30)
#define SIM_CAN_BASE_ID		GENMASK(10, 0)
#define SIM_CAN_FULL_ID		GENMASK(28, 0)
#define SIM_CAN_EXTENSION_BITS	18
#define SIM_CAN_DATA_MAX	8

/* The fields from the start bit to the DLC, which end on a boundary of bytes. */
#define SIM_CAN_HEADER_BYTES	5
#define SIM_CAN_HEADER_END	(SIM_CAN_HEADER_BYTES * BITS_PER_BYTE)
#define SIM_CAN_STANDARD_BITS	19
#define SIM_CAN_EXTENDED_BITS	39
#define SIM_CAN_BITS_TO_IDE	14
#define SIM_CAN_CRC_BITS	15
#define SIM_CAN_STUFF_RUN	5

/* As "simctl peek" shows it. Unused bytes are 0. */
struct sim_can_frame {
	__be32 id;
	u8 dlc;
	u8 unused[3];
	u8 data[SIM_CAN_DATA_MAX];
};

/* A frame's bits before stuffing. They lie from bit @start up to bit @end, the CRC last. */
struct sim_can_image {
	u8 bytes[SIM_CAN_HEADER_BYTES + SIM_CAN_DATA_MAX + 3];
	u64 header;
	u32 start;
	u32 end;
};

enum sim_can_phase {
	/* A falling edge is a start bit. */
	SIM_CAN_IDLE,
	SIM_CAN_THIRD_BIT,
	SIM_CAN_SUSPENDED,
	/* Waiting for 11 recessive bits. */
	SIM_CAN_INTEGRATING,
	SIM_CAN_BUS_OFF,
	/* Error and overload frames. */
	SIM_CAN_FLAG,
	SIM_CAN_PASSIVE_FLAG,
	SIM_CAN_BIT_AFTER_FLAG,
	SIM_CAN_OTHER_FLAGS,
	SIM_CAN_DELIMITER,
	/* From here on, edges must keep to the grid. */
	SIM_CAN_START,
	SIM_CAN_RECEIVING,
	SIM_CAN_SENDING,
	SIM_CAN_LAST_STUFF_BIT,
	SIM_CAN_CRC_DELIMITER,
	SIM_CAN_ACK_SLOT,
	SIM_CAN_ACK_DELIMITER,
	SIM_CAN_END_OF_FRAME,
	/* Of a frame, or of an error or overload delimiter. */
	SIM_CAN_LAST_BIT,
	SIM_CAN_INTERMISSION,
};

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
	struct sim_event wake;
	s64 wake_at;

	/* The next sample point, or SIM_CAN_NEVER while only an edge can matter. */
	s64 sample;
	/* A bit's length, the part of it before the sample point, and the jump width. */
	s32 bit;
	s32 lead;
	s32 jump;
	/* An edge that is no further off the grid is neither a record nor a violation. */
	s32 unremarkable;

	enum sim_can_phase phase;
	/* The phase, field or run of equal bits ends after this many more samples. */
	u32 left;
	/* The level that the phase needs, and the node's output for the next sample. */
	bool expect;
	bool want;
	bool output;
	bool level;
	bool may_resync;

	/* Equal bits so far when receiving; the present and the previous run when sending. */
	u32 run;
	u32 previous_run;
	bool run_level;
	/* In ns, if sim_can_wake() took its short way. */
	s64 run_began;

	enum sim_can_field field;
	u64 shift;
	u32 crc;
	/* The data bytes to come. */
	u32 length;
	bool crc_good;
	struct sim_can_frame frame;

	struct sim_can_image image;
	/* The bit of the image that follows the present run, and where runs need a look. */
	u32 position;
	u32 stop;
	/* Whether the image waits to be sent, from when, and whether to ask for another. */
	bool loaded;
	s64 due;
	bool stale;
	/* The fault that is put into this attempt. */
	enum sim_can_error spoilt;

	s64 began;
	s64 idle_since;
	/* A node stays the transmitter through the error frames that end its sending. */
	bool sending;
	bool transmitter;
	bool may_join;
	bool acknowledged;
	bool overload;
	bool excused;
	u32 overload_streak;
	u32 recovery;

	/* Destroys frames behind the controller's back. */
	struct sim_pin jammer;
	struct sim_event jam;
	s64 jam_at;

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
	s32 spoil[SIM_CAN_ERROR_KINDS];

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

static inline u32 sim_can_length(const struct sim_can_frame *frame)
{
	if (be32_to_cpu(frame->id) & SIM_CAN_REMOTE)
		return 0;

	return min_t(u32, frame->dlc, SIM_CAN_DATA_MAX);
}

static inline s64 sim_can_round_up(s64 time)
{
	return SIM_CAN_NS(time + SIM_CAN_TICKS(1) - 1);
}

static inline void sim_can_set_unremarkable(struct sim_can_link *link)
{
	link->unremarkable = min_t(s64, link->jump, SIM_CAN_TICKS(link->worst_edge_ns + 1) - 1);
}

/* The start of the bit that is sampled next. */
static inline s64 sim_can_boundary(const struct sim_can_link *link)
{
	return link->sample - link->lead;
}

/* Begin a phase of @bits samples that should be @expect, with a recessive output. */
static inline void sim_can_enter(struct sim_can_link *link, enum sim_can_phase phase, bool expect,
				 u32 bits)
{
	link->phase = phase;
	link->expect = expect;
	link->want = true;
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
void sim_can_seal(struct sim_can_link *link);
void sim_can_receive_from(struct sim_can_link *link, u64 header, u32 bits);
void sim_can_field_done(struct sim_can_link *link);

/* can-rules.c */
void sim_can_phase_done(struct sim_can_link *link);
void sim_can_surprise(struct sim_can_link *link);
void sim_can_error(struct sim_can_link *link, enum sim_can_error kind);
void sim_can_integrate(struct sim_can_link *link);
bool sim_can_must_suspend(const struct sim_can_link *link);
s32 sim_can_state(const struct sim_can_link *link);

#endif /* FEWWIRE_SIM_CAN_LINK_H */
