// SPDX-License-Identifier: GPL-2.0-only
/*
 * Driver for the DS18B20, DS18S20, DS1822, DS1825, DS28EA00 and MAX31850 thermometers:
 * probing, and the sysfs files that are not part of hwmon.
 */

#include <linux/cleanup.h>
#include <linux/fewwire-version.h>
#include <linux/kstrtox.h>
#include <linux/module.h>

#include "therm.h"

static ssize_t resolution_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct ds18x20 *t = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%u\n", READ_ONCE(t->settings.bits));
}

static ssize_t resolution_store(struct device *dev, struct device_attribute *attr,
				const char *buf, size_t count)
{
	struct ds18x20 *t = dev_get_drvdata(dev);
	unsigned int bits;
	int ret;

	ret = kstrtouint(buf, 10, &bits);
	if (ret)
		return ret;
	if (bits < DS18X20_MIN_BITS || bits > DS18X20_MAX_BITS)
		return -ERANGE;
	/* The other formats have a fixed resolution. */
	if (t->part->format != DS18B20_FORMAT && bits != DS18X20_MAX_BITS)
		return -ERANGE;

	ret = ds18x20_set_bits(t, bits);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(resolution);

static ssize_t parasite_power_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct ds18x20 *t = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%d\n", READ_ONCE(t->parasite));
}
static DEVICE_ATTR_RO(parasite_power);

static ssize_t save_settings_store(struct device *dev, struct device_attribute *attr,
				   const char *buf, size_t count)
{
	struct ds18x20 *t = dev_get_drvdata(dev);
	int ret;

	if (!sysfs_streq(buf, "1"))
		return -EINVAL;

	guard(mutex)(&t->wire->lock);

	ret = ds18x20_save(t);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_WO(save_settings);

static ssize_t chain_position_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	int position = ds28ea00_chain_position(dev_get_drvdata(dev));

	if (position < 0)
		return position;

	return sysfs_emit(buf, "%d\n", position);
}
static DEVICE_ATTR_ADMIN_RO(chain_position);

static ssize_t location_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct ds18x20 *t = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%u\n", t->location);
}
static DEVICE_ATTR_RO(location);

static ssize_t thermocouple_fault_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	static const char * const names[] = {
		[MAX31850_NO_FAULT] = "none",
		[MAX31850_OPEN] = "open",
		[MAX31850_SHORT_TO_GND] = "short-to-gnd",
		[MAX31850_SHORT_TO_VDD] = "short-to-vdd",
		[MAX31850_UNKNOWN_FAULT] = "unknown",
	};
	struct ds18x20_reading reading;
	int ret;

	ret = ds18x20_measure(dev_get_drvdata(dev), MAX31850_FAULT, &reading);
	if (ret)
		return ret;

	return sysfs_emit(buf, "%s\n", names[reading.fault]);
}
static DEVICE_ATTR_RO(thermocouple_fault);

static struct attribute *ds18x20_attrs[] = {
	&dev_attr_resolution.attr,
	&dev_attr_parasite_power.attr,
	&dev_attr_save_settings.attr,
	&dev_attr_chain_position.attr,
	&dev_attr_location.attr,
	&dev_attr_thermocouple_fault.attr,
	NULL
};

static umode_t ds18x20_attr_mode(struct kobject *kobj, struct attribute *attr, int index)
{
	struct ds18x20 *t = dev_get_drvdata(kobj_to_dev(kobj));
	bool thermocouple = t->part->format == MAX31850_FORMAT, visible = true;

	if (attr == &dev_attr_resolution.attr || attr == &dev_attr_save_settings.attr)
		visible = !thermocouple;
	else if (attr == &dev_attr_location.attr || attr == &dev_attr_thermocouple_fault.attr)
		visible = thermocouple;
	else if (attr == &dev_attr_chain_position.attr)
		visible = t->odev->family == DS28EA00_FAMILY;

	return visible ? attr->mode : 0;
}

static const struct attribute_group ds18x20_group = {
	.attrs = ds18x20_attrs,
	.is_visible = ds18x20_attr_mode,
};
__ATTRIBUTE_GROUPS(ds18x20);

/* Make queued readers fail, so that removing the hwmon device need not wait for them all. */
static void ds18x20_mark_unbinding(void *data)
{
	struct ds18x20 *t = data;

	WRITE_ONCE(t->unbinding, true);
}

static int ds18x20_probe(struct onewire_device *odev)
{
	struct ds18x20 *t = devm_kzalloc(&odev->dev, sizeof(*t), GFP_KERNEL);
	int ret;

	if (!t)
		return -ENOMEM;

	t->odev = odev;
	t->part = odev->id->data;
	dev_set_drvdata(&odev->dev, t);

	ret = devm_ds18x20_join_wire(t);
	if (ret)
		return ret;

	ret = devm_ds18x20_hwmon_register(t);
	if (ret)
		return ret;

	dev_info(&odev->dev, "%s, %s\n", t->part->name,
		 t->parasite ? "parasite-powered" : "with a supply");

	return devm_add_action_or_reset(&odev->dev, ds18x20_mark_unbinding, t);
}

static const struct ds18x20_part ds18s20 = { .name = "ds18s20", .format = DS18S20_FORMAT };
static const struct ds18x20_part ds1822 = { .name = "ds1822", .format = DS18B20_FORMAT };
static const struct ds18x20_part ds18b20 = { .name = "ds18b20", .format = DS18B20_FORMAT };
static const struct ds18x20_part ds1825 = { .name = "ds1825", .format = DS18B20_FORMAT };
static const struct ds18x20_part ds28ea00 = { .name = "ds28ea00", .format = DS18B20_FORMAT };

static const struct ds18x20_part max31850 = {
	.name = "max31850",
	.format = MAX31850_FORMAT,
	.ds1825 = &ds1825,
};

static const struct onewire_device_id ds18x20_ids[] = {
	{ .family = 0x10, .data = &ds18s20 },
	{ .family = 0x22, .data = &ds1822 },
	{ .family = DS18B20_FAMILY, .data = &ds18b20 },
	{ .family = 0x3b, .data = &max31850 },
	{ .family = DS28EA00_FAMILY, .abilities = ONEWIRE_CAN_OVERDRIVE, .data = &ds28ea00 },
	{ }
};
MODULE_ALIAS("onewire:10");
MODULE_ALIAS("onewire:22");
MODULE_ALIAS("onewire:28");
MODULE_ALIAS("onewire:3b");
MODULE_ALIAS("onewire:42");

static struct onewire_driver ds18x20_driver = {
	.driver = {
		.name = "onewire-therm",
		.dev_groups = ds18x20_groups,
	},
	.id_table = ds18x20_ids,
	.probe = ds18x20_probe,
};

static int __init ds18x20_init(void)
{
	return onewire_driver_register(&ds18x20_driver);
}
module_init(ds18x20_init);

static void __exit ds18x20_exit(void)
{
	onewire_driver_unregister(&ds18x20_driver);
	ds18x20_free_wires();
}
module_exit(ds18x20_exit);

MODULE_DESCRIPTION("DS18B20, DS18S20, DS1822, DS1825, DS28EA00 and MAX31850 1-Wire thermometers");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
