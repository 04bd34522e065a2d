// SPDX-License-Identifier: GPL-2.0-only
/*
 * GPIO driver for the DS2405, DS2406, DS2408 and DS2413 addressable switches.
 *
 * Each channel is an open-drain transistor, so an input is an output that is set to 1.
 * Every access reads the chip, and then writes it until its latches read back as
 * wanted. That both verifies a change and restores the outputs of a chip that has lost
 * power.
 */

#include <linux/devm-helpers.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/gpio/driver.h>
#include <linux/module.h>

#include "switch.h"

/* The maximum number of writes in one access. */
#define ONEWIRE_SWITCH_WRITES		4
/* The interval at which a chip with outputs is read, to detect a power loss. */
#define ONEWIRE_SWITCH_CHECK_INTERVAL	(5 * HZ)

struct onewire_switch {
	struct gpio_chip gpio;
	struct onewire_device *odev;
	const struct onewire_switch_part *part;
	struct delayed_work check;
	/* Held across all transactions of one access. Protects the members below. */
	struct mutex lock;
	/* The value that the latches should have. */
	u8 latches;
	/* The latches that a failed call may or may not have changed. */
	u8 unconfirmed;
	/* The lines that have been configured as outputs. */
	u8 outputs;
	/* The outputs are known to be wrong, and that has been logged. */
	bool restoring;
};

static u8 onewire_switch_line_mask(const struct onewire_switch *sw)
{
	return BIT(sw->gpio.ngpio) - 1;
}

/* Return the mask of output lines. A line whose transistor is on always counts as one. */
static u8 onewire_switch_outputs(const struct onewire_switch *sw)
{
	return (sw->outputs | ~sw->latches) & onewire_switch_line_mask(sw);
}

static void onewire_switch_schedule_check(struct onewire_switch *sw)
{
	if (onewire_switch_outputs(sw) || sw->unconfirmed)
		queue_delayed_work(system_freezable_wq, &sw->check, ONEWIRE_SWITCH_CHECK_INTERVAL);
}

/*
 * Write the chip until its latches read back as @latches. @state must have just been
 * read, and is updated after each write.
 */
static int onewire_switch_write(struct onewire_switch *sw, struct onewire_switch_state *state,
				u8 latches)
{
	unsigned int writes = 0;
	int ret, err = 0;

	while (state->powered_up || state->latches != latches) {
		if (writes++ == ONEWIRE_SWITCH_WRITES)
			return err ? err : -EIO;

		err = sw->part->write(sw->odev, state, latches);
		ret = sw->part->read(sw->odev, state);
		if (ret)
			return ret;
	}

	return 0;
}

/*
 * Set the latches in @mask to @bits, and restore any others that are wrong. Stores the
 * pins' levels in @levels unless that is NULL. With a @mask of 0 this is a read.
 */
static int onewire_switch_update(struct onewire_switch *sw, u8 mask, u8 bits, u8 *levels)
{
	struct onewire_switch_state state;
	u8 latches;
	int ret;

	lockdep_assert_held(&sw->lock);

	ret = sw->part->read(sw->odev, &state);
	if (ret)
		return ret;

	/*
	 * Adopt whatever value a failed call left in the unconfirmed latches, so that they
	 * do not switch later without a request. After a power-on reset they are turned
	 * off.
	 */
	sw->latches &= ~sw->unconfirmed;
	if (state.powered_up)
		sw->latches |= sw->unconfirmed;
	else
		sw->latches |= sw->unconfirmed & state.latches;

	if (!sw->restoring && (state.powered_up || state.latches != sw->latches)) {
		dev_warn_ratelimited(&sw->odev->dev,
				     "lost power or was written by another: restoring its outputs\n");
		sw->restoring = true;
	}

	latches = (sw->latches & ~mask) | (bits & mask);
	ret = onewire_switch_write(sw, &state, latches);
	if (ret) {
		sw->unconfirmed = latches ^ sw->latches;
		return ret;
	}

	sw->latches = latches;
	sw->unconfirmed = 0;
	sw->restoring = false;
	if (levels)
		*levels = state.levels;

	return 0;
}

static void onewire_switch_check(struct work_struct *work)
{
	struct onewire_switch *sw = container_of(work, struct onewire_switch, check.work);

	guard(mutex)(&sw->lock);

	onewire_switch_update(sw, 0, 0, NULL);
	onewire_switch_schedule_check(sw);
}

static int onewire_switch_get_multiple(struct gpio_chip *gpio, unsigned long *mask,
				       unsigned long *bits)
{
	struct onewire_switch *sw = gpiochip_get_data(gpio);
	u8 levels;
	int ret;

	guard(mutex)(&sw->lock);

	ret = onewire_switch_update(sw, 0, 0, &levels);
	if (!ret)
		*bits = (*bits & ~*mask) | (levels & *mask);

	return ret;
}

static int onewire_switch_get(struct gpio_chip *gpio, unsigned int line)
{
	unsigned long mask = BIT(line), bits = 0;
	int ret;

	ret = onewire_switch_get_multiple(gpio, &mask, &bits);
	if (ret)
		return ret;

	return bits ? 1 : 0;
}

static int onewire_switch_set_multiple(struct gpio_chip *gpio, unsigned long *mask,
				       unsigned long *bits)
{
	struct onewire_switch *sw = gpiochip_get_data(gpio);
	int ret;

	guard(mutex)(&sw->lock);

	ret = onewire_switch_update(sw, *mask, *bits, NULL);
	/*
	 * An older gpiolib, such as that of Linux 6.1, cannot pass the error on, so the
	 * caller believes that the lines are set. Record the new values, and let the
	 * periodic check write them.
	 */
	if (ret && !FEWWIRE_GPIO_SET_CAN_FAIL) {
		dev_err_ratelimited(&sw->odev->dev, "cannot set its outputs yet: %pe\n",
				    ERR_PTR(ret));
		sw->latches = (sw->latches & ~*mask) | (*bits & *mask);
		sw->unconfirmed &= ~*mask;
		sw->restoring = true;
	}
	onewire_switch_schedule_check(sw);

	return ret;
}

