// SPDX-License-Identifier: GPL-2.0-only
/*
 * The nvmem and sysfs interface of Microchip's 11AA and 11LC EEPROMs. This file knows the
 * parts and decides what may be written. eeprom-io.c sends the commands.
 *
 * A "named" chip is one whose part the device tree or the user has given. A "polled" chip
 * was found by a scan of the bus, which does not show the part, so its size is guessed.
 */

#include <linux/fewwire-nvmem.h>
#include <linux/fewwire-version.h>
#include <linux/kstrtox.h>
#include <linux/log2.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "eeprom.h"

#define UNIO_EEPROM_ADDR	0xa0
#define UNIO_EEPROM_161_ADDR	0xa1
#define UNIO_EEPROM_ID_MAX	8

/**
 * struct unio_eeprom_part - what differs between the parts
 * @size: the capacity in bytes, or 0 if only the family is known
 * @locked_len: the number of factory-programmed bytes at the top of the memory
 * @id: the factory ID within those bytes, as an nvmem cell
 * @id_is_mac: the factory ID is a MAC address, not a serial number
 */
struct unio_eeprom_part {
	unsigned int size;
	unsigned int locked_len;
	struct nvmem_cell_info id;
	bool id_is_mac;
};

static const struct unio_eeprom_part unio_eeprom_unknown;
static const struct unio_eeprom_part unio_11xx010 = { .size = 128 };
static const struct unio_eeprom_part unio_11xx020 = { .size = 256 };
static const struct unio_eeprom_part unio_11xx040 = { .size = 512 };
static const struct unio_eeprom_part unio_11xx080 = { .size = 1024 };
static const struct unio_eeprom_part unio_11xx16x = { .size = 2048 };

static const struct unio_eeprom_part unio_11aa02e48 = {
	.size = 256,
	.locked_len = 6,
	.id = { .name = "mac-address", .offset = 0xfa, .bytes = 6 },
	.id_is_mac = true,
};

static const struct unio_eeprom_part unio_11aa02e64 = {
	.size = 256,
	.locked_len = 8,
	.id = { .name = "eui-64", .offset = 0xf8, .bytes = 8 },
	.id_is_mac = true,
};

/* The locked bytes are a maker's code, a part code, and then the serial number. */
static const struct unio_eeprom_part unio_11aa02uid = {
	.size = 256,
	.locked_len = 6,
	.id = { .name = "serial-number", .offset = 0xfc, .bytes = 4 },
};

/**
 * struct unio_eeprom - the driver's state for one chip
 * @udev: the UNI/O device
 * @part: a copy of the part's description, or for a polled chip what has been guessed
 * @size_guessed: the chip may be larger than @part says
 * @read_only: the device tree forbids changes
 * @lock: serialises operations, and protects @contents, @id_unlocked and @verify_reads
 * @contents: a copy of a polled chip's memory, or NULL. A later scan compares the chip with
 *	this copy to find out whether it has been replaced.
 * @id_unlocked: the user has allowed changes to the factory-programmed bytes
 * @verify_reads: read everything twice. The factory-programmed bytes are always read twice.
 */
struct unio_eeprom {
	struct unio_device *udev;
	struct unio_eeprom_part part;
	bool size_guessed;
	bool read_only;
	struct mutex lock; /* taken before the bus lock */
	u8 *contents;
	bool id_unlocked;
	bool verify_reads;
};

static bool unio_eeprom_id_locked(const struct unio_eeprom *ee)
{
	return ee->part.locked_len && !ee->id_unlocked;
}

/* Return the first offset that block protection covers, the size if there is none, or an error. */
static int unio_eeprom_protected_from(struct unio_eeprom *ee)
{
	unsigned int size = ee->part.size;
	int level;

	lockdep_assert_held(&ee->lock);

	level = unio_eeprom_get_protection(ee->udev);
	if (level < 0)
		return level;
	if (level == UNIO_EEPROM_PROTECT_NONE)
		return size;

	/* The three other levels protect the top quarter, the top half, or everything. */
	return size - (size >> (UNIO_EEPROM_PROTECT_ALL - level));
}

