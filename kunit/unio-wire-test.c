// SPDX-License-Identifier: GPL-2.0-only
/*
 * The UNI/O wire protocol, on a clock that is only a number.
 *
 * Waveforms are strings with a character for each half bit: _ for low, ^ for
 * high and . for released. Spaces are for the reader.
 */

#include <kunit/test.h>
#include <linux/prandom.h>

#include "../drivers/unio/wire.c"

#define BIT_NS		10000
#define HALF_NS		(BIT_NS / 2)
#define MAX_BYTES	12
#define MAX_HALVES	((MAX_BYTES + 8) * 20)

#define HEADER		"^__^^__^^__^^__^ _^ .. "
#define MORE		" _^ .. "
#define TO_A0		"_^^__^^_^_^_^_^_ "

struct bench {
	struct unio_wire wire;
	struct unio_timing timing;
	struct unio_command cmd;
	struct rnd_state random;
	u32 burst_ns;
	/* The most that a step is late, as a part of its slack in hundredths. */
	unsigned int lateness;

	/* The device's levels by half bit, and how far its edges are off. */
	char device[MAX_HALVES + 1];
	int shift_ns[MAX_HALVES + 1];

	char master[MAX_HALVES + 1];
	unsigned int holds;
	s64 shortest_hold_ns;
	u8 rx[MAX_BYTES];
};

static u32 draw(struct bench *b, u32 below)
{
	return prandom_u32_state(&b->random) % below;
}

static void strip_spaces(char *to, const char *from)
{
	for (; *from; from++)
		if (*from != ' ')
			*to++ = *from;
	*to = 0;
}

/* A device that acknowledges every byte once it is addressed, and answers with @reply. */
static void prepare(struct bench *b, u16 addr, const u8 *tx, size_t tx_len, const u8 *reply,
		    size_t rx_len)
{
	unsigned int selected = addr > 0xff ? 2 : 1, first_reply = selected + 1 + tx_len;
	unsigned int frame, bit;

	b->cmd = (struct unio_command){ addr, 0, tx, tx_len, b->rx, rx_len };
	memset(b->device, '.', MAX_HALVES);
	for (frame = selected; frame < first_reply + rx_len; frame++) {
		memcpy(b->device + frame * 20 + 18, "_^", 2);
		for (bit = 0; frame >= first_reply && bit < 8; bit++)
			memcpy(b->device + frame * 20 + 2 * bit,
			       reply[frame - first_reply] & 0x80 >> bit ? "_^" : "^_", 2);
	}
}

static bool device_level(struct bench *b, s32 time)
{
	int half = time / HALF_NS + 1;

	while (half >= 0 && time < half * HALF_NS + b->shift_ns[half])
		half--;

	return half < 0 || b->device[half] != '_';
}

/* One run of steps, as the engine would make them. */
static int run_steps(struct kunit *test, struct bench *b, s64 *now)
{
	static const char marks[] = {
		[BITBANG_LOW] = '_', [BITBANG_HIGH] = '^', [BITBANG_RELEASE] = '.',
	};
	struct bitbang_step step = { .end = *now };
	struct unio_wire *wire = &b->wire;
	int ret, half;
	s32 time;

	while ((ret = unio_wire_next(wire, &step)) == BITBANG_MORE) {
		bool sample = step.action == BITBANG_SAMPLE;
		u32 cost_ns = sample ? b->timing.read_ns : b->timing.write_ns;

		step.start = max(step.at, step.end);
		if (step.slack_ns != BITBANG_NO_DEADLINE) {
			if (step.start - step.at > step.start_slack_ns)
				return -ETIME;
			step.start += draw(b, step.slack_ns * b->lateness / 100 + 1);
		}
		step.end = step.start + cost_ns;
		*now = step.end;

		/* The time on the device's clock, which follows our edges. */
		time = wire->frame * 20 * HALF_NS + (step.start - wire->frame_start) +
		       cost_ns / 2 - b->timing.write_ns / 2;
		if (sample) {
			step.level = wire->drive != BITBANG_LOW && device_level(b, time);
		} else if (wire->frame_start) {
			half = DIV_ROUND_UP(time - HALF_NS / 5, HALF_NS);
			memset(b->master + half, marks[step.action], MAX_HALVES - half);
		}
	}

	return ret;
}

