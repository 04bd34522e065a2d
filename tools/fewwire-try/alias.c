// SPDX-License-Identifier: GPL-2.0-only
/*
 * Translates overlay parameters that the fewwire-try module knows under other names.
 */

#include <ctype.h>
#include <string.h>

#include "try.h"

#define DEVICE_OPTION	"device="

static const struct alias aliases[] = {
	{ "microwire", "93c46", .option = "device=eeprom-93c46" },
	{ "microwire", "93c56", .option = "device=eeprom-93c56" },
	{ "microwire", "93c66", .option = "device=eeprom-93c66" },
	{ "microwire", "93c76", .option = "device=eeprom-93c76" },
	{ "microwire", "93c86", .option = "device=eeprom-93c86" },
	{ "microwire", "x8", .option = "data_size=8" },
	{ "microwire", "x16", .option = "data_size=16" },
	{ "onewire", "w1", .other_bus = "w1" },
	{ "onewire", "ibutton", .option = "search_interval_ms=30" },
	{ "smbus", "i2c", .other_bus = "i2c" },
	{ "unio", "11aa010", .address = "a0" },
	{ "unio", "11lc010", .address = "a0" },
	{ "unio", "11aa020", .address = "a0" },
	{ "unio", "11lc020", .address = "a0" },
	{ "unio", "11aa040", .address = "a0" },
	{ "unio", "11lc040", .address = "a0" },
	{ "unio", "11aa080", .address = "a0" },
	{ "unio", "11lc080", .address = "a0" },
	{ "unio", "11aa160", .address = "a0" },
	{ "unio", "11lc160", .address = "a0" },
	{ "unio", "11aa161", .address = "a1" },
	{ "unio", "11lc161", .address = "a1" },
	{ "unio", "11aa02e48", .address = "a0" },
	{ "unio", "11aa02e64", .address = "a0" },
	{ "unio", "11aa02uid", .address = "a0" },
	{ }
};

/* Returns the alias for @word, or NULL. A part name may have the prefix "device=". */
const struct alias *find_alias(const char *bus, const char *word)
{
	const struct alias *alias;
	size_t prefix = strlen(DEVICE_OPTION);

	if (!strncmp(word, DEVICE_OPTION, prefix) && isdigit((unsigned char)word[prefix]))
		word += prefix;

	for (alias = aliases; alias->bus; alias++)
		if (!strcmp(alias->bus, bus) && !strcasecmp(alias->word, word))
			return alias;

	return NULL;
}
