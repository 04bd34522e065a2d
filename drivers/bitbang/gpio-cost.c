// SPDX-License-Identifier: GPL-2.0-only
/*
 * Measures how long a GPIO's reads and writes take at the CPU's current speed.
 */

#include <linux/cpufreq.h>
#include <linux/ktime.h>
#include <linux/math64.h>
#include <linux/smp.h>

#include "internal.h"

/* How long a measurement stays valid. No cpufreq governor changes the speed more often. */
#define BITBANG_COST_FRESH_NS	NSEC_PER_MSEC
#define BITBANG_RATIO_ONE	256U
#define BITBANG_RATIO_MAX	(2 * BITBANG_RATIO_ONE)
/* The edge ratio is ignored for writes shorter than this, as it would be mostly rounding error. */
#define BITBANG_RATIO_TICKS	4

/* Record the duration of a write that made an edge. One such write per transfer is enough. */
void bitbang_cost_add_edge(struct bitbang_gpio_cost *cost, u32 ns)
{
	if (cost->write.usual_ns)
		bitbang_cost_add(&cost->edge_ratio, min_t(u32, ns, NSEC_PER_MSEC) *
						    BITBANG_RATIO_ONE / cost->write.usual_ns);
}

/* Compute the derived costs, from samples that were taken with the CPU at @khz or faster. */
static void bitbang_gpio_cost_derive(struct bitbang_gpio_cost *cost,
				     const struct bitbang_wait *wait, u32 khz, u32 top_khz)
{
	u32 read_ns = cost->read.usual_ns, ratio = BITBANG_RATIO_ONE, least_ns;

	/* Use the lowest ratio, because interrupts and stalls can only raise a sample. */
	if (cost->write.usual_ns >= BITBANG_RATIO_TICKS * wait->tick_ns)
		ratio = clamp(cost->edge_ratio.least_ns, BITBANG_RATIO_ONE, BITBANG_RATIO_MAX);
	cost->write_ns = (u64)cost->write.usual_ns * ratio / BITBANG_RATIO_ONE;
	least_ns = (u64)cost->write.least_ns * ratio / BITBANG_RATIO_ONE;

	/* A flush costs a read less its clock reading, and is taken to last one tick at least. */
	if (cost->posted)
		cost->flush_ns = max(read_ns - min(read_ns / 2, wait->clock_ns), wait->tick_ns);

	cost->overlap_ns = least_ns - min(least_ns, cost->flush_ns);

	/* The overlap must still hold if the CPU goes to its top speed. */
	if (khz < top_khz)
		cost->overlap_ns = mul_u64_u32_div(cost->overlap_ns, khz, top_khz);
}

/* Measure a GPIO's costs again if they may be out of date. Returns true if it did. */
bool bitbang_gpio_cost_refresh(struct bitbang *bb, struct bitbang_gpio_cost *cost,
			       const struct bitbang_gpio_ops *ops, void *data)
{
	unsigned int cpu = raw_smp_processor_id(), khz;
	s64 now = ktime_get_ns();

	if (cost->measured && now - cost->measured < BITBANG_COST_FRESH_NS)
		return false;

	cost->measured = now;
	khz = cpufreq_quick_get(cpu);
	bitbang_wait_refresh(&bb->wait);
	bitbang_cost_measure(&cost->read, ops->read, data, ops->irqs_off);
	bitbang_cost_measure(&cost->write, ops->write, data, ops->irqs_off);
	bitbang_gpio_cost_derive(cost, &bb->wait, min(khz, cpufreq_quick_get(cpu)),
				 cpufreq_get_hw_max_freq(cpu));

	return true;
}
