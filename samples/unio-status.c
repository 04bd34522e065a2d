// SPDX-License-Identifier: GPL-2.0-only
/*
 * An example of a UNI/O device driver, which shows the status register of an
 * 11LC161 in sysfs. Documentation/device-driver.md explains it step by step.
 */

#include <linux/module.h>
#include <linux/sysfs.h>
#include <linux/unio.h>

#define UNIO_STATUS_READ	0x05

/* Returns the status register's value or a negative error number. */
static int unio_status_read(struct unio_device *udev)
{
	u8 command = UNIO_STATUS_READ, status;
	int ret;

	/* Reading changes nothing in the chip, so the core may try again after any error. */
	ret = unio_transfer(udev, &command, 1, &status, 1, UNIO_REPEATABLE);
	if (ret)
		return ret;

	return status;
}

static ssize_t status_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	int status = unio_status_read(to_unio_device(dev));

	if (status < 0)
		return status;

	return sysfs_emit(buf, "0x%02x\n", status);
}

/* For root only, because each read drives the wire with interrupts off. */
static DEVICE_ATTR_ADMIN_RO(status);

static struct attribute *unio_status_attrs[] = {
	&dev_attr_status.attr,
	NULL
};
ATTRIBUTE_GROUPS(unio_status);

/* The core creates a device for each device-tree node, so check that the chip really answers. */
static int unio_status_probe(struct unio_device *udev)
{
	int ret = unio_status_read(udev);

	if (ret < 0)
		return dev_err_probe(&udev->dev, ret, "cannot read the status\n");

	return 0;
}

static const struct unio_device_id unio_status_ids[] = {
	{ .name = "11lc161" },
	{ }
};
MODULE_ALIAS("unio:11lc161");

static struct unio_driver unio_status_driver = {
	.driver = {
		.name = "unio-status",
		.dev_groups = unio_status_groups,
	},
	.id_table = unio_status_ids,
	.probe = unio_status_probe,
};
module_unio_driver(unio_status_driver);

MODULE_DESCRIPTION("Example driver for a UNI/O device");
MODULE_LICENSE("GPL");
