// SPDX-License-Identifier: GPL-2.0-only
/*
 * sim-pins STEP...
 *
 * Drives and reads the virtual board's GPIO lines by name, and holds them until it exits. Each step
 * is two words, and prints lines of the form "STEP TIME_NS LENGTH_NS VALUE":
 *
 *	low|high|release|read LINE	makes the access; VALUE is the level for "read"
 *	rising|falling|both LINE	starts to record those edges
 *	events LINE			prints each recorded edge, with the level after it
 *	spin NS				busy-waits, and prints each interruption
 *	sh COMMAND			runs the shell command, which must succeed
 */

#include <err.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include <linux/gpio.h>

#define LINES		64
#define EVENTS_MAX	1024
#define GAPS_MAX	4096
/* A gap this long exceeds both one pass of the busy loop and a bare timer interrupt. */
#define GAP_MIN_NS	4000

#define RISING		(GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_EDGE_RISING)
#define FALLING		(GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_EDGE_FALLING)

static const struct {
	const char *name;
	__u64 flags;
	__u64 level;
} modes[] = {
	{ "low", GPIO_V2_LINE_FLAG_OUTPUT, 0 },
	{ "high", GPIO_V2_LINE_FLAG_OUTPUT, 1 },
	{ "release", GPIO_V2_LINE_FLAG_INPUT, 0 },
	{ "rising", RISING, 0 },
	{ "falling", FALLING, 0 },
	{ "both", RISING | FALLING, 0 },
	{ }
};

static struct {
	char name[GPIO_MAX_NAME_SIZE];
	int fd;
} lines[LINES];

static int chip;

static long long now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);

	return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static void report(const char *step, long long start, long long end, int value)
{
	printf("%s %lld %lld %d\n", step, start, end - start, value);
}

static void open_chip(void)
{
	struct gpiochip_info info;
	glob_t found = { };
	size_t i;

	glob("/dev/gpiochip*", 0, NULL, &found);
	for (i = 0; i < found.gl_pathc; i++) {
		chip = open(found.gl_pathv[i], O_RDWR | O_CLOEXEC);
		if (!ioctl(chip, GPIO_GET_CHIPINFO_IOCTL, &info) &&
		    !strcmp(info.label, "fewwire-sim"))
			break;
		close(chip);
	}
	if (i == found.gl_pathc)
		errx(1, "no virtual board");
	globfree(&found);

	for (i = 0; i < LINES; i++) {
		struct gpio_v2_line_info line = { .offset = i };

		if (!ioctl(chip, GPIO_V2_GET_LINEINFO_IOCTL, &line))
			memcpy(lines[i].name, line.name, sizeof(line.name));
	}
}

/* Requests a line on first use. No direction is set, so the request does not access the pin. */
static int line_fd(const char *name)
{
	struct gpio_v2_line_request request = { .num_lines = 1, .event_buffer_size = EVENTS_MAX };
	unsigned int i;

	for (i = 0; strcmp(lines[i].name, name); i++)
		if (i == LINES - 1)
			errx(1, "no line is called %s", name);

	if (!lines[i].fd) {
		request.offsets[0] = i;
		if (ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &request) ||
		    fcntl(request.fd, F_SETFL, O_NONBLOCK))
			err(1, "%s", name);
		lines[i].fd = request.fd;
	}

	return lines[i].fd;
}

static void configure(const char *step, const char *name)
{
	struct gpio_v2_line_config config = { .num_attrs = 1 };
	int i, fd = line_fd(name);
	long long start;

	for (i = 0; modes[i].name && strcmp(modes[i].name, step); i++)
		;
	if (!modes[i].name)
		errx(2, "no step is called %s", step);

	config.flags = modes[i].flags;
	config.attrs[0].attr.id = GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES;
	config.attrs[0].attr.values = modes[i].level;
	config.attrs[0].mask = 1;

	start = now();
	if (ioctl(fd, GPIO_V2_LINE_SET_CONFIG_IOCTL, &config))
		err(1, "%s %s", step, name);
	report(step, start, now(), 0);
}

static void read_level(const char *name)
{
	struct gpio_v2_line_values values = { .mask = 1 };
	int fd = line_fd(name);
	long long start = now();

	if (ioctl(fd, GPIO_V2_LINE_GET_VALUES_IOCTL, &values))
		err(1, "read %s", name);
	report("read", start, now(), values.bits);
}

static void read_events(const char *name)
{
	struct gpio_v2_line_event event;
	int fd = line_fd(name);

	/* Give the kernel's interrupt thread time to queue the events. */
	usleep(1000);
	while (read(fd, &event, sizeof(event)) == sizeof(event))
		report("events", event.timestamp_ns, event.timestamp_ns,
		       event.id == GPIO_V2_LINE_EVENT_RISING_EDGE);
}

static void spin(long long ns)
{
	static long long gaps[GAPS_MAX][2];
	long long time, last = now(), end = last + ns;
	unsigned int i, count = 0;

	for (; last < end; last = time) {
		time = now();
		if (time - last >= GAP_MIN_NS && count < GAPS_MAX) {
			gaps[count][0] = last;
			gaps[count++][1] = time;
			/* The page fault of a first store is not an interruption. */
			time = now();
		}
	}
	for (i = 0; i < count; i++)
		report("spin", gaps[i][0], gaps[i][1], 0);
}

static void shell(const char *command)
{
	long long start = now();

	if (system(command))
		errx(1, "failed: %s", command);
	report("sh", start, now(), 0);
}

int main(int argc, char **argv)
{
	static char output[1 << 18];
	int i;

	if (argc % 2 == 0)
		errx(2, "each step is two words");

	/* Buffer all output, because a write to the host between steps takes an unknown time. */
	setvbuf(stdout, output, _IOFBF, sizeof(output));
	open_chip();

	for (i = 1; i < argc; i += 2) {
		if (!strcmp(argv[i], "read"))
			read_level(argv[i + 1]);
		else if (!strcmp(argv[i], "events"))
			read_events(argv[i + 1]);
		else if (!strcmp(argv[i], "spin"))
			spin(atoll(argv[i + 1]));
		else if (!strcmp(argv[i], "sh"))
			shell(argv[i + 1]);
		else
			configure(argv[i], argv[i + 1]);
	}

	return 0;
}
