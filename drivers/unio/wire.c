// SPDX-License-Identifier: GPL-2.0-only
/*
 * The master's side of the UNI/O wire protocol. Section numbers refer to Microchip's UNI/O
 * Bus Specification. <linux/unio.h> explains MAK, SAK and Hold.
 *
 * Bits are Manchester coded: each has an edge in its middle, which rises for a 1 (section
 * 4.0). The master's edges lie on a fixed grid of half bits, which starts at the start
 * header and again at the end of each Hold.
 *
 * A device's edges may be up to a quarter of a bit off that grid, so the level of a half
 * bit is certain only at its exact centre. No sample can be placed that precisely. Instead
 * two "inner" samples are taken, one on each side of the centre, and they must agree.
 *
 * If a device is at the limit of its tolerance, its edges fall between the inner samples.
 * The timing of its SAK shows this, and a third, "outer" sample is then taken: earlier for
 * a device that is early, and later for a device that is late.
 *
 * The engine also watches the line between steps. While a byte is being sent or received,
 * two edges between two steps are noise, and fail the command. The states that look for
 * the SAK do not make this check.
 *
 * A noise pulse about one bit long can look like valid data, except that its edges are
 * shifted relative to the other edges of the byte. A device with jitter may make such edges
 * too, so they only set wire->irregular, and the caller decides what to do.
 *
 * Each function that takes a wire and a step and returns an int is a state or part of one.
 * It returns BITBANG_MORE after filling in the next step, BITBANG_DONE, or a negative error
 * number.
 */

#include <linux/bits.h>
#include <linux/errno.h>
#include <linux/minmax.h>
#include <linux/time64.h>

#include "wire.h"

#define UNIO_HEADER		0x55

/* The indexes, within a frame, of the half bits at which the MAK and the SAK begin. */
#define UNIO_MAK_INDEX		16
#define UNIO_SAK_INDEX		18

/* Durations, in hundredths of a bit. */
#define UNIO_HALF_BIT		50
#define UNIO_SAMPLE_SLACK	8	/* how late a sample may be */
#define UNIO_INNER_MIN		1	/* least distance of an inner sample from the centre */
#define UNIO_MAX_SPREAD		1	/* how much the offsets of regular edges may differ */
/*
 * The pause between an outer sample and the inner sample next to it, for an early and for a
 * late device. The second is shorter, because a byte's last sample must end before the MAK.
 */
#define UNIO_OUTER_LEAD		6
#define UNIO_OUTER_LAG		3

/* Times from the start of a frame, in hundredths of a bit. */
#define UNIO_MAK_START		800
#define UNIO_MAK_RELEASE	865	/* release after a MAK: an early SAK begins at 875 */
#define UNIO_SAK_START		900
#define UNIO_NOMAK_RELEASE	904	/* release after a NoMAK: an unskewed SAK is low by now */
#define UNIO_SAK_FIRST_POLL	910
#define UNIO_SAK_POLL_STEP	5	/* the interval between samples of the SAK bit */
#define UNIO_SAK_EARLIEST	925	/* a rising edge before this is not a SAK */
#define UNIO_SAK_EARLY		933	/* a device whose SAK rises before this is early */
#define UNIO_SAK_LATE		967	/* a device whose SAK rises after this is late */
#define UNIO_SAK_LAST_POLL	982
#define UNIO_FRAME_END		1000

/* The bits that a job takes before its first frame, for the header's low pulse or a Hold's MAK. */
#define UNIO_LEAD_BITS		2

static u32 unio_to_ns(const struct unio_wire *wire, unsigned int hundredths)
{
	return wire->timing.bit_ns * hundredths / UNIO_BIT;
}

/* Return the time that lies @hundredths of a bit after the start of the current frame. */
static s64 unio_frame_time(const struct unio_wire *wire, unsigned int hundredths)
{
	return wire->frame_start + unio_to_ns(wire, hundredths);
}

