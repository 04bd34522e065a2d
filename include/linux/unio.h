/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The UNI/O bus: the interface for device drivers and controller drivers.
 *
 * UNI/O is Microchip's single-wire bus. A command consists of a start header, a device
 * address, and bytes in either direction. After each byte the master sends a MAK (master
 * acknowledge) to continue or a NoMAK to end the command, and the device answers with a SAK
 * (slave acknowledge). A missing SAK is called a NoSAK. Hold is an optional feature that
 * lets the master pause a command between two bytes.
 *
 * A standby pulse is a long high level that resets every device's bus interface. A poll is a
 * command that ends after the address, to see whether a device answers. A scan polls a range
 * of addresses.
 */
#ifndef _LINUX_UNIO_H
#define _LINUX_UNIO_H

#include <linux/cdev.h>
#include <linux/device.h>
#include <linux/fewwire-limits.h>
#include <linux/mutex.h>
#include <linux/workqueue.h>
#include <uapi/linux/unio.h>

#define UNIO_NAME_SIZE		32

/*
 * A flag for unio_transfer(): send the command even if the caller has a fatal signal
 * pending. Use it for a command that returns a device to a safe state.
 */
#define UNIO_CLEANUP		0x8000
/*
 * A flag for unio_transfer(): repeating the command gives the same answer, so the
 * controller may run it twice and compare the answers to detect noise. UNIO_REPEATABLE
 * promises less: only that repeating the command does no harm.
 */
#define UNIO_SAME_ANSWER	0x4000

/**
 * struct unio_command - one command, from its start header to its NoMAK
 * @addr: the device's address, as on the wire
 * @flags: UNIO_REPEATABLE, UNIO_HOLD and UNIO_SAME_ANSWER
 * @tx: the command byte and what follows it
 * @tx_len: the number of bytes at @tx, at most UNIO_MAX_LEN. 0 polls the address.
 * @rx: the buffer for the answer. Its contents are undefined after an error.
 * @rx_len: the number of bytes to receive, at most UNIO_MAX_LEN
 */
struct unio_command {
	u16 addr;
	u16 flags;
	const u8 *tx;
	size_t tx_len;
	u8 *rx;
	size_t rx_len;
};

/**
 * enum unio_reach - how far an attempt at a command got, which decides whether to retry
 * @UNIO_REACHED_NOBODY: no device has acknowledged the address
 * @UNIO_REACHED_DEVICE: a device has acknowledged the address, but has not been sent a
 *	complete command byte
 * @UNIO_REACHED_COMMAND: the device may have acted on the command
 */
enum unio_reach {
	UNIO_REACHED_NOBODY,
	UNIO_REACHED_DEVICE,
	UNIO_REACHED_COMMAND,
};

/**
 * struct unio_attempt - one attempt at a command
 * @number: the number of earlier attempts at this command
 * @reach: how far the attempt got. The core sets it to %UNIO_REACHED_NOBODY, and the
 *	controller updates it.
 * @noisy: set by the controller if it has seen noise recently. Noise can make a device
 *	ignore a command, so the core then retries an unanswered address more often.
 */
struct unio_attempt {
	unsigned int number;
	enum unio_reach reach;
	bool noisy;
};

/**
 * struct unio_controller_ops - what a controller driver provides
 * @transfer: makes one attempt at a command that the core has validated, with a standby
 *	pulse before it if one is needed. Returns 0, -ENXIO for a NoSAK after the address,
 *	-EREMOTEIO for a later NoSAK, -EPROTO for a malformed bit, -EBUSY for a stuck line,
 *	or -ETIME for a missed deadline. It must not end a failed command with a NoMAK,
 *	which would make the device execute the command.
 * @get_rate: returns the current bit rate.
 * @set_rate: optional. Sets the bit rate, which the core has checked against the
 *	specification's range. Returns -ERANGE if the hardware cannot run at that rate.
 * @burst_len: optional. Returns the length in bytes, with start header and address, of the
 *	longest command that load on the machine cannot delay. For a GPIO controller, that
 *	is the longest command that it runs with interrupts off throughout.
 *
 * The core serialises these calls, and they may sleep.
 */
struct unio_controller_ops {
	int (*transfer)(void *priv, const struct unio_command *cmd, struct unio_attempt *attempt);
	u32 (*get_rate)(void *priv);
	int (*set_rate)(void *priv, u32 rate);
	size_t (*burst_len)(void *priv);
};

