// SPDX-License-Identifier: GPL-2.0-only
/*
 * Add the device on a requested SPI bus. The SPI core does not create devices from software
 * nodes.
 */

#define pr_fmt(fmt) "fewwire-try: " fmt

#include <linux/kmod.h>
#include <linux/spi/spi.h>

#include "try.h"

/* Return the SPI mode that the properties of @node and the chip select in @lookup describe. */
static u32 try_spi_mode(struct fwnode_handle *node, const struct gpiod_lookup *lookup)
{
	u32 mode = 0;

	if (fwnode_property_present(node, "spi-cpol"))
		mode |= SPI_CPOL;
	if (fwnode_property_present(node, "spi-cpha"))
		mode |= SPI_CPHA;
	if (fwnode_property_present(node, "spi-lsb-first"))
		mode |= SPI_LSB_FIRST;
	if (fwnode_property_present(node, "spi-3wire"))
		mode |= SPI_3WIRE;

	for (; lookup->key; lookup++)
		if (!strcmp(lookup->con_id, "cs") && !(lookup->flags & GPIO_ACTIVE_LOW))
			mode |= SPI_CS_HIGH;

	return mode;
}

static int try_spi_fill_info(struct spi_board_info *info, struct fwnode_handle *node)
{
	const char *name;

	if (fwnode_property_read_string(node, "modalias", &name) ||
	    strscpy(info->modalias, name, sizeof(info->modalias)) < 0) {
		pr_err("a device's name may have %u characters\n", SPI_NAME_SIZE - 1);
		return -EINVAL;
	}
	if (fwnode_property_read_u32(node, "spi-max-frequency", &info->max_speed_hz) ||
	    !info->max_speed_hz) {
		pr_err("speed must be at least 1\n");
		return -EINVAL;
	}

	return 0;
}

/*
 * Add the device that @swnode describes to the controller @host_name, a child of @parent,
 * and check that a driver binds to it. The device is removed together with the controller,
 * which must happen before @swnode is unregistered.
 */
int try_spi_add_device(struct device *parent, const char *host_name,
		       const struct software_node *swnode, const struct try_request *request)
{
	struct fwnode_handle *node = software_node_fwnode(swnode);
	struct spi_board_info info = {
		.swnode = swnode,
		.mode = try_spi_mode(node, request->lookups),
	};
	struct spi_device *spi = NULL;
	struct device *host;
	int ret;

	ret = try_spi_fill_info(&info, node);
	if (ret)
		return ret;

	request_module(SPI_MODULE_PREFIX "%s", info.modalias);

	/* The parent's lock keeps the controller's driver from being unbound meanwhile. */
	device_lock(parent);
	host = device_find_child_by_name(parent, host_name);
	if (host)
		spi = spi_new_device(container_of(host, struct spi_controller, dev), &info);
	ret = spi && spi->dev.driver ? 0 : -ENXIO;
	put_device(host);
	device_unlock(parent);

	if (ret)
		pr_err("no driver has taken the SPI device \"%s\"\n", info.modalias);

	return ret;
}
