// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of the 1-Wire core's search, hot-plug, checks and locking, on a fake
 * controller.
 */

#include <kunit/device.h>
#include <kunit/test.h>
#include <linux/delay.h>
#include <linux/onewire.h>
#include <linux/prandom.h>

#define MAX_ROMS	40
/* The worked example of Maxim's application note 27. No driver binds to its family. */
#define EXAMPLE_ROM	0xa200000001b81c02ULL

struct fake_wire {
	struct onewire_controller *ctlr;
	struct rnd_state random;
	u64 roms[MAX_ROMS];
	unsigned int count;
	/* If error is set, one operation in error_one_in fails with it, at random. */
	int error;
	unsigned int error_one_in;
	/* The number of coming search passes that miss the first ROM. */
	unsigned int missed_passes;
	const u8 *answer;
	unsigned int resets;
	bool pulling_up;
	unsigned int read_ms;
	struct onewire_op last_op;
	unsigned int program_pulses;
};

/* Run a search pass. Bit i of @left is set while device i still takes part. */
static int fake_search(struct fake_wire *wire, struct onewire_op *op)
{
	u64 left = BIT_ULL(wire->count) - 1, ones;
	unsigned int bit, i;

	if (wire->missed_passes) {
		wire->missed_passes--;
		left &= ~1ULL;
	}
	if (!left)
		return -ENXIO;

	for (bit = 0; bit < 64; bit++) {
		ones = 0;
		for (i = 0; i < wire->count; i++)
			if (wire->roms[i] & BIT_ULL(bit))
				ones |= BIT_ULL(i);

		if (left & ones && left & ~ones)
			op->forks |= BIT_ULL(bit);
		else if (left & ones)
			op->path |= BIT_ULL(bit);
		else
			op->path &= ~BIT_ULL(bit);
		left &= op->path & BIT_ULL(bit) ? ones : ~ones;
	}

	return 0;
}

static int fake_run(void *priv, struct onewire_op *op)
{
	struct fake_wire *wire = priv;

	wire->last_op = *op;
	if (op->type == ONEWIRE_OP_RESET)
		wire->resets++;
	if (wire->error && !(prandom_u32_state(&wire->random) % wire->error_one_in))
		return wire->error;
	if (op->pullup_us) {
		WRITE_ONCE(wire->pulling_up, true);
		usleep_range(op->pullup_us, op->pullup_us + 1);
		WRITE_ONCE(wire->pulling_up, false);
	}
	if (op->type == ONEWIRE_OP_READ) {
		memcpy(op->rx, wire->answer, op->bits / 8);
		if (wire->read_ms)
			usleep_range(wire->read_ms * 1000, wire->read_ms * 1000 + 1);
	}

	return op->type == ONEWIRE_OP_SEARCH ? fake_search(wire, op) : 0;
}

static int fake_program_pulse(void *priv)
{
	struct fake_wire *wire = priv;

	wire->program_pulses++;

	return 0;
}

static const struct onewire_controller_ops fake_ops = {
	.run = fake_run,
	.program_pulse = fake_program_pulse,
};

/* Add the CRC-8 to a ROM, without using the core's own CRC code. */
static u64 with_crc(u64 rom)
{
	unsigned int bit;
	u8 crc = 0;

	for (bit = 0; bit < 56; bit++)
		crc = (crc ^ rom >> bit) & 1 ? crc >> 1 ^ 0x8c : crc >> 1;

	return (u64)crc << 56 | rom;
}

static int core_test_init(struct kunit *test)
{
	struct fake_wire *wire = kunit_kzalloc(test, sizeof(*wire), GFP_KERNEL);
	struct device *dev = kunit_device_register(test, "onewire-fake");

	KUNIT_ASSERT_NOT_NULL(test, wire);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dev);
	prandom_seed_state(&wire->random, 1);
	wire->roms[wire->count++] = EXAMPLE_ROM;
	wire->error_one_in = 1;

	wire->ctlr = devm_onewire_controller_add(dev, &fake_ops, wire);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, wire->ctlr);
	test->priv = wire;

	return 0;
}

