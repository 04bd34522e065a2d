// SPDX-License-Identifier: GPL-2.0-only
/*
 * Driver for the DS2423. Its RAM is an nvmem device, and its counters appear in sysfs
 * and in the counter subsystem.
 *
 * All reads use Read Memory + Counter, because that command has a CRC for each page.
 */

#include <linux/counter.h>
#include <linux/fewwire-nvmem.h>
#include <linux/fewwire-version.h>
#include <linux/minmax.h>
#include <linux/module.h>
#include <linux/onewire.h>
#include <linux/sched/signal.h>
#include <linux/string.h>

#define DS2423_WRITE_SCRATCHPAD	0x0f
#define DS2423_COPY_SCRATCHPAD	0x5a
#define DS2423_READ_COUNTER	0xa5

#define DS2423_SIZE		512
#define DS2423_PAGE_LEN		32
/* The counters of inputs A and B belong to this page and the next. */
#define DS2423_INPUT_PAGE	14
#define DS2423_TRIES		4

struct ds2423_page {
	u8 data[DS2423_PAGE_LEN];
	__le32 counter;
	u8 zeros[4];
	u8 crc[2];
} __packed;

/* Read from @address to the end of its page, and the page's counter, into @page. */
static int ds2423_read_page(struct onewire_device *odev, unsigned int address,
			    struct ds2423_page *page)
{
	u8 tx[] = { DS2423_READ_COUNTER, address, address >> 8 };
	unsigned int skip = address % DS2423_PAGE_LEN;
	struct onewire_message msg = {
		.tx = tx,
		.tx_len = sizeof(tx),
		.rx = (u8 *)page + skip,
		.rx_len = sizeof(*page) - skip,
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC16,
	};

	return onewire_transfer_locked(odev, &msg);
}

static int ds2423_read_chunk(struct onewire_device *odev, unsigned int address, u8 *buf, size_t len)
{
	struct ds2423_page page;
	int ret;

	ret = ds2423_read_page(odev, address, &page);
	if (!ret)
		memcpy(buf, page.data + address % DS2423_PAGE_LEN, len);

	return ret;
}

/*
 * Write within one page, and verify the write. The scratchpad is always filled to the
 * end of the page, because only then does the chip send a CRC.
 */
static int ds2423_write_chunk(struct onewire_device *odev, unsigned int address, u8 *buf,
			      size_t len)
{
	u8 tx[3 + DS2423_PAGE_LEN] = { DS2423_WRITE_SCRATCHPAD, address, address >> 8 }, rx[2];
	u8 authorization[] = { DS2423_COPY_SCRATCHPAD, address, address >> 8, DS2423_PAGE_LEN - 1 };
	size_t rest = DS2423_PAGE_LEN - address % DS2423_PAGE_LEN;
	struct onewire_message write = {
		.tx = tx,
		.tx_len = 3 + rest,
		.rx = rx,
		.rx_len = sizeof(rx),
		.flags = ONEWIRE_REPEATABLE | ONEWIRE_CHECK_CRC16,
	};
	/* The chip ignores a reset while it copies. Reading one byte takes longer than the copy. */
	struct onewire_message copy = {
		.tx = authorization,
		.tx_len = sizeof(authorization),
		.rx = rx,
		.rx_len = 1,
	};
	u8 *data = tx + 3, stored[DS2423_PAGE_LEN];
	unsigned int tries;
	int ret, err;

	if (len < rest) {
		ret = ds2423_read_chunk(odev, address, data, rest);
		if (ret)
			return ret;
	}
	memcpy(data, buf, len);

	for (tries = 0; tries < DS2423_TRIES; tries++) {
		ret = onewire_transfer_locked(odev, &write);
		if (ret)
			return ret;

		/*
		 * A copy that reports an error may still have happened, and a second copy
		 * would advance the page's write counter again. So read back before
		 * retrying.
		 */
		err = onewire_transfer_locked(odev, &copy);
		ret = ds2423_read_chunk(odev, address, stored, rest);
		if (ret || !memcmp(stored, data, rest))
			return ret;
	}

	return err ? err : -EIO;
}

/* Split a range at page boundaries, and call @access for each part with the wire locked. */
static int ds2423_for_each_page(struct onewire_device *odev, unsigned int address, u8 *buf,
				size_t len,
				int (*access)(struct onewire_device *odev, unsigned int address,
					      u8 *buf, size_t len))
{
	size_t count;
	int ret;

	for (; len; address += count, buf += count, len -= count) {
		if (fatal_signal_pending(current))
			return -EINTR;

		count = min_t(size_t, len, DS2423_PAGE_LEN - address % DS2423_PAGE_LEN);
		onewire_bus_lock(odev->controller);
		ret = access(odev, address, buf, count);
		onewire_bus_unlock(odev->controller);
		if (ret)
			return ret;
	}

	return 0;
}

static int ds2423_read(void *odev, unsigned int address, void *buf, size_t len)
{
	return ds2423_for_each_page(odev, address, buf, len, ds2423_read_chunk);
}

static int ds2423_write(void *odev, unsigned int address, void *buf, size_t len)
{
	return ds2423_for_each_page(odev, address, buf, len, ds2423_write_chunk);
}

/*
 * Read a page's counter. The files are world-readable, so the quota on unprivileged users'
 * bus time applies (see quota.c).
 */
