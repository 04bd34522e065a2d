// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ARP master's algorithm (SMBus 2.0, section 5.6.3.11): finds the devices, chooses
 * their addresses, and notices which have gone. arp-protocol.h introduces the protocol.
 *
 * An address may be:
 *
 *   illegal     needed by the bus's own protocols, so that no device can be used there
 *   reserved    illegal, or set aside by the specification for one kind of device
 *   listed      given by the user, in fixed_addresses, as that of a fixed device
 *   used        taken by a client or a device tree node, or already picked in this scan
 *   directable  within reach of a directed command, which is one for a single device. The
 *               command's code is made from the address, and the codes for addresses below
 *               0x10 belong to the general commands.
 */

#include <linux/err.h>
#include <linux/errno.h>

#include "arp-protocol.h"

/* A pass fails if one device replies more often than this in a row. */
#define ARP_MAX_REPEATS	3
/* A pass also fails after this many replies in total. */
#define ARP_MAX_ROUNDS	(2 * ARP_MAX_DEVICES)
/* A pass with a gap of over ARP_QUIET_MS is started again. This is the most passes in a scan. */
#define ARP_MAX_PASSES	3

/*
 * The bytes of a UDID that identify the model. The rest may be a random number, which the
 * device generates anew after a reset or a collision.
 */
#define ARP_MODEL_SIZE	12

/* Whether the specification reserves @address, in table 4 or appendix C. */
static bool arp_address_reserved(u8 address)
{
	switch (address) {
	case 0x09 ... 0x0b:	/* the smart battery system */
	case 0x28:		/* ACCESS.bus */
	case 0x37:
	case 0x2c ... 0x2d:	/* displays */
	case 0x40 ... 0x44:	/* PCMCIA and VGA */
		return true;
	default:
		return !arp_address_legal(address);
	}
}

/*
 * Whether @address is a prototype address. Section 5.2.1.3 forbids assigning these, but
 * in the examples of section 5.6.3.14 a device that already has one keeps it.
 */
static bool arp_address_prototype(u8 address)
{
	return address >= 0x48 && address <= 0x4b;
}

static bool arp_reply_is_fixed(const struct arp_reply *reply)
{
	return arp_udid_type(&reply->udid) == ARP_FIXED && reply->address != ARP_NO_ADDRESS;
}

/*
 * Return the known device that sent @reply, or NULL. Fixed devices need not have unique
 * UDIDs, so their addresses must match too.
 */
static struct arp_device *arp_find(struct arp_bus *bus, const struct arp_reply *reply)
{
	struct arp_device *device;

	arp_for_each_device(device, bus)
		if (arp_udid_equal(&device->udid, &reply->udid) &&
		    (!device->fixed || device->address == reply->address))
			return device;

	return NULL;
}

/* Return the oldest known device at @address that has not gone, or NULL. */
static struct arp_device *arp_device_at(struct arp_bus *bus, u8 address)
{
	struct arp_device *device;

	arp_for_each_device(device, bus)
		if (device->address == address && !device->gone)
			return device;

	return NULL;
}

static struct arp_device *arp_unused_entry(struct arp_bus *bus)
{
	for (int i = 0; i < ARP_MAX_DEVICES; i++)
		if (!bus->devices[i].id)
			return &bus->devices[i];

	return NULL;
}

/* Record that @device, which may be an unused entry, has been resolved at @address. */
static void arp_record(struct arp_bus *bus, struct arp_device *device,
		       const struct arp_reply *reply, u8 address)
{
	if (!device->id) {
		bus->last_id = arp_next_id(bus->last_id);
		*device = (struct arp_device) {
			.id = bus->last_id,
			.fixed = arp_reply_is_fixed(reply),
			.is_new = true,
		};
		list_add_tail(&device->node, &bus->known);
	}

	device->udid = reply->udid;
	device->address = address;
	device->seen = true;
	device->gone = false;
}

/* Whether @udid could be that of the known @device, with a new random number. */
static bool arp_may_be_new_udid(const struct arp_device *device, const struct arp_udid *udid)
{
	return !device->seen && arp_udid_type(udid) == ARP_RANDOM &&
	       !memcmp(&device->udid, udid, ARP_MODEL_SIZE);
}

/*
 * Find the known device that has sent @reply with a new random number in its UDID.
 * Returns the device, NULL if there is none or it is ambiguous, or an ERR_PTR().
 *
 * After a collision the device still has its address, which identifies it. After a reset
 * it has no address, and is recognised only if it is the one device of its model that
 * does not answer at its old address.
 */
static struct arp_device *arp_find_by_new_udid(struct arp_bus *bus, const struct arp_reply *reply)
{
	struct arp_device *missing = NULL;
	struct arp_device *device;
	struct arp_reply other;
	int ret;

