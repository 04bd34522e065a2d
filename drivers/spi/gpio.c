// SPDX-License-Identifier: GPL-2.0-only
/*
 * An SPI host controller on GPIO lines that never clocks faster than it is asked to.
 *
 * This file is the platform driver and its interface to the SPI core. shift.c moves the
 * bits, chip-select.c drives the chip selects, and mode-fault.c yields to a second host.
 */

#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/gpio/consumer.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/spi/spi.h>

#include "pm.h"
#include "shift.h"

static int spi_timed_setup(struct spi_device *spi)
{
	struct spi_timed *bus = spi_controller_get_devdata(spi->controller);

	/* The SPI core checks every chip select number except 255, which means "none" to it. */
	if (spi_get_chipselect(spi, 0) >= spi->controller->num_chipselect) {
		dev_err(&spi->dev, "reg must be below %u\n", spi->controller->num_chipselect);
		return -EINVAL;
	}
	if (spi->mode & SPI_3WIRE && !bus->mosi.desc) {
		dev_err(&spi->dev, "three-wire mode needs mosi-gpios\n");
		return -EINVAL;
	}

	fewwire_spi_read_cs_delays(spi);

	return 0;
}

/* Deselect a device that is being removed, if its last message left it selected. */
static void spi_timed_cleanup(struct spi_device *spi)
{
	struct spi_timed *bus = spi_controller_get_devdata(spi->controller);

	guard(mutex)(fewwire_spi_message_lock(spi->controller));

	if (bus->kept_selected == spi)
		spi_timed_deselect(spi->controller);
}

static int spi_timed_prepare_message(struct spi_controller *host, struct spi_message *msg)
{
	struct list_head *all = &msg->transfers;
	struct spi_transfer *first = list_first_entry(all, struct spi_transfer, transfer_list);
	struct spi_transfer *last = list_last_entry(all, struct spi_transfer, transfer_list);
	struct spi_timed *bus = spi_controller_get_devdata(host);
	int ret;

	/* Refuse the message during a shutdown, or start the grace period before an abort. */
	ret = fewwire_cutoff_begin(&bus->cutoff);
	if (ret)
		return ret;

	ret = spi_mode_fault_begin(bus, msg->spi);
	if (ret)
		return ret;

	spi_timed_prepare_cs(msg->spi, last->cs_change);

	return spi_timed_begin(bus, msg->spi->mode, first->speed_hz);
}

static int spi_timed_transfer_one(struct spi_controller *host, struct spi_device *spi,
				  struct spi_transfer *xfer)
{
	struct spi_timed *bus = spi_controller_get_devdata(host);
	int ret;

	WRITE_ONCE(bus->speed_hz, xfer->speed_hz);
	bitbang_transfer_begin(bus->bb);
	/* Check before the transfer too, for a mode fault in the delay after the previous one. */
	ret = spi_mode_fault_check(bus, spi);
	if (!ret) {
		ret = spi_timed_shift(bus, spi->mode, xfer);
		if (spi_mode_fault_check(bus, spi))
			ret = -EAGAIN;
	}
	bitbang_transfer_end(bus->bb);
	bitbang_count_attempt(bus->bb, 0, ret);

	return ret;
}

/*
 * Return the level at which to request the clock line: the idle level of the first child. A
 * device without a chip select would take a later change of that level for a clock edge.
 */
static bool spi_timed_initial_cpol(struct device *dev)
{
	struct fwnode_handle *child __free(fwnode_handle) = device_get_next_child_node(dev, NULL);

	return fwnode_property_present(child, "spi-cpol");
}

/* Warn about spi-gpio's deprecated names, which gpiolib accepts only in a spi-gpio node. */
static void spi_timed_report_old_names(struct device *dev)
{
	static const char * const names[] = { "gpio-sck", "gpio-mosi", "gpio-miso" };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(names); i++)
		if (device_property_present(dev, names[i]))
			dev_warn(dev, "rename %s to %s-gpios\n", names[i],
				 names[i] + strlen("gpio-"));
}

static int spi_timed_get_lines(struct device *dev, struct spi_timed *bus)
{
	int ret;

	/* This controller never disables interrupts, so its default interrupts-off budget is 0. */
	bus->bb = devm_bitbang_create(dev, 0);
	if (IS_ERR(bus->bb))
		return PTR_ERR(bus->bb);

	spi_timed_report_old_names(dev);
	bus->sck_idle = spi_timed_initial_cpol(dev);
	ret = devm_bitbang_clock_get(bus->bb, &bus->sck, "sck", bus->sck_idle);
	if (ret)
		return ret;

	ret = devm_bitbang_pin_get(bus->bb, &bus->mosi, "mosi", GPIOD_OUT_LOW);
	if (ret)
		return ret;

	ret = devm_bitbang_pin_get(bus->bb, &bus->miso, "miso", GPIOD_IN);
	if (ret)
		return ret;
	if (!bus->mosi.desc && !bus->miso.desc)
		return dev_err_probe(dev, -ENOENT, "needs mosi-gpios, miso-gpios or both\n");

	bus->mosi_driven = bus->mosi.desc;

	return 0;
}

