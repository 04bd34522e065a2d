// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ISO-TP state machine, with normal addressing and one message at a time.
 */

#include <linux/string.h>
#include <linux/time64.h>

#include "can-isotp.h"

#define ISOTP_FUNCTIONAL_ID	0x7df
#define ISOTP_REQUEST_ID	0x7e0
#define ISOTP_REPLY_ID		0x7e8
#define ISOTP_PADDING		0xcc
#define ISOTP_TIMEOUT		SIM_CAN_TICKS(NSEC_PER_SEC)

/* A frame's first byte has the frame type, and a length, sequence number or flow status. */
#define ISOTP_KIND		0xf0
#define ISOTP_ARGUMENT		0x0f

#define ISOTP_SINGLE		0x00
#define ISOTP_FIRST		0x10
#define ISOTP_CONSECUTIVE	0x20
#define ISOTP_FLOW		0x30

#define ISOTP_CONTINUE		0
#define ISOTP_WAIT		1
#define ISOTP_OVERFLOW		2

#define ISOTP_FIRST_BYTES	6
#define ISOTP_FRAME_BYTES	7
#define ISOTP_FLOW_LENGTH	3

/* Convert an STmin code to ticks. A reserved code means the longest time, 127 ms. */
static s64 isotp_separation(u8 code)
{
	if (code >= 0xf1 && code <= 0xf9)
		return SIM_CAN_TICKS((code - 0xf0) * 100 * NSEC_PER_USEC);

	return SIM_CAN_TICKS(min_t(u8, code, 0x7f) * NSEC_PER_MSEC);
}

static void isotp_enter(struct sim_isotp *tp, enum sim_isotp_state state, s64 time)
{
	tp->state = state;
	tp->since = time;
	tp->waits_left = tp->waits;
}

static void isotp_abort(struct sim_isotp *tp)
{
	if (tp->state != SIM_ISOTP_IDLE)
		tp->aborts++;
	tp->state = SIM_ISOTP_IDLE;
}

/* Report a protocol violation, and abort the message. */
static void isotp_violation(struct sim_isotp *tp, s64 time, const char *rule, s64 measured)
{
	sim_violation(tp->link->pin.dev, SIM_CAN_NS(time), rule, measured);
	isotp_abort(tp);
}

/*
 * Abort a message that has timed out. There is no timer: this runs for each frame and for
 * simctl.
 */
void sim_isotp_check_timeout(struct sim_isotp *tp, s64 time)
{
	if ((tp->state == SIM_ISOTP_WAIT_DATA || tp->state == SIM_ISOTP_WAIT_FLOW) &&
	    time - tp->since > ISOTP_TIMEOUT)
		isotp_violation(tp, tp->since + ISOTP_TIMEOUT, "ISO-TP timeout at byte", tp->done);
}

/* Return the number of message bytes in the next consecutive frame. */
static u32 isotp_frame_bytes(const struct sim_isotp *tp)
{
	return min_t(u32, tp->length - tp->done, ISOTP_FRAME_BYTES);
}

/* Account for a consecutive frame, sent or received. Returns true if it ends a block. */
static bool isotp_advance(struct sim_isotp *tp, s64 time)
{
	tp->done += isotp_frame_bytes(tp);
	tp->number = (tp->number + 1) & ISOTP_ARGUMENT;
	tp->last_data = time;

	return tp->block_left && !--tp->block_left;
}

/* Account for a first frame, sent or received, and enter @state. */
static void isotp_after_first(struct sim_isotp *tp, enum sim_isotp_state state, s64 time)
{
	tp->done = ISOTP_FIRST_BYTES;
	tp->number = 1;
	tp->last_data = 0;
	isotp_enter(tp, state, time);
}

static void isotp_rx_complete(struct sim_isotp *tp, s64 time)
{
	tp->received++;
	if (tp->enabled == SIM_ISOTP_ECU)
		tp->length = sim_obd_answer(tp->message, tp->length);
	isotp_enter(tp, tp->length ? SIM_ISOTP_SEND_FIRST : SIM_ISOTP_IDLE, time);
}

/* Handle a single frame or a first frame, which aborts any message in progress. */
static void isotp_rx_start(struct sim_isotp *tp, const u8 *data, u32 size, s64 time)
{
	bool single = (data[0] & ISOTP_KIND) == ISOTP_SINGLE;
	bool valid;
	u32 length;

	if (single) {
		length = data[0];
		valid = length && length < size;
	} else {
		length = (data[0] & ISOTP_ARGUMENT) << BITS_PER_BYTE | data[1];
		valid = length > ISOTP_FRAME_BYTES && size >= SIM_CAN_DATA_MAX;
	}
	if (!valid) {
		isotp_violation(tp, time, "ISO-TP length", length);
		return;
	}

	isotp_abort(tp);
	tp->length = length;
	if (single) {
		memcpy(tp->message, data + 1, length);
		isotp_rx_complete(tp, time);
	} else {
		memcpy(tp->message, data + 2, ISOTP_FIRST_BYTES);
		isotp_after_first(tp, SIM_ISOTP_SEND_FLOW, time);
	}
}

