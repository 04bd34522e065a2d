// SPDX-License-Identifier: GPL-2.0-only
/*
 * The sysfs files of IEBus controllers and units. Documentation/ABI/testing/sysfs-bus-iebus
 * describes them.
 */

#include <linux/slab.h>
#include <linux/string.h>
#include <linux/sysfs.h>

#include "internal.h"

static ssize_t mode_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%u\n", READ_ONCE(to_iebus_controller(dev)->config.mode));
}

static ssize_t mode_store(struct device *dev, struct device_attribute *attr, const char *buf,
			  size_t count)
{
	u8 mode;
	int ret;

	if (kstrtou8(buf, 10, &mode) || mode > 1)
		return -EINVAL;

	ret = iebus_set_timing(to_iebus_controller(dev), mode, 0);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(mode);

static ssize_t clock_frequency_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%u\n", READ_ONCE(to_iebus_controller(dev)->config.clock_hz));
}

static ssize_t clock_frequency_store(struct device *dev, struct device_attribute *attr,
				     const char *buf, size_t count)
{
	u32 hz;
	int ret;

	if (kstrtou32(buf, 10, &hz) || !iebus_nominal_clock(hz))
		return -EINVAL;

	ret = iebus_set_timing(to_iebus_controller(dev), -1, iebus_nominal_clock(hz));
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(clock_frequency);

static ssize_t addresses_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct iebus_controller *ctlr = to_iebus_controller(dev);
	unsigned int i;
	int len = 0;

	guard(mutex)(&ctlr->bus_lock);

	for (i = 0; i < ctlr->config.count; i++)
		len += sysfs_emit_at(buf, len, "%s%03x", i ? " " : "", ctlr->config.addresses[i]);

	return len + sysfs_emit_at(buf, len, "\n");
}

static ssize_t addresses_store(struct device *dev, struct device_attribute *attr, const char *buf,
			       size_t count)
{
	char *text __free(kfree) = kstrdup(buf, GFP_KERNEL);
	u32 addresses[IEBUS_MAX_OWN];
	char *rest = text, *word;
	unsigned int found = 0;
	int ret;

	if (!text)
		return -ENOMEM;

	while (rest) {
		word = strsep(&rest, " \t\n");
		if (!*word)
			continue;
		if (found == ARRAY_SIZE(addresses))
			return -ENOSPC;
		if (kstrtou32(word, 16, &addresses[found++]))
			return -EINVAL;
	}

	ret = iebus_set_addresses(to_iebus_controller(dev), addresses, found);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(addresses);

static ssize_t slave_reception_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%d\n", !READ_ONCE(to_iebus_controller(dev)->config.no_reception));
}

static ssize_t slave_reception_store(struct device *dev, struct device_attribute *attr,
				     const char *buf, size_t count)
{
	bool on;
	int ret;

	if (kstrtobool(buf, &on))
		return -EINVAL;

	ret = iebus_set_reception(to_iebus_controller(dev), on);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(slave_reception);

static ssize_t slave_transmission_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct iebus_controller *ctlr = to_iebus_controller(dev);

	return sysfs_emit(buf, "%d\n", !READ_ONCE(ctlr->config.no_transmission));
}

static ssize_t slave_transmission_store(struct device *dev, struct device_attribute *attr,
					const char *buf, size_t count)
{
	bool on;
	int ret;

	if (kstrtobool(buf, &on))
		return -EINVAL;

	ret = iebus_set_transmission(to_iebus_controller(dev), on);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(slave_transmission);

static ssize_t locks_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct iebus_controller *ctlr = to_iebus_controller(dev);
	int len = 0, master, ret;
	unsigned int i;

	guard(mutex)(&ctlr->bus_lock);

	for (i = 0; i < ctlr->config.count; i++) {
		u16 address = ctlr->config.addresses[i];

		ret = iebus_controller_check(ctlr);
		if (ret)
			return ret;

		master = ctlr->ops->get_lock(ctlr->priv, address);
		if (master == -ENOENT)
			continue;
		if (master < 0)
			return master;

		len += sysfs_emit_at(buf, len, "%03x %03x\n", address, master);
	}

	return len;
}
static DEVICE_ATTR_ADMIN_RO(locks);

