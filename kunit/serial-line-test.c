// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of the serial receiver and transmitter, on a simulated back end.
 *
 * A waveform is written as a string with a 0 or a 1 for each bit. Spaces in it are ignored.
 */

#include <kunit/test.h>
#include <linux/prandom.h>

#include "../drivers/serial/rx.c"
#include "../drivers/serial/tx.c"
#include "backend.h"

#define BAUD		10000
#define BIT_NS		100000
#define START		NSEC_PER_SEC
#define READ_NS		2000
#define MAX_BYTES	24

#define EXPECT_RECEIVED(test, ...) \
	expect_received(test, (u16[]){ __VA_ARGS__ }, ARRAY_SIZE(((u16[]){ __VA_ARGS__ })))

struct bench {
	struct backend backend;
	struct serial_rx rx;
	struct serial_tx tx;
	struct rnd_state random;
	struct wave wave;
	unsigned int mistimed;
};

static u32 random_below(struct bench *b, u32 limit)
{
	return prandom_u32_state(&b->random) % limit;
}

static void receiver_event(struct backend *backend, const struct bitbang_event *event)
{
	serial_rx_event(&container_of(backend, struct bench, backend)->rx, event, &backend->plan);
}

static void transmitter_event(struct backend *backend, const struct bitbang_event *event)
{
	struct bench *b = container_of(backend, struct bench, backend);

	b->mistimed += serial_tx_event(&b->tx, event) == SERIAL_TX_MISTIMED;
	serial_tx_plan(&b->tx, event->latest, &backend->plan);
}

/* Reset the receiver and the back end, but keep the waveform. */
static void listen(struct bench *b)
{
	serial_rx_reset(&b->rx);
	INIT_KFIFO(b->rx.fifo);
	b->backend = (struct backend){
		.event = receiver_event,
		.read_ns = READ_NS,
		.wave = &b->wave,
	};
	backend_start(&b->backend, START);
}

static void prepare(struct bench *b, tcflag_t cflag)
{
	b->rx.format = serial_format(BAUD, cflag);
	b->tx = (struct serial_tx){ .next_format = b->rx.format, .access_ns = READ_NS };
	b->wave.idle = true;
	b->wave.count = 0;
	b->wave.end = START + 3 * BIT_NS;
	b->mistimed = 0;
	listen(b);
}

static void draw(struct bench *b, const char *bits, s32 bit_ns)
{
	for (; *bits; bits++)
		if (*bits != ' ')
			wave_hold(&b->wave, *bits == '1', bit_ns);
}

static void receive(struct bench *b)
{
	backend_poll(&b->backend, max(b->wave.end, b->backend.now) + 14 * BIT_NS);
}

/* Start the transmitter. What it writes is appended to the waveform. */
static void begin_sending(struct bench *b, const u8 *bytes, size_t len)
{
	static const struct wave silence = { .idle = true };

	memcpy(b->tx.bytes, bytes, len);
	b->tx.count = len;
	b->backend = (struct backend){
		.event = transmitter_event,
		.read_ns = READ_NS,
		.wave = &silence,
		.written = &b->wave,
	};
	backend_start(&b->backend, b->wave.end);
}

static void expect_received(struct kunit *test, const u16 *wanted, size_t count)
{
	struct bench *b = test->priv;
	u16 entries[MAX_BYTES];

	receive(b);
	KUNIT_ASSERT_EQ(test, kfifo_out(&b->rx.fifo, entries, MAX_BYTES), count);
	KUNIT_EXPECT_MEMEQ(test, entries, wanted, count * sizeof(*wanted));
}

static void bits_of_each_parity(struct kunit *test)
{
	static const struct {
		tcflag_t cflag;
		u16 levels;
		u8 bits;
	} examples[] = {
		{ CS8, 0x386, 10 },
		{ CS5 | CSTOPB, 0x46, 8 },
		{ CS7 | PARENB, 0x386, 10 },
		{ CS7 | PARENB | PARODD, 0x286, 10 },
		{ CS8 | PARENB | CMSPAR | PARODD, 0x786, 11 },
		{ CS6 | PARENB | CMSPAR, 0x106, 9 },
	};
	struct serial_format format;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(examples); i++) {
		format = serial_format(BAUD, examples[i].cflag);
		KUNIT_EXPECT_EQ(test, serial_char_bits(&format, 0xc3), examples[i].levels);
		KUNIT_EXPECT_EQ(test, format.frame_ns, examples[i].bits * BIT_NS);
	}
}