	arp_for_each_device(device, bus) {
		if (!arp_may_be_new_udid(device, &reply->udid) ||
		    device->address != reply->address)
			continue;

		/* If the old UDID still acknowledges, @reply came from a different device. */
		ret = arp_assign(bus, &device->udid, device->address);
		if (ret)
			return ret == -ENXIO ? device : ERR_PTR(ret);
		device->seen = true;
	}

	arp_for_each_device(device, bus) {
		if (!arp_may_be_new_udid(device, &reply->udid) ||
		    !arp_address_directable(device->address))
			continue;

		ret = arp_get_udid(bus, device->address, ARP_MAX_NAKS, &other);
		if (!ret)
			continue;
		if (ret != -ENXIO)
			return ERR_PTR(ret);
		if (missing)
			return NULL;
		missing = device;
	}

	return missing;
}

/*
 * Whether @address may go to a device. A known device keeps its address even if it has not
 * answered in this scan. It is marked as gone only after the last pass, and that frees the
 * address.
 */
static bool arp_address_free(struct arp_bus *bus, u8 address)
{
	return !arp_address_reserved(address) && !test_bit(address, bus->listed) &&
	       !test_bit(address, bus->used) && !arp_device_at(bus, address);
}

/*
 * Whether a known device must give up its address. It must if another device there is
 * fixed or has been resolved in this scan, or if the address is listed or illegal.
 */
static bool arp_must_move(struct arp_bus *bus, const struct arp_device *device)
{
	struct arp_device *other;

	arp_for_each_device(other, bus)
		if (other != device && other->address == device->address &&
		    (other->fixed || other->seen))
			return true;

	return test_bit(device->address, bus->listed) || !arp_address_legal(device->address);
}

/*
 * Return the lowest free address from 0x10 on, -ENOSPC, or the error of a transfer. 0x0d
 * to 0x0f are not reserved, but come last, because they are not directable.
 */
static int arp_pick_address(struct arp_bus *bus)
{
	for (int i = 0; i < ARP_ADDRESSES; i++) {
		u8 address = (ARP_FIRST_DIRECTABLE + i) % ARP_ADDRESSES;
		int ret;

		if (arp_address_prototype(address) || !arp_address_free(bus, address))
			continue;

		/* Mark it first: the device may take an assignment that seems to fail. */
		__set_bit(address, bus->used);

		if (!bus->probe)
			return address;

		ret = arp_probe_address(bus, address);
		if (ret == -ENXIO)
			return address;
		if (ret)
			return ret;
	}

	return -ENOSPC;
}

/*
 * Return the address for the device that sent @reply, or a negative error. In order of
 * preference, that is the address it had before, the one it reports, and a new one.
 */
static int arp_choose_address(struct arp_bus *bus, const struct arp_device *device,
			      const struct arp_reply *reply)
{
	bool fixed = device->id ? device->fixed : arp_reply_is_fixed(reply);

	if (bus->enumerate || fixed)
		return reply->address;

	if (device->id && !arp_must_move(bus, device))
		return device->address;

	if (arp_address_free(bus, reply->address))
		return reply->address;

	return arp_pick_address(bus);
}

/*
 * Assign an address to the device that sent @reply, and record it. Returns 0, -ENXIO if
 * the device does not acknowledge, or an error as for arp_resolve().
 */
static int arp_resolve_device(struct arp_bus *bus, const struct arp_reply *reply)
{
	struct arp_device *device;
	int address, ret;

	if (bus->enumerate && reply->address == ARP_NO_ADDRESS) {
		arp_notify_master(bus);
		return -EADDRNOTAVAIL;
	}

	device = arp_find(bus, reply);
	if (!device)
		device = arp_find_by_new_udid(bus, reply);
	if (IS_ERR(device))
		return PTR_ERR(device);
	if (!device)
		device = arp_unused_entry(bus);
	if (!device)
		return -ENOSPC;

	/*
	 * If a device answers twice, another master has probably sent Prepare to ARP. An
	 * enumerator that does not snoop has no other way to notice that.
	 */
	if (bus->enumerate && device->id && device->seen)
		return -EALREADY;

	address = arp_choose_address(bus, device, reply);
	if (address < 0)
		return address;

	ret = arp_assign(bus, &reply->udid, address);
	if (!ret)
		arp_record(bus, device, reply, address);

	return ret;
}

/*
 * Make one pass of section 5.6.3.11: Prepare to ARP, and then Get UDID and Assign Address
 * until no device answers. Returns -ETIME if the pass must be started again.
 */