/* Request the chip select lines. Return how many chip selects there are, or an error. */
static int spi_timed_get_selects(struct device *dev, struct spi_timed *bus)
{
	int count = gpiod_count(dev, "cs"), i;
	char role[16];

	/* Without cs-gpios, the bus has one device, whose chip select has no line. */
	if (count == -ENOENT)
		count = 1;
	if (count < 0)
		return count;

	bus->selects = devm_kcalloc(dev, count, sizeof(*bus->selects), GFP_KERNEL);
	if (!bus->selects)
		return -ENOMEM;

	for (i = 0; i < count; i++) {
		bus->selects[i] = devm_gpiod_get_index_optional(dev, "cs", i, GPIOD_OUT_LOW);
		if (IS_ERR(bus->selects[i]))
			return PTR_ERR(bus->selects[i]);

		snprintf(role, sizeof(role), "cs%d", i);
		if (devm_bitbang_list_pin(bus->bb, bus->selects[i], role))
			return -ENOMEM;
	}

	return count;
}

static int spi_timed_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct spi_controller *host;
	struct spi_timed *bus;
	int ret;

	host = devm_spi_alloc_host(dev, sizeof(*bus));
	if (!host)
		return -ENOMEM;

	bus = spi_controller_get_devdata(host);
	ret = spi_timed_get_lines(dev, bus);
	if (ret)
		return ret;

	ret = spi_timed_get_selects(dev, bus);
	if (ret < 0)
		return dev_err_probe(dev, ret, "cannot get cs-gpios\n");

	device_set_node(&host->dev, dev_fwnode(dev));
	host->bus_num = pdev->id;
	host->num_chipselect = ret;
	host->mode_bits = SPI_MODE_X_MASK | SPI_CS_HIGH | SPI_NO_CS | SPI_LSB_FIRST | SPI_3WIRE |
			  SPI_3WIRE_HIZ | SPI_RX_CPHA_FLIP | SPI_MOSI_IDLE_LOW | SPI_MOSI_IDLE_HIGH;
	host->bits_per_word_mask = SPI_BPW_RANGE_MASK(1, 32);
	host->min_speed_hz = 1;
	host->max_speed_hz = NSEC_PER_SEC / 2;
	/* SPI_CONTROLLER_NO_RX is never set, because a three-wire device is read without MISO. */
	host->flags = bus->mosi.desc ? 0 : SPI_CONTROLLER_NO_TX;
	host->setup = spi_timed_setup;
	host->set_cs = spi_timed_set_cs;
	host->cleanup = spi_timed_cleanup;
	host->prepare_message = spi_timed_prepare_message;
	host->transfer_one = spi_timed_transfer_one;
	platform_set_drvdata(pdev, host);

	ret = devm_spi_mode_fault_init(dev, host);
	if (ret)
		return ret;

	ret = devm_spi_register_controller(dev, host);
	if (ret)
		return dev_err_probe(dev, ret, "cannot register\n");

	bitbang_log_probe(bus->bb, "%s", dev_name(&host->dev));

	return 0;
}

static void spi_timed_remove(struct platform_device *pdev)
{
	struct spi_timed *bus = spi_controller_get_devdata(platform_get_drvdata(pdev));

	/* Abort a long message, so that it does not delay the unbind. */
	fewwire_cutoff_leave(&bus->cutoff);
}

/* Refuse messages from other tasks, wait for the current one, and leave no device selected. */
static void spi_timed_shutdown(struct platform_device *pdev)
{
	struct spi_controller *host = platform_get_drvdata(pdev);
	struct spi_timed *bus = spi_controller_get_devdata(host);

	fewwire_cutoff_shutdown(&bus->cutoff);

	guard(mutex)(fewwire_spi_message_lock(host));

	spi_timed_deselect(host);
}

static ssize_t clock_frequency_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct spi_timed *bus = spi_controller_get_devdata(dev_get_drvdata(dev));

	return sysfs_emit(buf, "%u\n", READ_ONCE(bus->speed_hz));
}
static DEVICE_ATTR_RO(clock_frequency);

static struct attribute *spi_timed_attrs[] = {
	&dev_attr_clock_frequency.attr,
	NULL
};

static const struct attribute_group spi_timed_group = {
	.attrs = spi_timed_attrs,
};

static const struct attribute_group *spi_timed_groups[] = {
	&spi_timed_group,
	&bitbang_group,
	&bitbang_stat_group,
	NULL
};

static DEFINE_SIMPLE_DEV_PM_OPS(spi_timed_pm, spi_host_suspend, spi_host_resume);

static const struct of_device_id spi_timed_of_match[] = {
	{ .compatible = "spi-timed-gpio" },
	{ }
};
MODULE_DEVICE_TABLE(of, spi_timed_of_match);

static struct platform_driver spi_timed_driver = {
	.driver = {
		.name = "spi-timed-gpio",
		.of_match_table = spi_timed_of_match,
		.dev_groups = spi_timed_groups,
		.pm = pm_sleep_ptr(&spi_timed_pm),
	},
	.probe = spi_timed_probe,
	.fewwire_platform_remove = spi_timed_remove,
	.shutdown = spi_timed_shutdown,
};
module_platform_driver(spi_timed_driver);

MODULE_DESCRIPTION("SPI controller on GPIO lines that keeps to its clock");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
