// SPDX-License-Identifier: GPL-2.0-only
/*
 * Access to /dev/fewwire-scope, for the "scope" and "selftest" verbs.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "scope.h"

#define SCOPE_NODE	"/dev/fewwire-scope"

int scope_open(void)
{
	int fd;

	if (!path_exists(SCOPE_NODE) && !request_module("fewwire-scope") && geteuid())
		fail_errno(SCOPE_NODE, EACCES);

	fd = open(SCOPE_NODE, O_RDWR | O_CLOEXEC);
	if (fd < 0 && errno == ENOENT)
		errx(EXIT_FAILURE, "the module fewwire-scope cannot be loaded; run fewwire doctor");
	if (fd < 0)
		fail_errno(SCOPE_NODE, errno);

	return fd;
}

void scope_set_pin(struct scope_pin *to, const char *chip, unsigned int line, const char *owner)
{
	*to = (struct scope_pin){ .line = line };
	set_text(to->chip, sizeof(to->chip), "%s", chip);
	set_text(to->owner, sizeof(to->owner), "%s", owner);
}

void scope_fail(int error)
{
	switch (error) {
	case EOPNOTSUPP:
		errx(EXIT_FAILURE,
		     "a pin cannot be timed, as an expander's cannot; use the SoC's own");
	case EBUSY:
		errx(EXIT_FAILURE, "something has just taken a pin; see gpioinfo");
	case ENOLINK:
		errx(EXIT_FAILURE,
		     "the second pin does not follow the first; join them with a wire");
	case ENXIO:
		errx(EXIT_FAILURE, "the second pin cannot interrupt; choose another");
	default:
		errx(EXIT_FAILURE, "%s", explain_errno(error));
	}
}
