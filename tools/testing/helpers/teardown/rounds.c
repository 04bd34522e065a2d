// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs rounds. A round disturbs the traffic at a random moment, and then checks the recovery.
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
		device = &plan.devices[random_below(plan.device_count)];
	while (device->bystander);

	unbind_device(device->pattern);
}

static void unbind_the_chip(void)
{
	unbind_device(SIM_DEVICE);
	board_check_outputs(&plan.rest);
	board_check_outputs(&plan.gone);
}

/* Unloads some modules. Only an open file may keep a module busy for long, so kill the callers. */
static void unload_modules(void)
{
	unsigned int first = random_below(plan.modules.count);

	for (unsigned int i = plan.modules.count; i-- > first; ) {
		unsigned int tries = 0;

		while (bus_unload(i)) {
			if (errno != EWOULDBLOCK || !retry_backoff(&tries))
				fail("cannot unload %s: %m", plan.modules.items[i]);
			traffic_end(SIGKILL);
		}
	}
}

static void kill_the_callers(void)
{
	traffic_end(SIGKILL);
}

/*
 * Suspends to idle. The RTC is not slowed like the debug kernel's clock, so an alarm in 100 RTC
 * seconds comes after five of the kernel's.
 */
static void suspend(void)
{
	must_write_file(WAKE_ALARM, "0");
	must_write_file(WAKE_ALARM, "+100");
	must_write_file("/sys/power/state", "freeze");
	board_check_outputs(&plan.rest);
	usleep(random_below(plan.span_us));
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
	/* Listed twice, because there are several drivers to choose from. */
	{ "unbind", unbind_a_driver },
};

/* With the controller gone, the listeners must have woken and the lines must be at safe levels. */
static void check_after_removal(void)
{
	traffic_wait_for_listeners();
	if (!is_bound(SIM_DEVICE))
		return;

	board_command(&plan.stop);
	board_wait_for_levels(&plan.rest);
	board_wait_for_levels(&plan.gone);
	if (random_below(2))
		board_command(&plan.start);
}

static void run_round(const struct kind *kind)
{
	bool gone;

	move_to_any_cpu();
	traffic_start();
	if (random_below(4))
		board_command(&plan.start);
	usleep(random_below(plan.span_us));

	must_write_file(TURNS, "300");
	kind->disturb();
	must_write_file(TURNS, "0");

	gone = bus_is_gone();
	if (gone)
		check_after_removal();

	/*
	 * In the other half of the rounds, the callers run during the probe, some with stale files.
	 */
	if (random_below(2))
		traffic_end(SIGUSR1);
	bus_build();
	traffic_end(SIGUSR1);
	board_command(&plan.stop);
	bus_complete();
	if (gone)
		bus_set_up();

	board_wait_for_levels(&plan.rest);
	bus_verify(NULL);
}

void run_rounds(unsigned int seed, unsigned int first, unsigned int count)
{
	long contested = atol(read_file(TURNS));

	for (unsigned int round = first; round < first + count; round++) {
		const struct kind *kind = &kinds[round % ARRAY_SIZE(kinds)];

		begin_step("round %u, %s", round, kind->name);
		srandom(seed * 1000003 + round + 1);
		run_round(kind);
		printf("%s 1\n", kind->name);
	}

	traffic_report();
	printf("contested-turns %ld\n", atol(read_file(TURNS)) - contested);
}
