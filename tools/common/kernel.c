// SPDX-License-Identifier: GPL-2.0-only
/*
 * Loads modules, and reads the kernel's log.
 */

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common.h"

/* Runs modprobe on a module name or alias. Returns true if modprobe succeeded. */
bool request_module(const char *name)
{
	char *const argv[] = { "/sbin/modprobe", "-q", (char *)name, NULL };
	int status;
	pid_t pid;

	return !posix_spawn(&pid, argv[0], NULL, NULL, argv, environ) &&
	       waitpid(pid, &status, 0) == pid && !status;
}

/* Opens the kernel log, at its end if @only_new. Returns the descriptor, or -1 on an error. */
int kernel_log_open(bool only_new)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (log >= 0 && only_new)
		lseek(log, 0, SEEK_END);

	return log;
}

/*
 * Reads the next record into @record. Returns its message, or NULL if there is none. A record has
 * the form "FIELDS;MESSAGE", and any continuation lines are dropped.
 */
const char *kernel_log_next(int log, char record[LOG_RECORD_SIZE])
{
	ssize_t len;

	/* EPIPE only means that older messages have been overwritten. */
	do {
		len = read(log, record, LOG_RECORD_SIZE - 1);
	} while (len < 0 && errno == EPIPE);
	if (len <= 0)
		return NULL;

	record[len] = '\0';
	record[strcspn(record, "\n")] = '\0';

	return strchr(record, ';') ? strchr(record, ';') + 1 : record;
}
