// SPDX-License-Identifier: GPL-2.0-only
/*
 * The "status" verb: prints each bus with its pins, rate, devices, readings and errors.
 */

#include <stdlib.h>
#include <string.h>

#include "buses.h"

#define SCREEN_COLUMNS	80
#define INDENT		"  "

static const char first_step[] =
	"No bus is running. Make one, as with \"sudo fewwire enable w1 4\".\n"
	"If you have done that, \"sudo fewwire doctor\" finds out what is wrong.";

/* Prints @words at @column, or on a new line if they do not fit. Returns the new column. */
static int print_wrapped(int column, const char *words)
{
	if (column + 1 + strlen(words) >= SCREEN_COLUMNS)
		column = printf("\n" INDENT INDENT "%s", words) - 1;
	else
		column += printf(" %s", words);

	return column;
}

static int print_pins(const struct active_bus *bus, int column)
{
	const struct bus_pin *pin;
	char text[TEXT_SIZE];

	if (!bus->pin_count) {
		set_text(text, sizeof(text), "%s,", basename(bus->controller));
		return print_wrapped(column, text);
	}

	for (pin = bus->pins; pin < bus->pins + bus->pin_count; pin++) {
		if (pin == bus->pins || strcmp(pin->chip, pin[-1].chip))
			column = print_wrapped(column, pin->chip);
		set_text(text, sizeof(text), "%s=%u%s", pin->role, pin->line,
			 pin + 1 == bus->pins + bus->pin_count ? "," : "");
		column = print_wrapped(column, text);
	}

	return column;
}

static void print_bus(const struct active_bus *bus)
{
	char text[TEXT_SIZE], errors[TEXT_SIZE];
	struct device_list list;
	int column;

	list_devices(bus, &list);
	read_devices(&list);

	column = print_pins(bus, printf("%s: %s on", bus->name, bus->type->title));
	bus->type->describe_rate(bus, text);
	column = print_wrapped(column, format_text("%s,", text));
	describe_errors(bus, errors);
	if (*errors)
		set_text(text, sizeof(text), "%s in %llu transfers", errors, count_transfers(bus));
	print_wrapped(column, *errors ? text : "no errors");
	putchar('\n');

	if (read_wiring_fault(bus, text))
		printf(INDENT "wiring fault: %s\n", text);
	if (!list.count && bus->type->scan && !bus->type->listen)
		printf(INDENT "no device is known; try \"fewwire scan %s\"\n", bus->name);
	print_devices(bus, &list);
	free_devices(&list);
}

static void json_pins(const struct active_bus *bus)
{
	const struct bus_pin *pin;

	json_array("pins");
	for (pin = bus->pins; pin < bus->pins + bus->pin_count; pin++) {
		json_object(NULL);
		json_string("role", pin->role);
		json_string("chip", pin->chip);
		json_number("line", pin->line);
		json_end();
	}
	json_end();
}

static void json_bus(const struct active_bus *bus)
{
	struct count counts[MAX_COUNTS];
	struct device_list list;
	char text[TEXT_SIZE];
	size_t i, count;
	uint32_t rate;

	list_devices(bus, &list);
	read_devices(&list);

	json_object(NULL);
	json_string("name", bus->name);
	json_string("type", bus->type->name);
	json_string("controller", bus->controller);
	json_pins(bus);
	rate = bus->type->describe_rate(bus, text);
	json_literal("rate", rate ? format_text("%u", rate) : "null");
	json_string("state", text);
	json_devices(bus, &list);
	json_number("transfers", count_transfers(bus));
	json_object("errors");
	count = count_errors(bus, counts);
	for (i = 0; i < count; i++)
		json_number(counts[i].name, counts[i].value);
	json_end();
	read_wiring_fault(bus, text);
	json_string("wiring_fault", text);
	json_end();
	free_devices(&list);
}

static void status(const struct args *args)
{
	struct bus_list list;
	size_t i;

	if (args->count)
		select_buses(&list, args->operands[0]);
	else
		find_buses(&list);

	if (args->option['j']) {
		json_object(NULL);
		json_array("buses");
		for (i = 0; i < list.count; i++)
			json_bus(&list.buses[i]);
		json_end();
		json_string("advice", list.count ? NULL : first_step);
		json_end();
		return;
	}

	if (!list.count)
		puts(first_step);
	for (i = 0; i < list.count; i++) {
		print_bus(&list.buses[i]);
		fflush(stdout);
	}
}

static const struct option options[] = { JSON_OPTION, HELP_OPTION, { } };

const struct verb status_verb = {
	.name = "status",
	.syntax = "[--json] [BUS]",
	.options = ":hj",
	.min_operands = 0,
	.max_operands = 1,
	.run = status,
	.long_options = options,
	.help =
	"Shows every bus, or the one named, with its pins, rate, devices, readings and errors.\n"
	"BUS is a name such as onewire-0 or can0, or a type such as onewire.\n"
	"\n"
	"  -j, --json  print JSON\n"
};
