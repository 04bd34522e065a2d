// SPDX-License-Identifier: GPL-2.0-only
/*
 * The command line of fewwire-check, which tests GPIO pins before a driver uses them.
 */

#include <err.h>
#include <getopt.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "check.h"

static const char help[] =
	"\n"
	"Tells whether each pin is free, pulled up, stuck or shorted to another of them,\n"
	"and roughly which buses and rates the machine holds on them.\n"
	"\n"
	"PIN     is only read, with its own weak pull-up and pull-down on in turn\n"
	"-w PIN  is a wire that no chip drives high, as in UNI/O, 1-Wire and I2C;\n"
	"        it is also pulled low for some microseconds, which tells more\n"
	"--json  print JSON\n"
	"\n"
	"PIN is CHIP:LINE, as in pinctrl-bcm2711:17, or a line's name, as in GPIO17.\n"
	"No pin is ever driven high. The exit status is 3 if something needs mending.\n"
	"See fewwire-check(8).\n";

static void add_pin(struct test_set *set, const char *name, bool wired_and)
{
	struct pin_test test = { .name = name, .wired_and = wired_and }, *other;

	if (set->count == MAX_PINS)
		errx(EXIT_USAGE, "no more than %u pins can be checked at a time", MAX_PINS);

	pin_find(&test.pin, name);
	for (other = set->tests; other->name; other++)
		if (pin_equal(&other->pin, &test.pin))
			errx(EXIT_USAGE, "%s and %s are the same pin", other->name, name);

	set->tests[set->count++] = test;
}

/* Returns false if --help or --version was given, and there is nothing more to do. */
static bool parse_arguments(struct test_set *set, bool *json, const char *name, int argc,
			    char **argv)
{
	static const struct option long_options[] = {
		{ "help", no_argument, NULL, 'h' },
		{ "json", no_argument, NULL, 'j' },
		{ "version", no_argument, NULL, 'V' },
		{ }
	};
	int option;

	/*
	 * The leading "-" makes getopt return operands as option 1, which keeps the pins in order.
	 */
	while ((option = getopt_long(argc, argv, "-hjw:", long_options, NULL)) != -1) {
		switch (option) {
		case 'h':
			printf("Usage: %s [--json] [PIN]... [-w PIN]...\n%s", name, help);
			return false;
		case 'V':
			print_version();
			return false;
		case 'j':
			*json = true;
			break;
		case '?':
			errx(EXIT_USAGE, "see %s --help", name);
		default:
			add_pin(set, optarg, option == 'w');
		}
	}
	while (optind < argc)
		add_pin(set, argv[optind++], false);

	if (!set->count)
		errx(EXIT_USAGE, "name at least one pin; see %s --help", name);

	return true;
}

/*
 * Runs the tests with signals blocked and, if permitted, at real-time priority, so that neither a
 * signal nor another program can lengthen a low pulse.
 */
static void examine(struct test_set *set, struct speed *speed)
{
	const struct sched_param realtime = { .sched_priority = 1 };
	sigset_t all, before;

	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &before);
	sched_setscheduler(0, SCHED_FIFO, &realtime);

	claim_pins(set);
	examine_wiring(set);
	measure_speed(speed, set);
	release_pins();

	sigprocmask(SIG_SETMASK, &before, NULL);
}

/*
 * Prints the findings, and returns true if there is a fault. Rates are printed only if there is
 * none, since a fault makes them meaningless.
 */
static bool print_outcome(const struct test_set *set, const struct speed *speed, bool json)
{
	bool faults;

	if (json) {
		json_object(NULL);
		json_array("findings");
	}
	faults = print_findings(set, json) || speed->coarse_timers;
	if (json) {
		json_end();
		json_bool("high_resolution_timers", !speed->coarse_timers);
		json_bool("fault", faults);
	} else if (speed->coarse_timers) {
		puts("\nNo bus can work: high-resolution timers are off.\n"
		     "\tBoot a kernel that has CONFIG_HIGH_RES_TIMERS, and without highres=off.");
	}

	if (!faults)
		print_rates(speed, json);
	if (json)
		json_end();

	return faults;
}

int check_main(const char *name, int argc, char **argv)
{
	static struct test_set set;
	bool faults = false, json = false;
	struct speed speed;

	if (parse_arguments(&set, &json, name, argc, argv)) {
		examine(&set, &speed);
		faults = print_outcome(&set, &speed, json);
	}
	flush_stdout();

	return faults ? EXIT_FAULT : EXIT_SUCCESS;
}
