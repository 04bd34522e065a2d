// SPDX-License-Identifier: GPL-2.0-only
/*
 * Error messages for the errno values of a 1-Wire bus and its devices.
 */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "onewirectl.h"

/* Returns "CAUSE; REMEDY" for a positive errno, or NULL if it has no meaning on 1-Wire. */
const char *onewire_explain(int error)
{
	switch (error) {
	case ENXIO:
		return "no presence pulse, or no answer; check the device's wiring";
	case ENOLINK:
		return "the device vanished mid-transaction; check for a loose contact";
	case EBADMSG:
		return "bad CRC; fit a stronger pull-up, or shorten the cable";
	case EPROTO:
		return "the line was low when it should not be; check for noise or a slow rise";
	case EBUSY:
		return "the line is stuck; check the wiring and the pull-up";
	case ETIME:
		return "deadlines were missed; see max_irq_off_us";
	case ERANGE:
		return "the pin has become too slow for any slot; try the performance governor";
	case ECOMM:
		return "the bridge does not answer; check its supply and its wiring to the board";
	case EADDRINUSE:
		return "a kernel driver owns the device; -f overrides";
	case ENODEV:
		return "the controller is gone; run fewwire doctor";
	case ENOSPC:
		return "there are more than 256 devices; move some to another wire";
	case EMSGSIZE:
		return "the command or its answer is too long; split it";
	case ENOTTY:
		return "this is not a 1-Wire bus; fewwire status lists the buses";
	case ESTALE:
		return "the sensor answers, but does not convert; check its supply, or replace it";
	case ENODATA:
		return "the sensor loses power while it converts; "
		       "give it a supply, or fit a strong pull-up";
	case ENOMEDIUM:
		return "the thermocouple is open or shorted; see the file thermocouple_fault";
	case ETIMEDOUT:
		return "the sensor does not finish its conversion; check its supply, or replace it";
	default:
		return NULL;
	}
}

static const char *explain_search(int error)
{
	if (error == EBADMSG)
		return "bad CRC in a ROM; with -s, there may be several devices";

	return onewire_explain(error) ?: "the search failed";
}

/* @device is NULL for a search, and @error is a positive errno. */
void onewire_fail(const struct bus *bus, const char *device, int error)
{
	const char *text = device ? onewire_explain(error) : explain_search(error);

	if (!text)
		text = "the transaction failed";
	errx(EXIT_FAILURE, "%s: %s: %s (%s)", bus->path, device ?: "search", text, strerror(error));
}
