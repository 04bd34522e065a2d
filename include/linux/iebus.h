/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The IEBus bus type, for the drivers of controllers and of units.
 *
 * An adapter is a controller's place on a bus, and a unit is another station
 * there. A message has up to 256 bytes, and takes as many frames as it needs.
 */
#ifndef _LINUX_IEBUS_H
#define _LINUX_IEBUS_H

#include <linux/device.h>
#include <linux/mod_devicetable.h>
#include <linux/types.h>

#include <uapi/linux/iebus.h>

#define IEBUS_CLOCK_6000	6000000
#define IEBUS_CLOCK_6291	6291456
#define IEBUS_MAX_FIELDS	32
#define IEBUS_NAME_SIZE		32

/* A sender that has not gone on with a message by then has given it up. */
#define IEBUS_RESUME_NS		(500 * NSEC_PER_MSEC)

struct iebus_controller;

static inline unsigned int iebus_max_fields(unsigned int mode)
{
	return mode ? IEBUS_MAX_FIELDS : IEBUS_MAX_FIELDS / 2;
}

static inline bool iebus_control_defined(unsigned int control)
{
	return control < 16 && IEBUS_DEFINED_CONTROLS & BIT(control);
}

/* A frame's flags are IEBUS_MSG_BROADCAST, _AFTER_LOSS, _ACK_* and _OWN, and these. */
#define IEBUS_FRAME_FOR_US	BIT(16)	/* it writes to one of our addresses */
#define IEBUS_FRAME_BROKEN	BIT(17)	/* an error ended it after the bytes that it has */
#define IEBUS_FRAME_UNCONFIRMED	BIT(18)	/* the two ends may differ on its last byte */

/**
 * struct iebus_frame - one frame. See &struct iebus_msg for the members that it shares.
 * @timestamp_ns: the end of its start bit
 * @flags: see above
 * @acks: its data fields' acknowledge bits
 * @master: the master's address
 * @slave: the slave's address
 * @announced: its length field: the bytes that the message still has
 * @control: the control code
 * @len: the bytes that got through. One in doubt counts only for its receiver.
 * @fields: its data fields
 * @data: the bytes
 */
struct iebus_frame {
	u64 timestamp_ns;
	u32 flags;
	u32 acks;
	u16 master;
	u16 slave;
	u16 announced;
	u8 control;
	u8 len;
	u8 fields;
	u8 data[IEBUS_MAX_FIELDS];
};

/**
 * struct iebus_config - what a controller is to do
 * @mode: 0 or 1
 * @clock_hz: IEBUS_CLOCK_6000 or IEBUS_CLOCK_6291
 * @monitor: report every frame
 * @no_reception: refuse writes, as a full slave does, and take no broadcasts
 * @no_transmission: refuse data reads, and say so in the status. Offers are kept.
 * @count: addresses to answer to. With none and no monitor, it may rest.
 * @addresses: those. One that stays keeps its lock and its offer if it can.
 */
struct iebus_config {
	u8 mode;
	u32 clock_hz;
	bool monitor;
	bool no_reception;
	bool no_transmission;
	unsigned int count;
	u16 addresses[IEBUS_MAX_OWN];
};

/**
 * struct iebus_controller_ops - a controller's driver
 * @abilities: IEBUS_CAN_*
 * @max_addresses: how many it can answer to at once
 * @configure: applies a configuration, or fails and keeps the old one. -EDOM says that
 *	the mode is too fast. Unless firmware has named it, mode 0 is then tried at first.
 * @send_frame: is master of one frame, which has its header and for a write its
 *	@announced and as many bytes as fit. Tries again after lost arbitrations
 *	as often as told. Leaves in the frame what happened, also after a failure.
 *	Running out of data fields is no error.
 * @transfer: instead of @send_frame, is master of a whole message. Sets its
 *	@timestamp_ns and @len, and for a read its @data.
 * @offer: puts up data for a master to read from an address, or with a length of
 *	0 withdraws it. Returns -EBUSY if a master has begun on the last.
 * @has_offer: optional; whether an address's offer is yet to be read. Without it, an offer
 *	keeps other files out even after that.
 * @get_lock: returns who has locked an address, or -ENOENT if nobody has
 * @unlock: ends that lock
 *
 * The core checks the arguments, and makes one call at a time. All may sleep.
 * Documentation/iebus.md lists the errors of a transfer.
 */
struct iebus_controller_ops {
	u32 abilities;
	unsigned int max_addresses;
	int (*configure)(void *priv, const struct iebus_config *config);
	int (*send_frame)(void *priv, struct iebus_frame *frame, unsigned int retries);
	int (*transfer)(void *priv, struct iebus_msg *msg);
	int (*offer)(void *priv, u16 address, const u8 *data, size_t len);
	bool (*has_offer)(void *priv, u16 address);
	int (*get_lock)(void *priv, u16 address);
	int (*unlock)(void *priv, u16 address);
};

