/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations that the files of simctl share.
 */
#ifndef SIMCTL_H
#define SIMCTL_H

#include <stddef.h>

#include <linux/fewwire-sim.h>

#define EXIT_USAGE	2

/* The board's reply as a string. After a failure, it holds the error message. */
struct reply {
	char text[SIM_COMMAND_MAX + 1];
};

/* board.c */
int board_open(const char *name, int flags, struct reply *reply);
int board_request(const char *name, const void *request, size_t size, struct reply *reply);

/* Verbs take the arguments that follow their name, and return an exit status. */
int trace_stop(int argc, char **argv);
int replay(int argc, char **argv);

#endif /* SIMCTL_H */
