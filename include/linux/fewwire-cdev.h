/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Registration of a bus controller that is also a character device. The controller has the
 * same name in sysfs and in /dev: the name of its bus type and its number, such as "unio-0".
 */
#ifndef _LINUX_FEWWIRE_CDEV_H
#define _LINUX_FEWWIRE_CDEV_H

#include <linux/cdev.h>
#include <linux/fewwire-bus.h>

/**
 * struct fewwire_cdev_kind - what all controllers of one bus type have in common
 * @bus: the bus type. A device tree alias of its name and a number fixes a controller's number.
 * @type: the controllers' device type
 * @fops: the file operations of their character devices
 * @ida: the allocator of controller numbers
 * @limit: controller numbers are less than this
 * @no_hyphen: name the controllers "BUSN" instead of "BUS-N"
 */
struct fewwire_cdev_kind {
	fewwire_bus_type *bus;
	const struct device_type *type;
	const struct file_operations *fops;
	struct ida *ida;
	int limit;
	bool no_hyphen;
};

/**
 * fewwire_cdev_init() - initialise a controller's device, without registering it
 * @kind: the description of the bus type
 * @dev: the controller's device, zeroed. From here on it must be freed with put_device().
 * @cdev: the controller's character device
 * @parent: the hardware's device
 */
static inline void fewwire_cdev_init(const struct fewwire_cdev_kind *kind, struct device *dev,
				     struct cdev *cdev, struct device *parent)
{
	cdev_init(cdev, kind->fops);
	cdev->owner = kind->fops->owner;

	device_initialize(dev);
	dev->parent = parent;
	dev->bus = kind->bus;
	dev->type = kind->type;
}

/**
 * fewwire_cdev_register() - give a controller a number, and add it to sysfs and /dev
 * @kind: the description of the bus type
 * @dev: the device from fewwire_cdev_init(). The caller keeps its reference, even on failure.
 * @cdev: the controller's character device
 * @id: set to the controller's number
 * @devt: the bus type's first device number
 *
 * To undo this, call cdev_device_del() and free the number with ida_free().
 *
 * Return: 0 or a negative error number.
 */
static inline int fewwire_cdev_register(const struct fewwire_cdev_kind *kind, struct device *dev,
					struct cdev *cdev, int *id, dev_t devt)
{
	int ret;

	ret = fewwire_bus_number(kind->ida, dev->parent, kind->bus->name, kind->limit);
	if (ret < 0)
		return ret;

	*id = ret;
	dev->devt = devt + *id;

	ret = dev_set_name(dev, "%s%s%d", kind->bus->name, kind->no_hyphen ? "" : "-", *id);
	if (ret)
		goto free_id;

	ret = cdev_device_add(cdev, dev);
	if (ret)
		goto free_id;

	return 0;

free_id:
	ida_free(kind->ida, *id);

	return ret;
}

/**
 * fewwire_cdev_add() - initialise and register a controller in one step
 * @kind: the description of the bus type
 * @dev: the controller's device, zeroed. It is released on failure.
 * @cdev: the controller's character device
 * @id: set to the controller's number
 * @parent: the hardware's device
 * @devt: the bus type's first device number
 *
 * To undo this, call cdev_device_del(), free the number with ida_free() and put the device.
 *
 * Return: 0 or a negative error number.
 */
static inline int fewwire_cdev_add(const struct fewwire_cdev_kind *kind, struct device *dev,
				   struct cdev *cdev, int *id, struct device *parent, dev_t devt)
{
	int ret;

	fewwire_cdev_init(kind, dev, cdev, parent);

	ret = fewwire_cdev_register(kind, dev, cdev, id, devt);
	if (ret)
		put_device(dev);

	return ret;
}

#endif /* _LINUX_FEWWIRE_CDEV_H */