static int run(struct kunit *test, struct bench *b)
{
	struct unio_wire *wire = &b->wire;
	s64 now = NSEC_PER_SEC, start, held_at;
	u64 length_ns;
	int ret;

	b->holds = 0;
	b->shortest_hold_ns = S64_MAX;
	memset(b->master, '?', MAX_HALVES);
	unio_wire_init(wire, &b->timing, &b->cmd, false);

	for (;;) {
		start = now;
		length_ns = unio_wire_plan(wire, b->burst_ns);
		ret = run_steps(test, b, &now);
		KUNIT_EXPECT_LE(test, now - start, length_ns);
		if (ret || !wire->held)
			break;

		if (b->holds++)
			KUNIT_EXPECT_LE(test, length_ns, b->burst_ns);
		held_at = wire->frame_start + 8 * BIT_NS;
		now = unio_wire_resume_time(wire);
		b->shortest_hold_ns = min(b->shortest_hold_ns, now - held_at);
	}
	b->master[min(wire->frame + 1, wire->end_frame) * 20] = 0;

	return ret;
}

static void expect_wave(struct kunit *test, const char *wave)
{
	struct bench *b = test->priv;
	char *expected = kunit_kzalloc(test, strlen(wave) + 1, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, expected);
	strip_spaces(expected, wave);
	KUNIT_EXPECT_STREQ(test, b->master, expected);
}

static int wire_test_init(struct kunit *test)
{
	struct bench *b = kunit_kzalloc(test, sizeof(*b), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, b);
	b->timing = (struct unio_timing){ .bit_ns = BIT_NS, .read_ns = 300, .write_ns = 300 };
	prandom_seed_state(&b->random, 1);
	test->priv = b;

	return 0;
}

/* Section 10 of the specification: one device is there, and one is not. */
static void polling_example(struct kunit *test)
{
	struct bench *b = test->priv;

	prepare(b, 0xa0, NULL, 0, NULL, 0);
	KUNIT_EXPECT_EQ(test, run(test, b), 0);
	expect_wave(test, HEADER TO_A0 "^_ ..");
	KUNIT_EXPECT_EQ(test, b->wire.reach, UNIO_REACHED_DEVICE);

	memset(b->device, '.', MAX_HALVES);
	KUNIT_EXPECT_EQ(test, run(test, b), -ENXIO);
	KUNIT_EXPECT_EQ(test, b->wire.reach, UNIO_REACHED_NOBODY);
}

/* Section 9: reading an EEPROM. */
static void read_example(struct kunit *test)
{
	static const u8 tx[] = { 0x03, 0x00, 0xfa }, reply[] = { 0x00, 0xc5 };
	struct bench *b = test->priv;

	prepare(b, 0xa0, tx, sizeof(tx), reply, sizeof(reply));
	KUNIT_EXPECT_EQ(test, run(test, b), 0);
	KUNIT_EXPECT_MEMEQ(test, b->rx, reply, sizeof(reply));
	expect_wave(test, HEADER TO_A0 MORE "^_^_^_^_^_^__^_^" MORE "^_^_^_^_^_^_^_^_" MORE
		    "_^_^_^_^_^^__^^_" MORE "................" MORE "................ ^_ ..");
}

/* Section 8: nobody answers the first byte of a 12-bit address. */
static void long_address(struct kunit *test)
{
	struct bench *b = test->priv;

	prepare(b, 0xfa5c, NULL, 0, NULL, 0);
	KUNIT_EXPECT_EQ(test, run(test, b), 0);
	expect_wave(test, HEADER "_^_^_^_^_^^__^^_ _^ .. ^__^^__^_^_^^_^_ ^_ ..");

	memcpy(b->device + 38, "_^", 2);
	KUNIT_EXPECT_EQ(test, run(test, b), -EPROTO);
}

