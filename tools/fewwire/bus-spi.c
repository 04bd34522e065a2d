// SPDX-License-Identifier: GPL-2.0-only
/*
 * The bus_type for SPI and Microwire.
 */

#include <errno.h>
#include <string.h>

#include "buses.h"

static uint32_t spi_rate(const struct active_bus *bus, char text[TEXT_SIZE])
{
	uint32_t hz = read_number("%s/clock_frequency", bus->controller);

	set_text(text, TEXT_SIZE, hz ? "last asked for %u Hz" : "not used yet", hz);

	return hz;
}

static void spi_list(const struct active_bus *bus, struct device_list *list)
{
	char alias[NAME_SIZE];
	const char *part;
	glob_t found;
	size_t i;

	find_paths(&found, "%s/%s.*", bus->path, bus->name);
	for (i = 0; i < found.gl_pathc; i++) {
		read_text(alias, sizeof(alias), "%s/modalias", found.gl_pathv[i]);
		part = strchr(alias, ':') ? strchr(alias, ':') + 1 : alias;
		/* spidev binds only to the names of real parts, so its modalias is misleading. */
		if (links_to("spidev", "%s/driver", found.gl_pathv[i]))
			part = "spidev";
		add_kernel_device(list, found.gl_pathv[i], part);
	}
	globfree(&found);
}

/* These are the errors of a Microwire EEPROM. SPI itself cannot detect any. */
static const char *spi_explain(int error)
{
	switch (error) {
	case ENXIO:
		return "the chip does not answer; check its power, its clock and its chip select";
	case EBUSY:
		return "DO is not at rest; check for a short, and see dmesg for its wiring";
	case EMEDIUMTYPE:
		return "the chip is not as declared; name the part that dmesg gives, and check ORG";
	case ETIMEDOUT:
		return "the chip stays busy; check its supply, or replace it";
	case EBADMSG:
		return "no two readings agree; shorten the wires, or lower the speed";
	default:
		return NULL;
	}
}

const struct bus_type spi_type = {
	.name = "spi",
	.title = "SPI",
	.pattern = "/sys/class/spi_master/*",
	.driver = "spi-timed-gpio",
	.no_search = "SPI has no addresses to search, so these are the declared devices",
	.describe_rate = spi_rate,
	.list = spi_list,
	.explain = spi_explain,
};
