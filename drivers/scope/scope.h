/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The interfaces between the files of the scope module. chardev.c calls capture.c and loopback.c,
 * which both claim their lines through device.c.
 */
#ifndef FEWWIRE_SCOPE_H
#define FEWWIRE_SCOPE_H

#include <linux/fewwire-scope.h>
#include <linux/gpio/machine.h>
#include <linux/poll.h>

struct device;
struct platform_device;
struct scope_capture;
struct scope_loopback;

/**
 * struct scope_device - a platform device that holds the GPIO lines of one open file
 * @probe: set by the caller: claims the lines as managed resources of the device
 * @suspend: set by the caller, or NULL: stops all use of the lines permanently, at a suspend or a
 *	shutdown
 * @pdev: the platform device, or NULL
 * @lookups: the GPIO lookup table of those lines that no controller owns
 * @id: the platform device's number
 * @probed: @probe has been called
 * @result: what @probe returned
 *
 * Because a device holds the lines, the driver core can unbind it when the controller or the GPIO
 * chip that provides a line goes away.
 */
struct scope_device {
	int (*probe)(struct scope_device *sdev, struct device *dev);
	void (*suspend)(struct scope_device *sdev);

	struct platform_device *pdev;
	struct gpiod_lookup_table *lookups;
	int id;
	bool probed;
	int result;
};

/* device.c */
bool scope_pin_valid(const struct scope_pin *pin);
int scope_device_add(struct scope_device *sdev, const struct gpiod_lookup *lines,
		     unsigned int count);
void scope_device_remove(struct scope_device *sdev);
int scope_driver_register(void);
void scope_driver_unregister(void);

/* capture.c */
struct scope_capture *scope_capture_start(struct scope_ioc_start *request, wait_queue_head_t *wait);
int scope_capture_stop(struct scope_capture *capture, struct scope_ioc_stop *request);
__poll_t scope_capture_poll(const struct scope_capture *capture);
void scope_capture_free(struct scope_capture *capture);

/* loopback.c */
struct scope_loopback *scope_loopback_claim(struct scope_ioc_loopback *request);
int scope_loopback_run(struct scope_loopback *loop, struct scope_ioc_trials *request);
void scope_loopback_free(struct scope_loopback *loop);

#endif /* FEWWIRE_SCOPE_H */
