// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "watch" verb: prints each change in the devices, their readings and the buses' errors.
 */

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>
#include <unistd.h>

#include "buses.h"

#define DEFAULT_INTERVAL_NS	(2 * NS_PER_S)
#define MIN_INTERVAL_NS		(10 * NS_PER_MS)
#define MAX_INTERVAL_NS		(86400 * NS_PER_S)

struct watched_bus {
	const struct active_bus *bus;
	/* The state as it was last printed. */
	struct device_list devices;
	char failure[TEXT_SIZE];
	char errors[TEXT_SIZE];
	/*
	 * For a bus with a listen operation: the senders so far, and 0 or its last negative errno.
	 */
	struct device_list senders;
	int listen_error;
};

struct watch {
	bool json;
	size_t count;
	struct watched_bus *buses;
	struct pollfd *fds;
};

/* Prints an event about @device, or with @text if @device is NULL. */
static void print_event(const struct watch *watch, const struct active_bus *bus, const char *event,
			const struct device *device, const char *text)
{
	char stamp[NAME_SIZE], readings[TEXT_SIZE] = "";
	time_t now = time(NULL);

	strftime(stamp, sizeof(stamp), watch->json ? "%FT%T%z" : "%T", localtime(&now));
	if (watch->json) {
		json_object(NULL);
		json_string("time", stamp);
		json_string("bus", bus->name);
		json_string("event", event);
		if (device)
			json_device_members(bus, device);
		else
			json_string("text", text);
		json_end();
	} else if (device) {
		describe_readings(bus, device, readings);
		printf("%s %s %-7s %s", stamp, bus->name, event, device->name);
		if (*device->part)
			printf(" %s", device->part);
		if (*readings)
			printf(": %s", readings);
		putchar('\n');
	} else {
		printf("%s %s %-7s %s\n", stamp, bus->name, event, text);
	}
}

/* A device that is declared but does not answer counts as absent. */
static void drop_absent(struct device_list *list)
{
	size_t i = list->count;

	while (i--)
		if (list->devices[i].error == ENXIO)
			drop_device(list, &list->devices[i]);
}

static void print_changes(const struct watch *watch, struct watched_bus *watched,
			  struct device_list *now)
{
	char before[TEXT_SIZE], after[TEXT_SIZE];
	const struct active_bus *bus = watched->bus;
	struct device_list *last = &watched->devices;
	struct device *device, *old;

	drop_absent(now);
	for (old = last->devices; old < last->devices + last->count; old++) {
		if (find_device(now, old->name))
			continue;

		old->reading_count = 0;
		old->error = 0;
		print_event(watch, bus, "gone", old, NULL);
	}

	for (device = now->devices; device < now->devices + now->count; device++) {
		old = find_device(last, device->name);
		describe_readings(bus, device, after);
		if (old)
			describe_readings(bus, old, before);
		if (!old || strcmp(before, after))
			print_event(watch, bus, old ? "changed" : "found", device, NULL);
	}

	free_devices(last);
	*last = *now;
}

/* Adds @senders to @list. The last frame is a device's reading only if its driver has none. */
static void add_senders(struct device_list *list, const struct device_list *senders)
{
	const struct device *sender;
	struct device *device;

	for (sender = senders->devices; sender < senders->devices + senders->count; sender++) {
		device = add_device(list, sender->name, sender->part);
		if (!device->reading_count) {
			device->readings[0] = sender->readings[0];
			device->reading_count = 1;
		}
	}
}

static void print_if_changed(const struct watch *watch, const struct active_bus *bus,
			     const char *event,
			     char last[TEXT_SIZE], const char *text)
{
	if (*text && strcmp(last, text))
		print_event(watch, bus, event, NULL, text);
	set_text(last, TEXT_SIZE, "%s", text);
}

