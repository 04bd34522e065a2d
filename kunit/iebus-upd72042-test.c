// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of the uPD72042 driver's buffer handling and reception, against fake registers.
 */

#include <kunit/test.h>
#include <linux/prandom.h>

#include "../drivers/iebus/upd72042-buffer.c"
#include "../drivers/iebus/upd72042-receive.c"
#include "../drivers/iebus/upd72042-status.c"

struct fake {
	struct upd72042 chip;
	struct rnd_state random;
	/* All the bytes written to TBF. The chip has taken the first @sent of them. */
	u8 tbf[1 + IEBUS_MAX_LEN + 2 * UPD_TBF_SIZE];
	unsigned int written;
	unsigned int sent;
	/* If this is not negative, STR returns it instead of the state of TBF. */
	int status;
	u8 rbf[UPD_MAX_BURST];
	u8 count;
	unsigned int faults;
	unsigned int counts[IEBUS_STATS];
	unsigned int frames;
	struct iebus_frame last;
};

#define to_fake(c)	container_of(c, struct fake, chip)

int upd72042_fault(struct upd72042 *chip, const char *fmt, ...)
{
	to_fake(chip)->faults++;

	return -EIO;
}

int upd72042_read(struct upd72042 *chip, u8 reg)
{
	struct fake *fake = to_fake(chip);
	unsigned int held = fake->written - fake->sent;

	if (reg != UPD_STR)
		return fake->count;
	if (fake->status >= 0)
		return fake->status;

	if (!held)
		return UPD_STR_TEP;

	return held == UPD_TBF_SIZE ? UPD_STR_TFL : 0;
}

int upd72042_read_burst(struct upd72042 *chip, u8 reg, u8 *data, size_t len)
{
	memcpy(data, to_fake(chip)->rbf, len);

	return 0;
}

int upd72042_write_burst(struct upd72042 *chip, u8 reg, const u8 *data, size_t len)
{
	struct fake *fake = to_fake(chip);

	if (reg != UPD_TBF)
		return 0;
	if (fake->written + len > sizeof(fake->tbf) ||
	    (fake->status < 0 && fake->written + len - fake->sent > UPD_TBF_SIZE))
		return -EOVERFLOW;

	memcpy(fake->tbf + fake->written, data, len);
	fake->written += len;

	return 0;
}

int upd72042_write(struct upd72042 *chip, u8 reg, u8 value)
{
	return upd72042_write_burst(chip, reg, &value, 1);
}

/* The only command that these tests issue is UPD_CLEAR_TBF. */
int upd72042_command(struct upd72042 *chip, u8 command)
{
	to_fake(chip)->written = 0;
	to_fake(chip)->sent = 0;

	return 0;
}

/* Reception is enabled, and there is no interrupt. The tests set the return code themselves. */
int upd72042_read_flags(struct upd72042 *chip)
{
	return UPD_FLG_SLRE;
}

void iebus_count(struct iebus_controller *ctlr, enum iebus_stat stat)
{
	((struct fake *)ctlr)->counts[stat]++;
}

void iebus_frame_received(struct iebus_controller *ctlr, const struct iebus_frame *frame)
{
	((struct fake *)ctlr)->frames++;
	((struct fake *)ctlr)->last = *frame;
}

static u32 random_below(struct fake *fake, u32 below)
{
	return prandom_u32_state(&fake->random) % below;
}

static int fake_init(struct kunit *test)
{
	struct fake *fake = kunit_kzalloc(test, sizeof(*fake), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, fake);
	prandom_seed_state(&fake->random, 1);
	fake->status = -1;
	fake->chip.ctlr = (struct iebus_controller *)fake;
	fake->chip.config.mode = 1;
	fake->chip.config.addresses[0] = 0x190;
	fake->chip.bit_ns = 39100;
	test->priv = fake;

	return 0;
}

