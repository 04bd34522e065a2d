// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of the 1-Wire slot state machine against the data sheets' limits, on a
 * simulated clock.
 */

#include <kunit/test.h>
#include <linux/prandom.h>

#include "../drivers/onewire/slots.c"

#define MAX_SLOTS	192

/* The stricter of the DS18B20's and DS2431's limits, in ns. A pair is a minimum and a maximum. */
struct limits {
	u32 low_one[2];
	u32 sample;
	u32 low_zero[2];
	u32 slot;
	u32 recovery;
	u32 low_reset[2];
	u32 presence[2];
	u32 reset_high;
};

/* For standard speed, and for overdrive. */
static const struct limits limits[] = {
	{
		.low_one = { 1000, 15000 },
		.sample = 15000,
		.low_zero = { 60000, 120000 },
		.slot = 65000,
		.recovery = 5000,
		.low_reset = { 480000, 640000 },
		.presence = { 60000, 75000 },
		.reset_high = 480000,
	}, {
		.low_one = { 1000, 2000 },
		.sample = 2000,
		.low_zero = { 6000, 15500 },
		.slot = 8000,
		.recovery = 2000,
		.low_reset = { 48000, 80000 },
		.presence = { 6000, 10000 },
		.reset_high = 48000,
	},
};

/* One low pulse of the controller. @low and @sample are counted from @fall. */
struct pulse {
	s64 fall;
	u32 low;
	u32 sample;
	enum bitbang_action end;
};

struct bench {
	struct onewire_slots slots;
	struct onewire_speed speed;
	struct bitbang_line line;
	struct rnd_state random;
	s64 now;
	bool jitter;
	/* Each write of a falling edge is delayed by this much before the edge. */
	u32 stall_ns;

	/* One character for each pulse: 0 if a device holds the line low, s for a short, or 1. */
	const char *answers;
	struct pulse pulses[MAX_SLOTS];
	unsigned int count;
};

/* Return the level that a sample reads, and record the time of one that has a deadline. */
static bool bench_level(struct bench *b, const struct bitbang_step *step)
{
	struct pulse *pulse;
	char answer = '1';

	if (!b->count)
		return true;

	pulse = &b->pulses[b->count - 1];
	if (b->count <= strlen(b->answers))
		answer = b->answers[b->count - 1];

	if (answer == 's' || !pulse->low)
		return false;
	if (step->slack_ns == BITBANG_NO_DEADLINE)
		return true;

	pulse->sample = step->start - pulse->fall;

	return answer == '1';
}

/* Run an operation as the bitbang engine would, and record its pulses. */
static int run(struct kunit *test, struct onewire_op *op, const char *answers)
{
	struct bench *b = test->priv;
	struct bitbang_step step = { .end = b->now };
	u64 length_ns = onewire_slots_init(&b->slots, &b->speed, op);
	s64 start = max(b->now, b->slots.ready_at);
	int ret;

	b->answers = answers;
	b->count = 0;
	for (;;) {
		ret = onewire_slots_next(&b->slots, &step);
		if (ret != BITBANG_MORE)
			break;

		/* With jitter, start the step at a random time within its slack. */
		step.start = step.at;
		if (b->jitter)
			step.start += prandom_u32_state(&b->random) %
				      (min(step.slack_ns, 200000U) + 1);
		step.start = max(step.start, step.end);
		if (step.start - step.at > step.start_slack_ns)
			return -ETIME;

		step.end = step.start + b->line.write_ns;
		if (step.action == BITBANG_SAMPLE) {
			step.level = bench_level(b, &step);
		} else if (step.action == BITBANG_LOW) {
			b->pulses[b->count++] = (struct pulse){ .fall = step.start + b->stall_ns };
			step.end += b->stall_ns;
		} else {
			b->pulses[b->count - 1].low = step.start - b->pulses[b->count - 1].fall;
			b->pulses[b->count - 1].end = step.action;
		}
	}
	b->now = step.end;
	if (!b->jitter && !b->stall_ns)
		KUNIT_EXPECT_LE(test, b->now - start, (s64)length_ns);

	return ret;
}

static int use_line(struct bench *b, bool overdrive, u32 access_ns, u32 rise_ns, u32 recovery_ns)
{
	b->line = (struct bitbang_line){ .read_ns = access_ns, .write_ns = access_ns };

	return onewire_speed_init(&b->speed, overdrive, &b->line, rise_ns, recovery_ns);
}

static int slots_test_init(struct kunit *test)
{
	struct bench *b = kunit_kzalloc(test, sizeof(*b), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, b);
	KUNIT_ASSERT_EQ(test, use_line(b, false, 300, 0, 0), 0);
	prandom_seed_state(&b->random, 1);
	b->now = NSEC_PER_SEC;
	b->slots.pullup_action = BITBANG_HIGH;
	test->priv = b;

	return 0;
}

