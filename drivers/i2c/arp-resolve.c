// SPDX-License-Identifier: GPL-2.0-only
/*
 * The ARP master's decisions: who gets which address, and who has gone.
 */

#include <linux/err.h>
#include <linux/errno.h>

#include "arp-protocol.h"

/* A scan ends if one device answers more often in a row, or all of them in total. */
#define ARP_REPEATS	3
#define ARP_ROUNDS	(2 * ARP_MAX_DEVICES)
/* How often a scan begins if it keeps being held up. */
#define ARP_PASSES	3

/* The part of a UDID that stays when a device draws a new random number. */
#define ARP_MODEL_SIZE	12

/* Table 4 and appendix C. */
static bool arp_reserved(u8 address)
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

/* Section 5.2.1.3 forbids handing these out, but in the examples a device keeps one. */
static bool arp_for_prototypes(u8 address)
{
	return address >= 0x48 && address <= 0x4b;
}

static bool arp_answer_fixed(const struct arp_answer *answer)
{
	return arp_udid_type(&answer->udid) == ARP_FIXED && answer->address != ARP_NO_ADDRESS;
}

/* Fixed devices need not have UDIDs of their own, so their addresses tell them apart. */
static struct arp_device *arp_find(struct arp_bus *bus, const struct arp_answer *answer)
{
	struct arp_device *device;

	arp_for_each_device(device, bus)
		if (arp_udid_equal(&device->udid, &answer->udid) &&
		    (!device->fixed || device->address == answer->address))
			return device;

	return NULL;
}

static struct arp_device *arp_holder(struct arp_bus *bus, u8 address)
{
	struct arp_device *device;

	arp_for_each_device(device, bus)
		if (device->address == address && !device->gone)
			return device;

	return NULL;
}

static struct arp_device *arp_vacancy(struct arp_bus *bus)
{
	for (int i = 0; i < ARP_MAX_DEVICES; i++)
		if (!bus->devices[i].id)
			return &bus->devices[i];

	return NULL;
}

static void arp_record(struct arp_bus *bus, struct arp_device *device,
		       const struct arp_answer *answer, u8 address)
{
	if (!device->id) {
		bus->last_id = arp_next_id(bus->last_id);
		*device = (struct arp_device) {
			.id = bus->last_id,
			.fixed = arp_answer_fixed(answer),
			.fresh = true,
		};
		list_add_tail(&device->node, &bus->known);
	}

	device->udid = answer->udid;
	device->address = address;
	device->seen = true;
	device->gone = false;
}

static bool arp_may_have_become(const struct arp_device *device, const struct arp_udid *udid)
{
	return !device->seen && arp_udid_type(udid) == ARP_RANDOM &&
	       !memcmp(&device->udid, udid, ARP_MODEL_SIZE);
}

/*
 * Finds the known device behind an unknown random number. After a collision it
 * still has its address. After a reset it has none, and is known only if it is
 * the one device of its model that has fallen silent.
 */
static struct arp_device *arp_find_renumbered(struct arp_bus *bus, const struct arp_answer *answer)
{
	struct arp_device *silent = NULL;
	struct arp_device *device;
	struct arp_answer other;
	int ret;

	arp_for_each_device(device, bus) {
		if (!arp_may_have_become(device, &answer->udid) ||
		    device->address != answer->address)
			continue;

		/* If the old number is still there, this is a newcomer. */
		ret = arp_assign(bus, &device->udid, device->address);
		if (ret)
			return ret == -ENXIO ? device : ERR_PTR(ret);
		device->seen = true;
	}

	arp_for_each_device(device, bus) {
		if (!arp_may_have_become(device, &answer->udid) ||
		    !arp_address_directable(device->address))
			continue;

		ret = arp_get_udid(bus, device->address, ARP_NAKS, &other);
		if (!ret)
			continue;
		if (ret != -ENXIO)
			return ERR_PTR(ret);
		if (silent)
			return NULL;
		silent = device;
	}

	return silent;
}

/* Known devices hold their addresses before their turn comes, and whether or not it does. */
static bool arp_address_free(struct arp_bus *bus, u8 address)
{
	return !arp_reserved(address) && !test_bit(address, bus->listed) &&
	       !test_bit(address, bus->used) && !arp_holder(bus, address);
}

