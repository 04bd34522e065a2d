// SPDX-License-Identifier: GPL-2.0-only
/*
 * Parses text lines such as "U 360 160 f 0001121063" into messages.
 */

#include <ctype.h>
#include <err.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "iebusctl.h"

#define SPACES		" \t\f\v,:"
#define LINE_ENDS	"\r\n"
/* Enough for a title, a column header and an underline. */
#define MAX_HEADINGS	3

enum field { TIME, KIND, MASTER, SLAVE, CONTROL, DATA };

static const char *const field_names[] = {
	[KIND] = "U or B",
	[MASTER] = "master address",
	[SLAVE] = "slave address",
	[CONTROL] = "control code",
};

struct parser {
	struct script *script;
	struct line line;
	/* The field that the next word belongs to. */
	enum field field;
	bool in_comment;
	/* The line has an ABSENT field: it records a frame that ended before its data. */
	bool empty;
};

/* Reports a syntax error, with its file and line if there is one, and exits. */
__attribute__((noreturn, format(printf, 2, 3)))
static void reject(const struct parser *parser, const char *format, ...)
{
	char reason[256];
	va_list ap;

	va_start(ap, format);
	vsnprintf(reason, sizeof(reason), format, ap);
	va_end(ap);

	if (!parser->script)
		errx(EXIT_USAGE, "%s", reason);
	errx(EXIT_USAGE, "%s:%u: %s", parser->script->source, parser->line.number, reason);
}

/* A timestamp is seconds with a decimal point, optionally in parentheses as in candump. */
static bool is_time(const char *word, size_t len)
{
	if (len > 2 && word[0] == '(' && word[len - 1] == ')') {
		word++;
		len -= 2;
	}

	return len && strspn(word, DIGITS ".") == len && memchr(word, '.', len);
}

/*
 * Converts a word that passed is_time() to nanoseconds, or to NO_TIME if it is invalid. A double
 * is precise to a microsecond up to 2^32 seconds.
 */
static __u64 time_value(const char *word)
{
	char *end;
	double seconds = strtod(*word == '(' ? word + 1 : word, &end);

	if ((*end && *end != ')') || seconds > UINT32_MAX)
		return NO_TIME;

	return seconds * NS_PER_S;
}

static bool is_kind(const char *word, size_t len)
{
	return len == 1 && strchr("UuBb", *word);
}

static __u16 parse_address_field(const struct parser *parser, const char *word)
{
	int address = hex_value(word, IEBUS_MAX_ADDRESS);

	if (!strcasecmp(word, UNKNOWN_ADDRESS))
		reject(parser, "%s is a %s that the receiver could not tell; put in the real one%s",
		       word, field_names[parser->field],
		       parser->line.msg.flags ? ", or fff for every group" : "");
	if (address < 0)
		reject(parser, "the %s \"%.40s\" is not in hex, from 000 to fff",
		       field_names[parser->field], word);

	return address;
}

static void parse_control_field(struct parser *parser, const char *word)
{
	struct iebus_msg *msg = &parser->line.msg;
	int control = hex_value(word, 0xf);

	if (!strcmp(word, ABSENT)) {
		parser->empty = true;
		return;
	}

	if (control < 0 || !(IEBUS_DEFINED_CONTROLS >> control & 1))
		reject(parser, "\"%.40s\" is not a control code: 0 and 3 to 7 read, a b e f write",
		       word);
	if (msg->flags & IEBUS_MSG_BROADCAST && !(control & IEBUS_WRITE))
		reject(parser, "a broadcast cannot have the control code %x, which reads", control);
	msg->control = control;
}

/*
 * Appends a run of hex digits to the data. A single digit needs a 0x prefix, since it could
 * otherwise be half of a byte, or the "B" that starts another line.
 */
static void parse_hex_run(struct parser *parser, const char *word)
{
	struct iebus_msg *msg = &parser->line.msg;
	const char *digits = skip_0x(word);
	size_t len = strlen(digits), i;
	char pair[3] = "";

	if (!consists_of(digits, HEX_DIGITS))
		reject(parser, "the data \"%.40s\" is not in hex", word);
	if (len % 2 && (len > 1 || digits == word))
		reject(parser, "the data \"%.40s\" has an odd number of digits; a byte takes two",
		       word);

	for (i = 0; i < len; i += 2) {
		if (msg->len == IEBUS_MAX_LEN)
			reject(parser, "there are more than %d bytes", IEBUS_MAX_LEN);
		memcpy(pair, digits + i, 2);
		msg->data[msg->len++] = strtoul(pair, NULL, 16);
	}
}

