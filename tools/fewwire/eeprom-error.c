// SPDX-License-Identifier: GPL-2.0-only
/*
 * Error messages for the errno values of an EEPROM.
 */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "eeprom.h"

/* Reports that @action failed with the positive errno @error, and exits. */
void eeprom_fail(const struct eeprom *eeprom, const char *action, int error)
{
	const char *text = explain_bus_error(eeprom->bus, error);

	if (error == EROFS)
		text = "that part of the chip is protected; see fewwire eeprom protect";
	else if (error == EIO)
		text = "the chip does not hold what was written; check its supply, or replace it";
	else if (error == EPERM && path_exists("%s/unlock_one_time_memory", eeprom->path))
		text = "the chip is set read-only, or needs a 1 in its file unlock_one_time_memory";
	else if (error == EOPNOTSUPP && eeprom->bus->type == &onewire_type)
		text = "an EPROM is programmed at 12 V, which this controller cannot switch";
	else if (error == ENOTUNIQ)
		text = "an EPROM is programmed at 12 V; take all other chips off the wire";
	else if (error == EPERM && eeprom->bus->type != &unio_type)
		text = "the chip is set read-only; see fewwire eeprom protect";
	else if (error == EACCES && !geteuid())
		text = "the chip is declared read-only; enable the bus without that option";

	errx(EXIT_FAILURE, "%s%s: %s: %s", eeprom->show_progress ? "\n" : "", eeprom->name, action,
	     text);
}
