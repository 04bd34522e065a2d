// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads the changes of one signal from a value change dump.
 */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "vcd-reader.h"

/* Verilog's four states, and the five further VHDL states that GTKWave saves. */
#define STATES			"01xXzZuUwWlLhH-"

static int read_time(struct vcd_reader *r)
{
	const char *digits = r->word + 1;
	unsigned long long ticks;
	__u64 whole, part;

	if (!*digits || digits[strspn(digits, DIGITS)] || r->truncated)
		return fail(r, "\"%.40s\" is not a time", r->word);

	errno = 0;
	ticks = strtoull(digits, NULL, 10);
	if (ticks < r->ticks)
		return fail(r, "time goes backwards, from %llu to %llu", r->ticks, ticks);

	part = (ticks % r->tick_den * r->tick_num + r->tick_den / 2) / r->tick_den;
	if (errno || __builtin_mul_overflow(ticks / r->tick_den, r->tick_num, &whole) ||
	    __builtin_add_overflow(whole, part, &r->ns) || r->ns > SIM_TIME_MAX)
		return fail(r, "the time %.40s is too large", digits);

	r->ticks = ticks;
	/* Some writers never close their $dumpvars. */
	r->in_dump = false;
	r->in_dumpoff = false;

	return 0;
}

static int add_sample(struct vcd_reader *r, bool level)
{
	__u64 *samples;

	if (r->wave.count == SIM_SAMPLES_MAX)
		return fail(r, "too many samples; the board takes %d", SIM_SAMPLES_MAX);

	samples = grow_array(r->wave.samples, &r->wave_capacity, r->wave.count, sizeof(*samples));
	if (!samples)
		return fail(r, "out of memory");

	samples[r->wave.count++] = SIM_SAMPLE(r->ns, 0, level);
	r->wave.samples = samples;

	return 0;
}

static __u64 last_sample(const struct vcd_reader *r)
{
	return r->wave.samples[r->wave.count - 1];
}

/*
 * Record a new state of the chosen signal. An unknown state is ignored before the first sample
 * and under $dumpoff.
 */
static int set_state(struct vcd_reader *r, char state)
{
	bool level = strchr("1zZhH", state);

	if (!level && !strchr("0lL", state)) {
		if (!r->wave.count || r->in_dumpoff)
			return 0;
		return fail(r, "%s becomes unknown (%c), which cannot be played",
			    r->chosen.path, state);
	}

	/* If there are several changes within one nanosecond, only the last counts. */
	if (r->wave.count && SIM_SAMPLE_NS(last_sample(r)) == r->ns)
		r->wave.count--;
	if (r->wave.count && SIM_SAMPLE_LEVEL(last_sample(r)) == level)
		return 0;

	return add_sample(r, level);
}

static int compare_ids(const void *a, const void *b)
{
	return strcmp(((const struct vcd_var *)a)->id, ((const struct vcd_var *)b)->id);
}

/* Handle a change of the signal @id to @state, which is 0 for a value that is not one bit. */
static int apply_change(struct vcd_reader *r, char *id, char state)
{
	struct vcd_var key = { .id = id };

	if (!*id)
		return fail(r, "a value has no identifier");
	if (check_length(r))
		return -1;

	if (!strcmp(id, r->chosen.id)) {
		if (!state)
			return fail(r, "the value of %s is not one bit", r->chosen.path);

		return set_state(r, state);
	}

	if (!bsearch(&key, r->vars, r->var_count, sizeof(key), compare_ids))
		return fail(r, "the identifier \"%.40s\" was not declared", id);

	return 0;
}

/* Read a change of a vector, real or string, whose identifier is a separate word. */
static int read_wide_change(struct vcd_reader *r)
{
	const char *bits = r->word + 1;
	char state = 0;

	if (r->word[0] == 'b' || r->word[0] == 'B') {
		if (bits[strspn(bits, STATES)])
			return fail(r, "\"%.40s\" is not a binary value", r->word);
		while (bits[0] == '0' && bits[1])
			bits++;
		if (strlen(bits) == 1 && !r->truncated)
			state = *bits;
	}

	if (next_word(r) < 0)
		return -1;

	return apply_change(r, r->word, state);
}

static int read_command(struct vcd_reader *r)
{
	if (word_is(r, "$var") || word_is(r, "$timescale") || word_is(r, "$enddefinitions"))
		return fail(r, "%s comes after the end of the header", r->word);

	r->in_dumpoff = word_is(r, "$dumpoff");
	r->in_dump = r->in_dumpoff || word_is(r, "$dumpon") || word_is(r, "$dumpvars") ||
		     word_is(r, "$dumpall");

	if (r->in_dump || word_is(r, "$end"))
		return 0;

	return skip_section(r);
}

static int read_changes(struct vcd_reader *r)
{
	int ret;

	qsort(r->vars, r->var_count, sizeof(*r->vars), compare_ids);

	while ((ret = next_word(r)) > 0) {
		if (r->word[0] == '#')
			ret = read_time(r);
		else if (strchr(STATES, r->word[0]))
			ret = apply_change(r, r->word + 1, r->word[0]);
		else if (strchr("bBrRsS", r->word[0]))
			ret = read_wide_change(r);
		else if (r->word[0] == '$')
			ret = read_command(r);
		else
			ret = fail(r, "\"%.40s\" is neither a time nor a value", r->word);
		if (ret)
			return ret;
	}
	if (ret)
		return ret;
	if (r->in_dump)
		return fail(r, "the file ends inside a list of values");
	if (!r->wave.count)
		return fail(r, "%s never has a value", r->chosen.path);

	/* Repeat the last level at the file's last time, so that the replay lasts until then. */
	if (SIM_SAMPLE_NS(last_sample(r)) < r->ns)
		return add_sample(r, SIM_SAMPLE_LEVEL(last_sample(r)));

	return 0;
}

/**
 * vcd_read() - read one signal of a value change dump
 * @file: the dump
 * @signal: the signal's name, preceded by enough of its scopes to be unique; or NULL for the
 *	only 1-bit signal
 * @fallback: the name to look for if @signal is NULL and there are several
 * @wave: receives the signal's first level and its edges, on channel 0 and rounded to ns. The
 *	last sample is at the dump's last time. The caller frees the samples.
 * @error: receives the line number and the message after a failure
 *
 * Return: 0, or -1 with nothing to free.
 */
int vcd_read(FILE *file, const char *signal, const char *fallback, struct vcd_wave *wave,
	     struct vcd_error *error)
{
	struct vcd_reader r = { .file = file, .error = error, .line = 1, .word_line = 1 };
	size_t i;
	int ret;

	ret = skip_byte_order_mark(&r);
	if (!ret)
		ret = read_header(&r);
	if (!ret)
		ret = choose_signal(&r, signal, fallback);
	if (!ret)
		ret = read_changes(&r);

	for (i = 0; i < r.var_count; i++) {
		free(r.vars[i].id);
		free(r.vars[i].path);
	}
	free(r.vars);

	if (ret)
		free(r.wave.samples);
	else
		*wave = r.wave;

	return ret;
}
