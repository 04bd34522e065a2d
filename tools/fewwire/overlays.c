// SPDX-License-Identifier: GPL-2.0-only
/*
 * The pins and parameters of the overlays in dts/.
 */

#include <string.h>

#include "overlays.h"

#define BUDGET	" max_irq_off_us= "

#define SPI_ROLES(sck, mosi, miso, cs) {						\
	{ "sck", "sck_pin", "21", "SPI_SCK_PIN", "P8_07", .wiring = sck },		\
	{ "mosi", "mosi_pin", "20", "SPI_MOSI_PIN", "P8_08", .wiring = mosi },		\
	{ "miso", "miso_pin", "19", "SPI_MISO_PIN", "P8_09", .wiring = miso },		\
	{ "cs", "cs_pin", "16", "SPI_CS_PIN", "P8_10", .wiring = cs },			\
}

/* Each role begins with its name, its Pi parameter and default, and its BeagleBone equivalents. */
const struct overlay overlays[] = {
	{
		.name = "onewire",
		.file = "onewire-gpio",
		.compatible = "onewire-gpio",
		.module = "onewire-gpio",
		.type = &onewire_type,
		.can_try = true,
		.roles = {
			{ "data", "gpiopin", "4", "ONEWIRE_PIN", "P9_15",
			  .wiring = "DQ, with 4.7 kΩ from there to 3.3 V" },
			{ "strong-pullup", "pullup_pin",
			  .wiring = "the gate of a P-channel MOSFET from 3.3 V to DQ" },
		},
		.options =
		" w1 ibutton recovery_us= search_interval_ms= no_overdrive overdrive_only" BUDGET,
	}, {
		.name = "unio",
		.file = "unio-gpio",
		.compatible = "unio-gpio",
		.module = "unio-gpio",
		.type = &unio_type,
		.can_try = true,
		.roles = {
			{ "data", "gpiopin", "17", "UNIO_PIN", "P9_12",
			  .wiring = "SCIO, with 10 to 20 kΩ from there to 3.3 V" },
		},
		.options =
		" rate= open_drain 11aa010 11lc010 11aa020 11lc020 11aa040 11lc040 11aa080 11lc080 11aa160 11lc160 11aa161 11lc161 11aa02e48 11aa02e64 11aa02uid max_irq_off_us= ",
	}, {
		.name = "spi",
		.file = "spi-timed-gpio",
		.compatible = "spi-timed-gpio",
		.module = "spi-timed-gpio",
		.type = &spi_type,
		.can_try = true,
		.roles = SPI_ROLES("the clock", "the chip's data input", "the chip's data output",
				   "its chip select, active low"),
		.options = " speed= ",
	}, {
		.name = "microwire",
		.file = "microwire-gpio",
		.compatible = "spi-timed-gpio",
		.module = "spi-timed-gpio",
		.type = &spi_type,
		.can_try = true,
		.roles = SPI_ROLES("SK", "DI", "DO, with 10 kΩ from there to 3.3 V",
				   "CS, with 10 kΩ from there to ground"),
		.options =
		" speed= 93c46 93c56 93c66 93c76 93c86 x8 sequential read_only do_low do_tied ",
	}, {
		.name = "spi-target",
		.file = "spi-target-gpio",
		.compatible = "spi-target-gpio",
		.module = "spi-target-gpio",
		.type = &spi_type,
		.can_try = false,
		.roles = SPI_ROLES("the host's clock", "the host's data output",
				   "the host's data input",
				   "the host's chip select, active low"),
		.options = " speed= setup_ns= ",
	}, {
		.name = "iebus",
		.file = "iebus-gpio",
		.compatible = "iebus-gpio",
		.module = "iebus-gpio",
		.type = &iebus_type,
		.can_try = true,
		.roles = {
			{ "rx", "rx_pin", "22", "IEBUS_RX_PIN", "P8_11",
			  .wiring = "a transceiver's output, at 3.3 V; never the bus itself",
			  .inverted_by = "rx_inverted" },
			{ "tx", "tx_pin", "23", "IEBUS_TX_PIN", "P8_12",
			  .wiring = "its input, with a resistor that holds it recessive",
			  .inverted_by = "tx_inverted" },
		},
		.options = " rx_inverted tx_inverted address= mode= clock=" BUDGET,
	}, {
		.name = "smbus",
		.file = "smbus-gpio",
		.compatible = "smbus-gpio",
		.module = "smbus-gpio",
		.type = &smbus_type,
		.can_try = true,
		.roles = {
			{ "scl", "scl_pin", "25", "SMBUS_SCL_PIN", "P8_17",
			  .wiring = "SCL, with 4.7 kΩ from there to 3.3 V" },
			{ "sda", "sda_pin", "24", "SMBUS_SDA_PIN", "P8_14",
			  .wiring = "SDA, with 4.7 kΩ from there to 3.3 V" },
			{ "alert", "alert_pin", NULL, "SMBUS_ALERT_PIN", "P9_23",
			  .wiring = "SMBALERT#, with a pull-up; it works from the next boot" },
			{ "smbsus", "suspend_pin", .wiring = "SMBSUS#" },
		},
		.options = " rate= i2c single_master alert" BUDGET,
	}, {
		.name = "can",
		.file = "can-gpio",
		.compatible = "can-gpio",
		.module = "can-gpio",
		.type = &can_type,
		.can_try = true,
		.roles = {
			{ "rx", "rx_pin", "12", "CAN_RX_PIN", "P8_15",
			  .wiring = "RXD of a transceiver with 3.3 V logic" },
			{ "tx", "tx_pin", "13", "CAN_TX_PIN", "P8_16",
			  .wiring = "its TXD, with 4.7 kΩ from there to 3.3 V" },
			{ "standby", "standby_pin", NULL, "CAN_STANDBY_PIN",
			  .wiring = "its standby input" },
		},
		.options = BUDGET,
	}, {
		.name = "serial",
		.file = "serial-gpio",
		.compatible = "serial-gpio",
		.module = "serial-gpio",
		.type = &serial_type,
		.can_try = true,
		.roles = {
			{ "tx", "tx_pin", "27", "SERIAL_TX_PIN", "P8_18",
			  .wiring = "the other end's RX, at 3.3 V; never an RS-232 cable itself",
			  .inverted_by = "invert_tx", .omitted_by = "no_tx" },
			{ "rx", "rx_pin", "18", "SERIAL_RX_PIN", "P8_26",
			  .wiring = "its TX, at 3.3 V",
			  .inverted_by = "invert_rx", .omitted_by = "no_rx" },
			{ "rts", "rts_pin", .wiring = "its CTS" },
			{ "cts", "cts_pin", .wiring = "its RTS" },
			{ "dtr", "dtr_pin", .wiring = "its DSR" },
			{ "dsr", "dsr_pin", .wiring = "its DTR" },
			{ "dcd", "dcd_pin", .wiring = "a modem's DCD" },
			{ "rng", "ri_pin", .wiring = "a modem's RI" },
			{ "rs485-de", "rs485_pin",
			  .wiring = "DE and /RE of an RS-485 transceiver" },
		},
		.options = " no_tx no_rx invert_tx invert_rx" BUDGET,
	}, {
		.name = "smbus-arp",
		.file = "smbus-arp",
		.compatible = "smbus-arp",
		.module = "smbus-arp",
		.type = &smbus_type,
		.can_try = false,
		.options =
		" mode= scan_interval_ms= fixed= pec= require_pec= no_probe no_listen snoop ",
	}, {
		.name = "smbus-ara",
		.file = "smbus-ara",
		.compatible = "smbus-ara",
		.module = "smbus-ara",
		.type = &smbus_type,
		.can_try = false,
		.options = " poll_interval_ms= pec ",
	}, {
		.name = "ds2482",
		.file = "onewire-ds2482",
		.compatible = "maxim,ds248",
		.module = "onewire-ds2482",
		.type = &onewire_type,
		.can_try = false,
		.options =
		" ds2482_800 ds2484 address= w1 search_interval_ms= no_overdrive overdrive_only ",
	}, {
		.name = "upd72042",
		.file = "upd72042",
		.compatible = "nec,upd72042",
		.module = "iebus-upd72042",
		.type = &iebus_type,
		.can_try = false,
		.roles = {
			{ "cd", "cd_pin", "5", "UPD72042_CD_PIN", "P8_13",
			  .wiring = "C/D; the serial lines go to the board's SPI0" },
			{ "reset", "reset_pin", "7", "UPD72042_RESET_PIN", "P8_19",
			  .wiring = "RESET" },
			{ "irq", "irq_pin", "26", "UPD72042_IRQ_PIN", "P9_14", .wiring = "IRQ" },
		},
		.options = " upd72042a address= mode= clock= speed= two_wire ",
	},
	{ }
};

