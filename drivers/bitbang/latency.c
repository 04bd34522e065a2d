// SPDX-License-Identifier: GPL-2.0-only
/*
 * Measures the latency of hrtimers. A job that sleeps between its steps adds samples of its own.
 */

#include <linux/fewwire-compat.h>
#include <linux/minmax.h>

#include "internal.h"

#define BITBANG_LATENCY_ROUNDS		8
#define BITBANG_LATENCY_SLEEP_NS	(200 * NSEC_PER_USEC)
/* The return from a timer interrupt is assumed to take at most the greater of these two. */
#define BITBANG_EXIT_CLOCK_READS	20
#define BITBANG_EXIT_NS			2000U

/* The last result of bitbang_measure_quiet_latency() for any controller, or 0. */
static u32 bitbang_known_latency_ns;

/* Start @timer, and sleep until its callback has completed bb->done. */
void bitbang_wait_for_timer(struct bitbang *bb, struct hrtimer *timer, u32 delay_ns)
{
	reinit_completion(&bb->done);
	hrtimer_start(timer, ktime_get() + delay_ns, HRTIMER_MODE_ABS_PINNED_HARD);
	wait_for_completion(&bb->done);
	hrtimer_cancel(timer);
}

static enum hrtimer_restart bitbang_latency_timer_fn(struct hrtimer *timer)
{
	struct bitbang *bb = container_of(timer, struct bitbang, latency_timer);

	bitbang_cost_add(&bb->latency, ktime_get() - hrtimer_get_expires(timer));
	complete(&bb->done);

	return HRTIMER_NORESTART;
}

static long bitbang_latency_sample(void *data)
{
	struct bitbang *bb = data;
	unsigned int i;

	for (i = 0; i < BITBANG_COST_SAMPLES; i++)
		bitbang_wait_for_timer(bb, &bb->latency_timer, BITBANG_LATENCY_SLEEP_NS);

	return 0;
}

/* Replace all the samples of bb->latency. The caller must hold a CPU latency request. */
void bitbang_latency_refresh(struct bitbang *bb)
{
	bitbang_call_on_job_cpu(bitbang_latency_sample, bb);
	bitbang_cost_update(&bb->latency);
	bb->latency_measured = ktime_get_ns();
}

/*
 * Return the hrtimer's latency when no other controller delays it.
 *
 * A listener derives its highest bit rate from this for as long as it is bound. If it probes
 * during another bus's transfer, it must not mistake the delays for a slow machine. So a round
 * is discarded if any controller turned interrupts off during it, and the previous result is
 * used if all rounds were.
 */
u32 bitbang_measure_quiet_latency(struct bitbang *bb)
{
	u32 known_ns = READ_ONCE(bitbang_known_latency_ns), best_ns = U32_MAX;
	unsigned int round;

	/* Accept a clearly higher latency than before only if no round finds a lower value. */
	for (round = 0; round < BITBANG_LATENCY_ROUNDS && best_ns > known_ns + known_ns / 8;
	     round++) {
		unsigned int irq_off_count = bitbang_irq_off_count();

		bitbang_latency_refresh(bb);
		if (!known_ns || bitbang_irq_off_count() == irq_off_count)
			best_ns = min(best_ns, bb->latency.usual_ns);
	}
	if (best_ns == U32_MAX)
		return known_ns;

	WRITE_ONCE(bitbang_known_latency_ns, best_ns);

	return best_ns;
}

/*
 * Return the shortest delay with which a handler may arm a timer. With less, the timer might
 * expire within the same interrupt, and other work would never run. Twice the latency is always
 * enough. On a fast CPU, the time to return from the interrupt may be less than that.
 */
u32 bitbang_min_timer_delay_ns(const struct bitbang *bb, u32 latency_ns)
{
	return min(2 * latency_ns,
		   max(BITBANG_EXIT_CLOCK_READS * bb->wait.clock_ns, BITBANG_EXIT_NS));
}

void bitbang_latency_init(struct bitbang *bb)
{
	hrtimer_setup(&bb->latency_timer, bitbang_latency_timer_fn, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_PINNED_HARD);

	bitbang_transfer_begin(bb);
	bb->quiet_latency_ns = bitbang_measure_quiet_latency(bb);
	bitbang_transfer_end(bb);
}
