/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The master's side of the UNI/O wire protocol, as a series of timed steps for the bitbang
 * engine. This code uses no GPIO and reads no clock.
 */
#ifndef UNIO_WIRE_H
#define UNIO_WIRE_H

#include <linux/bitbang.h>
#include <linux/unio.h>

/* A frame is one byte and its acknowledge sequence: 8 data bits, the MAK and the SAK. */
#define UNIO_FRAME_BITS		10

/**
 * struct unio_timing - the bit period, and the measured speed of the line
 * @bit_ns: the bit period, TE
 * @read_ns: how long a read of the line takes
 * @write_ns: how long a write to the line takes
 * @clock_ns: the resolution of the system's clock if that is coarse, or else 0
 * @posted_ns: how long a posted write may delay its edge, or 0 if writes are not posted
 * @rise_ns: how long the pull-up takes to raise the line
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

/*
 * Where a received half bit is sampled, relative to its centre and in order of time. Both
 * inner samples are always taken. An outer sample is added if the device's edges are
 * skewed.
 */
enum unio_sample_point {
	UNIO_OUTER_BEFORE,
	UNIO_INNER_BEFORE,
	UNIO_INNER_AFTER,
	UNIO_OUTER_AFTER,
	UNIO_SAMPLE_POINTS
};

/* Whether the device's edges come early or late, judged by the edge of its last SAK. */
enum unio_skew {
	UNIO_SKEW_NONE,
	UNIO_SKEW_EARLY,
	UNIO_SKEW_LATE,
};

/**
 * struct unio_wire - the state of one command. Frame 0 is the start header.
 * @timing: the bit period and the speed of the line
 * @cmd: the command
 * @tx_frame: the number of the first frame after the address
 * @rx_frame: the number of the first frame that is received
 * @end_frame: the number of frames in the command
 * @hold_frame: the frame before whose MAK the next Hold begins, or UINT_MAX
 * @end_with_mak: end with a MAK instead of a NoMAK. The device then needs a standby pulse.
 * @state: takes the result of the step just made, and fills in the next step
 * @reach: how far the command has got, from which the core decides whether a retry is safe
 * @drive: the last write to the line that was planned
 * @frame: the number of the current frame
 * @frame_start: the time at which the current frame begins
 * @half: the number of the current half bit within the frame
 * @held: the command is paused in a Hold
 * @bits: the byte to send in bits 8 to 1, and its MAK in bit 0
 * @point: the sample of the current half bit that is taken next
 * @levels: for each sample point, the levels of the last 16 half bits, the latest in bit 0
 * @skew: whether the device's edges come early or late
 * @sak_low_ns: when the last sample of the SAK bit was taken, counted from @frame_start, if
 *	that sample read low. Otherwise 0.
 * @min_offset: the lowest offset from the ideal edge times, in ns, that fits every edge seen
 *	so far in the byte being received
 * @max_offset: the highest such offset
 * @irregular: in some received byte no single offset fitted every edge, so noise may have
 *	changed the answer
 */
struct unio_wire {
	struct unio_timing timing;
	const struct unio_command *cmd;
	unsigned int tx_frame;
	unsigned int rx_frame;
	unsigned int end_frame;
	unsigned int hold_frame;
	bool end_with_mak;

	int (*state)(struct unio_wire *wire, struct bitbang_step *step);
	enum unio_reach reach;
	enum bitbang_action drive;
	unsigned int frame;
	s64 frame_start;
	unsigned int half;
	bool held;

	u16 bits;

	enum unio_sample_point point;
	u16 levels[UNIO_SAMPLE_POINTS];
	enum unio_skew skew;
	u32 sak_low_ns;
	s64 min_offset;
	s64 max_offset;
	bool irregular;
};

u32 unio_wire_max_rate(const struct unio_timing *timing);
unsigned int unio_wire_frames_within(const struct unio_timing *timing, u32 length_ns);

void unio_wire_init(struct unio_wire *wire, const struct unio_timing *timing,
		    const struct unio_command *cmd, bool end_with_mak);
u64 unio_wire_plan(struct unio_wire *wire, u32 burst_ns);
s64 unio_wire_resume_time(const struct unio_wire *wire);

/*
 * Turn the step just made into the next step, as a job's next() does. If wire->held is set
 * after BITBANG_DONE, the command is only paused in a Hold, and needs another job.
 */
static inline int unio_wire_next(struct unio_wire *wire, struct bitbang_step *step)
{
	return wire->state(wire, step);
}

#endif /* UNIO_WIRE_H */