static void open_drain_never_drives_high(struct kunit *test)
{
	struct bench *b = test->priv;

	b->timing.open_drain = true;
	prepare(b, 0xa0, NULL, 0, NULL, 0);
	KUNIT_EXPECT_EQ(test, run(test, b), 0);
	expect_wave(test, ".__..__..__..__. _. .. _..__.._._._._._ ._ ..");
}

static void refusal_ends_the_command_without_nomak(struct kunit *test)
{
	static const u8 tx[] = { 0xff, 0x00, 0x00 };
	struct bench *b = test->priv;

	prepare(b, 0xa0, tx, sizeof(tx), NULL, 0);
	memcpy(b->device + 58, "..", 2);
	KUNIT_EXPECT_EQ(test, run(test, b), -EREMOTEIO);
	KUNIT_EXPECT_EQ(test, b->wire.reach, UNIO_REACHED_COMMAND);
	expect_wave(test, HEADER TO_A0 "_^ .. _^_^_^_^_^_^_^_^ _^ ..");

	memcpy(b->device + 58, "__", 2);
	KUNIT_EXPECT_EQ(test, run(test, b), -EPROTO);
}

static void any_wrong_half_bit_is_an_error(struct kunit *test)
{
	static const u8 tx[] = { 0x05 }, reply[] = { 0x9c };
	struct bench *b = test->priv;
	unsigned int half;

	for (half = 60; half < 76; half++) {
		prepare(b, 0xa0, tx, 1, reply, 1);
		b->device[half] ^= '_' ^ '^';
		KUNIT_EXPECT_EQ_MSG(test, run(test, b), -EPROTO, "half %u", half);
	}
}

/* Runs a random read with edges off by @skew plus up to @jitter thousandths of a bit. */
static int random_read(struct kunit *test, int skew, int jitter)
{
	struct bench *b = test->priv;
	size_t i, len = 1 + draw(b, 4);
	u8 tx = draw(b, 256), reply[4];
	int ret;

	/* Runs of equal bits are the ones that read as valid when half a bit off. */
	for (i = 0; i < len; i++)
		reply[i] = draw(b, 2) ? draw(b, 256) : -draw(b, 2);
	prepare(b, 0xa1, &tx, 1, reply, len);
	for (i = 0; i <= (len + 3) * 20; i++)
		b->shift_ns[i] = (skew + (int)draw(b, 2 * jitter + 1) - jitter) * (BIT_NS / 1000);

	ret = run(test, b);
	if (!ret)
		KUNIT_EXPECT_MEMEQ_MSG(test, b->rx, reply, len, "skew %d jitter %d", skew, jitter);

	return ret;
}

static void skew_of_a_quarter_bit_is_accepted(struct kunit *test)
{
	static const u32 costs_ns[][2] = { { 50, 50 }, { 500, 500 }, { 850, 150 }, { 150, 850 } };
	struct bench *b = test->priv;
	unsigned int i;
	int skew;

	for (i = 0; i < ARRAY_SIZE(costs_ns); i++) {
		b->timing.read_ns = costs_ns[i][0];
		b->timing.write_ns = costs_ns[i][1];
		KUNIT_ASSERT_GE(test, unio_wire_max_rate(&b->timing), 100000);
		for (skew = -250; skew <= 250; skew += 10)
			KUNIT_EXPECT_EQ_MSG(test, random_read(test, skew, 0), 0, "costs %u skew %d",
					    i, skew);
	}
	b->timing.read_ns++;
	KUNIT_EXPECT_LT(test, unio_wire_max_rate(&b->timing), 100000);
}

static void jitter_is_accepted(struct kunit *test)
{
	unsigned int i, good = 0;

	for (i = 0; i < 200; i++) {
		KUNIT_EXPECT_EQ(test, random_read(test, 0, 120), 0);
		/* Here a few bytes could also be a skewed device's, and cost a retry. */
		good += !random_read(test, 0, 220);
	}
	KUNIT_EXPECT_GT(test, good, 190);
}

