// SPDX-License-Identifier: GPL-2.0-only
/*
 * Estimates a duration from its last few samples. See <linux/bitbang-cost.h>.
 */

#include <linux/export.h>
#include <linux/irqflags.h>
#include <linux/ktime.h>
#include <linux/sort.h>

#include "internal.h"

/**
 * bitbang_cost_add() - add a sample to an estimate, in place of the oldest
 * @cost: the estimate. Its least_ns and most_ns are updated, but its usual_ns is not.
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
 * bitbang_cost_update() - set an estimate's usual_ns to the median of its samples
 * @cost: the estimate
 *
 * This is separate from bitbang_cost_add() because it is too slow for a timed path.
 */
void bitbang_cost_update(struct bitbang_cost *cost)
{
	u32 sorted[BITBANG_COST_SAMPLES] = { };
	unsigned int i, place;

	/* For so few samples, an insertion sort takes a tenth of the time of sort(). */
	for (i = 0; i < cost->count; i++) {
		for (place = i; place && sorted[place - 1] > cost->samples[i]; place--)
			sorted[place] = sorted[place - 1];
		sorted[place] = cost->samples[i];
	}
	cost->usual_ns = sorted[cost->count / 2];
}
EXPORT_SYMBOL_GPL(bitbang_cost_update);

/*
 * Time enough calls of @access to determine the median of @cost. Pass @irqs_off if transfers
 * make the access with interrupts off, since that changes the cost of any lock that it takes.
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

static int bitbang_compare(const void *a, const void *b)
{
	u32 x = *(const u32 *)a, y = *(const u32 *)b;

	if (x < y)
		return -1;

	return x > y;
}

/**
 * bitbang_median() - get the median of measurements, to ignore those that were interrupted
 * @values: the measurements, which are sorted in place
 * @count: their number
 *
 * To follow a duration over time, use &struct bitbang_cost instead.
 *
 * Return: the median.
 */
u32 bitbang_median(u32 *values, size_t count)
{
	sort(values, count, sizeof(*values), bitbang_compare, NULL);

	return values[count / 2];
}
EXPORT_SYMBOL_GPL(bitbang_median);
