// SPDX-License-Identifier: GPL-2.0-only
/*
 * Claims and accesses the pins under test, and restores them to inputs at exit.
 */

#include <err.h>
#include <stdlib.h>
#include <unistd.h>

#include "check.h"

static struct test_set *claimed_set;

static int check_result(const struct pin_test *test, const char *what, int result)
{
	if (result < 0)
		err(EXIT_FAILURE, "%s: cannot %s", test->name, what);

	return result;
}

void pin_configure(const struct pin_test *test, bool open_drain, enum bias bias)
{
	check_result(test, "set its mode", line_configure(test->line, open_drain, bias));
}

bool pin_read(const struct pin_test *test)
{
	return check_result(test, "read it", line_get(test->line));
}

void pin_pull_low(const struct pin_test *test, bool low)
{
	check_result(test, "write it", line_pull(test->line, low));
}

/*
 * Makes each claimed pin an input, and frees it. The kernel does not report the bias that a pin
 * had, so the pin is pulled towards the level that it had at first.
 */
void release_pins(void)
{
	struct pin_test *test;
	enum bias bias;

	for (test = claimed_set->tests; test->name; test++) {
		if (!test->claimed)
			continue;

		bias = test->first_level ? BIAS_UP : BIAS_DOWN;
		if (line_configure(test->line, false, bias))
			warn("%s: cannot make it an input again", test->name);
		close(test->line);
		test->claimed = false;
	}
}

static void claim(struct pin_test *test)
{
	bool is_output;

	test->state = STATE_IN_USE;
	if (pin_user(&test->pin))
		return;

	test->line = check_result(test, "request it", line_open(&test->pin, &is_output));
	if (is_output) {
		test->state = STATE_OUTPUT;
		close(test->line);
		return;
	}

	test->first_level = pin_read(test);
	test->claimed = true;
}

void claim_pins(struct test_set *set)
{
	struct pin_test *test;

	claimed_set = set;
	atexit(release_pins);
	for (test = set->tests; test->name; test++)
		claim(test);
}
