// SPDX-License-Identifier: GPL-2.0-only
/*
 * The bit layer of a simulated CAN node: sampling, synchronisation and bit stuffing.
 *
 * A "run" is a sequence of equal bits, and the "image" is the frame to transmit, without stuff
 * bits. A level of true is recessive. Times called @now are in ns, and those called @time are in
 * ticks of 1/256 ns. can-link.h describes the state.
 *
 * This code runs for every edge, in CPU time that the driver under test needs too. The
 * common cases are therefore inlined, and the rare cases are kept out of line.
 */

#include <linux/bitops.h>
#include <linux/container_of.h>
#include <linux/math.h>

#include "can-link.h"

/*
 * Handle a transmission that has reached link->stop. Before the end of the image, this
 * injects a stuff error by extending the current run to six bits. At the end, it enters the
 * CRC delimiter, unless a last stuff bit is due.
 *
 * Returns true if it has set up the next bits, or false if the caller must send the stuff
 * bit.
 */
static noinline bool can_stop_runs(struct sim_can_link *link)
{
	if (link->stop != link->image.end) {
		link->stop = link->image.end;
		link->left = SIM_CAN_STUFF_RUN + 1 - link->run;
		link->run += link->left;
		return true;
	}
	if (link->run >= SIM_CAN_STUFF_RUN)
		return false;

	sim_can_enter(link, SIM_CAN_CRC_DELIMITER, link->injected != SIM_CAN_FORM_ERROR, 1);
	link->tx_next = link->expect;

	return true;
}

/* Set up the next run to transmit. After five equal bits, it begins with a stuff bit. */
static __always_inline void can_next_run(struct sim_can_link *link)
{
	u32 position = link->position, stuffed, window, bits;
	const u8 *byte = link->image.bytes + position / BITS_PER_BYTE;
	bool level = !link->expect;

	if (unlikely(position >= link->stop) && can_stop_runs(link))
		return;

	stuffed = link->run >= SIM_CAN_STUFF_RUN ? 1 : 0;
	/* Count the image's next bits that have the new level, up to a run of five. */
	window = ((u32)byte[0] << 24 | byte[1] << 16) << position % BITS_PER_BYTE;
	if (level)
		window = ~window;
	bits = 32 - fls(window | BIT(31 - SIM_CAN_STUFF_RUN) << stuffed);
	bits = min(bits, link->image.end - position);

	link->position = position + bits;
	link->previous_run = link->run;
	link->run = bits + stuffed;
	link->left = bits + stuffed;
	link->expect = level;
	link->tx_next = level;
}

/*
 * Start to transmit the loaded frame. The start bit is the next sample, unless the node
 * joins another node's start bit, which has just been sampled.
 */
static void can_transmit(struct sim_can_link *link)
{
	bool joining = link->phase == SIM_CAN_START;

	sim_can_choose_fault(link);
	link->sending = true;
	link->transmitter = true;
	link->phase = SIM_CAN_SENDING;
	link->position = link->image.start;
	link->stop = link->injected == SIM_CAN_STUFF_ERROR ? SIM_CAN_HEADER_END : link->image.end;
	link->expect = true;
	link->run = 0;
	can_next_run(link);
	if (joining && !--link->left)
		can_next_run(link);
}

/* Another node's start bit has been sampled. Join the arbitration, or receive the frame. */
static noinline void can_end_start_bit(struct sim_can_link *link)
{
	if (link->may_join) {
		can_transmit(link);
		return;
	}

	link->run_level = false;
	link->run = 1;
	sim_can_receive_from(link, 0, 1);
}

