// SPDX-License-Identifier: GPL-2.0-only
/*
 * Test Microwire frames of every length, over fake SPI controllers with various
 * limitations.
 */

#include <kunit/device.h>
#include <kunit/test.h>
#include <linux/microwire.h>
#include <linux/prandom.h>

#include "../drivers/spi/bits.h"

#define MAX_BITS	96

/*
 * A fake device. It takes a command of @length bits, and answers with the dummy zero and
 * @answer. While @busy is set, it holds DO low. The members from @out on are the state of
 * the current frame.
 */
struct fake {
	struct microwire mw;
	bool cpha_flip;
	unsigned int length;
	u8 answer[MAX_BITS / 8 + 2];
	bool busy;

	bool out;
	unsigned int clocks;
	u8 received[2 * MAX_BITS / 8 + 2];
	u32 speed_hz;
};

/* Handle one rising clock edge with DI at @in. Clocks before the start bit are ignored. */
static void fake_clock(struct fake *fake, bool in)
{
	if (!fake->clocks && !in)
		return;

	spi_bit_put(fake->received, fake->clocks++, in);
	if (fake->clocks >= fake->length)
		fake->out = fake->clocks > fake->length &&
			    spi_bit_get(fake->answer, fake->clocks - fake->length - 1);
}

/* Shift one word. The controller reads DO after each edge with cpha_flip, and otherwise before. */
static u8 fake_word(struct fake *fake, u8 word, unsigned int bits)
{
	u8 in = 0;

	while (bits--) {
		bool level = fake->out;

		fake_clock(fake, word >> bits & 1);
		if (fake->cpha_flip)
			level = fake->out;
		if (fake->busy)
			level = false;
		in = in << 1 | level;
	}

	return in;
}

static int fake_message(struct spi_controller *host, struct spi_message *msg)
{
	struct fake *fake = spi_controller_get_devdata(host);
	struct spi_transfer *xfer;
	unsigned int i;

	fake->clocks = 0;
	fake->out = true;
	list_for_each_entry(xfer, &msg->transfers, transfer_list) {
		fake->speed_hz = xfer->speed_hz;
		for (i = 0; i < xfer->len; i++) {
			u8 in = fake_word(fake, xfer->tx_buf ? ((u8 *)xfer->tx_buf)[i] : 0,
					  xfer->bits_per_word);

			if (xfer->rx_buf)
				((u8 *)xfer->rx_buf)[i] = in;
		}
	}
	msg->status = 0;
	spi_finalize_current_message(host);

	return 0;
}

struct controller_kind {
	const char *desc;
	u32 sizes;
	u16 flags;
	bool cpha_flip;
};

static const struct controller_kind controller_kinds[] = {
	{ .desc = "any size, falling edge", .sizes = SPI_BPW_RANGE_MASK(1, 32), .cpha_flip = true },
	{ .desc = "any size", .sizes = SPI_BPW_RANGE_MASK(1, 32) },
	{ .desc = "4 to 16 bits", .sizes = SPI_BPW_RANGE_MASK(4, 16) },
	{ .desc = "bytes", .sizes = SPI_BPW_MASK(8) },
	{ .desc = "bytes, half duplex", .sizes = SPI_BPW_MASK(8),
	  .flags = SPI_CONTROLLER_HALF_DUPLEX },
};

KUNIT_ARRAY_PARAM_DESC(controller, controller_kinds, desc);

static struct fake *fake_create(struct kunit *test)
{
	struct spi_board_info info = { .modalias = "microwire-test", .max_speed_hz = 4000000 };
	struct device *dev = kunit_device_register(test, "microwire-test");
	const struct controller_kind *kind = test->param_value;
	struct spi_controller *host;
	struct fake *fake;

	host = devm_spi_alloc_host(dev, sizeof(*fake));
	KUNIT_ASSERT_NOT_NULL(test, host);
	host->mode_bits = SPI_RX_CPHA_FLIP;
	host->bits_per_word_mask = kind->sizes;
	host->flags = kind->flags;
	host->transfer_one_message = fake_message;
	KUNIT_ASSERT_EQ(test, devm_spi_register_controller(dev, host), 0);

