// SPDX-License-Identifier: GPL-2.0-only
/*
 * The serial receiver and transmitter, on a clock that is only a number.
 *
 * Waveforms are strings with a 0 or a 1 for each bit. Spaces are for the reader.
 */

#include <kunit/test.h>
#include <linux/prandom.h>

#include "../drivers/serial/reading.c"
#include "../drivers/serial/rx.c"
#include "../drivers/serial/tx.c"

#define BAUD		10000
#define BIT_NS		100000
#define START		NSEC_PER_SEC
#define LATENCY_NS	1000
#define MAX_BYTES	24
#define MAX_EDGES	(12 * (MAX_BYTES + 2))

#define EXPECT_EVENTS(test, ...) \
	expect_events(test, (u16[]){ __VA_ARGS__ }, ARRAY_SIZE(((u16[]){ __VA_ARGS__ })))

struct bench {
	struct serial_rx rx;
	struct serial_tx tx;
	struct rnd_state random;
	/* The line starts at mark. */
	s64 edges[MAX_EDGES];
	unsigned int count;
	s64 end;
	/* Interrupts are off for up to this long, about every eight bits. */
	u32 burst_ns;
	s64 blind;
	s64 sighted;
};

static u32 below(struct bench *b, u32 limit)
{
	return prandom_u32_state(&b->random) % limit;
}

static void prepare(struct bench *b, tcflag_t cflag, u32 burst_ns)
{
	memset(&b->rx, 0, sizeof(b->rx));
	INIT_KFIFO(b->rx.events);
	b->rx.format = serial_format(BAUD, cflag);
	b->rx.late_ns = burst_ns + 2 * LATENCY_NS;
	b->rx.margin_ns = b->rx.late_ns;
	b->rx.vigil_ns = NSEC_PER_SEC;
	b->tx = (struct serial_tx){ .next_format = b->rx.format, .level = true };
	b->count = 0;
	b->end = START + 3 * BIT_NS;
	b->burst_ns = burst_ns;
	b->blind = START;
	b->sighted = START;
}

static void hold(struct bench *b, bool level, s64 ns)
{
	if (level == (b->count & 1))
		b->edges[b->count++] = b->end;
	b->end += ns;
}

static void draw(struct bench *b, const char *bits, s32 bit_ns)
{
	for (; *bits; bits++)
		if (*bits != ' ')
			hold(b, *bits == '1', bit_ns);
}

/* When something that is due at this time gets to run. */
static s64 served(struct bench *b, s64 time)
{
	while (b->burst_ns && b->sighted <= time) {
		b->blind = b->sighted + BIT_NS + below(b, 14 * BIT_NS);
		b->sighted = b->blind + below(b, b->burst_ns);
	}

	return (b->burst_ns && time >= b->blind ? b->sighted : time) + LATENCY_NS;
}

static void receive(struct bench *b)
{
	struct serial_look look = { .time = max_t(s64, START, b->rx.last.time) };
	unsigned int passed = 0, before;
	s64 next;

	hold(b, true, 14 * BIT_NS);
	while (look.time < b->end) {
		for (before = passed; passed < b->count && b->edges[passed] <= look.time;)
			passed++;
		look.level = !(passed & 1);
		serial_rx_look(&b->rx, &look, b->rx.edges && passed != before);

		next = b->rx.wake ?: b->end;
		if (b->rx.edges && passed < b->count)
			next = min(next, b->edges[passed]);
		look.time = served(b, max(next, look.time));
	}
}

/* Returns how many characters were mistimed. The step of that number is late. */
static unsigned int send(struct bench *b, const u8 *bytes, size_t len, int late_step, s32 late_ns)
{
	struct serial_tx *tx = &b->tx;
	unsigned int mistimed = 0;
	int step;

	memcpy(tx->bytes, bytes, len);
	tx->count = len;
	serial_tx_poke(tx, b->end);
	for (step = 0; tx->due; step++) {
		b->end = tx->due + (step == late_step ? late_ns : 0);
		mistimed += (serial_tx_step(tx, b->end) ?: serial_tx_written(tx, b->end)) ==
			    SERIAL_TX_MISTIMED;
		hold(b, tx->level, 0);
	}

	return mistimed;
}

static void expect_events(struct kunit *test, const u16 *wanted, size_t count)
{
	struct bench *b = test->priv;
	u16 events[MAX_BYTES];

	receive(b);
	KUNIT_ASSERT_EQ(test, kfifo_out(&b->rx.events, events, MAX_BYTES), count);
	KUNIT_EXPECT_MEMEQ(test, events, wanted, count * sizeof(*wanted));
}

static void cells_of_each_parity(struct kunit *test)
{
	static const struct {
		tcflag_t cflag;
		u16 cells;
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
		KUNIT_EXPECT_EQ(test, serial_cells(&format, 0xc3), examples[i].cells);
		KUNIT_EXPECT_EQ(test, format.frame_ns, examples[i].bits * BIT_NS);
	}
}

