// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs one of the built-in commands in a child process.
 */

#include <errno.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fewwire.h"

/*
 * Runs a command's main function in a child process, because that function may call exit(). @out
 * and @errors become the child's standard output and error. Returns the exit status.
 */
int run_in_child(int (*verb)(const char *name, int argc, char **argv), char **argv, int out,
		 int errors)
{
	int argc = 0, status;
	pid_t pid;

	while (argv[argc])
		argc++;

	fflush(NULL);
	pid = fork();
	if (pid < 0)
		fail_errno(argv[0], errno);
	if (!pid) {
		dup2(out, STDOUT_FILENO);
		dup2(errors, STDERR_FILENO);
		optind = 0;
		exit(verb(argv[0], argc, argv));
	}

	while (waitpid(pid, &status, 0) < 0)
		if (errno != EINTR)
			fail_errno(argv[0], errno);

	return WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILURE;
}
