/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Helpers that the UNI/O, 1-Wire and IEBus cores and the controllers' drivers share.
 */
#ifndef _LINUX_FEWWIRE_BUS_H
#define _LINUX_FEWWIRE_BUS_H

#include <linux/device.h>
#include <linux/fewwire-compat.h>
#include <linux/fs.h>
#include <linux/idr.h>
#include <linux/minmax.h>
#include <linux/of.h>
#include <linux/of_device.h>
#include <linux/property.h>

/**
 * fewwire_bus_register() - register a bus type whose controllers are character devices
 * @bus: the bus type
 * @devt: set to the first device number
 * @count: the highest number of controllers
 *
 * Return: 0 or a negative error number.
 */
static inline int fewwire_bus_register(fewwire_bus_type *bus, dev_t *devt, unsigned int count)
{
	int ret;

	ret = alloc_chrdev_region(devt, 0, count, bus->name);
	if (ret)
		return ret;

	ret = bus_register(bus);
	if (ret)
		unregister_chrdev_region(*devt, count);

	return ret;
}

static inline void fewwire_bus_unregister(fewwire_bus_type *bus, dev_t devt, unsigned int count)
{
	bus_unregister(bus);
	unregister_chrdev_region(devt, count);
}

/**
 * fewwire_node_identify() - read the address and the name of a device on a bus
 * @node: the device's firmware node
 * @address: set to its "reg"
 * @name: set to its "compatible", without the vendor prefix
 *
 * Return: 0, or -EINVAL if either property is missing.
 */
static inline int fewwire_node_identify(struct fwnode_handle *node, u32 *address,
					const char **name)
{
	const char *comma;

	if (fwnode_property_read_u32(node, "reg", address) ||
	    fwnode_property_read_string(node, "compatible", name))
		return -EINVAL;

	comma = strchr(*name, ',');
	if (comma)
		*name = comma + 1;

	return 0;
}

/**
 * fewwire_device_add() - register a device under the name "BUS-ADDRESS"
 * @dev: the device, zeroed except for its type. It is released on failure.
 * @controller: the device's parent, whose bus type it gets
 * @bus: the controller's number
 * @address: the device's address
 * @node: the device's firmware node, or NULL. The device's release() must put it.
 *
 * Return: 0 or a negative error number.
 */
static inline int fewwire_device_add(struct device *dev, struct device *controller, int bus,
				     u32 address, struct fwnode_handle *node)
{
	int ret;

	device_initialize(dev);
	dev->parent = controller;
	dev->bus = controller->bus;
	device_set_node(dev, fwnode_handle_get(node));

	ret = dev_set_name(dev, "%d-%04x", bus, address);
	if (!ret)
		ret = device_add(dev);
	if (ret)
		put_device(dev);

	return ret;
}

/* Add MODALIAS to a uevent: the device tree's alias if there is one, and otherwise "BUS:NAME". */
static inline int fewwire_named_uevent(fewwire_const struct device *dev,
				       struct kobj_uevent_env *env, const char *name)
{
	int ret = of_device_uevent_modalias(dev, env);

	return ret == -ENODEV ? add_uevent_var(env, "MODALIAS=%s:%s", dev->bus->name, name) : ret;
}

/**
 * fewwire_bus_number() - allocate the number of a bus
 * @ida: the numbers that the bus type has in use
 * @dev: the controller's hardware
 * @stem: a device-tree alias "<stem>N" gives the first bus of @dev the number N. Other buses
 *	get numbers above those of all such aliases.
 * @limit: the first number that is too high
 *
 * Return: the number or a negative error number.
 */
static inline int fewwire_bus_number(struct ida *ida, struct device *dev, const char *stem,
				     int limit)
{
	int id = dev->of_node ? of_alias_get_id(dev->of_node, stem) : -ENODEV;

	if (id >= limit)
		return -ERANGE;
	if (id >= 0) {
		id = ida_alloc_range(ida, id, id, GFP_KERNEL);
		if (id != -ENOSPC)
			return id;
	}

	return ida_alloc_range(ida, max(of_alias_get_highest_id(stem) + 1, 0), limit - 1,
			       GFP_KERNEL);
}

/**
 * fewwire_optional_u32() - read an optional property, and check its range
 * @dev: the device
 * @name: the property
 * @min: the lowest valid value
 * @max: the highest valid value
 * @value: set to the property's value, or left as it is if the property is absent
 *
 * Return: false if the property is present, but is not a number in the range.
 */
static inline bool fewwire_optional_u32(struct device *dev, const char *name, u32 min, u32 max,
					u32 *value)
{
	return !device_property_present(dev, name) ||
	       (!device_property_read_u32(dev, name, value) && *value >= min && *value <= max);
}

#endif /* _LINUX_FEWWIRE_BUS_H */
