// SPDX-License-Identifier: GPL-2.0-only
/*
 * The life of an IEBus adapter. An open /dev/iebusN keeps the structure, but not
 * the controller behind it: once that has gone, calls fail with -ENODEV.
 */

#include <linux/fewwire-cdev.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "internal.h"

static DEFINE_IDA(iebus_ida);

static void iebus_controller_release(struct device *dev)
{
	kfree(to_iebus_controller(dev));
}

static const struct device_type iebus_controller_type = {
	.name = "iebus_adapter",
	.groups = iebus_controller_groups,
	.release = iebus_controller_release,
};

static const struct fewwire_cdev_kind iebus_controller_kind = {
	.bus = &iebus_bus_type,
	.type = &iebus_controller_type,
	.fops = &iebus_fops,
	.ida = &iebus_ida,
	.limit = IEBUS_MAX_CONTROLLERS,
	/* The node's name, /dev/iebusN, is ABI. */
	.no_hyphen = true,
};

static bool iebus_controller_ops_valid(const struct iebus_controller_ops *ops)
{
	if (ops->send_frame && ops->transfer)
		return false;
	if (!ops->send_frame && !ops->transfer)
		return false;

	return ops->configure && ops->offer && ops->get_lock && ops->unlock &&
	       ops->max_addresses <= IEBUS_MAX_OWN;
}

static void iebus_controller_put(void *dev)
{
	put_device(dev);
}

/**
 * devm_iebus_controller_alloc() - make an adapter for a controller
 * @parent: the controller's device
 * @ops: its driver
 * @priv: their first argument
 *
 * Call this before setting up whatever reports frames, so that the adapter
 * outlasts it.
 *
 * Return: the adapter or an error pointer.
 */
struct iebus_controller *devm_iebus_controller_alloc(struct device *parent,
						     const struct iebus_controller_ops *ops,
						     void *priv)
{
	struct iebus_controller *ctlr;
	int ret;

	if (!iebus_controller_ops_valid(ops))
		return ERR_PTR(-EINVAL);

	ctlr = kzalloc(sizeof(*ctlr), GFP_KERNEL);
	if (!ctlr)
		return ERR_PTR(-ENOMEM);

	ctlr->ops = ops;
	ctlr->priv = priv;
	mutex_init(&ctlr->bus_lock);
	mutex_init(&ctlr->rx_lock);
	mutex_init(&ctlr->units_lock);
	INIT_LIST_HEAD(&ctlr->subscribers);
	INIT_LIST_HEAD(&ctlr->units);
	init_waitqueue_head(&ctlr->wait);

	fewwire_cdev_init(&iebus_controller_kind, &ctlr->dev, &ctlr->cdev, parent);
	device_set_pm_not_required(&ctlr->dev);

	ret = devm_add_action_or_reset(parent, iebus_controller_put, &ctlr->dev);
	if (ret)
		return ERR_PTR(ret);

	return ctlr;
}
EXPORT_SYMBOL_GPL(devm_iebus_controller_alloc);

static void iebus_controller_detach(struct iebus_controller *ctlr)
{
	scoped_guard(mutex, &ctlr->bus_lock)
		WRITE_ONCE(ctlr->ops, NULL);
	wake_up_all(&ctlr->wait);
}

static void iebus_controller_remove(void *data)
{
	struct iebus_controller *ctlr = data;

	iebus_units_close(ctlr);
	iebus_controller_detach(ctlr);

	cdev_device_del(&ctlr->cdev, &ctlr->dev);
	ida_free(&iebus_ida, ctlr->id);
}

static int iebus_controller_configure(struct iebus_controller *ctlr)
{
	struct device *parent = ctlr->dev.parent;
	u32 addresses[IEBUS_MAX_OWN];
	int count = 0;
	int ret;

	ret = iebus_config_from_firmware(parent, &ctlr->config);
	if (ret)
		return ret;

	if (device_property_present(parent, "iebus-addresses")) {
		count = device_property_count_u32(parent, "iebus-addresses");
		if (count < 1 || count > ctlr->ops->max_addresses ||
		    device_property_read_u32_array(parent, "iebus-addresses", addresses, count))
			return dev_err_probe(parent, -EINVAL,
					     "iebus-addresses may list %u at most\n",
					     ctlr->ops->max_addresses);
	}

	ret = iebus_set_addresses(ctlr, addresses, count);
	if (ret == -EDOM && !device_property_present(parent, "iebus-mode")) {
		dev_warn(parent, "stepping down to mode 0, which units in mode 1 do not understand\n");
		ctlr->config.mode = 0;
		ret = iebus_set_addresses(ctlr, addresses, count);
	}
	if (ret == -ERANGE)
		return dev_err_probe(parent, ret, "iebus-addresses has one above %#x\n",
				     IEBUS_MAX_ADDRESS);
	if (ret)
		return dev_err_probe(parent, ret, "cannot configure the controller\n");

	return 0;
}

/**
 * devm_iebus_controller_add() - configure a controller, and offer it and its units
 * @ctlr: its adapter
 *
 * The controller's firmware node gives its mode, its addresses and its units.
 * Its driver must stop it when it is unbound.
 *
 * Return: 0 or a negative error number.
 */
int devm_iebus_controller_add(struct iebus_controller *ctlr)
{
	int ret;

	ret = iebus_controller_configure(ctlr);
	if (ret)
		return ret;

	ret = fewwire_cdev_register(&iebus_controller_kind, &ctlr->dev, &ctlr->cdev, &ctlr->id,
				    iebus_devt);
	if (ret) {
		/* It may have been opened all the same. */
		iebus_controller_detach(ctlr);
		return ret;
	}

	ret = devm_add_action_or_reset(ctlr->dev.parent, iebus_controller_remove, ctlr);
	if (ret)
		return ret;

	return iebus_units_from_firmware(ctlr);
}
EXPORT_SYMBOL_GPL(devm_iebus_controller_add);

/**
 * iebus_controller_name() - get the name that users know an adapter by
 * @ctlr: the adapter, registered
 *
 * Return: "iebusN".
 */
const char *iebus_controller_name(const struct iebus_controller *ctlr)
{
	return dev_name(&ctlr->dev);
}
EXPORT_SYMBOL_GPL(iebus_controller_name);

/**
 * iebus_controller_suspend() - stop calling a controller, before it sleeps or shuts down
 * @ctlr: its adapter
 *
 * This waits for the message under way. Further calls fail with -ESHUTDOWN.
 */
void iebus_controller_suspend(struct iebus_controller *ctlr)
{
	guard(mutex)(&ctlr->bus_lock);

	iebus_receive_suspend(ctlr, true);
}
EXPORT_SYMBOL_GPL(iebus_controller_suspend);

/**
 * iebus_controller_resume() - configure a controller that has woken, and call it again
 * @ctlr: its adapter
 *
 * The controller must have passed on the frames from before its sleep. If it
 * fails to take the configuration, its later calls are to report that.
 */
void iebus_controller_resume(struct iebus_controller *ctlr)
{
	guard(mutex)(&ctlr->bus_lock);

	if (ctlr->ops)
		ctlr->ops->configure(ctlr->priv, &ctlr->config);
	iebus_receive_suspend(ctlr, false);
}
EXPORT_SYMBOL_GPL(iebus_controller_resume);
