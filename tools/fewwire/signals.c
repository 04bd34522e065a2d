// SPDX-License-Identifier: GPL-2.0-only
/*
 * Lets a long-running verb stop cleanly on a signal.
 */

#include <signal.h>
#include <stddef.h>

#include "fewwire.h"

atomic_int interrupted;

static void handle_signal(int signal)
{
	interrupted = signal;
}

/* Makes SIGINT and SIGTERM set "interrupted". The same signal a second time ends the program. */
void catch_interrupts(void)
{
	const struct sigaction action = { .sa_handler = handle_signal, .sa_flags = SA_RESETHAND };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}
