// SPDX-License-Identifier: GPL-2.0-only
/*
 * Checks how drivers leave the GPIO chip when it is suspended or unbound.
 *
 * A real chip's registers may fault while it is suspended, so this chip warns of an access in
 * that state. A suspend swaps the chip's methods, so that normal accesses need no check.
 */

#include <linux/device.h>
#include <linux/fewwire-compat.h>
#include <linux/moduleparam.h>

#include "board.h"

/* This is a module parameter so that it can still be read after the board is unbound. */
static char sim_left_driving[1024];
module_param_string(left_driving, sim_left_driving, sizeof(sim_left_driving), 0400);
MODULE_PARM_DESC(left_driving, "NET=LEVEL for each output when the GPIO chip last stopped");

static void sim_sleep_record_outputs(void *data)
{
	struct sim_board *board = data;
	const struct sim_line *line;
	size_t len = 0;

	sim_left_driving[0] = '\0';
	for (line = board->lines; line < board->lines + SIM_LINES; line++)
		if (line->output)
			len += scnprintf(sim_left_driving + len, sizeof(sim_left_driving) - len,
					 " %s=%d", line->pin.net->name, line->value);
}

static int sim_sleep_access(struct gpio_chip *chip, unsigned int offset)
{
	dev_WARN_ONCE(chip->parent, true, "%s is accessed while its GPIO chip is suspended\n",
		      chip->names[offset]);

	return -EIO;
}

static int sim_sleep_write(struct gpio_chip *chip, unsigned int offset, int value)
{
	return sim_sleep_access(chip, offset);
}

FEWWIRE_DEFINE_GPIO_SET(sim_sleep_set, sim_sleep_write)

static int sim_sleep_suspend(struct device *dev)
{
	struct sim_board *board = dev_get_drvdata(dev);
	struct gpio_chip *chip = &board->chip;

	WRITE_ONCE(chip->get, sim_sleep_access);
	WRITE_ONCE(chip->set, sim_sleep_set);
	WRITE_ONCE(chip->direction_input, sim_sleep_access);
	WRITE_ONCE(chip->direction_output, sim_sleep_write);
	sim_sleep_record_outputs(board);

	return 0;
}

static int sim_sleep_resume(struct device *dev)
{
	struct sim_board *board = dev_get_drvdata(dev);

	sim_gpio_install_ops(&board->chip);

	return 0;
}

/* Suspend in the noirq phase, in which an SoC's GPIO banks lose their clocks. */
const struct dev_pm_ops sim_sleep_pm = {
	NOIRQ_SYSTEM_SLEEP_PM_OPS(sim_sleep_suspend, sim_sleep_resume)
};

int sim_sleep_init(struct sim_board *board)
{
	dev_set_drvdata(board->dev, board);

	return devm_add_action(board->dev, sim_sleep_record_outputs, board);
}