/* Receive the bits up to @time or the end of the field, and drop stuff bits. */
static __always_inline void can_receive(struct sim_can_link *link, s64 time, bool level)
{
	u32 run = link->run, left = link->left;
	s64 sample = link->sample;
	u64 shift = link->shift;

	if (level != link->run_level) {
		link->run_level = level;
		if (run == SIM_CAN_STUFF_RUN) {
			link->run = 1;
			link->sample += link->bit;
			return;
		}
		run = 0;
	}

	do {
		sample += link->bit;
		if (unlikely(run++ == SIM_CAN_STUFF_RUN)) {
			link->sample = sample;
			sim_can_error(link, SIM_CAN_STUFF_ERROR);
			return;
		}
		shift = shift << 1 | level;
	} while (--left && sample <= time);

	link->sample = sample;
	link->shift = shift;
	link->run = run;
	link->left = left;
	if (!left)
		sim_can_field_done(link);
}

/* Take the samples up to @time or the end of the phase, while the bus has the expected level. */
static __always_inline void can_take_expected(struct sim_can_link *link, s64 time)
{
	s64 sample = link->sample;
	u32 left = link->left;

	do
		sample += link->bit;
	while (--left && sample <= time);

	link->sample = sample;
	link->left = left;
	if (left)
		return;

	if (link->phase == SIM_CAN_SENDING)
		can_next_run(link);
	else if (link->phase == SIM_CAN_START)
		can_end_start_bit(link);
	else
		sim_can_phase_done(link);
}

/* Take all the samples up to @time. The bus level has not changed since the last call. */
static __always_inline void can_catch_up(struct sim_can_link *link, s64 time)
{
	bool level = link->level;

	while (link->sample <= time) {
		link->may_resync = level;
		if (link->phase == SIM_CAN_RECEIVING) {
			can_receive(link, time, level);
		} else if (level == link->expect) {
			can_take_expected(link, time);
		} else {
			link->sample += link->bit;
			sim_can_unexpected_bit(link);
		}
	}
}

static __always_inline void can_wake_at(struct sim_can_link *link, s64 time)
{
	if (time == link->wake_at)
		return;

	link->wake_at = time;
	if (time == SIM_CAN_NEVER)
		sim_cancel(&link->wake);
	else
		sim_schedule(&link->wake, sim_can_round_up(time));
}

/* Return true if the node has a frame to send, and may send its own start bit for it. */
static bool can_may_start(const struct sim_can_link *link)
{
	return link->loaded && !link->join && !link->listen_only;
}

/*
 * Return after how many bits the node must wake if the bus stays as the phase expects, or 0
 * if it need not wake. The node wakes at the end of a frame to deliver it. Left until the
 * next edge, that work would delay a driver that is reading the next start bit.
 */
static u32 can_bits_until_wake(const struct sim_can_link *link)
{
	switch (link->phase) {
	case SIM_CAN_START:
		return link->may_join ? 1 : SIM_CAN_STUFF_RUN + 1;
	case SIM_CAN_ACK_DELIMITER:
		return link->sending || link->crc_good ? 8 : 1;
	case SIM_CAN_END_OF_FRAME:
	case SIM_CAN_DELIMITER:
		return link->left + 1;
	case SIM_CAN_BIT_AFTER_FLAG:
	case SIM_CAN_OTHER_FLAGS:
		return 0;
	case SIM_CAN_INTERMISSION:
		return can_may_start(link) ? link->left + 1 : 0;
	case SIM_CAN_THIRD_BIT:
	case SIM_CAN_SUSPENDED:
	case SIM_CAN_INTEGRATING:
	case SIM_CAN_BUS_OFF:
		return can_may_start(link) ? link->left : 0;
	default:
		return link->left;
	}
}

/*
 * Synchronise to a start bit at @time. If the setting "destroy" asks for the frame to be
 * corrupted, schedule the dominant bits that do so.
 */
static void can_begin_frame(struct sim_can_link *link, s64 time)
{
	link->frame_start = time;
	link->sample = time + link->sample_offset;
	link->may_resync = false;
	link->transmitter = false;
	link->overloads_in_a_row = 0;

	if (link->destroy && link->jammer.drive == SIM_RELEASE) {
		link->jam_at = time + (s64)link->destroy_bit * link->bit;
		sim_schedule(&link->jam, sim_can_round_up(link->jam_at));
	}
}

