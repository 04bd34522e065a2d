// SPDX-License-Identifier: GPL-2.0-only
/*
 * The rules of CAN 2.0B, bit by bit, for a node that tolerates CAN FD and may miss bits.
 */

#include <linux/can/error.h>

#include "link.h"

/* From the last bit of the intermission to the end of a passive sender's suspension. */
#define CAN_SUSPEND_BITS	9
/* What a grave error counts. */
#define CAN_PENALTY		8
/* On a jammed bus, each bit counts one on average. */
#define CAN_STUCK_BITS		(CAN_JAM_BITS + CAN_BUS_OFF_THRESHOLD)

void can_link_init(struct can_link *link, u32 mode)
{
	memset(link, 0, sizeof(*link));
	link->mode = mode;
	INIT_KFIFO(link->events);
}

/* The caller knows from the events that there is room. */
void can_link_request(struct can_link *link, const struct can_frame *frame, u8 dlc)
{
	can_codec_encode(frame, dlc, &link->requests[link->head % CAN_LINK_REQUESTS]);
	/* The bits must be there for whoever sees the new count. */
	smp_store_release(&link->head, link->head + 1);
}

static void can_link_enter(struct can_link *link, enum can_field field)
{
	link->field = field;
	link->count = 0;
}

static void can_link_wait(struct can_link *link)
{
	link->field = CAN_FIELD_WAIT;
	link->out = false;
	link->transmitter = false;
	link->troubled = true;
	link->receiving = false;
	link->unverified = false;
}

static void can_link_flag(struct can_link *link, bool active, bool overload)
{
	can_link_enter(link, active ? CAN_FIELD_FLAG : CAN_FIELD_PASSIVE_FLAG);
	link->out = active;
	link->overload = overload;
	link->unanswered = false;
	link->troubled = true;
	link->run = 0;
	if (link->mode & CAN_CTRLMODE_LISTENONLY)
		can_link_wait(link);
}

static void can_link_error(struct can_link *link, u8 error, u8 location, unsigned int points)
{
	/* That may be the node's own fault, so it must not flag or count it. */
	if (link->unverified) {
		link->missing = !link->level || link->run < CAN_FLAG_BITS;
		can_link_wait(link);
		return;
	}

	/* The error that makes a node passive still gets an active flag. */
	can_link_flag(link, !can_link_passive(link), false);
	can_link_blame(link, points);
	can_link_report(link, error, location);
	can_link_end_attempt(link);
}

static void can_link_plain_error(struct can_link *link, u8 error, u8 location)
{
	can_link_error(link, error, location, link->transmitter ? CAN_PENALTY : 1);
}

static void can_link_begin(struct can_link *link, bool sending)
{
	can_codec_begin(&link->codec);
	link->field = CAN_FIELD_FRAME;
	link->sending = sending;
	link->transmitter = sending;
	link->troubled = false;
	link->lull = 0;
}

/* Returns whether the frame goes on, though a bit of ours has not come back. */
static bool can_link_overwritten(struct can_link *link, bool dominant)
{
	const struct can_codec *codec = &link->codec;

	if (!dominant || !can_codec_arbitrates(codec)) {
		can_link_plain_error(link, CAN_ERR_PROT_BIT |
				     (dominant ? CAN_ERR_PROT_BIT1 : CAN_ERR_PROT_BIT0),
				     can_codec_location(codec));
		return false;
	}

	if (can_codec_stuffs(codec)) {
		can_link_error(link, CAN_ERR_PROT_STUFF, can_codec_location(codec), 0);
		return false;
	}

	can_link_post(link, &(struct can_event){
		.type = CAN_EVENT_OUTBID,
		.location = codec->pos - 1,
	});
	can_link_end_attempt(link);
	link->transmitter = false;

	return true;
}

static void can_link_frame_bit(struct can_link *link, bool dominant)
{
	struct can_codec *codec = &link->codec;

	if (!codec->pos)
		link->started = link->time;
	if (link->sending && dominant != link->out && !can_link_overwritten(link, dominant))
		return;

	switch (can_codec_take(codec, !dominant)) {
	case CAN_CODEC_MORE:
		link->out = link->sending &&
			    !can_codec_next(codec, &link->requests[link->tail % CAN_LINK_REQUESTS]);
		/* ISO 11898-1 calls this a protocol exception. */
		if (!link->sending && can_codec_is_fd(codec)) {
			link->fd = !link->unverified;
			can_link_wait(link);
		}
		break;
	case CAN_CODEC_DONE:
		link->out = false;
		link->field = CAN_FIELD_CRC_DELIMITER;
		break;
	case CAN_CODEC_STUFF_ERROR:
		can_link_plain_error(link, CAN_ERR_PROT_STUFF, can_codec_location(codec));
		break;
	}
}