/* Fill in the next step, and make @then the state that gets its result. */
static int unio_step(struct unio_wire *wire, struct bitbang_step *step,
		     enum bitbang_action action, s64 at,
		     int (*then)(struct unio_wire *wire, struct bitbang_step *step))
{
	unsigned int slack = action == BITBANG_SAMPLE ? UNIO_SAMPLE_SLACK : UNIO_JITTER;

	step->action = action;
	step->at = at;
	step->slack_ns = unio_to_ns(wire, slack);
	/*
	 * slack_ns limits how late the GPIO access may end, and start_slack_ns how late it may
	 * begin. The errors of two edges can add up, so an access is not even begun once half
	 * of the slack has gone.
	 */
	step->start_slack_ns = step->slack_ns / 2;
	wire->state = then;
	if (action != BITBANG_SAMPLE)
		wire->drive = action;

	return BITBANG_MORE;
}

/*
 * Plan a sample with twice the usual slack. This is only for samples whose lateness can cause
 * a retry, but never a wrong bit.
 */
static int unio_relaxed_sample(struct unio_wire *wire, struct bitbang_step *step, s64 at,
			       int (*then)(struct unio_wire *wire, struct bitbang_step *step))
{
	unio_step(wire, step, BITBANG_SAMPLE, max(at, step->end), then);
	step->slack_ns *= 2;
	step->start_slack_ns *= 2;

	return BITBANG_MORE;
}

static int unio_begin_frame(struct unio_wire *wire, struct bitbang_step *step);

static int unio_end_frame(struct unio_wire *wire, struct bitbang_step *step)
{
	wire->frame_start = unio_frame_time(wire, UNIO_FRAME_END);
	if (++wire->frame == wire->end_frame)
		return BITBANG_DONE;

	return unio_begin_frame(wire, step);
}

/* No device may send a SAK until the address is complete (section 5.1.2). */
static int unio_check_nosak(struct unio_wire *wire, struct bitbang_step *step)
{
	return step->level ? unio_end_frame(wire, step) : -EPROTO;
}

/*
 * Poll for the SAK, which is a rising edge in the middle half of its bit. An earlier rising
 * edge is not a SAK: it comes from the pull-up, after the master has released its NoMAK and
 * before a late device pulls the line low.
 */
static int unio_check_sak(struct unio_wire *wire, struct bitbang_step *step)
{
	u32 at_ns = step->start - wire->frame_start;

	if (step->level && wire->sak_low_ns &&
	    step->end >= unio_frame_time(wire, UNIO_SAK_EARLIEST)) {
		/* The SAK rose between the previous poll and this one. Classify its timing. */
		if (wire->sak_low_ns < unio_to_ns(wire, UNIO_SAK_EARLY))
			wire->skew = UNIO_SKEW_EARLY;
		else if (at_ns > unio_to_ns(wire, UNIO_SAK_LATE))
			wire->skew = UNIO_SKEW_LATE;
		else
			wire->skew = UNIO_SKEW_NONE;
		/* Record that a device has answered, for the core's choice of error code. */
		wire->reach = max(wire->reach, UNIO_REACHED_DEVICE);
		return unio_end_frame(wire, step);
	}
	wire->sak_low_ns = step->level ? 0 : at_ns;

	if (at_ns < unio_to_ns(wire, UNIO_SAK_LAST_POLL))
		return unio_relaxed_sample(wire, step,
					   step->at + unio_to_ns(wire, UNIO_SAK_POLL_STEP),
					   unio_check_sak);
	/* The polls are over. A line that is still low is a fault, and a high line is a NoSAK. */
	if (wire->sak_low_ns)
		return -EPROTO;

	return wire->frame < wire->tx_frame ? -ENXIO : -EREMOTEIO;
}

/* Release the line after the MAK or NoMAK, and then look for the SAK or NoSAK. */
static int unio_receive_sak(struct unio_wire *wire, struct bitbang_step *step)
{
	if (wire->drive != BITBANG_RELEASE) {
		unsigned int release = wire->bits & 1 ? UNIO_MAK_RELEASE : UNIO_NOMAK_RELEASE;

		unio_step(wire, step, BITBANG_RELEASE, unio_frame_time(wire, release),
			  unio_receive_sak);
		/*
		 * No device measures the time of this release, so it gets more slack than an
		 * edge.
		 */
		step->slack_ns = unio_to_ns(wire, 2 * UNIO_SAMPLE_SLACK);
		return BITBANG_MORE;
	}

	/* The frames before the last byte of the address must get a NoSAK. */
	if (wire->frame + 1 < wire->tx_frame)
		return unio_step(wire, step, BITBANG_SAMPLE,
				 unio_frame_time(wire, UNIO_SAK_START + UNIO_HALF_BIT / 2),
				 unio_check_nosak);

	wire->sak_low_ns = 0;

	return unio_relaxed_sample(wire, step, unio_frame_time(wire, UNIO_SAK_FIRST_POLL),
				   unio_check_sak);
}

