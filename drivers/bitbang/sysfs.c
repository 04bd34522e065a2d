// SPDX-License-Identifier: GPL-2.0-only
/*
 * The settings and the counters that every controller has in sysfs.
 */

#include <linux/bitbang-watch.h>
#include <linux/device.h>
#include <linux/export.h>
#include <linux/kstrtox.h>
#include <linux/sysfs.h>

#include "backend.h"

static ssize_t max_irq_off_us_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%u\n", READ_ONCE(bitbang_from_dev(dev)->max_irq_off_us));
}

static ssize_t max_irq_off_us_store(struct device *dev, struct device_attribute *attr,
				    const char *buf, size_t count)
{
	u32 budget_us;
	int ret;

	ret = kstrtou32(buf, 10, &budget_us);
	if (ret)
		return ret;

	ret = bitbang_budget_set(bitbang_from_dev(dev), budget_us);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(max_irq_off_us);

static ssize_t wiring_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	const char *fault = READ_ONCE(bitbang_from_dev(dev)->wiring_fault);

	return sysfs_emit(buf, "%s\n", fault ?: "ok");
}
static DEVICE_ATTR_RO(wiring);

static ssize_t pins_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return bitbang_pins_show(bitbang_from_dev(dev), buf);
}
static DEVICE_ATTR_RO(pins);

static ssize_t line_test_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return bitbang_line_test_show(bitbang_from_dev(dev), buf);
}
static DEVICE_ATTR_ADMIN_RO(line_test);

static ssize_t cpu_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct bitbang *bb = bitbang_from_dev(dev);
	struct bitbang_watch *watch;

	if (bb->listener)
		return sysfs_emit(buf, "%d\n", READ_ONCE(bb->listener->cpu));

	watch = list_first_entry(&bb->watches, struct bitbang_watch, node);

	return sysfs_emit(buf, "%d\n", READ_ONCE(watch->cpu));
}

static ssize_t cpu_store(struct device *dev, struct device_attribute *attr, const char *buf,
			 size_t count)
{
	struct bitbang *bb = bitbang_from_dev(dev);
	struct bitbang_watch *watch;
	int cpu, ret;

	ret = kstrtoint(buf, 10, &cpu);
	if (ret)
		return ret;

	if (bb->listener) {
		ret = bitbang_listener_pin(bb->listener, cpu);
		if (ret)
			return ret;
	}

	list_for_each_entry(watch, &bb->watches, node) {
		ret = bitbang_watch_pin(watch, cpu);
		if (ret)
			return ret;
	}

	return count;
}
static DEVICE_ATTR_RW(cpu);

static ssize_t backend_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	const struct bitbang_backend *chosen = READ_ONCE(bitbang_from_dev(dev)->listener->chosen);

	return sysfs_emit(buf, "%s\n", chosen ? chosen->name : "auto");
}

static ssize_t backend_store(struct device *dev, struct device_attribute *attr, const char *buf,
			     size_t count)
{
	const struct bitbang_backend *backend = NULL;
	int ret;

	if (sysfs_streq(buf, bitbang_edge_backend.name))
		backend = &bitbang_edge_backend;
	else if (sysfs_streq(buf, bitbang_poll_backend.name))
		backend = &bitbang_poll_backend;
	else if (!sysfs_streq(buf, "auto"))
		return -EINVAL;

	ret = bitbang_listener_set_backend(bitbang_from_dev(dev)->listener, backend);
	if (ret)
		return ret;

	return count;
}
static DEVICE_ATTR_RW(backend);

static ssize_t backend_status_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	char text[BITBANG_TEXT_SIZE];

	bitbang_listener_describe(bitbang_from_dev(dev)->listener, text, sizeof(text));

	return sysfs_emit(buf, "%s\n", text);
}
static DEVICE_ATTR_RO(backend_status);

static struct attribute *bitbang_attrs[] = {
	&dev_attr_backend.attr,
	&dev_attr_backend_status.attr,
	&dev_attr_cpu.attr,
	&dev_attr_line_test.attr,
	&dev_attr_max_irq_off_us.attr,
	&dev_attr_pins.attr,
	&dev_attr_wiring.attr,
	NULL
};

