// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reading and programming the 11AA and 11LC EEPROMs.
 *
 * These chips acknowledge a write even if they then ignore it, and the bus has no checksum.
 * So everything that is programmed is read back.
 */

#include <linux/bitfield.h>
#include <linux/delay.h>
#include <linux/ktime.h>
#include <linux/log2.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "eeprom.h"

#define UNIO_EEPROM_READ	0x03
#define UNIO_EEPROM_RDSR	0x05	/* read the status register */
#define UNIO_EEPROM_SETAL	0x67	/* set every byte to 0xff */
#define UNIO_EEPROM_WRITE	0x6c
#define UNIO_EEPROM_ERAL	0x6d	/* set every byte to 0 */
#define UNIO_EEPROM_WRSR	0x6e	/* write the status register */
#define UNIO_EEPROM_WRDI	0x91	/* disable writes */
#define UNIO_EEPROM_WREN	0x96	/* enable writes */

/* The status register: write in progress, and block protection. */
#define UNIO_EEPROM_WIP		BIT(0)
#define UNIO_EEPROM_BP		GENMASK(3, 2)

#define UNIO_EEPROM_PAGE	16
/* The bytes before the data of a READ or WRITE: the instruction and a 16-bit offset. */
#define UNIO_EEPROM_PREFIX	3

/* The timeout for a write cycle. A WRITE takes at most 5 ms, and ERAL or SETAL 10 ms. */
#define UNIO_EEPROM_BUSY_MS	40
#define UNIO_EEPROM_POLL_US	1000
/*
 * The limit on failed commands in a row. Each of them may already have been retried by the bus
 * core, where that is safe.
 */
#define UNIO_EEPROM_TRIES	12

static bool unio_eeprom_is_transient(int err)
{
	return err == -ETIME || err == -EPROTO || err == -EREMOTEIO;
}

/*
 * Count a failure, and return whether to try again. Return false for an @err of 0. After a
 * missed deadline also halve *@chunk, if given, because a shorter command is less likely to
 * be late.
 */
static bool unio_eeprom_should_retry(int err, unsigned int *failures, size_t *chunk)
{
	if (err == -ETIME && chunk)
		*chunk = max_t(size_t, *chunk / 2, 1);

	return unio_eeprom_is_transient(err) && ++*failures < UNIO_EEPROM_TRIES;
}

static int unio_eeprom_send_instruction(struct unio_device *udev, u8 instruction,
					unsigned int flags)
{
	return unio_transfer(udev, &instruction, 1, NULL, 0, UNIO_REPEATABLE | flags);
}

