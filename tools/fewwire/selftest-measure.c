// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs the self-test's trials in the kernel, and computes their statistics.
 */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>

#include "selftest.h"

/*
 * Calls per trial. A long run suits a clock with microsecond steps. A short run is too short to
 * fill a queue of posted writes.
 */
#define LONG_RUN	64
#define SHORT_RUN	4
/* Slow trials, with a long run or a pause, vary little, so only this fraction of them is made. */
#define RUN_DIVISOR	16
#define MIN_RUNS	8
/* A time counts as really slower only if it exceeds the other by this factor. */
#define SLOWER_FACTOR	1.25
#define LONGEST_PAUSE_NS	256000
#define PAUSE_STEP_NS		1000
#define IDLE_US			100000

struct trial_ctx {
	int fd;
	unsigned int trials;
	uint32_t step_ns;
	/* SCOPE_LOWEST_SPEED or 0, and the CPU frequency during the last trials. */
	uint32_t flags;
	uint32_t khz;
	/* Set once a long run of writes has been slower per write than a short run. */
	bool writes_throttled;
};

/* Sorts @times and returns their statistics. The mean excludes outliers caused by stalls. */
static struct stats compute_stats(uint32_t *times, size_t count, uint32_t step_ns)
{
	struct stats stats = { };
	size_t i;

	sort_u32(times, count);
	stats.p1 = times[count / 100];
	stats.median = times[count / 2];
	stats.p99 = times[count - 1 - count / 100];
	stats.max = times[count - 1];
	for (i = 0; i < count && times[i] <= 2ULL * (stats.median + step_ns); i++)
		stats.mean += times[i];
	stats.mean /= i;

	return stats;
}

static struct stats run_trials(struct trial_ctx *ctx, struct scope_ioc_trials request)
{
	uint32_t *times = resize_array(NULL, request.count, sizeof(*times));
	struct stats stats;

	request.times = (uintptr_t)times;
	request.flags = ctx->flags;
	if (ioctl(ctx->fd, SCOPE_IOC_TRIALS, &request))
		scope_fail(errno);

	ctx->khz = request.khz;
	stats = compute_stats(times, request.count, ctx->step_ns);
	free(times);

	return stats;
}

static struct stats time_calls(struct trial_ctx *ctx, uint32_t type, uint32_t calls,
			       uint32_t pause_ns)
{
	bool slow = calls > SHORT_RUN || pause_ns;

	return run_trials(ctx, (struct scope_ioc_trials){
		.count = slow ? MAX(ctx->trials / RUN_DIVISOR, MIN_RUNS) : ctx->trials,
		.type = type,
		.calls = calls,
		.pause_ns = pause_ns,
	});
}

static double time_call(struct trial_ctx *ctx, uint32_t type, uint32_t calls, double empty_ns)
{
	return MAX(time_calls(ctx, type, calls, 0).mean - empty_ns, 0) / calls;
}

static void measure_writes(struct trial_ctx *ctx, struct costs *costs, double empty_ns)
{
	double short_ns = time_call(ctx, SCOPE_TRIAL_WRITE, SHORT_RUN, empty_ns);
	double long_ns = time_call(ctx, SCOPE_TRIAL_WRITE, 2 * LONG_RUN, empty_ns);

	ctx->writes_throttled |= long_ns > short_ns * SLOWER_FACTOR;
	costs->write = ctx->writes_throttled ? short_ns : long_ns;
	costs->write_spacing = long_ns;

	/* Take the spacing from the second half of the run, when any write queue is full. */
	if (ctx->writes_throttled)
		costs->write_spacing = 2 * long_ns -
				       time_call(ctx, SCOPE_TRIAL_WRITE, LONG_RUN, empty_ns);
}

static void measure_costs(struct trial_ctx *ctx, struct costs *costs)
{
	double empty_ns = time_calls(ctx, SCOPE_TRIAL_CLOCK, 0, 0).mean;

	costs->clock = time_call(ctx, SCOPE_TRIAL_CLOCK, LONG_RUN, empty_ns);
	costs->read = time_call(ctx, SCOPE_TRIAL_READ, LONG_RUN, empty_ns);
	measure_writes(ctx, costs, empty_ns);
	costs->write_and_read = time_call(ctx, SCOPE_TRIAL_WRITE_AND_READ, LONG_RUN, empty_ns);
	costs->turn = time_call(ctx, SCOPE_TRIAL_TURN, LONG_RUN, empty_ns);
	costs->same_direction = time_call(ctx, SCOPE_TRIAL_SAME_DIRECTION, LONG_RUN, empty_ns);
	costs->mhz = ctx->khz / 1000;
}

static struct stats time_events(struct trial_ctx *ctx, uint32_t type, unsigned int count)
{
	return run_trials(ctx, (struct scope_ioc_trials){ .count = count, .type = type });
}

