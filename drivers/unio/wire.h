/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A UNI/O command as a series of timed steps. This knows no GPIO and no clock.
 */
#ifndef UNIO_WIRE_H
#define UNIO_WIRE_H

#include <linux/bitbang.h>
#include <linux/unio.h>

/* A frame is a byte, its MAK and its SAK. */
#define UNIO_FRAME_BITS		10

/**
 * struct unio_timing - how a controller drives its wire
 * @bit_ns: the bit period
 * @read_ns: how long a sample takes
 * @write_ns: how long an edge takes
 * @clock_ns: the step of a coarse clock, or 0
 * @posted_ns: by how much a posted write may delay its edge, or 0
 * @rise_ns: how long the pull-up takes
 * @open_drain: release the line instead of driving it high
 */
struct unio_timing {
	u32 bit_ns;
	u32 read_ns;
	u32 write_ns;
	u32 clock_ns;
	u32 posted_ns;
	u32 rise_ns;
	bool open_drain;
};

/* The samples of one half bit, in the order of time. */
enum unio_probe {
	UNIO_WELL_BEFORE,
	UNIO_JUST_BEFORE,
	UNIO_JUST_AFTER,
	UNIO_WELL_AFTER,
	UNIO_PROBES
};

/* Where the device's last SAK came, against our clock. */
enum unio_lean {
	UNIO_ON_TIME,
	UNIO_EARLY,
	UNIO_LATE,
};

struct unio_wire {
	struct unio_timing timing;
	const struct unio_command *cmd;
	/* Frames count from the start header. These are the first of their kinds. */
	unsigned int tx_frame;
	unsigned int rx_frame;
	unsigned int end_frame;
	unsigned int hold_frame;
	/* End with a MAK, which leaves the device waiting for a standby pulse. */
	bool open_end;

	/* Takes the result of the step just made, and plans the next. */
	int (*state)(struct unio_wire *wire, struct bitbang_step *step);
	enum unio_reach reach;
	enum bitbang_action drive;
	unsigned int frame;
	s64 frame_start;
	unsigned int half;
	bool held;

	/* The byte to send and its MAK. */
	u16 bits;

	enum unio_probe probe;
	u16 levels[UNIO_PROBES];
	enum unio_lean lean;
	/* How far into the frame the last poll for a SAK read low, or 0. */
	u32 sak_low_ns;
	/* The offsets from the grid, in ns, that fit all edges of the byte being received. */
	s64 least_offset;
	s64 most_offset;
	/* In some byte none did, so the answer may be noise. */
	bool irregular;
};

u32 unio_wire_max_rate(const struct unio_timing *timing);
unsigned int unio_wire_frames_within(const struct unio_timing *timing, u32 length_ns);

void unio_wire_init(struct unio_wire *wire, const struct unio_timing *timing,
		    const struct unio_command *cmd, bool open_end);
u64 unio_wire_plan(struct unio_wire *wire, u32 burst_ns);
s64 unio_wire_resume_time(const struct unio_wire *wire);

/* Like a job's next(). After BITBANG_DONE, wire->held says whether more is to come. */
static inline int unio_wire_next(struct unio_wire *wire, struct bitbang_step *step)
{
	return wire->state(wire, step);
}

#endif /* UNIO_WIRE_H */
