// SPDX-License-Identifier: GPL-2.0-only
/*
 * Test the UNI/O core's retries and error codes, with a fake controller that follows a
 * script.
 */

#include <kunit/device.h>
#include <kunit/test.h>
#include <linux/property.h>
#include <linux/unio.h>

/* In a script, each letter stands for one attempt: its result, and how far it got. */
static const struct {
	char letter;
	int result;
	enum unio_reach reach;
} outcomes[] = {
	{ .letter = '+', .result = 0, .reach = UNIO_REACHED_COMMAND },
	{ .letter = 'a', .result = -ENXIO, .reach = UNIO_REACHED_NOBODY },
	{ .letter = 's', .result = -EBUSY, .reach = UNIO_REACHED_NOBODY },
	{ .letter = 't', .result = -ETIME, .reach = UNIO_REACHED_DEVICE },
	{ .letter = 'T', .result = -ETIME, .reach = UNIO_REACHED_COMMAND },
	{ .letter = 'R', .result = -EREMOTEIO, .reach = UNIO_REACHED_COMMAND },
	{ .letter = 'G', .result = -EPROTO, .reach = UNIO_REACHED_COMMAND },
	{ .letter = 'X', .result = -ENODEV, .reach = UNIO_REACHED_NOBODY },
};

static const struct scenario {
	const char *name;
	unsigned int flags;
	/* The attempts at the command, and after a "|" the attempts at the poll that follows. */
	const char *script;
	int result;
} scenarios[] = {
	{ .name = "success", .script = "+", .result = 0 },
	{ .name = "cleaning up", .flags = UNIO_CLEANUP,
	  .script = "+", .result = 0 },
	{ .name = "freshly powered", .script = "a+", .result = 0 },
	{ .name = "absent", .script = "aa", .result = -ENXIO },
	{ .name = "stuck", .script = "sss", .result = -EBUSY },
	{ .name = "late before the command byte", .script = "tt+", .result = 0 },
	{ .name = "late after it", .script = "T", .result = -ETIME },
	{ .name = "late and repeatable", .flags = UNIO_REPEATABLE,
	  .script = "TTTTT+", .result = 0 },
	{ .name = "always late", .flags = UNIO_REPEATABLE,
	  .script = "TTTTTT", .result = -ETIME },
	{ .name = "refused", .script = "R|+", .result = -EREMOTEIO },
	{ .name = "always garbled", .flags = UNIO_REPEATABLE,
	  .script = "GGG|+", .result = -EPROTO },
	{ .name = "pulled", .script = "R|aa", .result = -ENOLINK },
	{ .name = "pulled and repeatable", .flags = UNIO_REPEATABLE,
	  .script = "Gaa", .result = -ENOLINK },
	{ .name = "shorted", .script = "G|sss", .result = -EBUSY },
	{ .name = "the GPIO chip's error", .flags = UNIO_REPEATABLE,
	  .script = "X", .result = -ENODEV },
};

KUNIT_ARRAY_PARAM_DESC(scenario, scenarios, name);

/* The fake controller. @script is what remains of the script, and @number the next attempt. */
struct fake {
	struct kunit *test;
	struct unio_device *udev;
	const char *script;
	bool polling;
	unsigned int number;
};

static int fake_transfer(void *priv, const struct unio_command *cmd,
			 struct unio_attempt *attempt)
{
	struct fake *fake = priv;
	unsigned int i;

	if (*fake->script == '|') {
		fake->script++;
		fake->polling = true;
		fake->number = 0;
	}
	KUNIT_EXPECT_EQ(fake->test, !cmd->tx_len, fake->polling);
	KUNIT_EXPECT_EQ(fake->test, attempt->number, fake->number++);

	for (i = 0; i < ARRAY_SIZE(outcomes); i++) {
		if (outcomes[i].letter == *fake->script) {
			fake->script++;
			attempt->reach = outcomes[i].reach;
			return outcomes[i].result;
		}
	}
	KUNIT_FAIL(fake->test, "one attempt too many");

	return -EIO;
}

static u32 fake_get_rate(void *priv)
{
	return UNIO_MAX_RATE;
}

static const struct unio_controller_ops fake_ops = {
	.transfer = fake_transfer,
	.get_rate = fake_get_rate,
};

static const struct property_entry chip_properties[] = {
	PROPERTY_ENTRY_STRING("compatible", "test,chip"),
	PROPERTY_ENTRY_U32("reg", 0x42),
	{ }
};

