// SPDX-License-Identifier: GPL-2.0-only
/*
 * The instruction sequences of the 93xx Microwire EEPROMs.
 *
 * These chips have no checksum and acknowledge nothing. So every read is repeated until two
 * results agree, and everything that is programmed is read back.
 *
 * With a pull-up on DO, each READ and each status poll also shows whether the chip is
 * present or busy. Without a pull-up, an absent chip looks the same as a chip that is busy
 * or holds zeros, so its presence has to be checked separately.
 */

#include <linux/cleanup.h>
#include <linux/fewwire-compat.h>
#include <linux/minmax.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "eeprom.h"

/*
 * The first five bits of each instruction: the start bit, two opcode bits, and two more
 * that extend the opcode. In WRITE, READ and ERASE, those last two are part of the address.
 */
enum mw_eeprom_op {
	MW_EEPROM_EWDS	= 0x10,	/* disable erasing and writing */
	MW_EEPROM_WRAL	= 0x11,	/* write one word to every address */
	MW_EEPROM_ERAL	= 0x12,	/* erase every word */
	MW_EEPROM_EWEN	= 0x13,	/* enable erasing and writing */
	MW_EEPROM_WRITE	= 0x14,
	MW_EEPROM_READ	= 0x18,
	MW_EEPROM_ERASE	= 0x1c,	/* set one word to all ones */
};

/* The length of an enum mw_eeprom_op. */
#define MW_EEPROM_OP_BITS	5
/* The bits before the address: the start bit and the opcode. */
#define MW_EEPROM_OPCODE_BITS	3
#define MW_EEPROM_MAX_ADDRESS_BITS	11
#define MW_EEPROM_MAX_READS	4
/* The slowest instruction of the slowest part takes 30 ms. */
#define MW_EEPROM_TIMEOUT_US	100000

static bool mw_eeprom_has_pull_up(const struct mw_eeprom_chip *chip)
{
	return chip->mw.wiring == MICROWIRE_DO_PULLED_UP;
}

/*
 * Build an instruction in @frame, with a word of @data unless that is NULL. Return its bit
 * count.
 */
static size_t mw_eeprom_pack(const struct mw_eeprom_chip *chip, u8 frame[4], enum mw_eeprom_op op,
			     unsigned int offset, const u8 *data)
{
	size_t bits = MW_EEPROM_OPCODE_BITS + chip->address_bits;
	u32 value = op << (bits - MW_EEPROM_OP_BITS) | offset / chip->word_size;
	unsigned int i;

	if (data) {
		for (i = 0; i < chip->word_size; i++)
			value = value << 8 | data[i];
		bits += 8 * chip->word_size;
	}
	put_unaligned_be32(value << (32 - bits), frame);

	return bits;
}

static int mw_eeprom_send(struct mw_eeprom_chip *chip, enum mw_eeprom_op op, unsigned int offset,
			  const u8 *data)
{
	u8 frame[4];

	return microwire_write(&chip->mw, frame, mw_eeprom_pack(chip, frame, op, offset, data));
}

/* Read a range of whole words, with as few READ instructions as chip and controller allow. */
static int mw_eeprom_read_once(struct mw_eeprom_chip *chip, unsigned int offset, u8 *buf,
			       size_t len)
{
	size_t max_part = chip->word_size, max_frame = microwire_max_bits(&chip->mw) / 8;
	size_t done, part, bits;
	u8 frame[4];
	int ret = 0;

	/*
	 * A sequential read takes as many words as fit the controller's longest frame. @frame
	 * has two bytes for the instruction and two for one word, so a limit of sizeof(frame)
	 * allows no more than one word, and half of sizeof(frame) is the space to leave for
	 * the instruction.
	 */
	if (chip->sequential && max_frame > sizeof(frame))
		max_part = round_down(max_frame - sizeof(frame) / 2, chip->word_size);

	for (done = 0; !ret && done < len; done += part) {
		part = min(len - done, max_part);
		bits = mw_eeprom_pack(chip, frame, MW_EEPROM_READ, offset + done, NULL);
		ret = microwire_read(&chip->mw, frame, bits, buf + done, 8 * part);
	}

	return ret;
}

