// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: scope-ioctl start|stop|loopback|trials [FIELD=NUMBER]...
 *
 * Makes one ioctl of /dev/fewwire-scope on descriptor 3, and prints the error's name or "ok". The
 * default is a valid request for the two lines of the net "spare-pp". The fields "chip" and "owner"
 * give the number of letters with which to fill those names of the first pin.
 */

#include <linux/fewwire-scope.h>

#include "ioctl-fields.h"

#define FIRST_LINE	62

static __u64 buffer[SCOPE_MAX_PINS * SCOPE_MIN_DEPTH];

static struct scope_pin first_pin(char **argv)
{
	struct scope_pin pin = {
		.chip = "fewwire-sim",
		.line = field(argv, "line", FIRST_LINE),
		.reserved = field(argv, "pin_reserved", 0),
	};

	memset(pin.chip, 'x', field(argv, "chip", 0) % (sizeof(pin.chip) + 1));
	memset(pin.owner, 'x', field(argv, "owner", 0) % (sizeof(pin.owner) + 1));

	return pin;
}

int main(int argc, char **argv)
{
	const struct scope_pin second = { .chip = "fewwire-sim", .line = FIRST_LINE + 1 };
	struct scope_ioc_start start = {
		.pins = { first_pin(argv), second },
		.count = field(argv, "count", 2),
		.trigger = field(argv, "trigger", SCOPE_TRIGGER_AT_ONCE),
		.trigger_pins = field(argv, "trigger_pins", 0),
		.depth = field(argv, "depth", SCOPE_MIN_DEPTH),
		.duration_ns = field(argv, "duration_ns", 1000000),
		.resolution_ns = field(argv, "resolution_ns", 0),
		.reserved = field(argv, "reserved", 0),
	};
	struct scope_ioc_stop stop = { .records = field(argv, "buffer", (uintptr_t)buffer) };
	struct scope_ioc_loopback loopback = { first_pin(argv), second };
	struct scope_ioc_trials trials = {
		.times = stop.records,
		.count = field(argv, "count", 2),
		.type = field(argv, "type", SCOPE_TRIAL_READ),
		.calls = field(argv, "calls", 0),
		.pause_ns = field(argv, "pause_ns", 0),
		.flags = field(argv, "flags", 0),
	};
	const char *verb = argc > 1 ? argv[1] : "";
	uint8_t unused;
	int ret;

	if (!strcmp(verb, "start"))
		ret = call(argv, SCOPE_IOC_START, &start, &unused, 1);
	else if (!strcmp(verb, "stop"))
		ret = call(argv, SCOPE_IOC_STOP, &stop, &unused, 1);
	else if (!strcmp(verb, "loopback"))
		ret = call(argv, SCOPE_IOC_LOOPBACK, &loopback, &unused, 1);
	else
		ret = call(argv, SCOPE_IOC_TRIALS, &trials, &unused, 1);
	puts(ret ? "" : "ok");

	return EXIT_SUCCESS;
}
