// SPDX-License-Identifier: GPL-2.0-only
/*
 * Parses and prints the numbers, times and bytes of the command line.
 *
 * Digits are checked before strtoul() is called, because it also accepts signs and spaces.
 */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common.h"

#define SEPARATORS	", \t\r\n"

const char *skip_0x(const char *text)
{
	return strncasecmp(text, "0x", 2) ? text : text + 2;
}

/* Returns true if @text is not empty and has only characters from @digits. */
bool consists_of(const char *text, const char *digits)
{
	return *text && !text[strspn(text, digits)];
}

/*
 * Parses decimal, or hex after 0x. A leading 0 does not mean octal. @what names the argument in
 * error messages.
 */
unsigned int parse_number(const char *what, const char *text, unsigned int min, unsigned int max)
{
	const char *digits = skip_0x(text);
	bool hex = digits != text;
	unsigned long number;

	if (!consists_of(digits, hex ? HEX_DIGITS : DIGITS))
		errx(EXIT_USAGE, "%s \"%s\" is not a number in decimal, or in hex after 0x",
		     what, text);

	errno = 0;
	number = strtoul(digits, NULL, hex ? 16 : 10);
	if (errno || number < min || number > max)
		errx(EXIT_USAGE, "%s %s is not from %u to %u", what, text, min, max);

	return number;
}

static const struct time_unit {
	const char *name;
	uint64_t ns;
} time_units[] = { { "s", NS_PER_S }, { "ms", NS_PER_MS }, { "us", NS_PER_US }, { "ns", 1 } };

/* Formats a time with up to four significant digits, as in "1.25 ms". Returns @text. */
const char *format_time(char text[TIME_TEXT_SIZE], uint64_t ns)
{
	const struct time_unit *unit = time_units;

	while (ns < unit->ns && unit->ns > 1)
		unit++;
	snprintf(text, TIME_TEXT_SIZE, "%.4g %s", (double)ns / unit->ns, unit->name);

	return text;
}

/* Parses a time such as "1.5ms" into nanoseconds. Only 0 may lack a unit. */
uint64_t parse_time(const char *what, const char *text, uint64_t min_ns, uint64_t max_ns)
{
	size_t len = strspn(text, DIGITS "."), i;
	char min_text[TIME_TEXT_SIZE], max_text[TIME_TEXT_SIZE], *end;
	const char *unit = text + len;
	double ns = strtod(text, &end);

	if (*unit == ' ')
		unit++;

	for (i = 0; i < ARRAY_SIZE(time_units); i++)
		if (!strcmp(unit, time_units[i].name) || (!ns && !*unit))
			break;
	if (!len || end != text + len || i == ARRAY_SIZE(time_units))
		errx(EXIT_USAGE, "%s \"%s\" is not a time, such as 2s, 1.5ms, 20us or 500ns", what,
		     text);

	ns *= time_units[i].ns;
	if (ns < min_ns || ns > max_ns)
		errx(EXIT_USAGE, "%s %s is not from %s to %s", what, text,
		     format_time(min_text, min_ns), format_time(max_text, max_ns));

	return ns + 0.5;
}

/* Appends one byte of one digit, or any number of two-digit bytes. Returns false if invalid. */
static bool add_hex_run(const char *run, __u8 *bytes, size_t capacity, size_t *len)
{
	const char *digits = skip_0x(run);
	size_t count = strlen(digits), i;
	char pair[3] = "";

	if (!consists_of(digits, HEX_DIGITS) || (count > 1 && count % 2))
		return false;

	for (i = 0; i < count; i += 2) {
		memcpy(pair, digits + i, 2);
		if (*len < capacity)
			bytes[*len] = strtoul(pair, NULL, 16);
		(*len)++;
	}

	return true;
}

/*
 * Appends the bytes of a text such as "4e4b", "4e:4b", "4E-4B" or "0x4e, 0x4b" to @bytes, and
 * advances @len. Bytes beyond @capacity are counted but not stored. Returns false if the text is
 * invalid or has no bytes.
 */
bool add_hex_bytes(const char *text, __u8 *bytes, size_t capacity, size_t *len)
{
	char *copy = strdup(text), *word, *run;
	size_t before = *len;
	bool valid = true;

	if (!copy)
		err(EXIT_FAILURE, "%s", text);

	for (word = strtok(copy, SEPARATORS); valid && word; word = strtok(NULL, SEPARATORS))
		while (valid && (run = strsep(&word, ":-")))
			valid = add_hex_run(run, bytes, capacity, len);
	free(copy);

	/*
	 * Reject empty text: an unset shell variable would silently shorten a command, or turn it
	 * into a poll.
	 */
	return valid && *len > before;
}

/* Returns the number of bytes in @texts, which may exceed @capacity. */
size_t parse_bytes(char **texts, int count, __u8 *bytes, size_t capacity)
{
	size_t len = 0;
	int i;

	for (i = 0; i < count; i++)
		if (!add_hex_bytes(texts[i], bytes, capacity, &len))
			errx(EXIT_USAGE, "\"%s\" is not bytes in hex, such as 4e, 4e4b or 4e:4b",
			     texts[i]);

	return len;
}

/* Prints the bytes on one line, in a form that parse_bytes() accepts. */
void print_bytes(const __u8 *bytes, size_t len)
{
	size_t i;

	for (i = 0; i < len; i++)
		printf("0x%02x%c", bytes[i], i + 1 < len ? ' ' : '\n');
}
