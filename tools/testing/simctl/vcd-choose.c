// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finds the signal that the user means among those of a value change dump.
 */

#include <string.h>

#include "vcd-reader.h"

#define VCD_CHOICES_SHOWN	16

/* Ways for a name to fit a signal, from the best down. */
enum vcd_fit {
	FIT_PATH,
	FIT_TAIL,
	FIT_TAIL_WITHOUT_INDEX,
	FIT_NONE,
};

static bool is_tail(const char *path, size_t path_len, const char *name)
{
	size_t len = strlen(name);

	return len <= path_len && !memcmp(path + path_len - len, name, len) &&
	       (len == path_len || path[path_len - len - 1] == '.');
}

/* Without a name, every 1-bit signal fits. */
static enum vcd_fit fit(const struct vcd_var *var, const char *name)
{
	const char *index = strrchr(var->path, '[');

	if (!name)
		return var->one_bit ? FIT_PATH : FIT_NONE;
	if (!strcmp(var->path, name))
		return FIT_PATH;
	if (is_tail(var->path, strlen(var->path), name))
		return FIT_TAIL;
	if (index && is_tail(var->path, index - var->path, name))
		return FIT_TAIL_WITHOUT_INDEX;

	return FIT_NONE;
}

/* Chooses the best fit, and returns whether there were 0, 1 or (as 2) more of those. */
static int find_signal(struct vcd_reader *r, const char *name)
{
	enum vcd_fit best = FIT_NONE;
	int found = 0;
	size_t i;

	for (i = 0; i < r->var_count; i++) {
		enum vcd_fit how = fit(&r->vars[i], name);

		if (how < best) {
			best = how;
			r->chosen = r->vars[i];
			found = 1;
		} else if (found && how == best && strcmp(r->vars[i].id, r->chosen.id)) {
			/* Names that share an identifier are one signal. */
			found = 2;
		}
	}

	return found;
}

/* Adds to the reason the 1-bit signals that fit @name. */
static int list_choices(struct vcd_reader *r, const char *name)
{
	char text[sizeof(r->error->reason)];
	size_t i, len, seen = 0, shown = 0;

	len = snprintf(text, sizeof(text), "%s", r->error->reason);
	for (i = 0; i < r->var_count; i++) {
		const struct vcd_var *var = &r->vars[i];

		if (!var->one_bit || fit(var, name) == FIT_NONE)
			continue;

		seen++;
		if (shown < VCD_CHOICES_SHOWN && len + strlen(var->path) + 64 < sizeof(text))
			len += sprintf(text + len, "%s %s", shown++ ? "," : "; choose from",
				       var->path);
	}

	return seen > shown ? fail(r, "%s and %zu more", text, seen - shown) : fail(r, "%s", text);
}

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
