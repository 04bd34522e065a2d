// SPDX-License-Identifier: GPL-2.0-only
/*
 * Converts the kernel's records for one pin to a struct trace.
 */

#include "scope.h"

static void add_change(struct trace *trace, struct change change)
{
	struct change *last = trace->count ? &trace->changes[trace->count - 1] : NULL;

	if (last && last->time >= change.time) {
		last->level = change.level;
		last->seen = change.seen;
	} else if (!last || last->level != change.level || last->seen != change.seen) {
		trace->changes[trace->count++] = change;
	}
}

static void count_changes(struct trace *trace, uint64_t length_ns)
{
	const struct change *change, *end = trace->changes + trace->count;

	for (change = trace->changes; change < end; change++) {
		if (change > trace->changes && change->level != change[-1].level)
			trace->edges++;
		if (!change->seen) {
			trace->gaps++;
			trace->unseen_ns += (change + 1 < end ? change[1].time : length_ns) -
					    change->time;
		}
	}
}

/* Builds a trace from the records between the times @from and @to. */
void trace_from_records(struct trace *trace, const __u64 *records, size_t count, uint64_t from,
			uint64_t to)
{
	struct change change = { };
	size_t i;

	/* The level before the first sample is taken to be that of the first sample. */
	for (i = count; i--;)
		if (SCOPE_RECORD_STATE(records[i]) != SCOPE_UNSEEN)
			change.level = SCOPE_RECORD_STATE(records[i]);

	trace->changes = resize_array(NULL, count + 1, sizeof(change));
	add_change(trace, change);
	for (i = 0; i < count && SCOPE_RECORD_TIME(records[i]) <= to; i++) {
		uint64_t time = SCOPE_RECORD_TIME(records[i]);

		change.time = time > from ? time - from : 0;
		change.seen = SCOPE_RECORD_STATE(records[i]) != SCOPE_UNSEEN;
		if (change.seen)
			change.level = SCOPE_RECORD_STATE(records[i]);
		add_change(trace, change);
	}
	count_changes(trace, to - from);
}

uint64_t change_end(const struct capture *capture, const struct trace *trace, size_t index)
{
	return index + 1 < trace->count ? trace->changes[index + 1].time : capture->length_ns;
}
