// SPDX-License-Identifier: GPL-2.0-only
/*
 * The GPIO chip through which drivers reach the nets.
 */

#include <linux/device.h>
#include <linux/fewwire-compat.h>
#include <linux/module.h>
#include <linux/pinctrl/pinconf-generic.h>

#include "machine.h"

/*
 * Delay a GPIO access by @cost_ns. To imitate a GPIO block that sleeps when idle, add the setting
 * doze-wake-ns if there has been no access for doze-after-ns. The access takes effect after the
 * delay.
 */
static noinline void sim_gpio_delay(struct sim_board *board, u32 cost_ns)
{
	u32 wake_ns = READ_ONCE(board->knobs.doze_wake_ns);

	if (wake_ns && sim_now(board) - board->last_access > board->knobs.doze_after_ns)
		cost_ns += wake_ns;
	if (cost_ns)
		sim_busy_wait(board, cost_ns);
}

/*
 * Return the time by which an injected stall fault delays the next write to @net, and clear that
 * time. Call without the board's lock.
 */
static noinline u32 sim_gpio_take_stall(struct sim_net *net)
{
	struct sim_board *board = net->board;

	/* The edges that trigger the stall may come from writes still queued, so apply those. */
	if (net->fault.edges && net->fault.edges <= board->posted_count)
		sim_leave(board, sim_enter(board));

	return xchg(&net->stall_ns, 0);
}

/*
 * Give @line the direction @output and the value @value. @set_direction is true for a call of a
 * direction method, which takes longer on a machine (a real board's timing, see machine.h).
 */
static __always_inline void sim_gpio_write(struct sim_board *board, struct sim_line *line,
					   bool set_direction, bool output, bool value)
{
	u32 cost_ns = READ_ONCE(board->knobs.gpio_write_ns);
	struct sim_net *net = line->pin.net;
	enum sim_drive drive = output ? net->output[value] : SIM_RELEASE;

	if (unlikely(net->fault.kind == SIM_FAULT_STALL))
		cost_ns += sim_gpio_take_stall(net);
	if (cost_ns | READ_ONCE(board->knobs.doze_wake_ns))
		sim_gpio_delay(board, cost_ns);

	if (!board->machine)
		sim_post(&line->pin, drive);
	else if (set_direction)
		sim_registers_set_direction(&line->pin, drive, output, output != line->output);
	else
		sim_registers_write(&line->pin, drive);
	line->output = output;
	line->value = value;
}

static int sim_gpio_get(struct gpio_chip *chip, unsigned int offset)
{
	struct sim_board *board = container_of(chip, struct sim_board, chip);
	u32 cost_ns = READ_ONCE(board->knobs.gpio_read_ns);
	struct sim_line *line = &board->lines[offset];

	if (cost_ns | READ_ONCE(board->knobs.doze_wake_ns))
		sim_gpio_delay(board, cost_ns);

	if (board->machine)
		return sim_registers_read(&line->pin);

	return sim_read(&line->pin);
}

static void sim_gpio_set_value(struct gpio_chip *chip, unsigned int offset, int value)
{
	struct sim_board *board = container_of(chip, struct sim_board, chip);
	struct sim_line *line = &board->lines[offset];

	sim_gpio_write(board, line, false, line->output, value);
}

FEWWIRE_DEFINE_GPIO_SET(sim_gpio_set, sim_gpio_set_value)

static int sim_gpio_direction_input(struct gpio_chip *chip, unsigned int offset)
{
	struct sim_board *board = container_of(chip, struct sim_board, chip);
	struct sim_line *line = &board->lines[offset];

	sim_gpio_write(board, line, true, false, line->value);

	return 0;
}

static int sim_gpio_direction_output(struct gpio_chip *chip, unsigned int offset, int value)
{
	struct sim_board *board = container_of(chip, struct sim_board, chip);

	sim_gpio_write(board, &board->lines[offset], true, true, value);

	return 0;
}

