/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Helpers for the words in SPI transfer buffers, and for "runs": strings of bits of any
 * length, packed into bytes in the order in which they go on the wire.
 */
#ifndef FEWWIRE_SPI_BITS_H
#define FEWWIRE_SPI_BITS_H

#include <linux/bits.h>
#include <linux/fewwire-compat.h>
#include <linux/spi/spi.h>

/* Return the number of bytes that a word of @bits bits takes in a transfer's buffer. */
static inline unsigned int spi_word_size(unsigned int bits)
{
	if (bits <= 8)
		return 1;
	if (bits <= 16)
		return 2;

	return 4;
}

static inline u32 spi_word_load(const void *buf, unsigned int size)
{
	if (size == 1)
		return *(const u8 *)buf;
	if (size == 2)
		return get_unaligned((const u16 *)buf);

	return get_unaligned((const u32 *)buf);
}

static inline void spi_word_store(void *buf, unsigned int size, u32 word)
{
	if (size == 1)
		*(u8 *)buf = word;
	else if (size == 2)
		put_unaligned(word, (u16 *)buf);
	else
		put_unaligned(word, (u32 *)buf);
}

/* Return bit @index of a run. Bit 0 is the most significant bit of the first byte. */
static inline bool spi_bit_get(const u8 *run, size_t index)
{
	return run[index / 8] & (0x80 >> index % 8);
}

static inline void spi_bit_put(u8 *run, size_t index, bool value)
{
	u8 mask = 0x80 >> index % 8;

	if (value)
		run[index / 8] |= mask;
	else
		run[index / 8] &= ~mask;
}

/*
 * Return the number of clocks that it takes to send a run of @bits bits. The bits beyond
 * the last whole byte go out as one short word if the controller supports that word size.
 * Otherwise the run is padded to whole bytes.
 */
static inline size_t spi_run_clocks(struct spi_device *spi, size_t bits)
{
	if (bits % 8 && spi_is_bpw_supported(spi, bits % 8))
		return bits;

	return round_up(bits, 8);
}

/*
 * Add a run of @clocks bits to @msg, as up to two transfers: one for the whole bytes and
 * one for the odd bits that remain. @run supplies the buffers and all other settings, and
 * @xfers is the storage for the two transfers. The odd bits are the low bits of the first
 * byte if @odd_first is set, and otherwise the low bits of the last byte.
 */
static inline void spi_message_add_run(struct spi_message *msg, struct spi_transfer xfers[2],
				       struct spi_transfer run, size_t clocks, bool odd_first)
{
	unsigned int odd_index = odd_first ? 0 : 1;
	size_t offset = 0;
	unsigned int i;

	for (i = 0; i < 2; i++) {
		bool odd = i == odd_index;

		xfers[i] = run;
		xfers[i].tx_buf = run.tx_buf ? run.tx_buf + offset : NULL;
		xfers[i].rx_buf = run.rx_buf ? run.rx_buf + offset : NULL;
		if (odd) {
			xfers[i].bits_per_word = clocks % 8;
			xfers[i].len = clocks % 8 ? 1 : 0;
		} else {
			xfers[i].bits_per_word = 8;
			xfers[i].len = clocks / 8;
		}
		offset += xfers[i].len;
		if (xfers[i].len)
			spi_message_add_tail(&xfers[i], msg);
	}
}

#endif /* FEWWIRE_SPI_BITS_H */