static struct onewire_device *example_device(struct fake_wire *wire)
{
	struct device *dev = device_find_child_by_name(&wire->ctlr->dev, "02-00000001b81c");

	put_device(dev);

	return dev ? to_onewire_device(dev) : NULL;
}

static void search_now(struct fake_wire *wire)
{
	flush_delayed_work(&wire->ctlr->search_work);
}

static void search_finds_every_rom_once(struct kunit *test)
{
	struct fake_wire *wire = test->priv;
	unsigned int round, i, j, hits;
	u64 found[MAX_ROMS];

	for (round = 0; round <= MAX_ROMS; round += 4) {
		/* Some sets of ROMs differ only in late bits, so that their forks lie deep. */
		wire->count = round;
		for (i = 0; i < wire->count; i++)
			wire->roms[i] = with_crc((u64)i << 48 | 0x03 | (round % 8 ? 0 :
						 (u64)prandom_u32_state(&wire->random) << 8));
		wire->error = round % 3 ? -ETIME : 0;
		wire->error_one_in = 12;
		wire->resets = 0;

		KUNIT_ASSERT_EQ(test, onewire_search(wire->ctlr, 0, found, MAX_ROMS), round);
		for (i = 0; i < round; i++) {
			for (hits = 0, j = 0; j < round; j++)
				hits += found[j] == wire->roms[i];
			KUNIT_EXPECT_EQ(test, hits, 1);
		}
		if (round && !wire->error)
			KUNIT_EXPECT_EQ(test, wire->resets, round);
	}
	KUNIT_EXPECT_EQ(test, onewire_search(wire->ctlr, 0, found, MAX_ROMS - 1), -ENOSPC);
}

static void bad_roms_are_left_out(struct kunit *test)
{
	struct fake_wire *wire = test->priv;
	u64 found[4];

	wire->roms[wire->count++] = 0;
	wire->roms[wire->count++] = EXAMPLE_ROM ^ BIT_ULL(20);
	wire->roms[wire->count++] = with_crc(0x123400);
	KUNIT_EXPECT_EQ(test, onewire_search(wire->ctlr, 0, found, ARRAY_SIZE(found)), 1);
	KUNIT_EXPECT_EQ(test, found[0], EXAMPLE_ROM);
}

static void only_a_ds28e04_may_have_grounded_address_pins(struct kunit *test)
{
	struct fake_wire *wire = test->priv;
	u64 grounded = with_crc(0x1234ff1c) & ~0x5500ULL, found[4];

	wire->roms[0] = grounded;
	wire->roms[wire->count++] = with_crc(0x1234ff1c) & ~0x8000ULL;
	wire->roms[wire->count++] = with_crc(0x1234ff1b) & ~0x5500ULL;
	KUNIT_EXPECT_EQ(test, onewire_search(wire->ctlr, 0, found, ARRAY_SIZE(found)), 1);
	KUNIT_EXPECT_EQ(test, found[0], grounded);
}

static void an_overdrive_only_wire_is_searched_at_that_speed(struct kunit *test)
{
	struct fake_wire *wire = test->priv;

	KUNIT_EXPECT_EQ(test, wire->last_op.flags, 0);
	KUNIT_EXPECT_NULL(test, wire->last_op.timing);

	wire->ctlr->overdrive_only = true;
	search_now(wire);
	KUNIT_EXPECT_EQ(test, wire->last_op.flags, ONEWIRE_OP_OVERDRIVE);
	KUNIT_ASSERT_NOT_NULL(test, wire->last_op.timing);
	KUNIT_EXPECT_EQ(test, wire->last_op.timing->slot, 13000);
}

