// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads a bus's counters and its "wiring" attribute from sysfs.
 */

#include <string.h>

#include "buses.h"

/* The bitbang engine's error counters, relative to the controller's directory. */
static const struct counter engine_errors[] = {
	{ "failed_attempts", "statistics/failed_attempts" },
	{ "missed_deadlines", "statistics/missed_deadlines" },
	{ "wiring_faults", "statistics/wiring_faults" },
	{ }
};

static size_t add_counts(struct count *counts, size_t count, const struct counter *counter,
			 const char *folder)
{
	for (; counter && counter->name && count < MAX_COUNTS; counter++)
		if (path_exists("%s/%s", folder, counter->file))
			counts[count++] = (struct count){
				.name = counter->name,
				.value = read_number("%s/%s", folder, counter->file),
			};

	return count;
}

size_t count_errors(const struct active_bus *bus, struct count counts[MAX_COUNTS])
{
	size_t count = add_counts(counts, 0, engine_errors, bus->controller);

	return add_counts(counts, count, bus->type->errors, bus->path);
}

/* Returns the number of transfers, both sent and received. */
unsigned long long count_transfers(const struct active_bus *bus)
{
	unsigned long long count = 0;

	if (bus->pin_count)
		count = read_number("%s/statistics/transfers", bus->controller);
	if (bus->type->received)
		count += read_number("%s/%s", bus->path, bus->type->received);

	return count;
}

/* Formats the nonzero counters, as in "2 failed attempts, 1 missed deadline". May store "". */
void describe_errors(const struct active_bus *bus, char text[TEXT_SIZE])
{
	struct count counts[MAX_COUNTS];
	size_t count = count_errors(bus, counts), i;
	char *underscore;

	*text = '\0';
	for (i = 0; i < count; i++) {
		int name_len = strlen(counts[i].name);
		size_t len = strlen(text);

		/* Drop the plural's "s". */
		if (counts[i].value == 1)
			name_len--;

		if (counts[i].value)
			set_text(text + len, TEXT_SIZE - len, "%s%llu %.*s", len ? ", " : "",
				 counts[i].value, name_len, counts[i].name);
	}

	while ((underscore = strchr(text, '_')))
		*underscore = ' ';
}

/* Stores the controller's wiring fault in @text, or "". Returns true if there is a fault. */
bool read_wiring_fault(const struct active_bus *bus, char text[TEXT_SIZE])
{
	read_text(text, TEXT_SIZE, "%s/wiring", bus->controller);
	if (!strcmp(text, "ok"))
		*text = '\0';

	return *text;
}
