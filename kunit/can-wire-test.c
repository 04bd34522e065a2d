// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of the CAN bit timing, on a simulated back end that is late by chosen amounts.
 */

#include <kunit/test.h>

#include "../drivers/can/codec.c"
#include "../drivers/can/events.c"
#include "../drivers/can/fault.c"
#include "../drivers/can/link.c"
#include "../drivers/can/wire.c"
#include "backend.h"
#include "can-frames.h"

#define BIT_NS		8000
#define SAMPLE_NS	6000
#define SJW_NS		1000
#define READ_NS		400
#define START		NSEC_PER_SEC
/* By this time the node has finished bus integration. */
#define FIRST_SOF	(START + 30 * BIT_NS)
#define FRAMES		8

/* From its tenth bit on, this frame reads as the valid frame 402#00. */
static const struct can_frame nested = { .can_id = 4, .len = 2, .data = { 0x01 } };
static const struct can_frame plain = { .can_id = 0x123, .len = 2, .data = { 0x55, 0xaa } };

struct rig {
	struct backend backend;
	struct can_wire wire;
	struct wave wave;
	struct wave written;
	struct rnd_state random;
	struct can_frame frames[FRAMES];
	s64 slots[FRAMES];
	unsigned int count;

	unsigned int events[CAN_EVENT_STATE + 1];
	unsigned int missed;
};

static void rig_event(struct backend *backend, const struct bitbang_event *event)
{
	can_wire_event(&container_of(backend, struct rig, backend)->wire, event, &backend->plan);
}

/* Reset the node and the back end, but keep the waveform. */
static void rig_restart(struct rig *rig)
{
	static const struct can_timing timing = {
		.bit_ns = BIT_NS,
		.sample_ns = SAMPLE_NS,
		.sjw_ns = SJW_NS,
		.read_ns = READ_NS,
	};

	can_wire_init(&rig->wire, &timing, 0);
	backend_start(&rig->backend, START);
	memset(rig->events, 0, sizeof(rig->events));
	rig->missed = 0;
	rig->written.count = 0;
}

static void rig_clear(struct rig *rig)
{
	rig->wave.count = 0;
	rig->wave.end = FIRST_SOF;
	rig->count = 0;
	rig_restart(rig);
}

static void rig_draw(struct rig *rig, const char *bits, u32 bit_ns)
{
	for (; *bits; bits++)
		wave_hold(&rig->wave, *bits == '1', bit_ns);
}

static void rig_add_bits(struct rig *rig, const struct can_bits *bits, u32 bit_ns)
{
	unsigned int i;

	for (i = 0; i < bits->len; i++)
		wave_hold(&rig->wave, test_bit(i, bits->map), bit_ns);
}

/* Append a frame that another node sends and a third node acknowledges. */
static void rig_add(struct rig *rig, const struct can_frame *frame, u32 bit_ns, u32 pause_ns)
{
	struct can_bits bits = stuffed(frame);

	rig_add_bits(rig, &bits, bit_ns);
	rig->frames[rig->count] = *frame;
	rig->slots[rig->count++] = rig->wave.end + bit_ns;
	rig_draw(rig, "10", bit_ns);
	wave_hold(&rig->wave, true, CAN_IDLE_BITS * bit_ns + pause_ns);
}

/* Run to the end of the waveform. Each received frame must be one of its frames, in order. */
static void rig_finish(struct kunit *test, struct rig *rig)
{
	struct can_event event;
	unsigned int next = 0;

	backend_poll(&rig->backend, max(rig->wave.end, rig->backend.now) + 12 * BIT_NS);
	while (kfifo_get(&rig->wire.link.events, &event)) {
		rig->events[event.type]++;
		if (event.type == CAN_EVENT_MISSED)
			rig->missed += event.frames;
		if (event.type != CAN_EVENT_RECEIVED)
			continue;

		while (next < rig->count && !decoded_as(&event.codec, &rig->frames[next]))
			next++;
		KUNIT_ASSERT_LT(test, next++, rig->count);
	}
}

/* Return whether every dominant pulse that the node sent began at the start of an ACK slot. */
static bool rig_only_acknowledged(const struct rig *rig)
{
	unsigned int edge, slot = 0;

	for (edge = 0; edge < rig->written.count; edge += 2) {
		while (abs(rig->written.edges[edge] - rig->slots[slot]) > BIT_NS / 3)
			if (++slot == rig->count)
				return false;
	}

	return true;
}

