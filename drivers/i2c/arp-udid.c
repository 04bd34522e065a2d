// SPDX-License-Identifier: GPL-2.0-only
/*
 * Shows a device's UDID in its client's sysfs directory and uevents.
 *
 * An i2c client has no member in which to keep the UDID, since its driver owns the
 * platform data and the driver data. So the UDID is looked up by the client's adapter and
 * address. Nor does a client have a free uevent callback, so the variables are added
 * through a kset; see fewwire_i2c_client_set_kset().
 */

#include <linux/cleanup.h>
#include <linux/fewwire-compat.h>
#include <linux/kobject.h>
#include <linux/slab.h>
#include <linux/string_helpers.h>

#include "arp.h"

#define ARP_TEXT_SIZE	(2 * ARP_UDID_SIZE + 1)

/**
 * struct arp_field - a field of the UDID, as a sysfs file and a uevent variable
 * @attr: the sysfs file, whose name also names the variable
 * @top_bit: its most significant bit, numbered as in section 5.6.1, where 127 is sent first
 * @bits: its width
 * @names: the text for each value, or NULL to show a number
 */
struct arp_field {
	struct device_attribute attr;
	u8 top_bit;
	u8 bits;
	const char * const *names;
};

/* Protects the list of masters, and the UDIDs in their slots. */
static DEFINE_MUTEX(arp_udid_lock);
static LIST_HEAD(arp_masters);

/* Add @arp to the list in which arp_udid_of() looks for a client's UDID. */
void arp_udid_add_master(struct arp_master *arp)
{
	guard(mutex)(&arp_udid_lock);
	list_add(&arp->udid_node, &arp_masters);
}

void arp_udid_remove_master(struct arp_master *arp)
{
	guard(mutex)(&arp_udid_lock);
	list_del(&arp->udid_node);
}

void arp_udid_set(struct arp_slot *slot, const struct arp_udid *udid)
{
	guard(mutex)(&arp_udid_lock);
	slot->udid = *udid;
}

/* Return the UDID of the client @dev, or zeros if its adapter has no ARP master. */
static struct arp_udid arp_udid_of(const struct device *dev)
{
	const struct i2c_client *client = to_i2c_client(dev);
	struct arp_master *arp;

	guard(mutex)(&arp_udid_lock);

	list_for_each_entry(arp, &arp_masters, udid_node)
		if (arp->adapter == client->adapter)
			return arp->slots[client->addr].udid;

	return (struct arp_udid) { };
}

/* Format one field of @udid into @text, which has ARP_TEXT_SIZE bytes. */
static void arp_field_format(const struct arp_field *field, const struct arp_udid *udid, char *text)
{
	u32 value = 0;

	if (field->bits == BITS_PER_TYPE(*udid)) {
		snprintf(text, ARP_TEXT_SIZE, "%16phN", udid->bytes);
		return;
	}

	for (int bit = field->top_bit; bit > field->top_bit - field->bits; bit--) {
		u8 byte = udid->bytes[ARP_UDID_SIZE - 1 - bit / 8];

		value = (value << 1) | ((byte >> (bit % 8)) & 1);
	}

	if (field->names)
		strscpy(text, field->names[value], ARP_TEXT_SIZE);
	else if (field->bits < 8)
		snprintf(text, ARP_TEXT_SIZE, "%u", value);
	else
		snprintf(text, ARP_TEXT_SIZE, "0x%0*x", min(field->bits / 4, 8), value);
}

static ssize_t arp_field_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct arp_udid udid = arp_udid_of(dev);
	char text[ARP_TEXT_SIZE];

	arp_field_format(container_of(attr, struct arp_field, attr), &udid, text);

	return sysfs_emit(buf, "%s\n", text);
}

static const char * const arp_type_names[] = {
	[ARP_FIXED] = "fixed",
	[ARP_PERSISTENT] = "persistent",
	[ARP_VOLATILE] = "volatile",
	[ARP_RANDOM] = "random",
};

#define ARP_NAMED_FIELD(_name, _top_bit, _bits, _names) \
	(&((struct arp_field) { \
		.attr = __ATTR(_name, 0444, arp_field_show, NULL), \
		.top_bit = (_top_bit), \
		.bits = (_bits), \
		.names = (_names), \
	}).attr.attr)

#define ARP_FIELD(_name, _top_bit, _bits)	ARP_NAMED_FIELD(_name, _top_bit, _bits, NULL)

