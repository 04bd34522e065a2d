// SPDX-License-Identifier: GPL-2.0-only
/*
 * Simulates the SPI controller of an SoC such as the Raspberry Pi's. It transfers 8-bit words,
 * MSB first, with an exact clock, while the caller sleeps. It requests its pins as GPIO lines
 * of the board, and then drives them directly from the board's events.
 */

#include <linux/fewwire-compat.h>
#include <linux/gpio/consumer.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/sched.h>
#include <linux/spi/spi.h>

#include "board.h"

#define SIM_HOST_HZ_MAX		50000000
#define SIM_HOST_STEPS_PER_BYTE	(2 * BITS_PER_BYTE)
/*
 * The board is advanced after this many steps. Otherwise a driver's next GPIO access would have
 * to simulate them all.
 */
#define SIM_HOST_SLICE		256

/*
 * A transfer is a sequence of steps, half a clock period apart. Step 0 does not change the
 * clock. Odd steps are its leading edges, and the other even steps are its trailing edges.
 */
struct sim_host {
	struct sim_board *board;
	struct sim_pin *sck;
	struct sim_pin *mosi;
	struct sim_pin *miso;
	struct sim_event event;

	const struct spi_transfer *xfer;
	u32 mode;
	u32 half_ns;
	u32 step;
	u32 last_step;
	u8 in;
};

static void sim_host_drive(struct sim_pin *pin, bool level)
{
	sim_drive(pin, level ? SIM_HIGH : SIM_LOW);
}

static void sim_host_step(struct sim_event *event, s64 now)
{
	struct sim_host *host = container_of(event, struct sim_host, event);
	/* With CPHA, the data is one step behind the clock. */
	u32 data_step = host->step - !!(host->mode & SPI_CPHA);
	u32 byte = data_step / SIM_HOST_STEPS_PER_BYTE;
	u32 bit = data_step % SIM_HOST_STEPS_PER_BYTE / 2;
	const u8 *tx = host->xfer->tx_buf;
	u8 *rx = host->xfer->rx_buf;

	sim_host_drive(host->sck, host->step % 2 != !!(host->mode & SPI_CPOL));
	if (host->step++ < host->last_step)
		sim_schedule(event, now + host->half_ns);
	/* One step has no data: the first with CPHA, where data_step wraps, or else the last. */
	if (data_step >= host->last_step)
		return;

	if (data_step % 2 == 0) {
		sim_host_drive(host->mosi, tx && tx[byte] & 0x80 >> bit);
	} else if (rx) {
		/* The nets settle after this callback, so this is MISO's level before the edge. */
		host->in = host->in << 1 | host->miso->net->level;
		if (bit == BITS_PER_BYTE - 1)
			rx[byte] = host->in;
	}
}

static int sim_host_transfer_one(struct spi_controller *ctlr, struct spi_device *spi,
				 struct spi_transfer *xfer)
{
	struct sim_host *host = spi_controller_get_devdata(ctlr);
	struct sim_board *board = host->board;
	unsigned long flags;
	ktime_t until, end;

	if (xfer->len >= U32_MAX / SIM_HOST_STEPS_PER_BYTE)
		return -EMSGSIZE;

	host->xfer = xfer;
	host->mode = spi->mode;
	host->half_ns = DIV_ROUND_UP((u32)NSEC_PER_SEC / 2, xfer->speed_hz);
	host->step = 0;
	host->last_step = xfer->len * SIM_HOST_STEPS_PER_BYTE;
	xfer->effective_speed_hz = (u32)NSEC_PER_SEC / 2 / host->half_ns;

	flags = sim_enter(board);
	until = board->now;
	sim_schedule(&host->event, until);
	sim_leave(board, flags);

	/* The clock is idle for half a period after its last edge, as it is before its first. */
	end = until + (s64)(host->last_step + 1) * host->half_ns;
	do {
		until = min(end, until + (s64)SIM_HOST_SLICE * host->half_ns);
		sim_sleep_until(board, until, TASK_UNINTERRUPTIBLE);
		sim_leave(board, sim_enter(board));
	} while (until < end);

	return 0;
}

/* Set the clock to its idle level before the chip is selected. */
static int sim_host_prepare_message(struct spi_controller *ctlr, struct spi_message *message)
{
	struct sim_host *host = spi_controller_get_devdata(ctlr);
	unsigned long flags = sim_enter(host->board);

	sim_host_drive(host->sck, message->spi->mode & SPI_CPOL);
	sim_leave(host->board, flags);

	return 0;
}

/* Request the GPIO line @name, and set @pin to the board's pin behind it. */
static int sim_host_claim(struct device *dev, struct sim_host *host, const char *name,
			  enum gpiod_flags flags, struct sim_pin **pin)
{
	struct gpio_desc *desc = devm_gpiod_get(dev, name, flags);
	struct gpio_chip *chip;

	if (IS_ERR(desc))
		return dev_err_probe(dev, PTR_ERR(desc), "cannot get %s\n", name);

	chip = gpiod_to_chip(desc);
	if (!chip || !chip->parent || !device_is_compatible(chip->parent, "fewwire,sim"))
		return dev_err_probe(dev, -EINVAL, "%s is not a line of the virtual board\n", name);

	host->board = container_of(chip, struct sim_board, chip);
	*pin = &host->board->lines[desc_to_gpio(desc) - chip->base].pin;

	return 0;
}

static int sim_host_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct spi_controller *ctlr;
	struct sim_host *host;
	int ret;

	ctlr = devm_spi_alloc_host(dev, sizeof(*host));
	if (!ctlr)
		return -ENOMEM;

	host = spi_controller_get_devdata(ctlr);
	ret = sim_host_claim(dev, host, "sck", GPIOD_OUT_LOW, &host->sck);
	if (ret)
		return ret;

	ret = sim_host_claim(dev, host, "mosi", GPIOD_OUT_LOW, &host->mosi);
	if (ret)
		return ret;

	ret = sim_host_claim(dev, host, "miso", GPIOD_IN, &host->miso);
	if (ret)
		return ret;

	/* The pins are in the board's memory, so this driver must be unbound before the board. */
	if (!device_link_add(dev, host->board->dev, DL_FLAG_AUTOREMOVE_CONSUMER))
		return -EINVAL;

	sim_net_event_init(&host->event, host->sck->net, sim_host_step);
	host->event.nets |= host->mosi->net->mask;

	device_set_node(&ctlr->dev, dev_fwnode(dev));
	ctlr->mode_bits = SPI_CPOL | SPI_CPHA | SPI_CS_HIGH;
	ctlr->bits_per_word_mask = SPI_BPW_MASK(8);
	ctlr->max_speed_hz = SIM_HOST_HZ_MAX;
	ctlr->use_gpio_descriptors = true;
	ctlr->prepare_message = sim_host_prepare_message;
	ctlr->transfer_one = sim_host_transfer_one;

	return devm_spi_register_controller(dev, ctlr);
}

static const struct of_device_id sim_host_of_match[] = {
	{ .compatible = "fewwire,sim-spi" },
	{ }
};
MODULE_DEVICE_TABLE(of, sim_host_of_match);

static struct platform_driver sim_host_driver = {
	.driver = {
		.name = "fewwire-sim-spi",
		.of_match_table = sim_host_of_match,
	},
	.probe = sim_host_probe,
};
module_platform_driver(sim_host_driver);

MODULE_DESCRIPTION("Hardware SPI controller on the virtual board");
MODULE_LICENSE("GPL");
