// SPDX-License-Identifier: GPL-2.0-only
/*
 * The estimator for every duration that the engine depends on, and the sampling of a GPIO's.
 */

#include <linux/cpufreq.h>
#include <linux/export.h>
#include <linux/irqflags.h>
#include <linux/ktime.h>
#include <linux/math64.h>
#include <linux/smp.h>

#include "internal.h"

/* No cpufreq governor decides more often than this. */
#define BITBANG_COST_FRESH_NS	NSEC_PER_MSEC
#define BITBANG_RATIO_ONE	256U
#define BITBANG_RATIO_MAX	(2 * BITBANG_RATIO_ONE)
/* A ratio of shorter times would say more about the clock. */
#define BITBANG_RATIO_TICKS	4

/**
 * bitbang_cost_add() - replace the oldest sample
 * @cost: the estimate, whose least and most follow at once
 * @ns: the new sample
 */
void bitbang_cost_add(struct bitbang_cost *cost, s64 ns)
{
	u32 least_ns = U32_MAX, most_ns = 0;
	unsigned int i;

	cost->samples[cost->next] = clamp_t(s64, ns, 0, NSEC_PER_SEC);
	cost->next = (cost->next + 1) % BITBANG_COST_SAMPLES;
	if (cost->count < BITBANG_COST_SAMPLES)
		cost->count++;

	for (i = 0; i < cost->count; i++) {
		least_ns = min(least_ns, cost->samples[i]);
		most_ns = max(most_ns, cost->samples[i]);
	}
	cost->least_ns = least_ns;
	cost->most_ns = most_ns;
}
EXPORT_SYMBOL_GPL(bitbang_cost_add);

/**
 * bitbang_cost_update() - find the median, which takes too long to do for each sample
 * @cost: the estimate
 */
void bitbang_cost_update(struct bitbang_cost *cost)
{
	u32 sorted[BITBANG_COST_SAMPLES] = { };
	unsigned int i, place;

	/* For so few, this takes a tenth of the time of sort(). */
	for (i = 0; i < cost->count; i++) {
		for (place = i; place && sorted[place - 1] > cost->samples[i]; place--)
			sorted[place] = sorted[place - 1];
		sorted[place] = cost->samples[i];
	}
	cost->usual_ns = sorted[cost->count / 2];
}
EXPORT_SYMBOL_GPL(bitbang_cost_update);

/* Sample a write that has made an edge. One in each transfer is enough for the ratio. */
void bitbang_cost_add_edge(struct bitbang_gpio_cost *cost, u32 ns)
{
	if (cost->write.usual_ns)
		bitbang_cost_add(&cost->edge_ratio, min_t(u32, ns, NSEC_PER_MSEC) *
						    BITBANG_RATIO_ONE / cost->write.usual_ns);
}

/*
 * Time enough calls of @access to follow a change of the CPU's speed. @irqs_off is to be as
 * in a transfer, since it changes the cost of any lock on the way.
 */
void bitbang_cost_measure(struct bitbang_cost *cost, void (*access)(void *data), void *data,
			  bool irqs_off)
{
	unsigned int i;
	s64 start, ns;

	for (i = 0; i < BITBANG_COST_MAJORITY; i++) {
		if (irqs_off)
			local_irq_disable();
		start = ktime_get_ns();
		access(data);
		ns = ktime_get_ns() - start;
		if (irqs_off)
			local_irq_enable();
		bitbang_cost_add(cost, ns);
	}
	bitbang_cost_update(cost);
}

/* Work out the rest from samples that were taken with the CPU at @khz or faster. */
static void bitbang_gpio_cost_derive(struct bitbang_gpio_cost *cost,
				     const struct bitbang_wait *wait, u32 khz, u32 top_khz)
{
	u32 read_ns = cost->read.usual_ns, ratio = BITBANG_RATIO_ONE, least_ns;

	/* Interrupts and stalls only ever raise a sample. */
	if (cost->write.usual_ns >= BITBANG_RATIO_TICKS * wait->tick_ns)
		ratio = clamp(cost->edge_ratio.least_ns, BITBANG_RATIO_ONE, BITBANG_RATIO_MAX);
	cost->write_ns = (u64)cost->write.usual_ns * ratio / BITBANG_RATIO_ONE;
	least_ns = (u64)cost->write.least_ns * ratio / BITBANG_RATIO_ONE;

	/* A flush is a read without its reading of the clock, as far as the clock can tell. */
	if (cost->posted)
		cost->flush_ns = max(read_ns - min(read_ns / 2, wait->clock_ns), wait->tick_ns);

	cost->overlap_ns = least_ns - min(least_ns, cost->flush_ns);
	if (khz < top_khz)
		cost->overlap_ns = mul_u64_u32_div(cost->overlap_ns, khz, top_khz);
}

/* Sample a GPIO's costs if they may be out of date, and return whether they were. */
bool bitbang_gpio_cost_refresh(struct bitbang *bb, struct bitbang_gpio_cost *cost,
			       const struct bitbang_trials *trials, void *data)
{
	unsigned int cpu = raw_smp_processor_id(), khz;
	s64 now = ktime_get_ns();

	if (cost->measured && now - cost->measured < BITBANG_COST_FRESH_NS)
		return false;

	cost->measured = now;
	khz = cpufreq_quick_get(cpu);
	bitbang_wait_refresh(&bb->wait);
	bitbang_cost_measure(&cost->read, trials->read, data, trials->irqs_off);
	bitbang_cost_measure(&cost->write, trials->write, data, trials->irqs_off);
	bitbang_gpio_cost_derive(cost, &bb->wait, min(khz, cpufreq_quick_get(cpu)),
				 cpufreq_get_hw_max_freq(cpu));

	return true;
}