static void nothing_within_the_limits_gives_wrong_data(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int i, good = 0;

	for (i = 0; i < 2000; i++) {
		int skew = (int)draw(b, 501) - 250;

		b->lateness = draw(b, 101);
		good += !random_read(test, skew, draw(b, 2) ? 250 - abs(skew) : 0);
	}
	KUNIT_EXPECT_GT(test, good, 500);
}

/* One MAK that is late makes a byte longer and the next shorter, and 0.5% is allowed. */
static void a_mak_may_be_late_by_half_the_drift(struct kunit *test)
{
	struct bitbang_step step = { .end = NSEC_PER_SEC };
	struct bench *b = test->priv;
	unsigned int maks = 0;

	prepare(b, 0xa0, NULL, 0, NULL, 0);
	unio_wire_init(&b->wire, &b->timing, &b->cmd, true);
	while (unio_wire_next(&b->wire, &step) == BITBANG_MORE) {
		bool edge = step.action == BITBANG_LOW || step.action == BITBANG_HIGH;

		if (edge && b->wire.frame_start)
			KUNIT_EXPECT_LE(test, step.slack_ns, BIT_NS * 6 / 100);
		if (edge && step.at == b->wire.frame_start + 17 * HALF_NS) {
			KUNIT_EXPECT_LE(test, 2 * step.start_slack_ns, 10 * BIT_NS * 5 / 1000);
			maks++;
		}
		step.start = step.at;
		step.end = step.at;
		step.level = b->wire.drive != BITBANG_LOW;
	}
	KUNIT_EXPECT_EQ(test, maks, 2);
}

/* Section 11.3. */
static void hold_splits_a_long_command(struct kunit *test)
{
	static const u8 tx[] = { 0x03, 0x01, 0x00 };
	struct bench *b = test->priv;
	u8 reply[MAX_BYTES];
	unsigned int frames;

	prandom_bytes_state(&b->random, reply, sizeof(reply));
	for (frames = 1; frames < 20; frames++) {
		b->burst_ns = (frames * 10 + 2) * BIT_NS;
		prepare(b, 0xfa5c, tx, sizeof(tx), reply, sizeof(reply));
		KUNIT_EXPECT_EQ(test, run(test, b), 0);
		KUNIT_EXPECT_EQ(test, b->holds, 0);

		b->cmd.flags = UNIO_HOLD;
		KUNIT_EXPECT_EQ(test, run(test, b), 0);
		KUNIT_EXPECT_MEMEQ(test, b->rx, reply, sizeof(reply));
		/* The first run covers the command byte, whatever fits. */
		KUNIT_EXPECT_EQ(test, b->holds,
				frames < 18 ? DIV_ROUND_UP(18 - max(frames, 4), frames) : 0);
		KUNIT_EXPECT_GE(test, b->shortest_hold_ns, BIT_NS);
	}
}

static struct kunit_case wire_cases[] = {
	KUNIT_CASE(polling_example),
	KUNIT_CASE(read_example),
	KUNIT_CASE(long_address),
	KUNIT_CASE(open_drain_never_drives_high),
	KUNIT_CASE(refusal_ends_the_command_without_nomak),
	KUNIT_CASE(any_wrong_half_bit_is_an_error),
	KUNIT_CASE(skew_of_a_quarter_bit_is_accepted),
	KUNIT_CASE(jitter_is_accepted),
	KUNIT_CASE(nothing_within_the_limits_gives_wrong_data),
	KUNIT_CASE(a_mak_may_be_late_by_half_the_drift),
	KUNIT_CASE(hold_splits_a_long_command),
	{ }
};

static struct kunit_suite wire_suite = {
	.name = "unio-wire",
	.init = wire_test_init,
	.test_cases = wire_cases,
};

kunit_test_suite(wire_suite);

MODULE_DESCRIPTION("KUnit tests of the UNI/O wire protocol");
MODULE_LICENSE("GPL");
