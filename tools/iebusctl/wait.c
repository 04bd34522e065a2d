// SPDX-License-Identifier: GPL-2.0-only
/*
 * Waits for records until a signal or a timeout asks for an orderly end.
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

static void stop(int number __attribute__((unused)))
{
	eventfd_write(stop_fd, 1);
}

/* A second signal kills, in case the output is stuck. A @timeout_ns of 0 is none. */
void wait_begin(__u64 timeout_ns)
{
	struct sigaction action = { .sa_handler = stop, .sa_flags = SA_RESTART | SA_RESETHAND };
	__u64 us = (timeout_ns + 999) / 1000;
	struct itimerval timer = { .it_value = { us / 1000000, us % 1000000 } };

	stop_fd = eventfd(0, 0);
	if (stop_fd < 0 || sigaction(SIGINT, &action, NULL) || sigaction(SIGTERM, &action, NULL) ||
	    sigaction(SIGALRM, &action, NULL) || setitimer(ITIMER_REAL, &timer, NULL))
		err(EXIT_FAILURE, "cannot prepare to wait");
}

/* The wait is over only once the records that came before its end have been read. */
enum wait wait_for_records(const struct adapter *adapter, int timeout_ms)
{
	struct pollfd fds[] = {
		{ .fd = adapter->bus.fd, .events = POLLIN },
		{ .fd = stop_fd, .events = POLLIN },
	};

	while (poll(fds, ARRAY_SIZE(fds), timeout_ms) < 0)
		if (errno != EINTR)
			err(EXIT_FAILURE, "poll");

	/* Or a busy bus could keep the queue from ever running dry. */
	if (fds[0].revents && fds[1].revents)
		adapter_filter(adapter, &(struct iebus_filter){ });

	if (fds[0].revents)
		return WAIT_RECORDS;

	return fds[1].revents ? WAIT_OVER : WAIT_NOTHING_YET;
}
