// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of the CAN data link layer. Two nodes share a bus that advances one bit at a time.
 */

#include <kunit/test.h>

#include "../drivers/can/codec.c"
#include "../drivers/can/events.c"
#include "../drivers/can/fault.c"
#include "../drivers/can/link.c"
#include "can-frames.h"

static const struct can_frame plain = { .can_id = 0x123, .len = 2, .data = { 0x55, 0xaa } };

struct node {
	struct can_link link;
	unsigned int events[CAN_EVENT_STATE + 1];
	struct can_event last[CAN_EVENT_STATE + 1];
	unsigned int dominant;
	bool unread;
};

struct bus {
	struct node a, b;
};

enum force { FREE, LOW, HIGH };

static void node_step(struct node *node, bool dominant)
{
	struct can_event event;

	node->dominant += node->link.tx_dominant;
	can_link_bit(&node->link, dominant);
	while (!node->unread && kfifo_get(&node->link.events, &event)) {
		node->events[event.type]++;
		node->last[event.type] = event;
	}
}

/* Advance the bus by @bits bits. Unless @force is FREE, it overrides what the nodes send. */
static void run(struct bus *bus, unsigned int bits, enum force force)
{
	bool dominant;

	while (bits--) {
		if (force == FREE)
			dominant = bus->a.link.tx_dominant || bus->b.link.tx_dominant;
		else
			dominant = force == LOW;
		node_step(&bus->a, dominant);
		node_step(&bus->b, dominant);
	}
}

/* Reset the bus and run it until node A is about to send the SOF of @frame. */
static struct bus *begin(struct kunit *test, const struct can_frame *frame, u32 mode_a, u32 mode_b)
{
	struct bus *bus = test->priv;

	memset(bus, 0, sizeof(*bus));
	can_link_init(&bus->a.link, mode_a);
	can_link_init(&bus->b.link, mode_b);
	can_link_request(&bus->a.link, frame, frame->len);
	run(bus, CAN_IDLE_BITS, FREE);

	return bus;
}

/* Return @frame's arbitration field as a number. The lower number wins. */
static u64 rank(const struct can_frame *frame)
{
	u64 id = frame->can_id & CAN_EFF_MASK, remote = !!(frame->can_id & CAN_RTR_FLAG);

	if (frame->can_id & CAN_EFF_FLAG)
		return id >> 18 << 21 | 3 << 19 | (id & GENMASK(17, 0)) << 1 | remote;

	return id << 21 | remote << 20;
}

static void the_lower_identifier_wins_and_both_arrive(struct kunit *test)
{
	struct can_frame ours, theirs;
	struct rnd_state random;
	struct bus *bus;
	unsigned int i;

	prandom_seed_state(&random, 1);
	for (i = 0; i < 60; i++) {
		ours = random_frame(&random);
		theirs = random_frame(&random);
		if (rank(&ours) == rank(&theirs))
			continue;

		bus = begin(test, &ours, 0, 0);
		can_link_request(&bus->b.link, &theirs, theirs.len);
		run(bus, stuffed(&ours).len + stuffed(&theirs).len + 2 * 13, FREE);
		KUNIT_ASSERT_EQ(test, bus->a.events[CAN_EVENT_ARB_LOST],
				rank(&ours) > rank(&theirs));
		KUNIT_ASSERT_EQ(test, bus->a.events[CAN_EVENT_SENT], 1);
		KUNIT_ASSERT_EQ(test, bus->b.events[CAN_EVENT_SENT], 1);
		KUNIT_ASSERT_TRUE(test,
				  decoded_as(&bus->a.last[CAN_EVENT_RECEIVED].codec, &theirs));
		KUNIT_ASSERT_TRUE(test, decoded_as(&bus->b.last[CAN_EVENT_RECEIVED].codec, &ours));
	}
}

/*
 * Each case forces the bus for some bits, at an offset from the CRC delimiter. The expected
 * counters are those after the frame has been repeated, which takes 1 off each.
 */
