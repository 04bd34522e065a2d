// SPDX-License-Identifier: GPL-2.0-only
/*
 * The rules of CAN 2.0B, applied bit by bit.
 *
 * Unlike a hardware controller, this node can miss bits when the CPU is late. It then releases the
 * bus and waits for bus idle, without signalling or counting an error. It also waits for bus idle
 * when it sees a CAN FD frame. That wait is called bus integration.
 *
 * link->sending is set while our own frame is on the bus. link->transmitter is the role that fault
 * confinement uses, and stays set through the error and overload frames that follow our frame.
 *
 * Section numbers are those of Bosch's CAN FD specification of 2012, which restates CAN 2.0.
 * Documentation/conformance/can.md has the test for each.
 */

#include <linux/can/error.h>

#include "link.h"

/* The last bit of the intermission, and the 8 bits of suspend transmission (section 3.2.5). */
#define CAN_SUSPEND_BITS	9
/* What an error adds to a counter. Only a receiver's ordinary errors add 1 (section 7). */
#define CAN_ERROR_WEIGHT	8
/* On a jammed bus a counter rises by 8 every 8 bits, so it reaches its limit within this time. */
#define CAN_STUCK_BITS		(CAN_JAM_BITS + CAN_BUS_OFF_THRESHOLD)

void can_link_init(struct can_link *link, u32 mode)
{
	memset(link, 0, sizeof(*link));
	link->mode = mode;
	INIT_KFIFO(link->events);
}

/*
 * Queue @frame for transmission. This needs no lock against can_link_bit(). The caller must make
 * sure that there is room, by counting the CAN_EVENT_SENT and CAN_EVENT_DROPPED events.
 */
void can_link_request(struct can_link *link, const struct can_frame *frame, u8 dlc)
{
	can_codec_encode(frame, dlc, &link->requests[link->head % CAN_LINK_REQUESTS]);
	/* Publish the frame before the new head. Pairs with can_link_has_request(). */
	smp_store_release(&link->head, link->head + 1);
}

static void can_link_enter(struct can_link *link, enum can_field field)
{
	link->field = field;
	link->count = 0;
}

/* Release the bus, and take no part in it until it is idle (section 3.3). */
static void can_link_start_integration(struct can_link *link)
{
	link->field = CAN_FIELD_INTEGRATING;
	link->tx_dominant = false;
	link->transmitter = false;
	link->unclean_end = true;
	link->rx_pending = false;
	link->sof_uncertain = false;
}

/* Send an error flag or an overload flag from the next bit on, unless the node only listens. */
static void can_link_start_flag(struct can_link *link, bool active, bool overload)
{
	can_link_enter(link, active ? CAN_FIELD_FLAG : CAN_FIELD_PASSIVE_FLAG);
	link->tx_dominant = active;
	link->overload = overload;
	link->ack_error_pending = false;
	link->unclean_end = true;
	link->run = 0;
	if (link->mode & CAN_CTRLMODE_LISTENONLY)
		can_link_start_integration(link);
}

/*
 * Signal and report an error, and add @points to the error counter. @error is a set of
 * CAN_ERR_PROT_* bits, and @location a CAN_ERR_PROT_LOC_* value.
 */
static void __can_link_error(struct can_link *link, u8 error, u8 location, unsigned int points)
{
	/*
	 * If the node may have missed the SOF, the error may come from its own misreading. So it
	 * sends no flag and counts no error. The frame counts as missed instead, unless six
	 * dominant bits show that another node has flagged it.
	 */
	if (link->sof_uncertain) {
		link->missed_pending = !link->last_dominant || link->run < CAN_FLAG_BITS;
		can_link_start_integration(link);
		return;
	}

	/* The error that makes a node error-passive is still signalled with an active flag. */
	can_link_start_flag(link, !can_link_is_passive(link), false);
	can_link_count_error(link, points);
	can_link_queue_error(link, error, location);
	can_link_abandon_frame(link);
}

/* Signal and report an error that has the usual weight. */
static void can_link_error(struct can_link *link, u8 error, u8 location)
{
	__can_link_error(link, error, location, link->transmitter ? CAN_ERROR_WEIGHT : 1);
}