/* A known device gives way only to one that cannot, or that has just been confirmed there. */
static bool arp_must_move(struct arp_bus *bus, const struct arp_device *device)
{
	struct arp_device *other;

	arp_for_each_device(other, bus)
		if (other != device && other->address == device->address &&
		    (other->fixed || other->seen))
			return true;

	return test_bit(device->address, bus->listed) || !arp_address_legal(device->address);
}

/* No table reserves 0x0d to 0x0f. They come last, as directed commands cannot reach them. */
static int arp_pick_address(struct arp_bus *bus)
{
	for (int i = 0; i < ARP_ADDRESSES; i++) {
		u8 address = (ARP_FIRST_DIRECTABLE + i) % ARP_ADDRESSES;
		int ret;

		if (arp_for_prototypes(address) || !arp_address_free(bus, address))
			continue;

		/* Even an assignment that seems to fail may have been taken. */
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

static int arp_choose_address(struct arp_bus *bus, const struct arp_device *device,
			      const struct arp_answer *answer)
{
	bool fixed = device->id ? device->fixed : arp_answer_fixed(answer);

	if (bus->enumerate || fixed)
		return answer->address;

	if (device->id && !arp_must_move(bus, device))
		return device->address;

	if (arp_address_free(bus, answer->address))
		return answer->address;

	return arp_pick_address(bus);
}

/* Returns -ENXIO if the device does not take its address. */
static int arp_serve(struct arp_bus *bus, const struct arp_answer *answer)
{
	struct arp_device *device;
	int address, ret;

	if (bus->enumerate && answer->address == ARP_NO_ADDRESS) {
		arp_notify_master(bus);
		return -EADDRNOTAVAIL;
	}

	device = arp_find(bus, answer);
	if (!device)
		device = arp_find_renumbered(bus, answer);
	if (IS_ERR(device))
		return PTR_ERR(device);
	if (!device)
		device = arp_vacancy(bus);
	if (!device)
		return -ENOSPC;

	/* This is the only trace that another master's Prepare to ARP leaves. */
	if (bus->enumerate && device->id && device->seen)
		return -EALREADY;

	address = arp_choose_address(bus, device, answer);
	if (address < 0)
		return address;

	ret = arp_assign(bus, &answer->udid, address);
	if (!ret)
		arp_record(bus, device, answer, address);

	return ret;
}

/* Section 5.6.3.11, from Prepare to ARP until nobody answers. */
static int arp_pass(struct arp_bus *bus)
{
	struct arp_device *device;
	unsigned int repeats = 0;
	struct arp_answer answer;
	bool refused = false;
	ktime_t asked;
	int ret;

	arp_for_each_device(device, bus)
		device->seen = false;

	ret = arp_prepare(bus);
	if (ret)
		return ret == -ENXIO ? 0 : ret;

	asked = bus->ops->now(bus);

	for (int round = 0; round < ARP_ROUNDS; round++) {
		ktime_t before = asked;

		ret = arp_get_udid(bus, ARP_NO_ADDRESS, ARP_NAKS, &answer);
		if (ret && ret != -ENXIO)
			return ret;

		/* An enumerator may have begun meanwhile, and silenced devices that we await. */
		asked = bus->ops->now(bus);
		if (ktime_ms_delta(asked, before) > ARP_QUIET_MS)
			return -ETIME;
		if (ret)
			return 0;

		repeats = arp_udid_equal(&answer.udid, &bus->culprit.udid) ? repeats + 1 : 1;
		bus->culprit = answer;
		if (repeats > ARP_REPEATS)
			return refused ? -ECONNREFUSED : -ELOOP;

		ret = arp_serve(bus, &answer);
		refused = ret == -ENXIO;
		if (ret && !refused)
			return ret;
	}

	return -ELOOP;
}

/* Returns -ENXIO unless this very device answers at its address. */
static int arp_confirm(struct arp_bus *bus, const struct arp_device *device)
{
	struct arp_answer answer;
	int ret;

	if (!arp_address_directable(device->address))
		return -ENXIO;

	ret = arp_get_udid(bus, device->address, ARP_NAKS, &answer);
	if (ret)
		return ret;

	return arp_udid_equal(&answer.udid, &device->udid) ? 0 : -ENXIO;
}

/* Asks for the devices that did not come forward, which some fixed ones never do. */
static int arp_call_roll(struct arp_bus *bus)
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
		if (!arp_address_directable(address) || arp_holder(bus, address))
			continue;

		ret = arp_identify(bus, address);
		if (ret && ret != -ENXIO)
			return ret;
	}

	return 0;
}

