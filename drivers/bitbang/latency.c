// SPDX-License-Identifier: GPL-2.0-only
/*
 * Samples how late this machine's hrtimers are, at times when no job does so.
 */

#include <linux/fewwire-compat.h>
#include <linux/minmax.h>

#include "internal.h"

#define BITBANG_LATENCY_ROUNDS	8
#define BITBANG_TRIAL_SLEEP_NS	(200 * NSEC_PER_USEC)
/* Leaving a timer's interrupt is taken to last no longer than the greater of these. */
#define BITBANG_EXIT_CLOCK_READS	20
#define BITBANG_EXIT_NS			2000U

/* What the last probe found, or 0. */
static u32 bitbang_known_latency_ns;

static enum hrtimer_restart bitbang_trial_tick(struct hrtimer *timer)
{
	struct bitbang *bb = container_of(timer, struct bitbang, trial_timer);

	bitbang_cost_add(&bb->latency, ktime_get() - hrtimer_get_expires(timer));
	complete(&bb->done);

	return HRTIMER_NORESTART;
}

static long bitbang_latency_trials(void *data)
{
	struct bitbang *bb = data;
	unsigned int i;

	for (i = 0; i < BITBANG_COST_SAMPLES; i++)
		bitbang_await_timer(bb, &bb->trial_timer, BITBANG_TRIAL_SLEEP_NS);

	return 0;
}

/* The caller holds the CPU latency request. */
void bitbang_latency_refresh(struct bitbang *bb)
{
	bitbang_call_off_poll_cpus(bitbang_latency_trials, bb);
	bitbang_cost_update(&bb->latency);
	bb->latency_measured = ktime_get_ns();
}

/*
 * A listener takes its highest rate from what this finds, for as long as it is bound. So
 * one that probes amid another's traffic must not mistake that for a slow machine.
 */
u32 bitbang_latency_when_quiet(struct bitbang *bb)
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

/*
 * How soon after a handler's end a timer may expire. Any sooner, and it might do so within the
 * same interrupt. Twice the latency is safe, and the CPU's speed may show that less is.
 */
u32 bitbang_exit_ns(const struct bitbang *bb, u32 latency_ns)
{
	return min(2 * latency_ns,
		   max(BITBANG_EXIT_CLOCK_READS * bb->wait.clock_ns, BITBANG_EXIT_NS));
}

void bitbang_latency_init(struct bitbang *bb)
{
	hrtimer_setup(&bb->trial_timer, bitbang_trial_tick, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_PINNED_HARD);

	bitbang_transfer_begin(bb);
	bb->quiet_latency_ns = bitbang_latency_when_quiet(bb);
	bitbang_transfer_end(bb);
}
