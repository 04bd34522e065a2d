// SPDX-License-Identifier: GPL-2.0-only
/*
 * simctl controls the virtual board. This file dispatches its verbs.
 */

#include <err.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "simctl.h"

static const char help[] =
	"Usage: simctl VERB [ARGUMENT]...\n"
	"Control the virtual board.\n"
	"\n"
	"  list                          show the nets and devices\n"
	"  plug DEVICE                   connect a device\n"
	"  unplug DEVICE                 disconnect it\n"
	"  get OWNER [NAME]              show values of \"board\", a net or a device\n"
	"  set OWNER NAME NUMBER         change one\n"
	"  peek DEVICE OFFSET LENGTH     show a device's memory in hex\n"
	"  poke DEVICE OFFSET HEX        change it\n"
	"  violations [clear]            show or forget the rules that drivers broke\n"
	"  load quiet|busy|storm [SEED]  load the CPU with interrupts\n"
	"  trace start NET...            start recording\n"
	"  trace stop FILE.vcd           stop, and save the recording\n"
	"  replay [--keep-models] NET[,NET]... FILE.vcd [SIGNAL[,SIGNAL]...]\n"
	"                                play a capture onto nets\n"
	"\n"
	"A fault strikes DELAY_NS after EDGES more edges of its net, or else at once:\n"
	"  fault NET stuck-low [EDGES [DELAY_NS]]\n"
	"  fault NET stuck-high [EDGES [DELAY_NS]]\n"
	"  fault NET unplug DEVICE [EDGES [DELAY_NS]]\n"
	"  fault NET glitch WIDTH_NS [EDGES [DELAY_NS]]\n"
	"  fault NET stall NS [EDGES]\n"
	"  fault NET noise WIDTH_NS MEAN_GAP_NS COUNT [SEED]\n"
	"  fault NET clear\n"
	"\n"
	"The exit status is 1 after a failure and 2 after a usage error. See simctl(8).\n";

static bool starts_with(const char *text, const char *prefix)
{
	return !strncmp(text, prefix, strlen(prefix));
}

/* Send the arguments to the board as one command, print the reply and return an exit status. */
static int send_command(int argc, char **argv)
{
	char command[SIM_COMMAND_MAX + 1];
	struct reply reply;
	size_t len = 0;
	int i;

	for (i = 0; i < argc; i++) {
		/* The board splits its command at white space. */
		if (!*argv[i] || strpbrk(argv[i], " \t\n\v\f\r"))
			errx(EXIT_USAGE, "\"%s\" is not one word", argv[i]);

		len += snprintf(command + len, sizeof(command) - len, i ? " %s" : "%s", argv[i]);
		if (len > SIM_COMMAND_MAX)
			errx(EXIT_USAGE, "the command is longer than %d bytes", SIM_COMMAND_MAX);
	}

	if (board_request("control", command, len, &reply)) {
		bool usage = starts_with(reply.text, "usage:") ||
			     starts_with(reply.text, "no such command");
		char *line, *rest = reply.text;

		/* The board's usage line for "trace stop" lacks the file, which simctl handles. */
		while ((line = strsep(&rest, "\n")))
			warnx("%s%s", line,
			      strcmp(line, "usage: simctl trace stop") ? "" : " FILE.vcd");

		return usage ? EXIT_USAGE : EXIT_FAILURE;
	}
	if (*reply.text)
		puts(reply.text);

	return EXIT_SUCCESS;
}

static int run(int argc, char **argv)
{
	int i;

	if (argc < 1) {
		fputs(help, stderr);
		return EXIT_USAGE;
	}

	for (i = 0; i < argc; i++) {
		if (!strcmp(argv[i], "--help") || !strcmp(argv[i], "-h")) {
			fputs(help, stdout);
			return EXIT_SUCCESS;
		}
	}

	if (!strcmp(argv[0], "replay"))
		return replay(argc - 1, argv + 1);
	if (argc >= 2 && !strcmp(argv[0], "trace") && !strcmp(argv[1], "stop"))
		return trace_stop(argc - 2, argv + 2);

	return send_command(argc, argv);
}

int main(int argc, char **argv)
{
	int status = run(argc - 1, argv + 1);

	if (fflush(stdout) || ferror(stdout))
		err(EXIT_FAILURE, "standard output");

	return status;
}
