// SPDX-License-Identifier: GPL-2.0-only
/*
 * Removes and creates the plan's bus, and verifies that it works.
 */

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "teardown.h"

#define LISTEN_NS	200000000

static bool loaded[PLAN_MAX];

bool is_bound(const char *pattern)
{
	return find_path(pattern, "/driver");
}

/* Writes a device's name to @file, which is relative to the device's folder in sysfs. */
static int write_device_name(const char *pattern, const char *file)
{
	const char *device = find_path(pattern, "");
	char path[PATH_MAX];

	if (!device)
		fail("%s is missing", pattern);

	snprintf(path, sizeof(path), "%s/%s", device, file);

	return write_file(path, basename(device));
}

/*
 * Probes a device, and waits for the probe to end. The "driver" link appears when a probe starts,
 * so write to "bind" as well, which blocks until a running probe has ended.
 */
void bind_any(const char *pattern)
{
	write_device_name(pattern, "subsystem/drivers_probe");
	write_device_name(pattern, "driver/bind");
}

void unbind_device(const char *pattern)
{
	if (write_device_name(pattern, "driver/unbind") < 0)
		fail("cannot unbind %s: %m", pattern);
}

/* Returns whether any of the plan's controllers is missing or has no driver. */
bool bus_is_gone(void)
{
	for (unsigned int i = 0; i < plan.device_count; i++)
		if (plan.devices[i].controller && !is_bound(plan.devices[i].pattern))
			return true;

	return false;
}

static void copy_file(const struct list *files)
{
	static char data[8192];
	int from = open(files->items[0], O_RDONLY), to = open(files->items[1], O_WRONLY);
	ssize_t len = from < 0 || to < 0 ? -1 : read(from, data, sizeof(data));

	if (len < 0 || write(to, data, len) != len)
		fail("cannot copy %s to %s: %m", files->items[0], files->items[1]);
	close(from);
	close(to);
}

void bus_destroy(void)
{
	copy_file(&plan.destroy);
}

/* Unloads the plan's module of this index. Returns 0, or -1 with errno set. */
int bus_unload(unsigned int module)
{
	char name[64];

	snprintf(name, sizeof(name), "%s", plan.modules.items[module]);
	for (char *dash = name; (dash = strchr(dash, '-')); )
		*dash = '_';

	loaded[module] = syscall(SYS_delete_module, name, O_NONBLOCK);

	return -loaded[module];
}

static void load_module(unsigned int module)
{
	const char *name = plan.modules.items[module], *path;
	/*
	 * The emulated CPUs take turns, so a poll thread would miss edges and be slow to emulate.
	 */
	const char *options = strcmp(name, "fewwire-bitbang") ? "" : "poll=0";
	char file[64];
	int fd;

	snprintf(file, sizeof(file), "%s.ko", name);
	path = find_path("/lib/modules/*/fewwire/", file);
	fd = path ? open(path, O_RDONLY) : -1;
	if (fd < 0 || syscall(SYS_finit_module, fd, options, 0))
		fail("cannot load %s: %m", name);
	close(fd);
	loaded[module] = true;
}

void bus_set_up(void)
{
	for (unsigned int i = 0; i < plan.setup.count; i++)
		if (system(plan.setup.items[i]))
			fail("the bus cannot be set up");
}

/* Restores the simulator, the modules, the bus and the drivers. Some devices appear only later. */
void bus_build(void)
{
	bind_any(SIM_DEVICE);
	for (unsigned int i = 0; i < plan.modules.count; i++)
		if (!loaded[i])
			load_module(i);
	if (!find_path(plan.devices[0].pattern, ""))
		copy_file(&plan.create);

	for (unsigned int i = 0; i < plan.device_count; i++)
		if (!is_bound(plan.devices[i].pattern) && find_path(plan.devices[i].pattern, ""))
			bind_any(plan.devices[i].pattern);
}

/* Waits for each of the plan's devices to appear, and binds its driver. */
void bus_complete(void)
{
	for (unsigned int i = 0; i < plan.device_count; i++) {
		const char *pattern = plan.devices[i].pattern;
		unsigned int tries = 0;

		while (!find_path(pattern, "") && retry_backoff(&tries))
			;
		bind_any(pattern);
		if (!is_bound(pattern))
			fail("%s has no driver", pattern);
	}
}

static int call_with_timeout(const struct method *method, int fd)
{
	struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1 };
	struct itimerspec timeout = { .it_value.tv_nsec = method->listens ? LISTEN_NS : 0 };
	timer_t timer;
	int ret;

	if (timer_create(CLOCK_MONOTONIC, &event, &timer) ||
	    timer_settime(timer, 0, &timeout, NULL))
		fail("cannot set a timer: %m");
	ret = method->call(fd);
	timer_delete(timer);

	return ret;
}

/*
 * Makes one call for each caller from index *@verified on, or only for those of the device @only.
 * Returns the first caller that fails, with errno set, or NULL.
 *
 * All files are opened first, so that a listener can receive the echo of an earlier caller.
 */
static const struct caller *first_failure(const struct device *only, unsigned int *verified)
{
	const struct caller *failure = NULL;
	int fds[PLAN_MAX], error = 0;
	unsigned int i;

	for (i = 0; i < plan.caller_count; i++) {
		const struct caller *caller = &plan.callers[i];

		fds[i] = -1;
		if (i < *verified || (only && caller->device != only))
			continue;

		fds[i] = caller->method->open(caller->pattern);
		if (fds[i] < 0 && !failure) {
			failure = caller;
			error = errno;
		}
	}

	if (!failure)
		board_command(&plan.prompt);

	for (i = 0; i < plan.caller_count && !failure; i++) {
		if (fds[i] >= 0 && call_with_timeout(plan.callers[i].method, fds[i]) < 0) {
			failure = &plan.callers[i];
			error = errno;
			*verified = failure->method->listens ? 0 : i;
		}
	}

	for (i = 0; i < plan.caller_count; i++)
		if (fds[i] >= 0)
			close(fds[i]);
	errno = error;

	return failure;
}

/*
 * Verifies that every caller succeeds, or every caller of the device @only. Failed calls are
 * retried, because activity on the other CPU can make an attempt fail.
 */
void bus_verify(const struct device *only)
{
	unsigned int tries = 0, verified = 0;
	const struct caller *failure;

	while ((failure = first_failure(only, &verified)))
		if (!retry_backoff(&tries))
			fail("%s %s does not work: %m", failure->method->name, failure->pattern);
}
