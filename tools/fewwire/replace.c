// SPDX-License-Identifier: GPL-2.0-only
/*
 * Whole-file I/O. Files are replaced atomically, so a failure or a power cut leaves the old file.
 */

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fewwire.h"

/*
 * Reads a file, or standard input for "-", and appends a NUL. Reads up to @limit + 1 bytes, so
 * that the caller can detect a file that is too long.
 */
char *load_file(const char *path, size_t limit, size_t *len)
{
	FILE *file = strcmp(path, "-") ? fopen(path, "re") : stdin;
	char *data = resize_array(NULL, limit + 2, 1);

	if (!file)
		fail_errno(path, errno);

	*len = fread(data, 1, limit + 1, file);
	if (ferror(file))
		fail_errno(path, errno);
	data[*len] = '\0';
	fclose(file);

	return data;
}

/* Returns true for "-" and for special files such as pipes, which are written in place. */
static bool is_stream(const char *path)
{
	struct stat st;

	return !strcmp(path, "-") || (!stat(path, &st) && !S_ISREG(st.st_mode));
}

/* Resolves symbolic links, so that a link's target is replaced instead of the link. */
static char *final_path(const char *path)
{
	char *target = realpath(path, NULL);

	if (target)
		return target;

	return format_text("%s", path);
}

/* Exits if @path cannot be written. Call this before work whose result would be lost. */
void check_replaceable(const char *path)
{
	char *folder = final_path(path);
	struct stat st;

	if (!stat(path, &st) && S_ISDIR(st.st_mode))
		fail_errno(path, EISDIR);
	if (!is_stream(path) && (access(dirname(folder), W_OK) ||
				 (access(path, W_OK) && errno != ENOENT)))
		fail_errno(path, errno);
	free(folder);
}

static bool write_all(int fd, const char *data, size_t len)
{
	ssize_t done;

	for (; len; data += done, len -= done) {
		done = write(fd, data, len);
		if (done < 0)
			return false;
	}

	return true;
}

/*
 * Gives @fd the owner and mode of @path, or the default mode if @path is new. Errors are ignored,
 * because a FAT boot partition has neither owners nor modes.
 */
static void copy_attributes(int fd, const char *path)
{
	mode_t mask = umask(0);
	struct stat st;

	umask(mask);
	if (stat(path, &st))
		st.st_mode = 0666 & ~mask;
	else if (fchown(fd, st.st_uid, st.st_gid))
		st.st_mode &= ~(S_ISUID | S_ISGID);
	fchmod(fd, st.st_mode & ALLPERMS);
}

static void replace_regular_file(const char *path, const void *data, size_t len)
{
	char *target = final_path(path), *temporary = format_text("%s.XXXXXX", target);
	int fd = mkostemp(temporary, O_CLOEXEC), error;

	if (fd < 0)
		fail_errno(path, errno);

	copy_attributes(fd, target);
	if (!write_all(fd, data, len) || fsync(fd) || close(fd) || rename(temporary, target)) {
		error = errno;
		unlink(temporary);
		fail_errno(path, error);
	}

	fd = open(dirname(target), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd >= 0) {
		fsync(fd);
		close(fd);
	}
	free(temporary);
	free(target);
}

/* "-" is standard output. */
void replace_file(const char *path, const void *data, size_t len)
{
	int fd;

	if (!is_stream(path)) {
		replace_regular_file(path, data, len);
		return;
	}

	fflush(stdout);
	fd = strcmp(path, "-") ? open(path, O_WRONLY | O_CLOEXEC) : dup(STDOUT_FILENO);
	if (fd < 0 || !write_all(fd, data, len) || close(fd))
		fail_errno(path, errno);
}
