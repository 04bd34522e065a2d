// SPDX-License-Identifier: GPL-2.0-only
/*
 * IEBus frames: fields, parity, arbitration, acknowledgment and the lock.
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

static void sim_iebus_expect(struct sim_iebus_link *link, enum sim_iebus_field field)
{
	link->field = field;
	link->at_ack = false;
	link->checking = false;
	link->bits_left = sim_iebus_widths[field] + 1;
	link->in = 0;
	link->out = ~0;
}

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

/* A start bit has ended. The broadcast bit is taken with the master's address. */
void sim_iebus_open(struct sim_iebus_link *link)
{
	link->frame = (struct sim_iebus_frame){ .header = link->request.header };
	sim_iebus_header_field(link, SIM_IEBUS_MASTER_FIELD, link->address);
	if (!link->request.header.broadcast)
		link->out |= BIT(link->bits_left);
	link->bits_left++;
}

/* Only a frame that has run out of data fields locks. Renesas's REJ09B0054 says so in 14.1.3. */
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

/* Drop out of the frame, if there is one. */
void sim_iebus_end(struct sim_iebus_link *link, s64 now, enum sim_iebus_outcome outcome)
{
	if (link->role == SIM_IEBUS_SLAVE && link->field == SIM_IEBUS_DATA_FIELD &&
	    !link->frame.header.broadcast)
		sim_iebus_update_lock(link, outcome);

	if (link->role == SIM_IEBUS_MASTER)
		link->requested = false;
	if (sim_iebus_engaged(link)) {
		if (outcome == SIM_IEBUS_BROKEN)
			link->breaks++;
		if (link->role == SIM_IEBUS_MASTER || link->frame.begun)
			link->ops->end(link, now, outcome);
	}
	sim_iebus_assume(link, SIM_IEBUS_BYSTANDER);
}

/* The master has read a bit that it did not send. A loser hears the winner out. */
void sim_iebus_collide(struct sim_iebus_link *link, s64 now)
{
	if (link->field != SIM_IEBUS_MASTER_FIELD || link->bits_left == 1) {
		sim_iebus_end(link, now, SIM_IEBUS_BROKEN);
		return;
	}

	link->losses++;
	if (link->request.retries)
		link->request.retries--;
	else
		sim_iebus_end(link, now, SIM_IEBUS_LOST);

	sim_iebus_assume(link, SIM_IEBUS_LISTENER);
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
		status |= SIM_IEBUS_OFFERING;
	if (!link->ops->ready(link))
		status |= SIM_IEBUS_FULL;
	if (link->locked)
		status |= SIM_IEBUS_LOCKED;

	return status;
}

static bool sim_iebus_serve(struct sim_iebus_link *link, u8 byte)
{
	link->frame.internal = true;
	link->frame.byte = byte;

	return true;
}

static bool sim_iebus_accept_control(struct sim_iebus_link *link, s64 now)
{
	const struct sim_iebus_header *header = &link->frame.header;
	bool shut_out = link->locked && header->master != link->locker;

	link->frame.sending = !(header->control & SIM_IEBUS_WRITES);
	if (link->frame.sending && header->broadcast)
		return false;

	switch (header->control) {
	case SIM_IEBUS_STATUS:
		return sim_iebus_serve(link, sim_iebus_status(link));
	case SIM_IEBUS_STATUS_UNLOCKING:
		return !shut_out && sim_iebus_serve(link, sim_iebus_status(link));
	case SIM_IEBUS_LOCKER_LOW:
		return link->locked && sim_iebus_serve(link, link->locker);
	case SIM_IEBUS_LOCKER_HIGH:
		return link->locked && sim_iebus_serve(link, link->locker >> 8);
	case SIM_IEBUS_READ_LOCKING:
	case SIM_IEBUS_READ:
		return !shut_out && link->fixed_status & SIM_IEBUS_CAN_SEND &&
		       link->ops->left(link);
	case SIM_IEBUS_COMMAND_LOCKING:
	case SIM_IEBUS_DATA_LOCKING:
	case SIM_IEBUS_COMMAND:
	case SIM_IEBUS_DATA:
		if (shut_out)
			return false;
		if (link->ops->ready(link))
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

	return header->slave == SIM_IEBUS_EVERYONE || header->slave >> 8 == link->address >> 8;
}

/* Returns whether the receiver of a field with good parity wants to acknowledge it. */
static bool sim_iebus_receive(struct sim_iebus_link *link, s64 now, u16 value)
{
	struct sim_iebus_frame *frame = &link->frame;

	switch (link->field) {
	case SIM_IEBUS_SLAVE_FIELD:
		frame->header.slave = value;
		if (sim_iebus_addressed(link))
			sim_iebus_assume(link, SIM_IEBUS_SLAVE);
		else if (link->monitor)
			sim_iebus_assume(link, SIM_IEBUS_MONITOR);
		return true;
	case SIM_IEBUS_CONTROL_FIELD:
		frame->header.control = value;
		return link->role == SIM_IEBUS_MONITOR || sim_iebus_accept_control(link, now);
	case SIM_IEBUS_LENGTH_FIELD:
		frame->length = value ?: SIM_IEBUS_MESSAGE_MAX;
		return link->role != SIM_IEBUS_MASTER || link->ops->ready(link);
	default:
		return link->ops->take(link, now, value);
	}
}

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
		sim_iebus_assume(link, SIM_IEBUS_BYSTANDER);
	}
	sim_iebus_header_field(link, SIM_IEBUS_SLAVE_FIELD, frame->header.slave);
}

