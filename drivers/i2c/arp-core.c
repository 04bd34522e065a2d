// SPDX-License-Identifier: GPL-2.0-only
/*
 * The i2c driver of smbus-arp. Binding it to a client at 0x61, the SMBus Device Default
 * Address, makes this host the ARP master of that client's adapter.
 */

#include <linux/cleanup.h>
#include <linux/fewwire-bus.h>
#include <linux/fewwire-compat.h>
#include <linux/fewwire-version.h>
#include <linux/module.h>
#include <linux/pm.h>
#include <linux/property.h>

#include "arp.h"

/* Set the bits in @addresses that the optional property @name lists. */
static int arp_read_addresses(struct device *dev, const char *name, unsigned long *addresses)
{
	int count = device_property_count_u32(dev, name);
	u32 values[ARP_ADDRESSES];

	if (!device_property_present(dev, name))
		return 0;

	if (count < 0 || count > ARP_ADDRESSES ||
	    device_property_read_u32_array(dev, name, values, count))
		return dev_err_probe(dev, -EINVAL, "%s is no list of addresses\n", name);

	for (int i = count - 1; i >= 0; i--) {
		if (values[i] >= ARP_ADDRESSES)
			return dev_err_probe(dev, -EINVAL, "%s: %#x is no 7-bit address\n", name,
					     values[i]);
		__set_bit(values[i], addresses);
	}

	return 0;
}

static int arp_read_pec(struct arp_master *arp, const char *name, enum arp_pec pec)
{
	DECLARE_BITMAP(addresses, ARP_ADDRESSES) = { };
	struct device *dev = &arp->client->dev;
	unsigned int address;
	int ret;

	ret = arp_read_addresses(dev, name, addresses);
	if (ret)
		return ret;

	for_each_set_bit(address, addresses, ARP_ADDRESSES) {
		ret = arp_pec_set(arp, address, pec);
		if (ret)
			return dev_err_probe(dev, ret, "%s: the adapter has no PEC\n", name);
	}

	return 0;
}

/* Apply the firmware's settings, and queue the first scan. The caller holds the master's lock. */
static int arp_configure(struct arp_master *arp)
{
	/* The client's name selects the default mode; see arp_ids. */
	int mode = (uintptr_t)i2c_get_match_data(arp->client);
	struct device *dev = &arp->client->dev;
	u32 interval_ms = 0;
	const char *name;
	int ret;

	arp->listen_wanted = !device_property_read_bool(dev, "no-listen");
	arp->snoop_wanted = device_property_read_bool(dev, "snoop");
	arp->bus.probe = !device_property_read_bool(dev, "no-probe");

	ret = arp_read_addresses(dev, "fixed-addresses", arp->bus.listed);
	if (ret)
		return ret;

	ret = arp_read_pec(arp, "pec-addresses", ARP_PEC_ON);
	if (ret)
		return ret;

	ret = arp_read_pec(arp, "pec-required-addresses", ARP_PEC_REQUIRED);
	if (ret)
		return ret;

	ret = arp_matches_from_firmware(arp);
	if (ret)
		return ret;

	if (fewwire_optional_u32(dev, "scan-interval-ms", 0, U32_MAX, &interval_ms))
		ret = arp_set_interval(arp, interval_ms);
	else
		ret = -ERANGE;
	if (ret)
		return dev_err_probe(dev, ret, "scan-interval-ms must be 0, or %u to %u\n",
				     ARP_INTERVAL_MIN_MS, ARP_INTERVAL_MAX_MS);

	if (device_property_present(dev, "arp-mode")) {
		ret = device_property_read_string(dev, "arp-mode", &name);
		if (ret)
			mode = ret;
		else
			mode = match_string(arp_mode_names, ARP_MODES, name);
	}
	if (mode < 0)
		return dev_err_probe(dev, mode, "arp-mode must be resolve, enumerate or idle\n");

	ret = arp_set_mode(arp, mode);
	if (ret)
		return dev_err_probe(dev, ret,
				     "the adapter has neither I2C blocks nor SMBus blocks with PEC\n");

	return 0;
}

