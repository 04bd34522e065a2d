// SPDX-License-Identifier: GPL-2.0-only
/*
 * Registration, suspend and removal of a 1-Wire controller, and its periodic search.
 *
 * An open /dev/onewire-N keeps struct onewire_controller allocated after the
 * controller's driver has been unbound. Every operation then fails with -ENODEV.
 */

#include <linux/fewwire-cdev.h>
#include <linux/module.h>
#include <linux/pm.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "internal.h"

#define ONEWIRE_DEFAULT_INTERVAL_MS	10000

/* Limits on deferring the periodic search: see onewire_search_can_wait(). */
#define ONEWIRE_MAX_DEFERRAL_TIME	(300 * HZ)
#define ONEWIRE_MAX_DEFERRALS		9

static DEFINE_IDA(onewire_ida);

static void onewire_controller_release(struct device *dev)
{
	kfree(to_onewire_controller(dev));
}

/*
 * Stop the controller for a suspend or a shutdown: wait for the current operation, and
 * make later ones fail with -ESHUTDOWN. A strong pull-up is part of its operation and
 * is not cut short, because an EEPROM may be programming.
 */
int onewire_controller_halt(struct device *dev)
{
	struct onewire_controller *ctlr = to_onewire_controller(dev);

	WRITE_ONCE(ctlr->halted, true);

	guard(mutex)(&ctlr->bus_lock);

	/* The devices may lose power, and with it their selection and speed. */
	onewire_abort_transaction(ctlr);

	return 0;
}

static int onewire_controller_resume(struct device *dev)
{
	WRITE_ONCE(to_onewire_controller(dev)->halted, false);

	return 0;
}

static DEFINE_SIMPLE_DEV_PM_OPS(onewire_controller_pm, onewire_controller_halt,
				onewire_controller_resume);

static const struct device_type onewire_controller_type = {
	.name = "onewire_controller",
	.groups = onewire_controller_groups,
	.pm = pm_sleep_ptr(&onewire_controller_pm),
	.release = onewire_controller_release,
};

static const struct fewwire_cdev_kind onewire_controller_kind = {
	.bus = &onewire_bus_type,
	.type = &onewire_controller_type,
	.fops = &onewire_fops,
	.ida = &onewire_ida,
	.limit = ONEWIRE_MAX_CONTROLLERS,
};

/* Restart the timer of the periodic search, or cancel it if the interval is 0. */
void onewire_schedule_search(struct onewire_controller *ctlr)
{
	u32 interval_ms = READ_ONCE(ctlr->search_interval_ms);

	if (interval_ms)
		mod_delayed_work(system_freezable_wq, &ctlr->search_work,
				 msecs_to_jiffies(interval_ms));
	else
		cancel_delayed_work(&ctlr->search_work);
}

/**
 * onewire_search_can_wait() - decide whether to skip a periodic search
 * @ctlr: the controller
 *
 * A search is skipped while it would make another bus lose data. The first search
 * always runs, as does every tenth, and any that is due five minutes or more after the
 * last. The call counts the search as skipped or as run.
 *
 * Return: true if the caller should skip the search.
 */
bool onewire_search_can_wait(struct onewire_controller *ctlr)
{
	guard(mutex)(&ctlr->bus_lock);

	if (!ctlr->search_deadline || time_after_eq(jiffies, ctlr->search_deadline) ||
	    ctlr->deferred_in_a_row == ONEWIRE_MAX_DEFERRALS ||
	    !ctlr->ops || !ctlr->ops->congested || !ctlr->ops->congested(ctlr->priv)) {
		/* The lowest bit is set because 0 means that no search has run yet. */
		ctlr->search_deadline = (jiffies + ONEWIRE_MAX_DEFERRAL_TIME) | 1;
		ctlr->deferred_in_a_row = 0;
		return false;
	}

	if (!ctlr->deferred_searches)
		dev_info(&ctlr->dev, "only one search in %u runs while another bus receives\n",
			 ONEWIRE_MAX_DEFERRALS + 1);
	WRITE_ONCE(ctlr->deferred_searches, ctlr->deferred_searches + 1);
	ctlr->deferred_in_a_row++;

	return true;
}
EXPORT_SYMBOL_GPL(onewire_search_can_wait);

