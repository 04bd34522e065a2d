// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finds and opens the character device of a bus.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common.h"

/* Returns N if @name is "N" or @prefix followed by N, and -1 otherwise. */
static int bus_number(const char *prefix, const char *name)
{
	size_t len;

	if (!strncmp(name, prefix, strlen(prefix)))
		name += strlen(prefix);
	len = strspn(name, DIGITS);

	return len && len < 10 && !name[len] ? atoi(name) : -1;
}

/*
 * Looks up the bus number of an open device in sysfs, because a link or a node made with mknod may
 * have any name. Returns -1 if it is not such a bus.
 */
static int bus_number_of_node(const char *prefix, int fd)
{
	char link[64], path[PATH_MAX];
	struct stat st;

	if (fstat(fd, &st) || !S_ISCHR(st.st_mode))
		return -1;

	snprintf(link, sizeof(link), "/sys/dev/char/%u:%u", major(st.st_rdev), minor(st.st_rdev));
	if (!realpath(link, path) || strncmp(basename(path), prefix, strlen(prefix)))
		return -1;

	return bus_number(prefix, basename(path));
}

static const char *bus_explain_open(int error)
{
	switch (error) {
	case ENOENT:
		return "no such bus; check its overlay and its drivers with \"fewwire doctor\"";
	case EACCES:
		return "not allowed; run as root, or get access to this file";
	case ENODEV:
	case ENXIO:
		return "the controller is gone";
	default:
		return "cannot open the bus";
	}
}

/*
 * Opens the bus that @name gives as a number, a name or a path. @prefix is the part of a bus's
 * name before its number, such as "unio-".
 */
void bus_open(struct bus *bus, const char *prefix, const char *name)
{
	static char path[32];

	bus->number = bus_number(prefix, name);
	if (bus->number >= 0) {
		snprintf(path, sizeof(path), "/dev/%s%d", prefix, bus->number);
		bus->path = path;
	} else if (strchr(name, '/')) {
		bus->path = name;
	} else {
		errx(EXIT_USAGE, "\"%s\" is not a bus, such as 0, %s0 or /dev/%s0", name, prefix,
		     prefix);
	}

	bus->fd = open(bus->path, O_RDWR | O_NOCTTY);
	if (bus->fd < 0)
		errx(EXIT_FAILURE, "%s: %s (%s)", bus->path, bus_explain_open(errno),
		     strerror(errno));

	if (bus->number < 0)
		bus->number = bus_number_of_node(prefix, bus->fd);
}
