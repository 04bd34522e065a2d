/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The kinds of bus that fewwire-try can create, and a parsed request for a bus. A request is
 * the line of text that the user writes to the new_bus file; parse.c gives its form.
 */
#ifndef FEWWIRE_TRY_H
#define FEWWIRE_TRY_H

#include <linux/bits.h>
#include <linux/gpio/machine.h>
#include <linux/property.h>

#define TRY_MAX_TEXT		1024
#define TRY_MAX_LINES		9
#define TRY_MAX_OPTIONS		7

/**
 * struct try_line - a GPIO line that a controller takes
 * @role: the line's name, as in "<role>-gpios", or "" for plain "gpios"
 * @flags: the line's default polarity, drive and bias, from enum gpio_lookup_flags
 * @required: the bus cannot be created without this line
 */
struct try_line {
	const char *role;
	unsigned long flags;
	bool required;
};

/* The type of an option's value. A TRY_FLAG option has no value. */
enum try_value {
	TRY_FLAG,
	TRY_NUMBER,
	TRY_STRING,
};

/**
 * struct try_option - an option that becomes a property.
 *	The driver that reads the property checks its range.
 * @name: the option's name in a request
 * @property: the name of the property
 * @value: the type of the value
 * @default_value: the value to use if the request omits the option, or NULL
 * @for_device: the property belongs to the device on an SPI bus, not to the controller
 */
struct try_option {
	const char *name;
	const char *property;
	enum try_value value;
	const char *default_value;
	bool for_device;
};

/**
 * struct try_type - a kind of bus
 * @name: the bus's name in a request
 * @driver: the name of the controller's driver, which is also that of its module
 * @extra_module: another module to load, such as the bus's user interface, or NULL
 * @flag: a boolean property that the controller always gets, or NULL
 * @spi: this is an SPI bus, on which a device has to be created too
 * @lines: an array of TRY_MAX_LINES lines, with the unused entries zeroed. A line without a
 *	role must come last, because gpiolib lets a lookup without a con_id match any role.
 * @options: an array of TRY_MAX_OPTIONS options, with the unused entries zeroed
 */
struct try_type {
	const char *name;
	const char *driver;
	const char *extra_module;
	const char *flag;
	bool spi;
	const struct try_line *lines;
	const struct try_option *options;
};

/**
 * struct try_request - a parsed request. Each array of structures ends with an empty entry.
 * @type: the kind of bus
 * @lookups: the GPIO lookups for the bus's lines
 * @properties: the controller's properties
 * @device_properties: the properties of the device on an SPI bus
 * @text: the request as it was written
 * @words: a copy of @text, split in place. Strings in the arrays above point into it.
 */
struct try_request {
	const struct try_type *type;
	struct gpiod_lookup lookups[TRY_MAX_LINES + 1];
	struct property_entry properties[TRY_MAX_OPTIONS + 2];
	struct property_entry device_properties[TRY_MAX_OPTIONS + 1];
	char text[TRY_MAX_TEXT + 1];
	char words[TRY_MAX_TEXT + 1];
};

const struct try_type *try_type_find(const char *name);
int try_parse(struct try_request *request, const char *text, size_t len);
int try_spi_add_device(struct device *parent, const char *host_name,
		       const struct software_node *swnode, const struct try_request *request);

#endif /* FEWWIRE_TRY_H */
