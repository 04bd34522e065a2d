// SPDX-License-Identifier: GPL-2.0-only
/*
 * Test the UNI/O wire protocol in simulated time.
 *
 * A waveform is a string with one character for each half bit: _ for low, ^ for high
 * and . for released. Spaces are ignored.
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

struct fixture {
	struct unio_wire wire;
	struct unio_timing timing;
	struct unio_command cmd;
	struct rnd_state random;
	u32 burst_ns;
	/* How late a step may be made, as a percentage of its slack. */
	unsigned int lateness;

	/* The device's waveform, and how far the edge at the start of each half bit is shifted. */
	char device[MAX_HALVES + 1];
	int shift_ns[MAX_HALVES + 1];

	/* The waveform that the master has produced. */
	char master[MAX_HALVES + 1];
	unsigned int holds;
	s64 shortest_hold_ns;
	u8 rx[MAX_BYTES];
};

static u32 random_below(struct fixture *f, u32 below)
{
	return prandom_u32_state(&f->random) % below;
}

static void strip_spaces(char *to, const char *from)
{
	for (; *from; from++)
		if (*from != ' ')
			*to++ = *from;
	*to = 0;
}

/* Set up a command, and a device that acknowledges every byte and answers with @reply. */
static void prepare(struct fixture *f, u16 addr, const u8 *tx, size_t tx_len, const u8 *reply,
		    size_t rx_len)
{
	unsigned int selected = addr > 0xff ? 2 : 1, first_reply = selected + 1 + tx_len;
	unsigned int frame, bit;

	f->cmd = (struct unio_command){
		.addr = addr,
		.tx = tx,
		.tx_len = tx_len,
		.rx = f->rx,
		.rx_len = rx_len,
	};
	memset(f->device, '.', MAX_HALVES);
	for (frame = selected; frame < first_reply + rx_len; frame++) {
		memcpy(f->device + frame * 20 + 18, "_^", 2);
		for (bit = 0; frame >= first_reply && bit < 8; bit++)
			memcpy(f->device + frame * 20 + 2 * bit,
			       reply[frame - first_reply] & 0x80 >> bit ? "_^" : "^_", 2);
	}
}

static bool device_level(struct fixture *f, s32 time)
{
	int half = time / HALF_NS + 1;

	while (half >= 0 && time < half * HALF_NS + f->shift_ns[half])
		half--;

	return half < 0 || f->device[half] != '_';
}

/* Make the steps of one job, as the engine would. */
static int run_steps(struct kunit *test, struct fixture *f, s64 *now)
{
	static const char marks[] = {
		[BITBANG_LOW] = '_', [BITBANG_HIGH] = '^', [BITBANG_RELEASE] = '.',
	};
	struct bitbang_step step = { .end = *now };
	struct unio_wire *wire = &f->wire;
	int ret, half;
	s32 time;

	while ((ret = unio_wire_next(wire, &step)) == BITBANG_MORE) {
		bool sample = step.action == BITBANG_SAMPLE;
		u32 cost_ns = sample ? f->timing.read_ns : f->timing.write_ns;

		step.start = max(step.at, step.end);
		if (step.slack_ns != BITBANG_NO_DEADLINE) {
			if (step.start - step.at > step.start_slack_ns)
				return -ETIME;
			step.start += random_below(f, step.slack_ns * f->lateness / 100 + 1);
		}
		step.end = step.start + cost_ns;
		*now = step.end;

		/* The time on the device's clock, which follows our edges. */
		time = wire->frame * 20 * HALF_NS + (step.start - wire->frame_start) +
		       cost_ns / 2 - f->timing.write_ns / 2;
		if (sample) {
			step.level = wire->drive != BITBANG_LOW && device_level(f, time);
		} else if (wire->frame_start) {
			half = DIV_ROUND_UP(time - HALF_NS / 5, HALF_NS);
			memset(f->master + half, marks[step.action], MAX_HALVES - half);
		}
	}

	return ret;
}

/* Run the prepared command, with any Holds, and return its result. */
static int run(struct kunit *test, struct fixture *f)
{
	struct unio_wire *wire = &f->wire;
	s64 now = NSEC_PER_SEC, start, held_at;
	u64 length_ns;
	int ret;

	f->holds = 0;
	f->shortest_hold_ns = S64_MAX;
	memset(f->master, '?', MAX_HALVES);
	unio_wire_init(wire, &f->timing, &f->cmd, false);

	for (;;) {
		start = now;
		length_ns = unio_wire_plan(wire, f->burst_ns);
		ret = run_steps(test, f, &now);
		KUNIT_EXPECT_LE(test, now - start, length_ns);
		if (ret || !wire->held)
			break;

		if (f->holds++)
			KUNIT_EXPECT_LE(test, length_ns, f->burst_ns);
		held_at = wire->frame_start + 8 * BIT_NS;
		now = unio_wire_resume_time(wire);
		f->shortest_hold_ns = min(f->shortest_hold_ns, now - held_at);
	}
	f->master[min(wire->frame + 1, wire->end_frame) * 20] = 0;

	return ret;
}

