// SPDX-License-Identifier: GPL-2.0-only
/*
 * Creates one bus on the debug kernel, disturbs it or fails its allocations, and then removes the
 * bus and its modules. Each line of output is a name and a count. The host adds up equal names.
 */

#include <err.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "teardown.h"

static void interrupt(int signal)
{
	if (signal == SIGALRM)
		fail("it hangs");
}

static unsigned int parse_number(const char *text, unsigned int least)
{
	char *end;
	long value = strtol(text, &end, 10);

	if (end == text || *end || value < (long)least || value > 999999999)
		errx(2, "not a number from %u: %s", least, text);

	return value;
}

int main(int argc, char **argv)
{
	struct sigaction action = { .sa_handler = interrupt };
	bool rounds = argc == 6 && !strcmp(argv[2], "rounds");
	unsigned int seed, count, first = 0;

	if (!rounds && (argc != 5 || strcmp(argv[2], "probes")))
		errx(2, "usage: teardown PLAN rounds SEED COUNT FIRST | PLAN probes SEED STRIDE");

	plan_read(argv[1]);
	seed = parse_number(argv[3], 0);
	count = parse_number(argv[4], 1);
	if (rounds)
		first = parse_number(argv[5], 0);
	sigaction(SIGUSR1, &action, NULL);
	sigaction(SIGALRM, &action, NULL);

	begin_step("building %s", argv[1]);
	bus_build();
	bus_complete();
	bus_set_up();
	bus_verify(NULL);

	if (rounds)
		run_rounds(seed, first, count);
	else
		run_probes(seed, count);

	begin_step("removing %s", argv[1]);
	bus_destroy();
	for (unsigned int i = plan.modules.count; i--; )
		if (bus_unload(i))
			fail("cannot unload %s: %m", plan.modules.items[i]);

	return EXIT_SUCCESS;
}
