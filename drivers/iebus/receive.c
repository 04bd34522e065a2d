// SPDX-License-Identifier: GPL-2.0-only
/*
 * The receive path. It joins the frames that a controller reports into messages, each in a buffer
 * called a slot. It passes them as records (struct iebus_msg) to the subscribers, which are open
 * files and device drivers.
 *
 * A frame has no sequence number. The only sign that it continues a message is that its
 * data-length field, frame->announced, equals the number of bytes still missing (section 2.3 (5)
 * of NEC's uPD72042 data sheet). If the beginning of a message is lost, the rest, called a tail
 * here, therefore looks like a complete message. A message that may lack a frame is dropped, and
 * one that may be a tail is delivered with IEBUS_MSG_AFTER_LOSS.
 *
 * A frame is broken if an error ended it early. A byte is unconfirmed if that error came in the
 * byte's parity or acknowledge bit. The sender may then not know that the byte has arrived, and
 * may send it again.
 *
 * A data field carries one byte. frame->fields counts all of a frame's data fields, including
 * those whose byte the receiver refused, and frame->len counts only the bytes transferred.
 *
 * IEBUS_RESUME_NS is the timeout for the next frame of an unfinished message. It has nothing to
 * do with power management.
 *
 * The static functions that take a controller need its rx_lock.
 */

#include <linux/bitmap.h>
#include <linux/export.h>
#include <linux/string.h>

#include "internal.h"
#include "trace.h"

/* The mask of a frame's IEBUS_MSG_* flags. The higher bits, IEBUS_FRAME_*, stay in the kernel. */
#define IEBUS_RECORD_FLAGS	(IEBUS_FRAME_FOR_US - 1)

/**
 * iebus_count() - increment one of a controller's counters
 * @ctlr: the controller
 * @stat: the counter
 *
 * A controller's driver calls this for what only the driver can see, such as lost arbitrations,
 * overruns and errors in frames. The core counts the frames and messages that it is given.
 *
 * Context: any.
 */
void iebus_count(struct iebus_controller *ctlr, enum iebus_stat stat)
{
	atomic_long_inc(&ctlr->stats[stat]);
}
EXPORT_SYMBOL_GPL(iebus_count);

/* Return whether @frame announces exactly the missing bytes, or also repeats an unconfirmed one. */
static bool iebus_continues(const struct iebus_assembly *assembly, const struct iebus_frame *frame)
{
	unsigned int left = assembly->total - assembly->done;

	if (!assembly->total)
		return false;
	if (frame->announced == left)
		return true;

	return assembly->unconfirmed && frame->announced == left + 1;
}

/**
 * iebus_assemble() - add a frame to a message
 * @assembly: the progress of the message; zeroed before its first frame
 * @data: the buffer for the message, of IEBUS_MAX_LEN bytes
 * @frame: a frame whose data-length field was received
 *
 * A frame continues the message if it announces exactly the bytes that are missing. If the last
 * byte was unconfirmed, the frame may also announce one more, and then repeats that byte. Any
 * other frame starts a new message, which replaces the old one.
 *
 * Return: whether the frame continued the message.
 */
bool iebus_assemble(struct iebus_assembly *assembly, u8 *data, const struct iebus_frame *frame)
{
	bool continues = iebus_continues(assembly, frame);

	if (!continues)
		assembly->total = frame->announced;
	assembly->done = assembly->total - frame->announced;
	memcpy(data + assembly->done, frame->data, frame->len);
	assembly->done += frame->len;
	assembly->unconfirmed = frame->len && frame->flags & IEBUS_FRAME_UNCONFIRMED;

	return continues;
}
EXPORT_SYMBOL_GPL(iebus_assemble);

static bool iebus_rule_matches(const struct iebus_rule *rule, const struct iebus_msg *msg)
{
	u16 kind = msg->flags & IEBUS_MSG_BROADCAST ? IEBUS_RULE_BROADCAST : IEBUS_RULE_UNICAST;

	return !((rule->master ^ msg->master) & rule->master_mask) &&
	       !((rule->slave ^ msg->slave) & rule->slave_mask) &&
	       rule->controls & BIT(msg->control) && rule->flags & kind;
}

