// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "scope" verb: records free pins, or the pins of a running bus.
 */

#include <err.h>
#include <errno.h>
#include <poll.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "scope.h"

#define DEFAULT_DURATION_NS	(100 * NS_PER_MS)
#define DEFAULT_DEPTH		131072
#define MIN_RESOLUTION_NS	100
/* Recording goes on for this long after the --run command exits, to catch its last transfer. */
#define AFTER_COMMAND_NS	(20 * NS_PER_MS)
/* By default, the less important side of the trigger gets this fraction of the other's time. */
#define MARGIN_DIV		10
#define NEVER			UINT64_MAX

struct scope {
	struct scope_ioc_start request;
	struct capture capture;
	uint64_t before_ns;
	uint64_t wait_ns;
	const char *command;
	int fd;
};

static void add_channel(struct scope *scope, const char *name, const char *chip, unsigned int line,
			const struct active_bus *owner)
{
	struct scope_ioc_start *request = &scope->request;
	struct trace *traces = scope->capture.traces;
	unsigned int i;

	if (request->count == SCOPE_MAX_PINS)
		errx(EXIT_USAGE, "no more than %u pins can be recorded; name them one by one",
		     SCOPE_MAX_PINS);

	for (i = 0; i < request->count; i++) {
		if (request->pins[i].line == line && !strcmp(request->pins[i].chip, chip))
			errx(EXIT_USAGE, "%s and %s are the same pin", traces[i].name, name);
		if (owner && !strcmp(traces[i].name, name))
			name = format_text("%s-%s", owner->name, name);
	}

	scope_set_pin(&request->pins[i], chip, line,
		      owner ? basename(owner->controller) : "");
	set_text(traces[i].name, sizeof(traces[i].name), "%s", name);
	scope->capture.count = ++request->count;
}

/* Adds the pin called @name, or else all pins of the buses that match @name. */
static void add_operand(struct scope *scope, const struct bus_list *list, const char *name)
{
	const struct active_bus *bus;
	const struct bus_pin *own;
	bool found = false;
	struct pin pin;

	if (pin_lookup(&pin, name)) {
		bus = find_pin_owner(list, &pin);
		if (!bus && pin_user(&pin))
			errx(EXIT_FAILURE,
			     "%s is in use by %s; wire it to a free pin, and record that",
			     name, describe_pin_user(&pin));
		add_channel(scope, name, pin.label, pin.line.offset, bus);
		return;
	}

	for (bus = list->buses; bus < list->buses + list->count; bus++) {
		for (own = bus->pins; own < bus->pins + bus->pin_count; own++) {
			if (bus_matches(bus, name)) {
				add_channel(scope, own->role, own->chip, own->line, bus);
				found = true;
			}
		}
	}
	if (!found)
		errx(EXIT_USAGE,
		     "\"%s\" is neither a pin nor a bus with pins; see gpioinfo and fewwire status",
		     name);
}

/* Parses "KIND" for any pin or "KIND:PIN" for one, as in "falling" or "rising:sck". */
static void parse_trigger(struct scope *scope, const char *text)
{
	static const char *const names[] = { "none", "rising", "falling", "edge", "error" };
	struct scope_ioc_start *request = &scope->request;
	size_t len = strcspn(text, ":");
	bool owned = false;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(names); i++)
		if (strlen(names[i]) == len && !strncmp(text, names[i], len))
			break;
	if (i == ARRAY_SIZE(names))
		errx(EXIT_USAGE, "the trigger \"%s\" is not rising, falling, edge, error or none",
		     text);
	request->trigger = i;

	for (i = 0; i < request->count; i++) {
		owned |= *request->pins[i].owner;
		if (!text[len] || !strcmp(text + len + 1, scope->capture.traces[i].name))
			request->trigger_pins |= 1 << i;
	}
	if (!request->trigger_pins)
		errx(EXIT_USAGE, "the trigger's pin \"%s\" is not among those named",
		     text + len + 1);
	if (request->trigger == SCOPE_TRIGGER_ERROR && !owned)
		errx(EXIT_USAGE, "only a bus has errors; name one, or one of its pins");
	if (request->trigger == SCOPE_TRIGGER_ERROR || request->trigger == SCOPE_TRIGGER_AT_ONCE)
		request->trigger_pins = 0;
}

