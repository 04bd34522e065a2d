/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The verbs of the fewwire command, and the helpers that they share.
 */
#ifndef FEWWIRE_H
#define FEWWIRE_H

#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>

#include "../common/common.h"

#define JSON_OPTION	{ "json", no_argument, NULL, 'j' }
#define HELP_OPTION	{ "help", no_argument, NULL, 'h' }

/* The verbs, in the order of --help. Each exits on a failure. */
extern const struct verb status_verb, doctor_verb, enable_verb, disable_verb, scan_verb, watch_verb,
	eeprom_verb, scope_verb, selftest_verb, report_verb;

/* error.c: @error is a positive errno. */
const char *explain_errno(int error);
__attribute__((noreturn)) void fail_errno(const char *subject, int error);

/* signals.c */
extern atomic_int interrupted;

void catch_interrupts(void);

/* child.c */
int run_in_child(int (*verb)(const char *name, int argc, char **argv), char **argv, int out,
		 int errors);

/* replace.c: these exit on a failure. */
char *load_file(const char *path, size_t limit, size_t *len);
void check_replaceable(const char *path);
void replace_file(const char *path, const void *data, size_t len);

#endif /* FEWWIRE_H */