static bool iebus_filter_passes(const struct iebus_filter *filter, const struct iebus_msg *msg)
{
	u32 kind = msg->flags & IEBUS_MSG_MONITORED ? IEBUS_FILTER_MONITOR : IEBUS_FILTER_MESSAGES;
	unsigned int i;

	if (!(filter->flags & kind))
		return false;
	if (!filter->count)
		return true;

	for (i = 0; i < filter->count; i++)
		if (iebus_rule_matches(&filter->rules[i], msg))
			return true;

	return false;
}

static void iebus_deliver(struct iebus_controller *ctlr, const struct iebus_msg *msg)
{
	struct iebus_subscriber *sub;

	lockdep_assert_held(&ctlr->rx_lock);

	trace_iebus_message(ctlr->id, msg);
	list_for_each_entry(sub, &ctlr->subscribers, node)
		if (iebus_filter_passes(&sub->filter, msg))
			sub->deliver(sub, msg);
}

/* Initialise the header of a record from @frame. The record's data is left as it is. */
static void iebus_record_begin(struct iebus_msg *msg, const struct iebus_frame *frame, u32 flags)
{
	memset(msg, 0, offsetof(struct iebus_msg, data));
	msg->timestamp_ns = frame->timestamp_ns;
	msg->flags = flags | (frame->flags & (IEBUS_MSG_BROADCAST | IEBUS_MSG_AFTER_LOSS));
	msg->master = frame->master;
	msg->slave = frame->slave;
	msg->control = frame->control;
}

/* Free a slot, and count its message as abandoned if it was incomplete. */
static void iebus_slot_drop(struct iebus_controller *ctlr, struct iebus_rx_slot *slot)
{
	if (slot->assembly.done < slot->assembly.total)
		iebus_count(ctlr, IEBUS_ABANDONED_MESSAGES);
	slot->assembly = (struct iebus_assembly){ };
	slot->last_ns = 0;
}

/* Return the most data bytes that one frame can carry in the controller's current mode. */
static unsigned int iebus_rx_max_fields(const struct iebus_controller *ctlr)
{
	return iebus_max_fields(READ_ONCE(ctlr->config.mode));
}

/* Return whether @frame continues a broadcast after one or more full frames that we missed. */
static bool iebus_frames_skipped(const struct iebus_controller *ctlr,
				 const struct iebus_assembly *assembly,
				 const struct iebus_frame *frame)
{
	unsigned int left = assembly->total - assembly->done;

	return frame->flags & IEBUS_MSG_BROADCAST && frame->announced < left &&
	       (left - frame->announced) % iebus_rx_max_fields(ctlr) == 0;
}

/* Prepare to reuse @slot. Unless its message has timed out, the master may still send the tail. */
static void iebus_slot_evict(struct iebus_controller *ctlr, const struct iebus_rx_slot *slot,
			     u64 now)
{
	if (!slot->last_ns || now - slot->last_ns >= IEBUS_RESUME_NS)
		return;

	__set_bit(slot->msg.master & IEBUS_MAX_ADDRESS, ctlr->tail_masters);
	/* The tail may be a unicast or a broadcast. The index is true for a broadcast. */
	ctlr->tail_until_ns[false] = now + IEBUS_RESUME_NS;
	ctlr->tail_until_ns[true] = now + IEBUS_RESUME_NS;
}

/*
 * Return whether @frame may be a tail, and if so clear its master's bit in tail_masters. Each
 * master has a bit, because other masters' messages can come between a lost frame and its tail.
 */
static bool iebus_may_be_tail(struct iebus_controller *ctlr, const struct iebus_frame *frame)
{
	bool broadcast = frame->flags & IEBUS_MSG_BROADCAST;

	return frame->timestamp_ns < ctlr->tail_until_ns[broadcast] &&
	       __test_and_clear_bit(frame->master & IEBUS_MAX_ADDRESS, ctlr->tail_masters);
}

/*
 * Return the slot of the message that @frame continues, or else an empty slot. A master has one
 * message in progress to each slave, so a new message replaces the old one between the same
 * addresses. If no slot has those addresses, the least recently used slot is taken.
 */
