// SPDX-License-Identifier: GPL-2.0-only
/*
 * The frame layer of a simulated IEBus unit: fields, parity, arbitration, acknowledgment
 * and locking.
 */

#include <linux/bitops.h>

#include "iebus-link.h"

static const u8 sim_iebus_widths[] = {
	[SIM_IEBUS_MASTER_FIELD] = 12,
	[SIM_IEBUS_SLAVE_FIELD] = 12,
	[SIM_IEBUS_CONTROL_FIELD] = 4,
	[SIM_IEBUS_LENGTH_FIELD] = 8,
	[SIM_IEBUS_DATA_FIELD] = 8,
};

/* Prepare to receive a field and its parity bit. */
static void sim_iebus_expect(struct sim_iebus_link *link, enum sim_iebus_field field)
{
	link->field = field;
	link->at_ack = false;
	link->checking = false;
	link->bits_left = sim_iebus_widths[field] + 1;
	link->in = 0;
	link->out = ~0;
}

/* Prepare to send a field and its parity bit, which a test may have asked to be wrong. */
static void sim_iebus_send(struct sim_iebus_link *link, enum sim_iebus_field field, u16 value)
{
	sim_iebus_expect(link, field);
	link->checking = link->role == SIM_IEBUS_MASTER;
	link->out = value << 1 | (hweight16(value) & 1);
	if (link->bad_parities && link->parity_field == field) {
		link->bad_parities--;
		link->out ^= 1;
	}
}

static void sim_iebus_header_field(struct sim_iebus_link *link, enum sim_iebus_field field,
				   u16 value)
{
	if (link->role == SIM_IEBUS_MASTER)
		sim_iebus_send(link, field, value);
	else
		sim_iebus_expect(link, field);
}

/*
 * Start a frame after its start bit. The broadcast bit is handled as the first bit of the
 * master address field, and is 0 for a broadcast.
 */
void sim_iebus_start_frame(struct sim_iebus_link *link)
{
	link->frame = (struct sim_iebus_frame){ .header = link->request.header };
	sim_iebus_header_field(link, SIM_IEBUS_MASTER_FIELD, link->address);
	if (!link->request.header.broadcast)
		link->out |= BIT(link->bits_left);
	link->bits_left++;
}

/*
 * Lock or unlock a slave at the end of a frame. Only a frame that reaches the limit of data
 * fields sets the lock, and a frame that ends in an error does not (Renesas REJ09B0054,
 * 14.1.3).
 */
static void sim_iebus_update_lock(struct sim_iebus_link *link, enum sim_iebus_outcome outcome)
{
	bool complete = outcome == SIM_IEBUS_DONE;

	if (!complete && outcome != SIM_IEBUS_FRAME_FULL)
		return;

	switch (link->frame.header.control) {
	case SIM_IEBUS_READ_LOCKING:
	case SIM_IEBUS_COMMAND_LOCKING:
	case SIM_IEBUS_DATA_LOCKING:
		link->locked = !complete;
		link->locker = link->frame.header.master;
		break;
	case SIM_IEBUS_STATUS_UNLOCKING:
		if (complete)
			link->locked = false;
		break;
	}
}

/* End this unit's part in the current frame, if any, and report @outcome to the unit. */
void sim_iebus_end(struct sim_iebus_link *link, s64 now, enum sim_iebus_outcome outcome)
{
	if (link->role == SIM_IEBUS_SLAVE && link->field == SIM_IEBUS_DATA_FIELD &&
	    !link->frame.header.broadcast)
		sim_iebus_update_lock(link, outcome);

	if (link->role == SIM_IEBUS_MASTER)
		link->requested = false;
	if (sim_iebus_in_frame(link)) {
		if (outcome == SIM_IEBUS_ABORTED)
			link->breaks++;
		if (link->role == SIM_IEBUS_MASTER || link->frame.begun)
			link->ops->end(link, now, outcome);
	}
	sim_iebus_set_role(link, SIM_IEBUS_IDLE);
}

/*
 * Handle a master that reads a different bit than it sent. In the broadcast bit or the
 * master address, it has lost arbitration and becomes a listener, since the winner may
 * address it. Anywhere else, including that address's parity bit, the frame is aborted.
 */
void sim_iebus_bit_mismatch(struct sim_iebus_link *link, s64 now)
{
	if (link->field != SIM_IEBUS_MASTER_FIELD || link->bits_left == 1) {
		sim_iebus_end(link, now, SIM_IEBUS_ABORTED);
		return;
	}

	link->losses++;
	if (link->request.retries)
		link->request.retries--;
	else
		sim_iebus_end(link, now, SIM_IEBUS_LOST);

	sim_iebus_set_role(link, SIM_IEBUS_LISTENER);
	link->checking = false;
	link->out = ~0;
}