static void errors_and_breaks(struct kunit *test)
{
	struct bench *b = test->priv;

	prepare(b, CS7 | PARENB, 0);
	draw(b, "0 1000001 0 1  0 1000001 1 1  0 1000001 0 0 1  0 0000000 0 0 1", BIT_NS);
	draw(b, "0 0000000 0 0 00 1  0 1100000 0 0 0000000 1  0 0000000 0 1", BIT_NS);
	EXPECT_EVENTS(test, 'A', 'A' | SERIAL_PARITY, 'A' | SERIAL_FRAMING, SERIAL_FRAMING,
		      SERIAL_BREAK, 3 | SERIAL_FRAMING, SERIAL_BREAK, 0);
}

static void glitches_start_nothing(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int percent;

	prepare(b, CS8, 0);
	for (percent = 1; percent < 50; percent += 4) {
		hold(b, false, percent * BIT_NS / 100);
		hold(b, true, 2 * BIT_NS);
	}
	draw(b, "0 11111111 1", BIT_NS);
	EXPECT_EVENTS(test, 0xff);
}

static void distortion_is_borne(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int i;
	int percent;

	for (percent = -30; percent <= 30; percent += 10) {
		prepare(b, CS8, 0);
		draw(b, "0 10101010 1  0 00001111 1  0 00000000 1", BIT_NS);
		for (i = 1; i < b->count; i += 2)
			b->edges[i] += percent * BIT_NS / 100;
		EXPECT_EVENTS(test, 0x55, 0xf0, 0);
	}
}

static void a_full_queue_is_an_overrun(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int i;

	prepare(b, CS8, 0);
	for (i = 0; i <= SERIAL_RX_EVENTS; i++)
		serial_rx_emit(&b->rx, 'a');
	kfifo_reset(&b->rx.events);
	draw(b, "0 01000110 1", BIT_NS);
	EXPECT_EVENTS(test, SERIAL_OVERRUN, 'b');
}

/* Send random characters of a random form, with a clock up to 2% off, and receive them. */
static void random_traffic(struct bench *b, u8 *bytes, u32 burst_ns)
{
	tcflag_t cflag = prandom_u32_state(&b->random) & SERIAL_FORMAT_FLAGS;
	s32 bit_ns = BIT_NS * 98 / 100 + below(b, BIT_NS * 4 / 100);
	bool pauses = below(b, 2);
	unsigned int i, cell;

	prepare(b, cflag, burst_ns);
	for (i = 0; i < MAX_BYTES; i++) {
		bytes[i] = below(b, BIT(b->rx.format.data_bits));
		for (cell = 0; cell <= b->rx.format.stop; cell++)
			hold(b, serial_cells(&b->rx.format, bytes[i]) & BIT(cell), bit_ns);
		hold(b, true, (cflag & CSTOPB ? bit_ns : 0) + (pauses ? below(b, 4 * BIT_NS) : 0));
	}
	receive(b);
}

static void short_delays_cost_nothing(struct kunit *test)
{
	struct bench *b = test->priv;
	unsigned int round, i;
	u8 bytes[MAX_BYTES];
	u16 event = 0;

	for (round = 0; round < 40; round++) {
		random_traffic(b, bytes, BIT_NS * 3 / 10);
		KUNIT_ASSERT_EQ(test, kfifo_len(&b->rx.events), MAX_BYTES);
		for (i = 0; kfifo_get(&b->rx.events, &event); i++)
			KUNIT_ASSERT_EQ(test, event, bytes[i]);
	}
}

static void long_delays_give_no_wrong_byte(struct kunit *test)
{
	unsigned int round, i, good = 0, flagged = 0;
	struct bench *b = test->priv;
	u8 bytes[MAX_BYTES];
	bool may_skip;
	u16 event;

	for (round = 0; round < 120; round++) {
		random_traffic(b, bytes, BIT_NS / 2 << round % 6);
		for (i = 0, may_skip = false; kfifo_get(&b->rx.events, &event);) {
			if (event > U8_MAX) {
				may_skip = true;
				flagged++;
				continue;
			}

			while (may_skip && i < MAX_BYTES && bytes[i] != event)
				i++;
			KUNIT_ASSERT_LT_MSG(test, i, MAX_BYTES, "round %u", round);
			KUNIT_ASSERT_EQ_MSG(test, bytes[i++], event, "round %u", round);
			good++;
		}
	}

	KUNIT_EXPECT_GT(test, good, 600);
	KUNIT_EXPECT_GT(test, flagged, 600);
}