static int unio_send(struct unio_wire *wire, struct bitbang_step *step);

/* End a Hold with a MAK, which starts a new grid. The line is already low for its first half. */
static int unio_leave_hold(struct unio_wire *wire, struct bitbang_step *step)
{
	wire->held = false;
	wire->frame_start = step->end - unio_to_ns(wire, UNIO_MAK_START);

	return unio_send(wire, step);
}

/* Begin a Hold by pulling the line low where the MAK would start (section 11.3). */
static int unio_enter_hold(struct unio_wire *wire, struct bitbang_step *step)
{
	if (wire->drive != BITBANG_LOW)
		return unio_step(wire, step, BITBANG_LOW, unio_frame_time(wire, UNIO_MAK_START),
				 unio_enter_hold);

	wire->held = true;
	wire->state = unio_leave_hold;

	return BITBANG_DONE;
}

/* Plan the master's next edge in this frame, up to the end of the MAK. */
static int unio_send(struct unio_wire *wire, struct bitbang_step *step)
{
	enum bitbang_action high = wire->timing.open_drain ? BITBANG_RELEASE : BITBANG_HIGH;

	if (step->changes > 1)
		return -EPROTO;

	while (wire->half < UNIO_SAK_INDEX) {
		unsigned int half = wire->half;
		bool bit = wire->bits >> (8 - half / 2) & 1;
		/* The second half of a bit has the bit's value, and the first the opposite. */
		bool level = half % 2 ? bit : !bit;
		enum bitbang_action action = level ? high : BITBANG_LOW;

		/*
		 * From the MAK or NoMAK after the command byte on, the device may act on the
		 * command. Record that, because the core must then not retry blindly.
		 */
		if (half == UNIO_MAK_INDEX && wire->frame >= wire->tx_frame) {
			wire->reach = UNIO_REACHED_COMMAND;
			if (wire->frame == wire->hold_frame)
				return unio_enter_hold(wire, step);
		}

		wire->half++;
		if (action == wire->drive)
			continue;

		unio_step(wire, step, action, unio_frame_time(wire, half * UNIO_HALF_BIT),
			  unio_send);
		/*
		 * Devices resynchronise on the MAK's middle edge (section 6.2), so that edge
		 * may be late by only a fortieth of a bit.
		 */
		if (half == UNIO_MAK_INDEX + 1)
			step->start_slack_ns = wire->timing.bit_ns / UNIO_MAK_SLACKS_PER_BIT;
		return BITBANG_MORE;
	}

	return unio_receive_sak(wire, step);
}

/* Decode the levels of 16 half bits into a byte. Return -EPROTO if a bit has no middle edge. */
static int unio_manchester_decode(unsigned int levels)
{
	if (((levels >> 1 ^ levels) & 0x5555) != 0x5555)
		return -EPROTO;

	/* A bit's value is the level of its second half. Pack those eight levels together. */
	levels &= 0x5555;
	levels = (levels | levels >> 1) & 0x3333;
	levels = (levels | levels >> 2) & 0x0f0f;

	return (levels | levels >> 4) & 0xff;
}

/* Decode the byte that has just been sampled. Return it, or -EPROTO. */
static int unio_decode(const struct unio_wire *wire)
{
	u16 before = wire->levels[UNIO_INNER_BEFORE], after = wire->levels[UNIO_INNER_AFTER];

	if (wire->skew != UNIO_SKEW_NONE) {
		bool early = wire->skew == UNIO_SKEW_EARLY;
		u16 outer = wire->levels[early ? UNIO_OUTER_BEFORE : UNIO_OUTER_AFTER];
		u16 inner = early ? before : after;
		int byte = unio_manchester_decode(outer);

		/*
		 * If the outer samples form a valid byte, they must agree with the inner
		 * samples next to them. Never choose between two different bytes.
		 */
		if (byte >= 0)
			return outer == inner ? byte : -EPROTO;
	}

	return before == after ? unio_manchester_decode(after) : -EPROTO;
}

