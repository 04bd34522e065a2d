// SPDX-License-Identifier: GPL-2.0-only
/*
 * Lists of devices, and the readings that their drivers offer in sysfs.
 */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "buses.h"

/*
 * The sysfs files that provide readings. @pattern is relative to the device's directory. A value
 * with a @unit is divided by @divisor.
 */
static const struct source {
	const char *name;
	const char *pattern;
	const char *unit;
	unsigned int divisor;
	/* Applies only to devices whose names begin with this, or to all if it is NULL. */
	const char *prefix;
	/* The reading is the file's name instead of its contents. */
	bool is_name;
} sources[] = {
	{ "temperature", "hwmon/hwmon*/temp1_input", "°C", 1000 },
	{ "humidity", "hwmon/hwmon*/humidity1_input", "%", 1000 },
	{ "voltage", "power_supply/*/voltage_now", "V", 1000000 },
	{ "capacity", "power_supply/*/capacity", "%", 1 },
	{ "vdd", "hwmon/hwmon*/in0_input", "V", 1000, "26-" },
	{ "vad", "hwmon/hwmon*/in1_input", "V", 1000, "26-" },
	{ "ain_a", "hwmon/hwmon*/in0_input", "V", 1000, "20-" },
	{ "ain_b", "hwmon/hwmon*/in1_input", "V", 1000, "20-" },
	{ "ain_c", "hwmon/hwmon*/in2_input", "V", 1000, "20-" },
	{ "ain_d", "hwmon/hwmon*/in3_input", "V", 1000, "20-" },
	{ "count_a", "count_a", "pulses", 1 },
	{ "count_b", "count_b", "pulses", 1 },
	{ "size", "mtd/mtd*[0-9]/size", "bytes", 1 },
	{ .name = "mac_address", .pattern = "mac_address" },
	{ .name = "serial_number", .pattern = "serial_number" },
	{ .name = "position", .pattern = "position" },
	{ .name = "gpiochip", .pattern = "gpiochip[0-9]*", .is_name = true },
	{ .name = "i2c_adapter", .pattern = "i2c-[0-9]*", .is_name = true },
};

struct device *find_device(const struct device_list *list, const char *name)
{
	size_t i;

	for (i = 0; i < list->count; i++)
		if (!strcmp(list->devices[i].name, name))
			return &list->devices[i];

	return NULL;
}

/* Returns the device called @name, after adding it if necessary. The list is sorted by name. */
struct device *add_device(struct device_list *list, const char *name, const char *part)
{
	struct device *device = find_device(list, name);
	size_t index = list->count;

	if (device)
		return device;

	list->devices = resize_array(list->devices, ++list->count, sizeof(*device));
	for (; index && strcmp(list->devices[index - 1].name, name) > 0; index--)
		list->devices[index] = list->devices[index - 1];

	device = memset(&list->devices[index], 0, sizeof(*device));
	set_text(device->name, sizeof(device->name), "%s", name);
	set_text(device->part, sizeof(device->part), "%s", part ?: "");

	return device;
}

/* Adds the device at the sysfs @path. If @part is NULL, it is read from the "name" attribute. */
void add_kernel_device(struct device_list *list, const char *path, const char *part)
{
	struct device *device = add_device(list, strrchr(path, '/') + 1, part);

	set_text(device->path, sizeof(device->path), "%s", path);
	if (!part)
		read_text(device->part, sizeof(device->part), "%s/name", path);
}

void drop_device(struct device_list *list, struct device *device)
{
	memmove(device, device + 1, (list->devices + --list->count - device) * sizeof(*device));
}

void list_devices(const struct active_bus *bus, struct device_list *list)
{
	*list = (struct device_list){ };
	if (bus->type->list)
		bus->type->list(bus, list);
}

void free_devices(struct device_list *list)
{
	free(list->devices);
	*list = (struct device_list){ };
}

static struct reading *add_reading(struct device *device, const char *name, const char *unit)
{
	struct reading *reading = &device->readings[device->reading_count++];

	*reading = (struct reading){ .name = name, .unit = unit };

	return reading;
}

/* Appends @bytes to the reading in hex, and ends with "..." if they do not all fit. */
void append_bytes(struct reading *reading, const __u8 *bytes, size_t len)
{
	char *end = strchr(reading->value, '\0');
	size_t max_bytes = (reading->value + sizeof(reading->value) - end - sizeof(" ...")) / 3, i;

	for (i = 0; i < len && i < max_bytes; i++)
		end += sprintf(end, " %02x", bytes[i]);
	if (i < len)
		memcpy(end, " ...", sizeof(" ..."));
}

