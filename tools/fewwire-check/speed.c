// SPDX-License-Identifier: GPL-2.0-only
/*
 * Estimates the pin access times, clock step and timer latency that a driver would measure.
 *
 * A driver accesses a pin without a system call, so the time of an ioctl that touches no pin is
 * subtracted. The result still has more overhead than a driver's access.
 */

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#include "../../include/linux/fewwire-limits.h"
#include "check.h"

/* Calls are timed in batches, so that a clock with microsecond steps is precise enough. */
#define BATCH		16
/* Times are capped at a value that rules out every bus, but is still safe to multiply. */
#define SLOWEST_NS	10000000
#define TIMER_NS	200000

uint32_t median(uint32_t *trials)
{
	sort_u32(trials, TRIALS);

	return trials[TRIALS / 2];
}

enum call {
	CALL_CLOCK,
	CALL_CHIP,
	CALL_READ,
	CALL_WRITE,
};

/* CALL_WRITE releases a line that is already released, so the wire does not change. */
static void make_call(enum call call, const struct pin_test *test, int chip)
{
	struct gpiochip_info info;

	switch (call) {
	case CALL_CLOCK:
		now_ns();
		break;
	case CALL_CHIP:
		ioctl(chip, GPIO_GET_CHIPINFO_IOCTL, &info);
		break;
	case CALL_READ:
		pin_read(test);
		break;
	case CALL_WRITE:
		pin_pull_low(test, false);
		break;
	}
}

static uint32_t time_call(enum call call, const struct pin_test *test, int chip)
{
	uint32_t trials[TRIALS];
	unsigned int i, n;
	uint64_t start;

	for (i = 0; i < TRIALS; i++) {
		start = now_ns();
		for (n = 0; n < BATCH; n++)
			make_call(call, test, chip);
		trials[i] = (now_ns() - start) / BATCH;
	}

	return median(trials);
}

static uint32_t time_access(enum call call, const struct pin_test *test, int chip)
{
	uint32_t total_ns = time_call(call, test, chip);
	uint32_t syscall_ns = time_call(CALL_CHIP, test, chip);

	return MIN(total_ns - MIN(syscall_ns, total_ns) + time_call(CALL_CLOCK, test, chip),
		   SLOWEST_NS);
}

/*
 * Reads from debugfs whether the GPIO chip can sleep. Without debugfs this returns false, but the
 * slow accesses of such a chip still lower the estimates.
 */
static bool can_sleep(const char *chip)
{
	FILE *file = fopen("/sys/kernel/debug/gpio", "r");
	size_t len = strlen(chip);
	bool sleeps = false;
	char text[256];

	if (!file)
		return false;

	while (fgets(text, sizeof(text), file))
		if (!strncmp(text, chip, len) && text[len] == ':')
			sleeps = strstr(text, ", can sleep");
	fclose(file);

	return sleeps;
}

static void measure_pin(struct speed *speed, const struct pin_test *test)
{
	uint32_t read_ns, write_ns;
	int chip = pin_open_chip(&test->pin);

	read_ns = fewwire_longer(time_access(CALL_READ, test, chip), speed->clock_ns ?: 1);
	write_ns = read_ns;
	/* Some pins can only be inputs. */
	if (!line_configure(test->line, true, BIAS_UP))
		write_ns = fewwire_longer(time_access(CALL_WRITE, test, chip), speed->clock_ns);
	pin_configure(test, false, BIAS_UP);
	close(chip);

	speed->read_ns = MAX(speed->read_ns, read_ns);
	speed->write_ns = MAX(speed->write_ns, write_ns);
	speed->level_write_ns = speed->write_ns;
	speed->rise_ns = MAX(speed->rise_ns, test->rise_ns);
	speed->can_sleep |= can_sleep(test->pin.chip);
}

/* Returns the clock's step, or 0 if the clock advances between any two readings. */
static uint32_t time_clock_step(void)
{
	uint32_t trials[TRIALS];
	unsigned int i, repeats;
	uint64_t start, now;

	for (i = 0; i < TRIALS; i++) {
		start = now_ns();
		for (repeats = 0; (now = now_ns()) == start; repeats++)
			;
		trials[i] = repeats ? now - start : 0;
	}

	return median(trials);
}

/* Times a timer interrupt, as the longest gap between two clock readings around its expiry. */
static uint32_t time_interrupt(int timer)
{
	const struct itimerspec expiry = { .it_value.tv_nsec = TIMER_NS };
	uint64_t start, last, now, gap = 0;

	if (timerfd_settime(timer, 0, &expiry, NULL))
		err(EXIT_FAILURE, "timer");

	for (start = now_ns(), last = start; last - start < 2 * TIMER_NS; last = now) {
		now = now_ns();
		gap = MAX(gap, now - last);
	}

	return MIN(gap, SLOWEST_NS);
}

/*
 * Estimates the timer latency. A program cannot see when the timer's function starts, so the
 * duration of the whole interrupt is used instead.
 */
static uint32_t time_latency(void)
{
	int timer = timerfd_create(CLOCK_MONOTONIC, 0);
	uint32_t trials[TRIALS];
	unsigned int i;

	if (timer < 0)
		err(EXIT_FAILURE, "timer");

	for (i = 0; i < TRIALS; i++)
		trials[i] = time_interrupt(timer);
	close(timer);

	return median(trials);
}

void measure_speed(struct speed *speed, struct test_set *set)
{
	struct pin_test *test;
	struct timespec step;

	if (clock_getres(CLOCK_MONOTONIC, &step))
		err(EXIT_FAILURE, "clock");

	*speed = (struct speed){
		.coarse_timers = step.tv_sec || step.tv_nsec > FEWWIRE_TIMER_STEP_NS,
		.clock_ns = time_clock_step(),
		.stamp_ns = MIN(time_call(CALL_CLOCK, NULL, -1), SLOWEST_NS),
		.latency_ns = time_latency(),
	};
	for (test = set->tests; test->name; test++)
		if (test->claimed)
			measure_pin(speed, test);
}