/*
 * Shorten *@len so that a write ends at the offset @limit. Return 0 if the chip already
 * holds the bytes that are cut off, @err if it does not, or the error of the read.
 */
static int unio_eeprom_trim(struct unio_eeprom *ee, unsigned int offset, const u8 *buf, size_t *len,
			    unsigned int limit, int err)
{
	size_t kept = min_t(size_t, *len, max(limit, offset) - offset), rest = *len - kept;
	int same = unio_eeprom_compare(ee->udev, offset + kept, buf + kept, rest);

	if (same < 0)
		return same;

	*len = kept;

	return same == rest ? 0 : err;
}

static int unio_eeprom_nvmem_read(void *priv, unsigned int offset, void *buf, size_t len)
{
	struct unio_eeprom *ee = priv;

	guard(mutex)(&ee->lock);

	if (ee->verify_reads || offset + len > ee->part.size - ee->part.locked_len)
		return unio_eeprom_read_twice(ee->udev, offset, buf, len);

	return unio_eeprom_read(ee->udev, offset, buf, len);
}

static int unio_eeprom_nvmem_write(void *priv, unsigned int offset, void *buf, size_t len)
{
	struct unio_eeprom *ee = priv;
	unsigned int locked_from = ee->part.size;
	int protected_from, ret;

	guard(mutex)(&ee->lock);

	if (unio_eeprom_id_locked(ee))
		locked_from -= ee->part.locked_len;

	protected_from = unio_eeprom_protected_from(ee);
	if (protected_from < 0)
		return protected_from;

	/* A write may cover locked or protected bytes only if it does not change them. */
	ret = unio_eeprom_trim(ee, offset, buf, &len, locked_from, -EPERM);
	if (!ret)
		ret = unio_eeprom_trim(ee, offset, buf, &len, protected_from, -EROFS);
	if (!ret)
		ret = unio_eeprom_check_size(ee->udev, offset, buf, len);
	if (ret == -EMEDIUMTYPE)
		dev_err_ratelimited(&ee->udev->dev, "the chip has at most %lu bytes, not %u\n",
				    rounddown_pow_of_two(offset + len - 1), ee->part.size);

	if (!ret)
		ret = unio_eeprom_write(ee->udev, offset, buf, len);
	/* The guessed size was wrong, so drop the copy. The next scan then compares sizes only. */
	if (ret == -EMEDIUMTYPE)
		ee->contents = NULL;
	else if (!ret && ee->contents)
		memcpy(ee->contents + offset, buf, len);

	return ret;
}

static const char *const unio_eeprom_protections[] = {
	[UNIO_EEPROM_PROTECT_NONE] = "none",
	[UNIO_EEPROM_PROTECT_QUARTER] = "quarter",
	[UNIO_EEPROM_PROTECT_HALF] = "half",
	[UNIO_EEPROM_PROTECT_ALL] = "all",
};

static ssize_t block_protect_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct unio_eeprom *ee = dev_get_drvdata(dev);
	int level;

	guard(mutex)(&ee->lock);

	level = unio_eeprom_get_protection(ee->udev);

	return level < 0 ? level : sysfs_emit(buf, "%s\n", unio_eeprom_protections[level]);
}

