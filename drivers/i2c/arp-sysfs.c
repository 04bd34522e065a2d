// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ARP master's sysfs files; see Documentation/ABI/testing/sysfs-driver-smbus-arp.
 */

#include <linux/cleanup.h>
#include <linux/slab.h>
#include <linux/sysfs.h>

#include "arp.h"

/*
 * Call @show under the master's lock. A scan may hold the lock for a long time, so the wait
 * is interruptible.
 */
static ssize_t arp_show(struct device *dev, char *buf,
			int (*show)(struct arp_master *arp, char *buf))
{
	struct arp_master *arp = dev_get_drvdata(dev);
	int ret;

	if (mutex_lock_interruptible(&arp->lock))
		return -ERESTARTSYS;

	ret = show(arp, buf);
	mutex_unlock(&arp->lock);

	return ret;
}

/* Call @store under the master's lock, with a copy of the text that is stripped of whitespace. */
static ssize_t arp_store(struct device *dev, const char *buf, size_t count,
			 int (*store)(struct arp_master *arp, char *text))
{
	char *text __free(kfree) = kstrndup(buf, count, GFP_KERNEL);
	struct arp_master *arp = dev_get_drvdata(dev);
	int ret;

	if (!text)
		return -ENOMEM;

	if (mutex_lock_interruptible(&arp->lock))
		return -ERESTARTSYS;

	ret = arp->stopped ? -ESHUTDOWN : store(arp, strim(text));
	mutex_unlock(&arp->lock);
	if (ret)
		return ret;

	return count;
}