static int sim_gpio_get_direction(struct gpio_chip *chip, unsigned int offset)
{
	struct sim_board *board = container_of(chip, struct sim_board, chip);

	return board->lines[offset].output ? GPIO_LINE_DIRECTION_OUT : GPIO_LINE_DIRECTION_IN;
}

/* @bias is 1 for a pull-up, -1 for a pull-down and 0 for neither. */
static int sim_gpio_bias(struct gpio_chip *chip, unsigned int offset, int bias)
{
	struct sim_board *board = container_of(chip, struct sim_board, chip);
	struct sim_line *line = &board->lines[offset];
	unsigned long flags = sim_enter(board);

	line->pin.net->bias += bias - line->bias;
	line->bias = bias;
	board->unsettled |= line->pin.net->mask;
	sim_leave(board, flags);

	return 0;
}

/*
 * As on a Raspberry Pi, setting the bias may sleep (on pinctrl's mutex), and open drain is not
 * supported in hardware.
 */
static int sim_gpio_set_config(struct gpio_chip *chip, unsigned int offset,
			       unsigned long config)
{
	might_sleep();

	switch (pinconf_to_config_param(config)) {
	case PIN_CONFIG_BIAS_DISABLE:
		return sim_gpio_bias(chip, offset, 0);
	case PIN_CONFIG_BIAS_PULL_UP:
		return sim_gpio_bias(chip, offset, 1);
	case PIN_CONFIG_BIAS_PULL_DOWN:
		return sim_gpio_bias(chip, offset, -1);
	default:
		return -ENOTSUPP;
	}
}

static int sim_gpio_init_valid_mask(struct gpio_chip *chip, unsigned long *mask,
				    unsigned int count)
{
	struct sim_board *board = container_of(chip, struct sim_board, chip);
	unsigned int i;

	for (i = 0; i < count; i++)
		__assign_bit(i, mask, board->lines[i].pin.net);

	return 0;
}

/* Name the lines. A net's first line has the net's name, and the others NAME.1 and so on. */
static const char *const *sim_gpio_names(struct sim_board *board)
{
	const char **names = devm_kcalloc(board->dev, SIM_LINES, sizeof(*names), GFP_KERNEL);
	u8 seen[SIM_NETS] = { };
	unsigned int i, nth;

	if (!names)
		return NULL;

	for (i = 0; i < SIM_LINES; i++) {
		struct sim_net *net = board->lines[i].pin.net;

		if (!net)
			continue;

		nth = seen[net - board->nets]++;
		if (nth)
			names[i] = devm_kasprintf(board->dev, GFP_KERNEL, "%s.%u", net->name, nth);
		else
			names[i] = net->name;
		if (!names[i])
			return NULL;
	}

	return names;
}

/* Install the methods that access the lines. sleep.c replaces them during a suspend. */
void sim_gpio_install_ops(struct gpio_chip *chip)
{
	WRITE_ONCE(chip->get, sim_gpio_get);
	WRITE_ONCE(chip->set, sim_gpio_set);
	WRITE_ONCE(chip->direction_input, sim_gpio_direction_input);
	WRITE_ONCE(chip->direction_output, sim_gpio_direction_output);
}

int sim_gpio_register(struct sim_board *board)
{
	struct gpio_chip *chip = &board->chip;
	int ret;

	chip->names = sim_gpio_names(board);
	if (!chip->names)
		return -ENOMEM;

	chip->label = "fewwire-sim";
	chip->parent = board->dev;
	chip->owner = THIS_MODULE;
	chip->base = -1;
	chip->ngpio = SIM_LINES;
	chip->init_valid_mask = sim_gpio_init_valid_mask;
	chip->get_direction = sim_gpio_get_direction;
	chip->set_config = sim_gpio_set_config;
	sim_gpio_install_ops(chip);

	ret = sim_irq_init(board);
	if (ret)
		return ret;

	return devm_gpiochip_add_data(board->dev, chip, board);
}
