/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of fewwire-try.
 */
#ifndef TRY_H
#define TRY_H

#include "../common/common.h"

#define TRY_ROOT	"/sys/devices/fewwire-try"

/*
 * An overlay parameter, @word, that is also accepted for @bus. It translates to one of three
 * things: a module @option, an @other_bus type, or a UNI/O chip at @address.
 */
struct alias {
	const char *bus;
	const char *word;
	const char *option;
	const char *other_bus;
	const char *address;
};

/* alias.c */
const struct alias *find_alias(const char *bus, const char *word);

/* add.c */
void try_add(const struct args *args);

/* buses.c */
void finish_bus(const char *request, const struct alias *const *parts);
void try_list(const struct args *args);
void try_remove(const struct args *args);

/* kernel.c */
void load_try_module(void);
int write_request(const char *path, const char *text);

#endif /* TRY_H */