/* Wait until no write cycle is running. Return the status register, or an error. */
static int unio_eeprom_wait_ready(struct unio_device *udev)
{
	ktime_t deadline = ktime_add_ms(ktime_get(), UNIO_EEPROM_BUSY_MS);
	u8 instruction = UNIO_EEPROM_RDSR, status;
	unsigned int failures = 0;

	for (;;) {
		/* Read the time first, so that preemption cannot cause a false timeout. */
		bool expired = ktime_after(ktime_get(), deadline);
		int ret = unio_transfer(udev, &instruction, 1, &status, 1, UNIO_REPEATABLE);

		if (ret) {
			if (!unio_eeprom_should_retry(ret, &failures, NULL))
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
 * Read a range, in chunks that the controller can run with interrupts off throughout. Each
 * chunk is a READ with its own offset. Continuing with CRRD (current address read) would be
 * faster, but a chip that had lost power in between would answer from another address.
 */
int unio_eeprom_read(struct unio_device *udev, unsigned int offset, u8 *buf, size_t len)
{
	size_t chunk = unio_burst_len(udev);
	unsigned int failures = 0;
	int ret;

	/* If not even one byte can be read with interrupts off, start with a page. */
	chunk = chunk > UNIO_EEPROM_PREFIX ? chunk - UNIO_EEPROM_PREFIX : UNIO_EEPROM_PAGE;

	while (len) {
		u8 tx[] = { UNIO_EEPROM_READ, offset >> 8, offset };

		chunk = min(chunk, len);
		/* The data does not change, so the controller may read it twice to detect noise. */
		ret = unio_transfer(udev, tx, sizeof(tx), buf, chunk,
				    UNIO_REPEATABLE | UNIO_SAME_ANSWER);
		if (!ret) {
			offset += chunk;
			buf += chunk;
			len -= chunk;
			failures = 0;
			continue;
		}

		if (!unio_eeprom_should_retry(ret, &failures, &chunk))
			return ret;

		/* A chip refuses to be read during a write cycle. */
		if (ret == -EREMOTEIO) {
			ret = unio_eeprom_wait_ready(udev);
			if (ret < 0)
				return ret;
		}
	}

	return 0;
}

/*
 * Make one attempt at a command that starts a write cycle, and wait for the cycle to end.
 * The bus core must not retry the command, because the cycle may have begun despite a
 * failure.
 */
static int unio_eeprom_program_once(struct unio_device *udev, const u8 *tx, size_t len)
{
	int ret, status;

	ret = unio_eeprom_send_instruction(udev, UNIO_EEPROM_WREN, 0);
	if (!ret)
		ret = unio_transfer(udev, tx, len, NULL, 0, 0);
	if (ret && !unio_eeprom_is_transient(ret))
		return ret;

	status = unio_eeprom_wait_ready(udev);

	return status < 0 ? status : ret;
}

/* Clear the write enable latch after a failure, as a completed write cycle would. Return @err. */
static int unio_eeprom_abort_write(struct unio_device *udev, int err)
{
	/* Send WRDI even if the failure was a fatal signal, which is still pending. */
	unio_eeprom_send_instruction(udev, UNIO_EEPROM_WRDI, UNIO_CLEANUP);

	return err;
}

static int unio_eeprom_program(struct unio_device *udev, const u8 *tx, size_t len)
{
	unsigned int failures = 0;
	int ret;

	do {
		ret = unio_eeprom_program_once(udev, tx, len);
	} while (unio_eeprom_should_retry(ret, &failures, NULL));

	return ret;
}

/* Check that a range of at most one page holds @expected. Return -EIO if it does not. */
static int unio_eeprom_verify(struct unio_device *udev, unsigned int offset, const u8 *expected,
			      size_t len)
{
	u8 found[UNIO_EEPROM_PAGE];
	int ret;

	ret = unio_eeprom_read(udev, offset, found, len);
	if (ret)
		return ret;

	return memcmp(found, expected, len) ? -EIO : 0;
}

/*
 * Read a range until two reads agree, or else return -EPROTO. This catches noise that
 * inverts both halves of a Manchester-coded bit. The result is a valid bit of the opposite
 * value, which a single read cannot detect.
 */
int unio_eeprom_read_twice(struct unio_device *udev, unsigned int offset, u8 *buf, size_t len)
{
	unsigned int failures = 0;
	size_t count;
	int ret;

	while (len) {
		count = min_t(size_t, len, UNIO_EEPROM_PAGE);
		ret = unio_eeprom_read(udev, offset, buf, count);
		if (!ret)
			ret = unio_eeprom_verify(udev, offset, buf, count);
		if (ret == -EIO && unio_eeprom_should_retry(-EPROTO, &failures, NULL))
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

/*
 * Write a range page by page, and read each page back. No write cycle may be running, which
 * a call of unio_eeprom_get_protection() ensures.
 */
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
		if (unio_eeprom_should_retry(ret, &failures, &chunk))
			continue;

		if (!ret)
			ret = unio_eeprom_verify(udev, offset, buf, count);
		if (ret)
			return unio_eeprom_abort_write(udev, ret);

		offset += count;
		buf += count;
		len -= count;
		failures = 0;
	}

	return 0;
}

/* Return the index of the first byte of @buf that differs from the chip, or @len, or an error. */
int unio_eeprom_compare(struct unio_device *udev, unsigned int offset, const u8 *buf, size_t len)
{
	u8 found[UNIO_EEPROM_PAGE];
	size_t done, count, i;
	int ret;

	/* New data usually differs in its first byte, so read only that byte at first. */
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
 * Check that the chip is large enough for a write, and return -EMEDIUMTYPE if it is not.
 *
 * A chip ignores the address bits beyond its size, so a write to a chip that is too small
 * would wrap around. Take the first byte that the write changes. Its "alias" is the same
 * address with one bit inverted: the highest bit that is set in the write's last address. On a
 * chip that is too small, both addresses are the same byte. So if the two read the same, write
 * the new value and see whether the alias changes too. If it does, restore the old value.
 */
int unio_eeprom_check_size(struct unio_device *udev, unsigned int offset, const u8 *buf, size_t len)
{
	unsigned int alias;
	u8 old, other;
	int i, ret, restore_ret;

	if (offset + len <= UNIO_EEPROM_MIN_SIZE)
		return 0;

	i = unio_eeprom_compare(udev, offset, buf, len);
	if (i < 0)
		return i;
	if (i == len)
		return 0;

	ret = unio_eeprom_read_twice(udev, offset + i, &old, 1);
	if (ret)
		return ret;

	alias = (offset + i) ^ rounddown_pow_of_two(offset + len - 1);
	ret = unio_eeprom_read_twice(udev, alias, &other, 1);
	if (ret || other != old)
		return ret;

	ret = unio_eeprom_write(udev, offset + i, buf + i, 1);
	if (!ret)
		ret = unio_eeprom_read_twice(udev, alias, &other, 1);
	if (!ret && other == old)
		return 0;

	/*
	 * Restore the byte even after an error. If the chip is too small, the test has changed
	 * a byte outside the range that the caller meant to write.
	 */
	restore_ret = unio_eeprom_write(udev, offset + i, &old, 1);
	if (restore_ret)
		return restore_ret;
	if (ret)
		return ret;

	return -EMEDIUMTYPE;
}

/* Set every byte to 0xff or to 0, and read the chip back. No write cycle may be running. */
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

	return ret ? unio_eeprom_abort_write(udev, ret) : 0;
}

/* Wait for any write cycle to end, and return an enum unio_eeprom_protection or an error. */
int unio_eeprom_get_protection(struct unio_device *udev)
{
	int status = unio_eeprom_wait_ready(udev);

	return status < 0 ? status : FIELD_GET(UNIO_EEPROM_BP, status);
}

int unio_eeprom_set_protection(struct unio_device *udev, enum unio_eeprom_protection level)
{
	u8 tx[] = { UNIO_EEPROM_WRSR, FIELD_PREP(UNIO_EEPROM_BP, level) };
	int ret;

	ret = unio_eeprom_get_protection(udev);
	if (ret < 0)
		return ret;
	if (ret == level)
		return 0;

	ret = unio_eeprom_program(udev, tx, sizeof(tx));
	if (!ret)
		ret = unio_eeprom_get_protection(udev);
	if (ret == level)
		return 0;

	return unio_eeprom_abort_write(udev, ret < 0 ? ret : -EIO);
}
