// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "eeprom" verb: reads, writes and verifies any device with an "eeprom" file in sysfs.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "eeprom.h"

/* A multiple of every part's page size, and small enough for the progress bar to move. */
#define CHUNK_SIZE	32
#define READ_TRIES	4
#define BAR_COLUMNS	40
#define MAX_IMAGE	1048576

static void show_progress(const struct eeprom *eeprom, const char *step, size_t done)
{
	size_t total = eeprom->size;
	unsigned int i, filled = BAR_COLUMNS * done / total;

	if (!eeprom->show_progress)
		return;

	fprintf(stderr, "\r%-9s [", step);
	for (i = 0; i < BAR_COLUMNS; i++)
		fputc(i < filled ? '#' : '.', stderr);
	fprintf(stderr, "] %zu of %zu bytes%s", done, total, done == total ? "\n" : "");
}

static void read_chunk(const struct eeprom *eeprom, int fd, size_t offset, void *data, size_t len)
{
	ssize_t got = pread(fd, data, len, offset);

	if (got != (ssize_t)len)
		eeprom_fail(eeprom, format_text("cannot read byte %zu", offset),
			    got < 0 ? errno : ENODEV);
}

static int open_eeprom(const struct eeprom *eeprom, int mode)
{
	int fd = open(format_text("%s/eeprom", eeprom->path), mode | O_CLOEXEC);

	if (fd < 0)
		eeprom_fail(eeprom, "cannot open it", errno);

	return fd;
}

/* Returns the whole contents. Each chunk is read until two consecutive reads agree. */
static __u8 *read_chip(const struct eeprom *eeprom, const char *step)
{
	__u8 *data = resize_array(NULL, eeprom->size, 1), previous[CHUNK_SIZE];
	int fd = open_eeprom(eeprom, O_RDONLY);
	unsigned int tries;
	size_t offset, len;

	for (offset = 0; offset < eeprom->size; offset += len) {
		len = MIN(CHUNK_SIZE, eeprom->size - offset);
		read_chunk(eeprom, fd, offset, data + offset, len);
		tries = 1;
		do {
			if (tries++ == READ_TRIES)
				errx(EXIT_FAILURE,
				     "%s: no two readings from byte %zu agree; check the line for noise",
				     eeprom->name, offset);
			memcpy(previous, data + offset, len);
			read_chunk(eeprom, fd, offset, data + offset, len);
		} while (memcmp(previous, data + offset, len));
		show_progress(eeprom, step, offset + len);
	}
	close(fd);

	return data;
}

static __u8 *load_image(const struct eeprom *eeprom, const char *path)
{
	size_t len;
	char *image = load_file(path, MAX_IMAGE, &len);
	const char *hint = "";

	if (eeprom->size_is_guess)
		hint = ", or name the part, as the size is a guess";
	if (len != eeprom->size)
		errx(EXIT_USAGE,
		     "%s has %s%zu bytes, but %s has %zu; give a raw image of that size%s",
		     path, len > MAX_IMAGE ? "over " : "", MIN(len, MAX_IMAGE), eeprom->name,
		     eeprom->size, hint);

	return (__u8 *)image;
}

/* Returns the number of bytes that differ, and stores the offset of the first in @first. */
static size_t count_differences(const __u8 *a, const __u8 *b, size_t len, size_t *first)
{
	size_t count = 0;

	while (len--) {
		if (a[len] != b[len]) {
			*first = len;
			count++;
		}
	}

	return count;
}

static void print_result(const struct eeprom *eeprom, const struct args *args, size_t differing,
			 const char *text)
{
	if (!args->option['j']) {
		printf("%s: %s\n", eeprom->name, text);
		return;
	}

	json_object(NULL);
	json_string("device", eeprom->name);
	json_number("size", eeprom->size);
	json_number("differing", differing);
	json_string("text", text);
	json_end();
}

