// SPDX-License-Identifier: GPL-2.0-only
/*
 * The virtual board's platform driver, which creates the nets and devices from the device tree.
 */

#include <linux/fewwire-compat.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "machine.h"
#include "models/models.h"

#define SIM_LINES_PER_NET	8
#define SIM_TRACE_DEFAULT	SZ_1M

static int sim_board_add_net(struct sim_board *board, struct fwnode_handle *node)
{
	const char *name = fwnode_get_name(node);
	u32 lines[SIM_LINES_PER_NET];
	struct sim_net *net;
	int count, i;
	u32 dominant;

	if (board->net_count == SIM_NETS)
		return dev_err_probe(board->dev, -EINVAL, "more than %d nets\n", SIM_NETS);

	count = fwnode_property_count_u32(node, "lines");
	if (count < 1 || count > SIM_LINES_PER_NET ||
	    fwnode_property_read_u32_array(node, "lines", lines, count))
		return dev_err_probe(board->dev, -EINVAL, "%s: needs 1 to %d lines\n",
				     name, SIM_LINES_PER_NET);

	net = &board->nets[board->net_count++];
	sim_net_init(board, net, name);
	sim_fault_init(net);
	net->push_pull = fwnode_property_present(node, "push-pull");
	net->flush_on_write = fwnode_property_present(node, "flushing");
	net->polled = fwnode_property_present(node, "polled");
	if (!fwnode_property_read_u32(node, "dominant", &dominant))
		sim_net_set_dominant(net, dominant);

	for (i = 0; i < count; i++) {
		if (lines[i] >= SIM_LINES || board->lines[lines[i]].pin.net)
			return dev_err_probe(board->dev, -EINVAL, "%s: line %u is not free\n",
					     name, lines[i]);
		board->lines[lines[i]].pin.net = net;
	}

	return 0;
}

static const struct sim_model *sim_model_find(struct fwnode_handle *node)
{
	const struct sim_model *const *table;
	const struct sim_model *model;

	for (table = sim_models; *table; table++)
		for (model = *table; model->compatible; model++)
			if (fwnode_property_match_string(node, "compatible",
							 model->compatible) >= 0)
				return model;

	return NULL;
}

static void sim_state_free(void *state)
{
	kvfree(state);
}

static int sim_board_add_device(struct sim_board *board, struct fwnode_handle *node)
{
	struct sim_device *dev;
	unsigned long flags;
	int ret;

	dev = devm_kzalloc(board->dev, sizeof(*dev), GFP_KERNEL);
	if (!dev)
		return -ENOMEM;

	dev->board = board;
	dev->fwnode = node;
	dev->name = fwnode_get_name(node);
	dev->model = sim_model_find(node);
	if (!dev->model)
		return dev_err_probe(board->dev, -EINVAL, "%s: no such model\n", dev->name);

	dev->state = kvzalloc(dev->model->size, GFP_KERNEL);
	if (!dev->state || devm_add_action_or_reset(board->dev, sim_state_free, dev->state))
		return -ENOMEM;

	ret = dev->model->setup(dev, node);
	if (!ret)
		ret = sim_values_from_node(dev);
	if (ret)
		return dev_err_probe(board->dev, ret, "%s: bad nets or properties\n", dev->name);

	flags = sim_enter(board);
	list_add_tail(&dev->node, &board->devices);
	if (!fwnode_property_present(node, "unplugged"))
		sim_device_plug(dev);
	sim_leave(board, flags);

	return 0;
}

/* Call @add for each child of the board's node @name, and stop at the first error. */
static int sim_board_add_each(struct sim_board *board, const char *name,
			      int (*add)(struct sim_board *board, struct fwnode_handle *node))
{
	struct fwnode_handle *parent = device_get_named_child_node(board->dev, name);
	struct fwnode_handle *node;
	int ret = 0;

	fwnode_for_each_available_child_node(parent, node) {
		ret = add(board, node);
		if (ret) {
			fwnode_handle_put(node);
			break;
		}
	}
	fwnode_handle_put(parent);

	return ret;
}

static void sim_board_free(void *data)
{
	struct sim_board *board = data;

	kvfree(board->trace.samples);
	kvfree(board);
}

/*
 * Exclude the virtio devices from system suspend. A resume would reset them, and the 9p mount
 * of the host's folder cannot recover from that.
 */
static int sim_board_keep_awake(struct device *dev, void *unused)
{
	if (device_is_compatible(dev, "virtio,mmio"))
		dev_pm_syscore_device(dev, true);

	return 0;
}

static int sim_board_probe(struct platform_device *pdev)
{
	struct sim_board *board;
	int ret;

	board = kvzalloc(sizeof(*board), GFP_KERNEL);
	if (!board)
		return -ENOMEM;

	ret = devm_add_action_or_reset(&pdev->dev, sim_board_free, board);
	if (ret)
		return ret;

	board->dev = &pdev->dev;
	board->knobs.trace_capacity = SIM_TRACE_DEFAULT;
	sim_clock_init(&board->clock);
	mutex_init(&board->control_lock);
	raw_spin_lock_init(&board->lock);
	INIT_LIST_HEAD(&board->events);
	INIT_LIST_HEAD(&board->devices);
	bus_for_each_dev(&platform_bus_type, NULL, NULL, sim_board_keep_awake);

	ret = sim_machine_init(board);
	if (ret)
		return ret;

	if (board->machine)
		sim_registers_init(board);

	ret = sim_board_add_each(board, "nets", sim_board_add_net);
	if (ret)
		return ret;

	ret = sim_board_add_each(board, "devices", sim_board_add_device);
	if (ret)
		return ret;

	ret = sim_sleep_init(board);
	if (ret)
		return ret;

	ret = sim_gpio_register(board);
	if (ret)
		return ret;

	ret = sim_load_init(board);
	if (ret)
		return ret;

	ret = sim_latency_init(board);
	if (ret)
		return ret;

	ret = sim_knobs_from_node(board);
	if (ret)
		return ret;

	return sim_debugfs_init(board);
}

static const struct of_device_id sim_board_of_match[] = {
	{ .compatible = "fewwire,sim" },
	{ }
};
MODULE_DEVICE_TABLE(of, sim_board_of_match);

static struct platform_driver sim_board_driver = {
	.driver = {
		.name = "fewwire-sim",
		.of_match_table = sim_board_of_match,
		.pm = pm_sleep_ptr(&sim_sleep_pm),
	},
	.probe = sim_board_probe,
};
module_platform_driver(sim_board_driver);

MODULE_DESCRIPTION("Virtual board for bit-banged buses");
MODULE_LICENSE("GPL");
