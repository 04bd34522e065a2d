// SPDX-License-Identifier: GPL-2.0-only
/*
 * Prints the findings of "doctor", as text or as JSON.
 */

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "doctor.h"

static bool prints_json;

void findings_begin(bool json)
{
	prints_json = json;
	if (json) {
		json_object(NULL);
		json_array("findings");
	}
}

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

void findings_end(bool ok)
{
	if (prints_json) {
		json_end();
		json_bool("fault", !ok);
		json_end();
	} else if (ok) {
		puts("No fault was found.");
	}
}
