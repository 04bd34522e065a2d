// SPDX-License-Identifier: GPL-2.0-only
/*
 * The devices on a UNI/O bus. They come from firmware, from the user, or from a scan.
 */

#include <linux/fewwire-bus.h>
#include <linux/freezer.h>
#include <linux/of_device.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "internal.h"

static ssize_t name_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%s\n", to_unio_device(dev)->name);
}
static DEVICE_ATTR_RO(name);

static ssize_t modalias_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	ssize_t len = of_device_modalias(dev, buf, PAGE_SIZE);

	if (len != -ENODEV)
		return len;

	return sysfs_emit(buf, "unio:%s\n", to_unio_device(dev)->name);
}
static DEVICE_ATTR_RO(modalias);

static struct attribute *unio_device_attrs[] = {
	&dev_attr_name.attr,
	&dev_attr_modalias.attr,
	NULL
};
ATTRIBUTE_GROUPS(unio_device);

static int unio_device_uevent(fewwire_const struct device *dev, struct kobj_uevent_env *env)
{
	return fewwire_named_uevent(dev, env, to_unio_device(dev)->name);
}

static void unio_device_release(struct device *dev)
{
	fwnode_handle_put(dev_fwnode(dev));
	kfree(to_unio_device(dev));
}

const struct device_type unio_device_type = {
	.name = "unio_device",
	.groups = unio_device_groups,
	.uevent = unio_device_uevent,
	.release = unio_device_release,
};

struct unio_device *unio_device_find(struct unio_controller *ctlr, u32 addr)
{
	struct unio_device *udev;

	lockdep_assert_held(&ctlr->devices_lock);

	list_for_each_entry(udev, &ctlr->devices, node)
		if (udev->addr == addr)
			return udev;

	return NULL;
}

static void unio_device_remove(struct unio_device *udev)
{
	if (!udev->controller->closing)
		dev_info(&udev->controller->dev, "%s removed\n", dev_name(&udev->dev));
	list_del(&udev->node);
	device_unregister(&udev->dev);
}

/*
 * Add a device. A device from firmware or from the user replaces one that a scan added at
 * the same address. Any other device at that address makes this fail with -EEXIST.
 */
int unio_device_add(struct unio_controller *ctlr, u32 addr, const char *name, bool hold,
		    enum unio_origin origin, struct fwnode_handle *node)
{
	struct unio_device *udev;
	int ret;

	if (!unio_addr_valid(addr) || strlen(name) >= UNIO_NAME_SIZE)
		return -EINVAL;

	guard(mutex)(&ctlr->devices_lock);

	if (ctlr->closing)
		return -ENODEV;

	udev = unio_device_find(ctlr, addr);
	if (udev && (udev->origin != UNIO_FROM_POLLING || origin == UNIO_FROM_POLLING))
		return -EEXIST;
	if (udev)
		unio_device_remove(udev);

	udev = kzalloc(sizeof(*udev), GFP_KERNEL);
	if (!udev)
		return -ENOMEM;

	udev->controller = ctlr;
	udev->addr = addr;
	udev->hold = hold;
	udev->origin = origin;
	strscpy(udev->name, name, sizeof(udev->name));

	udev->dev.type = &unio_device_type;
	ret = fewwire_device_add(&udev->dev, &ctlr->dev, ctlr->id, addr, node);
	if (ret)
		return ret;

	list_add(&udev->node, &ctlr->devices);
	dev_info(&ctlr->dev, "%s added, as %s\n", dev_name(&udev->dev), name);

	return 0;
}

/*
 * Delete the device at @addr on behalf of @origin. A scan may delete only devices that a scan
 * added, and the user may delete any device that does not come from firmware.
 */
int unio_device_delete(struct unio_controller *ctlr, u32 addr, enum unio_origin origin)
{
	struct unio_device *udev;

	guard(mutex)(&ctlr->devices_lock);

	udev = unio_device_find(ctlr, addr);
	if (!udev)
		return -ENOENT;
	/* enum unio_origin is in the order firmware, user, scan. */
	if (udev->origin < origin)
		return -EPERM;

	unio_device_remove(udev);

	return 0;
}

