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

/* A job that drives the line low every GAP_NS. */
struct periodic_job {
	struct bitbang *bb;
	struct bitbang_job job;
	struct bitbang_line line;
	u32 slack_ns;
	unsigned int flags;
	/* After fail_at steps, next() returns the error, or else busy-waits for delay_ns. */
	unsigned int fail_at;
	u32 delay_ns;
	int error;

	unsigned int made;
	unsigned int in_timer;
	unsigned int with_irqs_on;
	s64 origin;
	s64 earliest;
};

static int periodic_job_next(struct bitbang_job *job, struct bitbang_step *step)
{
	struct periodic_job *pj = container_of(job, struct periodic_job, job);

	if (!pj->origin) {
		pj->origin = step->end;
	} else {
		pj->made++;
		pj->in_timer += !!in_hardirq();
		pj->with_irqs_on += !irqs_disabled();
		pj->earliest = min(pj->earliest, step->start - step->at);
	}

	if (pj->made == pj->fail_at) {
		if (pj->error)
			return pj->error;
		while (ktime_get_ns() < step->end + pj->delay_ns)
			barrier();
	}

	step->action = BITBANG_LOW;
	step->at = pj->origin + (pj->made + 1) * GAP_NS;
	step->slack_ns = pj->slack_ns;
	step->start_slack_ns = pj->slack_ns / 2;
	step->flags = pj->flags;

	return pj->made < STEPS ? BITBANG_MORE : BITBANG_DONE;
}

static int run_job(struct periodic_job *pj, u32 budget_us)
{
	pj->bb->max_irq_off_us = budget_us;
	pj->made = 0;
	pj->in_timer = 0;
	pj->origin = 0;
	pj->earliest = S64_MAX;

	return bitbang_run(pj->bb, &pj->job);
}

static long read_stat(struct periodic_job *pj, enum bitbang_stat stat)
{
	return atomic_long_read(&pj->bb->stats[stat]);
}

static int bitbang_test_init(struct kunit *test)
{
	struct periodic_job *pj = kunit_kzalloc(test, sizeof(*pj), GFP_KERNEL);
	struct device *dev = kunit_device_register(test, "periodic_job");

	KUNIT_ASSERT_NOT_NULL(test, pj);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dev);

	/* Wait for the previous test's clean-up, and do not let other threads preempt the job. */
	rcu_barrier();
	sched_set_fifo(current);

	pj->bb = devm_bitbang_create(dev, 0);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, pj->bb);

	pj->job = (struct bitbang_job){
		.line = &pj->line,
		.length_ns = STEPS * GAP_NS,
		.gap_ns = GAP_NS,
		.max_latency_ns = GAP_NS / 8,
		.next = periodic_job_next,
	};
	/* This is more than the scheduler's tick takes. */
	pj->slack_ns = GAP_NS / 2;
	test->priv = pj;

	return 0;
}

static void expect_clean_run(struct kunit *test, u32 budget_us)
{
	struct periodic_job *pj = test->priv;

	KUNIT_EXPECT_EQ(test, run_job(pj, budget_us), 0);
	KUNIT_EXPECT_EQ(test, pj->made, STEPS);
	KUNIT_EXPECT_GE(test, pj->earliest, 0);
	KUNIT_EXPECT_EQ(test, pj->with_irqs_on, 0);
	KUNIT_EXPECT_TRUE(test, pj->line.driving);
}

static void job_that_fits_runs_with_interrupts_off(struct kunit *test)
{
	struct periodic_job *pj = test->priv;

	expect_clean_run(test, 2100);
	KUNIT_EXPECT_EQ(test, pj->in_timer, 0);
	KUNIT_EXPECT_GE(test, read_stat(pj, BITBANG_LONGEST_IRQ_OFF_NS), STEPS * GAP_NS);
	/* Deadlines are absolute, so the last step is as punctual as the first. */
	KUNIT_EXPECT_LT(test, read_stat(pj, BITBANG_WORST_LATENESS_NS), NSEC_PER_USEC);
}

static void longer_job_sleeps_between_steps(struct kunit *test)
{
	struct periodic_job *pj = test->priv;

	expect_clean_run(test, 1900);
	KUNIT_EXPECT_EQ(test, pj->in_timer, STEPS);
	KUNIT_EXPECT_LT(test, read_stat(pj, BITBANG_LONGEST_IRQ_OFF_NS), GAP_NS / 2);
}

static void spinning_keeps_to_the_budget(struct kunit *test)
{
	static const u32 budgets_us[] = { 10, 90, 250, 1000 };
	struct periodic_job *pj = test->priv;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(budgets_us); i++) {
		pj->bb->spin_jobs = 1;
		expect_clean_run(test, budgets_us[i]);
		KUNIT_EXPECT_EQ(test, pj->in_timer, 0);
		KUNIT_EXPECT_LE(test, read_stat(pj, BITBANG_LONGEST_IRQ_OFF_NS),
				budgets_us[i] * NSEC_PER_USEC);
	}
}

