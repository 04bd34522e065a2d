/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A fast CLOCK_MONOTONIC for the board's GPIO accesses, at a third of the cost of ktime_get().
 * It scales the CPU's counter, and resynchronises with the kernel's clock every few
 * milliseconds. Callers must serialise their calls.
 */
#ifndef FEWWIRE_SIM_CLOCK_H
#define FEWWIRE_SIM_CLOCK_H

#include <linux/ktime.h>
#include <linux/timex.h>
#include <linux/types.h>

#define SIM_CLOCK_SHIFT		32
#define SIM_CLOCK_SPAN_NS	(4 * NSEC_PER_MSEC)

/**
 * struct sim_clock - a reading of the kernel's clock, and the scale to extrapolate from it
 * @ns: the reading
 * @cycles: the counter at that moment
 * @mult: nanoseconds per count, shifted left by SIM_CLOCK_SHIFT
 * @span: the number of counts after which to resynchronise. It is 0 if the kernel's clock
 *	source is not the counter that get_cycles() reads.
 */
struct sim_clock {
	s64 ns;
	cycles_t cycles;
	u64 mult;
	cycles_t span;
};

void sim_clock_init(struct sim_clock *clock);
s64 sim_clock_sync(struct sim_clock *clock);

static __always_inline s64 sim_clock_read(struct sim_clock *clock)
{
	cycles_t counts;

	/* A 32-bit counter may have wrapped while the guest was idle. */
	if (sizeof(counts) < sizeof(u64))
		return ktime_get_ns();

	counts = get_cycles() - clock->cycles;
	if (unlikely(counts >= clock->span))
		return sim_clock_sync(clock);

	return clock->ns + (counts * clock->mult >> SIM_CLOCK_SHIFT);
}

#endif /* FEWWIRE_SIM_CLOCK_H */
