// SPDX-License-Identifier: GPL-2.0-only
/*
 * The read and write logic that all 1-Wire memories share.
 *
 * Read Memory has no CRC and no acknowledge, so all data is read twice and compared. A
 * write is made row by row, and each row is read back. A row is the unit that the chip
 * programs at once.
 */

#include <linux/delay.h>
#include <linux/minmax.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "eeprom.h"

/*
 * Most failures read as all 0xff, like blank memory. A first read of all 0xff is therefore
 * no evidence by itself, and this many further reads must agree with it.
 */
#define DS243X_BLANK_CHECKS	3

/*
 * Return the offset just past the first run of three or more equal bytes, or 0 if there is
 * none.
 *
 * The chip mistakes a glitch for a slot, so all later data arrives one bit early. Within a
 * run, the result can be the same wherever the glitch falls. Two reads with different
 * glitches could then agree on the same wrong data.
 */
static size_t ds243x_end_of_run(const u8 *buf, size_t len)
{
	size_t end;

	for (end = 3; end <= len; end++)
		if (buf[end - 3] == buf[end - 1] && buf[end - 2] == buf[end - 1] &&
		    (end == len || buf[end] != buf[end - 1]))
			return end;

	return 0;
}

/* Repeat a read command until two responses agree. The caller holds ee->lock. */
int ds243x_read_twice(struct ds243x *ee, const u8 *tx, size_t tx_len, u8 *buf, size_t len)
{
	struct onewire_message msg = { .tx = tx, .tx_len = tx_len, .rx_len = len };
	u8 again[DS243X_READ_LEN];
	unsigned int tries, checks;
	int ret;

	lockdep_assert_held(&ee->lock);

	for (tries = 0; tries < DS243X_TRIES; tries++) {
		msg.rx = buf;
		msg.flags = ONEWIRE_REPEATABLE;
		ret = onewire_transfer(ee->odev, &msg);
		if (ret)
			return ret;

		/*
		 * An absent chip reads as blank. So to confirm blank data, select the chip
		 * by a search (ONEWIRE_PROVE), which fails if it is absent. Also poll the
		 * line for glitches (ONEWIRE_WATCH) if the data is blank or has a run of
		 * equal bytes, or if an earlier try ended in a mismatch.
		 */
		msg.rx = again;
		checks = 1;
		if (!memchr_inv(buf, 0xff, len)) {
			msg.flags |= ONEWIRE_PROVE | ONEWIRE_WATCH;
			checks = DS243X_BLANK_CHECKS;
		}
		if (tries || ds243x_end_of_run(buf, len))
			msg.flags |= ONEWIRE_WATCH;

		do {
			ret = onewire_transfer(ee->odev, &msg);
			/*
			 * An earlier mismatch shows that the chip did send data, so it has
			 * been disconnected since. Without one, the chip may have been
			 * absent all along.
			 */
			if (ret == -ENXIO && tries)
				return -ENOLINK;
			if (ret)
				return ret;
		} while (!memcmp(buf, again, len) && --checks);

		if (!checks)
			return 0;
	}

	return -EBADMSG;
}

int ds243x_read_memory(struct ds243x *ee, unsigned int offset, u8 *buf, size_t len)
{
	u8 tx[] = { DS243X_READ_MEMORY, offset, offset >> 8 };

	return ds243x_read_twice(ee, tx, sizeof(tx), buf, len);
}

static int ds243x_read_range(struct ds243x *ee, unsigned int offset, u8 *buf, size_t len)
{
	size_t count, run_end;
	int ret;

	for (; len; offset += count, buf += count, len -= count) {
		if (fatal_signal_pending(current))
			return -EINTR;

		count = min_t(size_t, len, DS243X_READ_LEN);
		ret = ee->part->read(ee, offset, buf, count);
		if (ret)
			return ret;

		/*
		 * If the controller cannot poll the line for glitches, the data after a run
		 * of equal bytes may be shifted. Read that data again, starting at its own
		 * address.
		 */
		if (!ee->odev->controller->watches) {
			run_end = ds243x_end_of_run(buf, count);
			if (run_end)
				count = run_end;
		}
	}

	return 0;
}

int ds243x_read(void *priv, unsigned int offset, void *buf, size_t len)
{
	struct ds243x *ee = priv;

	guard(mutex)(&ee->lock);

	return ds243x_read_range(ee, offset, buf, len);
}

/* Send a command that copies a scratchpad, and power the chip while it programs. */
int ds243x_copy(struct ds243x *ee, const u8 *tx, size_t tx_len)
{
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = tx_len,
		.pullup_us = ee->part->program_us,
	};
	int ret = onewire_transfer(ee->odev, &msg);

	/* The chip may have started programming despite the error, so wait for tPROG. */
	if (ret)
		fsleep(ee->part->program_us);

	return ret;
}

static int ds243x_write_row_once(struct ds243x *ee, unsigned int offset, const u8 *data)
{
	const struct ds243x_part *part = ee->part;
	u8 stored[DS243X_MAX_ROW];
	int ret;

	ret = part->write(ee, offset, data);
	if (ret)
		return ret;

	ret = part->read(ee, offset, stored, part->row);
	if (ret)
		return ret;

	return memcmp(stored, data, part->row) ? -EIO : 0;
}