static void parse_data_word(struct parser *parser, char *word)
{
	const char *run;

	while ((run = strsep(&word, "-")))
		parse_hex_run(parser, run);
}

static void parse_word(struct parser *parser, char *word)
{
	struct iebus_msg *msg = &parser->line.msg;

	if (parser->field == TIME && !is_time(word, strlen(word))) {
		parser->line.time_ns = NO_TIME;
		parser->field = KIND;
	}

	switch (parser->field) {
	case TIME:
		parser->line.time_ns = time_value(word);
		break;
	case KIND:
		if (!is_kind(word, strlen(word)))
			reject(parser, "\"%.40s\" is not U or B, as in U 360 160 f 0001", word);
		msg->flags = toupper(*word) == 'B' ? IEBUS_MSG_BROADCAST : 0;
		break;
	case MASTER:
		msg->master = parse_address_field(parser, word);
		break;
	case SLAVE:
		msg->slave = parse_address_field(parser, word);
		break;
	case CONTROL:
		parse_control_field(parser, word);
		break;
	case DATA:
		if (parser->script && !strcmp(word, ABSENT))
			parser->empty = true;
		else
			parse_data_word(parser, word);
		return;
	}
	parser->field++;
}

/* Validates a complete line, and adds it to the script unless it is to be skipped. */
static void check_line(struct parser *parser)
{
	struct iebus_msg *msg = &parser->line.msg;

	if (parser->field != DATA)
		reject(parser, "the line ends before its %s", field_names[parser->field]);
	if (parser->empty && msg->len)
		reject(parser, "the line has both data and a \"%s\" for none", ABSENT);

	if (parser->empty) {
		warnx("%s:%u: skipping a frame that ended before its data", parser->script->source,
		      parser->line.number);
		return;
	}

	if (!(msg->control & IEBUS_WRITE))
		msg->len = 0;
	else if (!msg->len)
		reject(parser, "the control code %x writes, but there is no data", msg->control);
	script_add(parser->script, &parser->line);
}

static void end_line(struct parser *parser)
{
	if (parser->field != TIME)
		check_line(parser);

	parser->line = (struct line){ .number = parser->line.number + 1 };
	parser->field = TIME;
	parser->in_comment = false;
	parser->empty = false;
}

/*
 * Overwrites UTF-8's byte-order mark, no-break space and ideographic space with ASCII spaces. A
 * mark can also occur in mid-file, where files were concatenated.
 */
static void replace_unicode_spaces(char *text)
{
	static const char *const spaces[] = { "\xef\xbb\xbf", "\xc2\xa0", "\xe3\x80\x80" };
	size_t i;
	char *at;

	for (i = 0; i < ARRAY_SIZE(spaces); i++)
		for (at = text; (at = strstr(at, spaces[i]));)
			memset(at, ' ', strlen(spaces[i]));
}

static void parse_words(struct parser *parser, char *text, const char *spaces)
{
	char *word;

	for (word = strtok(text, spaces); word; word = strtok(NULL, spaces))
		parse_word(parser, word);
}

/* Parses text that may have several lines. The last line is not ended, so more can be added. */
static void parse_text(struct parser *parser, char *text)
{
	for (;;) {
		char *end = text + strcspn(text, LINE_ENDS), ending = *end;

		*end = '\0';
		if (!parser->in_comment) {
			char *words = strsep(&text, "#");

			parser->in_comment = text;
			parse_words(parser, words, SPACES);
		}
		if (!ending)
			return;

		end_line(parser);
		text = end + 1;
		if (ending == '\r' && *text == '\n')
			text++;
	}
}

/*
 * Returns true if @line has a run of three or more letters that are not all hex digits, or a
 * non-ASCII character.
 */
static bool has_word(const char *line)
{
	size_t letters = 0, hex = 0;

	for (; *line; line++) {
		letters = isalpha((unsigned char)*line) ? letters + 1 : 0;
		hex = isxdigit((unsigned char)*line) ? hex + 1 : 0;
		if ((letters >= 3 && hex < letters) || !isascii(*line))
			return true;
	}

	return false;
}

