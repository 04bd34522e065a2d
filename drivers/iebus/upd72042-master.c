// SPDX-License-Identifier: GPL-2.0-only
/*
 * Transfers with a uPD72042 as bus master.
 *
 * The chip has a single return code for a lost arbitration, a refusal and a broken frame
 * (tables 4-2 and 4-3 of its data sheet), so all of these give -ECOMM. The state of the
 * transmission buffer (TBF) or the reception buffer (RBF) shows how much of the message was
 * transferred. chip->request holds the state of our current frame.
 */

#include <linux/bitfield.h>
#include <linux/delay.h>
#include <linux/jiffies.h>
#include <linux/ktime.h>

#include "upd72042.h"

/* How often to try a message's first frame, and a later frame, while the slave refuses it. */
#define UPD_FIRST_TRIES		3
#define UPD_LATER_TRIES		20
/* The delay before a retry, and between the frames of a broadcast. */
#define UPD_PAUSE_US		1000
/* Retries per message after frames that broke, or that brought no new bytes. */
#define UPD_MAX_RETRIES		3

/* Sleep for UPD_PAUSE_US with the lock dropped. Returns -EIO if the chip has failed meanwhile. */
static int upd72042_pause(struct upd72042 *chip)
{
	mutex_unlock(&chip->lock);
	fsleep(UPD_PAUSE_US);
	mutex_lock(&chip->lock);

	if (!chip->transferring)
		return -EIO;

	return upd72042_service(chip);
}

/*
 * Wait up to UPD_CHECK_MS for our frame to end, with the lock dropped. Returns -EIO if the chip
 * has failed meanwhile.
 */
static int upd72042_wait(struct upd72042 *chip)
{
	mutex_unlock(&chip->lock);
	wait_for_completion_timeout(&chip->ended, msecs_to_jiffies(UPD_CHECK_MS));
	mutex_lock(&chip->lock);

	if (!chip->transferring)
		return -EIO;
	if (!chip->request.pending)
		return 0;

	return upd72042_service(chip);
}

/* Set the slave address, the control code and the number of arbitration retries. */
static int upd72042_write_header(struct upd72042 *chip, const struct iebus_msg *msg)
{
	u8 mcr = FIELD_PREP(UPD_MCR_RETRIES, msg->retries) | msg->control;
	int ret;

	if (!(msg->flags & IEBUS_MSG_BROADCAST))
		mcr |= UPD_MCR_UNICAST;

	ret = upd72042_write_address(chip, UPD_SAR1, msg->slave, 0);
	if (ret)
		return ret;

	return upd72042_write(chip, UPD_MCR, mcr);
}

/* Abort a request that has timed out. Returns -EBUSY, or 0 if the frame completed just in time. */
static int upd72042_abort_frame(struct upd72042 *chip)
{
	int ret;

	ret = upd72042_command(chip, UPD_MASTER_ABORT);
	if (ret)
		return ret;

	ret = upd72042_service(chip);
	if (ret)
		return ret;

	if (chip->request.pending)
		return upd72042_fault(chip, "the chip does not give up its frame");

	return chip->request.complete ? 0 : -EBUSY;
}

/*
 * Run one frame as master, and wait for it to end. The result is left in chip->request: a frame
 * that the chip aborts is not an error here.
 */
static int upd72042_run_frame(struct upd72042 *chip, const struct iebus_msg *msg,
			      enum upd72042_command command)
{
	struct upd72042_request *request = &chip->request;
	unsigned long deadline = jiffies + UPD_BUS_TIMEOUT;
	int ret = 0;

	if (command == UPD_MASTER_BEGIN)
		ret = upd72042_write_header(chip, msg);

	reinit_completion(&chip->ended);
	*request = (struct upd72042_request){
		.frame = { .slave = msg->slave, .control = msg->control },
		.start_ns = ktime_get_ns(),
		.pending = !ret,
	};
	if (ret)
		return ret;

	ret = upd72042_command(chip, command);
	if (ret)
		return ret;

