/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Running estimates of how long an operation takes: a GPIO access, a clock reading, a wake-up.
 * Such a duration is called a cost.
 *
 * The CPU changes its speed, so a measurement from probe does not stay valid. Each cost is
 * estimated from its last few samples. The median ignores those that an interrupt lengthened.
 */
#ifndef _LINUX_BITBANG_COST_H
#define _LINUX_BITBANG_COST_H

#include <linux/minmax.h>
#include <linux/types.h>

#define BITBANG_COST_SAMPLES	8
/* This many new samples determine the median, whatever the older samples are. */
#define BITBANG_COST_MAJORITY	(BITBANG_COST_SAMPLES / 2 + 1)

/**
 * struct bitbang_cost - the estimate of one duration, zeroed at first
 * @least_ns: the shortest of the recent samples
 * @usual_ns: their median, as of the last bitbang_cost_update()
 * @most_ns: the longest of them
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
 * struct bitbang_gpio_cost - the costs of one GPIO, each of which includes one clock reading
 * @posted: writes are posted, so they may reach the pin long after the call has returned. A
 *	write that makes a timed edge is then flushed by a read of the same pin.
 * @read: the cost of a read
 * @write: the cost of a write that does not change the level, with its flush
 * @edge_ratio: the cost of a write that makes an edge, divided by @write, in 256ths. A GPIO
 *	driver may skip work if nothing changes, but only such writes can be timed on an idle bus.
 * @write_ns: the usual time of a write that makes an edge
 * @flush_ns: the time that the flush adds to a write, or 0. The edge may come anywhere in it.
 * @overlap_ns: a lower bound on the time from one edge to the end of its write, plus the time
 *	from the start of the next write to its edge. It holds even if the CPU goes to its top
 *	speed. The wait between two writes may be this much shorter than that between the edges.
 * @last_write_ns: the duration that was last passed to bitbang_cost_overlap()
 * @measured: when the costs were last sampled, or 0 to sample them before the next transfer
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
 * bitbang_cost_overlap() - get the overlap of a write that has just been made
 * @cost: the GPIO's costs
 * @ns: the time that the write took, with its flush
 *
 * An interrupt may have lengthened this write before its edge, which gives no overlap. So the
 * shorter of this write and the previous write is used.
 *
 * Return: the overlap_ns of @cost, or less if either write was faster than the samples.
 */
static inline u32 bitbang_cost_overlap(struct bitbang_gpio_cost *cost, u32 ns)
{
	u32 faster_ns = min(ns, cost->last_write_ns);

	cost->last_write_ns = ns;

	return min(faster_ns - min(faster_ns, cost->flush_ns), cost->overlap_ns);
}

#endif /* _LINUX_BITBANG_COST_H */
