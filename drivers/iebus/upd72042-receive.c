// SPDX-License-Identifier: GPL-2.0-only
/*
 * Receiving the frames that other masters write to a uPD72042.
 *
 * The chip disables reception after each frame, and clears the flag SLRE to show it. The frame
 * therefore stays in the reception buffer (RBF) however late the driver is. But only the slave
 * return code (SLRC) says whether the frame was a broadcast, and that code can be overwritten.
 * A frame whose type is unknown is dropped, with the rest of its message.
 *
 * MFC is the chip's option to hold several frames in RBF. The parameter multiple_frames sets it.
 */

#include <linux/jiffies.h>
#include <linux/ktime.h>

#include "upd72042.h"

/*
 * Return whether @frame may belong to the same message as rx.unfinished, the latest frame that
 * left its message incomplete. Some full frames may have been lost between the two.
 */
static bool upd72042_follows(const struct upd72042 *chip, const struct iebus_frame *frame)
{
	const struct iebus_frame *last = &chip->rx.unfinished;
	unsigned int fields = upd72042_fields(chip);
	int skipped = last->announced - frame->announced;

	/* A broadcast advances by a full frame, however few of its bytes we received. */
	skipped -= last->flags & IEBUS_MSG_BROADCAST ? fields : last->len;

	return last->announced && frame->master == last->master &&
	       frame->control == last->control && skipped >= 0 && !(skipped % fields) &&
	       frame->timestamp_ns - last->timestamp_ns < IEBUS_RESUME_NS;
}

/*
 * Return whether @frame may be passed to the core. @type_known says that we know whether it is a
 * broadcast. Once a frame of a message has been dropped or lost, its later frames are dropped too.
 * The core would mistake them for a new message, or for the rest of an earlier one.
 */
static bool upd72042_accept_frame(struct upd72042 *chip, const struct iebus_frame *frame,
				  bool type_known)
{
	struct upd72042_reception *rx = &chip->rx;
	bool follows = upd72042_follows(chip, frame);

	if (follows && (rx->discard || !type_known ||
			(rx->lost && rx->unfinished.flags & IEBUS_MSG_BROADCAST))) {
		rx->discard = true;
		return false;
	}

	if (frame->len < frame->announced) {
		rx->unfinished = *frame;
		rx->discard = !type_known;
	} else if (frame->master == rx->unfinished.master) {
		rx->unfinished.announced = 0;
	}

	return type_known;
}

/* Pass @frame to the core, or drop and count it. */
static void upd72042_deliver_frame(struct upd72042 *chip, struct iebus_frame *frame,
				   bool type_known)
{
	if (!upd72042_accept_frame(chip, frame, type_known)) {
		upd72042_count_loss(chip, IEBUS_MISSED_FRAMES);
		return;
	}

	if (chip->rx.lost)
		frame->flags |= IEBUS_MSG_AFTER_LOSS;
	chip->rx.lost = false;

	/* A short broadcast was cut off. A unicast may have used up its fields on refused bytes. */
	if (frame->flags & IEBUS_MSG_BROADCAST &&
	    frame->len < min_t(u16, frame->announced, upd72042_fields(chip))) {
		frame->flags |= IEBUS_FRAME_BROKEN;
		upd72042_count_loss(chip, IEBUS_CUT_FRAMES);
	}

	iebus_frame_received(chip->ctlr, frame);
}

/*
 * Enable reception for the next frame. That frame's code would overwrite the code of a broadcast
 * missed while reception was disabled, so read the status immediately before and after.
 */
static int upd72042_receive_rearm(struct upd72042 *chip)
{
	u64 before = ktime_get_ns();
	int ret;

	if (chip->config.no_reception)
		return 0;

	ret = upd72042_update_status(chip);
	if (!ret)
		ret = upd72042_write(chip, UPD_CTR, UPD_CTR_REEN);
	chip->rx.begun_ns = 0;
	if (!ret)
		ret = upd72042_update_status(chip);

	/*
	 * If those accesses took longer than a frame's header, and a new frame has come, its code
	 * may have overwritten that of a missed broadcast after all.
	 */
	if (ktime_get_ns() - before > upd72042_min_ns(chip, UPD_BITS_TO_DATA(0)) &&
	    (chip->rx.begun_ns || !(chip->flags & UPD_FLG_SLRE)))
		chip->rx.lost = true;

	return ret;
}

