// SPDX-License-Identifier: GPL-2.0-only
/*
 * Loads the fewwire-try module, and writes requests to it.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "try.h"

void load_try_module(void)
{
	if (!access(TRY_ROOT, F_OK))
		return;

	request_module("fewwire-try");
	if (access(TRY_ROOT, F_OK))
		errx(EXIT_FAILURE,
		     "cannot load the module; install it, and run as root; or see fewwire doctor");
}

static void relay_log(int log)
{
	char record[LOG_RECORD_SIZE];
	const char *text;

	while ((text = kernel_log_next(log, record)))
		fprintf(stderr, "kernel: %s\n", text);
}

/*
 * Writes @text to a sysfs file of the module. An errno says little about a rejected request, so
 * whatever the kernel logs meanwhile is copied to standard error. Returns 0 or a positive errno.
 */
int write_request(const char *path, const char *text)
{
	int log = kernel_log_open(true), fd = open(path, O_WRONLY), error;

	if (fd < 0 && errno == EACCES)
		errx(EXIT_FAILURE, "not allowed; run as root");
	if (fd < 0)
		err(EXIT_FAILURE, "%s", path);

	error = write(fd, text, strlen(text)) < 0 ? errno : 0;
	close(fd);

	if (log >= 0) {
		relay_log(log);
		close(log);
	} else if (error) {
		warnx("the reason is in the kernel's log");
	}

	return error;
}
