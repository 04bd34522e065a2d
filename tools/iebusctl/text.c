// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads a text file line by line. The file may be in any ASCII-compatible encoding, or in UTF-16
 * or UTF-32 with a byte-order mark.
 */

#include <ctype.h>
#include <err.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#include "iebusctl.h"

#define MAX_TEXT	(256 << 20)
#define DOS_EOF		0x1a

#define NO_BREAK_SPACE		0x00a0
#define IDEOGRAPHIC_SPACE	0x3000
#define BYTE_ORDER_MARK		0xfeff

/*
 * These are named UCS and not UTF, because glibc has the UCS conversions built in. UTF-16 and
 * UTF-32 need gconv modules, which a minimal system may lack.
 *
 * The wider encodings come first, because the UTF-32LE mark begins with the UTF-16LE mark.
 */
static const struct encoding {
	const char *name;
	const char *mark;
	size_t width;
} encodings[] = {
	{ "UCS-4LE", "\xff\xfe\0\0", 4 },
	{ "UCS-4BE", "\0\0\xfe\xff", 4 },
	{ "UCS-2LE", "\xff\xfe", 2 },
	{ "UCS-2BE", "\xfe\xff", 2 },
};

/*
 * Converts the code unit at @unit to ASCII. Unicode spaces become ' '. Anything else beyond ASCII
 * can only be part of a comment or a heading, and becomes '?'. So does a unit that iconv()
 * rejects, such as half of a surrogate pair.
 */
static char unit_to_ascii(iconv_t converter, char *unit, size_t width)
{
	wchar_t wide;
	char *out = (char *)&wide;
	size_t out_size = sizeof(wide);

	if (iconv(converter, &unit, &width, &out, &out_size) == (size_t)-1)
		return '?';
	if (wide == NO_BREAK_SPACE || wide == IDEOGRAPHIC_SPACE || wide == BYTE_ORDER_MARK)
		return ' ';

	return isascii(wide) ? wide : '?';
}

/* Converts the first @size bytes of the block to ASCII in place, and returns the new size. */
static size_t block_to_ascii(struct text *text, size_t size)
{
	iconv_t converter = iconv_open("WCHAR_T", text->encoding->name);
	size_t width = text->encoding->width, i;

	if (converter == (iconv_t)-1)
		err(EXIT_FAILURE, "%s: cannot convert from %s", text->source, text->encoding->name);

	for (i = 0; i < size / width; i++)
		text->block[i] = unit_to_ascii(converter, text->block + i * width, width);
	iconv_close(converter);

	return size / width;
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
		size = block_to_ascii(text, size);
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
