// SPDX-License-Identifier: GPL-2.0-only
/*
 * The two ways to wait for a point in time: sleeping, and a calibrated busy-wait.
 */

#include <linux/export.h>
#include <linux/fewwire-compat.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/sched.h>

#include "internal.h"

/* One measurement times this many calls together, as the clock may be coarse. */
#define BITBANG_CALIBRATION_CALLS	8
#define BITBANG_CALIBRATION_LOOPS	512
/* The delay loop's speed is given in loops per 2^10 ns. */
#define BITBANG_LOOPS_SHIFT		10

static void bitbang_sleep(ktime_t until)
{
	set_current_state(TASK_UNINTERRUPTIBLE);
	schedule_hrtimeout(&until, HRTIMER_MODE_ABS);
}

/**
 * bitbang_sleep_until() - wait until a time, where being late does no harm
 * @time: the earliest time at which to return
 *
 * Context: may sleep. A short wait is a busy-wait.
 */
void bitbang_sleep_until(s64 time)
{
	for (;;) {
		s64 left_ns = time - ktime_get_ns();

		if (left_ns <= 0)
			return;
		if (left_ns >= BITBANG_MIN_SLEEP_NS)
			bitbang_sleep(time);
	}
}
EXPORT_SYMBOL_GPL(bitbang_sleep_until);

/*
 * Sleep until shortly before @time, and return the current time. The margin is twice the usual
 * wake-up latency, but at most half of the wait.
 */
s64 __bitbang_sleep_before(struct bitbang *bb, s64 now, s64 time)
{
	struct bitbang_cost *wake = &bb->wait.wake;
	s64 until;

	bitbang_cost_update(wake);
	until = time - min_t(s64, 2 * wake->usual_ns, (time - now) / 2);
	bitbang_sleep(until);
	bitbang_cost_add(wake, ktime_get_ns() - until);

	return ktime_get_ns();
}

/*
 * One iteration of a busy-wait with @left_ns to go. Returns the current time.
 *
 * Just reading the clock in a loop would overshoot by half a reading on average, which is
 * several percent of a fast bus clock's period. So near the end, a delay loop first uses up
 * the spare time, and the last reading falls on the target. This is noinline so that the code
 * which waits is the same code that was calibrated.
 */
noinline s64 bitbang_spin_once(const struct bitbang_wait *wait, s64 left_ns)
{
	u64 spare_ns = left_ns - wait->clock_ns;
	u32 loops = (u32)spare_ns * wait->loops >> BITBANG_LOOPS_SHIFT;

	if (spare_ns < 2 * wait->clock_ns)
		while (loops--)
			barrier();

	return ktime_get_ns();
}

/**
 * bitbang_tick_ns() - get the clock's resolution
 * @bb: the engine
 *
 * Return: the period of the clocksource. A reading may be behind the true time by this much.
 */
u32 bitbang_tick_ns(const struct bitbang *bb)
{
	return bb->wait.tick_ns;
}
EXPORT_SYMBOL_GPL(bitbang_tick_ns);

/**
 * bitbang_stamp_ns() - get the time that it takes to read the clock
 * @bb: the engine
 *
 * Return: that time, which also serves as a measure of the CPU's current speed.
 */
u32 bitbang_stamp_ns(const struct bitbang *bb)
{
	return bb->wait.clock_ns;
}
EXPORT_SYMBOL_GPL(bitbang_stamp_ns);

/* Return the clocksource's period, from the cycles and the time that have passed since @since. */
static u32 bitbang_measure_tick(const struct system_time_snapshot *since)
{
	struct system_time_snapshot now;
	u64 elapsed_ns, tick_ns;

	fewwire_get_snapshot(&now);
	if (now.cycles <= since->cycles)
		return NSEC_PER_USEC;

	elapsed_ns = fewwire_snapshot_raw(&now) - fewwire_snapshot_raw(since);
	tick_ns = DIV64_U64_ROUND_CLOSEST(elapsed_ns, now.cycles - since->cycles);

	return tick_ns ?: 1;
}

/* With these values, a wait of BITBANG_CALIBRATION_LOOPS + N nanoseconds runs N delay loops. */
static const struct bitbang_wait bitbang_calibration_wait = {
	.clock_ns = BITBANG_CALIBRATION_LOOPS,
	.loops = BIT(BITBANG_LOOPS_SHIFT),
};

static void bitbang_calibration_spins(void *loops)
{
	unsigned int i;

	/* Start at 1, because bitbang_cost_measure() adds one clock reading of its own. */
	for (i = 1; i < BITBANG_CALIBRATION_CALLS; i++)
		bitbang_spin_once(&bitbang_calibration_wait,
				  BITBANG_CALIBRATION_LOOPS + *(u32 *)loops);
}

/* Time a clock reading again, and scale the delay loop to the CPU's current speed. */
void bitbang_wait_refresh(struct bitbang_wait *wait)
{
	u32 loops = 0;

	bitbang_cost_measure(&wait->readings, bitbang_calibration_spins, &loops, false);
	wait->clock_ns = max(wait->readings.usual_ns / BITBANG_CALIBRATION_CALLS, 1U);
	wait->loops = wait->loops_per_reading / wait->clock_ns;
}

/* Calibrate the delay loop and the clock. The hrtimer's latency must have been measured. */
void bitbang_wait_init(struct bitbang *bb)
{
	struct bitbang_wait *wait = &bb->wait;
	struct system_time_snapshot snapshot;
	struct bitbang_cost with_loops = { };
	u32 loops = BITBANG_CALIBRATION_LOOPS;
	s32 loops_ns;

	fewwire_get_snapshot(&snapshot);
	bitbang_wait_refresh(wait);
	bitbang_cost_measure(&with_loops, bitbang_calibration_spins, &loops, false);
	loops_ns = (s32)(with_loops.least_ns - wait->readings.usual_ns) /
		   (BITBANG_CALIBRATION_CALLS - 1);
	if (loops_ns > 0)
		wait->loops = (BITBANG_CALIBRATION_LOOPS << BITBANG_LOOPS_SHIFT) / loops_ns;
	wait->loops_per_reading = wait->loops * wait->clock_ns;
	wait->tick_ns = bitbang_measure_tick(&snapshot);

	/* A first guess at a thread's wake-up latency, until sleeps have provided samples. */
	bitbang_cost_add(&wait->wake, 4 * bb->quiet_latency_ns);
}