	while (request->pending) {
		/* A frame that has won arbitration gets more time, so that it is not cut short. */
		if (!time_before(jiffies, deadline + (request->won ? UPD_BUS_TIMEOUT : 0)))
			return upd72042_abort_frame(chip);

		ret = upd72042_wait(chip);
		if (ret)
			return ret;
	}

	return 0;
}

/* Return whether the frame ended too soon to have used all its data fields, and so broke. */
static bool upd72042_ended_early(const struct upd72042 *chip)
{
	return chip->request.duration_ns <
	       upd72042_min_ns(chip, UPD_BITS_TO_DATA(upd72042_fields(chip)));
}

/*
 * Return the timestamp of our last frame, which carried @bytes bytes. If we missed the return
 * code for its start, work back from its end to the latest time at which it can have begun.
 */
static u64 upd72042_timestamp(const struct upd72042 *chip, unsigned int bytes)
{
	const struct upd72042_request *request = &chip->request;
	u64 min_ns = upd72042_min_ns(chip, UPD_BITS_TO_DATA(bytes));

	if (request->frame.timestamp_ns)
		return request->frame.timestamp_ns;

	return request->start_ns + request->duration_ns - min(min_ns, request->duration_ns);
}

/* Send one frame of a write. Returns the number of bytes that it took from TBF, or an error. */
static int upd72042_write_frame(struct upd72042 *chip, struct iebus_msg *msg, bool first)
{
	struct upd72042_tbf *tbf = &chip->tbf;
	unsigned int before = first ? 0 : tbf->taken;
	int ret;

	if (first) {
		ret = upd72042_tbf_begin(chip, msg->data, tbf->total);
		if (ret)
			return ret;
	}

	ret = upd72042_run_frame(chip, msg, first ? UPD_MASTER_BEGIN : UPD_MASTER_RESUME);
	if (ret)
		return ret;

	if (chip->request.complete)
		tbf->taken = tbf->total;
	else
		ret = upd72042_tbf_advance(chip);
	if (first)
		msg->timestamp_ns = upd72042_timestamp(chip, tbf->taken);
	if (ret)
		return ret;

	return tbf->taken - before;
}

/* Send the frames of a write, with retries, until the message is complete. */
static int upd72042_write_frames(struct upd72042 *chip, struct iebus_msg *msg)
{
	bool broadcast = msg->flags & IEBUS_MSG_BROADCAST, first = true;
	unsigned int refusals = 0, retries = 0;
	u64 last_ns = 0, sent_ns;
	int moved, ret;

	for (;;) {
		/*
		 * A slave waits IEBUS_RESUME_NS for the next frame, and would mistake a later one
		 * for a new message. Allow half that time, as the frame may wait for the bus.
		 */
		if (!first && ktime_get_ns() - last_ns > IEBUS_RESUME_NS / 2)
			return refusals ? -ECOMM : -ETIME;

		moved = upd72042_write_frame(chip, msg, first);
		if (moved < 0)
			return moved;
		if (moved) {
			sent_ns = upd72042_timestamp(chip, moved);
			if (!first && sent_ns - last_ns >= IEBUS_RESUME_NS)
				return -ETIME;
			last_ns = sent_ns;
		}
		if (chip->request.complete)
			return 0;

		if (!moved) {
			/*
			 * The slave may be busy, so try again. But nobody refuses a broadcast, and
			 * if a first frame lost arbitration, the chip has already retried it.
			 */
			if (broadcast || (first && !chip->request.won) ||
			    ++refusals == (first ? UPD_FIRST_TRIES : UPD_LATER_TRIES))
				return -ECOMM;
		} else if (upd72042_ended_early(chip) ||
			   (broadcast && moved < upd72042_fields(chip))) {
			/*
			 * The frame broke, and the slave may or may not have its last byte, so the
			 * message cannot be resumed. It is restarted if this was its first frame,
			 * unless the slave may already have all of it.
			 */
			if (!first || chip->tbf.taken == chip->tbf.total ||
			    retries++ == UPD_MAX_RETRIES)
				return -ECOMM;
		} else {
			/* The frame ran out of data fields, and the next one resumes from there. */
			first = false;
			refusals = 0;
			if (!broadcast)
				continue;
		}

		ret = upd72042_pause(chip);
		if (ret)
			return ret;
	}
}

