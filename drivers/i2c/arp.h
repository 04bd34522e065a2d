/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Definitions shared by the files of smbus-arp, which is the ARP master of an i2c
 * adapter. arp-protocol.h introduces the protocol and its terms.
 */
#ifndef _SMBUS_ARP_H
#define _SMBUS_ARP_H

#include <linux/i2c.h>
#include <linux/mutex.h>
#include <linux/notifier.h>
#include <linux/smbus-notify.h>
#include <linux/workqueue.h>

#include "arp-protocol.h"

/* The range of scan_interval_ms, apart from 0. */
#define ARP_INTERVAL_MIN_MS	100
#define ARP_INTERVAL_MAX_MS	3600000

/* Whether the master assigns addresses, only lists the devices, or sends no ARP commands. */
enum arp_mode {
	ARP_MODE_RESOLVE,
	ARP_MODE_ENUMERATE,
	ARP_MODE_IDLE,
	ARP_MODES
};

/**
 * struct arp_match - a rule that selects the driver for some UDIDs
 * @node: entry in &arp_master.matches, where the first match that fits is used
 * @id: distinguishes it from all earlier matches; never 0
 * @udid: the bits to compare with; zero outside @mask
 * @mask: selects the bits to compare
 * @name: the name to give the device's i2c client
 * @of_node: the node to give that client, or NULL if the match came from sysfs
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
 * struct arp_slot - the i2c client of the ARP device at one address
 * @client: the client, or NULL
 * @creator: the task that is registering the client, by which the bus notifier recognises it
 * @udid: the UDID that the client shows. Only arp_udid_set() changes it.
 * @device_id: the &arp_device.id of the device
 * @match_id: the &arp_match.id of the match that named the client, or 0
 * @own: this driver registered the client. Otherwise it existed before the device was found.
 * @has_files: the client has the UDID's sysfs files
 */
struct arp_slot {
	struct i2c_client *client;
	struct task_struct *creator;
	struct arp_udid udid;
	u32 device_id;
	u32 match_id;
	bool own;
	bool has_files;
};

/**
 * struct arp_snoop - what an enumerator has received of other masters' ARP commands
 * @client: our target at the default address, or NULL while not snooping
 * @length: how many bytes of the present command have been received
 * @command: the first of those bytes
 * @last_command: when the last command came, in jiffies
 * @assigned: the addresses from Assign Address commands that @work has yet to look up
 * @work: looks up the devices at those addresses, once the other master has finished
 */
struct arp_snoop {
	struct i2c_client *client;
	unsigned int length;
	u8 command;
	unsigned long last_command;
	DECLARE_BITMAP(assigned, ARP_ADDRESSES);
	struct delayed_work work;
};

/**
 * struct arp_master - the ARP master of one adapter
 * @client: the client at 0x61 that this driver is bound to
 * @adapter: its adapter
 * @scan_work: scans in the background, or only updates the clients
 * @poll_work: checks for changes every @interval_ms
 * @snoop: the state of snooping
 * @lock: protects the members from @bus to @status, and is held throughout a scan
 * @bus: the protocol's state
 * @mode: the mode
 * @interval_ms: the period of @poll_work, or 0 for never
 * @matches: the list of &struct arp_match
 * @last_match_id: the latest &arp_match.id
 * @listener: receives Notify ARP Master
 * @listen_wanted: the user allows @listener to be registered
 * @listening: @listener is registered
 * @snoop_wanted: the user has asked for snooping
 * @started: clients may be registered; see arp_start()
 * @stopped: the driver is being removed or shut down, and must start nothing new
 * @retries: how often a failed background scan has been retried
 * @error: the result of the latest scan
 * @status: the same as text, for sysfs
 * @scan_pending: @scan_work is to scan, and not only to update the clients
 * @slots_lock: protects @slots, @pec_on and @pec_off. The bus notifier takes it, so it must
 *	not be held while a client is registered or unregistered.
 * @slots: the clients of the devices, by address
 * @pec_on: the addresses for which the user has switched PEC on, or required it
 * @pec_off: the addresses for which the user has switched PEC off
 * @pec_required: the addresses at which PEC is enforced
 * @pec_used: the addresses that have had PEC, at which a call without it causes a warning
 * @pec_dropped: the addresses for which that warning has been logged
 * @notifier: is told when i2c clients are added and removed
 * @udid_node: entry in arp-udid.c's list of all masters
 *
 * Transfers use @pec_required, @pec_used and @pec_dropped under the i2c bus lock only, so
 * their bits are changed atomically.
 */
