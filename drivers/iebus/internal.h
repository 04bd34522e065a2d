/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef IEBUS_INTERNAL_H
#define IEBUS_INTERNAL_H

#include <linux/cdev.h>
#include <linux/fewwire-compat.h>
#include <linux/iebus.h>
#include <linux/mutex.h>
#include <linux/wait.h>

#define IEBUS_MAX_CONTROLLERS	256
#define IEBUS_RX_SLOTS		4

/* A message on its way to us. It is free while @last_ns is 0. */
struct iebus_rx_slot {
	struct iebus_assembly assembly;
	bool discard;
	u64 last_ns;
	struct iebus_msg msg;
};

/* A file or a unit's driver. deliver() is called under the adapter's rx_lock. */
struct iebus_subscriber {
	struct list_head node;
	struct iebus_filter filter;
	void (*deliver)(struct iebus_subscriber *sub, const struct iebus_msg *msg);
};

struct iebus_file;

/* Why the adapter answers to an address, and which open file made its latest offer. */
struct iebus_address_users {
	bool fixed;
	unsigned int claims;
	const struct iebus_file *offer_owner;
};

/**
 * struct iebus_controller - a controller's place on a bus
 * @dev: its device
 * @cdev: /dev/iebusN
 * @id: that N
 * @ops: the controller's driver
 * @priv: its first argument
 * @bus_lock: orders the calls to @ops, and guards the next five
 * @gone: @ops must not be called any more
 * @suspended: nor for the time being. It changes under both locks.
 * @config: what the controller is doing
 * @users: for each of its addresses
 * @monitors: the subscribers that want every frame
 * @rx_lock: guards the next six. It is never held over a call to @ops.
 * @subscribers: the files and drivers that receive
 * @slots: unfinished messages
 * @after_loss: a frame has been lost since the last message was delivered
 * @tail_masters: the masters whose next frame may be the rest of a message that we lack
 * @tail_until_ns: until when that holds for unicasts, and for broadcasts
 * @record: room to build one for the subscribers
 * @wait: for the files
 * @units_lock: guards the next two
 * @units: the units
 * @closing: no more may be added
 * @stats: the counters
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

/* Returns 0 if the controller's driver may be called. */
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

/* Returns the clock that @hz stands for, or 0. The data sheet calls the higher one 6.29 MHz. */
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

/* unit.c */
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
