// SPDX-License-Identifier: GPL-2.0-only
/*
 * A test driver for a network controller whose MAC address is in an nvmem cell. It gets the
 * address as Ethernet drivers do, and shows it in sysfs. With the property "keep-cell", it
 * keeps a reference to the cell and reads the cell again on each access.
 */

#include <linux/if_ether.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/nvmem-consumer.h>
#include <linux/of_net.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/slab.h>

struct sim_nic {
	u8 address[ETH_ALEN];
	struct nvmem_cell *cell;
};

static ssize_t address_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct sim_nic *nic = dev_get_drvdata(dev);
	void *from_cell = nic->cell ? nvmem_cell_read(nic->cell, NULL) : NULL;
	ssize_t len;

	if (IS_ERR(from_cell))
		return PTR_ERR(from_cell);

	len = sysfs_emit(buf, "%pM\n", from_cell ?: nic->address);
	kfree(from_cell);

	return len;
}
static DEVICE_ATTR_RO(address);

static struct attribute *sim_nic_attrs[] = {
	&dev_attr_address.attr,
	NULL
};
ATTRIBUTE_GROUPS(sim_nic);

static int sim_nic_probe(struct platform_device *pdev)
{
	struct sim_nic *nic = devm_kzalloc(&pdev->dev, sizeof(*nic), GFP_KERNEL);

	if (!nic)
		return -ENOMEM;

	platform_set_drvdata(pdev, nic);
	if (!device_property_present(&pdev->dev, "keep-cell"))
		return of_get_mac_address(pdev->dev.of_node, nic->address);

	nic->cell = devm_nvmem_cell_get(&pdev->dev, "mac-address");

	return PTR_ERR_OR_ZERO(nic->cell);
}

static const struct of_device_id sim_nic_of_match[] = {
	{ .compatible = "fewwire,sim-nic" },
	{ }
};
MODULE_DEVICE_TABLE(of, sim_nic_of_match);

static struct platform_driver sim_nic_driver = {
	.driver = {
		.name = "fewwire-sim-nic",
		.of_match_table = sim_nic_of_match,
		.dev_groups = sim_nic_groups,
	},
	.probe = sim_nic_probe,
};
module_platform_driver(sim_nic_driver);

MODULE_DESCRIPTION("Consumer of a MAC address on the virtual board");
MODULE_LICENSE("GPL");
