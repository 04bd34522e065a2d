// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of smbus-gpio's master: the bits that it makes of i2c messages, and its minimum
 * times.
 */

#include <kunit/test.h>
#include <linux/prandom.h>

#include "../drivers/i2c/gpio-master.c"
#include "../drivers/i2c/gpio-timing.c"

/*
 * Stands in for gpio-wire.c. @log records each bit that the master sends as 0 or 1, each
 * that it receives as a dot, and a repeated START as S. The received bits come from
 * @rx_bits, followed by zeros. Arbitration is lost at bit number @lose_at, counted from
 * 1.
 */
struct fake {
	struct smbus_wire wire;
	const char *rx_bits;
	unsigned int lose_at;
	char log[256];
	unsigned int count;
};

int smbus_wire_bit(struct smbus_wire *wire, bool out, enum smbus_bit_type type)
{
	struct fake *fake = container_of(wire, struct fake, wire);

	fake->log[fake->count++] = type == SMBUS_BIT_RX ? '.' : '0' + out;
	if (fake->count == fake->lose_at)
		return type == SMBUS_BIT_TX_ADDRESS ? SMBUS_TARGET_PENDING : -EAGAIN;
	if (type != SMBUS_BIT_RX)
		return out;

	return *fake->rx_bits && *fake->rx_bits++ == '1';
}

int smbus_wire_restart(struct smbus_wire *wire)
{
	struct fake *fake = container_of(wire, struct fake, wire);

	fake->log[fake->count++] = 'S';

	return 0;
}

int smbus_wire_next_byte(struct smbus_wire *wire)
{
	return 0;
}

/* ARP's Get UDID, cut down to a block of one byte. Then a block whose count is too high. */
static void block_read(struct kunit *test)
{
	u8 command = 0x03, block[I2C_SMBUS_BLOCK_MAX + 2];
	struct i2c_msg msgs[] = {
		{ .addr = 0x61, .flags = 0, .len = 1, .buf = &command },
		{ .addr = 0x61, .flags = I2C_M_RD | I2C_M_RECV_LEN, .len = 1, .buf = block },
	};
	struct fake fake = { .rx_bits = "0000000000110100101" };
	struct smbus_partial_byte partial;

	KUNIT_EXPECT_EQ(test, smbus_master_run(&fake.wire, msgs, 2, &partial), 0);
	KUNIT_EXPECT_STREQ(test, fake.log, "11000010.00000011.S11000011.........0........1");
	KUNIT_EXPECT_EQ(test, msgs[1].len, 1);
	smbus_master_finish(msgs, 2);
	KUNIT_EXPECT_EQ(test, msgs[1].len, 2);
	KUNIT_EXPECT_EQ(test, block[1], 0xa5);

	fake = (struct fake){ .rx_bits = "000100001" };
	KUNIT_EXPECT_EQ(test, smbus_master_run(&fake.wire, msgs + 1, 1, &partial), -EPROTO);
	KUNIT_EXPECT_STREQ(test, fake.log, "11000011.........1");
}

static void ten_bit_addresses(struct kunit *test)
{
	u8 byte = 0xff;
	struct i2c_msg msgs[] = {
		{ .addr = 0x2b7, .flags = I2C_M_TEN, .len = 0, .buf = NULL },
		{ .addr = 0x2b7, .flags = I2C_M_TEN | I2C_M_RD, .len = 1, .buf = &byte },
	};
	struct fake fake = { .rx_bits = "" };
	struct smbus_partial_byte partial;
	unsigned int first;

	/* A read on its own must send the whole address first, and so gives the same bits. */
	for (first = 0; first < 2; first++) {
		fake = (struct fake){ .rx_bits = "" };
		KUNIT_EXPECT_EQ(test, 0,
				smbus_master_run(&fake.wire, msgs + first, 2 - first, &partial));
		KUNIT_EXPECT_STREQ(test, fake.log, "11110100.10110111.S11110101.........1");
	}

	msgs[0].addr = 0x400;
	KUNIT_EXPECT_EQ(test, smbus_master_check(msgs, 2), -EINVAL);
	msgs[1].flags |= I2C_M_NOSTART;
	KUNIT_EXPECT_EQ(test, smbus_master_check(msgs + 1, 1), -EOPNOTSUPP);
}

