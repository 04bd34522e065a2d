// SPDX-License-Identifier: GPL-2.0-only
/*
 * A driver that uses only the aliases in <linux/iebus.h> must compile, load and work.
 */

#include <kunit/test.h>
#include <linux/iebus.h>
#include <linux/string.h>

static int count_configure(void *priv, const struct iebus_config *config)
{
	unsigned int *calls = priv;

	(*calls)++;

	return 0;
}

static int no_send_frame(void *priv, struct iebus_frame *frame, unsigned int retries)
{
	return -ENXIO;
}

static int no_offer(void *priv, u16 address, const u8 *data, size_t len)
{
	return -EBUSY;
}

static int no_lock(void *priv, u16 address)
{
	return -ENOENT;
}

static const struct iebus_adapter_ops alias_ops = {
	.max_addresses = 1,
	.configure = count_configure,
	.send_frame = no_send_frame,
	.offer = no_offer,
	.get_lock = no_lock,
	.unlock = no_lock,
};

static void use_adapter(struct kunit *test, struct device *parent, unsigned int *calls)
{
	struct iebus_adapter *adap = devm_iebus_adapter_alloc(parent, &alias_ops, calls);
	struct iebus_unit *unit = kunit_kzalloc(test, sizeof(*unit), GFP_KERNEL);

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, adap);
	KUNIT_ASSERT_NOT_NULL(test, unit);
	KUNIT_ASSERT_EQ(test, devm_iebus_adapter_register(adap), 0);
	KUNIT_EXPECT_EQ(test, *calls, 1);
	KUNIT_EXPECT_TRUE(test, strstarts(iebus_adapter_name(adap), "iebus"));

	iebus_adapter_suspend(adap);
	iebus_adapter_resume(adap);
	KUNIT_EXPECT_EQ(test, *calls, 2);

	/* The core finds the controller through this member, and sees that it has no address. */
	unit->adapter = adap;
	KUNIT_EXPECT_EQ(test, iebus_unit_write(unit, IEBUS_WRITE_DATA, "a", 1), -EADDRNOTAVAIL);
}

static void an_adapter_is_a_controller(struct kunit *test)
{
	struct device *parent = root_device_register("iebus-aliases");
	unsigned int calls = 0;
	void *group;

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, parent);
	group = devres_open_group(parent, NULL, GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, group);

	use_adapter(test, parent, &calls);

	devres_release_group(parent, group);
	root_device_unregister(parent);
}

static void doubt_is_unconfirmed(struct kunit *test)
{
	struct iebus_frame frame = { .flags = IEBUS_FRAME_DOUBT, .announced = 2, .len = 1 };
	struct iebus_assembly assembly = { .doubt = false };
	u8 data[IEBUS_MAX_LEN];

	iebus_assemble(&assembly, data, &frame);
	KUNIT_EXPECT_TRUE(test, assembly.doubt);
}

static struct kunit_case iebus_aliases_cases[] = {
	KUNIT_CASE(an_adapter_is_a_controller),
	KUNIT_CASE(doubt_is_unconfirmed),
	{ }
};

static struct kunit_suite iebus_aliases_suite = {
	.name = "iebus-aliases",
	.test_cases = iebus_aliases_cases,
};

kunit_test_suite(iebus_aliases_suite);

MODULE_DESCRIPTION("KUnit tests of the aliases in the IEBus header");
MODULE_LICENSE("GPL");
