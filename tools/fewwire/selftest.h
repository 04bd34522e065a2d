/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of the "selftest" verb.
 */
#ifndef SELFTEST_H
#define SELFTEST_H

#include "scope.h"

/* Statistics of many trials, in nanoseconds. @p1 and @p99 are the 1st and 99th percentiles. */
struct stats {
	double mean;
	uint32_t p1;
	uint32_t median;
	uint32_t p99;
	uint32_t max;
};

/* The time that each operation takes, in nanoseconds, at one CPU frequency. */
struct costs {
	/* The CPU frequency, or 0 if the kernel does not report it. */
	uint32_t mhz;
	double clock;
	double read;
	double write;
	/* The interval between writes in a long series. */
	double write_spacing;
	double write_and_read;
	/* A change of direction, and a request for the direction that the line already has. */
	double turn;
	double same_direction;
};

struct timing {
	struct costs costs;
	/* From an edge to its handler, and from a timer's expiry to its function. */
	struct stats edge_latency;
	struct stats timer_latency;
	/* Edge jitter relative to the earliest edges: with interrupts off, and paced by a timer. */
	struct stats spinning_edges;
	struct stats paced_edges;
};

struct measurements {
	uint32_t clock_step_ns;
	bool posted;
	struct costs slowest;
	struct stats slowest_edge_latency;
	/* These are measured at the CPU's highest frequency. */
	struct timing idle;
	struct timing loaded;
	/* The variation in the time of a single read. */
	uint32_t read_spread_ns;
	/*
	 * After @link_idle_ns without an access, the next takes @link_wake_ns longer. Both may be
	 * 0.
	 */
	uint32_t link_idle_ns;
	uint32_t link_wake_ns;
	uint32_t idle_interrupts_per_second;
};

/* selftest-measure.c: exits on a failure. */
void measure_board(struct measurements *result, const struct pin *out, const struct pin *in,
		   unsigned int trials);

/* selftest-load.c */
void start_load(void);
void stop_load(void);

/* selftest-machine.c */
char *describe_machine(const struct measurements *result);

#endif /* SELFTEST_H */
