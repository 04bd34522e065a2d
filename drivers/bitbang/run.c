// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs a job: waits for each of its steps, makes the access, and checks that it was on time.
 *
 * A job that fits the budget busy-waits with interrupts off, so nothing can delay it.
 *
 * A longer job is paced: it runs in an hrtimer's callback, and the CPU is free between steps,
 * but any interrupt can make a step late. If pacing has just failed, or the hrtimer's latency is
 * too high, a longer job busy-waits too. It then enables interrupts as often as the budget
 * requires, in the waits where they are least likely to make a step late. It also busy-waits
 * while it has monitors to sample; see <linux/bitbang-monitor.h>.
 *
 * In each case the access is made with interrupts off, between two clock readings, so nothing
 * can come between the check of the time and the access.
 */

#include <linux/export.h>
#include <linux/fewwire-compat.h>
#include <linux/irqflags.h>
#include <linux/minmax.h>
#include <linux/sched.h>

#include "internal.h"
#include "trace.h"

/* A job is paced only if the budget is more than this many times the hrtimer's latency. */
#define BITBANG_PACE_RATIO	4
/* The most jobs that busy-wait after pacing has failed, before it is tried again. */
#define BITBANG_MAX_BACKOFF	64
/* A latency that is too high for pacing is measured again after this time. */
#define BITBANG_LATENCY_FRESH_NS	NSEC_PER_SEC
/* It takes this many jobs in a row that cannot pull the line low to report a short. */
#define BITBANG_STUCK_JOBS	3

/* After a read that ended at @now, narrow down when the line first changed. Returns @now. */
static s64 bitbang_record_read(struct bitbang_line *line, s64 now)
{
	if (!line->changes)
		line->steady_until = now;
	else if (!line->changed_by)
		line->changed_by = now;

	return now;
}

static s64 bitbang_read_line(struct bitbang_line *line)
{
	bitbang_line_access(line, BITBANG_SAMPLE);

	return bitbang_record_read(line, ktime_get_ns());
}

static void bitbang_reset_changes(struct bitbang_line *line, s64 now)
{
	line->changes = 0;
	line->steady_until = now;
	line->changed_by = 0;
}

/*
 * Busy-wait from @now until @time, and return the current time.
 *
 * The line is read throughout, up to a safe margin before @time. That records its changes for
 * the job. It also keeps a link such as the Pi 5's PCIe out of its low-power state, whose exit
 * latency would delay the timed access.
 */
static s64 bitbang_spin_reading(struct bitbang *bb, s64 now, s64 time)
{
	struct bitbang_line *line = bb->job->line;
	s64 last_read = time - 2 * line->read_ns - BITBANG_READ_MARGIN_NS;

	/* Before a step without a deadline, sample the monitors however long that takes. */
	if (bitbang_has_monitors() && bb->step.slack_ns == BITBANG_NO_DEADLINE)
		bitbang_wait_for_monitors();
	else
		bitbang_sample_monitors(now, last_read);

	now = now < last_read ? bitbang_read_line(line) : ktime_get_ns();
	while (now < last_read) {
		bitbang_sample_monitors(now, last_read);
		now = bitbang_read_line(line);
	}
	now = bitbang_sample_monitors(now, time - BITBANG_READ_MARGIN_NS);

	return bitbang_spin(&bb->wait, now, time);
}

static u32 bitbang_step_cost(const struct bitbang *bb)
{
	return bb->step.action == BITBANG_SAMPLE ? bb->job->line->read_ns :
						   bb->job->line->write_ns;
}

/* Record the lateness of the pending step. Returns true, and counts a miss, if it is too late. */
static bool bitbang_check_late(struct bitbang *bb, s64 late_ns, u32 limit_ns)
{
	if (bb->step.slack_ns == BITBANG_NO_DEADLINE)
		return false;

	bitbang_stat_update_max(bb, BITBANG_WORST_LATENESS_NS, late_ns);
	if (late_ns <= limit_ns)
		return false;

	bitbang_count_miss(bb, late_ns, limit_ns);

	return true;
}

/* Wait for the pending step, make it, and get the next. Returns as the job's next() does. */
static int bitbang_do_step(struct bitbang *bb, s64 now)
{
	struct bitbang_step *step = &bb->step;
	struct bitbang_job *job = bb->job;
	int ret;

	/* Skip the clock reading for a BITBANG_TIGHT sample that is due. Its end is checked. */
	if (step->action == BITBANG_SAMPLE && step->flags == BITBANG_TIGHT &&
	    now + 2 * bb->wait.clock_ns >= step->at)
		step->start = now;
	else
		step->start = bitbang_spin_reading(bb, now, step->at);
	if (bitbang_check_late(bb, step->start - step->at, step->start_slack_ns))
		return -ETIME;

	ret = bitbang_line_access(job->line, step->action);
	step->end = ktime_get_ns();
	if (ret < 0)
		return ret;
	if (bitbang_check_late(bb, step->end - step->at - bitbang_step_cost(bb), step->slack_ns))
		return -ETIME;

	/* Time the first write, which changes the direction, for bitbang_line_refresh(). */
	if (step->action == BITBANG_LOW && !job->line->edge_ns)
		job->line->edge_ns = step->end - step->start;

	step->level = ret;
	step->changes = job->line->changes;
	step->changed_after = job->line->steady_until;
	step->changed_by = job->line->changed_by ?: step->end;
	bitbang_reset_changes(job->line, step->end);

	ret = job->next(job, step);
	/* The job has found that this step took too long for the next step to be on time. */
	if (ret == -ETIME)
		bitbang_count_miss(bb, step->end - step->start, 0);

	return ret;
}