	info.mode = kind->cpha_flip ? SPI_RX_CPHA_FLIP : 0;
	fake = spi_controller_get_devdata(host);
	fake->cpha_flip = kind->cpha_flip;
	fake->mw.spi = spi_new_device(host, &info);
	fake->mw.output_delay_ns = 400;
	fake->mw.deselect_ns = 250;
	KUNIT_ASSERT_NOT_NULL(test, fake->mw.spi);
	KUNIT_ASSERT_EQ(test, microwire_setup(&fake->mw), 0);

	return fake;
}

static bool same_bits(const u8 *a, const u8 *b, size_t bits)
{
	while (bits--)
		if (spi_bit_get(a, bits) != spi_bit_get(b, bits))
			return false;

	return true;
}

static void frames_of_every_length(struct kunit *test)
{
	struct fake *fake = fake_create(test);
	u8 command[MAX_BITS / 8], data[MAX_BITS / 8 + 1];
	struct rnd_state random;
	unsigned int bits;

	prandom_seed_state(&random, 1);
	for (fake->length = 1; fake->length <= MAX_BITS; fake->length++) {
		prandom_bytes_state(&random, command, sizeof(command));
		prandom_bytes_state(&random, fake->answer, sizeof(fake->answer));
		command[0] |= 0x80;

		KUNIT_ASSERT_EQ(test, microwire_write(&fake->mw, command, fake->length), 0);
		KUNIT_EXPECT_EQ(test, fake->clocks, fake->length);
		KUNIT_EXPECT_TRUE(test, same_bits(fake->received, command, fake->length));
		KUNIT_EXPECT_EQ(test, fake->speed_hz, 4000000);

		bits = 1 + prandom_u32_state(&random) % MAX_BITS;
		memset(data, 0xff, sizeof(data));
		KUNIT_ASSERT_EQ(test, 0,
				microwire_read(&fake->mw, command, fake->length, data, bits));
		KUNIT_EXPECT_TRUE(test, same_bits(data, fake->answer, bits));
		KUNIT_EXPECT_TRUE(test, spi_bit_get(data, bits));
		KUNIT_EXPECT_LE(test, fake->clocks,
				fake->length + bits + (fake->cpha_flip ? 0 : 8));
		KUNIT_EXPECT_EQ(test, fake->speed_hz, fake->cpha_flip ? 1250000 : 2500000);
	}
}

static void the_dummy_zero_tells(struct kunit *test)
{
	/* READ of word 0x5a from a 93C66 with words of 16 bits. */
	static const u8 command[] = { 0xcb, 0x40 }, no_start_bit[] = { 0x4b, 0x40 };
	const struct controller_kind *kind = test->param_value;
	struct fake *fake = fake_create(test);
	u8 data[2];

	/* A half-duplex controller cannot see a dummy zero that comes early. */
	for (fake->length = kind->flags ? 11 : 9; fake->length <= 14; fake->length++)
		KUNIT_EXPECT_EQ(test, microwire_read(&fake->mw, command, 11, data, 16),
				fake->length == 11 ? 0 : -EMEDIUMTYPE);

	fake->length = UINT_MAX;
	KUNIT_EXPECT_EQ(test, microwire_read(&fake->mw, command, 11, data, 16), -ENXIO);
	KUNIT_EXPECT_EQ(test, microwire_read(&fake->mw, no_start_bit, 11, data, 16), -EINVAL);
	KUNIT_EXPECT_EQ(test, microwire_read(&fake->mw, command, 11, data, SIZE_MAX), -EMSGSIZE);

	KUNIT_EXPECT_EQ(test, microwire_ready(&fake->mw), 1);
	KUNIT_EXPECT_EQ(test, fake->clocks, 0);
	fake->busy = true;
	KUNIT_EXPECT_EQ(test, microwire_await_ready(&fake->mw, 0, 500), -ETIMEDOUT);
	KUNIT_EXPECT_EQ(test, microwire_read(&fake->mw, command, 11, data, 16), -EBUSY);
}

static struct kunit_case microwire_cases[] = {
	KUNIT_CASE_PARAM(frames_of_every_length, controller_gen_params),
	KUNIT_CASE_PARAM(the_dummy_zero_tells, controller_gen_params),
	{ }
};

static struct kunit_suite microwire_suite = {
	.name = "microwire",
	.test_cases = microwire_cases,
};

kunit_test_suite(microwire_suite);

MODULE_DESCRIPTION("KUnit tests of Microwire frames");
MODULE_LICENSE("GPL");