static void arp_stop(struct i2c_client *client)
{
	arp_scan_stop(i2c_get_clientdata(client));
}

/* No Reset Device is sent: the devices keep their addresses for the next ARP master. */
static void arp_remove(struct i2c_client *client)
{
	struct arp_master *arp = i2c_get_clientdata(client);

	arp_stop(client);
	arp_clients_exit(arp);
	arp_matches_free(arp);
}

static int arp_probe(struct i2c_client *client)
{
	struct device *dev = &client->dev;
	struct arp_master *arp;
	int ret;

	if (client->addr != ARP_DEFAULT_ADDRESS ||
	    client->flags & (I2C_CLIENT_TEN | I2C_CLIENT_SLAVE))
		return dev_err_probe(dev, -EINVAL, "must be at address 0x61\n");

	arp = devm_kzalloc(dev, sizeof(*arp), GFP_KERNEL);
	if (!arp)
		return -ENOMEM;

	arp->client = client;
	arp->adapter = client->adapter;
	arp_bus_init(&arp->bus, &arp_adapter_ops);
	mutex_init(&arp->lock);
	mutex_init(&arp->slots_lock);
	INIT_LIST_HEAD(&arp->matches);
	arp_scan_init(arp);
	i2c_set_clientdata(client, arp);

	ret = devm_arp_pec_init(arp);
	if (ret)
		return ret;

	ret = arp_clients_init(arp);
	if (ret)
		return ret;

	scoped_guard(mutex, &arp->lock) {
		ret = arp_configure(arp);
		/* After a failure, any work that has been queued must do nothing. */
		arp->stopped = ret != 0;
	}
	if (ret)
		arp_remove(client);
	else
		dev_info(&client->dev, "ARP master of %s\n", dev_name(&arp->adapter->dev));

	return ret;
}

static int arp_resume(struct device *dev)
{
	arp_scan_resume(dev_get_drvdata(dev));

	return 0;
}

static DEFINE_SIMPLE_DEV_PM_OPS(arp_pm_ops, NULL, arp_resume);

static const struct of_device_id arp_of_match[] = {
	{ .compatible = "smbus-arp" },
	{ }
};
MODULE_DEVICE_TABLE(of, arp_of_match);

static const struct i2c_device_id arp_ids[] = {
	{ "smbus-arp", ARP_MODE_RESOLVE },
	{ "smbus-arp-idle", ARP_MODE_IDLE },
	{ }
};
MODULE_DEVICE_TABLE(i2c, arp_ids);

static struct i2c_driver arp_driver = {
	.driver = {
		.name = "smbus-arp",
		.of_match_table = arp_of_match,
		.dev_groups = arp_groups,
		.pm = pm_sleep_ptr(&arp_pm_ops),
	},
	.id_table = arp_ids,
	.fewwire_i2c_probe = arp_probe,
	.remove = arp_remove,
	.shutdown = arp_stop,
};

static int __init arp_init(void)
{
	int ret;

	/* The workqueue is unbound, because a scan on a bit-banged bus keeps a CPU busy. */
	arp_workqueue = alloc_workqueue("smbus-arp", WQ_FREEZABLE | WQ_UNBOUND, 0);
	if (!arp_workqueue)
		return -ENOMEM;

	ret = i2c_add_driver(&arp_driver);
	if (ret)
		destroy_workqueue(arp_workqueue);

	return ret;
}
module_init(arp_init);

static void __exit arp_exit(void)
{
	i2c_del_driver(&arp_driver);
	destroy_workqueue(arp_workqueue);
}
module_exit(arp_exit);

MODULE_DESCRIPTION("SMBus Address Resolution Protocol");
MODULE_LICENSE("GPL");
MODULE_VERSION(FEWWIRE_VERSION);
