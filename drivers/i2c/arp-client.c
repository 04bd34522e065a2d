// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps one i2c client registered for each known ARP device.
 *
 * A client needs its UDID and its PEC flag before its add uevent is sent and its driver
 * probes. The uevent and the probe both happen inside i2c_new_client_device(), so a bus
 * notifier prepares the client. The same notifier learns when a client is removed, whoever
 * removes it.
 *
 * Each address has a "slot", &struct arp_slot, which ties the client there to its device. A
 * "match" is a rule that selects a driver by UDID.
 */

#include <linux/cleanup.h>
#include <linux/fewwire-compat.h>
#include <linux/of.h>
#include <linux/sched.h>

#include "arp.h"

/* Put @client into @slot, and show its UDID in sysfs. @own says that we registered the client. */
static void arp_attach(struct arp_slot *slot, struct i2c_client *client, bool own)
{
	slot->client = client;
	slot->own = own;
	arp_udid_expose(slot);
}

static void arp_detach(struct arp_slot *slot)
{
	arp_udid_unexpose(slot);
	slot->client = NULL;
}

/* The bus notifier, for every client of the adapter. It takes &arp_master.slots_lock. */
static int arp_client_event(struct notifier_block *notifier, unsigned long action, void *dev)
{
	struct arp_master *arp = container_of(notifier, struct arp_master, notifier);
	struct i2c_client *client = i2c_verify_client(dev);
	struct arp_slot *slot;

	if (!client || client->adapter != arp->adapter ||
	    client->flags & (I2C_CLIENT_TEN | I2C_CLIENT_SLAVE))
		return NOTIFY_DONE;

	guard(mutex)(&arp->slots_lock);

	slot = &arp->slots[client->addr];
	if (action == BUS_NOTIFY_ADD_DEVICE) {
		if (slot->creator == current)
			arp_attach(slot, client, true);
		arp_pec_apply(arp, client);
	} else if (action == BUS_NOTIFY_REMOVED_DEVICE && slot->client == client) {
		/*
		 * At this point no lookup can find the client. Its sysfs directory still
		 * exists, so the UDID's files can be removed from it.
		 */
		arp_detach(slot);
	}

	return NOTIFY_OK;
}

/* Describe the client for @device. Without a match, its name has the vendor and device IDs. */
static void arp_fill_board_info(const struct arp_device *device, const struct arp_match *match,
				struct i2c_board_info *info)
{
	const u8 *udid = device->udid.bytes;

	info->addr = device->address;

	if (!match) {
		snprintf(info->type, sizeof(info->type), "arp-%04x-%04x",
			 get_unaligned_be16(udid + 2), get_unaligned_be16(udid + 4));
		return;
	}

	strscpy(info->type, match->name, sizeof(info->type));
	fewwire_i2c_info_set_node(info, match->of_node);

	if (of_property_read_bool(match->of_node, "host-notify"))
		info->flags |= I2C_CLIENT_HOST_NOTIFY;
	if (of_property_read_bool(match->of_node, "wakeup-source"))
		info->flags |= I2C_CLIENT_WAKE;
}

/*
 * Prepare the slot for @device. Returns true if the caller must register a client. The
 * address may have a client already, for example if the device tree declares a fixed device.
 * That client is then used.
 */
static bool arp_claim_slot(struct arp_master *arp, const struct arp_device *device,
			   const struct arp_match *match)
{
	struct arp_slot *slot = &arp->slots[device->address];
	struct i2c_client *client;

	guard(mutex)(&arp->slots_lock);

	if (slot->client)
		return false;

	slot->device_id = device->id;
	slot->match_id = match ? match->id : 0;
	arp_udid_set(slot, &device->udid);

	client = arp_get_client(arp, device->address);
	if (!client) {
		slot->creator = current;
		return true;
	}

	arp_attach(slot, client, false);
	arp_pec_apply(arp, client);
	arp_udid_send_change(slot);
	put_device(&client->dev);

	return false;
}

