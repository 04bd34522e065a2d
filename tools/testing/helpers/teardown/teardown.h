/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef TEARDOWN_H
#define TEARDOWN_H

#include <stdbool.h>
#include <stddef.h>

#define PLAN_MAX	12
#define ARRAY_SIZE(a)	(sizeof(a) / sizeof((a)[0]))

#define SIM_DEVICE	"/sys/devices/platform/sim"

/* One way to use a bus. The functions return a negative number on failure. */
struct method {
	const char *name;
	int (*open)(const char *pattern);
	int (*call)(int fd);
	/* The call blocks until traffic arrives, and must fail once its controller is gone. */
	bool listens;
	/* The file blocks an unbind while it is open, so it is closed after each call. */
	bool must_close;
};

struct caller {
	const struct method *method;
	const char *pattern;
	const struct device *device;
};

struct device {
	const char *pattern;
	bool controller;
	/* The device is never unbound, because its driver is not ours or does not allow it. */
	bool bystander;
};

struct list {
	const char *items[PLAN_MAX];
	unsigned int count;
};

/* See plan.c. */
struct plan {
	struct device devices[PLAN_MAX];
	struct caller callers[PLAN_MAX];
	unsigned int device_count, caller_count;
	struct list modules, create, destroy, setup, start, stop, prompt, rest, gone;
	unsigned int span_us;
};

extern struct plan plan;

/* plan.c */
void plan_read(const char *path);

/* system.c */
__attribute__((format(printf, 1, 2))) void begin_step(const char *format, ...);
__attribute__((format(printf, 1, 2), noreturn)) void fail(const char *format, ...);
unsigned int random_below(unsigned int limit);
bool retry_backoff(unsigned int *tries);
void move_to_any_cpu(void);
const char *find_path(const char *pattern, const char *suffix);
int write_file(const char *path, const char *text);
void must_write_file(const char *path, const char *text);
const char *read_file(const char *path);

/* board.c */
void board_command(const struct list *commands);
void board_wait_for_levels(const struct list *levels);
void board_check_outputs(const struct list *levels);

/* bus.c */
bool is_bound(const char *pattern);
void bind_any(const char *pattern);
void unbind_device(const char *pattern);
bool bus_is_gone(void);
void bus_destroy(void);
int bus_unload(unsigned int module);
void bus_set_up(void);
void bus_build(void);
void bus_complete(void);
void bus_verify(const struct device *only);

/* methods.c */
const struct method *method_find(const char *name);

/* traffic.c */
void traffic_start(void);
void traffic_wait_for_listeners(void);
void traffic_end(int signal);
void traffic_report(void);

/* rounds.c, probes.c */
void run_rounds(unsigned int seed, unsigned int first, unsigned int count);
void run_probes(unsigned int seed, unsigned int stride);

#endif
