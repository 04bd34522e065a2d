// SPDX-License-Identifier: GPL-2.0-only
/*
 * Numbers and bytes, as the command line has them.
 *
 * The digits are checked here because strtoul() also takes signs and spaces.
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

bool is_made_of(const char *text, const char *digits)
{
	return *text && !text[strspn(text, digits)];
}

/* Decimal even after a 0, or hex after 0x. */
unsigned int parse_number(const char *what, const char *text, unsigned int min, unsigned int max)
{
	const char *digits = skip_0x(text);
	bool hex = digits != text;
	unsigned long number;

	if (!is_made_of(digits, hex ? HEX_DIGITS : DIGITS))
		errx(EXIT_USAGE, "%s \"%s\" is not a number in decimal, or in hex after 0x",
		     what, text);

	errno = 0;
	number = strtoul(digits, NULL, hex ? 16 : 10);
	if (errno || number < min || number > max)
		errx(EXIT_USAGE, "%s %s is not from %u to %u", what, text, min, max);

	return number;
}

/* One or two digits, or any number of pairs. */
static bool add_hex_run(const char *run, __u8 *bytes, size_t room, size_t *len)
{
	const char *digits = skip_0x(run);
	size_t count = strlen(digits), i;
	char pair[3] = "";

	if (!is_made_of(digits, HEX_DIGITS) || (count > 1 && count % 2))
		return false;

	for (i = 0; i < count; i += 2, ++*len)
		if (*len < room)
			bytes[*len] = strtoul(memcpy(pair, digits + i, 2), NULL, 16);

	return true;
}

/*
 * Adds the bytes of a text such as "4e4b", "4e:4b", "4E-4B" or "0x4e, 0x4b" to the @len
 * that there are. Those beyond @room are only counted. Returns whether it is such a text.
 */
bool add_hex_bytes(const char *text, __u8 *bytes, size_t room, size_t *len)
{
	char *copy = strdup(text), *word, *run;
	size_t before = *len;
	bool good = true;

	if (!copy)
		err(EXIT_FAILURE, "%s", text);

	for (word = strtok(copy, SEPARATORS); good && word; word = strtok(NULL, SEPARATORS))
		while (good && (run = strsep(&word, ":-")))
			good = add_hex_run(run, bytes, room, len);
	free(copy);

	/* An empty shell variable must not shorten a command, or turn it into a poll. */
	return good && *len > before;
}

/* Returns how many bytes the texts hold, which may be more than were stored. */
size_t parse_bytes(char **texts, int count, __u8 *bytes, size_t room)
{
	size_t len = 0;
	int i;

	for (i = 0; i < count; i++)
		if (!add_hex_bytes(texts[i], bytes, room, &len))
			errx(EXIT_USAGE, "\"%s\" is not bytes in hex, such as 4e, 4e4b or 4e:4b",
			     texts[i]);

	return len;
}

/* On one line that parse_bytes() takes back. */
void print_bytes(const __u8 *bytes, size_t len)
{
	size_t i;

	for (i = 0; i < len; i++)
		printf("0x%02x%c", bytes[i], i + 1 < len ? ' ' : '\n');
}
