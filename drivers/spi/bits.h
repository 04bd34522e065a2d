/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Helpers for the words in SPI transfer buffers, and for bit strings. A bit string has any
 * length, and is packed into bytes in the order in which its bits go on the wire.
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

/* Return bit @index of a bit string. Bit 0 is the most significant bit of the first byte. */
static inline bool spi_bit_get(const u8 *string, size_t index)
{
	return string[index / 8] & (0x80 >> index % 8);
}

static inline void spi_bit_put(u8 *string, size_t index, bool value)
{
	u8 mask = 0x80 >> index % 8;

	if (value)
		string[index / 8] |= mask;
	else
		string[index / 8] &= ~mask;
}

/*
 * Return the number of clocks that it takes to send a string of @bits bits. The bits that do
 * not fill a byte go out as one short word if the controller supports that word size.
 * Otherwise the string is padded to whole bytes.
 */
static inline size_t spi_clocks_for_bits(struct spi_device *spi, size_t bits)
{
	if (bits % 8 && spi_is_bpw_supported(spi, bits % 8))
		return bits;

	return round_up(bits, 8);
}

/*
 * Add a string of @clocks bits to @msg, as up to two transfers: one for the whole bytes, and
 * one short word for the remaining "odd" bits. @template supplies the buffers and all other
 * settings, and @xfers is the storage for the two transfers. The odd bits are the low bits of
 * the first byte if @odd_first is set, and otherwise the low bits of the last byte.
 */
static inline void spi_message_add_bits(struct spi_message *msg, struct spi_transfer xfers[2],
					struct spi_transfer template, size_t clocks, bool odd_first)
{
	unsigned int odd_index = odd_first ? 0 : 1;
	size_t offset = 0;
	unsigned int i;

	for (i = 0; i < 2; i++) {
		bool odd = i == odd_index;

		xfers[i] = template;
		xfers[i].tx_buf = template.tx_buf ? template.tx_buf + offset : NULL;
		xfers[i].rx_buf = template.rx_buf ? template.rx_buf + offset : NULL;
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