static ssize_t unlock_store(struct device *dev, struct device_attribute *attr, const char *buf,
			    size_t count)
{
	struct iebus_controller *ctlr = to_iebus_controller(dev);
	u16 address;
	int ret;

	if (kstrtou16(buf, 16, &address))
		return -EINVAL;

	guard(mutex)(&ctlr->bus_lock);

	if (iebus_address_index(&ctlr->config, address) < 0)
		return -EADDRNOTAVAIL;

	ret = iebus_controller_check(ctlr);
	if (ret)
		return ret;

	ret = ctlr->ops->unlock(ctlr->priv, address);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_WO(unlock);

static ssize_t new_device_store(struct device *dev, struct device_attribute *attr,
				const char *buf, size_t count)
{
	size_t len = strcspn(buf, " \t\n");
	char name[IEBUS_NAME_SIZE];
	u32 address;
	int ret;

	if (!len || len >= sizeof(name) || kstrtou32(skip_spaces(buf + len), 16, &address))
		return -EINVAL;

	strscpy(name, buf, len + 1);

	ret = iebus_unit_add(to_iebus_controller(dev), address, name, NULL);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_WO(new_device);

static ssize_t delete_device_store(struct device *dev, struct device_attribute *attr,
				   const char *buf, size_t count)
{
	u32 address;
	int ret;

	ret = kstrtou32(buf, 16, &address);
	if (ret)
		return ret;

	ret = iebus_unit_delete(to_iebus_controller(dev), address);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_IGNORE_LOCKDEP(delete_device, 0200, NULL, delete_device_store);

static struct attribute *iebus_controller_attrs[] = {
	&dev_attr_mode.attr,
	&dev_attr_clock_frequency.attr,
	&dev_attr_addresses.attr,
	&dev_attr_slave_reception.attr,
	&dev_attr_slave_transmission.attr,
	&dev_attr_locks.attr,
	&dev_attr_unlock.attr,
	&dev_attr_new_device.attr,
	&dev_attr_delete_device.attr,
	NULL
};

static const struct attribute_group iebus_controller_group = {
	.attrs = iebus_controller_attrs,
};

static ssize_t iebus_stat_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	uintptr_t stat = (uintptr_t)container_of(attr, struct dev_ext_attribute, attr)->var;

	return sysfs_emit(buf, "%lu\n",
			  (unsigned long)atomic_long_read(&to_iebus_controller(dev)->stats[stat]));
}

/* An attribute for one counter. Its var member holds the counter's enum iebus_stat. */
#define IEBUS_STAT(name, stat) \
	(&(&(struct dev_ext_attribute){ __ATTR(name, 0444, iebus_stat_show, NULL), \
					(void *)(stat) })->attr.attr)

static struct attribute *iebus_stat_attrs[] = {
	IEBUS_STAT(rx_frames, IEBUS_RX_FRAMES),
	IEBUS_STAT(rx_messages, IEBUS_RX_MESSAGES),
	IEBUS_STAT(tx_messages, IEBUS_TX_MESSAGES),
	IEBUS_STAT(tx_errors, IEBUS_TX_ERRORS),
	IEBUS_STAT(arbitrations_lost, IEBUS_ARBITRATIONS_LOST),
	IEBUS_STAT(parity_errors, IEBUS_PARITY_ERRORS),
	IEBUS_STAT(timing_errors, IEBUS_TIMING_ERRORS),
	IEBUS_STAT(cut_frames, IEBUS_CUT_FRAMES),
	IEBUS_STAT(missed_frames, IEBUS_MISSED_FRAMES),
	IEBUS_STAT(overruns, IEBUS_OVERRUNS),
	IEBUS_STAT(abandoned_messages, IEBUS_ABANDONED_MESSAGES),
	NULL
};

static const struct attribute_group iebus_stat_group = {
	.name = "statistics",
	.attrs = iebus_stat_attrs,
};

const struct attribute_group *iebus_controller_groups[] = {
	&iebus_controller_group,
	&iebus_stat_group,
	NULL
};

static ssize_t name_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%s\n", to_iebus_unit(dev)->name);
}
static DEVICE_ATTR_RO(name);

static ssize_t status_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	u8 status;
	int ret;

	ret = iebus_unit_read(to_iebus_unit(dev), IEBUS_READ_STATUS, &status, 1);
	if (ret < 0)
		return ret;

	return sysfs_emit(buf, "0x%02x\n", status);
}
static DEVICE_ATTR_ADMIN_RO(status);

static struct attribute *iebus_unit_attrs[] = {
	&dev_attr_name.attr,
	&dev_attr_status.attr,
	NULL
};

static const struct attribute_group iebus_unit_group = {
	.attrs = iebus_unit_attrs,
};

const struct attribute_group *iebus_unit_groups[] = {
	&iebus_unit_group,
	NULL
};
