// SPDX-License-Identifier: GPL-2.0-only
/*
 * Maintains a list of the devices on a bus.
 */

#include <stdlib.h>
#include <string.h>

#include "buses.h"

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
	struct device *device = add_device(list, basename(path), part);

	set_text(device->path, sizeof(device->path), "%s", path);
	if (!part)
		read_text(device->part, sizeof(device->part), "%s/name", path);
}

/* Adds the children of the bus in sysfs that have names of the form BUS-ADDRESS. */
void list_addressed_devices(const struct active_bus *bus, struct device_list *list)
{
	glob_t found;
	size_t i;

	find_paths(&found, "%s/[0-9]*-*", bus->path);
	for (i = 0; i < found.gl_pathc; i++)
		add_kernel_device(list, found.gl_pathv[i], NULL);
	globfree(&found);
}

void drop_device(struct device_list *list, struct device *device)
{
	list->count--;
	memmove(device, device + 1, (list->devices + list->count - device) * sizeof(*device));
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