static void sim_iebus_begin(struct sim_iebus_link *link, s64 now)
{
	link->frame.begun = true;
	link->ops->begin(link, now);
}

static u8 sim_iebus_status(struct sim_iebus_link *link)
{
	u8 status = link->fixed_status;

	if (link->ops->left(link))
		status |= SIM_IEBUS_TX_PENDING;
	if (!link->ops->rx_ready(link))
		status |= SIM_IEBUS_RX_FULL;
	if (link->locked)
		status |= SIM_IEBUS_LOCKED;

	return status;
}

/* Make @byte the reply to a status or lock address read. Returns true, to accept the read. */
static bool sim_iebus_reply(struct sim_iebus_link *link, u8 byte)
{
	link->frame.internal = true;
	link->frame.byte = byte;

	return true;
}

/* Return whether a slave acknowledges the control code. */
static bool sim_iebus_accept_control(struct sim_iebus_link *link, s64 now)
{
	const struct sim_iebus_header *header = &link->frame.header;
	bool locked_out = link->locked && header->master != link->locker;

	link->frame.sending = !(header->control & SIM_IEBUS_WRITES);
	if (link->frame.sending && header->broadcast)
		return false;

	switch (header->control) {
	case SIM_IEBUS_STATUS:
		return sim_iebus_reply(link, sim_iebus_status(link));
	case SIM_IEBUS_STATUS_UNLOCKING:
		return !locked_out && sim_iebus_reply(link, sim_iebus_status(link));
	case SIM_IEBUS_LOCKER_LOW:
		return link->locked && sim_iebus_reply(link, link->locker);
	case SIM_IEBUS_LOCKER_HIGH:
		return link->locked && sim_iebus_reply(link, link->locker >> 8);
	case SIM_IEBUS_READ_LOCKING:
	case SIM_IEBUS_READ:
		return !locked_out && link->fixed_status & SIM_IEBUS_SLAVE_TX &&
		       link->ops->left(link);
	case SIM_IEBUS_COMMAND_LOCKING:
	case SIM_IEBUS_DATA_LOCKING:
	case SIM_IEBUS_COMMAND:
	case SIM_IEBUS_DATA:
		if (locked_out)
			return false;
		if (link->ops->rx_ready(link))
			return true;
		if (header->broadcast && link->ops->missed)
			link->ops->missed(link, now);
		return false;
	default:
		return false;
	}
}

static bool sim_iebus_addressed(const struct sim_iebus_link *link)
{
	const struct sim_iebus_header *header = &link->frame.header;

	if (!header->broadcast)
		return header->slave == link->address;

	return header->slave == SIM_IEBUS_ALL_UNITS || header->slave >> 8 == link->address >> 8;
}

/* Handle a field that was received with good parity. Returns whether to accept it. */
static bool sim_iebus_receive(struct sim_iebus_link *link, s64 now, u16 value)
{
	struct sim_iebus_frame *frame = &link->frame;

	switch (link->field) {
	case SIM_IEBUS_SLAVE_FIELD:
		frame->header.slave = value;
		if (sim_iebus_addressed(link))
			sim_iebus_set_role(link, SIM_IEBUS_SLAVE);
		else if (link->monitor)
			sim_iebus_set_role(link, SIM_IEBUS_MONITOR);
		return true;
	case SIM_IEBUS_CONTROL_FIELD:
		frame->header.control = value;
		return link->role == SIM_IEBUS_MONITOR || sim_iebus_accept_control(link, now);
	case SIM_IEBUS_LENGTH_FIELD:
		frame->length = value ?: SIM_IEBUS_MESSAGE_MAX;
		return link->role != SIM_IEBUS_MASTER || link->ops->rx_ready(link);
	default:
		return link->ops->rx_byte(link, now, value);
	}
}

/* The master address field has ended, and with it the arbitration. It has no acknowledge bit. */
static void sim_iebus_after_master(struct sim_iebus_link *link, s64 now)
{
	struct sim_iebus_frame *frame = &link->frame;

	frame->header.broadcast = !(link->in & BIT(13));
	frame->header.master = link->in >> 1 & 0xfff;
	if (link->role == SIM_IEBUS_MASTER) {
		frame->sending = frame->header.control & SIM_IEBUS_WRITES;
		if (frame->sending)
			sim_iebus_begin(link, now);
	} else if (hweight16(link->in & GENMASK(12, 0)) & 1) {
		sim_iebus_set_role(link, SIM_IEBUS_IDLE);
	}
	sim_iebus_header_field(link, SIM_IEBUS_SLAVE_FIELD, frame->header.slave);
}

