// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finds how late this machine's hrtimers are when nothing is in their way.
 *
 * Controllers take their highest rates from that for as long as they are bound.
 * So one that probes amid another's traffic must not mistake it for a slow machine.
 */

#include <linux/fewwire-compat.h>
#include <linux/minmax.h>

#include "internal.h"

#define BITBANG_LATENCY_ROUNDS	8
#define BITBANG_LATENCY_TRIALS	7
#define BITBANG_TRIAL_SLEEP_NS	(200 * NSEC_PER_USEC)

/* What the last probe found, or 0. */
static u32 bitbang_known_latency_ns;

static enum hrtimer_restart bitbang_trial_tick(struct hrtimer *timer)
{
	struct bitbang *bb = container_of(timer, struct bitbang, timer);

	bb->result = min_t(s64, ktime_get() - hrtimer_get_expires(timer), NSEC_PER_MSEC);
	complete(&bb->done);

	return HRTIMER_NORESTART;
}

static u32 bitbang_latency_round(struct bitbang *bb)
{
	u32 trials[BITBANG_LATENCY_TRIALS];
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(trials); i++)
		trials[i] = bitbang_await_timer(bb, BITBANG_TRIAL_SLEEP_NS);

	return bitbang_median(trials, ARRAY_SIZE(trials));
}

/* Borrows the engine's timer, which must be set up anew afterwards. */
u32 bitbang_measure_latency(struct bitbang *bb)
{
	u32 known_ns = READ_ONCE(bitbang_known_latency_ns), best_ns = U32_MAX;
	unsigned int round;

	hrtimer_setup(&bb->timer, bitbang_trial_tick, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_PINNED_HARD);

	/* The machine is believed to have slowed down only if it seems so in every round. */
	for (round = 0; round < BITBANG_LATENCY_ROUNDS && best_ns > known_ns + known_ns / 8;
	     round++) {
		unsigned int stretches = bitbang_stretches();
		u32 latency_ns = bitbang_latency_round(bb);

		if (!known_ns || bitbang_stretches() == stretches)
			best_ns = min(best_ns, latency_ns);
	}
	if (best_ns == U32_MAX)
		return known_ns;

	WRITE_ONCE(bitbang_known_latency_ns, best_ns);

	return best_ns;
}