static int unio_take_sample(struct unio_wire *wire, struct bitbang_step *step);

/*
 * Plan the sample at wire->point of the current half bit. A read or a write takes effect at
 * some unknown moment within the call, which is assumed to be the middle. The inner samples
 * are far enough apart to cover the error in that assumption.
 */
static int unio_plan_sample(struct unio_wire *wire, struct bitbang_step *step)
{
	u32 read_ns = wire->timing.read_ns, write_ns = wire->timing.write_ns;
	s64 at = unio_frame_time(wire, wire->half * UNIO_HALF_BIT + UNIO_HALF_BIT / 2) +
		 write_ns / 2 - read_ns / 2;
	u32 distance_ns = max((read_ns + write_ns) * 3 / 8, unio_to_ns(wire, UNIO_INNER_MIN));

	if (wire->point == UNIO_OUTER_BEFORE)
		distance_ns += read_ns + unio_to_ns(wire, UNIO_OUTER_LEAD);
	else if (wire->point == UNIO_OUTER_AFTER)
		distance_ns += read_ns + unio_to_ns(wire, UNIO_OUTER_LAG);

	if (wire->point >= UNIO_INNER_AFTER)
		return unio_relaxed_sample(wire, step, at + distance_ns, unio_take_sample);

	return unio_step(wire, step, BITBANG_SAMPLE, at - distance_ns, unio_take_sample);
}

/* Plan the first sample of a half bit. */
static int unio_receive_half(struct unio_wire *wire, struct bitbang_step *step)
{
	wire->point = wire->skew == UNIO_SKEW_EARLY ? UNIO_OUTER_BEFORE : UNIO_INNER_BEFORE;

	return unio_plan_sample(wire, step);
}

/*
 * The line has changed at the start of this half bit. Narrow the range of offsets from the
 * grid that fit every edge of this byte, and mark the answer as irregular if none is left.
 */
static void unio_check_edge_offset(struct unio_wire *wire, const struct bitbang_step *step)
{
	s64 due = unio_frame_time(wire, wire->half * UNIO_HALF_BIT);

	wire->min_offset = max(wire->min_offset, step->changed_after - due);
	wire->max_offset = min(wire->max_offset, step->changed_by - due);
	if (wire->min_offset - wire->max_offset >
	    unio_to_ns(wire, UNIO_MAX_SPREAD) + wire->timing.clock_ns)
		wire->irregular = true;
}

/* Record a sample. After the last sample of a byte, store the byte and go on to its MAK. */
static int unio_take_sample(struct unio_wire *wire, struct bitbang_step *step)
{
	enum unio_sample_point point = wire->point;
	int byte;

	if (step->changes > 1)
		return -EPROTO;
	if (step->changes && point <= UNIO_INNER_BEFORE)
		unio_check_edge_offset(wire, step);

	wire->levels[point] = wire->levels[point] << 1 | step->level;
	if (point < (wire->skew == UNIO_SKEW_LATE ? UNIO_OUTER_AFTER : UNIO_INNER_AFTER)) {
		wire->point++;
		return unio_plan_sample(wire, step);
	}
	if (++wire->half < UNIO_MAK_INDEX)
		return unio_receive_half(wire, step);

	byte = unio_decode(wire);
	if (byte < 0)
		return byte;
	wire->cmd->rx[wire->frame - wire->rx_frame] = byte;

	return unio_send(wire, step);
}

/* Return the byte to send in the current frame: the start header, the address, or data. */
static u8 unio_frame_byte(const struct unio_wire *wire)
{
	if (!wire->frame)
		return UNIO_HEADER;
	if (wire->frame < wire->tx_frame)
		return wire->cmd->addr >> 8 * (wire->tx_frame - 1 - wire->frame);

	return wire->cmd->tx[wire->frame - wire->tx_frame];
}

