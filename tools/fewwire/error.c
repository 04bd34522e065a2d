// SPDX-License-Identifier: GPL-2.0-only
/*
 * Error messages for errno values.
 */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "buses.h"

/*
 * Returns "CAUSE; REMEDY" for an error that is not specific to a bus. The next call may overwrite
 * the text.
 */
const char *explain_errno(int error)
{
	static char text[160];

	switch (error) {
	case EACCES:
	case EPERM:
		return "not allowed; run this as root";
	case ENOENT:
		return "there is no such file or folder; check the path";
	case EISDIR:
		return "that is a folder; name a file";
	case EROFS:
		return "the file system is read-only; mount it for writing";
	case ENOSPC:
		return "the disk is full; make room on it";
	case ENOMEM:
		return "there is too little memory; close other programs";
	case ENODEV:
		return "the driver has gone; run fewwire doctor";
	case ESHUTDOWN:
		return "the machine is going to sleep or shutting down; try again later";
	case EINTR:
		return "interrupted; run it again";
	default:
		snprintf(text, sizeof(text), "the kernel says \"%s\"; see its log with dmesg",
			 strerror(error));
		return text;
	}
}

void fail_errno(const char *subject, int error)
{
	errx(EXIT_FAILURE, "%s: %s", subject, explain_errno(error));
}

/* Returns "CAUSE; REMEDY" for a positive errno, preferring its meaning on this type of bus. */
const char *explain_bus_error(const struct active_bus *bus, int error)
{
	const char *text = bus->type->explain ? bus->type->explain(error) : NULL;

	return text ?: explain_errno(error);
}
