// SPDX-License-Identifier: GPL-2.0-only
/*
 * The last stage of "doctor": checks a running bus's lines, devices and missed deadlines.
 */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "doctor.h"

/*
 * A driver misses a deadline when it is too late for an edge or a sample, for example after an
 * interrupt. That is a fault if there are at least MIN_MISSES misses, and more than one in
 * ATTEMPTS_PER_MISS attempts. An attempt is a transfer or a retry of one.
 */
#define MIN_MISSES		3
#define ATTEMPTS_PER_MISS	10

struct deadlines {
	unsigned long long missed;
	unsigned long long attempts;
};

/* The result for one line, from the controller's line_test attribute. */
struct tested_line {
	char role[16];
	char state[16];
	unsigned int rise_ns;
};

static const char *describe_line(const struct active_bus *bus, const char *role)
{
	const struct bus_pin *pin;

	for (pin = bus->pins; pin < bus->pins + bus->pin_count; pin++)
		if (!strcmp(pin->role, role))
			return format_text("the %s line, %s:%u,", role, pin->chip, pin->line);

	return role;
}

/* @level is "low" or "high". type->pull_up names the resistor, if the bus's lines need one. */
static bool report_stuck(const struct active_bus *bus, const char *line, const char *level)
{
	const char *remedy =
		"Look for a short, and check the supply and the polarity of what drives it.";

	if (bus->type->pull_up && !strcmp(level, "low"))
		remedy = "Look for a short to ground, no pull-up, or a chip reversed or unpowered.";
	else if (bus->type->pull_up)
		remedy = "Look for a short to the supply, and for a pull-up far too strong.";

	return report_fault("line-stuck", bus->name, remedy, "%s is stuck %s", line, level);
}

static bool check_line(const struct active_bus *bus, const struct tested_line *tested)
{
	const char *line = describe_line(bus, tested->role), *pull_up = bus->type->pull_up;
	char text[TEXT_SIZE], rise[TIME_TEXT_SIZE], limit[TIME_TEXT_SIZE];
	uint32_t max_ns = UINT32_MAX;

	if (!strncmp(tested->state, "stuck-", strlen("stuck-")))
		return report_stuck(bus, line, tested->state + strlen("stuck-"));

	if (bus->type->max_rise_ns)
		max_ns = bus->type->max_rise_ns(bus->type->describe_rate(bus, text));

	if (!strcmp(tested->state, "no-pull-up")) {
		/* The UNI/O master drives both levels, so a short wire works without a pull-up. */
		if (bus->type != &unio_type || tested->rise_ns > max_ns)
			return report_fault("no-pull-up", bus->name,
					    format_text("Fit one from there to 3.3 V: %s.",
							pull_up),
					    "%s has no pull-up", line);
		report_note("no-pull-up", bus->name, "%s has only the pin's own pull-up", line);
	}

	if (tested->rise_ns > max_ns)
		return report_fault("slow-rise", bus->name,
				    format_text("Shorten the wire, or fit a stronger pull-up: %s.",
						pull_up),
				    "%s rises too slowly: in %s, where %s is the limit", line,
				    format_time(rise, tested->rise_ns), format_time(limit, max_ns));

	return true;
}

static bool check_lines(const struct active_bus *bus)
{
	char text[TEXT_SIZE], *rest = text;
	struct tested_line tested;
	int ret;

	ret = read_text(text, sizeof(text), "%s/line_test", bus->controller);
	if (ret == -EBUSY)
		report_note("not-tested", bus->name,
			    "the lines are not tested, as they are never idle");
	else if (ret < 0 && ret != -ENOENT)
		report_note("not-tested", bus->name, "the lines are not tested: %s",
			    explain_bus_error(bus, -ret));

	while (ret > 0 && rest) {
		const char *line = strsep(&rest, "\n");

		if (sscanf(line, "%15s %15s %u", tested.role, tested.state, &tested.rise_ns) != 3)
			continue;
		if (!check_line(bus, &tested))
			return false;
	}

	return true;
}

static struct deadlines count_deadlines(const struct active_bus *bus)
{
	return (struct deadlines){
		.missed = read_number("%s/statistics/missed_deadlines", bus->controller),
		.attempts = count_transfers(bus) +
			    read_number("%s/statistics/retries", bus->controller),
	};
}

