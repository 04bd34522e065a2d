// SPDX-License-Identifier: GPL-2.0-only
/*
 * The engine's estimator of costs.
 */

#include <kunit/test.h>
#include <linux/bitbang-cost.h>
#include <linux/prandom.h>
#include <linux/time64.h>

static void add_samples(struct bitbang_cost *cost, s64 ns, unsigned int count)
{
	while (count--)
		bitbang_cost_add(cost, ns);
	bitbang_cost_update(cost);
}

static void first_sample_is_the_estimate(struct kunit *test)
{
	struct bitbang_cost cost = { };

	add_samples(&cost, 300, 1);
	KUNIT_EXPECT_EQ(test, cost.least_ns, 300);
	KUNIT_EXPECT_EQ(test, cost.usual_ns, 300);
	KUNIT_EXPECT_EQ(test, cost.most_ns, 300);
}

static void majority_of_new_samples_decides(struct kunit *test)
{
	struct bitbang_cost cost = { };
	struct rnd_state random;
	unsigned int round;
	u32 ns;

	prandom_seed_state(&random, 1);
	for (round = 0; round < 1000; round++) {
		ns = prandom_u32_state(&random) % 3000;
		add_samples(&cost, ns, BITBANG_COST_MAJORITY);
		KUNIT_ASSERT_EQ(test, cost.usual_ns, ns);
		KUNIT_ASSERT_LE(test, cost.least_ns, ns);
		KUNIT_ASSERT_GE(test, cost.most_ns, ns);
	}
}

static void interrupts_show_only_in_the_most_and_pass(struct kunit *test)
{
	struct bitbang_cost cost = { };

	add_samples(&cost, 300, BITBANG_COST_SAMPLES);
	add_samples(&cost, 200000, BITBANG_COST_SAMPLES - BITBANG_COST_MAJORITY);
	KUNIT_EXPECT_EQ(test, cost.usual_ns, 300);
	KUNIT_EXPECT_EQ(test, cost.most_ns, 200000);

	add_samples(&cost, 300, BITBANG_COST_SAMPLES);
	KUNIT_EXPECT_EQ(test, cost.most_ns, 300);
}

static void samples_are_kept_in_range(struct kunit *test)
{
	struct bitbang_cost cost = { };

	add_samples(&cost, -5, 1);
	add_samples(&cost, S64_MAX, 1);
	KUNIT_EXPECT_EQ(test, cost.least_ns, 0);
	KUNIT_EXPECT_EQ(test, cost.most_ns, NSEC_PER_SEC);
}

static void overlap_follows_a_faster_write_without_its_flush(struct kunit *test)
{
	struct bitbang_gpio_cost cost = { .flush_ns = 200, .overlap_ns = 300 };

	bitbang_cost_overlap(&cost, 900);
	KUNIT_EXPECT_EQ(test, bitbang_cost_overlap(&cost, 900), 300);
	KUNIT_EXPECT_EQ(test, bitbang_cost_overlap(&cost, 450), 250);
	KUNIT_EXPECT_EQ(test, bitbang_cost_overlap(&cost, 900), 250);
	KUNIT_EXPECT_EQ(test, bitbang_cost_overlap(&cost, 150), 0);
}

static struct kunit_case bitbang_cost_cases[] = {
	KUNIT_CASE(first_sample_is_the_estimate),
	KUNIT_CASE(majority_of_new_samples_decides),
	KUNIT_CASE(interrupts_show_only_in_the_most_and_pass),
	KUNIT_CASE(samples_are_kept_in_range),
	KUNIT_CASE(overlap_follows_a_faster_write_without_its_flush),
	{ }
};

static struct kunit_suite bitbang_cost_suite = {
	.name = "bitbang-cost",
	.test_cases = bitbang_cost_cases,
};

kunit_test_suite(bitbang_cost_suite);

MODULE_DESCRIPTION("KUnit tests of the estimator of costs");
MODULE_LICENSE("GPL");