static int onewire_switch_set(struct gpio_chip *gpio, unsigned int line, int value)
{
	unsigned long mask = BIT(line), bits = value ? mask : 0;

	return onewire_switch_set_multiple(gpio, &mask, &bits);
}

FEWWIRE_DEFINE_GPIO_SETTERS(onewire_switch_set, onewire_switch_set_multiple)

static int onewire_switch_set_direction(struct gpio_chip *gpio, unsigned int line, bool output,
					bool high)
{
	struct onewire_switch *sw = gpiochip_get_data(gpio);
	int ret;

	guard(mutex)(&sw->lock);

	ret = onewire_switch_update(sw, BIT(line), high ? BIT(line) : 0, NULL);
	if (!ret) {
		if (output)
			sw->outputs |= BIT(line);
		else
			sw->outputs &= ~BIT(line);
	}
	onewire_switch_schedule_check(sw);

	return ret;
}

static int onewire_switch_direction_input(struct gpio_chip *gpio, unsigned int line)
{
	return onewire_switch_set_direction(gpio, line, false, true);
}

static int onewire_switch_direction_output(struct gpio_chip *gpio, unsigned int line, int value)
{
	return onewire_switch_set_direction(gpio, line, true, value);
}

static int onewire_switch_get_direction(struct gpio_chip *gpio, unsigned int line)
{
	struct onewire_switch *sw = gpiochip_get_data(gpio);

	guard(mutex)(&sw->lock);

	if (onewire_switch_outputs(sw) & BIT(line))
		return GPIO_LINE_DIRECTION_OUT;

	return GPIO_LINE_DIRECTION_IN;
}

static const struct gpio_chip onewire_switch_gpio = {
	.owner = THIS_MODULE,
	.get_direction = onewire_switch_get_direction,
	.direction_input = onewire_switch_direction_input,
	.direction_output = onewire_switch_direction_output,
	.get = onewire_switch_get,
	.get_multiple = onewire_switch_get_multiple,
	FEWWIRE_GPIO_SETTERS(onewire_switch_set, onewire_switch_set_multiple),
	.base = -1,
	.can_sleep = true,
};

/* Prefix each line's name with the device's, because names are looked up across all chips. */
static int onewire_switch_name_lines(struct onewire_switch *sw)
{
	struct device *dev = &sw->odev->dev;
	const char **names;
	unsigned int line;

	names = devm_kcalloc(dev, sw->gpio.ngpio, sizeof(*names), GFP_KERNEL);
	if (!names)
		return -ENOMEM;

	for (line = 0; line < sw->gpio.ngpio; line++) {
		names[line] = devm_kasprintf(dev, GFP_KERNEL, "%s.%s", dev_name(dev),
					     sw->part->pins[line]);
		if (!names[line])
			return -ENOMEM;
	}
	sw->gpio.names = names;

	return 0;
}

static int onewire_switch_probe(struct onewire_device *odev)
{
	struct onewire_switch_state state;
	struct device *dev = &odev->dev;
	struct onewire_switch *sw;
	int ret;

	sw = devm_kzalloc(dev, sizeof(*sw), GFP_KERNEL);
	if (!sw)
		return -ENOMEM;

	sw->odev = odev;
	sw->part = odev->id->data;
	mutex_init(&sw->lock);

	ret = sw->part->read(odev, &state);
	if (ret)
		return ret;

	sw->gpio = onewire_switch_gpio;
	sw->gpio.label = dev_name(dev);
	sw->gpio.parent = dev;
	sw->gpio.ngpio = state.channels;

	/*
	 * Keep the outputs as they are, but turn off those that a DS2408 powered up with at
	 * random.
	 */
	sw->latches = state.powered_up ? onewire_switch_line_mask(sw) : state.latches;

	ret = onewire_switch_write(sw, &state, sw->latches);
	if (ret)
		return ret;

	ret = onewire_switch_name_lines(sw);
	if (ret)
		return ret;

	ret = devm_delayed_work_autocancel(dev, &sw->check, onewire_switch_check);
	if (ret)
		return ret;

	ret = devm_gpiochip_add_data(dev, &sw->gpio, sw);
	if (ret)
		return ret;

	dev_info(dev, "%s, %u-channel switch\n", sw->part->name, sw->gpio.ngpio);

	guard(mutex)(&sw->lock);
	onewire_switch_schedule_check(sw);

	return 0;
}

/* The DS2408 and DS2413 are kept at standard speed, though they have overdrive. */
static const struct onewire_device_id onewire_switch_ids[] = {
	{ .family = 0x05, .data = &onewire_ds2405 },
	{ .family = 0x12, .data = &onewire_ds2406 },
	{ .family = 0x29, .data = &onewire_ds2408, .abilities = ONEWIRE_CAN_RESUME },
	{ .family = 0x3a, .data = &onewire_ds2413, .abilities = ONEWIRE_CAN_RESUME },
	{ }
};
MODULE_ALIAS("onewire:05");
MODULE_ALIAS("onewire:12");
MODULE_ALIAS("onewire:29");
MODULE_ALIAS("onewire:3a");

static struct onewire_driver onewire_switch_driver = {
	.driver.name = "onewire-switch",
	.id_table = onewire_switch_ids,
	.probe = onewire_switch_probe,
};
module_onewire_driver(onewire_switch_driver);

MODULE_DESCRIPTION("DS2405, DS2406, DS2408 and DS2413 1-Wire addressable switches");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
