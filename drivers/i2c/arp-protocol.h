/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The SMBus Address Resolution Protocol (SMBus 2.0, section 5.6) as a function
 * of transfers. It knows no adapter, client or lock.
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
#define ARP_NO_ADDRESS		0x7f
/* The commands below 0x20 are general. */
#define ARP_FIRST_DIRECTABLE	0x10

#define ARP_CMD_ASSIGN		0x04

#define ARP_UDID_SIZE		16
/* The UDID and an address. */
#define ARP_BLOCK_SIZE		(ARP_UDID_SIZE + 1)
#define ARP_MAX_DEVICES		112

/* A command is given up after this many NAKs, or this many other errors. */
#define ARP_NAKS		3
#define ARP_ERRORS		5

/* After so long without a general Get UDID, other masters take a resolution to be over. */
#define ARP_QUIET_MS		2000

/* As on the wire, the most significant byte first. */
struct arp_udid {
	u8 bytes[ARP_UDID_SIZE];
};

enum arp_address_type {
	ARP_FIXED,
	ARP_PERSISTENT,
	ARP_VOLATILE,
	ARP_RANDOM,
};

/* What Get UDID returns. */
struct arp_answer {
	struct arp_udid udid;
	u8 address;
};

/**
 * struct arp_device - a device that has been resolved
 * @node: in the bus's list
 * @udid: its latest UDID
 * @id: tells it from all that came before it; 0 in an unused entry
 * @address: its address
 * @fixed: it cannot be given another
 * @seen: the latest scan resolved it
 * @fresh: the latest scan was the first to do so
 * @gone: the latest scan found it missing, and arp_forget() has yet to run
 */
struct arp_device {
	struct list_head node;
	struct arp_udid udid;
	u32 id;
	u8 address;
	bool fixed;
	bool seen;
	bool fresh;
	bool gone;
};

/**
 * enum arp_transfer - the transfers that the protocol needs
 * @ARP_SEND: Send Byte of a command, with PEC
 * @ARP_READ: Block Read with PEC; fails with -EPROTO unless the count is ARP_BLOCK_SIZE
 * @ARP_WRITE: Block Write with PEC, of as many bytes
 * @ARP_PROBE: asks whether anything answers at the address that is given for a command
 * @ARP_NOTIFY: Notify ARP Master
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
 * struct arp_ops - the world outside
 * @transfer: returns 0, -ENXIO for a NAK of any byte, -EBADMSG for a bad PEC, or another error
 * @pause: waits before a transfer is repeated
 * @now: the time
 * @contested: whether another master's command has been heard within ARP_QUIET_MS
 */
struct arp_ops {
	int (*transfer)(struct arp_bus *bus, enum arp_transfer kind, u8 command, u8 *block);
	void (*pause)(struct arp_bus *bus);
	ktime_t (*now)(struct arp_bus *bus);
	bool (*contested)(struct arp_bus *bus);
};

/**
 * struct arp_bus - what a master knows of its bus
 * @ops: its transfers
 * @enumerate: another master assigns the addresses
 * @probe: look for a chip at an address before giving it away
 * @listed: the addresses of fixed devices, according to the user
 * @used: other addresses to keep clear of. The caller fills it before each
 *	scan, which adds to it.
 * @known: the known devices, the oldest first
 * @devices: the room for them
 * @last_id: the latest of their IDs
 * @culprit: the device that a scan's error is about, if it is about one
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
	struct arp_answer culprit;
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

/* arp-command.c: each fails with -ENXIO if no device takes it. */
bool arp_address_legal(u8 address);
bool arp_address_directable(u8 address);
int arp_prepare(struct arp_bus *bus);
int arp_reset(struct arp_bus *bus, u8 address);
int arp_get_udid(struct arp_bus *bus, u8 address, unsigned int naks, struct arp_answer *answer);
int arp_assign(struct arp_bus *bus, const struct arp_udid *udid, u8 address);
int arp_probe_address(struct arp_bus *bus, u8 address);
void arp_notify_master(struct arp_bus *bus);

/* arp-resolve.c */
int arp_resolve(struct arp_bus *bus);
int arp_identify(struct arp_bus *bus, u8 address);
int arp_follow(struct arp_bus *bus, u8 address);
bool arp_changed(struct arp_bus *bus);
unsigned int arp_forget(struct arp_bus *bus);

#endif /* _SMBUS_ARP_PROTOCOL_H */
