/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of the "scope" verb.
 */
#ifndef SCOPE_H
#define SCOPE_H

#include <linux/fewwire-scope.h>

#include "buses.h"

/*
 * The state of a pin from @time until the next change. @seen is false during a gap, in which the
 * pin was not sampled often enough. @level is then the last level that was seen.
 */
struct change {
	uint64_t time;
	bool level;
	bool seen;
};

/* The recording of one pin. The first change is at time 0. */
struct trace {
	char name[NAME_SIZE];
	struct change *changes;
	size_t count;
	size_t edges;
	size_t gaps;
	uint64_t unseen_ns;
};

/* The recording of all pins. Times are relative to its start. */
struct capture {
	struct trace traces[SCOPE_MAX_PINS];
	unsigned int count;
	uint64_t length_ns;
	uint64_t trigger_ns;
	uint32_t resolution_ns;
	uint32_t samples_per_second;
	/* SCOPE_TRIGGERED and the other flags of struct scope_ioc_stop. */
	uint32_t flags;
};

/* scope-device.c: these exit on a failure. */
int scope_open(void);
void scope_set_pin(struct scope_pin *to, const char *chip, unsigned int line, const char *owner);
__attribute__((noreturn)) void scope_fail(int error);

/* scope-trace.c */
void trace_from_records(struct trace *trace, const __u64 *records, size_t count, uint64_t from,
			uint64_t to);
uint64_t change_end(const struct capture *capture, const struct trace *trace, size_t index);

/* scope-vcd.c */
void write_vcd(const struct capture *capture, const char *path);

/* scope-draw.c */
void draw_capture(const struct capture *capture, uint64_t column_ns);

#endif /* SCOPE_H */