static umode_t bitbang_is_visible(struct kobject *kobj, struct attribute *attr, int n)
{
	struct bitbang *bb = bitbang_from_dev(kobj_to_dev(kobj));

	if (attr == &dev_attr_line_test.attr)
		return bb->line_test || (bb->listener && bb->listener->rx) ? attr->mode : 0;
	if (bb->listener)
		return attr->mode;
	if (attr == &dev_attr_backend.attr || attr == &dev_attr_backend_status.attr)
		return 0;

	/* Jobs run on their caller's CPU, so a controller without a watch has no CPU to set. */
	return attr == &dev_attr_cpu.attr && list_empty(&bb->watches) ? 0 : attr->mode;
}

const struct attribute_group bitbang_group = {
	.attrs = bitbang_attrs,
	.is_visible = bitbang_is_visible,
};
EXPORT_SYMBOL_GPL(bitbang_group);

static ssize_t bitbang_stat_show(struct device *dev, struct device_attribute *attr, char *buf);

static struct device_attribute bitbang_stat_files[BITBANG_STATS] = {
	[BITBANG_TRANSFERS] = __ATTR(transfers, 0444, bitbang_stat_show, NULL),
	[BITBANG_RETRIES] = __ATTR(retries, 0444, bitbang_stat_show, NULL),
	[BITBANG_FAILED_ATTEMPTS] = __ATTR(failed_attempts, 0444, bitbang_stat_show, NULL),
	[BITBANG_MISSED_DEADLINES] = __ATTR(missed_deadlines, 0444, bitbang_stat_show, NULL),
	[BITBANG_WIRING_FAULTS] = __ATTR(wiring_faults, 0444, bitbang_stat_show, NULL),
	[BITBANG_PAUSES] = __ATTR(pauses, 0444, bitbang_stat_show, NULL),
	[BITBANG_WORST_LATENESS_NS] = __ATTR(worst_lateness_ns, 0444, bitbang_stat_show, NULL),
	[BITBANG_LONGEST_IRQ_OFF_NS] = __ATTR(longest_irq_off_ns, 0444, bitbang_stat_show, NULL),
};

static ssize_t bitbang_stat_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	atomic_long_t *stat = &bitbang_from_dev(dev)->stats[attr - bitbang_stat_files];

	return sysfs_emit(buf, "%lu\n", (unsigned long)atomic_long_read(stat));
}

static ssize_t reset_store(struct device *dev, struct device_attribute *attr, const char *buf,
			   size_t count)
{
	struct bitbang *bb = bitbang_from_dev(dev);
	unsigned int i;

	if (!sysfs_streq(buf, "1"))
		return -EINVAL;

	for (i = 0; i < BITBANG_STATS; i++)
		atomic_long_set(&bb->stats[i], 0);

	return count;
}
static DEVICE_ATTR_WO(reset);

static struct attribute *bitbang_stat_attrs[] = {
	&bitbang_stat_files[BITBANG_TRANSFERS].attr,
	&bitbang_stat_files[BITBANG_RETRIES].attr,
	&bitbang_stat_files[BITBANG_FAILED_ATTEMPTS].attr,
	&bitbang_stat_files[BITBANG_MISSED_DEADLINES].attr,
	&bitbang_stat_files[BITBANG_WIRING_FAULTS].attr,
	&bitbang_stat_files[BITBANG_PAUSES].attr,
	&bitbang_stat_files[BITBANG_WORST_LATENESS_NS].attr,
	&bitbang_stat_files[BITBANG_LONGEST_IRQ_OFF_NS].attr,
	&dev_attr_reset.attr,
	NULL
};

const struct attribute_group bitbang_stat_group = {
	.name = "statistics",
	.attrs = bitbang_stat_attrs,
};
EXPORT_SYMBOL_GPL(bitbang_stat_group);

const struct attribute_group *bitbang_groups[] = {
	&bitbang_group,
	&bitbang_stat_group,
	NULL
};
EXPORT_SYMBOL_GPL(bitbang_groups);
