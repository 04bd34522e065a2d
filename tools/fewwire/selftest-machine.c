// SPDX-License-Identifier: GPL-2.0-only
/*
 * Formats the self-test's measurements as a machine file; see Documentation/machines.md.
 *
 * Each operation is modelled as a fixed time for the GPIO registers plus a number of CPU cycles.
 * Measuring at the CPU's lowest and highest frequencies separates the two.
 */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>

#include "selftest.h"

#define CPU_FOLDER	"/sys/devices/system/cpu/cpu0"
/* The largest values that a machine file may have. */
#define MAX_CPUS	4
#define MAX_STEP_NS	1000
#define MAX_ACCESS_NS	100000
#define MAX_IRQ_NS	50000
#define MAX_CYCLES	10000
#define MAX_IRQ_HZ	10000
/* The frequency to assume if the kernel does not report one. */
#define UNKNOWN_MHZ	1000
/* A lower interrupt rate may be just the kernel's tick, and is not recorded. */
#define MIN_IRQ_HZ	1500
/*
 * If setting an unchanged direction takes less than this fraction of a real change, the GPIO
 * driver is assumed to skip it.
 */
#define SKIPPED_TURN	0.75

/*
 * The cycles that the virtual board's kernel itself spends on a read and on an edge interrupt.
 * They are subtracted, so that they do not count twice.
 */
#define OWN_READ_CYCLES(bits)	((bits) == 64 ? 162 : 137)
#define OWN_EDGE_CYCLES		550

struct split {
	double ns;
	double cycles;
};

static unsigned int clamp_round(double value, unsigned int max)
{
	return MIN(MAX(value, 0) + 0.5, max);
}

static uint32_t top_mhz(const struct measurements *result)
{
	return result->idle.costs.mhz ?: UNKNOWN_MHZ;
}

static bool has_two_speeds(const struct measurements *result)
{
	return result->slowest.mhz && result->slowest.mhz < result->idle.costs.mhz;
}

/* Splits a time into its fixed part and its cycles, given its value at both CPU frequencies. */
static struct split split_time(const struct measurements *result, double slow_ns, double fast_ns)
{
	double fast_cycle_ns = 1000.0 / top_mhz(result), cycles = 0;

	if (has_two_speeds(result))
		cycles = (slow_ns - fast_ns) / (1000.0 / result->slowest.mhz - fast_cycle_ns);
	cycles = MIN(MAX(cycles, 0), fast_ns / fast_cycle_ns);

	return (struct split){ .ns = fast_ns - cycles * fast_cycle_ns, .cycles = cycles };
}

static void put_range(FILE *file, const char *name, double low, double high, unsigned int max)
{
	fprintf(file, "%s %u %u\n", name, clamp_round(low, max), clamp_round(high, max));
}

/* A 64-bit ARM kernel reports "armv8l" to a program with a 32-bit personality. */
static int kernel_bits(void)
{
	struct utsname names;

	uname(&names);

	return strstr(names.machine, "64") || !strcmp(names.machine, "armv8l") ? 64 : 32;
}

static void put_cpu(FILE *file, const struct measurements *result)
{
	char model[TEXT_SIZE];
	struct utsname names;

	uname(&names);
	read_text(model, sizeof(model), "/proc/device-tree/model");
	model[strcspn(model, "\n")] = '\0';
	fprintf(file, "# Measured by fewwire selftest on: %s, Linux %s\n",
		*model ? model : names.machine, names.release);
	if (!has_two_speeds(result))
		fputs("# The CPU has one speed, so the pins' costs include the kernel's work.\n",
		      file);

	fprintf(file, "bits %d\n", kernel_bits());
	fprintf(file, "cpus %d\n", MIN(get_nprocs(), MAX_CPUS));
	fprintf(file, "cpu-mhz %u %u\n", result->slowest.mhz ?: UNKNOWN_MHZ, top_mhz(result));
	fprintf(file, "clock-step-ns %u\n", MIN(result->clock_step_ns, MAX_STEP_NS));
}