enum iebus_stat {
	IEBUS_RX_FRAMES,
	IEBUS_RX_MESSAGES,
	IEBUS_TX_MESSAGES,
	IEBUS_TX_ERRORS,
	IEBUS_ARBITRATIONS_LOST,
	IEBUS_PARITY_ERRORS,
	IEBUS_TIMING_ERRORS,
	IEBUS_CUT_FRAMES,
	IEBUS_MISSED_FRAMES,
	IEBUS_OVERRUNS,
	IEBUS_ABANDONED_MESSAGES,
	IEBUS_STATS
};

struct iebus_controller *devm_iebus_controller_alloc(struct device *parent,
					       const struct iebus_controller_ops *ops, void *priv);
int devm_iebus_controller_add(struct iebus_controller *ctlr);
const char *iebus_controller_name(const struct iebus_controller *ctlr);
void iebus_controller_suspend(struct iebus_controller *ctlr);
void iebus_controller_resume(struct iebus_controller *ctlr);
int iebus_config_from_firmware(struct device *parent, struct iebus_config *config);
void iebus_frame_received(struct iebus_controller *ctlr, const struct iebus_frame *frame);
void iebus_offer_taken(struct iebus_controller *ctlr, const struct iebus_frame *frame);
void iebus_count(struct iebus_controller *ctlr, enum iebus_stat stat);

/**
 * struct iebus_assembly - how far a message of several frames has come
 * @total: its bytes, or 0 before its first frame
 * @done: those that have arrived
 * @unconfirmed: its sender may think that the last of them has not
 */
struct iebus_assembly {
	u16 total;
	u16 done;
	union {
		bool unconfirmed;
		bool doubt;
	};
};

bool iebus_assemble(struct iebus_assembly *assembly, u8 *data, const struct iebus_frame *frame);

/**
 * struct iebus_unit - another station on the bus
 * @dev: its device
 * @controller: the adapter that reaches it
 * @address: its address
 * @name: what drivers match
 */
struct iebus_unit {
	struct device dev;
	union {
		struct iebus_controller *controller;
		struct iebus_controller *adapter;
	};
	u16 address;
	char name[IEBUS_NAME_SIZE];
};

#define to_iebus_unit(d)	container_of_const(d, struct iebus_unit, dev)

/**
 * struct iebus_driver - a driver of units
 * @driver: its name and its of_match_table
 * @names: the units that it takes by name, ending with NULL
 * @monitor: whether @receive wants all of the unit's frames, if the adapter can
 *	monitor. Otherwise it gets the messages that reach the adapter's addresses.
 * @probe: binds a unit
 * @remove: optional; @receive is no longer called
 * @receive: optional; takes what the unit has sent as master. It may sleep, but
 *	must not wait for the adapter.
 */
struct iebus_driver {
	struct device_driver driver;
	const char *const *names;
	bool monitor;
	int (*probe)(struct iebus_unit *unit);
	void (*remove)(struct iebus_unit *unit);
	void (*receive)(struct iebus_unit *unit, const struct iebus_msg *msg);
};

int __iebus_driver_register(struct iebus_driver *driver, struct module *owner);
void iebus_driver_unregister(struct iebus_driver *driver);

#define iebus_driver_register(driver)	__iebus_driver_register(driver, THIS_MODULE)
#define module_iebus_driver(driver) \
	module_driver(driver, iebus_driver_register, iebus_driver_unregister)

int iebus_unit_write(struct iebus_unit *unit, u8 control, const void *data, size_t len);
int iebus_unit_read(struct iebus_unit *unit, u8 control, void *data, size_t size);

/*
 * Aliases for drivers that call a controller an "adapter". Do not use them in new code.
 * The members iebus_unit.adapter and iebus_assembly.doubt are aliases too. They are in
 * unions above, because a macro with so common a name would break unrelated code.
 */
#define iebus_adapter			iebus_controller
#define iebus_adapter_ops		iebus_controller_ops
#define devm_iebus_adapter_alloc	devm_iebus_controller_alloc
#define devm_iebus_adapter_register	devm_iebus_controller_add
#define iebus_adapter_name		iebus_controller_name
#define iebus_adapter_suspend		iebus_controller_suspend
#define iebus_adapter_resume		iebus_controller_resume
#define IEBUS_FRAME_DOUBT		IEBUS_FRAME_UNCONFIRMED

#endif /* _LINUX_IEBUS_H */