static void expect_within(struct kunit *test, u32 value, const u32 range[2])
{
	KUNIT_EXPECT_GE(test, value, range[0]);
	KUNIT_EXPECT_LE(test, value, range[1]);
}

static void expect_legal_byte(struct kunit *test, const struct limits *limit, u8 byte)
{
	struct bench *b = test->priv;
	unsigned int i;

	KUNIT_ASSERT_EQ(test, b->count, 8);
	for (i = 0; i < b->count; i++) {
		const struct pulse *pulse = &b->pulses[i];
		s64 next = i < 7 ? pulse[1].fall : b->slots.ready_at;

		expect_within(test, pulse->low, byte & BIT(i) ? limit->low_one : limit->low_zero);
		KUNIT_EXPECT_LE(test, pulse->sample, limit->sample);
		KUNIT_EXPECT_GE(test, next - pulse->fall, limit->slot);
		KUNIT_EXPECT_GE(test, next - pulse->fall - pulse->low, limit->recovery);
	}
}

static void any_lateness_that_is_let_through_is_legal(struct kunit *test)
{
	struct onewire_op write = { .type = ONEWIRE_OP_WRITE, .bits = 8 };
	struct onewire_op reset = { .type = ONEWIRE_OP_RESET };
	struct bench *b = test->priv;
	unsigned int round, good = 0;
	u8 byte;

	write.tx = &byte;
	for (round = 0; round < 400; round++) {
		const struct limits *limit = &limits[round % 2];

		KUNIT_ASSERT_EQ(test, use_line(b, round % 2, 50 + round, 0, 0), 0);
		b->jitter = round % 4 > 1;
		byte = prandom_u32_state(&b->random);

		if (run(test, &reset, "0"))
			continue;
		expect_within(test, b->pulses[0].low, limit->low_reset);
		expect_within(test, b->pulses[0].sample - b->pulses[0].low, limit->presence);
		KUNIT_EXPECT_GE(test, b->slots.ready_at - b->pulses[0].fall - b->pulses[0].low,
				limit->reset_high);

		if (!run(test, &write, "")) {
			expect_legal_byte(test, limit, byte);
			good++;
		}
	}
	KUNIT_EXPECT_GT(test, good, 220);
}

static void a_parts_timing_is_kept(struct kunit *test)
{
	static const struct onewire_timing timing = {
		.low_zero = 8000,
		.recovery = 5000,
		.slot = 14000,
		.presence = 8100,
	};
	static const struct limits limit = {
		.low_one = { 1000, 2000 },
		.sample = 2000,
		.low_zero = { 8000, 16000 },
		.slot = 14000,
		.recovery = 5000,
		.low_reset = { 48000, 80000 },
		.presence = { 8100, 10000 },
		.reset_high = 48000,
	};
	struct onewire_op reset = { .type = ONEWIRE_OP_RESET };
	struct onewire_op write = { .type = ONEWIRE_OP_WRITE, .bits = 8, .tx = "\x35" };
	struct bench *b = test->priv;
	u32 rise_ns;

	for (rise_ns = 0; rise_ns <= 400; rise_ns += 100) {
		KUNIT_ASSERT_EQ(test, use_line(b, true, 100, rise_ns, 0), 0);
		onewire_speed_apply_timing(&b->speed, &timing);

		KUNIT_ASSERT_EQ(test, run(test, &reset, "0"), 0);
		expect_within(test, b->pulses[0].sample - b->pulses[0].low - rise_ns,
			      limit.presence);
		KUNIT_ASSERT_EQ(test, run(test, &write, ""), 0);
		expect_legal_byte(test, &limit, 0x35);
	}
}

static void a_part_without_needs_changes_nothing(struct kunit *test)
{
	struct bench *b = test->priv;
	struct onewire_speed adjusted;

	KUNIT_ASSERT_EQ(test, use_line(b, true, 100, 400, 0), 0);
	adjusted = b->speed;
	onewire_speed_apply_timing(&adjusted, &(struct onewire_timing){ });
	KUNIT_EXPECT_MEMEQ(test, &adjusted, &b->speed, sizeof(adjusted));
}

static void reset_tells_absence_from_a_short(struct kunit *test)
{
	struct onewire_op reset = { .type = ONEWIRE_OP_RESET };

	KUNIT_EXPECT_EQ(test, run(test, &reset, "1"), -ENXIO);
	KUNIT_EXPECT_EQ(test, run(test, &reset, "s"), -EPROTO);
}

static void reads_go_from_the_lowest_bit(struct kunit *test)
{
	u8 rx[2] = { 0xff, 0xff };
	struct onewire_op read = { .type = ONEWIRE_OP_READ, .bits = 11, .rx = rx };

	KUNIT_EXPECT_EQ(test, run(test, &read, "00010100101"), 0);
	KUNIT_EXPECT_EQ(test, rx[0], 0x28);
	KUNIT_EXPECT_EQ(test, rx[1], 0x05);
	KUNIT_EXPECT_EQ(test, run(test, &read, "000s"), -EPROTO);
}