static ssize_t block_protect_store(struct device *dev, struct device_attribute *attr,
				   const char *buf, size_t count)
{
	int level = sysfs_match_string(unio_eeprom_protections, buf);
	struct unio_eeprom *ee = dev_get_drvdata(dev);
	int ret;

	if (level < 0)
		return level;

	guard(mutex)(&ee->lock);

	if (ee->read_only || (level == UNIO_EEPROM_PROTECT_NONE && unio_eeprom_id_locked(ee)))
		return -EPERM;

	ret = fewwire_nvmem_check_writable(dev);
	if (ret)
		return ret;

	ret = unio_eeprom_set_protection(ee->udev, level);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_ADMIN_RW(block_protect);

/* Handle a write to set_all if @ones is true, or else to erase_all. */
static ssize_t unio_eeprom_fill_store(struct device *dev, const char *buf, size_t count, bool ones)
{
	struct unio_eeprom *ee = dev_get_drvdata(dev);
	int ret;

	if (!sysfs_streq(buf, "1"))
		return -EINVAL;

	guard(mutex)(&ee->lock);

	if (unio_eeprom_id_locked(ee))
		return -EPERM;

	ret = fewwire_nvmem_check_writable(dev);
	if (ret)
		return ret;

	ret = unio_eeprom_protected_from(ee);
	if (ret < 0)
		return ret;
	if (ret != ee->part.size)
		return -EROFS;

	ret = unio_eeprom_fill(ee->udev, ee->part.size, ones);
	if (ret)
		return ret;

	if (ee->contents)
		memset(ee->contents, ones ? 0xff : 0, ee->part.size);

	return count;
}

/* Parse a boolean into one of the settings that ee->lock protects. */
static ssize_t unio_eeprom_bool_store(struct unio_eeprom *ee, const char *buf, size_t count,
				      bool *setting)
{
	int ret;

	guard(mutex)(&ee->lock);

	ret = kstrtobool(buf, setting);
	if (ret)
		return ret;

	return count;
}

static ssize_t erase_all_store(struct device *dev, struct device_attribute *attr,
			       const char *buf, size_t count)
{
	return unio_eeprom_fill_store(dev, buf, count, false);
}
static DEVICE_ATTR_WO(erase_all);

static ssize_t set_all_store(struct device *dev, struct device_attribute *attr, const char *buf,
			     size_t count)
{
	return unio_eeprom_fill_store(dev, buf, count, true);
}
static DEVICE_ATTR_WO(set_all);

static ssize_t factory_id_unlocked_show(struct device *dev, struct device_attribute *attr,
					char *buf)
{
	struct unio_eeprom *ee = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%d\n", READ_ONCE(ee->id_unlocked));
}

static ssize_t factory_id_unlocked_store(struct device *dev, struct device_attribute *attr,
					 const char *buf, size_t count)
{
	struct unio_eeprom *ee = dev_get_drvdata(dev);

	return unio_eeprom_bool_store(ee, buf, count, &ee->id_unlocked);
}
static DEVICE_ATTR_RW(factory_id_unlocked);

static ssize_t verify_reads_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct unio_eeprom *ee = dev_get_drvdata(dev);

	return sysfs_emit(buf, "%d\n", READ_ONCE(ee->verify_reads));
}

static ssize_t verify_reads_store(struct device *dev, struct device_attribute *attr,
				  const char *buf, size_t count)
{
	struct unio_eeprom *ee = dev_get_drvdata(dev);

	return unio_eeprom_bool_store(ee, buf, count, &ee->verify_reads);
}
static DEVICE_ATTR_RW(verify_reads);

static ssize_t unio_eeprom_id_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct unio_eeprom *ee = dev_get_drvdata(dev);
	int len = ee->part.id.bytes, ret;
	u8 id[UNIO_EEPROM_ID_MAX];

	ret = unio_eeprom_nvmem_read(ee, ee->part.id.offset, id, len);
	if (ret)
		return ret;

	return sysfs_emit(buf, ee->part.id_is_mac ? "%*phC\n" : "%*phN\n", len, id);
}

static struct device_attribute dev_attr_mac_address =
	__ATTR(mac_address, 0400, unio_eeprom_id_show, NULL);
static struct device_attribute dev_attr_serial_number =
	__ATTR(serial_number, 0400, unio_eeprom_id_show, NULL);

static struct attribute *unio_eeprom_attrs[] = {
	&dev_attr_block_protect.attr,
	&dev_attr_erase_all.attr,
	&dev_attr_set_all.attr,
	&dev_attr_factory_id_unlocked.attr,
	&dev_attr_verify_reads.attr,
	&dev_attr_mac_address.attr,
	&dev_attr_serial_number.attr,
	NULL
};

