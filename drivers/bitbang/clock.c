// SPDX-License-Identifier: GPL-2.0-only
/*
 * Generates a clock whose half periods are never too short. See <linux/bitbang-clock.h>.
 *
 * An edge comes somewhere between the start of its write and the end of the flush (a read that
 * pushes a posted write out), and an interrupt may lengthen that time. So the wait for the next
 * edge is counted from the end of the flush.
 *
 * The wait can be shorter than half a period, because the rest of one write after its edge, and
 * the next write up to its edge, also lie between the two edges. Every write runs the same code,
 * so those two parts add up to one whole write, wherever in that code the edge comes. A lower
 * bound on their sum is called the overlap, and is subtracted from the wait.
 *
 * "clock" is the output line here, except in wait.clock_ns, which is the time that ktime_get_ns()
 * takes. wait.tick_ns is the resolution of ktime_get_ns().
 */

#include <linux/bitbang-clock.h>
#include <linux/device.h>
#include <linux/export.h>

#include "internal.h"

/*
 * Edges are made without waits only if a write alone takes this many half periods. The half
 * periods then stay long enough even if the CPU becomes this many times faster.
 */
#define BITBANG_CLOCK_HEADROOM		2
/*
 * A data line may change up to this many write times after a clock edge without postponing the
 * next edge. Its setup time is then that much less than half a period.
 */
#define BITBANG_CLOCK_DATA_WRITES	2
/* A pin cannot change twice within this time, even if two posted writes arrive together. */
#define BITBANG_CLOCK_PIN_NS		10

/**
 * devm_bitbang_pin_get() - request an optional GPIO for use in process context
 * @bb: the engine
 * @pin: filled in, with a NULL desc if firmware names no such GPIO
 * @con_id: the GPIO's function, as in "<con_id>-gpios"
 * @flags: the GPIO's direction and initial level
 *
 * This is not a managed form of bitbang_pin_get(), which reads the level of a pin.
 *
 * Return: 0, or a negative error number whose reason has been logged.
 */
int devm_bitbang_pin_get(struct bitbang *bb, struct bitbang_pin *pin, const char *con_id,
			 enum gpiod_flags flags)
{
	struct gpio_desc *desc = bitbang_gpio_request(bb, con_id, flags);

	if (IS_ERR(desc))
		return dev_err_probe(bb->dev, PTR_ERR(desc), "cannot get %s-gpios\n", con_id);

	*pin = (struct bitbang_pin){
		.desc = desc,
		.can_sleep = gpiod_cansleep(desc),
		.posted = bitbang_gpio_has_posted_writes(desc),
	};

	return 0;
}
EXPORT_SYMBOL_GPL(devm_bitbang_pin_get);

static void bitbang_clock_measure_read(void *data)
{
	struct bitbang_clock *clock = data;

	if (!clock->pin.can_sleep)
		bitbang_pin_get(&clock->pin);
}

static void bitbang_clock_measure_write(void *data)
{
	struct bitbang_clock *clock = data;

	bitbang_pin_set(&clock->pin, clock->level);
	bitbang_pin_flush(&clock->pin);
}

static const struct bitbang_gpio_ops bitbang_clock_ops = {
	.read = bitbang_clock_measure_read,
	.write = bitbang_clock_measure_write,
};

/* Bring the clock's costs up to date. The writes that are timed set the line to @level. */
static void bitbang_clock_refresh(struct bitbang_clock *clock, bool level)
{
	struct bitbang_gpio_cost *cost = &clock->cost;
	u32 write_ns;

	/* Measure an expander only once. That is slow, and its speed does not depend on the CPU. */
	if (clock->pin.can_sleep && cost->measured)
		return;

	clock->level = level;
	if (!bitbang_gpio_cost_refresh(clock->bb, cost, &bitbang_clock_ops, clock))
		return;

	/*
	 * At the highest rate, a half period is one write. The measured time includes a call of
	 * ktime_get_ns(), which is not made at that rate. Subtract it, but at most half the total.
	 */
	write_ns = cost->write.least_ns;
	clock->min_half_ns = write_ns - min(write_ns / 2, clock->bb->wait.clock_ns);

	/* An expander's edge may come at any point of its bus transfer, so there is no overlap. */
	if (clock->pin.can_sleep)
		cost->overlap_ns = 0;
	else
		clock->read_ns = max(cost->read.usual_ns, clock->bb->wait.tick_ns);
}

/**
 * devm_bitbang_clock_get() - request a clock line
 * @bb: the engine
 * @clock: filled in
 * @con_id: the GPIO's function, as in "<con_id>-gpios"
 * @level: the level at which to leave the line
 *
 * Return: 0, or a negative error number whose reason has been logged.
 */
