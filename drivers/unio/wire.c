// SPDX-License-Identifier: GPL-2.0-only
/*
 * The master's side of the UNI/O wire protocol.
 *
 * Every bit has an edge in its middle, rising for a 1. Our edges go on a fixed
 * grid that starts at the header, or at the end of a Hold. A device's edges may
 * be a quarter of a bit off that grid, so the only moment at which a half bit's
 * level is certain is its very centre. No sample can be placed that exactly.
 * Two are taken instead, one on either side, and they must agree.
 *
 * A device at the limit of its tolerance has its edges between those two. Its
 * SAK gives that away, and then a third sample is taken further to that side.
 *
 * Between steps the engine watches the line. Two edges between two steps are noise.
 * Noise of a bit's length can also pass for edges that are off the grid by another
 * amount than the rest of their byte. A device may do that too, so it is only noted.
 */

#include <linux/bits.h>
#include <linux/errno.h>
#include <linux/minmax.h>
#include <linux/time64.h>

#include "wire.h"

#define UNIO_HEADER		0x55

/* Half bits of a frame. */
#define UNIO_MAK_HALF		16
#define UNIO_SAK_HALF		18

/* Times, in hundredths of a bit. */
#define UNIO_HALF		50
#define UNIO_SAMPLE_SLACK	8	/* the most that a sample may be late */
#define UNIO_NEAR		1	/* the least between an inner sample and the centre */
#define UNIO_SCATTER		1	/* the most between the errors of regular edges */
#define UNIO_FAR_BEFORE		6	/* between the third sample and the first inner one */
#define UNIO_FAR_AFTER		3	/* less on this side, where our MAK comes next */
#define UNIO_MAK		800
#define UNIO_MAK_RELEASE	865	/* a SAK may begin at 875 */
#define UNIO_SAK		900
#define UNIO_NOMAK_RELEASE	904	/* a punctual device is holding the line low by then */
#define UNIO_SAK_FIRST_POLL	910
#define UNIO_SAK_POLL_EVERY	5
#define UNIO_SAK_EARLIEST	925
#define UNIO_SAK_EARLY		933
#define UNIO_SAK_LATE		967
#define UNIO_SAK_LAST_POLL	982
#define UNIO_FRAME		1000

/* A run of frames takes this many bits more: the header's low pulse, or a Hold's MAK. */
#define UNIO_LEAD_BITS		2

static u32 unio_span(const struct unio_wire *wire, unsigned int hundredths)
{
	return wire->timing.bit_ns * hundredths / UNIO_BIT;
}

static s64 unio_time(const struct unio_wire *wire, unsigned int hundredths)
{
	return wire->frame_start + unio_span(wire, hundredths);
}

static int unio_step(struct unio_wire *wire, struct bitbang_step *step,
		     enum bitbang_action action, s64 at,
		     int (*then)(struct unio_wire *wire, struct bitbang_step *step))
{
	unsigned int slack = action == BITBANG_SAMPLE ? UNIO_SAMPLE_SLACK : UNIO_JITTER;

	step->action = action;
	step->at = at;
	step->slack_ns = unio_span(wire, slack);
	/* Two edges may be off in opposite ways, so one that starts late is better left out. */
	step->start_slack_ns = step->slack_ns / 2;
	wire->state = then;
	if (action != BITBANG_SAMPLE)
		wire->drive = action;

	return BITBANG_MORE;
}

/* For a sample whose lateness can cost a retry, but cannot turn a bit over. */
static int unio_loose_sample(struct unio_wire *wire, struct bitbang_step *step, s64 at,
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
	wire->frame_start = unio_time(wire, UNIO_FRAME);
	if (++wire->frame == wire->end_frame)
		return BITBANG_DONE;

	return unio_begin_frame(wire, step);
}

/* Before the address is complete, nobody may answer. */
static int unio_check_nosak(struct unio_wire *wire, struct bitbang_step *step)
{
	return step->level ? unio_end_frame(wire, step) : -EPROTO;
}

