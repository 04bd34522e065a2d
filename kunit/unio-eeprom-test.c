// SPDX-License-Identifier: GPL-2.0-only
/*
 * Test the UNI/O EEPROM's command sequences, against a fake chip on a bus that fails at
 * random.
 */

#include <kunit/test.h>
#include <linux/prandom.h>

#define unio_transfer fake_transfer
#define unio_burst_len fake_burst_len
#include "../drivers/unio/eeprom-io.c"

#define SIZE	256

struct fake_chip {
	struct unio_device udev;
	struct rnd_state random;
	u8 memory[SIZE];
	bool write_enabled;
	unsigned int busy_polls;
	bool ignores_writes;
	/* Act as if the caller were killed as soon as the write enable latch is set. */
	bool killed;

	/* One command in this many fails, or none if this is 0. */
	unsigned int fail_one_in;
	/* Any longer command misses a deadline. */
	size_t max_len;
	size_t burst_len;
	unsigned int reads;
	unsigned int cycles;
};

static u32 random_below(struct fake_chip *chip, u32 below)
{
	return prandom_u32_state(&chip->random) % below;
}

size_t fake_burst_len(struct unio_device *udev)
{
	return container_of(udev, struct fake_chip, udev)->burst_len;
}

/* Execute RDSR (0x05), WREN (0x96), WRDI (0x91), READ (0x03) or WRITE (0x6c). */
static int fake_command(struct fake_chip *chip, const u8 *tx, size_t tx_len, u8 *rx, size_t rx_len)
{
	size_t i;

	if (tx[0] == 0x05) {
		rx[0] = chip->busy_polls ? 1 : 0;
		if (chip->busy_polls)
			chip->busy_polls--;
	} else if (tx[0] == 0x96 || tx[0] == 0x91) {
		chip->write_enabled = tx[0] == 0x96;
	} else if (chip->busy_polls) {
		return -EREMOTEIO;
	} else if (tx[0] == 0x03) {
		chip->reads++;
		for (i = 0; i < rx_len; i++)
			rx[i] = chip->memory[(tx[2] + i) % SIZE];
	} else if (tx[0] == 0x6c && chip->write_enabled && !chip->ignores_writes) {
		for (i = 3; i < tx_len; i++)
			chip->memory[(tx[2] & 0xf0) | ((tx[2] + i - 3) & 0x0f)] = tx[i];
		chip->write_enabled = false;
		chip->busy_polls = 1;
		chip->cycles++;
	}

	return 0;
}

int fake_transfer(struct unio_device *udev, const void *tx, size_t tx_len, void *rx,
		  size_t rx_len, unsigned int flags)
{
	struct fake_chip *chip = container_of(udev, struct fake_chip, udev);

	if (chip->killed && chip->write_enabled && !(flags & UNIO_CLEANUP))
		return -EINTR;
	if (tx_len + rx_len > chip->max_len)
		return -ETIME;
	if (!chip->fail_one_in || random_below(chip, chip->fail_one_in))
		return fake_command(chip, tx, tx_len, rx, rx_len);

	/* The chip may have acted on a command that failed. */
	if (random_below(chip, 2))
		fake_command(chip, tx, tx_len, rx, rx_len);
	memset(rx, 0x5a, rx_len);

	return random_below(chip, 2) ? -ETIME : -EPROTO;
}

static int eeprom_test_init(struct kunit *test)
{
	struct fake_chip *chip = kunit_kzalloc(test, sizeof(*chip), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, chip);
	prandom_seed_state(&chip->random, 1);
	chip->max_len = UNIO_MAX_LEN;
	chip->burst_len = 22;
	test->priv = chip;

	return 0;
}

