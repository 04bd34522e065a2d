/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The interface between the engine and a protocol that receives edges which it did not cause.
 *
 * The protocol is a state machine. It is given an event, which describes a sample of the
 * input, and fills in a plan, which says what it needs next. It reads no clock, arms no timer
 * and does not know which CPU it runs on, so a test can drive it with simulated time.
 */
#ifndef _LINUX_BITBANG_EVENT_H
#define _LINUX_BITBANG_EVENT_H

#include <linux/bitbang.h>
#include <linux/limits.h>

#define BITBANG_NEVER	S64_MAX
/* A value for a plan's timer during a frame, which asks for an event with every sample. */
#define BITBANG_EACH_SAMPLE	(-1)

/**
 * enum bitbang_event_type - what the input did between two samples
 * @BITBANG_EVENT_TIMER: the input kept its level
 * @BITBANG_EVENT_EDGE: the input changed its level
 * @BITBANG_EVENT_GAP: unknown, as the samples are further apart than the plan's resolution_ns
 */
enum bitbang_event_type {
	BITBANG_EVENT_TIMER,
	BITBANG_EVENT_EDGE,
	BITBANG_EVENT_GAP,
};

/**
 * enum bitbang_drive - the outcome of the write that the plan asked for
 * @BITBANG_DRIVE_NONE: no write was planned, or it is not due yet
 * @BITBANG_DRIVE_MADE: the write was made between the two samples
 * @BITBANG_DRIVE_LATE: the write was dropped, because it would have been late
 */
enum bitbang_drive {
	BITBANG_DRIVE_NONE,
	BITBANG_DRIVE_MADE,
	BITBANG_DRIVE_LATE,
};

/**
 * struct bitbang_event - a sample of the input
 * @type: what happened between the previous sample and this one. From the previous event up
 *	to the previous sample, the input kept its level and there was no gap.
 * @drive: whether the output was written
 * @level: the level that this sample read
 * @earliest: when the previous sample began. An edge came no earlier.
 * @driven: when the write began, or would have begun
 * @sampled: when this sample began
 * @latest: when this sample ended. An edge came no later.
 */
struct bitbang_event {
	enum bitbang_event_type type;
	enum bitbang_drive drive;
	bool level;
	s64 earliest;
	s64 driven;
	s64 sampled;
	s64 latest;
};

/**
 * enum bitbang_activity - how much of a CPU a protocol needs
 * @BITBANG_IDLE: the bus is idle. Periodic samples are enough, which put a bound on the
 *	latency of the next edge's interrupt.
 * @BITBANG_TIMED: samples and writes are needed by the plan's deadlines, but not in between
 * @BITBANG_FRAME: the input must be polled, since a frame is in progress or about to begin
 */
enum bitbang_activity {
	BITBANG_IDLE,
	BITBANG_TIMED,
	BITBANG_FRAME,
};

/**
 * struct bitbang_plan - what a protocol needs next. It is %BITBANG_EMPTY_PLAN before each event.
 * @activity: how closely to follow the input
 * @resolution_ns: a longer time between two samples is a gap. With 0, the input is ignored.
 * @safe_until: a gap that ends before this time loses no data. With 0, that time is
 *	@resolution_ns after the last sample.
 * @renew_at: an event from this time on would let the protocol extend @safe_until. A back end
 *	that sleeps between events treats it as a second @timer.
 * @timer: an event is wanted at this time or soon after, even if the input does not change
 * @drive_at: when to write the output
 * @drive_slack_ns: how late that write may begin, or %BITBANG_NO_DEADLINE
 * @drive_level: the level to write
 * @harmful_at: if the output still has its current level at this time, other nodes receive
 *	wrong data. The back end keeps interrupts off before then, so as not to be delayed.
 * @valid_ns: the length of a valid frame that has just ended, or 0. The time spent on such a
 *	frame does not count towards throttling.
 * @deliver: the controller has results to pass on, and wants its deliver() called
 */
struct bitbang_plan {
	enum bitbang_activity activity;
	u32 resolution_ns;
	s64 safe_until;
	s64 renew_at;
	s64 timer;
	s64 drive_at;
	u32 drive_slack_ns;
	bool drive_level;
	s64 harmful_at;
	u32 valid_ns;
	bool deliver;
};

#define BITBANG_EMPTY_PLAN ((struct bitbang_plan){ \
	.renew_at = BITBANG_NEVER, \
	.timer = BITBANG_NEVER, \
	.drive_at = BITBANG_NEVER, \
	.harmful_at = BITBANG_NEVER, \
})

static inline void bitbang_plan_drive(struct bitbang_plan *plan, bool level, s64 at, u32 slack_ns)
{
	plan->drive_level = level;
	plan->drive_at = at;
	plan->drive_slack_ns = slack_ns;
}

/**
 * bitbang_event_classify() - set an event's type
 * @event: the event, with its times, its level and its drive filled in
 * @plan: the plan that was in force
 * @level: the level that the previous sample read
 *
 * Return: true if the event must be passed to the protocol.
 */
static inline bool bitbang_event_classify(struct bitbang_event *event,
					  const struct bitbang_plan *plan, bool level)
{
	if (plan->resolution_ns && event->latest - event->earliest > plan->resolution_ns)
		event->type = BITBANG_EVENT_GAP;
	else if (plan->resolution_ns && event->level != level)
		event->type = BITBANG_EVENT_EDGE;
	else
		event->type = BITBANG_EVENT_TIMER;

	return event->type != BITBANG_EVENT_TIMER || event->drive || event->latest >= plan->timer;
}

#endif /* _LINUX_BITBANG_EVENT_H */