static void expect_wave(struct kunit *test, const char *wave)
{
	struct fixture *f = test->priv;
	char *expected = kunit_kzalloc(test, strlen(wave) + 1, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, expected);
	strip_spaces(expected, wave);
	KUNIT_EXPECT_STREQ(test, f->master, expected);
}

static int wire_test_init(struct kunit *test)
{
	struct fixture *f = kunit_kzalloc(test, sizeof(*f), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, f);
	f->timing = (struct unio_timing){ .bit_ns = BIT_NS, .read_ns = 300, .write_ns = 300 };
	prandom_seed_state(&f->random, 1);
	test->priv = f;

	return 0;
}

/* Section 10 of the specification: one device is there, and one is not. */
static void polling_example(struct kunit *test)
{
	struct fixture *f = test->priv;

	prepare(f, 0xa0, NULL, 0, NULL, 0);
	KUNIT_EXPECT_EQ(test, run(test, f), 0);
	expect_wave(test, HEADER TO_A0 "^_ ..");
	KUNIT_EXPECT_EQ(test, f->wire.reach, UNIO_REACHED_DEVICE);

	memset(f->device, '.', MAX_HALVES);
	KUNIT_EXPECT_EQ(test, run(test, f), -ENXIO);
	KUNIT_EXPECT_EQ(test, f->wire.reach, UNIO_REACHED_NOBODY);
}

/* Section 9 of the specification: reading an EEPROM. */
static void read_example(struct kunit *test)
{
	static const u8 tx[] = { 0x03, 0x00, 0xfa }, reply[] = { 0x00, 0xc5 };
	struct fixture *f = test->priv;

	prepare(f, 0xa0, tx, sizeof(tx), reply, sizeof(reply));
	KUNIT_EXPECT_EQ(test, run(test, f), 0);
	KUNIT_EXPECT_MEMEQ(test, f->rx, reply, sizeof(reply));
	expect_wave(test, HEADER TO_A0 MORE "^_^_^_^_^_^__^_^" MORE "^_^_^_^_^_^_^_^_" MORE
		    "_^_^_^_^_^^__^^_" MORE "................" MORE "................ ^_ ..");
}

/* Section 8 of the specification: no device answers the first byte of a 12-bit address. */
static void long_address(struct kunit *test)
{
	struct fixture *f = test->priv;

	prepare(f, 0xfa5c, NULL, 0, NULL, 0);
	KUNIT_EXPECT_EQ(test, run(test, f), 0);
	expect_wave(test, HEADER "_^_^_^_^_^^__^^_ _^ .. ^__^^__^_^_^^_^_ ^_ ..");

	memcpy(f->device + 38, "_^", 2);
	KUNIT_EXPECT_EQ(test, run(test, f), -EPROTO);
}

static void open_drain_never_drives_high(struct kunit *test)
{
	struct fixture *f = test->priv;

	f->timing.open_drain = true;
	prepare(f, 0xa0, NULL, 0, NULL, 0);
	KUNIT_EXPECT_EQ(test, run(test, f), 0);
	expect_wave(test, ".__..__..__..__. _. .. _..__.._._._._._ ._ ..");
}

static void refusal_ends_the_command_without_nomak(struct kunit *test)
{
	static const u8 tx[] = { 0xff, 0x00, 0x00 };
	struct fixture *f = test->priv;

	prepare(f, 0xa0, tx, sizeof(tx), NULL, 0);
	memcpy(f->device + 58, "..", 2);
	KUNIT_EXPECT_EQ(test, run(test, f), -EREMOTEIO);
	KUNIT_EXPECT_EQ(test, f->wire.reach, UNIO_REACHED_COMMAND);
	expect_wave(test, HEADER TO_A0 "_^ .. _^_^_^_^_^_^_^_^ _^ ..");

	memcpy(f->device + 58, "__", 2);
	KUNIT_EXPECT_EQ(test, run(test, f), -EPROTO);
}

static void any_wrong_half_bit_is_an_error(struct kunit *test)
{
	static const u8 tx[] = { 0x05 }, reply[] = { 0x9c };
	struct fixture *f = test->priv;
	unsigned int half;

	for (half = 60; half < 76; half++) {
		prepare(f, 0xa0, tx, 1, reply, 1);
		f->device[half] ^= '_' ^ '^';
		KUNIT_EXPECT_EQ_MSG(test, run(test, f), -EPROTO, "half %u", half);
	}
}