static void random_writes(struct kunit *test, unsigned int rounds)
{
	struct fake_chip *chip = test->priv;
	u8 expected[SIZE] = { }, found[SIZE];

	while (rounds--) {
		unsigned int offset = random_below(chip, SIZE);
		size_t len = 1 + random_below(chip, min(40, SIZE - offset));
		u8 *data = expected + offset;

		prandom_bytes_state(&chip->random, data, len);
		KUNIT_ASSERT_EQ(test, unio_eeprom_write(&chip->udev, offset, data, len), 0);
		KUNIT_ASSERT_MEMEQ(test, chip->memory, expected, SIZE);
		KUNIT_ASSERT_EQ(test, unio_eeprom_read(&chip->udev, offset, found, len), 0);
		KUNIT_ASSERT_MEMEQ(test, found, data, len);
		KUNIT_ASSERT_FALSE(test, chip->write_enabled);
	}
}

static void a_write_takes_one_cycle_per_page(struct kunit *test)
{
	struct fake_chip *chip = test->priv;
	u8 data[34] = { 1 };

	KUNIT_EXPECT_EQ(test, unio_eeprom_write(&chip->udev, 15, data, sizeof(data)), 0);
	KUNIT_EXPECT_EQ(test, chip->cycles, 4);
}

static void reads_fill_a_burst(struct kunit *test)
{
	struct fake_chip *chip = test->priv;
	u8 data[190];

	chip->max_len = chip->burst_len;
	KUNIT_EXPECT_EQ(test, unio_eeprom_read(&chip->udev, 0, data, sizeof(data)), 0);
	KUNIT_EXPECT_EQ(test, chip->reads, 10);
}

static void transient_failures_leave_the_right_bytes(struct kunit *test)
{
	struct fake_chip *chip = test->priv;

	chip->fail_one_in = 8;
	random_writes(test, 200);
}

static void lateness_shortens_the_commands(struct kunit *test)
{
	struct fake_chip *chip = test->priv;

	chip->max_len = 4;
	random_writes(test, 10);
}

static void an_ignored_write_fails_and_closes_the_latch(struct kunit *test)
{
	struct fake_chip *chip = test->priv;
	u8 byte = 1;

	chip->ignores_writes = true;
	KUNIT_EXPECT_EQ(test, unio_eeprom_write(&chip->udev, 0, &byte, 1), -EIO);
	KUNIT_EXPECT_FALSE(test, chip->write_enabled);
}

static void a_killed_writer_closes_the_latch(struct kunit *test)
{
	struct fake_chip *chip = test->priv;
	u8 byte = 1;

	chip->killed = true;
	KUNIT_EXPECT_EQ(test, unio_eeprom_write(&chip->udev, 0, &byte, 1), -EINTR);
	KUNIT_EXPECT_FALSE(test, chip->write_enabled);
}

static void a_busy_chip_is_waited_for_but_not_for_ever(struct kunit *test)
{
	struct fake_chip *chip = test->priv;
	u8 byte;

	chip->busy_polls = 8;
	KUNIT_EXPECT_EQ(test, unio_eeprom_read(&chip->udev, 0, &byte, 1), 0);
	chip->busy_polls = UINT_MAX;
	KUNIT_EXPECT_EQ(test, unio_eeprom_read(&chip->udev, 0, &byte, 1), -ETIMEDOUT);
}

static struct kunit_case eeprom_cases[] = {
	KUNIT_CASE(a_write_takes_one_cycle_per_page),
	KUNIT_CASE(reads_fill_a_burst),
	KUNIT_CASE(transient_failures_leave_the_right_bytes),
	KUNIT_CASE(lateness_shortens_the_commands),
	KUNIT_CASE(an_ignored_write_fails_and_closes_the_latch),
	KUNIT_CASE(a_killed_writer_closes_the_latch),
	KUNIT_CASE(a_busy_chip_is_waited_for_but_not_for_ever),
	{ }
};

static struct kunit_suite eeprom_suite = {
	.name = "unio-eeprom",
	.init = eeprom_test_init,
	.test_cases = eeprom_cases,
};

kunit_test_suite(eeprom_suite);

MODULE_DESCRIPTION("KUnit tests of the UNI/O EEPROM driver");
MODULE_LICENSE("GPL");
