/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The 1-Wire bus core's interface for device drivers and controller drivers.
 *
 * A transaction is a reset pulse, a ROM command that selects a device by its 64-bit ROM ID
 * ("ROM" for short), and the bytes that follow. Each bit takes one time slot. The core
 * splits a transaction into operations, which the controller performs.
 *
 * A glitch is a short low pulse caused by noise. A device mistakes it for a slot, which
 * shifts all later bits. To "watch" the line is to poll it for glitches between samples.
 *
 * "The w1 core" is the kernel's own 1-Wire subsystem, in drivers/w1.
 */
#ifndef _LINUX_ONEWIRE_H
#define _LINUX_ONEWIRE_H

#include <linux/bits.h>
#include <linux/cdev.h>
#include <linux/device.h>
#include <linux/mutex.h>
#include <linux/workqueue.h>
#include <uapi/linux/onewire.h>

/**
 * enum onewire_op_type - the operations that a controller performs
 * @ONEWIRE_OP_RESET: send a reset pulse. Fails with -ENXIO if no presence pulse follows.
 * @ONEWIRE_OP_WRITE: send write slots. Fails with -EPROTO if a 1 reads back as a 0. A
 *	controller for which reading back is slow may do so only with ONEWIRE_OP_WATCH.
 * @ONEWIRE_OP_READ: send read slots
 * @ONEWIRE_OP_SEARCH: run one search pass: for each of the 64 ROM bits, a triplet of two
 *	read slots and a write slot. Fails with -ENXIO if no device answers the first
 *	triplet, and with -EPROTO if no device answers a later one.
 */
enum onewire_op_type {
	ONEWIRE_OP_RESET,
	ONEWIRE_OP_WRITE,
	ONEWIRE_OP_READ,
	ONEWIRE_OP_SEARCH,
};

/* Use overdrive speed. Fails with -ERANGE if the controller or the wire is too slow for it. */
#define ONEWIRE_OP_OVERDRIVE	BIT(0)
/*
 * For the slots of the w1 core, whose callbacks cannot report an error and so get no retry
 * from their callers. The controller spends CPU time rather than risk a missed deadline. It
 * also does not check that a written 1 reads back as 1, because the w1 core's users may
 * write 1s in order to read.
 */
#define ONEWIRE_OP_UNATTENDED	BIT(1)
/* Poll the line between samples, if the controller can, and fail with -EPROTO on a glitch. */
#define ONEWIRE_OP_WATCH	BIT(2)
/*
 * Set by the core at standard speed if the wire has a DS2413. Below 4.5 V that part
 * needs a reset of 600 us, a presence sample no earlier than 69.6 us, a write-0 low
 * time of 62 us and slots of 67 us. A controller uses these times if it can.
 */
#define ONEWIRE_OP_LONG_SLOTS	BIT(3)

/**
 * struct onewire_timing - a part's minimum times at overdrive speed, in ns
 * @low_zero: the low time of a write-0 slot (tW0L)
 * @recovery: the time from the end of a low pulse to the next slot (tREC)
 * @slot: the time from the start of one slot to the start of the next (tSLOT)
 * @presence: the time from the end of a reset pulse to the presence sample (tMSP). The
 *	maximum is 10 us for all parts.
 *
 * A member is 0 if the default timing, which suits a DS2431, is long enough.
 */
struct onewire_timing {
	u32 low_zero;
	u32 recovery;
	u32 slot;
	u32 presence;
};

/**
 * struct onewire_op - one operation of a transaction
 * @type: the kind of operation
 * @flags: ONEWIRE_OP_OVERDRIVE and the other flags above
 * @bits: the number of slots to write or read, starting at the lowest bit of the first byte
 * @tx: the bits to write
 * @rx: the buffer for the bits that are read
 * @pullup_us: how long to apply the strong pull-up after a write, or 0
 * @path: for a search, the value to choose at each ROM bit where the devices differ. The
 *	controller replaces it with the ROM that was found.
 * @forks: set by a search to the mask of the ROM bits at which the devices differed
 * @timing: set by the core to the selected part's minimum times if the operation is at
 *	overdrive speed and the part needs more than the default, otherwise NULL. A
 *	controller that cannot meet them returns -ERANGE.
 */
