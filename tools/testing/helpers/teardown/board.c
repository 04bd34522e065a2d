// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sends commands to the virtual board's models, and checks the levels of its nets.
 */

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <linux/fewwire-sim.h>

#include "teardown.h"

#define CONTROL		"/sys/kernel/debug/" SIM_DEBUGFS "/control"
#define LEFT_DRIVING	"/sys/module/fewwire_sim/parameters/left_driving"

/* Sends a command to the simulator. The reply is valid until the next call. */
static const char *board_request(const char *command)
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
		board_request(commands->items[i]);
}

/* Returns the first "NET=LEVEL" in @levels whose net is at the other level, or NULL. */
static const char *first_wrong_level(const struct list *levels)
{
	const char *nets = board_request("list");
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

/* Waits until the nets reach @levels. A peer may still be sending, or a driver searching. */
void board_wait_for_levels(const struct list *levels)
{
	unsigned int tries = 0;
	const char *wanted;

	while (levels->count && (wanted = first_wrong_level(levels)))
		if (!retry_backoff(&tries))
			fail("a line is not at its safe level, %s", wanted);
}

/* Checks that the GPIO chip drove no net against @levels when it was last suspended or unbound. */
void board_check_outputs(const struct list *levels)
{
	const char *outputs = read_file(LEFT_DRIVING);
	char unsafe[64];

	for (unsigned int i = 0; i < levels->count; i++) {
		const char *wanted = levels->items[i];

		snprintf(unsafe, sizeof(unsafe), " %.*s=%d", (int)strcspn(wanted, "="), wanted,
			 !strstr(wanted, "=1"));
		if (strstr(outputs, unsafe))
			fail("the GPIO chip stopped while it drove%s", unsafe);
	}
}