static int ds2423_read_counter(struct onewire_device *odev, unsigned int page_number, u64 *value)
{
	struct ds2423_page page;
	int ret;

	ret = onewire_quota_lock(odev->controller);
	if (ret)
		return ret;

	ret = ds2423_read_page(odev, (page_number + 1) * DS2423_PAGE_LEN - 1, &page);
	onewire_quota_unlock(odev->controller);
	if (!ret)
		*value = le32_to_cpu(page.counter);

	return ret;
}

static ssize_t ds2423_show(struct device *dev, unsigned int page_number, char *buf)
{
	u64 value;
	int ret;

	ret = ds2423_read_counter(to_onewire_device(dev), page_number, &value);
	if (ret)
		return ret;

	return sysfs_emit(buf, "%llu\n", value);
}

static ssize_t page12_writes_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return ds2423_show(dev, 12, buf);
}
static DEVICE_ATTR_RO(page12_writes);

static ssize_t page13_writes_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return ds2423_show(dev, 13, buf);
}
static DEVICE_ATTR_RO(page13_writes);

static ssize_t count_a_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return ds2423_show(dev, DS2423_INPUT_PAGE, buf);
}
static DEVICE_ATTR_RO(count_a);

static ssize_t count_b_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return ds2423_show(dev, DS2423_INPUT_PAGE + 1, buf);
}
static DEVICE_ATTR_RO(count_b);

static struct attribute *ds2423_attrs[] = {
	&dev_attr_page12_writes.attr,
	&dev_attr_page13_writes.attr,
	&dev_attr_count_a.attr,
	&dev_attr_count_b.attr,
	NULL
};
ATTRIBUTE_GROUPS(ds2423);

static int ds2423_count_read(struct counter_device *counter, struct counter_count *count,
			     u64 *value)
{
	return ds2423_read_counter(to_onewire_device(counter->parent),
				   DS2423_INPUT_PAGE + count->id, value);
}

static int ds2423_function_read(struct counter_device *counter, struct counter_count *count,
				enum counter_function *function)
{
	*function = count->functions_list[0];

	return 0;
}

static int ds2423_action_read(struct counter_device *counter, struct counter_count *count,
			      struct counter_synapse *synapse, enum counter_synapse_action *action)
{
	*action = synapse->actions_list[0];

	return 0;
}

static const struct counter_ops ds2423_counter_ops = {
	.count_read = ds2423_count_read,
	.function_read = ds2423_function_read,
	.action_read = ds2423_action_read,
};

static const enum counter_function ds2423_function = COUNTER_FUNCTION_INCREASE;
static const enum counter_synapse_action ds2423_action = COUNTER_SYNAPSE_ACTION_FALLING_EDGE;

static struct counter_signal ds2423_signals[] = {
	{ .id = 0, .name = "Input A" },
	{ .id = 1, .name = "Input B" },
};

static struct counter_synapse ds2423_synapses[] = {
	{ .actions_list = &ds2423_action, .num_actions = 1, .signal = &ds2423_signals[0] },
	{ .actions_list = &ds2423_action, .num_actions = 1, .signal = &ds2423_signals[1] },
};

static struct counter_count ds2423_counts[] = {
	{
		.id = 0,
		.name = "Counter A",
		.functions_list = &ds2423_function,
		.num_functions = 1,
		.synapses = &ds2423_synapses[0],
		.num_synapses = 1,
	},
	{
		.id = 1,
		.name = "Counter B",
		.functions_list = &ds2423_function,
		.num_functions = 1,
		.synapses = &ds2423_synapses[1],
		.num_synapses = 1,
	},
};

static int ds2423_add_counter(struct device *dev)
{
	struct counter_device *counter;

	if (!IS_REACHABLE(CONFIG_COUNTER))
		return 0;

	counter = devm_counter_alloc(dev, 0);
	if (!counter)
		return -ENOMEM;

	counter->name = dev_name(dev);
	counter->parent = dev;
	counter->ops = &ds2423_counter_ops;
	counter->signals = ds2423_signals;
	counter->num_signals = ARRAY_SIZE(ds2423_signals);
	counter->counts = ds2423_counts;
	counter->num_counts = ARRAY_SIZE(ds2423_counts);

	return devm_counter_add(dev, counter);
}

static int ds2423_probe(struct onewire_device *odev)
{
	struct nvmem_config config = {
		.type = NVMEM_TYPE_BATTERY_BACKED,
		.size = DS2423_SIZE,
		.priv = odev,
		.reg_read = ds2423_read,
		.reg_write = ds2423_write,
	};
	int ret;

	ret = ds2423_add_counter(&odev->dev);
	if (ret)
		return ret;

	return devm_fewwire_nvmem_register(&odev->dev, config);
}

static const struct onewire_device_id ds2423_ids[] = {
	{ .family = 0x1d, .abilities = ONEWIRE_CAN_OVERDRIVE },
	{ }
};
MODULE_ALIAS("onewire:1d");

static struct onewire_driver ds2423_driver = {
	.driver.name = "onewire-ds2423",
	.driver.dev_groups = ds2423_groups,
	.id_table = ds2423_ids,
	.probe = ds2423_probe,
};
module_onewire_driver(ds2423_driver);

MODULE_DESCRIPTION("DS2423 1-Wire RAM with counters");
FEWWIRE_MODULE_IMPORT_NS("COUNTER");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