static void can_link_idle_bit(struct can_link *link, bool dominant)
{
	bool suspended, sends;

	link->count = min(link->count + 1, U16_MAX);
	suspended = link->transmitter && can_link_passive(link) &&
		    link->count < CAN_SUSPEND_BITS + dominant;
	sends = !suspended && !(dominant ? link->late : link->hold) && can_link_has_request(link);
	if (!dominant && !sends)
		return;

	/* The start bit of another node serves as ours. */
	can_link_begin(link, sends);
	link->out = true;
	if (dominant)
		can_link_frame_bit(link, true);
}

static void can_link_crc_delimiter(struct can_link *link, bool dominant)
{
	if (dominant) {
		can_link_plain_error(link, CAN_ERR_PROT_FORM, CAN_ERR_PROT_LOC_CRC_DEL);
		return;
	}

	link->field = CAN_FIELD_ACK;
	if (link->codec.crc && link->unverified)
		can_link_plain_error(link, 0, CAN_ERR_PROT_LOC_CRC_SEQ);
	if (link->codec.crc || (link->sending && !(link->mode & CAN_CTRLMODE_LOOPBACK)))
		return;

	link->receiving = can_link_has_room(link);
	if (!link->receiving) {
		WRITE_ONCE(link->overruns, link->overruns + 1);
		link->news = true;
	}
	link->out = link->receiving && !link->sending && !(link->mode & CAN_CTRLMODE_LISTENONLY);
}

static void can_link_ack(struct can_link *link, bool dominant)
{
	bool passive = can_link_passive(link);

	if (link->out && !dominant) {
		can_link_plain_error(link, CAN_ERR_PROT_BIT | CAN_ERR_PROT_BIT0,
				     CAN_ERR_PROT_LOC_ACK);
		return;
	}

	if (link->sending && !dominant &&
	    !(link->mode & (CAN_CTRLMODE_PRESUME_ACK | CAN_CTRLMODE_LOOPBACK))) {
		can_link_error(link, 0, CAN_ERR_PROT_LOC_ACK, passive ? 0 : CAN_PENALTY);
		link->unanswered = passive;
		return;
	}

	/* Only an acknowledgment shows that the frame on the bus ends where this one does. */
	if (link->unverified && !dominant) {
		can_link_error(link, 0, CAN_ERR_PROT_LOC_ACK, 0);
		return;
	}

	if (link->out)
		can_link_credit(link);
	link->sound |= !link->codec.crc;
	link->out = false;
	can_link_enter(link, CAN_FIELD_ACK_DELIMITER);
}

static void can_link_ack_delimiter(struct can_link *link, bool dominant)
{
	if (link->codec.crc)
		can_link_plain_error(link, 0, CAN_ERR_PROT_LOC_CRC_SEQ);
	else if (dominant)
		can_link_plain_error(link, CAN_ERR_PROT_FORM, CAN_ERR_PROT_LOC_ACK_DEL);
	else
		can_link_enter(link, CAN_FIELD_TAIL);
}

/* A frame is valid for a receiver one bit sooner than for its sender. */
static void can_link_tail_bit(struct can_link *link, bool dominant)
{
	unsigned int count = ++link->count;

	link->unverified &= count < CAN_END_BITS;
	if (dominant && (count < CAN_END_BITS || link->sending)) {
		can_link_plain_error(link, CAN_ERR_PROT_FORM,
				     link->troubled ? CAN_ERR_PROT_LOC_UNSPEC :
						      CAN_ERR_PROT_LOC_EOF);
	} else if (dominant) {
		can_link_report(link, CAN_ERR_PROT_OVERLOAD, CAN_ERR_PROT_LOC_INTERM);
		can_link_flag(link, true, true);
	} else if (count == CAN_END_BITS - 1 && link->receiving) {
		can_link_deliver(link);
	} else if (count == CAN_END_BITS && link->sending) {
		link->tail++;
		can_link_credit(link);
		can_link_tell(link, CAN_EVENT_SENT);
		link->sending = false;
	} else if (count == CAN_TAIL_BITS) {
		can_link_enter(link, CAN_FIELD_IDLE);
	}
}

static void can_link_flag_bit(struct can_link *link, bool dominant)
{
	if (link->out && !dominant) {
		can_link_error(link, CAN_ERR_PROT_BIT | CAN_ERR_PROT_BIT0, CAN_ERR_PROT_LOC_UNSPEC,
			       CAN_PENALTY);
		return;
	}

	/* Six equal bits complete a passive flag too. */
	if (link->run == CAN_FLAG_BITS) {
		link->out = false;
		link->alone |= link->unanswered && !dominant;
		can_link_enter(link, CAN_FIELD_ECHO);
	}

	if (link->unanswered && dominant) {
		link->unanswered = false;
		can_link_blame(link, CAN_PENALTY);
	}
}