struct onewire_op {
	enum onewire_op_type type;
	unsigned int flags;
	unsigned int bits;
	const u8 *tx;
	u8 *rx;
	u32 pullup_us;
	u64 path;
	u64 forks;
	const struct onewire_timing *timing;
};

/**
 * onewire_timing_suits() - check a controller's fixed overdrive timing against an operation
 * @least: the shortest times that the controller generates
 * @op: the operation
 *
 * Return: true if the times in @least are long enough for @op.
 */
static inline bool onewire_timing_suits(const struct onewire_timing *least,
					const struct onewire_op *op)
{
	const struct onewire_timing *needed = op->timing;

	return !needed || (least->low_zero >= needed->low_zero &&
			   least->recovery >= needed->recovery &&
			   least->slot >= needed->slot &&
			   least->presence >= needed->presence);
}

/**
 * struct onewire_controller_ops - what a controller driver provides
 * @run: performs one operation, without retries. Besides the errors listed at &enum
 *	onewire_op_type, it returns -EBUSY if the line is stuck, -EPROTO if the line is low
 *	between slots, and -ETIME if it missed a deadline.
 * @count: optional. Called with the number, from 0, and the result of each attempt at a
 *	transaction. The controller keeps its statistics here. It may also drive the line, to
 *	measure the rise time again after failures.
 * @congested: optional. Returns true if using the wire now would make another bus lose
 *	data.
 * @holds_overdrive: optional. Returns true if the controller and its wire are fast enough
 *	for overdrive at present. Without this callback the controller's timing is taken to be
 *	fixed, so the core stops using overdrive for a device after one -ERANGE.
 * @program_pulse: optional. Puts 12 V on the wire for 480 us, to program an EPROM.
 * @begin: optional. Called before the operations of each attempt at a message, or of one
 *	onewire_bus_lock() section. A controller whose wires share their hardware locks that
 *	hardware here.
 * @end: called after those operations, to undo @begin. Required if @begin is set.
 * @watches: true if ONEWIRE_OP_WATCH makes the controller detect a glitch anywhere in a
 *	slot
 *
 * A bridge chip's driver returns -ECOMM from @run if the bridge itself does not
 * respond.
 *
 * The callbacks may sleep. The core serialises the calls for each wire.
 */
struct onewire_controller_ops {
	int (*run)(void *priv, struct onewire_op *op);
	void (*count)(void *priv, unsigned int attempt, int result);
	bool (*congested)(void *priv);
	bool (*holds_overdrive)(void *priv);
	int (*program_pulse)(void *priv);
	void (*begin)(void *priv);
	void (*end)(void *priv);
	bool watches;
};

struct w1_master;

/**
 * struct onewire_w1_link - state shared between the bus core and the onewire-w1 module
 * @lock: held while the wire is registered with or unregistered from the w1 core, and while
 *	@master is used. It is taken before any lock of the w1 core.
 * @master: the w1 core's structure for the wire. The w1 core passes it only to the search
 *	callback, so it is NULL until the first search, which sets it without @lock.
 * @locked: the master whose bus_mutex onewire_w1_lock() has taken, or NULL
 * @holder: the task that has locked the w1 core out with onewire_w1_lock(), or NULL. Never
 *	dereferenced.
 */
struct onewire_w1_link {
	struct mutex lock; /* see above */
	struct w1_master *master;
	struct w1_master *locked;
	const struct task_struct *holder;
};

/**
 * struct onewire_controller - the master of one wire
 * @dev: "onewire-N" in sysfs and /dev
 * @id: the N in that name
 * @watches: true if ONEWIRE_WATCH detects glitches on this wire. False for a bridge chip,
 *	which reports only one sample for each slot.
 * @w1: for use by the onewire-w1 module only
 */
struct onewire_controller {
	struct device dev;
	int id;
	bool watches;
	struct onewire_w1_link w1;