static bool too_many_misses(struct deadlines count)
{
	return count.missed >= MIN_MISSES && count.missed * ATTEMPTS_PER_MISS > count.attempts;
}

static bool report_late(const struct active_bus *bus, struct deadlines count, const char *when)
{
	const char *remedy = "Raise max_irq_off_us, or find what causes many interrupts.";

	/* A controller with a "backend" attribute listens to its line, and has its own remedy. */
	if (path_exists("%s/backend", bus->controller))
		remedy = "Lower the rate, or find what causes many interrupts.";

	remedy = format_text("%s The files are in %s; statistics/reset clears the count.", remedy,
			     bus->controller);

	return report_fault("deadlines-missed", bus->name, remedy,
			    "deadlines are being missed: %llu in %llu attempts %s, by up to %llu us",
			    count.missed, count.attempts, when,
			    read_number("%s/statistics/worst_lateness_ns",
					bus->controller) / NS_PER_US);
}

/*
 * Checks the deadlines missed since @before, and then the totals. @failed means that a missed
 * deadline has just made the scan fail, which is always a fault.
 */
static bool check_deadlines(const struct active_bus *bus, struct deadlines before, bool failed)
{
	struct deadlines all = count_deadlines(bus);
	struct deadlines now = {
		.missed = all.missed - before.missed,
		.attempts = all.attempts - before.attempts,
	};

	if (failed || too_many_misses(now))
		return report_late(bus, now, "just now");
	if (too_many_misses(all))
		return report_late(bus, all, "so far");

	if (all.missed)
		report_note("deadlines-missed", bus->name,
			    "a deadline has been missed in %llu of %llu attempts", all.missed,
			    all.attempts);

	return true;
}

static bool report_no_devices(const struct active_bus *bus)
{
	return report_fault("no-answer", bus->name,
			    "Check that the chip has its supply and ground, and is on these pins.",
			    "nothing answers, though %s is sound",
			    describe_line(bus, bus->pins->role));
}

static bool check_devices(const struct active_bus *bus, const struct device_list *list)
{
	const struct device *device;

	for (device = list->devices; device < list->devices + list->count; device++)
		if (device->error)
			return report_explanation(device->error == ENXIO ? "no-answer" :
									      "device-fails",
						  format_text("%s, %s", bus->name, device->name),
						  explain_bus_error(bus, device->error));

	/* An empty bus is a fault only on GPIO lines with a pull-up. */
	if (!list->count && bus->type->pull_up && bus->pin_count)
		return report_no_devices(bus);

	return true;
}

/* Returns true if the scan, whose result is @ret, or any device has failed by a missed deadline. */
static bool was_late(const struct device_list *list, int ret)
{
	size_t i;

	for (i = 0; i < list->count; i++)
		if (list->devices[i].error == ETIME)
			return true;

	return ret == -ETIME;
}

bool check_bus(const struct active_bus *bus)
{
	struct deadlines before = count_deadlines(bus);
	struct device_list list;
	char text[TEXT_SIZE];
	const char *state;
	int ret;

	if (!check_lines(bus))
		return false;

	ret = scan_bus(bus, &list, SCAN_QUICK);
	if (ret == -EACCES) {
		report_note("not-tested", bus->name, "the devices are not tested: %s",
			    explain_errno(EACCES));
		return true;
	}

	if (read_wiring_fault(bus, text))
		return report_explanation("wiring", bus->name, text);
	if (was_late(&list, ret))
		return check_deadlines(bus, before, true);
	if (ret)
		return report_explanation("bus-fails", bus->name, explain_bus_error(bus, -ret));

	state = bus->type->check_state ? bus->type->check_state(bus) : NULL;
	if (state)
		return report_explanation("no-answer", bus->name, state);

	if (!check_devices(bus, &list) || !check_deadlines(bus, before, false))
		return false;

	bus->type->describe_rate(bus, text);
	if (!list.count)
		return report_ok(bus->name, "%s", text);

	return report_ok(bus->name, "%s; %zu device%s", text, list.count,
			 list.count == 1 ? "" : "s");
}