static void clocks_may_differ(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct can_frame frame;
	unsigned int i;
	u32 pause_ns;

	for (i = 0; i < 4; i++) {
		rig_clear(rig);
		while (rig->count < FRAMES) {
			frame = random_frame(&rig->random);
			pause_ns = i & 2 ? draw(&rig->random, 40 * BIT_NS) : 0;
			rig_add(rig, &frame, BIT_NS * (i & 1 ? 992 : 1008) / 1000, pause_ns);
		}
		rig_finish(test, rig);
		KUNIT_EXPECT_EQ(test, rig->events[CAN_EVENT_RECEIVED], FRAMES);
		KUNIT_EXPECT_EQ(test, rig->written.count, 2 * FRAMES);
		KUNIT_EXPECT_TRUE(test, rig_only_acknowledged(rig));
	}
}

static void rig_try_gap(struct kunit *test, struct rig *rig, s64 at, u32 gap_ns)
{
	rig_restart(rig);
	backend_poll(&rig->backend, at);
	/* No back end lets interrupts in while the output is dominant. */
	while (rig->backend.active)
		backend_sample(&rig->backend);
	rig->backend.now += gap_ns;
	rig_finish(test, rig);

	KUNIT_ASSERT_TRUE_MSG(test, rig_only_acknowledged(rig) && !rig->events[CAN_EVENT_ERROR] &&
			      !rig->wire.link.rec &&
			      rig->events[CAN_EVENT_RECEIVED] + rig->missed >= rig->count &&
			      (gap_ns > BIT_NS / 4 || !rig->missed),
			      "%u ns from %lld: %u received, %u missed, %u edges", gap_ns,
			      at - FIRST_SOF, rig->events[CAN_EVENT_RECEIVED], rig->missed,
			      rig->written.count);
}

/*
 * After any gap, the frame is received correctly or counted as missed, and the node does not
 * disturb the bus. Gaps of up to two bits are tried in steps of a quarter of a bit.
 */
static void a_gap_of_any_length_at_any_bit(struct kunit *test)
{
	struct rig *rig = test->priv;
	struct can_frame frame = nested;
	unsigned int i;
	u32 gap_ns;
	s64 at;

	for (i = 0; i < 3; i++) {
		rig_clear(rig);
		rig_add(rig, &frame, BIT_NS + 30 * i - 30, 0);
		for (at = FIRST_SOF - 6 * BIT_NS; at < rig->wave.end; at += BIT_NS)
			for (gap_ns = BIT_NS / 4; at + gap_ns < rig->wave.end + BIT_NS;
			     gap_ns += gap_ns < 2 * BIT_NS ? BIT_NS / 4 : BIT_NS)
				rig_try_gap(test, rig, at + draw(&rig->random, BIT_NS), gap_ns);

		do
			frame = random_frame(&rig->random);
		while (frame.len > 1);
	}
}

static void a_gap_between_two_frames(struct kunit *test)
{
	struct rig *rig = test->priv;
	unsigned int i;

	rig_add(rig, &plain, BIT_NS, 0);
	rig_add(rig, &nested, BIT_NS, 0);
	for (i = 0; i < 300; i++)
		rig_try_gap(test, rig, rig->slots[0] - 3 * BIT_NS + draw(&rig->random, 16 * BIT_NS),
			    draw(&rig->random, (i % 3 ? 14 : 100) * BIT_NS));
}

/* The SOF's interrupt comes promptly, but the last sample before it is most of a bit old. */
static void the_next_edge_places_a_start_bit(struct kunit *test)
{
	struct rig *rig = test->priv;
	u32 before_ns;

	rig_add(rig, &nested, BIT_NS, 0);
	for (before_ns = 0; before_ns < BIT_NS * 2 / 3; before_ns += BIT_NS / 16) {
		rig_try_gap(test, rig, FIRST_SOF - before_ns - READ_NS, before_ns + BIT_NS / 4);
		KUNIT_EXPECT_EQ(test, rig->events[CAN_EVENT_RECEIVED], 1);
		KUNIT_EXPECT_EQ(test, rig->written.count, 2);
	}

	/* After a longer gap the CRC decides. A frame whose SOF was missed is not received. */
	rig_try_gap(test, rig, FIRST_SOF - 4 * BIT_NS, 4 * BIT_NS + BIT_NS / 4);
	KUNIT_EXPECT_EQ(test, rig->events[CAN_EVENT_RECEIVED], 1);
	rig_try_gap(test, rig, FIRST_SOF - BIT_NS / 8, BIT_NS + BIT_NS / 4);
	KUNIT_EXPECT_EQ(test, rig->events[CAN_EVENT_RECEIVED], 0);
}

