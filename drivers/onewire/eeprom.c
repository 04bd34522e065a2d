// SPDX-License-Identifier: GPL-2.0-only
/*
 * Driver for 1-Wire EEPROMs and EPROMs: the table of parts, their sysfs files, and
 * their registration with nvmem.
 */

#include <linux/fewwire-compat.h>
#include <linux/fewwire-nvmem.h>
#include <linux/fewwire-version.h>
#include <linux/module.h>

#include "eeprom.h"

/* The DS2431's register row begins with a protection control byte for each page. */
#define DS2431_REGISTERS	0x80
#define DS2431_PAGES		4U

static const struct ds243x_part ds2430 = {
	.size = 32,
	.row = 32,
	.program_us = 10000,
	.read = ds2430_read,
	.write = ds2430_write,
};

/* The first revision of the DS2431 takes 12.5 ms to program a row, and later ones 10 ms. */
static const struct ds243x_part ds2431 = {
	.size = 128,
	.row = 8,
	.program_us = 12500,
	.scratchpad_crc = true,
	.read = ds243x_read_memory,
	.write = ds243x_scratchpad_write,
};

/* This entry also covers the DS24B33. */
static const struct ds243x_part ds2433 = {
	.size = 512,
	.row = 32,
	.program_us = 5000,
	.read = ds243x_read_memory,
	.write = ds243x_scratchpad_write,
};

static const struct ds243x_part ds2502 = {
	.size = 128,
	.row = 32,
	.page = 32,
	.read = ds2502_read,
	.write = ds2502_write,
	.protection = ds2502_protection,
};

static const struct ds243x_part ds28e04 = {
	.size = 512,
	.row = 32,
	.page = 32,
	.program_us = 10000,
	.scratchpad_crc = true,
	.read = ds243x_read_memory,
	.write = ds243x_scratchpad_write,
	.protection = ds243x_page_protection,
};

static const struct ds243x_part ds28e05 = {
	.size = 112,
	.row = 2,
	.page = 16,
	.program_us = 16000,
	.read = ds243x_read_memory,
	.write = ds28e05_write,
	.protection = ds28e05_protection,
};

/* The DS28EC20 is protected in blocks of eight 32-byte pages, so .page is such a block. */
static const struct ds243x_part ds28ec20 = {
	.size = 2560,
	.row = 32,
	.page = 256,
	.program_us = 10000,
	.scratchpad_crc = true,
	.read = ds243x_read_memory,
	.write = ds243x_scratchpad_write,
	.protection = ds243x_page_protection,
};

static ssize_t protected_pages_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct ds243x *ee = dev_get_drvdata(dev);
	unsigned long pages = 0;
	u8 control[DS2431_PAGES];
	unsigned int page;
	int ret;

	ret = ds243x_read(ee, DS2431_REGISTERS, control, sizeof(control));
	if (ret)
		return ret;

	for (page = 0; page < DS2431_PAGES; page++)
		if (control[page] == DS243X_WRITE_PROTECT)
			pages |= BIT(page);

	return sysfs_emit(buf, "%#lx\n", pages);
}
static DEVICE_ATTR_ADMIN_RO(protected_pages);

