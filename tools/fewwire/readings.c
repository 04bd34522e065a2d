// SPDX-License-Identifier: GPL-2.0-only
/*
 * Collects the readings that the devices' drivers offer in sysfs.
 */

#include <errno.h>
#include <stdio.h>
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
		set_text(reading->value, sizeof(reading->value), "%s", basename(path));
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