static int bitbang_first_step(struct bitbang *bb, s64 now)
{
	bb->step = (struct bitbang_step){ .end = now };
	bitbang_reset_changes(bb->job->line, now);

	return bb->job->next(bb->job, &bb->step);
}

/* Finish the interrupts-off section that began at @since. If @ret is an error, release the line. */
static void bitbang_end_irq_off(struct bitbang *bb, s64 since, int ret)
{
	if (ret < 0)
		bitbang_line_access(bb->job->line, BITBANG_RELEASE);
	bitbang_count_irq_off(bb, ktime_get_ns() - since);
}

/* The earliest start of an interrupts-off section that includes the pending step within budget. */
static s64 bitbang_earliest_irq_off(const struct bitbang *bb, s64 now)
{
	return max(now, bb->step.at) + bitbang_step_cost(bb) + BITBANG_OVERHEAD_NS -
	       bb->budget_ns;
}

/* Whether to enable interrupts, which have been off since @since, before the pending step. */
static bool bitbang_should_enable_irqs(const struct bitbang *bb, s64 since, s64 now)
{
	s64 spare_ns = since - bitbang_earliest_irq_off(bb, now);
	u32 gap_ns = bb->job->gap_ns;

	if (spare_ns < 0)
		return true;
	if (bb->step.flags & BITBANG_NO_BREAK)
		return false;
	if (bb->step.slack_ns == BITBANG_NO_DEADLINE)
		return true;

	/* Near the end of the budget, use any long wait, as the later ones may be short. */
	return spare_ns < 4 * gap_ns && bb->step.at - now > gap_ns * 3 / 4;
}

/*
 * Return when to turn interrupts off again before the pending step. That is as early as the
 * budget allows if the step has a deadline, and as late as possible if it has none.
 */
static s64 bitbang_irq_disable_time(const struct bitbang *bb, s64 now)
{
	s64 last = bb->step.at - BITBANG_READ_MARGIN_NS;

	if (bb->step.slack_ns == BITBANG_NO_DEADLINE)
		return last;

	return min(bitbang_earliest_irq_off(bb, now), last);
}

/* Run the job by busy-waiting. If it @fits the budget, interrupts stay off throughout. */
static int bitbang_run_spinning(struct bitbang *bb, bool fits)
{
	s64 since, now;
	int ret;

	bitbang_read_line(bb->job->line);
	local_irq_disable();
	since = ktime_get_ns();

	ret = bitbang_first_step(bb, since);
	while (ret == BITBANG_MORE) {
		now = bb->step.end;
		if (!fits && bitbang_should_enable_irqs(bb, since, now)) {
			bitbang_end_irq_off(bb, since, 0);
			local_irq_enable();
			bitbang_spin_reading(bb, ktime_get_ns(), bitbang_irq_disable_time(bb, now));
			local_irq_disable();
			since = ktime_get_ns();
			now = since;
		}
		ret = bitbang_do_step(bb, now);
	}

	bitbang_end_irq_off(bb, since, ret);
	local_irq_enable();
	/* Let the monitors see the result of the last step. */
	bitbang_wait_for_monitors();

	return ret;
}

/* Return the hrtimer's expiry for the pending step, which is early by the expected latency. */
static s64 bitbang_wake_time(const struct bitbang *bb)
{
	u32 worst_ns = bb->latency.most_ns;
	u32 early_ns = min3(worst_ns + worst_ns / 4 + BITBANG_READ_MARGIN_NS, bb->job->gap_ns / 2,
			    bb->budget_ns / 2);

	/* If the step's slack easily covers the worst latency, allow only for the usual latency. */
	if (bb->step.start_slack_ns / 4 > early_ns)
		early_ns = bb->latency.usual_ns;

	return bb->step.at - early_ns;
}

/*
 * Whether the timer's callback must return, although the next step is too near for a sleep.
 * It must if that step would exceed the budget. It also does so before a step that has no
 * deadline, once it has used a quarter of the budget.
 */
static bool bitbang_timer_must_return(const struct bitbang *bb, s64 since, s64 now)
{
	const struct bitbang_step *step = &bb->step;

	/* Each callback makes at least one step, so that the job makes progress. */
	if (step->start < since)
		return false;

	return since < bitbang_earliest_irq_off(bb, now) ||
	       (step->slack_ns == BITBANG_NO_DEADLINE && !(step->flags & BITBANG_NO_SLEEP) &&
		now - since > bb->budget_ns / 4);
}

