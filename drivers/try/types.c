// SPDX-License-Identifier: GPL-2.0-only
/*
 * The kinds of bus that can be requested, with their lines and options. Each line has the
 * same default flags as in the device tree overlays.
 */

#include <linux/kernel.h>
#include <linux/string.h>

#include "try.h"

#define TRY_WIRED_AND	(GPIO_OPEN_DRAIN | GPIO_PULL_UP)
#define TRY_MODEM_INPUT	(GPIO_ACTIVE_LOW | GPIO_PULL_UP)
/* The option that sets the longest time for which the controller may keep interrupts off. */
#define TRY_BUDGET \
	{ .name = "max_irq_off_us", .property = "max-irq-off-us", .value = TRY_NUMBER }

static const struct try_line try_unio_lines[TRY_MAX_LINES] = {
	{ .role = "", .flags = TRY_WIRED_AND, .required = true },
};

static const struct try_option try_unio_options[TRY_MAX_OPTIONS] = {
	{ .name = "rate", .property = "clock-frequency", .value = TRY_NUMBER },
	{ .name = "open_drain", .property = "drive-open-drain" },
	TRY_BUDGET,
};

static const struct try_line try_onewire_lines[TRY_MAX_LINES] = {
	{ .role = "strong-pullup", .flags = GPIO_ACTIVE_LOW },
	{ .role = "", .flags = TRY_WIRED_AND, .required = true },
};

static const struct try_option try_onewire_options[TRY_MAX_OPTIONS] = {
	{ .name = "recovery_us", .property = "recovery-us", .value = TRY_NUMBER },
	{ .name = "search_interval_ms", .property = "search-interval-ms", .value = TRY_NUMBER },
	{ .name = "no_overdrive", .property = "no-overdrive" },
	{ .name = "overdrive_only", .property = "overdrive-only" },
	{ .name = "open_drain", .property = "drive-open-drain" },
	TRY_BUDGET,
};

static const struct try_line try_spi_lines[TRY_MAX_LINES] = {
	{ .role = "sck", .flags = GPIO_ACTIVE_HIGH, .required = true },
	{ .role = "mosi", .flags = GPIO_ACTIVE_HIGH },
	{ .role = "miso", .flags = GPIO_PULL_UP },
	{ .role = "cs", .flags = GPIO_ACTIVE_LOW },
};

static const struct try_option try_spi_options[TRY_MAX_OPTIONS] = {
	/* The default device is for spidev, which binds only to the names of real parts. */
	{ .name = "device", .property = "modalias", .value = TRY_STRING,
	  .default_value = "dh2228fv", .for_device = true },
	{ .name = "speed", .property = "spi-max-frequency", .value = TRY_NUMBER,
	  .default_value = "1000000", .for_device = true },
	{ .name = "cpol", .property = "spi-cpol", .for_device = true },
	{ .name = "cpha", .property = "spi-cpha", .for_device = true },
	{ .name = "lsb_first", .property = "spi-lsb-first", .for_device = true },
	{ .name = "3wire", .property = "spi-3wire", .for_device = true },
};

static const struct try_line try_microwire_lines[TRY_MAX_LINES] = {
	{ .role = "sck", .flags = GPIO_ACTIVE_HIGH, .required = true },
	{ .role = "mosi", .flags = GPIO_ACTIVE_HIGH, .required = true },
	{ .role = "miso", .flags = GPIO_PULL_UP, .required = true },
	{ .role = "cs", .flags = GPIO_ACTIVE_HIGH, .required = true },
};

static const struct try_option try_microwire_options[TRY_MAX_OPTIONS] = {
	{ .name = "device", .property = "modalias", .value = TRY_STRING,
	  .default_value = "eeprom-93c46", .for_device = true },
	{ .name = "speed", .property = "spi-max-frequency", .value = TRY_NUMBER,
	  .default_value = "250000", .for_device = true },
	{ .name = "data_size", .property = "data-size", .value = TRY_NUMBER,
	  .default_value = "16", .for_device = true },
	{ .name = "sequential", .property = "sequential-read", .for_device = true },
	{ .name = "read_only", .property = "read-only", .for_device = true },
	{ .name = "do_low", .property = "do-rests-low", .for_device = true },
	{ .name = "do_tied", .property = "do-tied-to-di", .for_device = true },
};

