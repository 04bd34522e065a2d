// SPDX-License-Identifier: GPL-2.0-only
/*
 * The timing engine against the real clock, on a line without a GPIO.
 */

#include <kunit/device.h>
#include <kunit/test.h>
#include <linux/hardirq.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>

#include "../drivers/bitbang/internal.h"

#define GAP_NS		(100 * NSEC_PER_USEC)
#define STEPS		20

/* Drives the line low on every step of an even grid. */
struct metronome {
	struct bitbang *bb;
	struct bitbang_job job;
	struct bitbang_line line;
	u32 slack_ns;
	unsigned int flags;
	/* After this many steps, dawdle for so long, or return this. */
	unsigned int trouble_at;
	u32 dawdle_ns;
	int error;

	unsigned int made;
	unsigned int in_timer;
	unsigned int unprotected;
	s64 origin;
	s64 earliest;
};

static int metronome_next(struct bitbang_job *job, struct bitbang_step *step)
{
	struct metronome *m = container_of(job, struct metronome, job);

	if (!m->origin) {
		m->origin = step->end;
	} else {
		m->made++;
		m->in_timer += !!in_hardirq();
		m->unprotected += !irqs_disabled();
		m->earliest = min(m->earliest, step->start - step->at);
	}

	if (m->made == m->trouble_at) {
		if (m->error)
			return m->error;
		while (ktime_get_ns() < step->end + m->dawdle_ns)
			barrier();
	}

	step->action = BITBANG_LOW;
	step->at = m->origin + (m->made + 1) * GAP_NS;
	step->slack_ns = m->slack_ns;
	step->start_slack_ns = m->slack_ns / 2;
	step->flags = m->flags;

	return m->made < STEPS ? BITBANG_MORE : BITBANG_DONE;
}

static int metronome_run(struct metronome *m, u32 budget_us)
{
	m->bb->max_irq_off_us = budget_us;
	m->made = 0;
	m->in_timer = 0;
	m->origin = 0;
	m->earliest = S64_MAX;

	return bitbang_run(m->bb, &m->job);
}

static long metronome_stat(struct metronome *m, enum bitbang_stat stat)
{
	return atomic_long_read(&m->bb->stats[stat]);
}

static int bitbang_test_init(struct kunit *test)
{
	struct metronome *m = kunit_kzalloc(test, sizeof(*m), GFP_KERNEL);
	struct device *dev = kunit_device_register(test, "metronome");

	KUNIT_ASSERT_NOT_NULL(test, m);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dev);

	/* Let the clean-up after the last test pass, and keep other threads out. */
	rcu_barrier();
	sched_set_fifo(current);

	m->bb = devm_bitbang_create(dev, 0);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, m->bb);

	m->job = (struct bitbang_job){ &m->line, STEPS * GAP_NS, GAP_NS, GAP_NS / 8,
				       metronome_next };
	/* Enough to ride out the scheduler's tick. */
	m->slack_ns = GAP_NS / 2;
	test->priv = m;

	return 0;
}

static void expect_clean_run(struct kunit *test, u32 budget_us)
{
	struct metronome *m = test->priv;

	KUNIT_EXPECT_EQ(test, metronome_run(m, budget_us), 0);
	KUNIT_EXPECT_EQ(test, m->made, STEPS);
	KUNIT_EXPECT_GE(test, m->earliest, 0);
	KUNIT_EXPECT_EQ(test, m->unprotected, 0);
	KUNIT_EXPECT_TRUE(test, m->line.driving);
}

static void job_that_fits_runs_in_one_stretch(struct kunit *test)
{
	struct metronome *m = test->priv;

	expect_clean_run(test, 2100);
	KUNIT_EXPECT_EQ(test, m->in_timer, 0);
	KUNIT_EXPECT_GE(test, metronome_stat(m, BITBANG_LONGEST_IRQ_OFF_NS), STEPS * GAP_NS);
	/* Deadlines are absolute, so the last step is as punctual as the first. */
	KUNIT_EXPECT_LT(test, metronome_stat(m, BITBANG_WORST_LATENESS_NS), NSEC_PER_USEC);
}

static void longer_job_sleeps_between_steps(struct kunit *test)
{
	struct metronome *m = test->priv;

	expect_clean_run(test, 1900);
	KUNIT_EXPECT_EQ(test, m->in_timer, STEPS);
	KUNIT_EXPECT_LT(test, metronome_stat(m, BITBANG_LONGEST_IRQ_OFF_NS), GAP_NS / 2);
}

static void spinning_keeps_to_the_budget(struct kunit *test)
{
	static const u32 budgets_us[] = { 10, 90, 250, 1000 };
	struct metronome *m = test->priv;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(budgets_us); i++) {
		m->bb->spin_jobs = 1;
		expect_clean_run(test, budgets_us[i]);
		KUNIT_EXPECT_EQ(test, m->in_timer, 0);
		KUNIT_EXPECT_LE(test, metronome_stat(m, BITBANG_LONGEST_IRQ_OFF_NS),
				budgets_us[i] * NSEC_PER_USEC);
	}
}

