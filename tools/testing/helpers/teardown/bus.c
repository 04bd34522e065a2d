// SPDX-License-Identifier: GPL-2.0-only
/*
 * Takes the plan's bus apart, puts it together, and proves that it works.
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
	return find(pattern, "/driver");
}

/* Write the device's name to a file near it. */
static int tell(const char *pattern, const char *file)
{
	const char *device = find(pattern, "");
	char path[PATH_MAX];

	if (!device)
		fail("%s is missing", pattern);

	snprintf(path, sizeof(path), "%s/%s", device, file);

	return put(path, basename(device));
}

/* A device shows its driver from the start of a probe. A second bind waits for the end. */
void bind_any(const char *pattern)
{
	tell(pattern, "subsystem/drivers_probe");
	tell(pattern, "driver/bind");
}

void unbind_device(const char *pattern)
{
	if (tell(pattern, "driver/unbind") < 0)
		fail("cannot unbind %s: %m", pattern);
}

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
	/* The CPUs take turns, so one that polled would hear nothing, and be slow to emulate. */
	const char *options = strcmp(name, "fewwire-bitbang") ? "" : "poll=0";
	char file[64];
	int fd;

	snprintf(file, sizeof(file), "%s.ko", name);
	path = find("/lib/modules/*/fewwire/", file);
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

/* Undo any disturbance. Some devices follow in their own time. */
void bus_build(void)
{
	bind_any(SIM_DEVICE);
	for (unsigned int i = 0; i < plan.modules.count; i++)
		if (!loaded[i])
			load_module(i);
	if (!find(plan.devices[0].pattern, ""))
		copy_file(&plan.create);

	for (unsigned int i = 0; i < plan.device_count; i++)
		if (!is_bound(plan.devices[i].pattern) && find(plan.devices[i].pattern, ""))
			bind_any(plan.devices[i].pattern);
}

/* Wait for those. */
void bus_complete(void)
{
	for (unsigned int i = 0; i < plan.device_count; i++) {
		const char *pattern = plan.devices[i].pattern;
		unsigned int tries = 0;

		while (!find(pattern, "") && patient(&tries))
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

/* The files are open together, so that a listener can hear the echo of an earlier caller. */
static const struct caller *first_failure(const struct device *only, unsigned int *proven)
{
	const struct caller *failure = NULL;
	int fds[PLAN_MAX], error = 0;
	unsigned int i;

	for (i = 0; i < plan.caller_count; i++) {
		const struct caller *caller = &plan.callers[i];

		fds[i] = -1;
		if (i < *proven || (only && caller->device != only))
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
			*proven = failure->method->listens ? 0 : i;
		}
	}

	for (i = 0; i < plan.caller_count; i++)
		if (fds[i] >= 0)
			close(fds[i]);
	errno = error;

	return failure;
}

/* Each caller must succeed, or each of one device. The other CPU may spoil a try. */
void bus_prove(const struct device *only)
{
	unsigned int tries = 0, proven = 0;
	const struct caller *failure;

	while ((failure = first_failure(only, &proven)))
		if (!patient(&tries))
			fail("%s %s does not work: %m", failure->method->name, failure->pattern);
}