/*
 * A SAK is a rise in the middle half of its bit. One before that is the pull-up
 * at work between our NoMAK and a late device.
 */
static int unio_check_sak(struct unio_wire *wire, struct bitbang_step *step)
{
	u32 at_ns = step->start - wire->frame_start;

	if (step->level && wire->sak_low_ns && step->end >= unio_time(wire, UNIO_SAK_EARLIEST)) {
		wire->lean = wire->sak_low_ns < unio_span(wire, UNIO_SAK_EARLY) ? UNIO_EARLY :
			     at_ns > unio_span(wire, UNIO_SAK_LATE) ? UNIO_LATE : UNIO_ON_TIME;
		wire->reach = max(wire->reach, UNIO_REACHED_DEVICE);
		return unio_end_frame(wire, step);
	}
	wire->sak_low_ns = step->level ? 0 : at_ns;

	if (at_ns < unio_span(wire, UNIO_SAK_LAST_POLL))
		return unio_loose_sample(wire, step,
					 step->at + unio_span(wire, UNIO_SAK_POLL_EVERY),
					 unio_check_sak);
	if (wire->sak_low_ns)
		return -EPROTO;

	return wire->frame < wire->tx_frame ? -ENXIO : -EREMOTEIO;
}

static int unio_await_sak(struct unio_wire *wire, struct bitbang_step *step)
{
	if (wire->drive != BITBANG_RELEASE) {
		unio_step(wire, step, BITBANG_RELEASE,
			  unio_time(wire, wire->bits & 1 ? UNIO_MAK_RELEASE : UNIO_NOMAK_RELEASE),
			  unio_await_sak);
		/* This makes no edge that a device times. */
		step->slack_ns = unio_span(wire, 2 * UNIO_SAMPLE_SLACK);
		return BITBANG_MORE;
	}

	if (wire->frame + 1 < wire->tx_frame)
		return unio_step(wire, step, BITBANG_SAMPLE,
				 unio_time(wire, UNIO_SAK + UNIO_HALF / 2), unio_check_nosak);

	wire->sak_low_ns = 0;

	return unio_loose_sample(wire, step, unio_time(wire, UNIO_SAK_FIRST_POLL), unio_check_sak);
}

static int unio_send(struct unio_wire *wire, struct bitbang_step *step);

/* The MAK that ends a Hold starts a new grid. Its first half is low already. */
static int unio_leave_hold(struct unio_wire *wire, struct bitbang_step *step)
{
	wire->held = false;
	wire->frame_start = step->end - unio_span(wire, UNIO_MAK);

	return unio_send(wire, step);
}

static int unio_enter_hold(struct unio_wire *wire, struct bitbang_step *step)
{
	if (wire->drive != BITBANG_LOW)
		return unio_step(wire, step, BITBANG_LOW, unio_time(wire, UNIO_MAK),
				 unio_enter_hold);

	wire->held = true;
	wire->state = unio_leave_hold;

	return BITBANG_DONE;
}

/* Plans our next edge, up to the end of the MAK. */
static int unio_send(struct unio_wire *wire, struct bitbang_step *step)
{
	enum bitbang_action high = wire->timing.open_drain ? BITBANG_RELEASE : BITBANG_HIGH;

	if (step->changes > 1)
		return -EPROTO;

	while (wire->half < UNIO_SAK_HALF) {
		unsigned int half = wire->half;
		bool bit = wire->bits >> (8 - half / 2) & 1;
		enum bitbang_action action = bit == half % 2 ? high : BITBANG_LOW;

		if (half == UNIO_MAK_HALF && wire->frame >= wire->tx_frame) {
			wire->reach = UNIO_REACHED_COMMAND;
			if (wire->frame == wire->hold_frame)
				return unio_enter_hold(wire, step);
		}

		wire->half++;
		if (action == wire->drive)
			continue;

		unio_step(wire, step, action, unio_time(wire, half * UNIO_HALF), unio_send);
		if (half == UNIO_MAK_HALF + 1)
			step->start_slack_ns = wire->timing.bit_ns / UNIO_MAK_SLACKS_PER_BIT;
		return BITBANG_MORE;
	}

	return unio_await_sak(wire, step);
}

