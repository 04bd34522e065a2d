// SPDX-License-Identifier: GPL-2.0-only
/*
 * The entry point of the fewwire program. The other commands are built into it, and are selected
 * either by a verb or by the name of the link through which the program was started.
 */

#include <stdlib.h>
#include <string.h>

#include "fewwire.h"

static const struct command {
	const char *verb;
	const char *own_name;
	int (*main)(const char *name, int argc, char **argv);
} commands[] = {
	{ "check", "fewwire-check", check_main },
	{ "try", "fewwire-try", try_main },
	{ "iebus", "iebusctl", iebusctl_main },
	{ "onewire", "onewirectl", onewirectl_main },
	{ "unio", "unioctl", unioctl_main },
};

static const char help[] =
	"Usage: fewwire VERB [OPTION]... [ARGUMENT]...\n"
	"       fewwire --version\n"
	"\n"
	"  status    show every bus, with its pins, devices, readings and errors\n"
	"  doctor    find the first fault, from the installation to the wire\n"
	"  enable    put a bus on pins, now and at every boot\n"
	"  disable   take it away again\n"
	"  scan      find the devices on a bus\n"
	"  watch     follow devices and their readings\n"
	"  eeprom    read, write, verify or protect an EEPROM\n"
	"  scope     record pins, and draw them or save them as VCD\n"
	"  selftest  measure this board through a jumper wire\n"
	"  report    write one file to attach to a bug report\n"
	"\n"
	"  check     examine free pins; also called fewwire-check\n"
	"  try       put a bus on pins until the next boot; also fewwire-try\n"
	"  iebus     dump and send IEBus frames; also iebusctl\n"
	"  onewire   make raw 1-Wire transactions; also onewirectl\n"
	"  unio      send raw UNI/O commands; also unioctl\n"
	"\n"
	"Begin with \"fewwire enable w1 4\" and \"fewwire status\".\n"
	"See \"fewwire VERB --help\" and fewwire(8).\n";

static int fewwire_main(const char *name, int argc, char **argv)
{
	const struct verb verbs[] = {
		status_verb, doctor_verb, enable_verb, disable_verb, scan_verb, watch_verb,
		eeprom_verb, scope_verb, selftest_verb, report_verb, { }
	};
	const struct program program = { .verbs = verbs, .help = help };
	size_t i;

	for (i = 0; argc > 1 && i < ARRAY_SIZE(commands); i++)
		if (!strcmp(argv[1], commands[i].verb))
			return commands[i].main(format_text("%s %s", name, argv[1]), argc - 1,
						argv + 1);

	return run_program(&program, name, argc, argv);
}

int main(int argc, char **argv)
{
	size_t i;

	for (i = 0; argc && i < ARRAY_SIZE(commands); i++)
		if (!strcmp(basename(argv[0]), commands[i].own_name))
			return commands[i].main(commands[i].own_name, argc, argv);

	return fewwire_main("fewwire", argc, argv);
}