/* Read a range of whole words until two successive reads agree, or else return -EBADMSG. */
static int mw_eeprom_read_stable(struct mw_eeprom_chip *chip, unsigned int offset, u8 *buf,
				 size_t len)
{
	u8 *again __free(kfree) = kzalloc(len, GFP_KERNEL);
	unsigned int readings;
	int ret;

	if (!again)
		return -ENOMEM;

	ret = mw_eeprom_read_once(chip, offset, buf, len);
	if (ret)
		return ret;

	for (readings = 1; readings < MW_EEPROM_MAX_READS; readings++) {
		ret = mw_eeprom_read_once(chip, offset, again, len);
		if (ret || !memcmp(buf, again, len))
			return ret;
		memcpy(buf, again, len);
	}

	return -EBADMSG;
}

/* Return the number of address bits that the chip itself expects, or a negative error number. */
int mw_eeprom_address_bits(struct mw_eeprom_chip *chip)
{
	u8 read = MW_EEPROM_READ << (BITS_PER_BYTE - MW_EEPROM_OP_BITS);

	return microwire_address_bits(&chip->mw, &read, MW_EEPROM_OPCODE_BITS,
				      MW_EEPROM_MAX_ADDRESS_BITS);
}

/* Return 0 if the chip has the declared address length, -EMEDIUMTYPE if not, or another error. */
static int mw_eeprom_check_address_bits(struct mw_eeprom_chip *chip)
{
	int bits = mw_eeprom_address_bits(chip);

	if (bits < 0)
		return bits;
	/*
	 * DO was already low at the first address clock, which is the first that is checked.
	 * No part has so short an address, so this is the busy status and not a dummy zero.
	 */
	if (bits == 1)
		return -EBUSY;

	return bits == chip->address_bits ? 0 : -EMEDIUMTYPE;
}

/* Look for a nonzero word, starting where the last was found. Return -ENXIO if there is none. */
static int mw_eeprom_find_nonzero(struct mw_eeprom_chip *chip)
{
	unsigned int done;
	u8 word[2] = { };
	int ret;

	for (done = 0; done < chip->size; done += chip->word_size) {
		ret = mw_eeprom_read_stable(chip, chip->nonzero_offset, word, chip->word_size);
		if (ret || word[0] || word[1])
			return ret;
		chip->nonzero_offset = (chip->nonzero_offset + chip->word_size) % chip->size;
	}

	return -ENXIO;
}

/* Check that the chip is present and not busy, by making it drive DO away from the idle level. */
static int mw_eeprom_ping(struct mw_eeprom_chip *chip)
{
	u8 word[2] = { };

	switch (chip->mw.wiring) {
	case MICROWIRE_DO_RESTS_LOW:
		return mw_eeprom_find_nonzero(chip);
	case MICROWIRE_DO_TIED_TO_DI:
		return mw_eeprom_check_address_bits(chip);
	default:
		return mw_eeprom_read_once(chip, 0, word, chip->word_size);
	}
}

/*
 * Read a range of whole words, and check that the chip was present throughout. With a
 * pull-up, the dummy zero of the second read proves that the chip was still there after the
 * first. Without a pull-up, the chip is pinged before and after.
 */
static int mw_eeprom_read_words(struct mw_eeprom_chip *chip, unsigned int offset, u8 *buf,
				size_t len)
{
	int ret;

	if (mw_eeprom_has_pull_up(chip))
		return mw_eeprom_read_stable(chip, offset, buf, len);

	ret = mw_eeprom_ping(chip);
	if (ret)
		return ret;

	ret = mw_eeprom_read_stable(chip, offset, buf, len);
	if (ret)
		return ret;

	return mw_eeprom_ping(chip);
}