static void expect_flag(struct kunit *test, struct rig *rig, s64 at)
{
	rig_finish(test, rig);
	KUNIT_ASSERT_EQ(test, rig->written.count, 2);
	KUNIT_EXPECT_LT(test, abs(rig->written.edges[0] - at), BIT_NS / 8);
	KUNIT_EXPECT_EQ(test, rig->written.edges[1] - rig->written.edges[0],
			CAN_FLAG_BITS * BIT_NS);
	KUNIT_EXPECT_EQ(test, rig->wire.link.rec, 1);
	KUNIT_EXPECT_EQ(test, rig->events[CAN_EVENT_RECEIVED], 0);
	rig_clear(rig);
}

/* ISO 16845 7.2.2, 7.2.5 to 7.2.7 and 7.6.10. Each frame begins on an idle bus. */
static void errors_are_flagged_at_once(struct kunit *test)
{
	struct can_bits good = stuffed(&plain), bad = good;
	struct rig *rig = test->priv;

	rig_draw(rig, "0010111111", BIT_NS);
	expect_flag(test, rig, rig->wave.end);

	__change_bit(bad.len - 1, bad.map);
	rig_add_bits(rig, &bad, BIT_NS);
	rig_draw(rig, "111", BIT_NS);
	expect_flag(test, rig, rig->wave.end);

	rig_add_bits(rig, &bad, BIT_NS);
	rig_draw(rig, "01", BIT_NS);
	expect_flag(test, rig, rig->wave.end - BIT_NS);

	rig_add_bits(rig, &good, BIT_NS);
	rig_draw(rig, "01", BIT_NS);
	expect_flag(test, rig, rig->wave.end - BIT_NS);
}

/* The FD frame's data phase is eight times as fast, and recessive at all our sample points. */
static void an_fd_frame_is_passed_over(struct kunit *test)
{
	static const char *const headers[] = { "000100100011001010",
					       "000100100011110101010101010101010101010" };
	struct rig *rig = test->priv;
	unsigned int i, n;

	for (i = 0; i < ARRAY_SIZE(headers); i++) {
		rig_clear(rig);
		rig_draw(rig, headers[i], BIT_NS);
		for (n = 0; n < 30; n++)
			rig_draw(rig, "10011111", BIT_NS / 8);
		rig_draw(rig, "1011111111111", BIT_NS);
		rig_add(rig, &plain, BIT_NS, 0);
		rig_finish(test, rig);
		KUNIT_EXPECT_TRUE(test, rig_only_acknowledged(rig));
		KUNIT_EXPECT_EQ(test, rig->events[CAN_EVENT_RECEIVED], 1);
		KUNIT_EXPECT_EQ(test, rig->missed + rig->events[CAN_EVENT_ERROR], 0);
	}
}

/* Queue a frame to send, and return the time at which its SOF is due. */
static s64 rig_request(struct rig *rig)
{
	backend_poll(&rig->backend, FIRST_SOF);
	can_link_request(&rig->wire.link, &plain, plain.len);
	rig->backend.kicked = true;
	while (rig->backend.plan.drive_at == BITBANG_NEVER)
		backend_sample(&rig->backend);

	return rig->backend.plan.drive_at;
}

static void a_late_dominant_bit_is_withheld(struct kunit *test)
{
	struct rig *rig = test->priv;
	s64 sof = rig_request(rig);

	/* A late SOF is only postponed. */
	rig->backend.now = sof + BIT_NS / 4;
	backend_sample(&rig->backend);
	KUNIT_EXPECT_EQ(test, rig->written.count, 0);
	sof += BIT_NS;

	/* The fifth bit is the first dominant one after a recessive one. */
	backend_poll(&rig->backend, sof + 4 * BIT_NS - 2 * READ_NS);
	KUNIT_ASSERT_EQ(test, rig->written.count, 2);
	rig->backend.now = sof + 4 * BIT_NS + BIT_NS / 4;
	backend_poll(&rig->backend, sof + 14 * BIT_NS);
	KUNIT_EXPECT_EQ(test, rig->written.count, 2);
	KUNIT_EXPECT_EQ(test, rig->wire.link.tec, 0);
}

