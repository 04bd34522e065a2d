// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reading and programming the 11AA and 11LC EEPROMs.
 *
 * These chips acknowledge a write that they then ignore, and the bus has no
 * checksum, so whatever is programmed is read back.
 */

#include <linux/bitfield.h>
#include <linux/delay.h>
#include <linux/ktime.h>
#include <linux/log2.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "eeprom.h"

#define UNIO_EEPROM_READ	0x03
#define UNIO_EEPROM_RDSR	0x05
#define UNIO_EEPROM_SETAL	0x67
#define UNIO_EEPROM_WRITE	0x6c
#define UNIO_EEPROM_ERAL	0x6d
#define UNIO_EEPROM_WRSR	0x6e
#define UNIO_EEPROM_WRDI	0x91
#define UNIO_EEPROM_WREN	0x96

#define UNIO_EEPROM_WIP		BIT(0)
#define UNIO_EEPROM_BP		GENMASK(3, 2)

#define UNIO_EEPROM_PAGE	16
/* The instruction and two bytes of offset. */
#define UNIO_EEPROM_PREFIX	3

/* A write cycle takes 5 ms at most, and ERAL or SETAL 10 ms. */
#define UNIO_EEPROM_BUSY_MS	40
#define UNIO_EEPROM_POLL_US	1000
/* Failures in a row, each of which the bus core has already retried if it could. */
#define UNIO_EEPROM_TRIES	12

static bool unio_eeprom_passing(int err)
{
	return err == -ETIME || err == -EPROTO || err == -EREMOTEIO;
}

/* After a failure, try less at a time if it was lateness. Returns whether to go on. */
static bool unio_eeprom_retry(int err, unsigned int *failures, size_t *chunk)
{
	if (err == -ETIME && chunk)
		*chunk = max_t(size_t, *chunk / 2, 1);

	return unio_eeprom_passing(err) && ++*failures < UNIO_EEPROM_TRIES;
}

static int unio_eeprom_instruct(struct unio_device *udev, u8 instruction, unsigned int flags)
{
	return unio_transfer(udev, &instruction, 1, NULL, 0, UNIO_REPEATABLE | flags);
}

/* Returns the status register, once no write cycle is running. */
static int unio_eeprom_await(struct unio_device *udev)
{
	ktime_t deadline = ktime_add_ms(ktime_get(), UNIO_EEPROM_BUSY_MS);
	u8 instruction = UNIO_EEPROM_RDSR, status;
	unsigned int failures = 0;

	for (;;) {
		bool expired = ktime_after(ktime_get(), deadline);
		int ret = unio_transfer(udev, &instruction, 1, &status, 1, UNIO_REPEATABLE);

		if (ret) {
			if (!unio_eeprom_retry(ret, &failures, NULL))
				return ret;
		} else if (!(status & UNIO_EEPROM_WIP)) {
			return status;
		} else if (expired) {
			return -ETIMEDOUT;
		}
		usleep_range(UNIO_EEPROM_POLL_US, UNIO_EEPROM_POLL_US + 100);
	}
}

/*
 * Every piece names its offset. Going on with CRRD would be faster, but a chip
 * that had lost power in between would answer from some other address.
 */
int unio_eeprom_read(struct unio_device *udev, unsigned int offset, u8 *buf, size_t len)
{
	size_t chunk = unio_burst_len(udev);
	unsigned int failures = 0;
	int ret;

	chunk = chunk > UNIO_EEPROM_PREFIX ? chunk - UNIO_EEPROM_PREFIX : UNIO_EEPROM_PAGE;

	while (len) {
		u8 tx[] = { UNIO_EEPROM_READ, offset >> 8, offset };

		chunk = min(chunk, len);
		ret = unio_transfer(udev, tx, sizeof(tx), buf, chunk,
				    UNIO_REPEATABLE | UNIO_SAME_ANSWER);
		if (!ret) {
			offset += chunk;
			buf += chunk;
			len -= chunk;
			failures = 0;
			continue;
		}

		if (!unio_eeprom_retry(ret, &failures, &chunk))
			return ret;

		/* A chip refuses to be read during a write cycle. */
		ret = ret == -EREMOTEIO ? unio_eeprom_await(udev) : 0;
		if (ret < 0)
			return ret;
	}

	return 0;
}

/*
 * One try at a command that starts a write cycle. It cannot simply be repeated,
 * since a failure may come after the cycle has begun.
 */
static int unio_eeprom_program_once(struct unio_device *udev, const u8 *tx, size_t len)
{
	int ret, status;

	ret = unio_eeprom_instruct(udev, UNIO_EEPROM_WREN, 0) ?:
	      unio_transfer(udev, tx, len, NULL, 0, 0);
	if (ret && !unio_eeprom_passing(ret))
		return ret;

	status = unio_eeprom_await(udev);

	return status < 0 ? status : ret;
}

/* A write cycle closes the write-enable latch by itself, and a failure must too. */
static int unio_eeprom_give_up(struct unio_device *udev, int err)
{
	unio_eeprom_instruct(udev, UNIO_EEPROM_WRDI, UNIO_CLEANUP);

	return err;
}

static int unio_eeprom_program(struct unio_device *udev, const u8 *tx, size_t len)
{
	unsigned int failures = 0;
	int ret;

	do {
		ret = unio_eeprom_program_once(udev, tx, len);
	} while (unio_eeprom_retry(ret, &failures, NULL));

	return ret;
}

static int unio_eeprom_verify(struct unio_device *udev, unsigned int offset, const u8 *expected,
			      size_t len)
{
	u8 found[UNIO_EEPROM_PAGE];

	return unio_eeprom_read(udev, offset, found, len) ?:
	       memcmp(found, expected, len) ? -EIO : 0;
}

