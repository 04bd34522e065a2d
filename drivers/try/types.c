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
#define TRY_BUDGET	{ "max_irq_off_us", "max-irq-off-us", TRY_NUMBER }

static const struct try_line try_unio_lines[TRY_MAX_LINES] = {
	{ "", TRY_WIRED_AND, true },
};

static const struct try_option try_unio_options[TRY_MAX_OPTIONS] = {
	{ "rate", "clock-frequency", TRY_NUMBER },
	{ "open_drain", "drive-open-drain" },
	TRY_BUDGET,
};

static const struct try_line try_onewire_lines[TRY_MAX_LINES] = {
	{ "strong-pullup", GPIO_ACTIVE_LOW },
	{ "", TRY_WIRED_AND, true },
};

static const struct try_option try_onewire_options[TRY_MAX_OPTIONS] = {
	{ "recovery_us", "recovery-us", TRY_NUMBER },
	{ "search_interval_ms", "search-interval-ms", TRY_NUMBER },
	{ "no_overdrive", "no-overdrive" },
	{ "overdrive_only", "overdrive-only" },
	{ "open_drain", "drive-open-drain" },
	TRY_BUDGET,
};

static const struct try_line try_spi_lines[TRY_MAX_LINES] = {
	{ "sck", GPIO_ACTIVE_HIGH, true },
	{ "mosi", GPIO_ACTIVE_HIGH },
	{ "miso", GPIO_PULL_UP },
	{ "cs", GPIO_ACTIVE_LOW },
};

static const struct try_option try_spi_options[TRY_MAX_OPTIONS] = {
	/* The default is spidev, which binds only to the names of real parts, such as this one. */
	{ "device", "modalias", TRY_STRING, "dh2228fv", true },
	{ "speed", "spi-max-frequency", TRY_NUMBER, "1000000", true },
	{ "cpol", "spi-cpol", .for_device = true },
	{ "cpha", "spi-cpha", .for_device = true },
	{ "lsb_first", "spi-lsb-first", .for_device = true },
	{ "3wire", "spi-3wire", .for_device = true },
};

static const struct try_line try_microwire_lines[TRY_MAX_LINES] = {
	{ "sck", GPIO_ACTIVE_HIGH, true },
	{ "mosi", GPIO_ACTIVE_HIGH, true },
	{ "miso", GPIO_PULL_UP, true },
	{ "cs", GPIO_ACTIVE_HIGH, true },
};

static const struct try_option try_microwire_options[TRY_MAX_OPTIONS] = {
	{ "device", "modalias", TRY_STRING, "eeprom-93c46", true },
	{ "speed", "spi-max-frequency", TRY_NUMBER, "250000", true },
	{ "data_size", "data-size", TRY_NUMBER, "16", true },
	{ "sequential", "sequential-read", .for_device = true },
	{ "read_only", "read-only", .for_device = true },
	{ "do_low", "do-rests-low", .for_device = true },
	{ "do_tied", "do-tied-to-di", .for_device = true },
};

static const struct try_line try_iebus_lines[TRY_MAX_LINES] = {
	{ "rx", GPIO_ACTIVE_HIGH, true },
	{ "tx", GPIO_ACTIVE_HIGH },
};

static const struct try_option try_iebus_options[TRY_MAX_OPTIONS] = {
	{ "address", "iebus-addresses", TRY_NUMBER },
	{ "mode", "iebus-mode", TRY_NUMBER },
	{ "clock", "clock-frequency", TRY_NUMBER },
	TRY_BUDGET,
};

static const struct try_line try_smbus_lines[TRY_MAX_LINES] = {
	{ "scl", TRY_WIRED_AND, true },
	{ "sda", TRY_WIRED_AND, true },
	{ "smbsus", GPIO_ACTIVE_LOW },
};

static const struct try_option try_smbus_options[TRY_MAX_OPTIONS] = {
	{ "rate", "clock-frequency", TRY_NUMBER },
	{ "single_master", "single-master" },
	TRY_BUDGET,
};

static const struct try_line try_can_lines[TRY_MAX_LINES] = {
	{ "rx", GPIO_PULL_UP, true },
	{ "tx", GPIO_PULL_UP },
	{ "standby", GPIO_ACTIVE_HIGH },
};

static const struct try_option try_can_options[TRY_MAX_OPTIONS] = {
	TRY_BUDGET,
};

static const struct try_line try_serial_lines[TRY_MAX_LINES] = {
	{ "tx", GPIO_ACTIVE_HIGH },
	{ "rx", GPIO_PULL_UP },
	{ "rts", GPIO_ACTIVE_LOW },
	{ "cts", TRY_MODEM_INPUT },
	{ "dtr", GPIO_ACTIVE_LOW },
	{ "dsr", TRY_MODEM_INPUT },
	{ "dcd", TRY_MODEM_INPUT },
	{ "rng", TRY_MODEM_INPUT },
	{ "rs485-de", GPIO_ACTIVE_HIGH },
};

static const struct try_option try_serial_options[TRY_MAX_OPTIONS] = {
	{ "rs485", "linux,rs485-enabled-at-boot-time" },
	TRY_BUDGET,
};

#define TRY_TABLES(bus)	.lines = try_##bus##_lines, .options = try_##bus##_options

static const struct try_type try_types[] = {
	{ "unio", "unio-gpio", TRY_TABLES(unio) },
	{ "onewire", "onewire-gpio", TRY_TABLES(onewire) },
	{ "w1", "onewire-gpio", .flag = "linux,w1", TRY_TABLES(onewire) },
	{ "spi", "spi-timed-gpio", .spi = true, TRY_TABLES(spi) },
	{ "microwire", "spi-timed-gpio", .spi = true, TRY_TABLES(microwire) },
	{ "iebus", "iebus-gpio", TRY_TABLES(iebus) },
	{ "smbus", "smbus-gpio", "i2c-dev", .flag = "smbus", TRY_TABLES(smbus) },
	{ "i2c", "smbus-gpio", "i2c-dev", TRY_TABLES(smbus) },
	{ "can", "can-gpio", TRY_TABLES(can) },
	{ "serial", "serial-gpio", TRY_TABLES(serial) },
};

const struct try_type *try_type_find(const char *name)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(try_types); i++)
		if (!strcmp(try_types[i].name, name))
			return &try_types[i];

	return NULL;
}
