/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The stuffed part of a CAN frame, from its start bit to the end of its CRC.
 * A bit is true if it is recessive.
 */
#ifndef CAN_GPIO_CODEC_H
#define CAN_GPIO_CODEC_H

#include <linux/bitmap.h>
#include <linux/can.h>
#include <linux/types.h>

/* The longest frame on the wire, with its stuff bits and its end. */
#define CAN_MAX_BITS		160
#define CAN_STUFF_RUN		5
#define CAN_CRC_BITS		15

/* Where things are, counted from the start bit without stuff bits. */
#define CAN_AT_RTR		12
#define CAN_AT_IDE		13
#define CAN_AT_FDF		14
#define CAN_AT_DATA		19
#define CAN_AT_EXT_RTR		32
#define CAN_AT_EXT_FDF		33
#define CAN_AT_EXT_DATA		39

/**
 * struct can_bits - a string of bits
 * @map: the bits
 * @len: how many
 */
struct can_bits {
	DECLARE_BITMAP(map, CAN_MAX_BITS);
	unsigned int len;
};

/**
 * struct can_codec - a frame, as far as it has been read
 * @header: the bits before the data, the latest in bit 0
 * @data: the same for the data
 * @crc: the remainder so far, which is 0 at the end of a sound frame
 * @pos: how many bits there have been, without stuff bits
 * @data_at: the length of the header, as far as is known
 * @len: the length of it all, once the header is complete
 * @run: how many equal bits there have just been
 * @last: their level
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

static inline void can_codec_begin(struct can_codec *codec)
{
	*codec = (struct can_codec){ .data_at = CAN_AT_DATA, .len = U8_MAX };
}

static inline bool can_codec_stuffs(const struct can_codec *codec)
{
	return codec->run == CAN_STUFF_RUN;
}

/* Whether the last bit was a recessive FDF, which CAN 2.0 calls r0 or r1. */
static inline bool can_codec_is_fd(const struct can_codec *codec)
{
	return codec->pos == (codec->data_at == CAN_AT_DATA ? CAN_AT_FDF : CAN_AT_EXT_FDF) + 1 &&
	       codec->header & 1;
}

/* The next bit on the wire, for a sender whose @bits have been read back so far. */
static inline bool can_codec_next(const struct can_codec *codec, const struct can_bits *bits)
{
	return can_codec_stuffs(codec) ? !codec->last : test_bit(codec->pos, bits->map);
}

void can_codec_encode(const struct can_frame *frame, u8 dlc, struct can_bits *bits);
enum can_codec_result can_codec_take(struct can_codec *codec, bool bit);
u8 can_codec_unpack(const struct can_codec *codec, struct can_frame *frame);
bool can_codec_arbitrates(const struct can_codec *codec);
u8 can_codec_location(const struct can_codec *codec);

#endif /* CAN_GPIO_CODEC_H */