static void isotp_rx_data(struct sim_isotp *tp, const u8 *data, u32 size, s64 time)
{
	s64 gap = tp->link->frame_start - tp->last_data;
	bool block_ends;

	if (tp->state == SIM_ISOTP_SEND_FLOW)
		isotp_violation(tp, time, "ISO-TP data before flow control at byte", tp->done);
	if (tp->state != SIM_ISOTP_WAIT_DATA)
		return;

	if ((data[0] & ISOTP_ARGUMENT) != tp->number) {
		isotp_violation(tp, time, "ISO-TP sequence number", data[0] & ISOTP_ARGUMENT);
	} else if (size <= isotp_frame_bytes(tp)) {
		isotp_violation(tp, time, "ISO-TP length", size);
	} else if (tp->last_data && gap < tp->separation) {
		isotp_violation(tp, time, "ISO-TP separation time", SIM_CAN_NS(gap));
	} else {
		memcpy(tp->message + tp->done, data + 1, isotp_frame_bytes(tp));
		block_ends = isotp_advance(tp, time);
		if (tp->done == tp->length)
			isotp_rx_complete(tp, time);
		else
			isotp_enter(tp, block_ends ? SIM_ISOTP_SEND_FLOW : tp->state, time);
	}
}

static void isotp_rx_flow(struct sim_isotp *tp, const u8 *data, u32 size, s64 time)
{
	u8 status = data[0] & ISOTP_ARGUMENT;

	if (tp->state != SIM_ISOTP_WAIT_FLOW)
		return;

	if (size < ISOTP_FLOW_LENGTH) {
		isotp_violation(tp, time, "ISO-TP length", size);
	} else if (status == ISOTP_CONTINUE) {
		tp->block_left = data[1];
		tp->separation = isotp_separation(data[2]);
		isotp_enter(tp, SIM_ISOTP_SEND_DATA, time);
	} else if (status == ISOTP_WAIT) {
		tp->since = time;
	} else if (status == ISOTP_OVERFLOW) {
		isotp_abort(tp);
	} else {
		isotp_violation(tp, time, "ISO-TP flow status", status);
	}
}

void sim_isotp_receive(struct sim_isotp *tp, const struct sim_can_frame *frame, s64 time)
{
	bool functional = tp->enabled == SIM_ISOTP_ECU &&
		      frame->id == cpu_to_be32(ISOTP_FUNCTIONAL_ID) &&
		      (frame->data[0] & ISOTP_KIND) == ISOTP_SINGLE;
	u32 size = sim_can_length(frame);

	if ((frame->id != cpu_to_be32(ISOTP_REQUEST_ID) && !functional) || !size)
		return;

	tp->link->needs_refill = true;
	sim_isotp_check_timeout(tp, time);
	switch (frame->data[0] & ISOTP_KIND) {
	case ISOTP_SINGLE:
	case ISOTP_FIRST:
		isotp_rx_start(tp, frame->data, size, time);
		break;
	case ISOTP_CONSECUTIVE:
		isotp_rx_data(tp, frame->data, size, time);
		break;
	case ISOTP_FLOW:
		isotp_rx_flow(tp, frame->data, size, time);
		break;
	}
}

/* Load the next frame to send into the link. Returns false if there is none. */
bool sim_isotp_load(struct sim_isotp *tp)
{
	struct sim_can_frame frame = { .id = cpu_to_be32(ISOTP_REPLY_ID), .dlc = SIM_CAN_DATA_MAX };
	u8 *data = frame.data;
	s64 due = 0;

	memset(frame.data, ISOTP_PADDING, sizeof(frame.data));
	if (tp->state == SIM_ISOTP_SEND_FLOW) {
		data[0] = ISOTP_FLOW | (tp->waits_left ? ISOTP_WAIT : ISOTP_CONTINUE);
		data[1] = tp->block_size;
		data[2] = tp->st_min;
	} else if (tp->state == SIM_ISOTP_SEND_DATA) {
		data[0] = ISOTP_CONSECUTIVE | tp->number;
		memcpy(data + 1, tp->message + tp->done, isotp_frame_bytes(tp));
		due = tp->last_data ? tp->last_data + tp->separation : 0;
	} else if (tp->state != SIM_ISOTP_SEND_FIRST) {
		return false;
	} else if (tp->length <= ISOTP_FRAME_BYTES) {
		data[0] = ISOTP_SINGLE | tp->length;
		memcpy(data + 1, tp->message, tp->length);
	} else {
		data[0] = ISOTP_FIRST | tp->length >> BITS_PER_BYTE;
		data[1] = tp->length;
		memcpy(data + 2, tp->message, ISOTP_FIRST_BYTES);
	}
	sim_can_load(tp->link, &frame, due);

	return true;
}

static void isotp_tx_complete(struct sim_isotp *tp)
{
	tp->sent++;
	tp->state = SIM_ISOTP_IDLE;
}

/* Advance the state machine after the frame from sim_isotp_load() has been sent. */
void sim_isotp_sent(struct sim_isotp *tp, s64 time)
{
	if (tp->state == SIM_ISOTP_SEND_FLOW && tp->waits_left) {
		tp->waits_left--;
	} else if (tp->state == SIM_ISOTP_SEND_FLOW) {
		tp->block_left = tp->block_size;
		tp->separation = isotp_separation(tp->st_min);
		tp->last_data = 0;
		isotp_enter(tp, SIM_ISOTP_WAIT_DATA, time);
	} else if (tp->state == SIM_ISOTP_SEND_DATA) {
		if (isotp_advance(tp, time))
			isotp_enter(tp, SIM_ISOTP_WAIT_FLOW, time);
		if (tp->done == tp->length)
			isotp_tx_complete(tp);
	} else if (tp->state == SIM_ISOTP_SEND_FIRST) {
		isotp_after_first(tp, SIM_ISOTP_WAIT_FLOW, time);
		if (tp->length <= ISOTP_FRAME_BYTES)
			isotp_tx_complete(tp);
	}
}