static void errors_and_breaks(struct kunit *test)
{
	struct bench *b = test->priv;

	prepare(b, CS7 | PARENB);
	draw(b, "0 1000001 0 1  0 1000001 1 1  0 1000001 0 0 1  0 0000000 0 0 1", BIT_NS);
	draw(b, "0 0000000 0 0 00 1  0 1100000 0 0 0000000 1  0 0000000 0 1", BIT_NS);
	EXPECT_RECEIVED(test, 'A', 'A' | SERIAL_PARITY, 'A' | SERIAL_FRAMING, SERIAL_FRAMING,
			SERIAL_BREAK, 3 | SERIAL_FRAMING, SERIAL_BREAK, 0);
}

static void glitches_start_nothing(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int percent;

	prepare(b, CS8);
	for (percent = 1; percent < 50; percent += 4) {
		wave_hold(&b->wave, false, percent * BIT_NS / 100);
		wave_hold(&b->wave, true, 2 * BIT_NS);
	}
	draw(b, "0 11111111 1", BIT_NS);
	EXPECT_RECEIVED(test, 0xff);
}

static void distortion_is_tolerated(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int i;
	int percent;

	for (percent = -30; percent <= 30; percent += 10) {
		prepare(b, CS8);
		draw(b, "0 10101010 1  0 00001111 1  0 00000000 1", BIT_NS);
		for (i = 1; i < b->wave.count; i += 2)
			b->wave.edges[i] += percent * BIT_NS / 100;
		EXPECT_RECEIVED(test, 0x55, 0xf0, 0);
	}
}

static void a_full_queue_is_an_overrun(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int i;

	prepare(b, CS8);
	for (i = 0; i <= SERIAL_RX_FIFO_SIZE; i++)
		serial_rx_queue(&b->rx, 'a');
	for (i = 1; i < SERIAL_RX_FIFO_SIZE; i++)
		kfifo_skip(&b->rx.fifo);
	draw(b, "0 01000110 1", BIT_NS);
	EXPECT_RECEIVED(test, SERIAL_OVERRUN, 'b');
}

/* Make a waveform of random bytes in a random format, with a clock that is up to 2% off. */
static void random_traffic(struct bench *b, u8 *bytes, unsigned int count, bool pauses)
{
	tcflag_t cflag = prandom_u32_state(&b->random) & SERIAL_FORMAT_FLAGS;
	s32 bit_ns = BIT_NS * 98 / 100 + random_below(b, BIT_NS * 4 / 100);
	unsigned int i, bit;
	u32 mark_ns;

	prepare(b, cflag);
	for (i = 0; i < count; i++) {
		bytes[i] = random_below(b, BIT(b->rx.format.data_bits));
		for (bit = 0; bit <= b->rx.format.stop_bit; bit++)
			wave_hold(&b->wave, serial_char_bits(&b->rx.format, bytes[i]) & BIT(bit),
				  bit_ns);
		mark_ns = cflag & CSTOPB ? bit_ns : 0;
		if (pauses)
			mark_ns += random_below(b, 4 * BIT_NS);
		wave_hold(&b->wave, true, mark_ns);
	}
}

/* Return how many of @bytes arrived, or -1 if a byte is wrong or missing without an error flag. */
static int count_good(struct bench *b, const u8 *bytes, unsigned int count)
{
	u16 entries[3 * MAX_BYTES];
	unsigned int len = kfifo_out(&b->rx.fifo, entries, ARRAY_SIZE(entries));
	unsigned int i, run, place = 0, good = 0, n;

	for (i = 0; i < len; i += run + 1) {
		for (run = 0; i + run < len && entries[i + run] <= U8_MAX;)
			run++;

		/*
		 * Match each run of unflagged entries against @bytes. The first run must begin with
		 * the first byte, and the last run must end with the last.
		 */
		if (i && i + run == len && place + run <= count)
			place = count - run;
		for (n = 0; n < run; n++) {
			if (place + run > count || (!i && bytes[n] != entries[n]))
				return -1;
			if (bytes[place + n] != entries[i + n]) {
				place++;
				n = -1;
			}
		}
		place += run;
		good += run;
	}

	return good == len && good != count ? -1 : good;
}