static void each_error_changes_the_counters(struct kunit *test)
{
	static const struct {
		int at;
		unsigned int bits;
		enum force force;
		u8 error;
		u16 tec, rec, copies;
	} cases[] = {
		/* In the data, at the CRC delimiter, and in the acknowledge slot. */
		{ -30, 6, LOW, CAN_ERR_PROT_BIT | CAN_ERR_PROT_BIT1, 7, 0, 1 },
		{ 0, 1, LOW, CAN_ERR_PROT_FORM, 7, 0, 1 },
		{ 1, 1, HIGH, 0, 7, 0, 1 },
		/* In the last two bits of the frame, and in the intermission. */
		{ 8, 1, LOW, CAN_ERR_PROT_FORM, 7, 0, 1 },
		{ 9, 1, LOW, CAN_ERR_PROT_FORM, 7, 0, 2 },
		{ 11, 1, LOW, CAN_ERR_PROT_OVERLOAD, 0, 0, 1 },
		/* After the flag, every eighth dominant bit counts, and a receiver's first. */
		{ 0, 14, LOW, CAN_ERR_PROT_FORM, 7, 8, 1 },
		{ 0, 15, LOW, CAN_ERR_PROT_FORM, 15, 16, 1 },
		{ 0, 23, LOW, CAN_ERR_PROT_FORM, 23, 24, 1 },
		/* A bit error in the flag. */
		{ 1, 2, HIGH, CAN_ERR_PROT_BIT | CAN_ERR_PROT_BIT0, 15, 8, 1 },
	};
	struct bus *bus;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		bus = begin(test, &plain, 0, 0);
		run(bus, stuffed(&plain).len + cases[i].at, FREE);
		run(bus, cases[i].bits, cases[i].force);
		run(bus, 120, FREE);
		KUNIT_EXPECT_EQ_MSG(test, bus->a.last[CAN_EVENT_ERROR].error,
				    cases[i].error | CAN_ERR_PROT_TX, "case %u", i);
		KUNIT_EXPECT_EQ_MSG(test, bus->a.link.tec, cases[i].tec, "case %u", i);
		KUNIT_EXPECT_EQ_MSG(test, bus->b.link.rec, cases[i].rec, "case %u", i);
		KUNIT_EXPECT_EQ_MSG(test, bus->b.events[CAN_EVENT_RECEIVED], cases[i].copies,
				    "case %u", i);
		KUNIT_EXPECT_EQ(test, bus->a.events[CAN_EVENT_SENT], 1);
	}

	/* A stuff error during arbitration does not raise the transmit error counter. */
	bus = begin(test, &(struct can_frame){ }, 0, 0);
	run(bus, 6, LOW);
	KUNIT_EXPECT_EQ(test, bus->a.last[CAN_EVENT_ERROR].error,
			CAN_ERR_PROT_STUFF | CAN_ERR_PROT_TX);
	KUNIT_EXPECT_EQ(test, bus->a.link.tec, 0);
	KUNIT_EXPECT_EQ(test, bus->b.link.rec, 1);
}

static void a_wrong_crc_is_flagged_after_the_delimiter(struct kunit *test)
{
	struct bus *bus = begin(test, &plain, CAN_CTRLMODE_PRESUME_ACK, 0);

	__change_bit(bus->a.link.requests[0].len - 1, bus->a.link.requests[0].map);
	while (bus->b.link.field != CAN_FIELD_ACK_DELIMITER)
		run(bus, 1, FREE);
	KUNIT_EXPECT_EQ(test, bus->b.dominant, 0);
	run(bus, 1 + CAN_FLAG_BITS, FREE);
	KUNIT_EXPECT_EQ(test, bus->b.dominant, CAN_FLAG_BITS);
	KUNIT_EXPECT_EQ(test, bus->b.last[CAN_EVENT_ERROR].location, CAN_ERR_PROT_LOC_CRC_SEQ);
}

/* The CRC is linear, so flipping its bits by a pattern leaves that pattern's own remainder. */
static void each_bit_of_the_remainder_counts(struct kunit *test)
{
	struct can_bits scratch, *request;
	unsigned int flips, i, tried = 0;
	struct bus *bus;

	for (flips = 1; flips < BIT(CAN_CRC_BITS); flips++) {
		scratch.len = 0;
		if (!is_power_of_2(can_bits_append(&scratch, 0, flips, CAN_CRC_BITS)))
			continue;

		bus = begin(test, &plain, CAN_CTRLMODE_PRESUME_ACK, 0);
		request = &bus->a.link.requests[0];
		for (i = 0; i < CAN_CRC_BITS; i++)
			if (flips & BIT(i))
				__change_bit(request->len - 1 - i, request->map);
		while (bus->b.link.field != CAN_FIELD_ACK_DELIMITER)
			run(bus, 1, FREE);
		KUNIT_EXPECT_EQ(test, bus->b.dominant, 0);
		run(bus, 1 + CAN_FLAG_BITS, FREE);
		KUNIT_EXPECT_EQ(test, bus->b.last[CAN_EVENT_ERROR].location,
				CAN_ERR_PROT_LOC_CRC_SEQ);
		tried++;
	}
	KUNIT_EXPECT_EQ(test, tried, CAN_CRC_BITS);
}