static struct iebus_rx_slot *iebus_slot_find(struct iebus_controller *ctlr,
					     const struct iebus_frame *frame)
{
	struct iebus_rx_slot *slot, *oldest = ctlr->slots;

	for (slot = ctlr->slots; slot < ctlr->slots + IEBUS_RX_SLOTS; slot++) {
		if (slot->last_ns && slot->msg.master == frame->master &&
		    slot->msg.slave == frame->slave)
			break;
		if (slot->last_ns < oldest->last_ns)
			oldest = slot;
	}

	if (slot == ctlr->slots + IEBUS_RX_SLOTS) {
		slot = oldest;
		iebus_slot_evict(ctlr, slot, frame->timestamp_ns);
	} else if (slot->msg.control == frame->control &&
		   !((slot->msg.flags ^ frame->flags) & IEBUS_MSG_BROADCAST) &&
		   frame->timestamp_ns - slot->last_ns < IEBUS_RESUME_NS) {
		/* After missed frames, follow the message to its end, but do not deliver it. */
		if (iebus_frames_skipped(ctlr, &slot->assembly, frame)) {
			slot->assembly.done = slot->assembly.total - frame->announced;
			slot->discard = true;
		}
		if (iebus_continues(&slot->assembly, frame))
			return slot;
	}

	iebus_slot_drop(ctlr, slot);

	return slot;
}

/*
 * The master of a broadcast does not know which bytes we missed, and does not repeat them. Skip
 * those bytes, so that the later frames still match this slot and are discarded with it.
 */
static void iebus_slot_skip_lost_bytes(struct iebus_controller *ctlr, struct iebus_rx_slot *slot,
				       const struct iebus_frame *frame)
{
	unsigned int bytes = min_t(u16, frame->announced, iebus_rx_max_fields(ctlr));

	slot->assembly.unconfirmed = false;
	if (frame->len < bytes) {
		slot->assembly.done += bytes - frame->len;
		slot->discard = true;
	}
}

/* Add a frame for one of our addresses to its message, and deliver the message if complete. */
static void iebus_receive(struct iebus_controller *ctlr, const struct iebus_frame *frame)
{
	struct iebus_rx_slot *slot = iebus_slot_find(ctlr, frame);
	struct iebus_assembly *assembly = &slot->assembly;
	struct iebus_msg *msg = &slot->msg;

	/*
	 * A complete message keeps its slot while its last byte is unconfirmed, because the
	 * sender may repeat that byte. The repeat must not be delivered as a new message.
	 */
	if (assembly->total && assembly->done == assembly->total) {
		slot->last_ns = frame->timestamp_ns;
		if (!frame->len)
			return;
		if (frame->data[0] == msg->data[assembly->total - 1]) {
			if (!(frame->flags & IEBUS_FRAME_UNCONFIRMED))
				iebus_slot_drop(ctlr, slot);
			return;
		}
		iebus_slot_drop(ctlr, slot);
	}

	if (!iebus_assemble(assembly, msg->data, frame) || frame->announced == assembly->total) {
		/* The frame starts a new message, or restarts this one from its first byte. */
		iebus_record_begin(msg, frame, 0);
		slot->discard = false;
	} else {
		msg->flags |= IEBUS_MSG_JOINED;
	}
	if (iebus_may_be_tail(ctlr, frame) || ctlr->after_loss)
		msg->flags |= IEBUS_MSG_AFTER_LOSS;
	/* A time of 0 would mark the slot as free. */
	slot->last_ns = frame->timestamp_ns ?: 1;

	if (frame->flags & IEBUS_MSG_BROADCAST)
		iebus_slot_skip_lost_bytes(ctlr, slot, frame);
	if (assembly->done < assembly->total) {
		if (ctlr->suspended)
			slot->discard = true;
		return;
	}

	/* The message is complete. If it is discarded, the next one reports the loss. */
	ctlr->after_loss = slot->discard;
	if (slot->discard) {
		iebus_count(ctlr, IEBUS_ABANDONED_MESSAGES);
	} else {
		msg->len = assembly->total;
		iebus_count(ctlr, IEBUS_RX_MESSAGES);
		iebus_deliver(ctlr, msg);
	}
	if (!assembly->unconfirmed)
		iebus_slot_drop(ctlr, slot);
}

