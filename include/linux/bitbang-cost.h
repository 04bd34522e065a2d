/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * How long things take on this machine now: a GPIO access, a reading of the clock, a timer.
 *
 * The CPU changes speed, so nothing that probe has measured stays true. Each cost is estimated
 * from its last few samples, of which a minority may include an interrupt.
 */
#ifndef _LINUX_BITBANG_COST_H
#define _LINUX_BITBANG_COST_H

#include <linux/minmax.h>
#include <linux/types.h>

#define BITBANG_COST_SAMPLES	8
/* So many new samples decide the median, whatever came before. */
#define BITBANG_COST_MAJORITY	(BITBANG_COST_SAMPLES / 2 + 1)

/**
 * struct bitbang_cost - the estimate of one duration, which starts zeroed
 * @least_ns: the shortest of the recent samples
 * @usual_ns: their median, as of the last bitbang_cost_update()
 * @most_ns: the longest
 */
struct bitbang_cost {
	u32 least_ns;
	u32 usual_ns;
	u32 most_ns;

	/* private: */
	u32 samples[BITBANG_COST_SAMPLES];
	u8 count;
	u8 next;
};

/**
 * struct bitbang_gpio_cost - the costs of one GPIO, each with a reading of the clock
 * @posted: a write may reach the pin long after it has returned, though not after a read of the
 *	same pin has. So each one that makes a timed edge is flushed with such a read.
 * @read: of a read
 * @write: of a write that changes nothing, with its flush
 * @edge_ratio: of a write that makes an edge to that, in 256ths. A GPIO driver may cut the
 *	former short, and only the former can be sampled at any time.
 * @write_ns: the usual time of a write that makes an edge
 * @flush_ns: what the flush adds to a write, or 0. The edge may come at any time within it.
 * @overlap_ns: the least that passes from an edge to the end of its write, plus from the start
 *	of the next write to its edge, even if the CPU goes to its top speed in between. The wait
 *	between the two writes may be shorter than that between their edges by as much.
 * @last_write_ns: the last time that bitbang_cost_overlap() was given
 * @measured: when they were last sampled, or 0 to have that done before the next transfer
 */
struct bitbang_gpio_cost {
	bool posted;
	struct bitbang_cost read;
	struct bitbang_cost write;
	struct bitbang_cost edge_ratio;
	u32 write_ns;
	u32 flush_ns;
	u32 overlap_ns;
	u32 last_write_ns;
	s64 measured;
};

void bitbang_cost_add(struct bitbang_cost *cost, s64 ns);
void bitbang_cost_update(struct bitbang_cost *cost);

/**
 * bitbang_cost_overlap() - the overlap of a write that has just been made
 * @cost: the GPIO's costs
 * @ns: the time that it took, with its flush
 *
 * A write that was held up may have been so before its edge, so the one before counts too.
 *
 * Return: @cost's overlap, or less if either write was faster than the samples.
 */
static inline u32 bitbang_cost_overlap(struct bitbang_gpio_cost *cost, u32 ns)
{
	u32 faster_ns = min(ns, cost->last_write_ns);

	cost->last_write_ns = ns;

	return min(faster_ns - min(faster_ns, cost->flush_ns), cost->overlap_ns);
}

#endif /* _LINUX_BITBANG_COST_H */
