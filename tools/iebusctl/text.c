// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads a text file line by line. The file may be in any ASCII-compatible encoding, or in UTF-16
 * or UTF-32 with a byte-order mark.
 */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "iebusctl.h"

#define MAX_TEXT	(256 << 20)
#define DOS_EOF		0x1a

/* UTF-32 comes first, because the UTF-32LE mark begins with the UTF-16LE mark. */
static const struct encoding {
	const char *mark;
	size_t width;
	bool big_endian;
} encodings[] = {
	{ "\xff\xfe\0\0", 4, false },
	{ "\0\0\xfe\xff", 4, true },
	{ "\xff\xfe", 2, false },
	{ "\xfe\xff", 2, true },
};

/* Each unit becomes a byte. Beyond ASCII only spaces matter, since the rest is for comments. */
static size_t narrow(char *text, size_t size, const struct encoding *encoding)
{
	size_t width = encoding->width, len, i;

	for (len = 0; len < size / width; len++) {
		__u32 code = 0;

		for (i = 0; i < width; i++)
			code = code << 8 |
			       (__u8)text[len * width + (encoding->big_endian ? i : width - 1 - i)];
		if (code == 0xa0 || code == 0x3000 || code == 0xfeff)
			code = ' ';
		text[len] = code < 0x80 ? code : '?';
	}

	return len;
}

static const struct encoding *find_encoding(const char *start, size_t size)
{
	const struct encoding *encoding;

	for (encoding = encodings; encoding < encodings + ARRAY_SIZE(encodings); encoding++)
		if (size >= encoding->width && !memcmp(start, encoding->mark, encoding->width))
			return encoding;

	return NULL;
}

static void read_block(struct text *text)
{
	size_t size = fread(text->block, 1, sizeof(text->block), text->file);
	bool last = ungetc(getc(text->file), text->file) == EOF;

	if (ferror(text->file))
		err(EXIT_USAGE, "%s", text->source);
	if (!text->bytes_read)
		text->encoding = find_encoding(text->block, size);

	text->bytes_read += size;
	if (text->bytes_read >= MAX_TEXT)
		errx(EXIT_USAGE, "%s: the input must be under %d MiB", text->source,
		     MAX_TEXT >> 20);

	if (text->encoding && size % text->encoding->width)
		errx(EXIT_USAGE, "%s: the file ends within a character", text->source);
	if (text->encoding)
		size = narrow(text->block, size, text->encoding);
	if (memchr(text->block, 0, size))
		errx(EXIT_USAGE, "%s: this is not text, or is UTF-16 without a byte-order mark",
		     text->source);

	/* DOS editors may end a file with Ctrl-Z. */
	if (last && size && text->block[size - 1] == DOS_EOF)
		size--;
	text->len = size;
	text->at = 0;
}

static int next_character(struct text *text)
{
	if (text->at == text->len)
		read_block(text);

	return text->at < text->len ? (unsigned char)text->block[text->at++] : EOF;
}

/* A @path of NULL is standard input. The caller closes @text->file. */
void text_open(struct text *text, const char *path, const char *source)
{
	*text = (struct text){ .file = path ? fopen(path, "r") : stdin, .source = source };
	if (!text->file)
		err(EXIT_USAGE, "%s", source);
}

/* Reads the next line, without its "#" comment and its LF, CRLF or CR. Returns false at EOF. */
bool text_read_line(struct text *text, char line[MAX_LINE])
{
	int c = next_character(text);
	bool in_comment = false;
	size_t len = 0;

	if (c == '\n' && text->after_cr)
		c = next_character(text);
	if (c == EOF)
		return false;

	for (; c != EOF && c != '\n' && c != '\r'; c = next_character(text)) {
		in_comment |= c == '#';
		if (in_comment)
			continue;
		if (len == MAX_LINE - 1)
			errx(EXIT_USAGE, "%s: a line has over %d characters", text->source,
			     MAX_LINE - 1);
		line[len++] = c;
	}
	line[len] = '\0';
	text->after_cr = c == '\r';

	return true;
}
