// SPDX-License-Identifier: GPL-2.0-only
/*
 * The second stage of "doctor": checks that each configured overlay has been applied, and that a
 * driver is bound to each device tree node of a fewwire bus.
 *
 * An "instance" is one use of an overlay in the boot configuration, such as a dtoverlay line in a
 * Pi's config.txt. Its "section" is the conditional filter that it is under, such as "[pi4]".
 */

#include <endian.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>
#include <time.h>

#include "../fewwire-try/try.h"
#include "doctor.h"

/* The devices to check. I2C adapters are excluded, as they share their controller's node. */
#define NODES		"/sys/bus/{platform/devices/,spi/devices/,i2c/devices/[0-9]}*"
/* On all supported boards, a GPIO specifier is a phandle, a line number and flags. */
#define GPIO_CELLS	3
#define MAX_CELLS	(MAX_BUS_PINS * GPIO_CELLS)

/* Returns true if @device, a path in sysfs, has the kind of node that @overlay creates. */
static bool node_matches_overlay(const char *device, const struct overlay *overlay)
{
	char compatible[TEXT_SIZE];

	read_text(compatible, sizeof(compatible), "%s/of_node/compatible", device);

	return !strncmp(compatible, overlay->compatible, strlen(overlay->compatible));
}

/* Returns true if "fewwire disable" has unbound @device until the next boot. */
static bool was_disabled_by_user(const char *device)
{
	char driver[NAME_SIZE];

	read_text(driver, sizeof(driver), "%s/driver_override", device);

	return !strcmp(driver, DISABLED_DRIVER);
}

/*
 * Counts the overlay's devices: those in the device tree, and those that "fewwire enable" or
 * "fewwire try" has created at run time. The latter are in TRY_ROOT, and find_path() returns
 * their number.
 */
static size_t count_nodes(const glob_t *devices, const struct overlay *overlay)
{
	char path[PATH_MAX];
	size_t count = find_path(path, TRY_ROOT "/%s.*", overlay->module), i;

	for (i = 0; i < devices->gl_pathc; i++)
		if (node_matches_overlay(devices->gl_pathv[i], overlay) &&
		    !was_disabled_by_user(devices->gl_pathv[i]))
			count++;

	return count;
}

static bool changed_since_boot(const char *path)
{
	struct sysinfo info;
	struct stat st;

	return !sysinfo(&info) && !stat(path, &st) && st.st_mtime >= time(NULL) - info.uptime;
}

/*
 * Counts the nodes that the instances up to @last should create for the module of @last. The main
 * pin is the pin that identifies a bus, so instances with the same main pin make one node. Earlier
 * instances in a conditional section are not counted, since they may not apply to this board.
 */
static size_t count_nodes_wanted(const struct boot_config *config, const struct instance *last)
{
	const struct instance *instance, *earlier;
	size_t count = 0;

	for (instance = config->instances; instance <= last; instance++) {
		if (strcmp(instance->overlay->module, last->overlay->module) ||
		    (instance->section && instance != last))
			continue;

		for (earlier = config->instances; earlier < instance; earlier++)
			if (earlier->overlay == instance->overlay && !earlier->section &&
			    *instance_main_pin(instance) &&
			    !strcmp(instance_main_pin(earlier), instance_main_pin(instance)))
				break;
		if (earlier == instance)
			count++;
	}

	return count;
}

/*
 * Checks that @instance is valid and has been applied. If it is in a conditional section and some
 * bus is running, it may be meant for another board, so a missing node is only a note.
 */