static uint64_t time_option(const struct args *args, int letter, const char *what,
			    uint64_t min_ns, uint64_t max_ns, uint64_t default_ns)
{
	const char *text = args->option[letter];

	return text ? parse_time(what, text, min_ns, max_ns) : default_ns;
}

static void parse_times(struct scope *scope, const struct args *args)
{
	struct scope_ioc_start *request = &scope->request;
	bool on_error = request->trigger == SCOPE_TRIGGER_ERROR;
	uint64_t after_ns = DEFAULT_DURATION_NS;

	if (on_error)
		after_ns /= MARGIN_DIV;
	else if (scope->command)
		after_ns = SCOPE_MAX_DURATION_NS;

	request->duration_ns = time_option(args, 'd', "the duration", NS_PER_US,
					   SCOPE_MAX_DURATION_NS, after_ns);
	request->resolution_ns = time_option(args, 'R', "the resolution", MIN_RESOLUTION_NS,
					     SCOPE_MAX_RESOLUTION_NS, 0);
	scope->wait_ns = time_option(args, 'w', "the wait", NS_PER_MS, 1000000 * NS_PER_S, NEVER);
	scope->before_ns = time_option(args, 'b', "the time before", 0, SCOPE_MAX_DURATION_NS,
				       on_error ? DEFAULT_DURATION_NS :
				       MIN(request->duration_ns, DEFAULT_DURATION_NS) / MARGIN_DIV);
	if (request->trigger == SCOPE_TRIGGER_AT_ONCE)
		scope->before_ns = 0;
}

/* Starts a shell command with its output on standard error, apart from the drawing or JSON. */
static pid_t start_command(const char *command)
{
	char *const argv[] = { "/bin/sh", "-c", (char *)command, NULL };
	posix_spawn_file_actions_t actions;
	pid_t pid;
	int error;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
	error = posix_spawn(&pid, argv[0], &actions, NULL, argv, environ);
	posix_spawn_file_actions_destroy(&actions);
	if (error)
		fail_errno(argv[0], error);

	return pid;
}

/*
 * Waits until the duration has passed after the trigger, the --wait time has passed without a
 * trigger, or @child has exited. A signal or a hang-up of the device also ends the wait.
 */
static void wait_for_capture(const struct scope *scope, pid_t child)
{
	struct pollfd fds[] = {
		{ .fd = scope->fd, .events = POLLIN },
		{ .fd = child ? syscall(SYS_pidfd_open, child, 0) : -1, .events = POLLIN },
	};
	uint64_t wait_end = scope->wait_ns == NEVER ? NEVER : now_ns() + scope->wait_ns;
	uint64_t end = NEVER, now;

	while (!interrupted) {
		now = now_ns();
		if (now >= MIN(end, wait_end))
			break;
		if (poll(fds, ARRAY_SIZE(fds),
			 MIN((MIN(end, wait_end) - now) / NS_PER_MS + 1, INT_MAX)) <= 0)
			continue;
		if (fds[0].revents & POLLHUP)
			break;

		if (fds[0].revents) {
			fds[0].events = 0;
			wait_end = NEVER;
			end = MIN(end, now_ns() + scope->request.duration_ns);
		}
		if (fds[1].revents) {
			fds[1].fd = -1;
			end = MIN(end, now_ns() + AFTER_COMMAND_NS);
		}
	}
}

