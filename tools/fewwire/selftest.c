// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "selftest" verb: measures the board through a jumper wire, and estimates the bus rates.
 */

#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "../fewwire-check/check.h"
#include "selftest.h"

#define DEFAULT_TRIALS	1000
#define MIN_TRIALS	100
#define ROW_FORMAT	"%-22s  %-28s  %s\n"

static void find_free_pin(struct pin_test *test, const char *name)
{
	test->name = name;
	pin_find(&test->pin, name);
	if (pin_user(&test->pin))
		errx(EXIT_FAILURE, "%s is in use by %s; choose a free pin", name,
		     describe_pin_user(&test->pin));
}

/*
 * Exits if something else seems to drive a pin. Only the internal pulls are used, which cannot
 * tell a pull-up from an output that is high, so a pin that is held high is accepted.
 */
static void refuse_driven_pins(struct test_set *set)
{
	const struct pin_test *test;

	claim_pins(set);
	examine_wiring(set);
	release_pins();

	for (test = set->tests; test->name; test++)
		if (test->state != STATE_FLOATING && test->state != STATE_HIGH)
			errx(EXIT_FAILURE,
			     "something drives %s, or holds it low; leave only the jumper on it, or see fewwire check %s",
			     test->name, test->name);
}

/* Estimates the bus rates. As in the drivers, the time of an access includes one clock reading. */
static void estimate_timing(const struct measurements *result, const struct timing *timing,
			    uint32_t latency_ns, struct estimate *estimates)
{
	const struct costs *costs = &timing->costs;
	uint32_t step_ns = result->clock_step_ns > costs->clock ? result->clock_step_ns : 0;
	uint32_t flush_ns = result->posted ? costs->read : 0;
	const struct speed speed = {
		.read_ns = MAX(costs->read + costs->clock + 1, step_ns),
		.write_ns = MAX(costs->turn + flush_ns + costs->clock + 1, step_ns),
		.level_write_ns = costs->write_spacing + 1,
		.flush_ns = flush_ns,
		.clock_ns = step_ns,
		.stamp_ns = costs->clock + 1,
		.latency_ns = latency_ns,
	};

	estimate_rates(&speed, estimates);
}

static void print_cost(const char *name, double idle_ns, double loaded_ns)
{
	char idle[TIME_TEXT_SIZE], loaded[TIME_TEXT_SIZE];

	printf(ROW_FORMAT, name, format_time(idle, idle_ns + 0.5),
	       format_time(loaded, loaded_ns + 0.5));
}

static char *describe_stats(const struct stats *stats)
{
	return format_text("%.1f us, at worst %.1f", stats->median / 1e3, stats->max / 1e3);
}

static void print_stats(const char *name, const struct stats *idle, const struct stats *loaded)
{
	printf(ROW_FORMAT, name, describe_stats(idle), describe_stats(loaded));
}

static void print_results(const struct measurements *result, const struct estimate *idle_rates,
			  const struct estimate *loaded_rates)
{
	const struct timing *idle = &result->idle, *loaded = &result->loaded;
	size_t i;

	if (idle->costs.mhz)
		printf("The CPU runs at %u to %u MHz, and these are at its top speed.\n",
		       result->slowest.mhz, idle->costs.mhz);
	printf("The clock counts in steps of %u ns.\n\n", result->clock_step_ns);

	printf(ROW_FORMAT, "", "idle", "under load");
	print_cost("read a pin", idle->costs.read, loaded->costs.read);
	print_cost("write a pin", idle->costs.write, loaded->costs.write);
	print_cost("turn a pin around", idle->costs.turn, loaded->costs.turn);
	print_cost("read the clock", idle->costs.clock, loaded->costs.clock);
	print_stats("edge to its handler", &idle->edge_latency, &loaded->edge_latency);
	print_stats("timer to its function", &idle->timer_latency, &loaded->timer_latency);
	print_stats("edge error, spinning", &idle->spinning_edges, &loaded->spinning_edges);
	print_stats("edge error, on a timer", &idle->paced_edges, &loaded->paced_edges);

	putchar('\n');
	for (i = 0; i < BUS_ESTIMATES; i++)
		printf(ROW_FORMAT, idle_rates[i].bus, idle_rates[i].text,
		       loaded_rates[i].text);
}

static void json_stats(const char *key, const struct stats *stats)
{
	json_object(key);
	json_number("least", stats->p1);
	json_number("median", stats->median);
	json_number("most", stats->p99);
	json_number("worst", stats->max);
	json_end();
}