static int program(struct fake_wire *wire, unsigned int flags)
{
	struct onewire_message msg = { .tx = "\x0f", .tx_len = 1, .flags = flags };
	int ret;

	onewire_bus_lock(wire->ctlr);
	ret = onewire_transfer_locked(example_device(wire), &msg);
	if (!ret)
		ret = onewire_program_pulse_locked(wire->ctlr);
	onewire_bus_unlock(wire->ctlr);

	return ret;
}

static void a_program_pulse_needs_a_device_that_is_alone(struct kunit *test)
{
	struct fake_wire *wire = test->priv;

	KUNIT_EXPECT_EQ(test, program(wire, ONEWIRE_PROVE), 0);
	KUNIT_EXPECT_EQ(test, program(wire, 0), -ENOTUNIQ);
	wire->roms[wire->count++] = EXAMPLE_ROM ^ BIT_ULL(63);
	KUNIT_EXPECT_EQ(test, program(wire, ONEWIRE_PROVE), -ENOTUNIQ);
	KUNIT_EXPECT_EQ(test, wire->program_pulses, 1);
}

static void only_repeated_absence_removes_a_device(struct kunit *test)
{
	struct fake_wire *wire = test->priv;
	unsigned int i;

	wire->error = -EPROTO;
	for (i = 0; i < 5; i++)
		search_now(wire);
	KUNIT_ASSERT_NOT_NULL(test, example_device(wire));

	/*
	 * Two searches miss the device, in two attempts each, but the search for its ROM
	 * finds it.
	 */
	wire->error = 0;
	wire->missed_passes = 4;
	for (i = 0; i < 3; i++) {
		search_now(wire);
		KUNIT_ASSERT_NOT_NULL(test, example_device(wire));
	}

	wire->count = 0;
	search_now(wire);
	KUNIT_EXPECT_NOT_NULL(test, example_device(wire));
	search_now(wire);
	KUNIT_EXPECT_NULL(test, example_device(wire));
}

static int exchange(struct kunit *test, const char *answer, size_t len, unsigned int flags)
{
	struct fake_wire *wire = test->priv;
	u8 rx[8];
	struct onewire_message msg = {
		.tx = "123456789",
		.tx_len = 9,
		.rx = rx,
		.rx_len = len,
		.flags = flags,
	};

	wire->answer = answer;
	wire->resets = 0;

	return onewire_transfer(example_device(wire), &msg);
}

static void answers_are_checked(struct kunit *test)
{
	const unsigned int crc8 = ONEWIRE_CHECK_CRC8, crc16 = ONEWIRE_CHECK_CRC16;

	KUNIT_EXPECT_EQ(test, exchange(test, "\x02\x1c\xb8\x01\0\0\0\xa2", 8, crc8), 0);
	KUNIT_EXPECT_EQ(test, exchange(test, "\x02\x1c\xb8\x01\0\0\0\xa3", 8, crc8), -EBADMSG);
	KUNIT_EXPECT_EQ(test, exchange(test, "\0\0\0", 3, crc8), -EBADMSG);
	KUNIT_EXPECT_EQ(test, exchange(test, "\xff\xff\xff", 3, crc8), -ENXIO);
	/* The catalogued check value of CRC-16/MAXIM is 0x44c2. */
	KUNIT_EXPECT_EQ(test, exchange(test, "\xc2\x44", 2, crc16), 0);
	KUNIT_EXPECT_EQ(test, exchange(test, "\x44\xc2", 2, crc16), -EBADMSG);
}

static void only_what_is_repeatable_is_sent_twice(struct kunit *test)
{
	struct fake_wire *wire = test->priv;

	KUNIT_EXPECT_EQ(test, exchange(test, "ab", 2, ONEWIRE_CHECK_CRC8), -EBADMSG);
	KUNIT_EXPECT_EQ(test, wire->resets, 1);
	KUNIT_EXPECT_EQ(test, exchange(test, "ab", 2, ONEWIRE_CHECK_CRC8 | ONEWIRE_REPEATABLE),
			-EBADMSG);
	KUNIT_EXPECT_EQ(test, wire->resets, 4);

	wire->error = -ETIME;
	KUNIT_EXPECT_EQ(test, exchange(test, "ab", 2, 0), -ETIME);
	KUNIT_EXPECT_EQ(test, wire->resets, 8);
}

