// SPDX-License-Identifier: GPL-2.0-only
/*
 * Transfers as bus master: splitting a message into frames, and retrying them.
 */

#include <linux/delay.h>
#include <linux/export.h>
#include <linux/ktime.h>
#include <linux/string.h>

#include "internal.h"
#include "trace.h"

/* Retries per message after frames that were late or damaged, or had every byte refused. */
#define IEBUS_MAX_FRAME_RETRIES	3
/*
 * A slave refuses the control code until it has emptied its buffer. A transfer fails when the
 * refusals of all its frames add up to a limit. The first limit applies to a write that has not
 * transferred a byte yet, and the second to any transfer that has.
 */
#define IEBUS_FIRST_REFUSALS	3
#define IEBUS_LATER_REFUSALS	20
/*
 * The time that a slave gets to empty its buffer after a refusal. A slave cannot refuse a
 * broadcast, so the frames of a broadcast are always separated by this delay.
 */
#define IEBUS_BUSY_US		1000

/* Return 0 if @msg is a valid request, or else -EMSGSIZE or -EINVAL. */
int iebus_msg_check(const struct iebus_msg *msg)
{
	if (msg->len > IEBUS_MAX_LEN)
		return -EMSGSIZE;

	/* The members that only the kernel fills in must be 0. */
	if (msg->timestamp_ns || msg->error || msg->dropped || msg->acks || msg->announced ||
	    msg->fields || memchr_inv(msg->reserved, 0, sizeof(msg->reserved)))
		return -EINVAL;

	if (msg->master > IEBUS_MAX_ADDRESS || msg->slave > IEBUS_MAX_ADDRESS ||
	    !iebus_control_defined(msg->control) || msg->retries > IEBUS_MAX_RETRIES)
		return -EINVAL;

	if (msg->control & IEBUS_WRITE) {
		if (!msg->len || msg->flags & ~IEBUS_MSG_BROADCAST)
			return -EINVAL;
	} else if (msg->len || msg->flags) {
		/* The slave chooses the length of a read, and a read cannot be a broadcast. */
		return -EINVAL;
	}

	return 0;
}

/* Return whether @err means that we were late or that the frame was damaged on the bus. */
static bool iebus_frame_broke(int err)
{
	return err == -ETIME || err == -EBADMSG;
}

/* Update @progress after a frame of a write. Returns whether it is safe to send another frame. */
static bool iebus_account_write(struct iebus_assembly *progress, const struct iebus_frame *frame,
				int err)
{
	bool unconfirmed = frame->flags & IEBUS_FRAME_UNCONFIRMED;

	/*
	 * A broken first frame is sent again from its first byte, so that a slave which does not
	 * support long messages never gets only the end of one. That is unsafe if the last byte
	 * of the message is unconfirmed, because the slave could then get the message twice.
	 */
	if (iebus_frame_broke(err) && !progress->done)
		return !unconfirmed || frame->len + 1 < progress->total;

	progress->done += frame->len;

	/*
	 * We cannot tell how many bytes the receivers have if the frame broke before its last byte
	 * was confirmed, or if a broadcast failed, since nobody acknowledges a broadcast.
	 */
	if (unconfirmed)
		return false;
	if (err && frame->flags & IEBUS_MSG_BROADCAST)
		return false;

	return true;
}

/*
 * Add a frame of a read to @data. The slave may continue its message, or restart it with the
 * same length. Returns false if it does neither, as the frame then belongs to another message.
 */
static bool iebus_account_read(struct iebus_assembly *progress, u8 *data,
			       const struct iebus_frame *frame)
{
	struct iebus_assembly before = *progress;

	/* The frame ended before its data-length field. */
	if (!frame->announced)
		return true;
	/* The frame continues the message. */
	if (iebus_assemble(progress, data, frame))
		return true;

	/* iebus_assemble() has started a new message with this frame. */
	return !before.done || before.total == progress->total;
}

