// SPDX-License-Identifier: GPL-2.0-only
/*
 * Checks, lists and removes the buses that fewwire-try has created.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "try.h"

#define LINE_SIZE	4096
#define NFTW_MAX_FDS	16
#define NAME_SIZE	(2 * LINE_SIZE + 16)
/* The modalias of the device that connects a wire to the w1 core. */
#define W1_ALIAS	"onewire:100"

/* These are global because nftw() passes no context to its callbacks. */
static const char *wanted_device;
static unsigned int failed_devices;

/* Finds the first line of a file that begins with @key, and stores the rest of it in @value. */
static bool read_value(const char *folder, const char *name, const char *key, char *value)
{
	char path[PATH_MAX], line[LINE_SIZE];
	bool found = false;
	FILE *file;

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	file = fopen(path, "r");
	if (!file)
		return false;

	while (!found && fgets(line, sizeof(line), file))
		found = !strncmp(line, key, strlen(key));
	fclose(file);
	if (found)
		snprintf(value, LINE_SIZE, "%s", strtok(line + strlen(key), "\n") ?: "");

	return found;
}

/*
 * Stores the name by which a user reaches the device at the sysfs directory @path: its node in
 * /dev, its network interface or its path under /sys/bus. Returns false if it has none.
 */
static bool get_device_name(const char *path, int kind, const struct FTW *place, char *name)
{
	char value[LINE_SIZE], link[PATH_MAX], subsystem[PATH_MAX];

	if (kind != FTW_D || !place->level)
		return false;

	snprintf(link, sizeof(link), "%s/subsystem", path);
	if (read_value(path, "uevent", "DEVNAME=", value))
		snprintf(name, NAME_SIZE, "/dev/%s", value);
	else if (read_value(path, "uevent", "INTERFACE=", value))
		snprintf(name, NAME_SIZE, "%s", value);
	else if (read_value(path, "uevent", "MODALIAS=", value) && realpath(link, subsystem))
		snprintf(name, NAME_SIZE, "%s/devices/%s", subsystem, path + place->base);
	else
		return false;

	return true;
}

static int show_device(const char *path, const struct stat *st, int kind, struct FTW *place)
{
	char name[NAME_SIZE];

	(void)st;
	if (get_device_name(path, kind, place, name))
		printf("\t%s\n", name);

	return 0;
}

static int is_wanted_device(const char *path, const struct stat *st, int kind, struct FTW *place)
{
	char name[NAME_SIZE];

	(void)st;

	return get_device_name(path, kind, place, name) &&
	       (!strcmp(name, wanted_device) || !strcmp(basename(name), wanted_device));
}

static bool is_bound(const char *path)
{
	char driver[LINE_SIZE];

	return read_value(path, "uevent", "DRIVER=", driver);
}

/*
 * Reads one byte if the device is an EEPROM, since the driver binds even to a chip that does not
 * answer. Returns 0 or a positive errno.
 */
static int check_eeprom(const char *path)
{
	char file[PATH_MAX], byte;
	int fd, error;

	snprintf(file, sizeof(file), "%s/eeprom", path);
	fd = open(file, O_RDONLY);
	if (fd < 0)
		return 0;

	error = read(fd, &byte, 1) < 0 ? errno : 0;
	close(fd);

	return error;
}

/*
 * An nftw() callback that counts the devices that did not bind or cannot be read. A device for
 * which there is no module, such as an iButton, is not expected to bind.
 */
static int check_device(const char *path, const struct stat *st, int kind, struct FTW *place)
{
	char alias[LINE_SIZE];
	int error;

	(void)st;
	if (kind != FTW_D || !place->level || !read_value(path, "uevent", "MODALIAS=", alias))
		return 0;

	if (!is_bound(path) && (request_module(alias) || !strcmp(alias, W1_ALIAS)) &&
	    !is_bound(path)) {
		warnx("no driver has taken %s", path + place->base);
		failed_devices++;
	} else {
		error = check_eeprom(path);
		if (error)
			warnx("%s cannot be read: %s", path + place->base, strerror(error));
		/* An absent chip is not a failure, as it may be plugged in later. */
		if (error && error != ENXIO)
			failed_devices++;
	}

	return 0;
}

