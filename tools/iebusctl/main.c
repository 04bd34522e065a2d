// SPDX-License-Identifier: GPL-2.0-only
/*
 * The command line of iebusctl, which monitors and talks to IEBus units through /dev/iebusN.
 */

#include <limits.h>

#include "iebusctl.h"

static const struct option dump_options[] = {
	{ "decode", no_argument, NULL, 'd' },
	{ "help", no_argument, NULL, 'h' },
	{ }
};

static const struct verb verbs[] = {
	{
		.name = "dump",
		.syntax =
		"[-Admt] [-n COUNT] [-w SECONDS] [-p FILE] [-a|-M|-S ADDRESS] [-C CODE] BUS",
		.options = ":hAdmtn:w:p:a:M:S:C:",
		.min_operands = 1,
		.max_operands = 1,
		.run = iebusctl_dump,
		.long_options = dump_options,
	}, {
		.name = "send",
		.syntax = "[-k] [-r RETRIES] [-n COUNT] [-t | -g MS] BUS [LINE... | -f FILE]",
		.options = ":hktr:n:g:f:",
		.min_operands = 1,
		.max_operands = INT_MAX,
		.run = iebusctl_send,
	}, {
		.name = "scan",
		.syntax = "[-a ADDRESS] BUS [FIRST [LAST]]",
		.options = ":ha:",
		.min_operands = 1,
		.max_operands = 3,
		.run = iebusctl_scan,
	}, {
		.name = "status",
		.syntax = "[-a ADDRESS] BUS [ADDRESS]",
		.options = ":ha:",
		.min_operands = 1,
		.max_operands = 2,
		.run = iebusctl_status,
	}, {
		.name = "offer",
		.syntax = "[-w SECONDS] BUS ADDRESS HEX...",
		.options = ":hw:",
		.min_operands = 3,
		.max_operands = INT_MAX,
		.run = iebusctl_offer,
	},
	{ }
};

static const char help[] =
	"\n"
	"dump    print a LINE for each frame on the bus that carries data\n"
	"  -n COUNT    stop after COUNT lines; exit with 3 if there were fewer\n"
	"  -w SECONDS  stop after this time\n"
	"  -t          begin each line with the time\n"
	"  -d, --decode\n"
	"              name AVC-LAN's units and messages in a comment\n"
	"  -A          all frames, with their acknowledge bits and announced length\n"
	"  -p FILE     also write a pcap file; - writes it in place of the lines\n"
	"  -M ADDRESS, -S ADDRESS, -C CODE\n"
	"              only this master, slave or control code; repeatable\n"
	"  -m          do not monitor, but print whole messages for the adapter\n"
	"  -a ADDRESS  as -m, and answer to this address; repeatable\n"
	"send    send the LINEs, or those of FILE or standard input, and print what is read\n"
	"  -r RETRIES  after lost arbitration, from 0 to 7 (default 7)\n"
	"  -k          keep going after a failure\n"
	"  -n COUNT    send it all COUNT times\n"
	"  -t          keep to the times that the lines begin with, as from dump -t\n"
	"  -g MS       pause between messages\n"
	"scan    list the units that answer, at any address or from FIRST to LAST\n"
	"status  show a unit's status and lock, or the adapter's settings and counters\n"
	"  -a ADDRESS  scan or ask as this master (default: the adapter's first address)\n"
	"offer   answer to ADDRESS until a master has read the bytes\n"
	"  -w SECONDS  give up after this time, and exit with 3\n"
	"\n"
	"BUS is 0, iebus0 or a path. A LINE is U for unicast or B for broadcast, then the\n"
	"master, the slave, the control code and the data in hex: U 360 160 f 0001121063\n"
	"See iebusctl(8).\n";

int iebusctl_main(const char *name, int argc, char **argv)
{
	static const struct program program = { .verbs = verbs, .help = help };

	return run_program(&program, name, argc, argv);
}