/*
 * A device that cannot be silenced hides all with higher UDIDs. Those that are
 * known can be given their addresses unasked, in case they have lost them.
 * The absent ones are given up only if the room is needed.
 */
static void arp_salvage(struct arp_bus *bus, bool crowded)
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
		device->gone = ret == -ENXIO && crowded;
	}

	/* One device that gave a new UDID each time has left a row of phantoms. */
	arp_for_each_device(device, bus) {
		if (!device->fresh)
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

static int arp_check_conflicts(struct arp_bus *bus)
{
	struct arp_device *device;

	arp_for_each_device(device, bus) {
		if (device->gone || (arp_address_legal(device->address) &&
				     arp_holder(bus, device->address) == device))
			continue;

		bus->culprit.udid = device->udid;
		bus->culprit.address = device->address;
		return -EADDRINUSE;
	}

	return 0;
}

/**
 * arp_resolve() - scan the bus, and bring its devices up to date
 * @bus: the bus
 *
 * Devices that were resolved before an error stay resolved. Only a scan that
 * reaches its end or runs out of addresses marks known devices as gone.
 *
 * Return: 0, the error of a transfer, -ETIME if it was held up again and again,
 * or one of these, which are about the bus's culprit:
 * * -ENOSPC - no address is left for it
 * * -ELOOP - it never stops answering
 * * -ECONNREFUSED - it keeps refusing its address
 * * -EADDRINUSE - it cannot leave a reserved or shared address. The scan is complete.
 * * -EADDRNOTAVAIL - it has no address, and an enumerator may not give it one
 * * -EALREADY - it answered an enumerator twice
 *
 * An enumerator also fails with -EINPROGRESS if it has heard another master's commands.
 */
int arp_resolve(struct arp_bus *bus)
{
	unsigned int passes = bus->enumerate ? 1 : ARP_PASSES;
	struct arp_device *device;
	int ret;

	arp_for_each_device(device, bus) {
		device->fresh = false;
		device->gone = false;
	}

	do {
		ret = arp_pass(bus);
	} while (ret == -ETIME && --passes);

	if (!ret)
		ret = arp_call_roll(bus);
	if (!ret)
		return arp_check_conflicts(bus);

	arp_for_each_device(device, bus)
		device->gone = false;
	if (!bus->enumerate)
		arp_salvage(bus, ret == -ENOSPC);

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
	struct arp_answer answer;
	int ret;

	ret = arp_get_udid(bus, address, ARP_NAKS, &answer);
	if (ret)
		return ret;

	device = arp_holder(bus, address);
	if (!device || arp_udid_type(&answer.udid) != ARP_RANDOM ||
	    memcmp(&device->udid, &answer.udid, ARP_MODEL_SIZE))
		device = arp_find(bus, &answer);
	if (!device)
		device = arp_vacancy(bus);
	if (!device) {
		bus->culprit = answer;
		return -ENOSPC;
	}

	arp_record(bus, device, &answer, address);

	return 0;
}

/**
 * arp_follow() - learn who has an address that another master has assigned
 * @bus: the bus
 * @address: the address
 *
 * Whoever had it before is marked as gone, until it is found at another.
 *
 * Return: 0, or a negative error number.
 */
int arp_follow(struct arp_bus *bus, u8 address)
{
	struct arp_device *before = arp_holder(bus, address);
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
 * arp_changed() - look for a reason to scan
 * @bus: the bus
 *
 * This only reads, whereas a scan has each persistent device store its address.
 *
 * Return: whether a device may have come, gone or changed.
 */
bool arp_changed(struct arp_bus *bus)
{
	struct arp_answer answer;

	if (arp_get_udid(bus, ARP_NO_ADDRESS, 1, &answer) != -ENXIO)
		return true;

	for (u8 address = 0; address < ARP_ADDRESSES; address++) {
		bool held = arp_holder(bus, address);
		struct arp_device *device;
		int ret;

		if (!arp_address_directable(address) || !(held || test_bit(address, bus->listed)))
			continue;

		ret = arp_get_udid(bus, address, 1, &answer);
		if (ret == -ENXIO && !held)
			continue;

		device = ret ? NULL : arp_find(bus, &answer);
		if (!device || device->address != address)
			return true;
	}

	return false;
}

/**
 * arp_forget() - free the addresses of the devices that have gone
 * @bus: the bus
 *
 * Return: how many there were.
 */
unsigned int arp_forget(struct arp_bus *bus)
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