static void eeprom_read(const struct eeprom *eeprom, const struct args *args, const char *path)
{
	if (args->option['j'] && !strcmp(path, "-"))
		errx(EXIT_USAGE,
		     "standard output cannot take both the image and JSON; name a file");

	check_replaceable(path);
	replace_file(path, read_chip(eeprom, "reading"), eeprom->size);
	if (eeprom->size_is_guess)
		warnx("%s may be larger than it seems; name the part to be sure", eeprom->name);
	if (strcmp(path, "-"))
		print_result(eeprom, args, 0,
			     format_text("read %zu bytes twice, into %s", eeprom->size, path));
}

static void eeprom_verify(const struct eeprom *eeprom, const struct args *args, const char *path)
{
	const __u8 *image = load_image(eeprom, path), *data = read_chip(eeprom, "verifying");
	size_t first = 0, count = count_differences(data, image, eeprom->size, &first);

	if (!count) {
		print_result(eeprom, args, 0, format_text("holds %s", path));
		return;
	}

	print_result(eeprom, args, count,
		     format_text("differs from %s in %zu of %zu bytes; byte %zu is %#04x not %#04x",
				 path, count, eeprom->size, first, data[first], image[first]));
	flush_stdout();
	exit(EXIT_FAULT);
}

/* Exits if @image differs from the chip's @data in a protected quarter. */
static void refuse_protected(const struct eeprom *eeprom, const __u8 *data, const __u8 *image)
{
	unsigned int quarters = eeprom_protected_quarters(eeprom), quarter;
	size_t len = eeprom->size / QUARTERS, first = 0;

	for (quarter = 0; quarter < QUARTERS; quarter++)
		if (quarters & 1 << quarter &&
		    count_differences(data + quarter * len, image + quarter * len, len, &first))
			eeprom_fail(eeprom, format_text("nothing was written, as byte %zu differs",
							quarter * len + first), EROFS);
}

/*
 * Writes the chunks that differ, from the highest address down. If the chip has a locked factory
 * ID or is smaller than declared, the write then fails at its start.
 */
static void write_changes(const struct eeprom *eeprom, const __u8 *data, const __u8 *image)
{
	const char *outcome = "";
	int fd = open_eeprom(eeprom, O_WRONLY);
	size_t offset, end, len;

	for (end = eeprom->size; end; end = offset) {
		offset = (end - 1) / CHUNK_SIZE * CHUNK_SIZE;
		len = end - offset;
		if (memcmp(data + offset, image + offset, len)) {
			if (pwrite(fd, image + offset, len, offset) != (ssize_t)len)
				eeprom_fail(eeprom, format_text("cannot write bytes %zu to %zu%s",
								offset, end - 1, outcome), errno);
			outcome = ", so it holds only the end of the image";
		}
		show_progress(eeprom, "writing", eeprom->size - offset);
	}
	close(fd);
}

static void eeprom_write(const struct eeprom *eeprom, const struct args *args, const char *path)
{
	const __u8 *image = load_image(eeprom, path), *data = read_chip(eeprom, "reading");
	size_t first = 0, count = count_differences(data, image, eeprom->size, &first);

	refuse_protected(eeprom, data, image);
	if (count) {
		write_changes(eeprom, data, image);
		if (count_differences(read_chip(eeprom, "verifying"), image, eeprom->size, &first))
			eeprom_fail(eeprom, format_text("byte %zu reads back wrong", first), EIO);
	}

	print_result(eeprom, args, count,
		     format_text("holds %s; %zu of its %zu bytes were changed, and all read back",
				 path, count, eeprom->size));
}

