/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Runs parts of a command under libFuzzer. err() and errx() end only the current input. The command
 * cannot access the host's files, because it is compiled with its main function, open(), fopen(),
 * glob() and globfree() renamed. Stubs in harness.c replace the last four.
 */
#ifndef FUZZ_HARNESS_H
#define FUZZ_HARNESS_H

#include <stdbool.h>
#include <stddef.h>

int command_main(const char *name, int argc, char **argv);
int libfuzzer_entry(const unsigned char *data, size_t size) __asm__("LLVMFuzzerTestOneInput");

/* Each harness defines this. Returns whether the input was accepted. A NUL follows @text. */
bool fuzz_one(char *text, size_t size);

/* Calls @step. Returns false if it failed with err() or errx(). */
bool try_step(void (*step)(void *context), void *context);
/* Calls @step, which must not fail, and returns what it printed. The caller frees the string. */
char *printed_by(void (*step)(void *context), void *context);

/* Sets the contents of standard input, and of every file that fopen() is asked for. */
void set_file(char *contents, size_t size);

/* Set when the command tries to open a device, which shows that it accepted its arguments. */
extern bool reached_device;

#endif /* FUZZ_HARNESS_H */
