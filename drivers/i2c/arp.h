/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The ARP master of one adapter.
 */
#ifndef _SMBUS_ARP_H
#define _SMBUS_ARP_H

#include <linux/i2c.h>
#include <linux/mutex.h>
#include <linux/notifier.h>
#include <linux/smbus-notify.h>
#include <linux/workqueue.h>

#include "arp-protocol.h"

#define ARP_INTERVAL_MIN_MS	100
#define ARP_INTERVAL_MAX_MS	3600000

enum arp_mode {
	ARP_MODE_RESOLVE,
	ARP_MODE_ENUMERATE,
	ARP_MODE_IDLE,
	ARP_MODES
};

/**
 * struct arp_match - names the driver for some UDIDs
 * @node: in the master's list, where the first that fits wins
 * @id: tells it from all that came before it; never 0
 * @udid: the bits to compare with; zero outside @mask
 * @mask: which of them count
 * @name: for the client
 * @of_node: for the client; NULL if the match came through sysfs
 */
struct arp_match {
	struct list_head node;
	u32 id;
	struct arp_udid udid;
	struct arp_udid mask;
	char name[I2C_NAME_SIZE];
	struct device_node *of_node;
};

/**
 * struct arp_slot - the client of the device at one address
 * @client: the client, or NULL
 * @creator: the task that is registering it
 * @udid: what it shows; changed by arp_udid_set() only
 * @device_id: the device's ID
 * @match_id: the ID of the match that named it, or 0
 * @own: we registered it. Otherwise it was there before the device was found.
 * @shown: it has the UDID's files
 */
struct arp_slot {
	struct i2c_client *client;
	struct task_struct *creator;
	struct arp_udid udid;
	u32 device_id;
	u32 match_id;
	bool own;
	bool shown;
};

/**
 * struct arp_snoop - what an enumerator hears of other masters' commands
 * @client: the target at the default address, or NULL
 * @length: the bytes of the present command so far
 * @command: the first of them
 * @heard: when, in jiffies, the last command came
 * @assigned: the addresses in Assign Address commands that have yet to be followed
 * @work: follows them once the bus is quiet
 */
struct arp_snoop {
	struct i2c_client *client;
	unsigned int length;
	u8 command;
	unsigned long heard;
	DECLARE_BITMAP(assigned, ARP_ADDRESSES);
	struct delayed_work work;
};

struct arp_master {
	struct i2c_client *client;
	struct i2c_adapter *adapter;
	struct delayed_work scan_work;
	struct delayed_work poll_work;
	struct arp_snoop snoop;

	/* Guards the members down to the next lock, and is held throughout a scan. */
	struct mutex lock;
	struct arp_bus bus;
	enum arp_mode mode;
	unsigned int interval_ms;
	struct list_head matches;
	u32 last_match_id;
	struct smbus_notify_listener listener;
	bool listen;
	bool listening;
	bool may_snoop;
	/* Clients may be registered, and no longer may. */
	bool started;
	bool stopped;
	unsigned int retries;
	int error;
	char status[128];

	/* The scan work is to scan, and not just to update the clients. */
	atomic_t scan_wanted;

	/* Guards the members below. The notifier takes it, so clients come and go outside it. */
	struct mutex slots_lock;
	struct arp_slot slots[ARP_ADDRESSES];
	DECLARE_BITMAP(pec_on, ARP_ADDRESSES);
	DECLARE_BITMAP(pec_off, ARP_ADDRESSES);

	/* Used under the bus's lock too, so their bits change atomically. */
	DECLARE_BITMAP(pec_required, ARP_ADDRESSES);
	DECLARE_BITMAP(pec_used, ARP_ADDRESSES);
	DECLARE_BITMAP(pec_dropped, ARP_ADDRESSES);

	struct notifier_block notifier;
	struct list_head udid_node;
};

/* arp-adapter.c */
extern const struct arp_ops arp_adapter_ops;
bool arp_adapter_capable(struct i2c_adapter *adapter);

/* arp-lookup.c */
void arp_adapter_find_used(struct arp_master *arp);
struct i2c_client *arp_adapter_get_client(struct arp_master *arp, u8 address);

/* arp-client.c */
int arp_clients_init(struct arp_master *arp);
void arp_clients_exit(struct arp_master *arp);
int arp_clients_update(struct arp_master *arp);

/* arp-scan.c */
extern struct workqueue_struct *arp_workqueue;
extern const char * const arp_mode_names[ARP_MODES];
void arp_scan_init(struct arp_master *arp);
void arp_scan_stop(struct arp_master *arp);
void arp_scan_resume(struct arp_master *arp);
/* The caller of these must hold &arp_master.lock. */
int arp_scan(struct arp_master *arp);
int arp_scan_address(struct arp_master *arp, u8 address);
int arp_set_mode(struct arp_master *arp, enum arp_mode mode);
int arp_set_interval(struct arp_master *arp, unsigned int ms);
int arp_set_listen(struct arp_master *arp, bool listen);
int arp_set_snoop(struct arp_master *arp, bool snoop);

/* arp-match.c */
int arp_matches_from_firmware(struct arp_master *arp);
void arp_matches_free(struct arp_master *arp);
int arp_match_add(struct arp_master *arp, const char *text);
int arp_match_delete(struct arp_master *arp, const char *text);
const struct arp_match *arp_match_find(struct arp_master *arp, const struct arp_udid *udid);

enum arp_pec {
	ARP_PEC_OFF,
	ARP_PEC_ON,
	ARP_PEC_AUTO,
	ARP_PEC_REQUIRED,
};

/* arp-pec.c */
int devm_arp_pec_init(struct arp_master *arp);
void arp_apply_pec(struct arp_master *arp, struct i2c_client *client);
int arp_clients_set_pec(struct arp_master *arp, u8 address, enum arp_pec pec);

/* arp-snoop.c: these need the master's lock. */
#if IS_ENABLED(CONFIG_I2C_SLAVE)
int arp_snoop_switch(struct arp_master *arp, bool on);
#else
static inline int arp_snoop_switch(struct arp_master *arp, bool on)
{
	return on ? -EOPNOTSUPP : 0;
}
#endif

static inline bool arp_snoop_contested(const struct arp_snoop *snoop)
{
	unsigned long heard = READ_ONCE(snoop->heard);

	return snoop->client && jiffies - heard < msecs_to_jiffies(ARP_QUIET_MS);
}

/* arp-sysfs.c */
extern const struct attribute_group *arp_groups[];

/* arp-udid.c: those that take a slot need the slots' lock. */
void arp_udid_register(struct arp_master *arp);
void arp_udid_unregister(struct arp_master *arp);
void arp_udid_set(struct arp_slot *slot, const struct arp_udid *udid);
void arp_udid_show(struct arp_slot *slot);
void arp_udid_hide(struct arp_slot *slot);
void arp_udid_announce(struct arp_slot *slot);

#endif /* _SMBUS_ARP_H */