	/* private: */
	struct cdev cdev;
	/* The wire belongs to the w1 core ("linux,w1"). */
	bool for_w1;
	/* The ONEWIRE_QUIRK_* flags of the devices that have a firmware node. */
	unsigned int fwnode_quirks;
	/* The system is suspended or shutting down. */
	bool halted;
	/* Held across a transaction and its retries. Protects the members up to devices_lock. */
	struct mutex bus_lock;
	/* NULL once the controller's driver has been unbound. */
	const struct onewire_controller_ops *ops;
	void *priv;
	/* Nesting count of onewire_hw_get(). It is nonzero between ops->begin() and ops->end(). */
	unsigned int hw_users;
	/* The ROM of the device that the Resume command would select, or 0. */
	u64 resume_rom;
	/* The ROM of the device that has been switched to overdrive, or 0. */
	u64 overdrive_rom;
	/* The task that sent the last reset, and so owns the transaction. Never dereferenced. */
	const struct task_struct *owner;
	/* ONEWIRE_OP_OVERDRIVE if that reset was at overdrive speed, or 0. */
	unsigned int speed_flag;
	/* The overdrive timing of the device that was last selected, or NULL for the default. */
	const struct onewire_timing *timing;
	/* Every operation is at overdrive speed, as a wire of DS28E05s requires. */
	bool overdrive_only;
	/* This transaction selected its device by a search, which saw no other device. */
	bool single_device;
	/* The ONEWIRE_QUIRK_* flags of the devices found in or since the last full search. */
	unsigned int found_quirks;
	/* Protects the list of devices. Taken before bus_lock. */
	struct mutex devices_lock;
	struct list_head devices;
	/* The controller is being removed. Set before devices_lock is taken. */
	bool closing;
	u32 search_interval_ms;
	/*
	 * Under bus_lock: the time in jiffies from which a periodic search is not deferred,
	 * and the number of searches deferred since the last one ran and in total.
	 */
	unsigned long search_deadline;
	unsigned int deferred_in_a_row;
	unsigned long deferred_searches;
	struct delayed_work search_work;
	/* The task whose operations are charged to the quota, or NULL. See quota.c. */
	struct task_struct *metered_task;
	/* The quota's leaky bucket, as a time in ns that runs ahead as the wire is used. */
	atomic64_t quota_clock;
	/* When onewire_quota_lock() took bus_lock. Protected by that lock. */
	s64 locked_at_ns;
};

/* The part supports Overdrive Match ROM, or Resume, besides the four basic ROM commands. */
#define ONEWIRE_CAN_OVERDRIVE	BIT(0)
#define ONEWIRE_CAN_RESUME	BIT(1)
/* The part's overdrive needs a wire at 5 V, so it stays off until the user enables it. */
#define ONEWIRE_OVERDRIVE_NEEDS_5V	BIT(2)

/* The pseudo family code of the one device that represents a wire given to the w1 core. */
#define ONEWIRE_FAMILY_W1	0x100

/**
 * struct onewire_device_id - a device family that a driver supports
 * @family: the family code, which is the lowest byte of the ROM
 * @abilities: ONEWIRE_CAN_* and ONEWIRE_OVERDRIVE_NEEDS_5V
 * @data: for the driver's own use
 *
 * To have its module loaded automatically, a driver also declares
 * MODULE_ALIAS("onewire:XX"), with the family code in lower-case hex.
 */
struct onewire_device_id {
	u16 family;
	u16 abilities;
	const void *data;
};

/**
 * struct onewire_device - a chip on the wire
 * @dev: named "FAMILY-SERIAL" in sysfs, as in the w1 core. Its firmware node, if any, is
 *	the child of the controller's node whose "reg" equals @rom.
 * @controller: the controller of the chip's wire
 * @rom: the chip's 64-bit ROM ID
 * @family: the chip's family code
 * @id: the matching entry of the driver's table, while a driver is bound
 */
struct onewire_device {
	struct device dev;
	struct onewire_controller *controller;
	u64 rom;
	u16 family;
	const struct onewire_device_id *id;