/* A field and its parity bit have ended. Prepare the acknowledge bit, in which 0 is ACK. */
static void sim_iebus_after_parity(struct sim_iebus_link *link, s64 now)
{
	bool sent = link->frame.sending;

	/* The master sends the header, whichever way the length and the data go. */
	if (link->field < SIM_IEBUS_LENGTH_FIELD)
		sent = link->role == SIM_IEBUS_MASTER;

	link->accepted = sent || (!(hweight16(link->in) & 1) &&
				  sim_iebus_receive(link, now, link->in >> 1));
	if (link->role == SIM_IEBUS_LISTENER) {
		sim_iebus_set_role(link, SIM_IEBUS_IDLE);
		return;
	}

	link->at_ack = true;
	link->checking = false;
	link->bits_left = 1;
	link->out = sent || !link->accepted || link->frame.header.broadcast ||
		    link->role == SIM_IEBUS_MONITOR;
}

static void sim_iebus_next_length(struct sim_iebus_link *link, s64 now)
{
	struct sim_iebus_frame *frame = &link->frame;

	if (!frame->sending) {
		sim_iebus_expect(link, SIM_IEBUS_LENGTH_FIELD);
		return;
	}

	frame->length = frame->internal ? 1 : link->ops->left(link);
	if (!frame->length) {
		sim_iebus_end(link, now, SIM_IEBUS_ABORTED);
		return;
	}

	if (!frame->internal && !frame->begun)
		sim_iebus_begin(link, now);
	sim_iebus_send(link, SIM_IEBUS_LENGTH_FIELD, frame->length & 0xff);
}

static void sim_iebus_next_byte(struct sim_iebus_link *link, s64 now)
{
	struct sim_iebus_frame *frame = &link->frame;
	int byte;

	sim_iebus_expect(link, SIM_IEBUS_DATA_FIELD);
	if (frame->done == frame->length) {
		sim_iebus_end(link, now, SIM_IEBUS_DONE);
	} else if (frame->slots++ >= link->timing->frame_bytes) {
		sim_iebus_end(link, now, SIM_IEBUS_FRAME_FULL);
	} else if (frame->sending) {
		byte = frame->internal ? frame->byte : link->ops->tx_byte(link, now);
		if (byte < 0)
			sim_iebus_end(link, now, SIM_IEBUS_ABORTED);
		else
			sim_iebus_send(link, SIM_IEBUS_DATA_FIELD, byte);
	}
}

/*
 * Handle the acknowledge bit of a data byte. The sender repeats a byte after a NAK. A
 * broadcast has no acknowledgment, so a receiver that refuses a byte drops the frame.
 */
static void sim_iebus_after_data(struct sim_iebus_link *link, s64 now, bool acked)
{
	struct sim_iebus_frame *frame = &link->frame;

	if (acked) {
		frame->done++;
		if (!frame->internal)
			link->ops->byte_acked(link);
	} else if (frame->header.broadcast) {
		sim_iebus_end(link, now, SIM_IEBUS_ABORTED);
		return;
	} else if (frame->sending) {
		link->naks++;
	}
	sim_iebus_next_byte(link, now);
}

static void sim_iebus_after_ack(struct sim_iebus_link *link, s64 now)
{
	static const u8 nak_outcomes[] = {
		[SIM_IEBUS_SLAVE_FIELD] = SIM_IEBUS_ADDRESS_NAK,
		[SIM_IEBUS_CONTROL_FIELD] = SIM_IEBUS_CONTROL_NAK,
		[SIM_IEBUS_LENGTH_FIELD] = SIM_IEBUS_LENGTH_NAK,
	};
	struct sim_iebus_frame *frame = &link->frame;
	bool acked = link->accepted && (frame->header.broadcast || !(link->in & 1));

	if (link->field == SIM_IEBUS_DATA_FIELD) {
		sim_iebus_after_data(link, now, acked);
	} else if (!acked) {
		sim_iebus_end(link, now, nak_outcomes[link->field]);
	} else if (link->field == SIM_IEBUS_SLAVE_FIELD) {
		sim_iebus_header_field(link, SIM_IEBUS_CONTROL_FIELD, frame->header.control);
	} else if (link->field == SIM_IEBUS_CONTROL_FIELD) {
		sim_iebus_next_length(link, now);
	} else {
		if (!frame->sending)
			sim_iebus_begin(link, now);
		sim_iebus_next_byte(link, now);
	}
}

/* Advance the frame after the last bit of a field, or after an acknowledge bit. */
void sim_iebus_field_done(struct sim_iebus_link *link, s64 now)
{
	if (link->at_ack)
		sim_iebus_after_ack(link, now);
	else if (link->field == SIM_IEBUS_MASTER_FIELD)
		sim_iebus_after_master(link, now);
	else
		sim_iebus_after_parity(link, now);
}