/* Prepare to decode a frame. @sending says that the frame is our own. */
static void can_link_start_frame(struct can_link *link, bool sending)
{
	can_codec_init(&link->codec);
	link->field = CAN_FIELD_FRAME;
	link->sending = sending;
	link->transmitter = sending;
	link->unclean_end = false;
	link->maybe_idle_bits = 0;
}

/*
 * Handle a bit on the bus that differs from the bit that we sent. That is a bit error, a stuff
 * error or a lost arbitration. Return true for a lost arbitration, after which the node goes on as
 * a receiver.
 */
static bool can_link_tx_mismatch(struct can_link *link, bool dominant)
{
	const struct can_codec *codec = &link->codec;

	if (!dominant || !can_codec_in_arbitration(codec)) {
		can_link_error(link, CAN_ERR_PROT_BIT |
			       (dominant ? CAN_ERR_PROT_BIT1 : CAN_ERR_PROT_BIT0),
			       can_codec_location(codec));
		return false;
	}

	/* A stuff error during arbitration leaves the counter unchanged (section 7, rule 3). */
	if (can_codec_stuff_bit_due(codec)) {
		__can_link_error(link, CAN_ERR_PROT_STUFF, can_codec_location(codec), 0);
		return false;
	}

	can_link_queue_event(link, &(struct can_event){
		.type = CAN_EVENT_ARB_LOST,
		.location = codec->pos - 1,
	});
	can_link_abandon_frame(link);
	link->transmitter = false;

	return true;
}

/* Decode a bit between the SOF and the end of the CRC sequence, and choose our next bit. */
static void can_link_frame_bit(struct can_link *link, bool dominant)
{
	struct can_codec *codec = &link->codec;
	const struct can_bits *request;

	if (!codec->pos)
		link->sof_time = link->time;
	if (link->sending && dominant != link->tx_dominant && !can_link_tx_mismatch(link, dominant))
		return;

	switch (can_codec_add_bit(codec, !dominant)) {
	case CAN_CODEC_MORE:
		request = &link->requests[link->tail % CAN_LINK_REQUESTS];
		link->tx_dominant = link->sending && !can_codec_next_tx_bit(codec, request);
		/* Ignore a CAN FD frame. ISO 11898-1 calls this a protocol exception. */
		if (!link->sending && can_codec_is_fd(codec)) {
			/* After an uncertain SOF, this may be a misread classic frame. */
			link->fd = !link->sof_uncertain;
			can_link_start_integration(link);
		}
		break;
	case CAN_CODEC_DONE:
		link->tx_dominant = false;
		link->field = CAN_FIELD_CRC_DELIMITER;
		break;
	case CAN_CODEC_STUFF_ERROR:
		can_link_error(link, CAN_ERR_PROT_STUFF, can_codec_location(codec));
		break;
	}
}

/* Start a frame if another node has sent a SOF, or if we have a request and may send it. */
static void can_link_idle_bit(struct can_link *link, bool dominant)
{
	/* A dominant bit is a SOF itself. After a recessive bit, the SOF would be the next one. */
	unsigned int suspend_bits = dominant ? CAN_SUSPEND_BITS + 1 : CAN_SUSPEND_BITS;
	bool suspended, blocked, sends;

	link->count = min(link->count + 1, U16_MAX);
	/* An error-passive node that sent the last frame must let others go first. */
	suspended = link->transmitter && can_link_is_passive(link) && link->count < suspend_bits;
	/*
	 * We cannot join another node's SOF that is long past, nor send our own SOF while wire.c
	 * inhibits it.
	 */
	blocked = dominant ? link->replaying : link->inhibit_sof;
	sends = !suspended && !blocked && can_link_has_request(link);
	if (!dominant && !sends)
		return;

	/*
	 * Start with our own SOF, or with another node's. If we have a frame to send, the other
	 * node's SOF serves as ours (section 3.2.5).
	 */
	can_link_start_frame(link, sends);
	link->tx_dominant = true;
	if (dominant)
		can_link_frame_bit(link, true);
}