/* Make steps of a paced job until the next step is far enough away to sleep. */
static enum hrtimer_restart bitbang_job_timer_fn(struct hrtimer *timer)
{
	struct bitbang *bb = container_of(timer, struct bitbang, timer);
	s64 since = ktime_get_ns(), now = bitbang_read_line(bb->job->line), wake;
	int ret = BITBANG_MORE;

	/* The latency includes the first read, which on a Pi 5 has to wake the PCIe link. */
	bitbang_cost_add(&bb->latency, now - hrtimer_get_expires(timer));
	if (!bb->step.end)
		ret = bitbang_first_step(bb, now);

	while (ret == BITBANG_MORE) {
		/* An earlier expiry would be handled within this same interrupt. */
		s64 soonest = now + 2 * bb->latency.usual_ns;

		wake = bitbang_wake_time(bb);
		if ((wake > soonest && !(bb->step.flags & BITBANG_NO_SLEEP)) ||
		    bitbang_timer_must_return(bb, since, now)) {
			hrtimer_set_expires(timer, max(wake, soonest));
			break;
		}

		ret = bitbang_do_step(bb, now);
		now = bb->step.end;
	}

	bitbang_end_irq_off(bb, since, ret);
	if (ret == BITBANG_MORE)
		return HRTIMER_RESTART;

	bb->result = ret;
	complete(&bb->done);

	return HRTIMER_NORESTART;
}

static int bitbang_run_paced(struct bitbang *bb)
{
	/* Let the timer's callback start the job, after this thread has gone to sleep. */
	bb->step.end = 0;
	bitbang_wait_for_timer(bb, &bb->timer, bb->job->gap_ns);
	bitbang_cost_update(&bb->latency);
	bb->latency_measured = ktime_get_ns();

	/* Back off exponentially from pacing while it misses deadlines. */
	if (bb->result == -ETIME)
		bb->spin_backoff = min(2 * bb->spin_backoff + 1, BITBANG_MAX_BACKOFF);
	else
		bb->spin_backoff = 0;
	bb->spin_jobs = bb->spin_backoff;

	return bb->result;
}

static bool bitbang_should_pace(struct bitbang *bb)
{
	u32 limit_ns = min(bb->job->max_latency_ns, bb->budget_ns / BITBANG_PACE_RATIO);

	if (bb->latency.usual_ns >= limit_ns) {
		/* Only paced jobs sample the latency, so a high value would never be corrected. */
		if (limit_ns && ktime_get_ns() - bb->latency_measured > BITBANG_LATENCY_FRESH_NS)
			bitbang_latency_refresh(bb);
		return false;
	}
	if (!bb->spin_jobs)
		return true;

	bb->spin_jobs--;

	return false;
}

static long bitbang_run_on_this_cpu(void *data)
{
	struct bitbang *bb = data;
	bool fits = bb->job->length_ns + BITBANG_OVERHEAD_NS <= bb->budget_ns;
	bool paced = !fits && !bitbang_has_monitors() && bitbang_should_pace(bb);
	int ret = paced ? bitbang_run_paced(bb) : bitbang_run_spinning(bb, fits);

	trace_bitbang_job(bb->dev, bb->job->length_ns, paced, ret);

	return ret;
}

/**
 * bitbang_run() - run a job until it is done or fails
 * @bb: the engine
 * @job: the job
 *
 * Context: may sleep. Allocates nothing.
 * Return: 0, -ETIME after a missed deadline, or the error of the job or the GPIO chip. A job's
 * -EBUSY is returned as -EPROTO, unless the two jobs before it gave -EBUSY too.
 */
int bitbang_run(struct bitbang *bb, struct bitbang_job *job)
{
	int ret;

	might_sleep();
	cond_resched();

	bb->job = job;
	bb->budget_ns = READ_ONCE(bb->max_irq_off_us) * NSEC_PER_USEC;

	bitbang_transfer_begin(bb);
	ret = bitbang_call_on_job_cpu(bitbang_run_on_this_cpu, bb);
	bitbang_transfer_end(bb);

	/* The CPU may have slowed down, so have the line's costs measured again. */
	if (ret == -ETIME)
		job->line->cost.measured = 0;

	if (ret != -EBUSY) {
		bb->stuck_jobs = 0;
		return ret;
	}
	if (++bb->stuck_jobs < BITBANG_STUCK_JOBS)
		return -EPROTO;

	bitbang_report_wiring(bb, "the line cannot be pulled low; check for a short");

	return ret;
}
EXPORT_SYMBOL_GPL(bitbang_run);

void bitbang_run_init(struct bitbang *bb)
{
	init_completion(&bb->done);
	hrtimer_setup(&bb->timer, bitbang_job_timer_fn, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_PINNED_HARD);
}