/* Check that a range of whole words is filled with copies of @pattern. Return -EIO if not. */
static int mw_eeprom_verify(struct mw_eeprom_chip *chip, unsigned int offset, size_t len,
			    const u8 *pattern, size_t pattern_len)
{
	u8 *found __free(kfree) = kzalloc(len, GFP_KERNEL);
	size_t i;
	int ret;

	if (!found)
		return -ENOMEM;

	ret = mw_eeprom_read_words(chip, offset, found, len);
	for (i = 0; !ret && i < len; i += pattern_len)
		if (memcmp(found + i, pattern, pattern_len))
			ret = -EIO;

	return ret;
}

/*
 * Check that no write cycle is running. With a pull-up, return -EBUSY if there is one.
 * Without a pull-up a ready chip may leave DO low, so wait for as long as any cycle can
 * take, and then assume that the chip is ready.
 */
static int mw_eeprom_check_ready(struct mw_eeprom_chip *chip)
{
	int ret;

	if (mw_eeprom_has_pull_up(chip)) {
		ret = microwire_ready(&chip->mw);
		if (ret < 0)
			return ret;

		return ret ? 0 : -EBUSY;
	}

	ret = microwire_await_ready(&chip->mw, 0, MW_EEPROM_TIMEOUT_US);
	if (ret < 0 && ret != -ETIMEDOUT)
		return ret;

	return 0;
}

/*
 * Send EWDS if the chip may be write-enabled, and check that the chip was listening.
 *
 * Every operation begins with this, and sends nothing else unless it succeeds. A busy chip
 * could become ready in the middle of a frame and take a later 1 for the start bit. The
 * rest of a READ instruction could then be an ERAL, which a write-enabled chip would
 * execute.
 */
int mw_eeprom_write_disable(struct mw_eeprom_chip *chip)
{
	int ret;

	if (!chip->maybe_enabled)
		return 0;

	ret = mw_eeprom_check_ready(chip);
	if (ret)
		return ret;

	ret = mw_eeprom_send(chip, MW_EEPROM_EWDS, 0, NULL);
	if (!ret)
		ret = mw_eeprom_ping(chip);
	/*
	 * A chip that answers the ping was not busy, and so has received the EWDS. That
	 * includes a chip that answers with another address length (-EMEDIUMTYPE), for which
	 * repeating the same EWDS would change nothing.
	 */
	chip->maybe_enabled = ret && ret != -EMEDIUMTYPE;
	/*
	 * If DO rests low, a chip that holds only zeros can never answer a ping. Do not repeat
	 * the EWDS for ever in that case, but still return the error.
	 */
	if (ret == -ENXIO && chip->mw.wiring == MICROWIRE_DO_RESTS_LOW)
		chip->maybe_enabled = false;

	return ret;
}

/*
 * Send EWEN. The caller must first have read or pinged the chip, which confirms its address
 * length: a chip with another length would decode the instructions that follow differently. If
 * DO rests low, the length cannot be confirmed, and the declared length is trusted.
 */
static int mw_eeprom_write_enable(struct mw_eeprom_chip *chip)
{
	/* Refuse to write during a shutdown, or start the grace period before an abort. */
	int ret = fewwire_cutoff_begin(&chip->cutoff);

	if (ret)
		return ret;

	chip->maybe_enabled = true;
	chip->ever_enabled = true;

	return mw_eeprom_send(chip, MW_EEPROM_EWEN, 0, NULL);
}

/* Disable writes, even if they have failed with @ret. Return the first error. */
static int mw_eeprom_end_write(struct mw_eeprom_chip *chip, int ret)
{
	int disable_ret = mw_eeprom_write_disable(chip);

	return ret ? ret : disable_ret;
}