struct converter {
	struct work_struct work;
	struct onewire_device *odev;
	int result;
};

static void convert_and_read(struct work_struct *work)
{
	struct converter *converter = container_of(work, struct converter, work);
	u8 command = 0x44, answer;
	struct onewire_message msg = {
		.tx = &command,
		.tx_len = 1,
		.pullup_us = 100000,
		.rx = &answer,
		.rx_len = 1,
		.flags = ONEWIRE_REPEATABLE,
	};

	converter->result = onewire_transfer(converter->odev, &msg);
}

static void shutdown_waits_for_a_pull_up_and_for_no_more(struct kunit *test)
{
	struct fake_wire *wire = test->priv;
	struct converter converter = { .odev = example_device(wire) };
	struct device *dev = &wire->ctlr->dev;

	wire->answer = "a";
	INIT_WORK_ONSTACK(&converter.work, convert_and_read);
	queue_work(system_long_wq, &converter.work);
	while (!READ_ONCE(wire->pulling_up))
		fsleep(1000);

	dev->bus->shutdown(dev);
	KUNIT_EXPECT_FALSE(test, READ_ONCE(wire->pulling_up));
	flush_work(&converter.work);
	destroy_work_on_stack(&converter.work);
	KUNIT_EXPECT_EQ(test, converter.result, -ESHUTDOWN);
}

static void a_transaction_cannot_be_continued_after_another(struct kunit *test)
{
	struct fake_wire *wire = test->priv;
	u8 answer = 0;
	struct onewire_op read = { .type = ONEWIRE_OP_READ, .bits = 8, .rx = &answer };

	KUNIT_ASSERT_EQ(test, exchange(test, "a", 1, 0), 0);
	search_now(wire);
	KUNIT_EXPECT_EQ(test, onewire_run_op(wire->ctlr, &read), -ECANCELED);
	KUNIT_EXPECT_EQ(test, answer, 0);

	KUNIT_ASSERT_EQ(test, exchange(test, "b", 1, 0), 0);
	KUNIT_EXPECT_EQ(test, onewire_run_op(wire->ctlr, &read), 0);
	KUNIT_EXPECT_EQ(test, answer, 'b');
}

static void a_drivers_own_reset_rules_out_resume(struct kunit *test)
{
	struct onewire_op reset = { .type = ONEWIRE_OP_RESET };
	struct fake_wire *wire = test->priv;

	KUNIT_ASSERT_EQ(test, exchange(test, "a", 1, 0), 0);
	KUNIT_ASSERT_EQ(test, wire->ctlr->resume_rom, EXAMPLE_ROM);
	KUNIT_EXPECT_EQ(test, onewire_run_op(wire->ctlr, &reset), 0);
	KUNIT_EXPECT_EQ(test, wire->ctlr->resume_rom, 0);
}

static void others_wait_while_the_bus_is_locked(struct kunit *test)
{
	struct onewire_message msg = { .tx = "\xbe", .tx_len = 1 };
	struct fake_wire *wire = test->priv;
	u8 answer;
	struct onewire_op read = { .type = ONEWIRE_OP_READ, .bits = 8, .rx = &answer };

	wire->answer = "a";
	wire->resets = 0;
	onewire_bus_lock(wire->ctlr);
	KUNIT_EXPECT_EQ(test, onewire_transfer_locked(example_device(wire), &msg), 0);
	mod_delayed_work(system_wq, &wire->ctlr->search_work, 0);
	msleep(20);
	KUNIT_EXPECT_EQ(test, onewire_run_op_locked(wire->ctlr, &read), 0);
	KUNIT_EXPECT_EQ(test, wire->resets, 1);
	onewire_bus_unlock(wire->ctlr);

	flush_work(&wire->ctlr->search_work.work);
	KUNIT_EXPECT_EQ(test, wire->resets, 2);
}