static void tight_steps_share_a_callback_as_far_as_the_budget_goes(struct kunit *test)
{
	struct periodic_job *pj = test->priv;

	pj->flags = BITBANG_TIGHT;
	expect_clean_run(test, 550);
	KUNIT_EXPECT_EQ(test, pj->in_timer, STEPS);
	KUNIT_EXPECT_GE(test, read_stat(pj, BITBANG_LONGEST_IRQ_OFF_NS), 5 * GAP_NS);
	KUNIT_EXPECT_LE(test, read_stat(pj, BITBANG_LONGEST_IRQ_OFF_NS), 550 * NSEC_PER_USEC);
}

static void late_step_is_not_made(struct kunit *test)
{
	struct periodic_job *pj = test->priv;

	pj->fail_at = 5;
	pj->delay_ns = GAP_NS + pj->slack_ns * 3 / 4;
	KUNIT_EXPECT_EQ(test, run_job(pj, 5000), -ETIME);
	KUNIT_EXPECT_EQ(test, pj->made, 5);
	KUNIT_EXPECT_FALSE(test, pj->line.driving);
	KUNIT_EXPECT_EQ(test, read_stat(pj, BITBANG_MISSED_DEADLINES), 1);
	KUNIT_EXPECT_GE(test, read_stat(pj, BITBANG_WORST_LATENESS_NS), pj->slack_ns * 3 / 4);
}

static void step_without_deadline_may_be_late(struct kunit *test)
{
	struct periodic_job *pj = test->priv;

	pj->slack_ns = BITBANG_NO_DEADLINE;
	pj->fail_at = 5;
	pj->delay_ns = 3 * GAP_NS;
	expect_clean_run(test, 5000);
	KUNIT_EXPECT_EQ(test, read_stat(pj, BITBANG_WORST_LATENESS_NS), 0);
}

static void retry_spins_after_pacing_failed(struct kunit *test)
{
	struct periodic_job *pj = test->priv;

	pj->fail_at = 5;
	pj->delay_ns = 2 * GAP_NS;
	KUNIT_EXPECT_EQ(test, run_job(pj, 1000), -ETIME);
	KUNIT_EXPECT_EQ(test, pj->in_timer, 5);

	pj->delay_ns = 0;
	expect_clean_run(test, 1000);
	KUNIT_EXPECT_EQ(test, pj->in_timer, 0);
	expect_clean_run(test, 1000);
	KUNIT_EXPECT_EQ(test, pj->in_timer, STEPS);
}

static void failed_job_releases_the_line(struct kunit *test)
{
	struct periodic_job *pj = test->priv;

	pj->fail_at = 3;
	pj->error = -EPROTO;
	KUNIT_EXPECT_EQ(test, run_job(pj, 1000), -EPROTO);
	KUNIT_EXPECT_FALSE(test, pj->line.driving);
	KUNIT_EXPECT_EQ(test, read_stat(pj, BITBANG_MISSED_DEADLINES), 0);
}

static void job_that_has_no_time_left_counts_as_late(struct kunit *test)
{
	struct periodic_job *pj = test->priv;

	pj->fail_at = 3;
	pj->error = -ETIME;
	KUNIT_EXPECT_EQ(test, run_job(pj, 5000), -ETIME);
	KUNIT_EXPECT_EQ(test, read_stat(pj, BITBANG_MISSED_DEADLINES), 1);
}

static void writes_that_make_edges_raise_the_sampled_cost(struct kunit *test)
{
	struct periodic_job *pj = test->priv;
	u32 trial_ns;

	bitbang_line_calibrate(&pj->line, false);
	KUNIT_EXPECT_TRUE(test, pj->line.driving);
	KUNIT_EXPECT_GT(test, pj->line.write_ns, 0);

	pj->bb->wait.tick_ns = 1;
	KUNIT_EXPECT_TRUE(test, bitbang_line_refresh(pj->bb, &pj->line));
	KUNIT_EXPECT_FALSE(test, bitbang_line_refresh(pj->bb, &pj->line));
	trial_ns = pj->line.write_ns;

	pj->line.edge_ns = 2 * trial_ns;
	pj->line.cost.measured = 0;
	bitbang_line_refresh(pj->bb, &pj->line);
	KUNIT_EXPECT_EQ(test, pj->line.write_ns, 2 * pj->line.cost.write.usual_ns);
}

static struct kunit_case bitbang_cases[] = {
	KUNIT_CASE(job_that_fits_runs_with_interrupts_off),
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
