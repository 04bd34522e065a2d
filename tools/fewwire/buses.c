// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finds the running buses in sysfs, and selects among them by name or by pin.
 */

#include <err.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "buses.h"

#define PINS_FILE_SIZE	4096

static const struct bus_type *const bus_types[] = {
	&onewire_type, &unio_type, &spi_type, &iebus_type, &smbus_type, &can_type, &serial_type,
};

static const struct {
	const char *name;
	const struct bus_type *type;
} type_aliases[] = {
	{ "1-wire", &onewire_type }, { "w1", &onewire_type }, { "microwire", &spi_type },
	{ "i2c", &smbus_type },
};

const struct bus_type *find_bus_type(const char *name)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(bus_types); i++)
		if (!strcasecmp(name, bus_types[i]->name))
			return bus_types[i];
	for (i = 0; i < ARRAY_SIZE(type_aliases); i++)
		if (!strcasecmp(name, type_aliases[i].name))
			return type_aliases[i].type;

	return NULL;
}

static void read_pins(struct active_bus *bus)
{
	char text[PINS_FILE_SIZE], *rest = text, *line, *colon;
	struct bus_pin *pin;
	int start;

	read_text(text, sizeof(text), "%s/pins", bus->controller);
	while ((line = strsep(&rest, "\n")) && bus->pin_count < MAX_BUS_PINS) {
		pin = &bus->pins[bus->pin_count];
		colon = strrchr(line, ':');
		if (!colon || sscanf(line, "%15s %n", pin->role, &start) != 1)
			continue;

		*colon = '\0';
		set_text(pin->chip, sizeof(pin->chip), "%s", line + start);
		pin->line = strtoul(colon + 1, NULL, 10);
		bus->pin_count++;
	}
}

/*
 * Finds the controller: the nearest ancestor of the bus that has a driver, skipping the serial
 * core's intermediate devices. Returns false if there is none.
 */
static bool find_controller(struct active_bus *bus)
{
	char *folder = memcpy(bus->controller, bus->path, sizeof(bus->path));

	do {
		dirname(folder);
		if (strlen(folder) <= strlen("/sys/devices"))
			return false;
	} while (!path_exists("%s/driver", folder) ||
		 links_to("serial-base", "%s/subsystem", folder));

	return true;
}

/* Another driver's I2C adapter also counts as ours if our ARP master is bound on it. */
static bool is_ours(const struct active_bus *bus)
{
	char path[PATH_MAX];

	return !bus->type->driver || links_to(bus->type->driver, "%s/driver", bus->controller) ||
	       (bus->type == &smbus_type && find_path(path, "%s/*-0061/matches", bus->path));
}

static void find_buses_of_type(struct bus_list *list, const struct bus_type *type)
{
	struct active_bus *bus;
	glob_t found;
	size_t i;

	find_paths(&found, "%s", type->pattern);
	list->buses = resize_array(list->buses, list->count + found.gl_pathc, sizeof(*bus));
	for (i = 0; i < found.gl_pathc; i++) {
		bus = memset(&list->buses[list->count], 0, sizeof(*bus));
		bus->type = type;
		if (!realpath(found.gl_pathv[i], bus->path) || !find_controller(bus) ||
		    !is_ours(bus))
			continue;

		set_text(bus->name, sizeof(bus->name), "%s", strrchr(bus->path, '/') + 1);
		read_pins(bus);
		list->count++;
	}
	globfree(&found);
}

void find_buses(struct bus_list *list)
{
	size_t i;

	*list = (struct bus_list){ };
	for (i = 0; i < ARRAY_SIZE(bus_types); i++)
		find_buses_of_type(list, bus_types[i]);
}

/* Returns true if @name is the bus's name, its node in /dev, its type, or "all". */
bool bus_matches(const struct active_bus *bus, const char *name)
{
	if (!strncmp(name, "/dev/", strlen("/dev/")))
		name += strlen("/dev/");

	return !strcmp(name, bus->name) || !strcmp(name, "all") || find_bus_type(name) == bus->type;
}

/*
 * Lists the buses that match @name, and exits if there are none. A NULL @name selects the only
 * bus, and is an error if there are several.
 */
void select_buses(struct bus_list *list, const char *name)
{
	const char *names = "";
	size_t i, count = 0;

	find_buses(list);
	if (!list->count)
		errx(EXIT_FAILURE,
		     "there is no bus; make one with fewwire enable, or find out why with fewwire doctor");

	for (i = 0; i < list->count; i++) {
		names = format_text("%s%s, ", names, list->buses[i].name);
		if (name ? bus_matches(&list->buses[i], name) : list->count == 1)
			list->buses[count++] = list->buses[i];
	}
	list->count = count;

	if (!count && name)
		errx(EXIT_USAGE, "there is no bus \"%s\"; name one of %sor all", name, names);
	if (!count)
		errx(EXIT_USAGE, "there are several buses; name one of %sor all", names);
}

const struct bus_pin *bus_find_pin(const struct active_bus *bus, const struct pin *pin)
{
	const struct bus_pin *own;

	for (own = bus->pins; own < bus->pins + bus->pin_count; own++)
		if (own->line == pin->line.offset && !strcmp(own->chip, pin->label))
			return own;

	return NULL;
}

/* Returns the bus in @list that uses @pin, or NULL. */
const struct active_bus *find_pin_owner(const struct bus_list *list, const struct pin *pin)
{
	size_t i;

	for (i = 0; i < list->count; i++)
		if (bus_find_pin(&list->buses[i], pin))
			return &list->buses[i];

	return NULL;
}

/*
 * Returns a description of the pin's user, or NULL if the pin is free. For our buses the kernel's
 * consumer label has only the role, so the bus's name is looked up here.
 */
char *describe_pin_user(const struct pin *pin)
{
	const struct active_bus *bus;
	struct bus_list list;
	char *text = NULL;

	find_buses(&list);
	bus = find_pin_owner(&list, pin);
	if (bus)
		text = format_text("%s, as its %s line", bus->name, bus_find_pin(bus, pin)->role);
	else if (*pin->mux_owner)
		text = format_text("\"%s\"", pin->mux_owner);
	else if (pin_user(pin))
		text = format_text("\"%s\"", pin_user(pin));
	free(list.buses);

	return text;
}
