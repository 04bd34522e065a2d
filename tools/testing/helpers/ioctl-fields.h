/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Shared by the programs that make an ioctl on descriptor 3, with its fields given as FIELD=NUMBER
 * arguments.
 */
#ifndef IOCTL_FIELDS_H
#define IOCTL_FIELDS_H

#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#define UNTOUCHED	0xee

/* Returns the number in the argument "@name=NUMBER", or @otherwise if there is no such argument. */
static inline uint64_t field(char **argv, const char *name, uint64_t otherwise)
{
	size_t len = strlen(name);

	while (*++argv)
		if (!strncmp(*argv, name, len) && (*argv)[len] == '=')
			return strtoull(*argv + len + 1, NULL, 0);

	return otherwise;
}

/*
 * Fills @rx with UNTOUCHED and makes the ioctl. The fields "request" and "arg" override @request
 * and @arg. Prints the error's name if the ioctl fails.
 */
static inline int call(char **argv, unsigned long request, void *arg, uint8_t *rx, size_t size)
{
	int ret;

	memset(rx, UNTOUCHED, size);
	ret = ioctl(3, field(argv, "request", request),
		    (uintptr_t)field(argv, "arg", (uintptr_t)arg));
	if (ret < 0)
		printf("%s", strerrorname_np(errno));

	return ret;
}

/* Prints the @len bytes received. Returns EXIT_FAILURE if the rest of @rx has changed. */
static inline int report(const uint8_t *rx, size_t len, size_t size)
{
	size_t i;

	for (i = 0; i < len; i++)
		printf("%02x", rx[i]);
	putchar('\n');

	for (; i < size; i++)
		if (rx[i] != UNTOUCHED)
			return EXIT_FAILURE;

	return EXIT_SUCCESS;
}

#endif /* IOCTL_FIELDS_H */