static void a_one_that_reads_back_low_ends_the_write(struct kunit *test)
{
	struct onewire_op write = { .type = ONEWIRE_OP_WRITE, .bits = 8, .tx = "\xff" };
	struct bench *b = test->priv;

	KUNIT_EXPECT_EQ(test, run(test, &write, "110"), -EPROTO);
	KUNIT_EXPECT_EQ(test, b->count, 3);
	write.flags = ONEWIRE_OP_UNATTENDED;
	KUNIT_EXPECT_EQ(test, run(test, &write, "110"), 0);
}

static void pull_up_ends_the_last_slot_only(struct kunit *test)
{
	struct onewire_op write = {
		.type = ONEWIRE_OP_WRITE,
		.bits = 8,
		.tx = "\x44",
		.pullup_us = 1,
	};
	struct bench *b = test->priv;

	KUNIT_EXPECT_EQ(test, run(test, &write, ""), 0);
	KUNIT_EXPECT_EQ(test, b->pulses[6].end, BITBANG_RELEASE);
	KUNIT_EXPECT_EQ(test, b->pulses[7].end, BITBANG_HIGH);
}

static void search_follows_the_devices_and_then_its_path(struct kunit *test)
{
	struct onewire_op search = { .type = ONEWIRE_OP_SEARCH, .path = 0x05 };
	char answers[MAX_SLOTS + 1] = "";
	unsigned int bit;

	for (bit = 0; bit < 64; bit++)
		memcpy(answers + 3 * bit, bit == 63 ? "101" : "011", 3);
	memcpy(answers + 3, "101001001", 9);

	KUNIT_EXPECT_EQ(test, run(test, &search, answers), 0);
	KUNIT_EXPECT_EQ(test, search.path, BIT_ULL(63) | 0x06);
	KUNIT_EXPECT_EQ(test, search.forks, 0x0c);
	KUNIT_EXPECT_EQ(test, run(test, &search, "11"), -ENXIO);
	KUNIT_EXPECT_EQ(test, run(test, &search, "01111"), -EPROTO);
}

static void slow_lines_stretch_the_slot_or_are_refused(struct kunit *test)
{
	struct bench *b = test->priv;

	KUNIT_EXPECT_EQ(test, use_line(b, false, 300, 9000, 20000), 0);
	KUNIT_EXPECT_GE(test, b->speed.sample.at - b->speed.low_one.at, 9000);
	KUNIT_EXPECT_EQ(test, b->speed.recovery, 29000);
	KUNIT_EXPECT_EQ(test, use_line(b, false, 300, 14000, 0), -ERANGE);
	KUNIT_EXPECT_EQ(test, use_line(b, true, 300, 900, 0), -ERANGE);
	KUNIT_EXPECT_EQ(test, use_line(b, true, 900, 0, 0), -ERANGE);
}

static void slow_write_takes_nothing_from_the_rise(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int good = 0;
	u8 rx;

	KUNIT_ASSERT_EQ(test, use_line(b, false, 300, 5000, 0), 0);
	for (b->stall_ns = 0; b->stall_ns < 12000; b->stall_ns += 100) {
		struct onewire_op read = { .type = ONEWIRE_OP_READ, .bits = 1, .rx = &rx };
		int ret = run(test, &read, "1");

		if (ret) {
			KUNIT_EXPECT_EQ(test, ret, -ETIME);
			continue;
		}
		KUNIT_EXPECT_GE(test, b->pulses[0].sample - b->pulses[0].low, 5000);
		KUNIT_EXPECT_LE(test, b->pulses[0].sample, 15000);
		good++;
	}
	KUNIT_EXPECT_GT(test, good, 20);
}

static struct kunit_case slots_cases[] = {
	KUNIT_CASE(any_lateness_that_is_let_through_is_legal),
	KUNIT_CASE(a_parts_timing_is_kept),
	KUNIT_CASE(a_part_without_needs_changes_nothing),
	KUNIT_CASE(reset_tells_absence_from_a_short),
	KUNIT_CASE(reads_go_from_the_lowest_bit),
	KUNIT_CASE(a_one_that_reads_back_low_ends_the_write),
	KUNIT_CASE(pull_up_ends_the_last_slot_only),
	KUNIT_CASE(search_follows_the_devices_and_then_its_path),
	KUNIT_CASE(slow_lines_stretch_the_slot_or_are_refused),
	KUNIT_CASE(slow_write_takes_nothing_from_the_rise),
	{ }
};

static struct kunit_suite slots_suite = {
	.name = "onewire-slots",
	.init = slots_test_init,
	.test_cases = slots_cases,
};

kunit_test_suite(slots_suite);

MODULE_DESCRIPTION("KUnit tests of 1-Wire's slots");
MODULE_LICENSE("GPL");
