/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of fewwire-check.
 */
#ifndef CHECK_H
#define CHECK_H

#include <stdint.h>

#include "../common/common.h"

#define MAX_PINS	64
/* Each measurement is the median of this many trials. */
#define TRIALS		9
/* The timeout for a released wire to rise. */
#define MAX_RISE_NS	1000000

enum bias {
	BIAS_NONE,
	BIAS_UP,
	BIAS_DOWN,
};

enum state {
	/* Pins in these states are not tested. */
	STATE_IN_USE,
	STATE_OUTPUT,
	/* Results of the test with the pin's internal pull-up and pull-down. */
	STATE_TOGGLING,
	STATE_FLOATING,
	STATE_LOW,
	STATE_HIGH,
	/* Result of the pulse test: the pin stayed high while it was driven low. */
	STATE_STUCK_HIGH,
};

/* A pin under test, and its results. */
struct pin_test {
	const char *name;
	struct pin pin;
	/* Given with -w: nothing drives the wire high, so it is safe to drive it low. */
	bool wired_and;
	/* While @claimed is set, @line is the descriptor of the GPIO line request. */
	bool claimed;
	int line;
	bool first_level;

	enum state state;
	/* Bit N is set if the pin is shorted to tests[N] of its set. */
	uint64_t shorts;
	/* The pulse test has completed, so the rise times are valid. */
	bool pulsed;
	/* @rise_ns is 0 if the wire was high at the first sample, taken after @rise_floor_ns. */
	uint32_t rise_ns;
	uint32_t rise_floor_ns;
};

struct test_set {
	/* The array ends with an entry whose name is NULL. */
	struct pin_test tests[MAX_PINS + 1];
	unsigned int count;
};

/* Estimates of the timings that a driver would measure, for the slowest of the pins. */
struct speed {
	/* 0 if no pin could be measured. */
	uint32_t read_ns;
	/*
	 * A write that may change the direction, and the part of it spent flushing a posted write.
	 */
	uint32_t write_ns;
	uint32_t flush_ns;
	/* One of a series of writes that change only an output's level. */
	uint32_t level_write_ns;
	uint32_t rise_ns;
	/* The step of a coarse clock, or 0. */
	uint32_t clock_ns;
	/* The time to read the clock. */
	uint32_t stamp_ns;
	uint32_t latency_ns;
	bool coarse_timers;
	bool can_sleep;
};

#define BUS_ESTIMATES	8

/* The estimate of what this machine supports for one type of bus. */
struct estimate {
	const char *bus;
	/* In bit/s. It is 0 if the bus is unsupported, or has modes instead of a rate. */
	uint32_t rate;
	bool supported;
	char text[48];
	/* What limits the rate and how to improve it, or NULL. */
	const char *limit;
};

/* line.c: these return -1 on a failure, and set errno. */
int line_open(const struct pin *pin, bool *is_output);
int line_configure(int line, bool open_drain, enum bias bias);
int line_get(int line);
int line_pull(int line, bool low);

/* claim.c: these exit on a failure, with every pin an input. */
void claim_pins(struct test_set *set);
void pin_configure(const struct pin_test *test, bool open_drain, enum bias bias);
bool pin_read(const struct pin_test *test);
void pin_pull_low(const struct pin_test *test, bool low);
void release_pins(void);

/* wiring.c */
void examine_wiring(struct test_set *set);

/* speed.c */
uint32_t median(uint32_t *trials);
void measure_speed(struct speed *speed, struct test_set *set);

/* findings.c: returns true if any finding is a fault. */
bool print_findings(const struct test_set *set, bool json);

/* rates.c */
void estimate_rates(const struct speed *speed, struct estimate estimates[BUS_ESTIMATES]);
void json_estimates(const char *key, const struct estimate *estimates);
void print_rates(const struct speed *speed, bool json);

#endif /* CHECK_H */
