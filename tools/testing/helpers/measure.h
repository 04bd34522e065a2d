/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Shared by the helpers that time a call in the guest and take hex bytes as arguments.
 */
#ifndef FEWWIRE_MEASURE_H
#define FEWWIRE_MEASURE_H

#include <err.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static inline long long now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);

	return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

/* Runs briefly on each CPU, because a CPU updates its idle time only when it wakes. */
static inline void wake_each_cpu(void)
{
	cpu_set_t allowed, one;
	int cpu;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	for (cpu = sysconf(_SC_NPROCESSORS_ONLN) - 1; cpu >= 0; cpu--) {
		CPU_ZERO(&one);
		CPU_SET(cpu, &one);
		sched_setaffinity(0, sizeof(one), &one);
	}
	sched_setaffinity(0, sizeof(allowed), &allowed);
}

/*
 * Returns the time that one CPU would have been idle if it had done the work of all CPUs. This uses
 * the tickless kernel's idle time, which excludes time in interrupts.
 */
static inline long long idle_us(void)
{
	FILE *list = fopen("/proc/timer_list", "r");
	long long ns = 0, now;
	char line[256];
	int cpus = 0;

	wake_each_cpu();
	now = now_us();
	while (list && fgets(line, sizeof(line), list)) {
		if (strstr(line, ".idle_sleeptime")) {
			ns += strtoll(strchr(line, ':') + 1, NULL, 10);
			cpus++;
		}
	}
	if (!cpus)
		errx(EXIT_FAILURE, "no idle time in /proc/timer_list");
	fclose(list);

	return ns / 1000 - (cpus - 1) * now;
}

static inline size_t from_hex(uint8_t *data, size_t room, const char *hex)
{
	char pair[3] = "";
	size_t len;

	for (len = 0; len < room && hex[0] && hex[1]; len++, hex += 2)
		data[len] = strtoul(memcpy(pair, hex, 2), NULL, 16);

	return len;
}

#endif /* FEWWIRE_MEASURE_H */
