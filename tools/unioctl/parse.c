// SPDX-License-Identifier: GPL-2.0-only
/*
 * Parses UNI/O addresses on the command line.
 */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "unioctl.h"

#define ADDR12_PREFIX	0xf000

__u16 unio_parse_address(const char *text)
{
	const char *digits = skip_0x(text);
	unsigned long addr;

	if (!consists_of(digits, HEX_DIGITS) || strlen(digits) > 4)
		errx(EXIT_USAGE, "\"%s\" is not an address in hex, such as a0 or fa5c", text);

	addr = strtoul(digits, NULL, 16);
	if (strlen(digits) == 3 && addr > 0xff)
		addr |= ADDR12_PREFIX;

	if ((addr < UNIO_ADDR8_FIRST || addr > UNIO_ADDR8_LAST) &&
	    (addr < UNIO_ADDR12_FIRST || addr > UNIO_ADDR12_LAST))
		errx(EXIT_USAGE, "the address %s is not from %x to %x, or from %x to %x", text,
		     UNIO_ADDR8_FIRST, UNIO_ADDR8_LAST, UNIO_ADDR12_FIRST, UNIO_ADDR12_LAST);

	return addr;
}