/**
 * struct iebus_tx_state - the state of a transfer between its frames
 * @progress: how much of the message has been transferred
 * @last_ns: the timestamp of the last frame that the slave accepted
 * @slave_acked: the slave has acknowledged its address at least once
 * @frame_retries: the number of frames that broke, or in which every byte was refused. Retries
 *	after lost arbitration are separate: the controller's driver makes up to msg->retries.
 * @refusals: the number of frames whose control code was refused
 */
struct iebus_tx_state {
	struct iebus_assembly progress;
	u64 last_ns;
	bool slave_acked;
	unsigned int frame_retries;
	unsigned int refusals;
};

/*
 * Decide what follows a frame that did not complete its message. @before is the number of bytes
 * that had been transferred before that frame, and @err is the frame's result. Returns 0 to send
 * another frame, after any delay that is needed, or the error that ends the transfer.
 */
static int iebus_check_retry(struct iebus_tx_state *tx, const struct iebus_msg *msg,
			     unsigned int before, int err)
{
	unsigned int max_refusals = 0;

	/* A read whose first frame is refused is not retried. */
	if (before)
		max_refusals = IEBUS_LATER_REFUSALS;
	else if (msg->control & IEBUS_WRITE)
		max_refusals = IEBUS_FIRST_REFUSALS;

	if (err == -ECONNREFUSED) {
		if (++tx->refusals >= max_refusals)
			return err;
		fsleep(IEBUS_BUSY_US);
		return 0;
	}

	if (!err && msg->flags & IEBUS_MSG_BROADCAST) {
		fsleep(IEBUS_BUSY_US);
		return 0;
	}

	/* The slave has disappeared in the middle of the transfer. */
	if (err == -ENXIO && tx->slave_acked)
		return -ENOLINK;
	if (err && !iebus_frame_broke(err))
		return err;
	if (!err && tx->progress.done > before)
		return 0;

	if (tx->frame_retries++ == IEBUS_MAX_FRAME_RETRIES)
		return err ?: -ENOBUFS;

	return 0;
}

/*
 * Send the next frame of @msg. Returns 1 if the message is complete, 0 if it needs another
 * frame, or a negative error number.
 */
static int iebus_transfer_frame(struct iebus_controller *ctlr, struct iebus_msg *msg,
				struct iebus_tx_state *tx)
{
	struct iebus_assembly *progress = &tx->progress;
	bool writes = msg->control & IEBUS_WRITE;
	unsigned int before = progress->done;
	struct iebus_frame frame = {
		.flags = msg->flags,
		.master = msg->master,
		.slave = msg->slave,
		.control = msg->control,
		.announced = writes ? progress->total - before : 0,
	};
	int ret;

	/*
	 * A slave waits IEBUS_RESUME_NS for the next frame of a message, and would mistake a later
	 * frame for a new message. Give up after half that time, since the frame may still have to
	 * wait for the bus.
	 */
	if (before && ktime_get_ns() - tx->last_ns > IEBUS_RESUME_NS / 2)
		return -ETIME;

	memcpy(frame.data, msg->data + before, min_t(u16, frame.announced, IEBUS_MAX_FIELDS));
	ret = ctlr->ops->send_frame(ctlr->priv, &frame, msg->retries);

	/* If a later frame did wait too long for the bus, the slave may not have joined it. */
	if (!before)
		msg->timestamp_ns = frame.timestamp_ns;
	else if (frame.len && frame.timestamp_ns - tx->last_ns >= IEBUS_RESUME_NS)
		return -ETIME;
	if (!ret || frame.len)
		tx->last_ns = frame.timestamp_ns;
	if (frame.flags & IEBUS_MSG_ACK_SLAVE)
		tx->slave_acked = true;

	if (writes && !iebus_account_write(progress, &frame, ret))
		return ret;
	if (!writes && !iebus_account_read(progress, msg->data, &frame)) {
		progress->done = 0;
		return -EPROTO;
	}

	if (progress->done && progress->done == progress->total)
		return 1;