static ssize_t protect_page_permanently_store(struct device *dev, struct device_attribute *attr,
					      const char *buf, size_t count)
{
	u8 control = DS243X_WRITE_PROTECT;
	unsigned int page;
	int ret;

	ret = kstrtouint(buf, 10, &page);
	if (ret)
		return ret;
	if (page >= DS2431_PAGES)
		return -ERANGE;

	ret = fewwire_nvmem_check_writable(dev);
	if (ret)
		return ret;

	ret = ds243x_write(dev_get_drvdata(dev), DS2431_REGISTERS + page, &control, 1);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_WO(protect_page_permanently);

static ssize_t unlock_one_time_memory_show(struct device *dev, struct device_attribute *attr,
					   char *buf)
{
	struct ds243x *ee = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%d\n", READ_ONCE(ee->unlocked));
}

static ssize_t unlock_one_time_memory_store(struct device *dev, struct device_attribute *attr,
					    const char *buf, size_t count)
{
	struct ds243x *ee = dev_get_drvdata(dev);
	bool unlocked;
	int ret;

	ret = kstrtobool(buf, &unlocked);
	if (ret)
		return ret;

	guard(mutex)(&ee->lock);
	WRITE_ONCE(ee->unlocked, unlocked);

	return count;
}
static DEVICE_ATTR_RW(unlock_one_time_memory);

static ssize_t application_register_show(struct device *dev, struct device_attribute *attr,
					 char *buf)
{
	u8 data[DS2430_APPLICATION_LEN];
	int ret;

	ret = ds2430_read_application(dev_get_drvdata(dev), data);
	if (ret)
		return ret;

	return sysfs_emit(buf, "%*phN\n", DS2430_APPLICATION_LEN, data);
}

static ssize_t application_register_store(struct device *dev, struct device_attribute *attr,
					  const char *buf, size_t count)
{
	u8 data[DS2430_APPLICATION_LEN];
	size_t digits = count;
	int ret;

	if (count && buf[count - 1] == '\n')
		digits--;
	if (digits != 2 * sizeof(data) || hex2bin(data, buf, sizeof(data)))
		return -EINVAL;

	ret = fewwire_nvmem_check_writable(dev);
	if (ret)
		return ret;

	ret = ds2430_write_application(dev_get_drvdata(dev), data);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_ADMIN_RW(application_register);

static struct attribute *ds243x_attrs[] = {
	&dev_attr_application_register.attr,
	&dev_attr_unlock_one_time_memory.attr,
	&dev_attr_protected_pages.attr,
	&dev_attr_protect_page_permanently.attr,
	NULL
};

static umode_t ds243x_is_visible(struct kobject *kobj, struct attribute *attr, int n)
{
	struct ds243x *ee = dev_get_drvdata(kobj_to_dev(kobj));

	if (attr == &dev_attr_application_register.attr)
		return ee->part == &ds2430 ? attr->mode : 0;
	if (attr == &dev_attr_unlock_one_time_memory.attr)
		return ee->part == &ds2430 || ee->part->protection ? attr->mode : 0;

	return ee->part == &ds2431 ? attr->mode : 0;
}

static const struct attribute_group ds243x_group = {
	.attrs = ds243x_attrs,
	.is_visible = ds243x_is_visible,
};
__ATTRIBUTE_GROUPS(ds243x);

static int ds243x_probe(struct onewire_device *odev)
{
	struct ds243x *ee = devm_kzalloc(&odev->dev, sizeof(*ee), GFP_KERNEL);
	const struct ds243x_part *part = odev->id->data;
	struct nvmem_config config = {
		.size = part->size,
		.priv = ee,
		.reg_read = ds243x_read,
		.reg_write = ds243x_write,
	};

	if (!ee)
		return -ENOMEM;

	ee->odev = odev;
	ee->part = part;
	mutex_init(&ee->lock);
	dev_set_drvdata(&odev->dev, ee);

	return devm_fewwire_nvmem_register(&odev->dev, config);
}

#define DS243X_OVERDRIVE_RESUME	(ONEWIRE_CAN_OVERDRIVE | ONEWIRE_CAN_RESUME)

static const struct onewire_device_id ds243x_ids[] = {
	{ .family = 0x09, .data = &ds2502 },
	/* The DS28E05 has no standard speed, and is found only on an overdrive-only wire. */
	{ .family = 0x0d, .data = &ds28e05, .abilities = DS243X_OVERDRIVE_RESUME },
	{ .family = 0x14, .data = &ds2430 },
	{ .family = 0x1c, .data = &ds28e04, .abilities = DS243X_OVERDRIVE_RESUME },
	{ .family = 0x23, .data = &ds2433, .abilities = ONEWIRE_CAN_OVERDRIVE },
	{ .family = 0x2d, .data = &ds2431, .abilities = DS243X_OVERDRIVE_RESUME },
	{ .family = 0x43, .data = &ds28ec20,
	  .abilities = DS243X_OVERDRIVE_RESUME | ONEWIRE_OVERDRIVE_NEEDS_5V },
	{ .family = 0x89, .data = &ds2502 },
	{ }
};
MODULE_ALIAS("onewire:09");
MODULE_ALIAS("onewire:0d");
MODULE_ALIAS("onewire:14");
MODULE_ALIAS("onewire:1c");
MODULE_ALIAS("onewire:23");
MODULE_ALIAS("onewire:2d");
MODULE_ALIAS("onewire:43");
MODULE_ALIAS("onewire:89");

static struct onewire_driver ds243x_driver = {
	.driver.name = "onewire-eeprom",
	.driver.dev_groups = ds243x_groups,
	.id_table = ds243x_ids,
	.probe = ds243x_probe,
};
module_onewire_driver(ds243x_driver);

MODULE_DESCRIPTION("1-Wire EEPROMs and EPROMs");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
