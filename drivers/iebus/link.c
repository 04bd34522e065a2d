// SPDX-License-Identifier: GPL-2.0-only
/*
 * The IEBus link layer: a state machine that takes the bits of a frame one at a time. Section
 * and table numbers refer to NEC's uPD72042 data sheet, whose section 2.3 describes the frame.
 *
 * Every frame is decoded from the bits on the bus, even a frame that we send. Being master or
 * slave only adds bits to send. After losing arbitration the link therefore just stops sending,
 * and goes on to receive the winner's frame.
 *
 * link->request is the frame that we want to send as master. A station (station.c) is one of our
 * addresses, with its state as a slave. link->station is set while one is the frame's slave.
 */

#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "link.h"

/* The length of each field: its value, and then its parity bit and acknowledge bit, if any. */
static const struct {
	u8 value_bits;
	u8 tail_bits;
} iebus_fields[] = {
	[IEBUS_FIELD_BROADCAST]	= { .value_bits = 1,  .tail_bits = 0 },
	[IEBUS_FIELD_MASTER]	= { .value_bits = 12, .tail_bits = 1 },
	[IEBUS_FIELD_SLAVE]	= { .value_bits = 12, .tail_bits = 2 },
	[IEBUS_FIELD_CONTROL]	= { .value_bits = 4,  .tail_bits = 2 },
	[IEBUS_FIELD_LENGTH]	= { .value_bits = 8,  .tail_bits = 2 },
	[IEBUS_FIELD_DATA]	= { .value_bits = 8,  .tail_bits = 2 },
};

/* Return the parity bit for @value. IEBus uses even parity (section 2.3 (7)). */
static bool iebus_parity(u16 value)
{
	return hweight16(value) & 1;
}

static bool iebus_link_broadcast(const struct iebus_link *link)
{
	return link->frame.flags & IEBUS_MSG_BROADCAST;
}

/* Return whether the slave sends the current field, as it does the length and data of a read. */
static bool iebus_link_slave_sends(const struct iebus_link *link)
{
	return link->field >= IEBUS_FIELD_LENGTH && !(link->frame.control & IEBUS_WRITE);
}

static bool iebus_link_at_ack(const struct iebus_link *link)
{
	return link->field >= IEBUS_FIELD_SLAVE && link->bits_left == 1;
}

/* Return whether the current data-length field or data field is sent to us. */
static bool iebus_link_is_receiver(const struct iebus_link *link)
{
	if (iebus_link_slave_sends(link))
		return link->master;

	return link->frame.flags & IEBUS_FRAME_FOR_US;
}

/* Return the value that we send in the current field as master. */
static u16 iebus_link_master_value(const struct iebus_link *link)
{
	const struct iebus_frame *request = link->request;

	switch (link->field) {
	case IEBUS_FIELD_BROADCAST:
		/* The bit is 0 for a broadcast. */
		return !(request->flags & IEBUS_MSG_BROADCAST);
	case IEBUS_FIELD_MASTER:
		return request->master;
	case IEBUS_FIELD_SLAVE:
		return request->slave;
	case IEBUS_FIELD_CONTROL:
		return request->control;
	case IEBUS_FIELD_LENGTH:
		/* A length of 256 is sent as 0 (table 2-2). */
		return (u8)request->announced;
	default:
		return request->data[link->frame.len];
	}
}

/* Start @field, and decide whether we send it and with what value. */
static enum iebus_link_result iebus_link_begin_field(struct iebus_link *link,
						     enum iebus_field field)
{
	link->field = field;
	link->bits_left = iebus_fields[field].value_bits + iebus_fields[field].tail_bits;
	link->rx_value = 0;
	link->parity_ok = false;
	link->send_ack = false;

	if (iebus_link_slave_sends(link)) {
		link->sending = link->station;
		if (field == IEBUS_FIELD_DATA)
			link->tx_value = link->reply[link->frame.len];
		else
			link->tx_value = (u8)link->reply_len;
	} else {
		link->sending = link->master;
		link->tx_value = link->master ? iebus_link_master_value(link) : 0;
	}

	return IEBUS_LINK_CONTINUE;
}

/* Begin a frame at the end of its start bit. @master may be true only if there is a request. */
void iebus_link_begin(struct iebus_link *link, u64 now, bool master)
{
	link->frame = (struct iebus_frame){ .timestamp_ns = now };
	link->master = master;
	link->station = NULL;
	iebus_link_begin_field(link, IEBUS_FIELD_BROADCAST);
}

/* Return the bit that we send next. A 1 is the shorter pulse, so another unit's 0 overrides it. */
bool iebus_link_output(const struct iebus_link *link)
{
	unsigned int tail = iebus_fields[link->field].tail_bits;

	if (iebus_link_at_ack(link))
		return !link->send_ack;
	if (!link->sending)
		return true;
	if (link->bits_left > tail)
		return link->tx_value & BIT(link->bits_left - tail - 1);

	/*
	 * If noise has changed the bits that we sent as slave, send the wrong parity for the value
	 * on the bus. The master then rejects the field, even if an even number of bits changed.
	 */
	if (link->rx_value != link->tx_value)
		return !iebus_parity(link->rx_value);

	return iebus_parity(link->rx_value);
}

