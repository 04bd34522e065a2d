/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * For helpers that take bytes as arguments and time a call in the guest.
 */
#ifndef FEWWIRE_MEASURE_H
#define FEWWIRE_MEASURE_H

#include <err.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static inline long long now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);

	return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

/* The tickless kernel's own count, which leaves out the time in interrupts. */
static inline long long idle_us(void)
{
	FILE *list = fopen("/proc/timer_list", "r");
	long long ns = -1;
	char line[256];

	while (list && ns < 0 && fgets(line, sizeof(line), list))
		if (strstr(line, ".idle_sleeptime"))
			ns = strtoll(strchr(line, ':') + 1, NULL, 10);
	if (ns < 0)
		errx(EXIT_FAILURE, "no idle time in /proc/timer_list");
	fclose(list);

	return ns / 1000;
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
