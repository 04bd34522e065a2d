/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The format of a character, which the receiver and the transmitter share. Bits are numbered from
 * the start bit, which is bit 0. A level is true for mark, and times are in nanoseconds.
 */
#ifndef SERIAL_FORMAT_H
#define SERIAL_FORMAT_H

#include <linux/bitops.h>
#include <linux/math.h>
#include <linux/termios.h>
#include <linux/time64.h>

#define SERIAL_FORMAT_FLAGS	(CSIZE | CSTOPB | PARENB | PARODD | CMSPAR)

/**
 * struct serial_format - a baud rate and a framing
 * @cflag: the SERIAL_FORMAT_FLAGS of the termios c_cflag
 * @bit_ns: the length of a bit
 * @frame_ns: the length of a character, from its start bit to the end of all its stop bits
 * @data_bits: the number of data bits, from 5 to 8
 * @stop_bit: the number of the first stop bit
 */
struct serial_format {
	tcflag_t cflag;
	s32 bit_ns;
	s32 frame_ns;
	u8 data_bits;
	u8 stop_bit;
};

static inline struct serial_format serial_format(unsigned int baud, tcflag_t cflag)
{
	struct serial_format format = {
		.cflag = cflag & SERIAL_FORMAT_FLAGS,
		.bit_ns = DIV_ROUND_CLOSEST(NSEC_PER_SEC, baud),
		.data_bits = 5 + (cflag & CSIZE) / CS6,
	};

	format.stop_bit = 1 + format.data_bits;
	if (cflag & PARENB)
		format.stop_bit++;
	format.frame_ns = (format.stop_bit + (cflag & CSTOPB ? 2 : 1)) * format.bit_ns;

	return format;
}

/* Return the levels of the character for @byte, from its start bit to its first stop bit. */
static inline u16 serial_char_bits(const struct serial_format *format, u8 byte)
{
	u8 data = byte & (BIT(format->data_bits) - 1);
	u16 levels = data << 1 | BIT(format->stop_bit);
	bool parity = format->cflag & PARODD;

	if (!(format->cflag & CMSPAR))
		parity ^= hweight8(data) & 1;
	if (format->cflag & PARENB && parity)
		levels |= BIT(format->stop_bit - 1);

	return levels;
}

#endif /* SERIAL_FORMAT_H */
