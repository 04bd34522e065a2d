/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Encoding and decoding of the bit-stuffed part of a CAN frame, from the start of frame (SOF) to
 * the end of the CRC sequence. In this interface, a bit is true if it is recessive.
 */
#ifndef CAN_GPIO_CODEC_H
#define CAN_GPIO_CODEC_H

#include <linux/bitmap.h>
#include <linux/can.h>
#include <linux/types.h>

/* The length of the longest frame on the wire, including stuff bits and the end of frame. */
#define CAN_MAX_BITS		160
/* A stuff bit follows this many equal bits. */
#define CAN_STUFF_RUN		5
#define CAN_CRC_BITS		15

/* Bit positions in standard and extended frames. SOF is bit 0, and stuff bits do not count. */
#define CAN_AT_RTR		12
#define CAN_AT_IDE		13
#define CAN_AT_FDF		14
#define CAN_AT_DATA		19
#define CAN_AT_EXT_RTR		32
#define CAN_AT_EXT_FDF		33
#define CAN_AT_EXT_DATA		39

/**
 * struct can_bits - a string of bits
 * @map: the bits, in the order of transmission
 * @len: the number of bits
 */
struct can_bits {
	DECLARE_BITMAP(map, CAN_MAX_BITS);
	unsigned int len;
};

/**
 * struct can_codec - the state of decoding one frame
 * @header: the bits from SOF to the end of the control field, with the latest in bit 0
 * @data: the bits of the data field, with the latest in bit 0
 * @crc: the CRC register, which is 0 after the CRC sequence of a correct frame
 * @pos: the number of bits so far, without stuff bits
 * @data_at: the position of the data field. A standard frame is assumed until the IDE bit.
 * @len: the number of bits up to the end of the CRC sequence, or U8_MAX until the DLC is known
 * @run: the number of consecutive equal bits, including stuff bits
 * @last: the level of the last bit
 */
struct can_codec {
	u64 header;
	u64 data;
	u16 crc;
	u8 pos;
	u8 data_at;
	u8 len;
	u8 run;
	bool last;
};

enum can_codec_result {
	CAN_CODEC_MORE,
	CAN_CODEC_DONE,
	CAN_CODEC_STUFF_ERROR,
};

static inline void can_codec_init(struct can_codec *codec)
{
	*codec = (struct can_codec){ .data_at = CAN_AT_DATA, .len = U8_MAX };
}

static inline bool can_codec_stuff_bit_due(const struct can_codec *codec)
{
	return codec->run == CAN_STUFF_RUN;
}

/*
 * Return whether the last bit was a recessive FDF bit, which marks a CAN FD frame. CAN 2.0 calls
 * that bit r0 in a standard frame and r1 in an extended one.
 */
static inline bool can_codec_is_fd(const struct can_codec *codec)
{
	unsigned int fdf = codec->data_at == CAN_AT_DATA ? CAN_AT_FDF : CAN_AT_EXT_FDF;

	return codec->pos == fdf + 1 && codec->header & 1;
}

/*
 * Return the next bit to transmit, which may be a stuff bit. @bits is the encoded frame, and @codec
 * has decoded the part of it that has been sent.
 */
static inline bool can_codec_next_tx_bit(const struct can_codec *codec, const struct can_bits *bits)
{
	if (can_codec_stuff_bit_due(codec))
		return !codec->last;

	return test_bit(codec->pos, bits->map);
}

void can_codec_encode(const struct can_frame *frame, u8 dlc, struct can_bits *bits);
enum can_codec_result can_codec_add_bit(struct can_codec *codec, bool bit);
u8 can_codec_unpack(const struct can_codec *codec, struct can_frame *frame);
bool can_codec_in_arbitration(const struct can_codec *codec);
u8 can_codec_location(const struct can_codec *codec);

#endif /* CAN_GPIO_CODEC_H */
