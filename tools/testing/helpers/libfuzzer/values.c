// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fuzzes the parsers of numbers, times, UNI/O addresses, ROMs and bytes. Each accepted value is
 * printed, and must parse back to the same value.
 */

#include <assert.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../../onewirectl/onewirectl.h"
#include "../../../unioctl/unioctl.h"
#include "harness.h"

struct value {
	size_t len;
	__u64 number;
	__u8 bytes[16];
};

struct trial {
	char *text;
	struct value value;
};

static void read_unsigned(void *context)
{
	struct trial *t = context;

	t->value.number = parse_number("number", t->text, 1, UINT_MAX);
	assert(t->value.number == strtoull(t->text, NULL, strpbrk(t->text, "xX") ? 16 : 10));
}

static void read_address(void *context)
{
	struct trial *t = context;

	t->value.number = unio_parse_address(t->text);
}

static void read_time(void *context)
{
	struct trial *t = context;

	t->value.number = parse_time("time", t->text, 0, 1000 * NS_PER_S);
}

static void write_time(void *value)
{
	printf("%lluns", ((struct value *)value)->number);
}

static void write_hex(void *value)
{
	printf("%#llx", ((struct value *)value)->number);
}

static void read_rom(void *context)
{
	struct trial *t = context;

	t->value.number = parse_rom(t->text);
}

static void write_rom(void *value)
{
	print_rom(((struct value *)value)->number);
}

static void read_bytes(void *context)
{
	struct trial *t = context;
	size_t len = parse_bytes(&t->text, 1, t->value.bytes, sizeof(t->value.bytes));

	t->value.len = len < sizeof(t->value.bytes) ? len : sizeof(t->value.bytes);
}

static void write_bytes(void *context)
{
	const struct value *value = context;

	print_bytes(value->bytes, value->len);
}

/*
 * Returns whether @reader accepts @text. If so, asserts that the output of @writer, up to the first
 * character in @ends, parses back to the same value.
 */
static bool round_trips(const char *text, void (*reader)(void *), void (*writer)(void *),
			const char *ends)
{
	struct trial first = { strdup(text) }, second = { };
	bool taken = try_step(reader, &first);

	if (taken) {
		second.text = printed_by(writer, &first.value);
		second.text[strcspn(second.text, ends)] = '\0';
		reader(&second);
		assert(!memcmp(&first.value, &second.value, sizeof(first.value)));
	}
	free(first.text);
	free(second.text);

	return taken;
}

bool fuzz_one(char *text, size_t size)
{
	return round_trips(text, read_unsigned, write_hex, "") +
	       round_trips(text, read_address, write_hex, "") +
	       round_trips(text, read_time, write_time, "") +
	       round_trips(text, read_rom, write_rom, "\n ") +
	       round_trips(text, read_bytes, write_bytes, "");
}
