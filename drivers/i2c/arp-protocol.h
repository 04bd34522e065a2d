/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The SMBus Address Resolution Protocol (SMBus 2.0, section 5.6), independent of the i2c
 * core. It reaches the bus only through &struct arp_ops and takes no locks, so KUnit can
 * drive it.
 *
 * Each ARP device has a 128-bit Unique Device Identifier (UDID). A scan sends Prepare to
 * ARP, and then Get UDID and Assign Address for one device after another. A general
 * command is for all devices, and a directed command for the device at one address. An
 * enumerator is a master that only lists the devices, while another master assigns their
 * addresses. A device is "resolved" once it has acknowledged Assign Address.
 */
#ifndef _SMBUS_ARP_PROTOCOL_H
#define _SMBUS_ARP_PROTOCOL_H

#include <linux/bitmap.h>
#include <linux/ktime.h>
#include <linux/limits.h>
#include <linux/list.h>
#include <linux/string.h>
#include <linux/types.h>

#define ARP_ADDRESSES		128
#define ARP_HOST_ADDRESS	0x08
#define ARP_DEFAULT_ADDRESS	0x61
/* What a device reports if it has no address. As an argument, it selects a general command. */
#define ARP_NO_ADDRESS		0x7f
/*
 * The lowest address that a directed command can reach. Such a command is the address
 * shifted left by one, and the codes below 0x20 are general commands.
 */
#define ARP_FIRST_DIRECTABLE	0x10

#define ARP_CMD_ASSIGN		0x04

#define ARP_UDID_SIZE		16
/* The data of Get UDID and of Assign Address: a UDID and an address. */
#define ARP_BLOCK_SIZE		(ARP_UDID_SIZE + 1)
#define ARP_MAX_DEVICES		112

/* A command fails after this many NAKs, or this many other errors. */
#define ARP_MAX_NAKS		3
#define ARP_MAX_ERRORS		5

/*
 * After this long without a general Get UDID, other masters may assume that a scan is
 * over (sections 5.6.3.10 and 5.6.3.13).
 */
#define ARP_QUIET_MS		2000

/* A UDID in wire order, the most significant byte first (section 5.6.1). */
struct arp_udid {
	u8 bytes[ARP_UDID_SIZE];
};

/* The address type in the top two bits of a UDID (section 5.6.1.1). */
enum arp_address_type {
	ARP_FIXED,
	ARP_PERSISTENT,
	ARP_VOLATILE,
	ARP_RANDOM,
};

/* A device's reply to Get UDID. */
struct arp_reply {
	struct arp_udid udid;
	u8 address;
};

/**
 * struct arp_device - a known device, which has been resolved
 * @node: entry in &arp_bus.known
 * @udid: its latest UDID
 * @id: distinguishes it from earlier devices in the same entry of &arp_bus.devices; 0 if
 *	the entry is unused
 * @address: its address
 * @fixed: its address cannot be changed
 * @seen: the latest scan resolved it
 * @is_new: the latest scan was the first to resolve it
 * @gone: the latest scan found it missing, and arp_remove_gone() has yet to remove it
 */
struct arp_device {
	struct list_head node;
	struct arp_udid udid;
	u32 id;
	u8 address;
	bool fixed;
	bool seen;
	bool is_new;
	bool gone;
};

/**
 * enum arp_transfer - the kinds of transfer that the protocol needs
 * @ARP_SEND: Send Byte of a command, with PEC
 * @ARP_READ: Block Read with PEC. It fails with -EPROTO unless the count is ARP_BLOCK_SIZE.
 * @ARP_WRITE: Block Write of ARP_BLOCK_SIZE bytes, with PEC
 * @ARP_PROBE: check whether any chip answers at an address, which is passed as the command
 * @ARP_NOTIFY: Notify ARP Master (section 5.6.3.8)
 */
enum arp_transfer {
	ARP_SEND,
	ARP_READ,
	ARP_WRITE,
	ARP_PROBE,
	ARP_NOTIFY,
};

struct arp_bus;

/**
 * struct arp_ops - how the protocol reaches the bus and the time
 * @transfer: make one transfer. Returns 0, -ENXIO for a NAK of any byte, -EBADMSG for a bad
 *	PEC, or another error.
 * @backoff: wait before a transfer is retried
 * @now: return the time
 * @other_master_active: whether another master has sent an ARP command within ARP_QUIET_MS
 */
struct arp_ops {
	int (*transfer)(struct arp_bus *bus, enum arp_transfer kind, u8 command, u8 *block);
	void (*backoff)(struct arp_bus *bus);
	ktime_t (*now)(struct arp_bus *bus);
	bool (*other_master_active)(struct arp_bus *bus);
};

/**
 * struct arp_bus - what an ARP master knows about its bus
 * @ops: access to the bus
 * @enumerate: act as an enumerator, since another master assigns the addresses
 * @probe: check that no chip answers at an address before assigning it
 * @listed: the addresses that the user has listed as those of fixed devices
 * @used: other addresses that must not be assigned. The caller fills this in before each
 *	scan, and the scan adds to it.
 * @known: the list of known devices, the oldest first
 * @devices: storage for the known devices
 * @last_id: the latest &arp_device.id
 * @failed: after a scan's error that concerns one device, that device. During a scan it is
 *	the latest reply, good or bad.
 */
struct arp_bus {
	const struct arp_ops *ops;
	bool enumerate;
	bool probe;
	DECLARE_BITMAP(listed, ARP_ADDRESSES);
	DECLARE_BITMAP(used, ARP_ADDRESSES);
	struct list_head known;
	struct arp_device devices[ARP_MAX_DEVICES];
	u32 last_id;
	struct arp_reply failed;
};

static inline void arp_bus_init(struct arp_bus *bus, const struct arp_ops *ops)
{
	bus->ops = ops;
	INIT_LIST_HEAD(&bus->known);
}

#define arp_for_each_device(device, bus)	list_for_each_entry(device, &(bus)->known, node)

/* Return the ID that follows @id. IDs skip 0, which means "none". */
static inline u32 arp_next_id(u32 id)
{
	return id == U32_MAX ? 1 : id + 1;
}

static inline enum arp_address_type arp_udid_type(const struct arp_udid *udid)
{
	return udid->bytes[0] >> 6;
}

static inline bool arp_udid_offers_pec(const struct arp_udid *udid)
{
	return udid->bytes[0] & BIT(0);
}

static inline bool arp_udid_equal(const struct arp_udid *a, const struct arp_udid *b)
{
	return !memcmp(a, b, sizeof(*a));
}

/* arp-command.c. Each command fails with -ENXIO if no device acknowledges it. */
bool arp_address_legal(u8 address);
bool arp_address_directable(u8 address);
int arp_prepare(struct arp_bus *bus);
int arp_reset(struct arp_bus *bus, u8 address);
int arp_get_udid(struct arp_bus *bus, u8 address, unsigned int naks, struct arp_reply *reply);
int arp_assign(struct arp_bus *bus, const struct arp_udid *udid, u8 address);
int arp_probe_address(struct arp_bus *bus, u8 address);
void arp_notify_master(struct arp_bus *bus);

/* arp-resolve.c */
int arp_resolve(struct arp_bus *bus);
int arp_identify(struct arp_bus *bus, u8 address);
int arp_track_assignment(struct arp_bus *bus, u8 address);
bool arp_changed(struct arp_bus *bus);
unsigned int arp_remove_gone(struct arp_bus *bus);

#endif /* _SMBUS_ARP_PROTOCOL_H */
