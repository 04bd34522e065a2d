/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The interface of the IEBus core to controller drivers and device drivers.
 *
 * A controller is this machine's interface to a bus, and answers to addresses of its own.
 * A unit is the specification's word for a device on the bus. Any unit can be master or
 * slave. A message has up to 256 bytes, and is sent in as many frames as it needs. An offer
 * is a message that waits at one of our addresses for another master to read it. A master can
 * lock a slave's address, which keeps other masters out until its message is complete.
 *
 * Section and table numbers in the IEBus drivers refer to NEC's data sheet for the
 * uPD72042A and uPD72042B, whose chapter 2 describes the protocol.
 */
#ifndef _LINUX_IEBUS_H
#define _LINUX_IEBUS_H

#include <linux/device.h>
#include <linux/mod_devicetable.h>
#include <linux/types.h>

#include <uapi/linux/iebus.h>

/* The two crystal frequencies that a bus can use, in Hz. */
#define IEBUS_CLOCK_6000	6000000
#define IEBUS_CLOCK_6291	6291456
/* The most data fields in a frame, in any mode. A data field carries one byte. */
#define IEBUS_MAX_FIELDS	32
#define IEBUS_NAME_SIZE		32

/*
 * The time within which the next frame must resume an unfinished message. After it, the message
 * counts as abandoned.
 */
#define IEBUS_RESUME_NS		(500 * NSEC_PER_MSEC)

struct iebus_controller;

/* Return the most data fields that a frame can have in @mode (table 2-1). */
static inline unsigned int iebus_max_fields(unsigned int mode)
{
	return mode ? IEBUS_MAX_FIELDS : IEBUS_MAX_FIELDS / 2;
}

static inline bool iebus_control_defined(unsigned int control)
{
	return control < 16 && IEBUS_DEFINED_CONTROLS & BIT(control);
}

/* The frame writes to one of our addresses. */
#define IEBUS_FRAME_FOR_US	BIT(16)
/* An error ended the frame. The bytes that it holds arrived before the error. */
#define IEBUS_FRAME_BROKEN	BIT(17)
/*
 * The frame broke in the parity or acknowledge bit of a byte, so sender and receiver may
 * disagree on whether that byte was transferred.
 */
#define IEBUS_FRAME_UNCONFIRMED	BIT(18)

/**
 * struct iebus_frame - one frame on the bus
 * @timestamp_ns: CLOCK_MONOTONIC at the end of the start bit
 * @flags: IEBUS_FRAME_*, IEBUS_MSG_BROADCAST, IEBUS_MSG_AFTER_LOSS, IEBUS_MSG_ACK_* and
 *	IEBUS_MSG_OWN
 * @acks: bit N is set if data field N was acknowledged
 * @master: the master address
 * @slave: the slave address
 * @announced: the data-length field: the bytes left in the message, counting this frame's
 * @control: the control code
 * @len: the number of bytes transferred. The receiver counts an unconfirmed byte, and the
 *	sender does not.
 * @fields: the number of data fields, including those whose byte was refused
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
 * struct iebus_config - the configuration of a controller
 * @mode: the communication mode, 0 or 1
 * @clock_hz: IEBUS_CLOCK_6000 or IEBUS_CLOCK_6291
 * @monitor: report every frame on the bus, not only the frames for our addresses
 * @no_reception: refuse writes, like a slave whose buffer is full, and ignore broadcasts
 * @no_transmission: refuse data reads, and show that in the slave status. Offers are kept.
 * @count: the number of @addresses. If it is 0 and @monitor is off, the controller may stop.
 * @addresses: the addresses to answer to. An address that was in the previous configuration
 *	keeps its lock and its offer, if the hardware allows that.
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
 * struct iebus_controller_ops - what a controller driver provides
 * @abilities: IEBUS_CAN_*
 * @max_addresses: how many addresses the controller can answer to at once
 * @configure: applies a configuration, or fails and keeps the old one. -EDOM means that the
 *	mode is too fast for the machine. During registration the core then tries mode 0,
 *	unless firmware has specified the mode.
 * @send_frame: sends one frame as master. The core fills in the addresses, the control code
 *	and the flags, and for a write the announced length and as many bytes as fit. The
 *	driver retries up to "retries" times after losing arbitration. It updates the frame
 *	with the result, even on failure. Running out of data fields is not an error.
 * @transfer: sends a whole message as master. Sets the message's timestamp_ns and len, and
 *	for a read its data. A driver provides either this or @send_frame.
 * @offer: sets the data that a master can read from an address, or withdraws it if the
 *	length is 0. Returns -EBUSY if a master has begun to read the previous offer.
 * @has_offer: optional. Returns whether an address has an offer that is still unread.
 *	Without it, other files cannot replace an offer even after it has been read.
 * @get_lock: returns the master that has locked an address, or -ENOENT if it is not locked
 * @unlock: ends the lock on an address
 *
 * The core checks the arguments, and makes one call at a time. All calls may sleep.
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

/* The counters in sysfs. Documentation/ABI/testing/sysfs-bus-iebus describes each. */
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
						     const struct iebus_controller_ops *ops,
						     void *priv);
int devm_iebus_controller_add(struct iebus_controller *ctlr);
const char *iebus_controller_name(const struct iebus_controller *ctlr);
void iebus_controller_suspend(struct iebus_controller *ctlr);
void iebus_controller_resume(struct iebus_controller *ctlr);
int iebus_config_from_firmware(struct device *parent, struct iebus_config *config);
void iebus_frame_received(struct iebus_controller *ctlr, const struct iebus_frame *frame);
void iebus_offer_taken(struct iebus_controller *ctlr, const struct iebus_frame *frame);
void iebus_count(struct iebus_controller *ctlr, enum iebus_stat stat);

/**
 * struct iebus_assembly - the progress of a message that takes several frames
 * @total: the length of the message, or 0 before its first frame
 * @done: the number of bytes that have arrived
 * @unconfirmed: the sender may have missed the acknowledge of the last byte that arrived,
 *	and may send that byte again
 * @doubt: an alias of @unconfirmed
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
 * struct iebus_unit - another device on the bus
 * @dev: "N-ADDRESS" in sysfs
 * @controller: the controller through which the unit is reached
 * @adapter: an alias of @controller
 * @address: the unit's 12-bit address
 * @name: the name that drivers match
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
 * struct iebus_driver - a device driver for units
 * @driver: the driver's name, and its of_match_table if it has one
 * @names: the names of the units that the driver supports, ending with NULL
 * @monitor: pass every frame that the unit sends to @receive, if the controller can monitor.
 *	Otherwise @receive gets only the unit's messages to the controller's own addresses.
 * @probe: binds a unit
 * @remove: optional. Unbinds a unit. Calls to @receive have stopped by then.
 * @receive: optional. Handles a frame or message that the unit has sent as master. It may
 *	sleep, but it runs under the controller's receive lock and so must not start a transfer
 *	or wait for one.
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
#define IEBUS_FRAME_DOUBT		IEBUS_FRAME_UNCONFIRMED

struct iebus_adapter *devm_iebus_adapter_alloc(struct device *parent,
					       const struct iebus_adapter_ops *ops, void *priv);
int devm_iebus_adapter_register(struct iebus_adapter *adap);
const char *iebus_adapter_name(const struct iebus_adapter *adap);
void iebus_adapter_suspend(struct iebus_adapter *adap);
void iebus_adapter_resume(struct iebus_adapter *adap);

#endif /* _LINUX_IEBUS_H */
