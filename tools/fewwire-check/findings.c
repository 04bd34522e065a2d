// SPDX-License-Identifier: GPL-2.0-only
/*
 * Prints the result for each pin, with a remedy.
 */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../include/linux/fewwire-limits.h"
#include "check.h"

/* No open-drain bus works with a slower rise. This is UNI/O's limit at its lowest rate. */
#define SLOW_RISE_NS	(FEWWIRE_SECOND_NS / UNIO_MIN_RATE * UNIO_RISE / UNIO_BIT)

struct finding {
	const char *text;
	const char *remedy;
	bool fault;
};

/* A constant level is not a fault here, because the pin's purpose is unknown. */
static const struct finding findings[] = {
	[STATE_OUTPUT] = {
		.text = "set as an output, and left alone",
		.remedy =
		"Firmware or a program has left it so. If nothing relies on that, read it once\n"
		"\twith gpioget, which makes it an input.",
		.fault = true,
	},
	[STATE_TOGGLING] = {
		.text = "free, but its level keeps changing",
		.remedy =
		"Something else is using the wire, or it picks up noise. Stop or disconnect that\n"
		"\tto check the pin.",
		.fault = true,
	},
	[STATE_FLOATING] = {
		.text = "free, with no pull-up or pull-down",
		.remedy =
		"That suits an output. A wire that must rest at a level needs a resistor.",
	},
	[STATE_LOW] = {
		.text = "free, and held low",
		.remedy =
		"A pull-down, a chip's output or a short to ground does that. If it should be\n"
		"\thigh, look for the short, and for a chip without power.",
	},
	[STATE_HIGH] = {
		.text = "free, and held high",
		.remedy =
		"A pull-up, a chip's output or a short to the supply does that. If no output is\n"
		"\ton this wire, give the pin with -w to find out which, and to look for shorts.",
	},
};

/* These override findings[] for a pin given with -w, which must idle high. */
static const struct finding wired_and_findings[] = {
	[STATE_FLOATING] = {
		.text = "free, but has no pull-up",
		.remedy =
		"Fit one to 3.3 V: 4.7 kohm for 1-Wire and SMBus, 10 to 20 kohm for UNI/O.",
		.fault = true,
	},
	[STATE_LOW] = {
		.text = "stuck low",
		.remedy =
		"Look for a short to ground, a missing pull-up, and a chip that is reversed or\n"
		"\thas no power. Unplug the chips one by one.",
		.fault = true,
	},
	[STATE_HIGH] = { .text = "free, with a pull-up" },
	[STATE_STUCK_HIGH] = {
		.text = "stuck high",
		.remedy =
		"It is shorted to the supply or to an output, or its pull-up is far too strong.\n"
		"\tMend that before loading a driver, which would pull against it.",
		.fault = true,
	},
};

/* Prints one finding, and returns true if it is a fault. */
static bool print_finding(const struct pin_test *test, struct finding finding, bool json)
{
	char *remedy, *indent;

	if (!json) {
		printf("%s: %s\n", test->name, finding.text);
		if (finding.remedy)
			printf("\t%s\n", finding.remedy);
		return finding.fault;
	}

	remedy = format_text("%s", finding.remedy ?: "");
	while ((indent = strstr(remedy, "\n\t"))) {
		*indent = ' ';
		memmove(indent + 1, indent + 2, strlen(indent + 1));
	}
	json_object(NULL);
	json_string("pin", test->name);
	json_bool("fault", finding.fault);
	json_string("text", finding.text);
	json_string("remedy", remedy);
	json_end();
	free(remedy);

	return finding.fault;
}

static struct finding state_finding(const struct pin_test *test)
{
	if (test->state == STATE_IN_USE)
		return (struct finding){
			.text = format_text("in use by \"%s\"", pin_user(&test->pin)),
			.remedy =
			"Choose another pin, or remove the overlay, driver or program that has it.",
			.fault = true,
		};

	if (test->wired_and && wired_and_findings[test->state].text)
		return wired_and_findings[test->state];

	return findings[test->state];
}

static struct finding rise_finding(const struct pin_test *test)
{
	struct finding finding = { .fault = test->rise_ns > SLOW_RISE_NS };

	if (!test->rise_ns)
		finding.text = format_text("rises in less than %u ns", test->rise_floor_ns);
	else if (test->rise_ns >= MAX_RISE_NS)
		finding.text = format_text("does not rise within %u ns", MAX_RISE_NS);
	else
		finding.text = format_text("rises in about %u ns%s", test->rise_ns,
					   finding.fault ? ", which is too slow" : "");
	if (finding.fault)
		finding.remedy = "Fit a stronger pull-up, shorten the wire or remove a capacitor.";

	return finding;
}

static struct finding short_finding(const struct test_set *set, const struct pin_test *test)
{
	struct finding finding = {
		.text = "shorted to",
		.remedy =
		"Look for a solder bridge or a misplaced wire, unless a loopback or a chip that\n"
		"\techoes one pin on the other is meant to be there.",
		.fault = true,
	};
	unsigned int i;

	for (i = 0; i < set->count; i++)
		if (test->shorts >> i & 1)
			finding.text = format_text("%s %s", finding.text, set->tests[i].name);

	return finding;
}

bool print_findings(const struct test_set *set, bool json)
{
	const struct pin_test *test;
	bool faults = false;

	for (test = set->tests; test->name; test++) {
		faults |= print_finding(test, state_finding(test), json);
		if (test->pulsed)
			faults |= print_finding(test, rise_finding(test), json);
		if (test->shorts)
			faults |= print_finding(test, short_finding(set, test), json);
	}

	return faults;
}
