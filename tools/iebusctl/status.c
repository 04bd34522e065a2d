// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "scan" and "status" verbs: print the status of units, or of the adapter.
 */

#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "iebusctl.h"

static void print_lock(const struct status_reader *reader, __u16 slave)
{
	int low = read_slave_byte(reader, slave, IEBUS_READ_LOCK_LOW);
	int high = low < 0 ? low : read_slave_byte(reader, slave, IEBUS_READ_LOCK_HIGH);

	if (high < 0)
		printf("locked by a master that it did not name");
	else
		printf("locked by %03x", (high & 0xf) << 8 | low);
}

/* Reads and prints a unit's status. Returns 0, or a negative errno with nothing printed. */
static int print_unit(const struct status_reader *reader, __u16 slave)
{
	int byte = read_slave_byte(reader, slave, IEBUS_READ_STATUS);

	if (byte == -ECONNREFUSED) {
		printf("%03x present, but refuses to tell its status\n", slave);
		return 0;
	}
	if (byte < 0)
		return byte;

	printf("%03x status %02x: ", slave, byte);
	printf("%s, ", byte & IEBUS_STATUS_HAS_DATA ? "has data" : "no data");
	printf("%s, ", byte & IEBUS_STATUS_FULL ? "receive buffer in use" : "ready to receive");
	printf("%s, ", byte & IEBUS_STATUS_CAN_SEND ? "can send" : "cannot send");
	printf("up to mode %d, ", byte >> IEBUS_STATUS_MODE_SHIFT);
	if (byte & IEBUS_STATUS_LOCKED)
		print_lock(reader, slave);
	else
		printf("not locked");
	putchar('\n');

	return 0;
}

void iebusctl_scan(const struct args *args)
{
	__u16 first = args->count > 1 ? parse_address(args->operands[1]) : 0;
	__u16 last = args->count > 2 ? parse_address(args->operands[2]) : IEBUS_MAX_ADDRESS;
	bool failed = false;
	struct status_reader reader;
	__u16 slave;
	int ret;

	if (first > last)
		errx(EXIT_USAGE, "FIRST (%03x) comes after LAST (%03x)", first, last);

	status_reader_open(&reader, args->operands[0], args->option['a']);

	for (slave = first; slave <= last; slave++) {
		if (slave == reader.master)
			continue;

		ret = print_unit(&reader, slave);
		flush_stdout();
		if (!ret || ret == -ENXIO)
			continue;

		warn_unit(slave, ret);
		failed = true;
		if (!is_frame_error(ret))
			break;
	}

	if (failed)
		exit(EXIT_FAILURE);
}

static int is_visible(const struct dirent *entry)
{
	return entry->d_name[0] != '.';
}

static void print_counters(const struct adapter *adapter)
{
	char folder[64], path[PATH_MAX], *value;
	struct dirent **entries;
	int count, i;

	snprintf(folder, sizeof(folder), STATISTICS, adapter->bus.number);
	count = scandir(folder, &entries, is_visible, alphasort);
	if (count < 0)
		err(EXIT_FAILURE, "%s", folder);

	for (i = 0; i < count; i++) {
		FILE *file;

		snprintf(path, sizeof(path), "%s/%s", folder, entries[i]->d_name);
		file = fopen(path, "r");
		if (!file || fscanf(file, "%ms", &value) != 1)
			err(EXIT_FAILURE, "%s", path);
		printf("%-19s %s\n", entries[i]->d_name, value);
		fclose(file);
		free(value);
		free(entries[i]);
	}
	free(entries);
}

static void print_adapter(const char *name)
{
	struct adapter adapter;
	const struct iebus_info *info = &adapter.info;
	unsigned int i;

	adapter_open(&adapter, name);

	printf("%-19s %u\n", "mode", info->mode);
	printf("%-19s %u\n", "clock_frequency", info->clock_hz);
	printf("%-19s %s\n", "can_monitor", info->abilities & IEBUS_CAN_MONITOR ? "yes" : "no");
	printf("%-19s %u\n", "max_addresses", info->max_addresses);
	printf("%-19s", "addresses");
	for (i = 0; i < info->count; i++)
		printf(" %03x", info->addresses[i]);
	puts(info->count ? "" : " none");
	print_counters(&adapter);
}

void iebusctl_status(const struct args *args)
{
	struct status_reader reader;
	__u16 slave;
	int ret;

	if (args->count == 1) {
		if (args->option['a'])
			errx(EXIT_USAGE, "-a names the master that asks; add the unit's ADDRESS");
		print_adapter(args->operands[0]);
		return;
	}

	slave = parse_address(args->operands[1]);
	status_reader_open(&reader, args->operands[0], args->option['a']);

	ret = print_unit(&reader, slave);
	if (ret == -ENXIO && adapter_owns(&reader.adapter, slave))
		errx(EXIT_FAILURE, "%03x: the adapter does not answer itself", slave);
	if (ret) {
		warn_unit(slave, ret);
		exit(EXIT_FAILURE);
	}
}
