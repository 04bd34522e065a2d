// SPDX-License-Identifier: GPL-2.0-only
/*
 * Paces "send -t", so that lines are sent at the intervals of their timestamps.
 */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <time.h>

#include "iebusctl.h"

/* Smaller delays are not reported: waiting for one frame of another master can cause them. */
#define LATE_MS		20

/* Exits unless every line has a timestamp, and warns where the timestamps go backwards. */
void schedule_check(const struct script *script)
{
	__u64 before_ns = 0;
	struct line line;
	size_t i;

	for (i = 0; i < script->count; i++) {
		script_get(script, i, &line);
		if (line.time_ns == NO_TIME)
			errx(EXIT_USAGE, "%s:%u: -t needs a time, as in 1.5 U 360 160 f 00",
			     script->source, line.number);
		if (line.time_ns < before_ns)
			warnx("%s:%u: the time goes back, so this line follows without a pause",
			      script->source, line.number);
		before_ns = line.time_ns;
	}
}

/*
 * Sleeps until @line is due. The @first line is due at once. Deadlines are absolute, so a late
 * line does not delay the following lines.
 */
void schedule_wait(struct schedule *schedule, const struct line *line, bool first)
{
	struct timespec due;
	__u64 late_ns;

	if (first)
		schedule->due_ns = now_ns();
	else if (line->time_ns > schedule->recorded_ns)
		schedule->due_ns += line->time_ns - schedule->recorded_ns;
	schedule->recorded_ns = line->time_ns;

	due = ns_to_timespec(schedule->due_ns);
	errno = clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
	if (errno)
		err(EXIT_FAILURE, "cannot wait for line %u", line->number);

	late_ns = now_ns() - schedule->due_ns;
	if (late_ns > LATE_MS * NS_PER_MS)
		schedule->late++;
	if (late_ns > schedule->worst_ns)
		schedule->worst_ns = late_ns;
}

void schedule_report(const struct schedule *schedule)
{
	if (schedule->late)
		warnx("%llu messages were over %d ms late, the worst by %llu ms", schedule->late,
		      LATE_MS, schedule->worst_ns / NS_PER_MS);
}