static void put_pins(FILE *file, const struct measurements *result)
{
	const struct costs *low = &result->slowest, *top = &result->idle.costs;
	struct split read = split_time(result, low->read, top->read);
	double half_spread = MIN(result->read_spread_ns / 2.0, read.ns);
	double turn_ns = split_time(result, low->turn, top->turn).ns;
	double delay_ns = MAX(top->write_and_read - top->read - top->write, 1);

	put_range(file, "read-ns", read.ns - half_spread, read.ns + half_spread, MAX_ACCESS_NS);
	fprintf(file, "read-cycles %u\n",
		clamp_round(read.cycles - OWN_READ_CYCLES(kernel_bits()), MAX_CYCLES));
	fprintf(file, "write-ns %u\n",
		clamp_round(split_time(result, low->write, top->write).ns, MAX_ACCESS_NS));
	fprintf(file, "turn-ns %u\n", clamp_round(turn_ns, MAX_ACCESS_NS));
	if (split_time(result, low->same_direction,
		       top->same_direction).ns < turn_ns * SKIPPED_TURN)
		fputs("turn-skips-unchanged 1\n", file);
	if (top->write_spacing > top->write)
		fprintf(file, "write-spacing-ns %u\n",
			clamp_round(top->write_spacing, MAX_ACCESS_NS));
	/* Any nonzero delay makes the drivers flush their writes, as they do on this board. */
	if (result->posted)
		put_range(file, "write-delay-ns", delay_ns, delay_ns, MAX_ACCESS_NS);
	if (result->link_wake_ns)
		fprintf(file, "link-idle-ns %u\nlink-wake-ns %u\n", result->link_idle_ns,
			clamp_round(result->link_wake_ns, MAX_ACCESS_NS));
}

/*
 * The virtual board picks latencies uniformly from a range, so write the range that has the
 * measured lower bound and median.
 */
static void put_latency(FILE *file, const char *name, const struct stats *stats, double offset_ns)
{
	put_range(file, name, stats->p1 - offset_ns,
		  2.0 * stats->median - stats->p1 - offset_ns,
		  MAX_IRQ_NS);
}

static void put_interrupts(FILE *file, const struct measurements *result)
{
	const struct stats *idle = &result->idle.edge_latency;
	struct split latency = split_time(result, result->slowest_edge_latency.mean, idle->mean);
	unsigned int cycles = clamp_round(latency.cycles - OWN_EDGE_CYCLES, MAX_CYCLES);
	double cycles_ns = (cycles + OWN_EDGE_CYCLES) * 1000.0 / top_mhz(result);

	put_latency(file, "irq-ns", idle, cycles_ns);
	fprintf(file, "irq-cycles %u\n", cycles);
	put_latency(file, "loaded-edge-ns", &result->loaded.edge_latency, cycles_ns);
	if (result->idle_interrupts_per_second >= MIN_IRQ_HZ)
		fprintf(file, "background-irq-hz %u\n",
			MIN(result->idle_interrupts_per_second, MAX_IRQ_HZ));
}

/*
 * Copies the deepest idle state from cpuidle. State 0 only waits for an interrupt, and is skipped.
 */
static void put_idle_state(FILE *file)
{
	const char *state;
	glob_t states;

	if (find_paths(&states, CPU_FOLDER "/cpuidle/state[1-9]")) {
		state = states.gl_pathv[states.gl_pathc - 1];
		fprintf(file, "idle-exit-us %llu\nidle-residency-us %llu\n",
			read_number("%s/latency", state), read_number("%s/residency", state));
	}
	globfree(&states);
}

char *describe_machine(const struct measurements *result)
{
	size_t len;
	char *text;
	FILE *file;

	file = open_memstream(&text, &len);
	if (!file)
		fail_errno("the machine file", errno);

	put_cpu(file, result);
	put_pins(file, result);
	put_interrupts(file, result);
	put_idle_state(file);
	if (fclose(file))
		fail_errno("the machine file", errno);

	return text;
}
