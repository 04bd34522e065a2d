// SPDX-License-Identifier: GPL-2.0-only
/*
 * Utilities for files, retries, random numbers and error reports.
 */

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "teardown.h"

#define STEP_LIMIT_S	120
/* The pause doubles with each retry, so all pauses together take 16 s. */
#define FIRST_PAUSE_US	500
#define PAUSES		15

static char step[160];

/* Names the next step in the kernel's log, ahead of any warning, and starts the step's timeout. */
void begin_step(const char *format, ...)
{
	char line[sizeof(step) + 16];
	va_list args;

	va_start(args, format);
	vsnprintf(step, sizeof(step), format, args);
	va_end(args);

	snprintf(line, sizeof(line), "<6>teardown: %s\n", step);
	write_file("/dev/kmsg", line);
	alarm(STEP_LIMIT_S);
}

void fail(const char *format, ...)
{
	va_list args;

	fprintf(stderr, "teardown: %s: ", step);
	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputc('\n', stderr);
	exit(EXIT_FAILURE);
}

unsigned int random_below(unsigned int limit)
{
	return random() % limit;
}

/* Sleeps before a retry, twice as long each time. Returns false if no retries are left. */
bool retry_backoff(unsigned int *tries)
{
	if (*tries == PAUSES)
		return false;

	usleep(FIRST_PAUSE_US << (*tries)++);

	return true;
}

void move_to_any_cpu(void)
{
	static long count;
	cpu_set_t cpus;

	if (!count)
		count = sysconf(_SC_NPROCESSORS_ONLN);
	CPU_ZERO(&cpus);
	CPU_SET(random_below(count), &cpus);
	if (sched_setaffinity(0, sizeof(cpus), &cpus))
		fail("cannot change CPUs: %m");
}

/* Returns the first path that matches, or NULL. The string is valid until the next call. */
const char *find_path(const char *pattern, const char *suffix)
{
	static char path[PATH_MAX];
	glob_t matches;

	snprintf(path, sizeof(path), "%s%s", pattern, suffix);
	if (glob(path, 0, NULL, &matches)) {
		errno = ENOENT;
		return NULL;
	}
	snprintf(path, sizeof(path), "%s", matches.gl_pathv[0]);
	globfree(&matches);

	return path;
}

int write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);
	int ret = fd < 0 ? fd : write(fd, text, strlen(text));

	if (fd >= 0)
		close(fd);

	return ret;
}

void must_write_file(const char *path, const char *text)
{
	if (write_file(path, text) < 0)
		fail("cannot write %s to %s: %m", text, path);
}

/* Returns a file's text. The string is valid until the next call. */
const char *read_file(const char *path)
{
	static char text[2048];
	int fd = open(path, O_RDONLY);
	ssize_t len = fd < 0 ? fd : read(fd, text, sizeof(text) - 1);

	if (len < 0)
		fail("cannot read %s: %m", path);
	close(fd);
	text[len] = '\0';

	return text;
}