/* Give @device a client, unless it has one. Returns 0 or -ENOMEM. */
static int arp_add_client(struct arp_master *arp, const struct arp_device *device)
{
	const struct arp_match *match = arp_match_find(arp, &device->udid);
	struct i2c_board_info info = { };
	struct i2c_client *client;

	if (!arp_address_legal(device->address) || !arp_claim_slot(arp, device, match))
		return 0;

	arp_fill_board_info(device, match, &info);
	client = i2c_new_client_device(arp->adapter, &info);

	scoped_guard(mutex, &arp->slots_lock)
		arp->slots[device->address].creator = NULL;

	/* The i2c core has logged any other error, and the next scan tries again. */
	if (IS_ERR(client))
		return PTR_ERR(client) == -ENOMEM ? -ENOMEM : 0;

	dev_info(&arp->client->dev, "%s added, as %s\n", dev_name(&client->dev), client->name);

	/*
	 * Make the client resume after the ARP master, which restores the device's
	 * address. The link is deleted with the client.
	 */
	if (!device_link_add(&client->dev, &arp->client->dev, DL_FLAG_STATELESS))
		dev_warn(&client->dev, "may resume before it has its address\n");

	return 0;
}

/*
 * Return the device that the slot's client was made for. Returns NULL if the device has
 * gone or moved, or if we registered the client and a different match applies.
 */
static const struct arp_device *arp_slot_device(struct arp_master *arp, const struct arp_slot *slot)
{
	struct arp_device *device;

	arp_for_each_device(device, &arp->bus) {
		const struct arp_match *match;

		if (device->id != slot->device_id || device->address != slot->client->addr)
			continue;

		match = arp_match_find(arp, &device->udid);
		if (slot->own && slot->match_id != (match ? match->id : 0))
			return NULL;

		return device;
	}

	return NULL;
}

/*
 * Update a slot from its device. Returns the client if the caller must unregister it,
 * which cannot be done under the slots' lock.
 */
static struct i2c_client *arp_update_slot(struct arp_master *arp, struct arp_slot *slot)
{
	const struct arp_device *device;

	guard(mutex)(&arp->slots_lock);

	if (!slot->client)
		return NULL;

	device = arp->stopped ? NULL : arp_slot_device(arp, slot);
	if (!device) {
		if (slot->own)
			return slot->client;
		arp_detach(slot);
	} else if (!arp_udid_equal(&slot->udid, &device->udid)) {
		arp_udid_set(slot, &device->udid);
		arp_udid_send_change(slot);
	}

	return NULL;
}

static void arp_update_slots(struct arp_master *arp)
{
	for (int address = 0; address < ARP_ADDRESSES; address++) {
		struct i2c_client *client = arp_update_slot(arp, &arp->slots[address]);

		if (client && !arp->stopped)
			dev_info(&arp->client->dev, "%s removed\n", dev_name(&client->dev));
		i2c_unregister_device(client);
	}
}

/*
 * Remove the devices that have gone, and make the clients agree with the known devices
 * and the matches. Returns the number of devices removed, or -ENOMEM.
 */
int arp_clients_update(struct arp_master *arp)
{
	int ret = arp_remove_gone(&arp->bus);
	struct arp_device *device;

	lockdep_assert_held(&arp->lock);

	if (!arp->started)
		return ret;

	arp_update_slots(arp);
	arp_for_each_device(device, &arp->bus) {
		int err = arp_add_client(arp, device);

		if (err)
			ret = err;
	}

	return ret;
}

/* Register the bus notifier, and let the clients' sysfs files and uevents find their UDIDs. */
int arp_clients_init(struct arp_master *arp)
{
	int ret;

	arp->notifier.notifier_call = arp_client_event;
	ret = bus_register_notifier(&i2c_bus_type, &arp->notifier);
	if (!ret)
		arp_udid_add_master(arp);

	return ret;
}

/* Unregister our clients. &arp_master.stopped must be set, unless the master never started. */
void arp_clients_exit(struct arp_master *arp)
{
	arp_update_slots(arp);
	arp_udid_remove_master(arp);
	bus_unregister_notifier(&i2c_bus_type, &arp->notifier);
}
