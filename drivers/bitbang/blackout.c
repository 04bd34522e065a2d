// SPDX-License-Identifier: GPL-2.0-only
/*
 * Counts the stretches with interrupts off, and remembers each CPU's last long one.
 */

#include <linux/bitbang-blackout.h>
#include <linux/export.h>
#include <linux/percpu.h>

#include "internal.h"

/* Shorter ones come in streams, and would put every edge in doubt. */
#define BITBANG_BLACKOUT_NS	(300 * NSEC_PER_USEC)
/* An interrupt that has been held up may wait this much longer, behind others. */
#define BITBANG_BACKLOG_NS	(250 * NSEC_PER_USEC)

/**
 * struct bitbang_blackout - long stretches that have followed each other closely
 * @start: when the first began
 * @end: when the last ended
 * @by: the engine that made them all, or NULL. It may be gone, so it is only compared.
 */
struct bitbang_blackout {
	s64 start;
	s64 end;
	const struct bitbang *by;
};

static DEFINE_PER_CPU(struct bitbang_blackout, bitbang_blackout);
static DEFINE_PER_CPU(unsigned int, bitbang_stretch_count);

/* Changes whenever any controller has had interrupts off. */
unsigned int bitbang_stretches(void)
{
	unsigned int cpu, sum = 0;

	for_each_possible_cpu(cpu)
		sum += data_race(per_cpu(bitbang_stretch_count, cpu)); /* Only compared. */

	return sum;
}

/**
 * bitbang_count_irq_off() - note a stretch with interrupts off, just before its end
 * @bb: the engine
 * @ns: its length
 */
void bitbang_count_irq_off(struct bitbang *bb, s64 ns)
{
	struct bitbang_blackout *last;
	s64 now;

	__this_cpu_inc(bitbang_stretch_count);
	bitbang_note_peak(bb, BITBANG_LONGEST_IRQ_OFF_NS, ns);
	if (likely(ns < BITBANG_BLACKOUT_NS))
		return;

	last = this_cpu_ptr(&bitbang_blackout);
	now = ktime_get_ns();
	if (now - ns - last->end > BITBANG_BACKLOG_NS)
		*last = (struct bitbang_blackout){ .start = now - ns, .by = bb };
	else if (last->by != bb)
		last->by = NULL;
	last->end = now;
}
EXPORT_SYMBOL_GPL(bitbang_count_irq_off);

/**
 * bitbang_blackout_start() - find out whether other controllers have held this interrupt up
 * @bb: the engine of the controller that asks
 * @now: when its run() began
 *
 * Context: a watch's run().
 * Return: since when they may have, or 0.
 */
s64 bitbang_blackout_start(const struct bitbang *bb, s64 now)
{
	const struct bitbang_blackout *last = this_cpu_ptr(&bitbang_blackout);

	return last->by != bb && now - last->end <= BITBANG_BACKLOG_NS ? last->start : 0;
}
EXPORT_SYMBOL_GPL(bitbang_blackout_start);