/* Fetch the frame that has ended, enable reception again, and pass the frame to the core. */
static int upd72042_receive_frame(struct upd72042 *chip)
{
	struct upd72042_reception *rx = &chip->rx;
	struct iebus_frame *frame = &rx->frame;
	bool type_known = rx->begun_ns, lost_before = rx->lost, lost_after;
	u64 now = ktime_get_ns();
	unsigned int len;
	int ret;

	chip->request.rbf_busy = true;
	ret = upd72042_rbf_count(chip, UPD_RDR2, &rx->rbf_bytes);
	if (ret)
		return ret;
	if (!rx->rbf_bytes)
		return upd72042_fault(chip, "the chip has stopped receiving without a frame");
	len = rx->rbf_bytes - UPD_RBF_HEADER;

	/* Without MFC, RBF must be empty before the chip can take the next frame. */
	*frame = (struct iebus_frame){ .flags = IEBUS_FRAME_FOR_US };
	if (!(chip->options & UPD_CMR_MFC)) {
		ret = upd72042_rbf_drain(chip);
		if (ret)
			return ret;
	}

	if (upd72042_is_rx_code(chip->slrc)) {
		rx->broadcast = UPD_CODE_TYPE(chip->slrc) == UPD_RECEIVING_BROADCAST;
		type_known = true;
	}
	if (type_known && rx->broadcast)
		frame->flags |= IEBUS_MSG_BROADCAST;
	frame->slave = rx->broadcast ? IEBUS_NO_ADDRESS : chip->config.addresses[0];
	if (rx->begun_ns)
		frame->timestamp_ns = rx->begun_ns;
	else
		frame->timestamp_ns = now - upd72042_min_ns(chip, UPD_BITS_TO_DATA(len));

	/*
	 * Enabling reception is urgent, so do it before delivering this frame. A loss that is
	 * found meanwhile happened after this frame, and must be flagged on the next one.
	 */
	lost_after = chip->slrc == UPD_MISSED_BROADCAST;
	rx->lost = false;
	ret = upd72042_receive_rearm(chip);
	lost_after |= rx->lost;

	/* With MFC, the chip can receive the next frame while we read this one from RBF. */
	if (chip->options & UPD_CMR_MFC) {
		if (ret)
			return ret;

		ret = upd72042_rbf_drain(chip);
		if (ret)
			return ret;
	}

	rx->lost = lost_before;
	upd72042_deliver_frame(chip, frame, type_known);
	rx->lost |= lost_after;

	return ret;
}

/* Handle a received frame, if there is one. The chip clears SLRE when a frame ends. */
int upd72042_receive_service(struct upd72042 *chip)
{
	if (chip->flags & UPD_FLG_SLRE || chip->config.no_reception)
		return 0;

	return upd72042_receive_frame(chip);
}

/*
 * Disable reception, and deliver any frame that was in progress. The command clears SLRE, so SLRE
 * cannot show the end of that frame. Wait for as long as a frame takes instead, and then read in
 * the status register whether RBF is empty.
 */
static int upd72042_receive_stop(struct upd72042 *chip)
{
	unsigned long deadline = jiffies + UPD_BUS_TIMEOUT;
	int status, ret;

	ret = upd72042_command(chip, UPD_STOP_RECEIVING);
	if (ret)
		return ret;

	ret = upd72042_update_status(chip);
	if (ret)
		return ret;

	do {
		if (time_after(jiffies, deadline))
			return upd72042_fault(chip, "the chip does not stop receiving");

		upd72042_sleep_one_frame(chip);
		ret = upd72042_update_status(chip);
		if (ret)
			return ret;
	} while (upd72042_receiving(chip));

	status = upd72042_read(chip, UPD_STR);
	if (status < 0)
		return status;
	if (status & UPD_STR_REP)
		return 0;

	return upd72042_receive_frame(chip);
}

/*
 * Enable reception after it was disabled. RBF is cleared first: the data sheet does not say what
 * disabling leaves in it, and a single stale byte would make the chip refuse frames.
 */
static int upd72042_receive_start(struct upd72042 *chip)
{
	int ret;

	ret = upd72042_command(chip, UPD_CLEAR_RBF);
	if (!ret)
		ret = upd72042_update_status(chip);

	chip->config.no_reception = false;
	/* The next frame may be the rest of a broadcast that we ignored. */
	chip->rx.lost = true;
	if (ret)
		return ret;

	return upd72042_receive_rearm(chip);
}

/* Turn reception on or off, without a reset. No frame of ours may be pending as master. */
int upd72042_receive_enable(struct upd72042 *chip, bool on)
{
	bool was_on = !chip->config.no_reception;

	if (on == was_on)
		return 0;
	if (on)
		return upd72042_receive_start(chip);

	chip->config.no_reception = true;

	return upd72042_receive_stop(chip);
}