/* Stop being master, copy the result into the request, and pass it to tx_done(). */
static void iebus_link_end_request(struct iebus_link *link, int error)
{
	struct iebus_frame *request = link->request;
	const struct iebus_frame *frame = &link->frame;

	link->master = false;
	link->sending = false;
	request->timestamp_ns = frame->timestamp_ns;
	request->flags |= frame->flags & (IEBUS_FRAME_UNCONFIRMED | IEBUS_MSG_ACK_SLAVE);
	request->len = frame->len;
	if (!(request->control & IEBUS_WRITE)) {
		request->announced = frame->flags & IEBUS_MSG_ACK_LENGTH ? frame->announced : 0;
		memcpy(request->data, frame->data, frame->len);
	}
	link->ops->tx_done(link, error);
}

/*
 * End the frame, and pass it to rx_done(). @tx_error is the result of our request, if we are
 * master. @rx_error is set if the frame is broken; a frame that a slave refuses is not broken.
 */
static enum iebus_link_result iebus_link_end_frame(struct iebus_link *link, int tx_error,
						   int rx_error)
{
	struct iebus_frame *frame = &link->frame;

	if (rx_error)
		frame->flags |= IEBUS_FRAME_BROKEN;

	/*
	 * A unicast has no effect on its slave until the data-length field is acknowledged. After
	 * that, our station updates its lock, and says whether its offer has been read in full.
	 */
	if (!(frame->flags & (IEBUS_MSG_ACK_LENGTH | IEBUS_MSG_BROADCAST)))
		frame->flags &= ~IEBUS_FRAME_FOR_US;
	else if (link->station && iebus_station_frame_done(link->station, frame))
		frame->flags |= IEBUS_FRAME_OFFER_TAKEN;

	link->station = NULL;
	link->sending = false;
	if (link->master) {
		frame->flags |= IEBUS_MSG_OWN;
		iebus_link_end_request(link, tx_error);
	}
	link->ops->rx_done(link, frame, rx_error);

	return IEBUS_LINK_END;
}

/*
 * Abort the current frame with @error. @pulse_begun says whether the pulse of the current bit
 * has begun.
 */
void iebus_link_abort(struct iebus_link *link, int error, bool pulse_begun)
{
	struct iebus_frame *frame = &link->frame;

	/*
	 * From its parity bit on, a byte may have reached its receiver. As the receiver, we keep
	 * the byte if it needs no acknowledge, or if the sender may have seen our acknowledge.
	 */
	if (link->field == IEBUS_FIELD_DATA && link->bits_left <= 2) {
		if (link->sending)
			frame->flags |= IEBUS_FRAME_UNCONFIRMED;
		if (link->parity_ok && iebus_link_is_receiver(link) &&
		    (pulse_begun || !link->send_ack)) {
			frame->flags |= IEBUS_FRAME_UNCONFIRMED;
			frame->data[frame->len++] = link->rx_value;
		}
	}

	/* Our request fails with -EBADMSG, unless the cause is our lateness or our transceiver. */
	if (error == -ETIME || error == -EIO)
		iebus_link_end_frame(link, error, error);
	else
		iebus_link_end_frame(link, -EBADMSG, error);
}

static enum iebus_link_result iebus_link_parity_error(struct iebus_link *link)
{
	iebus_link_end_frame(link, -EBADMSG, -EILSEQ);

	return IEBUS_LINK_SKIP;
}

/* Record the slave address. Acknowledge it if it is ours and another master sends a unicast. */
static void iebus_link_handle_slave_address(struct iebus_link *link)
{
	link->frame.slave = link->rx_value;
	if (link->master || iebus_link_broadcast(link))
		return;

	link->station = iebus_station_find(&link->stations, link->frame.slave);
	link->send_ack = link->station;
}

/* Decide whether to accept the control code, and whether the frame's data is for us. */
static void iebus_link_handle_control(struct iebus_link *link)
{
	struct iebus_frame *frame = &link->frame;
	int ret;

	frame->control = link->rx_value;
	if (link->station) {
		/* The result is negative to refuse, 0 for a write, or the length of a read. */
		ret = iebus_station_handle_control(&link->stations, link->station, frame,
						   link->reply);
		link->send_ack = ret >= 0;
		link->reply_len = max(ret, 0);
		if (ret < 0)
			link->station = NULL;
		else if (!ret)
			frame->flags |= IEBUS_FRAME_FOR_US;
	} else if (iebus_link_broadcast(link) && !link->master && frame->control & IEBUS_WRITE &&
		   iebus_control_defined(frame->control) &&
		   iebus_stations_accept_broadcast(&link->stations, frame)) {
		frame->flags |= IEBUS_FRAME_FOR_US;
	}
}

/* Handle a field whose value and parity bit have arrived. */
static enum iebus_link_result iebus_link_handle_field(struct iebus_link *link)
{
	if (!link->parity_ok) {
		/* A unicast's byte is sent again if it is not acknowledged (section 2.3 (6)). */
		if (link->field == IEBUS_FIELD_DATA && !iebus_link_broadcast(link))
			return IEBUS_LINK_CONTINUE;

		return iebus_link_parity_error(link);
	}