static const struct try_line try_iebus_lines[TRY_MAX_LINES] = {
	{ .role = "rx", .flags = GPIO_ACTIVE_HIGH, .required = true },
	{ .role = "tx", .flags = GPIO_ACTIVE_HIGH },
};

static const struct try_option try_iebus_options[TRY_MAX_OPTIONS] = {
	{ .name = "address", .property = "iebus-addresses", .value = TRY_NUMBER },
	{ .name = "mode", .property = "iebus-mode", .value = TRY_NUMBER },
	{ .name = "clock", .property = "clock-frequency", .value = TRY_NUMBER },
	TRY_BUDGET,
};

static const struct try_line try_smbus_lines[TRY_MAX_LINES] = {
	{ .role = "scl", .flags = TRY_WIRED_AND, .required = true },
	{ .role = "sda", .flags = TRY_WIRED_AND, .required = true },
	{ .role = "smbsus", .flags = GPIO_ACTIVE_LOW },
};

static const struct try_option try_smbus_options[TRY_MAX_OPTIONS] = {
	{ .name = "rate", .property = "clock-frequency", .value = TRY_NUMBER },
	{ .name = "single_master", .property = "single-master" },
	TRY_BUDGET,
};

static const struct try_line try_can_lines[TRY_MAX_LINES] = {
	{ .role = "rx", .flags = GPIO_PULL_UP, .required = true },
	{ .role = "tx", .flags = GPIO_PULL_UP },
	{ .role = "standby", .flags = GPIO_ACTIVE_HIGH },
};

static const struct try_option try_can_options[TRY_MAX_OPTIONS] = {
	TRY_BUDGET,
};

static const struct try_line try_serial_lines[TRY_MAX_LINES] = {
	{ .role = "tx", .flags = GPIO_ACTIVE_HIGH },
	{ .role = "rx", .flags = GPIO_PULL_UP },
	{ .role = "rts", .flags = GPIO_ACTIVE_LOW },
	{ .role = "cts", .flags = TRY_MODEM_INPUT },
	{ .role = "dtr", .flags = GPIO_ACTIVE_LOW },
	{ .role = "dsr", .flags = TRY_MODEM_INPUT },
	{ .role = "dcd", .flags = TRY_MODEM_INPUT },
	{ .role = "rng", .flags = TRY_MODEM_INPUT },
	{ .role = "rs485-de", .flags = GPIO_ACTIVE_HIGH },
};

static const struct try_option try_serial_options[TRY_MAX_OPTIONS] = {
	{ .name = "rs485", .property = "linux,rs485-enabled-at-boot-time" },
	TRY_BUDGET,
};

#define TRY_TABLES(bus)	.lines = try_##bus##_lines, .options = try_##bus##_options

static const struct try_type try_types[] = {
	{ .name = "unio", .driver = "unio-gpio", TRY_TABLES(unio) },
	{ .name = "onewire", .driver = "onewire-gpio", TRY_TABLES(onewire) },
	{ .name = "w1", .driver = "onewire-gpio", .flag = "linux,w1", TRY_TABLES(onewire) },
	{ .name = "spi", .driver = "spi-timed-gpio", .spi = true, TRY_TABLES(spi) },
	{ .name = "microwire", .driver = "spi-timed-gpio", .spi = true, TRY_TABLES(microwire) },
	{ .name = "iebus", .driver = "iebus-gpio", TRY_TABLES(iebus) },
	{ .name = "smbus", .driver = "smbus-gpio", .extra_module = "i2c-dev",
	  .flag = "smbus", TRY_TABLES(smbus) },
	{ .name = "i2c", .driver = "smbus-gpio", .extra_module = "i2c-dev", TRY_TABLES(smbus) },
	{ .name = "can", .driver = "can-gpio", TRY_TABLES(can) },
	{ .name = "serial", .driver = "serial-gpio", TRY_TABLES(serial) },
};

const struct try_type *try_type_find(const char *name)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(try_types); i++)
		if (!strcmp(try_types[i].name, name))
			return &try_types[i];

	return NULL;
}