/*
 * Finds an overlay by its name or its file name. "w1", "ibutton" and "i2c" each stand for an
 * overlay with an option, which is stored in @option. For other names, @option is NULL.
 */
const struct overlay *find_overlay(const char *name, const char **option)
{
	const struct overlay *overlay;

	*option = NULL;
	if (!strcmp(name, "w1") || !strcmp(name, "ibutton")) {
		*option = name;
		name = "onewire";
	} else if (!strcmp(name, "i2c")) {
		*option = name;
		name = "smbus";
	}

	for (overlay = overlays; overlay->name; overlay++)
		if (!strcmp(name, overlay->name) || !strcmp(name, overlay->file))
			return overlay;

	return NULL;
}

/* @option is "NAME" or "NAME=VALUE". It matches only in the form that the overlay expects. */
bool overlay_has_option(const struct overlay *overlay, const char *option)
{
	int len = strcspn(option, "=");
	char word[NAME_SIZE];

	set_text(word, sizeof(word), " %.*s%s ", len, option, option[len] ? "=" : "");

	return len && !memchr(option, ' ', len) && strstr(overlay->options, word);
}

bool instance_has_option(const struct instance *instance, const char *name)
{
	unsigned int i;

	for (i = 0; name && i < instance->option_count; i++)
		if (!strcmp(instance->options[i], name))
			return true;

	return false;
}

/* A NULL @name clears the pin. */
void instance_set_pin(struct instance *instance, size_t role, const char *name)
{
	set_text(instance->pins[role], PIN_NAME_SIZE, "%s", name ?: "");
}

bool instance_has_pin(const struct instance *instance, const char *pin)
{
	size_t i;

	for (i = 0; *pin && i < MAX_ROLES; i++)
		if (!strcmp(instance->pins[i], pin))
			return true;

	return false;
}

/*
 * Returns the pin that identifies the instance: that of the first role, or of the second if the
 * first is unused. Returns "" if there is neither.
 */
const char *instance_main_pin(const struct instance *instance)
{
	return instance->pins[*instance->pins[0] ? 0 : 1];
}