static void sim_iebus_after_parity(struct sim_iebus_link *link, s64 now)
{
	bool sent = link->frame.sending;

	/* The master sends the header, whichever way the length and the data go. */
	if (link->field < SIM_IEBUS_LENGTH_FIELD)
		sent = link->role == SIM_IEBUS_MASTER;

	link->agreed = sent || (!(hweight16(link->in) & 1) &&
				sim_iebus_receive(link, now, link->in >> 1));
	if (link->role == SIM_IEBUS_LISTENER) {
		sim_iebus_assume(link, SIM_IEBUS_BYSTANDER);
		return;
	}

	link->at_ack = true;
	link->checking = false;
	link->bits_left = 1;
	link->out = sent || !link->agreed || link->frame.header.broadcast ||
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
		sim_iebus_end(link, now, SIM_IEBUS_BROKEN);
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
		byte = frame->internal ? frame->byte : link->ops->fetch(link, now);
		if (byte < 0)
			sim_iebus_end(link, now, SIM_IEBUS_BROKEN);
		else
			sim_iebus_send(link, SIM_IEBUS_DATA_FIELD, byte);
	}
}

/* A refused byte comes again, except in a broadcast, whose master does not know. */
static void sim_iebus_after_data(struct sim_iebus_link *link, s64 now, bool acked)
{
	struct sim_iebus_frame *frame = &link->frame;

	if (acked) {
		frame->done++;
		if (!frame->internal)
			link->ops->passed(link);
	} else if (frame->header.broadcast) {
		sim_iebus_end(link, now, SIM_IEBUS_BROKEN);
		return;
	} else if (frame->sending) {
		link->naks++;
	}
	sim_iebus_next_byte(link, now);
}

static void sim_iebus_after_ack(struct sim_iebus_link *link, s64 now)
{
	static const u8 refusals[] = {
		[SIM_IEBUS_SLAVE_FIELD] = SIM_IEBUS_ADDRESS_NAK,
		[SIM_IEBUS_CONTROL_FIELD] = SIM_IEBUS_CONTROL_NAK,
		[SIM_IEBUS_LENGTH_FIELD] = SIM_IEBUS_LENGTH_NAK,
	};
	struct sim_iebus_frame *frame = &link->frame;
	bool acked = link->agreed && (frame->header.broadcast || !(link->in & 1));

	if (link->field == SIM_IEBUS_DATA_FIELD) {
		sim_iebus_after_data(link, now, acked);
	} else if (!acked) {
		sim_iebus_end(link, now, refusals[link->field]);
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

/* The bits that were expected have all come. */
void sim_iebus_step(struct sim_iebus_link *link, s64 now)
{
	if (link->at_ack)
		sim_iebus_after_ack(link, now);
	else if (link->field == SIM_IEBUS_MASTER_FIELD)
		sim_iebus_after_master(link, now);
	else
		sim_iebus_after_parity(link, now);
}
