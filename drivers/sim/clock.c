// SPDX-License-Identifier: GPL-2.0-only
/*
 * Calibrates the board's fast clock against the kernel's clock.
 */

#include <linux/delay.h>
#include <linux/fewwire-compat.h>
#include <linux/math64.h>

#include "clock.h"

/* Take a new reading of the kernel's clock, and return it. */
s64 sim_clock_sync(struct sim_clock *clock)
{
	struct system_time_snapshot now;

	fewwire_get_snapshot(&now);
	clock->cycles = now.cycles;
	clock->ns = fewwire_snapshot_real(&now) - ktime_mono_to_real(0);

	return clock->ns;
}

/*
 * Measure the counter's rate. Measuring for a whole SIM_CLOCK_SPAN_NS keeps the error of an
 * extrapolation over that span to about a nanosecond. Sleeps.
 */
void sim_clock_init(struct sim_clock *clock)
{
	struct system_time_snapshot first, last;
	cycles_t before = get_cycles();

	fewwire_get_snapshot(&first);
	/* Leave the span at 0 if the kernel's clock source is a different counter. */
	if ((cycles_t)first.cycles - before > get_cycles() - before)
		return;

	fsleep(SIM_CLOCK_SPAN_NS / NSEC_PER_USEC);
	fewwire_get_snapshot(&last);
	clock->mult = mul_u64_u64_div_u64(fewwire_snapshot_raw(&last) -
					  fewwire_snapshot_raw(&first), BIT_ULL(SIM_CLOCK_SHIFT),
					  last.cycles - first.cycles);
	clock->span = div64_u64((u64)SIM_CLOCK_SPAN_NS << SIM_CLOCK_SHIFT, clock->mult);
}