/* Run a random read, with edges shifted by @skew plus up to @jitter thousandths of a bit. */
static int random_read(struct kunit *test, int skew, int jitter)
{
	struct fixture *f = test->priv;
	size_t i, len = 1 + random_below(f, 4);
	u8 tx = random_below(f, 256), reply[4];
	int ret;

	/* Favour 0x00 and 0xff, which still decode as valid bytes when shifted by half a bit. */
	for (i = 0; i < len; i++)
		reply[i] = random_below(f, 2) ? random_below(f, 256) : -random_below(f, 2);
	prepare(f, 0xa1, &tx, 1, reply, len);
	for (i = 0; i <= (len + 3) * 20; i++) {
		int shift = skew + (int)random_below(f, 2 * jitter + 1) - jitter;

		f->shift_ns[i] = shift * (BIT_NS / 1000);
	}

	ret = run(test, f);
	if (!ret)
		KUNIT_EXPECT_MEMEQ_MSG(test, f->rx, reply, len, "skew %d jitter %d", skew, jitter);

	return ret;
}

static void skew_of_a_quarter_bit_is_accepted(struct kunit *test)
{
	static const u32 costs_ns[][2] = { { 50, 50 }, { 500, 500 }, { 850, 150 }, { 150, 850 } };
	struct fixture *f = test->priv;
	unsigned int i;
	int skew;

	for (i = 0; i < ARRAY_SIZE(costs_ns); i++) {
		f->timing.read_ns = costs_ns[i][0];
		f->timing.write_ns = costs_ns[i][1];
		KUNIT_ASSERT_GE(test, unio_wire_max_rate(&f->timing), 100000);
		for (skew = -250; skew <= 250; skew += 10)
			KUNIT_EXPECT_EQ_MSG(test, random_read(test, skew, 0), 0, "costs %u skew %d",
					    i, skew);
	}
	f->timing.read_ns++;
	KUNIT_EXPECT_LT(test, unio_wire_max_rate(&f->timing), 100000);
}

static void jitter_is_accepted(struct kunit *test)
{
	unsigned int i, good = 0;

	for (i = 0; i < 200; i++) {
		KUNIT_EXPECT_EQ(test, random_read(test, 0, 120), 0);
		/* With this much jitter a few bytes are ambiguous, and are rejected. */
		if (!random_read(test, 0, 220))
			good++;
	}
	KUNIT_EXPECT_GT(test, good, 190);
}

static void nothing_within_the_limits_gives_wrong_data(struct kunit *test)
{
	struct fixture *f = test->priv;
	unsigned int i, good = 0;

	for (i = 0; i < 2000; i++) {
		int skew = (int)random_below(f, 501) - 250;

		f->lateness = random_below(f, 101);
		if (!random_read(test, skew, random_below(f, 2) ? 250 - abs(skew) : 0))
			good++;
	}
	KUNIT_EXPECT_GT(test, good, 500);
}

/* A late MAK lengthens one byte and shortens the next, and FDRIFT allows a change of 0.5%. */
static void a_mak_may_be_late_by_half_the_drift(struct kunit *test)
{
	struct bitbang_step step = { .end = NSEC_PER_SEC };
	struct fixture *f = test->priv;
	unsigned int maks = 0;

	prepare(f, 0xa0, NULL, 0, NULL, 0);
	unio_wire_init(&f->wire, &f->timing, &f->cmd, true);
	while (unio_wire_next(&f->wire, &step) == BITBANG_MORE) {
		bool edge = step.action == BITBANG_LOW || step.action == BITBANG_HIGH;

		if (edge && f->wire.frame_start)
			KUNIT_EXPECT_LE(test, step.slack_ns, BIT_NS * 6 / 100);
		if (edge && step.at == f->wire.frame_start + 17 * HALF_NS) {
			KUNIT_EXPECT_LE(test, 2 * step.start_slack_ns, 10 * BIT_NS * 5 / 1000);
			maks++;
		}
		step.start = step.at;
		step.end = step.at;
		step.level = f->wire.drive != BITBANG_LOW;
	}
	KUNIT_EXPECT_EQ(test, maks, 2);
}

/* Section 11.3 of the specification: Hold. */
static void hold_splits_a_long_command(struct kunit *test)
{
	static const u8 tx[] = { 0x03, 0x01, 0x00 };
	struct fixture *f = test->priv;
	u8 reply[MAX_BYTES];
	unsigned int frames;

	prandom_bytes_state(&f->random, reply, sizeof(reply));
	for (frames = 1; frames < 20; frames++) {
		f->burst_ns = (frames * 10 + 2) * BIT_NS;
		prepare(f, 0xfa5c, tx, sizeof(tx), reply, sizeof(reply));
		KUNIT_EXPECT_EQ(test, run(test, f), 0);
		KUNIT_EXPECT_EQ(test, f->holds, 0);

		f->cmd.flags = UNIO_HOLD;
		KUNIT_EXPECT_EQ(test, run(test, f), 0);
		KUNIT_EXPECT_MEMEQ(test, f->rx, reply, sizeof(reply));
		/* The first job includes the command byte, even if that does not fit. */
		KUNIT_EXPECT_EQ(test, f->holds,
				frames < 18 ? DIV_ROUND_UP(18 - max(frames, 4), frames) : 0);
		KUNIT_EXPECT_GE(test, f->shortest_hold_ns, BIT_NS);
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