/* Send one message. A slave may refuse bytes, so each frame takes a random number of them. */
static void send_through_tbf(struct kunit *test, const u8 *data, unsigned int len)
{
	struct fake *fake = test->priv;
	unsigned int fields = upd72042_fields(&fake->chip), done = 0;

	KUNIT_ASSERT_EQ(test, upd72042_tbf_begin(&fake->chip, data, len), 0);
	KUNIT_ASSERT_EQ(test, fake->tbf[0], (u8)len);

	while (done < len) {
		KUNIT_ASSERT_GE(test, fake->written - 1, min(done + fields, len));
		done += random_below(fake, 2) ? fields : random_below(fake, fields);
		done = min(done, len);
		fake->sent = 1 + done;
		KUNIT_ASSERT_EQ(test, upd72042_tbf_advance(&fake->chip), 0);
		KUNIT_ASSERT_EQ(test, fake->chip.tbf.taken, done);
	}
	KUNIT_ASSERT_MEMEQ(test, fake->tbf + 1, data, len);
}

static void tbf_tells_how_far_a_frame_came(struct kunit *test)
{
	struct fake *fake = test->priv;
	u8 data[IEBUS_MAX_LEN];
	unsigned int len;

	for (len = 1; len <= IEBUS_MAX_LEN; len++) {
		fake->chip.config.mode = random_below(fake, 2);
		prandom_bytes_state(&fake->random, data, len);
		send_through_tbf(test, data, len);
	}
}

static void a_tbf_that_never_fills_is_a_fault(struct kunit *test)
{
	static const u8 statuses[] = { 0, UPD_STR_TFL, UPD_STR_TFL | UPD_STR_TEP };
	static const u8 data[IEBUS_MAX_LEN];
	struct fake *fake = test->priv;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(statuses); i++) {
		fake->status = statuses[i];
		KUNIT_ASSERT_EQ(test, upd72042_tbf_begin(&fake->chip, data, sizeof(data)), 0);
		KUNIT_EXPECT_EQ(test, upd72042_tbf_advance(&fake->chip), -EIO);
	}
}

static void rbf_gives_a_possible_frame_or_an_error(struct kunit *test)
{
	struct fake *fake = test->priv;
	unsigned int round, valid = 0;
	struct upd72042_reception *rx = &fake->chip.rx;
	const struct iebus_frame *frame = &rx->frame;

	for (round = 0; round < 2000; round++) {
		fake->chip.config.mode = random_below(fake, 2);
		fake->count = random_below(fake, random_below(fake, 2) ? 40 : 256);
		prandom_bytes_state(&fake->random, fake->rbf, sizeof(fake->rbf));
		if (upd72042_rbf_count(&fake->chip, UPD_RDR2, &rx->rbf_bytes) || !rx->rbf_bytes ||
		    upd72042_rbf_drain(&fake->chip))
			continue;

		valid++;
		KUNIT_ASSERT_EQ(test, frame->len, fake->count - 3);
		KUNIT_ASSERT_LE(test, frame->len, fake->chip.config.mode ? 32 : 16);
		KUNIT_ASSERT_LE(test, frame->len, frame->announced);
		KUNIT_ASSERT_TRUE(test, iebus_control_defined(frame->control));
		KUNIT_ASSERT_MEMEQ(test, frame->data, fake->rbf + 3, frame->len);
	}
	KUNIT_EXPECT_GT(test, valid, 100);
	KUNIT_EXPECT_GT(test, fake->faults, 200);
}

static void a_read_and_a_write_share_rbf_in_either_order(struct kunit *test)
{
	static const u8 orders[][9] = {
		{ 0x36, 0x07, 1, 'r', 0x44, 0x0f, 2, 'w', 'x' },
		{ 0x44, 0x0f, 2, 'w', 'x', 0x36, 0x07, 1, 'r' },
		/* These two are invalid: a second write, and a reply from another slave. */
		{ 0x44, 0x0f, 2, 'w', 'x', 0x36, 0x0f, 1, 'r' },
		{ 0x44, 0x0f, 2, 'w', 'x', 0x36, 0x17, 1, 'r' },
	};
	struct fake *fake = test->priv;
	struct upd72042 *chip = &fake->chip;
	unsigned int i;

	chip->options = UPD_CMR_MFC;
	fake->count = 5;
	for (i = 0; i < ARRAY_SIZE(orders); i++) {
		memcpy(fake->rbf, orders[i], sizeof(orders[i]));
		chip->request = (struct upd72042_request){
			.frame = { .slave = 0x360, .control = IEBUS_READ_DATA },
			.rbf_bytes = 4,
		};
		chip->rx = (struct upd72042_reception){ .rbf_bytes = 5 };

		KUNIT_ASSERT_EQ(test, upd72042_rbf_drain(chip), i < 2 ? 0 : -EIO);
		KUNIT_EXPECT_EQ(test, chip->request.frame.data[0], i < 2 ? 'r' : 0);
		KUNIT_EXPECT_EQ(test, chip->rx.frame.master, 0x440);
		KUNIT_EXPECT_MEMEQ(test, chip->rx.frame.data, "wx", 2);
	}
}