/* Returns the number of digits if @word could be an address or a control code, and 0 otherwise. */
static size_t count_digits(const char *word, size_t len)
{
	const char *digits = skip_0x(word);

	len -= digits - word;

	return strspn(digits, HEX_DIGITS "xX") == len ? len : 0;
}

/*
 * Returns true if @line is a heading that can be skipped. A mistyped frame must not be taken for a
 * heading, so a heading has to pass three tests. It does not begin like a frame. If it has digits,
 * it also has a word. It has nothing that looks like two addresses followed by a one-digit control
 * code.
 */
static bool is_heading(const char *line)
{
	const char *word = line + strspn(line, SPACES), *next;
	size_t len = strcspn(word, SPACES), numbers = 0;

	next = word + len + strspn(word + len, SPACES);
	if (!len || is_time(word, len))
		return false;
	if (is_kind(word, len) &&
	    (isdigit((unsigned char)*next) || count_digits(next, strcspn(next, SPACES))))
		return false;
	if (strpbrk(line, DIGITS) && !has_word(line))
		return false;

	while (*word) {
		len = strcspn(word, SPACES);
		numbers = count_digits(word, len) ? numbers + 1 : 0;
		if (numbers >= 3 && count_digits(word, len) == 1)
			return false;
		word += len + strspn(word + len, SPACES);
	}

	return true;
}

/* A @path of "-" is standard input. */
void script_from_file(struct script *script, const char *path)
{
	struct parser parser = { .script = script, .line.number = 1 };
	bool named = strcmp(path, "-"), seen_frame = false;
	static char line[MAX_LINE];
	unsigned int headings = 0;
	struct text text;

	*script = (struct script){ .source = named ? path : "standard input" };
	text_open(&text, named ? path : NULL, script->source);

	while (text_read_line(&text, line)) {
		replace_unicode_spaces(line);
		if (!seen_frame && headings < MAX_HEADINGS && is_heading(line)) {
			warnx("%s:%u: skipping a heading", script->source, parser.line.number);
			headings++;
		} else {
			parse_words(&parser, line, SPACES);
			seen_frame |= parser.field != TIME;
		}
		end_line(&parser);
	}
	fclose(text.file);

	if (headings && !seen_frame)
		errx(EXIT_USAGE, "%s: no line is a frame, as in U 360 160 f 0001", script->source);
}

/* Rejects an empty argument, so that an unset shell variable cannot shorten a message. */
static void prepare_argument(char *text)
{
	replace_unicode_spaces(text);
	if (!*text)
		errx(EXIT_USAGE, "an argument is empty");
}

/*
 * Parses arguments, each of which may be a word, a line or several lines.
 *
 * "b" is also a valid address and control code, so it starts a new line only once the current line
 * has reached its data. A line that came whole in one argument is ended at once, so that a
 * mistyped next line is not appended to its data.
 */
void script_from_arguments(struct script *script, char **texts, int count)
{
	struct parser parser = { .script = script, .line.number = 1 };
	int i;

	*script = (struct script){ .source = "arguments" };
	for (i = 0; i < count; i++) {
		const char *word;
		bool starts_line;
		size_t len;

		prepare_argument(texts[i]);
		word = texts[i] + strspn(texts[i], SPACES);
		len = strcspn(word, SPACES LINE_ENDS);
		if ((parser.field == DATA || parser.in_comment) &&
		    (is_kind(word, len) || is_time(word, len)))
			end_line(&parser);
		starts_line = parser.field == TIME;
		parse_text(&parser, texts[i]);
		if (starts_line && parser.line.msg.len)
			end_line(&parser);
	}
	end_line(&parser);
}

/* Parses data bytes alone, with the syntax of a line's data. Returns their number, never 0. */
size_t parse_data(char **texts, int count, __u8 data[IEBUS_MAX_LEN])
{
	struct parser parser = { .field = DATA };
	int i;

	for (i = 0; i < count; i++) {
		prepare_argument(texts[i]);
		parse_words(&parser, texts[i], SPACES LINE_ENDS);
	}
	if (!parser.line.msg.len)
		reject(&parser, "there is no data");
	memcpy(data, parser.line.msg.data, parser.line.msg.len);

	return parser.line.msg.len;
}