static struct stats subtract_offset(struct stats times, uint32_t ns)
{
	return (struct stats){
		.mean = MAX(times.mean - ns, 0),
		.p1 = times.p1 - MIN(ns, times.p1),
		.median = times.median - MIN(ns, times.median),
		.p99 = times.p99 - MIN(ns, times.p99),
		.max = times.max - MIN(ns, times.max),
	};
}

/*
 * The kernel times from just before the write, but the edge comes only when the write reaches the
 * pin. A read after a write waits for that, so the extra time of such a pair is subtracted.
 */
static struct stats time_edge_latency(struct trial_ctx *ctx, const struct costs *costs)
{
	return subtract_offset(time_events(ctx, SCOPE_TRIAL_EDGE_LATENCY, ctx->trials),
			       MAX(costs->write_and_read - costs->read, 0) + costs->clock);
}

/* Measures edge jitter. A delay common to all edges only shifts the waveform, so it is removed. */
static struct stats time_edges(struct trial_ctx *ctx, uint32_t type)
{
	struct stats stats = time_events(ctx, type, MAX(ctx->trials / 2, 1));

	return subtract_offset(stats, stats.p1);
}

static void measure_timing(struct trial_ctx *ctx, struct timing *timing)
{
	measure_costs(ctx, &timing->costs);
	timing->edge_latency = time_edge_latency(ctx, &timing->costs);
	timing->timer_latency = time_events(ctx, SCOPE_TRIAL_TIMER_LATENCY,
					    MAX(ctx->trials / 2, 1));
	timing->spinning_edges = time_edges(ctx, SCOPE_TRIAL_EDGE_SPINNING);
	timing->paced_edges = time_edges(ctx, SCOPE_TRIAL_EDGE_PACED);
}

/*
 * Measures how much reads vary, and bisects for the idle time after which a read is slower, as it
 * is behind a Pi 5's PCIe link.
 */
static void measure_reads(struct trial_ctx *ctx, struct measurements *result)
{
	struct stats active = time_calls(ctx, SCOPE_TRIAL_READ, 1, 0);
	uint32_t threshold_ns = 2 * active.p99 + ctx->step_ns, range_ns = active.p99 - active.p1;
	uint32_t short_ns = 0, long_ns = LONGEST_PAUSE_NS, pause_ns;
	struct stats after_idle = time_calls(ctx, SCOPE_TRIAL_READ, 1, long_ns);

	result->read_spread_ns = range_ns - MIN(range_ns, ctx->step_ns);
	if (after_idle.median <= threshold_ns)
		return;

	while (long_ns - short_ns > PAUSE_STEP_NS) {
		pause_ns = (short_ns + long_ns) / 2;
		if (time_calls(ctx, SCOPE_TRIAL_READ, 1, pause_ns).median > threshold_ns)
			long_ns = pause_ns;
		else
			short_ns = pause_ns;
	}
	result->link_idle_ns = long_ns;
	result->link_wake_ns = after_idle.mean - active.mean;
}

static unsigned long long count_interrupts(void)
{
	char text[4096], *line;

	read_text(text, sizeof(text), "/proc/stat");
	line = strstr(text, "\nintr ");

	return line ? strtoull(line + strlen("\nintr "), NULL, 10) : 0;
}

static uint32_t measure_idle_interrupts(void)
{
	unsigned long long before = count_interrupts();
	uint64_t start = now_ns();

	usleep(IDLE_US);

	return (count_interrupts() - before) * NS_PER_S / (now_ns() - start);
}

void measure_board(struct measurements *result, const struct pin *out, const struct pin *in,
		   unsigned int trials)
{
	struct trial_ctx ctx = { .fd = scope_open(), .trials = trials };
	struct scope_ioc_loopback request = { };

	scope_set_pin(&request.out, out->label, out->line.offset, "");
	scope_set_pin(&request.in, in->label, in->line.offset, "");
	if (ioctl(ctx.fd, SCOPE_IOC_LOOPBACK, &request))
		scope_fail(errno);

	*result = (struct measurements){
		.clock_step_ns = request.clock_step_ns,
		.posted = request.posted,
	};
	ctx.step_ns = request.clock_step_ns;
	result->idle_interrupts_per_second = measure_idle_interrupts();

	measure_timing(&ctx, &result->idle);
	measure_reads(&ctx, result);

	ctx.flags = SCOPE_LOWEST_SPEED;
	measure_costs(&ctx, &result->slowest);
	result->slowest_edge_latency = time_edge_latency(&ctx, &result->slowest);
	ctx.flags = 0;

	start_load();
	measure_timing(&ctx, &result->loaded);
	stop_load();

	close(ctx.fd);
}