static void a_late_acknowledgment_is_left_to_others(struct kunit *test)
{
	struct rig *rig = test->priv;

	rig_add(rig, &plain, BIT_NS, 0);
	backend_poll(&rig->backend, rig->slots[0] - 2 * READ_NS);
	rig->backend.now = rig->slots[0] + BIT_NS / 3;
	rig_finish(test, rig);
	KUNIT_EXPECT_EQ(test, rig->written.count, 0);
	KUNIT_EXPECT_EQ(test, rig->events[CAN_EVENT_RECEIVED], 1);
}

/* ISO 16845 8.7.9: a dominant bit of ours is recessive around its sample point. */
static void a_sender_resynchronises_after_the_sample_point(struct kunit *test)
{
	struct rig *rig = test->priv;
	s64 bit = rig_request(rig) + BIT_NS;

	backend_poll(&rig->backend, bit + SAMPLE_NS - 3 * READ_NS);
	rig->backend.is_bus = false;
	backend_poll(&rig->backend, bit + SAMPLE_NS);
	rig->backend.is_bus = true;
	backend_poll(&rig->backend, bit + 10 * BIT_NS);

	KUNIT_ASSERT_EQ(test, rig->written.count, 2);
	KUNIT_EXPECT_EQ(test, rig->written.edges[1], bit + (1 + CAN_FLAG_BITS) * BIT_NS - SJW_NS);
}

/* The falling edge of the third bit is late. The fourth is to begin no more than SJW later. */
static void an_edge_moves_a_bit_by_the_jump_width_at_most(struct kunit *test)
{
	struct rig *rig = test->priv;
	s64 start;

	rig_draw(rig, "000001111111010", BIT_NS / 5);
	backend_poll(&rig->backend, FIRST_SOF + 2 * BIT_NS);
	start = rig->wire.start;
	/* The node synchronises only once per bit. */
	backend_poll(&rig->backend, FIRST_SOF + 3 * BIT_NS - 2 * READ_NS - SJW_NS / 2);
	KUNIT_EXPECT_EQ(test, rig->wire.start - start, SJW_NS);
}

/* The gap lasts from the middle of a recessive bit until just after the next has begun. */
static void the_next_bit_is_not_taken_for_a_late_sample(struct kunit *test)
{
	struct rig *rig = test->priv;

	rig_draw(rig, "0110", BIT_NS);
	backend_poll(&rig->backend, FIRST_SOF + 2 * BIT_NS + BIT_NS / 2);
	rig->backend.now += BIT_NS / 2;
	backend_sample(&rig->backend);
	KUNIT_EXPECT_EQ(test, rig->wire.link.codec.header, 3);
}

static int rig_init(struct kunit *test)
{
	struct rig *rig = kunit_kzalloc(test, sizeof(*rig), GFP_KERNEL);

	if (!rig)
		return -ENOMEM;

	rig->backend = (struct backend){
		.event = rig_event,
		.read_ns = READ_NS,
		.wave = &rig->wave,
		.written = &rig->written,
		.is_bus = true,
	};
	rig->wave.idle = true;
	rig->written.idle = true;
	prandom_seed_state(&rig->random, 1);
	rig_clear(rig);
	test->priv = rig;

	return 0;
}

static struct kunit_case can_wire_cases[] = {
	KUNIT_CASE(clocks_may_differ),
	KUNIT_CASE(a_gap_of_any_length_at_any_bit),
	KUNIT_CASE(a_gap_between_two_frames),
	KUNIT_CASE(the_next_edge_places_a_start_bit),
	KUNIT_CASE(errors_are_flagged_at_once),
	KUNIT_CASE(an_fd_frame_is_passed_over),
	KUNIT_CASE(a_late_dominant_bit_is_withheld),
	KUNIT_CASE(a_late_acknowledgment_is_left_to_others),
	KUNIT_CASE(a_sender_resynchronises_after_the_sample_point),
	KUNIT_CASE(an_edge_moves_a_bit_by_the_jump_width_at_most),
	KUNIT_CASE(the_next_bit_is_not_taken_for_a_late_sample),
	{ }
};

static struct kunit_suite can_wire_suite = {
	.name = "can-wire",
	.init = rig_init,
	.test_cases = can_wire_cases,
};

kunit_test_suite(can_wire_suite);

MODULE_DESCRIPTION("KUnit tests of CAN bit timing");
MODULE_LICENSE("GPL");