static void json_costs(const struct costs *costs)
{
	json_number("cpu_mhz", costs->mhz);
	json_number("read_ns", costs->read + 0.5);
	json_number("write_ns", costs->write + 0.5);
	json_number("turn_ns", costs->turn + 0.5);
	json_number("clock_ns", costs->clock + 0.5);
}

static void json_timing(const char *key, const struct timing *timing,
			const struct estimate *estimates)
{
	json_object(key);
	json_costs(&timing->costs);
	json_stats("edge_latency_ns", &timing->edge_latency);
	json_stats("timer_latency_ns", &timing->timer_latency);
	json_stats("spinning_edge_error_ns", &timing->spinning_edges);
	json_stats("paced_edge_error_ns", &timing->paced_edges);
	json_estimates("buses", estimates);
	json_end();
}

static void output_results(const struct measurements *result, bool json)
{
	struct estimate idle[BUS_ESTIMATES], loaded[BUS_ESTIMATES];

	/*
	 * The drivers accept a rate based on the typical latency, so the idle estimate uses the
	 * median. Under load, a rate must tolerate the 99th percentile.
	 */
	estimate_timing(result, &result->idle, result->idle.timer_latency.median, idle);
	estimate_timing(result, &result->loaded,
			MAX(result->loaded.timer_latency.p99, result->loaded.edge_latency.p99),
			loaded);

	if (!json) {
		print_results(result, idle, loaded);
		return;
	}

	json_object(NULL);
	json_number("clock_step_ns", result->clock_step_ns);
	json_object("lowest_speed");
	json_costs(&result->slowest);
	json_stats("edge_latency_ns", &result->slowest_edge_latency);
	json_end();
	json_timing("idle", &result->idle, idle);
	json_timing("loaded", &result->loaded, loaded);
	json_end();
}

/* Asks a yes/no question. At EOF it exits, and suggests @option, which answers yes. */
static bool confirm(const char *question, const char *option)
{
	char answer[16];

	fprintf(stderr, "%s [y/N] ", question);
	if (!fgets(answer, sizeof(answer), stdin)) {
		fputc('\n', stderr);
		errx(EXIT_USAGE, "nobody has answered, so nothing was done; %s says yes", option);
	}
	answer[strcspn(answer, "\r\n")] = '\0';

	return !strcasecmp(answer, "y") || !strcasecmp(answer, "yes");
}

static void selftest(const struct args *args)
{
	static struct test_set set = { .count = 2 };
	struct pin_test *out = &set.tests[0], *in = &set.tests[1];
	const char *path = args->option['o'];
	unsigned int trials = DEFAULT_TRIALS;
	struct measurements result;
	char *machine;

	if (args->option['n'])
		trials = parse_number("the trials", args->option['n'], MIN_TRIALS,
				      SCOPE_MAX_TRIALS);
	find_free_pin(out, args->operands[0]);
	find_free_pin(in, args->operands[1]);
	if (pin_equal(&out->pin, &in->pin))
		errx(EXIT_USAGE, "%s and %s are the same pin; name two", out->name, in->name);
	if (path)
		check_replaceable(path);

	if (!args->option['y'] &&
	    !confirm(format_text("This drives %s high and low, and running buses may lose data.\n"
				 "Is it wired to %s, and to nothing else?", out->name, in->name),
		     "--yes"))
		errx(EXIT_FAILURE, "no pin was driven");

	refuse_driven_pins(&set);
	measure_board(&result, &out->pin, &in->pin, trials);

	if (!path || strcmp(path, "-"))
		output_results(&result, args->option['j']);
	if (path) {
		machine = describe_machine(&result);
		replace_file(path, machine, strlen(machine));
	}
}

static const struct option options[] = {
	{ "output", required_argument, NULL, 'o' },
	{ "trials", required_argument, NULL, 'n' },
	{ "yes", no_argument, NULL, 'y' },
	JSON_OPTION, HELP_OPTION, { }
};

const struct verb selftest_verb = {
	.name = "selftest",
	.syntax = "[OPTION]... PIN PIN",
	.options = ":hjo:n:y",
	.min_operands = 2,
	.max_operands = 2,
	.run = selftest,
	.long_options = options,
	.help =
	"With a jumper wire between two free pins, measures the pins' costs, the latencies and the\n"
	"accuracy of edges, idle and under load. It then says which buses and rates the board\n"
	"holds. The first pin is driven, after a question.\n"
	"\n"
	"  -o, --output FILE  also save a machine file, for tools/vm/run --machine\n"
	"  -n, --trials N     of each kind; 1000 by default, and more find rarer delays\n"
	"  -y, --yes          do not ask\n"
	"  -j, --json         print JSON\n"
};