static umode_t unio_eeprom_attr_mode(struct kobject *kobj, struct attribute *attr, int index)
{
	struct unio_eeprom *ee = dev_get_drvdata(kobj_to_dev(kobj));
	bool visible = true;

	if (attr == &dev_attr_erase_all.attr || attr == &dev_attr_set_all.attr)
		visible = !ee->read_only && !ee->size_guessed;
	else if (attr == &dev_attr_factory_id_unlocked.attr)
		visible = ee->part.locked_len;
	else if (attr == &dev_attr_mac_address.attr)
		visible = ee->part.id_is_mac;
	else if (attr == &dev_attr_serial_number.attr)
		visible = ee->part.id.name && !ee->part.id_is_mac;

	return visible ? attr->mode : 0;
}

static const struct attribute_group unio_eeprom_group = {
	.attrs = unio_eeprom_attrs,
	.is_visible = unio_eeprom_attr_mode,
};
__ATTRIBUTE_GROUPS(unio_eeprom);

/*
 * Read 2 KiB from the chip into @all, and return a lower bound on the chip's size.
 *
 * The chips cannot report their size. But they ignore the address bits beyond it, so their
 * contents appear to repeat. The shortest period of the contents is never more than the
 * true size, so no write within that period can wrap around.
 */
static int unio_eeprom_guess_size(struct unio_device *udev, u8 *all)
{
	unsigned int size = UNIO_EEPROM_MAX_SIZE;
	int ret;

	ret = unio_eeprom_read_twice(udev, 0, all, size);
	if (ret)
		return dev_err_probe(&udev->dev, ret, "cannot read the chip\n");

	while (size > UNIO_EEPROM_MIN_SIZE && !memcmp(all, all + size / 2, size / 2))
		size /= 2;

	return size;
}

/* Fill in ee->part for a chip that a scan has found. Only the 11xx161 answers at 0xa1. */
static int unio_eeprom_guess_part(struct unio_eeprom *ee)
{
	int size;

	if (ee->udev->addr == UNIO_EEPROM_161_ADDR) {
		ee->part = unio_11xx16x;
		return 0;
	}
	if (ee->udev->addr != UNIO_EEPROM_ADDR)
		return -ENODEV;

	ee->contents = devm_kmalloc(&ee->udev->dev, UNIO_EEPROM_MAX_SIZE, GFP_KERNEL);
	if (!ee->contents)
		return -ENOMEM;

	size = unio_eeprom_guess_size(ee->udev, ee->contents);
	if (size < 0)
		return size;

	ee->part.size = size;
	/*
	 * A chip of this size may have a factory ID, so lock as many bytes as the longest
	 * ID has.
	 */
	if (size == unio_11aa02e64.size)
		ee->part.locked_len = unio_11aa02e64.locked_len;

	ee->size_guessed = size < UNIO_EEPROM_MAX_SIZE;
	if (ee->size_guessed)
		dev_notice(&ee->udev->dev,
			   "at least %d bytes; name the part in new_device to use all of it\n",
			   size);

	return 0;
}

/* A named part is bound without being accessed, so that it can be plugged in later. */
static int unio_eeprom_probe(struct unio_device *udev)
{
	struct device *dev = &udev->dev;
	struct nvmem_config config = {
		.reg_read = unio_eeprom_nvmem_read,
		.reg_write = unio_eeprom_nvmem_write,
	};
	struct unio_eeprom *ee;
	int ret;

	ee = devm_kzalloc(dev, sizeof(*ee), GFP_KERNEL);
	if (!ee)
		return -ENOMEM;

	ee->udev = udev;
	ee->part = *(const struct unio_eeprom_part *)unio_get_match_data(udev);
	ee->read_only = device_property_present(dev, "read-only");
	mutex_init(&ee->lock);
	dev_set_drvdata(dev, ee);

	if (!ee->part.size) {
		ret = unio_eeprom_guess_part(ee);
		if (ret)
			return ret;
	}

	config.priv = ee;
	config.size = ee->part.size;
	/* Add the ID's cell only if the device tree has no cells, since the names could clash. */
	if (ee->part.id.name && !device_get_child_node_count(dev)) {
		config.cells = &ee->part.id;
		config.ncells = 1;
	}

	return devm_fewwire_nvmem_register(dev, config);
}