/*
 * Write a message of @len bytes. Our offer, the data for other masters to read, also uses TBF.
 * Wait until no master is reading the offer, and take it out of the chip during the write.
 */
static int upd72042_write_message(struct upd72042 *chip, struct iebus_msg *msg, size_t len)
{
	unsigned long deadline = jiffies + UPD_BUS_TIMEOUT;
	int ret;

	while (upd72042_offer_in_use(chip)) {
		if (!time_before(jiffies, deadline))
			return -EBUSY;

		ret = upd72042_pause(chip);
		if (ret)
			return ret;
	}

	ret = upd72042_offer_withdraw(chip);
	if (ret)
		return ret;

	chip->writing = true;
	chip->tbf = (struct upd72042_tbf){ .total = len };
	ret = upd72042_write_frames(chip, msg);
	chip->writing = false;

	/* After a failure, the last byte taken from TBF may not have been acknowledged. */
	msg->len = chip->tbf.taken;
	if (ret && msg->len)
		msg->len--;

	/*
	 * Put the offer back. A fault here does not fail the write, and restarting the chip then
	 * loads the offer.
	 */
	if (chip->offer.len)
		upd72042_service(chip);

	return ret;
}

/*
 * Return the error for a read that brought no reply. A slave must not refuse a status read, so
 * programs use it to find units, and no reply to it means that the slave is absent.
 */
static int upd72042_no_reply_error(const struct iebus_msg *msg)
{
	return msg->control == IEBUS_READ_STATUS ? -ENXIO : -ECOMM;
}

/* Read frames from a slave, with retries, until its message is complete. */
static int upd72042_read_message(struct upd72042 *chip, struct iebus_msg *msg)
{
	const struct upd72042_request *request = &chip->request;
	struct iebus_assembly progress = { }, before;
	unsigned int refusals = 0, retries = 0;
	int ret;

	do {
		before = progress;
		ret = upd72042_run_frame(chip, msg, UPD_MASTER_BEGIN);
		if (ret)
			return ret;
		if (request->complete && (!request->frame.len ||
					  request->frame.len != request->frame.announced))
			return upd72042_fault(chip, "RBF lacks bytes of a frame that ended well");
		if (!before.done)
			msg->timestamp_ns = upd72042_timestamp(chip, request->frame.len);

		if (!request->frame.announced) {
			/*
			 * There was no reply. Try again in the middle of a message, or if our own
			 * chip may have refused the reply because RBF held another frame.
			 */
			if ((!before.done && !request->rbf_busy) || ++refusals == UPD_LATER_TRIES)
				return upd72042_no_reply_error(msg);
			ret = upd72042_pause(chip);
			continue;
		}

		/* The slave may continue its message, or restart it with the same length. */
		if (!iebus_assemble(&progress, msg->data, &request->frame) && before.done &&
		    before.total != progress.total) {
			msg->len = 0;
			return -EPROTO;
		}
		msg->len = progress.done;
		refusals = 0;
		if (progress.done <= before.done && retries++ == UPD_MAX_RETRIES)
			ret = -ECOMM;
	} while (!ret && !request->complete);

	return ret;
}

/* The controller's transfer() operation. It takes the lock. */
int upd72042_transfer(void *priv, struct iebus_msg *msg)
{
	struct upd72042 *chip = priv;
	size_t len = msg->len;
	int ret;

	guard(mutex)(&chip->lock);

	msg->len = 0;
	ret = upd72042_service_or_restart(chip);
	if (ret)
		return ret;

	chip->transferring = true;
	if (len)
		ret = upd72042_write_message(chip, msg, len);
	else
		ret = upd72042_read_message(chip, msg);
	chip->transferring = false;

	return ret;
}
