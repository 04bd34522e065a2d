/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Declarations shared by the files of the "eeprom" verb.
 */
#ifndef EEPROM_H
#define EEPROM_H

#include "buses.h"

/* All supported chips with write protection protect whole quarters of their memory. */
#define QUARTERS	4

struct eeprom {
	const struct active_bus *bus;
	const char *name;
	/* The device's sysfs directory. */
	const char *path;
	size_t size;
	/* Set for a UNI/O chip whose part name has not been declared. */
	bool size_is_guess;
	/* Draw a progress bar on standard error. */
	bool show_progress;
};

/* eeprom-error.c */
__attribute__((noreturn))
void eeprom_fail(const struct eeprom *eeprom, const char *action, int error);

/* eeprom-protect.c: these exit on a failure. */
unsigned int eeprom_protected_quarters(const struct eeprom *eeprom);
void eeprom_protect(const struct eeprom *eeprom, const struct args *args, const char *level);

#endif /* EEPROM_H */
