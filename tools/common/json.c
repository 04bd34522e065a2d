// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writes JSON to standard output, one top-level value per line. Pass a NULL key for an array
 * element or a top-level value.
 */

#include <assert.h>
#include <stdio.h>

#include "common.h"

#define MAX_DEPTH	8

/* The closing bracket of each open object or array, and whether the innermost has members yet. */
static char closers[MAX_DEPTH];
static unsigned int depth;
static bool has_members;

static void put_string(const char *text)
{
	putchar('"');
	for (; *text; text++) {
		if (*text == '"' || *text == '\\')
			printf("\\%c", *text);
		else if ((unsigned char)*text < ' ')
			printf("\\u%04x", *text);
		else
			putchar(*text);
	}
	putchar('"');
}

static void put_key(const char *key)
{
	if (has_members)
		fputs(", ", stdout);
	has_members = true;

	if (key) {
		put_string(key);
		fputs(": ", stdout);
	}
}

static void json_open(const char *key, char opener, char closer)
{
	assert(depth < MAX_DEPTH);
	put_key(key);
	putchar(opener);
	closers[depth++] = closer;
	has_members = false;
}

void json_object(const char *key)
{
	json_open(key, '{', '}');
}

void json_array(const char *key)
{
	json_open(key, '[', ']');
}

void json_end(void)
{
	putchar(closers[--depth]);
	has_members = depth;
	if (!depth)
		putchar('\n');
}

/* Writes @text without quotes, so it must be a valid JSON number or keyword. */
void json_literal(const char *key, const char *text)
{
	put_key(key);
	fputs(text, stdout);
}

/* Writes null if @text is NULL or empty. */
void json_string(const char *key, const char *text)
{
	if (!text || !*text) {
		json_literal(key, "null");
		return;
	}

	put_key(key);
	put_string(text);
}

void json_number(const char *key, long long number)
{
	put_key(key);
	printf("%lld", number);
}

void json_bool(const char *key, bool value)
{
	json_literal(key, value ? "true" : "false");
}
