// SPDX-License-Identifier: GPL-2.0-only
/*
 * Error messages for the errno values of a UNI/O bus and its EEPROMs.
 */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "unioctl.h"

/* Returns "CAUSE; REMEDY" for a positive errno, or NULL if it has no meaning on UNI/O. */
const char *unio_explain(int error)
{
	switch (error) {
	case ENXIO:
		return "nobody answers at this address; check the chip's power and wiring";
	case ENOLINK:
		return "the device vanished mid-command; check for a loose contact";
	case EBUSY:
		return "the line is stuck; check the wiring and the pull-up";
	case EREMOTEIO:
		return "the device refused a byte: an unknown command, or it is busy writing; "
		       "check the command, and try again";
	case EPROTO:
		return "garbled answer; check the line for noise";
	case ETIME:
		return "deadlines were missed; see max_irq_off_us";
	case ERANGE:
		return "the pin is too slow for this rate; lower bit_rate";
	case EADDRINUSE:
		return "a kernel driver owns the device; -f overrides";
	case ENODEV:
		return "the controller is gone; run fewwire doctor";
	case EMSGSIZE:
		return "the command or its answer is too long; split it";
	case ENOTTY:
		return "this is not a UNI/O bus; fewwire status lists the buses";
	case EPERM:
		return "the chip is set read-only, or its factory ID is locked; "
		       "see force_ro and factory_id_unlocked in its sysfs folder";
	case EMEDIUMTYPE:
		return "the chip is smaller than its name says; name the right part";
	case ETIMEDOUT:
		return "a write cycle does not end; replace the chip";
	default:
		return NULL;
	}
}

/* @error is a negative errno. */
void unio_fail(const struct bus *bus, __u16 addr, int error)
{
	const char *text = unio_explain(-error) ?: "the command failed";

	if (bus->number < 0)
		errx(EXIT_FAILURE, "%s: %04x: %s (%s)", bus->path, addr, text, strerror(-error));

	errx(EXIT_FAILURE, "%d-%04x: %s (%s)", bus->number, addr, text, strerror(-error));
}