/*
 * Start the loaded frame if the bus is idle and the frame is due, or else set the wake-up
 * for that time. Returns true if the frame has started.
 */
static noinline bool can_schedule_idle(struct sim_can_link *link, s64 time)
{
	s64 start = SIM_CAN_NEVER;

	if (link->phase == SIM_CAN_IDLE && can_may_start(link))
		start = max(link->idle_since, link->due);
	if (start > time) {
		can_wake_at(link, start);
		return false;
	}

	can_begin_frame(link, time);
	can_transmit(link);

	return true;
}

/*
 * Set a receiver's wake-up to the first time at which it may have to drive the bus: after a
 * stuff error, given @run equal bits so far, or in the ACK slot.
 */
static __always_inline void can_schedule_rx(struct sim_can_link *link, u32 run)
{
	u32 bits = SIM_CAN_STUFF_RUN + 1 - run;

	if (link->field == SIM_CAN_FIELD_CRC)
		bits = min(bits, link->left + 1);
	link->wake_at = sim_can_bit_start(link) + (s64)bits * link->bit;
	sim_schedule(&link->wake, sim_can_round_up(link->wake_at));
}

static __always_inline void can_output(struct sim_can_link *link)
{
	link->output = link->tx_next;
	sim_drive(&link->pin, link->tx_next ? SIM_RELEASE : SIM_LOW);
}

/*
 * Update the output, and set the wake-up to the next time at which the output may have to
 * change if no edge comes first.
 */
static __always_inline void can_schedule(struct sim_can_link *link, s64 time)
{
	u32 bits;

	if (link->phase == SIM_CAN_RECEIVING) {
		can_schedule_rx(link, link->level == link->run_level ? link->run : 0);
		return;
	}

	if (link->sample == SIM_CAN_NEVER && !can_schedule_idle(link, time))
		return;

	if (link->tx_next != link->output) {
		if (sim_can_bit_start(link) > time) {
			can_wake_at(link, sim_can_bit_start(link));
			return;
		}
		can_output(link);
	}

	if (link->level != link->expect)
		bits = 1;
	else
		bits = link->phase == SIM_CAN_SENDING ? link->left : can_bits_until_wake(link);
	can_wake_at(link, bits ? sim_can_bit_start(link) + (s64)bits * link->bit : SIM_CAN_NEVER);
}

/* Bring the link up to date at a time when there is no edge. */
noinline void sim_can_update(struct sim_can_link *link, s64 now)
{
	can_catch_up(link, SIM_CAN_TICKS(now));
	can_schedule(link, SIM_CAN_TICKS(now));
}

/* The callback of the link's wake-up event. */
void sim_can_wake(struct sim_event *event, s64 now)
{
	struct sim_can_link *link = container_of(event, struct sim_can_link, wake);

	link->wake_at = SIM_CAN_NEVER;
	if (link->phase != SIM_CAN_SENDING || link->level != link->expect ||
	    link->output != link->tx_next || link->position >= link->stop) {
		sim_can_update(link, now);
		return;
	}

	/* Fast path: the node's run was not disturbed, so go straight on to the next run. */
	link->sample += (s64)link->left * link->bit;
	link->may_resync = link->level;
	link->run_start = now;
	can_next_run(link);
	can_output(link);
	can_wake_at(link, sim_can_bit_start(link) + link->bit);
}

/*
 * Record the phase error of an edge in a frame, and report it if it exceeds the synchronisation
 * jump width (SJW).
 */
