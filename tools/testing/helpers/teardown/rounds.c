// SPDX-License-Identifier: GPL-2.0-only
/*
 * A round is one disturbance at a random moment of the traffic, and the recovery from it.
 */

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "teardown.h"

#define TURNS		"/sys/kernel/debug/fewwire-turns"
#define WAKE_ALARM	"/sys/class/rtc/rtc0/wakealarm"

static void unbind_a_driver(void)
{
	const struct device *device;

	do
		device = &plan.devices[below(plan.device_count)];
	while (device->bystander);

	unbind_device(device->pattern);
}

static void unbind_the_chip(void)
{
	unbind_device(SIM_DEVICE);
	board_check_outputs(&plan.rest);
	board_check_outputs(&plan.gone);
}

/* An open file may hold a module, but nothing else may for long. */
static void unload_modules(void)
{
	unsigned int first = below(plan.modules.count);

	for (unsigned int i = plan.modules.count; i-- > first; ) {
		unsigned int tries = 0;

		while (bus_unload(i)) {
			if (errno != EWOULDBLOCK || !patient(&tries))
				fail("cannot unload %s: %m", plan.modules.items[i]);
			traffic_end(SIGKILL);
		}
	}
}

static void kill_the_callers(void)
{
	traffic_end(SIGKILL);
}

/* The RTC does not share the debug kernel's slow clock, so this is five of its seconds. */
static void suspend(void)
{
	must_put(WAKE_ALARM, "0");
	must_put(WAKE_ALARM, "+100");
	must_put("/sys/power/state", "freeze");
	board_check_outputs(&plan.rest);
	usleep(below(plan.span_us));
}

static const struct kind {
	const char *name;
	void (*disturb)(void);
} kinds[] = {
	{ "unbind", unbind_a_driver },
	{ "suspend", suspend },
	{ "remove", bus_destroy },
	{ "kill", kill_the_callers },
	{ "unload", unload_modules },
	{ "chip", unbind_the_chip },
	/* There are several drivers to choose from. */
	{ "unbind", unbind_a_driver },
};

static void check_ruins(void)
{
	traffic_await_listeners();
	if (!is_bound(SIM_DEVICE))
		return;

	board_command(&plan.stop);
	board_await_levels(&plan.rest);
	board_await_levels(&plan.gone);
	if (below(2))
		board_command(&plan.start);
}

static void run_round(const struct kind *kind)
{
	bool gone;

	move_to_any_cpu();
	traffic_start();
	if (below(4))
		board_command(&plan.start);
	usleep(below(plan.span_us));

	must_put(TURNS, "300");
	kind->disturb();
	must_put(TURNS, "0");

	gone = bus_is_gone();
	if (gone)
		check_ruins();

	/* Or the callers meet the probe, some with their old files. */
	if (below(2))
		traffic_end(SIGUSR1);
	bus_build();
	traffic_end(SIGUSR1);
	board_command(&plan.stop);
	bus_complete();
	if (gone)
		bus_set_up();

	board_await_levels(&plan.rest);
	bus_prove(NULL);
}

void run_rounds(unsigned int seed, unsigned int first, unsigned int count)
{
	long contested = atol(get(TURNS));

	for (unsigned int round = first; round < first + count; round++) {
		const struct kind *kind = &kinds[round % ARRAY_SIZE(kinds)];

		announce("round %u, %s", round, kind->name);
		srandom(seed * 1000003 + round + 1);
		run_round(kind);
		printf("%s 1\n", kind->name);
	}

	traffic_report();
	printf("contested-turns %ld\n", atol(get(TURNS)) - contested);
}