static void r0_and_srr_may_have_either_level(struct kunit *test)
{
	static const struct can_frame extended = { .can_id = 0x1234567 | CAN_EFF_FLAG };
	static const u8 flips[] = { CAN_AT_RTR, CAN_AT_EXT_FDF + 1 };
	struct can_bits *request, changed;
	unsigned int i, n;
	struct bus *bus;
	u16 crc;

	for (i = 0; i < ARRAY_SIZE(flips); i++) {
		bus = begin(test, &extended, 0, 0);
		request = &bus->a.link.requests[0];
		for (n = 0, crc = 0, changed.len = 0; n < CAN_AT_EXT_DATA; n++)
			crc = can_bits_append(&changed, crc,
					      test_bit(n, request->map) ^ (n == flips[i]), 1);
		can_bits_append(&changed, 0, crc, CAN_CRC_BITS);
		*request = changed;

		run(bus, CAN_MAX_BITS, FREE);
		KUNIT_EXPECT_EQ(test, bus->b.events[CAN_EVENT_ERROR], 0);
		KUNIT_EXPECT_TRUE(test,
				  decoded_as(&bus->b.last[CAN_EVENT_RECEIVED].codec, &extended));
	}
}

static void a_delimiters_last_bit_may_begin_an_overload(struct kunit *test)
{
	unsigned int recessive;
	struct bus *bus;

	for (recessive = 6; recessive <= 7; recessive++) {
		bus = begin(test, &plain, 0, 0);
		run(bus, stuffed(&plain).len, FREE);
		run(bus, 1, LOW);
		run(bus, CAN_FLAG_BITS + recessive, FREE);
		run(bus, 1, LOW);
		KUNIT_EXPECT_TRUE(test, bus->a.link.tx_dominant && bus->b.link.tx_dominant);
		KUNIT_EXPECT_EQ(test, bus->b.last[CAN_EVENT_ERROR].error,
				recessive == 7 ? CAN_ERR_PROT_OVERLOAD : CAN_ERR_PROT_FORM);
		KUNIT_EXPECT_EQ(test, bus->a.link.tec, recessive == 7 ? 8 : 16);
		KUNIT_EXPECT_EQ(test, bus->b.link.rec, recessive == 7 ? 1 : 2);
	}
}

/*
 * The last bit of the intermission is dominant. An error-active node takes it as its own SOF. An
 * error-passive node that has just sent must receive that frame instead.
 */
static void an_early_start_bit_serves_a_waiting_sender(struct kunit *test)
{
	unsigned int passive;
	struct bus *bus;

	for (passive = 0; passive < 2; passive++) {
		bus = begin(test, &plain, 0, 0);
		bus->a.link.tec = passive ? 200 : 0;
		can_link_request(&bus->a.link, &plain, plain.len);
		run(bus, stuffed(&plain).len + 12, FREE);
		run(bus, 1, LOW);
		KUNIT_EXPECT_EQ(test, bus->a.link.codec.pos, 1);
		KUNIT_EXPECT_EQ(test, bus->a.link.sending, !passive);
		run(bus, stuffed(&plain).len + 9, FREE);
		KUNIT_EXPECT_EQ(test, bus->a.events[CAN_EVENT_SENT], 2 - passive);
	}
}

static void a_passive_flag_that_is_overwritten_counts(struct kunit *test)
{
	struct bus *bus = begin(test, &plain, 0, CAN_CTRLMODE_LISTENONLY);

	bus->a.link.tec = 128;
	run(bus, stuffed(&plain).len + 2, FREE);
	bus->a.dominant = 0;
	run(bus, 2, FREE);
	KUNIT_EXPECT_EQ(test, bus->a.link.tec, 128);
	run(bus, 1, LOW);
	KUNIT_EXPECT_EQ(test, bus->a.link.tec, 136);

	/* The passive flag lasts until six consecutive bits have been equal. */
	run(bus, 5, FREE);
	KUNIT_EXPECT_EQ(test, bus->a.link.field, CAN_FIELD_PASSIVE_FLAG);
	run(bus, 1, FREE);
	KUNIT_EXPECT_EQ(test, bus->a.link.field, CAN_FIELD_AFTER_FLAG);
	KUNIT_EXPECT_EQ(test, bus->a.dominant, 0);
}

