// SPDX-License-Identifier: GPL-2.0-only
/*
 * The command line of onewirectl, which finds and talks to 1-Wire devices through /dev/onewire-N.
 */

#include <limits.h>

#include "onewirectl.h"

static const struct verb verbs[] = {
	{
		.name = "search",
		.syntax = "[-a | -s] BUS",
		.options = ":has",
		.min_operands = 1,
		.max_operands = 1,
		.run = onewirectl_search,
	}, {
		.name = "transfer",
		.syntax = "[-foRPw] [-c 8|16] [-p MS] [-r COUNT] BUS DEVICE [BYTE...]",
		.options = ":hfoRPwc:p:r:",
		.min_operands = 2,
		.max_operands = INT_MAX,
		.run = onewirectl_transfer,
	},
	{ }
};

static const char help[] =
	"\n"
	"search    list the devices on the wire\n"
	"  -a        only those in alarm\n"
	"  -s        with Read ROM, for a wire that has a single device\n"
	"transfer  reset the wire, select DEVICE and send the BYTEs\n"
	"  -p MS     then pull the line up hard for MS milliseconds\n"
	"  -r COUNT  then receive and print COUNT bytes\n"
	"  -c 8|16   check the CRC-8 or CRC-16 with which they end\n"
	"  -f        even if a kernel driver owns the device\n"
	"  -o        try overdrive speed first\n"
	"  -P        select with Search ROM, which proves that the device is there\n"
	"  -R        the transaction is safe to repeat after an error\n"
	"  -w        watch the line for glitches, which keeps the CPU busy\n"
	"\n"
	"BUS is 0, onewire-0 or a path. DEVICE is a name such as 28-0000075a1b2c, the 16\n"
	"digits of a ROM, \"all\" for Skip ROM, or \"none\" for no ROM command. BYTEs are hex.\n"
	"Other numbers are decimal, or hex after 0x. See onewirectl(8).\n";

int onewirectl_main(const char *name, int argc, char **argv)
{
	static const struct program program = { .verbs = verbs, .help = help };

	return run_program(&program, name, argc, argv);
}
