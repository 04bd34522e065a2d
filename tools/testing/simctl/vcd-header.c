// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads the header of a value change dump: its timescale, scopes and signals.
 */

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "vcd-reader.h"

/* These bounds keep the product (ticks % tick_den) * tick_num within 64 bits. */
#define VCD_MULTIPLIER_MAX	1000000000
#define VCD_DECIMALS_MAX	3

/* Read the next word of @section, which must be present. @field names it in the error message. */
static int next_field(struct vcd_reader *r, const char *section, const char *field)
{
	int ret = next_word(r);

	if (ret < 0)
		return ret;
	if (!ret)
		return fail(r, "the file ends inside %s", section);
	if (word_is(r, "$end"))
		return fail(r, "%s has no %s", section, field);

	return check_length(r);
}

/*
 * Append the words up to $end to @text, separated by spaces, since a name may contain spaces.
 * An index is joined to its name, so that "d [3]" becomes "d[3]".
 */
static int read_to_end(struct vcd_reader *r, const char *section, char *text, size_t size)
{
	size_t start = strlen(text), len = start;
	int ret;

	while ((ret = next_word(r)) > 0 && !word_is(r, "$end")) {
		if (word_is(r, "$var") || word_is(r, "$scope") || word_is(r, "$upscope") ||
		    word_is(r, "$enddefinitions"))
			return fail(r, "%s has no $end", section);

		len += snprintf(text + len, size - len, "%s%s",
				len > start && r->word[0] != '[' ? " " : "", r->word);
		if (r->truncated || len >= size)
			return fail(r, "%s is too long", section);
	}
	if (!ret)
		return fail(r, "the file ends inside %s", section);

	return ret < 0 ? ret : 0;
}

/* Parse a timescale such as "10 us" into r->tick_num and r->tick_den. Return true if valid. */
static bool parse_timescale(struct vcd_reader *r, const char *text)
{
	static const struct {
		const char *name;
		__u64 num, den;
	} units[] = {
		{ "s", 1000000000, 1 },
		{ "ms", 1000000, 1 },
		{ "us", 1000, 1 },
		{ "\xc2\xb5s", 1000, 1 },
		{ "ns", 1, 1 },
		{ "ps", 1, 1000 },
		{ "fs", 1, 1000000 },
		{ }
	}, *unit;
	unsigned int decimals = 0;
	__u64 num = 0, den = 1;
	bool point = false;

	for (; isdigit((unsigned char)*text) || (*text == '.' && !point); text++) {
		if (*text == '.') {
			point = true;
			continue;
		}
		num = num * 10 + *text - '0';
		if (point) {
			decimals++;
			den *= 10;
		}
		if (num > VCD_MULTIPLIER_MAX || decimals > VCD_DECIMALS_MAX)
			return false;
	}
	if (*text == ' ')
		text++;

	for (unit = units; unit->name && strcasecmp(text, unit->name); unit++)
		;
	r->tick_num = num * unit->num;
	r->tick_den = den * unit->den;

	return r->tick_num;
}

static int read_timescale(struct vcd_reader *r)
{
	char text[64] = "";

	if (r->tick_num)
		return fail(r, "a second $timescale");
	if (read_to_end(r, "$timescale", text, sizeof(text)))
		return -1;
	if (!parse_timescale(r, text))
		return fail(r, "the timescale \"%s\" is not a number of s, ms, us, ns, ps or fs",
			    text);

	return 0;
}

static int read_scope(struct vcd_reader *r)
{
	size_t len, start = strlen(r->scope);

	if (r->depth == VCD_DEPTH_MAX || start + 2 >= sizeof(r->scope))
		return fail(r, "the scopes nest too deeply");
	r->scope_starts[r->depth++] = start;

	if (next_field(r, "$scope", "type") ||
	    read_to_end(r, "$scope", r->scope, sizeof(r->scope) - 1))
		return -1;

	len = strlen(r->scope);
	if (len > start)
		memcpy(r->scope + len, ".", sizeof("."));

	return 0;
}

static int read_upscope(struct vcd_reader *r)
{
	char rest[VCD_WORD_MAX] = "";

	if (!r->depth)
		return fail(r, "$upscope without a $scope");
	r->scope[r->scope_starts[--r->depth]] = '\0';

	return read_to_end(r, "$upscope", rest, sizeof(rest));
}

static int read_var(struct vcd_reader *r)
{
	char path[VCD_PATH_MAX];
	struct vcd_var *var;
	bool logic;

	var = grow_array(r->vars, &r->var_capacity, r->var_count, sizeof(*var));
	if (!var)
		return fail(r, "out of memory");
	r->vars = var;
	var += r->var_count++;
	*var = (struct vcd_var){ };

	if (next_field(r, "$var", "type"))
		return -1;
	/* Simulators declare reals, strings and events with a width of 1 too. */
	logic = !strstr(r->word, "real") && !word_is(r, "string") && !word_is(r, "event");

	if (next_field(r, "$var", "width"))
		return -1;
	if (r->word[strspn(r->word, DIGITS)])
		return fail(r, "the width \"%.40s\" is not a number", r->word);
	var->one_bit = logic && strtoul(r->word, NULL, 10) == 1;

	if (next_field(r, "$var", "identifier"))
		return -1;
	var->id = strdup(r->word);

	memcpy(path, r->scope, strlen(r->scope) + 1);
	if (read_to_end(r, "$var", path, sizeof(path)))
		return -1;
	if (!strcmp(path, r->scope))
		return fail(r, "$var has no name");
	var->path = strdup(path);

	if (!var->id || !var->path)
		return fail(r, "out of memory");

	return 0;
}

int read_header(struct vcd_reader *r)
{
	int ret;

	while ((ret = next_word(r)) > 0 && !word_is(r, "$enddefinitions")) {
		if (word_is(r, "$timescale"))
			ret = read_timescale(r);
		else if (word_is(r, "$scope"))
			ret = read_scope(r);
		else if (word_is(r, "$upscope"))
			ret = read_upscope(r);
		else if (word_is(r, "$var"))
			ret = read_var(r);
		else if (word_is(r, "META"))
			ret = skip_meta(r);
		else if (r->word[0] == '$' && !word_is(r, "$end"))
			ret = skip_section(r);
		else
			ret = fail(r, "\"%.40s\" has no place in a VCD header", r->word);
		if (ret)
			return ret;
	}
	if (!ret)
		return fail(r, "the file ends before $enddefinitions");
	if (ret < 0 || next_word(r) < 0)
		return -1;
	if (!word_is(r, "$end"))
		return fail(r, "$enddefinitions has no $end");

	if (!r->tick_num)
		return fail(r, "the header has no $timescale");

	return 0;
}
