// SPDX-License-Identifier: GPL-2.0-only
/*
 * The command line of unioctl, which finds and talks to UNI/O devices through /dev/unio-N.
 */

#include <limits.h>

#include "unioctl.h"

static const struct verb verbs[] = {
	{
		.name = "detect",
		.syntax = "[-a] BUS [FIRST [LAST]]",
		.options = ":ha",
		.min_operands = 1,
		.max_operands = 3,
		.run = unioctl_detect,
	}, {
		.name = "transfer",
		.syntax = "[-f] [-H] [-R] [-r COUNT] BUS ADDR [BYTE...]",
		.options = ":hfHRr:",
		.min_operands = 2,
		.max_operands = INT_MAX,
		.run = unioctl_transfer,
	}, {
		.name = "dump",
		.syntax = "[-b] [-H] BUS ADDR [OFFSET [LENGTH]]",
		.options = ":hbH",
		.min_operands = 2,
		.max_operands = 4,
		.run = unioctl_dump,
	},
	{ }
};

static const char help[] =
	"\n"
	"detect    list the devices that answer, at 8-bit addresses or from FIRST to LAST\n"
	"  -a        try the 12-bit addresses too\n"
	"transfer  send the BYTEs as one command; without any, poll the address\n"
	"  -r COUNT  then receive and print COUNT bytes\n"
	"  -f        even if a kernel driver owns the device\n"
	"  -H        the device implements Hold\n"
	"  -R        the command is safe to repeat after an error\n"
	"dump      show an 11xx EEPROM, by default 256 bytes from offset 0\n"
	"  -b        as raw bytes\n"
	"  -H        the device implements Hold\n"
	"\n"
	"BUS is 0, unio-0 or a path. Addresses and BYTEs are hex: a0 is an 8-bit address,\n"
	"a5c or fa5c a 12-bit one. Other numbers are decimal, or hex after 0x.\n"
	"See unioctl(8).\n";

int unioctl_main(const char *name, int argc, char **argv)
{
	static const struct program program = { .verbs = verbs, .help = help };

	return run_program(&program, name, argc, argv);
}