static noinline void can_check_edge(struct sim_can_link *link, s64 now, s32 error)
{
	if (link->phase < SIM_CAN_START)
		return;

	link->worst_edge_ns = max(link->worst_edge_ns, SIM_CAN_NS(abs(error)));
	sim_can_set_tolerance(link);
	if (abs(error) > link->jump)
		sim_violation(link->pin.dev, now, "edge off the bit grid", SIM_CAN_NS(error));
}

/* Resynchronise: move the sample point by the phase error, limited to the SJW. */
static __always_inline void can_resync(struct sim_can_link *link, s32 error)
{
	s32 jump = clamp(error, -link->jump, link->jump);

	link->may_resync = false;
	link->sample += jump;
	if (unlikely(link->jam_at)) {
		link->jam_at += jump;
		sim_schedule(&link->jam, sim_can_round_up(link->jam_at));
	}
}

/* Hard synchronisation on the falling edge of another node's start bit. */
static noinline void can_hard_sync(struct sim_can_link *link, s64 time)
{
	bool suspended = link->phase != SIM_CAN_IDLE && sim_can_must_suspend(link);

	link->may_join = link->loaded && link->due <= time && !link->listen_only && !suspended;
	can_begin_frame(link, time);
	sim_can_enter(link, SIM_CAN_START, false, 1);
}

/* Handle an edge in any phase. This is the slow path of sim_can_edge(). */
static noinline void can_handle_edge(struct sim_can_link *link, s64 now, bool level)
{
	s64 time = SIM_CAN_TICKS(now);

	can_catch_up(link, time);
	link->level = level;

	if (unlikely(link->phase <= SIM_CAN_SUSPENDED)) {
		/* The bus is idle, or this is the last bit of the intermission. */
		if (!level)
			can_hard_sync(link, time);
	} else if (unlikely(link->sample == SIM_CAN_NEVER)) {
		/* The node has been waiting for this edge, without sampling. */
		link->sample = time + link->sample_offset;
	} else {
		s32 error = time - sim_can_bit_start(link);

		if (unlikely(abs(error) > link->edge_tolerance))
			can_check_edge(link, now, error);
		if (!level && link->may_resync && link->output)
			can_resync(link, error);
	}

	can_schedule(link, time);
}

/*
 * The receiver's fast path, for an edge that is within the tolerance and ends a whole run
 * inside a field. Returns false, with nothing changed, for any other edge.
 */
static __always_inline bool can_receive_run(struct sim_can_link *link, s64 time, bool level)
{
	s64 sample = link->sample;
	u32 run, bits;
	s32 error;

	for (run = 0; sample <= time; run++)
		sample += link->bit;

	/* After five equal bits, the run begins with a stuff bit, which is not data. */
	bits = link->run == SIM_CAN_STUFF_RUN ? run - 1 : run;
	error = time - sample + link->sample_offset;
	if (!run || run > SIM_CAN_STUFF_RUN || bits >= link->left ||
	    abs(error) > link->edge_tolerance || link->jam_at)
		return false;

	/* The run had the level before the edge. Only a falling edge resynchronises. */
	link->shift = level ? link->shift << bits : ((link->shift + 1) << bits) - 1;
	link->sample = level ? sample : sample + error;
	link->left -= bits;
	link->run = run;
	link->run_level = !level;
	link->level = level;
	link->may_resync = false;

	return true;
}

/* The callback for each edge on the bus. */
void sim_can_edge(struct sim_pin *pin, s64 now, bool level)
{
	struct sim_can_link *link = container_of(pin, struct sim_can_link, pin);

	if (link->phase == SIM_CAN_RECEIVING && level == link->run_level &&
	    can_receive_run(link, SIM_CAN_TICKS(now), level)) {
		can_schedule_rx(link, 0);
	} else if (now == link->run_start && level == link->expect) {
		/* The edge is the node's own, from the fast path of sim_can_wake(). */
		link->level = level;
		can_wake_at(link, sim_can_bit_start(link) + (s64)link->left * link->bit);
	} else {
		can_handle_edge(link, now, level);
	}
}
