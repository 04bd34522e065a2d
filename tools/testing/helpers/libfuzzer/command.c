// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fuzzes a whole command, up to the point where it opens its device. The input is the command's
 * arguments separated by NULs, then a byte of 1, and then the contents of any file that it reads.
 */

#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "harness.h"

#define MAX_ARGUMENTS	300

struct command {
	int argc;
	char *argv[MAX_ARGUMENTS + 1];
};

static void run(void *context)
{
	struct command *command = context;

	command_main("command", command->argc, command->argv);
}

bool fuzz_one(char *text, size_t size)
{
	char *end = memchr(text, 1, size) ?: text + size, *word;
	struct command command = { .argc = 1, .argv = { "command" } };
	char *contents = *end ? end + 1 : end;
	int i;

	set_file(contents, text + size - contents);
	*end = '\0';
	/* Allocate each argument separately, so that the sanitizer detects an overrun. */
	for (word = text; word <= end && command.argc < MAX_ARGUMENTS; word += strlen(word) + 1)
		command.argv[command.argc++] = strdup(word);

	optind = 0;
	reached_device = false;
	try_step(run, &command);

	for (i = 1; i < command.argc; i++)
		free(command.argv[i]);

	return reached_device;
}
