// SPDX-License-Identifier: GPL-2.0-only
/*
 * The named values of the board, its nets and its devices, for "simctl get" and "simctl set".
 */

#include <linux/device.h>
#include <linux/fewwire-sim.h>
#include <linux/kstrtox.h>
#include <linux/property.h>

#include "board.h"

static const struct sim_value sim_board_values[] = {
	SIM_VALUE("irq-latency-ns", struct sim_knobs, irq_latency_ns, 0, 50000),
	SIM_VALUE("gpio-read-ns", struct sim_knobs, gpio_read_ns, 0, 100000),
	SIM_VALUE("gpio-write-ns", struct sim_knobs, gpio_write_ns, 0, 100000),
	SIM_VALUE("doze-after-ns", struct sim_knobs, doze_after_ns, 0, NSEC_PER_SEC),
	SIM_VALUE("doze-wake-ns", struct sim_knobs, doze_wake_ns, 0, 100000),
	SIM_VALUE("trace-capacity", struct sim_knobs, trace_capacity, SIM_NETS, SIM_SAMPLES_MAX),
	SIM_VALUE("watch-ns", struct sim_knobs, watch_ns, 0, NSEC_PER_MSEC),
	SIM_COUNTER("watch-gap-ns", struct sim_knobs, watch_gap_ns),
	SIM_COUNTER("load-interrupts", struct sim_knobs, load_interrupts),
	{ }
};

static const struct sim_value sim_net_values[] = {
	SIM_VALUE("rise-ns", struct sim_net, rise_ns, 0, NSEC_PER_MSEC),
	SIM_VALUE("five-volts", struct sim_net, five_volts, 0, 1),
	SIM_COUNTER("edges", struct sim_net, edges),
	SIM_COUNTER("contentions", struct sim_net, contentions),
	SIM_COUNTER("longest-contention-ns", struct sim_net, longest_contention_ns),
	{ }
};

/*
 * Return the table of @owner's values, or an error pointer. @state is set to the structure to
 * which the table's offsets refer.
 */
static const struct sim_value *sim_value_table(struct sim_board *board, const char *owner,
					       void **state, struct seq_buf *reply)
{
	struct sim_device *dev = sim_device_find(board, owner);
	struct sim_net *net = sim_net_find(board, owner);

	if (!strcmp(owner, "board")) {
		*state = &board->knobs;
		return sim_board_values;
	}
	if (net) {
		*state = net;
		return sim_net_values;
	}
	if (dev) {
		*state = dev->state;
		return dev->model->values;
	}

	return ERR_PTR(sim_refuse(reply, -ENOENT, "no net or device is called %s", owner));
}

static const struct sim_value *sim_value_find(struct sim_board *board, const char *owner,
					      const char *name, void **state,
					      struct seq_buf *reply)
{
	const struct sim_value *value = sim_value_table(board, owner, state, reply);

	if (IS_ERR(value))
		return value;

	for (; value->name; value++)
		if (!strcmp(value->name, name))
			return value;

	return ERR_PTR(sim_refuse(reply, -ENOENT, "%s has no value called %s", owner, name));
}

/* Like sim_enter(), but also bring the values of all devices up to date. */
static unsigned long sim_value_enter(struct sim_board *board)
	__acquires(&board->lock)
{
	unsigned long flags = sim_enter(board);
	struct sim_device *dev;

	list_for_each_entry(dev, &board->devices, node)
		sim_device_observe(dev);

	return flags;
}

static s32 sim_value_read(struct sim_board *board, const struct sim_value *value, void *state)
{
	unsigned long flags = sim_value_enter(board);
	s32 number = *(s32 *)(state + value->offset);

	sim_leave(board, flags);

	return number;
}

/* Print the value @name, or all of @owner's values with their names if @name is NULL. */
int sim_value_get(struct sim_board *board, const char *owner, const char *name,
		  struct seq_buf *reply)
{
	const struct sim_value *value;
	void *state;

	if (name)
		value = sim_value_find(board, owner, name, &state, reply);
	else
		value = sim_value_table(board, owner, &state, reply);
	if (IS_ERR(value))
		return PTR_ERR(value);

	if (name) {
		seq_buf_printf(reply, "%d\n", sim_value_read(board, value, state));
		return 0;
	}

	for (; value->name; value++)
		seq_buf_printf(reply, "%s %d\n", value->name, sim_value_read(board, value, state));

	return 0;
}

/* Put the board's settings (struct sim_knobs) into effect, where that needs more than a store. */
static int sim_knobs_apply(struct sim_board *board)
{
	sim_load_apply_knobs(board);

	return sim_latency_apply_knobs(board);
}

int sim_value_set(struct sim_board *board, const char *owner, const char *name,
		  const char *text, struct seq_buf *reply)
{
	struct sim_device *dev = sim_device_find(board, owner);
	const struct sim_value *value;
	unsigned long flags;
	void *state;
	s32 number;

	value = sim_value_find(board, owner, name, &state, reply);
	if (IS_ERR(value))
		return PTR_ERR(value);

	if (value->min > value->max)
		return sim_refuse(reply, -EPERM, "%s can only be read", name);
	if (kstrtos32(text, 0, &number) || number < value->min || number > value->max)
		return sim_refuse(reply, -ERANGE, "%s takes a number from %d to %d",
				  name, value->min, value->max);

	flags = sim_value_enter(board);
	WRITE_ONCE(*(s32 *)(state + value->offset), number);
	if (dev && dev->state == state && dev->plugged && dev->model->changed)
		dev->model->changed(dev, state + value->offset, board->now);
	sim_leave(board, flags);

	if (state == &board->knobs)
		return sim_knobs_apply(board);

	return 0;
}

/* Set each value of the table @value for which @node has a property. */
static int sim_values_read(struct fwnode_handle *node, const struct sim_value *value, void *state)
{
	s32 number;

	for (; value->name; value++) {
		if (!fwnode_property_present(node, value->name))
			continue;
		if (fwnode_property_read_u32(node, value->name, (u32 *)&number) ||
		    number < value->min || number > value->max)
			return -EINVAL;
		*(s32 *)(state + value->offset) = number;
	}

	return 0;
}

int sim_values_from_node(struct sim_device *dev)
{
	return sim_values_read(dev->fwnode, dev->model->values, dev->state);
}

/* Apply the board's settings from the device tree, so that they hold when controllers probe. */
int sim_knobs_from_node(struct sim_board *board)
{
	if (sim_values_read(dev_fwnode(board->dev), sim_board_values, &board->knobs))
		return dev_err_probe(board->dev, -EINVAL, "a knob is out of range\n");

	return sim_knobs_apply(board);
}