/* Send a programming instruction, and wait for its write cycle to end. */
static int mw_eeprom_program(struct mw_eeprom_chip *chip, enum mw_eeprom_op op,
			     unsigned int offset, const u8 *data)
{
	int ret;

	ret = mw_eeprom_send(chip, op, offset, data);
	if (!ret)
		ret = microwire_await_ready(&chip->mw, chip->write_us * 3 / 4,
					    MW_EEPROM_TIMEOUT_US);
	/*
	 * Some chips show their ready/busy status on DO only if they are first polled during
	 * the write cycle. Without a pull-up, a missing status looks like a timeout. So ping
	 * the chip, and do not sleep before the first poll of the next cycle.
	 */
	if (ret == -ETIMEDOUT && !mw_eeprom_has_pull_up(chip)) {
		chip->write_us = 0;
		return mw_eeprom_ping(chip);
	}
	if (ret < 0)
		return ret;

	/*
	 * @ret is the time that this cycle took. Remember it, so that the next cycle can sleep
	 * for three quarters of that time before its first poll. Preemption can inflate one
	 * measurement, so let write_us grow to at most twice its value plus 1 ms.
	 */
	chip->write_us = min_t(u32, ret, 2 * chip->write_us + USEC_PER_MSEC);

	return 0;
}

/*
 * Program one word, whose present value is @old, and check that the chip is not half the
 * declared size.
 *
 * A 93C56 accepts the instructions of a 93C66, and a 93C76 those of a 93C86, but each
 * ignores the top address bit. The only sign of the smaller chip is that a word changes
 * together with its alias, the word at the same place in the other half. In that case,
 * restore @old and return -EMEDIUMTYPE.
 */
static int mw_eeprom_program_check_size(struct mw_eeprom_chip *chip, enum mw_eeprom_op op,
					unsigned int offset, const u8 *data, const u8 *old)
{
	unsigned int alias_offset = offset ^ chip->size / 2, size = chip->word_size;
	u8 before[2] = { }, after[2] = { };
	int ret;

	ret = mw_eeprom_read_words(chip, alias_offset, before, size);
	if (ret)
		return ret;

	ret = mw_eeprom_program(chip, op, offset, data);
	/*
	 * If the word and its alias differed, they are two words, and the chip has its full
	 * size.
	 */
	if (ret || memcmp(before, old, size))
		return ret;

	ret = mw_eeprom_read_words(chip, alias_offset, after, size);
	if (ret || !memcmp(before, after, size))
		return ret;

	ret = mw_eeprom_program(chip, MW_EEPROM_WRITE, offset, old);
	if (ret)
		return ret;

	return -EMEDIUMTYPE;
}

/*
 * Change a range of whole words from @old to @words with @op, which is WRITE or ERASE, and
 * read the range back. Words that do not change are skipped. That saves wear, and means
 * that every programmed word must read back changed, which proves that its address arrived
 * intact.
 */
static int mw_eeprom_program_words(struct mw_eeprom_chip *chip, enum mw_eeprom_op op,
				   unsigned int offset, const u8 *old, const u8 *words, size_t len)
{
	bool check_size = chip->may_be_half_size;
	size_t i;
	int ret;

	if (!memcmp(old, words, len))
		return 0;

	ret = mw_eeprom_write_enable(chip);
	for (i = 0; !ret && i < len; i += chip->word_size) {
		const u8 *data = op == MW_EEPROM_WRITE ? words + i : NULL;

		if (!memcmp(old + i, words + i, chip->word_size))
			continue;

		/* After the grace period, abort on a fatal signal or a shutdown. */
		ret = fewwire_cutoff_check(&chip->cutoff);
		if (ret)
			break;

		/* One check of the size is enough, so make it with the first word that changes. */
		if (check_size)
			ret = mw_eeprom_program_check_size(chip, op, offset + i, data, old + i);
		else
			ret = mw_eeprom_program(chip, op, offset + i, data);
		check_size = false;
	}

	ret = mw_eeprom_end_write(chip, ret);
	if (ret)
		return ret;

	return mw_eeprom_verify(chip, offset, len, words, len);
}