int devm_bitbang_clock_get(struct bitbang *bb, struct bitbang_clock *clock, const char *con_id,
			   bool level)
{
	int ret;

	*clock = (struct bitbang_clock){ .bb = bb };
	ret = devm_bitbang_pin_get(bb, &clock->pin, con_id, level ? GPIOD_OUT_HIGH : GPIOD_OUT_LOW);
	if (ret)
		return ret;
	if (!clock->pin.desc)
		return dev_err_probe(bb->dev, -ENOENT, "%s-gpios is missing\n", con_id);

	clock->cost.posted = clock->pin.posted;

	return bitbang_clock_start(clock, 0, level);
}
EXPORT_SYMBOL_GPL(devm_bitbang_clock_get);

/* Return the earliest start of the next write, if the previous flush ended at @end. */
static s64 bitbang_clock_next_write(const struct bitbang_clock *clock, s64 end)
{
	return end + clock->half_ns + clock->bb->wait.tick_ns - clock->overlap_ns;
}

static __always_inline int bitbang_clock_write(struct bitbang_clock *clock, s64 start, bool level)
{
	int ret = bitbang_pin_set(&clock->pin, level);
	s64 end;

	bitbang_pin_flush(&clock->pin);
	end = ktime_get_ns();
	clock->overlap_ns = bitbang_cost_overlap(&clock->cost, end - start);
	clock->due = bitbang_clock_next_write(clock, end);

	return ret;
}

/**
 * bitbang_clock_start() - set a clock's rate, and begin a half period
 * @clock: the clock
 * @half_ns: the shortest half period
 * @level: the clock's idle level, which is written now
 *
 * Return: 0 or the GPIO chip's error.
 */
int bitbang_clock_start(struct bitbang_clock *clock, u32 half_ns, bool level)
{
	int ret;

	bitbang_clock_refresh(clock, level);

	/* The busy-wait can only hit a time that the clocksource can show. */
	clock->half_ns = roundup(half_ns, clock->bb->wait.tick_ns);
	ret = bitbang_clock_write(clock, ktime_get_ns(), level);
	/* Decide whether the edges to come must be flushed, and whether they must be waited for. */
	clock->flushed = half_ns > BITBANG_CLOCK_PIN_NS;
	clock->timed = clock->flushed && (u64)half_ns * BITBANG_CLOCK_HEADROOM +
					 clock->bb->wait.clock_ns > clock->cost.overlap_ns;
	/* Monitors are sampled during the waits, so they need them even at the highest rate. */
	clock->timed |= bitbang_has_monitors();

	return ret;
}
EXPORT_SYMBOL_GPL(bitbang_clock_start);

/*
 * Sleep and then busy-wait until @time, and return the current time. Reading the line keeps a
 * link such as the Pi 5's PCIe out of its low-power state.
 */
static __always_inline s64 bitbang_clock_wait_until(struct bitbang_clock *clock, s64 now, s64 time)
{
	s64 last_read = time - 2 * clock->read_ns;

	/* Sample the monitors once with no deadline, since a late edge does no harm. */
	now = bitbang_sample_monitors(now, S64_MAX);
	if (now >= time)
		return now;

	now = bitbang_sleep_before(clock->bb, now, time);
	while (clock->read_ns && now < last_read) {
		/* The time comes back unchanged if no monitor was sampled. Read our pin then. */
		if (bitbang_sample_monitors(now, time) == now)
			bitbang_pin_get(&clock->pin);
		now = ktime_get_ns();
	}

	return bitbang_spin(&clock->bb->wait, now, time);
}

/*
 * Return when the next write is due. With @settle, a data line has changed just before @now. If
 * an interrupt delayed that change, the write is put off to give the data its setup time.
 */
static __always_inline s64 bitbang_clock_due(const struct bitbang_clock *clock, s64 now,
					     bool settle)
{
	u32 write_ns;

	if (!settle)
		return clock->due;

	write_ns = clock->overlap_ns + clock->cost.flush_ns;

	return max(clock->due,
		   bitbang_clock_next_write(clock, now) - BITBANG_CLOCK_DATA_WRITES * write_ns);
}

/**
 * bitbang_clock_timed_edge() - the part of bitbang_clock_edge() that waits
 * @clock: the clock
 * @level: the clock's new level
 * @settle: a data line has just changed
 *
 * Return: 0 or the GPIO chip's error.
 */
int bitbang_clock_timed_edge(struct bitbang_clock *clock, bool level, bool settle)
{
	s64 now = ktime_get_ns(), due = bitbang_clock_due(clock, now, settle);

	return bitbang_clock_write(clock, bitbang_clock_wait_until(clock, now, due), level);
}
EXPORT_SYMBOL_GPL(bitbang_clock_timed_edge);

/**
 * bitbang_clock_wait() - wait for the end of the current half period, without making an edge
 * @clock: the clock
 * @settle: as for bitbang_clock_edge()
 */
void bitbang_clock_wait(struct bitbang_clock *clock, bool settle)
{
	s64 now;

	if (!clock->timed)
		return;

	now = ktime_get_ns();
	bitbang_clock_wait_until(clock, now,
				 bitbang_clock_due(clock, now, settle) + clock->overlap_ns);
}
EXPORT_SYMBOL_GPL(bitbang_clock_wait);
