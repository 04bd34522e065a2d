// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "search" verb: lists the devices on a wire.
 */

#include <err.h>
#include <errno.h>
#include <stdint.h>
#include <sys/ioctl.h>

#include "onewirectl.h"

void onewirectl_search(const struct args *args)
{
	__u64 roms[ONEWIRE_MAX_DEVICES];
	struct onewire_ioc_search request = {
		.roms = (uintptr_t)roms,
		.capacity = ONEWIRE_MAX_DEVICES,
	};
	struct bus bus;
	int i, count;

	if (args->option['a'] && args->option['s'])
		errx(EXIT_USAGE, "-a and -s exclude each other");
	if (args->option['a'])
		request.flags = ONEWIRE_SEARCH_ALARM;
	if (args->option['s'])
		request.flags = ONEWIRE_SEARCH_SINGLE;

	bus_open(&bus, ONEWIRE_PREFIX, args->operands[0]);

	count = ioctl(bus.fd, ONEWIRE_IOC_SEARCH, &request);
	if (count < 0)
		onewire_fail(&bus, NULL, errno);

	for (i = 0; i < count; i++)
		print_rom(roms[i]);
}