/* Remove every device, and refuse new ones from now on. */
void unio_devices_close(struct unio_controller *ctlr)
{
	struct unio_device *udev, *next;

	guard(mutex)(&ctlr->devices_lock);

	WRITE_ONCE(ctlr->closing, true);
	list_for_each_entry_safe(udev, next, &ctlr->devices, node)
		unio_device_remove(udev);
}

static int unio_device_from_node(struct unio_controller *ctlr, struct fwnode_handle *node)
{
	const char *name;
	u32 addr;
	int ret;

	ret = fewwire_node_identify(node, &addr, &name);
	if (ret)
		return ret;

	return unio_device_add(ctlr, addr, name, fwnode_property_present(node, "unio-hold"),
			       UNIO_FROM_FIRMWARE, node);
}

/* Add a device for each child node. A bad node is logged, and does not stop the others. */
void unio_devices_from_firmware(struct unio_controller *ctlr)
{
	struct fwnode_handle *node;
	int ret;

	device_for_each_child_node(ctlr->dev.parent, node) {
		ret = unio_device_from_node(ctlr, node);
		if (ret == -EINVAL)
			dev_err(&ctlr->dev,
				"%pfw: needs a compatible, and a reg in %#x-%#x or %#x-%#x\n",
				node, UNIO_ADDR8_FIRST, UNIO_ADDR8_LAST,
				UNIO_ADDR12_FIRST, UNIO_ADDR12_LAST);
		else if (ret == -EEXIST)
			dev_err(&ctlr->dev, "%pfw: its address is taken\n", node);
		else if (ret)
			dev_err(&ctlr->dev, "%pfw: cannot be added: %pe\n", node, ERR_PTR(ret));
	}
}

/*
 * Handle a known device that has answered a scan. Probe it again if its last probe failed, or
 * if a scan added it and its driver finds that the chip has been replaced.
 */
static int unio_device_refresh(struct unio_device *udev)
{
	struct device *dev = &udev->dev;
	int stale;

	device_lock(dev);
	stale = udev->probe_failed;
	if (dev->driver && udev->origin == UNIO_FROM_POLLING &&
	    to_unio_driver(dev->driver)->changed)
		stale = to_unio_driver(dev->driver)->changed(udev);
	device_unlock(dev);

	return stale > 0 ? device_reprobe(dev) : stale;
}

/* Poll one address (specification, section 10.0), and add, refresh or delete its device. */
static int unio_scan_one(struct unio_controller *ctlr, u16 addr)
{
	struct unio_command poll = { .addr = addr };
	char name[UNIO_NAME_SIZE];
	struct unio_device *udev;
	int ret;

	ret = unio_command_run(ctlr, &poll);
	if (ret == -ENXIO) {
		unio_device_delete(ctlr, addr, UNIO_FROM_POLLING);
		return 0;
	}
	if (ret)
		return ret;

	if (unio_addr_len(addr) == 1)
		snprintf(name, sizeof(name), "family-%x", addr >> 4);
	else
		snprintf(name, sizeof(name), "family12-%x", addr >> 8 & 0xf);

	ret = unio_device_add(ctlr, addr, name, false, UNIO_FROM_POLLING, NULL);
	if (ret != -EEXIST)
		return ret;

	guard(mutex)(&ctlr->devices_lock);

	udev = unio_device_find(ctlr, addr);

	return udev ? unio_device_refresh(udev) : 0;
}

/*
 * Poll a range of addresses. Add or refresh the devices that answer, and delete those that
 * an earlier scan added and that do not answer. Any other error ends the scan.
 */
int unio_scan(struct unio_controller *ctlr, u32 first, u32 last)
{
	u32 addr;
	int ret;

	if (!unio_addr_valid(first) || !unio_addr_valid(last) || first > last)
		return -EINVAL;

	for (addr = first; addr <= last; addr++) {
		if (READ_ONCE(ctlr->closing))
			return -ENODEV;
		/* A full scan at the lowest rate takes longer than the freezer's timeout. */
		if (freezing(current))
			return restart_syscall();

		if (!unio_addr_valid(addr))
			continue;

		ret = unio_scan_one(ctlr, addr);
		if (ret)
			return ret;
	}

	return 0;
}
