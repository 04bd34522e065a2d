// SPDX-License-Identifier: GPL-2.0-only
/*
 * Splits a value change dump into words, and reports errors with their line number.
 */

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "vcd-reader.h"

/* Store an error message and the current word's line number. Return -1. */
int fail(struct vcd_reader *r, const char *fmt, ...)
{
	va_list args;
	char *c;

	va_start(args, fmt);
	vsnprintf(r->error->reason, sizeof(r->error->reason), fmt, args);
	va_end(args);
	r->error->line = r->word_line;

	/* The message may quote the file, so keep control characters from the terminal. */
	for (c = r->error->reason; *c; c++)
		if (iscntrl((unsigned char)*c))
			*c = '?';

	return -1;
}

/* Read a character. CR and CR LF both become LF. */
static int next_char(struct vcd_reader *r)
{
	int c = getc_unlocked(r->file);

	if (c == '\r') {
		c = getc_unlocked(r->file);
		if (c != '\n')
			ungetc(c, r->file);
		c = '\n';
	}
	if (c == '\n')
		r->line++;

	return c;
}

/* Read the next word into r->word. Return 1, 0 at the end of the file, or -1. */
int next_word(struct vcd_reader *r)
{
	size_t len = 0;
	int c;

	do {
		c = next_char(r);
	} while (isspace(c));

	if (c != EOF)
		r->word_line = r->line;
	r->truncated = false;
	for (; c != EOF && c && !isspace(c); c = next_char(r)) {
		if (len < VCD_WORD_MAX)
			r->word[len++] = c;
		else
			r->truncated = true;
	}
	r->word[len] = '\0';

	if (!c && !strncmp(r->word, "PK\3\4", 4))
		return fail(r, "this is a sigrok session or another zip file; export it as VCD");
	if (!c)
		return fail(r, "a NUL byte: this is a binary file or UTF-16, not a VCD in UTF-8");
	if (c == EOF && ferror(r->file))
		return fail(r, "%s", strerror(errno));

	return len > 0;
}

bool word_is(const struct vcd_reader *r, const char *text)
{
	return !strcmp(r->word, text);
}

int check_length(struct vcd_reader *r)
{
	if (r->truncated)
		return fail(r, "a word is longer than %d characters", VCD_WORD_MAX);

	return 0;
}

int skip_section(struct vcd_reader *r)
{
	unsigned long line = r->word_line;
	char section[32];
	int ret;

	snprintf(section, sizeof(section), "%.31s", r->word);
	do {
		ret = next_word(r);
	} while (ret > 0 && !word_is(r, "$end"));

	if (!ret) {
		r->word_line = line;
		return fail(r, "the file ends inside %s", section);
	}

	return ret < 0 ? ret : 0;
}

int skip_byte_order_mark(struct vcd_reader *r)
{
	int c = getc_unlocked(r->file);

	if (c == 0xfe || c == 0xff)
		return fail(r, "the file is in UTF-16; save it as UTF-8 or ASCII");
	if (c != 0xef)
		ungetc(c, r->file);
	else if (getc_unlocked(r->file) != 0xbb || getc_unlocked(r->file) != 0xbf)
		return fail(r, "this is not a VCD file");

	return 0;
}

/* Skip the line "META samplerate: N", which sigrok-cli writes when it converts a file. */
int skip_meta(struct vcd_reader *r)
{
	int c = 0;

	while (r->line == r->word_line && c != EOF)
		c = next_char(r);

	return 0;
}

/* Return @array, reallocated if it has no space for element @count, or NULL if out of memory. */
void *grow_array(void *array, size_t *capacity, size_t count, size_t size)
{
	if (count < *capacity)
		return array;

	*capacity = count ? 2 * count : 64;

	return reallocarray(array, *capacity, size);
}