static void fetch_capture(struct scope *scope)
{
	const struct scope_ioc_start *request = &scope->request;
	__u64 *records = resize_array(NULL, request->count * request->depth, sizeof(*records));
	struct scope_ioc_stop stop = { .records = (uintptr_t)records };
	struct capture *capture = &scope->capture;
	uint64_t from;
	unsigned int i;

	if (ioctl(scope->fd, SCOPE_IOC_STOP, &stop))
		scope_fail(errno);

	/* If the trigger never came, show the end of the recording instead. */
	if (stop.flags & SCOPE_TRIGGERED) {
		from = stop.trigger_ns - MIN(stop.trigger_ns, scope->before_ns);
		capture->trigger_ns = stop.trigger_ns - from;
	} else {
		from = stop.end_ns - MIN(stop.end_ns, DEFAULT_DURATION_NS);
	}

	capture->length_ns = stop.end_ns - from;
	capture->resolution_ns = request->resolution_ns;
	capture->samples_per_second = stop.samples_per_second;
	capture->flags = stop.flags;
	for (i = 0; i < request->count; i++)
		trace_from_records(&capture->traces[i], records + i * request->depth,
				   stop.counts[i], from, stop.end_ns);
	free(records);
}

static void print_summary(FILE *to, const struct capture *capture)
{
	char length[TIME_TEXT_SIZE], time[TIME_TEXT_SIZE];
	const struct trace *trace;

	fprintf(to, "Recorded %s, with a resolution of %s", format_time(length, capture->length_ns),
		format_time(time, capture->resolution_ns));
	if (capture->flags & SCOPE_POLLED)
		fprintf(to, ", at %.2f million samples a second.\n",
			capture->samples_per_second / 1e6);
	else
		fputs(", without a spare CPU.\n", to);

	for (trace = capture->traces; trace < capture->traces + capture->count; trace++) {
		fprintf(to, "%s: %zu edges; ", trace->name, trace->edges);
		if (trace->gaps)
			fprintf(to, "not seen for %s, in %zu stretch%s\n",
				format_time(time, trace->unseen_ns), trace->gaps,
				trace->gaps == 1 ? "" : "es");
		else
			fputs("seen throughout\n", to);
	}
}

static void json_trace(const struct capture *capture, const struct trace *trace)
{
	size_t i;

	json_object(NULL);
	json_string("name", trace->name);
	json_number("first_level", trace->changes->level);
	json_array("edges_ns");
	for (i = 1; i < trace->count; i++)
		if (trace->changes[i].level != trace->changes[i - 1].level)
			json_number(NULL, trace->changes[i].time);
	json_end();
	json_array("unseen_ns");
	for (i = 0; i < trace->count; i++) {
		if (trace->changes[i].seen)
			continue;

		json_array(NULL);
		json_number(NULL, trace->changes[i].time);
		json_number(NULL, change_end(capture, trace, i));
		json_end();
	}
	json_end();
	json_end();
}

static void json_capture(const struct capture *capture)
{
	unsigned int i;

	json_object(NULL);
	json_string("backend", capture->flags & SCOPE_POLLED ? "poll" : "edge");
	json_number("samples_per_second", capture->samples_per_second);
	json_number("resolution_ns", capture->resolution_ns);
	json_number("length_ns", capture->length_ns);
	json_bool("triggered", capture->flags & SCOPE_TRIGGERED);
	json_number("trigger_ns", capture->trigger_ns);
	json_bool("ended_early", capture->flags & (SCOPE_FULL | SCOPE_CUT_SHORT));
	json_array("pins");
	for (i = 0; i < capture->count; i++)
		json_trace(capture, &capture->traces[i]);
	json_end();
	json_end();
}

static void output_capture(const struct capture *capture, const struct args *args,
			   uint64_t column_ns)
{
	const char *output = args->option['o'];

	if (output)
		write_vcd(capture, output);

	if (output && !strcmp(output, "-")) {
		print_summary(stderr, capture);
	} else if (args->option['j']) {
		json_capture(capture);
	} else {
		draw_capture(capture, column_ns);
		print_summary(stdout, capture);
	}
	flush_stdout();

	if (capture->flags & SCOPE_FULL)
		warnx("the capture ended early, for want of room; raise --depth");
	if (capture->flags & SCOPE_CUT_SHORT)
		warnx("the capture ended early, as a driver left or the machine slept; try again");
	if (!(capture->flags & SCOPE_TRIGGERED))
		errx(EXIT_FAULT, "the trigger did not come, so this is the end of the wait");
}

