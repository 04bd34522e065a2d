// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps an i2c client for each resolved device, and switches PEC for all the
 * adapter's clients.
 *
 * i2c_new_client_device() announces and probes a client before it returns, so
 * a bus notifier prepares it. The same notifier hears of each client's end,
 * whoever brings that about.
 */

#include <linux/cleanup.h>
#include <linux/fewwire-compat.h>
#include <linux/of.h>
#include <linux/sched.h>

#include "arp.h"

static void arp_attach(struct arp_slot *slot, struct i2c_client *client, bool own)
{
	slot->client = client;
	slot->own = own;
	arp_udid_show(slot);
}

static void arp_detach(struct arp_slot *slot)
{
	arp_udid_hide(slot);
	slot->client = NULL;
}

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
		arp_apply_pec(arp, client);
	} else if (action == BUS_NOTIFY_REMOVED_DEVICE && slot->client == client) {
		/* By now no search finds the client, and its directory is still there. */
		arp_detach(slot);
	}

	return NOTIFY_OK;
}

static void arp_describe(const struct arp_device *device, const struct arp_match *match,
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

/* Returns whether the device still needs a client: a fixed one may have been declared. */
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

	client = arp_adapter_get_client(arp, device->address);
	if (!client) {
		slot->creator = current;
		return true;
	}

	arp_attach(slot, client, false);
	arp_apply_pec(arp, client);
	arp_udid_announce(slot);
	put_device(&client->dev);

	return false;
}

/* Returns 0 or -ENOMEM. */
static int arp_provide_client(struct arp_master *arp, const struct arp_device *device)
{
	const struct arp_match *match = arp_match_find(arp, &device->udid);
	struct i2c_board_info info = { };
	struct i2c_client *client;

	if (!arp_address_legal(device->address) || !arp_claim_slot(arp, device, match))
		return 0;

	arp_describe(device, match, &info);
	client = i2c_new_client_device(arp->adapter, &info);

	scoped_guard(mutex, &arp->slots_lock)
		arp->slots[device->address].creator = NULL;

	/* The core logs a refusal, and the next scan tries again. */
	if (IS_ERR(client))
		return PTR_ERR(client) == -ENOMEM ? -ENOMEM : 0;

	dev_info(&arp->client->dev, "%s added, as %s\n", dev_name(&client->dev), client->name);

	/* It resumes after us, and so with its address. The link goes when the client does. */
	if (!device_link_add(&client->dev, &arp->client->dev, DL_FLAG_STATELESS))
		dev_warn(&client->dev, "may resume before it has its address\n");

	return 0;
}

/* Returns the device that the slot's client stands for, if it still does. */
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

/* Brings a slot up to date, and returns its client if that is to be unregistered. */
static struct i2c_client *arp_review_slot(struct arp_master *arp, struct arp_slot *slot)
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
		arp_udid_announce(slot);
	}

	return NULL;
}

static void arp_review_slots(struct arp_master *arp)
{
	for (int address = 0; address < ARP_ADDRESSES; address++) {
		struct i2c_client *client = arp_review_slot(arp, &arp->slots[address]);

		if (client && !arp->stopped)
			dev_info(&arp->client->dev, "%s removed\n", dev_name(&client->dev));
		i2c_unregister_device(client);
	}
}

/* Makes the clients agree with the devices and matches. Returns how many went, or -ENOMEM. */
int arp_clients_update(struct arp_master *arp)
{
	int ret = arp_forget(&arp->bus);
	struct arp_device *device;

	lockdep_assert_held(&arp->lock);

	if (!arp->started)
		return ret;

	arp_review_slots(arp);
	arp_for_each_device(device, &arp->bus) {
		int err = arp_provide_client(arp, device);

		if (err)
			ret = err;
	}

	return ret;
}

int arp_clients_init(struct arp_master *arp)
{
	int ret;

	arp->notifier.notifier_call = arp_client_event;
	ret = bus_register_notifier(&i2c_bus_type, &arp->notifier);
	if (!ret)
		arp_udid_register(arp);

	return ret;
}

/* The master must have stopped, or never started. */
void arp_clients_exit(struct arp_master *arp)
{
	arp_review_slots(arp);
	arp_udid_unregister(arp);
	bus_unregister_notifier(&i2c_bus_type, &arp->notifier);
}