static bool check_instance(const struct boot_config *config, const struct instance *instance,
			   const glob_t *devices, bool bus_is_running)
{
	const char *subject = format_text("%s, line %zu", config->path, instance->first_line + 1);
	const struct overlay *overlay = instance->overlay;

	if (!path_exists("%s", instance->path))
		return report_fault("overlay-missing", subject,
				    format_text("Reinstall fewwire, and run \"fewwire enable %s\".",
						overlay->name),
				    "the overlay %s is missing", instance->path);
	if (instance->unknown) {
		const char *remedy;

		remedy = format_text("Correct it, or let \"fewwire enable %s\" write it.",
				     overlay->name);
		return report_fault("overlay-parameter", subject, remedy,
				    "%s has no parameter \"%s\"", overlay->file, instance->unknown);
	}

	if (count_nodes(devices, overlay) >= count_nodes_wanted(config, instance))
		return report_ok(subject, "%s is applied", overlay->file);

	if (instance->section && bus_is_running) {
		report_note("overlay-not-applied", subject, "%s is not applied, but is only for %s",
			    overlay->file, instance->section);
		return true;
	}
	if (instance->section)
		return report_fault("overlay-not-applied", subject,
				    "Move the line below one that says [all], and reboot.",
				    "%s is not applied, and its line is under %s", overlay->file,
				    instance->section);

	return report_fault("overlay-not-applied", subject,
			    changed_since_boot(config->path) ?
			    "The file has changed since the boot. Reboot." :
			    config->board->not_applied,
			    "%s is not applied", overlay->file);
}

/* Reads a device tree property as 32-bit cells, and returns their number. */
static size_t read_cells(__u32 cells[MAX_CELLS], const char *path)
{
	FILE *file = fopen(path, "re");
	size_t count = file ? fread(cells, sizeof(*cells), MAX_CELLS, file) : 0, i;

	if (file)
		fclose(file);
	for (i = 0; i < count; i++)
		cells[i] = be32toh(cells[i]);

	return count;
}

/* Returns the name of the GPIO chip with this @phandle, or NULL if none is registered. */
static const char *find_chip(__u32 phandle)
{
	__u32 cells[MAX_CELLS];
	glob_t chips;
	size_t i;

	find_paths(&chips, "/sys/bus/gpio/devices/*");
	for (i = 0; i < chips.gl_pathc; i++)
		if (read_cells(cells, format_text("%s/of_node/phandle", chips.gl_pathv[i])) &&
		    *cells == phandle)
			return basename(chips.gl_pathv[i]);

	return NULL;
}

/* Checks that the GPIO specifier in @cells names a line that exists and is free. */
static bool check_gpio(const char *subject, const char *property, const __u32 *cells)
{
	const char *chip = find_chip(cells[0]), *user;
	struct pin pin;

	if (!chip)
		return report_fault("no-gpio-chip", subject, "Load the driver of that chip.",
				    "the GPIO chip that its %s names is not there", property);
	if (!pin_chip_has_line(chip, cells[1]))
		return report_fault("no-such-pin", subject, "Correct the pin's number, and reboot.",
				    "its %s names line %u, which %s lacks", property, cells[1],
				    chip);

	pin_find(&pin, format_text("%s:%u", chip, cells[1]));
	user = describe_pin_user(&pin);
	if (user)
		return report_fault("pin-taken", subject,
				    "Move one of the two to another pin, or remove the overlay or program that has it. Then reboot.",
				    "its pin %s:%u is taken by %s", pin.label, cells[1], user);

	return true;
}

static bool check_node_pins(const char *device, const char *subject)
{
	__u32 cells[MAX_CELLS];
	size_t i, count, cell;
	glob_t properties;

	find_paths(&properties, "%s/of_node/*gpios", device);
	for (i = 0; i < properties.gl_pathc; i++) {
		count = read_cells(cells, properties.gl_pathv[i]);
		/* A phandle of 0 is a chip select that has no GPIO. */
		for (cell = 0; cell + GPIO_CELLS <= count; cell += cells[cell] ? GPIO_CELLS : 1)
			if (cells[cell] &&
			    !check_gpio(subject, basename(properties.gl_pathv[i]), cells + cell))
				return false;
	}

	return true;
}

