// SPDX-License-Identifier: GPL-2.0-only
/*
 * Generates load for the self-test. On each CPU, a process writes memory, forks and sleeps
 * briefly. That causes timer interrupts, page faults, context switches and periods with interrupts
 * off.
 */

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "selftest.h"

#define MEMORY_SIZE	(256 * 1024)
#define SLEEPS		8
#define SLEEP_US	50

static pid_t workers[CPU_SETSIZE];

__attribute__((noreturn))
static void run_worker(int cpu, pid_t parent)
{
	char *memory = resize_array(NULL, MEMORY_SIZE, 1);
	cpu_set_t only;
	unsigned int i;
	pid_t child;

	CPU_ZERO(&only);
	CPU_SET(cpu, &only);
	sched_setaffinity(0, sizeof(only), &only);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	/* Close inherited descriptors, so that the worker does not keep the pins claimed. */
	for (i = STDERR_FILENO + 1; i < FOPEN_MAX; i++)
		close(i);

	while (getppid() == parent) {
		explicit_bzero(memory, MEMORY_SIZE);
		child = fork();
		if (!child)
			_exit(EXIT_SUCCESS);
		waitpid(child, NULL, 0);
		for (i = 0; i < SLEEPS; i++)
			usleep(SLEEP_US);
	}
	_exit(EXIT_SUCCESS);
}

void start_load(void)
{
	pid_t parent = getpid();
	cpu_set_t cpus;
	int cpu;

	if (sched_getaffinity(0, sizeof(cpus), &cpus))
		fail_errno("the load", errno);

	for (cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (!CPU_ISSET(cpu, &cpus))
			continue;

		workers[cpu] = fork();
		if (workers[cpu] < 0)
			fail_errno("the load", errno);
		if (!workers[cpu])
			run_worker(cpu, parent);
	}
}

void stop_load(void)
{
	int cpu;

	for (cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (workers[cpu] > 0) {
			kill(workers[cpu], SIGKILL);
			waitpid(workers[cpu], NULL, 0);
			workers[cpu] = 0;
		}
	}
}
