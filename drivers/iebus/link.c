// SPDX-License-Identifier: GPL-2.0-only
/*
 * IEBus frames, as a function of their bits.
 *
 * A frame is always read off the bus, whoever sends it. Being its master or its
 * slave only adds bits to send, so losing arbitration just ends that.
 */

#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "link.h"

/* The bits of each field's value, and of what follows: parity, and then acknowledge. */
static const struct {
	u8 value;
	u8 tail;
} iebus_fields[] = {
	[IEBUS_FIELD_BROADCAST] = { 1, 0 },
	[IEBUS_FIELD_MASTER] = { 12, 1 },
	[IEBUS_FIELD_SLAVE] = { 12, 2 },
	[IEBUS_FIELD_CONTROL] = { 4, 2 },
	[IEBUS_FIELD_LENGTH] = { 8, 2 },
	[IEBUS_FIELD_DATA] = { 8, 2 },
};

static bool iebus_link_broadcast(const struct iebus_link *link)
{
	return link->frame.flags & IEBUS_MSG_BROADCAST;
}

static bool iebus_link_slave_sends(const struct iebus_link *link)
{
	return link->field >= IEBUS_FIELD_LENGTH && !(link->frame.control & IEBUS_WRITE);
}

static bool iebus_link_at_ack(const struct iebus_link *link)
{
	return link->field >= IEBUS_FIELD_SLAVE && link->left == 1;
}

static bool iebus_link_receives(const struct iebus_link *link)
{
	return iebus_link_slave_sends(link) ? link->master : link->frame.flags & IEBUS_FRAME_FOR_US;
}

static u16 iebus_link_master_value(const struct iebus_link *link)
{
	const struct iebus_frame *request = link->request;

	switch (link->field) {
	case IEBUS_FIELD_BROADCAST:
		return !(request->flags & IEBUS_MSG_BROADCAST);
	case IEBUS_FIELD_MASTER:
		return request->master;
	case IEBUS_FIELD_SLAVE:
		return request->slave;
	case IEBUS_FIELD_CONTROL:
		return request->control;
	case IEBUS_FIELD_LENGTH:
		return (u8)request->announced;
	default:
		return request->data[link->frame.len];
	}
}

static enum iebus_sequel iebus_link_open(struct iebus_link *link, enum iebus_field field)
{
	link->field = field;
	link->left = iebus_fields[field].value + iebus_fields[field].tail;
	link->value = 0;
	link->good = false;
	link->acks = false;

	if (iebus_link_slave_sends(link)) {
		link->sends = link->station;
		link->out = field == IEBUS_FIELD_DATA ? link->reply[link->frame.len] :
							(u8)link->reply_len;
	} else {
		link->sends = link->master;
		link->out = link->master ? iebus_link_master_value(link) : 0;
	}

	return IEBUS_MORE;
}

/* At the end of a start bit. To be its master there must be a request. */
void iebus_link_begin(struct iebus_link *link, u64 now, bool master)
{
	link->frame = (struct iebus_frame){ .timestamp_ns = now };
	link->master = master;
	link->station = NULL;
	iebus_link_open(link, IEBUS_FIELD_BROADCAST);
}

/* Our part of the next bit. A 1 leaves it to the others. */
bool iebus_link_output(const struct iebus_link *link)
{
	unsigned int tail = iebus_fields[link->field].tail;

	if (iebus_link_at_ack(link))
		return !link->acks;
	if (!link->sends)
		return true;
	if (link->left > tail)
		return link->out & BIT(link->left - tail - 1);

	/* However many of a slave's bits were spoilt, the parity is to show it. */
	return (hweight16(link->value) & 1) ^ (link->value != link->out);
}

static void iebus_link_resign(struct iebus_link *link, int error)
{
	struct iebus_frame *request = link->request;
	const struct iebus_frame *frame = &link->frame;

	link->master = false;
	link->sends = false;
	request->timestamp_ns = frame->timestamp_ns;
	request->flags |= frame->flags & (IEBUS_FRAME_DOUBT | IEBUS_MSG_ACK_SLAVE);
	request->len = frame->len;
	if (!(request->control & IEBUS_WRITE)) {
		request->announced = frame->flags & IEBUS_MSG_ACK_LENGTH ? frame->announced : 0;
		memcpy(request->data, frame->data, frame->len);
	}
	link->ops->sent(link, error);
}

/* @outcome is for our own request, and @error for the frame as such. */
static enum iebus_sequel iebus_link_close(struct iebus_link *link, int outcome, int error)
{
	struct iebus_frame *frame = &link->frame;

	if (error)
		frame->flags |= IEBUS_FRAME_BROKEN;
	if (!(frame->flags & (IEBUS_MSG_ACK_LENGTH | IEBUS_MSG_BROADCAST)))
		frame->flags &= ~IEBUS_FRAME_FOR_US;
	else if (link->station && iebus_station_finish(link->station, frame))
		frame->flags |= IEBUS_FRAME_TAKEN;

	link->station = NULL;
	link->sends = false;
	if (link->master) {
		frame->flags |= IEBUS_MSG_OWN;
		iebus_link_resign(link, outcome);
	}
	link->ops->seen(link, frame, error);

	return IEBUS_END;
}

/*
 * From its parity bit on, a byte may have reached its receiver. We keep it if it
 * needs no acknowledge, or if the pulse of ours has @begun.
 */
