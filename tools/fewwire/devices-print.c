// SPDX-License-Identifier: GPL-2.0-only
/*
 * Prints devices and their readings, as text or as JSON.
 */

#include <stdio.h>
#include <string.h>

#include "buses.h"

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
		if (reading->unit)
			set_text(text + len, TEXT_SIZE - len, "%s%s %s", len ? ", " : "",
				 reading->value, reading->unit);
		else
			set_text(text + len, TEXT_SIZE - len, "%s%s", len ? ", " : "",
				 reading->value);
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