static void a_lone_node_stays_passive(struct kunit *test)
{
	struct bus *bus = begin(test, &plain, 0, CAN_CTRLMODE_LISTENONLY);
	unsigned int attempt = stuffed(&plain).len + 2 + CAN_FLAG_BITS + CAN_IDLE_BITS;

	run(bus, 16 * attempt, FREE);
	KUNIT_EXPECT_EQ(test, bus->a.link.tec, 128);
	/* Each further attempt waits 8 bits more. */
	run(bus, 20 * (attempt + 8), FREE);
	KUNIT_EXPECT_EQ(test, bus->a.events[CAN_EVENT_ERROR], 36);
	run(bus, 7, FREE);
	KUNIT_EXPECT_FALSE(test, bus->a.link.tx_dominant);
	run(bus, 1, FREE);
	KUNIT_EXPECT_TRUE(test, bus->a.link.tx_dominant);
	KUNIT_EXPECT_EQ(test, bus->a.link.tec, 128);
	KUNIT_EXPECT_EQ(test, bus->b.dominant + bus->b.link.rec, 0);

	bus = begin(test, &plain, CAN_CTRLMODE_ONE_SHOT, CAN_CTRLMODE_LISTENONLY);
	run(bus, 3 * attempt, FREE);
	KUNIT_EXPECT_EQ(test, bus->a.events[CAN_EVENT_DROPPED], 1);
	KUNIT_EXPECT_EQ(test, bus->a.link.tec, 8);
}

static void bus_off_ends_after_128_idle_times(struct kunit *test)
{
	struct bus *bus = begin(test, &plain, 0, 0);

	run(bus, 400, LOW);
	KUNIT_EXPECT_EQ(test, bus->b.link.rec, 255);
	bus = begin(test, &plain, 0, 0);
	run(bus, 25, FREE);
	run(bus, 300, LOW);
	KUNIT_ASSERT_EQ(test, bus->a.link.field, CAN_FIELD_BUS_OFF);
	KUNIT_EXPECT_EQ(test, bus->a.events[CAN_EVENT_STATE], 3);

	bus->a.link.restart = true;
	bus->a.dominant = 0;
	run(bus, 128 * CAN_IDLE_BITS - 1, FREE);
	KUNIT_EXPECT_EQ(test, bus->a.link.tec, 256);
	KUNIT_EXPECT_EQ(test, bus->a.dominant, 0);
	run(bus, 100, FREE);
	KUNIT_EXPECT_EQ(test, bus->a.events[CAN_EVENT_SENT], 1);
	KUNIT_EXPECT_EQ(test, bus->a.link.tec, 0);
	KUNIT_EXPECT_EQ(test, bus->b.link.rec, 127);
}

static void no_request_ends_after_bus_off(struct kunit *test)
{
	struct bus *bus = begin(test, &plain, CAN_CTRLMODE_ONE_SHOT, 0);

	bus->a.link.tec = CAN_BUS_OFF_THRESHOLD - 1;
	run(bus, 1, HIGH);
	KUNIT_EXPECT_EQ(test, bus->a.link.field, CAN_FIELD_BUS_OFF);
	KUNIT_EXPECT_EQ(test, bus->a.events[CAN_EVENT_DROPPED], 0);
}

static void a_frame_without_room_is_not_acknowledged(struct kunit *test)
{
	struct bus *bus = begin(test, &plain, 0, 0);
	unsigned int i;

	bus->b.unread = true;
	for (i = 0; i < CAN_LINK_EVENTS; i++) {
		run(bus, stuffed(&plain).len + 14, FREE);
		if (!can_link_has_request(&bus->a.link))
			can_link_request(&bus->a.link, &plain, plain.len);
	}
	KUNIT_EXPECT_GT(test, bus->b.link.overruns, 0);
	KUNIT_EXPECT_EQ(test, bus->a.events[CAN_EVENT_SENT], kfifo_len(&bus->b.link.events));
}

static int can_link_test_init(struct kunit *test)
{
	test->priv = kunit_kzalloc(test, sizeof(struct bus), GFP_KERNEL);

	return test->priv ? 0 : -ENOMEM;
}

static struct kunit_case can_link_cases[] = {
	KUNIT_CASE(the_lower_identifier_wins_and_both_arrive),
	KUNIT_CASE(each_error_changes_the_counters),
	KUNIT_CASE(a_wrong_crc_is_flagged_after_the_delimiter),
	KUNIT_CASE(each_bit_of_the_remainder_counts),
	KUNIT_CASE(r0_and_srr_may_have_either_level),
	KUNIT_CASE(a_delimiters_last_bit_may_begin_an_overload),
	KUNIT_CASE(an_early_start_bit_serves_a_waiting_sender),
	KUNIT_CASE(a_passive_flag_that_is_overwritten_counts),
	KUNIT_CASE(a_lone_node_stays_passive),
	KUNIT_CASE(bus_off_ends_after_128_idle_times),
	KUNIT_CASE(no_request_ends_after_bus_off),
	KUNIT_CASE(a_frame_without_room_is_not_acknowledged),
	{ }
};

static struct kunit_suite can_link_suite = {
	.name = "can-link",
	.init = can_link_test_init,
	.test_cases = can_link_cases,
};

kunit_test_suite(can_link_suite);

MODULE_DESCRIPTION("KUnit tests of the rules of CAN");
MODULE_LICENSE("GPL");