	return iebus_check_retry(tx, msg, before, ret);
}

/* Transfer @msg, and set its length to the number of bytes that were transferred. */
static int iebus_transfer_message(struct iebus_controller *ctlr, struct iebus_msg *msg)
{
	struct iebus_tx_state tx = { .progress.total = msg->len };
	int ret;

	ret = iebus_controller_check(ctlr);
	if (ret)
		goto out;

	ret = iebus_address_index(&ctlr->config, msg->master);
	if (ret < 0)
		goto out;

	if (ctlr->ops->transfer)
		return ctlr->ops->transfer(ctlr->priv, msg);

	do {
		ret = iebus_transfer_frame(ctlr, msg, &tx);
	} while (!ret);

out:
	msg->len = tx.progress.done;

	return ret < 0 ? ret : 0;
}

/*
 * Transfer a message that has passed iebus_msg_check(), and turn @msg into the record of its
 * outcome. The caller holds bus_lock. Returns 0 or a negative error number.
 */
int iebus_transfer(struct iebus_controller *ctlr, struct iebus_msg *msg)
{
	int ret = iebus_transfer_message(ctlr, msg);

	msg->flags |= IEBUS_MSG_OUTCOME;
	msg->error = -ret;
	iebus_count(ctlr, ret ? IEBUS_TX_ERRORS : IEBUS_TX_MESSAGES);
	trace_iebus_message(ctlr->id, msg);

	return ret;
}

/* Transfer a device driver's message between our first address and @unit. Takes bus_lock. */
static int iebus_unit_transfer(struct iebus_unit *unit, struct iebus_msg *msg)
{
	struct iebus_controller *ctlr = unit->controller;
	int ret;

	msg->slave = unit->address;
	msg->retries = IEBUS_MAX_RETRIES;

	ret = iebus_msg_check(msg);
	if (ret)
		return ret;

	ret = mutex_lock_killable(&ctlr->bus_lock);
	if (ret)
		return ret;

	msg->master = ctlr->config.addresses[0];
	if (ctlr->config.count)
		ret = iebus_transfer(ctlr, msg);
	else
		ret = -EADDRNOTAVAIL;
	mutex_unlock(&ctlr->bus_lock);

	return ret;
}

/**
 * iebus_unit_write() - write a message to a unit
 * @unit: the unit
 * @control: a control code that has IEBUS_WRITE
 * @data: the bytes to write
 * @len: their number, from 1 to IEBUS_MAX_LEN
 *
 * The master address is the controller's first address.
 *
 * Context: may sleep.
 * Return: 0 or a negative error number.
 */
int iebus_unit_write(struct iebus_unit *unit, u8 control, const void *data, size_t len)
{
	struct iebus_msg msg = { .control = control, .len = len };

	if (len > IEBUS_MAX_LEN)
		return -EMSGSIZE;
	if (!(control & IEBUS_WRITE))
		return -EINVAL;

	memcpy(msg.data, data, len);

	return iebus_unit_transfer(unit, &msg);
}
EXPORT_SYMBOL_GPL(iebus_unit_write);

/**
 * iebus_unit_read() - read a message from a unit
 * @unit: the unit
 * @control: a control code that does not have IEBUS_WRITE
 * @data: the buffer for the bytes
 * @size: the size of the buffer. The unit decides how many bytes it sends.
 *
 * The master address is the controller's first address.
 *
 * Context: may sleep.
 * Return: the number of bytes read, -EMSGSIZE if they do not fit, or another negative error
 * number.
 */
int iebus_unit_read(struct iebus_unit *unit, u8 control, void *data, size_t size)
{
	struct iebus_msg msg = { .control = control };
	int ret;

	ret = iebus_unit_transfer(unit, &msg);
	if (ret)
		return ret;
	if (msg.len > size)
		return -EMSGSIZE;

	memcpy(data, msg.data, msg.len);

	return msg.len;
}
EXPORT_SYMBOL_GPL(iebus_unit_read);
