// SPDX-License-Identifier: GPL-2.0-only
/*
 * Filling the uPD72042's transmission buffer (TBF), and emptying its reception buffer (RBF).
 *
 * Both are FIFOs. tbf->loaded counts the bytes of a message that we have written to TBF, and
 * tbf->taken those that the chip has taken out of TBF to send them.
 */

#include <linux/string.h>

#include "upd72042.h"

/* Write the message's next @count bytes to TBF. After the end of the message, pad with zeros. */
static int upd72042_tbf_load(struct upd72042 *chip, unsigned int count)
{
	struct upd72042_tbf *tbf = &chip->tbf;
	u8 bytes[UPD_TBF_SIZE];
	unsigned int i;

	if (!count)
		return 0;

	for (i = 0; i < count; i++, tbf->loaded++)
		bytes[i] = tbf->loaded < tbf->total ? tbf->data[tbf->loaded] : 0;

	return upd72042_write_burst(chip, UPD_TBF, bytes, count);
}

/* Load at most one frame's bytes, so that a frame in which none is refused leaves TBF empty. */
static int upd72042_tbf_load_frame(struct upd72042 *chip)
{
	return upd72042_tbf_load(chip, min(chip->tbf.total - chip->tbf.loaded,
					   upd72042_fields(chip)));
}

/* Clear TBF, and load a message's length and first frame. @data must outlive the message. */
int upd72042_tbf_begin(struct upd72042 *chip, const u8 *data, size_t len)
{
	int ret;

	chip->tbf = (struct upd72042_tbf){ .data = data, .total = len };

	ret = upd72042_command(chip, UPD_CLEAR_TBF);
	if (ret)
		return ret;

	/* A length of 256 is written as 0. */
	ret = upd72042_write(chip, UPD_TBF, len % IEBUS_MAX_LEN);
	if (ret)
		return ret;

	return upd72042_tbf_load_frame(chip);
}

/*
 * After a frame that did not complete the message, update tbf->taken and load TBF for the next
 * frame. The status register (STR) shows only whether TBF is empty (TEP) or full (TFL). If it is
 * neither, we write bytes until it is full, and their number tells how many the chip has taken.
 * This may add padding, which the chip does not send, since it stops at the message's length.
 */
int upd72042_tbf_advance(struct upd72042 *chip)
{
	struct upd72042_tbf *tbf = &chip->tbf;
	unsigned int max_taken = min(tbf->taken + upd72042_fields(chip), tbf->total);
	/* This much was free before the frame, so it can be written in one burst. */
	unsigned int room = UPD_TBF_SIZE - (tbf->loaded - tbf->taken);
	int status, state, ret;

	for (;;) {
		status = upd72042_read(chip, UPD_STR);
		if (status < 0)
			return status;

		state = status & (UPD_STR_TFL | UPD_STR_TEP);
		if (state == UPD_STR_TEP && tbf->loaded <= max_taken) {
			tbf->taken = tbf->loaded;
			return upd72042_tbf_load_frame(chip);
		}
		if (state == UPD_STR_TFL && !room) {
			tbf->taken = tbf->loaded - UPD_TBF_SIZE;
			return 0;
		}
		/* Check that STR does not contradict the number of bytes that we have loaded. */
		if (state || tbf->loaded >= max_taken + UPD_TBF_SIZE)
			return upd72042_fault(chip, "STR %#04x contradicts the bytes loaded in TBF",
					      status);

		ret = upd72042_tbf_load(chip, room ?: 1);
		if (ret)
			return ret;
		room = 0;
	}
}

static bool upd72042_rbf_count_valid(const struct upd72042 *chip, int count)
{
	return count >= UPD_RBF_HEADER && count <= UPD_RBF_HEADER + upd72042_fields(chip);
}

/*
 * Read from @reg how many bytes a frame has put into RBF. @reg is RDR1 for our read as master,
 * or RDR2 for another master's write to us. The count includes the header, and is 0 if the frame
 * ended before the end of its data-length field.
 */
int upd72042_rbf_count(struct upd72042 *chip, u8 reg, unsigned int *rbf_bytes)
{
	int count = upd72042_read(chip, reg);

	if (count < 0)
		return count;
	if (count && !upd72042_rbf_count_valid(chip, count))
		return upd72042_fault(chip, "the chip claims a frame of %d bytes", count);

	*rbf_bytes = count;

	return 0;
}

/*
 * Decode the first frame in @bytes. Its control code tells whether it is another master's write,
 * which goes to chip->rx, or the reply to our read, which goes to chip->request. Returns the
 * number of bytes consumed, or a negative error number.
 */
static int upd72042_rbf_unpack(struct upd72042 *chip, const u8 *bytes)
{
	u16 sender = bytes[0] << 4 | bytes[1] >> 4, announced = bytes[2] ?: IEBUS_MAX_LEN;
	u8 control = bytes[1] & 0xf;
	bool written = control & IEBUS_WRITE;
	struct iebus_frame *frame = written ? &chip->rx.frame : &chip->request.frame;
	unsigned int *rbf_bytes = written ? &chip->rx.rbf_bytes : &chip->request.rbf_bytes;
	unsigned int count = *rbf_bytes;

	/* The header must fit a frame that was counted, and a reply must match our request. */
	if (!count || count - UPD_RBF_HEADER > announced || !iebus_control_defined(control) ||
	    (!written && (sender != frame->slave || control != frame->control)))
		return upd72042_fault(chip, "RBF has %3ph where a frame should begin", bytes);

	if (written)
		frame->master = sender;
	frame->control = control;
	frame->announced = announced;
	frame->len = count - UPD_RBF_HEADER;
	memcpy(frame->data, bytes + UPD_RBF_HEADER, frame->len);
	*rbf_bytes = 0;

	return count;
}

/*
 * Read and decode the frames that upd72042_rbf_count() has counted. The chip's option MFC, which
 * the module parameter multiple_frames sets, lets RBF hold several frames. There can then be both
 * our read and another master's write, in either order, and a third frame may be arriving behind
 * them.
 */
int upd72042_rbf_drain(struct upd72042 *chip)
{
	unsigned int total = chip->request.rbf_bytes + chip->rx.rbf_bytes, at;
	bool received = chip->rx.rbf_bytes, valid;
	u8 bytes[UPD_RBF_SIZE];
	int count, ret;

	if (!total)
		return 0;
	if (total > UPD_RBF_SIZE)
		return upd72042_fault(chip, "the chip claims %u bytes in RBF", total);

	ret = upd72042_read_burst(chip, UPD_RBF, bytes, total);
	if (ret)
		return ret;

	/*
	 * Read the count again, to check that the chip did not disappear or reset while we read
	 * the data. With MFC, RDR2 may already belong to the next frame.
	 */
	count = upd72042_read(chip, received ? UPD_RDR2 : UPD_RDR1);
	if (count < 0)
		return count;

	if (!received)
		valid = count == chip->request.rbf_bytes;
	else if (chip->options & UPD_CMR_MFC)
		valid = upd72042_rbf_count_valid(chip, count);
	else
		valid = count == chip->rx.rbf_bytes;
	if (!valid)
		return upd72042_fault(chip, "the chip failed while a frame was read from it");

	for (at = 0; at < total; at += ret) {
		ret = upd72042_rbf_unpack(chip, bytes + at);
		if (ret < 0)
			return ret;
	}

	return 0;
}
