// SPDX-License-Identifier: GPL-2.0-only
/*
 * The chip select lines of spi-timed-gpio.
 *
 * The driver drives these lines itself. If it left them to the SPI core, spidev would
 * accept SPI_CS_HIGH and then ignore it.
 */

#include <linux/fewwire-compat.h>
#include <linux/gpio/consumer.h>
#include <linux/spi/spi.h>

#include "shift.h"

/*
 * The controller's set_cs(). SPI_CS_HIGH makes the chip select active high, whatever flags
 * its GPIO has. Without SPI_CS_HIGH, the GPIO's own polarity applies.
 */
void spi_timed_set_cs(struct spi_device *spi, bool level)
{
	struct spi_timed *bus = spi_controller_get_devdata(spi->controller);
	struct gpio_desc *select = bus->selects[spi_get_chipselect(spi, 0)];

	if (spi->mode & SPI_NO_CS)
		return;

	if (spi->mode & SPI_CS_HIGH)
		gpiod_set_raw_value_cansleep(select, level);
	else
		gpiod_set_value_cansleep(select, !level);

	/* Flush a posted write, because the core's chip select delays start on return. */
	if (!gpiod_cansleep(select))
		gpiod_get_raw_value(select);
}

/*
 * Deselect the device that cs_change kept selected after its message, if any. The caller holds
 * the message lock.
 */
void spi_timed_deselect(struct spi_controller *host)
{
	struct spi_timed *bus = spi_controller_get_devdata(host);
	struct spi_device *spi = bus->kept_selected;

	lockdep_assert_held(fewwire_spi_message_lock(host));

	if (spi)
		spi_timed_set_cs(spi, !(spi->mode & SPI_CS_HIGH));
	bus->kept_selected = NULL;
	fewwire_spi_invalidate_cs_cache(host);
}

/* Deselect @spi in the middle of one of its messages. */
void spi_timed_force_deselect(struct spi_device *spi)
{
	struct spi_timed *bus = spi_controller_get_devdata(spi->controller);

	bus->kept_selected = spi;
	spi_timed_deselect(spi->controller);
}

/*
 * Prepare for a message to @spi. @keep says whether @spi stays selected after the message.
 * If another device was kept selected, deselect it here, because the SPI core does not.
 */
void spi_timed_prepare_cs(struct spi_device *spi, bool keep)
{
	struct spi_timed *bus = spi_controller_get_devdata(spi->controller);

	if (bus->kept_selected && bus->kept_selected != spi)
		spi_timed_deselect(spi->controller);
	bus->kept_selected = keep ? spi : NULL;
}