/* Set every word to @word with @op, which is ERAL or WRAL, and read the whole chip back. */
static int mw_eeprom_program_all(struct mw_eeprom_chip *chip, enum mw_eeprom_op op, u16 word)
{
	/* @bytes points to the word, high byte first. An 8-bit word is only the low byte. */
	u8 both[2] = { word >> 8, word }, *bytes = both + sizeof(both) - chip->word_size;
	int ret;

	ret = mw_eeprom_write_disable(chip);
	if (!ret)
		ret = mw_eeprom_ping(chip);
	/* If DO rests low, a chip full of zeros looks absent, but erasing it must still work. */
	if (ret == -ENXIO && op == MW_EEPROM_ERAL && chip->mw.wiring == MICROWIRE_DO_RESTS_LOW)
		ret = 0;
	if (ret)
		return ret;

	ret = mw_eeprom_write_enable(chip);
	if (!ret)
		ret = mw_eeprom_program(chip, op, 0, op == MW_EEPROM_WRAL ? bytes : NULL);
	/* The time of an ERAL or WRAL does not predict the time of writing one word. */
	chip->write_us = 0;

	ret = mw_eeprom_end_write(chip, ret);
	if (ret)
		return ret;

	return mw_eeprom_verify(chip, 0, chip->size, bytes, chip->word_size);
}

/*
 * Read all the words that a range of bytes touches, and set *@first and *@span to their
 * offset and length. Return a buffer that the caller frees, or an error pointer.
 */
static u8 *mw_eeprom_read_range(struct mw_eeprom_chip *chip, unsigned int offset, size_t len,
				unsigned int *first, size_t *span)
{
	u8 *words;
	int ret;

	*first = round_down(offset, chip->word_size);
	*span = round_up(offset + len, chip->word_size) - *first;
	words = kzalloc(*span, GFP_KERNEL);
	if (!words)
		return ERR_PTR(-ENOMEM);

	ret = mw_eeprom_write_disable(chip);
	if (!ret)
		ret = mw_eeprom_read_words(chip, *first, words, *span);
	if (ret) {
		kfree(words);
		return ERR_PTR(ret);
	}

	return words;
}

int mw_eeprom_read(struct mw_eeprom_chip *chip, unsigned int offset, u8 *buf, size_t len)
{
	unsigned int first;
	size_t span;
	u8 *words = mw_eeprom_read_range(chip, offset, len, &first, &span);

	if (IS_ERR(words))
		return PTR_ERR(words);

	memcpy(buf, words + offset - first, len);
	kfree(words);

	return 0;
}

/* Write a range of bytes. If @buf is NULL, erase the range, which must then be whole words. */
int mw_eeprom_write(struct mw_eeprom_chip *chip, unsigned int offset, const u8 *buf, size_t len)
{
	unsigned int first;
	size_t span;
	u8 *old = mw_eeprom_read_range(chip, offset, len, &first, &span), *words;
	int ret = -ENOMEM;

	if (IS_ERR(old))
		return PTR_ERR(old);

	words = kmemdup(old, span, GFP_KERNEL);
	if (words) {
		if (buf)
			memcpy(words + offset - first, buf, len);
		else
			memset(words, 0xff, span);
		ret = mw_eeprom_program_words(chip, buf ? MW_EEPROM_WRITE : MW_EEPROM_ERASE, first,
					      old, words, span);
	}
	kfree(words);
	kfree(old);

	return ret;
}

int mw_eeprom_erase_all(struct mw_eeprom_chip *chip)
{
	return mw_eeprom_program_all(chip, MW_EEPROM_ERAL, 0xffff);
}

int mw_eeprom_write_all(struct mw_eeprom_chip *chip, u16 word)
{
	return mw_eeprom_program_all(chip, MW_EEPROM_WRAL, word);
}
