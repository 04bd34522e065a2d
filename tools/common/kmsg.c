// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads the kernel log from /dev/kmsg.
 */

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "common.h"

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
