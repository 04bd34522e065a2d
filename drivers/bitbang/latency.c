// SPDX-License-Identifier: GPL-2.0-only
/*
 * Samples how late this machine's hrtimers are, at times when no job does so.
 */

#include <linux/fewwire-compat.h>
#include <linux/minmax.h>

#include "internal.h"

#define BITBANG_LATENCY_ROUNDS	8
#define BITBANG_TRIAL_SLEEP_NS	(200 * NSEC_PER_USEC)

/* What the last probe found, or 0. */
static u32 bitbang_known_latency_ns;

static enum hrtimer_restart bitbang_trial_tick(struct hrtimer *timer)
{
	struct bitbang *bb = container_of(timer, struct bitbang, trial_timer);

	bitbang_cost_add(&bb->latency, ktime_get() - hrtimer_get_expires(timer));
	complete(&bb->done);

	return HRTIMER_NORESTART;
}

/* The caller holds the CPU latency request. */
void bitbang_latency_refresh(struct bitbang *bb)
{
	unsigned int i;

	for (i = 0; i < BITBANG_COST_SAMPLES; i++)
		bitbang_await_timer(bb, &bb->trial_timer, BITBANG_TRIAL_SLEEP_NS);
	bitbang_cost_update(&bb->latency);
	bb->latency_measured = ktime_get_ns();
}

/*
 * A watch takes its highest rate from what this finds, for as long as it is bound. So
 * one that probes amid another's traffic must not mistake that for a slow machine.
 */
static u32 bitbang_latency_when_quiet(struct bitbang *bb)
{
	u32 known_ns = READ_ONCE(bitbang_known_latency_ns), best_ns = U32_MAX;
	unsigned int round;

	/* The machine is believed to have slowed down only if it seems so in every round. */
	for (round = 0; round < BITBANG_LATENCY_ROUNDS && best_ns > known_ns + known_ns / 8;
	     round++) {
		unsigned int stretches = bitbang_stretches();

		bitbang_latency_refresh(bb);
		if (!known_ns || bitbang_stretches() == stretches)
			best_ns = min(best_ns, bb->latency.usual_ns);
	}
	if (best_ns == U32_MAX)
		return known_ns;

	WRITE_ONCE(bitbang_known_latency_ns, best_ns);

	return best_ns;
}

void bitbang_latency_init(struct bitbang *bb)
{
	hrtimer_setup(&bb->trial_timer, bitbang_trial_tick, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_PINNED_HARD);

	bitbang_transfer_begin(bb);
	bb->quiet_latency_ns = bitbang_latency_when_quiet(bb);
	bitbang_transfer_end(bb);
}
