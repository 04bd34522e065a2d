// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writes a capture as a value change dump (VCD).
 *
 * sigrok reads the unknown value "x" as 0, which would create false edges. During a gap the pin
 * therefore keeps its last level, and a second signal, NAME_unseen, is high.
 */

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "../../include/linux/fewwire-version.h"
#include "scope.h"

#define LEVEL_ID(index)		((int)('A' + (index)))
#define UNSEEN_ID(index)	((int)('a' + (index)))

static void put_variable(FILE *file, int id, const char *name, const char *suffix)
{
	fprintf(file, "$var wire 1 %c ", id);
	/* Replace punctuation, as sigrok-cli cannot select a channel whose name has a colon. */
	for (; *name; name++)
		fputc(isalnum((unsigned char)*name) || *name == '-' ? *name : '_', file);
	fprintf(file, "%s $end\n", suffix);
}

static void put_header(FILE *file, const struct capture *capture, unsigned int step_ns)
{
	unsigned int i;

	fputs("$version fewwire " FEWWIRE_VERSION " $end\n", file);
	fprintf(file, "$comment Pulses of under %u ns may be missing.",
		capture->resolution_ns);
	if (capture->flags & SCOPE_TRIGGERED)
		fprintf(file, " The trigger is at %llu ns.", (__u64)capture->trigger_ns);
	fprintf(file, " $end\n$timescale %u ns $end\n$scope module fewwire $end\n", step_ns);
	for (i = 0; i < capture->count; i++)
		put_variable(file, LEVEL_ID(i), capture->traces[i].name, "");
	for (i = 0; i < capture->count; i++)
		put_variable(file, UNSEEN_ID(i), capture->traces[i].name, "_unseen");
	fputs("$upscope $end\n$enddefinitions $end\n", file);
}

/* Returns the trace whose next change is the earliest, or -1 at the end. */
static int earliest_trace(const struct capture *capture, const size_t *next)
{
	const struct trace *traces = capture->traces;
	unsigned int i;
	int best = -1;

	for (i = 0; i < capture->count; i++)
		if (next[i] < traces[i].count &&
		    (best < 0 ||
		     traces[i].changes[next[i]].time < traces[best].changes[next[best]].time))
			best = i;

	return best;
}

static void put_changes(FILE *file, const struct capture *capture, unsigned int step_ns)
{
	size_t next[SCOPE_MAX_PINS] = { };
	const struct change *change;
	__u64 step = 0;
	bool first;
	int i;

	fputs("#0\n", file);
	while ((i = earliest_trace(capture, next)) >= 0) {
		first = !next[i];
		change = &capture->traces[i].changes[next[i]++];
		if (change->time / step_ns > step) {
			step = change->time / step_ns;
			fprintf(file, "#%llu\n", step);
		}
		if (first || change->level != change[-1].level)
			fprintf(file, "%d%c\n", change->level, LEVEL_ID(i));
		if (first || change->seen != change[-1].seen)
			fprintf(file, "%d%c\n", !change->seen, UNSEEN_ID(i));
	}
	fprintf(file, "#%llu\n", (__u64)capture->length_ns / step_ns + 1);
}

/* sigrok expands each time step to a sample, so the timescale is no finer than necessary. */
void write_vcd(const struct capture *capture, const char *path)
{
	unsigned int step_ns = capture->resolution_ns >= NS_PER_US ? 100 : 10;
	size_t len;
	char *text;
	FILE *file;

	file = open_memstream(&text, &len);
	if (!file)
		fail_errno(path, errno);

	put_header(file, capture, step_ns);
	put_changes(file, capture, step_ns);
	if (fclose(file))
		fail_errno(path, errno);

	replace_file(path, text, len);
	free(text);
}
