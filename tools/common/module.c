// SPDX-License-Identifier: GPL-2.0-only
/*
 * Loads kernel modules.
 */

#include <spawn.h>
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
