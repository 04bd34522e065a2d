// SPDX-License-Identifier: GPL-2.0-only
/*
 * Talks to the module. An error number says little, so what the kernel logs
 * meanwhile is passed on too.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "try.h"

/* A read of /dev/kmsg fails unless the whole record fits. */
#define RECORD_SIZE	8192

/* Returns whether there is such a module or alias, and it is loaded now. */
bool request_module(const char *name)
{
	char *const argv[] = { "/sbin/modprobe", "-q", (char *)name, NULL };
	int status;
	pid_t pid;

	return !posix_spawn(&pid, argv[0], NULL, NULL, argv, environ) &&
	       waitpid(pid, &status, 0) == pid && !status;
}

void load_module(void)
{
	if (!access(TRY_ROOT, F_OK))
		return;

	request_module("fewwire-try");
	if (access(TRY_ROOT, F_OK))
		errx(EXIT_FAILURE, "cannot load the module; install it, and run as root");
}

/* A record is "FIELDS;TEXT", and then further lines. */
static void relay_log(int log)
{
	char record[RECORD_SIZE], *text;
	ssize_t len;

	while ((len = read(log, record, sizeof(record) - 1)) > 0) {
		record[len] = '\0';
		record[strcspn(record, "\n")] = '\0';
		text = strchr(record, ';');
		if (text)
			fprintf(stderr, "kernel: %s\n", text + 1);
	}
}

/* Returns 0 or an error number. */
int tell_kernel(const char *path, const char *text)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK), fd = open(path, O_WRONLY), error;

	if (fd < 0 && errno == EACCES)
		errx(EXIT_FAILURE, "not allowed; run as root");
	if (fd < 0)
		err(EXIT_FAILURE, "%s", path);

	if (log >= 0)
		lseek(log, 0, SEEK_END);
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