/* Check the CRC delimiter, and decide whether to acknowledge the frame in the next bit. */
static void can_link_crc_delimiter(struct can_link *link, bool dominant)
{
	if (dominant) {
		can_link_error(link, CAN_ERR_PROT_FORM, CAN_ERR_PROT_LOC_CRC_DEL);
		return;
	}

	link->field = CAN_FIELD_ACK_SLOT;
	/*
	 * With an uncertain SOF, a wrong CRC gets no flag, so give the frame up at once. The next
	 * test then returns.
	 */
	if (link->codec.crc && link->sof_uncertain)
		can_link_error(link, 0, CAN_ERR_PROT_LOC_CRC_SEQ);
	/* Do not receive a frame with a wrong CRC, nor our own frame except in loopback mode. */
	if (link->codec.crc || (link->sending && !(link->mode & CAN_CTRLMODE_LOOPBACK)))
		return;

	/* A frame that cannot be queued is not acknowledged. */
	link->rx_pending = can_link_has_event_room(link);
	if (!link->rx_pending) {
		WRITE_ONCE(link->overruns, link->overruns + 1);
		link->events_pending = true;
	}
	link->tx_dominant = link->rx_pending && !link->sending &&
			    !(link->mode & CAN_CTRLMODE_LISTENONLY);
}

/* Check that our ACK reached the bus, or that our own frame was acknowledged. */
static void can_link_ack_slot(struct can_link *link, bool dominant)
{
	bool passive = can_link_is_passive(link);

	if (link->tx_dominant && !dominant) {
		can_link_error(link, CAN_ERR_PROT_BIT | CAN_ERR_PROT_BIT0, CAN_ERR_PROT_LOC_ACK);
		return;
	}

	/* An error-passive transmitter does not count an ACK error yet (section 7, rule 3). */
	if (link->sending && !dominant &&
	    !(link->mode & (CAN_CTRLMODE_PRESUME_ACK | CAN_CTRLMODE_LOOPBACK))) {
		__can_link_error(link, 0, CAN_ERR_PROT_LOC_ACK, passive ? 0 : CAN_ERROR_WEIGHT);
		link->ack_error_pending = passive;
		return;
	}

	/*
	 * If the SOF is uncertain, a recessive ACK slot suggests that the frame on the bus does not
	 * end where the decoded frame does. Give the frame up.
	 */
	if (link->sof_uncertain && !dominant) {
		__can_link_error(link, 0, CAN_ERR_PROT_LOC_ACK, 0);
		return;
	}

	if (link->tx_dominant)
		can_link_count_success(link);
	if (!link->codec.crc)
		link->frame_valid = true;
	link->tx_dominant = false;
	can_link_enter(link, CAN_FIELD_ACK_DELIMITER);
}

/* A CRC error is signalled only after the ACK delimiter (section 6.2). */
static void can_link_ack_delimiter(struct can_link *link, bool dominant)
{
	if (link->codec.crc)
		can_link_error(link, 0, CAN_ERR_PROT_LOC_CRC_SEQ);
	else if (dominant)
		can_link_error(link, CAN_ERR_PROT_FORM, CAN_ERR_PROT_LOC_ACK_DEL);
	else
		can_link_enter(link, CAN_FIELD_TAIL);
}

/*
 * Handle a bit of the end of frame, of an error or overload delimiter, or of the intermission.
 *
 * A dominant bit is a form error in the first six bits, and an overload condition after them
 * (section 3.2.4). In our own end of frame it is a form error in the seventh bit too, because a
 * frame is valid for its transmitter one bit later than for a receiver (section 4).
 */
static void can_link_tail_bit(struct can_link *link, bool dominant)
{
	unsigned int count = ++link->count;

	if (count >= CAN_END_BITS)
		link->sof_uncertain = false;

	if (dominant && (count < CAN_END_BITS || link->sending)) {
		can_link_error(link, CAN_ERR_PROT_FORM,
			       link->unclean_end ? CAN_ERR_PROT_LOC_UNSPEC : CAN_ERR_PROT_LOC_EOF);
	} else if (dominant) {
		can_link_queue_error(link, CAN_ERR_PROT_OVERLOAD, CAN_ERR_PROT_LOC_INTERM);
		can_link_start_flag(link, true, true);
	} else if (count == CAN_END_BITS - 1 && link->rx_pending) {
		can_link_queue_rx_frame(link);
	} else if (count == CAN_END_BITS && link->sending) {
		link->tail++;
		can_link_count_success(link);
		can_link_notify(link, CAN_EVENT_SENT);
		link->sending = false;
	} else if (count == CAN_TAIL_BITS) {
		can_link_enter(link, CAN_FIELD_IDLE);
	}
}

