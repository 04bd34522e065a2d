// SPDX-License-Identifier: GPL-2.0-only
/*
 * Test the SPI target's state machine in simulated time, with samples at random intervals.
 */

#include <kunit/test.h>
#include <linux/prandom.h>

#include "../drivers/spi/target-wire.c"

#define HALF_NS		4000
#define WRITE_NS	200
#define SELECT_NS	(10 * HALF_NS)
#define BYTES		4
#define BITS		(BYTES * BITS_PER_BYTE)
#define ROUNDS		400

/* A simulated host, which keeps each line valid for no longer than it has to. */
struct host {
	u32 mode;
	unsigned int clocks;
	u8 tx[2 * BYTES];
	u8 received[2 * BYTES];
	unsigned int received_bits;
};

/* Return the number of half periods by which the data lags: 1 with CPHA, and otherwise 0. */
static int host_data_lag(const struct host *host)
{
	return host->mode & SPI_CPHA ? 1 : 0;
}

/* Return the half period that @time is in: -1 before selection, and 1 after the first edge. */
static int host_half_period(s64 time)
{
	return time < SELECT_NS ? -1 : (u32)(time - SELECT_NS) / HALF_NS;
}

/* Fill in @sample with the levels that the host drives at @time. */
static void host_get_levels(const struct host *host, s64 time, struct spi_target_sample *sample)
{
	int step = host_half_period(time), data_step = step - host_data_lag(host);
	bool cpol = host->mode & SPI_CPOL;

	sample->selected = step >= 0 && step <= 2 * host->clocks;
	sample->sck = step & 1 ? !cpol : cpol;
	sample->mosi = sample->selected && data_step >= 0 &&
		       spi_bit_get(host->tx, data_step / 2);
}

/* MISO has been in the state @miso until @time. Record the bits that the host has read from it. */
static void host_sample_miso(struct host *host, s64 time, enum bitbang_action miso)
{
	while (host->received_bits < host->clocks &&
	       host_half_period(time) > 2 * (int)host->received_bits + host_data_lag(host))
		spi_bit_put(host->received, host->received_bits++, miso != BITBANG_LOW);
}

static void begin_frame(struct spi_target_wire *wire, u32 mode, size_t bits, const u8 *tx, u8 *rx)
{
	struct spi_target_frame frame = {
		.mode = mode,
		.half_ns = HALF_NS,
		.setup_ns = HALF_NS,
		.bits = bits,
		.tx = tx,
		.rx = rx,
	};

	spi_target_wire_begin(wire, &frame);
}

/*
 * Run a frame of @clocks clocks, check its data if it succeeds, and return its status. One
 * sample in @late_one_in is up to six half periods late, or none if that is 0.
 */
static int run_frame(struct kunit *test, struct rnd_state *random, u32 mode, unsigned int clocks,
		     unsigned int late_one_in)
{
	struct host host = { .mode = mode, .clocks = clocks };
	struct spi_target_sample sample = { };
	enum bitbang_action miso = BITBANG_RELEASE;
	struct spi_target_wire wire;
	u8 tx[BYTES], rx[BYTES];
	s64 now = 0;

	prandom_bytes_state(random, host.tx, sizeof(host.tx));
	prandom_bytes_state(random, tx, sizeof(tx));
	begin_frame(&wire, mode, BITS, tx, rx);

	while (wire.state != SPI_TARGET_IDLE) {
		KUNIT_ASSERT_LT(test, host_half_period(now), 8 * BITS);
		sample.earliest = sample.latest;
		now += 1 + prandom_u32_state(random) % (HALF_NS / 4);
		if (late_one_in && prandom_u32_state(random) % late_one_in == 0)
			now += prandom_u32_state(random) % (6 * HALF_NS);
		sample.latest = now;
		host_get_levels(&host, now, &sample);
		spi_target_wire_sample(&wire, &sample);

		if (wire.miso != miso) {
			now += WRITE_NS;
			host_sample_miso(&host, now, miso);
			miso = wire.miso;
			spi_target_wire_written(&wire, now);
		}
	}

	KUNIT_EXPECT_EQ(test, wire.miso, BITBANG_RELEASE);
	if (!wire.status) {
		KUNIT_EXPECT_MEMEQ(test, rx, host.tx, BYTES);
		KUNIT_EXPECT_MEMEQ(test, host.received, tx, BYTES);
	}

	return wire.status;
}

static void frames_of_the_right_length_pass(struct kunit *test)
{
	struct rnd_state random;
	unsigned int clocks;
	u32 mode;

	prandom_seed_state(&random, 1);
	for (mode = SPI_MODE_0; mode <= SPI_MODE_3; mode++)
		for (clocks = 0; clocks < 2 * BITS; clocks++)
			KUNIT_EXPECT_EQ(test, run_frame(test, &random, mode, clocks, 0),
					clocks == BITS ? 0 : -EMSGSIZE);
}

static void a_late_sample_never_gives_wrong_bits(struct kunit *test)
{
	unsigned int round, late = 0;
	struct rnd_state random;
	int status;

	prandom_seed_state(&random, 2);
	for (round = 0; round < ROUNDS; round++) {
		status = run_frame(test, &random, round % 4, BITS, 500);
		KUNIT_EXPECT_TRUE(test, !status || status == -ETIME);
		if (status == -ETIME)
			late++;
	}
	KUNIT_EXPECT_GT(test, late, 0);
	KUNIT_EXPECT_LT(test, late, ROUNDS);
}

static void feed_sample(struct spi_target_wire *wire, s64 earliest, s64 latest, bool selected)
{
	struct spi_target_sample sample = {
		.earliest = earliest,
		.latest = latest,
		.selected = selected,
	};

	spi_target_wire_sample(wire, &sample);
}

static void a_frame_is_heard_only_from_its_start(struct kunit *test)
{
	u8 tx = 0, rx;
	struct spi_target_wire wire;

	begin_frame(&wire, SPI_MODE_0, 8, &tx, &rx);
	feed_sample(&wire, 0, 100, true);
	KUNIT_EXPECT_EQ(test, wire.state, SPI_TARGET_WAIT_DESELECT);
	KUNIT_EXPECT_EQ(test, wire.miso, BITBANG_RELEASE);

	/* The first gap is too short to hide a frame, and the second is not. */
	feed_sample(&wire, 100, 200, false);
	feed_sample(&wire, 200, 15 * HALF_NS, false);
	KUNIT_EXPECT_EQ(test, wire.state, SPI_TARGET_WAIT_SELECT);
	feed_sample(&wire, 15 * HALF_NS, 32 * HALF_NS, false);
	KUNIT_EXPECT_EQ(test, wire.state, SPI_TARGET_IDLE);
	KUNIT_EXPECT_EQ(test, wire.status, -ETIME);
}

static struct kunit_case spi_target_cases[] = {
	KUNIT_CASE(frames_of_the_right_length_pass),
	KUNIT_CASE(a_late_sample_never_gives_wrong_bits),
	KUNIT_CASE(a_frame_is_heard_only_from_its_start),
	{ }
};

static struct kunit_suite spi_target_suite = {
	.name = "spi-target",
	.test_cases = spi_target_cases,
};

kunit_test_suite(spi_target_suite);

MODULE_DESCRIPTION("KUnit tests of an SPI target's frames");
MODULE_LICENSE("GPL");
