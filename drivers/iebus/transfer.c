// SPDX-License-Identifier: GPL-2.0-only
/*
 * Being master of a message, in as many frames as it takes.
 */

#include <linux/delay.h>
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
	bool writes = msg->control & IEBUS_WRITE;

	if (msg->len > IEBUS_MAX_LEN)
		return -EMSGSIZE;
	if (msg->timestamp_ns || msg->error || msg->dropped || msg->acks || msg->announced ||
	    msg->fields || memchr_inv(msg->reserved, 0, sizeof(msg->reserved)) ||
	    msg->flags & ~(writes ? IEBUS_MSG_BROADCAST : 0) || writes != !!msg->len ||
	    msg->master > IEBUS_MAX_ADDRESS || msg->slave > IEBUS_MAX_ADDRESS ||
	    !iebus_control_defined(msg->control) || msg->retries > IEBUS_MAX_RETRIES)
		return -EINVAL;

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

	return !unconfirmed && !(err && frame->flags & IEBUS_MSG_BROADCAST);
}

/* A slave may go on with its message or begin it afresh. Anything else is another message. */
static bool iebus_account_read(struct iebus_assembly *progress, u8 *data,
			       const struct iebus_frame *frame)
{
	struct iebus_assembly before = *progress;

	return !frame->announced || iebus_assemble(progress, data, frame) || !before.done ||
	       before.total == progress->total;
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
	unsigned int max_refusals = msg->control & IEBUS_WRITE ? IEBUS_MAX_FRAME_RETRIES : 0;

	if (before)
		max_refusals = IEBUS_BUSY_TRIES;

	if (err ? err == -ECONNREFUSED && ++tx->refusals < max_refusals :
		  msg->flags & IEBUS_MSG_BROADCAST) {
		fsleep(IEBUS_BUSY_US);
		return 0;
	}

	if (err && !iebus_frame_broke(err))
		return err == -ENXIO && tx->slave_acked ? -ENOLINK : err;
	if ((err || tx->progress.done <= before) && tx->retries++ == IEBUS_MAX_FRAME_RETRIES)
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
	tx->slave_acked |= frame.flags & IEBUS_MSG_ACK_SLAVE;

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

	ret = iebus_controller_check(ctlr) ?: min(iebus_address_index(&ctlr->config, msg->master), 0);
	if (!ret && ctlr->ops->transfer)
		return ctlr->ops->transfer(ctlr->priv, msg);

	while (!ret)
		ret = iebus_transfer_frame(ctlr, msg, &tx);
	msg->len = tx.progress.done;

	return min(ret, 0);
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