/* Turns 16 half-bit levels into a byte, if every bit has its middle edge. */
static int unio_manchester_decode(unsigned int levels)
{
	if (((levels >> 1 ^ levels) & 0x5555) != 0x5555)
		return -EPROTO;

	levels &= 0x5555;
	levels = (levels | levels >> 1) & 0x3333;
	levels = (levels | levels >> 2) & 0x0f0f;

	return (levels | levels >> 4) & 0xff;
}

static int unio_decode(const struct unio_wire *wire)
{
	u16 before = wire->levels[UNIO_JUST_BEFORE], after = wire->levels[UNIO_JUST_AFTER];

	if (wire->lean != UNIO_ON_TIME) {
		bool early = wire->lean == UNIO_EARLY;
		u16 far = wire->levels[early ? UNIO_WELL_BEFORE : UNIO_WELL_AFTER];
		int byte = unio_manchester_decode(far);

		/* If the far samples make a byte too, never choose between the two. */
		if (byte >= 0)
			return far == (early ? before : after) ? byte : -EPROTO;
	}

	return before == after ? unio_manchester_decode(after) : -EPROTO;
}

static int unio_take_sample(struct unio_wire *wire, struct bitbang_step *step);

/*
 * An access takes effect somewhere within it, which is taken to be its middle.
 * The inner samples stand far enough apart to cover an error in that.
 */
static int unio_plan_sample(struct unio_wire *wire, struct bitbang_step *step)
{
	u32 read_ns = wire->timing.read_ns, write_ns = wire->timing.write_ns;
	s64 at = unio_time(wire, wire->half * UNIO_HALF + UNIO_HALF / 2) +
		 write_ns / 2 - read_ns / 2;
	u32 distance_ns = max((read_ns + write_ns) * 3 / 8, unio_span(wire, UNIO_NEAR));

	if (wire->probe == UNIO_WELL_BEFORE)
		distance_ns += read_ns + unio_span(wire, UNIO_FAR_BEFORE);
	else if (wire->probe == UNIO_WELL_AFTER)
		distance_ns += read_ns + unio_span(wire, UNIO_FAR_AFTER);

	if (wire->probe >= UNIO_JUST_AFTER)
		return unio_loose_sample(wire, step, at + distance_ns, unio_take_sample);

	return unio_step(wire, step, BITBANG_SAMPLE, at - distance_ns, unio_take_sample);
}

static int unio_receive_half(struct unio_wire *wire, struct bitbang_step *step)
{
	wire->probe = wire->lean == UNIO_EARLY ? UNIO_WELL_BEFORE : UNIO_JUST_BEFORE;

	return unio_plan_sample(wire, step);
}

/* Checks that one offset from the grid fits all the edges of this byte so far. */
static void unio_time_edge(struct unio_wire *wire, const struct bitbang_step *step)
{
	s64 due = unio_time(wire, wire->half * UNIO_HALF);

	wire->least_offset = max(wire->least_offset, step->changed_after - due);
	wire->most_offset = min(wire->most_offset, step->changed_by - due);
	if (wire->least_offset - wire->most_offset >
	    unio_span(wire, UNIO_SCATTER) + wire->timing.clock_ns)
		wire->irregular = true;
}

