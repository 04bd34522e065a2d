// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "detect" verb: polls a range of addresses, and lists the devices that answer.
 */

#include <err.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "unioctl.h"

/* Table 7-1 of the UNI/O bus specification. */
static const char *const families[16] = {
	[0x4] = "I/O port expander",
	[0x8] = "frequency/quadrature/PWM encoder",
	[0x9] = "temperature sensor",
	[0xa] = "EEPROM",
	[0xd] = "A/D converter",
};

const char *unio_family(__u16 addr)
{
	if (addr > UNIO_ADDR8_LAST)
		return "12-bit";

	return families[addr >> 4] ?: "unknown";
}

static void print_device(const struct bus *bus, __u16 addr)
{
	char link[64], driver[PATH_MAX] = "";

	printf("%04x %s", addr, unio_family(addr));

	snprintf(link, sizeof(link), "/sys/bus/unio/devices/%d-%04x/driver", bus->number, addr);
	if (readlink(link, driver, sizeof(driver) - 1) > 0)
		printf(" (%s)", basename(driver));

	/* Show each device at once, since a scan of the 12-bit addresses takes seconds. */
	putchar('\n');
	fflush(stdout);
}

/* Returns the address after @addr. The 12-bit addresses follow the 8-bit addresses. */
__u16 unio_next_address(__u16 addr)
{
	return addr == UNIO_ADDR8_LAST ? UNIO_ADDR12_FIRST : addr + 1;
}

void unioctl_detect(const struct args *args)
{
	__u16 addr, first = UNIO_ADDR8_FIRST, last = UNIO_ADDR8_LAST;
	struct bus bus;

	if (args->count > 1)
		first = unio_parse_address(args->operands[1]);
	if (args->count > 2)
		last = unio_parse_address(args->operands[2]);
	else if (args->option['a'] || first > UNIO_ADDR8_LAST)
		last = UNIO_ADDR12_LAST;
	if (first > last)
		errx(EXIT_USAGE, "FIRST (%04x) comes after LAST (%04x)", first, last);

	bus_open(&bus, UNIO_PREFIX, args->operands[0]);

	for (addr = first; addr <= last; addr = unio_next_address(addr)) {
		int ret = unio_transfer(&bus, addr, UNIO_REPEATABLE, NULL, 0, NULL, 0);

		if (!ret)
			print_device(&bus, addr);
		else if (ret != -ENXIO)
			unio_fail(&bus, addr, ret);
	}
}
