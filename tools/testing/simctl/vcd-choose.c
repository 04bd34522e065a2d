// SPDX-License-Identifier: GPL-2.0-only
/*
 * Selects the signal to replay from those that a value change dump declares.
 */

#include <string.h>

#include "vcd-reader.h"

#define VCD_CHOICES_SHOWN	16

/* The ways in which a name can match a signal, best first. */
enum vcd_match {
	MATCH_PATH,
	MATCH_SUFFIX,
	MATCH_SUFFIX_WITHOUT_INDEX,
	MATCH_NONE,
};

/* Return true if @name is the whole of @path, or the part of it after a dot. */
static bool is_path_suffix(const char *path, size_t path_len, const char *name)
{
	size_t len = strlen(name);

	return len <= path_len && !memcmp(path + path_len - len, name, len) &&
	       (len == path_len || path[path_len - len - 1] == '.');
}

/* If @name is NULL, every 1-bit signal matches. */
static enum vcd_match match_signal(const struct vcd_var *var, const char *name)
{
	const char *index = strrchr(var->path, '[');

	if (!name)
		return var->one_bit ? MATCH_PATH : MATCH_NONE;
	if (!strcmp(var->path, name))
		return MATCH_PATH;
	if (is_path_suffix(var->path, strlen(var->path), name))
		return MATCH_SUFFIX;
	if (index && is_path_suffix(var->path, index - var->path, name))
		return MATCH_SUFFIX_WITHOUT_INDEX;

	return MATCH_NONE;
}

/*
 * Set r->chosen to the best match for @name. Return 0 if nothing matches, 1 if the best match
 * is unique, and 2 if several signals match equally well.
 */
static int find_signal(struct vcd_reader *r, const char *name)
{
	enum vcd_match best = MATCH_NONE;
	int found = 0;
	size_t i;

	for (i = 0; i < r->var_count; i++) {
		enum vcd_match match = match_signal(&r->vars[i], name);

		if (match < best) {
			best = match;
			r->chosen = r->vars[i];
			found = 1;
		} else if (found && match == best && strcmp(r->vars[i].id, r->chosen.id)) {
			/* Names that share an identifier are one signal. */
			found = 2;
		}
	}

	return found;
}

/* Append the 1-bit signals that match @name to the error message. Return -1. */
static int list_choices(struct vcd_reader *r, const char *name)
{
	char text[sizeof(r->error->reason)];
	size_t i, len, seen = 0, shown = 0;

	len = snprintf(text, sizeof(text), "%s", r->error->reason);
	for (i = 0; i < r->var_count; i++) {
		const struct vcd_var *var = &r->vars[i];

		if (!var->one_bit || match_signal(var, name) == MATCH_NONE)
			continue;

		seen++;
		if (shown < VCD_CHOICES_SHOWN && len + strlen(var->path) + 64 < sizeof(text))
			len += sprintf(text + len, "%s %s", shown++ ? "," : "; choose from",
				       var->path);
	}

	if (seen > shown)
		return fail(r, "%s and %zu more", text, seen - shown);

	return fail(r, "%s", text);
}

/* Set r->chosen. See vcd_read() for @signal and @fallback. */
int choose_signal(struct vcd_reader *r, const char *signal, const char *fallback)
{
	int found = find_signal(r, signal);

	if (!signal) {
		if (!found)
			return fail(r, "the file has no 1-bit signal");
		if (found == 1 || (find_signal(r, fallback) == 1 && r->chosen.one_bit))
			return 0;
		fail(r, "the file has several signals");
	} else if (!found) {
		fail(r, "no signal is called %s", signal);
	} else if (found > 1) {
		fail(r, "several signals are called %s", signal);
		return list_choices(r, signal);
	} else if (!r->chosen.one_bit) {
		fail(r, "%s is not a 1-bit signal", signal);
	} else {
		return 0;
	}

	return list_choices(r, NULL);
}
