// SPDX-License-Identifier: GPL-2.0-only
/*
 * The sysfs files of UNI/O controllers.
 */

#include <linux/ctype.h>
#include <linux/kstrtox.h>
#include <linux/string.h>

#include "internal.h"

static ssize_t bit_rate_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	int rate = unio_get_rate(to_unio_controller(dev));

	return rate < 0 ? rate : sysfs_emit(buf, "%d\n", rate);
}

static ssize_t bit_rate_store(struct device *dev, struct device_attribute *attr,
			      const char *buf, size_t count)
{
	u32 rate;
	int ret;

	ret = kstrtou32(buf, 10, &rate);
	if (ret)
		return ret;

	ret = unio_set_rate(to_unio_controller(dev), rate);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(bit_rate);

/* Split what was written to a file into words, and pass them to @act. */
static ssize_t unio_store_args(struct device *dev, const char *buf, size_t count,
			       int (*act)(struct unio_controller *ctlr, int argc, char **argv))
{
	char **argv;
	int argc, ret;

	argv = argv_split(GFP_KERNEL, buf, &argc);
	if (!argv)
		return -ENOMEM;

	ret = act(to_unio_controller(dev), argc, argv);
	argv_free(argv);
	if (ret)
		return ret;

	return count;
}

/* Handle a write to new_device: "NAME ADDRESS" or "NAME ADDRESS hold". */
static int unio_new_device(struct unio_controller *ctlr, int argc, char **argv)
{
	u32 addr;
	char *c;

	if (argc < 2 || argc > 3 || kstrtou32(argv[1], 16, &addr) ||
	    (argc == 3 && strcmp(argv[2], "hold")))
		return -EINVAL;

	/* Data sheets print part names in capitals, but the ID tables are in lower case. */
	for (c = argv[0]; *c; c++) {
		if (!isascii(*c) || !(isalnum(*c) || *c == '-' || *c == '_'))
			return -EINVAL;
		*c = tolower(*c);
	}

	return unio_device_add(ctlr, addr, argv[0], argc == 3, UNIO_FROM_USER, NULL);
}

static ssize_t new_device_store(struct device *dev, struct device_attribute *attr,
				const char *buf, size_t count)
{
	return unio_store_args(dev, buf, count, unio_new_device);
}
static DEVICE_ATTR_WO(new_device);

static ssize_t delete_device_store(struct device *dev, struct device_attribute *attr,
				   const char *buf, size_t count)
{
	u32 addr;
	int ret;

	ret = kstrtou32(buf, 16, &addr);
	if (ret)
		return ret;

	ret = unio_device_delete(to_unio_controller(dev), addr, UNIO_FROM_USER);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_WO(delete_device);

/* Handle a write to scan: "1" for the 8-bit addresses, "all", "ADDRESS" or "FIRST LAST". */
static int unio_scan_request(struct unio_controller *ctlr, int argc, char **argv)
{
	u32 first, last;

	if (argc == 1 && !strcmp(argv[0], "1"))
		return unio_scan(ctlr, UNIO_ADDR8_FIRST, UNIO_ADDR8_LAST);
	if (argc == 1 && !strcmp(argv[0], "all"))
		return unio_scan(ctlr, UNIO_ADDR8_FIRST, UNIO_ADDR12_LAST);
	if (argc < 1 || argc > 2 || kstrtou32(argv[0], 16, &first) ||
	    kstrtou32(argv[argc - 1], 16, &last))
		return -EINVAL;

	return unio_scan(ctlr, first, last);
}

static ssize_t scan_store(struct device *dev, struct device_attribute *attr, const char *buf,
			  size_t count)
{
	return unio_store_args(dev, buf, count, unio_scan_request);
}
static DEVICE_ATTR_WO(scan);

static struct attribute *unio_controller_attrs[] = {
	&dev_attr_bit_rate.attr,
	&dev_attr_new_device.attr,
	&dev_attr_delete_device.attr,
	&dev_attr_scan.attr,
	NULL
};

static const struct attribute_group unio_controller_group = {
	.attrs = unio_controller_attrs,
};

const struct attribute_group *unio_controller_groups[] = {
	&unio_controller_group,
	NULL
};