/* Fills in @eeprom from @device. Returns false if the device is not an EEPROM. */
static bool init_eeprom(struct eeprom *eeprom, const struct active_bus *bus,
			const struct device *device)
{
	struct stat st;

	/* A w1 thermometer also has an "eeprom" file, but only for its alarm limits. */
	if (stat(format_text("%s/eeprom", device->path), &st) || st.st_size < QUARTERS ||
	    st.st_size > MAX_IMAGE || path_exists("%s/temperature", device->path))
		return false;

	*eeprom = (struct eeprom){
		.bus = bus,
		.name = device->name,
		.path = device->path,
		.size = st.st_size,
		.size_is_guess = !strncmp(device->part, "family", strlen("family")),
	};

	return true;
}

/* @name is a device, a bus, a type of bus, or NULL for any. Exactly one EEPROM must match. */
static void select_eeprom(struct eeprom *eeprom, const char *name)
{
	struct device_list devices;
	const char *names = "";
	struct eeprom other;
	struct bus_list list;
	size_t b, d, count = 0;

	select_buses(&list, "all");
	for (b = 0; b < list.count; b++) {
		list_devices(&list.buses[b], &devices);
		for (d = 0; d < devices.count; d++) {
			if (!init_eeprom(&other, &list.buses[b], &devices.devices[d]))
				continue;

			names = format_text("%s%s%s", names, *names ? ", " : "", other.name);
			if (!name || !strcmp(name, other.name) || bus_matches(other.bus, name)) {
				*eeprom = other;
				count++;
			}
		}
	}

	if (!*names)
		errx(EXIT_FAILURE, "there is no EEPROM; look for one with fewwire scan");
	if (!count)
		errx(EXIT_USAGE, "there is no EEPROM \"%s\"; name one of %s", name, names);
	if (count > 1)
		errx(EXIT_USAGE, "there are several EEPROMs; name one of %s", names);
}

static void run_eeprom(const struct args *args)
{
	static const struct {
		const char *name;
		void (*run)(const struct eeprom *eeprom, const struct args *args, const char *last);
	} actions[] = {
		{ "read", eeprom_read }, { "write", eeprom_write }, { "verify", eeprom_verify },
		{ "protect", eeprom_protect },
	};
	const char *last = args->operands[args->count - 1];
	struct eeprom eeprom;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(actions); i++)
		if (!strcmp(args->operands[0], actions[i].name))
			break;
	if (i == ARRAY_SIZE(actions))
		errx(EXIT_USAGE, "\"%s\" is not read, write, verify or protect", args->operands[0]);

	select_eeprom(&eeprom, args->count == 3 ? args->operands[1] : NULL);
	eeprom.show_progress = args->option['p'] || isatty(STDERR_FILENO);
	if (args->count == 2 && !strcmp(last, eeprom.name))
		errx(EXIT_USAGE, "%s is the EEPROM; add a file, or a level of protection", last);

	actions[i].run(&eeprom, args, last);
}

static const struct option options[] = {
	{ "permanent", no_argument, NULL, 'P' },
	{ "progress", no_argument, NULL, 'p' },
	JSON_OPTION, HELP_OPTION, { }
};

const struct verb eeprom_verb = {
	.name = "eeprom",
	.syntax = "read|write|verify [DEVICE] FILE, or protect [DEVICE] LEVEL",
	.options = ":hjpP",
	.min_operands = 2,
	.max_operands = 3,
	.run = run_eeprom,
	.long_options = options,
	.help =
	"  read     saves the chip in FILE. Everything is read twice.\n"
	"  write    stores FILE, which must have the chip's size, and reads it back\n"
	"  verify   compares the two, and exits with 3 if they differ\n"
	"  protect  refuses writes to none, the top quarter, the top half or all of the chip\n"
	"\n"
	"DEVICE is a name from fewwire status, or its bus. It may be left out if there is only\n"
	"one EEPROM. FILE is raw bytes; - is standard input or output.\n"
	"LEVEL is none, quarter, half or all.\n"
	"\n"
	"  -P, --permanent  protect a DS2431 in the chip itself, which cannot be undone\n"
	"  -p, --progress   show the progress bar even without a terminal\n"
	"  -j, --json       print JSON\n"
};
