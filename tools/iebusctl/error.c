// SPDX-License-Identifier: GPL-2.0-only
/*
 * Error messages for the errno values of an IEBus adapter.
 */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "iebusctl.h"

/* Returns "CAUSE; REMEDY" for a positive errno, or NULL if it has no meaning on IEBus. */
const char *iebus_explain(int error)
{
	switch (error) {
	case ENXIO:
		return "nobody acknowledged the address; check it, and the unit's power";
	case ECONNREFUSED:
		return "the slave refused the control code: busy, locked or nothing to read; "
		       "try later";
	case ENOLINK:
		return "the slave vanished in mid-message; check for a loose contact";
	case ENOBUFS:
		return "the slave keeps refusing bytes; try later";
	case EUSERS:
		return "arbitration was lost to other masters; try again, or use a lower address";
	case ETIME:
		return "this machine was late; raise max_irq_off_us";
	case EBADMSG:
		return "the frame was damaged; check the line for noise, and the mode and clock";
	case ECOMM:
		return "the chip aborted the frame and gives no cause; ask the unit for its status";
	case EPROTO:
		return "a later frame did not fit the message; try again";
	case EBUSY:
		return "the line is stuck, or never free; check for a short, and the polarity";
	case EIO:
		return "our pulses do not come back, or the controller failed; check the wiring";
	case EADDRINUSE:
		return "another program has an offer at this address; end it, or wait for a master";
	case EADDRNOTAVAIL:
		return "the adapter does not answer to this address; add it to its addresses file";
	case ENOSPC:
		return "the adapter has no room for another address; "
		       "take one out of its addresses file";
	case EOPNOTSUPP:
		return "the adapter has no transmit pin, and can only listen; give it one to send";
	case ENODEV:
		return "the controller is gone; run fewwire doctor";
	case ENOTTY:
		return "this is not an IEBus adapter; fewwire status lists the buses";
	default:
		return NULL;
	}
}

/* Returns the message for a negative errno, in a buffer that the next call overwrites. */
const char *iebus_strerror(int error)
{
	static char text[256];

	snprintf(text, sizeof(text), "%s (%s)", iebus_explain(-error) ?: "the request failed",
		 strerror(-error));

	return text;
}

void adapter_fail(const struct adapter *adapter, int error)
{
	errx(EXIT_FAILURE, "%s: %s", adapter->bus.path, iebus_strerror(error));
}

void warn_unit(__u16 address, int error)
{
	warnx("%03x: %s", address, iebus_strerror(error));
}
