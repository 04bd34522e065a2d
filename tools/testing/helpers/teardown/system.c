// SPDX-License-Identifier: GPL-2.0-only
/*
 * Files, waiting, chance and reports.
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
/* Doubling from the first pause, these come to 16 s. */
#define FIRST_PAUSE_US	500
#define PAUSES		15

static char step[160];

/* Begin a step. Its name goes into the kernel's log, before any warning that it causes. */
void announce(const char *format, ...)
{
	char line[sizeof(step) + 16];
	va_list args;

	va_start(args, format);
	vsnprintf(step, sizeof(step), format, args);
	va_end(args);

	snprintf(line, sizeof(line), "<6>teardown: %s\n", step);
	put("/dev/kmsg", line);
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

unsigned int below(unsigned int limit)
{
	return random() % limit;
}

/* Pause before another try, or say that there have been enough. */
bool patient(unsigned int *tries)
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
	CPU_SET(below(count), &cpus);
	if (sched_setaffinity(0, sizeof(cpus), &cpus))
		fail("cannot change CPUs: %m");
}

/* The first match, which holds until the next call, or NULL. */
const char *find(const char *pattern, const char *suffix)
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

int put(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);
	int ret = fd < 0 ? fd : write(fd, text, strlen(text));

	if (fd >= 0)
		close(fd);

	return ret;
}

void must_put(const char *path, const char *text)
{
	if (put(path, text) < 0)
		fail("cannot write %s to %s: %m", text, path);
}

/* A file's text, which holds until the next call. */
const char *get(const char *path)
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
