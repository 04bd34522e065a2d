// SPDX-License-Identifier: GPL-2.0-only
/*
 * Waits for records, until a signal or a timeout requests a clean stop.
 */

#include <err.h>
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/time.h>

#include "iebusctl.h"

static int stop_fd;

static void request_stop(int number __attribute__((unused)))
{
	eventfd_write(stop_fd, 1);
}

/*
 * Installs the signal handlers, and starts the timeout unless @timeout_ns is 0. Each handler runs
 * only once, so a repeated signal kills a program whose output is blocked.
 */
void wait_begin(__u64 timeout_ns)
{
	struct sigaction action = {
		.sa_handler = request_stop,
		.sa_flags = SA_RESTART | SA_RESETHAND,
	};
	__u64 us = (timeout_ns + 999) / 1000;
	struct itimerval timer = {
		.it_value = { .tv_sec = us / 1000000, .tv_usec = us % 1000000 },
	};

	stop_fd = eventfd(0, 0);
	if (stop_fd < 0 || sigaction(SIGINT, &action, NULL) || sigaction(SIGTERM, &action, NULL) ||
	    sigaction(SIGALRM, &action, NULL) || setitimer(ITIMER_REAL, &timer, NULL))
		err(EXIT_FAILURE, "cannot prepare to wait");
}

/* Returns WAIT_STOPPED only after all records that were queued before the stop have been read. */
enum wait wait_for_records(const struct adapter *adapter, int timeout_ms)
{
	struct pollfd fds[] = {
		{ .fd = adapter->bus.fd, .events = POLLIN },
		{ .fd = stop_fd, .events = POLLIN },
	};

	while (poll(fds, ARRAY_SIZE(fds), timeout_ms) < 0)
		if (errno != EINTR)
			err(EXIT_FAILURE, "poll");

	/*
	 * After a stop request, filter out new records, or a busy bus would never let the queue
	 * drain.
	 */
	if (fds[0].revents && fds[1].revents)
		adapter_filter(adapter, &(struct iebus_filter){ });

	if (fds[0].revents)
		return WAIT_RECORDS;

	return fds[1].revents ? WAIT_STOPPED : WAIT_TIMEOUT;
}
