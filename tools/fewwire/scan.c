// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "scan" verb: finds the devices on a bus, by probing if possible and otherwise by listening.
 */

#include <err.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "buses.h"

#define LISTEN_NS	NS_PER_S

static int listen_for_devices(const struct active_bus *bus, struct device_list *list)
{
	struct pollfd fd = { .fd = bus->type->listen(bus), .events = POLLIN };
	uint64_t end = now_ns() + LISTEN_NS, now;
	int ret = 0;

	if (fd.fd < 0)
		return fd.fd;

	while (!ret) {
		now = now_ns();
		if (now >= end)
			break;
		if (poll(&fd, 1, (end - now) / NS_PER_MS + 1) > 0)
			ret = bus->type->receive(bus, fd.fd, list);
	}
	close(fd.fd);

	return ret;
}

/* Fills @list with the devices and their readings. Returns 0 or a negative errno. */
int scan_bus(const struct active_bus *bus, struct device_list *list, enum scan_scope scope)
{
	int ret = 0;

	list_devices(bus, list);
	if (bus->type->scan)
		ret = bus->type->scan(bus, list, scope);
	if (bus->type->listen && scope != SCAN_QUICK && (!bus->type->scan || ret == -EOPNOTSUPP))
		ret = listen_for_devices(bus, list);
	if (!ret)
		read_devices(list);

	return ret;
}

static void print_scan(const struct active_bus *bus, const struct device_list *list, int ret)
{
	const char *remark = bus->type->no_search;

	if (ret) {
		fflush(stdout);
		warnx("%s: %s", bus->name, explain_bus_error(bus, -ret));
		return;
	}

	if (!remark && !list->count)
		remark = "nothing was found; fewwire doctor looks for the cause";
	if (remark)
		printf("%s: %s\n", bus->name, remark);
	else
		printf("%s:\n", bus->name);
	print_devices(bus, list);
	fflush(stdout);
}

static void json_scan(const struct active_bus *bus, const struct device_list *list, int ret)
{
	const struct device_list none = { };

	json_object(NULL);
	json_string("name", bus->name);
	json_string("type", bus->type->name);
	json_devices(bus, ret ? &none : list);
	json_string("error", ret ? explain_bus_error(bus, -ret) : NULL);
	json_end();
}

static void scan(const struct args *args)
{
	enum scan_scope scope = args->option['A'] ? SCAN_ALL_ADDRESSES : SCAN_DEFAULT;
	bool json = args->option['j'], failed = false;
	struct device_list devices;
	struct bus_list list;
	size_t i;
	int ret;

	select_buses(&list, args->count ? args->operands[0] : NULL);
	if (json) {
		json_object(NULL);
		json_array("buses");
	}
	for (i = 0; i < list.count; i++) {
		ret = scan_bus(&list.buses[i], &devices, scope);
		if (json)
			json_scan(&list.buses[i], &devices, ret);
		else
			print_scan(&list.buses[i], &devices, ret);
		free_devices(&devices);
		failed |= ret;
	}
	if (json) {
		json_end();
		json_end();
	}

	flush_stdout();
	exit(failed ? EXIT_FAILURE : EXIT_SUCCESS);
}

static const struct option options[] = {
	{ "all-addresses", no_argument, NULL, 'A' }, JSON_OPTION, HELP_OPTION, { }
};

const struct verb scan_verb = {
	.name = "scan",
	.syntax = "[--all-addresses] [--json] [BUS|all]",
	.options = ":hjA",
	.min_operands = 0,
	.max_operands = 1,
	.run = scan,
	.long_options = options,
	.help =
	"Finds the devices on a bus, and shows their readings. BUS is a name such as onewire-0,\n"
	"or a type such as onewire. It may be left out if there is only one.\n"
	"\n"
	"On 1-Wire, UNI/O, SMBus and IEBus this sends to every address. On CAN it listens for a\n"
	"second, and lists the identifiers.\n"
	"\n"
	"  -A, --all-addresses  try UNI/O's 12-bit addresses too, which takes seconds\n"
	"  -j, --json           print JSON\n"
};