static void the_start_byte(struct kunit *test)
{
	struct i2c_msg msgs[] = { { .addr = 0x00, .flags = I2C_M_RD }, { .addr = 0x2a } };
	struct fake fake = { .rx_bits = "10" };
	struct smbus_partial_byte partial;

	KUNIT_EXPECT_EQ(test, smbus_master_run(&fake.wire, msgs, 2, &partial), 0);
	KUNIT_EXPECT_STREQ(test, fake.log, "00000001.S01010100.");

	/* Unlike the START byte, a general call must be acknowledged. */
	msgs[0].flags = 0;
	fake = (struct fake){ .rx_bits = "10" };
	KUNIT_EXPECT_EQ(test, smbus_master_run(&fake.wire, msgs, 2, &partial), -ENXIO);
}

/* The winner has sent the same bits as we have, but a 0 in place of our last 1. */
static void lost_arbitration_keeps_address_bits(struct kunit *test)
{
	struct i2c_msg msg = { .addr = 0x2a };
	struct fake fake = { .rx_bits = "", .lose_at = 4 };
	struct smbus_partial_byte partial;

	KUNIT_EXPECT_EQ(test, smbus_master_run(&fake.wire, &msg, 1, &partial),
			SMBUS_TARGET_PENDING);
	KUNIT_EXPECT_EQ(test, partial.count, 4);
	KUNIT_EXPECT_EQ(test, partial.bits, 0x4);
}

static void every_rate_keeps_the_limits(struct kunit *test)
{
	struct rnd_state random;
	struct smbus_timing t;
	unsigned int round;
	bool fast;
	u32 hz;

	prandom_seed_state(&random, 1);
	for (round = 0; round < 2000; round++) {
		hz = round < 20 ? 1000 * (round + 1) : 1000 + prandom_u32_state(&random) % 399001;
		fast = hz > 100000;
		if (fast || hz < 10000) {
			KUNIT_EXPECT_EQ(test, smbus_timing_compute(&t, hz, true), -ERANGE);
		} else {
			KUNIT_ASSERT_EQ(test, smbus_timing_compute(&t, hz, true), 0);
			KUNIT_EXPECT_LT(test, t.period, 100000);
			KUNIT_EXPECT_LT(test, max(t.high, t.low + t.condition), 40000);
			KUNIT_EXPECT_EQ(test, t.idle, 50000);
		}

		KUNIT_ASSERT_EQ(test, smbus_timing_compute(&t, hz, false), 0);
		KUNIT_EXPECT_GE(test, (u64)t.period * hz, NSEC_PER_SEC);
		KUNIT_EXPECT_GE(test, t.high, fast ? 600 : 4000);
		KUNIT_EXPECT_GE(test, t.low, fast ? 1300 : 4700);
		KUNIT_EXPECT_LE(test, t.high + max(t.low, t.hold + t.setup), t.period);
		KUNIT_EXPECT_LT(test, max(t.high, t.low + t.condition), t.idle);
	}
	KUNIT_EXPECT_EQ(test, smbus_timing_compute(&t, 999, false), -ERANGE);
}

static struct kunit_case smbus_master_cases[] = {
	KUNIT_CASE(block_read),
	KUNIT_CASE(ten_bit_addresses),
	KUNIT_CASE(the_start_byte),
	KUNIT_CASE(lost_arbitration_keeps_address_bits),
	KUNIT_CASE(every_rate_keeps_the_limits),
	{ }
};

static struct kunit_suite smbus_master_suite = {
	.name = "smbus-master",
	.test_cases = smbus_master_cases,
};

kunit_test_suite(smbus_master_suite);

MODULE_DESCRIPTION("KUnit tests of the SMBus controller's messages and times");
MODULE_LICENSE("GPL");
