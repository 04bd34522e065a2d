// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "doctor" verb: checks the installation, the overlays, and each bus up to its first fault.
 */

#include <stdlib.h>
#include <string.h>

#include "doctor.h"

/*
 * @name is a bus, a type of bus, "all" or NULL. A type with no running bus is not a usage error,
 * since that is a fault to diagnose. Returns true if no fault was found.
 */
static bool check_all(const char *name, bool json)
{
	const struct bus_type *type = name ? find_bus_type(name) : NULL;
	bool one_bus = name && !type && strcmp(name, "all"), bus_is_running = false, ok = true;
	struct bus_list list;
	size_t i;

	if (one_bus)
		select_buses(&list, name);
	else
		find_buses(&list);
	for (i = 0; i < list.count; i++)
		bus_is_running |= !type || list.buses[i].type == type;

	findings_begin(json);
	if (!check_installation())
		return false;

	if (!one_bus)
		ok = check_overlays(type, bus_is_running);
	for (i = 0; i < list.count; i++)
		if (!type || list.buses[i].type == type)
			ok &= check_bus(&list.buses[i]);

	return ok;
}

static void doctor(const struct args *args)
{
	bool ok = check_all(args->count ? args->operands[0] : NULL, args->option['j']);

	findings_end(ok);
	flush_stdout();
	exit(ok ? EXIT_SUCCESS : EXIT_FAULT);
}

static const struct option options[] = { JSON_OPTION, HELP_OPTION, { } };

const struct verb doctor_verb = {
	.name = "doctor",
	.syntax = "[--json] [BUS]",
	.options = ":hj",
	.min_operands = 0,
	.max_operands = 1,
	.run = doctor,
	.long_options = options,
	.help =
	"Checks the modules, the overlays, the pins, the wires and the devices, in that order.\n"
	"It names the first fault of each bus with its remedy, and then exits with 3.\n"
	"It sends only on 1-Wire, UNI/O, SMBus and Microwire. For free pins, see fewwire check.\n"
	"\n"
	"  -j, --json  print JSON\n"
};