static void run_scope(const struct args *args)
{
	uint64_t column_ns = time_option(args, 's', "the scale", 10, NS_PER_S, 0);
	struct scope scope = { .request.depth = DEFAULT_DEPTH, .command = args->option['r'] };
	struct bus_list list;
	pid_t child = 0;
	int i;

	find_buses(&list);
	for (i = 0; i < args->count; i++)
		add_operand(&scope, &list, args->operands[i]);
	parse_trigger(&scope, args->option['t'] ?: "none");
	parse_times(&scope, args);
	if (args->option['D'])
		scope.request.depth = parse_number("the depth", args->option['D'], SCOPE_MIN_DEPTH,
						   SCOPE_MAX_DEPTH);
	if (args->option['o'] && !strcmp(args->option['o'], "-") && args->option['j'])
		errx(EXIT_USAGE, "standard output cannot take both VCD and JSON; name a file");
	if (args->option['o'])
		check_replaceable(args->option['o']);

	scope.fd = scope_open();
	catch_interrupts();
	if (ioctl(scope.fd, SCOPE_IOC_START, &scope.request))
		scope_fail(errno);

	if (scope.command)
		child = start_command(scope.command);
	else if (scope.request.trigger != SCOPE_TRIGGER_AT_ONCE && isatty(STDERR_FILENO))
		fputs("Waiting for the trigger. Ctrl-C gives up.\n", stderr);
	wait_for_capture(&scope, child);
	fetch_capture(&scope);
	if (child)
		waitpid(child, NULL, 0);

	output_capture(&scope.capture, args, column_ns);
}

static const struct option options[] = {
	{ "trigger", required_argument, NULL, 't' },
	{ "duration", required_argument, NULL, 'd' },
	{ "before", required_argument, NULL, 'b' },
	{ "wait", required_argument, NULL, 'w' },
	{ "run", required_argument, NULL, 'r' },
	{ "output", required_argument, NULL, 'o' },
	{ "scale", required_argument, NULL, 's' },
	{ "resolution", required_argument, NULL, 'R' },
	{ "depth", required_argument, NULL, 'D' },
	JSON_OPTION, HELP_OPTION, { }
};

const struct verb scope_verb = {
	.name = "scope",
	.syntax = "[OPTION]... PIN|BUS...",
	.options = ":hjt:d:b:w:r:o:s:R:D:",
	.min_operands = 1,
	.max_operands = INT_MAX,
	.run = run_scope,
	.long_options = options,
	.help =
	"Records up to 8 pins, free ones or those of our buses, and draws them. It drives none.\n"
	"Any stretch that it did not see is marked. PIN is a GPIO's number or name, or CHIP:LINE.\n"
	"\n"
	"  -t, --trigger WHEN     rising, falling or edge, of any pin or as in rising:sck;\n"
	"                         error, for a bus's next one; or none, the default\n"
	"  -d, --duration TIME    after the trigger; 100ms by default, or 10ms for error\n"
	"  -b, --before TIME      before it; a tenth of that by default, or 100ms for error\n"
	"  -w, --wait TIME        give up on the trigger after this, and exit with 3\n"
	"  -r, --run COMMAND      run this once the recording has begun, and stop after it\n"
	"  -o, --output FILE      also write VCD, for PulseView and sigrok-cli\n"
	"  -s, --scale TIME       draw everything, with so much time in a column\n"
	"  -R, --resolution TIME  mark any longer time between two samples as not seen\n"
	"  -D, --depth N          keep up to N changes of each pin; 131072 by default\n"
	"  -j, --json             print JSON in place of the drawing\n"
};