/* The list is empty if there is no bus, or if the module is not loaded. */
static void find_buses(glob_t *buses)
{
	*buses = (glob_t){ };
	glob(TRY_ROOT "/*.*", GLOB_ONLYDIR, NULL, buses);
}

static void show_bus(const char *path, const char *request)
{
	printf("%s: %s%s\n", basename(path), request, is_bound(path) ? "" : " (no driver)");
	nftw(path, show_device, NFTW_MAX_FDS, FTW_PHYS);
}

static void add_part(const char *path, const struct alias *part)
{
	char pattern[PATH_MAX], text[LINE_SIZE];
	int error = ENOENT;
	glob_t files;

	snprintf(pattern, sizeof(pattern), "%s/unio-*/new_device", path);
	snprintf(text, sizeof(text), "%s %s", part->word, part->address);
	if (!glob(pattern, 0, NULL, &files)) {
		error = write_request(files.gl_pathv[0], text);
		globfree(&files);
	}
	if (error) {
		warnx("%s cannot be added: %s", part->word, strerror(error));
		failed_devices++;
	}
}

/* Finds the bus that @request created, adds its UNI/O @parts, checks its devices and prints it. */
void finish_bus(const char *request, const struct alias *const *parts)
{
	char text[LINE_SIZE];
	const char *path;
	glob_t buses;
	size_t i;

	find_buses(&buses);
	for (i = 0; i < buses.gl_pathc; i++) {
		path = buses.gl_pathv[i];
		if (!read_value(path, "request", "", text) || strcmp(request, text))
			continue;

		for (; *parts; parts++)
			add_part(path, *parts);
		nftw(path, check_device, NFTW_MAX_FDS, FTW_PHYS);
		show_bus(path, text);
		if (failed_devices)
			errx(EXIT_FAILURE, "a device has failed; %s stays until it is removed",
			     basename(path));
	}
	globfree(&buses);
}

void try_list(const struct args *args)
{
	char text[LINE_SIZE];
	glob_t buses;
	size_t i;

	(void)args;
	find_buses(&buses);
	for (i = 0; i < buses.gl_pathc; i++)
		if (read_value(buses.gl_pathv[i], "request", "", text))
			show_bus(buses.gl_pathv[i], text);
	globfree(&buses);
}

static void remove_bus(const char *name)
{
	int error = write_request(TRY_ROOT "/delete_bus", name);

	if (error)
		errx(EXIT_FAILURE, "%s: %s", name, strerror(error));
}

/* Matches any name that "list" prints: the bus's, with or without its colon, or a device's. */
static bool bus_matches_name(const char *path, const char *name)
{
	size_t len = strlen(basename(path));

	if (!strncmp(name, basename(path), len) && (!name[len] || !strcmp(name + len, ":")))
		return true;

	wanted_device = name;

	return nftw(path, is_wanted_device, NFTW_MAX_FDS, FTW_PHYS) > 0;
}

void try_remove(const struct args *args)
{
	bool all, found;
	glob_t buses;
	size_t n;
	int i;

	for (i = 0; i < args->count; i++) {
		all = !strcmp(args->operands[i], "all");
		found = all;
		find_buses(&buses);
		for (n = 0; n < buses.gl_pathc; n++) {
			if (all || bus_matches_name(buses.gl_pathv[n], args->operands[i])) {
				remove_bus(basename(buses.gl_pathv[n]));
				found = true;
			}
		}
		globfree(&buses);

		if (!found)
			errx(EXIT_FAILURE, "there is no bus \"%s\"; see fewwire-try list",
			     args->operands[i]);
	}
}