/*
 * Return whether a polled chip has been replaced by one of another size. Writes through
 * this driver can change the guessed size too, so a chip that still matches ee->contents
 * counts as unchanged.
 */
static int unio_eeprom_changed(struct unio_device *udev)
{
	u8 *all __free(kfree) = kmalloc(UNIO_EEPROM_MAX_SIZE, GFP_KERNEL);
	struct unio_eeprom *ee = dev_get_drvdata(&udev->dev);
	int size;

	if (udev->addr != UNIO_EEPROM_ADDR)
		return 0;
	if (!all)
		return -ENOMEM;

	guard(mutex)(&ee->lock);

	size = unio_eeprom_guess_size(udev, all);
	if (size < 0)
		return size;
	if (ee->contents && !memcmp(all, ee->contents, ee->part.size))
		return 0;

	return size != ee->part.size;
}

static const struct unio_device_id unio_eeprom_ids[] = {
	{ "11aa010", &unio_11xx010 },
	{ "11lc010", &unio_11xx010 },
	{ "11aa020", &unio_11xx020 },
	{ "11lc020", &unio_11xx020 },
	{ "11aa040", &unio_11xx040 },
	{ "11lc040", &unio_11xx040 },
	{ "11aa080", &unio_11xx080 },
	{ "11lc080", &unio_11xx080 },
	{ "11aa160", &unio_11xx16x },
	{ "11lc160", &unio_11xx16x },
	{ "11aa161", &unio_11xx16x },
	{ "11lc161", &unio_11xx16x },
	{ "11aa02e48", &unio_11aa02e48 },
	{ "11aa02e64", &unio_11aa02e64 },
	{ "11aa02uid", &unio_11aa02uid },
	{ "family-a", &unio_eeprom_unknown },
	{ }
};
MODULE_ALIAS("unio:11aa*");
MODULE_ALIAS("unio:11lc*");
MODULE_ALIAS("unio:family-a");

static const struct of_device_id unio_eeprom_of_match[] = {
	{ .compatible = "microchip,11aa010", .data = &unio_11xx010 },
	{ .compatible = "microchip,11lc010", .data = &unio_11xx010 },
	{ .compatible = "microchip,11aa020", .data = &unio_11xx020 },
	{ .compatible = "microchip,11lc020", .data = &unio_11xx020 },
	{ .compatible = "microchip,11aa040", .data = &unio_11xx040 },
	{ .compatible = "microchip,11lc040", .data = &unio_11xx040 },
	{ .compatible = "microchip,11aa080", .data = &unio_11xx080 },
	{ .compatible = "microchip,11lc080", .data = &unio_11xx080 },
	{ .compatible = "microchip,11aa160", .data = &unio_11xx16x },
	{ .compatible = "microchip,11lc160", .data = &unio_11xx16x },
	{ .compatible = "microchip,11aa161", .data = &unio_11xx16x },
	{ .compatible = "microchip,11lc161", .data = &unio_11xx16x },
	{ .compatible = "microchip,11aa02e48", .data = &unio_11aa02e48 },
	{ .compatible = "microchip,11aa02e64", .data = &unio_11aa02e64 },
	{ .compatible = "microchip,11aa02uid", .data = &unio_11aa02uid },
	{ }
};
MODULE_DEVICE_TABLE(of, unio_eeprom_of_match);

static struct unio_driver unio_eeprom_driver = {
	.driver = {
		.name = "unio-eeprom",
		.of_match_table = unio_eeprom_of_match,
		.dev_groups = unio_eeprom_groups,
	},
	.id_table = unio_eeprom_ids,
	.probe = unio_eeprom_probe,
	.changed = unio_eeprom_changed,
};
module_unio_driver(unio_eeprom_driver);

MODULE_DESCRIPTION("Microchip 11AA and 11LC UNI/O EEPROMs");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
