// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "doctor" verb: checks the installation, the overlays, and each bus up to its first fault.
 */

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "doctor.h"

static bool prints_json;

static void print_finding(const char *state, const char *id, const char *subject,
			  const char *remedy, const char *format, va_list args)
{
	char text[4 * TEXT_SIZE];

	vsnprintf(text, sizeof(text), format, args);
	if (prints_json) {
		json_object(NULL);
		json_string("state", state);
		json_string("id", id);
		json_string("subject", subject);
		json_string("text", text);
		json_string("remedy", remedy);
		json_end();
		return;
	}

	printf("%-6s %s: %s\n", remedy ? "FAULT" : state, subject, text);
	if (remedy)
		printf("%-6s %s\n", "", remedy);
	fflush(stdout);
}

bool report_ok(const char *subject, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_finding("ok", NULL, subject, NULL, format, args);
	va_end(args);

	return true;
}

void report_note(const char *id, const char *subject, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_finding("note", id, subject, NULL, format, args);
	va_end(args);
}

bool report_fault(const char *id, const char *subject, const char *remedy, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_finding("fault", id, subject, remedy, format, args);
	va_end(args);

	return false;
}

/* Reports a fault from an @explanation of the form "CAUSE; REMEDY". */
bool report_explanation(const char *id, const char *subject, const char *explanation)
{
	const char *split = strstr(explanation, "; ");
	char *remedy = format_text("%s.", split ? split + 2 : "see the kernel's log with dmesg");

	*remedy = toupper((unsigned char)*remedy);

	return report_fault(id, subject, remedy, "%.*s",
			    (int)(split ? (size_t)(split - explanation) : strlen(explanation)),
			    explanation);
}

/*
 * @name is a bus, a type of bus, "all" or NULL. A type with no running bus is not a usage error,
 * since that is a fault to diagnose. Returns true if no fault was found.
 */
static bool check_all(const char *name)
{
	const struct bus_type *type = name ? find_bus_type(name) : NULL;
	bool one_bus = name && !type && strcmp(name, "all"), any_bus = false, ok = true;
	struct bus_list list;
	size_t i;

	if (one_bus)
		select_buses(&list, name);
	else
		find_buses(&list);
	for (i = 0; i < list.count; i++)
		any_bus |= !type || list.buses[i].type == type;

	if (prints_json) {
		json_object(NULL);
		json_array("findings");
	}
	if (!check_installation())
		return false;

	if (!one_bus)
		ok = check_overlays(type, any_bus);
	for (i = 0; i < list.count; i++)
		if (!type || list.buses[i].type == type)
			ok &= check_bus(&list.buses[i]);

	return ok;
}

static void doctor(const struct args *args)
{
	bool ok;

	prints_json = args->option['j'];
	ok = check_all(args->count ? args->operands[0] : NULL);
	if (prints_json) {
		json_end();
		json_bool("fault", !ok);
		json_end();
	} else if (ok) {
		puts("No fault was found.");
	}

	flush_stdout();
	exit(ok ? EXIT_SUCCESS : EXIT_FAULT);
}

static const struct option options[] = { JSON_OPTION, HELP_OPTION, { } };

const struct verb doctor_verb = {
	"doctor", "[--json] [BUS]", ":hj", 0, 1, doctor, options,
	"Checks the modules, the overlays, the pins, the wires and the devices, in that order.\n"
	"It names the first fault of each bus with its remedy, and then exits with 3.\n"
	"It sends only on 1-Wire, UNI/O, SMBus and Microwire. For free pins, see fewwire check.\n"
	"\n"
	"  -j, --json  print JSON\n"
};
