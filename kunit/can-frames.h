/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Helpers that make and compare frames, for the CAN suites.
 */
#ifndef KUNIT_CAN_FRAMES_H
#define KUNIT_CAN_FRAMES_H

#include <linux/prandom.h>

#include "../drivers/can/codec.h"

static inline u32 draw(struct rnd_state *random, u32 limit)
{
	return prandom_u32_state(random) % limit;
}

/* Return a random frame. The hard cases, low identifiers and runs of equal bits, are frequent. */
static inline struct can_frame random_frame(struct rnd_state *random)
{
	struct can_frame frame = { .len = draw(random, CAN_MAX_DLEN + 1) };
	u32 id = prandom_u32_state(random) >> draw(random, 32);
	unsigned int i;

	frame.can_id = draw(random, 2) ? id & CAN_SFF_MASK : (id & CAN_EFF_MASK) | CAN_EFF_FLAG;
	if (!draw(random, 8))
		frame.can_id |= CAN_RTR_FLAG;
	else
		for (i = 0; i < frame.len; i++)
			frame.data[i] = draw(random, 2) ? draw(random, 256) : -draw(random, 2);

	return frame;
}

/* Return @frame as it is on the wire, with stuff bits, up to the end of the CRC sequence. */
static inline struct can_bits stuffed(const struct can_frame *frame)
{
	struct can_bits plain, wire = { };
	struct can_codec codec;
	bool bit;

	can_codec_encode(frame, frame->len, &plain);
	can_codec_init(&codec);
	do {
		bit = can_codec_next_tx_bit(&codec, &plain);
		__assign_bit(wire.len++, wire.map, bit);
	} while (can_codec_add_bit(&codec, bit) == CAN_CODEC_MORE);

	return wire;
}

/* Return whether @codec has decoded exactly @frame. */
static inline bool decoded_as(const struct can_codec *codec, const struct can_frame *frame)
{
	struct can_frame read = { };

	read.len = can_codec_unpack(codec, &read);

	return !memcmp(&read, frame, sizeof(read));
}

#endif /* KUNIT_CAN_FRAMES_H */