	/* private: */
	struct list_head node;
	/* The number of searches in a row that have not found the device. */
	unsigned int missed_searches;
	bool probe_failed;
	/* A copy of id->abilities, made when a driver is probed. */
	u16 abilities;
	/* Overdrive is allowed, provided that the part supports it. */
	bool overdrive;
	/* The number of transactions in a row that fell back to standard speed. */
	unsigned int overdrive_failures;
	/* The controller was too slow for overdrive at the last transaction. */
	bool too_slow;
	/* too_slow has been set at least once, and that has been logged. */
	bool was_too_slow;
};

#define to_onewire_device(d)	container_of_const(d, struct onewire_device, dev)

/**
 * struct onewire_driver - a 1-Wire device driver
 * @driver: the driver model's structure, of which the name must be set
 * @id_table: the supported families, ending in an empty entry
 * @probe: binds a device. A failed probe is retried after the next search.
 */
struct onewire_driver {
	struct device_driver driver;
	const struct onewire_device_id *id_table;
	int (*probe)(struct onewire_device *odev);
};

int __onewire_driver_register(struct onewire_driver *driver, struct module *owner);
void onewire_driver_unregister(struct onewire_driver *driver);

#define onewire_driver_register(driver)	__onewire_driver_register(driver, THIS_MODULE)
#define module_onewire_driver(driver) \
	module_driver(driver, onewire_driver_register, onewire_driver_unregister)

/**
 * struct onewire_message - the part of a transaction that follows the reset and ROM command
 * @tx: the function command and its arguments
 * @tx_len: bytes at @tx, at most ONEWIRE_MAX_LEN
 * @pullup_us: how long to apply the strong pull-up after @tx. The wire is blocked
 *	meanwhile.
 * @rx: the buffer for the response. Its contents are undefined after an error.
 * @rx_len: bytes to receive, at most ONEWIRE_MAX_LEN
 * @flags: any of these, which <uapi/linux/onewire.h> describes in full: ONEWIRE_REPEATABLE
 *	(a retry does no harm), ONEWIRE_CHECK_* (verify a CRC), ONEWIRE_PROVE (select the device
 *	by a search, which fails if it is absent), ONEWIRE_WATCH (poll the line for glitches)
 *	and ONEWIRE_SKIP_ROM (address all devices)
 */
struct onewire_message {
	const u8 *tx;
	size_t tx_len;
	u32 pullup_us;
	u8 *rx;
	size_t rx_len;
	unsigned int flags;
};

int onewire_transfer(struct onewire_device *odev, const struct onewire_message *msg);
int onewire_in_alarm(struct onewire_device *odev);
bool onewire_search_can_wait(struct onewire_controller *ctlr);
int onewire_search(struct onewire_controller *ctlr, unsigned int flags, u64 *roms,
		   unsigned int capacity);
int onewire_run_op(struct onewire_controller *ctlr, struct onewire_op *op);

void onewire_bus_lock(struct onewire_controller *ctlr);
void onewire_bus_unlock(struct onewire_controller *ctlr);
int onewire_transfer_locked(struct onewire_device *odev, const struct onewire_message *msg);
int onewire_run_op_locked(struct onewire_controller *ctlr, struct onewire_op *op);
int onewire_program_pulse_locked(struct onewire_controller *ctlr);

u8 onewire_crc8(const u8 *data, size_t len);
const char *devm_onewire_hwmon_name(struct onewire_device *odev, const char *part);

int onewire_w1_lock(struct onewire_controller *ctlr);
void onewire_w1_unlock(struct onewire_controller *ctlr);

/*
 * The quota limits the share of a wire's time that unprivileged users can take by reading
 * world-readable files. A caller that waits for the quota should sleep this long between
 * two calls of onewire_quota_spent().
 */
#define ONEWIRE_QUOTA_POLL_MS	10

bool onewire_quota_spent(struct onewire_controller *ctlr);
void onewire_quota_meter(struct onewire_controller *ctlr, bool on);
int onewire_quota_lock(struct onewire_controller *ctlr);
void onewire_quota_unlock(struct onewire_controller *ctlr);

struct onewire_controller *devm_onewire_controller_add(struct device *parent,
						       const struct onewire_controller_ops *ops,
						       void *priv);

#endif /* _LINUX_ONEWIRE_H */