/* Receive a write from 0x440. @code is the only return code that the driver sees for it. */
static int fake_receive(struct fake *fake, u8 code, u8 announced, u8 len)
{
	fake->rbf[0] = 0x44;
	fake->rbf[1] = IEBUS_WRITE_DATA;
	fake->rbf[2] = announced;
	fake->count = 3 + len;
	fake->chip.flags = 0;
	fake->chip.slrc = code;
	upd72042_check_slave_code(&fake->chip, true);

	return upd72042_receive_service(&fake->chip);
}

static void the_code_tells_a_broadcast_from_a_unicast(struct kunit *test)
{
	struct fake *fake = test->priv;

	KUNIT_ASSERT_EQ(test, fake_receive(fake, 0x6, 0, 32), 0);
	KUNIT_EXPECT_EQ(test, fake->last.flags, IEBUS_FRAME_FOR_US);
	KUNIT_EXPECT_EQ(test, fake->last.master, 0x440);
	KUNIT_EXPECT_EQ(test, fake->last.slave, 0x190);
	KUNIT_EXPECT_EQ(test, fake->last.announced, 256);

	KUNIT_ASSERT_EQ(test, fake_receive(fake, 0xb, 5, 4), 0);
	KUNIT_EXPECT_EQ(test, fake->last.flags,
			IEBUS_FRAME_FOR_US | IEBUS_MSG_BROADCAST | IEBUS_FRAME_BROKEN);
	KUNIT_EXPECT_EQ(test, fake->last.slave, IEBUS_NO_ADDRESS);
	KUNIT_EXPECT_EQ(test, fake->counts[IEBUS_CUT_FRAMES], 1);
}

static void a_message_whose_code_was_overwritten_is_dropped_whole(struct kunit *test)
{
	struct fake *fake = test->priv;

	fake_receive(fake, UPD_MISSED_BROADCAST, 70, 32);
	fake_receive(fake, 0x7, 38, 32);
	fake_receive(fake, 0x6, 6, 6);
	KUNIT_EXPECT_EQ(test, fake->frames, 0);
	KUNIT_EXPECT_EQ(test, fake->counts[IEBUS_MISSED_FRAMES], 3);

	fake_receive(fake, 0x6, 2, 2);
	KUNIT_EXPECT_EQ(test, fake->frames, 1);
	KUNIT_EXPECT_TRUE(test, fake->last.flags & IEBUS_MSG_AFTER_LOSS);
}

static void a_broadcast_ends_where_a_frame_was_missed(struct kunit *test)
{
	struct fake *fake = test->priv;

	fake_receive(fake, 0xb, 70, 32);
	fake->chip.slrc = UPD_MISSED_BROADCAST;
	upd72042_check_slave_code(&fake->chip, true);
	fake_receive(fake, 0xa, 6, 6);
	KUNIT_EXPECT_EQ(test, fake->frames, 1);
	KUNIT_EXPECT_EQ(test, fake->counts[IEBUS_OVERRUNS], 1);
}

static struct kunit_case upd72042_cases[] = {
	KUNIT_CASE(tbf_tells_how_far_a_frame_came),
	KUNIT_CASE(a_tbf_that_never_fills_is_a_fault),
	KUNIT_CASE(rbf_gives_a_possible_frame_or_an_error),
	KUNIT_CASE(a_read_and_a_write_share_rbf_in_either_order),
	KUNIT_CASE(the_code_tells_a_broadcast_from_a_unicast),
	KUNIT_CASE(a_message_whose_code_was_overwritten_is_dropped_whole),
	KUNIT_CASE(a_broadcast_ends_where_a_frame_was_missed),
	{ }
};

static struct kunit_suite upd72042_suite = {
	.name = "iebus-upd72042",
	.init = fake_init,
	.test_cases = upd72042_cases,
};

kunit_test_suite(upd72042_suite);

MODULE_DESCRIPTION("KUnit tests of the uPD72042's buffers");
MODULE_LICENSE("GPL");