static void onewire_controller_search(struct work_struct *work)
{
	struct onewire_controller *ctlr =
		container_of(work, struct onewire_controller, search_work.work);
	int ret = 0;

	if (!onewire_search_can_wait(ctlr))
		ret = onewire_devices_update(ctlr);

	/* -EBUSY is a stuck line, which the controller's driver has already reported. */
	if (ret && ret != -ENODEV && ret != -ESHUTDOWN && ret != -EBUSY)
		dev_warn_ratelimited(&ctlr->dev, "a search failed: %pe\n", ERR_PTR(ret));
	onewire_schedule_search(ctlr);
}

static void onewire_controller_remove(void *data)
{
	struct onewire_controller *ctlr = data;

	onewire_devices_close(ctlr);

	scoped_guard(mutex, &ctlr->bus_lock)
		ctlr->ops = NULL;

	/* A write to sysfs can queue the work again, so remove the files before cancelling it. */
	cdev_device_del(&ctlr->cdev, &ctlr->dev);
	cancel_delayed_work_sync(&ctlr->search_work);
	ida_free(&onewire_ida, ctlr->id);
	put_device(&ctlr->dev);
}

/**
 * devm_onewire_controller_add() - register a controller, and add its devices
 * @parent: the hardware's device. If it has the property "linux,w1", the wire is given to
 *	the w1 core, which then finds the devices.
 * @ops: the controller's callbacks, which may be called before this function returns
 * @priv: the first argument of each callback
 *
 * Return: the controller, which lasts until @parent is unbound, or an error pointer.
 */
struct onewire_controller *devm_onewire_controller_add(struct device *parent,
						       const struct onewire_controller_ops *ops,
						       void *priv)
{
	u32 interval_ms = ONEWIRE_DEFAULT_INTERVAL_MS;
	struct onewire_controller *ctlr;
	int ret;

	if (!ops->run)
		return ERR_PTR(-EINVAL);
	if (!fewwire_optional_u32(parent, "search-interval-ms", 0, U32_MAX, &interval_ms) ||
	    !onewire_interval_valid(interval_ms))
		return ERR_PTR(dev_err_probe(parent, -ERANGE,
					     "search-interval-ms must be 0, or from %u to %u\n",
					     ONEWIRE_MIN_INTERVAL_MS, ONEWIRE_MAX_INTERVAL_MS));

	ctlr = kzalloc(sizeof(*ctlr), GFP_KERNEL);
	if (!ctlr)
		return ERR_PTR(-ENOMEM);

	ctlr->ops = ops;
	ctlr->priv = priv;
	ctlr->watches = ops->watches;
	ctlr->for_w1 = device_property_present(parent, "linux,w1");
	ctlr->overdrive_only = device_property_present(parent, "overdrive-only");
	ctlr->fwnode_quirks = onewire_fwnode_quirks(parent);
	ctlr->search_interval_ms = interval_ms;
	mutex_init(&ctlr->w1.lock);
	mutex_init(&ctlr->bus_lock);
	mutex_init(&ctlr->devices_lock);
	INIT_LIST_HEAD(&ctlr->devices);
	INIT_DELAYED_WORK(&ctlr->search_work, onewire_controller_search);

	ret = fewwire_cdev_add(&onewire_controller_kind, &ctlr->dev, &ctlr->cdev, &ctlr->id, parent,
			       onewire_devt);
	if (ret)
		return ERR_PTR(ret);

	ret = devm_add_action_or_reset(parent, onewire_controller_remove, ctlr);
	if (ret)
		return ERR_PTR(ret);

	if (ctlr->for_w1) {
		scoped_guard(mutex, &ctlr->devices_lock)
			ret = onewire_device_add(ctlr, 0, ONEWIRE_FAMILY_W1);
	} else {
		/*
		 * Run the first search now, but not on the freezable workqueue. A suspend
		 * freezes that queue and then waits for probes, and so would wait for this
		 * probe forever.
		 */
		queue_delayed_work(system_long_wq, &ctlr->search_work, 0);
		flush_work(&ctlr->search_work.work);
	}

	return ret ? ERR_PTR(ret) : ctlr;
}
EXPORT_SYMBOL_GPL(devm_onewire_controller_add);
