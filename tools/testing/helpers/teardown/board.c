// SPDX-License-Identifier: GPL-2.0-only
/*
 * Steers the virtual board's peers, and looks at its nets.
 */

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <linux/fewwire-sim.h>

#include "teardown.h"

#define CONTROL		"/sys/kernel/debug/" SIM_DEBUGFS "/control"
#define LEFT_DRIVING	"/sys/module/fewwire_sim/parameters/left_driving"

static const char *ask(const char *command)
{
	static char reply[8192];
	int fd = open(CONTROL, O_RDWR);
	ssize_t len = fd < 0 ? fd : write(fd, command, strlen(command));

	if (len >= 0)
		len = read(fd, reply, sizeof(reply) - 1);
	if (len < 0)
		fail("the board refuses \"%s\": %m", command);
	close(fd);
	reply[len] = '\0';

	return reply;
}

void board_command(const struct list *commands)
{
	for (unsigned int i = 0; i < commands->count; i++)
		ask(commands->items[i]);
}

static const char *first_astray(const struct list *levels)
{
	const char *nets = ask("list");
	char start[64], word[8];

	for (unsigned int i = 0; i < levels->count; i++) {
		const char *wanted = levels->items[i], *line;
		int len = strcspn(wanted, "=");

		snprintf(start, sizeof(start), "net %.*s ", len, wanted);
		line = strstr(nets, start);
		if (!line || sscanf(line, "net %*s %*s %7s", word) != 1)
			fail("no such net: %s", wanted);
		if (strcmp(word, strstr(wanted, "=1") ? "high" : "low"))
			return wanted;
	}

	return NULL;
}

/* A peer may have a frame to finish, and a driver a search. */
void board_await_levels(const struct list *levels)
{
	unsigned int tries = 0;
	const char *wanted;

	while (levels->count && (wanted = first_astray(levels)))
		if (!patient(&tries))
			fail("a line is not at its safe level, %s", wanted);
}

/* Judge what the GPIO chip was driving when it was last suspended or unbound. */
void board_check_outputs(const struct list *levels)
{
	const char *outputs = get(LEFT_DRIVING);
	char unsafe[64];

	for (unsigned int i = 0; i < levels->count; i++) {
		const char *wanted = levels->items[i];

		snprintf(unsafe, sizeof(unsafe), " %.*s=%d", (int)strcspn(wanted, "="), wanted,
			 !strstr(wanted, "=1"));
		if (strstr(outputs, unsafe))
			fail("the GPIO chip stopped while it drove%s", unsafe);
	}
}
