// SPDX-License-Identifier: GPL-2.0-only
/*
 * The UNI/O bus type, which matches devices with drivers and binds them.
 */

#include <linux/fewwire-bus.h>
#include <linux/fewwire-version.h>
#include <linux/module.h>
#include <linux/of_device.h>
#include <linux/property.h>

#include "internal.h"

dev_t unio_devt;

static const struct unio_device_id *unio_match_id(const struct unio_device *udev,
						  const struct device_driver *drv)
{
	const struct unio_device_id *id;

	for (id = to_unio_driver(drv)->id_table; id && id->name; id++)
		if (!strcmp(id->name, udev->name))
			return id;

	return NULL;
}

/**
 * unio_get_match_data() - get a driver's data for the part that a device matched
 * @udev: a device that is bound, or is being probed
 *
 * Return: the data of the matching entry in the driver's of_match_table, or else in its
 * id_table, or NULL.
 */
const void *unio_get_match_data(const struct unio_device *udev)
{
	const struct unio_device_id *id = unio_match_id(udev, udev->dev.driver);
	const void *data = device_get_match_data(&udev->dev);

	if (data)
		return data;

	return id ? id->data : NULL;
}
EXPORT_SYMBOL_GPL(unio_get_match_data);

static int unio_bus_match(struct device *dev, fewwire_match_const struct device_driver *drv)
{
	return dev->type == &unio_device_type &&
	       (of_driver_match_device(dev, drv) || unio_match_id(to_unio_device(dev), drv));
}

static int unio_bus_probe(struct device *dev)
{
	struct unio_device *udev = to_unio_device(dev);
	int ret = to_unio_driver(dev->driver)->probe(udev);

	udev->probe_failed = ret;

	return ret;
}

static void unio_bus_remove(struct device *dev)
{
	struct unio_driver *driver = to_unio_driver(dev->driver);

	if (driver->remove)
		driver->remove(to_unio_device(dev));
}

/* Controllers are devices on this bus too. Stop their commands when the system shuts down. */
static void unio_bus_shutdown(struct device *dev)
{
	if (dev->type != &unio_device_type)
		unio_set_halted(to_unio_controller(dev), true);
}

fewwire_bus_type unio_bus_type = {
	.name = "unio",
	.match = unio_bus_match,
	.probe = unio_bus_probe,
	.remove = unio_bus_remove,
	.shutdown = unio_bus_shutdown,
};

/**
 * __unio_driver_register() - register a UNI/O device driver
 * @driver: the driver
 * @owner: the driver's module
 *
 * Use module_unio_driver() or unio_driver_register(), which fill in @owner.
 *
 * Return: 0 or a negative error number.
 */
int __unio_driver_register(struct unio_driver *driver, struct module *owner)
{
	if (!driver->probe)
		return -EINVAL;

	driver->driver.bus = &unio_bus_type;
	driver->driver.owner = owner;

	return driver_register(&driver->driver);
}
EXPORT_SYMBOL_GPL(__unio_driver_register);

/**
 * unio_driver_unregister() - unbind a driver's devices and unregister the driver
 * @driver: the driver
 */
void unio_driver_unregister(struct unio_driver *driver)
{
	driver_unregister(&driver->driver);
}
EXPORT_SYMBOL_GPL(unio_driver_unregister);

static int __init unio_init(void)
{
	return fewwire_bus_register(&unio_bus_type, &unio_devt, UNIO_MAX_CONTROLLERS);
}
subsys_initcall(unio_init);

static void __exit unio_exit(void)
{
	fewwire_bus_unregister(&unio_bus_type, unio_devt, UNIO_MAX_CONTROLLERS);
}
module_exit(unio_exit);

MODULE_DESCRIPTION("UNI/O bus");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
