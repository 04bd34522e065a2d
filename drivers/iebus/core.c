// SPDX-License-Identifier: GPL-2.0-only
/*
 * The IEBus bus type: matching the devices on a bus, called units, with their drivers.
 */

#include <linux/fewwire-bus.h>
#include <linux/fewwire-version.h>
#include <linux/module.h>
#include <linux/of_device.h>
#include <linux/string.h>

#include "internal.h"

#define to_iebus_driver(d)	container_of_const(d, struct iebus_driver, driver)

dev_t iebus_devt;

static int iebus_bus_match(struct device *dev, fewwire_match_const struct device_driver *drv)
{
	const char *const *names = to_iebus_driver(drv)->names;

	if (dev->type != &iebus_unit_type)
		return 0;
	if (of_driver_match_device(dev, drv))
		return 1;

	return names && match_string(names, -1, to_iebus_unit(dev)->name) >= 0;
}

static void iebus_bus_remove(struct device *dev)
{
	struct iebus_driver *driver = to_iebus_driver(dev->driver);

	iebus_unit_unbind(to_iebus_unit(dev));
	if (driver->remove)
		driver->remove(to_iebus_unit(dev));
}

static int iebus_bus_probe(struct device *dev)
{
	struct iebus_driver *driver = to_iebus_driver(dev->driver);
	int ret;

	ret = driver->probe(to_iebus_unit(dev));
	if (ret)
		return ret;

	ret = iebus_unit_bind(to_iebus_unit(dev), driver);
	if (ret)
		iebus_bus_remove(dev);

	return ret;
}

fewwire_bus_type iebus_bus_type = {
	.name = "iebus",
	.match = iebus_bus_match,
	.probe = iebus_bus_probe,
	.remove = iebus_bus_remove,
};

/**
 * __iebus_driver_register() - register a device driver
 * @driver: the driver
 * @owner: its module, which module_iebus_driver() and iebus_driver_register() fill in
 *
 * Return: 0 or a negative error number.
 */
int __iebus_driver_register(struct iebus_driver *driver, struct module *owner)
{
	if (!driver->probe)
		return -EINVAL;

	driver->driver.bus = &iebus_bus_type;
	driver->driver.owner = owner;

	return driver_register(&driver->driver);
}
EXPORT_SYMBOL_GPL(__iebus_driver_register);

/**
 * iebus_driver_unregister() - unbind a device driver from its units, and unregister it
 * @driver: the driver
 */
void iebus_driver_unregister(struct iebus_driver *driver)
{
	driver_unregister(&driver->driver);
}
EXPORT_SYMBOL_GPL(iebus_driver_unregister);

static int __init iebus_init(void)
{
	return fewwire_bus_register(&iebus_bus_type, &iebus_devt, IEBUS_MAX_CONTROLLERS);
}
subsys_initcall(iebus_init);

static void __exit iebus_exit(void)
{
	fewwire_bus_unregister(&iebus_bus_type, iebus_devt, IEBUS_MAX_CONTROLLERS);
}
module_exit(iebus_exit);

MODULE_DESCRIPTION("IEBus");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
