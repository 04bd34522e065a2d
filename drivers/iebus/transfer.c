// SPDX-License-Identifier: GPL-2.0-only
/*
 * Being master of a message, in as many frames as it takes.
 */

#include <linux/delay.h>
#include <linux/export.h>
#include <linux/string.h>
#include <linux/timekeeping.h>

#include "internal.h"
#include "trace.h"

/* Further tries after frames that broke, or in which every byte was refused. */
#define IEBUS_MAX_FRAME_RETRIES	3
/* A slave may need a moment to empty its buffer after a frame. A broadcast cannot ask. */
#define IEBUS_BUSY_TRIES	20
#define IEBUS_BUSY_US		1000

int iebus_msg_check(const struct iebus_msg *msg)
{
	if (msg->len > IEBUS_MAX_LEN)
		return -EMSGSIZE;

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

static bool iebus_frame_broke(int err)
{
	return err == -ETIME || err == -EBADMSG;
}

/*
 * A broken first frame is sent again whole, so that a slave which knows nothing
 * of long messages never gets a tail. Returns whether it is safe to go on.
 */
static bool iebus_account_write(struct iebus_assembly *progress, const struct iebus_frame *frame,
				int err)
{
	bool unconfirmed = frame->flags & IEBUS_FRAME_UNCONFIRMED;

	if (iebus_frame_broke(err) && !progress->done)
		return !unconfirmed || frame->len + 1 < progress->total;

	progress->done += frame->len;

	/* In these two cases we cannot tell how many bytes the receivers have. */
	if (unconfirmed)
		return false;
	if (err && frame->flags & IEBUS_MSG_BROADCAST)
		return false;

	return true;
}

/* A slave may go on with its message or begin it afresh. Anything else is another message. */
static bool iebus_account_read(struct iebus_assembly *progress, u8 *data,
			       const struct iebus_frame *frame)
{
	struct iebus_assembly before = *progress;

	/* The frame ended before its data-length field. */
	if (!frame->announced)
		return true;
	if (iebus_assemble(progress, data, frame))
		return true;

	return !before.done || before.total == progress->total;
}

/**
 * struct iebus_tx_state - a message that is under way
 * @progress: how far it has come
 * @last_ns: the time of the last frame that the slave has taken
 * @slave_acked: the slave has acknowledged its address
 * @retries: frames that broke or got nothing through
 * @refusals: frames whose control code was refused
 */
struct iebus_tx_state {
	struct iebus_assembly progress;
	u64 last_ns;
	bool slave_acked;
	unsigned int retries;
	unsigned int refusals;
};

/* Decide on a frame that has not ended its message. Returns 0 to send another. */
static int iebus_check_retry(struct iebus_tx_state *tx, const struct iebus_msg *msg,
			     unsigned int before, int err)
{
	unsigned int max_refusals = 0;

	if (before)
		max_refusals = IEBUS_BUSY_TRIES;
	else if (msg->control & IEBUS_WRITE)
		max_refusals = IEBUS_MAX_FRAME_RETRIES;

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

	if (tx->retries++ == IEBUS_MAX_FRAME_RETRIES)
		return err ?: -ENOBUFS;

	return 0;
}

/* Returns 1 once the message is whole, and 0 if it needs another frame. */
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

	/* A slave that has waited for too long would take the rest for a message. */
	if (before && ktime_get_ns() - tx->last_ns > IEBUS_RESUME_NS / 2)
		return -ETIME;

	memcpy(frame.data, msg->data + before, min_t(u16, frame.announced, IEBUS_MAX_FIELDS));
	ret = ctlr->ops->send_frame(ctlr->priv, &frame, msg->retries);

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

/* Turns a checked message into its outcome. The caller holds the bus_lock. */
int iebus_transfer(struct iebus_controller *ctlr, struct iebus_msg *msg)
{
	int ret = iebus_transfer_message(ctlr, msg);

	msg->flags |= IEBUS_MSG_OUTCOME;
	msg->error = -ret;
	iebus_count(ctlr, ret ? IEBUS_TX_ERRORS : IEBUS_TX_MESSAGES);
	trace_iebus_message(ctlr->id, msg);

	return ret;
}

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