static void tight_steps_share_a_callback_as_far_as_the_budget_goes(struct kunit *test)
{
	struct metronome *m = test->priv;

	m->flags = BITBANG_TIGHT;
	expect_clean_run(test, 550);
	KUNIT_EXPECT_EQ(test, m->in_timer, STEPS);
	KUNIT_EXPECT_GE(test, metronome_stat(m, BITBANG_LONGEST_IRQ_OFF_NS), 5 * GAP_NS);
	KUNIT_EXPECT_LE(test, metronome_stat(m, BITBANG_LONGEST_IRQ_OFF_NS), 550 * NSEC_PER_USEC);
}

static void late_step_is_not_made(struct kunit *test)
{
	struct metronome *m = test->priv;

	m->trouble_at = 5;
	m->dawdle_ns = GAP_NS + m->slack_ns * 3 / 4;
	KUNIT_EXPECT_EQ(test, metronome_run(m, 5000), -ETIME);
	KUNIT_EXPECT_EQ(test, m->made, 5);
	KUNIT_EXPECT_FALSE(test, m->line.driving);
	KUNIT_EXPECT_EQ(test, metronome_stat(m, BITBANG_MISSED_DEADLINES), 1);
	KUNIT_EXPECT_GE(test, metronome_stat(m, BITBANG_WORST_LATENESS_NS), m->slack_ns * 3 / 4);
}

static void step_without_deadline_may_be_late(struct kunit *test)
{
	struct metronome *m = test->priv;

	m->slack_ns = BITBANG_NO_DEADLINE;
	m->trouble_at = 5;
	m->dawdle_ns = 3 * GAP_NS;
	expect_clean_run(test, 5000);
	KUNIT_EXPECT_EQ(test, metronome_stat(m, BITBANG_WORST_LATENESS_NS), 0);
}

static void retry_spins_after_pacing_failed(struct kunit *test)
{
	struct metronome *m = test->priv;

	m->trouble_at = 5;
	m->dawdle_ns = 2 * GAP_NS;
	KUNIT_EXPECT_EQ(test, metronome_run(m, 1000), -ETIME);
	KUNIT_EXPECT_EQ(test, m->in_timer, 5);

	m->dawdle_ns = 0;
	expect_clean_run(test, 1000);
	KUNIT_EXPECT_EQ(test, m->in_timer, 0);
	expect_clean_run(test, 1000);
	KUNIT_EXPECT_EQ(test, m->in_timer, STEPS);
}

static void failed_job_releases_the_line(struct kunit *test)
{
	struct metronome *m = test->priv;

	m->trouble_at = 3;
	m->error = -EPROTO;
	KUNIT_EXPECT_EQ(test, metronome_run(m, 1000), -EPROTO);
	KUNIT_EXPECT_FALSE(test, m->line.driving);
	KUNIT_EXPECT_EQ(test, metronome_stat(m, BITBANG_MISSED_DEADLINES), 0);
}

static void job_that_has_no_time_left_counts_as_late(struct kunit *test)
{
	struct metronome *m = test->priv;

	m->trouble_at = 3;
	m->error = -ETIME;
	KUNIT_EXPECT_EQ(test, metronome_run(m, 5000), -ETIME);
	KUNIT_EXPECT_EQ(test, metronome_stat(m, BITBANG_MISSED_DEADLINES), 1);
}

static void writes_that_make_edges_raise_the_sampled_cost(struct kunit *test)
{
	struct metronome *m = test->priv;
	u32 trial_ns;

	bitbang_line_calibrate(&m->line, false);
	KUNIT_EXPECT_TRUE(test, m->line.driving);
	KUNIT_EXPECT_GT(test, m->line.write_ns, 0);

	m->bb->wait.tick_ns = 1;
	KUNIT_EXPECT_TRUE(test, bitbang_line_refresh(m->bb, &m->line));
	KUNIT_EXPECT_FALSE(test, bitbang_line_refresh(m->bb, &m->line));
	trial_ns = m->line.write_ns;

	m->line.edge_ns = 2 * trial_ns;
	m->line.cost.measured = 0;
	bitbang_line_refresh(m->bb, &m->line);
	KUNIT_EXPECT_EQ(test, m->line.write_ns, 2 * m->line.cost.write.usual_ns);
}

static struct kunit_case bitbang_cases[] = {
	KUNIT_CASE(job_that_fits_runs_in_one_stretch),
	KUNIT_CASE(longer_job_sleeps_between_steps),
	KUNIT_CASE(spinning_keeps_to_the_budget),
	KUNIT_CASE(tight_steps_share_a_callback_as_far_as_the_budget_goes),
	KUNIT_CASE(late_step_is_not_made),
	KUNIT_CASE(step_without_deadline_may_be_late),
	KUNIT_CASE(retry_spins_after_pacing_failed),
	KUNIT_CASE(failed_job_releases_the_line),
	KUNIT_CASE(job_that_has_no_time_left_counts_as_late),
	KUNIT_CASE(writes_that_make_edges_raise_the_sampled_cost),
	{ }
};

static struct kunit_suite bitbang_suite = {
	.name = "bitbang-run",
	.init = bitbang_test_init,
	.test_cases = bitbang_cases,
};

kunit_test_suite(bitbang_suite);

MODULE_DESCRIPTION("KUnit tests of the timing engine");
MODULE_LICENSE("GPL");