void iebus_link_break(struct iebus_link *link, int error, bool begun)
{
	struct iebus_frame *frame = &link->frame;

	if (link->field == IEBUS_FIELD_DATA && link->left <= 2) {
		if (link->sends)
			frame->flags |= IEBUS_FRAME_DOUBT;
		if (link->good && iebus_link_receives(link) && (begun || !link->acks)) {
			frame->flags |= IEBUS_FRAME_DOUBT;
			frame->data[frame->len++] = link->value;
		}
	}

	iebus_link_close(link, error == -ETIME || error == -EIO ? error : -EBADMSG, error);
}

static enum iebus_sequel iebus_link_give_up(struct iebus_link *link)
{
	iebus_link_close(link, -EBADMSG, -EILSEQ);

	return IEBUS_SKIP;
}

static void iebus_link_addressed(struct iebus_link *link)
{
	link->frame.slave = link->value;
	if (link->master || iebus_link_broadcast(link))
		return;

	link->station = iebus_station_find(&link->stations, link->frame.slave);
	link->acks = link->station;
}

static void iebus_link_controlled(struct iebus_link *link)
{
	struct iebus_frame *frame = &link->frame;
	int answer = -ENXIO;

	frame->control = link->value;
	if (link->station) {
		answer = iebus_station_answer(&link->stations, link->station, frame, link->reply);
		link->acks = answer >= 0;
		link->reply_len = max(answer, 0);
		if (answer < 0)
			link->station = NULL;
	} else if (iebus_link_broadcast(link) && !link->master && frame->control & IEBUS_WRITE &&
		   iebus_control_defined(frame->control) &&
		   iebus_stations_hear(&link->stations, frame)) {
		answer = 0;
	}

	if (!answer)
		frame->flags |= IEBUS_FRAME_FOR_US;
}

/* A field's value and parity have come. Only a byte with the wrong parity is sent again. */
static enum iebus_sequel iebus_link_received(struct iebus_link *link)
{
	if (!link->good)
		return link->field == IEBUS_FIELD_DATA && !iebus_link_broadcast(link) ?
		       IEBUS_MORE : iebus_link_give_up(link);

	switch (link->field) {
	case IEBUS_FIELD_MASTER:
		link->frame.master = link->value;
		return iebus_link_open(link, IEBUS_FIELD_SLAVE);
	case IEBUS_FIELD_SLAVE:
		iebus_link_addressed(link);
		break;
	case IEBUS_FIELD_CONTROL:
		iebus_link_controlled(link);
		break;
	case IEBUS_FIELD_LENGTH:
		link->frame.announced = link->value ?: IEBUS_MAX_LEN;
		/* Noise has changed the length that our station sent, and it has no such reply. */
		if (link->sends && link->value != link->out)
			link->station = NULL;
		fallthrough;
	default:
		link->acks = iebus_link_receives(link) && !iebus_link_broadcast(link);
	}

	return IEBUS_MORE;
}

/* With a request waiting, the frame's end is of interest. */
static bool iebus_link_concerned(const struct iebus_link *link)
{
	return link->monitor || link->request || link->station ||
	       link->frame.flags & IEBUS_FRAME_FOR_US ||
	       (iebus_link_broadcast(link) && link->field == IEBUS_FIELD_SLAVE);
}

static enum iebus_sequel iebus_link_header_acked(struct iebus_link *link, bool ack)
{
	static const int refusals[] = { -ENXIO, -ECONNREFUSED, -EBADMSG };
	unsigned int nth = link->field - IEBUS_FIELD_SLAVE;

	if (ack)
		link->frame.flags |= IEBUS_MSG_ACK_SLAVE << nth;
	else if (!iebus_link_broadcast(link))
		return iebus_link_close(link, refusals[nth], 0);

	return iebus_link_concerned(link) ? iebus_link_open(link, link->field + 1) : IEBUS_SKIP;
}

static enum iebus_sequel iebus_link_data_acked(struct iebus_link *link, bool ack)
{
	struct iebus_frame *frame = &link->frame;

	if (ack && !link->good)
		return iebus_link_give_up(link);

	frame->acks |= (u32)ack << frame->fields++;
	if (ack || iebus_link_broadcast(link))
		frame->data[frame->len++] = link->value;
	else if (!link->good)
		link->ops->seen(link, NULL, -EILSEQ);

	if (frame->len == frame->announced || frame->fields == link->max_fields)
		return iebus_link_close(link, 0, 0);

	return iebus_link_open(link, IEBUS_FIELD_DATA);
}

/* Take the bit that the bus has carried. */
enum iebus_sequel iebus_link_input(struct iebus_link *link, bool bit)
{
	unsigned int tail = iebus_fields[link->field].tail;

	if (iebus_link_at_ack(link))
		return link->field == IEBUS_FIELD_DATA ? iebus_link_data_acked(link, !bit) :
							 iebus_link_header_acked(link, !bit);

	if (link->master && link->sends && bit != iebus_link_output(link))
		iebus_link_resign(link, iebus_link_arbitrating(link) ? -EUSERS : -EBADMSG);

	if (link->left-- == tail) {
		link->good = (hweight16(link->value) & 1) == bit;
		return iebus_link_received(link);
	}

	link->value = link->value << 1 | bit;
	if (link->field != IEBUS_FIELD_BROADCAST)
		return IEBUS_MORE;

	link->frame.flags = bit ? 0 : IEBUS_MSG_BROADCAST;

	return iebus_link_open(link, IEBUS_FIELD_MASTER);
}

/* A slave that falls silent within a field sends ones, and the parity may even fit them. */
bool iebus_link_committed(const struct iebus_link *link)
{
	return link->sends && !link->master && !iebus_link_at_ack(link);
}
