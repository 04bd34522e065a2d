/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of the UNI/O bus core.
 */
#ifndef UNIO_INTERNAL_H
#define UNIO_INTERNAL_H

#include <linux/fewwire-compat.h>
#include <linux/unio.h>

#define UNIO_MAX_CONTROLLERS	256

#define to_unio_controller(d)	container_of(d, struct unio_controller, dev)
#define to_unio_driver(d)	container_of_const(d, struct unio_driver, driver)

static inline bool unio_addr_valid(u32 addr)
{
	return (addr >= UNIO_ADDR8_FIRST && addr <= UNIO_ADDR8_LAST) ||
	       (addr >= UNIO_ADDR12_FIRST && addr <= UNIO_ADDR12_LAST);
}

/* core.c */
extern fewwire_bus_type unio_bus_type;
extern dev_t unio_devt;

/* device.c */
extern const struct device_type unio_device_type;

int unio_device_add(struct unio_controller *ctlr, u32 addr, const char *name, bool hold,
		    enum unio_origin origin, struct fwnode_handle *node);
int unio_device_delete(struct unio_controller *ctlr, u32 addr, enum unio_origin origin);
struct unio_device *unio_device_find(struct unio_controller *ctlr, u32 addr);
void unio_devices_from_firmware(struct unio_controller *ctlr);
void unio_devices_close(struct unio_controller *ctlr);
int unio_scan(struct unio_controller *ctlr, u32 first, u32 last);

/* transfer.c */
int unio_command_check(const struct unio_command *cmd);
int unio_command_run(struct unio_controller *ctlr, const struct unio_command *cmd);
int unio_get_rate(struct unio_controller *ctlr);
int unio_set_rate(struct unio_controller *ctlr, u32 rate);
void unio_set_halted(struct unio_controller *ctlr, bool halted);

/* sysfs.c */
extern const struct attribute_group *unio_controller_groups[];

/* chardev.c */
extern const struct file_operations unio_fops;

#endif /* UNIO_INTERNAL_H */