static void random_characters_arrive(struct kunit *test)
{
	struct bench *b = test->priv;
	u8 bytes[MAX_BYTES];
	unsigned int round;

	for (round = 0; round < 20; round++) {
		random_traffic(b, bytes, MAX_BYTES, round & 1);
		/* This is the slowest sampling that a back end may have. */
		b->backend.read_ns = BIT_NS / 8;
		receive(b);
		KUNIT_ASSERT_EQ_MSG(test, count_good(b, bytes, MAX_BYTES), MAX_BYTES, "round %u",
				    round);
	}
}

/* The back end sleeps for as long as the plans allow, and no edge wakes it. */
static void a_safe_gap_costs_nothing(struct kunit *test)
{
	struct bench *b = test->priv;
	struct backend *backend = &b->backend;
	struct bitbang_plan *plan = &backend->plan;
	unsigned int round, samples = 0;
	u8 bytes[MAX_BYTES];
	s64 deadline, wake;

	for (round = 0; round < 20; round++) {
		random_traffic(b, bytes, MAX_BYTES, round & 1);
		for (; backend->now < b->wave.end + 2 * BIT_NS; samples++) {
			backend_sample(backend);
			plan->timer = min(plan->timer, plan->renew_at);
			deadline = plan->safe_until ?: backend->sampled + plan->resolution_ns;
			wake = min(plan->timer, deadline) + random_below(b, BIT_NS / 4);
			backend->now = max(backend->now, min(wake, deadline - 2 * READ_NS));
		}
		KUNIT_ASSERT_EQ_MSG(test, count_good(b, bytes, MAX_BYTES), MAX_BYTES, "round %u",
				    round);
	}
	KUNIT_EXPECT_LT(test, samples, 20 * MAX_BYTES * 50);
}

static void a_gap_of_any_length_at_any_bit(struct kunit *test)
{
	unsigned int round, resumed = 0, gaps = 0;
	struct bench *b = test->priv;
	u8 bytes[8];
	u32 gap_ns;
	s64 at;
	int good;

	for (round = 0; round < 4; round++) {
		random_traffic(b, bytes, sizeof(bytes), round & 1);
		for (at = START + BIT_NS; at < START + 28 * BIT_NS; at += BIT_NS) {
			for (gap_ns = BIT_NS / 4; gap_ns < 22 * BIT_NS;
			     gap_ns += gap_ns < 3 * BIT_NS ? BIT_NS / 4 : BIT_NS, gaps++) {
				listen(b);
				backend_poll(&b->backend, at + random_below(b, BIT_NS));
				b->backend.now += gap_ns;
				receive(b);
				good = count_good(b, bytes, sizeof(bytes));
				KUNIT_ASSERT_GE_MSG(test, good, gap_ns < BIT_NS / 2 ? 8 : 0,
						    "round %u: %u ns from %lld", round, gap_ns,
						    at - START);
				resumed += good > 3;
			}
		}
	}

	/* The receiver must often find the framing again, even in a stream without pauses. */
	KUNIT_EXPECT_GT(test, resumed, gaps / 3);
}

static void invert_from(struct wave *wave, s64 time)
{
	unsigned int i;

	for (i = wave->count++; i && wave->edges[i - 1] > time; i--)
		wave->edges[i] = wave->edges[i - 1];
	wave->edges[i] = time;
}

static void a_spike_gives_the_right_byte_or_a_flagged_one(struct kunit *test)
{
	static const u8 bytes[] = { 0x65, 0x00, 0xff };
	struct bench *b = test->priv;
	unsigned int bit;
	u32 width_ns;
	s64 at;

	for (width_ns = BIT_NS / 17; width_ns < BIT_NS / 3; width_ns += BIT_NS / 8) {
		for (at = START + 2 * BIT_NS; at < START + 32 * BIT_NS; at += BIT_NS / 11) {
			prepare(b, CS8);
			for (bit = 0; bit < 30; bit++) {
				u16 levels = serial_char_bits(&b->rx.format, bytes[bit / 10]);

				wave_hold(&b->wave, levels & BIT(bit % 10), BIT_NS);
			}

			invert_from(&b->wave, at);
			invert_from(&b->wave, at + width_ns);
			receive(b);
			KUNIT_ASSERT_GE_MSG(test, count_good(b, bytes, sizeof(bytes)), 0,
					    "%u ns at %lld", width_ns, at - START);
		}
	}
}

