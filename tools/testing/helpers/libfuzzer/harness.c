// SPDX-License-Identifier: GPL-2.0-only
/*
 * libFuzzer's entry point, and stubs that replace C library functions. See harness.h.
 */

#include <assert.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "harness.h"

bool reached_device;

static jmp_buf *error_jump;
static char *file_contents;
static size_t file_size;
static bool stdin_closed = true;
static unsigned long taken, refused;

/* Formats a message and discards it, so that the sanitizer checks the arguments. */
static void check_format(const char *format, va_list args)
{
	char text[256];

	assert(vsnprintf(text, sizeof(text), format, args) > 0);
}

void warnx(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	check_format(format, args);
	va_end(args);
}

void errx(int status, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	check_format(format, args);
	va_end(args);

	assert(status && error_jump);
	longjmp(*error_jump, 1);
}

void err(int status, const char *format, ...) __attribute__((alias("errx")));

int fuzz_open(const char *path, int flags, ...)
{
	reached_device = true;
	errno = ENOENT;

	return -1;
}

FILE *fuzz_fopen(const char *path, const char *mode)
{
	errno = EROFS;

	return *mode == 'r' ? fmemopen(file_contents, file_size, "r") : NULL;
}

int fuzz_glob(const char *pattern, int flags, int (*on_error)(const char *, int), glob_t *found)
{
	static char path[8], *paths[] = { path, NULL };

	memcpy(path, "a/b", sizeof("a/b"));
	*found = (glob_t){ .gl_pathc = 1, .gl_pathv = paths };

	return 0;
}

void fuzz_globfree(glob_t *found)
{
}

static ssize_t read_stdin(void *cookie, char *buffer, size_t size)
{
	size = size < file_size ? size : file_size;
	memcpy(buffer, file_contents, size);
	file_contents += size;
	file_size -= size;

	return size;
}

static int close_stdin(void *cookie)
{
	stdin_closed = true;

	return 0;
}

void set_file(char *contents, size_t size)
{
	cookie_io_functions_t functions = { .read = read_stdin, .close = close_stdin };

	file_contents = contents;
	file_size = size;
	/* A reader that failed has left the old stream open, with input still buffered. */
	if (!stdin_closed)
		fclose(stdin);
	stdin = fopencookie(NULL, "r", functions);
	stdin_closed = false;
}

bool try_step(void (*step)(void *context), void *context)
{
	jmp_buf here;

	error_jump = &here;
	if (setjmp(here)) {
		error_jump = NULL;
		return false;
	}
	step(context);
	error_jump = NULL;

	return true;
}

char *printed_by(void (*step)(void *context), void *context)
{
	FILE *real = stdout;
	size_t size;
	char *text;

	stdout = open_memstream(&text, &size);
	step(context);
	fclose(stdout);
	stdout = real;

	return text;
}

/* Writes the numbers of accepted and rejected inputs to the file "mix". */
static void report_mix(void)
{
	int fd = creat("mix", 0644);

	dprintf(fd, "%lu %lu\n", taken, refused);
	close(fd);
}

int libfuzzer_entry(const unsigned char *data, size_t size)
{
	char *text = calloc(1, size + 1);

	if (!taken && !refused)
		atexit(report_mix);

	memcpy(text, data, size);
	if (fuzz_one(text, size))
		taken++;
	else
		refused++;
	free(text);

	return 0;
}
