// SPDX-License-Identifier: GPL-2.0-only
/*
 * Test shift.c with words of every size, mode and bit order, on fake lines that need no
 * delays.
 */

#include <kunit/test.h>
#include <linux/prandom.h>

#include "../drivers/spi/bits.h"
#include "../drivers/spi/shift.h"

#define WORDS	3

/* A device that samples MOSI at one edge of the clock, and changes MISO at the other. */
static struct {
	u32 mode;
	bool sck, mosi, miso;
	unsigned int sampled, shifted;
	u8 received[WORDS * sizeof(u32)];
	u8 answer[WORDS * sizeof(u32) + 1];
} device;

static int device_set_mosi(bool level)
{
	device.mosi = level;

	return 0;
}

static int device_set_sck(bool level)
{
	bool cpol = device.mode & SPI_CPOL;
	bool cpha = device.mode & SPI_CPHA;
	bool leading = level != cpol;

	if (level == device.sck)
		return 0;

	device.sck = level;
	if (cpha ? !leading : leading)
		spi_bit_put(device.received, device.sampled++, device.mosi);
	else
		device.miso = spi_bit_get(device.answer, device.shifted++);

	return 0;
}

static void device_select(u32 mode)
{
	device.mode = mode;
	device.sck = mode & SPI_CPOL;
	device.sampled = 0;
	device.shifted = 0;
	if (!(mode & SPI_CPHA))
		device.miso = spi_bit_get(device.answer, device.shifted++);
}

static int fake_direction_output(struct gpio_desc *desc, int level)
{
	return device_set_mosi(level);
}

static int fake_direction_input(struct gpio_desc *desc)
{
	return 0;
}

static int fake_clock_set(const struct bitbang_clock *clock, const struct bitbang_pin *pin,
			  bool level)
{
	return device_set_mosi(level);
}

static void fake_pin_flush(const struct bitbang_pin *pin)
{
}

static int fake_pin_get(const struct bitbang_pin *pin)
{
	return device.miso;
}

static int fake_clock_start(struct bitbang_clock *clock, u32 half_ns, bool level)
{
	return device_set_sck(level);
}

static int fake_clock_edge(struct bitbang_clock *clock, bool level, bool settle)
{
	return device_set_sck(level);
}

static void fake_clock_wait(struct bitbang_clock *clock, bool settle)
{
}

#define gpiod_direction_output	fake_direction_output
#define gpiod_direction_input	fake_direction_input
#define bitbang_clock_set	fake_clock_set
#define bitbang_pin_flush	fake_pin_flush
#define bitbang_pin_get		fake_pin_get
#define bitbang_clock_start	fake_clock_start
#define bitbang_clock_edge	fake_clock_edge
#define bitbang_clock_wait	fake_clock_wait

#include "../drivers/spi/shift.c"

/* Return word number @index of the bits in @wire, which are in the order of the wire. */
static u32 word_on_wire(const u8 *wire, unsigned int index, unsigned int bits, u32 mode)
{
	unsigned int i;
	u32 word = 0;

	for (i = 0; i < bits; i++)
		if (spi_bit_get(wire, index * bits + i))
			word |= BIT(mode & SPI_LSB_FIRST ? i : bits - 1 - i);

	return word;
}

static void exchange(struct kunit *test, struct rnd_state *random, u32 mode, unsigned int bits,
		     u32 speed_hz)
{
	unsigned int size = spi_word_size(bits), i;
	u8 tx[WORDS * sizeof(u32)], rx[sizeof(tx)];
	struct spi_transfer xfer = {
		.tx_buf = tx,
		.rx_buf = rx,
		.len = WORDS * size,
		.bits_per_word = bits,
		.speed_hz = speed_hz,
	};
	struct spi_timed *bus = test->priv;

	/* The unused top bits of each word are random too. */
	prandom_bytes_state(random, tx, sizeof(tx));
	prandom_bytes_state(random, device.answer, sizeof(device.answer));
	device_select(mode);
	fewwire_cutoff_begin(&bus->cutoff);

	KUNIT_ASSERT_EQ(test, spi_timed_shift(bus, mode, &xfer), 0);
	KUNIT_ASSERT_EQ(test, device.sampled, WORDS * bits);
	KUNIT_ASSERT_EQ(test, device.sck, !!(mode & SPI_CPOL));
	for (i = 0; i < WORDS; i++) {
		KUNIT_ASSERT_EQ_MSG(test, word_on_wire(device.received, i, bits, mode),
				    spi_word_load(tx + i * size, size) & GENMASK(bits - 1, 0),
				    "mode %#x, %u bits", mode, bits);
		KUNIT_ASSERT_EQ_MSG(test, spi_word_load(rx + i * size, size),
				    word_on_wire(device.answer, i, bits, mode),
				    "mode %#x, %u bits", mode, bits);
	}
}

static void words_of_every_size_mode_and_order(struct kunit *test)
{
	struct rnd_state random;
	unsigned int bits;
	u32 mode;

	prandom_seed_state(&random, 1);
	for (bits = 1; bits <= 32; bits++) {
		for (mode = SPI_MODE_0; mode <= SPI_MODE_3; mode++) {
			/* A slow clock reads before its edge, and a fast one after. */
			exchange(test, &random, mode, bits, 1000);
			exchange(test, &random, mode, bits, 1000000);
			exchange(test, &random, mode | SPI_LSB_FIRST, bits, 1000);
			exchange(test, &random, mode | SPI_LSB_FIRST, bits, 1000000);
		}
	}
}

static int spi_shift_init(struct kunit *test)
{
	struct spi_timed *bus = kunit_kzalloc(test, sizeof(*bus), GFP_KERNEL);

	if (!bus)
		return -ENOMEM;

	/* These are only compared with NULL. */
	bus->mosi.desc = (struct gpio_desc *)&device;
	bus->miso.desc = (struct gpio_desc *)&device;
	bus->sck.read_ns = 250;
	test->priv = bus;

	return 0;
}

static struct kunit_case spi_shift_cases[] = {
	KUNIT_CASE(words_of_every_size_mode_and_order),
	{ }
};

static struct kunit_suite spi_shift_suite = {
	.name = "spi-shift",
	.init = spi_shift_init,
	.test_cases = spi_shift_cases,
};

kunit_test_suite(spi_shift_suite);

MODULE_DESCRIPTION("KUnit tests of SPI words on the wire");
MODULE_LICENSE("GPL");