struct arp_master {
	struct i2c_client *client;
	struct i2c_adapter *adapter;
	struct delayed_work scan_work;
	struct delayed_work poll_work;
	struct arp_snoop snoop;

	struct mutex lock; /* see the kernel-doc above */
	struct arp_bus bus;
	enum arp_mode mode;
	unsigned int interval_ms;
	struct list_head matches;
	u32 last_match_id;
	struct smbus_notify_listener listener;
	bool listen_wanted;
	bool listening;
	bool snoop_wanted;
	bool started;
	bool stopped;
	unsigned int retries;
	int error;
	char status[128];

	atomic_t scan_pending;

	struct mutex slots_lock; /* see the kernel-doc above */
	struct arp_slot slots[ARP_ADDRESSES];
	DECLARE_BITMAP(pec_on, ARP_ADDRESSES);
	DECLARE_BITMAP(pec_off, ARP_ADDRESSES);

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
void arp_find_used_addresses(struct arp_master *arp);
struct i2c_client *arp_get_client(struct arp_master *arp, u8 address);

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
int arp_scan_and_log(struct arp_master *arp);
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

/**
 * enum arp_pec - the user's choice of packet error checking for an address
 * @ARP_PEC_OFF: clear the client's PEC flag
 * @ARP_PEC_ON: set the flag, which the client's driver may clear again
 * @ARP_PEC_AUTO: set the flag if the device's UDID offers PEC
 * @ARP_PEC_REQUIRED: use PEC in every SMBus call, whatever the flag says
 */
enum arp_pec {
	ARP_PEC_OFF,
	ARP_PEC_ON,
	ARP_PEC_AUTO,
	ARP_PEC_REQUIRED,
};

/* arp-pec.c */
int devm_arp_pec_init(struct arp_master *arp);
void arp_pec_apply(struct arp_master *arp, struct i2c_client *client);
int arp_pec_set(struct arp_master *arp, u8 address, enum arp_pec pec);

/* arp-snoop.c. The caller must hold &arp_master.lock. */
#if IS_ENABLED(CONFIG_I2C_SLAVE)
int arp_snoop_enable(struct arp_master *arp, bool on);
#else
static inline int arp_snoop_enable(struct arp_master *arp, bool on)
{
	return on ? -EOPNOTSUPP : 0;
}
#endif

/* Whether snooping has seen another master's ARP command within the last ARP_QUIET_MS. */
static inline bool arp_snoop_other_master_active(const struct arp_snoop *snoop)
{
	unsigned long last_command = READ_ONCE(snoop->last_command);

	return snoop->client && jiffies - last_command < msecs_to_jiffies(ARP_QUIET_MS);
}

/* arp-sysfs.c */
extern const struct attribute_group *arp_groups[];

/* arp-udid.c. The caller of a function that takes a slot must hold &arp_master.slots_lock. */
void arp_udid_add_master(struct arp_master *arp);
void arp_udid_remove_master(struct arp_master *arp);
void arp_udid_set(struct arp_slot *slot, const struct arp_udid *udid);
void arp_udid_expose(struct arp_slot *slot);
void arp_udid_unexpose(struct arp_slot *slot);
void arp_udid_send_change(struct arp_slot *slot);

#endif /* _SMBUS_ARP_H */
