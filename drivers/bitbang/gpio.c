// SPDX-License-Identifier: GPL-2.0-only
/*
 * Requests a controller's GPIOs, and refuses those that are unfit for timed accesses.
 */

#include <linux/device.h>
#include <linux/export.h>
#include <linux/fewwire-compat.h>
#include <linux/gpio/consumer.h>
#include <linux/property.h>

#include "internal.h"

/*
 * Whether a GPIO's driver takes a spinlock_t, which sleeps under PREEMPT_RT. Such a driver still
 * reports that it cannot sleep, so the known cases are listed here. Some take the lock only to
 * change a line's direction.
 */
static bool bitbang_gpio_sleeps_on_rt(struct gpio_desc *desc, bool changes_direction)
{
	struct fewwire_gpio_info info;

	if (!IS_ENABLED(CONFIG_PREEMPT_RT) || !fewwire_gpiod_get_info(desc, &info) || !info.parent)
		return false;
	if (device_is_compatible(info.parent, "raspberrypi,rp1-gpio"))
		return FEWWIRE_RP1_LOCKS;

	return changes_direction && (device_is_compatible(info.parent, "brcm,bcm2835-gpio") ||
				     device_is_compatible(info.parent, "brcm,bcm2711-gpio") ||
				     device_is_compatible(info.parent, "brcm,bcm7211-gpio"));
}

/*
 * Whether a write to a GPIO must be flushed with a read, as on a Pi 4 and a Pi 5. Software cannot
 * measure that, so it is assumed, at the cost of a read for each edge. The exceptions are the
 * chips that are known not to post writes, and those whose firmware node says so.
 */
bool bitbang_gpio_has_posted_writes(struct gpio_desc *desc)
{
	struct fewwire_gpio_info info;

	/* A write to an expander is complete when its bus transfer is. */
	if (!fewwire_gpiod_get_info(desc, &info) || gpiod_cansleep(desc))
		return false;
	if (!info.parent)
		return true;

	/* Some Pi 4 device trees list "brcm,bcm2835-gpio" second, so it must come first. */
	return device_property_match_string(info.parent, "compatible", "brcm,bcm2835-gpio") != 0 &&
	       !device_is_compatible(info.parent, "ti,omap4-gpio") &&
	       !device_property_present(info.parent, "nonposted-mmio");
}

/**
 * bitbang_gpio_request() - request and list a GPIO, and link the controller to its chip
 * @bb: the engine
 * @con_id: the GPIO's function, as in "<con_id>-gpios"
 * @flags: the GPIO's initial direction and level
 *
 * A GPIO chip can be unbound while its lines and interrupts are in use. The device link makes
 * the driver core unbind the controller first. The core creates such a link itself only for
 * GPIOs from the device tree, and only if fw_devlink is on.
 *
 * Return: the GPIO, NULL if firmware names none, or an error pointer.
 */
struct gpio_desc *bitbang_gpio_request(struct bitbang *bb, const char *con_id,
				       enum gpiod_flags flags)
{
	struct gpio_desc *desc = devm_gpiod_get_optional(bb->dev, con_id, flags);
	struct fewwire_gpio_info info;

	if (!fewwire_gpiod_get_info(desc, &info))
		return desc;

	if (info.parent && info.parent->driver &&
	    !device_link_add(bb->dev, info.parent, DL_FLAG_AUTOPROBE_CONSUMER))
		return ERR_PTR(-ENOMEM);
	if (devm_bitbang_list_pin(bb, desc, con_id))
		return ERR_PTR(-ENOMEM);

	return desc;
}

/**
 * devm_bitbang_line_get() - request a bidirectional line, and leave it released
 * @bb: the engine
 * @line: filled in
 * @con_id: the GPIO's function, as in "<con_id>-gpios"
 *
 * Return: 0, or a negative error number whose reason has been logged.
 */
int devm_bitbang_line_get(struct bitbang *bb, struct bitbang_line *line, const char *con_id)
{
	struct gpio_desc *desc = bitbang_gpio_request(bb, con_id, GPIOD_OUT_HIGH_OPEN_DRAIN);

	if (IS_ERR_OR_NULL(desc))
		return dev_err_probe(bb->dev, desc ? PTR_ERR(desc) : -ENOENT,
				     "cannot get the GPIO\n");

	if (gpiod_is_active_low(desc)) {
		/* The request's logical high has pulled this line low, so release it. */
		gpiod_set_value_cansleep(desc, 0);
		return dev_err_probe(bb->dev, -EINVAL, "the GPIO must not be active low\n");
	}

	if (gpiod_cansleep(desc))
		return dev_err_probe(bb->dev, -EOPNOTSUPP,
				     "the GPIO can sleep, so it cannot keep time; use a pin of the SoC\n");

	if (bitbang_gpio_sleeps_on_rt(desc, true))
		return dev_err_probe(bb->dev, -EOPNOTSUPP,
				     "the GPIO's driver can sleep under PREEMPT_RT; use a kernel without it\n");

	return bitbang_line_init(line, desc, bitbang_gpio_has_posted_writes(desc));
}
EXPORT_SYMBOL_GPL(devm_bitbang_line_get);

/**
 * devm_bitbang_gpio_get() - request an optional input or output for use in interrupt context
 * @bb: the engine
 * @con_id: the GPIO's function, as in "<con_id>-gpios"
 * @flags: the GPIO's direction and initial level
 *
 * Return: the GPIO, NULL if firmware names none, or an error pointer whose reason has been logged.
 */
struct gpio_desc *devm_bitbang_gpio_get(struct bitbang *bb, const char *con_id,
					enum gpiod_flags flags)
{
	struct gpio_desc *desc = bitbang_gpio_request(bb, con_id, flags);

	if (IS_ERR(desc))
		dev_err_probe(bb->dev, PTR_ERR(desc), "cannot get %s-gpios\n", con_id);
	else if (gpiod_cansleep(desc))
		return ERR_PTR(dev_err_probe(bb->dev, -EOPNOTSUPP,
					     "%s-gpios can sleep, so it cannot keep time; use a pin of the SoC\n",
					     con_id));
	else if (bitbang_gpio_sleeps_on_rt(desc, false))
		return ERR_PTR(dev_err_probe(bb->dev, -EOPNOTSUPP,
					     "the driver of %s-gpios can sleep under PREEMPT_RT; use a kernel without it\n",
					     con_id));

	return desc;
}
EXPORT_SYMBOL_GPL(devm_bitbang_gpio_get);

/* Request a transceiver's two lines, each of which is optional, with the output at @idle. */
int bitbang_gpio_get_pair(struct bitbang *bb, struct gpio_desc **rx, struct gpio_desc **tx,
			  bool idle)
{
	/* The output comes first, so that it is at its idle level even if the input fails. */
	*tx = devm_bitbang_gpio_get(bb, "tx", idle ? GPIOD_OUT_HIGH : GPIOD_OUT_LOW);
	if (IS_ERR(*tx))
		return PTR_ERR(*tx);

	*rx = devm_bitbang_gpio_get(bb, "rx", GPIOD_IN);

	return PTR_ERR_OR_ZERO(*rx);
}
