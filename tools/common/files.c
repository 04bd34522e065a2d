// SPDX-License-Identifier: GPL-2.0-only
/*
 * Access to small files, such as sysfs attributes. Paths are printf() formats.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common.h"

/*
 * Reads as much of a file as fits in @text, and strips a trailing newline. Returns the length, or
 * a negative errno with @text empty.
 */
int read_text(char *text, size_t size, const char *path_format, ...)
{
	char path[PATH_MAX];
	ssize_t len;
	int fd;
	va_list args;

	va_start(args, path_format);
	vsnprintf(path, sizeof(path), path_format, args);
	va_end(args);

	*text = '\0';
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return -errno;

	len = read(fd, text, size - 1);
	if (len < 0)
		len = -errno;
	close(fd);

	if (len > 0 && text[len - 1] == '\n')
		len--;
	text[len < 0 ? 0 : len] = '\0';

	return len;
}

/* Returns the number in a file, or 0 if the file is unreadable or holds no number. */
unsigned long long read_number(const char *path_format, ...)
{
	char path[PATH_MAX], text[32];
	va_list args;

	va_start(args, path_format);
	vsnprintf(path, sizeof(path), path_format, args);
	va_end(args);
	read_text(text, sizeof(text), "%s", path);

	return strtoull(text, NULL, 0);
}

/* Writes @text to an existing file. Returns 0 or a negative errno. */
int write_text(const char *text, const char *path_format, ...)
{
	char path[PATH_MAX];
	int fd, ret;
	va_list args;

	va_start(args, path_format);
	vsnprintf(path, sizeof(path), path_format, args);
	va_end(args);
	fd = open(path, O_WRONLY | O_CLOEXEC);
	if (fd < 0)
		return -errno;

	ret = write(fd, text, strlen(text)) < 0 ? -errno : 0;
	close(fd);

	return ret;
}

bool path_exists(const char *path_format, ...)
{
	char path[PATH_MAX];
	va_list args;

	va_start(args, path_format);
	vsnprintf(path, sizeof(path), path_format, args);
	va_end(args);

	return !access(path, F_OK);
}

/* Returns true if the path resolves to a file whose last component is @name. */
bool links_to(const char *name, const char *path_format, ...)
{
	char path[PATH_MAX], target[PATH_MAX];
	va_list args;

	va_start(args, path_format);
	vsnprintf(path, sizeof(path), path_format, args);
	va_end(args);

	return realpath(path, target) && !strcmp(basename(target), name);
}

/*
 * Runs glob() with brace expansion, and returns the number of matches. The caller must call
 * globfree() even if there are none.
 */
size_t find_paths(glob_t *found, const char *pattern_format, ...)
{
	char pattern[PATH_MAX];
	va_list args;

	va_start(args, pattern_format);
	vsnprintf(pattern, sizeof(pattern), pattern_format, args);
	va_end(args);
	*found = (glob_t){ };
	glob(pattern, GLOB_BRACE, NULL, found);

	return found->gl_pathc;
}

/* Stores the first match, or "", in @path. Returns the number of matches. */
size_t find_path(char path[PATH_MAX], const char *pattern_format, ...)
{
	char pattern[PATH_MAX];
	glob_t found;
	size_t count;
	va_list args;

	va_start(args, pattern_format);
	vsnprintf(pattern, sizeof(pattern), pattern_format, args);
	va_end(args);
	count = find_paths(&found, "%s", pattern);
	snprintf(path, PATH_MAX, "%s", count ? found.gl_pathv[0] : "");
	globfree(&found);

	return count;
}
