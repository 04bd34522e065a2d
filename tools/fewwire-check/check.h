/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef CHECK_H
#define CHECK_H

#include <stdint.h>

#include "../common/common.h"
#include "line.h"

#define MAX_PINS	64
/* Each time is the median of this many. */
#define TRIALS		9
/* For how long a wire is given to rise. */
#define MAX_RISE_NS	1000000

enum state {
	/* These are left alone. */
	STATE_TAKEN,
	STATE_OUTPUT,
	/* These come from trying the pin's own pull-up and pull-down. */
	STATE_BUSY,
	STATE_FLOATING,
	STATE_LOW,
	STATE_HIGH,
	/* This comes from pulling it low. */
	STATE_STUCK_HIGH,
};

/* A pin, and what has been found out about it. */
struct subject {
	const char *name;
	struct pin pin;
	/* The user vouches that nothing drives it high, so it may be pulled low. */
	bool wired_and;
	/* NULL unless it is being examined. */
	struct line *line;
	bool first_level;

	enum state state;
	/* A bit for each other subject. */
	uint64_t shorts;
	/* Whether it has been pulled low and let go. */
	bool pulsed;
	/* 0 if it was high by the first look, which came after rise_floor_ns. */
	uint32_t rise_ns;
	uint32_t rise_floor_ns;
};

struct survey {
	/* They end with one that has no name. */
	struct subject subjects[MAX_PINS + 1];
	unsigned int count;
};

/* What a driver would measure, on the slowest of the pins. */
struct speed {
	/* 0 if no pin could be measured. */
	uint32_t read_ns;
	uint32_t write_ns;
	uint32_t rise_ns;
	/* The step of a coarse clock, or 0. */
	uint32_t clock_ns;
	/* The time to read it. */
	uint32_t stamp_ns;
	uint32_t latency_ns;
	bool coarse_timers;
	bool can_sleep;
};

/* subject.c: these exit on a failure, with every pin an input. */
void claim_all(struct survey *survey);
void configure(const struct subject *subject, bool open_drain, enum bias bias);
bool level(const struct subject *subject);
void pull(const struct subject *subject, bool low);
void release_all(void);

/* wiring.c */
void examine_wiring(struct survey *survey);

/* speed.c */
uint64_t now_ns(void);
uint32_t median(uint32_t *trials);
void measure_speed(struct speed *speed, struct survey *survey);

/* findings.c: returns whether anything needs mending. */
bool print_findings(const struct survey *survey);

/* rates.c */
void print_rates(const struct speed *speed);

#endif /* CHECK_H */