/* A timer's look may overtake the interrupt of a start bit that is long over. */
static void a_blind_bit_loses_the_framing(struct kunit *test)
{
	struct serial_look look = { .time = START, .level = true };
	struct bench *b = test->priv;
	u16 event = 0;

	prepare(b, CS8, 0);
	serial_rx_look(&b->rx, &look, false);
	look.time += 2 * BIT_NS;
	serial_rx_look(&b->rx, &look, false);
	look.time += LATENCY_NS;
	serial_rx_look(&b->rx, &look, false);

	b->end = look.time + BIT_NS / 2;
	draw(b, "0 101010 1 111", BIT_NS);
	receive(b);
	KUNIT_ASSERT_TRUE(test, kfifo_get(&b->rx.events, &event));
	KUNIT_EXPECT_TRUE(test, event & SERIAL_MISTIMED);
}

static void edges_are_on_the_grid(struct kunit *test)
{
	static const u8 wanted[] = { 0, 1, 2, 7, 8, 9, 11, 20 };
	struct bench *b = test->priv;
	unsigned int i;

	prepare(b, CS8 | CSTOPB, 0);
	b->tx.urgent = 'A';
	KUNIT_EXPECT_EQ(test, send(b, "", 1, -1, 0), 0);
	KUNIT_ASSERT_EQ(test, b->count, ARRAY_SIZE(wanted));
	for (i = 0; i < b->count; i++)
		KUNIT_EXPECT_EQ(test, b->edges[i] - b->edges[0], wanted[i] * BIT_NS);
	KUNIT_EXPECT_EQ(test, b->end - b->edges[0], 22 * BIT_NS);
}

static void a_late_edge_is_seen_as_an_error(struct kunit *test)
{
	unsigned int round, mistimed, spoilt = 0;
	struct bench *b = test->priv;
	u8 bytes[2] = { 0, 'z' };
	u16 events[4];
	size_t count;

	for (round = 0; round < 200; round++) {
		prepare(b, CS8, 0);
		bytes[0] = below(b, 256);
		mistimed = send(b, bytes, 2, 1, below(b, BIT_NS));
		receive(b);
		count = kfifo_out(&b->rx.events, events, ARRAY_SIZE(events));

		KUNIT_ASSERT_EQ(test, count, 2);
		KUNIT_ASSERT_EQ(test, events[1], 'z');
		KUNIT_ASSERT_TRUE(test, events[0] == bytes[0] || (mistimed && events[0] > U8_MAX));
		spoilt += mistimed;
	}

	KUNIT_EXPECT_GT(test, spoilt, 100);
}

static void a_slow_write_and_a_halt_are_counted(struct kunit *test)
{
	struct bench *b = test->priv;
	struct serial_tx *tx = &b->tx;

	prepare(b, CS8, 0);
	tx->rs485 = true;
	tx->count = 2;
	serial_tx_step(tx, START);
	KUNIT_EXPECT_TRUE(test, tx->driving && tx->level);
	serial_tx_step(tx, tx->due);
	KUNIT_EXPECT_EQ(test, serial_tx_written(tx, tx->start + BIT_NS / 3), SERIAL_TX_MISTIMED);

	serial_tx_step(tx, tx->due);
	serial_tx_step(tx, tx->due);
	KUNIT_EXPECT_FALSE(test, tx->level);
	KUNIT_EXPECT_EQ(test, serial_tx_halt(tx, tx->start), SERIAL_TX_MISTIMED);
	KUNIT_EXPECT_TRUE(test, tx->level && !tx->driving);
}

static void a_pause_leaves_no_good_stop_bit(struct kunit *test)
{
	struct bench *b = test->priv;
	struct serial_tx *tx = &b->tx;

	prepare(b, CS8, 0);
	tx->bytes[0] = 0x01;
	tx->count = 1;
	serial_tx_step(tx, START);
	serial_tx_step(tx, tx->due);
	KUNIT_ASSERT_TRUE(test, tx->level);

	KUNIT_EXPECT_EQ(test, serial_tx_pause(tx, START + BIT_NS), SERIAL_TX_MISTIMED);
	KUNIT_EXPECT_EQ(test, serial_tx_pause(tx, START + 2 * BIT_NS), SERIAL_TX_NOTHING);
	KUNIT_EXPECT_FALSE(test, tx->level);
	KUNIT_EXPECT_GT(test, tx->due, START + 9 * BIT_NS + BIT_NS / 2);

	serial_tx_step(tx, tx->due);
	KUNIT_EXPECT_TRUE(test, tx->level);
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
	KUNIT_CASE(cells_of_each_parity),
	KUNIT_CASE(errors_and_breaks),
	KUNIT_CASE(glitches_start_nothing),
	KUNIT_CASE(distortion_is_borne),
	KUNIT_CASE(a_full_queue_is_an_overrun),
	KUNIT_CASE(short_delays_cost_nothing),
	KUNIT_CASE(long_delays_give_no_wrong_byte),
	KUNIT_CASE(a_blind_bit_loses_the_framing),
	KUNIT_CASE(edges_are_on_the_grid),
	KUNIT_CASE(a_late_edge_is_seen_as_an_error),
	KUNIT_CASE(a_slow_write_and_a_halt_are_counted),
	KUNIT_CASE(a_pause_leaves_no_good_stop_bit),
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
