// SPDX-License-Identifier: GPL-2.0-only
/*
 * Simulates a GPIO expander on I2C. It forwards each access to a line of its "gpios" property,
 * after sleeping for the time of an I2C transfer.
 */

#include <linux/delay.h>
#include <linux/fewwire-compat.h>
#include <linux/gpio/consumer.h>
#include <linux/gpio/driver.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>

/* The time of three bytes at 1 MHz, with their acknowledge bits, start and stop. */
#define SIM_EXPANDER_ACCESS_US	30

static struct gpio_desc *sim_expander_line(struct gpio_chip *chip, unsigned int offset)
{
	struct gpio_descs *lines = gpiochip_get_data(chip);

	return lines->desc[offset];
}

/* Sleep for the time of an access, and return the underlying line. */
static struct gpio_desc *sim_expander_access(struct gpio_chip *chip, unsigned int offset)
{
	usleep_range(SIM_EXPANDER_ACCESS_US, SIM_EXPANDER_ACCESS_US + 1);

	return sim_expander_line(chip, offset);
}

static int sim_expander_get(struct gpio_chip *chip, unsigned int offset)
{
	return gpiod_get_raw_value_cansleep(sim_expander_access(chip, offset));
}

static void sim_expander_set_value(struct gpio_chip *chip, unsigned int offset, int value)
{
	gpiod_set_raw_value_cansleep(sim_expander_access(chip, offset), value);
}

FEWWIRE_DEFINE_GPIO_SET(sim_expander_set, sim_expander_set_value)

static int sim_expander_direction_input(struct gpio_chip *chip, unsigned int offset)
{
	return gpiod_direction_input(sim_expander_access(chip, offset));
}

static int sim_expander_direction_output(struct gpio_chip *chip, unsigned int offset, int value)
{
	return gpiod_direction_output_raw(sim_expander_access(chip, offset), value);
}

/* This does not sleep, because a real expander's driver caches the directions. */
static int sim_expander_get_direction(struct gpio_chip *chip, unsigned int offset)
{
	return gpiod_get_direction(sim_expander_line(chip, offset));
}

static int sim_expander_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct gpio_descs *lines;
	struct gpio_chip *chip;

	chip = devm_kzalloc(dev, sizeof(*chip), GFP_KERNEL);
	if (!chip)
		return -ENOMEM;

	lines = devm_gpiod_get_array(dev, NULL, GPIOD_IN);
	if (IS_ERR(lines))
		return dev_err_probe(dev, PTR_ERR(lines), "cannot get the lines\n");

	chip->label = dev_name(dev);
	chip->parent = dev;
	chip->owner = THIS_MODULE;
	chip->base = -1;
	chip->ngpio = lines->ndescs;
	chip->can_sleep = true;
	chip->get = sim_expander_get;
	chip->set = sim_expander_set;
	chip->get_direction = sim_expander_get_direction;
	chip->direction_input = sim_expander_direction_input;
	chip->direction_output = sim_expander_direction_output;

	return devm_gpiochip_add_data(dev, chip, lines);
}

static const struct of_device_id sim_expander_of_match[] = {
	{ .compatible = "fewwire,sim-expander" },
	{ }
};
MODULE_DEVICE_TABLE(of, sim_expander_of_match);

static struct platform_driver sim_expander_driver = {
	.driver = {
		.name = "fewwire-sim-expander",
		.of_match_table = sim_expander_of_match,
	},
	.probe = sim_expander_probe,
};
module_platform_driver(sim_expander_driver);

MODULE_DESCRIPTION("GPIO expander on the virtual board");
MODULE_LICENSE("GPL");