/* Handle a bit of our own error flag or overload flag. */
static void can_link_flag_bit(struct can_link *link, bool dominant)
{
	if (link->tx_dominant && !dominant) {
		__can_link_error(link, CAN_ERR_PROT_BIT | CAN_ERR_PROT_BIT0,
				 CAN_ERR_PROT_LOC_UNSPEC, CAN_ERROR_WEIGHT);
		return;
	}

	/* Both an active and a passive flag end after six equal bits (section 3.2.3). */
	if (link->run == CAN_FLAG_BITS) {
		link->tx_dominant = false;
		/* Our frame got neither an ACK nor a flag, so we may be alone on the bus. */
		if (link->ack_error_pending && !dominant)
			link->no_other_node = true;
		can_link_enter(link, CAN_FIELD_AFTER_FLAG);
	}

	/* A dominant bit during the passive flag makes the ACK error count after all. */
	if (link->ack_error_pending && dominant) {
		link->ack_error_pending = false;
		can_link_count_error(link, CAN_ERROR_WEIGHT);
	}
}

/*
 * Wait for the first recessive bit after our flag. Every eighth dominant bit counts as an error.
 * The first dominant bit counts too, if it follows a receiver's error flag (section 7).
 */
static void can_link_after_flag_bit(struct can_link *link, bool dominant)
{
	if (!dominant) {
		can_link_enter(link, CAN_FIELD_TAIL);
		return;
	}

	link->count++;
	if (!(link->count % CAN_EXCESS_BITS) ||
	    (link->count == 1 && !link->transmitter && !link->overload))
		can_link_count_error(link, CAN_ERROR_WEIGHT);
}

/* Handle a dominant bit during bus integration. It belongs to a frame, a flag or a jammed bus. */
static void can_link_integration_dominant(struct can_link *link)
{
	link->maybe_idle_bits = 0;
	if (link->run == 1) {
		/* A frame is passing. It is no loss at start-up, or if it is a CAN FD frame. */
		link->missed_pending = link->integrated && !link->fd;
	} else if (link->run == CAN_FLAG_BITS) {
		/* An error flag has destroyed the frame for all nodes, so we have not missed it. */
		link->missed_pending = false;
	} else if (link->run == CAN_JAM_BITS && link->integrated) {
		/*
		 * The bus is jammed, which our own lateness cannot explain. Count what a timely
		 * receiver would have: 1 for the stuff error, and 8 each for the first and the
		 * eighth dominant bit after its flag.
		 */
		link->field = CAN_FIELD_AFTER_FLAG;
		link->count = CAN_EXCESS_BITS;
		can_link_count_error(link, 1 + 2 * CAN_ERROR_WEIGHT);
		can_link_queue_error(link, CAN_ERR_PROT_STUFF, CAN_ERR_PROT_LOC_UNSPEC);
	}
}

/* Wait for bus idle, and count an unread frame as missed once it seems to have ended. */
static void can_link_integration_bit(struct can_link *link, bool dominant)
{
	if (dominant) {
		can_link_integration_dominant(link);
		return;
	}

	/*
	 * The frame has ended if we have seen a whole end of frame, or if the recessive and the
	 * unsampled bits together are enough for bus idle.
	 */
	if (link->missed_pending && (link->run + link->maybe_idle_bits >= CAN_IDLE_BITS - 1 ||
				     link->run >= CAN_END_BITS))
		can_link_count_missed_frame(link);

	/* CAN_FIELD_IDLE begins with the eleventh recessive bit, which may be a SOF. */
	if (link->run >= CAN_IDLE_BITS - 1) {
		link->fd = false;
		link->integrated = true;
		can_link_enter(link, CAN_FIELD_IDLE);
	}
}