/*
 * Handle the loss of an unknown frame. It may have been the first frame of a broadcast, so the
 * next broadcast of any master may be a tail. It may also have been the last frame of a broadcast
 * in progress, and another message of the same length would then be joined in its place.
 */
static void iebus_handle_loss(struct iebus_controller *ctlr, u64 now)
{
	struct iebus_rx_slot *slot;

	ctlr->after_loss = true;
	bitmap_fill(ctlr->tail_masters, IEBUS_MAX_ADDRESS + 1);
	ctlr->tail_until_ns[true] = now + IEBUS_RESUME_NS;
	for (slot = ctlr->slots; slot < ctlr->slots + IEBUS_RX_SLOTS; slot++)
		if (slot->msg.flags & IEBUS_MSG_BROADCAST)
			slot->discard = true;
}

/*
 * Mark the controller as suspended or resumed. The caller holds bus_lock. CLOCK_MONOTONIC stops
 * during a suspend, so the timeout between frames (IEBUS_RESUME_NS) cannot expire. Every message in
 * progress is discarded instead.
 */
void iebus_receive_suspend(struct iebus_controller *ctlr, bool suspended)
{
	struct iebus_rx_slot *slot;

	guard(mutex)(&ctlr->rx_lock);

	ctlr->suspended = suspended;
	if (!suspended)
		return;

	for (slot = ctlr->slots; slot < ctlr->slots + IEBUS_RX_SLOTS; slot++)
		slot->discard = true;
}

/**
 * iebus_frame_received() - pass a received frame to the core
 * @ctlr: the controller
 * @frame: a frame for one of our addresses, even if an error ended it (IEBUS_FRAME_BROKEN).
 *	While monitoring, also any other frame that ended without an error.
 *
 * Context: may sleep. It never waits for a call to the controller's ops, so the driver may call
 * it from one of them.
 */
void iebus_frame_received(struct iebus_controller *ctlr, const struct iebus_frame *frame)
{
	struct iebus_msg *msg = &ctlr->record;

	if (WARN_ON_ONCE(frame->announced > IEBUS_MAX_LEN || frame->len > frame->announced ||
			 frame->len > IEBUS_MAX_FIELDS))
		return;

	guard(mutex)(&ctlr->rx_lock);

	if (frame->flags & IEBUS_MSG_AFTER_LOSS)
		iebus_handle_loss(ctlr, frame->timestamp_ns);
	if (!(frame->flags & IEBUS_FRAME_BROKEN))
		iebus_count(ctlr, IEBUS_RX_FRAMES);

	if (!(frame->flags & IEBUS_FRAME_BROKEN) && READ_ONCE(ctlr->monitors)) {
		iebus_record_begin(msg, frame,
				   IEBUS_MSG_MONITORED | (frame->flags & IEBUS_RECORD_FLAGS));
		msg->acks = frame->acks;
		msg->announced = frame->announced;
		msg->fields = frame->fields;
		msg->len = frame->len;
		memcpy(msg->data, frame->data, frame->len);
		iebus_deliver(ctlr, msg);
	}

	if (frame->flags & IEBUS_FRAME_FOR_US && frame->announced)
		iebus_receive(ctlr, frame);
}
EXPORT_SYMBOL_GPL(iebus_frame_received);

/**
 * iebus_offer_taken() - report that a master has read the whole of an offer
 * @ctlr: the controller
 * @frame: the timestamp, addresses and control code of the last frame of the read
 *
 * An offer is the data that we, as a slave, have prepared for a master to read.
 *
 * Context: as for iebus_frame_received().
 */
void iebus_offer_taken(struct iebus_controller *ctlr, const struct iebus_frame *frame)
{
	guard(mutex)(&ctlr->rx_lock);

	iebus_record_begin(&ctlr->record, frame, IEBUS_MSG_TAKEN);
	iebus_deliver(ctlr, &ctlr->record);
}
EXPORT_SYMBOL_GPL(iebus_offer_taken);