static int unio_begin_frame(struct unio_wire *wire, struct bitbang_step *step)
{
	wire->half = 0;
	/* Every frame but the last ends with a MAK, which is a 1. */
	wire->bits = 0;
	if (wire->frame + 1 < wire->end_frame || wire->end_with_mak)
		wire->bits = 1;

	if (wire->frame >= wire->rx_frame) {
		wire->min_offset = -(s64)wire->timing.bit_ns;
		wire->max_offset = wire->timing.bit_ns;
		return unio_receive_half(wire, step);
	}

	wire->bits |= unio_frame_byte(wire) << 1;

	return unio_send(wire, step);
}

/* If the line reads high while the master drives it low, it is stuck. */
static int unio_check_low_pulse(struct unio_wire *wire, struct bitbang_step *step)
{
	return step->level ? -EBUSY : unio_begin_frame(wire, step);
}

/*
 * The start header's low pulse has begun. It lasts one bit period, which always exceeds THDR
 * (5 us), and the grid starts at its end. Sample the line in the middle of the pulse.
 */
static int unio_in_low_pulse(struct unio_wire *wire, struct bitbang_step *step)
{
	wire->frame_start = step->end + wire->timing.bit_ns;

	return unio_step(wire, step, BITBANG_SAMPLE, step->end + unio_to_ns(wire, UNIO_HALF_BIT),
			 unio_check_low_pulse);
}

/* Pull the line low to begin the start header. Nothing is timed yet, so this cannot be late. */
static int unio_begin_command(struct unio_wire *wire, struct bitbang_step *step)
{
	unio_step(wire, step, BITBANG_LOW, step->end, unio_in_low_pulse);
	step->slack_ns = BITBANG_NO_DEADLINE;

	return BITBANG_MORE;
}

void unio_wire_init(struct unio_wire *wire, const struct unio_timing *timing,
		    const struct unio_command *cmd, bool end_with_mak)
{
	unsigned int tx_frame = 1 + unio_addr_len(cmd->addr);

	*wire = (struct unio_wire){
		.timing = *timing,
		.cmd = cmd,
		.tx_frame = tx_frame,
		.rx_frame = tx_frame + cmd->tx_len,
		.end_frame = tx_frame + cmd->tx_len + cmd->rx_len,
		.end_with_mak = end_with_mak,
		.state = unio_begin_command,
		.drive = BITBANG_RELEASE,
	};
}

/* Return the highest bit rate at which a line of this speed can meet the protocol's timing. */
u32 unio_wire_max_rate(const struct unio_timing *timing)
{
	return unio_limit_rate(timing->read_ns + timing->write_ns,
			       timing->clock_ns + timing->posted_ns, timing->rise_ns,
			       timing->open_drain);
}

/* Return how many frames fit into a job that may last @length_ns. */
unsigned int unio_wire_frames_within(const struct unio_timing *timing, u32 length_ns)
{
	u32 bits = length_ns / timing->bit_ns;

	return (max_t(u32, bits, UNIO_LEAD_BITS) - UNIO_LEAD_BITS) / UNIO_FRAME_BITS;
}

/*
 * Decide which frames the next job covers, and return its length in ns. Without Hold, that
 * is the whole command. With Hold, the job ends in a Hold before it would exceed @burst_ns,
 * the time for which it may keep interrupts off.
 *
 * The first Hold comes after the command byte at the earliest, since only the addressed
 * device is known to implement Hold. The last frame is never held, because a Hold cannot
 * end with a NoMAK (section 11.3).
 */
u64 unio_wire_plan(struct unio_wire *wire, u32 burst_ns)
{
	unsigned int fit = unio_wire_frames_within(&wire->timing, burst_ns);
	unsigned int first = wire->held ? wire->frame + 1 : wire->frame;
	unsigned int end = max(first + fit, wire->tx_frame + 1);

	if (wire->cmd->flags & UNIO_HOLD && fit && end < wire->end_frame) {
		wire->hold_frame = end - 1;
	} else {
		wire->hold_frame = UINT_MAX;
		end = wire->end_frame;
	}

	return (u64)wire->timing.bit_ns * ((end - first) * UNIO_FRAME_BITS + UNIO_LEAD_BITS);
}

/* Return the earliest time at which a Hold may end. THLD is one bit period. */
s64 unio_wire_resume_time(const struct unio_wire *wire)
{
	return unio_frame_time(wire, UNIO_MAK_START + UNIO_BIT + UNIO_JITTER);
}