	switch (link->field) {
	case IEBUS_FIELD_MASTER:
		link->frame.master = link->rx_value;
		return iebus_link_begin_field(link, IEBUS_FIELD_SLAVE);
	case IEBUS_FIELD_SLAVE:
		iebus_link_handle_slave_address(link);
		break;
	case IEBUS_FIELD_CONTROL:
		iebus_link_handle_control(link);
		break;
	case IEBUS_FIELD_LENGTH:
		link->frame.announced = link->rx_value ?: IEBUS_MAX_LEN;
		/* If noise has changed the length that our station sent, send no data. */
		if (link->sending && link->rx_value != link->tx_value)
			link->station = NULL;
		fallthrough;
	default:
		link->send_ack = iebus_link_is_receiver(link) && !iebus_link_broadcast(link);
	}

	return IEBUS_LINK_CONTINUE;
}

/*
 * Return whether to keep following the frame. With a request pending we follow every frame, to
 * know when the bus becomes free. Whether a broadcast is for us depends on its control field.
 */
static bool iebus_link_wants_frame(const struct iebus_link *link)
{
	return link->monitor || link->request || link->station ||
	       link->frame.flags & IEBUS_FRAME_FOR_US ||
	       (iebus_link_broadcast(link) && link->field == IEBUS_FIELD_SLAVE);
}

/* Handle the acknowledge bit of the slave address, the control code or the data length. */
static enum iebus_link_result iebus_link_handle_header_ack(struct iebus_link *link, bool ack)
{
	int error;
	u32 flag;

	switch (link->field) {
	case IEBUS_FIELD_SLAVE:
		flag = IEBUS_MSG_ACK_SLAVE;
		error = -ENXIO;
		break;
	case IEBUS_FIELD_CONTROL:
		flag = IEBUS_MSG_ACK_CONTROL;
		error = -ECONNREFUSED;
		break;
	default:
		flag = IEBUS_MSG_ACK_LENGTH;
		error = -EBADMSG;
		break;
	}

	/* A missing acknowledge ends the frame, except in a broadcast (section 2.3 (8)). */
	if (ack)
		link->frame.flags |= flag;
	else if (!iebus_link_broadcast(link))
		return iebus_link_end_frame(link, error, 0);

	if (!iebus_link_wants_frame(link))
		return IEBUS_LINK_SKIP;

	return iebus_link_begin_field(link, link->field + 1);
}

/* Handle the acknowledge bit of a data field. A refused byte also uses up one of the fields. */
static enum iebus_link_result iebus_link_handle_data_ack(struct iebus_link *link, bool ack)
{
	struct iebus_frame *frame = &link->frame;

	/* The receiver has accepted a byte that we read wrongly, so it will not be sent again. */
	if (ack && !link->parity_ok)
		return iebus_link_parity_error(link);

	if (ack)
		frame->acks |= BIT(frame->fields);
	frame->fields++;

	/* Keep a transferred byte. For a bad one, rx_done() with no frame only counts the error. */
	if (ack || iebus_link_broadcast(link))
		frame->data[frame->len++] = link->rx_value;
	else if (!link->parity_ok)
		link->ops->rx_done(link, NULL, -EILSEQ);

	if (frame->len == frame->announced || frame->fields == link->max_fields)
		return iebus_link_end_frame(link, 0, 0);

	return iebus_link_begin_field(link, IEBUS_FIELD_DATA);
}

/* Process the next bit that was read from the bus. */
enum iebus_link_result iebus_link_input(struct iebus_link *link, bool bit)
{
	unsigned int tail = iebus_fields[link->field].tail_bits;

	/* An acknowledge is a 0. */
	if (iebus_link_at_ack(link)) {
		if (link->field == IEBUS_FIELD_DATA)
			return iebus_link_handle_data_ack(link, !bit);

		return iebus_link_handle_header_ack(link, !bit);
	}

	/* The bus differs from our bit: we have lost arbitration, or the frame is damaged. */
	if (link->master && link->sending && bit != iebus_link_output(link))
		iebus_link_end_request(link, iebus_link_arbitrating(link) ? -EUSERS : -EBADMSG);

	if (link->bits_left-- == tail) {
		/* This is the parity bit. */
		link->parity_ok = iebus_parity(link->rx_value) == bit;
		return iebus_link_handle_field(link);
	}

	link->rx_value = link->rx_value << 1 | bit;
	if (link->field != IEBUS_FIELD_BROADCAST)
		return IEBUS_LINK_CONTINUE;

	link->frame.flags = bit ? 0 : IEBUS_MSG_BROADCAST;

	return iebus_link_begin_field(link, IEBUS_FIELD_MASTER);
}

/*
 * Return whether we are sending a field as slave. We must not stop in the middle of one: the
 * master would read ones for the remaining bits, and the parity could match them.
 */
bool iebus_link_slave_mid_field(const struct iebus_link *link)
{
	return link->sending && !link->master && !iebus_link_at_ack(link);
}
