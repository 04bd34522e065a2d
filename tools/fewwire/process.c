// SPDX-License-Identifier: GPL-2.0-only
/*
 * Signals, questions to the user, and child processes.
 */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fewwire.h"

atomic_int interrupted;

static void note_interrupt(int signal)
{
	interrupted = signal;
}

/* Makes SIGINT and SIGTERM set "interrupted". The same signal a second time ends the program. */
void catch_interrupts(void)
{
	const struct sigaction action = { .sa_handler = note_interrupt, .sa_flags = SA_RESETHAND };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}

/* Asks a yes/no question. At EOF it exits, and suggests @option, which answers yes. */
bool confirm(const char *question, const char *option)
{
	char answer[16];

	fprintf(stderr, "%s [y/N] ", question);
	if (!fgets(answer, sizeof(answer), stdin)) {
		fputc('\n', stderr);
		errx(EXIT_USAGE, "nobody has answered, so nothing was done; %s says yes", option);
	}
	answer[strcspn(answer, "\r\n")] = '\0';

	return !strcasecmp(answer, "y") || !strcasecmp(answer, "yes");
}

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
