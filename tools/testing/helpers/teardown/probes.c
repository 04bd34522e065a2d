// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fails the first allocation of a driver's probe, then the second, and so on.
 */

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "teardown.h"

/* With autoprobe off, a controller's probe does not include the probes of its devices. */
static void set_autoprobe(const char *on)
{
	glob_t files;

	if (glob("/sys/bus/{i2c,iebus,onewire,spi,unio}/drivers_autoprobe", GLOB_BRACE, NULL,
		 &files))
		fail("there are no buses");
	for (size_t i = 0; i < files.gl_pathc; i++)
		must_write_file(files.gl_pathv[i], on);
	globfree(&files);
}

/* Binds a device, and fails the @nth allocation. Returns whether the probe reached it. */
static bool bind_failing(const char *driver, const char *name, unsigned int nth)
{
	int knob = open("/proc/thread-self/fail-nth", O_RDWR), fd;
	char path[PATH_MAX + 8], left[16] = "";
	ssize_t len;

	snprintf(path, sizeof(path), "%s/bind", driver);
	fd = open(path, O_WRONLY);
	len = snprintf(path, sizeof(path), "%u", nth);
	if (knob < 0 || fd < 0 || write(knob, path, len) < 0)
		fail("cannot arrange for the failure: %m");

	len = write(fd, name, strlen(name));
	/* If the probe did not reach the failure, it may hit the next read or write instead. */
	if (pread(knob, left, sizeof(left) - 1, 0) < 0)
		left[0] = '1';
	while (write(knob, "0", 1) < 0)
		;
	close(knob);
	close(fd);

	if (len < 0 && atoi(left))
		fail("the probe fails with all the memory that it asks for");

	return !atoi(left);
}

/*
 * Verifies that a device works. If it has no callers, verifies the plan's next device instead,
 * provided that the probe managed to create that device.
 */
static void verify_device(const struct device *device)
{
	for (unsigned int i = 0; i < plan.caller_count; i++) {
		if (plan.callers[i].device == device) {
			if (device->controller)
				bus_set_up();
			bus_verify(device);
			return;
		}
	}

	if (++device < plan.devices + plan.device_count && find_path(device->pattern, "")) {
		bind_any(device->pattern);
		verify_device(device);
	}
}

/* Probes a device repeatedly, and fails allocation @first, then @first + @stride, and so on. */
static void fail_allocations(const struct device *device, unsigned int first, unsigned int stride)
{
	const char *link = find_path(device->pattern, "/driver");
	unsigned int failed = 0, survived = 0;
	char driver[PATH_MAX], name[NAME_MAX];

	if (!link || !realpath(link, driver))
		fail("%s has no driver", device->pattern);
	snprintf(name, sizeof(name), "%s", basename(find_path(device->pattern, "")));

	set_autoprobe(device->controller ? "0" : "1");
	unbind_device(device->pattern);
	for (unsigned int nth = first; ; nth += stride) {
		begin_step("%s, allocation %u", basename(driver), nth);
		if (!bind_failing(driver, name, nth))
			break;

		if (is_bound(device->pattern)) {
			survived++;
			verify_device(device);
			unbind_device(device->pattern);
		} else {
			failed++;
		}
		if (device->controller)
			board_wait_for_levels(&plan.rest);
	}
	set_autoprobe("1");

	/* Rebind the device, because its children were added while autoprobe was off. */
	unbind_device(device->pattern);
	bus_complete();
	if (device->controller)
		bus_set_up();
	bus_verify(NULL);
	printf("%s:failed %u\n%s:survived %u\n", basename(driver), failed, basename(driver),
	       survived);
}

void run_probes(unsigned int seed, unsigned int stride)
{
	srandom(seed + 1);
	for (unsigned int i = 0; i < plan.device_count; i++)
		if (!plan.devices[i].bystander)
			fail_allocations(&plan.devices[i], 1 + random_below(stride), stride);
}
