// SPDX-License-Identifier: GPL-2.0-only
/*
 * Measures the CPU that it runs on, at a real-time priority. All times are in nanoseconds.
 *
 * cpu-loop speed		prints the shortest time that 60,000 instructions take
 * cpu-loop gaps NS BOUND	reads the clock for NS, and prints the start and the length of
 *				each gap between two readings that is longer than BOUND
 * cpu-loop wake NS		sleeps for NS repeatedly, and prints the latency of each wake-up
 */

#include <err.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#define SECOND_NS	1000000000LL
#define INSTRUCTIONS	60000
#define TRIALS		41
#define MAX_GAPS	4096

static long long now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);

	return now.tv_sec * SECOND_NS + now.tv_nsec;
}

static void run_instructions(long count)
{
#if defined(__aarch64__) || defined(__arm__)
	asm volatile("1: subs %0, %0, #2; bgt 1b" : "+r"(count) : : "cc");
#else
	errx(EXIT_FAILURE, "no loop of %ld instructions on this architecture", count);
#endif
}

static void speed(void)
{
	long long least = SECOND_NS, start, took;
	int i;

	for (i = 0; i < TRIALS; i++) {
		start = now_ns();
		run_instructions(INSTRUCTIONS);
		took = now_ns() - start;
		if (took < least)
			least = took;
	}
	printf("%lld\n", least);
}

static void gaps(long long ns, long long bound)
{
	static long long found[MAX_GAPS][2];
	long long now, last, end;
	int count = 0, i;

	if (mlockall(MCL_CURRENT))
		err(EXIT_FAILURE, "cannot lock memory");

	now_ns();
	for (last = now_ns(), end = last + ns; last < end && count < MAX_GAPS; last = now) {
		now = now_ns();
		if (now - last > bound) {
			found[count][0] = last;
			found[count++][1] = now - last;
		}
	}
	for (i = 0; i < count; i++)
		printf("%lld %lld\n", found[i][0], found[i][1]);
}

static void wake(long long ns)
{
	struct timespec until;
	long long time;
	int i;

	for (i = 0; i < TRIALS; i++) {
		time = now_ns() + ns;
		until = (struct timespec){
			.tv_sec = time / SECOND_NS,
			.tv_nsec = time % SECOND_NS,
		};
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
		printf("%lld\n", now_ns() - time);
	}
}

int main(int argc, char **argv)
{
	const struct sched_param lowest = { .sched_priority = 1 };

	if (sched_setscheduler(0, SCHED_FIFO, &lowest))
		err(EXIT_FAILURE, "cannot have a real-time priority");

	if (argc == 2 && !strcmp(argv[1], "speed"))
		speed();
	else if (argc == 4 && !strcmp(argv[1], "gaps"))
		gaps(atoll(argv[2]), atoll(argv[3]));
	else if (argc == 3 && !strcmp(argv[1], "wake"))
		wake(atoll(argv[2]));
	else
		errx(EXIT_FAILURE, "bad arguments");

	return EXIT_SUCCESS;
}
