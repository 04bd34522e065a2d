// SPDX-License-Identifier: GPL-2.0-only
/*
 * The 1-Wire bus type: matching devices with drivers by their family codes.
 */

#include <linux/fewwire-bus.h>
#include <linux/fewwire-version.h>
#include <linux/module.h>

#include "internal.h"

#define to_onewire_driver(d)	container_of_const(d, struct onewire_driver, driver)

dev_t onewire_devt;

static const struct onewire_device_id *onewire_match_id(const struct onewire_device *odev,
							const struct device_driver *drv)
{
	const struct onewire_device_id *id;

	for (id = to_onewire_driver(drv)->id_table; id->family; id++)
		if (id->family == odev->family)
			return id;

	return NULL;
}

static int onewire_bus_match(struct device *dev, fewwire_match_const struct device_driver *drv)
{
	return dev->type == &onewire_device_type && onewire_match_id(to_onewire_device(dev), drv);
}

static int onewire_bus_probe(struct device *dev)
{
	struct onewire_device *odev = to_onewire_device(dev);
	int ret;

	odev->id = onewire_match_id(odev, dev->driver);
	WRITE_ONCE(odev->abilities, odev->id->abilities);
	if (odev->id->abilities & ONEWIRE_OVERDRIVE_NEEDS_5V)
		WRITE_ONCE(odev->overdrive, false);
	ret = to_onewire_driver(dev->driver)->probe(odev);
	WRITE_ONCE(odev->probe_failed, ret);

	return ret;
}

static void onewire_bus_shutdown(struct device *dev)
{
	/* The controllers are on this bus too, and only they have anything to stop. */
	if (dev->type != &onewire_device_type)
		onewire_controller_halt(dev);
}

fewwire_bus_type onewire_bus_type = {
	.name = "onewire",
	.match = onewire_bus_match,
	.probe = onewire_bus_probe,
	.shutdown = onewire_bus_shutdown,
};

/**
 * __onewire_driver_register() - register a 1-Wire device driver
 * @driver: the driver
 * @owner: the driver's module
 *
 * Use module_onewire_driver() or onewire_driver_register(), which fill in @owner.
 *
 * Return: 0 or a negative error number.
 */
int __onewire_driver_register(struct onewire_driver *driver, struct module *owner)
{
	if (!driver->probe || !driver->id_table)
		return -EINVAL;

	driver->driver.bus = &onewire_bus_type;
	driver->driver.owner = owner;

	return driver_register(&driver->driver);
}
EXPORT_SYMBOL_GPL(__onewire_driver_register);

/**
 * onewire_driver_unregister() - unbind a driver from its devices and unregister it
 * @driver: the driver
 */
void onewire_driver_unregister(struct onewire_driver *driver)
{
	driver_unregister(&driver->driver);
}
EXPORT_SYMBOL_GPL(onewire_driver_unregister);

static int __init onewire_init(void)
{
	onewire_crc_init();

	return fewwire_bus_register(&onewire_bus_type, &onewire_devt, ONEWIRE_MAX_CONTROLLERS);
}
subsys_initcall(onewire_init);

static void __exit onewire_exit(void)
{
	fewwire_bus_unregister(&onewire_bus_type, onewire_devt, ONEWIRE_MAX_CONTROLLERS);
}
module_exit(onewire_exit);

MODULE_DESCRIPTION("1-Wire bus");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
