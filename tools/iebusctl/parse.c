// SPDX-License-Identifier: GPL-2.0-only
/*
 * Parses IEBus addresses and durations.
 */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "iebusctl.h"

#define MAX_DURATION	1000000000

/* Returns the value of a hex number from 0 to @max, or -1 for any other text. */
int hex_value(const char *text, int max)
{
	const char *digits = skip_0x(text);
	unsigned long value = strtoul(digits, NULL, 16);

	return consists_of(digits, HEX_DIGITS) && value <= (unsigned long)max ? (int)value : -1;
}

__u16 parse_address(const char *text)
{
	int address = hex_value(text, IEBUS_MAX_ADDRESS);

	if (address < 0)
		errx(EXIT_USAGE, "\"%s\" is not an address in hex, from 000 to fff", text);

	return address;
}

/* Parses a decimal number of units of @unit_ns, and returns nanoseconds. */
__u64 parse_duration(const char *what, const char *text, __u64 unit_ns)
{
	char *end;
	double value = strtod(text, &end);

	if (!consists_of(text, DIGITS ".") || *end || value > MAX_DURATION)
		errx(EXIT_USAGE, "%s \"%s\" is not a number such as 2 or 0.5, up to %d", what, text,
		     MAX_DURATION);

	return value * unit_ns + 0.5;
}

/* Parses seconds into nanoseconds. Returns 0, for no timeout, if @text is NULL. */
__u64 parse_timeout(const char *text)
{
	__u64 ns = text ? parse_duration("SECONDS", text, NS_PER_S) : 0;

	if (text && !ns)
		errx(EXIT_USAGE, "SECONDS must be more than 0");

	return ns;
}
