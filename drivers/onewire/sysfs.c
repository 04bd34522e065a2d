// SPDX-License-Identifier: GPL-2.0-only
/*
 * The sysfs files of 1-Wire controllers and devices.
 */

#include <linux/kstrtox.h>
#include <linux/string.h>

#include "internal.h"

static ssize_t search_store(struct device *dev, struct device_attribute *attr, const char *buf,
			    size_t count)
{
	int ret;

	if (!sysfs_streq(buf, "1"))
		return -EINVAL;

	ret = onewire_devices_update(to_onewire_controller(dev));
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_WO(search);

static ssize_t search_interval_ms_show(struct device *dev, struct device_attribute *attr,
				       char *buf)
{
	return sysfs_emit(buf, "%u\n", READ_ONCE(to_onewire_controller(dev)->search_interval_ms));
}

static ssize_t search_interval_ms_store(struct device *dev, struct device_attribute *attr,
					const char *buf, size_t count)
{
	struct onewire_controller *ctlr = to_onewire_controller(dev);
	u32 interval_ms;
	int ret;

	ret = kstrtou32(buf, 10, &interval_ms);
	if (ret)
		return ret;
	if (!onewire_interval_valid(interval_ms))
		return -ERANGE;

	WRITE_ONCE(ctlr->search_interval_ms, interval_ms);
	onewire_schedule_search(ctlr);

	return count;
}
static DEVICE_ATTR_RW(search_interval_ms);

static ssize_t deferred_searches_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%lu\n", READ_ONCE(to_onewire_controller(dev)->deferred_searches));
}
static DEVICE_ATTR_RO(deferred_searches);

static ssize_t overdrive_only_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%d\n", READ_ONCE(to_onewire_controller(dev)->overdrive_only));
}

static ssize_t overdrive_only_store(struct device *dev, struct device_attribute *attr,
				    const char *buf, size_t count)
{
	bool on;
	int ret;

	ret = kstrtobool(buf, &on);
	if (ret)
		return ret;

	onewire_set_overdrive_only(to_onewire_controller(dev), on);

	return count;
}
static DEVICE_ATTR_RW(overdrive_only);

static struct attribute *onewire_controller_attrs[] = {
	&dev_attr_deferred_searches.attr,
	&dev_attr_overdrive_only.attr,
	&dev_attr_search.attr,
	&dev_attr_search_interval_ms.attr,
	NULL
};

/* The w1 core searches its own wires, so they lack the files that control searching. */
static umode_t onewire_controller_attr_mode(struct kobject *kobj, struct attribute *attr, int index)
{
	bool for_w1 = to_onewire_controller(kobj_to_dev(kobj))->for_w1;

	if (for_w1 &&
	    (attr == &dev_attr_search.attr || attr == &dev_attr_search_interval_ms.attr))
		return 0;

	return attr->mode;
}

static const struct attribute_group onewire_controller_group = {
	.attrs = onewire_controller_attrs,
	.is_visible = onewire_controller_attr_mode,
};

const struct attribute_group *onewire_controller_groups[] = {
	&onewire_controller_group,
	NULL
};

static ssize_t rom_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%016llx\n", to_onewire_device(dev)->rom);
}
static DEVICE_ATTR_RO(rom);

static ssize_t modalias_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "onewire:%02x\n", to_onewire_device(dev)->family);
}
static DEVICE_ATTR_RO(modalias);

static ssize_t overdrive_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct onewire_device *odev = to_onewire_device(dev);

	if (READ_ONCE(odev->controller->overdrive_only))
		return sysfs_emit(buf, "1\n");

	return sysfs_emit(buf, "%d\n", READ_ONCE(odev->abilities) & ONEWIRE_CAN_OVERDRIVE &&
			  READ_ONCE(odev->overdrive) && !READ_ONCE(odev->too_slow));
}

static ssize_t overdrive_store(struct device *dev, struct device_attribute *attr,
			       const char *buf, size_t count)
{
	struct onewire_device *odev = to_onewire_device(dev);
	bool on;
	int ret;

	ret = kstrtobool(buf, &on);
	if (ret)
		return ret;
	if (on && !(READ_ONCE(odev->abilities) & ONEWIRE_CAN_OVERDRIVE))
		return -EOPNOTSUPP;

	WRITE_ONCE(odev->overdrive, on);
	WRITE_ONCE(odev->too_slow, false);

	return count;
}
static DEVICE_ATTR_RW(overdrive);

static struct attribute *onewire_device_attrs[] = {
	&dev_attr_rom.attr,
	&dev_attr_modalias.attr,
	&dev_attr_overdrive.attr,
	NULL
};

static const struct attribute_group onewire_device_group = {
	.attrs = onewire_device_attrs,
};

const struct attribute_group *onewire_device_groups[] = {
	&onewire_device_group,
	NULL
};
