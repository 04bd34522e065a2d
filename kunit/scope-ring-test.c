// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tests of the ring buffer in which a capture keeps a line's changes.
 */

#include <kunit/test.h>

#include "../drivers/scope/ring.h"

#define RING_SIZE	8

static struct scope_ring *make_ring(struct kunit *test)
{
	struct scope_ring *ring = kunit_kzalloc(test, sizeof(*ring), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, ring);
	ring->size = RING_SIZE;
	ring->records = kunit_kcalloc(test, RING_SIZE, sizeof(u64), GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, ring->records);

	return ring;
}

static u64 nth_record(const struct scope_ring *ring, u32 nth)
{
	return ring->records[scope_ring_index(ring, ring->count - nth)];
}

static void the_newest_records_stay_in_order(struct kunit *test)
{
	struct scope_ring *ring = make_ring(test);
	u32 added, nth, time;

	for (added = 1; added <= 3 * RING_SIZE; added++) {
		scope_ring_add(ring, added, added % 2);
		KUNIT_ASSERT_EQ(test, ring->count, min_t(u32, added, RING_SIZE));
		for (nth = 0; nth < ring->count; nth++) {
			time = added - ring->count + 1 + nth;
			KUNIT_EXPECT_EQ(test, nth_record(ring, nth), SCOPE_RECORD(time, time % 2));
		}
	}
}

static void gaps_around_a_lone_sample_become_one(struct kunit *test)
{
	struct scope_ring *ring = make_ring(test);

	scope_ring_add(ring, 0, SCOPE_HIGH);
	KUNIT_EXPECT_EQ(test, scope_ring_add_gap(ring, 10, 20, SCOPE_HIGH), 2);
	KUNIT_EXPECT_EQ(test, scope_ring_add_gap(ring, 20, 30, SCOPE_HIGH), 0);
	KUNIT_EXPECT_EQ(test, nth_record(ring, 1), SCOPE_RECORD(10, SCOPE_UNSEEN));
	KUNIT_EXPECT_EQ(test, nth_record(ring, 2), SCOPE_RECORD(30, SCOPE_HIGH));

	/* The line was sampled from 30 to 35, so this gap is not merged. */
	KUNIT_EXPECT_EQ(test, scope_ring_add_gap(ring, 35, 40, SCOPE_HIGH), 2);
}

static void a_lone_sample_at_another_level_is_kept(struct kunit *test)
{
	struct scope_ring *ring = make_ring(test);

	scope_ring_add(ring, 0, SCOPE_HIGH);
	scope_ring_add_gap(ring, 10, 20, SCOPE_LOW);
	KUNIT_EXPECT_EQ(test, scope_ring_add_gap(ring, 20, 30, SCOPE_LOW), 2);
	KUNIT_EXPECT_EQ(test, scope_ring_add_gap(ring, 30, 40, SCOPE_HIGH), 2);
	KUNIT_EXPECT_EQ(test, nth_record(ring, 2), SCOPE_RECORD(20, SCOPE_LOW));
}

static struct kunit_case scope_ring_cases[] = {
	KUNIT_CASE(the_newest_records_stay_in_order),
	KUNIT_CASE(gaps_around_a_lone_sample_become_one),
	KUNIT_CASE(a_lone_sample_at_another_level_is_kept),
	{ }
};

static struct kunit_suite scope_ring_suite = {
	.name = "scope-ring",
	.test_cases = scope_ring_cases,
};

kunit_test_suite(scope_ring_suite);

MODULE_DESCRIPTION("KUnit tests of a capture's ring");
MODULE_LICENSE("GPL");
