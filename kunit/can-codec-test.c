// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of the encoding and decoding of CAN frames.
 */

#include <kunit/test.h>

#include "../drivers/can/codec.c"
#include "can-frames.h"

/* Decode @wire. Return the frame's length in bits, or 0 if it has a stuff or CRC error. */
static unsigned int read_frame(struct can_codec *codec, const struct can_bits *wire)
{
	enum can_codec_result result = CAN_CODEC_MORE;
	unsigned int bit = 0;

	can_codec_init(codec);
	while (result == CAN_CODEC_MORE && bit < wire->len)
		result = can_codec_add_bit(codec, test_bit(bit++, wire->map));

	return result == CAN_CODEC_DONE && !codec->crc ? bit : 0;
}

static void worked_examples(struct kunit *test)
{
	static const struct {
		struct can_frame frame;
		const char *wire;
	} examples[] = {
		{ { .can_id = 0x123, .len = 2, .data = { 0x55, 0xaa } },
		  "000100100011000001100101010110101010001000010010101" },
		/* A stuff bit follows its CRC. */
		{ { .can_id = 0x017 }, "0000010010111000001001010010000111110" },
		{ { .can_id = 0x1fbfffff | CAN_EFF_FLAG | CAN_RTR_FLAG },
		  "0111110101111101111101111101111101111100000100101110010111001" },
	};
	struct can_bits wire = { };
	unsigned int i, n;
	u16 crc = 0;

	/* The check value of CRC-15/CAN. */
	for (i = '1'; i <= '9'; i++)
		crc = can_bits_append(&wire, crc, i, BITS_PER_BYTE);
	KUNIT_EXPECT_EQ(test, crc, 0x059e);

	for (i = 0; i < ARRAY_SIZE(examples); i++) {
		wire = stuffed(&examples[i].frame);
		KUNIT_ASSERT_EQ(test, wire.len, strlen(examples[i].wire));
		for (n = 0; n < wire.len; n++)
			KUNIT_ASSERT_EQ(test, '0' + test_bit(n, wire.map), examples[i].wire[n]);
	}
}

static void frames_come_back_unless_a_bit_flips(struct kunit *test)
{
	struct rnd_state random;
	struct can_codec codec;
	struct can_frame frame;
	struct can_bits wire;
	unsigned int i;

	prandom_seed_state(&random, 1);
	for (i = 0; i < 500; i++) {
		frame = random_frame(&random);
		wire = stuffed(&frame);
		KUNIT_ASSERT_EQ(test, read_frame(&codec, &wire), wire.len);
		KUNIT_ASSERT_TRUE(test, decoded_as(&codec, &frame));
		__change_bit(draw(&random, wire.len), wire.map);
		KUNIT_ASSERT_EQ(test, read_frame(&codec, &wire), 0);
	}
}

static struct kunit_case can_codec_cases[] = {
	KUNIT_CASE(worked_examples),
	KUNIT_CASE(frames_come_back_unless_a_bit_flips),
	{ }
};

static struct kunit_suite can_codec_suite = {
	.name = "can-codec",
	.test_cases = can_codec_cases,
};

kunit_test_suite(can_codec_suite);

MODULE_DESCRIPTION("KUnit tests of CAN frames");
MODULE_LICENSE("GPL");