/**
 * struct unio_controller - the master of one wire
 * @dev: the controller's device, called "unio-N" in sysfs and /dev
 * @id: the bus number N
 */
struct unio_controller {
	struct device dev;
	int id;

	/* private: */
	struct cdev cdev;
	/* Held across a command and its retries. Protects ops, priv and halted. */
	struct mutex bus_lock;
	const struct unio_controller_ops *ops;
	void *priv;
	/* Commands are refused, because the system is suspended or shutting down. */
	bool halted;
	/* Protects devices and closing. Taken before bus_lock. */
	struct mutex devices_lock;
	struct list_head devices;
	/* The controller is being removed, and no device may be added. */
	bool closing;
	/* Polls a bus for which firmware lists no devices, until one scan has succeeded. */
	struct delayed_work first_scan;
	unsigned int scan_failures;
};

/**
 * enum unio_origin - where a device came from, in order of precedence
 * @UNIO_FROM_FIRMWARE: the device tree
 * @UNIO_FROM_USER: the controller's new_device file
 * @UNIO_FROM_POLLING: a scan, so that only the device's family is known
 */
enum unio_origin {
	UNIO_FROM_FIRMWARE,
	UNIO_FROM_USER,
	UNIO_FROM_POLLING,
};

/**
 * struct unio_device - a chip on the wire
 * @dev: the device, called "N-ADDR" in sysfs
 * @controller: the controller of the device's bus
 * @addr: the device's address, as on the wire
 * @hold: the device implements Hold. A driver that knows this may set it in probe.
 * @origin: how the device was added
 * @name: the part name. A device that a scan has found is called "family-X", where X is
 *	its family code in hex, or "family12-X" if it has a 12-bit address.
 */
struct unio_device {
	struct device dev;
	struct unio_controller *controller;
	u16 addr;
	bool hold;
	enum unio_origin origin;
	char name[UNIO_NAME_SIZE];

	/* private: */
	struct list_head node;
	bool probe_failed;
};

#define to_unio_device(d)	container_of_const(d, struct unio_device, dev)

/**
 * struct unio_device_id - a part that a driver knows
 * @name: the part name, which is compared with the name in &struct unio_device
 * @data: for the driver's own use; see unio_get_match_data()
 *
 * To have its module loaded automatically, a driver also declares
 * MODULE_ALIAS("unio:NAME"), where NAME may contain wildcards.
 */
struct unio_device_id {
	const char *name;
	const void *data;
};

/**
 * struct unio_driver - a driver for UNI/O devices
 * @driver: the driver's name, and optionally its of_match_table
 * @id_table: the supported parts, ending with an empty entry
 * @probe: binds a device. After a failure it is called again when a scan finds the device.
 * @remove: optional. Unbinds a device. Commands still work during this call.
 * @changed: optional. Called when a scan finds a device that an earlier scan added. Returns
 *	1 if the chip appears to have been replaced and must be probed again, 0 if not, or a
 *	negative error number.
 */
struct unio_driver {
	struct device_driver driver;
	const struct unio_device_id *id_table;
	int (*probe)(struct unio_device *udev);
	void (*remove)(struct unio_device *udev);
	int (*changed)(struct unio_device *udev);
};

int __unio_driver_register(struct unio_driver *driver, struct module *owner);
void unio_driver_unregister(struct unio_driver *driver);
const void *unio_get_match_data(const struct unio_device *udev);

#define unio_driver_register(driver)	__unio_driver_register(driver, THIS_MODULE)
#define module_unio_driver(driver) \
	module_driver(driver, unio_driver_register, unio_driver_unregister)

int unio_transfer(struct unio_device *udev, const void *tx, size_t tx_len, void *rx,
		  size_t rx_len, unsigned int flags);
size_t unio_burst_len(struct unio_device *udev);

void unio_bus_lock(struct unio_controller *ctlr);
void unio_bus_unlock(struct unio_controller *ctlr);

struct unio_controller *devm_unio_controller_add(struct device *parent,
						 const struct unio_controller_ops *ops,
						 void *priv);

/**
 * unio_addr_len() - get the number of bytes that an address takes on the wire
 * @addr: the address
 *
 * Return: 1 or 2.
 */
static inline unsigned int unio_addr_len(u16 addr)
{
	return addr > U8_MAX ? 2 : 1;
}

#endif /* _LINUX_UNIO_H */