static void edges_are_on_the_grid(struct kunit *test)
{
	static const u8 wanted[] = { 0, 1, 2, 7, 8, 9, 0, 9 };
	struct bench *b = test->priv;
	s64 *edges = b->wave.edges;
	unsigned int i;

	prepare(b, CS8 | CSTOPB);
	b->tx.x_char = 'A';
	begin_sending(b, "", 1);
	backend_poll(&b->backend, START + 30 * BIT_NS);

	KUNIT_ASSERT_EQ(test, b->wave.count, ARRAY_SIZE(wanted));
	for (i = 0; i < b->wave.count; i++)
		KUNIT_EXPECT_EQ(test, edges[i] - edges[i < 6 ? 0 : 6], wanted[i] * BIT_NS);
	KUNIT_EXPECT_LE(test, (u64)(edges[6] - edges[0] - 11 * BIT_NS), READ_NS);
	KUNIT_EXPECT_EQ(test, b->mistimed, 0);
}

/* The gap ends by the plan's harmful_at, since a real back end keeps the CPU until then. */
static void a_late_edge_is_seen_as_an_error(struct kunit *test)
{
	unsigned int round, invalidated = 0;
	struct bench *b = test->priv;
	u8 bytes[2] = { 0, 'z' };
	int good;

	for (round = 0; round < 300; round++) {
		prepare(b, CS8);
		bytes[0] = random_below(b, 256);
		begin_sending(b, bytes, 2);
		backend_poll(&b->backend, START + 4 * BIT_NS + random_below(b, 8 * BIT_NS));
		b->backend.now = min(b->backend.now + random_below(b, 12 * BIT_NS),
				     b->backend.plan.harmful_at - READ_NS);
		backend_poll(&b->backend, START + 60 * BIT_NS);

		listen(b);
		b->wave.end += 10 * BIT_NS;
		receive(b);
		good = count_good(b, bytes, 2);
		KUNIT_ASSERT_GE_MSG(test, good, 2 - (int)b->mistimed, "round %u", round);
		invalidated += b->mistimed;
	}

	KUNIT_EXPECT_GT(test, invalidated, 150);
}

static void a_slow_write_and_an_abort_are_counted(struct kunit *test)
{
	struct bench *b = test->priv;
	struct serial_tx *tx = &b->tx;

	prepare(b, CS8);
	tx->rs485 = true;
	begin_sending(b, "\0", 2);
	backend_sample(&b->backend);
	KUNIT_EXPECT_TRUE(test, tx->de_on && !b->wave.count);

	while (tx->state != SERIAL_TX_START)
		backend_sample(&b->backend);
	b->backend.read_ns = BIT_NS / 3;
	backend_sample(&b->backend);
	KUNIT_EXPECT_EQ(test, b->mistimed, 1);

	while (tx->state != SERIAL_TX_START)
		backend_sample(&b->backend);
	KUNIT_EXPECT_EQ(test, serial_tx_abort(tx, b->backend.now), SERIAL_TX_MISTIMED);
	KUNIT_EXPECT_FALSE(test, tx->de_on);
}

static int line_test_init(struct kunit *test)
{
	struct bench *b = kunit_kzalloc(test, sizeof(*b), GFP_KERNEL);

	if (!b)
		return -ENOMEM;

	prandom_seed_state(&b->random, 232);
	test->priv = b;

	return 0;
}

static struct kunit_case line_cases[] = {
	KUNIT_CASE(bits_of_each_parity),
	KUNIT_CASE(errors_and_breaks),
	KUNIT_CASE(glitches_start_nothing),
	KUNIT_CASE(distortion_is_tolerated),
	KUNIT_CASE(a_full_queue_is_an_overrun),
	KUNIT_CASE(random_characters_arrive),
	KUNIT_CASE(a_safe_gap_costs_nothing),
	KUNIT_CASE(a_gap_of_any_length_at_any_bit),
	KUNIT_CASE(a_spike_gives_the_right_byte_or_a_flagged_one),
	KUNIT_CASE(edges_are_on_the_grid),
	KUNIT_CASE(a_late_edge_is_seen_as_an_error),
	KUNIT_CASE(a_slow_write_and_an_abort_are_counted),
	{ }
};

static struct kunit_suite line_suite = {
	.name = "serial-line",
	.init = line_test_init,
	.test_cases = line_cases,
};

kunit_test_suite(line_suite);

MODULE_DESCRIPTION("KUnit tests of the serial receiver and transmitter");
MODULE_LICENSE("GPL");