/* For when noise could turn a whole bit over, which one reading cannot show. */
int unio_eeprom_read_twice(struct unio_device *udev, unsigned int offset, u8 *buf, size_t len)
{
	unsigned int failures = 0;
	size_t count;
	int ret;

	while (len) {
		count = min_t(size_t, len, UNIO_EEPROM_PAGE);
		ret = unio_eeprom_read(udev, offset, buf, count) ?:
		      unio_eeprom_verify(udev, offset, buf, count);
		if (ret == -EIO && unio_eeprom_retry(-EPROTO, &failures, NULL))
			continue;
		if (ret)
			return ret == -EIO ? -EPROTO : ret;

		offset += count;
		buf += count;
		len -= count;
		failures = 0;
	}

	return 0;
}

/* The chip must be idle, as unio_eeprom_get_protection() leaves it. */
int unio_eeprom_write(struct unio_device *udev, unsigned int offset, const u8 *buf, size_t len)
{
	u8 tx[UNIO_EEPROM_PREFIX + UNIO_EEPROM_PAGE] = { UNIO_EEPROM_WRITE };
	size_t chunk = UNIO_EEPROM_PAGE, count;
	unsigned int failures = 0;
	int ret;

	while (len) {
		count = min3(len, chunk, (size_t)(UNIO_EEPROM_PAGE - offset % UNIO_EEPROM_PAGE));
		tx[1] = offset >> 8;
		tx[2] = offset;
		memcpy(tx + UNIO_EEPROM_PREFIX, buf, count);

		ret = unio_eeprom_program_once(udev, tx, UNIO_EEPROM_PREFIX + count);
		if (unio_eeprom_retry(ret, &failures, &chunk))
			continue;

		ret = ret ?: unio_eeprom_verify(udev, offset, buf, count);
		if (ret)
			return unio_eeprom_give_up(udev, ret);

		offset += count;
		buf += count;
		len -= count;
		failures = 0;
	}

	return 0;
}

/* Returns the index of the first byte of @buf that the chip does not hold, or @len. */
int unio_eeprom_compare(struct unio_device *udev, unsigned int offset, const u8 *buf, size_t len)
{
	u8 found[UNIO_EEPROM_PAGE];
	size_t done, count, i;
	int ret;

	/* Most writes differ at once, so begin with one byte. */
	for (done = 0, count = 1; done < len; done += count, count = sizeof(found)) {
		count = min(count, len - done);
		ret = unio_eeprom_read_twice(udev, offset + done, found, count);
		if (ret)
			return ret;

		for (i = 0; i < count; i++)
			if (found[i] != buf[done + i])
				return done + i;
	}

	return len;
}

/*
 * Returns -EMEDIUMTYPE if a write would wrap around, as a chip ignores the address bits
 * beyond its size. Two addresses that differ in the write's highest bit are then the
 * same byte. If they read the same, one is given its new value to see whether both change.
 */
int unio_eeprom_check_size(struct unio_device *udev, unsigned int offset, const u8 *buf, size_t len)
{
	unsigned int alias;
	u8 old, other;
	int i, ret;

	if (offset + len <= UNIO_EEPROM_MIN_SIZE)
		return 0;

	i = unio_eeprom_compare(udev, offset, buf, len);
	if (i < 0 || i == len)
		return min(i, 0);

	alias = (offset + i) ^ rounddown_pow_of_two(offset + len - 1);
	ret = unio_eeprom_read_twice(udev, offset + i, &old, 1) ?:
	      unio_eeprom_read_twice(udev, alias, &other, 1);
	if (ret || other != old)
		return ret;

	ret = unio_eeprom_write(udev, offset + i, buf + i, 1) ?:
	      unio_eeprom_read_twice(udev, alias, &other, 1);
	if (!ret && other == old)
		return 0;

	/* Also after an error, since the byte may lie outside the write's range. */
	return unio_eeprom_write(udev, offset + i, &old, 1) ?: ret ?: -EMEDIUMTYPE;
}

/* Sets every byte to 0xff or to 0. The chip must be idle. */
int unio_eeprom_fill(struct unio_device *udev, size_t size, bool ones)
{
	u8 instruction = ones ? UNIO_EEPROM_SETAL : UNIO_EEPROM_ERAL;
	u8 expected[UNIO_EEPROM_PAGE];
	unsigned int offset;
	int ret;

	memset(expected, ones ? 0xff : 0, sizeof(expected));

	ret = unio_eeprom_program(udev, &instruction, 1);
	for (offset = 0; !ret && offset < size; offset += sizeof(expected))
		ret = unio_eeprom_verify(udev, offset, expected, sizeof(expected));

	return ret ? unio_eeprom_give_up(udev, ret) : 0;
}

/* Returns an enum unio_eeprom_protection, and leaves the chip idle. */
int unio_eeprom_get_protection(struct unio_device *udev)
{
	int status = unio_eeprom_await(udev);

	return status < 0 ? status : FIELD_GET(UNIO_EEPROM_BP, status);
}

int unio_eeprom_set_protection(struct unio_device *udev, enum unio_eeprom_protection level)
{
	u8 tx[] = { UNIO_EEPROM_WRSR, FIELD_PREP(UNIO_EEPROM_BP, level) };
	int ret;

	ret = unio_eeprom_get_protection(udev);
	if (ret < 0 || ret == level)
		return min(ret, 0);

	ret = unio_eeprom_program(udev, tx, sizeof(tx)) ?: unio_eeprom_get_protection(udev);
	if (ret == level)
		return 0;

	return unio_eeprom_give_up(udev, ret < 0 ? ret : -EIO);
}