/* Scans a bus, and prints what has changed. A failed scan leaves the device list as it was. */
static void update_bus(const struct watch *watch, struct watched_bus *watched, struct pollfd *fd)
{
	const struct active_bus *bus = watched->bus;
	bool listens = bus->type->listen;
	struct device_list now = { };
	char errors[TEXT_SIZE];
	int ret = -ENODEV;

	if (listens && fd->fd < 0) {
		fd->fd = bus->type->listen(bus);
		watched->listen_error = fd->fd < 0 ? fd->fd : 0;
	}

	if (path_exists("%s", bus->path))
		ret = scan_bus(bus, &now, listens ? SCAN_QUICK : SCAN_DEFAULT);
	if (ret) {
		free_devices(&now);
	} else {
		add_senders(&now, &watched->senders);
		print_changes(watch, watched, &now);
		ret = watched->listen_error;
	}

	print_if_changed(watch, bus, "failed", watched->failure,
			 ret ? explain_bus_error(bus, -ret) : "");
	describe_errors(bus, errors);
	print_if_changed(watch, bus, "errors", watched->errors, errors);
	flush_stdout();
}

static void receive_until(const struct watch *watch, uint64_t end)
{
	struct watched_bus *watched;
	uint64_t now;
	size_t i;
	int ret;

	while (!interrupted) {
		now = now_ns();
		if (now >= end)
			break;
		if (poll(watch->fds, watch->count, (end - now) / NS_PER_MS + 1) <= 0)
			continue;

		for (i = 0, watched = watch->buses; i < watch->count; i++, watched++) {
			if (!watch->fds[i].revents)
				continue;

			ret = watched->bus->type->receive(watched->bus, watch->fds[i].fd,
							  &watched->senders);
			if (ret && ret != -EAGAIN) {
				close(watch->fds[i].fd);
				watch->fds[i].fd = -1;
			}
		}
	}
}

static void watch_buses(const struct args *args)
{
	struct watch watch = { .json = args->option['j'] };
	uint64_t interval_ns = DEFAULT_INTERVAL_NS, start;
	unsigned int rounds = 0;
	struct bus_list list;
	size_t i;

	if (args->option['i'])
		interval_ns = parse_time("the interval", args->option['i'], MIN_INTERVAL_NS,
					 MAX_INTERVAL_NS);
	if (args->option['n'])
		rounds = parse_number("the count", args->option['n'], 1, UINT_MAX);

	select_buses(&list, args->count ? args->operands[0] : NULL);
	watch.count = list.count;
	watch.buses = resize_array(NULL, list.count, sizeof(*watch.buses));
	watch.fds = resize_array(NULL, list.count, sizeof(*watch.fds));
	for (i = 0; i < list.count; i++) {
		watch.buses[i] = (struct watched_bus){ .bus = &list.buses[i] };
		watch.fds[i] = (struct pollfd){ .fd = -1, .events = POLLIN };
	}

	catch_interrupts();
	while (!interrupted) {
		start = now_ns();
		for (i = 0; i < list.count && !interrupted; i++)
			update_bus(&watch, &watch.buses[i], &watch.fds[i]);
		if (rounds && !--rounds)
			break;

		/* Always receive for a short time, even if the scans took the whole interval. */
		receive_until(&watch, MAX(start + interval_ns, now_ns() + MIN_INTERVAL_NS));
	}
}

static const struct option options[] = {
	{ "interval", required_argument, NULL, 'i' },
	{ "count", required_argument, NULL, 'n' },
	JSON_OPTION, HELP_OPTION, { }
};

const struct verb watch_verb = {
	.name = "watch",
	.syntax = "[--interval TIME] [--count N] [--json] [BUS|all]",
	.options = ":hji:n:",
	.min_operands = 0,
	.max_operands = 1,
	.run = watch_buses,
	.long_options = options,
	.help =
	"Scans again and again, and prints a line when a device comes or goes, when its readings\n"
	"change, and when the bus counts an error. BUS may be left out if there is only one.\n"
	"On CAN and IEBus it only listens, and a sender's reading is its last frame.\n"
	"\n"
	"  -i, --interval TIME  between two scans, such as 500ms; 2s by default\n"
	"  -n, --count N        stop after N scans\n"
	"  -j, --json           print a JSON object on each line\n"
};