static int unio_take_sample(struct unio_wire *wire, struct bitbang_step *step)
{
	enum unio_probe probe = wire->probe;
	int byte;

	if (step->changes > 1)
		return -EPROTO;
	if (step->changes && probe <= UNIO_JUST_BEFORE)
		unio_time_edge(wire, step);

	wire->levels[probe] = wire->levels[probe] << 1 | step->level;
	if (probe < (wire->lean == UNIO_LATE ? UNIO_WELL_AFTER : UNIO_JUST_AFTER)) {
		wire->probe++;
		return unio_plan_sample(wire, step);
	}
	if (++wire->half < UNIO_MAK_HALF)
		return unio_receive_half(wire, step);

	byte = unio_decode(wire);
	if (byte < 0)
		return byte;
	wire->cmd->rx[wire->frame - wire->rx_frame] = byte;

	return unio_send(wire, step);
}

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
	wire->bits = wire->frame + 1 < wire->end_frame || wire->open_end;

	if (wire->frame >= wire->rx_frame) {
		wire->least_offset = -(s64)wire->timing.bit_ns;
		wire->most_offset = wire->timing.bit_ns;
		return unio_receive_half(wire, step);
	}

	wire->bits |= unio_frame_byte(wire) << 1;

	return unio_send(wire, step);
}

static int unio_check_low_pulse(struct unio_wire *wire, struct bitbang_step *step)
{
	return step->level ? -EBUSY : unio_begin_frame(wire, step);
}

/* The header's low pulse lasts a bit period, which is never less than its 5 us. */
static int unio_in_low_pulse(struct unio_wire *wire, struct bitbang_step *step)
{
	wire->frame_start = step->end + wire->timing.bit_ns;

	return unio_step(wire, step, BITBANG_SAMPLE, step->end + unio_span(wire, UNIO_HALF),
			 unio_check_low_pulse);
}

static int unio_begin_command(struct unio_wire *wire, struct bitbang_step *step)
{
	unio_step(wire, step, BITBANG_LOW, step->end, unio_in_low_pulse);
	step->slack_ns = BITBANG_NO_DEADLINE;

	return BITBANG_MORE;
}

void unio_wire_init(struct unio_wire *wire, const struct unio_timing *timing,
		    const struct unio_command *cmd, bool open_end)
{
	unsigned int tx_frame = 1 + unio_addr_len(cmd->addr);

	*wire = (struct unio_wire){
		.timing = *timing,
		.cmd = cmd,
		.tx_frame = tx_frame,
		.rx_frame = tx_frame + cmd->tx_len,
		.end_frame = tx_frame + cmd->tx_len + cmd->rx_len,
		.open_end = open_end,
		.state = unio_begin_command,
		.drive = BITBANG_RELEASE,
	};
}

/* The highest bit rate at which this line keeps its windows. */
u32 unio_wire_max_rate(const struct unio_timing *timing)
{
	return unio_limit_rate(timing->read_ns + timing->write_ns,
			       timing->clock_ns + timing->posted_ns, timing->rise_ns,
			       timing->open_drain);
}

unsigned int unio_wire_frames_within(const struct unio_timing *timing, u32 length_ns)
{
	u32 bits = length_ns / timing->bit_ns;

	return (max_t(u32, bits, UNIO_LEAD_BITS) - UNIO_LEAD_BITS) / UNIO_FRAME_BITS;
}

/*
 * Decide how far the next run of steps goes, and return its length. With Hold
 * it stops before it outgrows @burst_ns. Only the device that was addressed is
 * known to have Hold, and a Hold cannot end in a NoMAK.
 */
u64 unio_wire_plan(struct unio_wire *wire, u32 burst_ns)
{
	unsigned int fit = unio_wire_frames_within(&wire->timing, burst_ns);
	unsigned int first = wire->frame + wire->held;
	unsigned int end = max(first + fit, wire->tx_frame + 1);

	if (wire->cmd->flags & UNIO_HOLD && fit && end < wire->end_frame) {
		wire->hold_frame = end - 1;
	} else {
		wire->hold_frame = UINT_MAX;
		end = wire->end_frame;
	}

	return (u64)wire->timing.bit_ns * ((end - first) * UNIO_FRAME_BITS + UNIO_LEAD_BITS);
}

/* A Hold lasts a bit period at least. */
s64 unio_wire_resume_time(const struct unio_wire *wire)
{
	return unio_time(wire, UNIO_MAK + UNIO_BIT + UNIO_JITTER);
}
