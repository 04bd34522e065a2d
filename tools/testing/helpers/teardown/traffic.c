// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs one process for each of the plan's callers. Each repeats its call until it is stopped.
 */

#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "teardown.h"

#define LONGEST_PAUSE_US	100000

static struct {
	atomic_bool ending;
	atomic_bool failing[PLAN_MAX];
	atomic_uint successes, failures;
} *shared;

static pid_t pids[PLAN_MAX];

static void keep_calling(unsigned int index)
{
	const struct caller *caller = &plan.callers[index];
	unsigned int pause_us = plan.span_us / 4;
	int fd = -1;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	move_to_any_cpu();

	while (!shared->ending) {
		bool failed;

		if (fd < 0)
			fd = caller->method->open(caller->pattern);
		failed = fd < 0 || caller->method->call(fd) < 0;
		shared->failing[index] = failed;
		shared->successes += !failed;
		shared->failures += failed;

		/*
		 * After a failure, keep the stale file open, or one time in four reopen the device.
		 */
		if (fd >= 0 && (caller->method->must_close || (failed && !random_below(4)))) {
			close(fd);
			fd = -1;
		}

		if (failed && pause_us < LONGEST_PAUSE_US)
			pause_us *= 2;
		if (!shared->ending && (failed || !caller->method->listens))
			usleep(random_below(pause_us));
		/* Slow down, because traffic after the disturbance only costs time. */
		if (!failed && !caller->method->listens && pause_us < LONGEST_PAUSE_US)
			pause_us += pause_us / 4;
	}
	_exit(EXIT_SUCCESS);
}

void traffic_start(void)
{
	if (!shared)
		shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE,
			      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (shared == MAP_FAILED)
		fail("cannot share memory: %m");

	shared->ending = false;
	for (unsigned int i = 0; i < plan.caller_count; i++) {
		unsigned int seed = random();

		shared->failing[i] = false;
		pids[i] = fork();
		if (pids[i] < 0)
			fail("cannot fork: %m");
		if (!pids[i]) {
			srandom(seed);
			keep_calling(i);
		}
	}
}

/* Waits until the call of every listener has failed. */
void traffic_wait_for_listeners(void)
{
	for (unsigned int i = 0; i < plan.caller_count; i++) {
		unsigned int tries = 0;

		while (pids[i] && plan.callers[i].method->listens && !shared->failing[i])
			if (!retry_backoff(&tries))
				fail("the reader of %s still waits", plan.callers[i].pattern);
	}
}

/*
 * Stops the callers with @signal, and reaps them. SIGUSR1 only interrupts a call. The signal is
 * sent repeatedly, because it may arrive just before a call blocks.
 */
void traffic_end(int signal)
{
	unsigned int i, tries = 0;
	int status;

	shared->ending = true;
	for (i = 0; i < plan.caller_count; i++)
		if (pids[i])
			kill(pids[i], signal);

	for (i = 0; i < plan.caller_count; i++) {
		if (!pids[i])
			continue;

		while (!waitpid(pids[i], &status, WNOHANG)) {
			if (!retry_backoff(&tries))
				fail("the caller of %s hangs", plan.callers[i].pattern);
			kill(pids[i], signal);
		}
		if (status && !(WIFSIGNALED(status) && WTERMSIG(status) == signal))
			fail("the caller of %s ended with %#x", plan.callers[i].pattern, status);
		pids[i] = 0;
	}
}

void traffic_report(void)
{
	printf("calls %u\nfailed-calls %u\n", shared->successes, shared->failures);
}
