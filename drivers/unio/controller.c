// SPDX-License-Identifier: GPL-2.0-only
/*
 * Registration, removal and power management of UNI/O controllers.
 *
 * An open /dev/unio-N keeps struct unio_controller allocated, but does not keep the
 * controller's driver bound. Once the driver has gone, commands fail with -ENODEV.
 */

#include <linux/fewwire-cdev.h>
#include <linux/module.h>
#include <linux/pm.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "internal.h"

/* How many times the delay before a failed scan is repeated may double. */
#define UNIO_SCAN_MAX_BACKOFF	5

static DEFINE_IDA(unio_ida);

static void unio_controller_release(struct device *dev)
{
	struct unio_controller *ctlr = to_unio_controller(dev);

	mutex_destroy(&ctlr->devices_lock);
	mutex_destroy(&ctlr->bus_lock);
	kfree(ctlr);
}

static int unio_controller_suspend(struct device *dev)
{
	unio_set_halted(to_unio_controller(dev), true);

	return 0;
}

/*
 * A device that lost power needs a rising edge to wake up. The first attempt at the next
 * command gives it that edge, so nothing is sent here.
 */
static int unio_controller_resume(struct device *dev)
{
	unio_set_halted(to_unio_controller(dev), false);

	return 0;
}

static DEFINE_SIMPLE_DEV_PM_OPS(unio_controller_pm, unio_controller_suspend,
				unio_controller_resume);

static const struct device_type unio_controller_type = {
	.name = "unio_controller",
	.groups = unio_controller_groups,
	.pm = pm_sleep_ptr(&unio_controller_pm),
	.release = unio_controller_release,
};

static const struct fewwire_cdev_kind unio_controller_kind = {
	.bus = &unio_bus_type,
	.type = &unio_controller_type,
	.fops = &unio_fops,
	.ida = &unio_ida,
	.limit = UNIO_MAX_CONTROLLERS,
};

/*
 * Scan a bus for which firmware lists no devices. If the scan fails, retry it with a delay
 * that doubles from 1 to 32 seconds, so that a fault at boot does not leave the bus empty.
 */
static void unio_controller_first_scan(struct work_struct *work)
{
	struct unio_controller *ctlr = container_of(work, struct unio_controller, first_scan.work);
	int ret = unio_scan(ctlr, UNIO_ADDR8_FIRST, UNIO_ADDR8_LAST);

	if (!ret || ret == -ENODEV || ret == -ESHUTDOWN)
		return;

	if (!ctlr->scan_failures)
		dev_warn(&ctlr->dev, "the scan for devices failed, and will be repeated: %pe\n",
			 ERR_PTR(ret));
	queue_delayed_work(system_freezable_wq, &ctlr->first_scan,
			   HZ << min(ctlr->scan_failures++, UNIO_SCAN_MAX_BACKOFF));
}

static void unio_controller_remove(void *data)
{
	struct unio_controller *ctlr = data;

	unio_devices_close(ctlr);
	cancel_delayed_work_sync(&ctlr->first_scan);

	scoped_guard(mutex, &ctlr->bus_lock)
		ctlr->ops = NULL;

	cdev_device_del(&ctlr->cdev, &ctlr->dev);
	ida_free(&unio_ida, ctlr->id);
	put_device(&ctlr->dev);
}

/**
 * devm_unio_controller_add() - register a controller, and add its devices
 * @parent: the hardware's device. The children of its firmware node are added as devices.
 *	If there are none, the 8-bit addresses are polled in the background.
 * @ops: the controller's operations, which may be called before this function returns
 * @priv: the first argument of each operation
 *
 * Return: the controller, which lasts until @parent is unbound, or an error pointer.
 */
struct unio_controller *devm_unio_controller_add(struct device *parent,
						 const struct unio_controller_ops *ops,
						 void *priv)
{
	struct unio_controller *ctlr;
	int ret;

	if (!ops->transfer || !ops->get_rate)
		return ERR_PTR(-EINVAL);

	ctlr = kzalloc(sizeof(*ctlr), GFP_KERNEL);
	if (!ctlr)
		return ERR_PTR(-ENOMEM);

	ctlr->ops = ops;
	ctlr->priv = priv;
	mutex_init(&ctlr->bus_lock);
	mutex_init(&ctlr->devices_lock);
	INIT_LIST_HEAD(&ctlr->devices);
	INIT_DELAYED_WORK(&ctlr->first_scan, unio_controller_first_scan);

	ret = fewwire_cdev_add(&unio_controller_kind, &ctlr->dev, &ctlr->cdev, &ctlr->id, parent,
			       unio_devt);
	if (ret)
		return ERR_PTR(ret);

	ret = devm_add_action_or_reset(parent, unio_controller_remove, ctlr);
	if (ret)
		return ERR_PTR(ret);

	if (device_get_child_node_count(parent))
		unio_devices_from_firmware(ctlr);
	else
		queue_delayed_work(system_freezable_wq, &ctlr->first_scan, 0);

	return ctlr;
}
EXPORT_SYMBOL_GPL(devm_unio_controller_add);

/**
 * unio_bus_lock() - wait for the current command, and keep others from starting
 * @ctlr: the controller
 *
 * A controller's driver calls this before it uses the line outside of its operations.
 */
void unio_bus_lock(struct unio_controller *ctlr)
{
	mutex_lock(&ctlr->bus_lock);
}
EXPORT_SYMBOL_GPL(unio_bus_lock);

/**
 * unio_bus_unlock() - allow commands again after unio_bus_lock()
 * @ctlr: the controller
 */
void unio_bus_unlock(struct unio_controller *ctlr)
{
	mutex_unlock(&ctlr->bus_lock);
}
EXPORT_SYMBOL_GPL(unio_bus_unlock);
