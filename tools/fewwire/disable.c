// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "disable" verb: removes a bus from the boot configuration, and stops it.
 */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "../fewwire-try/try.h"
#include "overlays.h"

/*
 * Removes the instances of @overlay that use @pin. If @pin is NULL, the file must not have more
 * than one such bus. Returns @pin, or else the removed bus's main pin, or NULL.
 */
static const char *remove_instances(struct boot_config *config, const struct overlay *overlay,
				    const char *pin, bool *removed)
{
	const struct instance *instance;
	const char *selected = pin;

	for (instance = config->instances; instance < config->instances + config->instance_count;
	     instance++) {
		if (instance->overlay != overlay || (pin && !instance_has_pin(instance, pin)))
			continue;

		if (!pin && selected && strcmp(selected, instance_main_pin(instance)))
			errx(EXIT_USAGE, "%s has several such buses; add a pin, such as %s or %s",
			     config->path, selected, instance_main_pin(instance));
		selected = pin ?: instance_main_pin(instance);
		config->board->remove(config, instance);
		*removed = true;
	}

	return selected;
}

/* Returns the running bus of this type, on the pin @name if that is given. NULL if none. */
static const struct active_bus *find_running(const struct overlay *overlay, const char *name)
{
	const struct active_bus *bus, *found = NULL;
	struct bus_list list;
	struct pin pin;

	if (!overlay->can_try || (name && !pin_lookup(&pin, name)))
		return NULL;

	find_buses(&list);
	for (bus = list.buses; bus < list.buses + list.count; bus++) {
		if (bus->type != overlay->type || !bus->pin_count ||
		    (name && !bus_find_pin(bus, &pin)))
			continue;
		if (found)
			errx(EXIT_USAGE,
			     "%s and %s are both running; add a pin from fewwire status",
			     found->name, bus->name);
		found = bus;
	}

	return found;
}

/*
 * Deletes a bus that "fewwire try" created. An overlay that was applied at boot cannot be removed,
 * so its device is unbound instead, and driver_override keeps it unbound.
 */
static void stop_bus(const struct active_bus *bus)
{
	const char *device = basename(bus->controller);
	int ret;

	if (!strncmp(bus->controller, TRY_ROOT "/", strlen(TRY_ROOT "/"))) {
		ret = write_text(device, TRY_ROOT "/delete_bus");
	} else {
		ret = write_text(DISABLED_DRIVER, "%s/driver_override", bus->controller);
		if (!ret)
			ret = write_text(device, "%s/driver/unbind", bus->controller);
	}
	if (ret)
		fail_errno(bus->name, -ret);
}

static void print_outcome(const struct boot_config *config, const char *backup,
			  const struct active_bus *bus, const char *remark, bool json)
{
	if (json)
		json_object(NULL);
	if (config->board)
		config_print_change(config, json);

	if (json) {
		json_string("backup", backup);
		json_string("bus", bus ? bus->name : NULL);
		json_string("text", remark);
		json_end();
		return;
	}

	if (backup)
		printf("The old file is %s.\n", backup);
	puts(remark);
}

static void disable(const struct args *args)
{
	const char *pin = args->count > 1 ? args->operands[1] : NULL, *implied, *remark;
	const struct overlay *overlay = find_overlay(args->operands[0], &implied);
	bool dry_run = args->option['n'], removed = false;
	const struct active_bus *bus = NULL;
	const char *backup = NULL;
	struct boot_config config;
	char name[PIN_NAME_SIZE];

	if (!overlay)
		errx(EXIT_USAGE, "\"%s\" is no type of bus; see fewwire enable --help",
		     args->operands[0]);

	if (config_load(&config, args->option['c'], !dry_run)) {
		if (pin)
			config.board->parse_pin(pin, name);
		pin = remove_instances(&config, overlay, pin ? name : NULL, &removed);
	}
	if (!args->option['b'])
		bus = find_running(overlay, pin);
	if (!removed && !bus)
		errx(EXIT_FAILURE, "no such %s bus is enabled; fewwire status lists the buses",
		     overlay->name);

	if (dry_run) {
		remark = "Nothing was changed, as this is a dry run.";
	} else {
		backup = removed ? config_save(&config) : NULL;
		if (bus)
			stop_bus(bus);
		remark = bus ? format_text("%s has stopped, and its pins are free.", bus->name) :
			       "The bus is gone from the next boot.";
	}
	print_outcome(&config, backup, bus, remark, args->option['j']);
}

static const struct option options[] = {
	{ "config", required_argument, NULL, 'c' },
	{ "next-boot", no_argument, NULL, 'b' },
	{ "dry-run", no_argument, NULL, 'n' },
	JSON_OPTION, HELP_OPTION, { }
};

const struct verb disable_verb = {
	.name = "disable",
	.syntax = "[OPTION]... TYPE [PIN]",
	.options = ":hjc:bn",
	.min_operands = 1,
	.max_operands = 2,
	.run = disable,
	.long_options = options,
	.help =
	"Stops a bus, and takes its overlay out of config.txt or uEnv.txt. TYPE is as for\n"
	"enable. Any one of its pins tells it from others of that type.\n"
	"\n"
	"  -b, --next-boot    change only the file\n"
	"  -c, --config FILE  this config.txt or uEnv.txt, and not the board's own\n"
	"  -n, --dry-run      only show what would be done\n"
	"  -j, --json         print JSON\n"
};