static struct attribute *arp_udid_attrs[] = {
	ARP_FIELD(udid, 127, 128),
	ARP_NAMED_FIELD(address_type, 127, 2, arp_type_names),
	ARP_FIELD(pec_supported, 120, 1),
	ARP_FIELD(udid_version, 117, 3),
	ARP_FIELD(silicon_revision, 114, 3),
	ARP_FIELD(vendor, 111, 16),
	ARP_FIELD(device, 95, 16),
	ARP_FIELD(interface, 79, 16),
	ARP_FIELD(subsystem_vendor, 63, 16),
	ARP_FIELD(subsystem_device, 47, 16),
	ARP_FIELD(vendor_specific_id, 31, 32),
	NULL
};

static const struct attribute_group arp_udid_group = {
	.name = "arp",
	.attrs = arp_udid_attrs,
};

/* Add a variable for each field to a uevent, such as SMBUS_VENDOR=0xfeed. */
static int arp_udid_add_variables(const struct device *dev, struct kobj_uevent_env *env)
{
	char name[ARP_TEXT_SIZE], text[ARP_TEXT_SIZE];
	struct arp_udid udid = arp_udid_of(dev);
	int ret = 0;

	for (struct attribute **attr = arp_udid_attrs; *attr && !ret; attr++) {
		string_upper(name, (*attr)->name);
		arp_field_format(container_of(*attr, struct arp_field, attr.attr), &udid, text);
		ret = add_uevent_var(env, "SMBUS_%s=%s", name, text);
	}

	return ret;
}

/* The kset that our clients had before arp_kset. The functions below call its operations. */
static struct kset *arp_devices_kset;

static int arp_uevent_filter(fewwire_const struct kobject *kobj)
{
	return arp_devices_kset->uevent_ops->filter(kobj);
}

static const char *arp_uevent_name(fewwire_const struct kobject *kobj)
{
	return arp_devices_kset->uevent_ops->name(kobj);
}

/*
 * Add the usual variables, and then the UDID's. A kobject below a client also finds our
 * kset, but the filter passes only devices, and each device has a kset of its own. So
 * @kobj is always one of our clients.
 */
static int arp_uevent(fewwire_const struct kobject *kobj, struct kobj_uevent_env *env)
{
	int ret;

	ret = arp_devices_kset->uevent_ops->uevent(kobj, env);
	if (ret)
		return ret;

	return arp_udid_add_variables(kobj_to_dev(kobj), env);
}

static const struct kset_uevent_ops arp_uevent_ops = {
	.filter = arp_uevent_filter,
	.name = arp_uevent_name,
	.uevent = arp_uevent,
};

/* This kset is never registered. It only carries the uevent operations for our clients. */
static struct kset arp_kset = {
	.uevent_ops = &arp_uevent_ops,
};

/* Add the UDID to the client's sysfs directory, and to its uevents if we registered the client. */
void arp_udid_expose(struct arp_slot *slot)
{
	struct device *dev = &slot->client->dev;

	slot->has_files = !device_add_group(dev, &arp_udid_group);
	if (!slot->has_files)
		dev_warn(dev, "cannot show its UDID\n");

	/*
	 * A client that we did not register keeps its kset. It outlives this module, and
	 * could be in the middle of a uevent when the module is unloaded.
	 */
	if (slot->own) {
		arp_devices_kset = fewwire_i2c_client_get_kset(slot->client);
		fewwire_i2c_client_set_kset(slot->client, &arp_kset);
	}
}

void arp_udid_unexpose(struct arp_slot *slot)
{
	struct device *dev = &slot->client->dev;

	if (slot->own)
		fewwire_i2c_client_set_kset(slot->client, arp_devices_kset);
	if (slot->has_files)
		device_remove_group(dev, &arp_udid_group);
}

/* Send a change uevent with the UDID's variables. For our own clients, the kset adds them. */
void arp_udid_send_change(struct arp_slot *slot)
{
	struct kobj_uevent_env *env __free(kfree) = kzalloc(sizeof(*env), GFP_KERNEL);
	struct device *dev = &slot->client->dev;

	if (!env)
		return;
	if (!slot->own && arp_udid_add_variables(dev, env))
		return;

	kobject_uevent_env(&dev->kobj, KOBJ_CHANGE, env->envp);
}