/* Returns the driver's message from the last failed probe of the device @name, or "". */
static const char *find_probe_error(const struct overlay *overlay, const char *name)
{
	const char *prefix = format_text("%s %s: ", overlay->module, name), *text;
	const char *probe_error = "", *last_message = "";
	int log = kernel_log_open(false);
	char record[LOG_RECORD_SIZE];

	while ((text = kernel_log_next(log, record))) {
		if (strstr(text, "probe ") && strstr(text, "failed with error") &&
		    strstr(text, name)) {
			probe_error = last_message;
			last_message = "";
		} else if (!strncmp(text, prefix, strlen(prefix))) {
			text += strlen(prefix);
			/* Keep the probe's last message, but prefer one about a wiring fault. */
			if (!strstr(last_message, "wiring fault: ") || strstr(text, "wiring fault"))
				last_message = format_text("%s", text);
		}
	}

	return probe_error;
}

/* Reports why no driver is bound to @device. Always returns false. */
static bool check_unbound_node(const char *device, const struct overlay *overlay)
{
	const char *name = basename(device), *probe_error, *how_to_retry;
	char path[PATH_MAX];
	struct utsname names;

	uname(&names);
	if (!find_path(path, "/sys/bus/{platform,spi,i2c}/drivers/%s", overlay->module)) {
		if (!module_is_installed(names.release, overlay->module))
			return report_fault("driver-not-built", name,
					    "Build fewwire again, and see why the build skips this driver.",
					    "its driver %s is not built for this kernel",
					    overlay->module);
		return report_fault("driver-not-loaded", name,
				    format_text("Run \"modprobe %s\", and check /etc/modprobe.d.",
						overlay->module),
				    "its driver %s is not loaded", overlay->module);
	}

	if (!check_node_pins(device, name))
		return false;

	probe_error = find_probe_error(overlay, name);
	how_to_retry = format_text("reboot, or run \"echo %s > %s/bind\".", name, path);
	if (!*probe_error)
		return report_fault("not-bound", name,
				    format_text("To try again, %s", how_to_retry),
				    "%s is not bound to it, though its pins are free",
				    overlay->module);

	return report_fault(strstr(probe_error, "rises too slowly") ? "slow-rise" : "refused", name,
			    format_text("Fix that, and then %s", how_to_retry),
			    "the probe of %s has failed: %s", overlay->module, probe_error);
}

/* Diagnoses each node of a fewwire bus that has no driver. Returns the number of faults. */
static size_t check_nodes(const glob_t *devices, const struct bus_type *type)
{
	const struct overlay *overlay;
	const char *device;
	size_t faults = 0, i;

	for (i = 0; i < devices->gl_pathc; i++) {
		device = devices->gl_pathv[i];
		if (path_exists("%s/driver", device))
			continue;

		for (overlay = overlays; overlay->name; overlay++)
			if (node_matches_overlay(device, overlay))
				break;
		if (!overlay->name || (type && overlay->type != type) ||
		    was_disabled_by_user(device))
			continue;
		if (!check_unbound_node(device, overlay))
			faults++;
	}

	return faults;
}

bool check_overlays(const struct bus_type *type, bool bus_is_running)
{
	const char *example = "onewire 4", *kind = "bus";
	struct boot_config config;
	size_t faults = 0, i;
	glob_t devices;

	find_paths(&devices, NODES);
	config_load(&config, NULL, false);
	for (i = 0; i < config.instance_count; i++) {
		if (type && config.instances[i].overlay->type != type)
			continue;
		if (!check_instance(&config, &config.instances[i], &devices, bus_is_running))
			faults++;
	}

	faults += check_nodes(&devices, type);
	if (faults || bus_is_running)
		return !faults;

	if (type) {
		example = type->name;
		kind = format_text("%s bus", type->title);
	}

	return report_fault("no-overlay", config.path ?: "device tree",
			    format_text("Add one, as with \"sudo fewwire enable %s\".", example),
			    "it has no %s with a fewwire driver", kind);
}