static const struct software_node fake_node = { .name = "unio-fake" };
static const struct software_node chip_node = {
	.name = "chip",
	.parent = &fake_node,
	.properties = chip_properties,
};

static const struct software_node *fake_nodes[] = { &fake_node, &chip_node, NULL };

static int transfer_test_init(struct kunit *test)
{
	struct fake *fake = kunit_kzalloc(test, sizeof(*fake), GFP_KERNEL);
	struct device *dev = kunit_device_register(test, "unio-fake"), *child;
	struct unio_controller *ctlr;

	KUNIT_ASSERT_NOT_NULL(test, fake);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dev);
	device_set_node(dev, software_node_fwnode(&fake_node));

	fake->test = test;
	fake->script = "";
	ctlr = devm_unio_controller_add(dev, &fake_ops, fake);
	dev->fwnode = NULL;
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, ctlr);

	child = device_find_any_child(&ctlr->dev);
	KUNIT_ASSERT_NOT_NULL(test, child);
	put_device(child);
	fake->udev = to_unio_device(child);
	test->priv = fake;

	return 0;
}

static void retries_and_errors(struct kunit *test)
{
	const struct scenario *scenario = test->param_value;
	struct fake *fake = test->priv;
	u8 byte = 1;

	fake->script = scenario->script;
	KUNIT_EXPECT_EQ(test, unio_transfer(fake->udev, &byte, 1, NULL, 0, scenario->flags),
			scenario->result);
	KUNIT_EXPECT_STREQ(test, fake->script, "");
}

static void bad_arguments_never_reach_the_wire(struct kunit *test)
{
	struct fake *fake = test->priv;
	u8 buf[UNIO_MAX_LEN + 1] = { };

	KUNIT_EXPECT_EQ(test, unio_transfer(fake->udev, buf, sizeof(buf), NULL, 0, 0), -EMSGSIZE);
	KUNIT_EXPECT_EQ(test, unio_transfer(fake->udev, buf, 1, buf, sizeof(buf), 0), -EMSGSIZE);
	KUNIT_EXPECT_EQ(test, unio_transfer(fake->udev, NULL, 0, buf, 1, 0), -EINVAL);
	KUNIT_EXPECT_EQ(test, unio_transfer(fake->udev, buf, 1, NULL, 0, UNIO_FORCE), -EINVAL);
	KUNIT_EXPECT_EQ(test, unio_transfer(fake->udev, buf, 1, NULL, 0, BIT(16)), -EINVAL);
}

static void a_halted_controller_is_left_alone(struct kunit *test)
{
	struct fake *fake = test->priv;
	struct device *dev = &fake->udev->controller->dev;
	u8 byte = 1;

	if (!IS_ENABLED(CONFIG_PM_SLEEP))
		kunit_skip(test, "the kernel cannot suspend");

	KUNIT_ASSERT_EQ(test, dev->type->pm->suspend(dev), 0);
	KUNIT_EXPECT_EQ(test, unio_transfer(fake->udev, &byte, 1, NULL, 0, 0), -ESHUTDOWN);

	KUNIT_ASSERT_EQ(test, dev->type->pm->resume(dev), 0);
	fake->script = "+";
	KUNIT_EXPECT_EQ(test, unio_transfer(fake->udev, &byte, 1, NULL, 0, 0), 0);

	dev->bus->shutdown(dev);
	KUNIT_EXPECT_EQ(test, unio_transfer(fake->udev, &byte, 1, NULL, 0, 0), -ESHUTDOWN);
}

static int transfer_suite_init(struct kunit_suite *suite)
{
	return software_node_register_node_group(fake_nodes);
}

static void transfer_suite_exit(struct kunit_suite *suite)
{
	software_node_unregister_node_group(fake_nodes);
}

static struct kunit_case transfer_cases[] = {
	KUNIT_CASE_PARAM(retries_and_errors, scenario_gen_params),
	KUNIT_CASE(bad_arguments_never_reach_the_wire),
	KUNIT_CASE(a_halted_controller_is_left_alone),
	{ }
};

static struct kunit_suite transfer_suite = {
	.name = "unio-transfer",
	.suite_init = transfer_suite_init,
	.suite_exit = transfer_suite_exit,
	.init = transfer_test_init,
	.test_cases = transfer_cases,
};

kunit_test_suite(transfer_suite);

MODULE_DESCRIPTION("KUnit tests of UNI/O retries");
MODULE_LICENSE("GPL");