/* Write a row and read it back, and retry after an error that may be transient. */
static int ds243x_write_row(struct ds243x *ee, unsigned int offset, const u8 *data)
{
	unsigned int tries = 0;
	int ret;

	do {
		ret = ds243x_write_row_once(ee, offset, data);
	} while ((ret == -ETIME || ret == -EPROTO || ret == -EBADMSG || ret == -EIO) &&
		 ++tries < DS243X_TRIES);

	return ret;
}

/* Return -EPERM unless the user has allowed irreversible writes. */
int ds243x_check_unlocked(struct ds243x *ee)
{
	lockdep_assert_held(&ee->lock);

	if (ee->unlocked)
		return 0;

	dev_notice_ratelimited(&ee->odev->dev,
			       "this write would be irreversible; allow it in unlock_one_time_memory\n");

	return -EPERM;
}

/*
 * Check that page protection lets the bytes at @offset change from @old to @new.
 * Returns -EROFS if it does not, and -EPERM if the change may be irreversible and the
 * user has not allowed that. Sets @unknown if the protection of an affected page is
 * unknown.
 */
static int ds243x_check_changes(struct ds243x *ee, unsigned int offset, const u8 *old,
				const u8 *new, size_t len, bool *unknown)
{
	unsigned int page, known_page = UINT_MAX;
	int protection = DS243X_UNPROTECTED;
	bool one_time = false;
	size_t i;

	for (i = 0; i < len; i++) {
		if (old[i] == new[i])
			continue;

		page = (offset + i) / ee->part->page;
		if (page != known_page)
			protection = ee->part->protection(ee, page);
		if (protection < 0)
			return protection;
		known_page = page;

		if (protection == DS243X_PROTECTED ||
		    (protection == DS243X_ONE_TIME && new[i] & ~old[i]))
			return -EROFS;
		one_time |= protection == DS243X_ONE_TIME;
		*unknown |= protection == DS243X_UNKNOWN;
	}

	if (one_time || *unknown)
		return ds243x_check_unlocked(ee);

	return 0;
}

/*
 * Write a row whose page may be in EPROM mode. Such a page would store the AND of @old
 * and @new, which may equal neither. So first write only the bits that change to 1. A
 * page in EPROM mode ignores that write, and the row fails with -EROFS and keeps its
 * old data.
 */
static int ds243x_write_unknown_row(struct ds243x *ee, unsigned int offset, const u8 *old,
				    const u8 *new)
{
	unsigned int row = ee->part->row, i;
	u8 ones[DS243X_MAX_ROW];
	int ret;

	for (i = 0; i < row; i++)
		ones[i] = old[i] | new[i];

	if (memcmp(ones, old, row)) {
		ret = ds243x_write_row(ee, offset, ones);
		if (ret)
			return ret == -EIO ? -EROFS : ret;
	}

	if (!memcmp(ones, new, row))
		return 0;

	return ds243x_write_row(ee, offset, new);
}

/*
 * Write to a part whose page protection is checked in advance. Nothing is written if any of
 * the change is known to be forbidden. Otherwise only the rows that change are written.
 */
static int ds243x_write_changes(struct ds243x *ee, unsigned int offset, const u8 *buf, size_t len)
{
	u8 *old __free(kfree) = NULL;
	unsigned int row = ee->part->row, start = round_down(offset, row), i;
	unsigned int span = round_up(offset + len, row) - start;
	bool unknown = false;
	u8 *new;
	int ret;

	old = kmalloc_array(2, span, GFP_KERNEL);
	if (!old)
		return -ENOMEM;

	ret = ds243x_read_range(ee, start, old, span);
	if (ret)
		return ret;

	new = old + span;
	memcpy(new, old, span);
	memcpy(new + offset - start, buf, len);
	ret = ds243x_check_changes(ee, start, old, new, span, &unknown);

	for (i = 0; !ret && i < span; i += row) {
		if (fatal_signal_pending(current))
			return -EINTR;
		if (unknown)
			ret = ds243x_write_unknown_row(ee, start + i, old + i, new + i);
		else if (memcmp(old + i, new + i, row))
			ret = ds243x_write_row(ee, start + i, new + i);
	}

	return ret;
}

/*
 * nvmem's write callback. A part whose protection is not checked in advance is written row
 * by row, so a failure leaves the earlier rows stored.
 */
int ds243x_write(void *priv, unsigned int offset, void *buf, size_t len)
{
	struct ds243x *ee = priv;
	size_t row = ee->part->row, skip, count;
	u8 data[DS243X_MAX_ROW];
	int ret;

	guard(mutex)(&ee->lock);

	if (ee->part->protection)
		return ds243x_write_changes(ee, offset, buf, len);

	for (; len; offset += count, buf += count, len -= count) {
		if (fatal_signal_pending(current))
			return -EINTR;

		skip = offset % row;
		count = min(len, row - skip);
		/* A partial row keeps its other bytes, so read them first. */
		if (count < row) {
			ret = ds243x_read_range(ee, offset - skip, data, row);
			if (ret)
				return ret;
		}

		memcpy(data + skip, buf, count);
		ret = ds243x_write_row(ee, offset - skip, data);
		if (ret)
			return ret;
	}

	return 0;
}
