// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sends requests to the virtual board's files in debugfs.
 */

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "simctl.h"

#define BOARD_DIR	"/sys/kernel/debug/" SIM_DEBUGFS

/* Open the board's file @name. Return a descriptor, or -errno with a message in @reply. */
int board_open(const char *name, int flags, struct reply *reply)
{
	char path[sizeof(BOARD_DIR) + SIM_NAME_MAX];
	int fd, error;

	snprintf(path, sizeof(path), BOARD_DIR "/%s", name);
	fd = open(path, flags);
	if (fd >= 0)
		return fd;

	error = errno;
	snprintf(reply->text, sizeof(reply->text), "%s: %s%s", path, strerror(error),
		 error == ENOENT ? "; simctl needs the virtual board, and debugfs mounted" : "");

	return -error;
}

/*
 * Write @request to the board's file @name, and read the answer into @reply without its final
 * newline. Return 0, or a negative errno with a message in @reply.
 */
int board_request(const char *name, const void *request, size_t size, struct reply *reply)
{
	int fd = board_open(name, O_RDWR, reply);
	int error = 0;
	ssize_t len;

	if (fd < 0)
		return fd;

	if (write(fd, request, size) < 0)
		error = errno;
	len = read(fd, reply->text, sizeof(reply->text) - 1);
	if (len < 0) {
		error = error ?: errno;
		len = 0;
	}
	close(fd);

	if (len && reply->text[len - 1] == '\n')
		len--;
	reply->text[len] = '\0';
	if (error && !len)
		snprintf(reply->text, sizeof(reply->text), "%s", strerror(error));

	return -error;
}
