/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Suspend and resume callbacks for a device whose driver data is an SPI controller.
 */
#ifndef FEWWIRE_SPI_PM_H
#define FEWWIRE_SPI_PM_H

#include <linux/pm.h>
#include <linux/spi/spi.h>

static inline int spi_host_resume(struct device *dev)
{
	return spi_controller_resume(dev_get_drvdata(dev));
}

static inline int spi_host_suspend(struct device *dev)
{
	struct spi_controller *host = dev_get_drvdata(dev);
	int ret;

	ret = spi_controller_suspend(host);
	/*
	 * spi_controller_suspend() marks the controller as suspended even when it fails,
	 * and the PM core does not resume a device whose suspend has failed.
	 */
	if (ret)
		spi_controller_resume(host);

	return ret;
}

#endif /* FEWWIRE_SPI_PM_H */
