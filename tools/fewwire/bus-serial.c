// SPDX-License-Identifier: GPL-2.0-only
/*
 * The bus_type for serial ports. A port is never opened here, because that would raise its DTR.
 */

#include "buses.h"

static uint32_t serial_rate(const struct active_bus *bus, char text[TEXT_SIZE])
{
	uint32_t baud = read_number("%s/baud", bus->controller);

	if (baud)
		set_text(text, TEXT_SIZE, "%u baud", baud);
	else
		set_text(text, TEXT_SIZE, "not opened yet, up to %llu baud",
			 read_number("%s/max_baud", bus->controller));

	return baud;
}

/* The pattern also matches serdev controllers, since a port with a serdev driver has no tty. */
const struct bus_type serial_type = {
	.name = "serial",
	.title = "RS-232",
	.pattern = "/sys/{class/tty/ttyGPIO*,bus/serial/devices/serial*[0-9]}",
	.driver = "serial-gpio",
	.no_search = "a serial port has no addresses to search; open it with a terminal program",
	.describe_rate = serial_rate,
};
