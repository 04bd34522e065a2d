// SPDX-License-Identifier: GPL-2.0-only
/*
 * Registration, suspend and removal of an IEBus controller.
 *
 * An open /dev/iebusN keeps struct iebus_controller alive after the controller's driver has
 * been unbound. Removal sets the ops to NULL, and calls then fail with -ENODEV.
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

/* This type has no PM callbacks. A controller's driver calls iebus_controller_suspend() itself. */
static const struct device_type iebus_controller_type = {
	/* This is the DEVTYPE in uevents, by which programs find a controller. */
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

/* A driver must provide exactly one of send_frame() and transfer(), and the mandatory calls. */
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
 * devm_iebus_controller_alloc() - allocate a controller
 * @parent: the hardware's device
 * @ops: the driver's functions
 * @priv: their first argument
 *
 * Allocation is separate from devm_iebus_controller_add(), unlike on UNI/O and 1-Wire, because
 * other masters send at any time. Frames can arrive before registration has ended, and the
 * driver needs the controller to report them. Call this before setting up the interrupt, thread
 * or work that reports frames, so that devres frees the controller after that has stopped.
 *
 * Return: the controller, which lasts until @parent is unbound, or an error pointer.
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

/* Wait for the call in progress, prevent further calls, and wake the files that are waiting. */
static void iebus_controller_detach(struct iebus_controller *ctlr)
{
	scoped_guard(mutex, &ctlr->bus_lock)
		WRITE_ONCE(ctlr->ops, NULL);
	wake_up_all(&ctlr->wait);
}

/*
 * Unregister the controller and its units. The driver may still report frames after this, so the
 * controller stays allocated until devres calls iebus_controller_put().
 */
static void iebus_controller_remove(void *data)
{
	struct iebus_controller *ctlr = data;

	iebus_units_close(ctlr);
	iebus_controller_detach(ctlr);

	cdev_device_del(&ctlr->cdev, &ctlr->dev);
	ida_free(&iebus_ida, ctlr->id);
}

/* Apply the mode, clock and addresses from the firmware node. */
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
	/* -EDOM means that this machine is too slow for the default mode 1. */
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
 * devm_iebus_controller_add() - configure and register a controller, and add its units
 * @ctlr: the controller from devm_iebus_controller_alloc()
 *
 * The parent's firmware node gives the mode, the addresses and the units. The driver's
 * functions are first called before this returns. The core does not stop the hardware on
 * removal, so the driver must do that when it is unbound.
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
		/* The character device may have been opened before cdev_device_add() failed. */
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
 * iebus_controller_name() - get a controller's name in sysfs and /dev
 * @ctlr: a controller that has been added
 *
 * Return: "iebusN".
 */
const char *iebus_controller_name(const struct iebus_controller *ctlr)
{
	return dev_name(&ctlr->dev);
}
EXPORT_SYMBOL_GPL(iebus_controller_name);

/**
 * iebus_controller_suspend() - stop calling a controller's driver
 * @ctlr: the controller
 *
 * This waits for the message in progress. Later requests fail with -ESHUTDOWN, and partly
 * received messages are discarded.
 *
 * The driver calls this first in its suspend and shutdown callbacks. The UNI/O and 1-Wire cores
 * halt their controllers without the driver's help, but an IEBus driver needs such callbacks
 * anyway, to stop receiving and to report the frames that it still holds.
 */
void iebus_controller_suspend(struct iebus_controller *ctlr)
{
	guard(mutex)(&ctlr->bus_lock);

	iebus_receive_suspend(ctlr, true);
}
EXPORT_SYMBOL_GPL(iebus_controller_suspend);

/**
 * iebus_controller_resume() - restore a controller's configuration, and allow calls again
 * @ctlr: the controller
 *
 * The driver must first have reported all the frames that it received before the suspend.
 * An error from configure() is ignored here, so the driver must report it in later calls.
 */
void iebus_controller_resume(struct iebus_controller *ctlr)
{
	guard(mutex)(&ctlr->bus_lock);

	if (ctlr->ops)
		ctlr->ops->configure(ctlr->priv, &ctlr->config);
	iebus_receive_suspend(ctlr, false);
}
EXPORT_SYMBOL_GPL(iebus_controller_resume);