/* Records @error, unless the file is merely absent or readable only by root. */
static void set_device_error(struct device *device, int error)
{
	/* w1_therm returns ENODEV if there was no presence pulse. */
	if (error == ENODEV && path_exists("%s/w1_slave", device->path))
		error = ENXIO;

	if (error != EACCES && error != ENOENT)
		device->error = error;
}

/* Adds an EEPROM's size, and reads a byte, since the driver binds even to an absent chip. */
static void read_eeprom(struct device *device)
{
	char path[PATH_MAX], byte[2];
	struct reading *reading;
	struct stat st;
	int ret;

	set_text(path, sizeof(path), "%s/eeprom", device->path);
	if (stat(path, &st))
		return;

	reading = add_reading(device, "size", "bytes");
	set_text(reading->value, sizeof(reading->value), "%lld", (long long)st.st_size);
	ret = read_text(byte, sizeof(byte), "%s", path);
	if (ret < 0)
		set_device_error(device, -ret);
}

static bool source_applies(const struct device *device, const struct source *source)
{
	return !source->prefix || !strncmp(device->name, source->prefix, strlen(source->prefix));
}

static void read_source(struct device *device, const struct source *source)
{
	char path[PATH_MAX], text[TEXT_SIZE];
	struct reading *reading;
	int ret;

	if (!source_applies(device, source) ||
	    !find_path(path, "%s/%s", device->path, source->pattern))
		return;

	if (source->is_name) {
		reading = add_reading(device, source->name, NULL);
		set_text(reading->value, sizeof(reading->value), "%s", strrchr(path, '/') + 1);
		return;
	}

	ret = read_text(text, sizeof(text), "%s", path);
	/* ENODATA from a CD player that has not reported its position yet is not an error. */
	if (ret < 0 && (source->unit || ret != -ENODATA))
		set_device_error(device, -ret);
	if (ret < 0)
		return;

	reading = add_reading(device, source->name, source->unit);
	if (source->unit)
		set_text(reading->value, sizeof(reading->value), "%.10g",
			 (double)strtoll(text, NULL, 10) / source->divisor);
	else
		set_text(reading->value, sizeof(reading->value), "%s", text);
}

static void read_device(struct device *device)
{
	size_t i;

	device->reading_count = 0;
	/* A w1 thermometer also has an "eeprom" file, but only for its alarm limits. */
	if (!path_exists("%s/temperature", device->path))
		read_eeprom(device);
	for (i = 0; i < ARRAY_SIZE(sources); i++)
		if (!device->error && device->reading_count < MAX_READINGS)
			read_source(device, &sources[i]);
}

void read_devices(struct device_list *list)
{
	size_t i;

	for (i = 0; i < list->count; i++)
		if (*list->devices[i].path && !list->devices[i].error)
			read_device(&list->devices[i]);
}

/* Formats the device's readings, or its error if it has one. */
void describe_readings(const struct active_bus *bus, const struct device *device,
		       char text[TEXT_SIZE])
{
	const struct reading *reading;
	size_t len;

	*text = '\0';
	if (device->error) {
		set_text(text, TEXT_SIZE, "%s", explain_bus_error(bus, device->error));
		return;
	}

	for (reading = device->readings; reading < device->readings + device->reading_count;
	     reading++) {
		len = strlen(text);
		set_text(text + len, TEXT_SIZE - len, "%s%s%s%s", len ? ", " : "", reading->value,
			 reading->unit ? " " : "", reading->unit ?: "");
	}
}

void print_devices(const struct active_bus *bus, const struct device_list *list)
{
	const struct device *device;
	char text[TEXT_SIZE];

	for (device = list->devices; device < list->devices + list->count; device++) {
		describe_readings(bus, device, text);
		if (*text)
			printf("  %-15s  %-14s  %s\n", device->name, device->part, text);
		else if (*device->part)
			printf("  %-15s  %s\n", device->name, device->part);
		else
			printf("  %s\n", device->name);
	}
}

void json_device_members(const struct active_bus *bus, const struct device *device)
{
	const struct reading *reading;

	json_string("name", device->name);
	json_string("part", device->part);
	json_string("path", device->path);
	json_object("readings");
	for (reading = device->readings; reading < device->readings + device->reading_count;
	     reading++) {
		if (reading->unit)
			json_literal(reading->name, reading->value);
		else
			json_string(reading->name, reading->value);
	}
	json_end();
	json_string("error", device->error ? explain_bus_error(bus, device->error) : NULL);
}

void json_devices(const struct active_bus *bus, const struct device_list *list)
{
	size_t i;

	json_array("devices");
	for (i = 0; i < list->count; i++) {
		json_object(NULL);
		json_device_members(bus, &list->devices[i]);
		json_end();
	}
	json_end();
}