static int arp_pass(struct arp_bus *bus)
{
	struct arp_device *device;
	unsigned int repeats = 0;
	struct arp_reply reply;
	bool refused = false;
	ktime_t last_get_udid;
	int ret;

	arp_for_each_device(device, bus)
		device->seen = false;

	ret = arp_prepare(bus);
	if (ret)
		return ret == -ENXIO ? 0 : ret;

	last_get_udid = bus->ops->now(bus);

	for (int round = 0; round < ARP_MAX_ROUNDS; round++) {
		ktime_t before = last_get_udid;

		ret = arp_get_udid(bus, ARP_NO_ADDRESS, ARP_MAX_NAKS, &reply);
		if (ret && ret != -ENXIO)
			return ret;

		/*
		 * After a long delay an enumerator may have begun, and its Assign Address
		 * commands may have silenced devices that we have not resolved yet.
		 */
		last_get_udid = bus->ops->now(bus);
		if (ktime_ms_delta(last_get_udid, before) > ARP_QUIET_MS)
			return -ETIME;
		if (ret)
			return 0;

		/* Keep every reply in bus->failed, both to count repeats and to report errors. */
		repeats = arp_udid_equal(&reply.udid, &bus->failed.udid) ? repeats + 1 : 1;
		bus->failed = reply;
		if (repeats > ARP_MAX_REPEATS)
			return refused ? -ECONNREFUSED : -ELOOP;

		ret = arp_resolve_device(bus, &reply);
		refused = ret == -ENXIO;
		if (ret && !refused)
			return ret;
	}

	return -ELOOP;
}

/* Check with a directed Get UDID that @device is at its address. Returns -ENXIO if not. */
static int arp_confirm(struct arp_bus *bus, const struct arp_device *device)
{
	struct arp_reply reply;
	int ret;

	if (!arp_address_directable(device->address))
		return -ENXIO;

	ret = arp_get_udid(bus, device->address, ARP_MAX_NAKS, &reply);
	if (ret)
		return ret;

	return arp_udid_equal(&reply.udid, &device->udid) ? 0 : -ENXIO;
}

/*
 * After a pass, send a directed Get UDID to each known device that did not answer, and
 * mark those that are gone. Then send one to each listed address without a device, and add
 * any device that answers. Fixed devices that are not discoverable answer only this command
 * (section 5.6.3.1).
 */
static int arp_check_missing(struct arp_bus *bus)
{
	struct arp_device *device;
	unsigned int address;
	int ret;

	arp_for_each_device(device, bus) {
		ret = device->seen ? 0 : arp_confirm(bus, device);
		if (ret && ret != -ENXIO)
			return ret;
		device->gone = ret == -ENXIO;
	}

	for_each_set_bit(address, bus->listed, ARP_ADDRESSES) {
		if (!arp_address_directable(address) || arp_device_at(bus, address))
			continue;

		ret = arp_identify(bus, address);
		if (ret && ret != -ENXIO)
			return ret;
	}

	return 0;
}

/*
 * Do what is possible for the known devices after a failed scan.
 *
 * The lowest UDID wins the arbitration of a general Get UDID, so a device that never
 * stops answering hides all with higher UDIDs. Known devices are therefore sent their
 * addresses without having answered, in case they have lost them. Those that do not
 * acknowledge are marked as gone only if @pool_exhausted says that their addresses are
 * needed.
 */
static void arp_recover(struct arp_bus *bus, bool pool_exhausted)
{
	struct arp_device *device;
	int ret;

	arp_for_each_device(device, bus) {
		if (device->seen)
			continue;

		if (device->fixed)
			ret = arp_confirm(bus, device);
		else
			ret = arp_assign(bus, &device->udid, device->address);
		if (ret && ret != -ENXIO)
			return;
		device->gone = ret == -ENXIO && pool_exhausted;
	}

	/*
	 * A faulty device that changes its UDID with every reply may have filled the table
	 * with devices that do not exist. So check each device that this scan has added.
	 */
	arp_for_each_device(device, bus) {
		if (!device->is_new)
			continue;

		if (arp_address_directable(device->address))
			ret = arp_confirm(bus, device);
		else
			ret = arp_assign(bus, &device->udid, device->address);
		if (ret && ret != -ENXIO)
			return;
		device->gone = ret == -ENXIO;
	}
}

/* Returns -EADDRINUSE if a device is left at an illegal address, or shares its address. */
static int arp_check_conflicts(struct arp_bus *bus)
{
	struct arp_device *device;

	arp_for_each_device(device, bus) {
		if (device->gone || (arp_address_legal(device->address) &&
				     arp_device_at(bus, device->address) == device))
			continue;

		bus->failed.udid = device->udid;
		bus->failed.address = device->address;
		return -EADDRINUSE;
	}

	return 0;
}

