// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of which responses the 1-Wire EEPROM driver accepts, on a scripted fake
 * controller.
 */

#include <kunit/device.h>
#include <kunit/test.h>
#include <linux/nvmem-consumer.h>
#include <linux/onewire.h>

#define CHIP_ROM	0xe00000000000012dULL
#define CHIP_NAME	"2d-000000000001"

static const struct read_case {
	const char *name;
	/* One character for each read: the byte that it returns, or - for 0xff. */
	const char *script;
	/* How many of the reads must select the chip by a search (ONEWIRE_PROVE). */
	unsigned int proofs;
	int result;
} read_cases[] = {
	{ .name = "two that agree", .script = "aa", .result = 'a' },
	{ .name = "one corrupt", .script = "abbb", .result = 'b' },
	{ .name = "never the same", .script = "abababab", .result = -EBADMSG },
	{ .name = "blank", .script = "----", .proofs = 3, .result = 0xff },
	{ .name = "one false blank", .script = "-aaa", .proofs = 1, .result = 'a' },
	{ .name = "three false blanks in a row", .script = "---aaa", .proofs = 3, .result = 'a' },
};

KUNIT_ARRAY_PARAM_DESC(read_case, read_cases, name);

struct fake {
	struct nvmem_device *nvmem;
	const char *script;
	unsigned int searches;
	unsigned int copies;
	/* The response to both scratchpad commands, whose CRC is never valid. */
	u8 scratchpad[13];
};

static int fake_run(void *priv, struct onewire_op *op)
{
	struct fake *fake = priv;

	if (op->type == ONEWIRE_OP_SEARCH) {
		op->path = CHIP_ROM;
		fake->searches++;
	} else if (op->pullup_us) {
		fake->copies++;
	} else if (op->type == ONEWIRE_OP_READ && op->bits > BITS_PER_BYTE) {
		memcpy(op->rx, fake->scratchpad, op->bits / BITS_PER_BYTE);
	} else if (op->type == ONEWIRE_OP_READ) {
		if (!*fake->script)
			return -ENODATA;
		op->rx[0] = *fake->script == '-' ? 0xff : *fake->script;
		fake->script++;
	}

	return 0;
}

static const struct onewire_controller_ops fake_ops = {
	.run = fake_run,
};

KUNIT_DEFINE_ACTION_WRAPPER(put_nvmem, nvmem_device_put, struct nvmem_device *);

static int eeprom_test_init(struct kunit *test)
{
	struct fake *fake = kunit_kzalloc(test, sizeof(*fake), GFP_KERNEL);
	struct device *dev = kunit_device_register(test, "onewire-fake");

	KUNIT_ASSERT_NOT_NULL(test, fake);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dev);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, devm_onewire_controller_add(dev, &fake_ops, fake));
	fake->searches = 0;
	fake->nvmem = nvmem_device_find(CHIP_NAME, device_match_name);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, fake->nvmem);
	test->priv = fake;

	return kunit_add_action_or_reset(test, put_nvmem, fake->nvmem);
}

static void a_blank_takes_three_proven_readings(struct kunit *test)
{
	const struct read_case *read_case = test->param_value;
	struct fake *fake = test->priv;
	int ret;
	u8 byte;

	fake->script = read_case->script;
	ret = nvmem_device_read(fake->nvmem, 0, 1, &byte);
	KUNIT_EXPECT_EQ(test, ret < 0 ? ret : byte, read_case->result);
	KUNIT_EXPECT_STREQ(test, fake->script, "");
	KUNIT_EXPECT_EQ(test, fake->searches, read_case->proofs);
}

static void a_scratchpad_with_a_bad_crc_is_not_copied(struct kunit *test)
{
	struct fake *fake = test->priv;
	u8 row[] = "one row";

	/* The address, the E/S byte and the data are all correct, so only the CRC is wrong. */
	fake->scratchpad[2] = sizeof(row) - 1;
	memcpy(fake->scratchpad + 3, row, sizeof(row));
	KUNIT_EXPECT_EQ(test, nvmem_device_write(fake->nvmem, 0, sizeof(row), row), -EBADMSG);
	KUNIT_EXPECT_EQ(test, fake->copies, 0);
}

static struct kunit_case eeprom_cases[] = {
	KUNIT_CASE_PARAM(a_blank_takes_three_proven_readings, read_case_gen_params),
	KUNIT_CASE(a_scratchpad_with_a_bad_crc_is_not_copied),
	{ }
};

static struct kunit_suite eeprom_suite = {
	.name = "onewire-eeprom",
	.init = eeprom_test_init,
	.test_cases = eeprom_cases,
};

kunit_test_suite(eeprom_suite);

MODULE_SOFTDEP("pre: onewire-eeprom");
MODULE_DESCRIPTION("KUnit tests of the 1-Wire EEPROM driver");
MODULE_LICENSE("GPL");