#define ARP_SHOW(name) \
static ssize_t name##_show(struct device *dev, struct device_attribute *attr, char *buf) \
{ \
	return arp_show(dev, buf, arp_show_##name); \
}

#define ARP_STORE(name) \
static ssize_t name##_store(struct device *dev, struct device_attribute *attr, \
			    const char *buf, size_t count) \
{ \
	return arp_store(dev, buf, count, arp_store_##name); \
}

static int arp_parse_address(const char *text)
{
	u8 address;

	if (kstrtou8(text, 16, &address) || address >= ARP_ADDRESSES)
		return -EINVAL;

	return address;
}

/*
 * Parse what was written to scan or reset. Returns the address of one device,
 * ARP_NO_ADDRESS for all devices, -EINVAL, or -EPERM in idle mode.
 */
static int arp_parse_destination(struct arp_master *arp, const char *text)
{
	int address = arp_parse_address(text);

	if (!strcmp(text, "all") || !strcmp(text, "1"))
		address = ARP_NO_ADDRESS;
	else if (address < 0 || !arp_address_directable(address))
		return -EINVAL;

	return arp->mode == ARP_MODE_IDLE ? -EPERM : address;
}

static int arp_show_addresses(const unsigned long *addresses, char *buf)
{
	unsigned int address;
	int length = 0;

	for_each_set_bit(address, addresses, ARP_ADDRESSES)
		length += sysfs_emit_at(buf, length, "%s0x%02x", length ? " " : "", address);

	return length + sysfs_emit_at(buf, length, "\n");
}

static int arp_store_scan(struct arp_master *arp, char *text)
{
	int address = arp_parse_destination(arp, text);

	if (address < 0)
		return address;

	return address == ARP_NO_ADDRESS ? arp_scan_and_log(arp) : arp_scan_address(arp, address);
}

ARP_STORE(scan)
static DEVICE_ATTR_WO(scan);

static int arp_store_reset(struct arp_master *arp, char *text)
{
	int address = arp_parse_destination(arp, text);
	int ret, scan_ret;

	if (address < 0)
		return address;

	ret = arp_reset(&arp->bus, address);
	if (ret == -EPERM)
		return ret;

	/* Scan even after an error, since devices may have reset and lost their addresses. */
	scan_ret = arp_scan_and_log(arp);
	if (ret)
		return ret;

	return scan_ret;
}

ARP_STORE(reset)
static DEVICE_ATTR_WO(reset);

static int arp_show_status(struct arp_master *arp, char *buf)
{
	return sysfs_emit(buf, "%s\n", arp->status);
}

ARP_SHOW(status)
static DEVICE_ATTR_RO(status);

static int arp_show_devices(struct arp_master *arp, char *buf)
{
	struct arp_device *device;
	int length = 0;

	for (int address = 0; address < ARP_ADDRESSES; address++)
		arp_for_each_device(device, &arp->bus)
			if (device->address == address)
				length += sysfs_emit_at(buf, length, "%02x %16phN\n", address,
							device->udid.bytes);

	return length;
}

ARP_SHOW(devices)
static DEVICE_ATTR_RO(devices);

static int arp_show_mode(struct arp_master *arp, char *buf)
{
	return sysfs_emit(buf, "%s\n", arp_mode_names[arp->mode]);
}

static int arp_store_mode(struct arp_master *arp, char *text)
{
	int mode = sysfs_match_string(arp_mode_names, text);

	return mode < 0 ? mode : arp_set_mode(arp, mode);
}

ARP_SHOW(mode)
ARP_STORE(mode)
static DEVICE_ATTR_RW(mode);

static int arp_show_scan_interval_ms(struct arp_master *arp, char *buf)
{
	return sysfs_emit(buf, "%u\n", arp->interval_ms);
}

static int arp_store_scan_interval_ms(struct arp_master *arp, char *text)
{
	unsigned int ms;
	int ret;

	ret = kstrtouint(text, 10, &ms);
	if (ret)
		return ret;

	return arp_set_interval(arp, ms);
}

ARP_SHOW(scan_interval_ms)
ARP_STORE(scan_interval_ms)
static DEVICE_ATTR_RW(scan_interval_ms);

static int arp_show_listen(struct arp_master *arp, char *buf)
{
	return sysfs_emit(buf, "%d\n", arp->listening);
}

static int arp_store_listen(struct arp_master *arp, char *text)
{
	bool listen;
	int ret;

	ret = kstrtobool(text, &listen);
	if (ret)
		return ret;

	return arp_set_listen(arp, listen);
}

ARP_SHOW(listen)
ARP_STORE(listen)
static DEVICE_ATTR_RW(listen);

static int arp_show_snoop(struct arp_master *arp, char *buf)
{
	return sysfs_emit(buf, "%d\n", !!arp->snoop.client);
}

static int arp_store_snoop(struct arp_master *arp, char *text)
{
	bool snoop;
	int ret;

	ret = kstrtobool(text, &snoop);
	if (ret)
		return ret;

	return arp_set_snoop(arp, snoop);
}

ARP_SHOW(snoop)
ARP_STORE(snoop)
static DEVICE_ATTR_RW(snoop);

static int arp_show_probe_addresses(struct arp_master *arp, char *buf)
{
	return sysfs_emit(buf, "%d\n", arp->bus.probe);
}

static int arp_store_probe_addresses(struct arp_master *arp, char *text)
{
	return kstrtobool(text, &arp->bus.probe);
}

ARP_SHOW(probe_addresses)
ARP_STORE(probe_addresses)
static DEVICE_ATTR_RW(probe_addresses);

static int arp_show_fixed_addresses(struct arp_master *arp, char *buf)
{
	return arp_show_addresses(arp->bus.listed, buf);
}

static int arp_store_fixed_addresses(struct arp_master *arp, char *text)
{
	DECLARE_BITMAP(listed, ARP_ADDRESSES) = { };

	while (text) {
		char *word = strsep(&text, " \t\n");
		int address = arp_parse_address(word);

		if (address >= 0)
			__set_bit(address, listed);
		else if (*word)
			return address;
	}

	bitmap_copy(arp->bus.listed, listed, ARP_ADDRESSES);

	return 0;
}

ARP_SHOW(fixed_addresses)
ARP_STORE(fixed_addresses)
static DEVICE_ATTR_RW(fixed_addresses);

static int arp_show_pec(struct arp_master *arp, char *buf)
{
	DECLARE_BITMAP(checked, ARP_ADDRESSES) = { };

	for (int address = 0; address < ARP_ADDRESSES; address++) {
		struct i2c_client *client = arp_get_client(arp, address);

		if (client) {
			__assign_bit(address, checked, client->flags & I2C_CLIENT_PEC);
			put_device(&client->dev);
		}
	}
	bitmap_or(checked, checked, arp->pec_required, ARP_ADDRESSES);

	return arp_show_addresses(checked, buf);
}

static int arp_store_pec(struct arp_master *arp, char *text)
{
	int address = arp_parse_address(strsep(&text, " \t"));
	bool on;
	int ret;

	if (address < 0 || !text)
		return -EINVAL;

	text = skip_spaces(text);
	if (!strcmp(text, "auto"))
		return arp_pec_set(arp, address, ARP_PEC_AUTO);
	if (!strcmp(text, "require"))
		return arp_pec_set(arp, address, ARP_PEC_REQUIRED);

	ret = kstrtobool(text, &on);
	if (ret)
		return ret;

	return arp_pec_set(arp, address, on ? ARP_PEC_ON : ARP_PEC_OFF);
}

ARP_SHOW(pec)
ARP_STORE(pec)
static DEVICE_ATTR_RW(pec);

static int arp_show_matches(struct arp_master *arp, char *buf)
{
	const struct arp_match *match;
	int length = 0;

	list_for_each_entry(match, &arp->matches, node)
		length += sysfs_emit_at(buf, length, "%s %16phN/%16phN\n", match->name,
					match->udid.bytes, match->mask.bytes);

	return length;
}

ARP_SHOW(matches)
static DEVICE_ATTR_RO(matches);

static int arp_store_new_match(struct arp_master *arp, char *text)
{
	int ret;

	ret = arp_match_add(arp, text);
	if (ret)
		return ret;

	return min(arp_clients_update(arp), 0);
}

ARP_STORE(new_match)
static DEVICE_ATTR_WO(new_match);

static int arp_store_delete_match(struct arp_master *arp, char *text)
{
	int ret;

	ret = arp_match_delete(arp, text);
	if (ret)
		return ret;

	return min(arp_clients_update(arp), 0);
}

ARP_STORE(delete_match)
static DEVICE_ATTR_WO(delete_match);

static struct attribute *arp_attrs[] = {
	&dev_attr_scan.attr,
	&dev_attr_reset.attr,
	&dev_attr_status.attr,
	&dev_attr_devices.attr,
	&dev_attr_mode.attr,
	&dev_attr_scan_interval_ms.attr,
	&dev_attr_listen.attr,
	&dev_attr_snoop.attr,
	&dev_attr_probe_addresses.attr,
	&dev_attr_fixed_addresses.attr,
	&dev_attr_pec.attr,
	&dev_attr_matches.attr,
	&dev_attr_new_match.attr,
	&dev_attr_delete_match.attr,
	NULL
};

static const struct attribute_group arp_group = {
	.attrs = arp_attrs,
};

const struct attribute_group *arp_groups[] = {
	&arp_group,
	NULL
};