/**
 * arp_resolve() - scan the bus, and update the list of known devices
 * @bus: the bus
 *
 * Devices that were resolved before an error stay resolved. Devices that were known before
 * the scan are marked as gone only if it completes or runs out of addresses.
 *
 * Return: 0, the error of a transfer, -ETIME if every pass was delayed for too long, or one
 * of the following, for which &arp_bus.failed identifies the device:
 * * -ENOSPC - no address is left for the device
 * * -ELOOP - it never stops answering Get UDID
 * * -ECONNREFUSED - it keeps refusing Assign Address
 * * -EADDRINUSE - it cannot leave an illegal or shared address. The scan is complete.
 * * -EADDRNOTAVAIL - it has no address, and an enumerator may not assign one
 * * -EALREADY - it answered an enumerator twice
 *
 * An enumerator also fails with -EINPROGRESS if it has snooped another master's commands.
 */
int arp_resolve(struct arp_bus *bus)
{
	unsigned int passes = bus->enumerate ? 1 : ARP_MAX_PASSES;
	struct arp_device *device;
	int ret;

	arp_for_each_device(device, bus) {
		device->is_new = false;
		device->gone = false;
	}

	do {
		ret = arp_pass(bus);
		passes--;
	} while (ret == -ETIME && passes);

	if (!ret)
		ret = arp_check_missing(bus);
	if (!ret)
		return arp_check_conflicts(bus);

	arp_for_each_device(device, bus)
		device->gone = false;
	if (!bus->enumerate)
		arp_recover(bus, ret == -ENOSPC);

	return ret;
}

/**
 * arp_identify() - learn of the device at one address, with a directed Get UDID
 * @bus: the bus
 * @address: a directable address
 *
 * Return: 0, -ENXIO if no device answers, or another negative error number.
 */
int arp_identify(struct arp_bus *bus, u8 address)
{
	struct arp_device *device;
	struct arp_reply reply;
	int ret;

	ret = arp_get_udid(bus, address, ARP_MAX_NAKS, &reply);
	if (ret)
		return ret;

	/* The same model at the same address is the same device, with a new random number. */
	device = arp_device_at(bus, address);
	if (!device || arp_udid_type(&reply.udid) != ARP_RANDOM ||
	    memcmp(&device->udid, &reply.udid, ARP_MODEL_SIZE))
		device = arp_find(bus, &reply);
	if (!device)
		device = arp_unused_entry(bus);
	if (!device) {
		bus->failed = reply;
		return -ENOSPC;
	}

	arp_record(bus, device, &reply, address);

	return 0;
}

/**
 * arp_track_assignment() - find the device to which another master has assigned an address
 * @bus: the bus
 * @address: the address
 *
 * A different device that had @address is marked as gone, until it is found elsewhere.
 *
 * Return: 0 or a negative error number.
 */
int arp_track_assignment(struct arp_bus *bus, u8 address)
{
	struct arp_device *before = arp_device_at(bus, address);
	int ret;

	if (!arp_address_directable(address))
		return 0;

	if (before) {
		ret = arp_confirm(bus, before);
		if (ret != -ENXIO)
			return ret;
		before->gone = true;
	}

	ret = arp_identify(bus, address);

	return ret == -ENXIO ? 0 : ret;
}

/**
 * arp_changed() - check whether a scan is needed
 * @bus: the bus
 *
 * This sends only Get UDID. A scan sends Assign Address too, which makes each persistent
 * device store its address again.
 *
 * Return: whether a device may have appeared, gone or changed.
 */
bool arp_changed(struct arp_bus *bus)
{
	struct arp_reply reply;

	if (arp_get_udid(bus, ARP_NO_ADDRESS, 1, &reply) != -ENXIO)
		return true;

	for (u8 address = 0; address < ARP_ADDRESSES; address++) {
		bool held = arp_device_at(bus, address);
		struct arp_device *device;
		int ret;

		if (!arp_address_directable(address) || !(held || test_bit(address, bus->listed)))
			continue;

		ret = arp_get_udid(bus, address, 1, &reply);
		if (ret == -ENXIO && !held)
			continue;

		device = ret ? NULL : arp_find(bus, &reply);
		if (!device || device->address != address)
			return true;
	}

	return false;
}

/**
 * arp_remove_gone() - remove the devices that are marked as gone, which frees their addresses
 * @bus: the bus
 *
 * Return: the number of devices removed.
 */
unsigned int arp_remove_gone(struct arp_bus *bus)
{
	struct arp_device *device, *next;
	unsigned int count = 0;

	list_for_each_entry_safe(device, next, &bus->known, node) {
		if (device->gone) {
			list_del(&device->node);
			device->id = 0;
			count++;
		}
	}

	return count;
}