static void can_link_echo_bit(struct can_link *link, bool dominant)
{
	if (!dominant) {
		can_link_enter(link, CAN_FIELD_TAIL);
		return;
	}

	link->count++;
	if (!(link->count % CAN_PENALTY_BITS) ||
	    (link->count == 1 && !link->transmitter && !link->overload))
		can_link_blame(link, CAN_PENALTY);
}

static void can_link_wait_dominant(struct can_link *link)
{
	link->lull = 0;
	if (link->run == 1) {
		link->missing = link->joined && !link->fd;
	} else if (link->run == CAN_FLAG_BITS) {
		/* Nobody has had that frame, so it is no loss. */
		link->missing = false;
	} else if (link->run == CAN_JAM_BITS && link->joined) {
		/* No lateness of ours looks like this. Count as if we had flagged it in time. */
		link->field = CAN_FIELD_ECHO;
		link->count = CAN_PENALTY_BITS;
		can_link_blame(link, 1 + 2 * CAN_PENALTY);
		can_link_report(link, CAN_ERR_PROT_STUFF, CAN_ERR_PROT_LOC_UNSPEC);
	}
}

static void can_link_wait_bit(struct can_link *link, bool dominant)
{
	if (dominant) {
		can_link_wait_dominant(link);
		return;
	}

	if (link->missing && (link->run + link->lull >= CAN_IDLE_BITS - 1 ||
			      link->run >= CAN_END_BITS))
		can_link_account(link);

	if (link->run >= CAN_IDLE_BITS - 1) {
		link->fd = false;
		link->joined = true;
		can_link_enter(link, CAN_FIELD_IDLE);
	}
}

static void can_link_off_bit(struct can_link *link, bool dominant)
{
	if (link->recovery && !dominant && link->run == CAN_IDLE_BITS) {
		link->recovery--;
		link->run = 0;
	}

	if (!link->recovery && link->restart) {
		link->restart = false;
		can_link_wait(link);
		can_link_set_counts(link, 0, 0);
	}
}

static void can_link_note_level(struct can_link *link, bool dominant)
{
	link->run = dominant == link->level ? min(link->run + 1, U16_MAX) : 1;
	link->level = dominant;

	if (unlikely(link->stuck ? !dominant : dominant && link->run > CAN_STUCK_BITS)) {
		WRITE_ONCE(link->stuck, dominant);
		can_link_tell(link, CAN_EVENT_STATE);
	}
}

/* Takes the bit at a sample point, and decides on the next. */
void can_link_bit(struct can_link *link, bool dominant)
{
	static void (*const handlers[])(struct can_link *link, bool dominant) = {
		[CAN_FIELD_WAIT] = can_link_wait_bit,
		[CAN_FIELD_IDLE] = can_link_idle_bit,
		[CAN_FIELD_FRAME] = can_link_frame_bit,
		[CAN_FIELD_CRC_DELIMITER] = can_link_crc_delimiter,
		[CAN_FIELD_ACK] = can_link_ack,
		[CAN_FIELD_ACK_DELIMITER] = can_link_ack_delimiter,
		[CAN_FIELD_TAIL] = can_link_tail_bit,
		[CAN_FIELD_FLAG] = can_link_flag_bit,
		[CAN_FIELD_PASSIVE_FLAG] = can_link_flag_bit,
		[CAN_FIELD_ECHO] = can_link_echo_bit,
		[CAN_FIELD_OFF] = can_link_off_bit,
	};

	can_link_note_level(link, dominant);
	handlers[link->field](link, dominant);
}

/* Give up a start bit or an acknowledgment that was to come next. Returns whether there was one. */
bool can_link_withdraw(struct can_link *link)
{
	/* If no other node acknowledges, the sender's flag keeps the frame from being delivered. */
	if (link->field == CAN_FIELD_ACK) {
		link->out = false;
		return true;
	}
	if (link->field != CAN_FIELD_FRAME || link->codec.pos)
		return false;

	link->field = CAN_FIELD_IDLE;
	link->out = false;
	link->sending = false;
	link->transmitter = false;

	return true;
}

/* The node has missed a bit. It lets go of the bus, and no error count changes. */
void can_link_lose(struct can_link *link, u32 late_ns)
{
	bool reading = (link->field >= CAN_FIELD_FRAME && link->field <= CAN_FIELD_ACK) ||
		       (link->unverified && !link->count);

	if (late_ns)
		can_link_post(link, &(struct can_event){
			.type = CAN_EVENT_LATE,
			.late_ns = late_ns,
		});

	link->lull += link->level ? 0 : link->run;
	link->run = 0;
	if (link->field == CAN_FIELD_OFF)
		return;

	/* Its sender has been told that it arrived. */
	if (link->receiving && !reading && !link->sending)
		can_link_deliver(link);
	link->missing |= reading && !link->sending;
	link->fd = false;
	can_link_end_attempt(link);
	can_link_wait(link);
}