static void a_suspended_wire_rests_and_keeps_its_devices(struct kunit *test)
{
	struct fake_wire *wire = test->priv;
	struct device *dev = &wire->ctlr->dev;
	unsigned int i;

	if (!IS_ENABLED(CONFIG_PM_SLEEP))
		kunit_skip(test, "the kernel cannot suspend");

	KUNIT_ASSERT_EQ(test, dev->type->pm->suspend(dev), 0);
	KUNIT_EXPECT_EQ(test, exchange(test, "ab", 2, 0), -ESHUTDOWN);
	for (i = 0; i < 3; i++)
		search_now(wire);
	KUNIT_EXPECT_EQ(test, wire->resets, 0);

	KUNIT_ASSERT_EQ(test, dev->type->pm->resume(dev), 0);
	KUNIT_ASSERT_NOT_NULL(test, example_device(wire));
	KUNIT_EXPECT_EQ(test, exchange(test, "ab", 2, 0), 0);
}

/* A test runs in a kernel thread, to which the quota applies. */
static void only_metered_slots_spend_the_quota(struct kunit *test)
{
	struct onewire_message convert = {
		.tx = "\x44",
		.tx_len = 1,
		.pullup_us = ONEWIRE_MAX_PULLUP_US,
	};
	struct fake_wire *wire = test->priv;

	wire->read_ms = 700;
	KUNIT_EXPECT_EQ(test, exchange(test, "a", 1, 0), 0);
	KUNIT_EXPECT_EQ(test, exchange(test, "a", 1, 0), 0);
	KUNIT_EXPECT_FALSE(test, onewire_quota_spent(wire->ctlr));

	onewire_quota_meter(wire->ctlr, true);
	KUNIT_EXPECT_EQ(test, onewire_transfer(example_device(wire), &convert), 0);
	KUNIT_EXPECT_FALSE(test, onewire_quota_spent(wire->ctlr));

	/* A read of 1.5 s is charged as 6 s. Less the 4 s of burst, that lasts 0.5 s after it. */
	wire->read_ms = 1500;
	KUNIT_EXPECT_EQ(test, exchange(test, "a", 1, 0), 0);
	onewire_quota_meter(wire->ctlr, false);
	KUNIT_EXPECT_TRUE(test, onewire_quota_spent(wire->ctlr));

	msleep(700);
	KUNIT_EXPECT_FALSE(test, onewire_quota_spent(wire->ctlr));
}

static struct kunit_case core_cases[] = {
	KUNIT_CASE(search_finds_every_rom_once),
	KUNIT_CASE(bad_roms_are_left_out),
	KUNIT_CASE(only_a_ds28e04_may_have_grounded_address_pins),
	KUNIT_CASE(an_overdrive_only_wire_is_searched_at_that_speed),
	KUNIT_CASE(a_program_pulse_needs_a_device_that_is_alone),
	KUNIT_CASE(only_repeated_absence_removes_a_device),
	KUNIT_CASE(answers_are_checked),
	KUNIT_CASE(only_what_is_repeatable_is_sent_twice),
	KUNIT_CASE(shutdown_waits_for_a_pull_up_and_for_no_more),
	KUNIT_CASE(a_transaction_cannot_be_continued_after_another),
	KUNIT_CASE(a_drivers_own_reset_rules_out_resume),
	KUNIT_CASE(others_wait_while_the_bus_is_locked),
	KUNIT_CASE(a_suspended_wire_rests_and_keeps_its_devices),
	KUNIT_CASE(only_metered_slots_spend_the_quota),
	{ }
};

static struct kunit_suite core_suite = {
	.name = "onewire-core",
	.init = core_test_init,
	.test_cases = core_cases,
};

kunit_test_suite(core_suite);

MODULE_DESCRIPTION("KUnit tests of the 1-Wire core");
MODULE_LICENSE("GPL");