/* Leave bus-off after 128 times 11 recessive bits (section 7, rule 12) and a restart request. */
static void can_link_bus_off_bit(struct can_link *link, bool dominant)
{
	if (link->recovery && !dominant && link->run == CAN_IDLE_BITS) {
		link->recovery--;
		link->run = 0;
	}

	if (!link->recovery && link->restart) {
		link->restart = false;
		can_link_start_integration(link);
		can_link_set_counters(link, 0, 0);
	}
}

/* Count consecutive equal bits, and report when the bus becomes stuck or free again. */
static void can_link_track_level(struct can_link *link, bool dominant)
{
	link->run = dominant == link->last_dominant ? min(link->run + 1, U16_MAX) : 1;
	link->last_dominant = dominant;

	/* A stuck bus is free at its first recessive bit. */
	if (unlikely(link->stuck ? !dominant : dominant && link->run > CAN_STUCK_BITS)) {
		WRITE_ONCE(link->stuck, dominant);
		can_link_notify(link, CAN_EVENT_STATE);
	}
}

/* Process the bit at a sample point, and set @link->tx_dominant for the next bit. */
void can_link_bit(struct can_link *link, bool dominant)
{
	static void (*const handlers[])(struct can_link *link, bool dominant) = {
		[CAN_FIELD_INTEGRATING] = can_link_integration_bit,
		[CAN_FIELD_IDLE] = can_link_idle_bit,
		[CAN_FIELD_FRAME] = can_link_frame_bit,
		[CAN_FIELD_CRC_DELIMITER] = can_link_crc_delimiter,
		[CAN_FIELD_ACK_SLOT] = can_link_ack_slot,
		[CAN_FIELD_ACK_DELIMITER] = can_link_ack_delimiter,
		[CAN_FIELD_TAIL] = can_link_tail_bit,
		[CAN_FIELD_FLAG] = can_link_flag_bit,
		[CAN_FIELD_PASSIVE_FLAG] = can_link_flag_bit,
		[CAN_FIELD_AFTER_FLAG] = can_link_after_flag_bit,
		[CAN_FIELD_BUS_OFF] = can_link_bus_off_bit,
	};

	can_link_track_level(link, dominant);
	handlers[link->field](link, dominant);
}

/*
 * Cancel the SOF or the ACK that was to be sent in the next bit. These are the only dominant bits
 * that can be left out without harm. Return false if the next bit is neither.
 */
bool can_link_cancel_sof_or_ack(struct can_link *link)
{
	/*
	 * The frame is still received if another node acknowledges it. Otherwise its transmitter
	 * sends an error flag, which discards it.
	 */
	if (link->field == CAN_FIELD_ACK_SLOT) {
		link->tx_dominant = false;
		return true;
	}
	if (link->field != CAN_FIELD_FRAME || link->codec.pos)
		return false;

	link->field = CAN_FIELD_IDLE;
	link->tx_dominant = false;
	link->sending = false;
	link->transmitter = false;

	return true;
}

/*
 * Release the bus and wait for bus idle, because the node has missed a bit. The error counters do
 * not change. If @late_ns is not 0, report a missed deadline.
 */
void can_link_lose_sync(struct can_link *link, u32 late_ns)
{
	/*
	 * A frame is incomplete until its ACK slot has been sampled. If its SOF is uncertain, the
	 * ACK delimiter and the first bit of the end of frame must be sampled too. link->count is
	 * 0 until then.
	 */
	bool incomplete = (link->field >= CAN_FIELD_FRAME && link->field <= CAN_FIELD_ACK_SLOT) ||
			  (link->sof_uncertain && !link->count);

	if (late_ns)
		can_link_queue_event(link, &(struct can_event){
			.type = CAN_EVENT_LATE,
			.late_ns = late_ns,
		});

	if (!link->last_dominant)
		link->maybe_idle_bits += link->run;
	link->run = 0;
	if (link->field == CAN_FIELD_BUS_OFF)
		return;

	/* Deliver a complete frame, because its sender need not repeat it after the ACK slot. */
	if (link->rx_pending && !incomplete && !link->sending)
		can_link_queue_rx_frame(link);
	if (incomplete && !link->sending)
		link->missed_pending = true;
	link->fd = false;
	can_link_abandon_frame(link);
	can_link_start_integration(link);
}
