/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The declarations that the files of the IEBus core share.
 */
#ifndef IEBUS_INTERNAL_H
#define IEBUS_INTERNAL_H

#include <linux/cdev.h>
#include <linux/fewwire-compat.h>
#include <linux/iebus.h>
#include <linux/mutex.h>
#include <linux/wait.h>

#define IEBUS_MAX_CONTROLLERS	256
/* How many incoming messages can be reassembled at once. */
#define IEBUS_RX_SLOTS		4

/**
 * struct iebus_rx_slot - the reassembly buffer of one incoming message
 * @assembly: how much of the message has arrived
 * @discard: the message may lack a frame. Its remaining frames are consumed, so that they are
 *	not mistaken for a new message, and then it is dropped.
 * @last_ns: the timestamp of the message's latest frame, or 0 if the slot is free
 * @msg: the header and the bytes received so far
 */
struct iebus_rx_slot {
	struct iebus_assembly assembly;
	bool discard;
	u64 last_ns;
	struct iebus_msg msg;
};

/**
 * struct iebus_subscriber - an open file or a device driver that wants received records
 * @node: in the controller's list of subscribers
 * @filter: selects the records
 * @deliver: takes one record. Called under the controller's rx_lock.
 */
struct iebus_subscriber {
	struct list_head node;
	struct iebus_filter filter;
	void (*deliver)(struct iebus_subscriber *sub, const struct iebus_msg *msg);
};

struct iebus_file;

/**
 * struct iebus_address_users - who uses one of a controller's addresses
 * @fixed: the address was set by firmware or through sysfs
 * @claims: the number of open files that have claimed the address
 * @offer_owner: the open file that made the address's latest offer, or NULL
 */
struct iebus_address_users {
	bool fixed;
	unsigned int claims;
	const struct iebus_file *offer_owner;
};

/**
 * struct iebus_controller - this machine's interface to one bus
 * @dev: "iebusN" in sysfs
 * @cdev: /dev/iebusN
 * @id: the number N
 * @bus_lock: serialises the calls to @ops, and protects @ops to @monitors
 * @ops: the controller driver's functions, or NULL once the driver has been unbound
 * @priv: the first argument of those functions
 * @suspended: the controller is asleep or shut down. Written under both @bus_lock and @rx_lock.
 * @config: the configuration in force
 * @users: the users of each address in @config, at the same index
 * @monitors: the number of subscribers that want every frame
 * @rx_lock: protects @subscribers to @record. It is never held across a call to @ops.
 * @subscribers: the open files and device drivers that receive records
 * @slots: the messages that are being reassembled
 * @after_loss: a frame has been lost since the last message was delivered
 * @tail_masters: a bit for each master whose next frame may be a tail, that is, the rest of a
 *	message whose beginning we do not have
 * @tail_until_ns: when @tail_masters expires for unicasts (index 0) and broadcasts (index 1)
 * @record: a buffer in which to build a record for the subscribers
 * @wait: where the open files wait to read or to write
 * @units_lock: protects @units and @closing
 * @units: the units that have been added
 * @closing: the controller is being removed, so no more units may be added
 * @stats: the counters, indexed by &enum iebus_stat
 */
struct iebus_controller {
	struct device dev;
	struct cdev cdev;
	int id;

	struct mutex bus_lock; /* taken after units_lock, and before rx_lock */
	const struct iebus_controller_ops *ops;
	void *priv;
	bool suspended;
	struct iebus_config config;
	struct iebus_address_users users[IEBUS_MAX_OWN];
	unsigned int monitors;

	struct mutex rx_lock; /* taken last */
	struct list_head subscribers;
	struct iebus_rx_slot slots[IEBUS_RX_SLOTS];
	bool after_loss;
	DECLARE_BITMAP(tail_masters, IEBUS_MAX_ADDRESS + 1);
	u64 tail_until_ns[2];
	struct iebus_msg record;
	wait_queue_head_t wait;

	struct mutex units_lock; /* taken first */
	struct list_head units;
	bool closing;

	atomic_long_t stats[IEBUS_STATS];
};

#define to_iebus_controller(d)	container_of(d, struct iebus_controller, dev)

/* Return 0 if the controller's ops may be called. The caller holds bus_lock. */
static inline int iebus_controller_check(struct iebus_controller *ctlr)
{
	lockdep_assert_held(&ctlr->bus_lock);

	if (!ctlr->ops)
		return -ENODEV;
	if (ctlr->suspended)
		return -ESHUTDOWN;

	return 0;
}

/* Return whether the controller's driver has been unbound. This needs no lock. */
static inline bool iebus_controller_removed(const struct iebus_controller *ctlr)
{
	return !READ_ONCE(ctlr->ops);
}

/*
 * Return the IEBUS_CLOCK_* that @hz stands for, or 0 if there is none. The data sheet rounds
 * the higher frequency to 6.29 MHz, so that value is accepted too.
 */
static inline u32 iebus_nominal_clock(u32 hz)
{
	if (hz == 6290000)
		return IEBUS_CLOCK_6291;
	if (hz == IEBUS_CLOCK_6000 || hz == IEBUS_CLOCK_6291)
		return hz;

	return 0;
}

/* core.c */
extern fewwire_bus_type iebus_bus_type;
extern dev_t iebus_devt;

/* device.c */
extern const struct device_type iebus_unit_type;

int iebus_unit_bind(struct iebus_unit *unit, const struct iebus_driver *driver);
void iebus_unit_unbind(struct iebus_unit *unit);
int iebus_unit_add(struct iebus_controller *ctlr, u32 address, const char *name,
		   struct fwnode_handle *node);
int iebus_unit_delete(struct iebus_controller *ctlr, u32 address);
int iebus_units_from_firmware(struct iebus_controller *ctlr);
void iebus_units_close(struct iebus_controller *ctlr);

/* transfer.c */
int iebus_msg_check(const struct iebus_msg *msg);
int iebus_transfer(struct iebus_controller *ctlr, struct iebus_msg *msg);

/* receive.c */
void iebus_receive_suspend(struct iebus_controller *ctlr, bool suspended);

/* config.c */
int iebus_address_index(const struct iebus_config *config, u32 address);
int iebus_set_timing(struct iebus_controller *ctlr, int mode, u32 clock_hz);
int iebus_set_reception(struct iebus_controller *ctlr, bool on);
int iebus_set_transmission(struct iebus_controller *ctlr, bool on);
int iebus_set_addresses(struct iebus_controller *ctlr, const u32 *addresses, unsigned int count);
int iebus_claim_address(struct iebus_controller *ctlr, u32 address);
void iebus_release_address(struct iebus_controller *ctlr, u32 address);
int iebus_subscribe(struct iebus_controller *ctlr, struct iebus_subscriber *sub,
		    const struct iebus_filter *filter);
void iebus_unsubscribe(struct iebus_controller *ctlr, struct iebus_subscriber *sub);
int iebus_set_offer(struct iebus_controller *ctlr, const struct iebus_file *file,
		    const struct iebus_offer *offer);
void iebus_disown_offers(struct iebus_controller *ctlr, const struct iebus_file *file);

/* sysfs.c */
extern const struct attribute_group *iebus_controller_groups[];
extern const struct attribute_group *iebus_unit_groups[];

/* chardev.c */
extern const struct file_operations iebus_fops;

#endif /* IEBUS_INTERNAL_H */
